"""Editing `fleet.toml` so that all that is not changed stays as its owner wrote it."""

import hashlib
import re
import tomllib
from collections import Counter
from collections.abc import Mapping, MutableMapping
from pathlib import Path
from typing import Any

import tomlkit
from tomlkit.exceptions import TOMLKitError
from tomlkit.items import AoT, InlineTable, Table

from revmeter.analysis.settings.jobs_file import FLEET_FILE, JobsFile, read_jobs_file
from revmeter.formats.errors import InputError
from revmeter.formats.toml_file import toml_text, validated

Keys = MutableMapping[str, Any]
_STRING_OR_COMMENT = re.compile(
    r""""{3}[\s\S]*?"{3}|'{3}[\s\S]*?'{3}|"(?:[^"\\\n]|\\.)*"|'[^'\n]*'|(#[^\r\n]*)"""
)


def revision_of(path: Path) -> str:
    """Empty while there is no such file."""
    return hashlib.sha256(path.read_bytes()).hexdigest()[:16] if path.is_file() else ""


class Draft:
    """The file as it was at one `revision`, with `keys` that can be changed."""

    def __init__(self, path: Path) -> None:
        self.revision = revision_of(path)
        self.saved = read_jobs_file(path)
        self._text = toml_text(path)
        self._line_end = "\r\n" if b"\r\n" in path.read_bytes() else "\n"
        try:
            self.keys = tomlkit.parse(self._text)
        except TOMLKitError as error:
            raise InputError(f"{path}: {error}; mend that in a text editor") from None

    def add_entry(self, array: str, values: Mapping[str, object]) -> Keys:
        """To `[[jobs]]` or `[[files]]`."""
        if not self.keys.get(array):
            self.keys.pop(array, None)
            self.keys[array] = tomlkit.aot()
        entries = self.keys[array]
        entry = tomlkit.table() if isinstance(entries, AoT) else tomlkit.inline_table()
        for key, value in values.items():
            put(entry, key, value)
        entries.append(entry)
        return entry

    def text(self) -> str:
        """A comment that stood beside something that has gone is moved to the end."""
        text = tomlkit.dumps(self.keys)
        if lost := list((_comments(self._text) - _comments(text)).elements()):
            text = "\n".join([text.rstrip(), "", *lost, ""])
        return text.replace("\n", self._line_end)

    def settings(self) -> JobsFile:
        return validated(JobsFile, tomllib.loads(self.text()), source=FLEET_FILE)


def put(keys: Keys, key: str, value: object) -> None:
    """Change as little as will give the key this value. None, or an empty one, removes it."""
    old = keys.get(key)
    if value is None or value in ("", [], {}):
        keys.pop(key, None)
    elif isinstance(value, Mapping) and isinstance(old, MutableMapping):
        for name in [*value, *(name for name in old if name not in value)]:
            put(old, name, value.get(name))
    elif old is None and isinstance(keys, Table) and (end := _end_of_keys(keys)):
        # Not after the comments that follow, which may be a `[[files]]` entry waiting to be used.
        keys.value._insert_at(end, key, _item(value))
    elif old != value:
        keys[key] = _item(value)


def _end_of_keys(table: Table) -> int:
    """The place after its last plain key, if something else follows that; else 0."""
    body = table.value.body
    plain = (
        n for n, (key, item) in enumerate(body, 1) if key and not isinstance(item, Table | AoT)
    )
    return end if (end := max(plain, default=0)) < len(body) else 0


def _item(value: object) -> Any:
    if isinstance(value, Mapping):
        table: InlineTable = tomlkit.inline_table()
        table.update({key: _item(each) for key, each in value.items() if each is not None})
        return table
    is_whole = isinstance(value, float) and value.is_integer() and abs(value) < 1e15
    return int(value) if is_whole and isinstance(value, float) else value


def _comments(text: str) -> Counter[str]:
    return Counter(each.strip() for each in _STRING_OR_COMMENT.findall(text) if each)
