"""The one ledger of findings: what was assumed, left out, doubted, or must be asked."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from ..errors import InputError
from ..table import Table
from .arrays import Indices
from .wording import counted

_MOST_NAMED = 10
_MOST_WRONG_SHARE = 0.2


@dataclass(frozen=True, kw_only=True)
class SetAside:
    """`reason` follows the value, as in "is ten times too high". `file` is named only where
    several were read."""

    line: int
    column: str
    value: str
    reason: str
    file: str | None = None

    def __str__(self) -> str:
        place = f"{self.file}, line {self.line}" if self.file else f"line {self.line}"
        return f"{place}, column {self.column!r}: {self.value or 'an empty cell'} {self.reason}"


class Entry(NamedTuple):
    """Cells of one column, with one reason or one each. They are `wrong`, or else merely of no
    use. Those that a note sums up, such as repeated rows, are not `listed` in a result."""

    table: Table
    rows: Indices
    column: str
    reasons: str | Sequence[str]
    wrong: bool = False
    listed: bool = True

    def cells(self) -> Iterator[SetAside]:
        rising, position = np.unique(self.rows, return_inverse=True)
        texts = self.table.take(rising).texts(self.column)
        each = [self.reasons] * len(self.rows) if isinstance(self.reasons, str) else self.reasons
        for row, i, reason in zip(self.rows, position, each, strict=True):
            at = self.table.place(row, self.column)
            yield SetAside(
                line=at.line, column=at.column, value=texts[i], reason=reason, file=at.file
            )


@dataclass
class Ledger:
    """`doubts` are about rows that were kept. A question is a choice that the file leaves open;
    no answer is given until the user has made it."""

    origin: str
    notes: list[str] = field(default_factory=list)
    doubts: list[str] = field(default_factory=list)
    questions: list[str] = field(default_factory=list)
    entries: list[Entry] = field(default_factory=list)

    def set_aside(self, *, unlisted_too: bool = False) -> tuple[SetAside, ...]:
        """In the order of files and lines."""
        return _in_order([e for e in self.entries if e.listed or unlisted_too])

    @property
    def wrong_cells(self) -> int:
        return sum(len(entry.rows) for entry in self.entries if entry.wrong)

    def raise_questions(self) -> None:
        if self.questions:
            raise InputError(f"{self.origin}: {self.questions[0]}")

    def refuse_if_too_wrong(self, wrong: int, rows: int, *, tolerated: int, hint: str = "") -> None:
        """Leaving out many rows would answer for another fleet. `tolerated` rows may go from
        however short a table."""
        if wrong > max(tolerated, _MOST_WRONG_SHARE * rows):
            first, *_ = _in_order([entry for entry in self.entries if entry.wrong])
            raise InputError(
                f"{self.origin}, {first}; with {wrong} of {counted(rows, 'row')} wrong, any answer "
                f"would be a guess. {hint}`revmeter inspect` shows how the columns were read"
            )


def _in_order(entries: Sequence[Entry]) -> tuple[SetAside, ...]:
    cells = dict.fromkeys(cell for entry in entries for cell in entry.cells())
    return tuple(sorted(cells, key=lambda cell: (cell.file or "", cell.line)))


def set_aside_lines(rows: Sequence[SetAside]) -> list[str]:
    """A sentence for each of the first rows, for the terminal and the reports."""
    lines = [f"Set aside: {row}." for row in rows[:_MOST_NAMED]]
    if rest := len(rows) - len(lines):
        lines.append(f"Set aside: {counted(rest, 'more row')}; --json lists all.")
    return lines
