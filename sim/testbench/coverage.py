"""Functional coverage: monitors and scoreboards name each situation as they see it."""

from pathlib import Path

FILE_NAME = "coverage.txt"
_seen: set[str] = set()


def cover(point: str, *bins: object, **conditions: object) -> None:
    """Note `point.bin` for each of `bins`, and for each of `conditions` that is true."""
    for name in (*bins, *(name for name, holds in conditions.items() if holds)):
        if (line := f"{point}.{name}\n") not in _seen:
            _seen.add(line)
            with Path(FILE_NAME).open("a") as file:
                file.write(line)
