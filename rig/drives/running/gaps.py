"""What an engine did while its log is silent: as its own meters tell, or else as the user must."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from revmeter.formats.errors import InputError

from ...arrays import Floats
from ..quantities import HOUR_METER, IGNITION, ODOMETER, REVOLUTION_METER, Quantity
from ..source import MOST_RPM, Signal, Signals

# The coarsest step that each usually has. A gain of one step in a gap may be the meter's turning.
_STEPS = {HOUR_METER: 0.1, REVOLUTION_METER: 1000.0}
_RUNNING_RPM = (20, MOST_RPM)
_LONGEST_STEADY_S = 4 * 3600
_MATERIAL_SHARE = 0.05


@dataclass(frozen=True)
class Bridge:
    """Running that the log missed, placed at the start of its gap. It is `counted` if the engine's
    revolution total gives it, and is otherwise at the log's mean speed."""

    from_s: float
    to_s: float
    rpm: float
    speed_kmh: float
    counted: bool


def bridges_of(rpm: Signal, speed: Signal | None, gaps_s: Floats, others: Signals) -> list[Bridge]:
    """`rpm` and `speed` are 0 in the gaps, each of which has its beginning and its end."""
    meters = [meter for meter in _STEPS if meter in others]
    if not (meters and len(gaps_s)):
        return []
    running = Signal(rpm.time_s, (rpm.values > 0).astype(float))
    rates = {HOUR_METER: (running, 3600), REVOLUTION_METER: (rpm, 60), ODOMETER: (speed, 3600)}
    missed = {
        meter: _missed(meter, others[meter], rate, per_s, gaps_s)
        for meter, (rate, per_s) in rates.items()
        if meter in others and rate
    }
    ran_s = _integral(running, rpm.time_s[-1:])[0]
    mean_rpm = _integral(rpm, rpm.time_s[-1:])[0] / ran_s if ran_s else 0.0
    bridges = []
    for gap, (from_s, to_s) in enumerate(gaps_s.tolist()):
        hours, turns, way_km = (float(missed[q][gap]) if q in missed else 0.0 for q in rates)
        if 3600 * hours > to_s - from_s + 3600 * _STEPS[HOUR_METER]:
            continue  # the meter was changed, or is not in hours
        length_s = min(3600 * hours or (mean_rpm and 60 * turns / mean_rpm), to_s - from_s)
        own_rpm = 60 * turns / length_s if turns and length_s else mean_rpm
        if length_s and _RUNNING_RPM[0] < own_rpm < _RUNNING_RPM[1]:
            speed_kmh = 3600 * way_km / length_s
            speed_kmh *= speed_kmh < 200  # or the odometer is not in km
            bridges.append(Bridge(from_s, from_s + length_s, own_rpm, speed_kmh, bool(turns)))
    return bridges


def _missed(meter: Quantity, shown: Signal, rate: Signal, per_s: float, gaps_s: Floats) -> Floats:
    """What the meter gains about each gap, beyond what the samples account for."""
    before = shown.time_s.searchsorted(gaps_s[:, 0], "right") - 1
    after = shown.time_s.searchsorted(gaps_s[:, 1])
    known = np.flatnonzero((before >= 0) & (after < len(shown.time_s)))
    # Of several gaps between two readings, the longest takes it all.
    by_length = known[np.argsort(gaps_s[known, 0] - gaps_s[known, 1], kind="stable")]
    known = by_length[np.unique(before[by_length], return_index=True)[1]]
    before, after = before[known], after[known]
    counted = _integral(rate, shown.time_s[after]) - _integral(rate, shown.time_s[before])
    missed = np.zeros(len(gaps_s))
    missed[known] = shown.values[after] - shown.values[before] - counted / per_s
    steps = np.diff(shown.values)
    coarsest = max(
        _STEPS.get(meter, 0), 1.0 * (meter is HOUR_METER and not (shown.values % 1).any())
    )
    step = steps[steps > 1e-9].min(initial=coarsest)
    return np.where(missed > 1.5 * step, missed, 0)


def _integral(signal: Signal, until_s: Floats) -> Floats:
    so_far = np.append(0, np.cumsum(np.diff(signal.time_s) * signal.values[:-1]))
    totals: Floats = np.interp(until_s, signal.time_s, so_far)
    return totals


class Changes:
    """Watches for a logger that writes a speed only when it changes, and is silent at a steady one.

    Such a logger never repeats a value. It also writes the 0 of each stop; or, in a log that has
    no stop, writes at no regular pace and falls silent at a working speed.
    """

    def __init__(self) -> None:
        self._steps = self._repeats = self._regular = 0
        self._stops = self._stays_at_0 = self._is_told = False
        self._revolutions = self._idle_rpm = 0.0
        self._silences: list[tuple[float, float]] = []

    def add(self, rpm: Signal, gaps: NDArray[np.intp], others: Signals) -> None:
        """`gaps` are the samples that a silence follows."""
        self._is_told |= any(meter in others for meter in _STEPS)
        if self._is_ruled_out(surely=True):
            return
        values, steps_s = rpm.values, np.diff(rpm.time_s)
        gaps = gaps[gaps < len(steps_s)]
        heard = np.ones(len(steps_s), bool)
        heard[gaps] = False
        repeats = heard & (np.diff(values) == 0)
        self._steps += int(heard.sum())
        self._repeats += int(repeats.sum())
        self._stays_at_0 |= bool((repeats & (values[1:] == 0)).any())
        self._stops |= bool((values == 0).any())
        self._revolutions += float((steps_s * heard) @ values[:-1]) / 60
        if heard.any() and values.any():
            pace = steps_s[heard] / max(float(np.median(steps_s[heard])), 1e-9)
            self._regular += int(((pace > 0.5) & (pace < 2)).sum())
            self._idle_rpm = float(np.quantile(values[values > 0], 0.1))
        for gap in gaps[(values[gaps] > 0) & (values[gaps + 1] > 0)].tolist():
            if not _turns_off(others.get(IGNITION), rpm.time_s[gap], rpm.time_s[gap + 1]):
                self._silences.append((float(steps_s[gap]), float(values[gap])))

    def _is_ruled_out(self, *, surely: bool = False) -> bool:
        repeats = self._repeats > self._steps / 50 and (self._steps > 1000 or not surely)
        return self._is_told or self._stays_at_0 or repeats

    def close(self, origin: str, max_gap_s: float) -> None:
        if not self._silences or self._is_ruled_out() or self._steps < 5:
            return
        lengths_s, rpm = np.array(self._silences).T
        held = float(lengths_s @ rpm) / 60
        is_erratic = self._regular < 0.6 * self._steps and lengths_s.max() < _LONGEST_STEADY_S
        at_work = np.median(rpm) > 1.25 * self._idle_rpm
        if (self._stops or (is_erratic and at_work)) and held > _MATERIAL_SHARE * self._revolutions:
            raise InputError(
                f"{origin}: is silent for {lengths_s.sum():.0f} s while the engine runs, and never "
                "repeats a speed; if its logger writes only changes, give --max-gap inf, which "
                f"adds {held:.0f} revolutions; if the engine was off, give --max-gap "
                f"{max_gap_s:.0f}"
            )


def _turns_off(ignition: Signal | None, from_s: float, to_s: float) -> bool:
    if ignition is None:
        return False
    first = max(int(ignition.time_s.searchsorted(from_s, "right")) - 1, 0)
    return not ignition.values[first : ignition.time_s.searchsorted(to_s)].all()
