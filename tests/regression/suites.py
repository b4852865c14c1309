"""Which test modules run on which top, cheapest first."""

from dataclasses import dataclass

from revmeter.sim.testbench.top import Top
from tests.regression.tops import BLOCKS, COIL, SHIPPED, SLOW


@dataclass(frozen=True)
class Suite:
    top: Top
    modules: tuple[str, ...]
    every_seed: bool = True


def _modules(prefix, names):
    return tuple(f"tests.regression.{prefix}_{name}" for name in names.split())


SUITES = (
    Suite(BLOCKS, _modules("block", "input serial totals arithmetic readout")),
    Suite(SLOW.top, _modules("device", "counting journal power")),
    Suite(COIL.top, _modules("device", "coil")),
    # Fifteen million cycles, with little left to chance.
    Suite(SHIPPED.top, _modules("device", "shipped"), every_seed=False),
)
