"""Finding the header among titles, export details and units."""

import re
from collections import Counter
from dataclasses import dataclass, field
from functools import cached_property
from itertools import islice

from ..errors import InputError
from . import cells
from .numbers import decimal_marks
from .records import SAMPLE_RECORDS, Records

MAX_COLUMNS = 16_384  # as in Excel
_ROWS_JUDGED = 40

Row = tuple[int, list[str]]


@dataclass(frozen=True)
class Layout:
    """`header` is the row as written (empty if there is none); `names` are tidy and distinct.

    Where a row may be lost at little cost, as in a logger's file, `key_columns` tell data from
    remarks: a remark has words in the first, and values in few of the others.
    """

    header: list[str]
    unit_row: list[str]
    names: list[str]
    units: list[str | None]
    value_columns: list[int]
    first_line: int
    above: list[Row]
    sample: list[list[str]]
    more_header: list[list[str]] = field(default_factory=list)
    key_columns: list[int] = field(default_factory=list)

    @cached_property
    def name_tuple(self) -> tuple[str, ...]:
        return tuple(self.names)

    @cached_property
    def positions(self) -> dict[str, int]:
        return {name: position for position, name in enumerate(self.names)}

    @cached_property
    def decimal_marks(self) -> set[str]:
        """The marks that the first rows use, beyond doubt, before a fraction."""
        return decimal_marks(cell for row in self.sample for cell in row[:50])


def find_layout(records: Records) -> Layout:
    rows = [row for row in first_rows(records) if any(row[1]) and not row[1][0].startswith("```")]
    if not rows:
        raise InputError(f"{records.origin}: is empty")
    if max(len(row) for _, row in rows) > MAX_COLUMNS:
        raise InputError(f"{records.origin}: has more than {MAX_COLUMNS:,} columns")
    value_columns = value_columns_of([row for _, row in rows])
    at = 0 if records.headed else _find_header(rows, value_columns)
    header: list[str] = []
    unit_row: list[str] = []
    if at is None:
        start = above = next(i for i, (_, row) in enumerate(rows) if _values(row, value_columns))
    else:
        header, above, start = rows[at][1], at, at + 1
        under = rows[start][1] if start < len(rows) else []
        if (
            under
            and _is_unit_row(under, value_columns)
            and not _is_labelled_like_data(under, rows, value_columns)
        ):
            unit_row = under
            start += 1
    if start == len(rows):
        raise InputError(f"{records.origin}: has no rows of data")
    sample = [row for _, row in rows[start:]]
    usual_width = Counter(map(len, sample)).most_common(1)[0][0]
    # Cells past the last name are a column only where the header leaves room for one.
    width = len(header) or usual_width
    while width > 1 and not any(any(row[width - 1 : width]) for row in [header, *sample]):
        width -= 1
    names = distinct_names((header + [""] * width)[:width])
    stated = [cells.repaired(unit).strip("()[]-–— ") for unit in unit_row] + [""] * width
    units = [unit or cells.split_unit(name)[1] for name, unit in zip(names, stated, strict=False)]
    return Layout(
        header, unit_row, names, units, value_columns, rows[start][0], rows[:above], sample
    )


def first_rows(records: Records, count: int = SAMPLE_RECORDS) -> list[Row]:
    rows: list[Row] = []
    for chunk in records.chunks():
        rows += chunk.rows(count - len(rows))
        if len(rows) == count:
            break
    return rows


def value_columns_of(rows: list[list[str]]) -> list[int]:
    """The columns that hold numbers or times, judged on the later rows, which are data."""
    with_values = (row for row in reversed(rows) if any(map(cells.is_value, row)))
    last = list(islice(with_values, 2 * _ROWS_JUDGED))
    votes: Counter[int] = Counter()
    for row in last[: (len(last) + 1) // 2]:
        for column, cell in enumerate(row):
            if not cells.is_missing(cell):
                votes[column] += 2 if cells.is_value(cell) else -1
    return sorted(column for column, vote in votes.items() if vote > 0)


def _values(row: list[str], columns: list[int]) -> int:
    return sum(cells.is_value(row[column]) for column in columns if column < len(row))


def _texts(row: list[str], columns: list[int]) -> list[str]:
    found = (row[column] for column in columns if column < len(row))
    return [cell for cell in found if not cells.is_missing(cell) and not cells.is_value(cell)]


def _is_clean(row: list[str], columns: list[int]) -> bool:
    return _values(row, columns) > 0 and not _texts(row, columns)


def _filled(row: list[str]) -> int:
    return sum(map(bool, row))


def _is_unit_row(row: list[str], value_columns: list[int]) -> bool:
    if _values(row, value_columns) or not value_columns:
        return False
    texts = _texts(row, value_columns)
    if not texts:
        return not "".join(row).strip("-–—:")
    return 2 * sum(cells.is_unit(cells.repaired(cell)) for cell in texts) >= len(texts)


def _find_header(rows: list[Row], value_columns: list[int]) -> int | None:
    """The fullest row of words above the data; of two as full, the lower."""
    if not value_columns:
        return max(range(len(rows)), key=lambda index: _filled(rows[index][1]))
    data_at = _data_start(rows, value_columns)
    best = None
    for index, (line, row) in enumerate(rows[:data_at]):
        texts = _texts(row, value_columns)
        if _values(row, value_columns) or 2 * len(texts) < len(value_columns):
            continue
        if _filled(row) == 1 < len(value_columns):
            continue
        if best is not None:
            best_line, best_row = rows[best]
            under_best = line == best_line + 1 and _filled(row) <= _filled(best_row)
            if row == best_row or _filled(row) < _filled(best_row):
                continue
            if under_best and (_is_unit_row(row, value_columns) or _is_spoilt(texts)):
                continue
            if under_best and _is_labelled_like_data(row, rows, value_columns):
                continue
            line_above, row_above = rows[index - 1]
            among_data = line == line_above + 1 and _is_clean(row_above, value_columns)
            if among_data and _filled(row) == _filled(best_row):
                continue
        best = index
    if best is None and data_at:
        # Some names may be numbers, as in `time,0,1`.
        row = rows[data_at - 1][1]
        if _texts(row, value_columns) and _filled(row) >= _filled(rows[data_at][1]):
            return data_at - 1
    return best


def _is_spoilt(texts: list[str]) -> bool:
    """A lone `about 12` under a header is a bad value, to be reported, and not a better header."""
    return len(texts) == 1 and any(map(cells.is_number, texts[0].split()))


def _is_labelled_like_data(row: list[str], rows: list[Row], value_columns: list[int]) -> bool:
    """`P01, #DIV/0!` above `P02, 2000` is a row with a bad value, and neither header nor units."""

    of_values = set(value_columns)

    def labels(cells_of_row: list[str]) -> set[tuple[int, str]]:
        return {
            (column, re.sub(r"\d+", "0", cell))
            for column, cell in enumerate(cells_of_row)
            if column not in of_values and not cells.is_missing(cell)
        }

    own = labels(row)
    return bool(own) and any(
        own & labels(other) and _is_clean(other, value_columns) for _, other in rows
    )


def _data_start(rows: list[Row], value_columns: list[int]) -> int:
    """The first of several rows running that look like the last ones."""
    usual_fill = sorted(_filled(row) for _, row in rows[len(rows) // 2 :])[len(rows) // 4]
    run = 0
    first_of_run = len(rows) - 1
    for index, (_, row) in enumerate(rows):
        run = run + 1 if _is_clean(row, value_columns) and _filled(row) >= usual_fill else 0
        if run == 1:
            first_of_run = index
        if run == 3:
            break
    return first_of_run


def distinct_names(header: list[str]) -> list[str]:
    names: dict[str, None] = {}
    for position, cell in enumerate(header, 1):
        name = cells.repaired(cell.removeprefix("# ")) or f"column {position}"
        while name in names:
            name = f"{name} (column {position})"
        names[name] = None
    return list(names)
