"""From times to failure to a life law, with bounds and tests."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from revmeter.formats.errors import InputError
from revmeter.formats.fleet.wording import number, percent

from ..core.arrays import floats, one_of, require
from ..fitting.coefficient_laws import SIGNIFICANCE
from ..laws.defective import Defective, SoundSoFar
from ..laws.life_law import LifeLaw
from ..laws.textbook import TextbookLaw
from . import contours, goodness, indices
from .checks import cautions
from .checks.classes import as_classes
from .checks.modes import Mode, rank_modes
from .checks.spline_test import SplineTest, spline_test
from .checks.split import Split, find_split
from .data import LifeData
from .defective import Cases, Profile, clear_share, maximise_any
from .families import FAMILIES, Family, FamilyName, weibull_of_shape
from .likelihood import Peak, maximise
from .repairs.trend import Trend, find_trend
from .sample import Ranks, Sample, describe, johnson_ranks

LEAST_FAILURES = 5
# A normal law that puts more than this share of lives below 0 is no law of life.
_MOST_NEGATIVE = 0.01
_CLOSE_AIC = 2
# Gaps with a Weibull shape above this show that a repair does renew something.
_RENEWING_SHAPE = 1.5


@dataclass(frozen=True, kw_only=True, eq=False)
class LifeFit:
    """`law` is the life law. `aic` holds Akaike's criterion for each law that was tried.

    Bounds are 95 % likelihood-ratio bounds. `sample`, `chi_square` and `kolmogorov` need a complete
    sample, and are None otherwise. Every check is made when it is first asked for.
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
        return self._peak.log_likelihood.value

    @property
    def law(self) -> TextbookLaw | Defective:
        return self._peak.law

    @cached_property
    def resampled_life(self) -> TextbookLaw | Defective:
        """Laws that could have given these data, as one array of cases, from a fixed seed."""
        rng = np.random.default_rng(0)
        if self._profile:
            family, location, spread = self._profile.plausible_cases(rng)
            return family.law(location, spread)
        points = contours.plausible_points(self._peak, rng)
        return self.family.law(*self._peak.likelihood.location_and_spread(points))

    @property
    def predictive_draws(self) -> LifeLaw:
        """`resampled_life`, for decisions. Sound units are known to last only as long as they were
        watched, so here they fail at random, once in all their usage on record."""
        if not isinstance(draws := self.resampled_life, Defective):
            return draws
        data, working = self.data, ~self.data.failed
        sound = (1 - self.family.share) / np.maximum(self.law.survival(data.lower[working]), 1e-300)
        usage = float((data.count * (data.lower - data.entered))[working] @ sound)
        return SoundSoFar(draws, max(usage, float(data.lower.max())))

    @cached_property
    def parameters(self) -> dict[str, float]:
        return self._peak.parameters

    @property
    def parameters_by_law(self) -> dict[FamilyName, dict[str, float]]:
        """Of each law that was tried."""
        peaks = self._peak, *self._others
        return {peak.likelihood.family.name: peak.parameters for peak in peaks}

    @cached_property
    def parameter_bounds(self) -> dict[str, tuple[float, float]]:
        family, location, spread = self._contour
        return {name: _ends(each) for name, each in family.parameters(location, spread).items()}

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
        family, location, spread = self._contour
        score = family.standard.score(floats(probability))
        return _ends(family.usage(location + spread * score))

    def survival_bounds(self, usage: float) -> tuple[float, float]:
        family, location, spread = self._contour
        return _ends(family.law(location, spread).survival(usage))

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
        if not (self.sample and self._tested):
            return None
        return goodness.chi_square(
            self.sample, self._tested[1].law, min(self.family.size, 2), self.classes
        )

    @cached_property
    def kolmogorov(self) -> goodness.Kolmogorov | None:
        if not (self.sample and self._tested):
            return None
        data, peak = self._tested
        # With no survivor the defective share is 1, and the law is Weibull's.
        return goodness.kolmogorov(
            data, peak.law, FAMILIES["weibull"] if self._profile else self.family
        )

    @cached_property
    def spline_test(self) -> SplineTest | None:
        """The test of fit for any data. None with under ten failures."""
        return spline_test(*self._tested) if self._tested else None

    @cached_property
    def classes(self) -> LifeData | None:
        """The lives as the tests take them, if they were rounded or counted in classes."""
        return as_classes(self.data)

    @cached_property
    def split(self) -> Split | None:
        """The column of the table that parts the fleet, if one does."""
        return find_split(self.data, self._peak, law_was_chosen=len(self.aic) > 1)

    @cached_property
    def modes(self) -> tuple[Mode, ...]:
        """The table's modes of failure, the commonest first."""
        return rank_modes(self.data)

    @cached_property
    def trend(self) -> Trend | None:
        """The test for a trend in a repair log. None for other data, or too few repairs."""
        history = self.data.context.history
        return find_trend(history) if history else None

    @cached_property
    def renews(self) -> bool:
        """False where the rate of repairs follows the machine's age, and not the usage since the
        last repair. The gaps are then no lives, and their law forecasts nothing."""
        if not (self.trend and self.trend.follows_age):
            return True
        with suppress(InputError):
            return maximise(FAMILIES["weibull"], self.data).parameters["shape"] > _RENEWING_SHAPE
        return False

    @property
    def sufficient(self) -> bool:
        """Whether the data suffice to leave the maker's schedule."""
        return self.data.failures >= LEAST_FAILURES and self.renews

    @cached_property
    def warnings(self) -> tuple[str, ...]:
        """What to know before acting on this fit."""
        found, title = list(self.data.doubts), self.family.title
        # A law of lives that grow longer errs on the safe side, and needs no warning.
        if (trend := self.trend) and (
            trend.direction == "faster" or trend.may_speed_up or not self.renews
        ):
            found.append(cautions.of_trend(trend, renews=self.renews))
        if not self.renews:
            return tuple(found)
        if self.split:
            found.append(cautions.of_split(self.split, self.usage_name))
        if not self.sufficient:
            found.append(
                f"The data are thin: with fewer than {LEAST_FAILURES} failures even the bounds are "
                "rough. Keep the maker's schedule until there are more."
            )
        if self.kolmogorov and self.kolmogorov.p < SIGNIFICANCE:
            p = number(self.kolmogorov.p, 2)
            found.append(f"Kolmogorov's test rejects the {title} law (p = {p}).")
        elif (not self.kolmogorov or self.classes) and (test := self.spline_test) and test.rejects:
            found.append(cautions.of_misfit(test, title, self.usage_name))
        if (negative := float(self.law.failure_probability(0))) > _MOST_NEGATIVE:
            found.append(f"The normal law puts {percent(negative, 2)} of lives below 0.")
        longest = float(self.data.worked.max())
        if self._profile and self.parameter_bounds["share"][1] > 1 - 1e-9:
            found.append(
                "The defective share could be 1: the data do not show that any unit is sound."
            )
        if longest < self.median_life < np.inf:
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
    def _contour(self) -> Cases:
        if self._profile:
            return self._profile.bounding_cases()
        points = contours.bounding_contour(self._peak)
        return Cases(self.family, *self._peak.likelihood.location_and_spread(points))

    @cached_property
    def _profile(self) -> Profile | None:
        return Profile(self.data, self._peak) if self.family.name == "defective" else None

    @cached_property
    def _tested(self) -> tuple[LifeData, Peak] | None:
        """The data and the fit that the tests take. Midpoints would add a misfit of their own."""
        if not self.classes:
            return self.data, self._peak
        with suppress(InputError):
            return self.classes, maximise_any(self.family, self.classes)
        return None


def fit_life(
    data: LifeData, *, law: FamilyName | Literal["auto"] = "auto", shape: float | None = None
) -> LifeFit:
    """Fit a law by maximum likelihood. `auto` takes the least AIC of the four plain laws, or a
    defective share where the failures have clearly levelled off. With a `shape`, the law is
    Weibull's and only its scale is fitted."""
    chosen = one_of("the law", law, ("auto", *FAMILIES))
    if shape is not None:
        if chosen not in ("auto", "weibull"):
            raise InputError(f"a shape belongs to the Weibull law, not to the {chosen}")
        peaks = [maximise(weibull_of_shape(shape), data)]
    elif chosen == "auto":
        peaks = _every_peak(data)
        plain = min(peaks, key=lambda peak: peak.aic)
        if data.failures >= LEAST_FAILURES and (defective := clear_share(data, plain)):
            peaks.append(defective)
    else:
        peaks = [maximise_any(each, data) for name, each in FAMILIES.items() if name == chosen]
    peaks.sort(key=lambda peak: peak.aic)
    aic = {peak.likelihood.family.name: peak.aic for peak in peaks}
    return LifeFit(data=data, aic=aic, _peak=peaks[0], _others=tuple(peaks[1:]))


def _every_peak(data: LifeData) -> list[Peak]:
    """With late entry one law may have no maximum where another has."""
    peaks, refusals = [], []
    for family in (each for each in FAMILIES.values() if each.name != "defective"):
        try:
            peaks.append(maximise(family, data))
        except InputError as refusal:
            refusals.append(refusal)
    if refusals and not any(peak.likelihood.family.size > 1 for peak in peaks):
        raise refusals[0]
    return [peak for peak in peaks if peak.law.failure_probability(0) <= _MOST_NEGATIVE]


def _ends(values: ArrayLike) -> tuple[float, float]:
    return float(floats(values).min()), float(floats(values).max())
