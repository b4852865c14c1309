"""The JSON of `life`."""

from collections.abc import Callable

from revmeter.analysis.life.summary import LifeSummary
from revmeter.analysis.life.unfailed import LifeBound

from .keys import LEFT_OUT, NOTES, SET_ASIDE, WARNINGS, Key, Keys

_QUANTILES = {
    "B10": "The usage by which a tenth fail; null if so many never do",
    "Median": "The usage by which half fail",
    "Gamma": "Only with `--gamma`: the life that this percentage reach",
}


def _estimates(name: str) -> Keys[LifeSummary]:
    def part(index: int) -> Callable[[LifeSummary], object]:
        return lambda summary: lives[name][index] if name in (lives := summary.lives) else LEFT_OUT

    key = f"{name.lower()}_life"
    return Key(key, _QUANTILES[name], part(0)), Key(f"{key}_bounds", "Its 95 % bounds", part(1))


def _trend(summary: LifeSummary) -> object:
    if not (trend := summary.fit.trend):
        return None
    return {
        "direction": trend.direction,
        "p": trend.p,
        "laplace": trend.laplace,
        "beta": trend.process.beta,
        "beta_bounds": trend.process.beta_bounds,
        "scale": trend.process.scale,
    }


LIFE: Keys[LifeSummary] = (
    Key("law", "The law fitted", lambda summary: summary.fit.family.name),
    Key(
        "parameters parameter_bounds",
        "With 95 % bounds: `shape` and `scale`, `mu` and `sigma`, `scale` alone, or a defective "
        "`share` beside the first two",
        of=lambda summary: summary.fit,
    ),
    Key("parameters_by_law aic", "Of each law that was tried", of=lambda summary: summary.fit),
    Key("log_likelihood", "Of the law fitted", of=lambda summary: summary.fit),
    Key("units failures yearly_usage", "What was read", of=lambda summary: summary.fit.data),
    Key("usage", "The unit of the lives", lambda summary: summary.fit.data.usage_name),
    *(key for name in _QUANTILES for key in _estimates(name)),
    Key("mean_life", "Null where some units never fail", of=lambda summary: summary.fit),
    Key(
        "mtbf mean_repair_h availability utilisation",
        "As observed. The middle two need `--repair`, and the last `--service`.",
        of=lambda summary: summary.operation,
    ),
    Key(
        "at",
        "For each `--at`: `usage`, `survival`, `density`, `hazard` and `failure_flow`",
        lambda summary: summary.indices,
    ),
    Key("ranks sample", "Adjusted ranks; a complete sample's moments and bins", of=lambda s: s.fit),
    Key("spline_test chi_square kolmogorov", "Tests of fit, each with `p`", of=lambda s: s.fit),
    Key("split", "A `column` whose `labels` have different laws", of=lambda summary: summary.fit),
    Key("modes", "Each mode's `failures`, `shape` and `b10_life`", of=lambda summary: summary.fit),
    Key("trend", "In a repair log: its `direction`, `p`, and the power law's `beta`", _trend),
    Key("renews sufficient", "Whether repairs renew, and the data suffice", of=lambda s: s.fit),
    Key("overhaul", "With both costs: the `age` at which one pays, with `age_bounds`"),
    Key(WARNINGS.names, WARNINGS.meaning, of=lambda summary: summary.fit),
    NOTES,
    Key(SET_ASIDE.names, SET_ASIDE.meaning, of=lambda summary: summary.fit.data),
)


def _lower_bounds(name: str) -> Keys[LifeBound]:
    def bounds(bound: LifeBound) -> object:
        return (bound.lives[name], None) if name in bound.lives else LEFT_OUT

    key = f"{name.lower()}_life"
    return (
        Key(key, "Null", lambda bound: None if name in bound.lives else LEFT_OUT),
        Key(f"{key}_bounds", "The 95 % lower bound, and null", bounds),
    )


NO_FAILURE: Keys[LifeBound] = (
    Key("law", "`weibull`", lambda _: "weibull"),
    Key("parameters", "The `shape` taken", lambda bound: {"shape": bound.shape, "scale": None}),
    Key(
        "parameter_bounds",
        "The least `scale`",
        lambda bound: {"shape": (bound.shape,) * 2, "scale": (bound.law.scale, None)},
    ),
    Key("units failures yearly_usage notes set_aside", "As above", of=lambda bound: bound.data),
    Key("usage", "As above", lambda bound: bound.data.usage_name),
    *(key for name in _QUANTILES for key in _lower_bounds(name)),
    Key("mean_life", "Null", lambda _: None),
    Key(
        "lower_bounds",
        "The least `scale` and `b10_life` for each `shape`",
        lambda bound: [
            {"shape": shape, "scale": law.scale, "b10_life": float(law.quantile(0.1))}
            for shape, law in bound.by_shape.items()
        ],
    ),
    Key(
        "at",
        "For each `--at`: `usage` and `survival_bounds`",
        lambda bound: [
            {"usage": at, "survival": None, "survival_bounds": (float(bound.law.survival(at)), 1)}
            for at in bound.at
        ],
    ),
    Key("sufficient", "False", lambda _: False),
    WARNINGS,
)
