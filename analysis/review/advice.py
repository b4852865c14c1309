"""The advice for each group of a job's vehicles, and each vehicle's own clauses."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from revmeter.formats.errors import InputError
from revmeter.formats.fleet.vocabulary.roles import DAYS_IN_YEAR
from revmeter.formats.fleet.vocabulary.usages import DAYS
from revmeter.formats.fleet.wording import counted, some

from ..comparison.compare import compare_one, reference_of
from ..comparison.evidence import Evidence, WearEvidence, evidence_of, first_limit
from ..comparison.result import Comparison, choice_in
from ..comparison.rules import Progress, Terms
from ..comparison.strategies.choice import Strategy
from ..comparison.strategies.clauses import Clause, needs_counter, with_caps
from ..comparison.strategies.trial import try_clauses
from ..core.arrays import Mask
from ..fitting.adequacy import LEAST_UNITS
from ..interval.advice import outlook_in
from ..interval.policies import Inspection, Prices
from ..life.fit import LifeFit
from ..life.fleet import FleetLives
from .job import Clauses, JobRecords
from .records.cycles import usage_sets
from .records.fleet import Vehicle
from .records.fresh import shared_by_fills
from .records.sources import USAGES
from .result import Grounds, GroupAdvice, Ruling
from .written import rule_of_thumb, stated_interval, written_rule

_FEW_CYCLES = 3


def advise_job(
    job: JobRecords, present_until: float, progress: Progress
) -> tuple[list[Ruling], dict[str, Comparison]]:
    """The rulings, and for each group the comparison that shows what counters are worth to it.
    Present intervals are taken from the services up to `present_until`."""
    tiers, rulings, worth = _evidence(job), list[Ruling](), {}
    for done, label in enumerate(job.groups):
        progress(f"Weighing the strategies for {job.entry.name}", done / len(job.groups))
        found = list(_comparisons(job, tiers, label, present_until))
        rulings += _by_evidence(job, label, found) or [
            _without_evidence(job, label, present_until, rulings)
        ]
        if counted_too := [each for each in found if each.counter]:
            worth[label] = counted_too[-1]
    for ruling in rulings:
        _cost_present(job, ruling, present_until)
        ruling.advice = replace(
            ruling.advice,
            members=tuple(own.name for own in ruling.clauses),
            intervals=_intervals(job, ruling),
        )
    return [each for each in rulings if each.clauses], worth


def _evidence(job: JobRecords) -> list[Evidence]:
    """The evidence in tiers: on the usages that nearly all records have, then on those that only
    some have."""
    found: list[Evidence] = []
    try:
        for evidence in _tiers(job):
            found.append(evidence)
    except InputError as error:
        if not found:
            job.warnings.append(f"The records give no interval: {error}.")
    return found


def _tiers(job: JobRecords) -> Iterator[Evidence]:
    def of_failures(lives: FleetLives) -> Evidence:
        return evidence_of(lives, limit=None, model="auto", law="auto", start=None)

    if job.lives:
        yield of_failures(job.lives)
    elif job.renewals:
        for usages, rows in usage_sets(job.renewals.usages):
            yield of_failures(job.renewals.lives(usages, rows))
    for tier, (usages, kept) in enumerate(usage_sets(job.samples[0].usages) if job.samples else ()):
        _note_cover(job, usages, kept, is_first=tier == 0)
        if len(usages) < 2:
            raise InputError(f"the samples' usage is known only in {some(usages)}")
        parts = []
        for each in job.samples:
            known = [each.usages.get(name, np.nan * each.value) for name in usages]
            if (rows := ~np.isnan(sum(known, each.value))).any():
                try:
                    start, noise_sd, notes = shared_by_fills(each, rows)
                except InputError as error:
                    job.warnings.append(f"{each.name} sets no interval: {error}.")
                    continue
                job.notes += notes
                fleet, limit = each.readings(usages, rows, noise_sd), each.limit.limit
                parts.append(
                    WearEvidence(fleet=fleet, limit=limit, model="auto", law="auto", start=start)
                )
        if parts:
            yield first_limit(parts)


def _note_cover(job: JobRecords, usages: Sequence[str], kept: Mask, *, is_first: bool) -> None:
    samples = job.samples[0]
    if not is_first:
        job.notes.append(
            f"Only {counted(int(kept.sum()), 'sample')} of {len(kept)} have all of "
            f"{some(usages)}, so those are also compared by themselves."
        )
    elif (left := ~kept & ~np.isnan(samples.began)).any():
        names = some(samples.vehicles[i].name for i in samples.owner[left])
        job.unjoined.append(
            f"The usage since the service is not known for {counted(int(left.sum()), 'sample')}, "
            f"of {names}."
        )


def _comparisons(
    job: JobRecords, tiers: Sequence[Evidence], label: str, present_until: float
) -> Iterator[Comparison]:
    entry, members = job.entry, job.groups[label]
    named = {own.name for own in job.fleet.vehicles.values() if own.group == label}
    title = f"{label}: " if label else ""
    for whole in tiers:
        if not (own := named & set(whole.fleet.vehicles)):
            continue
        try:
            evidence = whole if own == set(whole.fleet.vehicles) else whole.group(own)
            terms = _terms(job, evidence, members, present_until)
            result = compare_one(evidence, terms, None, grouped=True)
            _require_enough(result, evidence)
        except InputError as error:
            said = job.warnings if whole is tiers[0] else job.notes
            on = "" if whole is tiers[0] else f" on {some(whole.fleet.on)}"
            said.append(f"{title}the records give no interval{on} yet: {error}.")
            continue
        if entry.sample_cost is not None and len(evidence.parts) > 1:
            job.notes.append("Service on condition is weighed only for a job with one limit.")
        yield result


def _terms(job: JobRecords, evidence: Evidence, members: Sequence[Vehicle], until: float) -> Terms:
    entry, reference = job.entry, reference_of(evidence.fleet)
    assert entry.cost is not None  # checked before the files are read
    assert entry.failure_cost is not None
    daily = np.array([job.daily(own, {reference: 1}) for own in members])
    if not (yearly := DAYS_IN_YEAR * float(np.nan_to_num(daily).mean())):
        raise InputError(f"no file says how fast the vehicles run up {reference}")
    prices = Prices(
        service=entry.cost,
        failure=entry.failure_cost,
        yearly_usage=yearly,
        device=job.fleet.settings.counter_cost,
    )
    present = job.present(members, reference, until) or stated_interval(job, reference)
    caps = {name: c.interval for c in job.caps(members[0].group) for name in c.weights}
    return Terms(
        reference=reference,
        policy=Inspection(prices=prices, max_risk=entry.max_risk),
        present=present,
        progress=lambda stage, fraction: None,
        caps={name: most for name, most in caps.items() if name in (*evidence.fleet.on, DAYS)},
        sample_cost=entry.sample_cost if len(evidence.parts) == 1 else None,
        with_bounds=False,
    )


def _require_enough(result: Comparison, evidence: Evidence) -> None:
    """Refuse thin records, which would shorten the interval only for lack of knowledge."""
    fit, outlook = result.chosen.fit, outlook_in(result.bases[result.reference].advice)
    if isinstance(fit, LifeFit):
        if not fit.sufficient:
            raise InputError("too few failures are known")
    elif len(evidence.fleet.vehicles) < LEAST_UNITS:
        raise InputError(f"fewer than {LEAST_UNITS} such vehicles have been sampled")
    elif outlook and result.present and outlook.longest < result.present.interval:
        raise InputError("no oil has been sampled near the end of its present interval")


def _by_evidence(job: JobRecords, label: str, found: Sequence[Comparison]) -> list[Ruling]:
    """Give each vehicle of a group the best strategy that it can follow. A later tier, on fewer
    records, counts only if its advice uses a usage that the first lacks."""
    usable = [
        result
        for result in found
        if result.advised or result.chosen.advice.best.outcome == "run-to-failure"
        if result is found[0]
        or any(name not in found[0].bases for c in result.clauses for name in c.weights)
    ]
    if found and not usable:
        job.warnings.append(f"{label}: {found[0].chosen.advice.decision}".removeprefix(": "))
    rulings: dict[tuple[int, int], Ruling] = {}
    recorded, caps = [set(result.vehicles) for result in usable], job.caps(label)
    for own in job.groups[label] if usable else ():
        for tier in reversed(range(len(usable))):
            result = usable[tier]
            strategy = _strategy_for(job, own, result, has_records=own.name in recorded[tier])
            if tier == 0 or (strategy and (strategy.advised or strategy.needs_counter)):
                break
        # With no meter that would do, it keeps to the simplest by an estimate of its usage.
        strategy = strategy or next((s for s in result.strategies if s.kind != "present"), None)
        if (key := (tier, id(strategy))) not in rulings:
            rulings[key] = _ruling(job, label, result, strategy)
        clauses = strategy.own_clauses.get(own.name, strategy.clauses) if strategy else ()
        rulings[key].clauses[own] = with_caps(clauses, caps)
    return sorted(rulings.values(), key=lambda each: -len(each.clauses))


def _strategy_for(
    job: JobRecords, vehicle: Vehicle, result: Comparison, *, has_records: bool
) -> Strategy | None:
    """The advised one, or else the cheapest that the vehicle's meters and records allow."""
    advised, history, recent_days = result.advised, vehicle.history, job.fleet.settings.recent_days
    options = [advised] if advised and (has_records or advised.kind != "own intervals") else []
    for each in *options, *_for_all(result):
        if history and all(history.tracks(c.weights, recent_days) for c in each.clauses):
            return each
    return None


def _for_all(result: Comparison) -> list[Strategy]:
    """The strategies that need no vehicle's own records and no more than the advised one does, the
    cheapest first."""
    counter = bool(result.advised and result.advised.needs_counter)
    found = [
        each
        for each in result.strategies
        if each.kind in ("reference", "rule", "clauses") and (counter or not each.needs_counter)
    ]
    return sorted(found, key=lambda each: each.yearly_cost or 0)


def _ruling(job: JobRecords, label: str, result: Comparison, strategy: Strategy | None) -> Ruling:
    """The ruling for a strategy; with none, the advice is to run to failure."""
    title, caps, plain = f"{label}: " if label else "", job.caps(label), _for_all(result)
    job.warnings += [title + text for text in result.warnings]
    job.notes += [title + text for text in result.notes]
    advice = GroupAdvice(
        group=label,
        members=(),
        grounds="wear" if job.samples else "failures",
        rule=with_caps(strategy.clauses if strategy else (), caps),
        reference=result.reference,
        present=result.present.interval if result.present else None,
        intervals=None,
        risk=strategy.failure_probability if strategy else 1.0,
        present_risk=result.present.failure_probability if result.present else None,
        follows_counter=_follows_counter(result),
        strategies=tuple(replace(each, advised=each is strategy) for each in result.strategies),
        _comparison=result,
    )
    free = [each for each in plain if not each.needs_counter]
    return Ruling(advice, with_caps(free[0].clauses if free else (), caps))


def _follows_counter(result: Comparison) -> bool | None:
    counted = [each for name, each in result.bases.items() if needs_counter({name: 1})]
    if not counted or needs_counter({result.reference: 1}):
        return None
    low, high = min(counted, key=lambda each: each.scatter).ratio_bounds
    if high < 1 or needs_counter({result.basis_to_use: 1}):
        return True
    return False if low > 1 or result.best_basis == result.reference else None


def _without_evidence(
    job: JobRecords, label: str, present_until: float, others: Sequence[Ruling]
) -> Ruling:
    """The rule that the owner wrote; else the rule of thumb, the present interval, or the strictest
    of the `others`."""
    members, caps = job.groups[label], job.caps(label)
    known = {name for own in members if own.history for name in own.history.totals}
    reference = next((name for name in USAGES if name in known), DAYS)
    present = job.present(members, reference, present_until)
    options: dict[Grounds, Clauses] = {
        "written": written_rule(job),
        "rule of thumb": rule_of_thumb(job, caps),
        "present": (Clause({reference: 1.0}, present),) if present else (),
        "other groups": min(
            (each.newcomer for each in others if each.advice.grounds != "caps"),
            key=lambda rule: job.cycle_days(members[0], rule),
            default=(),
        ),
    }
    grounds: Grounds = next((name for name, clauses in options.items() if clauses), "caps")
    rule = with_caps(options.get(grounds, ()), caps)
    if grounds == "caps":
        job.warnings.append(
            f"No interval is known for {label or 'the fleet'}; give maker_interval."
        )
    if missing := {n for c in rule for n in c.weights} - {*known, DAYS}:
        job.warnings.append(f"No file has {some(sorted(missing))} for {label or 'the fleet'}.")
    advice = GroupAdvice(
        group=label,
        members=(),
        grounds=grounds,
        rule=rule,
        reference=reference,
        present=present,
        intervals=None,
    )
    clauses = dict.fromkeys(members, rule)
    if grounds == "present":
        clauses = {v: with_caps([_as_kept(job, v, advice, present_until)], caps) for v in members}
    return Ruling(advice, rule, clauses)


def _as_kept(job: JobRecords, vehicle: Vehicle, advice: GroupAdvice, until: float) -> Clause:
    """The vehicle's own usual interval, if it has had a few; otherwise its group's."""
    assert advice.present
    has_few = np.count_nonzero(job.services_of(vehicle) <= until) > _FEW_CYCLES
    own = job.present([vehicle], advice.reference, until) if has_few else None
    return Clause({advice.reference: 1.0}, own or advice.present)


def _cost_present(job: JobRecords, ruling: Ruling, until: float) -> None:
    """Correct the present cost and risk for vehicles that were kept on different schedules."""
    advice, result = ruling.advice, ruling.comparison
    if not (advice.present and advice.present_risk and result and (choice := choice_in(result))):
        return
    one = [Clause({advice.reference: 1.0}, advice.present)]
    alike, own = (
        try_clauses(choice.most_precise, rules)
        for rules in (
            {each.name: one for each in ruling.clauses},
            {each.name: [_as_kept(job, each, advice, until)] for each in ruling.clauses},
        )
    )
    if alike and own:
        ruling.present_factor = own.loss / alike.loss
        risk = np.clip(
            advice.present_risk + own.risk - alike.risk, min(own.risk, advice.present_risk), 1
        )
        ruling.advice = replace(advice, present_risk=float(risk))


def _intervals(job: JobRecords, ruling: Ruling) -> tuple[float, float] | None:
    reference = {ruling.advice.reference: 1.0}
    with np.errstate(invalid="ignore"):
        each = np.array(
            [job.cycle_days(v, own) * job.daily(v, reference) for v, own in ruling.clauses.items()]
        )
    each = each[np.isfinite(each) & (each > 0)]
    return (float(each.min()), float(each.max())) if len(each) else None
