"""Columns of a small table in which every cell must be filled and obey a rule."""

from collections import Counter
from collections.abc import Mapping

import numpy as np

from revmeter.formats.errors import InputError
from revmeter.formats.table import Table
from revmeter.formats.table.cells import listing

from .arrays import LARGEST, Floats, Mask


def refuse_cells(table: Table, name: str, wrong: Mask, cause: str) -> None:
    if wrong.any():
        raise table.error(int(wrong.argmax()), name, cause)


def require_rows(table: Table, most: int, noun: str) -> None:
    if not 0 < len(table) <= most:
        raise InputError(f"{table.origin}: must list 1 to {most} {noun}, and has {len(table)} rows")


def distinct_names(table: Table, name: str) -> list[str]:
    names = table.texts(name)
    times = Counter(names)
    refuse_cells(table, name, np.array([not each for each in names]), "is empty; give it a name")
    refuse_cells(table, name, np.array([times[each] > 1 for each in names]), "is listed twice")
    return names


def amounts(table: Table, name: str, *, empty: float | None = None) -> Floats:
    """Numbers from 0 up. An empty cell is refused, unless `empty` says what it stands for."""
    values = table.numbers(name)
    refuse_cells(table, name, values < 0, "is negative")
    refuse_cells(table, name, values >= LARGEST, "is too large")
    if empty is None:
        refuse_cells(table, name, np.isnan(values), "is empty, and a number is needed")
        return values
    return np.where(np.isnan(values), empty, values)


def positive_amounts(table: Table, name: str) -> Floats:
    values = amounts(table, name)
    refuse_cells(table, name, values <= 1 / LARGEST, "must be above 0")
    return values


def shares(table: Table, name: str, *, empty: float | None = None) -> Floats:
    """Numbers from 0 to 1; percentages where the header or the cells say so."""
    values = amounts(table, name, empty=np.nan if empty is not None else None)
    values = values / 100 if table.unit(name) == "%" else values
    refuse_cells(table, name, values > 1, "is above 1; write a percentage with its % sign")
    return values if empty is None else np.where(np.isnan(values), empty, values)


def one_column(table: Table, forms: Mapping[str, str]) -> tuple[str, str]:
    """Find the one column that fits any of `forms`, which maps a usual name to a pattern. Gives
    that usual name and the column's own."""
    found = [(form, name) for form, pattern in forms.items() for name in table.matching([pattern])]
    if len(found) > 1:
        names = listing([name for _, name in found])
        raise InputError(f"{table.origin}: the columns {names} say the same thing; keep one")
    if not found:
        raise InputError(
            f"{table.origin}: needs a column named {' or '.join(map(repr, forms))}; "
            f"the columns are {listing(table.names)}"
        )
    return found[0]
