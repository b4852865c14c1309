"""The fleet's law of wear: a random curve for each engine, and the scatter around it."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..core.arrays import Floats, floats
from ..wear.curves import START, Curve
from .scatter import Scatter


@dataclass(frozen=True, kw_only=True, eq=False)
class WearLaw:
    """The prior of one engine's forecast: its curve, plus a wander Z or random steps, plus noise.

    `coefficients_at` turns `dimensions` rows of independent normal scores into coefficients.
    """

    curve: Curve
    limit: float
    dimensions: int
    coefficients_at: Callable[[Floats], Floats]
    scatter: Scatter

    @cached_property
    def typical(self) -> Floats:
        """The coefficients of the median engine."""
        return self.coefficients_at(np.zeros((self.dimensions, 1)))[:, 0]

    @cached_property
    def typical_life(self) -> float:
        return float(self.curve.life(self.typical, self.limit))

    @cached_property
    def margin(self) -> float:
        """The change since new at which an engine has failed."""
        return float(self.change(floats(self.limit)))

    def change(self, value: Floats) -> Floats:
        """From the value of a typical new engine, towards the limit."""
        return floats(self.curve.direction * (value - self.typical[START]))

    @cached_property
    def exponent(self) -> float:
        """α. For a curve that is no power, that of the power which meets it at half life."""
        half = self.change(self.curve.value(self.typical, floats(self.typical_life / 2)))
        return float(np.log2(self.margin / np.maximum(half, self.margin / 2**8)))

    def point_estimate(self, usage: float, growth: float) -> float:
        """The further usage in which wear that follows the power α grows `growth` times."""
        with np.errstate(over="ignore"):
            return float(usage * np.expm1(np.log(growth) / self.exponent))

    @cached_property
    def mikhlin_sd(self) -> float:
        """σn: the relative error that this scatter gives to the point estimate of the wear to
        come, at half life."""
        covariance = self.scatter.covariance(floats([self.typical_life / 2, self.typical_life]))
        error = floats([-(2**self.exponent), 1])
        return float(np.sqrt(error @ covariance @ error) / (self.margin * (1 - 2**-self.exponent)))
