"""One column's cells on their way to becoming values."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field, replace
from itertools import filterfalse, islice
from typing import Any, TypeVar

import numpy as np
import polars as pl
from numpy.typing import NDArray

from ..errors import InputError
from .cells import MISSING, is_missing

# A call to polars costs as much as a hundred cells in Python, and a conversion takes dozens.
FEW_ROWS = 1000

_Made = TypeVar("_Made")


@dataclass(frozen=True)
class Listed:
    """A short column's cells, and what has been `made` of them so far."""

    cells: list[str]
    made: dict[object, Any] = field(default_factory=dict)

    def __call__(self) -> Iterator[tuple[int, pl.Series]]:
        yield 0, series_of(self.cells)


@dataclass(frozen=True)
class Column:
    """`pieces` yields the cells a chunk at a time, each piece with the index of its first row."""

    length: int
    pieces: Callable[[], Iterator[tuple[int, pl.Series]]]
    error: Callable[[int, str], InputError]
    note: Callable[[str], None]

    @property
    def few(self) -> list[str] | None:
        """All the cells, if the column is a short one."""
        return self.pieces.cells if isinstance(self.pieces, Listed) else None

    def of_few(self, make: Callable[[list[str]], _Made]) -> _Made | None:
        """What `make` gives for a short column. It is made once, so must not be changed."""
        if not isinstance(self.pieces, Listed):
            return None
        if make not in self.pieces.made:
            self.pieces.made[make] = make(self.pieces.cells)
        made: _Made = self.pieces.made[make]
        return made

    def holding(self, cells: list[str]) -> "Column":
        """The same column, as a short one with these cells."""
        return replace(self, pieces=Listed(cells))

    def first_filled(self, count: int) -> list[str]:
        if self.few is not None:
            return list(islice(filterfalse(is_missing, self.few), count))
        for _, piece in self.pieces():
            if len(first := piece.filter(~missing(piece)).head(count)):
                return first.to_list()
        return []

    def distinct(self) -> tuple[list[str], NDArray[np.intp]]:
        """The different cells in order of appearance, and each row's index among them."""
        if self.few is not None:
            return distinct_listed(self.few)
        return distinct(pl.concat([series_of([]), *(piece for _, piece in self.pieces())]))

    def cells(self) -> list[str]:
        if self.few is not None:
            return list(self.few)
        return [cell for _, piece in self.pieces() for cell in piece.to_list()]


def series_of(cells: list[str]) -> pl.Series:
    return pl.Series(cells, dtype=pl.String)


def distinct(cells: pl.Series) -> tuple[list[str], NDArray[np.intp]]:
    spellings = cells.unique(maintain_order=True)
    codes = cells.cast(pl.Enum(spellings)).to_physical().to_numpy()
    return spellings.to_list(), codes.astype(np.intp)


def distinct_listed(cells: Iterable[str]) -> tuple[list[str], NDArray[np.intp]]:
    """The different cells in order of appearance, and each one's index among them."""
    index_of: dict[str, int] = {}
    codes = [index_of.setdefault(cell, len(index_of)) for cell in cells]
    return list(index_of), np.array(codes, np.intp)


def missing(cells: pl.Series) -> pl.Series:
    return cells.str.to_lowercase().is_in(list(MISSING))
