"""CAN's bit timing: from the receive pin to one sample in each bit."""

from amaranth.hdl import Module, Mux, Signal
from amaranth.lib import stream, wiring
from amaranth.lib.cdc import FFSynchronizer
from amaranth.lib.wiring import In, Out


class BitSampler(wiring.Component):
    """Samples the CAN line just before 7/8 of each bit, as J1939 advises.

    A falling edge restarts the bit time, so the sender's rate may be 1 % off.

    As ISO 11898-1 asks, an edge counts only after a recessive sample, and once between samples.

    Members
    -------
    rx : In(1)
        Low is dominant.
    fast : In(1)
        A bit lasts `fast_cycles`, and not twice that.
    idle : In(1)
        More recessive bits would tell nothing, so none is sampled until the next edge.
    bit : Out(stream(1, always_ready=True))
    """

    rx: In(1, init=1)
    fast: In(1)
    idle: In(1)
    bit: Out(stream.Signature(1, always_ready=True))

    def __init__(self, *, fast_cycles: int) -> None:
        self._fast_cycles = fast_cycles
        super().__init__()

    def elaborate(self, platform: object) -> Module:
        m = Module()
        fast, slow = self._fast_cycles, 2 * self._fast_cycles
        line = Signal(init=1)
        m.submodules.synchroniser = FFSynchronizer(self.rx, line, init=1)
        phase = Signal(range(slow))
        awaits_edge = Signal()

        m.d.sync += [self.bit.valid.eq(0), phase.eq(phase + 1)]
        with m.If(awaits_edge & ~line):
            m.d.sync += [phase.eq(1), awaits_edge.eq(0)]
        with m.Elif(awaits_edge & self.idle):
            m.d.sync += phase.eq(0)
        # The synchroniser sees an edge up to a cycle late, hence the cycle less.
        with m.Elif(phase == Mux(self.fast, 7 * fast // 8 - 1, 7 * slow // 8 - 1)):
            m.d.sync += [self.bit.valid.eq(1), self.bit.payload.eq(line), awaits_edge.eq(line)]
        with m.Elif(phase == Mux(self.fast, fast - 1, slow - 1)):
            m.d.sync += phase.eq(0)
        return m
