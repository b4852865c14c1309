"""From times to failure to a life law, with bounds and tests."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from revmeter.formats.errors import InputError
from revmeter.formats.fleet.wording import number, percent

from ..core.arrays import Floats, floats, one_of, require
from ..fitting.coefficient_laws import SIGNIFICANCE
from ..laws.textbook import TextbookLaw
from . import contours, goodness, indices
from .data import LifeData
from .families import FAMILIES, Family, FamilyName, weibull_of_shape
from .likelihood import Peak, maximise
from .sample import Ranks, Sample, describe, johnson_ranks

LEAST_FAILURES = 5
# A normal law that puts more than this share of lives below 0 is no law of life.
_MOST_NEGATIVE = 0.01
_CLOSE_AIC = 2


@dataclass(frozen=True, kw_only=True, eq=False)
class LifeFit:
    """`law` is the life law. `aic` holds Akaike's criterion for each law that was tried.

    Bounds are 95 % likelihood-ratio bounds. `sample` and the two tests need a complete sample,
    and are None otherwise.
    """

    data: LifeData
    aic: Mapping[FamilyName, float]
    _peak: Peak
    _others: tuple[Peak, ...] = ()

    @property
    def family(self) -> Family:
        return self._peak.likelihood.family

    @property
    def usage_name(self) -> str:
        return self.data.usage_name

    @property
    def log_likelihood(self) -> float:
        return self._peak.height.value

    @cached_property
    def law(self) -> TextbookLaw:
        return _law(self._peak)

    @cached_property
    def resampled_life(self) -> TextbookLaw:
        """Laws that could have given these data, as the cases of one. Always the same."""
        points = contours.plausible_points(self._peak, np.random.default_rng(0))
        return self.family.law(*self._peak.likelihood.location_and_spread(points))

    @cached_property
    def parameters(self) -> dict[str, float]:
        return _parameters(self._peak)

    @property
    def parameters_by_law(self) -> dict[FamilyName, dict[str, float]]:
        """Of each law that was tried."""
        peaks = self._peak, *self._others
        return {peak.likelihood.family.name: _parameters(peak) for peak in peaks}

    @cached_property
    def parameter_bounds(self) -> dict[str, tuple[float, float]]:
        return {name: _ends(each) for name, each in self.family.parameters(*self._contour).items()}

    @property
    def b10_life(self) -> float:
        return float(self.law.quantile(0.1))

    @property
    def median_life(self) -> float:
        return float(self.law.quantile(0.5))

    @property
    def mean_life(self) -> float:
        return float(self.law.integral(np.inf))

    def life_bounds(self, probability: float) -> tuple[float, float]:
        """Bounds on the usage by which this share has failed."""
        require("a share", probability, 0 < probability < 1, "between 0 and 1")
        location, spread = self._contour
        score = self.family.standard.score(floats(probability))
        return _ends(self.family.usage(location + spread * score))

    def survival_bounds(self, usage: float) -> tuple[float, float]:
        return _ends(self.family.law(*self._contour).survival(usage))

    def indices_at(self, usage: float) -> indices.Indices:
        return indices.indices_at(self.law, usage)

    def operation(self, *, usage_per_hour: float = 1.0) -> indices.Operation:
        return indices.operation(self.data, usage_per_hour)

    @cached_property
    def ranks(self) -> Ranks:
        first = float(self.data.entered.min())
        return johnson_ranks(self.data, float(self.law.failure_probability(first)) if first else 0)

    @cached_property
    def sample(self) -> Sample | None:
        return describe(self.data)

    @cached_property
    def chi_square(self) -> goodness.ChiSquare | None:
        return goodness.chi_square(self.sample, self.law, self.family.size) if self.sample else None

    @cached_property
    def kolmogorov(self) -> goodness.Kolmogorov | None:
        return goodness.kolmogorov(self.data, self.law, self.family) if self.sample else None

    @property
    def sufficient(self) -> bool:
        """Until this holds, keep the maker's schedule."""
        return self.data.failures >= LEAST_FAILURES

    @cached_property
    def warnings(self) -> tuple[str, ...]:
        """What to know before acting on this fit."""
        found, title = list(self.data.doubts), self.family.title
        if not self.sufficient:
            found.append(
                f"The data are thin: with fewer than {LEAST_FAILURES} failures even the bounds are "
                "rough. Keep the maker's schedule until there are more."
            )
        if self.kolmogorov and self.kolmogorov.p < SIGNIFICANCE:
            p = number(self.kolmogorov.p, 2)
            found.append(f"Kolmogorov's test rejects the {title} law (p = {p}).")
        if (negative := float(self.law.failure_probability(0))) > _MOST_NEGATIVE:
            found.append(f"The normal law puts {percent(negative, 2)} of lives below 0.")
        if self.median_life > (longest := float(self.data.worked.max())):
            found.append(
                f"The median and mean lives lie beyond the longest time in the data, "
                f"{number(longest)}, so they rest on the shape of the {title} law."
            )
        if self.b10_life < (first := float(self.data.entered.min())):
            found.append(
                f"No unit was watched before an age of {number(first)}, so the B10 life rests on "
                f"the shape of the {title} law. Records of younger units would settle it."
            )
        return tuple(found)

    @property
    def rivals(self) -> tuple[FamilyName, ...]:
        """The other laws that fit about as well."""
        own = self.aic[self.family.name]
        close = [name for name, aic in self.aic.items() if aic < own + _CLOSE_AIC]
        return tuple(name for name in close if name != self.family.name)

    @cached_property
    def _contour(self) -> tuple[Floats, Floats]:
        return self._peak.likelihood.location_and_spread(contours.bounding_contour(self._peak))


def fit_life(
    data: LifeData, *, law: FamilyName | Literal["auto"] = "auto", shape: float | None = None
) -> LifeFit:
    """Fit a law by maximum likelihood. `auto` tries all four and takes the least AIC. With a
    `shape`, the law is Weibull's and only its scale is fitted."""
    chosen = one_of("the law", law, ("auto", *FAMILIES))
    if shape is not None:
        if chosen not in ("auto", "weibull"):
            raise InputError(f"a shape belongs to the Weibull law, not to the {chosen}")
        peaks = [maximise(weibull_of_shape(shape), data)]
    elif chosen == "auto":
        peaks = _every_peak(data)
    else:
        peaks = [maximise(each, data) for name, each in FAMILIES.items() if name == chosen]
    peaks.sort(key=_aic)
    aic = {peak.likelihood.family.name: _aic(peak) for peak in peaks}
    return LifeFit(data=data, aic=aic, _peak=peaks[0], _others=tuple(peaks[1:]))


def _every_peak(data: LifeData) -> list[Peak]:
    """With late entry one law may have no maximum where another has."""
    peaks, refusals = [], []
    for family in FAMILIES.values():
        try:
            peaks.append(maximise(family, data))
        except InputError as refusal:
            refusals.append(refusal)
    if refusals and not any(peak.likelihood.family.size > 1 for peak in peaks):
        raise refusals[0]
    return [peak for peak in peaks if _law(peak).failure_probability(0) <= _MOST_NEGATIVE]


def _aic(peak: Peak) -> float:
    return 2 * (peak.likelihood.family.size - peak.height.value)


def _parameters(peak: Peak) -> dict[str, float]:
    best = peak.likelihood.location_and_spread(peak.point)
    return {name: float(value) for name, value in peak.likelihood.family.parameters(*best).items()}


def _law(peak: Peak) -> TextbookLaw:
    location, spread = peak.likelihood.location_and_spread(peak.point)
    return peak.likelihood.family.law(float(location), float(spread))


def _ends(values: ArrayLike) -> tuple[float, float]:
    return float(floats(values).min()), float(floats(values).max())
