"""The textbook laws. Each serves as a life law, and as the law of a wear coefficient."""

from abc import abstractmethod
from dataclasses import dataclass
from functools import cached_property
from typing import Literal, Self

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from ..core.arrays import (
    Floats,
    Values,
    common_cases,
    floats,
    require_finite,
    require_positive,
)
from ..core.roots import find_root
from .life_law import LifeLaw

LawName = Literal["normal", "lognormal", "weibull", "gamma"]


def bell(score: ArrayLike) -> Floats:
    """The standard normal density."""
    return floats(np.exp(-0.5 * np.square(np.clip(score, -50, 50))) / np.sqrt(2 * np.pi))


class TextbookLaw(LifeLaw):
    """A law that two moments determine."""

    @classmethod
    @abstractmethod
    def from_moments(cls, mean: Values, sd: Values) -> Self:
        """The law with this mean and standard deviation."""

    @abstractmethod
    def at_score(self, score: ArrayLike) -> Floats:
        """The value as rare as a standard normal `score`; precise far into both tails."""

    def quantile(self, probability: ArrayLike) -> Floats:
        return np.maximum(self.at_score(special.ndtri(floats(probability))), 0)


class NormalScoreLaw(LifeLaw):
    """A law whose F is Φ of a score."""

    @abstractmethod
    def _score(self, usage: ArrayLike) -> Floats: ...

    def failure_probability(self, usage: ArrayLike) -> Floats:
        return floats(special.ndtr(self._score(usage)))

    def survival(self, usage: ArrayLike) -> Floats:
        return floats(special.ndtr(-self._score(usage)))


@dataclass(frozen=True)
class _ShapeAndScale(TextbookLaw):
    shape: Values
    scale: Values

    def __post_init__(self) -> None:
        require_positive("the shape", self.shape)
        require_positive("the scale", self.scale)
        common_cases(np.shape(self.shape), np.shape(self.scale))


@dataclass(frozen=True)
class Normal(TextbookLaw, NormalScoreLaw):
    """F(t) = Φ((t − mu) / sigma). As a life, the part below 0 counts as failed from the start."""

    mu: Values
    sigma: Values

    def __post_init__(self) -> None:
        require_finite("mu", self.mu)
        require_positive("sigma", self.sigma)
        common_cases(np.shape(self.mu), np.shape(self.sigma))

    @classmethod
    def from_moments(cls, mean: Values, sd: Values) -> Self:
        return cls(mean, sd)

    @property
    def bulk(self) -> tuple[Floats, Floats]:
        typical = floats(np.maximum(self.mu, self.sigma))
        return typical, self.sigma / typical

    def density(self, usage: ArrayLike) -> Floats:
        return bell(self._score(usage)) / self.sigma

    def at_score(self, score: ArrayLike) -> Floats:
        return self.mu + self.sigma * floats(score)

    def integral(self, usage: ArrayLike) -> Floats:
        def beyond(score: Floats) -> Floats:
            return floats(self.sigma * (bell(score) - score * special.ndtr(-score)))

        first, last = self._score(0), np.minimum(self._score(usage), 50)
        # Well below the mean the two areas are nearly equal, so the failed part is used instead.
        early = floats(usage) - (beyond(-last) - beyond(-first))
        return np.where(last < 0, early, beyond(first) - beyond(last))

    def _score(self, usage: ArrayLike) -> Floats:
        return (floats(usage) - self.mu) / self.sigma


@dataclass(frozen=True)
class Lognormal(TextbookLaw, NormalScoreLaw):
    """F(t) = Φ((ln t − mu) / sigma)."""

    mu: Values
    sigma: Values

    def __post_init__(self) -> None:
        require_positive("the median, exp(mu),", np.exp(np.minimum(self.mu, 700)))
        require_positive("sigma", self.sigma)
        common_cases(np.shape(self.mu), np.shape(self.sigma))

    @classmethod
    def from_moments(cls, mean: Values, sd: Values) -> Self:
        variance = np.log1p(np.square(sd / mean))
        return cls(np.log(mean) - variance / 2, np.sqrt(variance))

    @property
    def bulk(self) -> tuple[Floats, Floats]:
        return floats(np.exp(self.mu)), floats(self.sigma)

    def density(self, usage: ArrayLike) -> Floats:
        return floats(bell(self._score(usage)) / self.sigma / np.maximum(usage, 1e-300))

    def at_score(self, score: ArrayLike) -> Floats:
        return np.exp(self.mu + self.sigma * floats(score))

    def integral(self, usage: ArrayLike) -> Floats:
        score = self._score(usage)
        with np.errstate(over="ignore"):
            failed = np.exp(self.mu + self.sigma**2 / 2 + special.log_ndtr(score - self.sigma))
        return floats(failed + np.minimum(usage, 1e300) * special.ndtr(-score))

    def _score(self, usage: ArrayLike) -> Floats:
        with np.errstate(divide="ignore"):
            return floats((np.log(np.maximum(usage, 0)) - self.mu) / self.sigma)


@dataclass(frozen=True)
class Weibull(_ShapeAndScale):
    """P(t) = exp(−(t / scale)^shape). A shape of 1 is the exponential law."""

    @classmethod
    def from_moments(cls, mean: Values, sd: Values) -> Self:
        def excess(log_shape: Floats) -> Floats:
            inverse = np.exp(-log_shape)
            log_square = special.gammaln(1 + 2 * inverse) - 2 * special.gammaln(1 + inverse)
            return floats(np.log(log_square / np.log1p(np.square(sd / mean))))

        ends = floats(np.log(0.02)), floats(np.log(1e6))
        shape = np.exp(find_root(excess, ends, (excess(ends[0]), excess(ends[1]))))
        return cls(shape, mean / special.gamma(1 + 1 / shape))

    @property
    def bulk(self) -> tuple[Floats, Floats]:
        return floats(self.scale), 1 / floats(self.shape)

    def failure_probability(self, usage: ArrayLike) -> Floats:
        return -np.expm1(-self._cumulative_hazard(usage))

    def survival(self, usage: ArrayLike) -> Floats:
        return np.exp(-self._cumulative_hazard(usage))

    def density(self, usage: ArrayLike) -> Floats:
        positive = np.maximum(usage, 1e-200 * self.scale)
        return self._density(positive, self._cumulative_hazard(positive))

    def at_score(self, score: ArrayLike) -> Floats:
        return floats(self.scale * (-special.log_ndtr(-floats(score))) ** (1 / self.shape))

    def integral(self, usage: ArrayLike) -> Floats:
        return self._integral(floats(usage), self._cumulative_hazard(usage))

    def cycle_terms(self, usage: Floats) -> tuple[Floats, Floats, Floats]:
        hazard = self._cumulative_hazard(usage)
        return -np.expm1(-hazard), self._integral(usage, hazard), self._density(usage, hazard)

    def _density(self, usage: Floats, hazard: Floats) -> Floats:
        return self.shape * hazard * np.exp(-hazard) / usage

    def _integral(self, usage: Floats, hazard: Floats) -> Floats:
        # At a small hazard a series is exact, and survives the underflow that a large shape causes.
        young = hazard < 1e-8
        # The gamma function is slow, but answers at once for 0 and infinity: half of a scan.
        spent = np.where(young, 0, np.where(hazard > 40 + 5 / self.shape, np.inf, hazard))
        area = self._mean * special.gammainc(1 / self.shape, spent)
        return np.where(young, usage * (1 - hazard / (1 + self.shape)), area)[()]

    @cached_property
    def _mean(self) -> Values:
        return self.scale * special.gamma(1 + 1 / self.shape)

    def _cumulative_hazard(self, usage: ArrayLike) -> Floats:
        """Clipped where the survival is already 0."""
        with np.errstate(over="ignore"):
            return np.minimum((np.maximum(usage, 0) / self.scale) ** self.shape, 1e4)


@dataclass(frozen=True)
class Gamma(_ShapeAndScale):
    """The density is proportional to t^(shape − 1) · exp(−t / scale)."""

    @classmethod
    def from_moments(cls, mean: Values, sd: Values) -> Self:
        return cls((mean / sd) ** 2, sd**2 / mean)

    @property
    def bulk(self) -> tuple[Floats, Floats]:
        return floats(self.shape * self.scale), floats(self.shape) ** -0.5

    def failure_probability(self, usage: ArrayLike) -> Floats:
        return floats(special.gammainc(self.shape, self._scaled(usage)))

    def survival(self, usage: ArrayLike) -> Floats:
        return floats(special.gammaincc(self.shape, self._scaled(usage)))

    def density(self, usage: ArrayLike) -> Floats:
        scaled = self._scaled(usage)
        log = special.xlogy(self.shape - 1, scaled) - scaled - special.gammaln(self.shape)
        return floats(np.exp(log) / self.scale)

    def at_score(self, score: ArrayLike) -> Floats:
        shape, scores = np.broadcast_arrays(floats(self.shape), floats(score))
        tail, low, scaled = floats(special.ndtr(-abs(scores))), scores < 0, np.empty(scores.shape)
        scaled[low] = special.gammaincinv(shape[low], tail[low])
        scaled[~low] = special.gammainccinv(shape[~low], tail[~low])
        return self.scale * scaled

    def integral(self, usage: ArrayLike) -> Floats:
        scaled = self._scaled(usage)
        failed = self.shape * special.gammainc(self.shape + 1, scaled)
        return floats(self.scale * (failed + scaled * self.survival(usage)))

    def _scaled(self, usage: ArrayLike) -> Floats:
        return np.clip(floats(usage) / self.scale, 0, 1e200)


LAWS: dict[LawName, type[TextbookLaw]] = {
    "normal": Normal,
    "lognormal": Lognormal,
    "weibull": Weibull,
    "gamma": Gamma,
}
