"""A log of CAN frames as signals on one running time."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

from ...arrays import Floats
from ..opening import as_text, head_bytes
from ..quantities import TIME
from ..restarts import Unwinder, unwound
from ..source import UNIX_TIMES_S, Findings, Options, Signals
from .database import Database
from .decoding import GROUPS, standard_signals
from .frames import CanFormat, read_frames


def can_signals(
    path: Path, kind: CanFormat, options: Options, found: Findings
) -> Iterator[tuple[None, Signals]]:
    database = Database(path, options, found) if options.dbc else None
    frames = read_frames(
        path, kind, GROUPS | (database.groups if database else set()), options.unit(TIME)
    )
    found.notes += frames.notes
    found.rows = len(frames.time_s)
    time_s = _running_time(path, kind, frames.time_s, found) if found.rows else frames.time_s
    if database and (signals := database.signals(frames, time_s)):
        yield None, signals
        return
    rest = replace(options, time_unit=None) if kind == "CAN table" else options
    yield None, standard_signals(path, frames, time_s, rest, found)


def _running_time(path: Path, kind: CanFormat, shown_s: Floats, found: Findings) -> Floats:
    found.origin_s = float(shown_s[0])
    if dated := UNIX_TIMES_S[0] < found.origin_s < UNIX_TIMES_S[1]:
        found.clock = "dated"
    elif kind not in ("BLF", "MF4"):
        found.preamble = tuple(
            line for line in as_text(head_bytes(path)).splitlines()[:20] if ":" in line
        )
    period_s = 86_400 if kind in ("BUSMASTER", "YD RAW") else None
    unwinder = Unwinder(found, dated=dated, period_s=period_s)
    return unwound(path, unwinder, shown_s - found.origin_s)
