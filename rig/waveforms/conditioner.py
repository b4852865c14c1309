"""A model of the circuit between an engine's signal and the tach pin: samples in, edges out.

It stands for the conditioner that one would fit for each kind of signal. `docs/input-files.md`
lists the kinds. It is misled by a baseline that drifts by more than the signal swings.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from revmeter.formats.errors import InputError

from ..arrays import Floats
from .trace import Trace
from .waveform import Waveform, from_toggles

_BATTERY_V = (6.0, 32.0)
_COIL_SPIKE_V = 50.0
_COIL_THRESHOLDS_V = (4.0, 6.0)
_NOISE_MARGIN = 5  # standard deviations
_RIPPLE_SHARE = 0.2
_NEIGHBOURS = 24


def condition(origin: str, trace: Trace, threshold: float | None) -> Waveform:
    """The waveform at the pin. A signal with two levels is taken as it is."""
    time_s, notes = trace.time_s - trace.time_s[0], list(trace.notes)
    values = trace.values
    if threshold is None and _has_two_levels(values):
        high = values > values.min() if np.ptp(values) else values > 0
        initial_level, toggles_s = bool(high[0]), time_s[1:][high[1:] != high[:-1]]
    else:
        values = _unwrapped(time_s, values, notes)
        initial_level, toggles_s = _analog(origin, time_s, values, trace.in_volts, threshold, notes)
    if not len(toggles_s):
        notes.append("the signal has no edges; check --channel")
    return from_toggles(initial_level, toggles_s, time_s[-1], notes)


def _has_two_levels(values: Floats) -> bool:
    return bool(((values == values.min()) | (values == values.max())).all())


def _analog(
    origin: str,
    time_s: Floats,
    values: Floats,
    in_volts: bool,
    threshold: float | None,
    notes: list[str],
) -> tuple[bool, Floats]:
    noise = _noise(values)
    low, middle, high = np.quantile(values, [0.01, 0.5, 0.99])
    if high - low <= 6 * noise:  # quiet for most of the time: only the extremes show the pulses
        low, high = values.min(), values.max()
        if high - low <= 14 * noise and threshold is None:
            raise InputError(
                f"{origin}: the signal is only noise, or has under five samples to a pulse; "
                "check --channel, or give --threshold"
            )
    margin = float(np.clip(_NOISE_MARGIN * noise, 0.01 * (high - low), 0.175 * (high - low)))
    up, down = values.max() - middle, middle - values.min()
    coil = in_volts and _BATTERY_V[0] < middle < _BATTERY_V[1] and up > max(_COIL_SPIKE_V, 3 * down)
    bipolar = not coil and min(high - middle, middle - low) > 0.4 * max(high - middle, middle - low)
    if threshold is not None:
        kind, lower, upper = "the threshold given", threshold - margin, threshold + margin
    elif bipolar:
        centre = float(values.mean())
        kind, lower, upper = "an adaptive zero-crossing detector", centre - margin, centre + margin
    elif coil:
        kind, (lower, upper) = "an ignition coil's divider", _COIL_THRESHOLDS_V
    else:
        upper_half = values > (low + high) / 2
        low, high = np.median(values[~upper_half]), np.median(values[upper_half])
        kind, lower, upper = "a Schmitt trigger", 0.6 * low + 0.4 * high, 0.4 * low + 0.6 * high
    notes.append(
        f"analog signal: conditioned by a model of {kind}, "
        f"switching at {lower:.3g} and {upper:.3g}{' V' if in_volts else ' of full scale'}"
    )
    starts, rising = _excursions(values, lower, upper)
    if not len(starts):
        return bool(values[0] > upper), np.empty(0)
    if bipolar and threshold is None:
        peaks = np.maximum.reduceat(np.abs(values - centre), starts)
        teeth = _teeth(rising, peaks)
        starts, rising = starts[teeth], rising[teeth]
    # The first excursion only shows which level the capture began at.
    after, crossed = starts[1:], np.where(rising[1:], upper, lower)
    share = (crossed - values[after - 1]) / (values[after] - values[after - 1])
    toggles_s = time_s[after - 1] + share * (time_s[after] - time_s[after - 1])
    return bool(rising[0]), toggles_s.clip(max=time_s[-1])


def _noise(values: Floats) -> float:
    """A standard deviation. Fourth differences leave the noise and take out a smooth signal."""
    if len(values) < 50:
        return 0.0
    gaussian = 1.4826 * np.median(np.abs(np.diff(values, 4))) / np.sqrt(70)
    steps = np.abs(np.diff(values))
    # A recorder that rounds shows noise as flicker between neighbouring codes.
    code = steps[steps > 0].min(initial=np.ptp(values))
    return float(max(gaussian, code / 3 if code < np.ptp(values) / 20 else 0))


def _excursions(
    values: Floats, lower: float, upper: float
) -> tuple[NDArray[np.intp], NDArray[np.bool_]]:
    """Where the signal first passes one threshold after the other, and whether upwards."""
    side = (values > upper).astype(np.int8) - (values < lower)
    entries = np.flatnonzero((side != 0) & (np.diff(side, prepend=np.int8(0)) != 0))
    entries = entries[np.diff(side[entries], prepend=0) != 0]
    return entries, side[entries] > 0


def _teeth(rising: NDArray[np.bool_], peaks: Floats) -> NDArray[np.intp]:
    """The excursions that switch the output: not ripple, which has far taller ones on both sides.

    One side is not enough, since the tooth beside a wheel's gap is several times as tall as the
    rest, and a starting engine's teeth grow quickly.
    """
    tallest = sliding_window_view(np.pad(peaks, _NEIGHBOURS), _NEIGHBOURS).max(axis=1)
    around = np.minimum(tallest[: len(peaks)], tallest[_NEIGHBOURS + 1 :])
    tall = np.flatnonzero(peaks >= _RIPPLE_SHARE * around)
    return np.compress(np.append(True, np.diff(rising[tall])), tall)


def _unwrapped(time_s: Floats, values: Floats, notes: list[str]) -> Floats:
    """Undo a recorder's overflow, in which a peak beyond its range comes out at the other end."""
    low, span = values.min(), np.ptp(values)
    steps = np.diff(values)
    jumps = np.flatnonzero(np.abs(steps) > 0.7 * span)
    # A square wave jumps as far, but spends no time in mid-range; a coarse sine always jumps.
    smooth = np.mean(np.abs(values - low - span / 2) < span / 4) > 0.1
    if not len(jumps) or not smooth or np.quantile(np.abs(steps), 0.75) > 0.35 * span:
        return values
    turns = np.cumsum(-np.sign(steps[jumps]))
    if np.abs(turns).max() > 1 or len(jumps) < 2:
        return values
    notes.append(
        f"warning: the recorder overflows {(len(jumps) + 1) // 2} times from "
        f"{time_s[jumps[0]]:.2f} s on; the peaks were put back, but record again at a lower gain"
    )
    lifted: Floats = values + span * np.repeat(
        np.append(0, turns), np.diff(jumps + 1, prepend=0, append=len(values))
    )
    return lifted
