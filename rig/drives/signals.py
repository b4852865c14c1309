"""Joining signals that were sampled at their own times, a lot at a time, into pieces of a drive."""

from collections import defaultdict
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from ..arrays import Floats
from .quantities import AMBIENT, IGNITION, RPM, SPEED, Quantity
from .restarts import REORDERING_S
from .running.gaps import Bridge, Changes, bridges_of
from .running.stops import Stops
from .source import Options, Signal, Signals

DEFAULT_AMBIENT_C = 20.0
_SHORTEST_GAP_S = 60.0
_PAUSE_S = 10.0
_ENOUGH_STEPS = 1000


class OutOfOrderError(Exception):
    """Samples belong before those that were passed on, so the log must be read in one lot."""


@dataclass(frozen=True)
class Piece:
    """Like a `Drive`, on the log's own time. It begins where the vehicle's piece before ended.

    `logged` is false where a gap begins. `others` has the further quantities that the log holds.
    `bridged` is true where a step begins that only the engine's meters tell of. `top_rpm` is the
    highest speed as it was written, even if that is too slow to count.
    """

    time_s: Floats
    rpm: Floats
    speed_kmh: Floats | None
    ambient_c: Floats
    logged: NDArray[np.bool_]
    others: dict[Quantity, Floats]
    bridged: NDArray[np.bool_] | None = None
    top_rpm: float = 0.0

    @cached_property
    def seen(self) -> NDArray[np.bool_]:
        """For each step, whether the log has samples of it."""
        return (self.logged if self.bridged is None else self.logged & ~self.bridged)[:-1]


class Joiner:
    """Joins one vehicle's signals on one timeline, from the first engine speed to the last."""

    def __init__(self, options: Options) -> None:
        self._options = options
        self._held: Signals = {}
        self._steps_s: dict[Quantity, tuple[float, float]] = {}
        self._gaps: defaultdict[tuple[Quantity, bool], Floats] = defaultdict(lambda: np.zeros(2))
        self._notes: list[str] = []
        self._stops, self._changes = Stops(), Changes()
        self._bridges: list[Bridge] = []
        self._max_gap_s = _SHORTEST_GAP_S
        self.has_piece = False

    def piece(self, signals: Signals) -> Piece | None:
        joined = self._held | {q: self._in_order(q, signal) for q, signal in signals.items()}
        rpm = joined.get(RPM)
        if rpm is None or rpm.time_s[0] == rpm.time_s[-1]:
            self._held = joined
            return None
        span_s = rpm.time_s[0], rpm.time_s[-1]
        self._held = {quantity: _from(signal, span_s[1]) for quantity, signal in joined.items()}
        top_rpm = float(rpm.values.max())
        rpm, speed, gaps_s, bridges = self._across_gaps(joined, span_s)
        fixed_c = self._options.ambient_c
        fixed = Signal(
            rpm.time_s[:1], np.array([DEFAULT_AMBIENT_C if fixed_c is None else fixed_c])
        )
        ambient = joined.pop(AMBIENT, fixed)
        time_s = rpm.time_s
        for other in filter(None, (speed, ambient, joined.get(IGNITION))):
            time_s = _with_changes(time_s, other)
        logged = np.ones(len(time_s), bool)
        for first, end in time_s.searchsorted(gaps_s).tolist():
            logged[first:end] = False
        bridged = np.zeros(len(time_s), bool) if bridges else None
        rpm_at = _held_at(rpm, time_s)
        speed_at = None if speed is None else _held_at(speed, time_s)
        others = {
            quantity: (_held_at if quantity is IGNITION else _nearest)(signal, time_s)
            for quantity, signal in joined.items()
        }
        rpm_at = self._stops.applied(time_s, rpm_at, speed_at, others)
        for bridge in bridges:
            rows = slice(*time_s.searchsorted([bridge.from_s, bridge.to_s]))
            assert bridged is not None
            logged[rows] = bridged[rows] = True
            rpm_at[rows] = bridge.rpm
            if speed_at is not None and bridge.speed_kmh:
                speed_at[rows] += bridge.speed_kmh
        self.has_piece = True
        ambient_c = _held_at(ambient, time_s)
        return Piece(time_s, rpm_at, speed_at, ambient_c, logged, others, bridged, top_rpm)

    def close(self, origin: str) -> None:
        if self._options.max_gap_s is None:
            self._changes.close(origin, self._max_gap_s)

    def _across_gaps(
        self, joined: Signals, span_s: tuple[float, float]
    ) -> tuple[Signal, Signal | None, Floats, list[Bridge]]:
        """Takes the two speeds out of `joined`. Gives them with 0 in their gaps, the engine
        speed's gaps, and the running that the meters show in those."""
        written, written_kmh = joined.pop(RPM), joined.pop(SPEED, None)
        speed = None
        if written_kmh:
            speed, gaps_s, _ = self._stopped_in_gaps(SPEED, written_kmh, span_s)
            self._count_gaps(SPEED, speed, gaps_s)
        rpm, gaps_s, gaps = self._stopped_in_gaps(RPM, written, span_s)
        self._changes.add(written, gaps, joined)
        bridges = bridges_of(rpm, speed, gaps_s, joined)
        self._bridges += bridges
        self._count_gaps(RPM, rpm, gaps_s[~np.isin(gaps_s[:, 0], [b.from_s for b in bridges])])
        if bridges:
            ends_s = np.setdiff1d([bridge.to_s for bridge in bridges], rpm.time_s)
            places = rpm.time_s.searchsorted(ends_s)
            rpm = Signal(np.insert(rpm.time_s, places, ends_s), np.insert(rpm.values, places, 0))
        return rpm, speed, gaps_s, bridges

    def _count_gaps(self, quantity: Quantity, signal: Signal, gaps_s: Floats) -> None:
        before = signal.time_s.searchsorted(gaps_s[:, 0]) - 1
        if (running := signal.values[before] > 0).any():
            lengths_s = (gaps_s[:, 1] - signal.time_s[before])[running]
            self._gaps[quantity, False] += len(lengths_s), lengths_s.sum()

    @property
    def notes(self) -> list[str]:
        notes = [*self._notes, *self._stops.notes]
        for counted, by in enumerate(["hour meter, at the log's mean speed", "revolution total"]):
            if own := [bridge for bridge in self._bridges if bridge.counted == counted]:
                turns = sum(bridge.rpm * (bridge.to_s - bridge.from_s) for bridge in own) / 60
                notes.append(
                    f"added {turns:.0f} revolutions in the log's gaps, by the engine's {by}"
                )
        for (quantity, held), (count, total_s) in self._gaps.items():
            gaps = "a gap of {1:.0f} s" if count == 1 else "{0:.0f} gaps, {1:.0f} s in all"
            done = (
                "the last value was held" if held else "counted as 0 (raise --max-gap to hold it)"
            )
            notes.append(f"the {quantity.what} has {gaps.format(count, total_s)}; {done}")
        if SPEED not in self._held:
            notes.append("the log has no vehicle speed, so no distance")
        if AMBIENT not in self._held and self._options.ambient_c is None:
            notes.append(
                f"the log has no outside temperature; assumed {DEFAULT_AMBIENT_C:g} °C "
                "(give --ambient, or --ambient-column)"
            )
        return notes

    def _in_order(self, quantity: Quantity, signal: Signal) -> Signal:
        """Sorted, and after the samples that were held over."""
        time_s, values = signal.time_s, signal.values
        if (time_s[1:] < time_s[:-1]).any():
            self._notes.append("some rows are out of order; they were sorted by time")
            order = np.argsort(time_s, kind="stable")
            time_s, values = time_s[order], values[order]
        if self.has_piece and time_s[0] < self._held[RPM].time_s[0] - _SHORTEST_GAP_S:
            raise OutOfOrderError
        if held := self._held.get(quantity):
            if time_s[0] < held.time_s[-1] - REORDERING_S:
                raise OutOfOrderError
            time_s = np.concatenate([held.time_s, time_s.clip(min=held.time_s[-1])])
            values = np.concatenate([held.values, values])
        if (repeats := time_s[1:] == time_s[:-1]).sum() > len(time_s) / 4:
            self._notes.append("rows that share a time were spread evenly until the next time")
            time_s = _spread(time_s, repeats)
        return Signal(time_s, values)

    def _stopped_in_gaps(
        self, quantity: Quantity, signal: Signal, span_s: tuple[float, float]
    ) -> tuple[Signal, Floats, NDArray[np.intp]]:
        """The signal with 0 in its gaps, since holding a sample would invent a night's running.

        Also gives the beginning and the end of each gap, and the sample before it.
        """
        time_s, values = signal.time_s, signal.values
        steps = np.diff(time_s)
        if len(steps) >= (_ENOUGH_STEPS if quantity in self._steps_s else 1):
            # An odd stride does not fall in step with samples that come in pairs.
            usual, long = np.quantile(steps[:: len(steps) // 5000 | 1], [0.5, 0.9])
            self._steps_s[quantity] = usual, long
        if quantity not in self._steps_s:
            return signal, np.empty((0, 2)), np.empty(0, np.intp)
        usual_s, long_s = self._steps_s[quantity]
        # In a short log, the nights themselves may be a tenth of the steps.
        long_s = min(long_s, max(100 * usual_s, _SHORTEST_GAP_S))
        max_gap_s = self._options.max_gap_s or max(
            _SHORTEST_GAP_S, min(20 * long_s, _longest(usual_s))
        )
        if quantity is RPM:
            self._max_gap_s = max_gap_s
        if (late_s := time_s[0] - span_s[0]) > max_gap_s:
            self._notes.append(f"no {quantity.what} for the first {late_s:.0f} s; counted as 0")
            time_s, values = np.insert(time_s, 0, span_s[0]), np.insert(values, 0, 0)
            steps = np.insert(steps, 0, 0)
        if span_s[1] - time_s[-1] > max_gap_s:
            steps = np.append(steps, span_s[1] - time_s[-1])
        slow = np.flatnonzero(steps > min(max(_PAUSE_S, 20 * long_s), max_gap_s))
        gaps = slow[steps[slow] > max_gap_s]
        if len(held := slow[(steps[slow] <= max_gap_s) & (values[slow] > 0)]):
            self._gaps[quantity, True] += len(held), steps[held].sum()
        stops_s = time_s[gaps] + min(usual_s, max_gap_s)
        ends_s = np.append(time_s, span_s[1])[gaps + 1] if len(gaps) else stops_s
        if len(gaps):
            time_s, values = np.insert(time_s, gaps + 1, stops_s), np.insert(values, gaps + 1, 0)
        return Signal(time_s, values), np.column_stack([stops_s, ends_s]), gaps


def _longest(usual_s: float) -> float:
    """The longest step that is no gap. Twenty of a slow tracker's steps would be hours."""
    return max(1200, 3 * usual_s)


def _from(signal: Signal, moment_s: float) -> Signal:
    first = max(int(signal.time_s.searchsorted(moment_s, "right")) - 1, 0)
    return Signal(signal.time_s[first:].copy(), signal.values[first:].copy())


def _held_at(signal: Signal, time_s: Floats) -> Floats:
    """The value held at each time; before the first sample, the first."""
    if np.array_equal(time_s, signal.time_s):
        return signal.values
    if len(signal.values) == 1:
        return np.full(len(time_s), signal.values[0], float)
    return signal.values.take(signal.time_s.searchsorted(time_s, "right") - 1, mode="clip")


def _nearest(signal: Signal, time_s: Floats) -> Floats:
    """The nearest sample. Holding a slow signal would bring last night's value into the morning."""
    if np.array_equal(time_s, signal.time_s):
        return signal.values
    between_s = (signal.time_s[1:] + signal.time_s[:-1]) / 2
    return signal.values[between_s.searchsorted(time_s)]


def _with_changes(time_s: Floats, signal: Signal) -> Floats:
    """`time_s`, and the times within it at which `signal` changes."""
    if np.array_equal(time_s, signal.time_s):
        return time_s
    changes = signal.time_s[1:][signal.values[1:] != signal.values[:-1]]
    changes = changes[(changes > time_s[0]) & (changes < time_s[-1])]
    places = time_s.searchsorted(changes)
    new = time_s[places] != changes
    return np.insert(time_s, places[new], changes[new]) if new.any() else time_s


def _spread(time_s: Floats, repeats: NDArray[np.bool_]) -> Floats:
    """A coarse clock stamps several rows alike; space them out, but not across a gap."""
    firsts = np.flatnonzero(np.append(True, ~repeats))
    if len(firsts) < 2:
        return time_s
    counts = np.diff(firsts, append=len(time_s))
    steps = np.diff(time_s[firsts])
    each_s = np.append(np.minimum(steps, 2 * np.median(steps)), 0) / counts
    within = np.arange(len(time_s)) - np.repeat(firsts, counts)
    spread_s: Floats = time_s + within * np.repeat(each_s, counts)
    return spread_s
