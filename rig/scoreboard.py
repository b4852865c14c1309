"""Compares the device's count with the reference model's, for whatever was played."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING

from revmeter.formats.frames import Frame
from revmeter.formats.j1939 import SPEED_TIMEOUT_MS
from revmeter.formats.profile import Profile
from revmeter.sim.model import BusFrame, Counter, bus_revolutions, display_km, revolutions_in_doubt

from .measurement import Measurement
from .waveforms import Waveform

if TYPE_CHECKING:
    from .bench import Bench
    from .bench.site import Progress

__all__ = ["Scoreboard", "Tally"]

_BUS_TOLERANCE = 0.002
_BUS_SLACK_REVS = 1
# On the slowest twin, edges wait this long to be booked while a record is written.
_BAND_DELAY_S = 0.2
_NO_SENSOR_NOTE = (
    "no supply set the temperature, so the device went by its own sensor; "
    "the weighting was not checked"
)
_DOUBTFUL_BAND_NOTE = (
    "the supply's stated error is too wide to be sure of a temperature band; "
    "the weighting was not checked"
)
UNCHECKED_NOTES = _NO_SENSOR_NOTE, _DOUBTFUL_BAND_NOTE


@dataclass(frozen=True, kw_only=True)
class Tally:
    """What the totals gained, the device's last frame, and each comparison with the model."""

    edges: int
    weighted_edges: float
    expected_edges: int
    glitches: int
    display: int | None
    frame: Frame
    measurements: tuple[Measurement, ...]
    notes: tuple[str, ...]


class Scoreboard:
    """Play through this, then `close` it.

    A device never starts from zero, and arming a generator can add an edge. So only what the
    totals gain between a baseline, read after arming, and the next reading is scored.
    """

    def __init__(self, bench: "Bench") -> None:
        self.bench = bench
        self._model = Counter(bench.profile)
        self._baseline: Frame | None = None
        self._edges = self._glitches = 0
        self._weighted_edges = 0.0
        self._bin_edges = [0] * (len(bench.profile.bands) + 1)
        self._knows_bands = True
        self._slack_edges = self._late_edges = 0.0
        self._notes: list[str] = []
        self._of_the_bench: list[Measurement] = []

    def play_pulses(self, count: int, frequency_hz: float) -> None:
        if self._baseline is None or not self.bench.is_armed_for_pulses:
            self._rearm(self.bench.arm_pulses)
        self.bench.play_pulses(count, frequency_hz)
        self._expect(2 * count)

    def play_waveform(self, waveform: Waveform, *, progress: "Progress | None" = None) -> None:
        """Play it as arbitrary waveforms, in as many pieces as the generator needs."""
        bench = self.bench
        self._collect()
        rendering = bench.render(waveform)
        self._notes += rendering.notes
        for number, record in enumerate(rendering.records):
            if progress:
                progress("Playing the waveform", number / len(rendering.records))
            self._rearm(partial(bench.arm_record, record))
            bench.play_record()
            self._expect(record.expected_edges)
        if rendering.ends_with_lone_edge:
            if self._baseline is None:
                self._rearm(bench.arm_pulses)
            bench.play_lone_edge()
            self._expect(1)

    def play_can(self, frames: Sequence[BusFrame], *, progress: "Progress | None" = None) -> None:
        """The count depends on when each frame arrives, so it is scored with a tolerance."""
        bench = self.bench
        self._collect()
        self._baseline = bench.read()
        sent = bench.play_can(frames, progress)
        # The model goes by the times of sending, so it would not notice a drive played wrongly.
        delays_s = [went[0] - due[0] for went, due in zip(sent, frames, strict=True)]
        lag_s = max(delays_s, default=0) - min(delays_s, default=0)
        self._of_the_bench.append(
            Measurement("lag of the frames sent", lag_s, 0, SPEED_TIMEOUT_MS / 1000, "s")
        )
        per_rev = self._baseline.edges_per_rev
        for band, revolutions in bus_revolutions(bench.profile, sent).items():
            edges = round(revolutions * per_rev)
            if band is not None:
                self._model.add_in_band(edges, band)
            elif edges:
                self._expect(edges)
            self._slack_edges += _BUS_TOLERANCE * edges + _BUS_SLACK_REVS * per_rev
        self._late_edges += per_rev * revolutions_in_doubt(bench.profile, sent, _BAND_DELAY_S)

    def close(self, *, lcd: bool = True) -> Tally:
        """With `lcd`, a twin's display is read from its pins, and not from its frame."""
        bench, model = self.bench, self._model
        frame = self._collect() or bench.read()
        measurements = [
            Measurement.near("edges", self._edges, model.edges, within=self._slack_edges)
        ]
        if self._knows_bands:
            # The device and the model keep the same fraction bits; only a float's end can differ.
            rounding = 16 * math.ulp(frame.weighted_edges)
            rounding += (self._slack_edges + self._late_edges) / min(
                band.k for band in bench.profile.bands
            )
            measurements.append(
                Measurement.near(
                    "weighted edges", self._weighted_edges, model.weighted_edges, within=rounding
                )
            )
            expected_bins = (*model.band_edges, model.unbanded_edges)
            measurements += [
                Measurement.near(
                    f"edges {name}", counted, expected, within=self._slack_edges + self._late_edges
                )
                for name, counted, expected in zip(
                    _bin_names(bench.profile), self._bin_edges, expected_bins, strict=True
                )
                if counted or expected
            ]
        lcd = lcd and bench.twin_panel is not None
        display = bench.read_display(frame) if lcd else frame.display
        due_km = display_km(bench.profile, frame.weighted_edges, divided=frame.divided)
        # 0 against 0 is no check.
        if due_km or display != 0:
            name = "display" if lcd else "km reported"
            measurements.append(Measurement.near(name, display, due_km, unit="km"))
        return Tally(
            edges=self._edges,
            weighted_edges=self._weighted_edges,
            expected_edges=model.edges,
            glitches=self._glitches,
            display=display,
            frame=frame,
            measurements=(*measurements, *self._of_the_bench),
            notes=tuple(self._notes),
        )

    def _expect(self, edges: int) -> None:
        code = self.bench.sensor_code
        if code is None:
            self._knows_bands = False
            note = _DOUBTFUL_BAND_NOTE if self.bench.sensor_range_c else _NO_SENSOR_NOTE
            if note not in self._notes:
                self._notes.append(note)
        self._model.add(edges, code or 0)

    def _rearm(self, arm: Callable[[], None]) -> None:
        self._collect()
        arm()
        self._baseline = self.bench.read()

    def _collect(self) -> Frame | None:
        """Score all that was played since the baseline, if there is one."""
        baseline, self._baseline = self._baseline, None
        if baseline is None:
            return None
        frame = self.bench.read()
        self._edges += frame.edges - baseline.edges
        self._glitches += frame.glitches - baseline.glitches
        self._weighted_edges += frame.weighted_edges - baseline.weighted_edges
        for index, (now, then) in enumerate(zip(_bins(frame), _bins(baseline), strict=True)):
            self._bin_edges[index] += now - then
        return frame


def _bin_names(profile: Profile) -> list[str]:
    """Words for each band, and last for the bin of a faulty sensor."""
    names, start = [], "of all temperatures"
    for band in profile.bands:
        if band.up_to_c is not None:
            names.append(f"up to {band.up_to_c:g} °C")
            start = f"above {band.up_to_c:g} °C"
        elif band.below_c is not None:
            names.append(f"below {band.below_c:g} °C")
            start = f"from {band.below_c:g} °C"
        else:
            names.append(start)
    return [*(f"in the band {name}" for name in names), "with a sensor fault"]


def _bins(frame: Frame) -> tuple[int, ...]:
    return (*frame.band_edges, frame.unbanded_edges)
