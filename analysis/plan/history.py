"""What each vehicle has done, what has been done to it, and so when it reaches a total."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date

import numpy as np
from numpy.typing import ArrayLike, NDArray

from revmeter.formats.errors import InputError
from revmeter.formats.fleet.vocabulary.roles import KM_PER_MILE

from ..core.arrays import Floats, floats, require_not_negative

# A rate from fewer days than this says nothing about a working week.
LEAST_SPAN_DAYS = 7


@dataclass(frozen=True, eq=False)
class History:
    """A vehicle's running totals at the instants `taken_at`, oldest first; NaN where not read.
    Each is named by its basis or, if it has none, by its column's words in lower case."""

    taken_at: NDArray[np.datetime64]
    totals: Mapping[str, Floats]

    def __post_init__(self) -> None:
        if any(np.shape(each) != self.taken_at.shape for each in self.totals.values()):
            raise InputError("a history needs one total of each basis for each date")
        if np.isnat(self.taken_at).any() or (self.taken_at[1:] < self.taken_at[:-1]).any():
            raise InputError("the dates of a history must be in order")

    def days_from(self, today: date) -> Floats:
        return floats((self.taken_at - np.datetime64(today)) / np.timedelta64(1, "D"))


@dataclass(frozen=True)
class Service:
    """A job that was done, with any totals that were noted then."""

    vehicle: str
    job: str
    done_on: date
    totals: Mapping[str, float] = field(default_factory=dict)


@dataclass(frozen=True, kw_only=True, eq=False)
class Meter:
    """One total against days from the start of today: straight between readings, and at `rate` a
    day after the last."""

    days: Floats
    totals: Floats
    rate: float

    @property
    def is_thin(self) -> bool:
        return bool(self.days[-1] - self.days[0] < LEAST_SPAN_DAYS)

    def days_for(self, usage: float) -> float:
        return usage / self.rate if self.rate > 0 else math.inf

    def at(self, days: ArrayLike) -> Floats:
        """Before the first reading and after the last, at the recent rate."""
        beyond = floats(days) - np.clip(floats(days), self.days[0], self.days[-1])
        return floats(np.interp(floats(days), self.days, self.totals) + self.rate * beyond)

    def reaches(self, total: float) -> float:
        after = int(self.totals.searchsorted(total))
        if after == len(self.totals):
            return float(self.days[-1] + self.days_for(total - self.totals[-1]))
        if after == 0:
            return float(self.days[0])
        pair = slice(after - 1, after + 1)
        return float(np.interp(total, self.totals[pair], self.days[pair]))

    def due_after(self, day: int, usage: float, noted: float | None) -> float:
        """When `usage` has passed since a job done on `day`, at a total that may have been
        `noted`. Otherwise the job counts from the start of its day, which errs early."""
        if day >= self.days[-1]:
            due = day + self.days_for(usage)
            return due if noted is None else min(due, self.reaches(noted + usage))
        next_reading = min(int(self.days.searchsorted(day + 1)), len(self.days) - 1)
        # A total above the next reading is a slip, or comes from another meter.
        if noted is not None and noted <= self.totals[next_reading]:
            return self.reaches(noted + usage)
        return self.reaches(float(self.at(day)) + usage)


def weighted_sum(meters: Sequence[Meter], weights: Sequence[float]) -> Meter:
    days = np.unique(np.concatenate([meter.days for meter in meters]))
    return Meter(
        days=days,
        totals=floats(weights) @ [meter.at(days) for meter in meters],
        rate=float(np.dot(weights, [meter.rate for meter in meters])),
    )


def read_meter(history: History, basis: str, today: date, recent_days: int) -> Meter | None:
    """From the readings up to the end of `today`; None if there are none on this basis."""
    totals = on_basis(history.totals, basis)
    if totals is None:
        return None
    days = history.days_from(today)
    known = ~np.isnan(totals) & (days < 1)
    if not known.any():
        return None
    days, totals = days[known], floats(totals)[known]
    require_not_negative(f"a total of {basis}", totals)
    if (falls := np.diff(totals) < 0).any():
        at = int(falls.argmax())
        when = history.taken_at[known][at + 1].astype("datetime64[D]")
        raise InputError(
            f"its {basis} total falls from {totals[at]:.10g} to {totals[at + 1]:.10g} on {when}"
        )
    window = min(recent_days, days[-1] - days[0])
    earlier = np.interp(days[-1] - window, days, totals) if window < np.ptp(days) else totals[0]
    return Meter(days=days, totals=totals, rate=float(totals[-1] - earlier) / max(window, 1))


def on_basis(totals: Mapping[str, Floats] | Mapping[str, float], basis: str) -> Floats | None:
    """The total on this basis, converting between km and miles if need be."""
    if basis in totals:
        return floats(totals[basis])
    if basis == "km" and "miles" in totals:
        return floats(totals["miles"]) * KM_PER_MILE
    if basis == "miles" and "km" in totals:
        return floats(totals["km"]) / KM_PER_MILE
    return None
