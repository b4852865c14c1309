"""Remaining lives as rows of text, which the terminal and the report both show."""

import math
from collections import Counter
from collections.abc import Iterator

from revmeter.formats.fleet.wording import Rows, counted, number, percent, some, span

from .blend import CONFIDENCE, LEAST_ENGINES
from .fleet import EngineForecast, RemainingLives
from .forecast import RemainingLife
from .process import WearProcess

# The risk from which an engine is singled out.
NOTABLE_RISK = 0.05


def sentence(result: RemainingLives) -> str:
    first, usage = result.engines[0], result.process.usage_name
    life, subject = first.life, first.name
    if len(result.engines) > 1:
        subject = f"The most urgent engine, {first.name},"
    if first.past_limit:
        return (
            f"{subject} has reached the limit, and is due now: it last read "
            f"{number(life.value[-1], 5)}, against {number(result.process.limit, 5)}."
        )
    if life.median == 0:
        return f"{subject} has {'' if life.bounds[1] == 0 else 'probably '}reached the limit."
    if math.isinf(life.median):
        return f"{subject} will probably never reach the limit."
    return (
        f"{subject} has about {number(life.median, 3)} {usage} left "
        f"(90 % bounds: {span(life.bounds)})."
    )


def reasons(result: RemainingLives) -> list[str]:
    others = some(each.name for each in result.engines[1:] if each.past_limit)
    past = [f"Also past the limit, and due now: {others}."] if others else []
    return [*past, *_risk_sentences(result), *_take_out_sentences(result)]


def _take_out_sentences(result: RemainingLives) -> list[str]:
    timed = [(e.take_out, e.name) for e in result.engines if e.take_out and not e.past_limit]
    if not timed:
        return []
    (ahead, risk), name = min(timed)
    if math.isinf(ahead):
        return ["At these prices it does not pay to take out an engine before it fails."]
    usage = result.process.usage_name
    when = f"{number(ahead, 3)} {usage} after its last reading" if ahead else "now"
    alone = len(result.engines) == 1
    lead = "It is cheapest to take it out" if alone else f"By cost, {name} is the next to take out:"
    return [f"{lead} {when}, at a risk of {chance(risk)}."]


def take_out_words(engine: EngineForecast) -> str:
    if engine.take_out is None:
        return "–"
    ahead = engine.take_out.ahead
    return "now" if ahead == 0 else "at failure" if math.isinf(ahead) else number(ahead, 3)


def _risk_sentences(result: RemainingLives) -> list[str]:
    if len(result.engines) == 1 and result.engines[0].past_limit:
        return []
    risks = [1 if e.past_limit else e.risk for e in result.engines if e.risk is not None]
    if len(risks) < 2:
        return [f"Its chance of failing before the next service is {chance(r)}." for r in risks]
    return [
        f"{sum(risk >= NOTABLE_RISK for risk in risks)} of {len(risks)} engines have a chance of "
        f"{percent(NOTABLE_RISK)} or more of failing before the next service; expect "
        f"{sum(risks):.1f} to fail."
    ]


def chance(risk: float) -> str:
    """The model's far tails are not worth their digits."""
    if 0.001 <= risk <= 0.999:
        return percent(risk, 2)
    return f"under {percent(0.001)}" if risk < 0.5 else f"over {percent(0.999, 1)}"


def mikhlin_bounds(life: RemainingLife, sd: float | None) -> tuple[float, float]:
    low, high = (life.mikhlin_quantile((1 + side * CONFIDENCE) / 2, sd=sd) for side in (-1, 1))
    return low, high


def engine_rows(result: RemainingLives, mikhlin_sd: float | None, *, details: bool = True) -> Rows:
    """With a header. The `details` are the method used, the mean and the sources' baselines."""
    rows = [list(_cells(each, result, mikhlin_sd, details)) for each in result.engines]
    return [tuple(title for title, _ in rows[0]), *(tuple(text for _, text in r) for r in rows)]


def _cells(
    engine: EngineForecast, result: RemainingLives, mikhlin_sd: float | None, details: bool
) -> Iterator[tuple[str, str]]:
    """Each column's title, and this engine's text in it."""
    life, past, usage = engine.life, engine.past_limit, result.process.usage_name
    yield "Engine", engine.name
    yield f"Left ({usage})", "past the limit" if past else number(life.median, 3)
    yield "90 % bounds", "due now" if past else span(life.bounds)
    if result.prices is not None:
        yield f"Take out in ({usage})", take_out_words(engine)
    if engine.risk is not None:
        yield "Fails before service", "–" if past else chance(engine.risk)
    if details:
        if result.process.back_test is not None:
            yield "Method", _method(life)
        yield "Mean", number(life.mean, 3)
        yield "Point estimate", number(life.point_estimate, 3)
        unknown = math.isnan(life.point_estimate)
        yield "Mikhlin's 90 %", "–" if unknown else span(mikhlin_bounds(life, mikhlin_sd))
    yield f"Last read ({usage})", number(life.usage[-1], 6)
    yield result.process.value_name, number(life.value[-1], 5)


def _method(life: RemainingLife) -> str:
    if life.method == "blend":
        return f"blend, {percent(life.point_weight, 2)} point"
    return life.method


def notes(result: RemainingLives, *, details: bool = True) -> list[str]:
    """The `details` are the back-test, the scatter, and how the prices were used."""
    process = result.process
    found = [f"Lives count from each engine's last reading to a limit of {number(process.limit)}."]
    found += result.notes
    if not details:
        return found
    found += [*back_test_lines(result), *_scatter_lines(process)]
    if prices := result.prices:
        found.append(
            f"Taking an engine out costs {number(prices.service)}, and a failure "
            f"{number(prices.failure)} more. The time given has the least cost for each unit of "
            "the engine's whole usage."
        )
    return found


def back_test_lines(result: RemainingLives) -> list[str]:
    """How each method did on the fleet's own paths, and which was used."""
    if (test := result.process.back_test) is None:
        return [
            "The forecast is used as it is: a back-test against the point estimate needs a wear "
            f"fit in which {LEAST_ENGINES} engines were read twice since they began to wear."
        ]
    used = Counter(each.life.method for each in result.engines)
    methods = (f"the {name} for {counted(count, 'engine')}" for name, count in used.most_common())
    usage = result.process.usage_name
    widened = f", so they are {test.widening:.1f} times as wide" if test.widening > 1 else ""
    return [
        f"In a back-test of {len(test.truth)} trials on {counted(test.engines, 'engine')}, the "
        f"forecast erred by {number(test.forecast_rms, 3)} {usage} (RMS), and the point estimate "
        f"by {number(test.point_rms, 3)}. The 90 % bounds held "
        f"{percent(test.within_bounds, 2)} of the time{widened}.",
        f"Used, by the trials most like each engine: {', '.join(methods)}.",
    ]


def _scatter_lines(process: WearProcess) -> Iterator[str]:
    scatter = process.scatter
    noise = f"gauge noise of {number(scatter.noise_sd, 3)}"
    if scatter.sigma == 0:
        yield f"Readings stray from an engine's curve by {noise}, which cannot fail an engine."
    else:
        noisy = f", and is read with {noise}" if scatter.noise_sd > 0.01 * scatter.sigma else ""
        yield (
            f"The wear wanders around an engine's curve by σ = {number(scatter.sigma, 3)}, with a "
            f"correlation time of {number(scatter.correlation_time, 3)} {process.usage_name}"
            f"{noisy}."
        )
    if scatter.step > 0:
        scale = number(scatter.step, 3)
        yield f"The wear comes in random steps, as a gamma process of scale {scale}."
