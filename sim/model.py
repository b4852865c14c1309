"""The reference model: what the device must count, in plain arithmetic.

It shares no code with the RTL. It gives expected values only, never a reading.
"""

import math
from collections.abc import Iterable
from fractions import Fraction

import numpy as np
from numpy.typing import ArrayLike, NDArray

from revmeter.formats.frames import FRACTION_BITS
from revmeter.formats.journal import WORD_BITS
from revmeter.formats.profile import Profile
from revmeter.formats.thermistor import ADC_CODES, REFERENCE_V

__all__ = ["Counter", "adc_code", "count_edges"]

FULL_SCALE = (1 << WORD_BITS) - 1
STALL_S = 2.0
START_S = 1.0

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
    celsius = profile.thermistor.celsius_at(code)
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


def running(pulse_times_s: Iterable[float]) -> tuple[float, int]:
    """Seconds of running and the number of starts, from the times of the rising edges.

    A gap of STALL_S ends a run. A run is a start once it has lasted START_S.
    """
    times_s = np.fromiter(pulse_times_s, dtype=np.float64)
    runs = np.split(times_s, np.flatnonzero(np.diff(times_s) >= STALL_S) + 1)
    lengths_s = [float(run[-1] - run[0]) for run in runs if run.size]
    return sum(lengths_s), sum(length_s >= START_S for length_s in lengths_s)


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
        band = self._bands[code]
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
