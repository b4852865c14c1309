"""The power-law process (Crow and AMSAA), and the best age for an overhaul under minimal repair."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import special

from ...core.arrays import Floats, floats, require_positive
from ...core.roots import find_root
from ..contours import BOUND_DEPTH
from .history import History

_LOG_BETAS = np.log(0.02), np.log(200.0)
_BOUND_POINTS = 61


@dataclass(frozen=True, kw_only=True)
class Overhaul:
    """`age` is infinite where none pays. `cost_rate` is per unit of usage, and `repairs` come
    between two overhauls. `overdue` machines are past the age."""

    age: float
    age_bounds: tuple[float, float]
    cost_rate: float
    repairs: float
    overdue: int


@dataclass(frozen=True, eq=False)
class PowerLaw:
    """A machine has had (age / scale)^beta repairs on average. Both are by maximum likelihood."""

    history: History

    @cached_property
    def beta(self) -> float:
        def rise(log_beta: Floats) -> Floats:
            return floats(self._profile(log_beta + 1e-4) - self._profile(log_beta - 1e-4))

        low, high = map(floats, _LOG_BETAS)
        if rise(low) <= 0 or rise(high) >= 0:
            return float(np.exp(low if rise(low) <= 0 else high))
        return float(np.exp(find_root(rise, (low, high), (rise(low), rise(high)), tolerance=1e-8)))

    @cached_property
    def scale(self) -> float:
        return float(self._scale(self.beta, floats(1)))

    def log_likelihood(self, beta: float, scale: float) -> float:
        log_rate = beta * np.log(self.oldest / scale)
        rates = self.repairs * (log_rate + np.log(beta / self.oldest)) + (beta - 1) * self._logs
        return float(rates - np.exp(log_rate) * self._exposure(beta))

    @cached_property
    def beta_bounds(self) -> tuple[float, float]:
        best, found = floats(np.log(self.beta)), []
        for end in map(floats, _LOG_BETAS):
            if self._room(end) < 0:
                values = self._room(best), self._room(end)
                end = find_root(self._room, (best, end), values, tolerance=1e-8)
            found.append(float(np.exp(end)))
        return found[0], found[1]

    @cached_property
    def repairs(self) -> int:
        return int(self.history.repaired.sum())

    @cached_property
    def oldest(self) -> float:
        return float(self.history.end.max())

    def usage_per_repair(self, age: float) -> float:
        """The inverse of the rate of repairs at an age."""
        return float(age / self.beta * (self.scale / age) ** self.beta)

    def overhaul(self, overhaul_cost: float, repair_cost: float) -> Overhaul:
        """The age T with the least (overhaul_cost + repair_cost · repairs by T) / T. An overhaul
        makes the machine new, and a repair leaves it as old as it was."""
        require_positive("the cost of an overhaul", overhaul_cost)
        require_positive("the cost of a repair", repair_cost)

        def best_age(beta: float, scale: Floats) -> Floats:
            if beta <= 1:
                return np.full_like(scale, np.inf)
            return floats(scale * (overhaul_cost / repair_cost / (beta - 1)) ** (1 / beta))

        low, high = np.log(self.beta_bounds)
        logs = low + (high - low) * (1 - np.cos(np.linspace(0, np.pi, _BOUND_POINTS))) / 2
        ages = floats(
            [best_age(np.exp(x), self._scale(np.exp(x), self._rate_bounds(x))) for x in logs]
        )
        age = float(best_age(self.beta, floats(self.scale)))
        repairs = (age / self.scale) ** self.beta
        return Overhaul(
            age=age,
            age_bounds=(float(ages.min()), float(ages.max())),
            cost_rate=(overhaul_cost + repair_cost * repairs) / age if age < np.inf else np.nan,
            repairs=repairs,
            overdue=int((self.history.end[self.history.last] > age).sum()),
        )

    def _exposure(self, beta: float) -> float:
        history = self.history
        ends, starts = history.end / self.oldest, history.start / self.oldest
        return float((ends**beta - starts**beta).sum())

    def _scale(self, beta: float, rate_factor: Floats) -> Floats:
        with np.errstate(over="ignore"):
            return self.oldest * (self._exposure(beta) / self.repairs / rate_factor) ** (1 / beta)

    def _profile(self, log_beta: Floats) -> float:
        """The log-likelihood at the best scale for a beta, but for a constant."""
        beta = float(np.exp(log_beta))
        return float(self.repairs * np.log(beta / self._exposure(beta)) + (beta - 1) * self._logs)

    @cached_property
    def _logs(self) -> float:
        return float(np.log(self.history.end[self.history.repaired] / self.oldest).sum())

    def _room(self, log_beta: Floats) -> Floats:
        """How much further the log-likelihood may fall within the 95 % bounds."""
        fallen = self._profile(np.log(self.beta)) - self._profile(log_beta)
        return floats(BOUND_DEPTH**2 / 2 - fallen)

    def _rate_bounds(self, log_beta: Floats) -> Floats:
        """The factors r on the rate that use that room up: repairs · (r − 1 − ln r) equals it."""
        level = -np.exp(-1 - max(float(self._room(log_beta)) / self.repairs, 1e-8))
        return floats([-special.lambertw(level, branch).real for branch in (0, -1)])
