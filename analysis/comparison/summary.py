"""A comparison in words, which the terminal and the report both show."""

import math
from collections.abc import Sequence
from dataclasses import replace

from revmeter.formats.fleet.vocabulary.usages import first_of, kind_of
from revmeter.formats.fleet.wording import number, percent, some, span

from ..core.phrases import capitalised, change_of_interval, nouns_of, points, unit_of
from ..fitting.summary import main_notes
from ..interval import summary as advice_words
from ..interval.advice import prices_of
from .result import BasisResult, Comparison
from .schedules import PER_DISTANCE, Schedule
from .strategies.clauses import Clause
from .verdict import LEAST_GAIN


def decision(result: Comparison) -> str:
    """What to do and what it saves, in one sentence."""
    saving, advice = result.money.clause if result.money else "", result.chosen.advice
    if result.groups:
        return f"Service each {result.group} by its own rule{saving}."
    if advice.best.outcome == "run-to-failure":
        return f"Run to failure{saving}: no finite interval does better."
    return f"{capitalised(_action(result))}{saving}." if result.advised else advice.decision


def _action(result: Comparison) -> str:
    if not (advised := result.advised):
        return str(result.chosen.advice.best.outcome).replace("-", " ")
    first, *rest = advised.clauses
    if sampled := advised.on_condition:
        spacing, longest = (
            clause_words(Clause(first.weights, usage))
            for usage in (sampled.spacing, sampled.longest)
        )
        return f"service on condition: {advice_words.sampling_plan(sampled, spacing, longest)}"
    if advised.kind == "own intervals":
        by = "by the counter " if advised.needs_counter else ""
        return f"service each vehicle {by}at its own interval"
    if len(first.weights) > 1:
        return f"service at {_rule_words(result)}"
    if (name := next(iter(first.weights))) != result.reference:
        by = "the counter" if advised.needs_counter else unit_of(name)
        return (
            f"service by {by} instead of {unit_of(result.reference)}: every {_rule_words(result)}"
        )
    if not result.present:
        return f"service every {_rule_words(result)}"
    change = change_of_interval(result.present.interval, first.interval, unit_of(name))
    return _or_sooner(change, rest)


def _rule_words(result: Comparison) -> str:
    first, *rest = result.clauses
    words = clause_words(first)
    if (shown := _on_display(result)) and first_of(first.weights, "weighted"):
        words += f" ({number(shown, 3)} km on the display)"
    return _or_sooner(words, rest)


def _on_display(result: Comparison) -> float | None:
    """The advice's first clause in the device's km, if it is in the usage that the device shows."""
    first, best_km = result.clauses[0], result.device_interval_km
    name = first_of(result.bases, "weighted", "display")
    if not (name and best_km and first.weights == {name: 1}):
        return None
    return best_km * first.interval / float(result.bases[name].advice.best.interval)


def _or_sooner(words: str, clauses: Sequence[Clause]) -> str:
    if not clauses:
        return words
    return f"{' or '.join([words, *map(clause_words, clauses)])}, whichever comes first"


def clause_words(clause: Clause) -> str:
    if len(clause.weights) == 1:
        return f"{number(clause.interval, 3)} {unit_of(next(iter(clause.weights)))}"
    rates = []
    for name, weight in clause.weights.items():
        # An idle hour is an engine hour too.
        counts_twice = kind_of(name) == "part hours" and first_of(clause.weights, "hours")
        rates.append((weight, f"{'more ' if counts_twice else ''}per {nouns_of(name)[0]}"))
    return points(clause.interval, rates)


def reasons(result: Comparison) -> list[str]:
    """What the decision comes to, what it changes, and why."""
    # The counter's own sentence gives its payback.
    money = result.money and replace(result.money, payback_months=None)
    worth = [*advice_words.money_sentences(money, result.chosen.advice), *_counter_worth(result)]
    if result.groups:
        rules = (
            " ".join([f"{label}: {_action(own)}.", *_in_practice(own)])
            for label, own in result.groups.items()
        )
        return [*rules, *result.alarms, *worth]
    return [
        *_in_practice(result),
        *_exceptions(result),
        *result.alarms,
        *_risk(result),
        *worth,
        *_defining(result),
        _verdict(result),
    ]


def _in_practice(result: Comparison) -> list[str]:
    """What a rule that is not one interval on the reference means on the road."""
    if not (advised := result.advised) or advised.on_condition:
        return []
    said, is_own = [], advised.kind == "own intervals"
    if is_own:
        said.append(f"A usual one is due at {_rule_words(result)}.")
    lengths = [each.interval for each in result.due_points if math.isfinite(each.interval)]
    if lengths and (is_own or advised.clauses[0].weights != {result.reference: 1}):
        ends = span((min(lengths), max(lengths)))
        said.append(f"For these vehicles the interval is {ends} {unit_of(result.reference)}.")
    return [" ".join(said)] if said else []


def _risk(result: Comparison) -> list[str]:
    advice = result.chosen.advice
    if not result.advised:
        return advice_words.risk_limit_sentences(advice)
    present = result.present.failure_probability if result.present else None
    risk = advice_words.risk_sentence(advice, result.advised.failure_probability, present)
    if result.caps or not advises_rule(result):
        return [risk]
    return [risk, *advice_words.risk_limit_sentences(advice)]


def advises_rule(result: Comparison) -> bool:
    """Whether the advice is the best single rule."""
    advised = result.advised
    return advised is None or (
        advised.kind in ("reference", "rule") and advised.clauses[0].weights == result.rule.weights
    )


def _counter_worth(result: Comparison) -> list[str]:
    prices, worth, said = prices_of(result.chosen.advice), result.counter, []
    parts = result.groups.values() or [result]
    needed = any(each.advised and each.advised.needs_counter for each in parts)
    if prices and not needed and (worth or prices.device is not None):
        said.append("The advice needs no counter.")
    if worth:
        payback = ""
        if (months := worth.payback_months) is not None:
            payback = f", and pays for itself in {number(months, 2)} months"
            payback = payback if math.isfinite(months) else ", and never pays for itself"
        said.append(
            f"Against the best that can be done without one, a counter saves "
            f"{number(worth.saving, 3)} a year ({span(worth.saving_bounds)}){payback}."
        )
    return [" ".join(said)] if said else []


def _defining(result: Comparison) -> list[str]:
    if len(result.first_shares) < 2:
        return []
    shares = sorted(result.first_shares.items(), key=lambda each: -each[1])
    listed = ", ".join(f"{name} {round(100 * share)}\u00a0%" for name, share in shares)
    return [f"The limit that is reached first is most often {shares[0][0]}'s: {listed}."]


def _exceptions(result: Comparison) -> list[str]:
    if not (result.advised and result.own_clauses) or result.advised.kind == "own intervals":
        return []
    own = (f"{name} ({clause_words(each[0])})" for name, each in result.own_clauses.items())
    return [f"With an interval of their own: {some(own)}."]


def _rival(result: Comparison) -> tuple[str, BasisResult]:
    """The reference's best rival, with its name in a sentence."""
    if summed := result.weighted_sum:
        return f"a sum of {' and '.join(map(unit_of, summed.weights))}", summed
    return unit_of(result.challenger), result.bases[result.challenger]


def _verdict(result: Comparison) -> str:
    (name, rival), reference = _rival(result), result.bases[result.reference]
    unit = unit_of(result.reference)
    scatters = (
        f"life scatters by {percent(rival.scatter, 2)} in {name}, and by "
        f"{percent(reference.scatter, 2)} in {unit}"
    )
    if result.chosen is rival:
        return f"{capitalised(scatters)}. Less scatter lets each vehicle run nearer to its limit."
    if result.best_basis is None:
        return f"There is no evidence either way on which usage to go by: {scatters}."
    if rival.ratio < 1 - LEAST_GAIN:
        return f"{capitalised(scatters)}. Even so, the best schedule in {unit} costs less."
    return f"No other usage predicts life as well as {unit}: {scatters}."


def details(result: Comparison) -> list[str]:
    """The further evidence on one rule for all of `result`'s vehicles."""
    reference, chosen, rule = result.bases[result.reference], result.chosen, result.rule
    (name, rival), unit = _rival(result), unit_of(result.reference)
    found = []
    if rule.interval and not advises_rule(result):
        found.append(
            f"The best single rule is {clause_words(Clause(rule.weights, rule.interval))}."
        )
    baseline, words = reference.schedule, f"the best interval in {unit}"
    if result.present:
        baseline, words = result.present, f"the present {number(result.present.interval)} {unit}"
    if chosen.advice.has_interval and baseline is not chosen.schedule and baseline.services > 0:
        found.append(
            f"Per {number(PER_DISTANCE)} {unit}, the best single rule makes "
            f"{_counts(chosen.schedule)}, against {_counts(baseline)} with {words}."
        )
    if chosen is rival and rival.services_saved > 0:
        found.append(
            f"At equal risk, going by {name} saves {percent(rival.services_saved, 2)} of the "
            f"services of the best interval in {unit}."
        )
    if chosen is result.bases[result.challenger] and result.tied:
        found.append(f"The records cannot tell {name} from {', '.join(result.tied)}.")
    return [*found, *advice_words.check_sentences(chosen.advice)]


def _counts(schedule: Schedule) -> str:
    return f"{number(schedule.services, 3)} services and {number(schedule.failures, 2)} failures"


def advises_device_interval(result: Comparison) -> bool:
    """Whether `device_interval_km` is the advice, for every counter."""
    if result.groups or not result.advised or not advises_rule(result):
        return False
    shown = _on_display(result)
    return shown is not None and round(shown) == result.device_interval_km


def device_sentence(result: Comparison) -> str | None:
    if (interval := result.device_interval_km) is None:
        return None
    what = "that interval" if advises_device_interval(result) else "the best one interval for all"
    return f"To load {what} into a counter: revmeter service --port PORT --interval {interval}"


def assumptions(result: Comparison) -> list[str]:
    advice = result.bases[result.reference].advice
    return [*result.notes, *advice_words.policy_assumptions(advice.policy, result.reference)]


def main_assumptions(result: Comparison) -> list[str]:
    """Those that the user did not give, and that may change the answer."""
    policy = result.bases[result.reference].advice.policy
    return [*main_notes(result.notes), *advice_words.unpriced_notes(policy)]
