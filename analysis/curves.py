"""The curves that a health parameter may follow as usage grows.

Coefficients travel as one array whose first axis is (start, rate, curvature). The rate is the
speed towards the limit, so it is positive whether the parameter falls or rises.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import ClassVar, Literal

import numpy as np

from revmeter.analysis.arrays import Floats, Values, floats

ModelName = Literal["linear"]
COEFFICIENTS = ("start", "rate", "curvature")
START, RATE, CURVATURE = range(3)


@dataclass(frozen=True)
class Curve(ABC):
    """`direction` is +1 for a parameter that rises and −1 for one that falls."""

    direction: Values
    exponent: Values = 1.0

    coefficient_count: ClassVar[int] = 2

    @abstractmethod
    def value(self, coefficients: Floats, usage: Floats) -> Floats:
        """The parameter at `usage`."""

    @abstractmethod
    def gradient(self, coefficients: Floats, usage: Floats) -> list[Floats]:
        """The derivative of `value` with respect to each coefficient."""

    @abstractmethod
    def margin(self, start: Values, limit: Values) -> Floats:
        """The rate × usage^exponent at which the limit is reached."""

    def life(self, coefficients: Floats, limit: Values) -> Floats:
        """The first usage at the limit: 0 if it starts beyond, infinite if it never gets there."""
        margin, rate = self.margin(coefficients[START], limit), coefficients[RATE]
        with np.errstate(all="ignore"):
            life = np.where(rate > 0, (margin / rate) ** (1 / self.exponent), np.inf)
        return np.where(margin > 0, life, 0)


class Linear(Curve):
    """start ± rate·t"""

    def value(self, coefficients: Floats, usage: Floats) -> Floats:
        return floats(coefficients[START] + self.direction * coefficients[RATE] * usage)

    def gradient(self, coefficients: Floats, usage: Floats) -> list[Floats]:
        return [np.ones_like(usage), self.direction * usage]

    def margin(self, start: Values, limit: Values) -> Floats:
        return floats(self.direction * (limit - start))


CURVES: dict[ModelName, type[Curve]] = {"linear": Linear}
