"""Trying every basis and weighted sum, and finding the best with and without a counter."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

from revmeter.formats.errors import InputError

from ..interval.advice import advice_for
from ..interval.policies import Inspection
from . import savings, schedules
from .evidence import Evidence, Fit, rule_name, weighted_sum, with_life_error
from .result import BasisResult
from .scoring import Score, best_sum, score_rule
from .strategies.choice import Basis, Rivals
from .strategies.clauses import needs_counter
from .verdict import Entry, Verdict

Progress = Callable[[str, float], None]


@dataclass(frozen=True, kw_only=True)
class Terms:
    """What a comparison is asked. `policy` and `present` are on the `reference` basis."""

    reference: str
    policy: Inspection
    present: float | None
    progress: Progress
    caps: Mapping[str, float]
    sample_cost: float | None
    with_bounds: bool = True  # on each basis's interval


class Tried(NamedTuple):
    result: BasisResult
    entry: Entry

    @property
    def basis(self) -> Basis:
        return Basis(self.result.weights, self.result.advice)


class Rules(NamedTuple):
    """Every basis by itself, the verdict among them, and the best rule."""

    tried: Mapping[str, Tried]
    verdict: Verdict
    chosen: Tried
    notes: Sequence[str]


def try_rules(evidence: Evidence, whole: Evidence, terms: Terms) -> Rules:
    reference, names = terms.reference, list(evidence.fleet.on)
    tried: dict[str, Tried] = {}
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
    return Rules(tried, *_best_of(names, tried, evidence, whole, terms), notes)


def _best_of(
    names: Sequence[str],
    tried: Mapping[str, Tried],
    evidence: Evidence,
    whole: Evidence,
    terms: Terms,
) -> tuple[Verdict, Tried]:
    """The verdict among these usages, and the best rule on one of them or on two."""
    lives, base = evidence.lives, tried[terms.reference]
    entries = {name: each.entry for name, each in tried.items() if name in names}
    verdict = Verdict(entries, len(set(lives.vehicle[lives.ended])))
    chosen = tried[verdict.winner or terms.reference] if len(entries) > 1 else base
    if len(used := [name for name in names if lives.on[name].any()]) > 1:
        weights, score = best_sum(lives, used)
        if verdict.supports_sum(score):
            # The weight was chosen to suit these vehicles, and suits others less.
            optimism = math.sqrt(max(score.scatter**2 - score_rule(lives, weights).scatter ** 2, 0))
            fit = with_life_error(evidence.with_sum(weights).fit(rule_name(weights)), optimism)
            summed = _try(evidence, whole, weights, fit, score, terms, base)
            if summed.entry.saves_on(chosen.entry):
                chosen = summed
    return verdict, chosen


def rivals_in(rules: Rules, evidence: Evidence, whole: Evidence, terms: Terms) -> Rivals:
    """The best rule without a counter and the best with one, for the choice of strategy."""
    free, counted = rules.chosen, None
    names = [n for n in evidence.fleet.on if n == terms.reference or not needs_counter({n: 1})]
    others = [each for name, each in rules.tried.items() if name not in names]
    if proven := not set(rules.chosen.result.weights) <= set(names):
        counted = rules.chosen
        if terms.policy.prices:
            free = _best_of(names, rules.tried, evidence, whole, terms)[1]
    elif others:
        counted = min(others, key=lambda each: each.entry.loss)
    plain = [each.basis for name, each in rules.tried.items() if name in names]
    if len(free.result.weights) > 1:
        plain.append(free.basis)
    return Rivals(free.basis, counted.basis if counted else None, proven, plain)


def _try(
    evidence: Evidence,
    whole: Evidence,
    weights: Mapping[str, float],
    fit: Fit,
    score: Score,
    terms: Terms,
    base: Tried | None,
) -> Tried:
    """One rule at its best interval, beside the reference's `base` unless it is that itself. Usage
    converts at the rate of the `whole` fleet."""
    per_reference = sum(w * whole.ratio(name, terms.reference) for name, w in weights.items())
    policy, prices = terms.policy, terms.policy.prices
    if prices and prices.yearly_usage:
        prices = replace(prices, yearly_usage=prices.yearly_usage * per_reference)
    policy = replace(policy, usage_per_hour=policy.usage_per_hour * per_reference, prices=prices)
    advice = advice_for(fit, policy, None if base else terms.present, with_bounds=terms.with_bounds)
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
    return Tried(result, Entry(score, loss, schedule.services, schedule.failures))
