"""The report of a life fit."""

from collections.abc import Sequence

import numpy as np

from revmeter.analysis.core.arrays import evenly, floats
from revmeter.analysis.life import LifeFit
from revmeter.analysis.life.families import FAMILIES
from revmeter.analysis.life.repairs.summary import TrendSummary
from revmeter.analysis.life.sample import Sample
from revmeter.analysis.life.summary import LifeSummary, life_text
from revmeter.analysis.life.unfailed import LifeBound
from revmeter.formats.fleet.ledger import set_aside_lines
from revmeter.formats.fleet.wording import number, span

from .page import Block, KeyFigure, Page, Section, Table
from .plot import Axis, Plot, Series

_MOST_POINTS = 500
_PAPER_PERCENTS = 0.0001, 0.001, 0.01, 0.1, 1, 5, 10, 25, 50, 75, 90, 99, 99.99


def life_page(
    fit: LifeFit,
    *,
    at: Sequence[float] = (),
    gamma_percent: float | None = None,
    usage_per_hour: float = 1.0,
) -> Page:
    """`at` lists usages at which to give the indices; `gamma_percent` is a share still working."""
    return summary_page(LifeSummary(fit, at, gamma_percent, usage_per_hour))


def summary_page(summary: LifeSummary) -> Page:
    if summary.trend_instead:
        return _trend_page(summary, summary.trend_instead)
    fit, usage = summary.fit, summary.fit.usage_name
    law: list[Block] = [_probability_plot(fit), _hazard_plot(fit), Table.of(summary.estimate_rows)]
    if summary.at:
        law.append(Table.of(summary.index_rows))
    checks: list[Block] = [Table((), summary.check_rows)]
    if fit.sample:
        checks.append(_histogram(fit, fit.sample))
    if summary.trend and summary.trend.trend.direction:
        checks.append(_repairs_plot(summary.trend))
    return Page(
        title="life data",
        decision=summary.sentence,
        reasons=summary.reasons,
        tone="neutral" if fit.sufficient else "warning",
        warnings=[*fit.warnings, *set_aside_lines(fit.data.set_aside)],
        figures=[
            *(
                KeyFigure(f"{name} life", life_text(life, usage), f"95 %: {span(bounds)}")
                for name, (life, bounds) in list(summary.lives.items())[:2]
            ),
            KeyFigure("Mean life", life_text(fit.mean_life, usage)),
        ],
        sections=[Section("The law", law), Section("Does it fit?", checks), *_parts(summary)],
        assumptions=[
            *summary.notes,
            "The units fail independently, by one law, and none was withdrawn because it was "
            "about to fail. The likelihood-ratio bounds hold if the law is the right one.",
        ],
    )


def _parts(summary: LifeSummary) -> list[Section]:
    tables = {"Groups that differ": summary.split_rows, "Modes of failure": summary.mode_rows}
    return [Section(title, [Table.of(rows)]) for title, rows in tables.items() if rows[1:]]


def _trend_page(summary: LifeSummary, trend: TrendSummary) -> Page:
    """For a repair log whose gaps are no lives."""
    process = trend.trend.process
    tables = Table.of(summary.estimate_rows), Table((), summary.check_rows)
    return Page(
        title="life data",
        decision=summary.sentence,
        reasons=summary.reasons,
        tone="warning",
        warnings=[*summary.warnings, *set_aside_lines(summary.fit.data.set_aside)],
        figures=[
            KeyFigure("Power-law beta", number(process.beta), f"95 %: {span(process.beta_bounds)}")
        ],
        sections=[Section("The trend", [_repairs_plot(trend), *tables]), *_parts(summary)],
        assumptions=[*summary.notes, "Every machine follows the same power law of its age."],
    )


def _repairs_plot(summary: TrendSummary) -> Plot:
    process = summary.trend.process
    history = process.history
    ages = np.sort(history.end[history.repaired])
    watched = np.sort(history.start).searchsorted(ages) - np.sort(history.end).searchsorted(ages)
    along, drawn = (
        np.linspace(history.start.min(), process.oldest, 121),
        evenly(len(ages), _MOST_POINTS),
    )
    fitted = (along / process.scale) ** process.beta
    return Plot(
        "Repairs of a machine, by its age",
        Axis(summary.usage_name),
        Axis("repairs so far"),
        [
            Series("repairs", ages[drawn], np.cumsum(1 / watched)[drawn], "points"),
            Series("power law", along, fitted - fitted[0]),
        ],
        caption="The mean over the machines watched at each age. With no trend it runs straight.",
    )


def bound_page(bound: LifeBound) -> Page:
    """For units of which none has failed."""
    data, usage = bound.data, bound.data.usage_name
    ages = np.linspace(0, 1.5 * data.lower.max(), 121)
    plot = Plot(
        "The most that may have failed, at 95 % confidence",
        Axis(usage),
        Axis("share failed (%)"),
        [
            Series(
                f"shape {shape:g}",
                ages,
                100 * law.failure_probability(ages),
                "line" if shape == bound.shape else "dashed",
            )
            for shape, law in bound.by_shape.items()
        ],
        caption="The shape matters least near the ages that the units have reached.",
    )
    tables = [Table.of(rows) for rows in (bound.shape_rows, bound.index_rows) if rows[1:]]
    return Page(
        title="life data",
        decision=bound.sentence,
        reasons=bound.reasons,
        tone="warning",
        warnings=[*bound.warnings, *set_aside_lines(data.set_aside)],
        figures=[
            KeyFigure(f"{name} life, at least", f"{number(life)} {usage}", f"shape {bound.shape:g}")
            for name, life in list(bound.lives.items())[:2]
        ],
        sections=[Section("Lower bounds", [plot, *tables])],
        assumptions=[*data.notes, "The units fail independently, by one Weibull law."],
    )


def _probability_plot(fit: LifeFit) -> Plot:
    # A defective share is drawn on plain Weibull paper, where it levels off.
    paper = FAMILIES["weibull"] if "share" in fit.parameters else fit.family
    ranks, score = fit.ranks, paper.standard.score
    drawn = evenly(len(ranks.usage), _MOST_POINTS)
    seen = ranks.failure_probability[drawn]
    ends = score(floats([min(seen[0] / 2, 0.05), max((1 + seen[-1]) / 2, 0.6)]))
    shares = -np.expm1(-np.geomspace(1e-9, 20, 200))
    shares = shares[(score(shares) >= ends[0]) & (score(shares) <= ends[1])]
    if "share" in fit.parameters:
        ages = np.geomspace(ranks.usage[0] / 2, max(fit.data.lower.max(), ranks.usage[-1]), 120)
        failed = [
            fit.law.failure_probability(ages),
            *(1 - floats(list(map(fit.survival_bounds, ages))).T),
        ]
        heights, above, below = score(np.clip(failed, 1e-9, 1 - 1e-9))
        fitted = low = high = ages
    else:
        low, high = floats([fit.life_bounds(share) for share in shares]).T
        fitted = fit.law.quantile(shares)
        heights = above = below = score(shares)
    return Plot(
        f"Probability plot, on {paper.title} paper",
        _usage_axis(fit, low.min(), high.max()),
        Axis(
            "share failed",
            ticks={float(score(floats(p / 100))): f"{p:g} %" for p in _PAPER_PERCENTS},
        ),
        [
            Series("failures", ranks.usage[drawn], score(seen), "points"),
            Series("fit", fitted, heights),
            Series("95 % bounds", [*low, np.nan, *high], [*above, np.nan, *below], "dashed", 4),
        ],
        caption="Failures stand at Johnson's ranks; one inside an interval stands at its end."
        + " A unit that entered late counts only from then on." * (fit.data.entry is not None),
    )


def _usage_axis(fit: LifeFit, least: float, most: float) -> Axis:
    """Over about a decade, plotly's own logarithmic ticks would run into one another."""
    if not (fit.family.logarithmic and 5 * least < most < 200 * least):
        return Axis(fit.usage_name, log=fit.family.logarithmic)
    decades = 10.0 ** (np.floor(np.log10(least)) + np.arange(4))
    ticks = {tick: number(tick) for tick in np.outer(decades, [1, 2, 5]).ravel().tolist()}
    return Axis(fit.usage_name, log=True, ticks=ticks)


def _hazard_plot(fit: LifeFit) -> Plot:
    usage = np.linspace(0, min(float(fit.law.quantile(0.99)), 1.5 * fit.data.worked.max()), 161)[1:]
    series = [Series("fit", usage, fit.law.density(usage) / fit.law.survival(usage), colour=1)]
    return Plot(
        "Hazard",
        Axis(fit.usage_name),
        Axis(f"hazard (1/{fit.usage_name})"),
        series,
        caption="Only a rising hazard makes it worth replacing a unit before it fails.",
    )


def _histogram(fit: LifeFit, sample: Sample) -> Plot:
    edges, width = sample.bin_edges, float(np.diff(sample.bin_edges).mean())
    usage = np.linspace(edges[0], edges[-1], 120)
    return Plot(
        "Histogram",
        Axis(fit.usage_name),
        Axis("failures"),
        [
            Series("failures", (edges[:-1] + edges[1:]) / 2, sample.bin_counts, "bars"),
            Series("fit", usage, fit.data.units * width * fit.law.density(usage)),
        ],
        caption="The number of bins follows Sturges's rule.",
    )
