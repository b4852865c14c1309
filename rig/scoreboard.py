"""Holds what the device counted against what the reference model makes of what was played."""

import math
from dataclasses import dataclass

from revmeter.formats.frames import Frame
from revmeter.formats.profile import Profile
from revmeter.rig.bench import Bench
from revmeter.rig.measurement import Measurement
from revmeter.sim.model import Counter, display_km


@dataclass(frozen=True)
class Tally:
    """What the totals gained, the device's last word, and each comparison with the model."""

    edges: int
    weighted_edges: float
    expected_edges: int
    display: int | None
    frame: Frame
    measurements: tuple[Measurement, ...]


class Scoreboard:
    """Play through this, then `close` it.

    A device never starts from zero, and arming a generator can add an edge. So only what the
    totals gain between a baseline, read after arming, and the next reading is scored.
    """

    def __init__(self, bench: Bench) -> None:
        self._bench = bench
        self._model = Counter(bench.profile)
        self._baseline: Frame | None = None
        self._edges = 0
        self._weighted_edges = 0.0
        self._bin_edges = [0] * (len(bench.profile.bands) + 1)

    def play_pulses(self, count: int, frequency_hz: float) -> None:
        if self._baseline is None:
            self._bench.arm_pulses()
            self._baseline = self._bench.read()
        self._bench.play_pulses(count, frequency_hz)
        self._expect(2 * count)

    def close(self) -> Tally:
        bench, model = self._bench, self._model
        frame = self._collect()
        measurements = [Measurement.near("edges", self._edges, model.edges)]
        if bench.sensor_code is not None:
            # The device and the model keep the same fraction bits; only a float's end can differ.
            rounding = 4 * math.ulp(frame.weighted_edges)
            measurements.append(
                Measurement.near(
                    "weighted edges", self._weighted_edges, model.weighted_edges, within=rounding
                )
            )
            expected_bins = (*model.band_edges, model.unbanded_edges)
            measurements += [
                Measurement.near(f"edges {name}", counted, expected)
                for name, counted, expected in zip(
                    bin_names(bench.profile), self._bin_edges, expected_bins, strict=True
                )
                if counted or expected
            ]
        display = bench.read_display(frame)
        due_km = display_km(bench.profile, frame.weighted_edges, divided=frame.divided)
        measurements.append(Measurement.near("display", display, due_km, unit="km"))
        return Tally(
            self._edges, self._weighted_edges, model.edges, display, frame, tuple(measurements)
        )

    def _expect(self, edges: int) -> None:
        # With no supply on the sensor input the band is unknown, and only the edges are scored.
        self._model.add(edges, self._bench.sensor_code or 0)

    def _collect(self) -> Frame:
        frame = self._bench.read()
        if baseline := self._baseline:
            self._edges += frame.edges - baseline.edges
            self._weighted_edges += frame.weighted_edges - baseline.weighted_edges
            for index, (now, then) in enumerate(zip(_bins(frame), _bins(baseline), strict=True)):
                self._bin_edges[index] += now - then
        self._baseline = None
        return frame


def bin_names(profile: Profile) -> list[str]:
    """Words for each band, and last for the bin of a faulty sensor."""
    names, start = [], "at any temperature"
    for band in profile.bands:
        if band.up_to_c is not None:
            names.append(f"up to {band.up_to_c:g} °C")
            start = f"above {band.up_to_c:g} °C"
        elif band.below_c is not None:
            names.append(f"below {band.below_c:g} °C")
            start = f"from {band.below_c:g} °C"
        else:
            names.append(start)
    return [*names, "with a sensor fault"]


def _bins(frame: Frame) -> tuple[int, ...]:
    return (*frame.band_edges, frame.unbanded_edges)
