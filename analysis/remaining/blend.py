"""What a back-test says about a forecast: how far to trust its median, and its bounds."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import special

from ..core.arrays import Floats, Indices, floats

CONFIDENCE = 0.9
BOUND_SCORE = float(special.ndtri((1 + CONFIDENCE) / 2))
LEAST_ENGINES = 5
# A trial counts for half when it was cut this share of the margin away from the engine's wear.
_LIKE_WEAR = 0.2
# The point estimate's weight in each candidate: the forecast, halfway, and the point estimate.
_CANDIDATES = floats([0, 0.5, 1])
# Running long is the costly mistake, so each step to a longer life must overcome these odds.
_ODDS_OF_SHORTER = 3.0
_MOST_WIDENING = 4.0


@dataclass(frozen=True, kw_only=True, eq=False)
class BackTest:
    """One entry for each trial: a path that was cut short, and forecast to a level that it reached.

    `truth`, `forecast` and `point` are usages from the cut to that level. `worn` and `level` are
    shares of the margin. `gap` is the trial's `bounded_gap`, and `score` tells by how many
    deviations the later reading was missed.
    """

    engine: Indices
    worn: Floats
    level: Floats
    truth: Floats
    forecast: Floats
    point: Floats
    gap: Floats
    score: Floats

    @property
    def engines(self) -> int:
        return len(np.unique(self.engine))

    @property
    def forecast_rms(self) -> float:
        return float(np.sqrt(np.mean((self.forecast - self.truth) ** 2)))

    @property
    def point_rms(self) -> float:
        return float(np.sqrt(np.mean((self.point - self.truth) ** 2)))

    @property
    def within_bounds(self) -> float:
        """The share of the later readings that lay within their 90 % bounds."""
        return float(np.mean(abs(self.score) <= BOUND_SCORE))

    @cached_property
    def widening(self) -> float:
        """What the bounds must be stretched by; 1 unless they plainly missed too often."""
        error = np.sqrt(CONFIDENCE * (1 - CONFIDENCE) / self.engines)
        if self.within_bounds >= CONFIDENCE - BOUND_SCORE * error:
            return 1.0
        needed = np.quantile(abs(self.score), CONFIDENCE) / BOUND_SCORE
        return float(np.clip(needed, 1, _MOST_WIDENING))

    def shift(self, worn: float, gap: float) -> float:
        """How far to move the logarithm of a median, towards a point estimate `gap` away.

        Like trials give the best blend by least squares, and its standard error by engines. Each
        candidate then counts by its likelihood.
        """
        alike = self.gap * gap > 0
        if (engines := len(np.unique(self.engine[alike]))) < LEAST_ENGINES:
            return 0.0
        # A trial over a short stretch of wear is mostly noise.
        weights = alike * (self.level - self.worn) ** 2
        weights /= 1 + ((self.worn - worn) / _LIKE_WEAR) ** 2
        errors, squares = np.log(self.truth / self.forecast), weights @ self.gap**2
        best = weights @ (errors * self.gap) / squares
        scores = np.bincount(self.engine, weights * self.gap * (errors - best * self.gap))
        error = np.sqrt(scores @ scores * engines / (engines - 1)) / squares
        prior = -np.sign(gap) * np.arange(len(_CANDIDATES)) * np.log(_ODDS_OF_SHORTER)
        chances = special.softmax(prior - ((_CANDIDATES - best) / (error + 1e-6)) ** 2 / 2)
        # The trials say nothing of a gap far wider than their own.
        widest = 2 * np.sqrt(squares / weights.sum())
        return float(chances @ _CANDIDATES * np.clip(gap, -widest, widest))

    @cached_property
    def point_log_error(self) -> float:
        """The RMS error of the point estimate's logarithm."""
        return float(np.sqrt(np.mean(np.log(self.point / self.truth) ** 2)))


def bounded_gap(point: float, low: float, median: float, high: float) -> float:
    """The logarithm of the point estimate over the median, once it is held within the bounds."""
    return float(np.log(np.clip(point, low, high) / median)) if 0 < point < np.inf else 0.0
