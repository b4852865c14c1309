"""Plots of wear and of life, and the report of a fit."""

import numpy as np
from scipy import special

from revmeter.analysis.core.arrays import evenly
from revmeter.analysis.fitting import summary
from revmeter.analysis.fitting.wear_fit import WearFit
from revmeter.analysis.laws.life_law import LifeLaw
from revmeter.formats.fleet.ledger import set_aside_lines
from revmeter.formats.fleet.wording import counted, number, span

from .page import KeyFigure, Page, Section, Table
from .plot import Axis, Mark, Plot, Series

MODEL_ASSUMPTION = (
    "Each engine follows the same kind of curve with its own coefficients, and has failed once it "
    "reaches the limit."
)
MOST_PATHS = 100
_MOST_READINGS_PER_PATH = 200
_MOST_POINTS = 1000


def fit_page(fit: WearFit) -> Page:
    usage = fit.readings.usage_name
    lives = ("Median life", fit.median_life, 0.5), ("B10 life", fit.b10_life, 0.1)
    return Page(
        title="wear fit",
        decision=summary.fit_sentence(fit),
        reasons=summary.fit_reasons(fit),
        tone="neutral" if fit.adequacy.sufficient else "warning",
        warnings=[*fit.warnings, *set_aside_lines(fit.readings.set_aside)],
        figures=[
            *(
                KeyFigure(name, f"{number(life)} {usage}", f"95 %: {span(fit.life_bounds(share))}")
                for name, life, share in lives
            ),
            KeyFigure("Adequacy η", f"{fit.adequacy.eta:.2f}", "1 is ideal"),
        ],
        sections=[
            Section("Wear and life", [paths_plot(fit), life_plot(fit.life, usage, fit)]),
            Section("The model", [*model_tables(fit), _rates_plot(fit)]),
        ],
        assumptions=[*fit.notes, MODEL_ASSUMPTION],
    )


def model_tables(fit: WearFit) -> list[Table]:
    coefficients = summary.coefficient_rows(fit, fit.readings.usage_name)
    return [Table((), summary.fit_rows(fit)), Table.of(coefficients)]


def paths_plot(fit: WearFit, title: str = "Wear paths") -> Plot:
    readings, total = fit.readings, len(fit.readings.counts)
    usage, value, labels = [], [], []
    for path in evenly(total, MOST_PATHS):
        rows = readings.first[path] + evenly(readings.counts[path], _MOST_READINGS_PER_PATH)
        usage += [*readings.usage[rows], np.nan]
        value += [*readings.value[rows], np.nan]
        labels += [readings.units[path]] * (len(rows) + 1)
    reach, joined = readings.usage.max(), np.median(readings.counts) > 1
    along = np.linspace(0, min(1.05 * fit.median_life, 20 * reach), 100)
    return Plot(
        title,
        Axis(readings.usage_name),
        Axis(readings.value_name),
        [
            Series("readings", usage, value, "faint" if joined else "points", labels=labels),
            Series("mean engine", along, fit.model.mean_path(along)),
        ],
        [Mark("limit", y=float(fit.model.limit))],
        f"{MOST_PATHS} of {counted(total, 'path')} are drawn." if total > MOST_PATHS else "",
    )


def life_plot(law: LifeLaw, usage_name: str, fit: WearFit | None = None) -> Plot:
    typical = float(law.bulk[0])
    usage = np.linspace(0, min(1.1 * float(law.quantile(0.99)), 4 * typical), 160)
    series = [Series("estimate", usage, law.survival(usage))]
    if fit is not None:
        coarse = usage[::3]
        band = np.quantile(fit.resampled_life.survival(coarse[:, None]), [0.025, 0.975], axis=1)
        there_and_back = [*coarse, np.nan, *coarse], [*band[0], np.nan, *band[1]]
        series.append(Series("95 % bounds", *there_and_back, "dashed", colour=5))
    share = Axis("share still within the limit", number_format=".0%", limits=(-0.02, 1.02))
    return Plot("Life", Axis(usage_name), share, series)


def _rates_plot(fit: WearFit) -> Plot:
    own = fit.path_coefficients["rate"]
    paths = np.argsort(own)[: np.count_nonzero(~np.isnan(own))]
    ranks = evenly(len(paths), _MOST_POINTS)
    scores = special.ndtri((ranks + 0.625) / (len(paths) + 0.25))
    labels = [fit.readings.units[path] for path in paths[ranks]]
    return Plot(
        "Do the engines' rates follow their law?",
        Axis("normal score"),
        Axis("rate"),
        [
            Series("engines", scores, own[paths[ranks]], "points", labels=labels),
            Series(f"{fit.model.rate.law} law", scores, fit.model.rate.at_score(scores)),
        ],
        caption="Noise spreads the engines' own estimates a little wider than their law.",
    )
