"""The button and the 1/2 switch."""

from amaranth.hdl import Cat, Module, Signal
from amaranth.lib import wiring
from amaranth.lib.cdc import FFSynchronizer
from amaranth.lib.wiring import In, Out

from ..core.clock import TICKS
from ..readout.display import Page

_LONG_PRESS_TICKS = 3000 // 8


class Controls(wiring.Component):
    """Debounces the button and the switch: three samples, 8 ms apart, must agree.

    A short press turns the page; a press of 3 s marks a service. A button that is already down at
    power-up does neither, as it may be stuck.

    Members
    -------
    button, switch : In(1)
    ticks : In(TICKS)
    page : Out(Page)
    mark : Out(1)
        Strobe.
    divided : Out(1)
    settled : Out(1)
        Low until the switch has been read.
    """

    button: In(1)
    switch: In(1)
    ticks: In(TICKS)
    page: Out(Page)
    mark: Out(1)
    divided: Out(1)
    settled: Out(1)

    def elaborate(self, platform: object) -> Module:
        m = Module()
        pressed = Signal(init=1)
        waited = Signal(range(4))
        m.d.comb += self.settled.eq(waited.all())
        with m.If(self.ticks.every_8_ms & ~self.settled):
            m.d.sync += waited.eq(waited + 1)

        for name, pin, steady in (
            ("button", self.button, pressed),
            ("switch", self.switch, self.divided),
        ):
            sample = Signal(name=f"{name}_sample")
            before = Signal(2, init=-steady.init, name=f"{name}_before")
            m.submodules[name] = FFSynchronizer(pin, sample)
            with m.If(self.ticks.every_8_ms):
                m.d.sync += before.eq(Cat(sample, before))
                with m.If(before == sample.replicate(2)):
                    m.d.sync += steady.eq(sample)

        held = Signal(range(_LONG_PRESS_TICKS + 1), init=_LONG_PRESS_TICKS)
        with m.If(self.ticks.every_8_ms & pressed & (held != _LONG_PRESS_TICKS)):
            m.d.sync += held.eq(held + 1)
            m.d.comb += self.mark.eq(held == _LONG_PRESS_TICKS - 1)
        with m.If(~pressed):
            m.d.sync += held.eq(0)
            with m.If(held.any() & (held != _LONG_PRESS_TICKS)):
                m.d.sync += self.page.eq(self.page + 1)
        return m
