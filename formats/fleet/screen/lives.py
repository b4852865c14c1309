"""Lives that cannot be right: far beyond all others, or at odds with the rest of their row.

A short life is never doubted for being short, since early failures are what an interval must
guard against.
"""

from collections.abc import Collection, Iterator, Mapping
from itertools import combinations
from typing import NamedTuple

import numpy as np

from ..arrays import Floats, Indices
from ..vocabulary.usages import hours_in, kind_of
from ..wording import number

SUSPECT = 0.1
_LEAST_LEAP = 3  # a slipped digit lands at least this far beyond its neighbour
_MOST_SHARE = 0.1
_LEAST_ROWS = 8
_LEAST_RATE_FACTOR = 5
_MOST_AN_HOUR = {"km": 160, "miles": 100, "revolutions": 600_000, "hours": 1, "part hours": 1}
# Usages that all grow whenever an engine runs.
COUPLED = "km", "miles", "hours", "revolutions", "weighted", "display"


class Leap(NamedTuple):
    """A gap below the longest lives: `rows` lie `factor` times or more beyond the rest.

    `chance` is its p-value.
    """

    rows: Indices
    factor: float
    chance: float
    rest_is_close: bool

    @property
    def is_slip(self) -> bool:
        """Whether it is taken for a typing error.

        Weaker evidence suffices where the other lives lie close together, since a heavy tail would
        have spread them too.
        """
        return self.chance < (0.01 if self.rest_is_close else 0.0005)


class Clash(NamedTuple):
    row: int
    scale: str
    reason: str


def leap(values: Floats, count: Floats) -> Leap | None:
    """The least likely gap below the highest values.

    The tail is taken to be Pareto's, which is heavier than that of any usual law of life. The gap
    below the logarithm of rank k is then exponential with a mean in proportion to 1/k, which gives
    the chance of so large a gap beside the reach from the middle value up to it.
    """
    known = values > 0
    distinct, group = np.unique(-np.log(values[known]), return_inverse=True)
    rank = np.bincount(group, count[known]).cumsum()
    gaps, found = np.diff(distinct), []
    for top in np.flatnonzero(gaps >= np.log(_LEAST_LEAP)).tolist():
        middle = max(len(distinct) // 2, top + 4)
        if middle < len(distinct) and rank[top] <= max(_MOST_SHARE * rank[-1], 1):
            reach, ranks = distinct[middle] - distinct[top + 1], np.arange(top + 2, middle + 1)
            log_chance = -np.log1p((top + 1) * gaps[top] / reach / ranks).sum()
            rows = np.flatnonzero(known)[group <= top]
            factor, chance = np.exp([gaps[top], log_chance + np.log(top + 1)]).tolist()
            found.append(Leap(rows, factor, chance, bool(reach < np.log(_LEAST_LEAP))))
    return min(found, key=lambda each: each.chance, default=None)


def clashes(usages: Mapping[str, Floats], wanted: Collection[str]) -> Iterator[Clash]:
    """Rows whose usage on a `wanted` scale does not go with that on another."""
    for one, other in combinations(usages, 2):
        if one in wanted or other in wanted:
            fast, slow = sorted([one, other], key=_slowness)
            if kind_of(fast) in (*COUPLED, "part hours") and _slowness(slow) >= 0:
                yield from _rate_clashes(fast, usages[fast], slow, usages[slow])


def _slowness(name: str) -> float:
    """A sort key that puts a rate's denominator last; below 0 for a scale that gives no rate."""
    return hours_in(name) or (0 if kind_of(name) in COUPLED else -1)


def _rate_clashes(fast: str, run: Floats, slow: str, taken: Floats) -> Iterator[Clash]:
    # In whole units, a time of 2 may be all but 3.
    step = float(not np.nansum(taken % 1))
    known = (run > 0) & (taken >= 0)
    wrong = np.zeros(len(run), bool)
    if (most := _MOST_AN_HOUR.get(kind_of(fast))) and (hours := hours_in(slow)):
        wrong = known & (run > 1.02 * most * hours * (taken + step))
        if 2 * wrong.sum() > known.sum():  # the columns are not what their names suggest
            return
    sure = known & (taken > 5 * step) & (run > 5 * float(not np.nansum(run % 1)))
    if not sure.any():
        return
    with np.errstate(all="ignore"):
        rate = np.log(run / taken)
        usual = np.median(rate[sure])
        off = rate - usual
        if (rows := sure.sum()) >= _LEAST_ROWS and kind_of(fast) in COUPLED:
            spread = np.quantile(abs(off[sure]), 0.75) / 1.15
            bar = max(np.log(_LEAST_RATE_FACTOR), (3.5 + 30 / rows) * spread)
            # Against the calendar, little usage is only a vehicle that stood.
            far = sure & ((off if _slowness(slow) > 1 else abs(off)) > bar)
            edge = abs(off[sure & ~far]).max(initial=0)
            if far.sum() <= max(2 * _MOST_SHARE * rows, 1):
                wrong |= far & (abs(off) > edge + np.log(2))
        strays = [np.log(each / np.median(each[sure])) for each in (run, taken)]
    for row in np.flatnonzero(wrong):
        blames_run = not np.sign(off[row]) * (strays[0][row] + strays[1][row]) < 0
        name, other, value = (fast, slow, taken) if blames_run else (slow, fast, run)
        yield Clash(
            int(row),
            name,
            f"does not go with {number(value[row], 7)} in {other!r}: their ratio is "
            f"{number(np.exp(rate[row]), 3)}, and the fleet's is {number(np.exp(usual), 3)}",
        )
