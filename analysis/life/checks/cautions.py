"""What the checks found, as warnings."""

from revmeter.formats.fleet.wording import number, percent, some

from ..repairs.trend import Trend
from .spline_test import SplineTest
from .split import Split


def p_value(p: float) -> str:
    return "p < 0.0001" if p < 1e-4 else f"p = {number(p, 2)}"


def of_misfit(test: SplineTest, law_title: str, usage_name: str) -> str:
    return (
        f"The {law_title} law does not fit these lives ({p_value(test.p)}): it has "
        f"{percent(test.law_failed, 2)} failed by {number(test.usage, 3)} {usage_name}, and the "
        f"records about {percent(test.spline_failed, 2)}. Try another --law, or fit each mode "
        "(--mode) or group (--where) apart."
    )


def of_split(split: Split, usage_name: str) -> str:
    lives = some(
        f"{number(each.b10_life, 3)} {usage_name} for {each.label}"
        for each in split.labels
        if each.parameters
    )
    if unfailed := some(each.label for each in split.labels if not each.failures):
        lives += f"; none has failed for {unfailed}"
    return (
        f"Column {split.column!r} parts the fleet ({p_value(split.p)}), so one law for all "
        f"misleads. The B10 life is {lives}. Fit each apart, as with "
        f'--where "{split.column}={split.labels[0].label}".'
    )


def of_trend(trend: Trend, *, renews: bool) -> str:
    if not renews:
        return (
            f"Repairs come ever {trend.direction} with age, so a repair does not make a machine "
            "new, and a law of the gaps between repairs forecasts nothing."
        )
    if trend.faster_if_from_new:
        return (
            "If the log began when the machines were new, repairs come ever faster with age, and "
            "the law is too hopeful. Give --from-new if it did, and --from-first if it did not."
        )
    if not trend.direction:
        return (
            f"Repairs may be coming faster with age (Laplace {trend.laplace:.2f}), though bursts "
            "could also explain it. If they are, the law is too hopeful. Fit again later."
        )
    return (
        f"A vehicle's later lives are shorter than its earlier ones ({p_value(trend.p)}). The law "
        f"pools them, so it is too long for the units now in service."
    )
