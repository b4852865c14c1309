"""A table whose columns are converted when they are asked for."""

from collections.abc import Iterator, Sequence
from typing import Literal

import numpy as np
import polars as pl
from numpy.typing import NDArray

from ..errors import InputError
from . import cells, durations, numbers, times
from .column import FEW_ROWS, Column, Listed
from .layout import Layout, first_rows
from .records import Chunk, Place, Records
from .rows import Rows

Kind = Literal["number", "time", "text", "empty"]

_CELLS_JUDGED = 50
_COLUMNS_KEPT = 32


class Table:
    """The data rows of a user's file. Made by `read_table`.

    Rows count from 0. A cell that cannot be converted raises `InputError`, which names the file,
    the line, the column and the value. Up to `few_rows`, columns are read as short ones are,
    which pays where each is asked for many times.
    """

    def __init__(self, records: Records, layout: Layout, rows: Rows, few_rows: int = 0) -> None:
        self._few_rows = few_rows
        self._records = records
        self._layout = layout
        self._lines = rows.lines
        self._notes = rows.notes
        self._cut = rows.cut
        self._typed_units: dict[int, str] = {}
        self._kinds: dict[str, Kind] = {}
        self._last_cells: dict[int, Listed] = {}

    def __len__(self) -> int:
        return len(self._lines)

    @property
    def origin(self) -> str:
        """The file, and the sheet where there are several, as messages name it."""
        return self._records.origin

    @property
    def names(self) -> tuple[str, ...]:
        """The columns' names; `column 3` where the file gives none."""
        return self._layout.name_tuple

    @property
    def has_header(self) -> bool:
        return bool(self._layout.header)

    @property
    def separator(self) -> str | None:
        """What parts the cells of a text file; None for a workbook, JSON and Parquet."""
        return self._records.separator

    @property
    def preamble(self) -> tuple[str, ...]:
        """The lines above the header, such as an instrument's settings."""
        return tuple(" ".join(filter(None, row)) for _, row in self._layout.above)

    @property
    def notes(self) -> tuple[str, ...]:
        """What was skipped or assumed so far. Read it after the columns, and show it."""
        return tuple(dict.fromkeys([*self._records.notes, *self._notes]))

    def grid(self) -> list[tuple[int, list[str]]]:
        """The file's first lines that have several cells, header and all, with their numbers."""
        rows = [(n, row) for n, row in first_rows(self._records) if sum(map(bool, row)) > 1]
        margin = min((row.index(next(filter(None, row))) for _, row in rows), default=0)
        return [(line, row[margin:]) for line, row in rows]

    def line(self, row: int) -> int:
        """The row's line in the file, or its row in the sheet, or its record, counting from 1."""
        return self.place(row, self.names[0]).line

    def place(self, row: int, name: str) -> Place:
        """Where a cell stands, also in a table that was stacked or turned round."""
        line, locate = int(self._lines[row]), self._records.locate
        return locate(line, name) if locate else Place(None, line, name, self._records.row_word)

    def error(self, row: int, name: str, cause: str) -> InputError:
        """An error about one cell, to be raised: `cause` follows the value, as in "is negative"."""
        (value,) = self.take([row]).texts(name)
        at = self.place(row, name)
        return InputError(
            f"{at.file or self.origin}, {at.row}, column {at.column!r}: "
            f"{cells.quoted(value)} {cause}"
        )

    def matching(self, patterns: Sequence[str]) -> list[str]:
        """The columns that fit the first of `patterns` that any column fits.

        A pattern is a regular expression for a whole name, with or without its unit, written as
        lower-case words: `engine rpm` fits `EngineRPM`, `ENGINE_RPM` and `Engine RPM [1/min]`.
        """
        return cells.matching(self.names, patterns)

    def find(self, typed: str, *, flag: str) -> str:
        """The one column that the user means by the name `typed` after `flag`."""
        if not (found := cells.named(self.names, typed)):
            raise InputError(
                f"{self.origin}: has no column {typed!r} for {flag}; "
                f"the columns are {cells.listing(self.names)}"
            )
        if found[1:]:
            raise InputError(
                f"{self.origin}: {cells.listing(found)} could each be the column for {flag}; "
                "give its whole name"
            )
        return found[0]

    def unit(self, name: str) -> str | None:
        """The unit in the name or in a row of units; after `numbers`, also in the cells."""
        index = self._index(name)
        return self._typed_units.get(index, self._layout.units[index])

    def kind(self, name: str) -> Kind:
        """What most of the column's first filled cells hold."""
        if name not in self._kinds:
            self._kinds[name] = self._judged(name)
        return self._kinds[name]

    def _judged(self, name: str) -> Kind:
        if not (first := self.column(name).first_filled(_CELLS_JUDGED)):
            return "empty"
        if 2 * sum(map(cells.is_time, first)) > len(first):
            return "time"
        return "number" if 2 * sum(map(cells.is_result, first)) >= len(first) else "text"

    def holds_durations(self, name: str) -> bool:
        """Whether most of the first filled cells are lengths of time, and none has a date.

        Times of day look the same. Numbers with one unit beside them, as `12 h`, are numbers.
        """
        return durations.are_durations(self.column(name).first_filled(_CELLS_JUDGED))

    def durations_s(self, name: str) -> NDArray[np.float64]:
        """Cells such as `123:45:06`, `2 days 03:04:05`, `1h 20m` or `PT1H20M`; NaN where empty."""
        return durations.to_seconds(self.column(name), self.unit(name))

    def numbers(self, name: str) -> NDArray[np.float64]:
        """The column as finite numbers, with NaN for a cell that is empty, `-` or `n/a`."""
        return self.numbers_in(name, self.column(name))

    def results(self, name: str) -> tuple[NDArray[np.float64], NDArray[np.int8]]:
        """A laboratory's numbers, and for each the side on which the truth lies: -1 for `<1` and
        for `ND` (whose number is NaN), 1 for `>500`, else 0."""
        column, sides = numbers.without_bounds(self.column(name))
        return self.numbers_in(name, column), sides

    def numbers_in(self, name: str, column: Column) -> NDArray[np.float64]:
        """Cells of that column, from this table or from further down its file, as numbers."""
        values, typed_unit = numbers.to_numbers(
            column,
            separator=self._records.separator,
            elsewhere=lambda: self._layout.decimal_marks,
            unit=self.unit(name),
        )
        if typed_unit is not None:
            self._typed_units[self._index(name)] = typed_unit
        return values

    def texts(self, name: str) -> list[str]:
        """The column's cells as written, trimmed; an empty cell is an empty string."""
        return list(map(cells.as_written, self.column(name).cells()))

    def labels(self, name: str) -> tuple[list[str], NDArray[np.intp]]:
        """The column's distinct texts in order of appearance, and each row's index among them.

        Texts that differ only in case or spacing, as `Bus 7` and `BUS  7` do, are one, with a note.
        """
        return labels_of(self.column(name))

    def dates(self, name: str) -> NDArray[np.datetime64]:
        """The column as instants, NaT where empty; in UTC where the cells carry an offset."""
        column = self.column(name)
        if self.kind(name) == "number":
            seconds = times.dates_from_numbers(column, self.numbers(name))
        else:
            seconds = times.to_dates(column)
        return np.rint(seconds * 1000).astype("datetime64[ms]")

    def clock_seconds(self, name: str) -> NDArray[np.float64]:
        """Clock times, with or without dates, as seconds that run on through midnight."""
        return times.to_seconds(self.column(name))

    def take(self, rows: list[int] | NDArray[np.bool_] | NDArray[np.intp]) -> "Table":
        """The rows given by a mask or by rising indices. The two tables share their notes."""
        taken = Rows(self._lines[rows], self._notes, self._cut)
        return Table(self._records, self._layout, taken, self._few_rows)

    def _index(self, name: str) -> int:
        if name in self._layout.positions:
            return self._layout.positions[name]
        found = cells.named(self.names, name)
        if len(found) != 1:
            columns = cells.listing(self.names)
            raise InputError(f"{self.origin}: has no column {name!r}; the columns are {columns}")
        return self._layout.positions[found[0]]

    def column(self, name: str) -> Column:
        index = self._index(name)
        is_short = len(self) <= max(FEW_ROWS, self._few_rows)
        return Column(
            len(self),
            pieces=self._listed(index) if is_short else lambda: self._pieces(index),
            error=lambda row, cause: self.error(row, name, cause),
            note=lambda note: self._notes.append(f"column {name!r}: {note}"),
        )

    def _listed(self, index: int) -> Listed:
        if index not in self._last_cells:
            few: list[str] = []
            for _, chunk, rows in self._spans():
                few += chunk.listed_cells(rows, index)
            if few and self._is_cut(len(few) - 1, index):
                few[-1] = ""
            if len(self._last_cells) == _COLUMNS_KEPT:
                self._last_cells.clear()
            self._last_cells[index] = Listed(few)
        return self._last_cells[index]

    def _pieces(self, index: int) -> Iterator[tuple[int, pl.Series]]:
        for start, chunk, rows in self._spans():
            piece = chunk.cells(rows, index)
            if self._is_cut(start + len(rows) - 1, index):
                piece[-1] = ""
            yield start, piece

    def _is_cut(self, row: int, index: int) -> bool:
        return self._cut is not None and self._cut[0] == self._lines[row] and index >= self._cut[1]

    def _spans(self) -> Iterator[tuple[int, Chunk, NDArray[np.intp]]]:
        """Each chunk that has rows of this table: the first one's index, and their places in it."""
        start = 0
        for chunk in self._records.chunks():
            if start == len(self):
                return
            lines = chunk.lines
            end = int(self._lines.searchsorted(lines[-1], "right")) if len(lines) else start
            if end > start:
                yield start, chunk, lines.searchsorted(self._lines[start:end])
            start = end
        if start < len(self):
            raise InputError(f"{self.origin}: changed while it was being read")


def labels_of(column: Column) -> tuple[list[str], NDArray[np.intp]]:
    spellings, codes = column.distinct()
    spellings = list(map(cells.as_written, spellings))
    labels: list[str] = []
    index_of: dict[str, int] = {}
    indices = []
    for spelling in spellings:
        indices.append(index_of.setdefault(cells.label_key(spelling), len(labels)))
        if indices[-1] == len(labels):
            labels.append(" ".join(spelling.split()))
    if len(labels) < len(set(spellings)):
        other, first = next(
            (text, labels[i])
            for text, i in zip(spellings, indices, strict=True)
            if text != labels[i]
        )
        column.note(f"spellings such as {cells.listing([first, other])} were taken as one")
    return labels, np.array(indices, np.intp)[codes]
