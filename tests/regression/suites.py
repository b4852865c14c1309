"""Which test modules run on which top, cheapest first."""

from dataclasses import dataclass

from revmeter.sim.testbench.top import Top
from tests.regression.tops import BLOCKS, COIL, SHIPPED, SLOW


@dataclass(frozen=True)
class Suite:
    top: Top
    modules: tuple[str, ...]
    long_modules: tuple[str, ...] = ()
    """These run with the first seed only, and not against planted faults."""


def _modules(prefix, names):
    return tuple(f"tests.regression.{prefix}_{name}" for name in names.split())


SUITES = (
    Suite(BLOCKS, _modules("block", "input bus serial totals arithmetic readout")),
    Suite(SLOW.top, _modules("device", "smoke counting heartbeat fleet journal power")),
    Suite(COIL.top, _modules("device", "coil")),
    Suite(SHIPPED.top, _modules("device", "shipped"), _modules("device", "shipped_second")),
)
