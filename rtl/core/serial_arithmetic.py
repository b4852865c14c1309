"""Bit-serial division and multiplication, which need no wide registers."""

from amaranth.hdl import Cat, Module, Mux, Signal
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

BIT_SERIAL = wiring.Signature({"clear": Out(1), "step": Out(1), "bit": Out(1), "result": In(1)})
"""`clear` starts a number, `result` follows `bit` at once, and `step` takes the next bit."""


class SerialDivider(wiring.Component):
    """Bit-serial long division, top bit first. The quotient is rounded down.

    Members
    -------
    serial : In(BIT_SERIAL)
    divisor : In(divisor_bits)
        Must hold throughout.
    """

    def __init__(self, *, divisor_bits: int) -> None:
        super().__init__({"serial": In(BIT_SERIAL), "divisor": In(divisor_bits)})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        remainder = Signal.like(self.divisor)
        widened = Cat(self.serial.bit, remainder)
        reduced = widened - self.divisor
        m.d.comb += self.serial.result.eq(~reduced[-1])
        with m.If(self.serial.clear):
            m.d.sync += remainder.eq(0)
        with m.Elif(self.serial.step):
            m.d.sync += remainder.eq(Mux(self.serial.result, reduced, widened))
        return m


class SerialMultiplier(wiring.Component):
    """Long multiplication, lowest bit first; zeros after the number flush the product out.

    Members
    -------
    serial : In(BIT_SERIAL)
    factor : In(factor_bits)
        Must hold throughout.
    """

    def __init__(self, *, factor_bits: int) -> None:
        super().__init__({"serial": In(BIT_SERIAL), "factor": In(factor_bits)})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        carried = Signal.like(self.factor)
        total = Mux(self.serial.bit, carried + self.factor, carried)
        m.d.comb += self.serial.result.eq(total[0])
        with m.If(self.serial.clear):
            m.d.sync += carried.eq(0)
        with m.Elif(self.serial.step):
            m.d.sync += carried.eq(total[1:])
        return m
