"""A drive as a generator can play it: bursts of whole pulses, each at one speed and temperature."""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from revmeter.formats.errors import InputError
from revmeter.formats.profile import Profile
from revmeter.sim.model import STALL_S

from ..arrays import Floats

WINDOW_S = 1.0
# Long enough for the device to see the engine stop. Waiting longer would test nothing more.
LONGEST_REST_S = STALL_S + 0.5
_STEADY_RATIO = 1.05
_LONGEST_STEADY_S = 10.0
_CHUNK_SAMPLES = 1 << 17


@dataclass(frozen=True, slots=True)
class Burst:
    rest_s: float
    """Silence before the burst."""
    pulses: int
    frequency_hz: float
    celsius: float

    @property
    def duration_s(self) -> float:
        return self.pulses / self.frequency_hz


def plan_bursts(time_s: Floats, rpm: Floats, ambient_c: Floats, profile: Profile) -> list[Burst]:
    """Merge a log's rows, each held until the next, into one burst for each second and band.

    What is left of a pulse goes on to the next burst, so the whole is right to half a pulse.
    """
    bursts = []
    owed_pulses = rest_s = 0.0
    for turns, running_s, stopped_s, celsius in _stretches(time_s, rpm, ambient_c, profile):
        exact_pulses = turns * profile.pulses_per_rev
        owed_pulses += exact_pulses
        rest_s += stopped_s
        if exact_pulses > 0 and (pulses := math.floor(owed_pulses + 0.5)):
            rest_s = min(rest_s, LONGEST_REST_S)
            bursts.append(Burst(rest_s, pulses, exact_pulses / running_s, celsius))
            owed_pulses -= pulses
            rest_s = 0.0
    return bursts


def joined_where_steady(bursts: Iterable[Burst]) -> list[Burst]:
    """The same pulses in the same time, with fewer pauses in which the generator is set."""
    runs: list[list[Burst]] = []
    for burst in bursts:
        if runs and _continues(runs[-1], burst):
            runs[-1].append(burst)
        else:
            runs.append([burst])
    return list(map(_joined, runs))


def _continues(run: Sequence[Burst], burst: Burst) -> bool:
    speeds_hz = [one.frequency_hz for one in (*run, burst)]
    return (
        (burst.rest_s, burst.celsius) == (0, run[0].celsius)
        and max(speeds_hz) <= _STEADY_RATIO * min(speeds_hz)
        and sum(one.duration_s for one in run) + burst.duration_s <= _LONGEST_STEADY_S
    )


def _joined(run: Sequence[Burst]) -> Burst:
    pulses = sum(burst.pulses for burst in run)
    mean_hz = pulses / sum(burst.duration_s for burst in run)
    # Rounding must not lift it past the speed that the twin's clock was chosen for.
    frequency_hz = min(mean_hz, max(burst.frequency_hz for burst in run))
    return Burst(run[0].rest_s, pulses, frequency_hz, run[0].celsius)


def playable_celsius(celsius: float, profile: Profile) -> float:
    """The temperature that is played for `celsius`, which the sensor must be able to read."""
    table = profile.thermistor.table
    if not table[0][0] <= celsius <= table[-1][0]:
        raise InputError(
            f"{celsius:g} °C is outside the sensor's range of {table[0][0]:g} to {table[-1][0]:g}"
        )
    return float(_whole_degrees(np.array([celsius], dtype=float), profile)[0])


def bands_of(celsius: Floats, profile: Profile) -> NDArray[np.int64]:
    """The band of each temperature, by the profile's table and with no sensor in between."""
    bands = np.zeros(celsius.shape, dtype=np.int64)
    for band in profile.bands:
        if band.up_to_c is not None:
            bands += celsius > band.up_to_c
        elif band.below_c is not None:
            bands += celsius >= band.below_c
    return bands


def _stretches(
    time_s: Floats, rpm: Floats, ambient_c: Floats, profile: Profile
) -> Iterator[tuple[float, float, float, float]]:
    """Revolutions, seconds running, seconds stopped and °C, for each window and band in turn."""
    for start in range(0, len(time_s) - 1, _CHUNK_SAMPLES):
        held_s = np.diff(time_s[start : start + _CHUNK_SAMPLES + 1])
        rows = slice(start, start + len(held_s))
        window = (time_s[rows] // WINDOW_S).astype(np.int64)
        keys = window * len(profile.bands) + bands_of(ambient_c[rows], profile)
        _, firsts, stretch = np.unique(keys, return_index=True, return_inverse=True)
        running = rpm[rows] > 0
        columns = (
            np.bincount(stretch, held_s * rpm[rows] / 60),
            np.bincount(stretch, held_s * running),
            np.bincount(stretch, held_s * ~running),
            _whole_degrees(ambient_c[rows][firsts], profile),
        )
        order = np.argsort(firsts)
        yield from zip(*(column[order].tolist() for column in columns), strict=True)


def _whole_degrees(celsius: Floats, profile: Profile) -> Floats:
    """The nearest whole degree in the same band, inside the sensor's range.

    The device promises the right band for whole degrees; 25.01 °C it could not tell from 25.
    """
    table = profile.thermistor.table
    celsius = np.clip(celsius, table[0][0], table[-1][0])
    bands = bands_of(celsius, profile)
    chosen = celsius
    for candidate in (np.floor(celsius), np.ceil(celsius), np.round(celsius)):
        chosen = np.where(bands_of(candidate, profile) == bands, candidate, chosen)
    return chosen
