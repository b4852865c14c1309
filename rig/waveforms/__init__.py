"""Tachometer waveforms: read from an instrument's capture, or synthetic."""

from .reading import is_capture, read_capture
from .synthetic import (
    pulse_train,
    toothed_wheel,
    with_dropout,
    with_glitches,
    with_jitter,
    with_ringing,
)
from .waveform import Waveform

__all__ = [
    "Waveform",
    "is_capture",
    "pulse_train",
    "read_capture",
    "toothed_wheel",
    "with_dropout",
    "with_glitches",
    "with_jitter",
    "with_ringing",
]
