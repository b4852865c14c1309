"""The start of a log, out of whatever it is packed in, for telling its format."""

from pathlib import Path

from revmeter.formats.table.packing.archives import unpacked
from revmeter.formats.table.packing.source import Source
from revmeter.formats.text import rough_text

HEAD_BYTES = 2**16


def sole_source(path: Path) -> Source | None:
    """None for an archive of several files."""
    first, *others = unpacked(path)
    return None if others else first


def head_bytes(path: Path) -> bytes:
    if (source := sole_source(path)) is None:
        return b""
    with source.open() as stream:
        return stream.read(HEAD_BYTES)


def as_text(head: bytes) -> str:
    return rough_text(head).replace("\r\n", "\n").replace("\r", "\n")
