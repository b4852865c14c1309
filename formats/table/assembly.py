"""Tables put together from others, whose cells still know where they stood."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace

import numpy as np

from ..errors import InputError
from . import cells
from .layout import Layout
from .records import JOINT, SAMPLE_RECORDS, Chunk, Place, Records
from .rows import Rows
from .table import Table


def stacked(
    tables: Sequence[Table], origin: str, renamed: Sequence[Mapping[str, str]] | None = None
) -> Table:
    """One table under another, matched by their columns' names. A column that one of them lacks is
    empty there. `renamed` has each table's columns that go under another's name and unit."""
    renamed = renamed or [{} for _ in tables]
    names: dict[str, str] = {}
    own: list[dict[str, str]] = [{} for _ in tables]
    for table, spelt, others in zip(tables, own, renamed, strict=True):
        for name in table.names:
            shared = others.get(name, name)
            spelt[names.setdefault(cells.label_key(shared), shared)] = name
    lengths = [len(table) for table in tables]
    columns: dict[str, list[str]] = {}
    units: dict[str, str | None] = {}
    for name in names.values():
        columns[name] = []
        for table, spelt, others in zip(tables, own, renamed, strict=True):
            columns[name] += _cells(table, spelt[name]) if name in spelt else [""] * len(table)
            stated = name in spelt and spelt[name] not in others
            unit = table.unit(spelt[name]) if stated else None
            units[name] = first = units.get(name) or unit
            if unit and first and not cells.same_unit(unit, first):
                raise InputError(f"{table.origin}: has {name!r} in {unit}, and others in {first}")
    starts = np.cumsum([0, *lengths])

    def locate(row: int, name: str) -> Place:
        which = int(starts.searchsorted(row, "right")) - 1
        at = tables[which].place(row - starts[which], own[which].get(name, name))
        return replace(at, file=at.file or (tables[which].origin if tables[1:] else None))

    notes = [
        f"{table.origin}: {note}" if tables[1:] else note
        for table in tables
        for note in table.notes
    ]
    return _assembled(tables, origin, columns, units, locate, notes)


def turned(table: Table, *, first_name: str | None = None) -> Table:
    """A table with its names down the first column, and a record in each of the others.

    A cell that spans several records names them all, and a column of units is no record.
    """
    grid = table.grid()
    if len(table) and table.line(len(table) - 1) > SAMPLE_RECORDS:
        raise InputError(
            f"{table.origin}: has its names down the side, and over {SAMPLE_RECORDS} lines"
        )
    width = max(len(row) for _, row in grid)
    # Titles and details of the report stand in the first two cells.
    grid = [(n, row + [""] * (width - len(row))) for n, row in grid if width < 4 or any(row[2:])]
    records = [i for i in range(1, width) if any(cells.is_value(row[i]) for _, row in grid[1:])]
    columns: dict[str, list[str]] = {}
    lines, units = {}, {}
    for line, row in grid:
        name = cells.repaired(row[0] if columns else first_name or row[0])
        if not name or name in columns:
            name = f"{name} (line {line})".strip()
        own = [row[i] for i in records]
        if not any(map(cells.is_value, own)) and not columns:
            for i in range(1, len(own)):
                own[i] = own[i] or own[i - 1]
        columns[name], lines[name] = own, line
        units[name] = row[1] if 1 not in records and cells.is_unit(row[1]) else None

    first = table.place(0, table.names[0]) if len(table) else Place(None, 0, "")

    def locate(record: int, name: str) -> Place:
        return replace(
            first, line=lines.get(name, grid[0][0]), column=f"column {records[record] + 1}"
        )

    notes = [note for note in table.notes if not note.startswith("skipped")]
    return _assembled([table], table.origin, columns, units, locate, notes)


def melted(table: Table, names: Sequence[str], label: str, value: str) -> Table:
    """A row for each filled cell of the columns `names`: its column's name under `label`, the cell
    under `value`, and the rest of its row."""
    texts = np.array([cell for name in names for cell in _cells(table, name)], dtype=object)
    filled = np.flatnonzero([not cells.is_missing(cell) for cell in texts])
    which, rows = np.divmod(filled, len(table))
    own = set(names)
    rest = dict.fromkeys(name for name in table.names if name not in own)
    columns = {name: np.array(_cells(table, name), dtype=object)[rows].tolist() for name in rest}
    columns |= {label: [names[i] for i in which], value: texts[filled].tolist()}

    def locate(row: int, name: str) -> Place:
        return table.place(rows[row], name if name in rest else names[which[row]])

    units = {name: table.unit(name) for name in rest} | {value: table.unit(names[0])}
    return _assembled([table], table.origin, columns, units, locate, list(table.notes))


def joined(table: Table, names: Sequence[str], name: str, texts: Sequence[str]) -> Table:
    """With one column of `texts` in place of the columns `names`."""
    rest = [each for each in table.names if each not in names]
    columns = {each: _cells(table, each) for each in rest} | {name: list(texts)}

    def locate(row: int, column: str) -> Place:
        return table.place(row, names[-1] if column == name else column)

    units = {each: table.unit(each) for each in rest}
    return _assembled([table], table.origin, columns, units, locate, list(table.notes))


def _cells(table: Table, name: str) -> list[str]:
    """Unlike its texts, these still show which numbers were typed."""
    return table.column(name).cells()


def _assembled(
    sources: Sequence[Table],
    origin: str,
    columns: Mapping[str, Sequence[str]],
    units: Mapping[str, str | None],
    locate: Callable[[int, str], Place],
    notes: list[str],
) -> Table:
    rows = list(map(JOINT.join, zip(*columns.values(), strict=True)))
    chunk = Chunk.of(range(len(rows)), rows)
    # Files from different hands leave `1,234` to be judged by the numbers around it alone.
    separators = {table.separator for table in sources}
    separator = separators.pop() if len(separators) == 1 else None
    names = list(columns)
    layout = Layout(
        header=names,
        unit_row=[],
        names=names,
        units=[units.get(name) or cells.split_unit(name)[1] for name in names],
        value_columns=[],
        first_line=0,
        above=[],
        sample=[row for _, row in chunk.rows(SAMPLE_RECORDS)],
    )
    records = Records(origin, lambda: iter([chunk]), separator, notes, locate)
    return Table(records, layout, Rows(np.arange(len(rows), dtype=np.uint32), [], None))
