"""A log's clock: turning a column's cells into seconds."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from revmeter.formats.errors import InputError
from revmeter.formats.fleet.vocabulary.names import DATE, DATED
from revmeter.formats.table import Table, times
from revmeter.formats.table.blocks import Block
from revmeter.formats.table.cells import matching, split_unit, words
from revmeter.formats.table.times import DAY_S, SPREADSHEET_DAY_OF_1970

from ...arrays import Floats
from ..naming.candidates import path_ends, unit_in
from ..quantities import RUN_TIME, TIME
from ..source import UNIX_TIMES_S, Options

_PARTS = "hour|hr|hh", "minute|min|mm", "second|sec|ss"


@dataclass(frozen=True)
class Clock:
    """A column, and how its cells become seconds. `unit` is None for clock times.

    `zero` is the reading that is taken as time 0. A dated clock has `epoch_s`, the seconds since
    1970 at a reading of 0; its days may stand in `date_column`. A `packed` clock writes 08:15:30
    as the number 81530, perhaps after 20260203. One in `parts` has the columns of the hour, the
    minute and the second. What `counts` is the time from each row to the next ("delay") or since
    the last ("step"), or the "rows" themselves, `scale` seconds apart.
    """

    name: str
    unit: str | None
    zero: float = 0.0
    scale: float = 1.0
    epoch_s: float | None = None
    period_s: float | None = None
    date_column: str | None = None
    day_first: bool | None = None
    in_doubt: bool = False
    assumed: bool = False
    packed: bool = False
    parts: tuple[str, ...] = ()
    counts: Literal["delay", "step", "rows"] | None = None

    @property
    def columns(self) -> list[str]:
        return list(filter(None, [self.name, self.date_column, *self.parts]))

    @property
    def is_summed(self) -> bool:
        return self.counts in ("delay", "step")

    def steps_s(self, block: Block) -> Floats:
        if self.counts == "rows":
            return np.full(len(block), self.scale)
        steps = np.nan_to_num(block.numbers(self.name))
        if (steps < 0).any():
            raise block.table.error(int(steps.argmin()), self.name, f"is a negative {self.counts}")
        return steps * self.scale

    def seconds(self, block: Block) -> Floats:
        """A clock that `counts` starts anew in each block."""
        if self.counts:
            steps_s = self.steps_s(block)
            return np.cumsum(steps_s) - (0 if self.counts == "step" else steps_s)
        if self.parts:
            hours, minutes, seconds = map(block.numbers, self.parts)
            readings = 3600 * hours + 60 * minutes + seconds
        elif self.packed:
            readings = _unpacked(block.numbers(self.name))
        elif self.unit is None:
            read = times.to_clock(block.column(self.name), day_first=self.day_first)
            readings = read.seconds
            if self.date_column:
                read = times.to_clock(block.column(self.date_column), day_first=self.day_first)
                readings += read.seconds
            readings += read.origin_s - (self.epoch_s or 0)
        else:
            readings = block.numbers(self.name)
            if self.epoch_s is not None:
                readings[readings < self.zero / 2] = np.nan  # the logger did not know the time yet
        readings -= self.zero
        readings *= self.scale
        return readings


def clock_of(head: Table, name: str, options: Options, unit: str | None) -> Clock:
    if head.kind(name) == "time":
        return _of_clock_times(head, name, options, unit)
    values = head.numbers(name)
    if not len(values := values[~np.isnan(values)]):
        raise InputError(f"{head.origin}: column {name!r} holds no times")
    if is_rounded(head, name):
        cause = "has lost its last digits, as in a spreadsheet; use the logger's own file"
        raise head.error(0, name, cause)
    stated = _stated_unit(head, name)
    given, unit = unit, stated if options.for_many else unit or stated
    if unit is None and _is_packed(values):
        zero = float(_unpacked(values)[0])
        if zero < DAY_S:
            return Clock(name, None, zero, period_s=DAY_S, packed=True)
        return Clock(name, None, zero, epoch_s=0.0, packed=True)
    middle = float(np.sort(values)[len(values) // 2])
    for epoch_unit in [unit] if unit else ["s", "ms", "us", "ns"]:
        scale = TIME.units[epoch_unit].scale
        if UNIX_TIMES_S[0] < middle * scale < UNIX_TIMES_S[1] and epoch_unit != "d":
            return Clock(name, epoch_unit, middle, scale, epoch_s=0.0)
    if (
        unit in (None, "d")
        and 30_000 < middle < 80_000
        and usual_step(values) < (1 if unit else 1e-3)
    ):
        return Clock(name, "d", middle, DAY_S, epoch_s=-SPREADSHEET_DAY_OF_1970 * DAY_S)
    assumed = not (unit or given or matching([name], [RUN_TIME]))
    unit = unit or given or "s"
    return Clock(name, unit, float(values[0]), TIME.units[unit].scale, assumed=assumed)


def counting_clock(
    head: Table, name: str, counts: Literal["delay", "step"], options: Options
) -> Clock:
    given, stated = options.unit(TIME), _stated_unit(head, name)
    unit = (stated or given) if options.for_many else (given or stated)
    return Clock(
        name, unit or "s", 0, TIME.units[unit or "s"].scale, assumed=not unit, counts=counts
    )


def clock_in_parts(head: Table, names: Sequence[str]) -> Clock | None:
    parts = [
        [name for name in names if matching([name, *path_ends(name)[:1]], [rf"(\w+ )?({part})"])]
        for part in _PARTS
    ]
    if not all(own and head.kind(own[0]) == "number" for own in parts):
        return None
    clock = Clock(parts[2][0], None, period_s=DAY_S, parts=tuple(own[0] for own in parts))
    seconds = clock.seconds(Block.of(head))
    return replace(clock, zero=float(next(iter(seconds[~np.isnan(seconds)]), 0)))


def _stated_unit(head: Table, name: str) -> str | None:
    spellings = [unit_in(head, name) or "", name, *words(name).split()[-1:]]
    return next(filter(None, map(TIME.unit_spelt, spellings)), None)


def _is_packed(values: Floats) -> bool:
    """Whether the numbers are hhmmss. With no date, that shows as a skip of 40 each minute."""
    if (values % 100 >= 60).any() or (values % 10_000 >= 6000).any():
        return False
    if values.min() > 1990e10 and values.max() < 2100e10:
        return True
    turning = np.diff(values // 100) > 0
    if values.max() >= 240_000 or turning.all() or not turning.any():
        return False
    usual = usual_step(values)
    return bool(usual <= 15 and np.median(np.diff(_unpacked(values))[turning]) <= 2 * usual)


def _unpacked(values: Floats) -> Floats:
    """Seconds since 1970, or since midnight."""
    date, time = np.divmod(np.nan_to_num(values), 1e6)
    months = (date // 10_000 - 1970) * 12 + date // 100 % 100 - 1
    days = (
        months.astype(int).astype("datetime64[M]").astype("datetime64[D]").astype(float)
        + date % 100
        - 1
    )
    of_day_s = time // 10_000 * 3600 + time // 100 % 100 * 60 + time % 100
    seconds = np.where(date > 0, days * DAY_S, 0) + of_day_s
    return np.where(np.isfinite(values), seconds, np.nan)


def _of_clock_times(head: Table, name: str, options: Options, unit: str | None) -> Clock:
    read = times.to_clock(head.column(name), day_first=options.day_first)
    clock = Clock(name, None, period_s=read.period_s)
    if read.period_s is not None:
        for other in [*matching(head.names, [DATE]), *matching(head.names, [DATED])]:
            if other != name and head.kind(other) == "time":
                days = times.to_clock(head.column(other), day_first=options.day_first)
                if days.period_s is None and not np.nansum((days.seconds + days.origin_s) % DAY_S):
                    clock, read = Clock(name, None, date_column=other), days
                    break
    zero = float(read.seconds[~np.isnan(read.seconds)][0])
    if read.period_s is None:
        order = options.day_first if read.day_first is None else read.day_first
        doubt = read.in_doubt and order is None
        return replace(clock, zero=zero, epoch_s=read.origin_s, day_first=order, in_doubt=doubt)
    if _is_minutes_and_seconds(head, name, unit):
        return Clock(name, None, zero, scale=1 / 60)
    return replace(clock, zero=zero)


def _is_minutes_and_seconds(table: Table, name: str, unit: str | None) -> bool:
    """Whether `01:30` is mm:ss and not hh:mm, which only the user or the header can say."""
    first = table.take(np.arange(min(len(table), 20))).texts(name)
    row = next((row for row, cell in enumerate(first) if re.fullmatch(r"\d+:\d\d", cell)), None)
    if row is None or any(cell.count(":") > 1 for cell in first):
        return False
    stated = words(table.unit(name) or "")
    if unit == "s" or re.fullmatch("(m+|min) (s+|sec)", stated):
        return True
    if unit == "min" or re.fullmatch("h+ (m+|min)", stated):
        return False
    cause = f"may be mm:ss or hh:mm; give {TIME.unit_flag} s for the first, or min for the second"
    raise table.error(row, name, cause)


def is_rounded(head: Table, name: str) -> bool:
    """Whether a spreadsheet has cut the times to the like of `1.70001E+12`."""
    first = head.take(np.arange(min(len(head), 2))).texts(name)
    return len(set(first)) == 1 and bool(
        re.fullmatch(r"(?i)\d([.,]\d{1,7})?e\+?(09|1\d)", first[0])
    )


def steps_of(seconds: Floats) -> Floats:
    return np.diff(seconds[~np.isnan(seconds)])


def usual_step(seconds: Floats) -> float:
    steps = np.abs(steps_of(seconds))
    return float(np.median(steps[steps > 0])) if steps.any() else 1.0


def clock_beside(head: Table, clock: Clock, column: str) -> Clock:
    """Where each signal has a clock of its own, all named alike, the nearest on its left."""
    if clock.counts or clock.parts:
        return clock
    stem = split_unit(clock.name)[0]
    left = head.names[: head.names.index(column)]
    alike = [n for n in left if re.fullmatch(rf"{re.escape(stem)}.* \(column \d+\)", n)]
    return replace(clock, name=alike[-1]) if alike else clock
