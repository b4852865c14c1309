"""The exports in a fleet's folder: which there are, of what kind, and reading them."""

import os
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from datetime import date
from fnmatch import fnmatch
from functools import cached_property
from pathlib import Path

import numpy as np

from revmeter.formats.errors import InputError
from revmeter.formats.files import first_bytes, is_readings_log
from revmeter.formats.fleet.given import Given
from revmeter.formats.fleet.layout import Flag, Layout
from revmeter.formats.fleet.ledger import SetAside
from revmeter.formats.fleet.opening import is_table, open_files
from revmeter.formats.fleet.reading import read_fleet_table, table_kind
from revmeter.formats.fleet.table import FleetTable
from revmeter.formats.fleet.vocabulary.roles import TableKind
from revmeter.formats.fleet.wording import counted
from revmeter.formats.table.cells import label_key, named
from revmeter.formats.table.reading import read_parts

from ...settings.adopted_file import ADOPTED_FILE
from ...settings.jobs_file import FLEET_FILE, FileEntry

MOST_FILES = 20_000
# How the due list begins, so that one which was saved into the folder is not read as an export.
DUE_COLUMNS = "Vehicle", "Job", "Due date"
_EPOCH = date(1970, 1, 1)


def day_of(when: date) -> int:
    return (when - _EPOCH).days


def size_of(folder: Path) -> int:
    """The bytes of its tables."""
    return sum(path.stat().st_size for path in files_in(folder) if is_table(path))


def files_in(folder: Path) -> Iterator[Path]:
    for count, path in enumerate(folder.rglob("*")):
        if count == MOST_FILES:
            raise InputError(f"{folder}: has more than {counted(MOST_FILES, 'file')}")
        hidden = any(part.startswith(".") for part in path.relative_to(folder).parts)
        if path.is_file() and not hidden and path != folder / ADOPTED_FILE:
            yield path


@dataclass(frozen=True, eq=False)
class Export:
    """Files that have the same columns, such as each month's from one system."""

    paths: tuple[Path, ...]
    header: tuple[str, ...]
    entry: FileEntry
    kind: TableKind


class Folder:
    """Rows that are dated after `today` are not read. What the readers find gathers in `notes` and
    `set_aside`, and `unused` says why a file is not used."""

    def __init__(
        self,
        path: Path,
        entries: Sequence[FileEntry],
        today: date,
        layout: Layout | None = None,
        where: Mapping[str, str] | None = None,
    ) -> None:
        self.path, self.today = path, today
        self._layout, self._where = layout or Layout(), dict(where or {})
        self.notes: list[str] = []
        self.set_aside: list[SetAside] = []
        self.unused: dict[str, str] = {}
        self.logs: list[Path] = []
        self.exports = [self._export(*each) for each in self._alike(entries)]
        for export in self.exports:
            self._require_columns([export], [*export.entry.columns, *export.entry.where])
        self._require_columns(self.exports, [*self._layout.columns, *self._where])

    def of_kind(self, *kinds: TableKind) -> list[Export]:
        return [export for export in self.exports if export.kind in kinds]

    def name_of(self, path: Path) -> str:
        return path.relative_to(self.path).as_posix()

    def with_short_names(self, text: str) -> str:
        """A message with its files named as within the folder."""
        return self._prefix.sub("", text)

    @cached_property
    def _prefix(self) -> re.Pattern[str]:
        paths = *self.logs, *(path for export in self.exports for path in export.paths)
        names = "|".join({re.escape(path.relative_to(self.path).parts[0]) for path in paths})
        return re.compile(f"{re.escape(f'{self.path}{os.sep}')}(?={names})")

    def read(
        self,
        exports: Sequence[Export],
        flags: Iterable[Flag] = (),
        where: Mapping[str, str] | None = None,
        *,
        ask: bool = True,
    ) -> FleetTable:
        """Exports of one kind, as one table."""
        paths, first = [path for each in exports for path in each.paths], exports[0]
        with self.hinting(first):
            table = read_fleet_table(
                paths,
                self._given([each.entry for each in exports], flags, where),
                expected=first.kind,
                sheet=first.entry.sheet,
                ask=ask,
            )
        dates = (table.readable(name) for name in table.having("date"))
        later = np.any([day >= day_of(self.today) + 1 for day in dates if day is not None], axis=0)
        if later.any():
            rows = counted(int(later.sum()), "row")
            table.ledger.notes.append(f"Not read, as dated after {self.today}: {rows}.")
            table.select(~later)
        return table

    def labels(self, export: Export, column: str) -> list[str]:
        """All that a column holds, before any row is chosen."""
        table = open_files(export.paths, Given(), export.kind, sheet=export.entry.sheet)
        return table.labels(column)[0]

    def take_findings(self, table: FleetTable, *more: str) -> None:
        """Several files are read, so each finding names its own."""
        said = [*table.ledger.notes, *table.ledger.doubts, *more]
        self.notes += [*(f"{table.origin}: {note}" for note in said), *table.table.notes]
        cells = table.ledger.set_aside()
        self.set_aside += [replace(cell, file=cell.file or table.origin) for cell in cells]

    @contextmanager
    def hinting(self, export: Export | Path) -> Iterator[None]:
        """Add to a refusal how the folder itself can hold the answer."""
        name = self.name_of(export if isinstance(export, Path) else export.paths[0])
        try:
            yield
        except InputError as error:
            raise InputError(
                f"{error}. In {FLEET_FILE}, a [[files]] entry with name = {name!r} can keep its "
                'columns, where or sheet, or say kind = "ignore"'
            ) from None

    def _given(
        self,
        entries: Sequence[FileEntry],
        flags: Iterable[Flag] = (),
        where: Mapping[str, str] | None = None,
    ) -> Given:
        columns = {name: role for entry in entries for name, role in entry.columns.items()}
        filters = {name: value for entry in entries for name, value in entry.where.items()}
        layout = replace(
            self._layout,
            columns=columns | dict(self._layout.columns),
            keep=[*(row for entry in entries for row in entry.keep), *self._layout.keep],
        )
        return Given(layout, flags, filters | self._where | dict(where or {}), shared=True)

    def _alike(
        self, entries: Sequence[FileEntry]
    ) -> Iterable[tuple[list[Path], tuple[str, ...], FileEntry]]:
        found: dict[object, tuple[list[Path], tuple[str, ...], FileEntry]] = {}
        paths, plain = self._tables(), FileEntry(name="*")
        for entry in entries:
            if not any(fnmatch(self.name_of(path), entry.name) for path in paths):
                self.notes.append(f"No file is named {entry.name!r}, as in {FLEET_FILE}.")
        for path in paths:
            own = [entry for entry in entries if fnmatch(self.name_of(path), entry.name)]
            if any(entry.kind == "ignore" for entry in own):
                self.unused[self.name_of(path)] = f"{FLEET_FILE} says to ignore it"
                continue
            if is_readings_log(path):
                self.logs.append(path)
                continue
            # A workbook may have an entry for each of its sheets.
            for entry in {entry.sheet: entry for entry in own or [plain]}.values():
                if header := self._header(path, entry):
                    key = entry.model_dump_json(exclude={"name"}), frozenset(map(label_key, header))
                    found.setdefault(key, ([], header, entry))[0].append(path)
        return found.values()

    def _header(self, path: Path, entry: FileEntry) -> tuple[str, ...]:
        """Empty for a file that holds no table and need not: a text, or a month with no rows."""
        with self.hinting(path):
            try:
                return next(iter(read_parts(path, sheet=entry.sheet).values())).names
            except InputError as error:
                cause = str(error).removeprefix(f"{path}: ")
                if cause != "has no rows of data" and path.suffix.lower() != ".txt":
                    raise
        self.unused[self.name_of(path)] = f"it {cause}"
        return ()

    def _export(self, paths: list[Path], header: tuple[str, ...], entry: FileEntry) -> Export:
        kind = entry.kind
        assert kind != "ignore"
        with self.hinting(paths[0]):
            found = kind or table_kind(paths, self._given([entry]), sheet=entry.sheet)
        return Export(tuple(paths), header, entry, found)

    def _tables(self) -> list[Path]:
        own = "\ufeff" + ",".join(DUE_COLUMNS)
        found = []
        for path in files_in(self.path):
            start = first_bytes(path, len(own.encode()))
            is_ours = start == own.encode() or start.startswith(b'{"review":')
            if is_readings_log(path) or (is_table(path) and not is_ours):
                found.append(path)
        return sorted(found)

    def _require_columns(self, exports: Sequence[Export], names: Iterable[str]) -> None:
        for name in names:
            if not any(named(export.header, name) for export in exports):
                place = exports[0].paths[0] if len(exports) == 1 else self.path
                raise InputError(f"{place}: has no column {name!r}")
