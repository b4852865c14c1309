"""Whether a log has a column for each signal, or a row for each sample with the signal's name."""

from dataclasses import dataclass
from functools import partial

import numpy as np
from numpy.typing import NDArray

from revmeter.formats.fleet.layout import Column
from revmeter.formats.table import Table, cells
from revmeter.formats.table.blocks import Block

from ..naming.candidates import SIGNAL_NAMES, UNIT_NAMES, VALUE_NAMES, unit_in
from ..naming.roles import Naming
from ..quantities import RPM


@dataclass(frozen=True)
class LongShape:
    """The columns that hold each sample's name, value and unit."""

    signal: str
    value: str
    unit: str | None

    @property
    def columns(self) -> list[Column]:
        why = "each row is one signal's sample"
        return [
            Column(name=self.signal, role="parameter", why=why),
            Column(name=self.value, role="value", why=why),
            *([Column(name=self.unit, role="unit", why=why)] if self.unit else []),
        ]

    def signals(self, rows: Block | Table) -> tuple[list[str], NDArray[np.intp]]:
        """The names, and each row's index among them. A bare number is an SPN or a PID."""
        names, codes = rows.labels(self.signal)
        if numbering := cells.matching([self.signal], ["spn|pid"]):
            return [_numbered(numbering[0], name) for name in names], codes
        return names, codes


def _numbered(numbering: str, name: str) -> str:
    number = name.lower().removeprefix("0x")
    is_number = number and len(number) <= 6 and not number.strip("0123456789abcdef")
    return f"{numbering} {number.upper()}" if is_number else name


def long_shape(head: Table, naming: Naming) -> LongShape | None:
    free = naming.free(head.names)
    signal, value, unit = (naming.said(role) for role in ("parameter", "value", "unit"))
    if not (signal or value) and (
        naming.chosen(RPM, head.names) or cells.matching(free, RPM.patterns)
    ):
        return None
    if not (values := [value.name] if value else cells.matching(free, VALUE_NAMES)):
        return None
    units = [unit.name] if unit else cells.matching(free, UNIT_NAMES)
    named = [signal.name] if signal else cells.matching(free, SIGNAL_NAMES)
    texts = [] if signal else [name for name in free[:30] if head.kind(name) == "text"]
    shapes = [
        LongShape(name, values[0], units[0] if units else None)
        for name in dict.fromkeys([*named, *texts])
        if name not in (*values, *units)
    ]
    for shape in shapes:
        names = shape.signals(head)[0]
        if naming.would_find_engine(names):
            return shape
    # The engine's speed may come further down, or have a name that the user must give.
    is_wide = not signal and naming.fitting(RPM, head.names, partial(unit_in, head))
    few_columns = len(head.names) <= 5
    return shapes[0] if shapes and not is_wide and (named or few_columns) else None
