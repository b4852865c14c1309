"""Finding the table in a JSON document."""

import json
import re
from collections.abc import Iterator, Sequence
from itertools import filterfalse
from typing import Any

from ...errors import InputError
from ..cells import as_written, listing, named
from ..layout import distinct_names

# Each row has named values or, where there may be no header, only an order.
Row = dict[str, Any] | list[Any]

# What an API says about its answer.
_ABOUT = re.compile(r"(?i)_*(links?|errors?|warnings?|meta(data)?|schema|paging|pagination)")
_MAX_DEPTH = 6


def rows_in(
    origin: str, document: Any, chosen: str | None, wanted: Sequence[str], notes: list[str]
) -> list[Row]:
    """Of several tables, the one that is `chosen`, or else the only one with what is `wanted`."""
    tables = dict(_tables(origin, document, ())) or dict(_column_tables(origin, document, ()))
    if not tables:
        raise InputError(f"{origin}: is not a table: its JSON has {_instead(document)}")
    keys = list(tables)
    if chosen is not None:
        found = named(keys, chosen) or [key for key in keys if named(key.split(".")[-1:], chosen)]
        if not found:
            has = f"it has {listing(keys)}" if any(keys) else "it is one table"
            raise InputError(f"{origin}: has no array {chosen!r} to take as a sheet; {has}")
    else:
        held = {key: _held(next(filter(_is_row, rows)), wanted) for key, rows in tables.items()}
        found = [key for key in keys if held[key] == max(held.values())]
    if found[1:]:
        raise InputError(f"{origin}: holds the tables {listing(found)}; name one with --sheet")
    if chosen is None and (others := [key for key in keys if key != found[0]]):
        notes.append(f"read the array {found[0]!r}, and not {listing(others)}")
    return tables[found[0]]


def flattened(record: dict[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    """`{"Hours": {"Hour": 5}}` has the column `Hours.Hour`."""
    for key, value in record.items():
        if isinstance(value, dict):
            yield from flattened(value, f"{prefix}{key}.")
        else:
            yield prefix + key, value


def cell_of(value: Any) -> str:
    """Numbers are text already, as they were written."""
    if isinstance(value, str):
        return value
    return "" if value is None or value == [] else json.dumps(value, ensure_ascii=False)


def _held(row: Row, wanted: Sequence[str]) -> int:
    names = list(dict(flattened(row))) if isinstance(row, dict) else list(map(cell_of, row))
    return sum(bool(named(names, name)) for name in wanted)


def _instead(document: Any) -> str:
    if isinstance(document, list) and document:
        return "an array of values with no names"
    keys = f" under {listing(list(document))}" if document else ""
    return f"no array of records{keys}"


def _tables(origin: str, node: Any, path: tuple[str, ...]) -> Iterator[tuple[str, list[Row]]]:
    key = ".".join(path)
    if isinstance(node, list):
        if _holds_rows(node):
            yield key, node
    elif isinstance(node, dict) and len(path) < _MAX_DEPTH:
        if (rows := _split(origin, node) or _by_index(node)) is not None:
            yield key, rows
            return
        for name in filterfalse(_ABOUT.fullmatch, node):
            yield from _tables(origin, node[name], (*path, name))


def _column_tables(
    origin: str, node: Any, path: tuple[str, ...]
) -> Iterator[tuple[str, list[Row]]]:
    """Only where there are no records: beside them, arrays of values are tags or settings."""
    if isinstance(node, dict) and len(path) < _MAX_DEPTH:
        if rows := _of_columns(origin, node):
            yield ".".join(path), rows
        for name in filterfalse(_ABOUT.fullmatch, node):
            yield from _column_tables(origin, node[name], (*path, name))


def _holds_rows(array: list[Any]) -> bool:
    return any(map(_is_row, array))


def _is_row(value: Any) -> bool:
    return isinstance(value, dict | list)


def _split(origin: str, node: dict[str, Any]) -> list[Row] | None:
    """The names in one array and the rows in another, as pandas and databases write them."""
    names, rows = (
        next((node[key] for key in keys if isinstance(node.get(key), list)), None)
        for keys in (("columns", "fields", "headers", "header"), ("data", "rows", "values"))
    )
    if not names or not rows or not all(isinstance(row, list) for row in rows):
        return None
    header = [cell_of(name.get("name") if isinstance(name, dict) else name) for name in names]
    for number, row in enumerate(rows, 1):
        if len(row) != len(header):
            raise InputError(
                f"{origin}, record {number}: has {len(row)} values for {len(header)} columns"
            )
    index = node.get("index")
    if isinstance(index, list) and len(index) == len(rows) and not _only_counts(index):
        header, rows = ["index", *header], [[i, *row] for i, row in zip(index, rows, strict=True)]
    return _named_rows(header, rows)


def _by_index(node: dict[str, Any]) -> list[Row] | None:
    """pandas' other forms: rows by their numbers, or columns of values by their rows' numbers."""
    if not node or not all(isinstance(each, dict) and each for each in node.values()):
        return None
    index = list(next(iter(node.values())))
    if all(map(str.isdecimal, index)) and all(list(each) == index for each in node.values()):
        rows = [{name: column[key] for name, column in node.items()} for key in index]
    elif all(map(str.isdecimal, node)) and not any(
        isinstance(value, list) for row in node.values() for value in row.values()
    ):
        index, rows = list(node), list(node.values())
    else:
        return None
    if _only_counts(index):
        return [*rows]
    return [{"index": key} | row for key, row in zip(index, rows, strict=True)]


def _only_counts(index: list[Any]) -> bool:
    return all(key == str(number) for number, key in enumerate(index))


def _of_columns(origin: str, node: dict[str, Any]) -> list[Row]:
    arrays = {name: each for name, each in node.items() if isinstance(each, list) and each}
    columns = {name: each for name, each in arrays.items() if not _holds_rows(each)}
    if not columns:
        return []
    first, *others = columns
    for name in others:
        if len(columns[name]) != len(columns[first]):
            raise InputError(
                f"{origin}: has {len(columns[first])} values of {first!r}, "
                f"but {len(columns[name])} of {name!r}"
            )
    return _named_rows(list(columns), list(zip(*columns.values(), strict=True)))


def _named_rows(header: list[str], rows: Sequence[Sequence[Any]]) -> list[Row]:
    names = distinct_names(list(map(as_written, header)))
    return [dict(zip(names, row, strict=True)) for row in rows]
