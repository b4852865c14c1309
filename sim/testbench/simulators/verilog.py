"""A top's design as Verilog, in the module `core`."""

import re
from pathlib import Path

from amaranth.back import rtlil
from amaranth.hdl import Const, Fragment, Signal
from amaranth.hdl._ast import Switch

from ...states import states_of
from ...verilate import verilog_of
from ..top import Top
from .program import Plant

_MONITORS = Path(__file__).parents[1] / "monitors.sv"


class Sources:
    """`ingredients` are quick to make, and tell one `core` from another."""

    def __init__(self, top: Top, *, waves: bool, plant: Plant | None) -> None:
        fragment, self.ports = top.elaborate(plant)
        if waves:
            _spell_states(fragment)
        signals = {name: (port.signal, None) for name, port in self.ports.items()}
        self._rtlil: str = rtlil.convert(fragment, name="core", ports=signals, emit_src=False)
        self._top = top
        self.ingredients = self._rtlil, Path(__file__).read_text()

    def wrapper(self, seam: str) -> str:
        return self._top.wrapper(self.ports, seam) + _MONITORS.read_text()

    def core(self) -> str:
        """The nets that have no name in the source begin with `_`, and are left out of waves."""
        text = re.sub(r"\\\$auto\S+\$(\d+) ", r"_auto$\1 ", verilog_of(self._rtlil))
        return re.sub(r"\\(\w*)\$([\w$]+) ", _plain_name, text)


def _plain_name(escaped: re.Match[str]) -> str:
    stem, number = escaped.groups()
    return f"{'_' + stem if stem in ('', 'port') else stem}${number} "


def _spell_states(fragment: Fragment) -> None:
    """Give each register with named states a companion, `<name>_text`, to be viewed as ASCII."""
    for register in _registers(fragment):
        if states := states_of(register):
            text = Signal(8 * max(len(name) for _, name in states), name=f"{register.name}_text")
            cases = [
                (value, [text.eq(Const(int.from_bytes(name.encode())))], None)
                for value, name in states
            ]
            fragment.add_statements("comb", Switch(register, cases))
    for child, *_ in fragment.subfragments:
        _spell_states(child)


def _registers(fragment: Fragment) -> list[Signal]:
    statements = fragment.statements.get("sync")
    return list(statements._lhs_signals()) if statements else []
