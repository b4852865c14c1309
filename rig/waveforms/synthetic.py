"""Synthetic waveforms, and the faults of real wiring to lay over any waveform."""

import math

import numpy as np

from revmeter.formats.errors import InputError

from ..arrays import Floats
from .waveform import MAX_SAMPLES, Waveform, from_toggles

Speed = float | tuple[float, float]
"""A steady rpm, or the two ends of an even ramp."""


def pulse_train(
    rpm: Speed, *, pulses_per_rev: float, duration_s: float, duty: float = 0.5
) -> Waveform:
    """Whole pulses, starting and ending low. `duty` is the share of each period spent high."""
    if not 0 < duty < 1:
        raise InputError(f"the duty lies between 0 and 1, not {duty:g}")
    pulses = np.arange(_whole_pulses(rpm, pulses_per_rev, duration_s))
    return _turning(rpm, duration_s, pulses, pulses_per_rev, duty)


def toothed_wheel(rpm: Speed, *, teeth: int, missing: int, duration_s: float) -> Waveform:
    """A crank wheel: 60-2 is `teeth=60, missing=2`, which gives 58 pulses a revolution."""
    if not 0 <= missing < teeth:
        raise InputError(f"a wheel of {teeth} teeth cannot have {missing} missing")
    places = np.arange(_whole_pulses(rpm, teeth, duration_s))
    return _turning(rpm, duration_s, places[places % teeth < teeth - missing], teeth, 0.5)


def with_ringing(waveform: Waveform, *, cycles: int = 3, frequency_hz: float = 3000) -> Waveform:
    """An ignition coil: after each rising edge, the spark, the level drops out `cycles` times."""
    if cycles < 1 or not 0 < frequency_hz < math.inf:
        raise InputError("ringing needs one cycle or more and a positive frequency")
    edges_s = waveform.edge_times_s
    first_rising = int(waveform.initial_level)
    sparks_s = edges_s[first_rising::2]
    high_s = np.diff(edges_s, append=np.inf)[first_rising::2]
    if (high_s <= cycles / frequency_hz).any():
        raise InputError(f"ringing for {cycles / frequency_hz:g} s would outlast a pulse")
    sparks_s = sparks_s[sparks_s + cycles / frequency_hz <= waveform.duration_s]
    rings_s = sparks_s[:, None] + np.arange(1, 2 * cycles + 1) / (2 * frequency_hz)
    return _with_toggles(waveform, np.append(edges_s, rings_s))


def with_glitches(waveform: Waveform, *, count: int, width_s: float, seed: int) -> Waveform:
    """Invert the level for `width_s` in the middle of `count` levels, picked at random."""
    bounds_s = np.concatenate([[0], waveform.edge_times_s, [waveform.duration_s]])
    middles_s = (bounds_s[:-1] + np.diff(bounds_s) / 2)[np.diff(bounds_s) > 3 * width_s]
    if not (width_s > 0 and 0 <= count <= len(middles_s)):
        raise InputError(f"there is no room for {count} glitches of {width_s:g} s")
    picked_s = np.random.default_rng(seed).choice(middles_s, count, replace=False)
    glitches_s = picked_s[:, None] + [-width_s / 2, width_s / 2]
    return _with_toggles(waveform, np.append(waveform.edge_times_s, glitches_s))


def with_jitter(waveform: Waveform, *, sigma_s: float, seed: int) -> Waveform:
    """Move each edge by a normal amount, but under half way to its neighbours: none is lost."""
    if not 0 <= sigma_s < math.inf:
        raise InputError(f"the jitter is a number of seconds from 0 up, not {sigma_s:g}")
    edges_s = waveform.edge_times_s
    room_s = 0.45 * np.diff(edges_s, prepend=0, append=waveform.duration_s)
    shifts_s = np.random.default_rng(seed).normal(0, sigma_s, len(edges_s))
    return _with_toggles(waveform, edges_s + shifts_s.clip(-room_s[:-1], room_s[1:]))


def with_dropout(waveform: Waveform, *, start_s: float, duration_s: float) -> Waveform:
    """A loose wire or a spark cut: the pulses that fall wholly within that time are missing."""
    if not (start_s >= 0 and duration_s > 0):
        raise InputError("a dropout starts at 0 s or later and lasts more than 0 s")
    edges_s = waveform.edge_times_s
    first, end = edges_s.searchsorted([start_s, start_s + duration_s])
    first += (first + waveform.initial_level) % 2  # on to a rising edge
    pulses = max(end - first, 0) // 2
    return _with_toggles(waveform, np.delete(edges_s, slice(first, first + 2 * pulses)))


def _with_toggles(waveform: Waveform, toggles_s: Floats) -> Waveform:
    return from_toggles(waveform.initial_level, toggles_s, waveform.duration_s, waveform.notes)


def _ends(rpm: Speed) -> tuple[float, float]:
    return (rpm, rpm) if isinstance(rpm, int | float) else rpm


def _whole_pulses(rpm: Speed, per_rev: float, duration_s: float) -> int:
    first_rpm, last_rpm = _ends(rpm)
    if not (first_rpm >= 0 and last_rpm >= 0 and per_rev > 0 and duration_s > 0):
        raise InputError("a waveform needs rpm from 0 up, and pulses and a duration above 0")
    pulses = (first_rpm + last_rpm) / 120 * duration_s * per_rev
    if not 2 * pulses <= MAX_SAMPLES:
        raise InputError(f"a waveform has up to {MAX_SAMPLES:,} edges, not {2 * pulses:.3g}")
    return math.floor(pulses + 1e-9)


def _turning(
    rpm: Speed, duration_s: float, places: np.ndarray, per_rev: float, duty: float
) -> Waveform:
    """A pulse in the middle of each of `places`, which are counted in periods of rotation."""
    revolutions = (places[:, None] + [(1 - duty) / 2, (1 + duty) / 2]).ravel() / per_rev
    first_hz, last_hz = (end / 60 for end in _ends(rpm))
    acceleration = (last_hz - first_hz) / duration_s
    # The root of n = f t + a t² / 2, in the form that holds for a = 0 as well.
    edges_s = 2 * revolutions / (first_hz + np.sqrt(first_hz**2 + 2 * acceleration * revolutions))
    return Waveform(False, edges_s, duration_s, ("a synthetic waveform",))
