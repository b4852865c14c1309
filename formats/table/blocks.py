"""A table of any length, read a block of rows at a time and only in the columns that are wanted."""

from collections.abc import Callable, Collection, Iterator
from contextlib import suppress
from dataclasses import replace
from functools import cached_property, partial
from itertools import chain
from pathlib import Path

import numpy as np
import polars as pl
from numpy.typing import NDArray

from ..errors import InputError
from .cells import is_missing, listing
from .column import Column
from .layout import Layout
from .packing.archives import unpacked
from .packing.choice import chosen_tables, is_delimited
from .records import Records, find_separator, split_records, text_blocks
from .rows import NoRowsError, data_rows
from .table import Table, labels_of

HEAD_LINES = 5000
_SHORT_BYTES = 2**23
_SLICE_BYTES = 2**16

Mask = NDArray[np.bool_]


class Block:
    """Some rows. Plain ones are in `frame`; `table` reads any, and knows their lines."""

    def __init__(self, head: Table, table: Callable[[], Table], frame: pl.DataFrame | None) -> None:
        self._head = head
        self._table = table
        self._frame = frame

    @classmethod
    def of(cls, table: Table) -> "Block":
        return cls(table, lambda: table, None)

    @cached_property
    def table(self) -> Table:
        return self._table()

    def __len__(self) -> int:
        return len(self.table if self._frame is None else self._frame)

    def take(self, rows: Mask) -> "Block":
        frame = None if self._frame is None else self._frame.filter(rows)
        return Block(self._head, lambda: self.table.take(rows), frame)

    def column(self, name: str) -> Column:
        if self._frame is None:
            return self.table.column(name)
        cells = self._frame[name].cast(pl.String).str.strip_chars().fill_null("")
        return Column(
            len(cells),
            pieces=lambda: iter([(0, cells)]),
            error=lambda row, cause: self.table.error(row, name, cause),
            note=self._head.column(name).note,
        )

    def numbers(self, name: str) -> NDArray[np.float64]:
        if self._frame is not None:
            if self._frame[name].dtype == pl.Float64:
                return self._frame[name].to_numpy(writable=True)
            return self._head.numbers_in(name, self.column(name))
        return self.table.numbers(name)

    def labels(self, name: str) -> tuple[list[str], NDArray[np.intp]]:
        return labels_of(self.column(name))


class LongTable:
    """`head` has the first rows, which `whole` says are all. `layout_of` finds the header."""

    def __init__(self, path: Path, layout_of: Callable[[Records], Layout]) -> None:
        sources = unpacked(path)
        self._source = sources[0]
        notes: list[str] = []
        if sources[1:] or not is_delimited(self._source):
            found = chosen_tables(str(path), sources, None, ())
            if found[1:]:
                # They may be of several vehicles, or overlap.
                names = listing([each.source.member for each in found])
                raise InputError(f"{path}: holds several logs, {names}; unpack it")
            self._source, self._records, _ = found[0]
            notes, self.whole = self._records.notes, True
        if is_delimited(self._source):
            origin = self._source.origin
            lines: list[str] = []
            for block in text_blocks(self._source, notes):
                lines += block.removesuffix(b"\n").decode().split("\n", HEAD_LINES)
                if len(lines) > HEAD_LINES:
                    break
            self.whole = len(lines) <= HEAD_LINES
            separator = find_separator(origin, lines[:HEAD_LINES])
            self._records = Records(origin, lambda: iter(()), separator, notes)
            self._records = self._of_text("\n".join(lines[:HEAD_LINES]), 1)
        self.size = self._source.size
        self._layout = layout_of(self._records)
        self.head = self._as_table(self._records)
        self._notes: dict[str, None] = {}

    @property
    def notes(self) -> list[str]:
        return list(dict.fromkeys([*self.head.notes, *self._notes]))

    def blocks(self, names: Collection[str]) -> Iterator[Block]:
        """Every row, for reading the named columns."""
        if self.whole:
            yield Block.of(self.head)
            return
        quick = _QuickReader(self.head, self._layout, names)
        line = 1
        for text in _with_last_line(text_blocks(self._source, self._records.notes)):
            while line < self._layout.first_line and text:
                text, line = text[text.find(b"\n") + 1 or len(text) :], line + 1
            lines = _count(text, b"\n") + (not text.endswith(b"\n"))
            table = partial(self._careful, text, line)
            block = Block(self.head, table, quick.read(text, lines) if text else None)
            line += lines if text else 0
            try:
                len(block)
            except NoRowsError:
                continue
            yield block

    def _careful(self, text: bytes, first_line: int) -> Table:
        table = self._as_table(self._of_text(text.decode(), first_line))
        self._notes |= dict.fromkeys(table.notes)
        return table

    def _of_text(self, text: str, first_line: int) -> Records:
        assert self._records.separator is not None
        origin, separator = self._records.origin, self._records.separator
        chunks = list(split_records(origin, iter([text]), separator, first_line))
        return replace(self._records, chunks=lambda: iter(chunks))

    def _as_table(self, records: Records) -> Table:
        rows = data_rows(records, self._layout, keep_cut_row=True)
        # Beside a long file, the time that this saves is nothing, and its memory is not.
        return Table(records, self._layout, rows, HEAD_LINES if self.size < _SHORT_BYTES else 0)


class _QuickReader:
    """Polars alone, for blocks in which every line is a whole row.

    It parses a column's numbers only if, in the head, it gets what the careful reader gets.
    """

    def __init__(self, head: Table, layout: Layout, names: Collection[str]) -> None:
        self._separator = head.separator or ""
        self._layout = layout
        self._width = max(map(len, layout.sample[-20:]))
        self._names = sorted(set(names), key=layout.names.index)
        self._empty = sorted(
            cell for cell in set(chain(*layout.sample)) if cell and is_missing(cell)
        )
        marks = {name: _decimal_mark(head, name) for name in self._names}
        self._comma = "," in marks.values()
        self._numeric = {n for n, mark in marks.items() if mark in ("", ".,"[self._comma])}

    def read(self, text: bytes, lines: int) -> pl.DataFrame | None:
        mark = self._separator.encode()
        if mark == b" " or not self._numeric or _count(text, mark) != lines * (self._width - 1):
            return None
        names = [*self._layout.names, *(f"\0{n}" for n in range(self._width))][: self._width]
        try:
            frame = pl.read_csv(
                text,
                has_header=False,
                separator=self._separator,
                schema={name: pl.Float64 if name in self._numeric else pl.String for name in names},
                columns=[names.index(name) for name in self._names],
                null_values=self._empty or None,
                decimal_comma=self._comma,
            )
        except (pl.exceptions.PolarsError, ValueError):
            return None
        values = pl.col(self._numeric)
        blank = pl.all_horizontal(pl.all().is_null())
        if (
            len(frame) != lines
            or frame.select((pl.any_horizontal(values.is_infinite()) | blank).any()).item()
        ):
            return None
        return frame


def _count(text: bytes, mark: bytes) -> int:
    """Several times as fast as `bytes.count`, and in slices that stay in the processor's cache."""
    if len(mark) != 1:
        return text.count(mark)
    codes = np.frombuffer(text, np.uint8)
    slices = (codes[at : at + _SLICE_BYTES] for at in range(0, len(codes), _SLICE_BYTES))
    return sum(int(np.count_nonzero(each == mark[0])) for each in slices)


def _with_last_line(blocks: Iterator[bytes]) -> Iterator[bytes]:
    """A last line shows as cut short only beside the lines above it."""
    held = next(blocks, b"")
    for block in blocks:
        if block.find(b"\n") in (-1, len(block) - 1):
            held += block
        else:
            yield held
            held = block
    yield held


def _decimal_mark(head: Table, name: str) -> str | None:
    """The mark with which the head's cells are plain numbers: empty for whole ones, else None."""
    if head.kind(name) not in ("number", "empty"):
        return None
    cells = pl.Series(head.column(name).cells(), dtype=pl.String)
    marks = [mark for mark in ".," if cells.str.contains(mark, literal=True).any()]
    plain = cells.str.replace(",", ".", literal=True).cast(pl.Float64, strict=False).to_numpy()
    if len(marks) > 1 or head.separator in marks:
        return None
    with suppress(InputError):
        if np.array_equal(plain, head.numbers(name), equal_nan=True):
            return "".join(marks)
    return None
