"""The layout file: the roles of each kind of export's columns, saved to be used again."""

import json
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Literal

from ..errors import InputError
from ..files import write_atomically
from ..table.cells import label_key
from ..toml_file import Settings, read_toml
from .layout import Column, parse_spec

_HEAD = """\
# How revmeter reads these tables. Give it to a command with --layout; edit it as you like.
# A column is "ROLE", and a usage "ROLE:UNIT:total", ":since" (the service) or ":amount" (of a row).
version = 1
"""


class _Table(Settings):
    kind: str = ""
    columns: dict[str, str]


class _File(Settings):
    version: Literal[1] = 1
    tables: tuple[_Table, ...]


class SavedLayout:
    def __init__(self, path: str | Path) -> None:
        self.path = path
        stored = read_toml(path, _File, kind="layout").tables
        why = f"named in {Path(path).name}"
        try:
            self._tables = [
                (
                    each.kind,
                    [parse_spec(name, spec, why=why) for name, spec in each.columns.items()],
                )
                for each in stored
            ]
        except InputError as error:
            raise InputError(f"{path}: {error}") from None

    def entry_for(self, names: Sequence[str]) -> tuple[str, list[Column]]:
        """The kind and the columns of the saved table that has most in common with this header."""
        keys = set(map(label_key, names))

        def likeness(entry: tuple[str, list[Column]]) -> float:
            own = {label_key(column.name) for column in entry[1]}
            return len(own & keys) / len(own | keys)

        return max(self._tables, key=likeness, default=("", []))


def save_layout(path: str | Path, tables: Iterable[tuple[str, Mapping[str, Column]]]) -> Path:
    """Each table is its kind and its columns. Those with one header are saved once."""
    entries: dict[frozenset[str], str] = {}
    for kind, columns in tables:
        lines = [
            f"{toml_string(name)} = {toml_string(column.spec)}" for name, column in columns.items()
        ]
        entry = "\n".join(
            ["", "[[tables]]", f"kind = {toml_string(kind)}", "[tables.columns]", *lines]
        )
        entries.setdefault(frozenset(map(label_key, columns)), entry + "\n")
    return write_atomically(path, _HEAD + "".join(entries.values()))


def toml_string(text: str) -> str:
    return json.dumps(text, ensure_ascii=False).replace("\x7f", "\\u007f")
