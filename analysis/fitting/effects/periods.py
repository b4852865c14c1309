"""Change points: dates from which the whole fleet wears at another rate.

Each engine is compared with itself, so engines that join or leave the fleet cause no shift. A
yearly wave is fitted beside the shift, so a winter causes none either.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import special

from revmeter.formats.fleet.runs import MAD_TO_SD, changes
from revmeter.formats.fleet.vocabulary.roles import DAYS_IN_YEAR

from ...core.arrays import Floats, Indices, evenly, floats
from .log_rates import FALSE_ALARM, LogRates, robust_sd

# A smaller difference in the logarithm of a rate is not worth acting on, however certain it is.
LEAST_SHIFT = 0.1
_LEAST_ENGINES = 3
_MOST_CUTS = 40
_MOST_SHIFTS = 3
_MOST_AT_ONCE = 20_000  # paths times cuts, to stay within the cache


class Shift(NamedTuple):
    """From `day` on, wear is `factor` times as fast as before."""

    day: float
    factor: float


def find_shifts(log_rates: LogRates, engine: Indices, days: Floats | None) -> tuple[Shift, ...]:
    """The significant shifts, in the order of their dates."""
    if days is None:
        return ()
    used = (log_rates.precisions > 0) & np.isfinite(days)
    used &= np.bincount(engine, used)[engine] > 1
    engine = np.unique(engine[used], return_inverse=True)[1]
    if not used.any() or engine.max() + 1 < _LEAST_ENGINES:
        return ()
    order = np.lexsort((days[used], engine))
    logs, days, engine = log_rates.logs[used][order], days[used][order], engine[order]
    scatter = robust_sd(np.diff(logs)[np.diff(engine) == 0]) ** 2 / 2 + 1e-6
    scan = _Scan(logs, 1 / (scatter + 1 / log_rates.precisions[used][order]), engine, days)
    cuts: list[float] = []
    while len(cuts) < _MOST_SHIFTS and (cut := scan.next_cut(cuts)) is not None:
        cuts.append(cut)
    sizes = scan.fitted([cuts])[0][0] if cuts else ()
    return tuple(sorted(Shift(c, float(np.exp(size))) for c, size in zip(cuts, sizes, strict=True)))


def to_today(shifts: tuple[Shift, ...], days: Floats | None, paths: int) -> Floats:
    """What each path's rate would be multiplied by, had it run today."""
    factors = np.ones(paths)
    for shift in shifts:
        assert days is not None
        factors[days < shift.day] *= shift.factor
    return factors


class _Scan(NamedTuple):
    """A search for change points, here called cuts. Rows are paths, sorted by engine."""

    logs: Floats
    weights: Floats
    engine: Indices
    days: Floats

    def next_cut(self, cuts: list[float]) -> float | None:
        """The further date that explains most, if it is significant and most engines shifted at
        it."""
        dates = np.unique(self.days)
        between = (dates[1:] + dates[:-1]) / 2
        between = between[evenly(len(between), _MOST_CUTS)]
        tried = [
            float(c) for c in between if len(self._steps(self.logs, c, cuts)[0]) >= _LEAST_ENGINES
        ]
        dof = len(self.logs) - self.engine.max() - len(cuts) - 4
        if not tried or dof < 1:
            return None
        at_once = max(_MOST_AT_ONCE // len(self.logs), 1)
        batches = (tried[first : first + at_once] for first in range(0, len(tried), at_once))
        scores = [self.fitted([[*cuts, cut] for cut in batch])[1] for batch in batches]
        cut = tried[int(np.concatenate(scores).argmax())]
        sizes, _, residuals = (each[0] for each in self.fitted([[*cuts, cut]]))
        sign = np.sign(sizes[-1])
        engines, steps = self._steps(sign * (residuals + sizes[-1] * (self.days >= cut)), cut, cuts)
        # Two faulty engines are no shift, so it must hold without the two that shifted most.
        leaders = engines[steps.argsort()[max(len(steps) - 2, _LEAST_ENGINES) :]]
        kept = ~(np.isin(self.engine, leaders) & (self.days >= cut))
        score = _Scan._make(column[kept] for column in self).fitted([[*cuts, cut]])[1][0]
        dof = max(dof - (~kept).sum(), 1)
        significant = 2 * special.stdtr(dof, -score) * len(tried) < FALSE_ALARM
        return cut if significant and min(abs(sizes[-1]), np.median(steps)) > LEAST_SHIFT else None

    def fitted(self, options: Sequence[Sequence[float]]) -> tuple[Floats, Floats, Floats]:
        """For each set of cuts: the size of each shift, Student's t of the last, and the residuals.
        The seasons are left out unless they earn their place by Akaike's criterion."""
        angle, count = 2 * np.pi * self.days / DAYS_IN_YEAR, len(options[0])
        steps = floats(self.days >= floats(options)[..., None])
        waves = np.broadcast_to([np.sin(angle), np.cos(angle)], (len(options), 2, len(angle)))
        plain, waved = self._regress(steps), self._regress(np.concatenate([steps, waves], axis=1))
        squares = [each[2] ** 2 @ self.weights for each in (plain, waved)]
        dof = len(self.logs) - self.engine.max()
        seasonal = (squares[1] < squares[0] * np.exp(-4 / dof))[:, None]
        sizes, errors = (np.where(seasonal, waved[i][:, :count], plain[i]) for i in (0, 1))
        return sizes, abs(sizes[:, -1]) / errors[:, -1], np.where(seasonal, waved[2], plain[2])

    def _regress(self, designs: Floats) -> tuple[Floats, Floats, Floats]:
        """Robust regression within engines, with Huber's weights: the coefficients, their standard
        errors and the residuals. The axes of `designs` are option, column and path."""
        logs = np.broadcast_to(self.logs, (len(designs), 1, len(self.logs)))
        every, weights = np.concatenate([logs, designs], axis=1), self.weights[None, None]
        first = np.flatnonzero(changes(self.engine))
        dof = max(len(self.logs) - len(first) - designs.shape[1], 1)
        for _ in range(3):
            sums, totals = (np.add.reduceat(each, first, 2) for each in (weights * every, weights))
            rows = every - (sums / totals)[..., self.engine]
            moments = (rows * weights) @ rows.swapaxes(1, 2)
            inverse = np.linalg.pinv(moments[:, 1:, 1:])
            sizes = (inverse @ moments[:, 1:, :1]).swapaxes(1, 2)
            residuals = rows[:, :1] - sizes @ rows[:, 1:]
            variances = inverse.diagonal(0, 1, 2) * (weights * residuals**2).sum(axis=2) / dof
            scores = abs(residuals) * np.sqrt(self.weights) + 1e-12
            usual = MAD_TO_SD * np.median(scores, axis=2, keepdims=True)
            usual *= np.sqrt(len(self.logs) / dof)  # residuals are smaller than errors
            weights = self.weights * np.minimum(3 * usual / scores, 1) ** 2
        return sizes[:, 0], np.sqrt(np.maximum(variances, 1e-18)), residuals[:, 0]

    def _steps(self, logs: Floats, cut: float, cuts: list[float]) -> tuple[Indices, Floats]:
        """The engines with fills on both sides of `cut`, between the same earlier `cuts`; and each
        one's mean log rate after it, less that before."""
        near = np.searchsorted(sorted(cuts), self.days) == np.searchsorted(sorted(cuts), cut)
        sides = self.weights * near * [self.days < cut, self.days >= cut]
        totals = floats([np.bincount(self.engine, side) for side in sides])
        sums = floats([np.bincount(self.engine, side * logs) for side in sides])
        both = totals.all(axis=0)
        return np.flatnonzero(both), floats(np.diff(sums[:, both] / totals[:, both], axis=0)[0])
