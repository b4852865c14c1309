"""The twin's compiled chip, for a top that is a whole device. At 12 MHz, only it is fast enough.

cocotb needs a simulator to keep its time, so it gets an empty one. See `TwinSimulation`.
"""

from typing import Any

from ...twin_build import design_library
from ..top import Top
from . import verilator
from .program import Plant, Program

_EMPTY_TOP = "module top; bit powered /*verilator public_flat_rw*/; endmodule\n"
_FAULT_SELECTOR = """
extern "C" __attribute__((visibility("default"))) void select_fault(Chip* chip, int number) {
    chip->set_fault(number);
}
"""


def build(top: Top, *, waves: bool = False, plant: Plant | None = None) -> Program:
    """From the cache, if nothing has changed. A run writes no waves."""

    def design() -> tuple[Any, dict[str, Any]]:
        fragment, ports = top.elaborate(plant)
        return fragment, {name.removeprefix("pin_"): (p.signal, None) for name, p in ports.items()}

    library = design_library(design, after_chip=_FAULT_SELECTOR if plant else "")
    keeper = verilator.compiled(lambda: _EMPTY_TOP, [_EMPTY_TOP])
    return Program((*keeper.command, f"+twin={library}"), library.parent)
