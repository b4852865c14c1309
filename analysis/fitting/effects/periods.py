"""Whether the whole fleet's wear has shifted with the date.

Each engine is compared with itself, so engines that join or leave the fleet make no shift. A wave
with the seasons is fitted beside the shift, so neither does a winter.
"""

from typing import NamedTuple

import numpy as np
from scipy import special

from revmeter.formats.fleet.vocabulary.roles import DAYS_IN_YEAR

from ...core.arrays import Floats, Indices, evenly, floats
from .paces import FALSE_ALARM, Paces, robust_sd

# A smaller difference in the logarithm of a rate is not worth acting on, however certain it is.
LEAST_SHIFT = 0.1
_LEAST_ENGINES = 3
_MOST_CUTS = 40
_MOST_SHIFTS = 3


class Shift(NamedTuple):
    """From `day` on, wear is `factor` times as fast as before."""

    day: float
    factor: float


def find_shifts(paces: Paces, engine: Indices, days: Floats | None) -> tuple[Shift, ...]:
    """In the order of their dates."""
    if days is None:
        return ()
    used = (paces.precisions > 0) & np.isfinite(days)
    used &= np.bincount(engine, used)[engine] > 1
    engine = np.unique(engine[used], return_inverse=True)[1]
    if not used.any() or engine.max() + 1 < _LEAST_ENGINES:
        return ()
    logs, days = paces.logs[used], days[used]
    order = np.lexsort((days, engine))
    scatter = robust_sd(np.diff(logs[order])[np.diff(engine[order]) == 0]) ** 2 / 2 + 1e-6
    scan = _Scan(logs, 1 / (scatter + 1 / paces.precisions[used]), engine, days)
    cuts: list[float] = []
    while len(cuts) < _MOST_SHIFTS and (cut := scan.next_cut(cuts)) is not None:
        cuts.append(cut)
    sizes = scan.fitted(cuts)[0]
    return tuple(sorted(Shift(c, float(np.exp(size))) for c, size in zip(cuts, sizes, strict=True)))


def to_today(shifts: tuple[Shift, ...], days: Floats | None, paths: int) -> Floats:
    """What each path's rate would be multiplied by, had it run today."""
    factors = np.ones(paths)
    for shift in shifts:
        assert days is not None
        factors[days < shift.day] *= shift.factor
    return factors


class _Scan(NamedTuple):
    logs: Floats
    weights: Floats
    engine: Indices
    days: Floats

    def next_cut(self, cuts: list[float]) -> float | None:
        """The date that explains most, if chance would not, and if most engines shifted at it."""
        dates = np.unique(self.days)
        between = (dates[1:] + dates[:-1]) / 2
        between = between[evenly(len(between), _MOST_CUTS)]
        tried = [
            float(c) for c in between if len(self._steps(self.logs, c, cuts)) >= _LEAST_ENGINES
        ]
        scores = floats([self.fitted([*cuts, cut])[1] for cut in tried])
        freedom = len(self.logs) - self.engine.max() - len(cuts) - 4
        if not len(scores) or freedom < 1:
            return None
        cut = tried[int(scores.argmax())]
        sizes, score, left = self.fitted([*cuts, cut])
        usual = np.median(self._steps(left + sizes[-1] * (self.days >= cut), cut, cuts))
        proven = 2 * special.stdtr(freedom, -score) * len(tried) < 2 * FALSE_ALARM
        return (
            cut
            if proven and min(abs(sizes[-1]), usual * np.sign(sizes[-1])) > LEAST_SHIFT
            else None
        )

    def fitted(self, cuts: list[float]) -> tuple[Floats, float, Floats]:
        """The size of each shift, Student's t of the last, and the residuals. The seasons are
        left out unless they earn their place by Akaike's criterion."""
        angle = 2 * np.pi * self.days / DAYS_IN_YEAR
        steps = [floats(self.days >= cut) for cut in cuts]
        plain = self._regress(steps)
        waved = self._regress([*steps, np.sin(angle), np.cos(angle)])
        squares = [self.weights @ each[2] ** 2 for each in (plain, waved)]
        freedom = len(self.logs) - self.engine.max()
        sizes, errors, left = waved if squares[1] < squares[0] * np.exp(-4 / freedom) else plain
        last = len(cuts) - 1
        return sizes[: len(cuts)], float(abs(sizes[last]) / errors[last]) if cuts else 0.0, left

    def _regress(self, columns: list[Floats]) -> tuple[Floats, Floats, Floats]:
        """Within engines, and with Huber's weights, so that one odd fill has little say."""
        weights = self.weights
        for _ in range(3):
            rows = floats([self.logs, *columns])
            means = floats([np.bincount(self.engine, weights * row) for row in rows])
            rows -= (means / np.bincount(self.engine, weights))[:, self.engine]
            logs, design = rows[0], rows[1:]
            inverse = np.linalg.pinv(design * weights @ design.T)
            sizes = inverse @ (design * weights @ logs)
            left = logs - sizes @ design
            freedom = max(len(logs) - self.engine.max() - 1 - len(columns), 1)
            variances = inverse.diagonal() * (weights @ left**2) / freedom
            scores = abs(left) * np.sqrt(self.weights) + 1e-12
            weights = self.weights * np.minimum(3 * robust_sd(scores) / scores, 1) ** 2
        return sizes, np.sqrt(np.maximum(variances, 1e-18)), left

    def _steps(self, logs: Floats, cut: float, cuts: list[float]) -> Floats:
        """After the cut less before it, for each engine that has fills on both sides, and between
        the same earlier `cuts`."""
        near = np.searchsorted(sorted(cuts), self.days) == np.searchsorted(sorted(cuts), cut)
        sides = self.weights * near * [self.days < cut, self.days >= cut]
        totals = floats([np.bincount(self.engine, side) for side in sides])
        sums = floats([np.bincount(self.engine, side * logs) for side in sides])
        both = totals.all(axis=0)
        return floats(np.diff(sums[:, both] / totals[:, both], axis=0)[0])
