"""Versioned JSON files, such as a saved fit: a format's name, its version, and a line for each
key."""

import json
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Generic

from revmeter.formats.errors import InputError
from revmeter.formats.files import write_atomically
from revmeter.formats.text import read_blocks
from revmeter.formats.toml_file import Model, validated

MAX_BYTES = 256 * 2**20


@dataclass(frozen=True)
class JsonFormat(Generic[Model]):
    """`layout` describes the whole file, with its `format` and `version`."""

    name: str
    version: int
    layout: type[Model]

    def write(self, path: str | Path, content: Mapping[str, object]) -> Path:
        whole = {"format": self.name, "version": self.version, **content}
        lines = [f"{json.dumps(key)}: {json.dumps(part)}" for key, part in whole.items()]
        return write_atomically(path, "{\n" + ",\n".join(lines) + "\n}\n")

    def read(self, path: str | Path) -> Model | None:
        """None if the file is of another format, or was cut short."""
        blocks = read_blocks(Path(path), max_bytes=MAX_BYTES, block_bytes=MAX_BYTES)
        text = b"".join(block.utf8 for block in blocks)
        try:
            content: Any = json.loads(text)
        except (ValueError, RecursionError):
            return None
        if not isinstance(content, dict) or content.get("format") != self.name:
            return None
        if isinstance(version := content.get("version"), int) and version > self.version:
            raise InputError(
                f"{path}: has version {version}, and this revmeter reads up to {self.version}; "
                "upgrade it"
            )
        return validated(self.layout, content, source=str(path))
