"""The output of a running design's `Print`, `Assert` and `Assume`.

A chip hands over a line of JSON for each: `[kind, place, *chunks]`. A chunk is text, or
`[format, width, signed, *words]` with a value's lowest 64 bits first.
"""

import json
import sys
from pathlib import Path
from typing import Any

from revmeter.formats.errors import SetupError

_ROOT = Path(__file__).resolve().parents[1]


class DesignAssertionError(SetupError):
    """An `Assert` or `Assume` of the RTL does not hold."""


def place_of(source: tuple[str, int] | None) -> str:
    """A line of the source, as `rtl/device.py:12`."""
    if source is None:
        return "the RTL"
    path = Path(source[0]).resolve()
    return f"{path.relative_to(_ROOT) if path.is_relative_to(_ROOT) else path}:{source[1]}"


def pass_on(lines: bytes, time_s: float) -> None:
    """Prints go to standard error, since a command's standard output may be JSON."""
    for kind, place, *chunks in map(json.loads, lines.splitlines()):
        text = "".join(chunk if isinstance(chunk, str) else _formatted(*chunk) for chunk in chunks)
        if kind != "print":
            raise DesignAssertionError(
                f"{place}: the RTL's {kind.title()} failed at {time_s:.9g} s"
                + (f": {text}" if text else "")
            )
        sys.stderr.write(text)


def _formatted(spec: str, width: int, signed: bool, *words: int) -> str:
    value: Any = sum(word << 64 * place for place, word in enumerate(words))
    if spec.endswith("s"):
        value = (
            value.to_bytes(8 * len(words), "little").replace(b"\0", b"").decode(errors="replace")
        )
    elif signed and value >> width - 1:
        value -= 1 << width
    return format(value, spec)
