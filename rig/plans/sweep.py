"""Margins: stepping a stimulus past the point at which the device stops counting, or warns."""

import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from itertools import groupby, pairwise, product
from pathlib import Path
from typing import Annotated, Self

import numpy as np
from pydantic import Field, field_validator, model_validator

from revmeter.formats.errors import InputError, SetupError
from revmeter.formats.profile import Profile
from revmeter.formats.toml_file import Settings
from revmeter.sim.model import count_edges
from revmeter.sim.twin import clock_for

from ..bench import Bench
from ..bench.bench import SENSOR_SETTLE_S
from ..instruments.session import Unsupported
from ..measurement import Measurement
from ..rendering.records import FILTER_MARGIN, Record
from ..scoreboard import Scoreboard
from ..thresholds import POWER_WARNING, SURE_SUPPLY_V, tach_input
from .record import Point, Shmoo, State
from .step import Action, Findings, Step, at_room_temperature, cruise_hz

AXES = {
    "supply_v": ("supply", "V"),
    "level_v": ("level", "V"),
    "rate_hz": ("rate", "Hz"),
    "width_us": ("width", "µs"),
}
"""Each key's name and unit. The first is the slowest to change."""

_MOST_POINTS = 1000
_FEWEST_SAMPLES = 10
_BELOW_WARNING_V = POWER_WARNING.low_v - 0.3
# A supply's error and its leads' drop could put a point near a threshold on the wrong side.
_SUPPLY_DOUBT_V = 0.1

_Value = Annotated[float, Field(gt=0, le=1e6)]


class _Range(Settings):
    start: _Value
    stop: _Value
    step: _Value

    def values(self) -> list[float]:
        steps = abs(self.stop - self.start) / self.step + 1e-9
        if steps >= _MOST_POINTS:
            raise ValueError(f"a sweep has at most {_MOST_POINTS} points")
        step = math.copysign(self.step, self.stop - self.start)
        return [round(self.start + number * step, 9) for number in range(int(steps) + 1)]


@dataclass(frozen=True, kw_only=True)
class _Stimulus:
    """One point of a sweep. A value of None means the default."""

    supply_v: float | None = None
    level_v: float | None = None
    rate_hz: float | None = None
    width_us: float | None = None

    def levels_s(self, profile: Profile) -> tuple[float, float]:
        """How long a pulse is high, and then low."""
        period_s = 1 / (self.rate_hz or cruise_hz(profile))
        if self.width_us is None:
            return period_s / 2, period_s / 2
        high_s = self.width_us * 1e-6
        if self.rate_hz is None:
            return high_s, high_s + 4e-6 * profile.min_pulse_us + 2e-3 * profile.holdoff_ms
        if high_s >= period_s:
            raise InputError(f"pulses of {self.width_us:g} µs do not fit {self.rate_hz:g} Hz")
        return high_s, period_s - high_s


class Sweep(Step):
    """Plays a few pulses at each point of a line or a grid, and records what the device does.

    A point can fail only where every sound unit would agree: a level 10 % or more from the filter's
    width, or volts outside the ranges in `thresholds.py`. Ordinary pulses must count exactly before
    and after, so that a dead wire cannot pass for a filter. While the supply is swept, the
    thermistor's and the switch's outputs are off.
    """

    supply_v: tuple[_Value, ...] = ()
    """The supply; by default `[power]`'s `volts`."""
    level_v: tuple[_Value, ...] = ()
    """The high level; by default `[tach]`'s `high_v`."""
    rate_hz: tuple[_Value, ...] = ()
    """The pulse rate; by default that of half of `max_rpm`."""
    width_us: tuple[_Value, ...] = ()
    """The pulse width; by default a square wave. It needs arbitrary waveforms."""
    pulses: int = Field(default=10, ge=2, le=1000)
    """At each point."""

    @field_validator(*AXES, mode="before")
    @classmethod
    def _expand_range(cls, given: object) -> object:
        if isinstance(given, dict):
            if given.keys() != _Range.model_fields.keys():
                raise ValueError("a range is written { start = 10, stop = 30, step = 2 }")
            return _Range.model_validate(given).values()
        return [given] if isinstance(given, int | float) else given

    @model_validator(mode="after")
    def _is_a_line_or_a_grid(self) -> Self:
        if len(self._swept) not in (1, 2):
            raise ValueError(f"give several values for one or two of {', '.join(AXES)}")
        if math.prod(map(len, self._values.values())) > _MOST_POINTS:
            raise ValueError(f"a sweep has at most {_MOST_POINTS} points")
        return self

    @property
    def _values(self) -> dict[str, list[float]]:
        """Each axis's values, falling, so that a supply that stops the device comes last."""
        given = {axis: sorted(set(getattr(self, axis)), reverse=True) for axis in AXES}
        return {axis: values for axis, values in given.items() if values}

    @property
    def _swept(self) -> tuple[str, ...]:
        return tuple(axis for axis, values in self._values.items() if len(values) > 1)

    def prepare(self, profile: Profile, folder: Path) -> Action:
        values = self._values
        stimuli = [
            _Stimulus(**dict(zip(values, each, strict=True))) for each in product(*values.values())
        ]
        shortest_s = min(min(each.levels_s(profile)) for each in stimuli)
        # Near the filter's width, a twin has to tell the two sides of the margin apart.
        min_s = profile.min_pulse_us * 1e-6
        margins_s = min_s * np.array([1 / (1 + FILTER_MARGIN), 1 + FILTER_MARGIN])
        clock_hz = clock_for(profile, shortest_s if shortest_s > margins_s[1] else margins_s)

        def run(findings: Findings) -> None:
            self._require(findings.bench, clock_hz)
            # On a dead wire a rejected pulse would prove nothing, so play ordinary ones first.
            self._play_reference("before", findings)
            points: list[Point] = []
            try:
                with _restoring(findings.bench, supply=bool(self.supply_v)):
                    points.extend(self._points(stimuli, findings))
            finally:
                findings.shmoo = Shmoo(self._swept, tuple(points), boundaries(self._swept, points))
            self._play_reference("after", findings)

        return Action(run, twin_clock_hz=clock_hz)

    def _play_reference(self, label: str, findings: Findings) -> None:
        at_room_temperature(findings.bench)
        scoreboard = Scoreboard(findings.bench)
        scoreboard.play_pulses(self.pulses, cruise_hz(findings.bench.profile))
        findings.score(label, scoreboard)

    def _require(self, bench: Bench, clock_hz: int) -> None:
        power, tach = bench.station.config.power, bench.station.config.tach
        if self.supply_v and not (power and max(self.supply_v) <= power.max_v):
            raise Unsupported(f"needs a [power] output with a max_v of {max(self.supply_v):g}")
        if tach and not all(tach.low_v < volts <= tach.max_v for volts in self.level_v):
            raise Unsupported(
                f"the bench file allows levels above {tach.low_v:g} V and up to {tach.max_v:g} V"
            )
        if bench.twin_panel and bench.twin_panel.clock_hz < clock_hz:
            raise Unsupported(f"to resolve these pulses, the twin needs --twin-clock {clock_hz}")

    def _points(self, stimuli: Sequence[_Stimulus], findings: Findings) -> Iterator[Point]:
        bench, runs = findings.bench, True
        for supply_v, at_this_supply in groupby(stimuli, lambda each: each.supply_v):
            runs = runs and (supply_v is None or _runs_on(supply_v, bench))
            for stimulus in at_this_supply:
                at = tuple(getattr(stimulus, axis) for axis in self._swept)
                label = ", ".join(map(_quantity, self._swept, at))
                if runs:
                    yield Point(at, self._try(stimulus, label, findings))
                    continue
                if supply_v and supply_v >= SURE_SUPPLY_V:
                    findings.add(label, Measurement.flag("answers", False, True))
                yield Point(at, "off")

    def _try(self, stimulus: _Stimulus, label: str, findings: Findings) -> State:
        bench = findings.bench
        profile, tach = bench.profile, bench.station.config.tach
        assert tach is not None
        if stimulus.level_v:
            bench.station.generator.set_high_level(stimulus.level_v)
            bench.is_armed_for_pulses = False
        high_s, low_s = stimulus.levels_s(profile)
        play: Callable[[], None]
        if stimulus.width_us is None:
            bench.arm_pulses()
            pulses, play = self.pulses, partial(bench.play_any_pulses, self.pulses, 0.5 / high_s)
        else:
            record = _train(high_s, low_s, self.pulses, bench)
            bench.arm_record(record)
            pulses, play = record.expected_edges // 2, bench.play_record
        before = bench.read()
        play()
        frame = bench.read()
        edges = frame.edges - before.edges

        rises = tach_input(conditioned=tach.conditioned).rises
        arrives = rises.is_passed_by(stimulus.level_v) if stimulus.level_v else True
        filtered = _filtered(high_s, low_s, pulses, profile)
        expected = 0 if arrives is False or filtered == 0 else filtered if arrives else None
        if expected is not None:
            findings.add(label, Measurement.near("edges", edges, expected))
        if volts := stimulus.supply_v:
            sides = {
                POWER_WARNING.is_passed_by(volts + off)
                for off in (-_SUPPLY_DOUBT_V, _SUPPLY_DOUBT_V)
            }
            if sides in ({True}, {False}):
                findings.add(label, Measurement.flag("power low", frame.power_low, False in sides))
        if edges == 2 * pulses:
            return "warns" if frame.power_low else "counts"
        return "miscounts" if edges else "misses"


class PowerWarning(Step):
    """The device reports a low supply, and goes on counting. The supply is never raised."""

    def prepare(self, profile: Profile, folder: Path) -> Action:
        def run(findings: Findings) -> None:
            power = findings.bench.station.config.power
            least_v = POWER_WARNING.high_v + _SUPPLY_DOUBT_V
            if not (power and power.volts >= least_v):
                raise Unsupported(f"needs a [power] output at {least_v:g} V or more")
            sweep = Sweep(name=self.name, kind="sweep", supply_v=(power.volts, _BELOW_WARNING_V))
            sweep.prepare(profile, folder).run(findings)
            findings.shmoo = None

        return Action(run)


def boundaries(axes: Sequence[str], points: Sequence[Point]) -> tuple[str, ...]:
    """Each change of state between neighbours, with the values of the other axis that share it."""
    found = []
    for along, axis in enumerate(axes):
        lines: dict[tuple[float, ...], list[Point]] = {}
        for point in sorted(points, key=lambda each: each.at):
            lines.setdefault(point.at[:along] + point.at[along + 1 :], []).append(point)
        shared: dict[str, list[float]] = {}
        for across, line in lines.items():
            for low, high in pairwise(line):
                if low.state != high.state:
                    sides = (f"{p.state} at {_quantity(axis, p.at[along])}" for p in (low, high))
                    shared.setdefault(", ".join(sides), []).extend(across)
        for change, others in shared.items():
            where = f" (at {_quantity(axes[1 - along], *others)})" if others else ""
            found.append(f"{AXES[axis][0]}: {change}{where}")
    return tuple(found)


def _quantity(axis: str, *values: float) -> str:
    return f"{', '.join(f'{value:g}' for value in values)} {AXES[axis][1]}"


@contextmanager
def _restoring(bench: Bench, *, supply: bool) -> Iterator[None]:
    """Restore the level and the supply afterwards. After an error, all outputs go off instead."""
    tach, power = bench.station.config.tach, bench.station.config.power
    assert tach is not None
    sensor_v = bench.switch_signals_off() if supply else None

    def restore() -> None:
        bench.station.generator.switch_off()
        bench.station.generator.set_high_level(tach.high_v)
        bench.is_armed_for_pulses = False
        if supply and power:
            bench.power_up(partial(bench.station.supply("power").apply, power.volts), sensor_v)

    try:
        yield
    except Unsupported:
        restore()
        raise
    restore()


def _runs_on(volts: float, bench: Bench) -> bool:
    power = bench.station.config.power
    assert power is not None
    bench.switch_signals_off()
    bench.station.supply("power").apply(volts)
    try:
        # The hold-up capacitor has to come down too.
        bench.wait(power.off_s + SENSOR_SETTLE_S)
    except SetupError:
        return False
    return bench.link.answers()


def _train(high_s: float, low_s: float, pulses: int, bench: Bench) -> Record:
    """Pulses of exactly this width: as many of `pulses` as the generator holds."""
    generator = bench.station.generator
    fewest = max(generator.fewest_level_points, _FEWEST_SAMPLES)
    longest_s = min(min(high_s, low_s) / fewest, generator.longest_sample_s)
    high = math.ceil(high_s / longest_s - 1e-9)
    low = round(low_s / high_s * high)
    pulses = min(pulses, (generator.record_points() - 2 * fewest + low) // (high + low))
    if pulses < 2:
        raise Unsupported(
            f"the generator cannot hold two pulses of {high_s * 1e6:g} µs so far apart"
        )
    return Record(False, np.tile([high, low], pulses)[:-1], high_s / high, 2 * pulses, fewest)


def _filtered(high_s: float, low_s: float, pulses: int, profile: Profile) -> int | None:
    """The edges that the input filter passes; None if it could go either way."""
    times_s = np.tile([low_s, high_s], pulses).cumsum()
    scales = 1 / (1 + FILTER_MARGIN), 1, 1 + FILTER_MARGIN
    counts = {count_edges(times_s * scale, profile) for scale in scales}
    return counts.pop() if len(counts) == 1 else None
