"""The fewest wrong readings and changes of meter that explain a meter that ran backwards."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from ..arrays import Floats, Indices, Mask
from ..runs import Runs, changes, filled, quantile, ratio

# What each explanation costs, in wrong readings. So a new meter needs two readings to show itself,
# or three if it did not start from 0.
_NEW_METER = 1.6
_OTHER_METER = 2.6
_ODD_PACE = 0.04  # for each factor e off the vehicle's pace; this only settles ties
_MOST_IN_A_ROW = 4
_REACH = 8  # rows on either side of a fault that are weighed


@dataclass(frozen=True)
class Clock:
    """Something that runs along with a meter, and the meter's usual growth for each unit of it."""

    time: Floats
    pace: Floats

    @classmethod
    def beside(cls, vehicles: Runs, reading: Floats, time: Floats) -> Self:
        paces = ratio(vehicles.steps(reading), vehicles.steps(time))
        paces[paces < 0] = np.nan
        return cls(
            time, np.where(vehicles.count(paces) > 2, vehicles.median(paces), quantile(paces))
        )

    def growth(self, start: Indices, end: Indices) -> Floats:
        return self.pace[end] * (self.time[end] - self.time[start])


def best_chain(
    vehicles: Runs,
    reading: Floats,
    day: Floats,
    most_per_day: float,
    clocks: Sequence[Clock],
    kept: Mask,
) -> tuple[Mask, Mask]:
    """The readings to leave out, and those that are the first on another meter. A reading that is
    `kept` stays, and no rise to it is too fast."""

    def possible(start: Indices, end: Indices) -> Mask:
        grown = reading[end] - reading[start]
        return (grown >= 0) & (
            kept[end] | ~(grown > most_per_day * (abs(day[end] - day[start]) + 1))
        )

    def cost(start: Indices, end: Indices) -> Floats:
        grown = np.maximum(reading[end] - reading[start], 0)
        expected = np.maximum([clock.growth(start, end) for clock in clocks], 0)
        slack = 0.05 * expected + 1e-9
        odd = np.fmin.reduce(abs(np.log((grown + slack) / (expected + slack))))
        from_zero = reading[end] <= np.fmin(2 * np.fmax.reduce(expected), reading[start] / 2)
        change = np.where(from_zero, _NEW_METER, _OTHER_METER)
        return np.where(possible(start, end), _ODD_PACE * np.minimum(filled(odd, 0), 8), change)

    everything = np.arange(len(reading))
    faults = ~vehicles.begins & ~possible(everything - 1, everything)
    wrong, changed = np.zeros_like(faults), np.zeros_like(faults)
    if not faults.any():
        return wrong, changed
    earlier, later = vehicles.nearest(faults)
    near = (earlier >= 0) & (everything - earlier < _REACH)
    rows = np.flatnonzero(faults | near | ((later >= 0) & (later - everything <= _REACH)))
    stretches = Runs(changes(vehicles.index[rows]) | changes(rows - np.arange(len(rows))))
    # Of two readings that contradict each other, the one less like the fleet's goes.
    size = np.log1p(reading[rows])
    leaving = 1 + 1e-3 * np.exp(-abs(size - np.log1p(quantile(reading))))
    leaving[kept[rows]] = len(rows)
    left = stretches.running_sum(leaving)  # the cost of leaving out all up to here

    backs = np.arange(1, _MOST_IN_A_ROW + 2)[:, None]
    starts = np.maximum(np.arange(len(rows)) - backs, 0)
    links = np.array([cost(rows[start], rows) for start in starts]) + left - leaving - left[starts]
    links[stretches.place < backs] = np.inf
    total, source = left - leaving, np.full(len(rows), -1)
    by_place = np.argsort(stretches.place, kind="stable")
    for here in np.split(by_place, np.bincount(stretches.place).cumsum()[:-1])[1:]:
        ways = total[starts[:, here]] + links[:, here]
        better = ways.min(axis=0) < total[here]
        source[here[better]] = starts[ways.argmin(axis=0), here][better]
        total[here[better]] = ways.min(axis=0)[better]

    whole = total + stretches.sum(leaving) - left
    here = np.lexsort((whole, stretches.index))[stretches.first]
    wrong[rows] = True
    while len(here):
        wrong[rows[here]] = False
        here = here[source[here] >= 0]
        changed[rows[here]] = ~possible(rows[source[here]], rows[here])
        here = source[here]
    return wrong, changed
