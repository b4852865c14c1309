"""The green LED, which shows that the device is alive and what it is doing."""

from amaranth.hdl import Module, Signal
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out


class Heartbeat(wiring.Component):
    """Flashes of 128 ms in each 1.024 s: one if idle, two if counting, four on a fault.

    No state holds the LED steady, so a steady LED means that the design is not running.

    Members
    -------
    every_32_ms : In(1)
    edge : In(1)
        Strobe. An edge in one cycle makes the next a counting one.
    fault : In(1)
    led : Out(1)
    """

    every_32_ms: In(1)
    edge: In(1)
    fault: In(1)
    led: Out(1)

    def elaborate(self, platform: object) -> Module:
        m = Module()
        phase = Signal(5)
        edge_seen, counting = Signal(), Signal()
        with m.If(self.every_32_ms):
            m.d.sync += phase.eq(phase + 1)
            with m.If(phase.all()):
                m.d.sync += [counting.eq(edge_seen), edge_seen.eq(0)]
        with m.If(self.edge):
            m.d.sync += edge_seen.eq(1)

        in_pause, flash = phase[2], phase[3:]
        wanted = (flash == 0) | (counting & (flash == 1)) | self.fault
        m.d.sync += self.led.eq(wanted & ~in_pause)
        return m
