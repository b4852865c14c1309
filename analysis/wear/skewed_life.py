"""The life law in closed form for a skewed rate, and for wear that comes in random steps.

The wear by a usage, less the margin, is given the shifted lognormal law with its first three
moments. That is exact for normal coefficients, and for a lognormal rate with a known start. For a
gamma process the tests hold it against the exact law.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from ..core.arrays import Floats, Values, floats
from ..laws.life_law import ROUGH_GAUSS
from .normal_life import NormalWearLife

_FAR = 1e20
_NUDGE = 1e-4  # of the deviation of the logarithm of life


def variation_of_skew(skew: Floats) -> Floats:
    """The coefficient of variation w of the lognormal law with this skew: w³ + 3w = skew."""
    return floats(2 * np.sinh(np.arcsinh(np.where(abs(skew) < 1e-7, 1e-7, skew) / 2) / 3))


@dataclass(frozen=True, kw_only=True)
class SkewedWearLife(NormalWearLife):
    """`step` is the scale of the gamma process: the variance that a unit of wear brings."""

    rate_skew: Values
    step: Values

    _gauss = ROUGH_GAUSS

    def density(self, usage: ArrayLike) -> Floats:
        middle = np.clip(usage, self.grid[0], self.grid[-1])
        half = _NUDGE * np.minimum(self.bulk[1], 1) * middle
        below, above = self._score(middle - half), self._score(middle + half)
        # Taken in the nearer tail, where the distribution function keeps its digits.
        side = np.where(below > 0, -1, 1)
        rise = side * (special.ndtr(side * above) - special.ndtr(side * below))
        return floats(np.maximum(rise, 0) / (2 * half))

    @cached_property
    def _rising(self) -> tuple[Floats, Floats]:
        """Nearly all x: the score of these laws does not turn back where the normal one does."""
        unit = self.bulk[0] ** self.exponent
        return unit / _FAR, unit * _FAR

    def _deviation(self, x: Floats) -> Floats:
        return floats(np.sqrt(super()._deviation(x) ** 2 + self.step * np.abs(self.rate) * x))

    def _score(self, usage: ArrayLike) -> Floats:
        x = self._stretched(usage)
        deviation = self._deviation(x)
        mean, own, step = self.rate * x, self.rate_sd * x / deviation, self.step / deviation
        shared = own - self.correlation * self.margin_sd / deviation
        skew = self.rate_skew * shared**2 * own + step * (2 * step * mean / deviation + 3 * own**2)
        w = variation_of_skew(skew)
        sigma = np.copysign(np.sqrt(np.log1p(w * w)), w)
        with np.errstate(divide="ignore"):
            level = np.log1p(np.maximum(w * (self.margin - mean) / deviation, -1))
        return floats(-level / sigma - sigma / 2)
