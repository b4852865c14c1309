"""Converts the edges of this vehicle's signal to the profile's, in which all totals are kept."""

from amaranth.hdl import Module, Mux, Signal, signed
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from .engine import PULSES_BITS, WAITING_BITS


class EdgeScaler(wiring.Component):
    """Gives `unit` edges for each `milli_pulses` that arrive, rounded up, and carries the rest.

    So a new set-up cannot change what the totals mean. Rounding up adds less than one edge for
    each power-up. Until the journal has been read, the profile's input and hold-off apply.

    Members
    -------
    arriving : In(1)
    milli_pulses : In(PULSES_BITS)
    known : In(1)
        Until `milli_pulses` has been read from the journal, what arrives waits.
    edge : Out(1)
    behind : Out(1)
        High until what waited has been passed on.
    overflow : Out(1)
        Strobe: so much was waiting that an edge was lost.
    """

    arriving: In(1)
    milli_pulses: In(PULSES_BITS)
    known: In(1)
    edge: Out(1)
    behind: Out(1, init=1)
    overflow: Out(1)

    def __init__(self, *, unit: int) -> None:
        self._unit = unit
        super().__init__()

    def elaborate(self, platform: object) -> Module:
        m = Module()
        credit = Signal(signed(WAITING_BITS + self._unit.bit_length() + 1), init=-1)
        in_credit = ~credit[-1]
        full = in_credit & credit[-2]
        pays = in_credit & self.known
        earned = Mux(self.arriving & ~full, self._unit, 0)
        m.d.sync += [
            credit.eq(credit + earned - Mux(pays, self.milli_pulses, 0)),
            self.edge.eq(pays),
            self.overflow.eq(self.arriving & full),
        ]
        with m.If(self.known & ~in_credit):
            m.d.sync += self.behind.eq(0)
        return m
