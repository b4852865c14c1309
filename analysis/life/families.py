"""The laws of life data, each as a standard law of z = slope · y − offset.

y is the time or its logarithm. In the offset and the slope the log-likelihood is concave under any
censoring, so it has one maximum at most, and Newton's method finds it from anywhere. Late entry,
or a defective share, can bend it the other way far from the maximum.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
from scipy import special

from ..core.arrays import Floats, Values, floats, require
from ..laws.defective import Defective
from ..laws.textbook import Lognormal, Normal, TextbookLaw, Weibull

FamilyName = Literal["exponential", "weibull", "lognormal", "normal", "defective"]
# A logarithm, and its first and second derivatives.
Terms = tuple[Floats, Floats, Floats]


class Standard(ABC):
    @abstractmethod
    def log_density(self, z: Floats) -> Terms: ...

    @abstractmethod
    def log_survival(self, z: Floats) -> Terms: ...

    @abstractmethod
    def log_between(self, low: Floats, high: Floats) -> Floats:
        """The logarithm of the chance of lying between two scores; `low` may be −∞."""

    @abstractmethod
    def score(self, probability: Floats) -> Floats:
        """The inverse of the distribution function, which straightens a probability plot."""


class SmallestExtreme(Standard):
    """P(z) = exp(−exp z): the law of the logarithm of a Weibull life."""

    def log_density(self, z: Floats) -> Terms:
        minus = -np.exp(z)
        return z + minus, 1 + minus, minus

    def log_survival(self, z: Floats) -> Terms:
        minus = -np.exp(z)
        return minus, minus, minus

    def log_between(self, low: Floats, high: Floats) -> Floats:
        return floats(np.log(-np.expm1(np.exp(high) * np.expm1(low - high))) - np.exp(low))

    def score(self, probability: Floats) -> Floats:
        return np.log(-np.log1p(-probability))


@dataclass(frozen=True)
class LimitedExtreme(SmallestExtreme):
    """The same for a `share` of the units; the others never fail."""

    share: Values

    def log_density(self, z: Floats) -> Terms:
        value, first, second = super().log_density(z)
        return value + np.log(self.share), first, second

    def log_survival(self, z: Floats) -> Terms:
        exposure = np.exp(np.minimum(z, 300))
        defective = np.log(self.share) - exposure
        with np.errstate(divide="ignore"):
            value = np.logaddexp(np.log1p(-self.share), defective)
        chance = np.exp(defective - value)  # that a survivor is defective
        hazard = chance * exposure
        return value, -hazard, hazard * (exposure * (1 - chance) - 1)

    def log_between(self, low: Floats, high: Floats) -> Floats:
        return floats(super().log_between(low, high) + np.log(self.share))

    def score(self, probability: Floats) -> Floats:
        with np.errstate(divide="ignore"):
            return super().score(np.minimum(probability / self.share, 1))


class Gauss(Standard):
    def log_density(self, z: Floats) -> Terms:
        return -(z * z + np.log(2 * np.pi)) / 2, -z, np.full_like(z, -1)

    def log_survival(self, z: Floats) -> Terms:
        hazard = np.sqrt(2 / np.pi) / special.erfcx(z / np.sqrt(2))
        return floats(special.log_ndtr(-z)), -hazard, hazard * (z - hazard)

    def log_between(self, low: Floats, high: Floats) -> Floats:
        # Mirrored into the lower tail, where the distribution function keeps its digits.
        near = floats(special.log_ndtr(np.minimum(high, -low)))
        far = floats(special.log_ndtr(np.minimum(low, -high)))
        return near + np.log(-np.expm1(far - near))

    def score(self, probability: Floats) -> Floats:
        return floats(special.ndtri(probability))


class Logistic(Standard):
    """P(z) = 1 / (1 + exp z). In the logarithm of life, its tail is as heavy as a power's."""

    def log_density(self, z: Floats) -> Terms:
        value, first, second = self.log_survival(z)
        return z + 2 * value, 1 + 2 * first, 2 * second

    def log_survival(self, z: Floats) -> Terms:
        failed = floats(special.expit(z))
        return -np.logaddexp(0, z), -failed, failed * (failed - 1)

    def log_between(self, low: Floats, high: Floats) -> Floats:
        ends = np.logaddexp(0, -high) + np.logaddexp(0, low)
        return floats(np.log(-np.expm1(low - high)) - ends)

    def score(self, probability: Floats) -> Floats:
        return floats(special.logit(probability))


@dataclass(frozen=True)
class Family:
    """`size` is the number of free parameters: with 1, the spread of y is `fixed_spread`."""

    name: FamilyName
    title: str
    standard: Standard
    logarithmic: bool
    size: int
    fixed_spread: float = 1.0

    @property
    def share(self) -> Values:
        """Of the units that can fail."""
        return self.standard.share if isinstance(self.standard, LimitedExtreme) else 1.0

    def straightened(self, usage: Floats) -> Floats:
        with np.errstate(divide="ignore"):
            return np.log(usage) if self.logarithmic else usage

    def usage(self, straightened: Floats) -> Floats:
        with np.errstate(over="ignore"):
            return np.exp(straightened) if self.logarithmic else np.maximum(straightened, 0)

    def law(self, location: Values, spread: Values) -> TextbookLaw | Defective:
        if not self.logarithmic:
            return Normal(location, spread)
        location = np.clip(location, -225, 225)  # the range of scale that the laws accept
        if isinstance(self.standard, Gauss):
            return Lognormal(location, spread)
        if self.name == "defective":
            return Defective(self.share, 1 / spread, np.exp(location))
        return Weibull(1 / spread, np.exp(location))

    def parameters(self, location: Values, spread: Values) -> dict[str, Values]:
        if isinstance(self.standard, Gauss):
            return {"mu": location, "sigma": spread}
        scale = self.usage(floats(location))
        if self.name == "exponential":
            return {"scale": scale}
        weibull = {"shape": 1 / spread, "scale": scale}
        return {"share": self.share, **weibull} if self.name == "defective" else weibull


FAMILIES: dict[FamilyName, Family] = {
    family.name: family
    for family in [
        Family("exponential", "exponential", SmallestExtreme(), logarithmic=True, size=1),
        Family("weibull", "Weibull", SmallestExtreme(), logarithmic=True, size=2),
        Family("lognormal", "lognormal", Gauss(), logarithmic=True, size=2),
        Family("normal", "normal", Gauss(), logarithmic=False, size=2),
        Family("defective", "defective-share", LimitedExtreme(1.0), logarithmic=True, size=3),
    ]
}


def with_share(share: Values) -> Family:
    """The Weibull laws of which only this share of the units can fail."""
    return replace(FAMILIES["defective"], standard=LimitedExtreme(share))


def weibull_of_shape(shape: float) -> Family:
    """The Weibull laws whose shape is known, so that only the scale is fitted."""
    require("the shape", shape, 0.1 <= shape <= 50, "from 0.1 to 50")
    return replace(FAMILIES["weibull"], size=1, fixed_spread=1 / shape)
