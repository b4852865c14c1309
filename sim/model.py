"""The reference model: what the device must count, in plain arithmetic.

It shares no code with the RTL. It gives expected values only, never a reading.
"""

import math
from collections.abc import Iterable, Iterator, Sequence
from fractions import Fraction

import numpy as np
from numpy.typing import ArrayLike, NDArray

from revmeter.formats import j1939
from revmeter.formats.frames import FRACTION_BITS
from revmeter.formats.journal import WORD_BITS
from revmeter.formats.profile import Profile
from revmeter.formats.thermistor import ADC_CODES, REFERENCE_V

__all__ = ["Counter", "adc_code", "count_edges"]

FULL_SCALE = (1 << WORD_BITS) - 1
STALL_S = 2.0
START_S = 1.0
BusFrame = tuple[float, int, bytes]
"""A frame's time, its 29-bit identifier and its data."""

# A level of exactly the minimum width passes, even after its ends were rounded as floats.
_ROUNDING_S = 1e-10
_CHUNK_EDGES = 1 << 15
_ONE = 1 << FRACTION_BITS


def adc_code(volts: float) -> int:
    """An ideal converter's reading."""
    return min(max(math.floor(ADC_CODES * volts / REFERENCE_V), 0), ADC_CODES - 1)


def band_at(profile: Profile, code: int) -> int | None:
    """The band of an ADC code, counted from the coldest; None for an open or shorted sensor."""
    if code not in profile.thermistor.sound_codes:
        return None
    return band_of(profile, profile.thermistor.celsius_at(code))


def band_of(profile: Profile, celsius: float) -> int:
    return sum(band.end_c is not None and celsius > band.end_c for band in profile.bands)


def accepted_edges(
    edge_times_s: ArrayLike, profile: Profile, *, initial_level: bool = False
) -> NDArray[np.float64]:
    """The times of the edges that the input filter lets through; the last level lasts."""
    times_s = np.asarray(edge_times_s, dtype=np.float64)
    lasting = np.flatnonzero(np.diff(times_s, append=np.inf) >= min_level_s(profile))
    # Edges alternate, so two lasting levels differ if their indices differ in parity.
    times_s = times_s.take(lasting[np.diff(lasting, prepend=-1) & 1 == 1])
    if not profile.holdoff_ms:
        return np.asarray(times_s)
    spark_level = profile.spark_edge == "rising"
    return np.array(
        _held_off(times_s.tolist(), initial_level, spark_level, profile.holdoff_ms / 1e3)
    )


def count_edges(edge_times_s: ArrayLike, profile: Profile, *, initial_level: bool = False) -> int:
    """How many edges the input filter lets through."""
    times_s = np.asarray(edge_times_s, dtype=np.float64)
    if profile.holdoff_ms or times_s.size == 0:
        return len(accepted_edges(times_s, profile, initial_level=initial_level))
    # In chunks that stay in the processor's cache, which is several times faster.
    odd = (np.arange(_CHUNK_EDGES) & 1).astype(bool)
    count, was_odd = 0, True
    for start in range(0, times_s.size - 1, _CHUNK_EDGES):
        lasts = np.diff(times_s[start : start + _CHUNK_EDGES + 1]) >= min_level_s(profile)
        parity = odd[: lasts.size][lasts]
        if parity.size:
            count += int(parity[0] != was_odd) + int(np.count_nonzero(parity[1:] != parity[:-1]))
            was_odd = bool(parity[-1])
    return count + (bool((times_s.size - 1) & 1) != was_odd)


def min_level_s(profile: Profile) -> float:
    """The shortest level that the input filter passes."""
    return profile.min_pulse_us * 1e-6 - _ROUNDING_S


def _held_off(
    times_s: list[float], level: bool, spark_level: bool, holdoff_s: float
) -> list[float]:
    """After each spark the output stands still for the hold-off, then catches up with the input."""
    passed_s: list[float] = []
    output, free_at_s = level, -math.inf
    for time_s, next_s in zip(times_s, [*times_s[1:], math.inf], strict=False):
        level = not level
        if level != output and free_at_s < next_s:
            output = level
            passed_s.append(max(time_s, free_at_s))
            if output == spark_level:
                free_at_s = passed_s[-1] + holdoff_s
    return passed_s


def running(pulse_times_s: Iterable[float], *, start_hz: float) -> tuple[float, int]:
    """Seconds of running and the number of starts, from the times of the rising edges.

    A gap of STALL_S ends a run. A run is a start if its pulses come at `start_hz` or faster in one
    of the windows that it is cut into. Each ends with the first pulse after START_S.
    """
    times_s = np.fromiter(pulse_times_s, dtype=np.float64)
    runs = np.split(times_s, np.flatnonzero(np.diff(times_s) >= STALL_S) + 1)
    runs = [run for run in runs if run.size]
    starts = sum(any(hz >= start_hz for hz in _window_rates_hz(run)) for run in runs)
    return sum(float(run[-1] - run[0]) for run in runs), starts


def _window_rates_hz(run_s: NDArray[np.float64]) -> Iterator[float]:
    first = 0
    while (last := int(run_s.searchsorted(run_s[first] + START_S))) < run_s.size:
        yield (last - first) / float(run_s[last] - run_s[first])
        first = last


def scaled_edges(profile: Profile, edges: int, pulses_per_rev: float) -> int:
    """The profile's edges that a device counts for `edges` of a signal with other pulses."""
    return math.ceil(edges * Fraction(str(profile.pulses_per_rev)) / Fraction(str(pulses_per_rev)))


def heard(
    frames: Iterable[BusFrame], parameter: j1939.Parameter, timeout_s: float
) -> list[tuple[float, float, float]]:
    """The start, end and value of each span for which a listener holds a bus parameter."""
    spans: list[tuple[float, float, float]] = []
    sender = 0
    for time_s, identifier, data in frames:
        value = parameter.decode(identifier, data)
        is_fresh = bool(spans) and time_s < spans[-1][1]
        if value is None or (is_fresh and identifier & 0xFF > sender):
            continue
        if is_fresh:
            spans[-1] = spans[-1][0], time_s, spans[-1][2]
        spans.append((time_s, time_s + timeout_s, value))
        sender = identifier & 0xFF
    return spans


def bus_revolutions(profile: Profile, frames: Sequence[BusFrame]) -> dict[int | None, float]:
    """Revolutions in each band by the bus's temperature, and under None those while it had none."""
    speeds = heard(frames, j1939.ENGINE_RPM, j1939.SPEED_TIMEOUT_MS / 1000)
    if not speeds:
        return {}
    from_s, to_s, rpm = np.array(speeds).T
    times_s = np.column_stack([from_s, to_s]).ravel()
    turned = np.column_stack([np.zeros_like(rpm), rpm * (to_s - from_s) / 60]).cumsum()
    by_band: dict[int | None, float] = {None: float(turned[-1])}
    if parameter := profile.bus_temperature:
        # The device counts this time-out in whole seconds, so on average it is half a one short.
        for *span_s, celsius in heard(frames, parameter, j1939.TEMPERATURE_TIMEOUT_S - 0.5):
            before, after = np.interp(span_s, times_s, turned).tolist()
            band = band_of(profile, celsius)
            by_band[band] = by_band.get(band, 0.0) + after - before
            by_band[None] -= after - before
    return by_band


def revolutions_in_doubt(profile: Profile, frames: Sequence[BusFrame], delay_s: float) -> float:
    """The most that change their band if each change of the bus's band is `delay_s` out."""
    if not (parameter := profile.bus_temperature):
        return 0.0
    bands = [band_of(profile, celsius) for *_, celsius in heard(frames, parameter, math.inf)]
    top_rpm = max((rpm for *_, rpm in heard(frames, j1939.ENGINE_RPM, math.inf)), default=0)
    return int(np.count_nonzero(np.diff(bands, prepend=-1))) * delay_s * top_rpm / 60


def display_km(profile: Profile, weighted_edges: float | Fraction, *, divided: bool = False) -> int:
    """The display's reading: whole equivalent km."""
    return math.floor(Fraction(weighted_edges) * (2 if divided else 1) / profile.edges_per_km)


class Counter:
    """The totals of a device that has counted the edges given to `add`."""

    def __init__(self, profile: Profile, *, divided: bool = False) -> None:
        self.profile = profile
        self.divided = divided
        self._edges_by_band: dict[int | None, int] = {}
        self._bands: dict[int, int | None] = {}

    def add(self, edges: int, code: int) -> None:
        """Count `edges` while the ADC reads `code`."""
        if code not in self._bands:
            self._bands[code] = band_at(self.profile, code)
        self.add_in_band(edges, self._bands[code])

    def add_in_band(self, edges: int, band: int | None) -> None:
        """Count `edges` in a band, numbered from the coldest, or in none."""
        self._edges_by_band[band] = self._edges_by_band.get(band, 0) + int(edges)

    @property
    def edges(self) -> int:
        return min(sum(self._edges_by_band.values()), FULL_SCALE)

    @property
    def band_edges(self) -> tuple[int, ...]:
        bands = range(len(self.profile.bands))
        return tuple(min(self._edges_by_band.get(band, 0), FULL_SCALE) for band in bands)

    @property
    def unbanded_edges(self) -> int:
        return min(self._edges_by_band.get(None, 0), FULL_SCALE)

    @property
    def weighted_edges(self) -> float:
        return self._weighted_fixed / _ONE

    @property
    def display(self) -> int:
        """The weighted total in equivalent km."""
        return self._in_km(self._weighted_fixed)

    def product(self, code: int) -> int:
        """All edges times the weight at `code`, in equivalent km."""
        return self._in_km(self.edges * self._weight_fixed(band_at(self.profile, code)))

    @property
    def _weighted_fixed(self) -> int:
        total = sum(edges * self._weight_fixed(band) for band, edges in self._edges_by_band.items())
        whole, fraction = divmod(total, _ONE)
        return min(whole, FULL_SCALE) * _ONE + fraction

    def _weight_fixed(self, band: int | None) -> int:
        k = 1.0 if band is None else self.profile.bands[band].k
        return round(_ONE / k)

    def _in_km(self, edges_fixed: int) -> int:
        return display_km(self.profile, Fraction(edges_fixed, _ONE), divided=self.divided)
