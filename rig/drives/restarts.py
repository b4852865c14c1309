"""Making one running time out of a clock that wraps round, starts again or slips."""

import numpy as np
from numpy.typing import NDArray

from revmeter.formats.errors import InputError

from ..arrays import Floats
from .source import Findings
from .summer_time import HOUR_S, repeated_hour_s

REORDERING_S = 2.0


class RepeatedTimeError(Exception):
    """The clock goes back into time that it has shown, at `row`, by `back_s`."""

    def __init__(self, row: int, back_s: float) -> None:
        self.row, self.back_s = row, back_s


class Unwinder:
    """Turns a clock's readings, block by block, into a time that never falls.

    `period_s` is the period of a clock with no date.
    """

    def __init__(
        self,
        found: Findings,
        *,
        dated: bool,
        period_s: float | None = None,
        vehicle: str | None = None,
    ) -> None:
        self._vehicle = vehicle
        self._set_back_hour_s = np.nan
        self._found = found
        self._dated = dated
        self._period_s = period_s
        self._last_s = self._began_s = np.nan
        self._offset_s = 0.0

    def __call__(self, readings_s: Floats) -> Floats:
        """NaN stays, and replaces a lone reading that fits neither of its neighbours."""
        if np.isnan(self._began_s) and not np.isnan(readings_s).all():
            self._began_s = self._last_s = readings_s[~np.isnan(readings_s)][0]
        if len(readings_s) and readings_s[0] >= self._last_s and (np.diff(readings_s) >= 0).all():
            self._last_s = readings_s[-1]
            return readings_s + self._offset_s
        rows = np.flatnonzero(~np.isnan(readings_s))
        shown = np.append(self._last_s, readings_s[rows])
        steps = np.diff(shown)
        if (steps < 0).sum() > max((steps > 0).sum() / 2, 1) or not len(rows):
            return self._unsorted(readings_s, rows, shown)
        if not self._dated:
            kept = ~_lone_slips(shown)
            rows, shown = rows[kept[1:]], shown[kept]
            steps = np.diff(shown)
        shifts = np.zeros(len(rows))
        since, offset_s = 0, self._offset_s
        backs = np.flatnonzero(steps < -REORDERING_S)
        for at, alone in zip(backs.tolist(), _are_alone(shown[backs]), strict=True):
            before_s, now_s = shown[since : at + 1], float(shown[at + 1])
            if self._is_set_back(before_s, now_s, offset_s, alone=alone):
                shifts[at] = HOUR_S
            elif not self._dated:
                shifts[at] = self._shift(before_s, now_s, int(rows[at]))
            offset_s += shifts[at]
            since = at + 1
        time_s = np.full(len(readings_s), np.nan)
        time_s[rows] = shown[1:] + self._offset_s + np.cumsum(shifts)
        self._offset_s += shifts.sum()
        self._last_s = shown[-1]
        return time_s

    def _unsorted(self, readings_s: Floats, rows: NDArray[np.intp], shown: Floats) -> Floats:
        """Readings that are newest first or in no order, with a repeated hour told apart."""
        time_s = readings_s + self._offset_s
        if not (self._dated and len(rows)):
            return time_s
        ups = np.flatnonzero(np.diff(shown) > REORDERING_S)
        for at in ups[_are_alone(shown[ups + 1])].tolist():
            before_s = shown[at + 1 : at + 51][::-1]
            if self._is_set_back(before_s, float(shown[at]), self._offset_s - HOUR_S, alone=True):
                self._found.newest_first = True
                self._offset_s -= HOUR_S
                time_s[rows[at] :] -= HOUR_S
        self._last_s = shown[-1]
        return time_s

    def _is_set_back(self, before_s: Floats, now_s: float, offset_s: float, *, alone: bool) -> bool:
        """Whether summer time ended at this step back, and if so note when.

        `offset_s` is that of the readings before it, and `alone` says that no other step is near.
        """
        if not (self._dated or self._period_s):
            return False
        last_s, origin_s = float(before_s[-1]), self._found.origin_s
        usual_s = float(np.median(np.diff(before_s[-50:]))) if len(before_s) > 1 else 0
        hour_s = (now_s + origin_s) // HOUR_S * HOUR_S
        # Summer time ends in the small hours; at any other time this is a log that overlaps.
        hour = (now_s + origin_s) % 86_400 / HOUR_S
        runs_on = 0 <= HOUR_S - (last_s - now_s) <= 2 * usual_s + 1
        # If the engine stood still across the change, only the calendar tells.
        if not (runs_on and hour % 1 < 0.1 and 1 <= hour < 4) and not (
            self._dated
            and alone
            and hour_s != self._set_back_hour_s
            and repeated_hour_s(now_s + origin_s, last_s + origin_s)
        ):
            return False
        self._set_back_hour_s = hour_s
        self._found.notes.append("the clock goes back an hour, as when summer time ends")
        at_s = max(hour_s + HOUR_S - origin_s, last_s) + offset_s
        known_s = self._found.set_back_s.setdefault(self._vehicle, [])
        if all(abs(at_s - other_s) >= HOUR_S for other_s in known_s):  # each signal shows it
            known_s.append(at_s)
        return True

    def _shift(self, before_s: Floats, now_s: float, row: int) -> float:
        back_s = float(before_s[-1] - now_s)
        if self._period_s and back_s > self._period_s / 2:
            return self._period_s
        from_start = now_s <= self._began_s + (before_s[-1] - self._began_s) / 10
        if not from_start and now_s in before_s:
            raise RepeatedTimeError(row, back_s)
        self._began_s = now_s
        self._found.restarted = True
        self._found.notes.append("the clock starts again; the parts were laid end to end")
        return back_s


def unwound(origin: object, unwinder: Unwinder, readings_s: Floats) -> Floats:
    """The running time of a whole log that has no lines for an error to name."""
    try:
        return unwinder(readings_s)
    except RepeatedTimeError as error:
        raise InputError(
            f"{origin}: the clock goes back by {error.back_s:g} s; split the log there"
        ) from None


def _are_alone(times_s: Floats) -> NDArray[np.bool_]:
    """Whether each has no other within an hour. Rows that are merely shuffled step back often."""
    in_order = np.sort(times_s)
    near = in_order.searchsorted(times_s + HOUR_S) - in_order.searchsorted(times_s - HOUR_S)
    return near < 2


def _lone_slips(shown: Floats) -> NDArray[np.bool_]:
    before, own, after = shown[:-2], shown[1:-1], shown[2:]
    near = (after >= before) & (after - before <= 5 * np.median(np.abs(np.diff(shown))))
    slips = np.zeros(len(shown), bool)
    slips[1:-1] = near & ((own < before - REORDERING_S) | (own > after + REORDERING_S))
    return slips
