"""Counter against mileage: records, fit, score, interval, verdict."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace

from revmeter.formats.errors import InputError
from revmeter.formats.fleet.vocabulary.roles import DAYS_IN_YEAR
from revmeter.formats.fleet.vocabulary.usages import first_of, hours_in, kind_of
from revmeter.formats.table.cells import listing, named

from ..core.arrays import require_not_negative
from ..fitting.limits import Limit, first_shares
from ..fitting.two_stage import Auto, ModelChoice
from ..fitting.wear_fit import WearFit
from ..interval.advice import Advice, outlook_in, source_notes
from ..interval.pace import usual_pace
from ..interval.policies import Inspection
from ..laws.textbook import LawName
from ..records.fleet_readings import FleetReadings
from . import groups, savings, schedules
from .band_weights import BandWeight, fit_band_weights
from .evidence import Evidence, Fleet, evidence_of
from .fleet_checks import find_parked, find_past_limit, recorded_interval, splitting_warnings
from .result import Comparison
from .rules import Progress, Terms, rivals_in, try_rules
from .strategies.choice import Chooser
from .strategies.clauses import Duty


def compare(
    fleet: Fleet,
    *,
    limit: Limit = None,
    policy: Inspection | None = None,
    speed: float | None = None,
    present: float | Mapping[str, float] | None = None,
    model: ModelChoice = "auto",
    law: LawName | Auto = "auto",
    start: float | None = None,
    group: str | None = None,
    progress: Progress | None = None,
    also: Sequence[tuple[FleetReadings, Limit]] = (),
    caps: Mapping[str, float] | None = None,
    sample_cost: float | None = None,
) -> Comparison:
    """Fit wear readings or failures on every basis, score each, and find the best rule.

    `present` is the interval in use on the reference basis, for all or for each group; by default
    the records give it. `speed` is how much of that basis an hour of work is, for a fleet without
    engine hours; it replaces the policy's `usage_per_hour`. `group` is one of the fleet's traits,
    each of whose labels gets a rule of its own. `also` holds further parameters with their limits,
    and `caps` the most of each usage that the maker allows. With `sample_cost`, service on
    condition is weighed too.
    """
    evidence = evidence_of(fleet, limit=limit, model=model, law=law, start=start, also=also)
    policy, by_group = policy or Inspection(), present if isinstance(present, Mapping) else {}
    if sample_cost is not None:
        require_not_negative("the cost of a sample", sample_cost)
        if not policy.prices:
            raise InputError("--sample-cost needs --service-cost and --failure-cost")
        if len(evidence.parts) != 1:
            raise InputError("service on condition is weighed for wear readings with one limit")
    if by_group and group is None:
        raise InputError("a present interval for each group needs --group")
    terms = Terms(
        reference=reference_of(evidence.fleet),
        policy=policy,
        present=None if isinstance(present, Mapping) else present,
        progress=progress or (lambda stage, fraction: None),
        caps=caps or {},
        sample_cost=sample_cost,
    )
    result = compare_one(evidence, terms, speed, grouped=group is not None)
    if group is None:
        return result

    def of_group(part: Evidence, label: str) -> Comparison:
        given = [by_group[name] for name in named(list(by_group), label)]
        own = replace(terms, present=given[0]) if given else terms
        return compare_one(part, own, speed, grouped=True)

    result = groups.with_groups(result, evidence, group, of_group)
    if unknown := [label for label in by_group if not named(list(result.groups), label)]:
        raise InputError(
            f"--present names {listing(unknown)}, and the groups are {listing(list(result.groups))}"
        )
    return result


def reference_of(fleet: Fleet) -> str:
    """The mileage, or else the first basis that a schedule is usually kept by."""
    usual = [name for name in fleet.on if kind_of(name) not in ("part hours", "starts")]
    return first_of(fleet.on, "km", "miles") or next(iter(usual or fleet.on))


def compare_one(whole: Evidence, terms: Terms, speed: float | None, *, grouped: bool) -> Comparison:
    """One rule for all of this evidence, which may be one group of a `grouped` fleet."""
    reference = terms.reference
    parked, warnings = find_parked(whole, reference)
    evidence = whole.only(set(whole.fleet.vehicles) - set(parked)) if parked else whole
    terms, notes = _with_defaults(whole, terms, speed, grouped=grouped)
    rules = try_rules(evidence, whole, terms)
    chosen, base, advice = rules.chosen, rules.tried[reference], rules.chosen.result.advice
    if not grouped:
        warnings += splitting_warnings(evidence, rules.verdict, chosen.entry.score)

    prices = terms.policy.prices
    duty = Duty(whole, reference, prices.yearly_usage if prices else _yearly(whole, reference))
    caps = duty.caps(terms.caps)
    notes += [
        f"The records have no dates, so costs and due points leave out the cap on {name}."
        for cap in caps
        for name in cap.weights
        if math.isnan(duty.per_reference(cap.weights)[0])
    ]
    parts = evidence.parts if len(evidence.parts) > 1 else ()
    choice = Chooser(
        reference=base.basis,
        rule=chosen.basis,
        whole=rivals_in(rules, evidence, whole, terms),
        parts=[rivals_in(try_rules(part, whole, terms), part, whole, terms) for part in parts],
        duty=duty,
        caps=caps,
        sample_cost=terms.sample_cost,
    ).choose()
    overdue, alarms = find_past_limit(whole)
    return Comparison(
        best_basis=rules.verdict.winner,
        reference=reference,
        challenger=rules.verdict.challenger,
        tied=rules.verdict.tied,
        bases={name: each.result for name, each in rules.tried.items()},
        weighted_sum=chosen.result if len(chosen.result.weights) > 1 else None,
        present=schedules.present_schedule(base.result.advice),
        money=choice.money if choice else savings.money_against(advice, base.result.advice),
        vehicles=whole.fleet.vehicles,
        due_points=schedules.due_points(choice.regime, set(overdue)) if choice else (),
        device_interval_km=schedules.device_interval_km(
            whole, {name: each.result.advice for name, each in rules.tried.items()}
        ),
        band_weights=_band_weights(evidence),
        warnings=(*advice.warnings, *warnings),
        set_aside=tuple(
            dict.fromkeys(r for p in whole.parts or [whole] for r in p.fleet.set_aside)
        ),
        notes=(*source_notes(advice), *rules.notes, *notes),
        strategies=choice.strategies if choice else (),
        counter=choice.counter if choice else None,
        caps=caps,
        first_shares=_first_shares(advice),
        past_limit=tuple(overdue),
        alarms=tuple(alarms),
        _choice=choice,
    )


def _with_defaults(
    whole: Evidence, terms: Terms, speed: float | None, *, grouped: bool
) -> tuple[Terms, list[str]]:
    """The terms with these records' pace, yearly usage and present interval, unless given."""
    speed, notes = _pace(whole, terms.reference, speed)
    prices, present = terms.policy.prices, terms.present
    if prices and not prices.yearly_usage:
        prices = replace(prices, yearly_usage=_yearly(whole, terms.reference))
    if present is None:
        present, said = recorded_interval(whole, terms.reference)
        notes += said if present or not grouped else []
    policy = replace(terms.policy, usage_per_hour=speed, prices=prices)
    return replace(terms, policy=policy, present=present), notes


def _yearly(evidence: Evidence, reference: str) -> float | None:
    fleet = evidence.fleet
    if isinstance(fleet, FleetReadings) and reference in fleet.dated_usage:
        usage, days = fleet.dated_usage[reference] @ evidence.counted
        if usage > 0 and days > 0:
            return float(DAYS_IN_YEAR * usage / days)
    return fleet.on[reference].yearly_usage


def _first_shares(advice: Advice) -> dict[str, float]:
    fit, outlook = advice.source, outlook_in(advice)
    if not (isinstance(fit, WearFit) and outlook):
        return {}
    usage = float(advice.best.interval) if advice.has_interval else fit.median_life
    return first_shares(outlook.by_parameter or advice.law, fit, usage)


def _pace(evidence: Evidence, reference: str, speed: float | None) -> tuple[float, list[str]]:
    """How much of the reference an hour of work is."""
    if speed is not None:
        return speed, []
    names = evidence.fleet.on
    if hours := first_of(names, "hours"):
        return evidence.ratio(reference, hours), []
    pace, note = usual_pace(reference)
    clock = next((name for name in names if hours_in(name)), None)
    if clock and kind_of(reference) not in ("km", "miles"):
        pace = evidence.ratio(reference, clock) * usual_pace(clock)[0]
        note = usual_pace(clock)[1]
    return pace, [note]


def _band_weights(evidence: Evidence) -> tuple[BandWeight, ...]:
    fleet, lives = evidence.fleet, evidence.lives
    plain = first_of(fleet.on, "revolutions")
    if not (plain and isinstance(fleet, FleetReadings)) or fleet.band_revolutions is None:
        return ()
    return fit_band_weights(fleet.bands, fleet.band_revolutions, lives.on[plain], lives.vehicle)
