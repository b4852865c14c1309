"""A fleet's table on its way to being records: its rows, its columns' roles, and its ledger."""

from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from ..errors import InputError
from ..table import Table, cells, times
from .arrays import LARGEST, Floats, Indices, Mask, days_since_1970
from .layout import Column, column_flag
from .ledger import Entry, Ledger
from .screen.meters import ScreenedMeter
from .vehicles import merge_spellings
from .vocabulary.claims import Claim, claim_of
from .vocabulary.roles import USAGES, Role, TableKind

_ROWS_JUDGED = 2000
_MOST_DISMISSALS_NOTED = 5


class FleetTable:
    """Made by `read_fleet_table`. Arrays have an entry for each row of `table`.

    `file` numbers each row's file, and `file_vehicles` names each file's vehicle, for rows that
    name none. `kept` marks the rows that the user keeps, and `bad` those that were set aside.
    `absent` are the roles that the user says no column has, and `made_up` the columns that a
    table got when it was brought into shape. `headers` are the files' own; a column that goes by
    another file's name is in `renamed`, and `factors` bring each file's numbers to its unit.
    """

    def __init__(self, table: Table, file: Indices, file_vehicles: Sequence[str]) -> None:
        self.table = table
        self.file = file
        self.file_vehicles = list(file_vehicles)
        self.kind: TableKind | None = None
        self.columns: dict[str, Column] = {}
        self.absent: set[Role] = set()
        self.made_up: set[str] = set()
        self.headers: list[tuple[str, ...]] = []
        self.renamed: dict[str, str] = {}
        self.factors: dict[str, list[float]] = {}
        self.ledger = Ledger(table.origin)
        self.kept = np.zeros(len(table), bool)
        self.bad = np.zeros(len(table), bool)
        self.day_first: bool | None = None
        self._dismissed = 0
        self._numbers: dict[str, Floats] = {}
        self._labels: dict[str, tuple[list[str], Indices]] = {}
        self._vehicles: tuple[tuple[str, ...], list[str], Indices] | None = None

    def __len__(self) -> int:
        return len(self.table)

    @property
    def origin(self) -> str:
        return self.table.origin

    @property
    def notes(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys([*self.table.notes, *self.ledger.notes]))

    # Roles.

    @cached_property
    def holds(self) -> dict[str, str]:
        """What each column holds: "number", "duration", "time" (dates), "text" or "empty"."""
        found: dict[str, str] = {name: self.table.kind(name) for name in self.table.names}
        spans = [n for n, kind in found.items() if kind in ("time", "text")]
        return found | {name: "duration" for name in spans if self.table.holds_durations(name)}

    def having(self, *roles: Role) -> list[str]:
        """The columns that have one of these roles, in the order in which they got it."""
        return [name for name, column in self.columns.items() if column.role in roles]

    def one(self, role: Role) -> str | None:
        return next(iter(self.having(role)), None)

    def is_open(self, role: Role) -> bool:
        """Whether a column of this role is still to be looked for."""
        return role not in self.absent and self.one(role) is None

    @property
    def usages(self) -> list[Column]:
        """In the order of the header."""
        own = set(self.having(*USAGES))
        return [self.columns[name] for name in self.table.names if name in own]

    def usage_labels(self) -> dict[str, str]:
        """Each usage's label, numbered where two would be the same."""
        labels = [column.label for column in self.usages]
        return {
            column.name: f"{label} {i + 1}" if labels.count(label) > 1 else label
            for i, (column, label) in enumerate(zip(self.usages, labels, strict=True))
        }

    def free(self, *holding: str, matching: Iterable[str] = ()) -> list[str]:
        """The columns with no role yet that hold one of these things, if any is given. Of those,
        the ones that fit the first of the patterns that any fits."""
        names = [
            name
            for name, holds in self.holds.items()
            if name not in self.columns and (not holding or holds in holding)
        ]
        patterns = list(matching)
        return cells.matching(names, patterns) if patterns else names

    def assign(self, name: str, role: Role, why: str, **more: Any) -> None:
        self.columns[name] = Column(name=name, role=role, why=why, **more)
        if role == "date" and self.holds[name] != "time":
            self._numbers.pop(name, None)  # it was read as plain numbers, to be judged

    def dismiss(self, name: str, objection: str, role: Role | None = None) -> None:
        """Ignore a column whose name claims a role. With that `role`, a note says how to insist."""
        self.assign(name, "ignore", objection)
        self._dismissed += bool(role)
        if role and self._dismissed == _MOST_DISMISSALS_NOTED + 1:
            self.ledger.notes.append("More columns are not used; `revmeter inspect` says why.")
        elif role and self._dismissed <= _MOST_DISMISSALS_NOTED:
            self.ledger.notes.append(
                f"{name!r} is not used: it {objection}. If it should be, give "
                f"{column_flag(name, role)}."
            )

    def no_column(self, what: str, role: Role, flag: str | None = None) -> str:
        """The message for a role that no column has. `flag` is the command's own for it."""
        ways = " or ".join(filter(None, [flag, column_flag("NAME", role)]))
        return (
            f"found no column for the {what}; name it with {ways} "
            f"(the columns are {cells.listing(self.table.names)})"
        )

    def ask_which(self, names: Sequence[str], role: Role, what: str | None = None) -> None:
        flags = " or ".join(column_flag(name, role) for name in names)
        self.ledger.questions.append(
            f"{cells.listing(names)} could each be the {what or role}; give {flags}"
        )

    def amend(self, name: str, **changes: Any) -> None:
        self.columns[name] = replace(self.columns[name], **changes)

    def claim(self, name: str) -> Claim | None:
        if self.holds[name] not in ("number", "duration"):
            return None
        return claim_of(name, self.table.unit(name), durations=self.holds[name] == "duration")

    def stated_unit(self, name: str) -> str | None:
        """A usage's unit as the table spells it, unless the user or a column of units differs."""
        column, stated, claim = self.columns[name], self.table.unit(name), self.claim(name)
        as_claimed = (claim.role, claim.unit) if claim else ("usage", None)
        if (column.role, column.unit) == as_claimed and self.holds[name] != "duration":
            return stated
        return column.unit

    def is_plain(self, column: Column) -> bool:
        """Whether a usage was named, or has a name that could be nothing else."""
        claim = self.claim(column.name)
        return (column.named and not column.saved) or claim is None or claim.plain

    def name_files(self, vehicles: Sequence[str]) -> None:
        self.file_vehicles, self._vehicles = list(vehicles), None

    # Cells.

    def numbers(self, name: str) -> Floats:
        """Numbers; durations as hours; dates as days since 1970. NaN for an empty cell."""
        if name not in self._numbers:
            column = self.columns.get(name)
            if self.holds[name] == "time" or (column and column.role == "date"):
                values = self._days(name)
            elif self.holds[name] == "duration":
                values = self.table.durations_s(name) / 3600
            else:
                # A laboratory writes `<1`; an odometer does not.
                is_meter = column and (
                    column.is_usage or column.role in ("start", "entry", "until")
                )
                values = self.table.numbers(name) if is_meter else self.table.results(name)[0]
                self.refuse(name, abs(values) >= LARGEST, "is too large")
                if name in self.factors:
                    values = values * np.array(self.factors[name])[self.file]
            self._numbers[name] = values
        return self._numbers[name].copy()

    def readable(self, name: str | None) -> Floats | None:
        """The numbers of a column that only serves as evidence; None if they cannot be read."""
        with suppress(InputError):
            return None if name is None else self.numbers(name)
        return None

    def set_numbers(self, name: str, values: Floats) -> None:
        self._numbers[name] = values

    def labels(self, name: str) -> tuple[list[str], Indices]:
        """A column's distinct texts, and each row's index among them."""
        if name not in self._labels:
            self._labels[name] = self.table.labels(name)
        return self._labels[name]

    def first_texts(self, name: str) -> list[str]:
        """The distinct filled cells of the first rows: enough to judge a column by."""
        head = self.table.take(np.arange(min(len(self), _ROWS_JUDGED)))
        return [text for text in dict.fromkeys(head.texts(name)) if not cells.is_missing(text)]

    def in_each(self, name: str, test: Callable[[str], Any]) -> np.ndarray[Any, Any]:
        """What `test` makes of each row's text."""
        texts, codes = self.labels(name)
        return np.asarray(np.array([test(text) for text in texts])[codes])

    def days(self) -> Floats | None:
        """Each row's date. Files that are read together may each have their own column of them."""
        days = None
        for name in self.having("date"):
            own = self.numbers(name)
            days = own if days is None else np.where(np.isnan(days), own, days)
        return days

    def vehicles(self) -> tuple[list[str], Indices]:
        """The vehicles' names, and each row's index among them; the name may be empty."""
        columns = tuple(self.having("vehicle"))
        if self._vehicles is None or self._vehicles[0] != columns:
            labels, codes = list(self.file_vehicles), self.file.copy()
            for name in columns:
                texts, own = self.labels(name)
                given = np.array([bool(text) for text in texts], bool)[own] | (name == columns[0])
                codes[given] = len(labels) + own[given]
                labels += texts
            used, first, codes = np.unique(codes, return_index=True, return_inverse=True)
            order = np.argsort(first)
            names, merged, notes = merge_spellings([labels[i] for i in used[order]])
            self.ledger.notes += notes
            self._vehicles = columns, names, merged[np.argsort(order)][codes]
        return self._vehicles[1], self._vehicles[2]

    def _days(self, name: str) -> Floats:
        if self.day_first is None or self.holds[name] == "number":
            return days_since_1970(self.table.dates(name))
        clock = times.to_clock(self.table.column(name), day_first=self.day_first)
        return np.asarray((clock.origin_s + clock.seconds) / times.DAY_S)

    # Findings.

    def refuse(self, name: str, wrong: Mask, cause: str) -> None:
        if wrong.any():
            raise self.table.error(int(wrong.argmax()), name, cause)

    def set_aside(
        self, rows: Indices, name: str, reasons: str | Sequence[str], *, wrong: bool = True
    ) -> None:
        """Rows that stay in the table, but whose cell in that column is not to be used. A screen
        spares the rows that are `kept`, so any that come here are of no use as they stand."""
        if not len(rows):
            return
        entry = Entry(self.table, rows, name, reasons, wrong)
        if (insisted := self.kept[rows]).any():
            cell = list(entry.cells())[int(insisted.argmax())]
            raise InputError(f"{self.origin}, {cell}, so --keep cannot keep it; mend the cell")
        self.ledger.entries.append(entry)
        self.bad[rows] = True

    def enter(self, meter: ScreenedMeter, rows: Indices, name: str) -> None:
        """Put into the ledger what the screen found in these rows of a meter."""
        self.set_aside(rows[meter.bad], name, meter.reasons)
        self.ledger.notes += meter.notes
        for row, cause in meter.doubts.items():
            self.doubt(rows[row], name, cause)

    def doubt(self, row: int, name: str, cause: str) -> None:
        if not self.kept[row]:
            (cell,) = Entry(self.table, np.array([row]), name, cause).cells()
            self.ledger.doubts.append(f"Check {cell}.")

    def leave_out(self, rows: Mask, name: str, reason: str, *, listed: bool = False) -> int:
        """Take rows out of the table, but for those that are kept; and say how many went."""
        rows = rows & ~self.kept
        if rows.any():
            entry = Entry(self.table, np.flatnonzero(rows), name, reason, listed=listed)
            if rows.all() and self.kind != "services":  # a plan can do with no work done
                raise InputError(f"{self.origin}, {next(entry.cells())}; that leaves no row")
            self.ledger.entries.append(entry)
            self.select(~rows)
        return int(rows.sum())

    def select(self, rows: Mask) -> None:
        # Whether 03/04 is in March is best told from all the rows.
        for name in self.having("date"):
            self.readable(name)
        self.table = self.table.take(rows)
        self.file, self.kept, self.bad = self.file[rows], self.kept[rows], self.bad[rows]
        self._numbers = {name: values[rows] for name, values in self._numbers.items()}
        self._labels, self._vehicles = {}, None
