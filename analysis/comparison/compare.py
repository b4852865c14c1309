"""Counter against mileage: records, fit, score, interval, verdict."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import NamedTuple

from revmeter.formats.errors import InputError
from revmeter.formats.fleet.vocabulary.usages import first_of, hours_in, kind_of

from ..fitting.two_stage import Auto, ModelChoice
from ..interval.advice import advise, source_notes
from ..interval.pace import usual_pace
from ..interval.policies import Inspection
from ..laws.textbook import LawName
from ..records.fleet_readings import FleetReadings
from . import groups, savings, schedules
from .band_weights import BandWeight, fit_band_weights
from .evidence import Evidence, Fit, Fleet, evidence_of, rule_name, weighted_sum
from .fleet_checks import find_parked, splitting_warnings
from .result import BasisResult, Comparison
from .scoring import Score, best_sum, score_rule
from .verdict import Entry, Verdict

Progress = Callable[[str, float], None]


@dataclass(frozen=True, kw_only=True)
class _Terms:
    """`policy` and `present` are in the `reference` basis."""

    reference: str
    policy: Inspection
    present: float | None
    progress: Progress


class _Tried(NamedTuple):
    result: BasisResult
    entry: Entry


def compare(
    fleet: Fleet,
    *,
    limit: float | None = None,
    policy: Inspection | None = None,
    speed: float | None = None,
    present: float | None = None,
    model: ModelChoice = "auto",
    law: LawName | Auto = "auto",
    start: float | None = None,
    group: str | None = None,
    progress: Progress | None = None,
) -> Comparison:
    """Fit wear readings or failures on every basis, score each, and find the best rule.

    `present` is the interval in use, on the reference basis. `speed` is how much of that basis an
    hour of work is, for a fleet without engine hours; it replaces the policy's `usage_per_hour`.
    `group` is one of the fleet's traits, each of whose labels gets a rule of its own.
    """
    evidence = evidence_of(fleet, limit=limit, model=model, law=law, start=start)
    reference = _reference(fleet)
    policy, progress = policy or Inspection(), progress or (lambda stage, fraction: None)
    if policy.prices and not policy.prices.yearly_usage:
        prices = replace(policy.prices, yearly_usage=fleet.on[reference].yearly_usage)
        policy = replace(policy, prices=prices)
    terms = _Terms(reference=reference, policy=policy, present=present, progress=progress)
    result = _compare(evidence, terms, speed, grouped=group is not None)
    if group is None:
        return result
    return groups.with_groups(
        result, evidence, group, lambda part: _compare(part, terms, speed, grouped=True)
    )


def _reference(fleet: Fleet) -> str:
    """The mileage, or else the first basis that a schedule is usually kept by."""
    usual = [name for name in fleet.on if kind_of(name) not in ("part hours", "starts")]
    return first_of(fleet.on, "km", "miles") or next(iter(usual or fleet.on))


def _compare(whole: Evidence, terms: _Terms, speed: float | None, *, grouped: bool) -> Comparison:
    reference, names = terms.reference, list(whole.fleet.on)
    parked, warnings = find_parked(whole, reference)
    evidence = whole.only(set(whole.fleet.vehicles) - set(parked)) if parked else whole
    speed, pace_notes = _pace(whole, reference, speed)
    terms = replace(terms, policy=replace(terms.policy, usage_per_hour=speed))

    tried: dict[str, _Tried] = {}
    notes: list[str] = []
    for done, name in enumerate(sorted(names, key=lambda each: each != reference)):
        terms.progress("Fitting, scoring and optimising each basis", done / len(names))
        try:
            fit = evidence.fit(name)
        except InputError as error:
            if name == reference or len(names) - len(notes) <= 2:
                raise
            notes.append(f"{name} cannot serve as a basis by itself: {error}.")
            continue
        score = score_rule(evidence.lives, {name: 1.0})
        tried[name] = _try(evidence, whole, {name: 1.0}, fit, score, terms, tried.get(reference))
    lives, base = evidence.lives, tried[reference]
    verdict = Verdict(
        {name: each.entry for name, each in tried.items()}, len(set(lives.vehicle[lives.ended]))
    )
    chosen = tried[verdict.winner or reference]

    weights, score = best_sum(lives, [name for name in names if lives.on[name].any()])
    if verdict.supports_sum(score):
        fit = evidence.with_sum(weights).fit(rule_name(weights))
        summed = _try(evidence, whole, weights, fit, score, terms, base)
        if not summed.entry.costs_more(chosen.entry):
            chosen = summed
    if not grouped:
        warnings += splitting_warnings(evidence, verdict, chosen.entry.score)

    advice, weights = chosen.result.advice, dict(chosen.result.weights)
    return Comparison(
        best_basis=verdict.winner,
        reference=reference,
        challenger=verdict.challenger,
        tied=verdict.tied,
        bases={name: each.result for name, each in tried.items()},
        weighted_sum=chosen.result if len(weights) > 1 else None,
        present=schedules.present_schedule(base.result.advice),
        money=savings.money_against(advice, base.result.advice),
        vehicles=whole.fleet.vehicles,
        due_points=schedules.due_points(whole, weights, advice, reference),
        device_interval_km=schedules.device_interval_km(
            whole, {name: each.result.advice for name, each in tried.items()}
        ),
        band_weights=_band_weights(evidence),
        warnings=(*advice.warnings, *warnings),
        set_aside=whole.fleet.set_aside,
        notes=(*source_notes(advice), *notes, *pace_notes),
    )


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


def _try(
    evidence: Evidence,
    whole: Evidence,
    weights: Mapping[str, float],
    fit: Fit,
    score: Score,
    terms: _Terms,
    base: _Tried | None,
) -> _Tried:
    """One rule at its best interval, beside the reference's `base` unless it is that itself. Usage
    converts at the rate of the `whole` fleet."""
    per_reference = sum(w * whole.ratio(name, terms.reference) for name, w in weights.items())
    policy, prices = terms.policy, terms.policy.prices
    if prices and prices.yearly_usage:
        prices = replace(prices, yearly_usage=prices.yearly_usage * per_reference)
    policy = replace(policy, usage_per_hour=policy.usage_per_hour * per_reference, prices=prices)
    advice = advise(fit, policy, present=None if base else terms.present)
    schedule = schedules.schedule_of(advice, advice.best, per_reference)
    against = base.entry.score if base else score
    saved, saved_bounds = 0.0, (0.0, 0.0)
    if base:
        saved, saved_bounds = savings.services_saved(advice, base.result.advice, per_reference)
    result = BasisResult(
        weights=weights,
        fit=fit,
        advice=advice,
        schedule=schedule,
        scatter=score.scatter,
        scatter_bounds=score.bounds,
        ratio=score.scatter / against.scatter,
        ratio_bounds=score.ratio_bounds(against),
        services_saved=saved,
        services_saved_bounds=saved_bounds,
        lives=weighted_sum(evidence.lives.on, weights),
    )
    # A price is per unit of this rule's usage; the other losses are shares.
    loss = float(advice.best.loss) * (per_reference if prices else 1)
    loss = math.inf if math.isnan(loss) else loss
    return _Tried(result, Entry(score, loss, schedule.services, schedule.failures))


def _band_weights(evidence: Evidence) -> tuple[BandWeight, ...]:
    fleet, lives = evidence.fleet, evidence.lives
    plain = first_of(fleet.on, "revolutions")
    if not (plain and isinstance(fleet, FleetReadings)) or fleet.band_revolutions is None:
        return ()
    return fit_band_weights(fleet.bands, fleet.band_revolutions, lives.on[plain], lives.vehicle)
