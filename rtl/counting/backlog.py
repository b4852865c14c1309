"""An accumulator for events that arrive while the counter boots or is being saved."""

from amaranth.hdl import Module, Mux, Signal
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out


class Backlog(wiring.Component):
    """Adds up what arrives until it is taken. It saturates, and then strobes `overflow`.

    Members
    -------
    arriving : In(step_bits)
        Added in every cycle.
    waiting : Out(bits)
    take : In(1)
        `waiting` has been read in this cycle. What arrives in the same cycle stays.
    overflow : Out(1)
        Strobe: something was lost.
    """

    def __init__(self, *, bits: int, step_bits: int = 1) -> None:
        super().__init__(
            {"arriving": In(step_bits), "waiting": Out(bits), "take": In(1), "overflow": Out(1)}
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        total = Signal(len(self.waiting) + 1)
        m.d.comb += total.eq(Mux(self.take, 0, self.waiting) + self.arriving)
        m.d.sync += [self.waiting.eq(Mux(total[-1], -1, total)), self.overflow.eq(total[-1])]
        return m
