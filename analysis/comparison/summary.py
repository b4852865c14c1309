"""A comparison in words, which the terminal and the report both show."""

import math
import re

from revmeter.formats.fleet.vocabulary.usages import kind_of
from revmeter.formats.fleet.wording import number, percent, span

from ..interval import summary as advice_words
from ..interval.advice import prices_of
from ..interval.money import payback_months
from .result import BasisResult, Comparison
from .schedules import PER_DISTANCE, Schedule
from .verdict import LEAST_GAIN


def decision(result: Comparison) -> str:
    """What to do and what it saves, in one sentence."""
    saving = result.money.clause if result.money else ""
    if result.groups:
        rules = "; ".join(f"{label}: {_every(each)}" for label, each in result.groups.items())
        return f"Service each {result.group} by its own rule ({rules}){saving}."
    name, advice = result.basis_to_use, result.chosen.advice
    if advice.best.outcome == "run-to-failure":
        return f"Run to failure{saving}: no finite interval does better."
    if not advice.has_interval:
        return advice.decision
    every = _every(result)
    if result.weighted_sum:
        return f"Service {every}{saving}."
    if result.best_basis is None and result.money:
        return f"Stay with {name}, and service {every}{saving}."
    if result.best_basis is None:
        return f"No evidence either way: stay with {name}, and service {every}."
    if name == result.reference:
        return f"Keep servicing by {name}: {every}{saving}."
    if result.device_interval_km and kind_of(name) == "weighted":
        shown = number(result.device_interval_km, 3)
        return f"Service by the counter: {every} ({shown} km on its display){saving}."
    return f"Service by {name} instead of {result.reference}: {every}{saving}."


def _every(result: Comparison) -> str:
    rule = result.rule
    if rule.interval is None:
        return str(result.chosen.advice.best.outcome).replace("-", " ")
    main, *others = rule.weights
    counts = "".join(
        f", where {_one_of(name)} counts as {number(rule.weights[name])} {_plain(main)}"
        + " more" * (kind_of(name) == "part hours" and kind_of(main) == "hours")
        for name in others
    )
    return f"every {number(rule.interval, 3)} {_plain(main)}{counts}"


def _plain(name: str) -> str:
    return name.replace("_", " ")


def _one_of(name: str) -> str:
    """As in "an idle hour"."""
    plain = _plain(name)
    if not re.search(
        r"(?i)(hours|starts|days|weeks|months|years|miles|cycles|revolutions)$", plain
    ):
        return "a km" if plain.lower() == "km" else f"one of {plain!r}"
    return f"{'an' if re.match('(?i)[aeio]|hour', plain) else 'a'} {plain[:-1]}"


def reasons(result: Comparison) -> list[str]:
    """What the decision changes, then the evidence for it."""
    money = advice_words.money_sentences(result.money, result.chosen.advice)
    if result.groups:
        return [
            *money,
            "The first table has each group's rule; the rest have one rule for all.",
        ]
    reference, chosen = result.bases[result.reference], result.chosen
    found = [*money, *_counter_share(result), *advice_words.risk_sentences(chosen.advice)]
    baseline, words = reference.schedule, f"the best interval in {result.reference}"
    if result.present:
        baseline = result.present
        words = f"the present {number(baseline.interval)} {result.reference}"
    if chosen.advice.has_interval and baseline is not chosen.schedule and baseline.services > 0:
        found.append(
            f"Per {number(PER_DISTANCE)} {result.reference}, that makes "
            f"{_counts(chosen.schedule)}, against {_counts(baseline)} with {words}."
        )
    return [*found, *_evidence(result)]


def _counter_share(result: Comparison) -> list[str]:
    """A better interval on the old basis is free, so only the rest is the counter's doing."""
    prices, reference = prices_of(result.chosen.advice), result.bases[result.reference]
    own, without = result.chosen.schedule.yearly_cost, reference.schedule.yearly_cost
    if result.chosen is reference:
        return ["The advice needs no counter."] * bool(prices and prices.device is not None)
    if not (prices and own and without):
        return []
    months = math.inf if prices.device is None else payback_months(prices.device, without - own)
    return [
        f"Against the best interval in {result.reference}, which needs no counter, it saves "
        f"{number(without - own, 3)} a year"
        + (f" and pays one back in {number(months, 2)} months." if months < math.inf else ".")
    ]


def _evidence(result: Comparison) -> list[str]:
    reference = result.bases[result.reference]
    rival: BasisResult = result.weighted_sum or result.bases[result.challenger]
    name = "that sum" if result.weighted_sum else result.challenger
    evidence = (
        f"On vehicles left out of the fit, life scatters by {percent(rival.scatter, 2)} in "
        f"{name} and by {percent(reference.scatter, 2)} in {result.reference} "
        f"(a ratio of {span(rival.ratio_bounds, 2)}, with 95 % confidence)."
    )
    if result.chosen is rival and rival.services_saved > 0:
        evidence += (
            f" At equal risk, that saves {percent(rival.services_saved, 2)} of the services of "
            f"the best interval in {result.reference}."
        )
    elif result.chosen is reference and result.best_basis and rival.ratio < 1 - LEAST_GAIN:
        evidence += (
            f" Even so, the best schedule in {name} costs more than that in {result.reference}."
        )
    elif result.best_basis is None and result.money:
        evidence += " That is no evidence either way."
    if result.chosen is result.bases[result.challenger] and result.tied:
        return [evidence, f"The records cannot tell {name} from {', '.join(result.tied)}."]
    return [evidence]


def _counts(schedule: Schedule) -> str:
    return f"{number(schedule.services, 3)} services and {number(schedule.failures, 2)} failures"


def device_sentence(result: Comparison) -> str | None:
    if result.device_interval_km is None:
        return None
    return (
        f"The best interval in weighted revolutions is {result.device_interval_km} equivalent km. "
        f"To load it: revmeter service --port PORT --interval {result.device_interval_km}"
    )


def assumptions(result: Comparison) -> list[str]:
    advice = result.bases[result.reference].advice
    return [*result.notes, *advice_words.policy_assumptions(advice.policy, result.reference)]
