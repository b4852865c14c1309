"""A base for laws that are slow to compute. F is tabulated once as its normal score, which is
nearly straight, and read through a spline."""

from abc import abstractmethod
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from ..core.arrays import Floats, ahead_of, floats, pick
from .textbook import NormalScoreLaw, bell

_LARGEST_SCORE = 8.0
_CERTAIN_SCORE = 7.0  # beyond it the table is rounding, and F is 0 or 1


class TabulatedLife(NormalScoreLaw):
    _points: int

    @abstractmethod
    def _tabulate(self, usages: Floats) -> Floats:
        """F at rising usages, which lie along the first axis."""

    def _score(self, usage: ArrayLike) -> Floats:
        return self._score_and_slope(usage)[0]

    def density(self, usage: ArrayLike) -> Floats:
        score, slope = self._score_and_slope(usage)
        return bell(score) * np.maximum(slope, 0)

    def _score_and_slope(self, usage: ArrayLike) -> tuple[Floats, Floats]:
        place, per_usage = self._place_of(usage)
        per_place = (self._points - 1) / 2
        position = (place + 1) * per_place
        cell = np.clip(np.nan_to_num(position), 0, self._points - 2).astype(np.intp)
        offset = (position - cell) / per_place
        cubic, square, line, constant = (pick(rows, cell) for rows in self._spline)
        score = ((cubic * offset + square) * offset + line) * offset + constant
        slope = ((3 * cubic * offset + 2 * square) * offset + line) * per_usage
        return np.where(abs(score) > _CERTAIN_SCORE, np.copysign(np.inf, score), score), slope

    @cached_property
    def _spline(self) -> Floats:
        from scipy.interpolate import CubicSpline  # slow to import, and closed forms do without

        places = np.linspace(-1, 1, self._points)
        failed = self._tabulate(self._usage_at(ahead_of(places, self.cases)))
        rising = np.maximum.accumulate(np.clip(failed, 0, 1), axis=0)
        scores = np.clip(special.ndtri(rising), -_LARGEST_SCORE, _LARGEST_SCORE)
        return floats(CubicSpline(places, scores).c)
