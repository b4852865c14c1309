"""Which test modules run on which top, cheapest first."""

from dataclasses import dataclass

from revmeter.rtl.core.clock import BOARD_CLOCK_HZ
from revmeter.sim.testbench.simulators import icarus, twin, verilator
from revmeter.sim.testbench.top import Top
from tests.regression.tops import BLOCKS, COIL, SHIPPED, SLOW

BUILDERS = {"verilator": verilator.build, "icarus": icarus.build, "twin": twin.build}


@dataclass(frozen=True)
class Suite:
    top: Top
    modules: tuple[str, ...]
    is_long: bool = False
    """Many seconds at 12 MHz, which only the twin gets through in reasonable time."""
    plusargs: tuple[str, ...] = ()

    @property
    def name(self):
        return self.top.name + ("-long" if self.is_long else "")

    @property
    def is_device(self):
        return "flash" in self.top.buses

    @property
    def is_at_board_clock(self):
        return self.top.clock_hz == BOARD_CLOCK_HZ


def _modules(prefix, names):
    return tuple(f"tests.regression.{prefix}_{name}" for name in names.split())


_SLOW_MODULES = _modules("device", "smoke counting heartbeat fleet journal power")
_COIL_MODULES = _modules("device", "coil")

SUITES = (
    Suite(BLOCKS, _modules("block", "input bus serial totals arithmetic readout")),
    Suite(SLOW.top, _SLOW_MODULES),
    Suite(COIL.top, _COIL_MODULES),
    Suite(SHIPPED.top, _modules("device", "shipped")),
    Suite(SHIPPED.top, _modules("device", "timing"), is_long=True),
)
SPED_UP = tuple(
    Suite(variant.at_board_clock.top, modules, is_long=True, plusargs=("+board_clock",))
    for variant, modules in ((SLOW, _SLOW_MODULES), (COIL, _COIL_MODULES))
)
"""The slow devices' tests, at the board's clock."""
