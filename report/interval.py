"""Plots of what an interval gives, and the report of an optimisation."""

from dataclasses import asdict, is_dataclass

import numpy as np
from scipy.stats import poisson

from revmeter.analysis.core.arrays import Floats, floats
from revmeter.analysis.fitting.summary import coefficient_rows, model_words
from revmeter.analysis.fitting.wear_fit import WearFit
from revmeter.analysis.interval import summary
from revmeter.analysis.interval.advice import (
    Advice,
    counted_noun,
    fitted_law,
    outlook_in,
    prices_of,
    records_of,
    source_notes,
)
from revmeter.analysis.interval.on_condition import OnCondition
from revmeter.analysis.interval.optimum import evaluate
from revmeter.analysis.interval.policies import Inspection
from revmeter.analysis.laws.life_law import LifeLaw
from revmeter.analysis.wear.model import WearModel
from revmeter.formats.fleet.ledger import set_aside_lines
from revmeter.formats.fleet.wording import number

from .page import Block, KeyFigure, Page, Section, Table
from .plot import Axis, Mark, Plot, Series
from .wear import MODEL_ASSUMPTION, life_plot, model_tables, paths_plot

_CHECK_POINTS = 120


def advice_page(advice: Advice, *, on_condition: OnCondition | None = None) -> Page:
    source, usage, records = advice.source, advice.usage_name, records_of(advice.source)
    assumptions = [*summary.policy_assumptions(advice.policy, usage), *source_notes(advice)]
    law = fitted_law(source)
    behind: list[Block] = [life_plot(law, usage)]
    if isinstance(source, WearFit):
        behind = [paths_plot(source), life_plot(law, usage, source), *model_tables(source)]
        assumptions.append(MODEL_ASSUMPTION)
    elif isinstance(source, WearModel):
        table = Table.of(coefficient_rows(source, usage))
        behind += [f"The model is {model_words(source)}.", table]
        assumptions.append("The model is taken as exact, so the interval has no bounds.")
    else:
        parameters = ", ".join(f"{k} {number(float(v))}" for k, v in _parameters(law))
        exact = ", taken as exact" if advice.bounds is None else ""
        assumptions.append(f"The life law is {type(law).__name__} ({parameters}){exact}.")
    decision, *reasons = summary.answer(advice, on_condition)
    if on_condition:
        assumptions.append(
            "On condition, each engine follows the mean curve at its own pace, and a sample is "
            "acted on at once."
        )
    return Page(
        title="service interval",
        decision=decision,
        reasons=reasons,
        tone="good" if advice.has_interval and not advice.warnings else "warning",
        warnings=[*advice.warnings, *set_aside_lines(records.set_aside if records else ())],
        figures=[
            KeyFigure(name, best, "".join(f"at present: {text}" for text in present))
            for name, best, *present in summary.advice_rows(advice)
            if name
        ],
        sections=[
            Section(
                "What each interval gives",
                [*summary.advice_details(advice), *interval_plots(advice), *check_plots(advice)],
            ),
            Section("The life behind it", behind),
        ],
        assumptions=assumptions,
    )


def _parameters(law: LifeLaw) -> list[tuple[str, float]]:
    return list(asdict(law).items()) if is_dataclass(law) else []


def _marks(advice: Advice) -> list[Mark]:
    marks = [Mark("best", x=float(advice.best.interval))] if advice.has_interval else []
    if advice.present is not None:
        marks.append(Mark("at present", x=float(advice.present.interval)))
    return marks


def check_plots(advice: Advice, suffix: str = "") -> list[Plot]:
    """The model against its own records; none for a model that has no records."""
    if (outlook := outlook_in(advice)) is None:
        return []
    usage = np.linspace(0, outlook.check.up_to().usage, _CHECK_POINTS)
    _, expected, observed, _ = floats([outlook.check.up_to(each) for each in usage]).T
    low, high = poisson.interval(0.95, np.maximum(expected, 1e-9))
    both = [*usage, np.nan, *usage], [*low, np.nan, *high]
    return [
        Plot(
            "The model against the records" + suffix,
            Axis(advice.usage_name),
            Axis(f"{counted_noun(advice.source)}s past the limit by then"),
            [
                Series("expected", usage, expected),
                Series("observed", usage, observed, "steps"),
                Series("range of chance (95 %)", *both, "dashed", colour=5),
            ],
            _marks(advice),
            "Each counts only for as long as it was watched." + outlook.check.shortfall_words,
        )
    ]


def interval_plots(advice: Advice, suffix: str = "") -> list[Plot]:
    """K(τ) and C(τ), or the cost rate, with the optimum and the present schedule marked."""
    marks = _marks(advice)
    middle = float(advice.best.interval if advice.has_interval else advice.law.bulk[0])
    marked = [middle, *(mark.x for mark in marks if mark.x)]
    intervals = np.geomspace(
        min(middle / 5, 0.8 * min(marked)), max(1.6 * middle, 1.2 * max(marked)), 240
    )
    along = evaluate(advice.law, advice.policy, intervals)
    at_marks = evaluate(advice.law, advice.policy, floats(marked))
    x = Axis(f"interval, {advice.usage_name}")

    def plot(title: str, name: str, curve: Floats, shown: Floats, top: float | None) -> Plot:
        # The optimum is a shallow dip between steep sides; the sides are cut off to show it.
        losses, shown = (curve, shown) if top is None else (top - curve, top - shown)
        low, high = losses.min(), min(max(4 * losses.min(), 1.2 * shown.max()), losses.max())
        ends = floats([low - 0.06 * (high - low), high])
        first, last = sorted(ends if top is None else top - ends)
        y = Axis(name, limits=(first, last), number_format="" if name.startswith("cost") else "~%")
        return Plot(title + suffix, x, y, [Series("", intervals, curve)], marks)

    if (prices := prices_of(advice)) and (yearly := prices.yearly_usage):
        costs = yearly * floats(along.loss), yearly * floats(at_marks.loss)
        return [plot("Cost of a year", "cost for one vehicle", *costs, None)]
    if prices or not isinstance(advice.policy, Inspection):
        return [plot("Cost rate", "cost", floats(along.loss), floats(at_marks.loss), None)]
    return [
        plot("Availability", "K(τ)", floats(along.availability), floats(at_marks.availability), 1),
        plot("Cost share", "C(τ)", floats(along.cost_share), floats(at_marks.cost_share), None),
    ]
