"""Where an engine stands still, though its logger goes on writing a speed."""

from collections import Counter

import numpy as np
from numpy.typing import NDArray

from ...arrays import Floats
from ..quantities import ENGINE_TEMPERATURE, HOUR_METER, IGNITION, ODOMETER, Quantity

_SLOWEST_RPM = 10  # under any engine's cranking speed, and a ship's dead slow
_FROZEN_WHEN_OFF_S = 30
# With no ignition to tell, only so long a stillness is looked into.
_FROZEN_S, _FROZEN_SAMPLES = 900, 8
_COOLING_C = 15


class Stops:
    def __init__(self) -> None:
        self._lengths_s: Counter[str] = Counter()

    @property
    def notes(self) -> list[str]:
        return [note.format(f"{total_s:.0f} s") for note, total_s in (+self._lengths_s).items()]

    def applied(
        self, time_s: Floats, rpm: Floats, speed_kmh: Floats | None, others: dict[Quantity, Floats]
    ) -> Floats:
        """`rpm`, with 0 wherever the engine has stopped."""
        if (creeping := (rpm > 0) & (rpm < _SLOWEST_RPM)).any():
            note = f"an engine speed under {_SLOWEST_RPM} rpm, for {{}}, is a stopped engine"
            self._add(note, float(np.diff(time_s) @ creeping[:-1]))
            rpm = np.where(creeping, 0, rpm)
        stopped = []
        if (ignition := others.get(IGNITION)) is not None:
            for first, end in _frozen_when_off(time_s, rpm, ignition == 0):
                if not _moves(slice(first, end), speed_kmh, others):
                    stopped.append((first, end, "with the ignition off"))
        firsts, ends = _runs(rpm)
        long = (ends - firsts >= _FROZEN_SAMPLES) & (rpm[firsts] > 0)
        long &= time_s[ends - 1] - time_s[firsts] >= _FROZEN_S
        for first, end in zip(firsts[long].tolist(), ends[long].tolist(), strict=True):
            rows = slice(first, end)
            if _moves(rows, speed_kmh, others) or (
                ignition is not None and not ignition[rows].all()
            ):
                continue
            if sign := _sign_of_rest(rows, time_s, others):
                stopped.append((first, end, sign))
            elif sign is None and ignition is None and _is_lively(rpm, firsts, ends, long):
                note = (
                    "the engine speed does not change at all for {}, which was counted; if the "
                    "logger repeats it when the engine is off, give --column NAME=ignition"
                )
                self._add(note, time_s[end - 1] - time_s[first])
        rpm = rpm.copy() if stopped else rpm
        for first, end, sign in stopped:
            length_s = time_s[min(end, len(rpm) - 1)] - time_s[first]
            self._add(f"the engine speed is frozen for {{}} {sign}; counted as stopped", length_s)
            rpm[first:end] = 0
        return rpm

    def _add(self, note: str, length_s: float) -> None:
        self._lengths_s[note] += round(length_s)


def _runs(*signals: Floats | NDArray[np.bool_]) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
    """The first row of each run in which no signal changes, and the row after its last."""
    changes = np.logical_or.reduce([own[1:] != own[:-1] for own in signals])
    firsts = np.flatnonzero(np.append(True, changes))
    return firsts, np.append(firsts[1:], len(signals[0]))


def _frozen_when_off(time_s: Floats, rpm: Floats, off: NDArray[np.bool_]) -> list[list[int]]:
    """Where the engine speed is frozen with the ignition off.

    A speed that goes on changing is the engine's, whatever an unwired ignition input says.
    """
    firsts, ends = _runs(rpm, off)
    lasts_out = np.append(~off, True)[ends] & (firsts < len(rpm) - 1)
    is_long = (ends - firsts > 1) & (time_s[ends - 1] - time_s[firsts] >= _FROZEN_WHEN_OFF_S)
    frozen = off[firsts] & (rpm[firsts] > 0) & (lasts_out | is_long)
    spans: list[list[int]] = np.column_stack([firsts, ends])[frozen].tolist()
    return spans


def _moves(rows: slice, speed_kmh: Floats | None, others: dict[Quantity, Floats]) -> bool:
    """Whether the vehicle moves: its road speed varies, as that may freeze too, or its km rise."""
    if ODOMETER in others and np.ptp(others[ODOMETER][rows]) > 1:
        return True
    return speed_kmh is not None and bool(np.ptp(speed_kmh[rows]) > 10)


def _sign_of_rest(rows: slice, time_s: Floats, others: dict[Quantity, Floats]) -> str | None:
    """What shows that the engine stood still; empty if it ran, and None if nothing tells."""
    if (hours := others.get(HOUR_METER)) is not None:
        if np.ptp(hours[rows]) > 0.05:
            return ""
        steps = np.diff(hours)
        finest_s = 3600 * steps[steps > 0].min(initial=np.inf)
        if np.ptp(time_s[rows]) > 2 * finest_s:
            return "while the hour meter stands still"
    if (celsius := others.get(ENGINE_TEMPERATURE)) is not None:
        own = celsius[rows]
        # An idling engine cools too, but not to so little.
        if own[0] - own[-1] > _COOLING_C and own[-1] < 45:
            return "while the engine goes cold"
        return "" if np.ptp(own) else None
    return None


def _is_lively(
    rpm: Floats, firsts: NDArray[np.intp], ends: NDArray[np.intp], long: NDArray[np.bool_]
) -> bool:
    """Whether, while it runs, the speed otherwise changes at nearly every sample."""
    lengths = (ends - firsts)[~long & (rpm[firsts] > 0)]
    return len(lengths) >= _FROZEN_SAMPLES and bool(lengths.mean() < 1.5)
