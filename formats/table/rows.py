"""Sorting the rows under the header into data and everything else."""

import re
from collections import Counter, defaultdict
from dataclasses import dataclass

import numpy as np
import polars as pl
from numpy.typing import NDArray

from ..errors import InputError
from .cells import is_value, quoted
from .layout import Layout
from .records import Chunk, Records

MAX_ROWS = 50_000_000
_HEADING = "## "
_TOTAL = r"(?:(?:grand |sub-?)?totals?|sum|summe|gesamt|average|mean|итого|всего|среднее):?"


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
        if elsewhere:
            other = pl.when(pl.col("line").is_in(elsewhere)).then(pl.lit("another table"))
            rows = rows.with_columns(kind=other.otherwise("kind"))
        if (spilling := rows.filter(pl.col("kind") == "spilling")).height:
            raise _spilt(records, layout, chunk, spilling["line"][0])
        for kind, line in (
            rows.filter(~pl.col("kind").is_in(["data", "blank"])).select("kind", "line").iter_rows()
        ):
            skipped[kind].append(line)
        data = rows.filter(pl.col("kind") == "data")
        if data.height:
            kept.append(data["line"].to_numpy())
            widths.update(dict(data["width"].value_counts().iter_rows()))
            last_width = data["width"][-1]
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
    return f"{word}{'s' * (len(lines) > 1)} {', '.join(map(str, lines[:3]))}{more}"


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


def _classified(chunk: Chunk, layout: Layout) -> pl.DataFrame:
    joint = f"\\x{ord(chunk.joint):02x}"
    columns = len(layout.names)
    record, width = pl.col("record"), pl.col("width")

    def repeats(row: list[str]) -> pl.Expr:
        if not row:
            return pl.lit(False)
        start = f" *{joint} *".join(_escaped(cell) for cell in row[:200])
        return record.str.contains(rf"^\s*{start}\s*(?:{joint}|$)") & (width <= len(row) + 1)

    comment = record.str.contains(r"^\s*(?:#|//|```)") & (width < max(columns, 2))
    comment &= ~record.str.contains(r"^\s*#[A-ZА-Я/0]+[!?]?\s*$")  # a spreadsheet's error value
    words_alone = record.str.contains(rf"^\s*[^\d\s{joint}+.-][^{joint}]*[\s{joint}]*$")
    remark = words_alone & pl.lit(columns > 1) & ((width == 1) | pl.lit(0 in layout.value_columns))
    beyond = record.str.splitn(chunk.joint, columns + 1).struct.field(f"field_{columns}")
    rows = chunk.frame.filter(pl.col("line") >= layout.first_line).with_columns(
        width=record.str.count_matches(chunk.joint, literal=True) + 1
    )
    # Splitting every row is slow, and needless unless one is too wide.
    too_wide = (rows["width"] > columns).any()
    return rows.select(
        "line",
        width.clip(upper_bound=columns),
        kind=pl.when(record.str.contains(rf"^[\s{joint}]*$|^```"))
        .then(pl.lit("blank"))
        .when(
            pl.any_horizontal(map(repeats, [layout.header, layout.unit_row, *layout.more_header]))
        )
        .then(pl.lit("a repeated header"))
        .when(record.str.contains(rf"(?i)^[\s{joint}]*{_TOTAL}\s*(?:{joint}|$)"))
        .then(pl.lit("a row of totals"))
        .when(comment | remark)
        .then(pl.lit("a remark"))
        .when(beyond.str.contains(rf"[^\s{joint}]") if too_wide else pl.lit(False))
        .then(pl.lit("spilling"))
        .otherwise(pl.lit("data")),
    )


def _escaped(cell: str) -> str:
    return re.sub(r"\W", lambda match: f"\\x{{{ord(match[0]):x}}}", cell[:100]) + (
        ".*?" if len(cell) > 100 else ""
    )
