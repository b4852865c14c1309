"""A comparison as rows of text, each table with its header first."""

import math

from revmeter.formats.fleet.wording import Rows, number, percent, span

from ..interval.advice import Advice, counted_noun, outlook_in
from .evidence import rule_name
from .result import BasisResult, Comparison
from .schedules import PER_DISTANCE, Schedule
from .strategies.choice import Strategy

_STRATEGIES = {
    "present": "At present",
    "reference": "Best interval",
    "rule": "Best rule",
    "clauses": "Whichever comes first",
    "own intervals": "Own intervals",
    "on condition": "On condition",
}


def every_rule(result: Comparison) -> dict[str, BasisResult]:
    """The bases, and the weighted sum if it was chosen."""
    summed = result.weighted_sum
    return {**result.bases, **({rule_name(summed.weights): summed} if summed else {})}


def score_rows(result: Comparison) -> Rows:
    rows: Rows = [
        ("Basis", "Scatter of life", f"Ratio to {result.reference}", "Services saved at equal risk")
    ]
    for name, basis in every_rule(result).items():
        low, high = basis.services_saved_bounds
        against = (
            f"{number(basis.ratio, 2)} ({span(basis.ratio_bounds, 2)})",
            f"{_points(basis.services_saved)} ({_points(low)} to {_points(high)})",
        )
        low, high = basis.scatter_bounds
        scatter = f"{percent(basis.scatter, 2)} ({number(100 * low, 2)} to {number(100 * high, 2)})"
        rows.append((name, scatter, *(against if name != result.reference else ("", ""))))
    return rows


def _points(share: float) -> str:
    return "–" if math.isnan(share) else f"{round(100 * share)}\u00a0%"


def schedule_rows(result: Comparison) -> Rows:
    reference = result.bases[result.reference]
    priced, yearly = reference.schedule.cost is not None, reference.schedule.yearly_cost is not None
    cost_title = "Cost a year" if yearly else "Cost" if priced else "Cost share"

    def row(name: str, interval: str, schedule: Schedule, advice: Advice) -> tuple[str, ...]:
        cost = schedule.yearly_cost or schedule.cost
        return (
            name,
            interval,
            percent(schedule.failure_probability, 2),
            _checked(advice, schedule.interval),
            number(schedule.services, 3),
            number(schedule.failures, 2),
            percent(schedule.availability),
            number(cost, 3) if cost else percent(schedule.cost_share),
        )

    titles = "Risk", "Past the limit", "Services", "Failures", "Availability", cost_title
    rows: Rows = [("Basis", "Interval τ", *titles)]
    if present := result.present:
        name = f"{result.reference}, at present"
        rows.append(row(name, number(present.interval), present, reference.advice))
    for name, basis in every_rule(result).items():
        rows.append(row(name, _interval(basis), basis.schedule, basis.advice))
    return rows


def _interval(basis: BasisResult) -> str:
    if basis.advice.has_interval and basis.advice.bounds:
        return f"{number(basis.schedule.interval, 3)} ({span(basis.advice.bounds)})"
    return str(basis.advice.best.outcome)


def _checked(advice: Advice, interval: float) -> str:
    if not ((outlook := outlook_in(advice)) and interval > 0):
        return "–"
    count = outlook.check.up_to(interval)
    return f"{count.expected:.1f} / {count.observed:.0f}"


def schedule_caption(result: Comparison) -> str:
    return (
        "Risk is the chance of passing the limit in one interval. Past the limit counts the "
        f"{counted_noun(result.chosen.fit)}s on record that passed it within that interval: "
        "expected / observed. Services and failures are per "
        f"{number(PER_DISTANCE)} {result.reference} of the whole fleet. Brackets hold 95 % bounds."
    )


def strategy_title(strategy: Strategy) -> str:
    return _STRATEGIES[strategy.kind] + (", on the counter" if strategy.needs_counter else "")


def strategy_rows(result: Comparison) -> Rows:
    """The simplest first. Only a cost in money makes them worth a table."""
    rows: Rows = [("Strategy", "Service every", "Risk", "Cost a year", "")]
    for each in result.strategies:
        if each.yearly_cost is not None:
            every = " or ".join(
                f"{number(clause.interval, 3)} {rule_name(clause.weights)}"
                for clause in each.clauses
            )
            if sampled := each.on_condition:
                usage = rule_name(each.clauses[0].weights)
                every = f"{number(sampled.mean_interval, 3)} {usage}, on average"
            risk, cost = percent(each.failure_probability, 2), number(each.yearly_cost, 3)
            rows.append(
                (strategy_title(each), every, risk, cost, "advised" if each.advised else "")
            )
    return rows


def group_rows(result: Comparison) -> Rows:
    rows: Rows = [(result.group or "", "Vehicles", "Rule", "Interval τ", "Risk", "Past the limit")]
    for label, own in result.groups.items():
        chosen = own.chosen
        risk = percent(chosen.schedule.failure_probability, 2)
        rule = rule_name(own.rule.weights), _interval(chosen)
        checked = _checked(chosen.advice, chosen.schedule.interval)
        rows.append((label, str(len(own.vehicles)), *rule, risk, checked))
    return rows


def due_header(result: Comparison) -> tuple[str, ...]:
    own = [f"{title} ({result.reference})" for title in ("Interval", "Due at", "Left")]
    return "Vehicle", *own, "Interval on display (km)", "Due at on display (km)"


def due_rows(result: Comparison, most: int) -> Rows:
    """The most urgent first. The display's columns are there only with weighted revolutions."""
    points = result.due_points[:most]
    width = 4 if not points or math.isnan(points[0].display_interval) else 6
    rows: Rows = [due_header(result)]
    for point in points:
        vehicle, *figures = vars(point).values()
        rows.append((vehicle, *map(_reading, figures)))
    return [row[:width] for row in rows]


def _reading(value: float) -> str:
    """To the last whole unit, as an odometer is read."""
    return f"{value:,.0f}".replace(",", "\u00a0") if abs(value) >= 100 else number(value, 3)


def band_rows(result: Comparison) -> Rows:
    rows: Rows = [("Outside air", "Share of revolutions", "K in the profile", "The fleet's K")]
    for weight in result.band_weights:
        own = f"{number(weight.k, 2)} ({span(weight.bounds, 2)})"
        if weight.is_anchor:
            own = f"{weight.k:g} (the anchor)"
        elif math.isnan(weight.k):
            own = "the fleet cannot tell"
        rows.append((weight.band, percent(weight.share, 2), f"{weight.profile_k:g}", own))
    return rows
