"""The report of a life fit."""

from collections.abc import Sequence

import numpy as np

from revmeter.analysis.core.arrays import evenly, floats
from revmeter.analysis.life import LifeFit
from revmeter.analysis.life.sample import Sample
from revmeter.analysis.life.summary import LifeSummary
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
    summary, usage = LifeSummary(fit, at, gamma_percent, usage_per_hour), fit.usage_name
    law: list[Block] = [_probability_plot(fit), _hazard_plot(fit), Table.of(summary.estimate_rows)]
    if summary.at:
        law.append(Table.of(summary.index_rows))
    checks: list[Block] = [Table((), summary.check_rows)]
    if fit.sample:
        checks.append(_histogram(fit, fit.sample))
    return Page(
        title="life data",
        decision=summary.sentence,
        reasons=summary.reasons,
        tone="neutral" if fit.sufficient else "warning",
        warnings=[*fit.warnings, *set_aside_lines(fit.data.set_aside)],
        figures=[
            *(
                KeyFigure(f"{name} life", f"{number(life)} {usage}", f"95 %: {span(bounds)}")
                for name, (life, bounds) in list(summary.lives.items())[:2]
            ),
            KeyFigure("Mean life", f"{number(fit.mean_life)} {usage}"),
        ],
        sections=[Section("The law", law), Section("Does it fit?", checks)],
        assumptions=[
            *summary.notes,
            "The units fail independently, by one law, and none was withdrawn because it was "
            "about to fail. The likelihood-ratio bounds hold if the law is the right one.",
        ],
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
    ranks, score = fit.ranks, fit.family.standard.score
    drawn = evenly(len(ranks.usage), _MOST_POINTS)
    seen = ranks.failure_probability[drawn]
    ends = score(floats([min(seen[0] / 2, 0.05), max((1 + seen[-1]) / 2, 0.6)]))
    shares = -np.expm1(-np.geomspace(1e-9, 20, 200))
    shares = shares[(score(shares) >= ends[0]) & (score(shares) <= ends[1])]
    low, high = floats([fit.life_bounds(share) for share in shares]).T
    heights = score(shares)
    return Plot(
        f"Probability plot, on {fit.family.title} paper",
        _usage_axis(fit, low.min(), high.max()),
        Axis(
            "share failed",
            ticks={float(score(floats(p / 100))): f"{p:g} %" for p in _PAPER_PERCENTS},
        ),
        [
            Series("failures", ranks.usage[drawn], score(seen), "points"),
            Series("fit", fit.law.quantile(shares), heights),
            Series("95 % bounds", [*low, np.nan, *high], [*heights, np.nan, *heights], "dashed", 4),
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
