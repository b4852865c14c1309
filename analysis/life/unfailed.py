"""What can be said of life while nothing has failed: a lower bound, for a known Weibull shape."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from revmeter.formats.errors import InputError
from revmeter.formats.fleet.wording import Rows, number, percent

from ..core.arrays import one_of, require, require_positive
from ..laws.textbook import Weibull
from .data import LifeData
from .families import FAMILIES, weibull_of_shape
from .summary import named_shares

ONE_SIDED_CONFIDENCE = 0.95
USUAL_SHAPE = 2.0
OTHER_SHAPES = 1.0, 1.5, 2.0, 3.0, 4.0


def least_law(data: LifeData, shape: float) -> Weibull:
    """The law under which all these units had a 5 % chance of lasting as they have."""
    longest = data.lower.max()
    require("the usage of some unit", longest, (data.lower > data.entered).any(), "above its start")
    exposure = data.count @ ((data.lower / longest) ** shape - (data.entered / longest) ** shape)
    return Weibull(
        shape, float(longest * (exposure / -np.log1p(-ONE_SIDED_CONFIDENCE)) ** (1 / shape))
    )


@dataclass(frozen=True)
class LifeBound:
    """The lives of `law` are lower bounds. `at` and `gamma_percent` are as in `LifeSummary`."""

    data: LifeData
    given_shape: float | None = None
    at: Sequence[float] = ()
    gamma_percent: float | None = None

    def __post_init__(self) -> None:
        weibull_of_shape(self.shape)
        require_positive("a usage", self.at)
        require("the failures", self.data.failures, not self.data.failures, "none for this bound")
        self.lives  # noqa: B018  (refuses bad input at once)

    @property
    def shape(self) -> float:
        return USUAL_SHAPE if self.given_shape is None else self.given_shape

    @cached_property
    def law(self) -> Weibull:
        return least_law(self.data, self.shape)

    @cached_property
    def by_shape(self) -> dict[float, Weibull]:
        return {each: least_law(self.data, each) for each in sorted({self.shape, *OTHER_SHAPES})}

    @cached_property
    def lives(self) -> dict[str, float]:
        shares = named_shares(self.gamma_percent)
        return {name: float(self.law.quantile(share)) for name, share in shares.items()}

    @property
    def sentence(self) -> str:
        return (
            f"No unit has failed yet. Nine in ten should last at least {number(self.lives['B10'])} "
            f"{self.data.usage_name} (95 % confidence, for a Weibull shape of {self.shape:g})."
        )

    @property
    def reasons(self) -> list[str]:
        return [
            f"The {self.data.units:.12g} units have run up to {number(self.data.lower.max())} "
            f"{self.data.usage_name}. With no failure there is no estimate, and no upper bound."
        ]

    @property
    def warnings(self) -> tuple[str, ...]:
        assumed = (
            f"The shape of {USUAL_SHAPE:g} is assumed, as for mild wear; the data cannot tell it. "
            "Give that of similar parts with --shape."
        )
        return (*self.data.doubts, assumed) if self.given_shape is None else self.data.doubts

    @property
    def shape_rows(self) -> Rows:
        usage, shares = self.data.usage_name, named_shares(self.gamma_percent)
        titles = (f"{self.gamma_percent:g}-percent" if n == "Gamma" else n for n in shares)
        rows: Rows = [
            ("Shape", f"Scale at least ({usage})", *(f"{t} life at least" for t in titles))
        ]
        for shape, law in self.by_shape.items():
            lives = (number(float(law.quantile(share))) for share in shares.values())
            name = f"{shape:g} (taken)" if shape == self.shape else f"{shape:g}"
            rows.append((name, number(float(law.scale)), *lives))
        return rows

    @property
    def index_rows(self) -> Rows:
        rows = [(number(at, 7), percent(float(self.law.survival(at)))) for at in self.at]
        return [(f"At ({self.data.usage_name})", "Still working, at least"), *rows]


def shape_for_bound(law: str | None, shape: float | None) -> float | None:
    """The shape that the user has given, or that the law stands for."""
    chosen = one_of("the law", law or "auto", ("auto", *FAMILIES))
    if chosen == "exponential" and shape is None:
        return 1.0
    if chosen not in ("auto", "weibull"):
        raise InputError(
            "no unit has failed, so life has only a bound, by the Weibull law (--shape)"
        )
    return shape
