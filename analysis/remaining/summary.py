"""Remaining lives as rows of text, which the terminal and the report both show."""

import math
from collections import Counter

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


def engine_rows(result: RemainingLives, mikhlin_sd: float | None) -> Rows:
    """With a header."""
    process, with_risk = result.process, result.engines[0].risk is not None
    tested, priced = process.back_test is not None, result.prices is not None
    rows: Rows = [
        (
            "Engine",
            f"Left ({process.usage_name})",
            "90 % bounds",
            *[f"Take out in ({process.usage_name})"] * priced,
            *["Fails before service"] * with_risk,
            *["Method"] * tested,
            "Mean",
            "Point estimate",
            "Mikhlin's 90 %",
            f"Last read ({process.usage_name})",
            process.value_name,
        )
    ]
    for each in result.engines:
        life = each.life
        rows.append(
            (
                each.name,
                "past the limit" if each.past_limit else number(life.median, 3),
                "due now" if each.past_limit else span(life.bounds),
                *[take_out_words(each)] * priced,
                *["–" if each.past_limit else chance(each.risk or 0)] * with_risk,
                *[_method(life)] * tested,
                number(life.mean, 3),
                number(life.point_estimate, 3),
                "–" if math.isnan(life.point_estimate) else span(mikhlin_bounds(life, mikhlin_sd)),
                number(life.usage[-1], 6),
                number(life.value[-1], 5),
            )
        )
    return rows


def _method(life: RemainingLife) -> str:
    return life.method + f", {percent(life.point_weight, 2)} point" * (life.method == "blend")


def notes(result: RemainingLives) -> list[str]:
    found = [*back_test_lines(result), *assumptions(result.process), *result.notes]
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
    usage, widened = result.process.usage_name, f", so they are {test.widening:.1f} times as wide"
    return [
        f"In a back-test of {len(test.truth)} trials on {counted(test.engines, 'engine')}, the "
        f"forecast erred by {number(test.forecast_rms, 3)} {usage} (RMS), and the point estimate "
        f"by {number(test.point_rms, 3)}. The 90 % bounds held "
        f"{percent(test.within_bounds, 2)} of the time{widened * (test.widening > 1)}.",
        f"Used, by the trials most like each engine: {', '.join(methods)}.",
    ]


def assumptions(process: WearProcess) -> list[str]:
    scatter = process.scatter
    noise = f"gauge noise of {number(scatter.noise_sd, 3)}"
    if scatter.sigma == 0:
        strays = f"Readings stray from an engine's curve by {noise}, which cannot fail an engine."
    else:
        strays = (
            f"The wear wanders around an engine's curve by σ = {number(scatter.sigma, 3)}, with a "
            f"correlation time of {number(scatter.correlation_time, 3)} {process.usage_name}"
            f"{f', and is read with {noise}' * (scatter.noise_sd > 0.01 * scatter.sigma)}."
        )
    steps = (
        f"The wear comes in random steps, as a gamma process of scale {number(scatter.step, 3)}."
    )
    return [
        f"Lives count from each engine's last reading to a limit of {number(process.limit)}.",
        strays,
        *[steps] * (scatter.step > 0),
    ]
