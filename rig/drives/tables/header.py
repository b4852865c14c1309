"""A logger's header: spread over several rows, listed above the data, or too short for it."""

import re
from collections import Counter
from dataclasses import replace

from revmeter.formats.table import cells
from revmeter.formats.table.blocks import HEAD_LINES
from revmeter.formats.table.layout import (
    Layout,
    Row,
    distinct_names,
    find_layout,
    first_rows,
    value_columns_of,
)
from revmeter.formats.table.records import Records

from ..naming.candidates import SIGNAL_NAMES, VALUE_NAMES
from ..quantities import AMBIENT, ENGINE_TEMPERATURE, RPM, SPEED, TIME

_MOST_HEADER_ROWS = 5
_QUANTITIES = (TIME, RPM, SPEED, AMBIENT, ENGINE_TEMPERATURE)
_LISTED = re.compile(r"(?i)(channel|type) ?: ?(.+)")
# A list of channels gives a type for each, whose values are whole numbers in these units.
_UNIT_OF_TYPE = {"EngineSpeed": "rpm", "Speed": "0.1 km/h", "Temperature": "0.1 K"}


def log_layout(records: Records) -> Layout:
    rows = [row for row in first_rows(records) if any(row[1])]
    if sum(bool(_LISTED.fullmatch(row[0])) for _, row in rows) > 3:
        return _listed(records) or find_layout(records)
    layout = _unpacked(_widened(_merged(rows) or find_layout(records)))
    # In a row for each sample, the value may be a word.
    keys = [
        i for i in layout.value_columns if not cells.matching(layout.names[i : i + 1], VALUE_NAMES)
    ]
    return replace(layout, key_columns=keys)


def _unpacked(layout: Layout) -> Layout:
    """`"RPM"|"rpm"|0|9000|10` holds a name, a unit and settings."""
    parts = [name.replace('"', "").split("|") for name in layout.names]
    if not all(len(own) > 1 for own in parts):
        return layout
    names = distinct_names([own[0] for own in parts])
    return replace(layout, names=names, units=[own[1] or None for own in parts])


def _listed(records: Records) -> Layout | None:
    """`Channel : RPM` and `Type : EngineSpeed` for each column after the clock."""
    rows = [row for row in first_rows(records, HEAD_LINES) if any(row[1])]
    start = next((i for i, (_, row) in enumerate(rows) if cells.is_value(row[0])), None)
    names, units = ["Time"], [""]
    for found in filter(None, (_LISTED.fullmatch(row[0]) for _, row in rows[:start])):
        if found[1].lower() == "channel":
            names, units = [*names, found[2]], [*units, ""]
        else:
            units[-1] = _UNIT_OF_TYPE.get(found[2], found[2])
    if start is None or len(rows[start][1]) != len(names):
        return None
    return _layout(rows, names, units, header=[], above=start, start=start)


def _merged(rows: list[Row]) -> Layout | None:
    """Names, units and sources in rows of their own, in any order and among others."""
    columns = value_columns_of([row for _, row in rows])
    later = [row for _, row in rows[len(rows) // 2 :][-20:]]
    while columns and 2 * sum(any(row[columns[0] : columns[0] + 1]) for row in later) < len(later):
        columns = columns[1:]  # markers, which few rows have

    def is_data(row: list[str]) -> bool:
        filled = [row[i] for i in columns if i < len(row) and not cells.is_missing(row[i])]
        values = sum(map(cells.is_value, filled))
        return len(row) > columns[-1] and bool(row[columns[0]]) and 2 * values > len(filled)

    if len(columns) < 2:
        return None
    lasts = range(min(len(rows) - 1, 100))
    start = next((i for i in lasts if all(is_data(row) for _, row in rows[i : i + 3])), 0)
    block = [row for _, row in rows[max(start - _MOST_HEADER_ROWS, 0) : start]]
    block = [row + [""] * (len(rows[start][1]) - len(row)) for row in block]
    unit_rows = [row for row in block if _holds_units(row, columns)]
    named = [row for row in block if row not in unit_rows]
    if not named:
        return None
    names = max(named, key=lambda row: (_known(row), len({row[i] for i in columns} - {""})))
    at = block.index(names)
    near = [*block[at:], *block[:at][-1:]]
    units = next((row for row in near if row in unit_rows), [""] * len(names))
    others = [row for row in [*block[at + 1 :], *block[:at][::-1]] if row not in (names, units)]
    stated = [_bare(unit) for unit in units]
    engine = cells.matching(names, RPM.patterns) or any(
        quantity.unit_spelt(unit) for quantity in (RPM, SPEED) for unit in stated
    )
    if any(cells.is_value(row[columns[0]]) for row in block[at:]):
        return None  # the data began earlier
    is_plain = at == len(block) - 1 and not any(units)
    if not engine or is_plain or len(rows[start - len(block) + at][1]) <= columns[-1]:
        return None
    twice = {name for name, count in Counter(names).items() if count > 1}
    merged = []
    for i, name in enumerate(names):
        other = next((row[i] for row in others if i < len(row) and row[i]), "")
        if name in twice and name and not cells.matching([name], TIME.patterns):
            name = f"{name} {re.sub(r'^[0-9]+: *', '', other)}"
        merged.append(name or other)
    above = start - len(block) + at
    return _layout(rows, merged, units, header=block[at:], above=above, start=start)


def _holds_units(row: list[str], columns: list[int]) -> bool:
    """Whether a row is one of units. `rpm` may be a name too, as it is beside `Time`."""
    filled = [cells.repaired(row[i]) for i in columns if row[i]]
    known = [cell for cell in filled if any(q.unit_spelt(_bare(cell)) for q in _QUANTITIES)]
    units = {*known, *filter(cells.is_unit, filled)}
    first = row[columns[0]]
    clock = cells.matching([first], TIME.patterns[:2]) and first not in units
    names = cells.matching(
        [cell for cell in filled if cell not in units], [*RPM.patterns, *SPEED.patterns]
    )
    return (
        bool(known)
        and not (clock or names)
        and 3 * sum(cell in units for cell in filled) >= len(filled)
    )


def _bare(unit: str) -> str:
    """A row of units may be written as a comment."""
    return cells.repaired(unit).strip("#()[]-–— ")


def _known(row: list[str]) -> int:
    return sum(bool(cells.matching(row, quantity.patterns)) for quantity in _QUANTITIES)


def _layout(
    rows: list[Row],
    names: list[str],
    units: list[str],
    *,
    header: list[list[str]],
    above: int,
    start: int,
) -> Layout:
    sample = [row for _, row in rows[start : start + 300]]
    names = distinct_names(names)
    stated = [_bare(unit) for unit in units] + [""] * len(names)
    return Layout(
        header=names,
        unit_row=[],
        names=names,
        units=[unit or cells.split_unit(n)[1] for n, unit in zip(names, stated, strict=False)],
        value_columns=value_columns_of(sample),
        first_line=rows[start][0],
        above=rows[:above],
        sample=sample,
        more_header=[row for row in header if sum(map(bool, row)) > 1],
    )


def _widened(layout: Layout) -> Layout:
    """Every row has more cells than the header has names. Decimal commas may be the cause, so
    the cells are placed only where the rows show that they are not."""
    names, count = layout.names, len(layout.names)
    widths = {len(row) for row in layout.sample[:-1] if any(row[count:])}
    if not layout.header or len(widths) != 1 or not any(layout.sample[0][count:]):
        return layout
    extra = [""] * (widths.pop() - count)
    first = layout.sample[0]
    if not any("." in cell or not cells.is_number(cell) for cell in filter(None, first[1:])):
        return layout
    at = count
    if (signal := cells.matching(names, SIGNAL_NAMES)) and cells.matching(names, VALUE_NAMES):
        own = names.index(signal[0])
        at = own if cells.is_value(first[own]) else count
    elif not cells.is_value(first[0]) or cells.is_time(first[1]):
        at = 0 if cells.matching(names[:1], TIME.patterns) else count  # a label for each row
    return replace(
        layout,
        names=distinct_names([*names[:at], *extra, *names[at:]]),
        units=[*layout.units[:at], *[None] * len(extra), *layout.units[at:]],
    )
