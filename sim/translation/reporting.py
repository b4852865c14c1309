"""The C++ of a design's `Assert`, `Assume` and `Print`, in the form that `sim/reports.py` reads.

All are sampled at the clock's edge. A combinational `Print` speaks only when its text changes.
"""

import json
from collections.abc import Iterator
from typing import Any

from amaranth.hdl import _nir as nir

from ..reports import place_of
from .decisions import ALWAYS
from .dependence import Need
from .expressions import Expressions
from .values import WORD_BITS

CELLS = nir.SyncPrint, nir.AsyncPrint, nir.SyncProperty, nir.AsyncProperty
INCLUDES = "#include <string>\n"


def reports(cell: Any) -> bool:
    return isinstance(cell, CELLS) and getattr(cell, "kind", "") != "cover"


def needs(cell: Any) -> list[Need]:
    return [(ALWAYS, tuple(cell.input_nets() - {getattr(cell, "clk", None)}))]


def members(index: int, cell: Any) -> str:
    return f"std::string said_{index};" if isinstance(cell, nir.AsyncPrint) else ""


def statements(index: int, cell: Any, logic: Expressions, *, then: str) -> str:
    """`then` runs after each report."""
    due, line = logic.of([cell.en]), " + ".join(_line(cell, logic))
    if isinstance(cell, nir.AsyncPrint):
        said = f"said_{index}"
        return (
            f"if (!{due}) {said}.clear();\n"
            f"else if (auto line = {line}; line != {said}) {{ reported += {said} = line; {then} }}"
        )
    if not isinstance(cell, nir.SyncPrint):
        due += f" && !{logic.of([cell.test])}"
    return f"if ({due}) {{ reported += {line}; {then} }}"


def _line(cell: Any, logic: Expressions) -> Iterator[str]:
    """Strings that add up to a line of JSON."""
    yield _text(json.dumps([getattr(cell, "kind", "print"), place_of(cell.src_loc)])[:-1])
    for chunk in cell.format.chunks if cell.format else ():
        if isinstance(chunk, str):
            yield _text("," + json.dumps(chunk))
            continue
        yield _text("," + json.dumps([chunk.format_desc, len(chunk.value), chunk.signed])[:-1])
        for start in range(0, len(chunk.value), WORD_BITS):
            yield f'"," + std::to_string({logic.of(chunk.value[start : start + WORD_BITS])})'
        yield '"]"'
    yield r'"]\n"'


def _text(ascii_text: str) -> str:
    return f"std::string({json.dumps(ascii_text)})"
