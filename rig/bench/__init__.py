"""Instruments and a device, opened safely."""

from .bench import Bench
from .opening import open_bench

__all__ = ["Bench", "open_bench"]
