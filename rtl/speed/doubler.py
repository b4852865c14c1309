"""The pulse doubler: two counts for each pulse."""

from amaranth.hdl import Module, Signal
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from .input_filter import LEVEL


class PulseDoubler(wiring.Component):
    """Detects the edges of the filtered level.

    Members
    -------
    steady : In(LEVEL)
        From the input filter. The level found at power-up is not an edge.
    edge : Out(1)
        Strobe for each edge, rising or falling.
    pulse : Out(1)
        Strobe for each rising edge.
    """

    steady: In(LEVEL)
    edge: Out(1)
    pulse: Out(1)

    def elaborate(self, platform: object) -> Module:
        m = Module()
        before = Signal()
        armed = Signal()
        changed = armed & (self.steady.level != before)
        m.d.sync += [
            before.eq(self.steady.level),
            armed.eq(self.steady.primed),
            self.edge.eq(changed),
            self.pulse.eq(changed & self.steady.level),
        ]
        return m
