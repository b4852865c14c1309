"""Whether a vehicle's rows are the readings of one running meter, or each a life of its own."""

import re
from dataclasses import dataclass
from functools import cached_property
from typing import Literal, Self

import numpy as np
from scipy import special

from revmeter.formats.fleet.vocabulary.usages import spelled

from ...core.arrays import Floats, Indices, Mask

_LIFE = r"\b(life|lifetime|ttf|tbf|duration|age|since|between|trip|to failure|on \w+|ресурс)\b"
_METER = r"\b(odo|odometer|meter|smu|smr|reading|cumulative|одометр)\b"
_BY_CHANCE = 0.02


@dataclass(frozen=True, eq=False)
class Series:
    """`order` lists rows vehicle by vehicle, each one's from first to last; `owner` is the vehicle
    of each row so listed."""

    order: Indices
    owner: Indices

    @classmethod
    def of(cls, vehicle: Indices, key: Floats) -> Self:
        """In the order of `key`. A row that lacks it stays after the row above it."""
        listed = np.argsort(vehicle, kind="stable")
        owner, keys = vehicle[listed], key[listed]
        holder = np.where(~np.isnan(keys) | cls(listed, owner).first, np.arange(len(keys)), 0)
        filled = np.nan_to_num(keys[np.maximum.accumulate(holder)], nan=-np.inf)
        return cls(listed[np.lexsort((filled, owner))], owner)

    @cached_property
    def first(self) -> Mask:
        return np.insert(np.diff(self.owner) != 0, 0, True)[: len(self.owner)]

    @cached_property
    def last(self) -> Mask:
        return np.roll(self.first, -1)

    def take(self, listed: Mask) -> Self:
        return type(self)(self.order[listed], self.owner[listed])

    def steps(self, values: Floats) -> tuple[int, int]:
        """How often the value rises from a row to the next, and how often it falls."""
        known = self.take(~np.isnan(values[self.order]))
        changes = np.diff(values[known.order])[~known.first[1:]]
        return int((changes > 0).sum()), int((changes < 0).sum())


def is_named_a_life(column: str) -> bool:
    return re.search(_LIFE, spelled(column)) is not None


def judge(
    column: str, values: Floats, series: Series, running: Mask, *, dated: bool, by_file: bool
) -> Literal["lives", "odometer"] | None:
    """None where either could be. A meter only rises, and is highest on the row that has not
    failed; lives do so only by chance. `by_file` says that each file is taken for a vehicle."""
    rises, falls = series.steps(values)
    if is_named_a_life(column) or not rises + falls:
        return "lives"
    pairs = rises + falls
    mixed = (falls if dated else min(rises, falls)) > 0.25 * pairs
    ends_high, ends_low = _running_rows(values, series, running)
    if re.search(_METER, spelled(column)):
        return "lives" if mixed and (dated or ends_low) and falls > 2 else "odometer"
    if ends_high and not (dated and mixed):
        return "odometer"
    known = values[~np.isnan(values)]
    # A table that was sorted by usage rises whatever its rows are.
    is_sorted = not dated and (by_file or (np.diff(known) >= 0).all())
    chance = _at_least(rises, pairs, 0.5)
    if not falls:
        chance = float(np.exp(-special.gammaln(np.bincount(series.owner) + 1).sum()))
    if not mixed and chance < _BY_CHANCE and not is_sorted:
        return None if ends_low else "odometer"
    if mixed or ends_low or (is_sorted and pairs >= 5 and _is_bunched(values, series)):
        return "lives"
    return None if rises > falls or _at_least(falls, pairs, 0.5) < _BY_CHANCE else "lives"


def _running_rows(values: Floats, series: Series, running: Mask) -> tuple[bool, bool]:
    """Among vehicles that have failed and have one running row: whether that row is the highest
    beyond chance, and whether it is too often not."""
    known = ~np.isnan(values[series.order])
    rows, owner = series.order[known], series.owner[known]
    sizes = np.bincount(owner)
    highest = np.full(len(sizes), -np.inf)
    np.maximum.at(highest, owner, values[rows])
    lone = running[rows] & ((np.bincount(owner, running[rows]) == 1) & (sizes > 1))[owner]
    if not lone.any():
        return False, False
    tops, count = int((values[rows] == highest[owner])[lone].sum()), int(lone.sum())
    chance = _at_least(tops, count, float(np.mean(1 / sizes[owner[lone]])))
    return tops >= 0.8 * count and chance < _BY_CHANCE, tops < 0.6 * count


def _is_bunched(values: Floats, series: Series) -> bool:
    """Whether a vehicle's values lie much nearer to each other than to 0."""
    listed = values[series.order]
    gaps = np.diff(listed)[~series.first[1:]]
    return bool(np.nanmedian(gaps) < np.nanmedian(listed[series.first]) / 2)


def _at_least(hits: int, tries: int, chance: float) -> float:
    return float(special.bdtrc(hits - 1, tries, chance))
