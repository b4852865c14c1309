"""The signals of a design by their names in the source, for a dump of its waves."""

import json
from collections.abc import Callable, Iterator
from typing import Any

from ..states import States, states_of
from .expressions import nets_of
from .values import WORD_BITS


class Probes:
    """Signals on the same nets share a number. A wide one is shown in slices of a word."""

    def __init__(self, netlist: Any) -> None:
        self._netlist = netlist
        self._numbers: dict[tuple[Any, States], int] = {}
        (self._clock,) = nets_of(0, 1, netlist.top.ports_i["clk"][0])
        self.vcd_head = "\n".join(
            ["$timescale 1ps $end", *self._scope(0), "$enddefinitions $end\n"]
        )

    def method(self, expression_of: Callable[[Any], str]) -> Iterator[str]:
        """`Chip::probe`, which `waves.cpp` calls."""
        yield "template <class Show> void probe(Show& show) const {"
        for (nets, states), number in self._numbers.items():
            names = "".join(f"x == {value}u ? {json.dumps(name)} : " for value, name in states)
            named = f'{names}"?"' if states else "nullptr"
            yield f"{{ Bits x = {expression_of(nets)}; show({number}, x, {named}); }}"
        yield "}"

    def _scope(self, index: int) -> Iterator[str]:
        module = self._netlist.modules[index]
        yield f"$scope module {module.name[-1]} $end"
        for signal, name in module.signal_names.items():
            nets = self._netlist.signals[signal]
            if self._clock not in nets and not name.startswith("$"):
                yield from self._variables(name, nets, states_of(signal))
        for child in module.submodules:
            yield from self._scope(child)
        yield "$upscope $end"

    def _variables(self, name: str, nets: Any, states: States) -> Iterator[str]:
        for start in range(0, len(nets), WORD_BITS):
            part = nets[start : start + WORD_BITS]
            number = self._numbers.setdefault((part, states), len(self._numbers))
            bits = f" [{start + len(part) - 1}:{start}]" if len(nets) > 1 and not states else ""
            kind = "string 1" if states else f"wire {len(part)}"
            yield f"$var {kind} {number:x} {name}{bits} $end"
