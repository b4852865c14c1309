"""Captures that logic analysers and oscilloscopes export as tables."""

import re
from functools import partial

import numpy as np

from revmeter.formats.errors import InputError
from revmeter.formats.table import Table, cells
from revmeter.formats.table.rows import listed

from ..arrays import Floats
from ..drives.naming.candidates import candidates, unit_in
from ..drives.quantities import LATITUDE, RPM, SPEED, TIME
from .trace import Trace, choose_channel

_SAMPLE_NUMBER = [r"x|samples?( (number|no|index))?|index|n|sequence"]
_TIME = [*TIME.patterns, r"x axis|second"]
_CHANNEL = [r"(ch|chan|channel|канал|d|ai|c) ?\d+( .*)?|channel [a-h]|logic.*|volts?|ampl|crank.*"]
_RATE = re.compile(r"(?i)sampl\w* ?rate\W+(\d+(?:\.\d+)?(?:e[-+]?\d+)?)\s*([kMG]?)(?:Hz|Sa?/s|$)")
_MOST_SIGNALS = 64
_SLOWEST_SAMPLING_S = 0.002


def holds_capture(table: Table) -> bool:
    """Whether the first rows of a table are a signal's levels, rather than an engine's speeds."""
    first, unit_of = table.names[:_MOST_SIGNALS], partial(unit_in, table)
    if any(map(SPEED.is_shown_by, map(unit_of, first))) or any(
        candidates(LATITUDE, first, unit_of)
    ):
        return False
    clock = _time_column(table)
    signals = _signal_columns(table, clock)
    speeds = [name for name in table.matching(RPM.patterns) if name in signals]
    values = [table.numbers(name) for name in speeds or signals[:16]]
    logic = [set(column[~np.isnan(column)].tolist()) <= {0, 1} for column in values]
    # A tracker may write 1 for an engine that never turns.
    is_live = any(0 in column and 1 in column if speeds else column.any() for column in values)
    if all(logic) and is_live:
        return True
    if any(cells.words(table.unit(name) or "") in ("v", "mv", "volt") for name in speeds):
        return True
    if not speeds and any(RPM.is_shown_by(unit_of(name)) for name in table.names):
        return False
    if not speeds and (table.matching(_CHANNEL) or _has_settings_beside(table, clock)):
        return True
    if clock is None or not values or len(table) < 2 or (speeds and (values[0] > 100).any()):
        return False
    if table.kind(clock) != "number":
        return False
    scale = TIME.units[_stated_unit(table, clock) or "s"].scale
    step_s = np.nanmedian(np.diff(table.numbers(clock))) * scale
    return bool(0 < step_s <= _SLOWEST_SAMPLING_S and (not speeds or step_s <= 1e-3))


def _has_settings_beside(table: Table, clock: str | None) -> bool:
    """An oscilloscope's, in the first column: they make it a capture however slow it is."""
    if clock is None or clock == table.names[0]:
        return False
    first = table.take(np.arange(min(len(table), 30))).texts(table.names[0])
    return bool(cells.matching(first, [r"record length|sample interval|vertical (units|scale)"]))


def table_trace(
    table: Table, channel: str | int | None, time_unit: str | None, sample_rate_hz: float | None
) -> Trace:
    notes: list[str] = []
    clock = _time_column(table)
    signals = _signal_columns(table, clock)
    name = signals[choose_channel(table.origin, signals, channel, notes)]
    values = table.numbers(name)
    if (table.unit(name) or "").lower() == "mv":
        values /= 1000
    if clock is None or sample_rate_hz is not None or table.matching(_SAMPLE_NUMBER) == [clock]:
        time_s = _sampled_times(table, clock, sample_rate_hz)
    else:
        time_s = _written_times(table, clock, time_unit, notes)
    known = np.flatnonzero(~np.isnan(values) & ~np.isnan(time_s))
    if len(known) < len(table):
        empty = np.setdiff1d(np.arange(len(table)), known).tolist()
        notes.append(f"skipped {listed([table.line(row) for row in empty])}, with an empty cell")
        time_s, values = time_s[known], values[known]
    if clock is not None and (back := np.diff(time_s) < 0).any():
        raise table.error(known[back.argmax() + 1], clock, "is before the row above")
    return Trace(time_s, values, [*table.notes, *notes])


def _time_column(table: Table) -> str | None:
    """The column named as time or as the sample's number, else the first that keeps rising."""
    if named := table.matching([*_TIME, *_SAMPLE_NUMBER]):
        return named[0]
    head = table.take(np.arange(min(len(table), 200)))
    for name in table.names[:-1][:5]:
        try:
            steps = np.diff(head.numbers(name))
        except InputError:
            continue
        if (steps >= 0).all() and (steps > 0).sum() > len(steps) / 2:
            return name
    return None


def _signal_columns(table: Table, clock: str | None) -> list[str]:
    # Some oscilloscopes write their settings in columns to the left of the samples.
    first = 0 if table.has_header or clock is None else table.names.index(clock)
    clocks = {clock, *table.matching(_TIME), *table.matching(_SAMPLE_NUMBER)}
    names = [name for name in table.names[first:][:_MOST_SIGNALS] if name not in clocks]
    return [name for name in names if table.kind(name) == "number"]


def _stated_unit(table: Table, clock: str) -> str | None:
    return TIME.unit_spelt(table.unit(clock) or "") or TIME.unit_spelt(clock)


def _written_times(table: Table, clock: str, unit: str | None, notes: list[str]) -> Floats:
    if table.kind(clock) == "time":
        return table.clock_seconds(clock)
    times = table.numbers(clock)
    if (unit := unit or _stated_unit(table, clock)) is None:
        if not np.nansum(times % 1):
            raise InputError(
                f"{table.origin}: column {clock!r} has whole numbers and no unit; "
                f"give {TIME.unit_flag} ({', '.join(TIME.units)}) or --sample-rate"
            )
        notes.append(f"column {clock!r} has no unit; assumed seconds (or give {TIME.unit_flag})")
    return times * TIME.units[unit or "s"].scale


def _sampled_times(table: Table, clock: str | None, rate_hz: float | None) -> Floats:
    rate_hz = rate_hz or _stated_rate_hz(table)
    counts = None if clock is None or table.kind(clock) != "number" else table.numbers(clock)
    whole = counts is not None and not np.nansum(counts % 1)
    if rate_hz is None:
        if counts is not None and not whole:
            return counts  # an `x` that is the time itself
        raise InputError(f"{table.origin}: has no column of times; give --sample-rate")
    return (counts if counts is not None and whole else np.arange(len(table))) / rate_hz


def _stated_rate_hz(table: Table) -> float | None:
    """From a line above the table, or from the number under `Increment` in the row of units."""
    for line in table.preamble:
        if (stated := _RATE.search(line)) and float(stated[1]):
            return float(stated[1]) * {"": 1, "k": 1e3, "m": 1e6, "g": 1e9}[stated[2].lower()]
    for name in table.matching(["increment"]):
        if re.fullmatch(r"\d+(\.\d+)?([eE][-+]?\d+)?", step := table.unit(name) or ""):
            return 1 / float(step) if float(step) else None
    return None
