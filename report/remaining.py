"""The report of remaining lives."""

import numpy as np

from revmeter.analysis.core.arrays import floats
from revmeter.analysis.remaining import RemainingLives, summary
from revmeter.analysis.remaining.blend import BOUND_SCORE
from revmeter.analysis.remaining.fleet import EngineForecast
from revmeter.formats.fleet.ledger import set_aside_lines
from revmeter.formats.fleet.wording import number, span

from .page import Block, KeyFigure, Page, Section, Table, Tone
from .plot import Axis, Mark, Plot, Series

_MOST_DRAWN = 30


def remaining_page(result: RemainingLives, *, mikhlin_sd: float | None = None) -> Page:
    first, usage = result.engines[0], result.process.usage_name
    left = f"{number(first.life.median, 3)} {usage}"
    figures = [KeyFigure(f"Left for {first.name}", left, f"90 %: {span(first.life.bounds)}")]
    if first.past_limit:
        figures = [KeyFigure(first.name, "due now", "past the limit")]
    elif first.take_out:
        figures.append(KeyFigure(f"Take out in ({usage})", summary.take_out_words(first)))
    if first.risk is not None and not first.past_limit:
        service = f"in {number(first.next_service or 0)} {usage}"
        figures.append(KeyFigure("Fails before the service", summary.chance(first.risk), service))
    header, *rows = summary.engine_rows(result, mikhlin_sd)
    fleet: list[Block] = [Table(header, rows, tones=list(map(_tone, result.engines)))]
    if len(rows) > 1:
        fleet.insert(0, _fleet_plot(result))
    return Page(
        title="remaining life",
        decision=summary.sentence(result),
        reasons=summary.reasons(result),
        tone=_tone(first),
        warnings=[*result.warnings, *set_aside_lines(result.set_aside)],
        figures=figures,
        sections=[
            Section("The most urgent first" if len(rows) > 1 else "The estimates", fleet),
            Section(first.name, [_path_plot(first), _risk_plot(first)]),
        ],
        assumptions=summary.notes(result),
    )


def _tone(engine: EngineForecast) -> Tone:
    if engine.past_limit or engine.life.median == 0 or (engine.risk or 0) >= 0.5:
        return "bad"
    return "warning" if (engine.risk or 0) >= summary.NOTABLE_RISK else "neutral"


def _fleet_plot(result: RemainingLives) -> Plot:
    drawn = result.engines[:_MOST_DRAWN]
    names = {float(place): each.name[:16] for place, each in enumerate(drawn)}
    low, high = floats([each.life.bounds for each in drawn]).T
    medians = floats([each.life.median for each in drawn])
    medians[np.isinf(medians)] = np.nan
    past = [each.past_limit for each in drawn]
    low[past] = medians[past] = high[past] = 0
    series = [Series("median, 90 % bounds", list(names), medians, "points", bounds=(low, high))]
    if drawn[0].next_service is not None:
        services = [each.next_service or 0 for each in drawn]
        series.append(Series("next service", list(names), services, "dashed"))
    return Plot(
        "Remaining life",
        Axis("", ticks=names),
        Axis(result.process.usage_name),
        series,
        caption=f"The first {_MOST_DRAWN} are drawn." * (len(drawn) < len(result.engines)),
    )


def _reach(engine: EngineForecast) -> float:
    """How far beyond the last reading to draw."""
    typical = engine.life.process.typical_life
    farthest = max(engine.life.quantile(0.99), engine.next_service or 0, typical / 20)
    return min(1.1 * farthest, 3 * typical)


def _path_plot(engine: EngineForecast) -> Plot:
    life, process = engine.life, engine.life.process
    usage = np.linspace(0, life.usage[-1] + _reach(engine), 150)
    mean, sd = life.path(usage)
    half = BOUND_SCORE * sd
    band = [*usage, np.nan, *usage], [*(mean - half), np.nan, *(mean + half)]
    return Plot(
        "Wear so far, and to come",
        Axis(process.usage_name),
        Axis(process.value_name),
        [
            Series("readings", life.usage, life.value, "points"),
            Series("forecast", usage, mean),
            Series("90 % bounds", *band, "dashed", 4),
        ],
        [Mark("limit", y=process.limit)],
        caption="On the fitted curve, before the back-test." * (process.back_test is not None),
    )


def _risk_plot(engine: EngineForecast) -> Plot:
    ahead = np.linspace(0, _reach(engine), 200)
    marks = {"next service": engine.next_service, "point estimate": engine.life.point_estimate}
    if engine.take_out:
        marks["take out"] = engine.take_out.ahead
    return Plot(
        "Chance of having failed",
        Axis(f"{engine.life.process.usage_name} after the last reading"),
        Axis("chance", number_format=".0%", limits=(-0.02, 1.02)),
        [Series("", ahead, engine.life.failure_probability(ahead))],
        [Mark(label, x=x) for label, x in marks.items() if x is not None and x <= ahead[-1]],
    )
