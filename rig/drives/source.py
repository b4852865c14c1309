"""What every reader of a logger's file is given, and what it gives back."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Literal, Protocol

from revmeter.formats.errors import InputError
from revmeter.formats.fleet.layout import Column, Layout, column_flag, shell_word

from ..arrays import Floats
from .quantities import AMBIENT, RPM, SPEED, TIME, Quantity

AMBIENT_RANGE_C = (-90, 70)
ENGINE_RANGE_C = (-39.9, 200)  # OBD-II's lowest code, −40, is an open sensor
MOST_RPM, MOST_KMH = 30_000, 600
UNIX_TIMES_S = (9e8, 4e9)


@dataclass(frozen=True, kw_only=True)
class Options:
    """The user's options for a log, as `read_drive` explains them; None leaves it to the log.

    Options `for_many` files yield to a unit or a clock that a file has.
    """

    ambient_c: float | None = None
    time_column: str | None = None
    rpm_column: str | None = None
    speed_column: str | None = None
    ambient_column: str | None = None
    coolant_column: str | None = None
    odometer_column: str | None = None
    vehicle_column: str | None = None
    time_unit: str | None = None
    rpm_unit: str | None = None
    speed_unit: str | None = None
    temperature_unit: str | None = None
    max_gap_s: float | None = None
    sample_rate_hz: float | None = None
    dbc: str | Path | None = None
    layout: Layout | None = None
    day_first: bool | None = None
    for_many: bool = False

    def __post_init__(self) -> None:
        low_c, high_c = AMBIENT_RANGE_C
        if self.ambient_c is not None and not low_c <= self.ambient_c <= high_c:
            raise InputError(f"--ambient is from {low_c} to {high_c} °C, not {self.ambient_c:g}")
        if self.ambient_c is not None and self.ambient_column is not None:
            raise InputError("give --ambient or --ambient-column, not both")
        if self.max_gap_s is not None and (math.isnan(self.max_gap_s) or self.max_gap_s <= 0):
            raise InputError(f"--max-gap is a positive number of seconds, not {self.max_gap_s:g}")
        if (rate_hz := self.sample_rate_hz) is not None and not 0 < rate_hz < math.inf:
            raise InputError(f"--sample-rate is a positive number of Hz, not {rate_hz:g}")
        for quantity in (TIME, RPM, SPEED, AMBIENT):
            self.unit(quantity)

    def column(self, quantity: Quantity) -> str | None:
        return self._of_flag(quantity.column_flag)

    def unit(self, quantity: Quantity) -> str | None:
        text = self._of_flag(quantity.unit_flag)
        return None if text is None else quantity.unit_chosen(text)

    def _of_flag(self, flag: str | None) -> str | None:
        return flag and getattr(self, flag.removeprefix("--").replace("-", "_"))


@dataclass(frozen=True)
class Signal:
    """Samples in the drive's units, with no NaN."""

    time_s: Floats
    values: Floats


Signals = dict[Quantity, Signal]


@dataclass
class Findings:
    """What a reader has learnt of a file so far.

    The signals' time 0 is `origin_s` on a `clock` of that kind; for "dated", in seconds since 1970.
    Of all its `names`, `columns` has those that are used, and `taken` the one for each quantity.
    `unitless` are the quantities whose unit had to be assumed. `restarted` says that the clock
    went back, and `date_in_doubt` that day and month may be the other way round.
    `rate_hz` is the user's, if it is the clock, and `step_s` the usual time between rows.
    `is_surely_log` says that it can be no other kind of table. `top_rpm` is of all its vehicles.
    `tags` are the columns that hold one label throughout, such as a machine's number.
    `set_back_s` has, for each vehicle, the times at which the clock went back an hour. The signals'
    time runs on through them, and is the clock's before them, or after them if `newest_first`.
    """

    notes: list[str] = field(default_factory=list)
    clock: Literal["dated", "time of day", "elapsed"] = "elapsed"
    origin_s: float = 0.0
    preamble: tuple[str, ...] = ()
    vehicle_column: str | None = None
    columns: dict[str, Column] = field(default_factory=dict)
    taken: dict[Quantity, Column] = field(default_factory=dict)
    names: dict[str, None] = field(default_factory=dict)
    tags: dict[str, str] = field(default_factory=dict)
    rows: int = 0
    rate_hz: float | None = None
    step_s: float | None = None
    is_surely_log: bool = False
    top_rpm: float = 0.0
    unitless: set[Quantity] = field(default_factory=set)
    restarted: bool = False
    date_in_doubt: bool = False
    set_back_s: dict[str | None, list[float]] = field(default_factory=dict)
    newest_first: bool = False

    def take(self, quantity: Quantity, column: Column) -> None:
        self.taken[quantity] = self.columns[column.name] = column

    def used(self, names: Sequence[str]) -> list[str]:
        return [
            name for name, each in self.columns.items() if each.role != "ignore" and name in names
        ]

    def unit_hint(self, quantity: Quantity, unit: str) -> str:
        """The flag that sets a unit. In an import, only `--column` overrules one that is stated."""
        if quantity.unit_flag and quantity in self.unitless:
            return f"{quantity.unit_flag} {shell_word(unit)}"
        column = self.taken[quantity]
        return column_flag(column.name, ":".join(filter(None, [column.role, unit, column.counts])))

    def ignoring_hint(self, quantity: Quantity) -> str:
        return column_flag(self.taken[quantity].name, "ignore")


class SettledError(Exception):
    """The whole log has settled the unit of its speed, so it is to be read again."""

    def __init__(self, note: str, *, speed_unit: str) -> None:
        self.note, self.speed_unit = note, speed_unit


class Source(Protocol):
    def __call__(self, found: Findings) -> Iterator[tuple[str | None, Signals]]:
        """The file's samples, some at a time, each lot with its vehicle if the file names one."""
