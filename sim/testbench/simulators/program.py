"""A top, compiled for a simulator."""

from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

from amaranth.hdl import Fragment, Signal

Plant = Callable[[Fragment, Signal], None]
"""Alters a design before it is compiled. The signal holds the run's `+fault=N`."""


class Program(NamedTuple):
    command: tuple[str, ...]
    build: Path
    """Its folder in the cache, whose name changes with the design."""
    waves: str = ""
    """The name of the file of waves that a run writes, if any."""
