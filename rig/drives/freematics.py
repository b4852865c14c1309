"""The logs of Freematics' dongles: a time in ms, a PID in hex, and a value in the PID's unit."""

import re
from array import array
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from revmeter.formats.fleet.layout import Column
from revmeter.formats.table.packing.source import Source
from revmeter.formats.table.records import text_blocks

from .naming.roles import fixed_names
from .opening import sole_source
from .quantities import AMBIENT, ENGINE_TEMPERATURE, LATITUDE, LONGITUDE, RPM, SPEED
from .restarts import Unwinder, unwound
from .source import AMBIENT_RANGE_C, Findings, Options, Signal, Signals

# Each with its quantity and its range. OBD-II's have 0x100 added; the rest are the dongle's own.
_PIDS = {
    "10C": (RPM, 0, 16_383),
    "10D": (SPEED, 0, 254),
    "D": (SPEED, 0, 600),
    "146": (AMBIENT, *AMBIENT_RANGE_C),
    "105": (ENGINE_TEMPERATURE, -39, 200),
    "A": (LATITUDE, -90, 90),
    "B": (LONGITUDE, -180, 180),
}
_CLOCK_PID = "0"
_NUMBER = r"-?\d+(?:\.\d+)?"
# `5000:10C=1800` or `5000,10C,1800`; or, after a time under PID 0, `10C,1800` or `10C:1800`.
_TIMED = re.compile(rf"(?m)^#?(\d+)[:,]([0-9A-F]{{1,3}})[=,]({_NUMBER})(?=[\s,;]|$)")
_UNTIMED = re.compile(
    rf"(?m)(?:^|[,#])([0-9A-F]{{1,3}})[:=]({_NUMBER})|^([0-9A-F]{{1,3}}),({_NUMBER}) *$"
)
_ENGINE_SPEED = re.compile(r"(?m)^(#?\d+[:,])?10C[=,]\d+[ ,]*$|^(\w+#)?0[:=]\d+,.*\b10C[:=]\d")
_HEADER = re.compile(r"[^#\d]*[A-Za-z]{3}.*,")


def is_freematics(head: str) -> bool:
    """Whether a file is a Freematics log. Under a header, `5000,10C,1800` is a table's row."""
    found = "10C" in head and _ENGINE_SPEED.search(head)
    return bool(found and ("=" in found[0] or not _HEADER.match(head)))


def freematics_signals(
    path: Path, options: Options, found: Findings
) -> Iterator[tuple[None, Signals]]:
    source = sole_source(path)
    assert source is not None
    stamps_ms, values, rows = array("d"), array("d"), defaultdict[str, list[int]](list)
    for stamp_ms, pid, value in _samples(source, found):
        if pid in _PIDS:
            rows[pid].append(len(values))
        stamps_ms.append(stamp_ms)
        values.append(value)
    found.rows = len(values)
    shown_s = np.array(stamps_ms) / 1000
    steps_s = np.diff(shown_s[1:])
    if (steps_s < 0).sum() > (steps_s > 0).sum() / 4 or not steps_s.any():
        shown_s = np.cumsum(shown_s)  # early firmware writes the time since the line above
    time_s = unwound(path, Unwinder(found, dated=False), shown_s)
    roles = fixed_names(path, "Freematics", [f"PID {pid}" for pid in rows], options, found)
    signals: Signals = {}
    for pid, (quantity, low, high) in _PIDS.items():
        own = np.array(rows.get(pid, []), np.intp)
        read = np.frombuffer(values)[own]
        sound = (read >= low) & (read <= high) & ~np.isnan(time_s[own])
        unwanted = roles.get(f"PID {pid}") == "ignore"
        unwanted |= quantity is AMBIENT and options.ambient_c is not None
        if sound.any() and quantity not in signals and not unwanted:
            signals[quantity] = Signal(time_s[own[sound]], read[sound])
            found.take(quantity, Column(name=f"PID {pid}", role=quantity.role, why="its number"))
    yield None, signals


def _samples(source: Source, found: Findings) -> Iterator[tuple[float, str, float]]:
    stamp_ms, is_timed = np.nan, None
    for block in map(bytes.decode, text_blocks(source, found.notes)):
        if is_timed is None:
            is_timed = any(pid == "10C" for _, pid, _ in _TIMED.findall(block))
        if is_timed:
            yield from ((float(at), pid, float(value)) for at, pid, value in _TIMED.findall(block))
            continue
        for pair in _UNTIMED.findall(block):
            pid, value = pair[:2] if pair[0] else pair[2:]
            stamp_ms = float(value) if pid == _CLOCK_PID else stamp_ms
            if not np.isnan(stamp_ms):
                yield stamp_ms, pid, float(value)
