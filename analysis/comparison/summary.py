"""A comparison in words, which the terminal and the report both show."""

import math
import re
from dataclasses import replace

from revmeter.formats.fleet.vocabulary.usages import kind_of
from revmeter.formats.fleet.wording import number, percent, some, span

from ..interval import summary as advice_words
from ..interval.advice import prices_of
from .evidence import rule_name
from .result import BasisResult, Comparison
from .schedules import PER_DISTANCE, Schedule
from .strategies.clauses import Clause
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
    if not result.advised:
        return advice.decision
    every, first = _every(result), result.clauses[0]
    if result.device_interval_km and first.weights == {name: 1} and kind_of(name) == "weighted":
        shown = number(result.device_interval_km * first.interval / float(advice.best.interval), 3)
        return f"Service by the counter: {_every(result, f' ({shown} km on its display)')}{saving}."
    if result.weighted_sum or not _advises_rule(result):
        return f"Service {every}{saving}."
    if result.best_basis is None and result.money:
        return f"Stay with {name}, and service {every}{saving}."
    if result.best_basis is None:
        return f"No evidence either way: stay with {name}, and service {every}."
    if name == result.reference:
        return f"Keep servicing by {name}: {every}{saving}."
    return f"Service by {name} instead of {result.reference}: {every}{saving}."


def _advises_rule(result: Comparison) -> bool:
    advised = result.advised
    if advised is None:
        return True
    return (
        advised.kind in ("reference", "rule") and advised.clauses[0].weights == result.rule.weights
    )


def _every(result: Comparison, after_first: str = "") -> str:
    if not (advised := result.advised):
        return str(result.chosen.advice.best.outcome).replace("-", " ")
    first, *rest = advised.clauses
    if sampled := advised.on_condition:
        usage = _plain(rule_name(first.weights))
        return (
            f"on condition: sample every {number(sampled.spacing, 3)} {usage}, and service at a "
            f"reading of {number(sampled.permissible)} or {'more' if sampled.rises else 'less'}, "
            f"or else at {number(sampled.longest, 3)} {usage}"
        )
    words = " or ".join([clause_words(first) + after_first, *map(clause_words, rest)])
    words += ", whichever comes first" * bool(rest)
    if advised.kind != "own intervals":
        return f"every {words}"
    return f"each vehicle at an interval of its own, for a usual one every {words}"


def clause_words(clause: Clause) -> str:
    main, *others = clause.weights
    counts = "".join(
        f", where {_one_of(name)} counts as {number(clause.weights[name])} {_plain(main)}"
        + " more" * (kind_of(name) == "part hours" and kind_of(main) == "hours")
        for name in others
    )
    return f"{number(clause.interval, 3)} {_plain(main)}{counts}"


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
    # The counter's own sentence gives its payback.
    money = result.money and replace(result.money, payback_months=None)
    found = [*result.alarms, *advice_words.money_sentences(money, result.chosen.advice)]
    found += _counter_worth(result)
    if result.groups:
        return found
    reference, chosen, rule = result.bases[result.reference], result.chosen, result.rule
    found += [*_defining(result), *_exceptions(result)]
    if result.advised and rule.interval and (result.caps or not _advises_rule(result)):
        risk = percent(result.advised.failure_probability, 2)
        found.append(f"Of all cycles, {risk} will end past the limit.")
        single = clause_words(Clause(rule.weights, rule.interval))
        found += [f"The best single rule is every {single}."] * (not _advises_rule(result))
        return [*found, *_evidence(result)]
    found += advice_words.risk_sentences(chosen.advice)
    found += advice_words.risk_limit_sentences(chosen.advice)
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


def _counter_worth(result: Comparison) -> list[str]:
    prices, worth = prices_of(result.chosen.advice), result.counter
    parts = result.groups.values() or [result]
    needed = any(each.advised and each.advised.needs_counter for each in parts)
    found = ["The advice needs no counter."] * bool(
        prices and not needed and (worth or prices.device is not None)
    )
    if worth is None:
        return found
    months, payback = worth.payback_months, ""
    if months is not None:
        payback = f", and pays for itself in {number(months, 2)} months"
        payback = payback if math.isfinite(months) else ", and never pays for itself"
    return [
        *found,
        f"Against the best strategy without one, a counter saves {number(worth.saving, 3)} a year "
        f"({span(worth.saving_bounds)}){payback}.",
    ]


def _defining(result: Comparison) -> list[str]:
    shares = sorted(result.first_shares.items(), key=lambda each: -each[1])
    listed = ", ".join(f"{name} {round(100 * share)}\u00a0%" for name, share in shares)
    sentence = f"The defining parameter is {result.defining_parameter}; of the failures: {listed}."
    return [sentence] * (len(shares) > 1)


def _exceptions(result: Comparison) -> list[str]:
    if not (result.advised and result.own_clauses) or result.advised.kind == "own intervals":
        return []
    own = (f"{name} ({clause_words(each[0])})" for name, each in result.own_clauses.items())
    return [f"With an interval of their own: {some(own)}."]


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
