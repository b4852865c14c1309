"""Arithmetic on rows that lie together in runs, such as each vehicle's, with no loop over them."""

from typing import Self

import numpy as np

from .arrays import Floats, Indices, Mask, floats

MAD_TO_SD = 1.4826


def changes(column: Indices | Floats) -> Mask:
    """The first row, and each that differs from the one before."""
    found = np.ones(len(column), bool)
    found[1:] = column[1:] != column[:-1]
    return found


def quantile(values: Floats, share: float = 0.5) -> float:
    """Of the finite values, and never above the true one; NaN if there are none."""
    known = values[np.isfinite(values)]
    return float(np.quantile(known, share, method="lower")) if len(known) else np.nan


def resolution(values: Floats) -> float:
    """The least difference between two values, which a coarse gauge makes large."""
    distinct = np.unique(values[np.isfinite(values)][:5000])
    return float(np.diff(distinct).min()) if len(distinct) > 1 else 0.0


def ratio(above: Floats, below: Floats) -> Floats:
    """NaN unless `below` is above 0."""
    return above / np.where(below > 0, below, np.nan)


def filled(values: Floats, otherwise: Floats | float) -> Floats:
    """`values`, with `otherwise` in place of each NaN."""
    return np.where(np.isnan(values), otherwise, values)


def where_known(values: Floats | float, other: Floats) -> Floats:
    """`values`, with NaN wherever `other` is not finite."""
    return np.where(np.isfinite(other), values, np.nan)


class Runs:
    """Results have an entry for each row. NaN stands for what is not known, and is passed over."""

    def __init__(self, begins: Mask) -> None:
        self.begins = begins
        self.ends = np.roll(begins, -1)
        self.first, self.last = np.flatnonzero(begins), np.flatnonzero(self.ends)
        self.index = begins.cumsum() - 1
        self.place = np.arange(len(begins)) - self.first[self.index]

    @classmethod
    def of(cls, column: Indices) -> Self:
        return cls(changes(column))

    def before(self, values: Floats | Mask) -> Floats:
        return np.where(self.begins, np.nan, np.roll(values, 1))

    def after(self, values: Floats | Mask) -> Floats:
        return np.where(self.ends, np.nan, np.roll(values, -1))

    def steps(self, values: Floats) -> Floats:
        return values - self.before(values)

    def sum(self, values: Floats | Mask) -> Floats:
        return floats(np.bincount(self.index, filled(floats(values), 0))[self.index])

    def count(self, values: Floats) -> Floats:
        return self.sum(~np.isnan(values))

    def mean(self, values: Floats) -> Floats:
        return ratio(self.sum(values), self.count(values))

    def max(self, values: Floats) -> Floats:
        return floats(np.fmax.reduceat(values, self.first)[self.index])

    def running_sum(self, values: Floats) -> Floats:
        total = values.cumsum()
        return floats(total - (total - values)[self.first][self.index])

    def median(self, values: Floats) -> Floats:
        longest = self.place.max() + 1
        if len(self.first) * longest <= 4 * len(values):  # many short sorts beat one long one
            grid = np.full((len(self.first), longest), np.nan)
            grid[self.index, self.place] = values
            rising, first = np.sort(grid).ravel(), np.arange(len(grid)) * longest
        else:
            rising, first = values[np.lexsort((values, self.index))], self.first
        known = np.maximum(np.add.reduceat(~np.isnan(values), self.first, dtype=np.intp), 1)
        middle = (rising[first + (known - 1) // 2] + rising[first + known // 2]) / 2
        return floats(middle[self.index])

    def nearest(self, among: Mask) -> tuple[Indices, Indices]:
        """The last row of `among` before each row and the next after it, in its run; else -1."""
        rows = np.arange(len(among))
        earlier = np.append(-1, np.maximum.accumulate(np.where(among, rows, -1))[:-1])
        later = np.minimum.accumulate(np.where(among, rows, len(rows))[::-1])[::-1]
        later = np.append(later[1:], len(rows))
        return (
            np.where(earlier >= self.first[self.index], earlier, -1),
            np.where(later <= self.last[self.index], later, -1),
        )


def at(values: Floats, rows: Indices) -> Floats:
    """The values in the rows that `Runs.nearest` gives."""
    return np.where(rows >= 0, values[rows], np.nan)
