"""One engine's remaining life: Zhuravel's distribution, beside the two older estimates."""

from dataclasses import dataclass, replace
from typing import Literal, Self

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from revmeter.formats.errors import InputError

from ..core.arrays import (
    Floats,
    evenly,
    floats,
    require,
    require_finite,
    require_not_negative,
)
from .blend import BOUND_SCORE, CONFIDENCE, bounded_gap
from .posterior import Posterior
from .process import WearProcess

Method = Literal["forecast", "blend", "point estimate"]

MOST_READINGS = 300
# The mean leaves out the longest lives: where a rate can be 0, they would make it infinite.
_MEAN_UP_TO = 0.999
_FIRST_GRID = np.append(0, np.geomspace(1e-4, 1e3, 15))
_MOST_ROUNDS = 30
_SCORES = np.linspace(-5, 5, 101)
# With a smaller weight than this, a method does not count as part of a blend.
_SLIGHT_WEIGHT = 0.1


@dataclass(frozen=True, kw_only=True, eq=False)
class RemainingLife:
    """Lives count from the last reading, at `usage[-1]`. An infinite one never reaches the limit.

    `surprise` is the chance of readings as unlike the fleet's law as these. `point_weight`, from
    0 to 1, is how far the back-test has moved the median to the point estimate.
    """

    process: WearProcess
    usage: Floats
    value: Floats
    surprise: float
    _ahead: Floats
    _failed: Floats
    point_weight: float = 0.0
    _adjusted: bool = False

    def failure_probability(self, ahead: ArrayLike) -> Floats:
        """The chance of failing within this much more usage."""
        require_not_negative("the usage ahead", ahead)
        if self._adjusted:
            return floats(np.interp(floats(ahead), self._ahead, self._failed))
        exact = (
            self._posterior().failure_probability(floats(ahead).ravel()).reshape(np.shape(ahead))
        )
        passed = self._failed[self._ahead.searchsorted(floats(ahead), "right") - 1]
        return floats(np.maximum(exact, passed).clip(0, 1))

    def quantile(self, probability: float) -> float:
        require("a probability", probability, 0 < probability < 1, "between 0 and 1")
        after = int(self._failed.searchsorted(probability))
        if after in (0, len(self._failed)):
            return np.inf if after else 0.0
        pair = slice(after - 1, after + 1)
        return float(np.interp(probability, self._failed[pair], self._ahead[pair]))

    @property
    def median(self) -> float:
        return self.quantile(0.5)

    @property
    def bounds(self) -> tuple[float, float]:
        """The central 90 %."""
        return self.quantile((1 - CONFIDENCE) / 2), self.quantile((1 + CONFIDENCE) / 2)

    @property
    def mean(self) -> float:
        """The integral of 1 − Q, as far as Q = 0.999."""
        if np.isinf(end := self.quantile(_MEAN_UP_TO)):
            return np.inf
        working = 1 - np.minimum(self._failed, _MEAN_UP_TO)
        return float(np.trapezoid(working, np.minimum(self._ahead, end)))

    @property
    def point_estimate(self) -> float:
        """Where the power curve through the last reading meets the limit; NaN without any wear."""
        return self.mikhlin_quantile(0.5)

    @property
    def method(self) -> Method:
        """Where the median comes from."""
        if self.point_weight < _SLIGHT_WEIGHT:
            return "forecast"
        return "blend" if self.point_weight < 1 - _SLIGHT_WEIGHT else "point estimate"

    def mikhlin_quantile(self, probability: float, *, sd: float | None = None) -> float:
        """The older baseline: the wear to come is the point estimate's, with a normal relative
        error of deviation `sd`, which by default follows from the scatter."""
        require("a probability", probability, 0 < probability < 1, "between 0 and 1")
        process = self.process
        sd = process.mikhlin_sd if sd is None else sd
        require_not_negative("Mikhlin's deviation", sd)
        if (worn := self._worn) >= 1:
            return 0.0
        if worn <= 0 or self.usage[-1] == 0:
            return np.nan
        if (speed := 1 - sd * special.ndtri(probability)) <= 0:
            return np.inf
        return process.point_estimate(self.usage[-1], 1 + (1 / worn - 1) / speed)

    def path(self, usage: ArrayLike) -> tuple[Floats, Floats]:
        """The mean and the deviation of this engine's true value at each usage since new, on
        the fitted curve alone."""
        return self._posterior().path(floats(usage).ravel())

    @property
    def _worn(self) -> float:
        return float(self.process.change(self.value[-1])) / self.process.margin

    def _doubted(self) -> Self:
        """With the other curves that the fleet's readings allow."""
        if not (self.process.doubt and 0 < self.median < np.inf):
            return self
        unspent = self.median / (self.usage[-1] + self.median)
        ahead, failed = self.process.doubt.spread(self._ahead, self._failed, unspent)
        return replace(self, _ahead=ahead, _failed=failed, _adjusted=True)

    def _back_tested(self) -> Self:
        """Blended with the point estimate, and widened, as far as the back-test calls for."""
        if not (test := self.process.back_test) or (median := self.median) == 0:
            return self
        point, (low, high) = self.point_estimate, self.bounds
        if np.isinf(median):
            return self._around(point, test.point_log_error) if 0 < point < np.inf else self
        shift = test.shift(self._worn, bounded_gap(point, max(low, median / 20), median, high))
        if not shift and test.widening == 1:
            return self
        # Only the bound on the side of the shift moves, so that the bounds cover both methods.
        scores = special.ndtri(self._failed).clip(-BOUND_SCORE, BOUND_SCORE)
        moved = shift * np.minimum(1 + np.sign(shift) * scores / BOUND_SCORE, 1)
        ahead = median * (self._ahead / median) ** test.widening * np.exp(moved)
        weight = shift and min(float(shift / np.log(point / median)), 1.0)
        return replace(self, _ahead=ahead, point_weight=weight, _adjusted=True)

    def _around(self, point: float, log_error: float) -> Self:
        """A curve that flattens out says "never" of an engine that is wearing, which no trial can
        bear out. The point estimate stands in, with a lognormal error."""
        ahead = np.append(0, point * np.exp(max(log_error, 1e-6) * _SCORES))
        failed = np.append(0, special.ndtr(_SCORES))
        failed = np.maximum(failed, np.interp(ahead, self._ahead, self._failed))
        return replace(self, _ahead=ahead, _failed=failed, point_weight=1.0, _adjusted=True)

    def _posterior(self) -> Posterior:
        # Not kept: a fleet's trial curves would fill the memory.
        return Posterior(self.process, self.usage, self.value)


def remaining_life(process: WearProcess, usage: ArrayLike, value: ArrayLike) -> RemainingLife:
    """Forecast from one engine's readings since it was new, or last serviced. One is enough."""
    usages, values = np.atleast_1d(floats(usage), floats(value))
    if not (usages.ndim == 1 and usages.shape == values.shape and len(usages)):
        raise InputError("usage and value must be columns of one length, and not empty")
    require_not_negative("a usage", usages)
    require_finite("a reading", values)
    order = usages.argsort(kind="stable")
    order = order[evenly(len(order), MOST_READINGS)]
    usages, values = usages[order], values[order]
    posterior = Posterior(process, usages, values)
    ahead, failed = _tabulate(posterior, process.typical_life)
    life = RemainingLife(
        process=process,
        usage=usages,
        value=values,
        surprise=posterior.surprise,
        _ahead=ahead,
        _failed=failed,
    )
    return life._doubted()._back_tested()


def _tabulate(posterior: Posterior, scale: float) -> tuple[Floats, Floats]:
    """Q on a grid that is halved wherever a straight line would not follow it."""
    ahead = scale * _FIRST_GRID
    failed = posterior.failure_probability(ahead)
    for _ in range(_MOST_ROUNDS):
        failed = np.maximum.accumulate(failed).clip(0, 1)
        rise, width = np.diff(np.arcsin(np.sqrt(failed))), np.diff(ahead) / ahead[1:]
        coarse = (rise * np.sqrt(width) > 0.002) | ((rise > 0.03) & (width > 1e-4))
        if not coarse.any():
            break
        places, middles = np.flatnonzero(coarse) + 1, (ahead[:-1] + ahead[1:])[coarse] / 2
        ahead = np.insert(ahead, places, middles)
        failed = np.insert(failed, places, posterior.failure_probability(middles))
    return ahead, np.maximum.accumulate(failed).clip(0, 1)
