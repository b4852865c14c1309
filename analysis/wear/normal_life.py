"""The life law in closed form, for a normal margin used up at a normal rate."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from ..core.arrays import Floats, Values, floats
from ..laws.textbook import NormalScoreLaw, bell

_FAR = 1e30
_LEAST_SPREAD = 1e-8


@dataclass(frozen=True, kw_only=True)
class NormalWearLife(NormalScoreLaw):
    """F(t) = Φ((rate·x − margin) / deviation of (rate·x − margin)), where x = t^exponent.

    The fields are the means and deviations of the margin and the rate, and their correlation.
    """

    margin: Values
    margin_sd: Values
    rate: Values
    rate_sd: Values
    correlation: Values
    exponent: Values

    @cached_property
    def bulk(self) -> tuple[Floats, Floats]:
        margin = np.maximum(self.margin, self.margin_sd)
        rate = np.maximum(self.rate, self.rate_sd)
        spread = self._deviation(margin / rate) / margin
        return floats((margin / rate) ** (1 / self.exponent)), floats(spread / self.exponent)

    def density(self, usage: ArrayLike) -> Floats:
        x, (at_zero, growth) = self._stretched(usage), self._slope_terms
        deviation = self._deviation(x)
        slope = np.maximum(at_zero + growth * x, 0) / deviation / deviation / deviation
        stretch = self.exponent * x ** (1 - 1 / self.exponent)
        rising = bell((self.rate * x - self.margin) / deviation) * slope * stretch
        return np.where((x > self._rising[0]) & (x < self._rising[1]), rising, 0)

    def _score(self, usage: ArrayLike) -> Floats:
        x = self._stretched(usage)
        return (self.rate * x - self.margin) / self._deviation(x)

    def _stretched(self, usage: ArrayLike) -> Floats:
        with np.errstate(over="ignore"):
            return floats(np.clip(np.maximum(usage, 0) ** self.exponent, *self._rising))

    def _deviation(self, x: Floats) -> Floats:
        shared = self.rate_sd * x - self.correlation * self.margin_sd
        return np.sqrt(shared * shared + self._own_variance)

    @cached_property
    def _own_variance(self) -> Floats:
        """The part of the margin's variance that the rate does not explain. The floor gives
        engines that are all alike a very narrow law instead of a step."""
        own = self.margin_sd**2 * (1 - self.correlation**2)
        return floats(np.maximum(own, (_LEAST_SPREAD * self.margin) ** 2))

    @cached_property
    def _slope_terms(self) -> tuple[Floats, Floats]:
        """The score's derivative is (first + second·x) / deviation³."""
        shared = self.correlation * self.margin_sd
        lead = self.margin * self.rate_sd - self.rate * shared
        return floats(self.rate * self._own_variance - shared * lead), floats(self.rate_sd * lead)

    @cached_property
    def _rising(self) -> tuple[Floats, Floats]:
        """The range of x on which the score rises. Outside it, engines that began beyond the
        limit with a negative rate would come back to life."""
        at_zero, growth = self._slope_terms
        unit = self.bulk[0] ** self.exponent
        with np.errstate(all="ignore"):
            turn = np.clip(-at_zero / growth, unit / _FAR, unit * _FAR)
        return np.where(growth > 0, turn, unit / _FAR), np.where(growth < 0, turn, unit * _FAR)
