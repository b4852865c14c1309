"""Adopting the advice, and then watching how it does."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict

import numpy as np
from scipy import special

from ..comparison.result import Comparison, choice_in
from ..comparison.strategies.clauses import Clause, with_caps
from ..comparison.strategies.trial import try_clauses
from ..core.arrays import Floats, floats
from ..fitting.bootstrap import bounds
from ..fitting.effects.log_rates import FALSE_ALARM
from ..fitting.wear_fit import WearFit
from ..interval.advice import FLAT_TOLERANCE, outlook_in, prices_of
from ..interval.on_condition import evaluate_on_condition
from ..settings.adopted_file import AdoptedGroup, Adoption, StoredClause, StoredSampling
from .due import used_since
from .job import Clauses, JobRecords
from .money import usual_vehicles
from .records.fleet import Vehicle
from .records.folder import day_of
from .result import Ruling, Watch

# A cycle follows its rule if it ends within this share of the interval.
LEEWAY = 0.1


def adoption_of(job: JobRecords, rulings: Sequence[Ruling]) -> Adoption:
    groups: dict[str, AdoptedGroup] = {}
    for ruling in rulings:
        advice, result = ruling.advice, ruling.comparison
        vehicles = {own.name: _stored(clauses) for own, clauses in ruling.clauses.items()}
        if earlier := groups.get(advice.group):
            groups[advice.group] = earlier.model_copy(
                update={"vehicles": earlier.vehicles | vehicles}
            )
            continue
        present = result and result.bases[result.reference].advice.present
        groups[advice.group] = AdoptedGroup(
            clauses=_stored(ruling.newcomer),
            vehicles=vehicles,
            reference=advice.reference,
            risk=advice.risk,
            earlier_cost=float(present.loss) * ruling.present_factor if present else None,
            on_condition=sampling_of(ruling),
        )
    return Adoption(job=job.entry.name, adopted_on=job.fleet.folder.today, groups=groups)


def sampling_of(ruling: Ruling) -> StoredSampling | None:
    if not ((advised := ruling.advice.advised) and (found := advised.on_condition)):
        return None
    return StoredSampling(
        spacing=found.spacing,
        longest=found.longest,
        permissible=found.permissible,
        rises=found.rises,
    )


def _stored(clauses: Clauses) -> tuple[StoredClause, ...]:
    return tuple(StoredClause(**asdict(clause)) for clause in clauses)


class InForce:
    """An adoption, by today's names for the vehicles. Today's caps hold as well."""

    def __init__(self, job: JobRecords, adoption: Adoption) -> None:
        self.job, self.adoption, self.since = job, adoption, day_of(adoption.adopted_on)
        self._own = {
            job.fleet.key(name): (group, clauses)
            for group in adoption.groups.values()
            for name, clauses in group.vehicles.items()
        }

    def group_of(self, vehicle: Vehicle) -> AdoptedGroup | None:
        own = self._own.get(self.job.fleet.key(vehicle.name))
        return own[0] if own else self.adoption.groups.get(vehicle.group)

    def rule_of(self, vehicle: Vehicle) -> Clauses | None:
        """None for a vehicle of a group that has come since."""
        if (group := self.group_of(vehicle)) is None:
            return None
        stored = self._own.get(self.job.fleet.key(vehicle.name), (group, group.clauses))[1]
        clauses = [Clause(each.weights, each.interval) for each in stored]
        return with_caps(clauses, self.job.caps(vehicle.group))


def watch_of(in_force: InForce, rulings: Sequence[Ruling]) -> Watch:
    cycles = np.concatenate(
        [np.zeros((0, 6)), *(_cycles(in_force, own) for each in rulings for own in each.clauses)]
    )
    shares, _, checked, past, risks, saved = cycles.T
    early = (shares < 1 - LEEWAY) & (cycles[:, 1] == 1)
    expected = float(risks @ checked)
    gains = [gain for ruling in rulings if (gain := _gain(in_force, ruling))]
    return Watch(
        adopted_on=in_force.adoption.adopted_on,
        cycles=len(cycles),
        early=int(early.sum()),
        late=int((shares > 1 + LEEWAY).sum()),
        checked=int(checked.sum()),
        past_limit=int(past.sum()),
        expected_past_limit=None if np.isnan(expected) else expected,
        saved=float(np.nansum(saved)) if not np.isnan(saved).all() or not len(saved) else None,
        gain=sum(gain for gain, _ in gains) if gains else None,
        calls_for_change=any(is_clear for _, is_clear in gains),
    )


def is_beyond_chance(watch: Watch) -> bool:
    """Whether more cycles have passed a limit than the adopted risk explains."""
    if watch.expected_past_limit is None or not watch.past_limit:
        return False
    return bool(special.pdtrc(watch.past_limit - 1, watch.expected_past_limit) < FALSE_ALARM)


def _cycles(in_force: InForce, vehicle: Vehicle) -> Floats:
    """A row for each that has ended since the adoption: the share of its rule that it ran, whether
    only the rule was to end it, whether it was checked and passed a limit, its risk and saving.
    """
    job, rule, group = in_force.job, in_force.rule_of(vehicle), in_force.group_of(vehicle)
    services, entry = job.services_of(vehicle), job.entry
    if rule and group and group.on_condition:
        rule = (Clause(rule[0].weights, group.on_condition.longest), *rule[1:])
    history = job.history_of(vehicle, rule or ())
    rows = []
    failures = job.fleet.done(vehicle, entry.failure_tasks)
    for began, ended in zip(services[:-1].tolist(), services[1:].tolist(), strict=True):
        if not (group and rule and history and ended > in_force.since):
            continue
        share = max(used_since(history, clause, began, ended) for clause in rule)
        # One that was overdue on the day of the adoption could not have kept to it.
        overdue = max(used_since(history, c, began, max(in_force.since, began)) for c in rule)
        if entry.failure_tasks:
            checked, past = True, ended in failures
        else:
            newest, past = job.samples_within(vehicle, began, ended)
            checked = past or ended - newest <= LEEWAY * (ended - began)
        risk = np.nan if group.risk is None else group.risk
        own = job.history_of(vehicle, [whole := Clause({group.reference: 1}, 1)])
        before = (group.earlier_cost or np.nan) * (
            used_since(own, whole, began, ended) if own else np.nan
        )
        cost = (entry.cost or 0) + (entry.failure_cost or 0) * (past if checked else risk)
        by_rule = not (group.on_condition or (past and entry.failure_tasks))
        rows.append((share / max(overdue, 1), by_rule, checked, past, risk, before - cost))
    return floats(rows).reshape(-1, 6)


def _gain(in_force: InForce, ruling: Ruling) -> tuple[float, bool] | None:
    """What the advice would save on the rule in force, by today's evidence; and whether that is
    clearly more than chance, and worth a change."""
    job, result = in_force.job, ruling.comparison
    if not (result and (choice := choice_in(result)) and (advised := ruling.advice.advised)):
        return None
    adopted = {own.name: in_force.rule_of(own) or new for own, new in ruling.clauses.items()}
    old = try_clauses(choice.most_precise, adopted)
    new = try_clauses(choice.most_precise, {own.name: each for own, each in ruling.clauses.items()})
    prices = prices_of(result.bases[result.reference].advice)
    if not (old and new and prices and prices.yearly_usage):
        return None
    group = in_force.group_of(next(iter(ruling.clauses)))
    before = (
        _on_condition(job, result, group, adopted) if group and group.on_condition else old.loss
    )
    after = (advised.yearly_cost or 0) / prices.yearly_usage if advised.on_condition else new.loss
    least = bounds(old.draws * before / old.loss - new.draws * after / new.loss)[0]
    vehicles = sum(usual_vehicles(job, result, own) for own in ruling.clauses)
    most_risk = job.entry.max_risk
    too_risky = most_risk is not None and old.risk > 2 * max(most_risk, new.risk)
    is_clear = too_risky or (before > (1 + 2 * FLAT_TOLERANCE) * after and least > 0)
    return (before - after) * prices.yearly_usage * vehicles, is_clear


def _on_condition(
    job: JobRecords, result: Comparison, group: AdoptedGroup, adopted: Mapping[str, Clauses]
) -> float:
    """The adopted sampling plan's cost for a unit of the reference; NaN where today's records
    cannot cost it."""
    weights, sampling, choice = (
        next(iter(adopted.values()))[0].weights,
        group.on_condition,
        choice_in(result),
    )
    bases = [each for each in (*result.bases.values(), result.chosen) if each.weights == weights]
    if not (bases and sampling and choice and isinstance(fit := bases[0].fit, WearFit)):
        return np.nan
    outlook, prices = outlook_in(bases[0].advice), prices_of(bases[0].advice)
    assert outlook
    assert prices
    found = evaluate_on_condition(
        outlook.whole_law,
        fit.model,
        fit.noise_sd,
        prices,
        job.entry.sample_cost or 0,
        spacing=sampling.spacing,
        permissible=sampling.permissible,
        longest=sampling.longest,
    )
    return found.cost * choice.regime.duty.usual(weights)
