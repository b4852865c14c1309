"""Sorting the rows under the header into data and everything else."""

import re
from collections import Counter, defaultdict
from dataclasses import dataclass
from enum import IntEnum
from functools import lru_cache

import numpy as np
import polars as pl
from numpy.typing import NDArray

from ..errors import InputError
from .cells import is_missing, is_value, quoted
from .column import FEW_ROWS
from .layout import Layout
from .records import Chunk, Records

MAX_ROWS = 50_000_000
_HEADING = "## "
_TOTAL = r"(?:(?:grand |sub-?)?totals?|sum|summe|gesamt|average|mean|итого|всего|среднее):?"
_STRAY_SHARE = 0.01


class _Kind(IntEnum):
    DATA = 0
    BLANK = 1
    HEADER = 2
    TOTALS = 3
    REMARK = 4
    SPILLING = 5
    ELSEWHERE = 6


_SKIPPED = {
    _Kind.HEADER: "a repeated header",
    _Kind.TOTALS: "a row of totals",
    _Kind.REMARK: "a remark",
    _Kind.SPILLING: "a row with too many cells",
    _Kind.ELSEWHERE: "another table",
}


class NoRowsError(InputError):
    """All the rows are blank, or are left out."""


@dataclass(frozen=True)
class Rows:
    """Each data row's line, and a note on each kind of row that was left out.

    `cut` is a last row that was kept though cut short: its line, and how many cells are whole.
    """

    lines: NDArray[np.uint32]
    notes: list[str]
    cut: tuple[int, int] | None


def data_rows(records: Records, layout: Layout, *, keep_cut_row: bool) -> Rows:
    kept: list[NDArray[np.uint32]] = []
    skipped: defaultdict[str, list[int]] = defaultdict(list)
    widths: Counter[int] = Counter()
    last_width, word = 0, records.row_word
    elsewhere = _other_sections(records, layout)
    for chunk in records.chunks():
        rows = _classified(chunk, layout)
        lines, width = rows["line"].to_numpy(), rows["width"].to_numpy()
        kinds = rows["kind"].to_numpy(writable=True)
        kinds[np.isin(lines, elsewhere)] = _Kind.ELSEWHERE
        if layout.key_columns:
            _find_remarks(chunk, layout, lines[rows["worded"].to_numpy()], lines, kinds)
        spilling = lines[kinds == _Kind.SPILLING]
        if len(spilling) > (_STRAY_SHARE * len(lines) if layout.key_columns else 0):
            raise _spilt(records, layout, chunk, int(spilling[0]))
        for row in np.flatnonzero(kinds > _Kind.BLANK).tolist():
            skipped[_SKIPPED[kinds[row]]].append(int(lines[row]))
        if (is_data := kinds == _Kind.DATA).any():
            kept.append(lines[is_data])
            counts = np.bincount(width[is_data])
            widths.update({each: int(counts[each]) for each in np.flatnonzero(counts).tolist()})
            last_width = int(width[is_data][-1])
        if widths.total() > MAX_ROWS:
            raise InputError(f"{records.origin}: has more than {MAX_ROWS:,} rows; split it")
    if not kept:
        raise NoRowsError(f"{records.origin}: has no rows of data")
    lines = np.concatenate(kept)
    notes = [f"skipped {kind} on {listed(found, word)}" for kind, found in skipped.items()]
    if layout.above:
        title = quoted(" ".join(filter(None, layout.above[0][1])))
        above = listed([line for line, _ in layout.above], word)
        notes.insert(0, f"skipped {above} above the table: {title}")
    usual_width = widths.most_common(1)[0][0]
    short = sum(count for width, count in widths.items() if width < usual_width)
    cut = None
    if last_width < usual_width and short <= 1 + len(lines) // 1000:
        short -= 1
        if keep_cut_row:
            notes.append(f"the last row, line {lines[-1]}, is cut short; its whole cells were used")
            cut = int(lines[-1]), last_width - 1
        else:
            notes.append(f"skipped the last row, line {lines[-1]}, which is cut short")
            lines = lines[:-1]
    if short:
        notes.append(f"{short} of the rows end early; the cells they lack count as empty")
    return Rows(lines, notes, cut)


def listed(lines: list[int] | NDArray[np.uint32], word: str = "line") -> str:
    """`line 4`, `lines 4, 9` or `lines 4, 9, 11 and 20 more`."""
    more = f" and {len(lines) - 3} more" if len(lines) > 3 else ""
    return f"{word}{'s' if len(lines) > 1 else ''} {', '.join(map(str, lines[:3]))}{more}"


def _other_sections(records: Records, layout: Layout) -> list[int]:
    """Where the table stands under a heading such as `## Log`, the lines under those later
    headings that have a header of their own."""
    if not (layout.above and layout.above[-1][1][0].startswith(_HEADING)):
        return []
    lines, is_other, under_heading = [], False, False
    for chunk in records.chunks():
        for line, row in chunk.rows(len(chunk.lines)):
            if line < layout.first_line or not any(row):
                continue
            if under_heading:
                is_other = row != layout.header and not any(map(is_value, row))
            under_heading = row[0].startswith(_HEADING)
            if is_other:
                lines.append(line)
    return lines


def _spilt(records: Records, layout: Layout, chunk: Chunk, line: int) -> InputError:
    columns = len(layout.names)
    remedy = "a cell that holds the separator needs quotes"
    if records.separator is None:
        row = chunk.frame["record"][int(chunk.lines.searchsorted(line))].split(chunk.joint)
        at = next((at for at in range(columns, len(row)) if row[at].strip()), columns)
        remedy = f"delete {quoted(row[at])} in column {at + 1}, or name its column"
    return InputError(
        f"{records.origin}, {records.row_word} {line}: has more cells than the table's "
        f"{columns} columns; {remedy}"
    )


def _find_remarks(
    chunk: Chunk,
    layout: Layout,
    worded: NDArray[np.uint32],
    lines: NDArray[np.uint32],
    kinds: NDArray[np.uint8],
) -> None:
    """Mark the remarks among the lines that have words in the first key column."""
    first, *others = layout.key_columns
    for line in worded.tolist():
        at = int(lines.searchsorted(line))
        record = chunk.frame["record"][int(chunk.lines.searchsorted(line))]
        row = [cell.strip() for cell in record.split(chunk.joint)]
        if kinds[at] in (_Kind.DATA, _Kind.SPILLING) and not (
            is_value(row[first]) or is_missing(row[first])
        ):
            values = sum(is_value(row[column]) for column in others if column < len(row))
            if 2 * values < len(others) or (not values and len(row) != len(layout.names)):
                kinds[at] = _Kind.REMARK


def _classified(chunk: Chunk, layout: Layout) -> pl.DataFrame:
    """Each row's `line`, `width` and `kind`, and whether it is `worded` in its first key column."""
    rows = chunk.frame[int(chunk.lines.searchsorted(layout.first_line)) :]
    width = rows["record"].str.count_matches(chunk.joint, literal=True) + 1
    if len(rows) <= 5 * FEW_ROWS and _are_plain(rows["record"], width, layout):
        kinds = np.full(len(rows), _Kind.DATA, np.uint8)
        plain = {"width": width, "kind": kinds, "worded": kinds != _Kind.DATA}
        return pl.DataFrame({"line": rows["line"], **plain})
    expressions = _expressions(
        chunk.joint,
        len(layout.names),
        tuple(map(tuple, filter(None, [layout.header, layout.unit_row, *layout.more_header]))),
        opens_with_value=0 in layout.value_columns,
        key=layout.key_columns[0] if layout.key_columns else None,
        too_wide=bool((width.to_numpy() > len(layout.names)).any()),
    )
    return rows.hstack([width.alias("width")]).select(expressions)


def _are_plain(records: pl.Series, width: pl.Series, layout: Layout) -> bool:
    """Whether all are whole rows that open with a digit, and so are data."""
    headers = filter(None, [layout.header, layout.unit_row, *layout.more_header])
    if layout.key_columns[:1] not in ([], [0]) or any(row[0][:1].isdigit() for row in headers):
        return False
    is_whole = (width.to_numpy() == len(layout.names)).all()
    return bool(is_whole) and all(record[:1].isdigit() for record in records.to_list())


@lru_cache(maxsize=16)
def _expressions(
    mark: str,
    columns: int,
    headers: tuple[tuple[str, ...], ...],
    *,
    opens_with_value: bool,
    key: int | None,
    too_wide: bool,
) -> list[pl.Expr]:
    joint = f"\\x{ord(mark):02x}"
    record, width = pl.col("record"), pl.col("width")
    repeats = pl.lit(False)
    for row in headers:
        start = f" *{joint} *".join(map(_escaped, row[:200]))
        repeats |= record.str.contains(rf"^\s*{start}\s*(?:{joint}|$)") & (width <= len(row) + 1)
    comment = record.str.contains(r"^\s*(?:#|//|```)") & (width < max(columns, 2))
    comment &= ~record.str.contains(r"^\s*#[A-ZА-Я/0]+[!?]?\s*$")  # a spreadsheet's error value
    words_alone = record.str.contains(rf"^\s*[^\d\s{joint}+.-][^{joint}]*[\s{joint}]*$")
    remark = words_alone & pl.lit(columns > 1) & ((width == 1) | pl.lit(opens_with_value))
    # Splitting every row is slow, and needless unless one is too wide.
    beyond = record.str.splitn(mark, columns + 1).struct.field(f"field_{columns}")
    spills = beyond.str.contains(rf"[^\s{joint}]") if too_wide else pl.lit(False)
    kind = (
        pl.when(record.str.contains(rf"^[\s{joint}]*$|^```"))
        .then(_Kind.BLANK.value)
        .when(repeats)
        .then(_Kind.HEADER.value)
        .when(record.str.contains(rf"(?i)^[\s{joint}]*{_TOTAL}\s*(?:{joint}|$)"))
        .then(_Kind.TOTALS.value)
        .when(comment | remark)
        .then(_Kind.REMARK.value)
        .when(spills)
        .then(_Kind.SPILLING.value)
        .otherwise(_Kind.DATA.value)
    )
    worded = pl.lit(False)
    if key is not None and key < 50:
        cell = rf"^(?:[^{joint}]*{joint}){{{key}}} *"
        # A date may begin with its month.
        dated = record.str.contains(rf"{cell}[A-Za-z]{{3}}[^{joint}=]*[0-9]{{4}}") & (
            width == columns
        )
        worded = record.str.contains(rf"{cell}[^0-9 {joint}+.,-]") & ~dated
    return [
        pl.col("line"),
        width.clip(upper_bound=columns),
        kind.cast(pl.UInt8).alias("kind"),
        worded.alias("worded"),
    ]


def _escaped(cell: str) -> str:
    return re.sub(r"\W", lambda match: f"\\x{{{ord(match[0]):x}}}", cell[:100]) + (
        ".*?" if len(cell) > 100 else ""
    )
