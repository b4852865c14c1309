"""Searching over intervals, for all cases at once: a scan of a grid, then a root in one cell."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from ..core.arrays import Floats, Mask, Values, ahead_of, floats, pick
from ..core.roots import find_root
from ..laws.life_law import LifeLaw
from .policies import Cycle, Loss

# f(x + ih) = f(x) + ih·f′(x) to machine precision, for any h this small.
_STEP = 1e-30
# A dip shallower than this is rounding, not an optimum.
_LEAST_GAIN = 1e-9


def cycle_at(law: LifeLaw, interval: Values) -> Cycle:
    return Cycle(floats(interval), law.failure_probability(interval), law.integral(interval))


def _complex_step_cycle(law: LifeLaw, interval: Floats) -> Cycle:
    """The cycle whose imaginary parts are derivatives with respect to ln τ."""
    failed, working, density = law.cycle_terms(interval)
    # Each real array is freed as its complex one is made: allocation is a quarter of a scan's time.
    working = _complex_step(working, 1 - failed, interval)
    failed = _complex_step(failed, density, interval)
    del density
    return Cycle(_complex_step(interval, 1, interval), failed, working)


def _complex_step(value: Floats, slope: Values, interval: Floats) -> Any:
    number = np.empty(np.shape(value), complex)
    number.real, number.imag = value, slope
    number.imag *= _STEP * interval
    return number[()]


@dataclass(frozen=True)
class Scan:
    """A life law evaluated on rising intervals. The grid's ends stand for 0 and for infinity."""

    law: LifeLaw
    grid: Floats
    cycles: Cycle

    @classmethod
    def of(cls, law: LifeLaw, cases: tuple[int, ...]) -> Self:
        grid = ahead_of(law.grid, cases)
        return cls(law, np.broadcast_to(grid, (len(grid), *cases)), _complex_step_cycle(law, grid))

    def between(self, low: Floats, high: Floats) -> "Scan":
        grid = np.clip(self.grid, low, high)
        return Scan(self.law, grid, _complex_step_cycle(self.law, grid))

    def lowest(self, loss: Loss, *, prefer_dip: Mask | bool = False) -> Floats:
        """The interval of least loss, which may be an end of the grid.

        With `prefer_dip`, the top end is chosen only where the loss has no dip at all.
        """
        scanned = loss(self.cycles)
        values, slopes = scanned.real, scanned.imag
        dips = (slopes[:-1] < 0) & (slopes[1:] >= 0)
        cell = np.where(dips, np.minimum(values[:-1], values[1:]), np.inf).argmin(axis=0)
        pair = np.array([cell, cell + 1])
        (left, right), (falling, rising) = np.log(pick(self.grid, pair)), pick(slopes, pair)
        best = np.exp(
            find_root(
                lambda log_interval: loss(_complex_step_cycle(self.law, np.exp(log_interval))).imag,
                (left, right),
                (falling, rising),
            )
        )
        has_dip = dips.any(axis=0)
        least = np.where(has_dip, loss(cycle_at(self.law, best)), np.inf) * (1 + _LEAST_GAIN)
        top = np.where(has_dip & prefer_dip, np.inf, values[-1])
        end = np.where(values[0] < top, self.grid[0], self.grid[-1])
        return np.where(least < np.minimum(values[0], top), best, end)

    def reach(self, loss: Loss, most: Values, inside: Floats) -> tuple[Floats, Floats]:
        """How far down and up from `inside` the loss stays at or below `most`.

        NaN where it does not at `inside` itself.
        """
        excess = loss(self.cycles).real - most
        at_inside = loss(cycle_at(self.law, inside)) - most
        ends = []
        for way in -1, 1:
            grid, over = self.grid[::way], excess[::way]
            beyond = way * grid > way * inside
            broken = beyond & (over > 0)
            first = broken.argmax(axis=0)
            before = np.maximum(first - 1, 0)
            on_grid = way * pick(grid, before) > way * inside
            edge = find_root(
                lambda log_interval: loss(cycle_at(self.law, np.exp(log_interval))) - most,
                (np.log(np.where(on_grid, pick(grid, before), inside)), np.log(pick(grid, first))),
                (np.where(on_grid, pick(over, before), at_inside), pick(over, first)),
            )
            end = np.where(broken.any(axis=0), np.exp(edge), grid[-1])
            ends.append(np.where(at_inside <= 0, end, np.nan))
        return ends[0], ends[1]

    def opened(self, interval: Floats) -> Floats:
        """The interval, with 0 and infinity in place of the grid's ends."""
        above = np.where(interval >= self.grid[-1], np.inf, interval)
        return np.where(interval <= self.grid[0], 0, above)
