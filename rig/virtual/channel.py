"""A generator's channel: its settings, and the volts that they put on a high-impedance pin."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any, Literal

import numpy as np

from ..arrays import Floats

Shape = Literal["sine", "square", "pulse", "ramp", "dc", "arb"]
Idle = Literal["first", "last", "top", "centre", "bottom"]
TriggerSource = Literal["internal", "external", "bus"]

SOURCE_OHMS = 50.0
OPEN_CIRCUIT_PEAK_V = 10.0
# The twin samples its pins far more slowly than a generator can run; past this it sees only noise.
_MAX_STEPS_PER_SECOND = 2e6
_SMOOTH_STEPS = np.arange(64) / 64
_OVERSHOOT = 1.2
_NOTHING: Floats = np.empty(0)


@dataclass
class Settings:
    """Levels are open-circuit volts: the load setting only rescales the numbers on the panel."""

    shape: Shape = "sine"
    frequency_hz: float = 1000.0
    low_v: float = -0.1
    high_v: float = 0.1
    load_ohms: float = SOURCE_OHMS
    duty: float = 0.5
    width_s: float = 1e-4
    output: bool = False
    inverted: bool = False
    """Inverted about the offset."""
    mirrored: bool = False
    """Inverted about 0 V, including the offset."""
    limited: bool = False
    limit_low_v: float = -OPEN_CIRCUIT_PEAK_V
    limit_high_v: float = OPEN_CIRCUIT_PEAK_V
    burst: bool = False
    gated: bool = False
    cycles: float = 1
    phase_deg: float = 0.0
    idle: Idle = "first"
    trigger_source: TriggerSource = "internal"
    burst_period_s: float = 0.01
    delay_s: float = 0.0
    record: Floats = field(default_factory=lambda: np.sin(2 * np.pi * _SMOOTH_STEPS))
    """The arbitrary waveform, from -1 to 1."""
    record_name: str = "BUILTIN"
    point_by_point: bool = False
    """Whether the record plays at `sample_rate_hz`, and not once in each period."""
    sample_rate_hz: float = 40e3
    smoothing: Literal["normal", "step", "off"] = "off"

    @property
    def panel_scale(self) -> float:
        """Volts on the panel for each open-circuit volt."""
        return 1 / (1 + SOURCE_OHMS / self.load_ohms)

    @property
    def period_s(self) -> float:
        if self.shape == "arb" and self.point_by_point:
            return len(self.record) / self.sample_rate_hz
        return 1 / self.frequency_hz

    def cycle(self) -> tuple[Floats, Floats]:
        """One period from the start phase: where each level begins, from 0 to 1, and its volts."""
        starts, levels = self._unit_cycle()
        if self.shape not in ("arb", "pulse"):
            phase = self.phase_deg / 360 % 1
            first = int(np.searchsorted(starts, phase, side="right"))
            starts = np.concatenate(([0], starts[first:] - phase, starts[:first] + 1 - phase))
            levels = np.concatenate(([levels[first - 1]], levels[first:], levels[:first]))
            starts, levels = starts[starts < 1], levels[starts < 1]
        return starts, self._volts(levels)

    def rest_v(self, cycle_volts: Floats) -> float:
        """Where the output waits between bursts."""
        level = {"top": 1.0, "centre": 0.0, "bottom": -1.0}.get(self.idle)
        if level is None and self.shape == "pulse":
            level = -1.0
        if level is not None:
            return float(self._volts(np.array(level)))
        return float(cycle_volts[-1 if self.idle == "last" else 0])

    def _volts(self, levels: Floats) -> Floats:
        swing_v = (self.high_v - self.low_v) / (-2 if self.inverted else 2)
        volts = (self.high_v + self.low_v) / 2 + swing_v * levels
        if self.limited:
            volts = np.clip(volts, self.limit_low_v, self.limit_high_v)
        return -volts if self.mirrored else volts

    def _unit_cycle(self) -> tuple[Floats, Floats]:
        match self.shape:
            case "square":
                return np.array([0, self.duty]), np.array([1.0, -1.0])
            case "pulse":
                return np.array([0, min(self.width_s / self.period_s, 1)]), np.array([1.0, -1.0])
            case "sine":
                return _SMOOTH_STEPS, np.sin(2 * np.pi * _SMOOTH_STEPS)
            case "ramp":
                return _SMOOTH_STEPS, (2 * _SMOOTH_STEPS + 1) % 2 - 1
            case "dc":
                return np.zeros(1), np.zeros(1)
            case "arb":
                changes = np.flatnonzero(np.diff(self.record, prepend=np.nan))
                levels = self.record[changes]
                if self.smoothing == "normal":
                    levels = levels * _OVERSHOOT
                return changes / len(self.record), levels


def resampled(record: Floats, points: int) -> Floats:
    """A record stretched or squeezed into a table, in which a narrow pulse can be lost."""
    return record[np.arange(points) * len(record) // points]


@dataclass
class _Train:
    """Cycles under way: `cycles` of them from `start_s`, again every `repeat_s`."""

    start_s: float
    period_s: float
    cycles: float
    repeat_s: float
    starts: Floats
    volts: Floats
    rest_v: float

    @property
    def end_s(self) -> float:
        return self.start_s + self.cycles * self.period_s

    def steps(self, from_s: float, to_s: float) -> tuple[Floats, Floats]:
        first = max(math.floor((from_s - self.start_s) / self.period_s) - 1, 0)
        last = min(math.floor((to_s - self.start_s) / self.period_s) + 2, self.cycles)
        cycles = np.arange(first, last)[:, None]
        times, volts = np.empty((2, cycles.size * self.starts.size + 1))
        times[:-1] = (self.start_s + (cycles + self.starts) * self.period_s).ravel()
        volts[:-1].reshape(-1, self.volts.size)[:] = self.volts
        times[-1], volts[-1] = self.end_s, self.rest_v
        np.minimum(times, self.end_s, out=times)
        inside = (times > from_s) & (times <= to_s)
        return times[inside], volts[inside]


class Channel:
    """Turns settings and triggers into steps of voltage as time goes by."""

    def __init__(self, relay_s: float = 0.0) -> None:
        self.settings = Settings()
        self.on_burst: Callable[[], int] = lambda: 0
        """Hears of each triggered burst, and returns how many cycles a fault adds to it."""
        self.off_v = 0.0
        """Where the wiring leaves the line while the output is off."""
        self._train: _Train | None = None
        self._changed = True
        self._jump_v: float | None = None
        self._stale: dict[str, Any] = {}
        self._relay_s = relay_s
        self._closes_s = math.inf
        self._behind_relay_v = 0.0

    @property
    def live(self) -> Settings:
        """What the output follows: the settings, less any that were dropped on the way."""
        return replace(self.settings, **self._stale) if self._stale else self.settings

    def fall_back(self, values: dict[str, Any]) -> None:
        """Make the output follow these values, whatever the settings say."""
        self.change()
        self._stale |= values

    def renew(self, earlier: dict[str, Any]) -> dict[str, Any]:
        """Apply changed settings to the output, and return the previous ones."""
        return {name: self._stale.pop(name, value) for name, value in earlier.items()}

    def change(self) -> Settings:
        """The settings, for changing. A burst under way is cut short, so its count is lost."""
        self._changed = True
        self._train = None
        return self.settings

    def reset(self, settings: Settings) -> None:
        self.change()
        self.settings, self._stale = settings, {}

    def busy_until_s(self, now_s: float) -> float:
        train = self._train
        if train and math.isfinite(train.end_s) and math.isinf(train.repeat_s):
            return max(now_s, train.end_s)
        return now_s

    def trigger(self, now_s: float) -> bool:
        """Start a burst, if the channel is waiting for a trigger from the bus."""
        settings = self.live
        waiting = settings.burst and not settings.gated and settings.trigger_source == "bus"
        if not waiting or (self._train and self._train.end_s > now_s):
            return False
        if settings.output:
            self._start(now_s + settings.delay_s, settings.cycles + self.on_burst())
        return True

    def steps(self, from_s: float, to_s: float) -> tuple[Floats, Floats]:
        """When the output moves in this span, and to what volts. Spans must follow on."""
        times, volts = self._steps_behind_relay(from_s, to_s)
        if not self.live.output:
            self._closes_s = math.inf
            return times, volts
        self._closes_s = min(self._closes_s, from_s + self._relay_s)
        if self._closes_s < from_s:
            return times, volts
        unheard = int(np.searchsorted(times, self._closes_s, side="right"))
        if unheard:
            self._behind_relay_v = float(volts[unheard - 1])
        if self._closes_s >= to_s:
            return _NOTHING, _NOTHING
        return (
            np.append(self._closes_s, times[unheard:]),
            np.append(self._behind_relay_v, volts[unheard:]),
        )

    def _steps_behind_relay(self, from_s: float, to_s: float) -> tuple[Floats, Floats]:
        if self._changed:
            self._restart(from_s)
        parts = [(_NOTHING, _NOTHING)]
        if self._jump_v is not None:
            parts.append((np.array([from_s]), np.array([self._jump_v])))
            self._jump_v = None
        while train := self._train:
            parts.append(train.steps(from_s, to_s))
            if train.end_s > to_s or train.start_s + train.repeat_s > to_s:
                break
            train.start_s += train.repeat_s
        if train and train.end_s <= to_s and math.isinf(train.repeat_s):
            self._train = None
        times, volts = zip(*parts, strict=True)
        return np.concatenate(times), np.concatenate(volts)

    def _restart(self, now_s: float) -> None:
        settings = self.live
        self._changed = False
        if not settings.output:
            self._jump_v = self.off_v
        elif not settings.burst:
            self._start(now_s, math.inf)
        elif settings.trigger_source == "internal" and not settings.gated:
            shortest_s = settings.cycles * settings.period_s + 1e-4
            self._start(now_s, settings.cycles, max(settings.burst_period_s, shortest_s))
        else:
            self._jump_v = settings.rest_v(settings.cycle()[1])

    def _start(self, now_s: float, cycles: float, repeat_s: float = math.inf) -> None:
        settings = self.live
        starts, volts = settings.cycle()
        rest_v = settings.rest_v(volts)
        period_s = settings.period_s
        if math.isinf(cycles) or math.isfinite(repeat_s) or cycles > _MAX_STEPS_PER_SECOND:
            period_s = max(period_s, len(starts) / _MAX_STEPS_PER_SECOND)
            repeat_s = max(repeat_s, cycles * period_s + 1e-4)
        self._changed = False
        self._jump_v = rest_v
        start_s = math.nextafter(now_s, math.inf)
        self._train = _Train(start_s, period_s, cycles, repeat_s, starts, volts, rest_v)
