"""Steps that test the tach input: speeds, glitches, synthetic waveforms, drives and captures."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated

import numpy as np
from pydantic import Field, StringConstraints

from revmeter.formats.frames import FrameReader
from revmeter.formats.profile import Profile
from revmeter.sim.model import STALL_S, START_S
from revmeter.sim.twin import clock_for

from .. import waveforms
from ..bench.bench import check_frequency
from ..drives import simulate_drive
from ..field.link import FRAME_PERIOD_S
from ..measurement import Measurement
from ..replay.playback import Playback, playback_of, read_stimulus
from ..scoreboard import Scoreboard
from .record import Sample
from .step import (
    ROOM_C,
    Action,
    Findings,
    Rpm,
    Seconds,
    Step,
    at_room_temperature,
    cruise_hz,
    pulse_hz,
)

_SWEEP_SPEEDS = 5
# An output relay may bounce, and those glitches are not yet in the baseline.
_ARMING_GLITCHES = 10
_SLOWEST_SWEEP_HZ = 2.0
_MOST_SAMPLES = 2000

_Keyword = Annotated[str, StringConstraints(to_lower=True)]


def _steady_pulses(frequency_hz: float, seconds: float = 0.0) -> int:
    """Enough pulses to fill one whole window of the device's rpm measurement."""
    return max(math.ceil(2 * START_S * frequency_hz) + 4, round(seconds * frequency_hz))


class Speed(Step):
    """Counts and the rpm shown, at each of some steady speeds."""

    rpm: tuple[Rpm, ...] | None = Field(default=None, min_length=1, max_length=1000)
    """A list; by default, five speeds up to `max_rpm`."""
    seconds: Seconds = 2.0
    """At each speed."""
    tolerance_percent: float = Field(default=0.5, ge=0)
    """On the rpm shown."""

    def prepare(self, profile: Profile, folder: Path) -> Action:
        slowest = max(profile.max_rpm / 40, 60 * _SLOWEST_SWEEP_HZ / profile.pulses_per_rev)
        sweep = np.geomspace(min(slowest, profile.max_rpm), profile.max_rpm, _SWEEP_SPEEDS)
        speeds = self.rpm or np.floor(sweep + 1e-6).tolist()
        fastest_hz = pulse_hz(profile, max(speeds))
        check_frequency(profile, fastest_hz)

        def run(findings: Findings) -> None:
            bench = findings.bench
            at_room_temperature(bench)
            for rpm in speeds:
                scoreboard, frequency_hz = Scoreboard(bench), pulse_hz(profile, rpm)
                scoreboard.play_pulses(_steady_pulses(frequency_hz, self.seconds), frequency_hz)
                shown = bench.read(settled=False).rpm
                within = rpm * self.tolerance_percent / 100 + 1
                findings.add(f"{rpm:g} rpm", Measurement.near("rpm", shown, rpm, within=within))
                findings.score(f"{rpm:g} rpm", scoreboard)

        return Action(run, twin_clock_hz=clock_for(profile, 1 / (2 * fastest_hz)))


class Stall(Step):
    """The rpm falls to 0 with no further edge, and the next run is one more start."""

    def prepare(self, profile: Profile, folder: Path) -> Action:
        def run(findings: Findings) -> None:
            bench, frequency_hz = findings.bench, cruise_hz(profile)
            at_room_temperature(bench)
            bench.arm_pulses()
            bench.wait(STALL_S + 0.2)
            starts, scoreboard = bench.read().starts, Scoreboard(bench)
            scoreboard.play_pulses(_steady_pulses(frequency_hz), frequency_hz)
            running = bench.read(settled=False).rpm
            findings.add("running", Measurement("rpm", running, 1, profile.max_rpm))
            bench.wait(STALL_S + 0.2)
            frame = findings.score("", scoreboard).frame
            findings.add("stalled", Measurement.near("rpm", frame.rpm, 0))
            findings.add("", Measurement.near("starts", frame.starts - starts, 1))

        return Action(run)


class Glitches(Step):
    """Pulses of half the filter's width are rejected and counted; of 1.5 times it, they pass."""

    count: int = Field(default=20, ge=1, le=10_000)
    """How many pulses of each width."""

    def prepare(self, profile: Profile, folder: Path) -> Action:
        min_s = profile.min_pulse_us * 1e-6
        period_s = 100 * min_s + 2e-3 * profile.holdoff_ms
        starts_s = period_s * np.arange(1, 2 * self.count + 1)
        # The device saves its count of glitches only along with edges, so the pulses come last.
        widths_s = np.tile([0.5 * min_s, 1.5 * min_s], self.count)
        edges_s = np.column_stack([starts_s, starts_s + widths_s]).ravel()
        waveform = waveforms.Waveform(False, edges_s, starts_s[-1] + period_s)
        playback = playback_of(waveform, profile, ROOM_C)

        def run(findings: Findings) -> None:
            scoreboard = Scoreboard(findings.bench)
            playback.play(scoreboard)
            glitches = findings.score("", scoreboard).glitches
            findings.add(
                "", Measurement("glitches", glitches, self.count, self.count + _ARMING_GLITCHES)
            )

        return Action(run, twin_clock_hz=clock_for(profile, playback.levels_s))


class Soak(Step):
    """A simulated drive."""

    seconds: Seconds = 600.0
    """The drive's length."""
    duty: _Keyword = "town"
    """`"motorway"`, `"town"`, `"delivery"` or `"quarry"`."""
    climate: _Keyword = "cold"
    """`"arctic"`, `"cold"`, `"temperate"` or `"hot"`."""
    seed: int = Field(default=1, ge=0)
    """Chooses the drive."""

    def prepare(self, profile: Profile, folder: Path) -> Action:
        drive = simulate_drive(self.duty, self.climate, duration_s=self.seconds, seed=self.seed)
        drive.rpm.clip(max=profile.max_rpm, out=drive.rpm)
        return _playing(playback_of(drive, profile), profile)


class Replay(Step):
    """A drive log or a capture."""

    file: str
    """A drive log or a capture, relative to the plan."""
    channel: str | int | None = None
    """A capture's signal."""
    celsius: float | None = None
    """The temperature throughout."""

    def prepare(self, profile: Profile, folder: Path) -> Action:
        stimulus = read_stimulus(folder / self.file, channel=self.channel, ambient_c=self.celsius)
        return _playing(playback_of(stimulus, profile, self.celsius), profile)


class Synthetic(Step):
    """A steady or ramping signal, with any of the faults of real wiring laid over it."""

    rpm: Rpm | tuple[float, float]
    """A speed, or a ramp `[from, to]`."""
    seconds: Seconds = 2.0
    """The signal's length."""
    missing_teeth: int = Field(default=0, ge=0)
    """The gap in a toothed wheel."""
    ringing_cycles: int = Field(default=0, ge=0, le=100)
    """Coil ringing after each rising edge."""
    ringing_hz: float = 3000.0
    """Its frequency."""
    jitter_us: float = Field(default=0.0, ge=0)
    """The standard deviation of each edge's time."""
    dropout_s: tuple[float, float] | None = None
    """A time `[from, to]` with no pulses."""
    glitches: int = Field(default=0, ge=0)
    """How many to add."""
    glitch_us: float = 5.0
    """Their width."""
    celsius: float = ROOM_C
    """The temperature."""
    seed: int = Field(default=1, ge=0)
    """For the jitter and glitches."""

    def prepare(self, profile: Profile, folder: Path) -> Action:
        per_rev, missing = profile.pulses_per_rev, self.missing_teeth
        if missing:
            teeth = round(per_rev) + missing
            wave = waveforms.toothed_wheel(
                self.rpm, teeth=teeth, missing=missing, duration_s=self.seconds
            )
        else:
            wave = waveforms.pulse_train(self.rpm, pulses_per_rev=per_rev, duration_s=self.seconds)
        if self.dropout_s:
            start_s, end_s = self.dropout_s
            wave = waveforms.with_dropout(wave, start_s=start_s, duration_s=end_s - start_s)
        if self.jitter_us:
            wave = waveforms.with_jitter(wave, sigma_s=self.jitter_us * 1e-6, seed=self.seed)
        if self.ringing_cycles:
            wave = waveforms.with_ringing(
                wave, cycles=self.ringing_cycles, frequency_hz=self.ringing_hz
            )
        if self.glitches:
            wave = waveforms.with_glitches(
                wave, count=self.glitches, width_s=self.glitch_us * 1e-6, seed=self.seed
            )
        return _playing(playback_of(wave, profile, self.celsius), profile)


def _playing(playback: Playback, profile: Profile) -> Action:
    def run(findings: Findings) -> None:
        findings.notes += playback.notes
        scoreboard = Scoreboard(findings.bench)
        with _sampling(findings):
            playback.play(scoreboard)
            findings.score("", scoreboard)

    return Action(run, twin_clock_hz=clock_for(profile, playback.levels_s))


@contextmanager
def _sampling(findings: Findings) -> Iterator[None]:
    """Record the frames that the device sends unasked. Asking for more would pause a drive."""
    bench, reader, series = findings.bench, FrameReader(), findings.series
    start_edges, start_s, apart_s = bench.read().edges, bench.now_s(), FRAME_PERIOD_S / 2

    def keep(received: bytes) -> None:
        nonlocal apart_s
        frames = reader.feed(received)
        for number, frame in enumerate(frames, 1):
            # Frames pile up unread during a burst.
            time_s = round(bench.now_s() - start_s - (len(frames) - number) * FRAME_PERIOD_S, 2)
            if time_s >= (series[-1].time_s + apart_s if series else 0):
                edges = frame.edges - start_edges
                series.append(Sample(time_s, frame.rpm, frame.temperature_c, edges))
        if len(series) > _MOST_SAMPLES:
            del series[1::2]
            apart_s *= 2

    bench.link.on_received = keep
    try:
        yield
    finally:
        bench.link.on_received = None
