"""A text file or a sheet as a run of records, each with its line number."""

import csv
import re
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import chain, islice

import numpy as np
import polars as pl
from numpy.typing import NDArray

from ..errors import InputError
from ..text import decoded_blocks
from .cells import is_value
from .column import FEW_ROWS, series_of
from .packing.source import Source

BLOCK_BYTES = 64 * 2**20 // 20
SAMPLE_RECORDS = 300
JOINT = "\x1f"  # between cells that may themselves hold the file's separator
_BLOCKS_KEPT = 20  # a longer file is read again for each column, to bound memory
_NARROW_COLUMNS = 32  # so few are quicker split off each record than found by an index
_SMALL_BYTES = 2**19  # so little is quickest split all at once
_SEPARATORS = "\t;|,"
_DIGIT = re.compile(r"\d")
_ONE_NUMBER = re.compile(r"-?\d[\d.\s]*(,\d+)?\s*")


@dataclass(frozen=True)
class Chunk:
    """Columns `line` and `record`: a row's cells, free of quoting, joined by `joint`."""

    frame: pl.DataFrame
    joint: str

    @classmethod
    def of(cls, lines: Iterable[int], records: list[str]) -> "Chunk":
        schema = pl.Schema({"line": pl.UInt32(), "record": pl.String()})
        return cls(pl.DataFrame({"line": list(lines), "record": records}, schema=schema), JOINT)

    @cached_property
    def lines(self) -> NDArray[np.uint32]:
        return self.frame["line"].to_numpy()

    def cells(self, rows: NDArray[np.intp], column: int) -> pl.Series:
        if column >= _NARROW_COLUMNS:
            return series_of(self.listed_cells(rows, column))
        parts = self.frame["record"].gather(rows).str.split_exact(self.joint, column)
        return parts.struct.field(f"field_{column}").str.strip_chars().fill_null("")

    def listed_cells(self, rows: NDArray[np.intp], column: int) -> list[str]:
        """The same as `cells`, in a time that does not grow with the length of the records."""
        if self._grid is not None:
            cells, width = self._grid
            own = cells[column::width] if column < width else [""] * len(self.lines)
            is_run = len(rows) and (np.diff(rows) == 1).all()
            picked = own[rows[0] : rows[-1] + 1] if is_run else [own[row] for row in rows.tolist()]
            return list(map(str.strip, picked))
        if column < _NARROW_COLUMNS and len(self.lines) > 10 * FEW_ROWS:
            return self.cells(rows, column).to_list()
        text, joints, firsts = self._index
        # A row that ends early gets a cell of no length.
        before = np.minimum(firsts[rows] + column, firsts[rows + 1])
        after = np.minimum(before + 1, firsts[rows + 1])
        spans = zip(joints[before].tolist(), joints[after].tolist(), strict=True)
        return [text[start + 1 : end].decode().strip() for start, end in spans]

    @cached_property
    def _grid(self) -> tuple[list[str], int] | None:
        """Every cell of a small chunk, row after row, and the number in a row. None if one long
        row would pad out all the others."""
        if self.frame.estimated_size() > _SMALL_BYTES:
            return None
        records, joint = self.frame["record"].to_list(), self.joint
        counts = [record.count(joint) for record in records]
        if len(records) * (most := max(counts, default=0)) > _SMALL_BYTES:
            return None
        if min(counts, default=0) < most:
            records = [own + joint * (most - n) for own, n in zip(records, counts, strict=True)]
        return joint.join(records).split(joint), most + 1

    @cached_property
    def _index(self) -> tuple[bytes, NDArray[np.uint32], NDArray[np.intp]]:
        """All cells between joints, where each joint is, and which one opens each record."""
        records, joint = self.frame["record"], self.joint
        if not joint.isascii():
            records, joint = records.str.replace_all(joint, JOINT, literal=True), JOINT
        text = joint.join(["", *records, ""]).encode()
        joints = np.flatnonzero(np.frombuffer(text, np.uint8) == ord(joint))
        starts = np.append(0, np.cumsum(records.str.len_bytes().to_numpy() + 1, dtype=np.intp))
        return text, joints.astype(np.uint32), joints.searchsorted(starts)

    def rows(self, count: int) -> list[tuple[int, list[str]]]:
        return self._first_rows[:count] if count <= SAMPLE_RECORDS else self._rows(count)

    @cached_property
    def _first_rows(self) -> list[tuple[int, list[str]]]:
        return self._rows(SAMPLE_RECORDS)

    def _rows(self, count: int) -> list[tuple[int, list[str]]]:
        records = self.frame["record"].head(count).to_list()
        rows = (list(map(str.strip, record.split(self.joint))) for record in records)
        return list(zip(self.lines[:count].tolist(), rows, strict=True))


@dataclass(frozen=True)
class Place:
    """Where a cell stands in the user's files. `file` is None where there is only one."""

    file: str | None
    line: int
    column: str
    row_word: str = "line"

    @property
    def row(self) -> str:
        """`line 4`; or `record 4`, in a file that has no lines."""
        return f"{self.row_word} {self.line}"

    def __str__(self) -> str:
        return f"{self.row} of {self.file}" if self.file else self.row


@dataclass(frozen=True)
class Records:
    """`chunks` may be called many times. `separator` is None unless the file is delimited text.

    Records that were put together from others have `locate`, which takes a record's number and a
    column's name. If they are `headed`, the first is known to hold the names.
    """

    origin: str
    chunks: Callable[[], Iterator[Chunk]]
    separator: str | None
    notes: list[str]
    locate: Callable[[int, str], Place] | None = None
    headed: bool = False
    row_word: str = "line"


def text_blocks(source: Source, notes: list[str], block_bytes: int = 0) -> Iterator[bytes]:
    """Whole lines in UTF-8. `notes` gains one if the encoding had to be guessed."""
    with source.open() as stream:
        for block in decoded_blocks(source.origin, stream, block_bytes or BLOCK_BYTES):
            note = f"the file is not Unicode; its text was read as {block.guessed_code_page}"
            if block.guessed_code_page and note not in notes:
                notes.append(note)
            yield block.utf8


def text_records(source: Source) -> Records:
    origin = source.origin
    notes: list[str] = []

    def blocks() -> Iterator[str]:
        return map(bytes.decode, text_blocks(source, notes))

    head = ""
    for block in blocks():
        head += block
        if head.count("\n") >= SAMPLE_RECORDS or len(head) > 2**22:
            break
    lines = head.split("\n", SAMPLE_RECORDS)[:SAMPLE_RECORDS]
    separator = find_separator(origin, lines)
    # Reading it again for each column would cost a wide file the square of its width.
    width = max(line.count(separator) for line in lines)
    blocks_kept = _BLOCKS_KEPT * (4 if width > 2 * _NARROW_COLUMNS else 1)
    if source.size > blocks_kept * BLOCK_BYTES:
        return Records(origin, lambda: split_records(origin, blocks(), separator), separator, notes)
    kept = list(split_records(origin, blocks(), separator))
    return Records(origin, lambda: iter(kept), separator, notes)


def find_separator(origin: str, lines: list[str]) -> str:
    """The separator that most lines hold equally often; JOINT for a single column."""
    lines = lines or [""]
    if re.match(r"\s*(<[?!a-zA-Z]|%PDF)", "\n".join(lines[:20])):
        raise InputError(f"{origin}: is not a table; save it as CSV, TSV or xlsx")
    if declared := re.fullmatch(r'"?sep=(.)"?\s*', lines[0], re.IGNORECASE):
        return declared[1]
    # Of many lines the last tell best, since a logger's settings may fill hundreds.
    lines = lines[:20] + lines[20:][-SAMPLE_RECORDS:]
    text = re.sub(r'"[^"\n]*"', "0", "\n".join(filter(str.strip, lines)))
    text = re.sub(r"\t(?:(?<=[,;]\t)|(?=[,;]))", "", text)
    bare = text.split("\n") if text else []
    bare = [line for line in bare if not line.startswith(("#", "```", "; "))] or bare
    agreeing = {mark: _agreeing(bare, mark) for mark in _SEPARATORS}
    most = max(agreeing.values())
    bare = [line[:20_000] for line in bare]
    with_digits = [line for line in bare if _DIGIT.search(line)]
    if _is_one_column(bare) or not most or most < len(with_digits[-50:]) / 3:
        return " " if _is_spaced(bare) else JOINT
    return next(
        mark
        for mark in _SEPARATORS
        if agreeing[mark] == most or (agreeing[mark] >= most / 2 and _has_header(lines, mark))
    )


def _agreeing(lines: list[str], mark: str) -> int:
    counts = Counter(line.count(mark) for line in lines if mark in line)
    return max(counts.values(), default=0)


def _has_header(lines: list[str], mark: str) -> bool:
    """Whether `mark` parts a line of words, with no value in it however it is split."""
    rows = (re.split(f"[{_SEPARATORS}]", line) for line in lines if mark in line.strip(f"{mark} "))
    return any(not any(is_value(cell.strip('" ')) for cell in row) for row in rows)


def _is_one_column(lines: list[str]) -> bool:
    """Whether lines such as `21,8` are one number each rather than two."""
    numeric = [bool(_ONE_NUMBER.fullmatch(line)) for line in lines]
    if True not in numeric or "\t" in "".join(lines):
        return False
    first = numeric.index(True)
    if first == 0 or sum(numeric[first:]) < 0.8 * len(numeric[first:]):
        return False
    header, body = lines[first - 1], lines[first:]
    # `Life, km` over `21,8` and `25` is a name with its unit.
    return "," not in header or (", " in header and any("," not in line for line in body[:-1]))


def _is_spaced(lines: list[str]) -> bool:
    rows = [line.split() for line in lines[-20:]]
    grouped = all(re.fullmatch(r"\d{1,3}(\s\d{3})*([.,]\d+)?\s*", line) for line in lines[1:][-5:])
    return not grouped and sum(sum(map(is_value, row)) > 1 for row in rows) >= max(len(rows) / 2, 1)


def split_records(
    origin: str, blocks: Iterator[str], separator: str, first_line: int = 1
) -> Iterator[Chunk]:
    mark = f"\\x{ord(separator):02x}"
    plain_cell = f'(?: *"[^"{mark}]*" *|[^"{mark}]*)'
    plain_row = f"^{plain_cell}(?:{mark}{plain_cell})*$"
    open_record = ""
    for block in blocks:
        text = open_record + block.removesuffix("\n")
        if len(text) < _SMALL_BYTES:
            lines = pl.Series("record", text.split("\n"), pl.String)
        else:
            lines = pl.Series("record", [text]).str.split("\n").explode()
        if separator == " ":
            lines = lines.str.strip_chars().str.replace_all(r"\s+", " ")
        if '"' in text and not lines.str.contains(plain_row).all():
            chunk, used = _split_quoted(origin, lines.to_list(), first_line, separator)
            open_record = "".join(f"{line}\n" for line in lines[used:])
        else:
            if '"' in text:
                lines = lines.str.replace_all('"', "", literal=True)
            chunk = Chunk(lines.to_frame().with_row_index("line", first_line), separator)
            used, open_record = len(lines), ""
        first_line += used
        yield chunk
    if open_record.strip().count("\n"):
        raise InputError(f"{origin}, line {first_line}: a quotation mark is never closed")
    if open_record:
        # The file ends inside a quoted cell. Without that cell the row shows as cut short.
        cells = next(csv.reader([open_record], delimiter=separator, skipinitialspace=True))
        yield Chunk.of([first_line], [JOINT.join(cells[:-1] or cells)])


def _split_quoted(
    origin: str, lines: list[str], first_line: int, separator: str
) -> tuple[Chunk, int]:
    """The whole records among `lines`, and how many lines they take."""
    # A record that swallows the extra empty line has a quotation still open.
    ended = (f"{line}\n" for line in chain(lines, [""]))
    reader = csv.reader(ended, delimiter=separator, skipinitialspace=True)
    numbers, records, used = [], [], 0
    try:
        for cells in islice(reader, len(lines)):
            if reader.line_num > len(lines):
                break
            numbers.append(first_line + used)
            records.append(JOINT.join(cells))
            used = reader.line_num
    except csv.Error:
        raise InputError(
            f"{origin}, line {first_line + used}: a quotation mark is never closed"
        ) from None
    return Chunk.of(numbers, records), used
