"""The UART: eight data bits, no parity, one stop bit."""

from amaranth.hdl import Cat, Module, Signal
from amaranth.lib import stream, wiring
from amaranth.lib.cdc import FFSynchronizer
from amaranth.lib.wiring import In, Out

from .idioms import every

_CHARACTER_BITS = 10


class UartTransmitter(wiring.Component):
    """Sends each `byte` of a stream on `tx`."""

    byte: In(stream.Signature(8))
    tx: Out(1, init=1)

    def __init__(self, *, cycles_per_bit: int) -> None:
        self._cycles_per_bit = cycles_per_bit
        super().__init__()

    def elaborate(self, platform: object) -> Module:
        m = Module()
        bits_left = Signal(range(_CHARACTER_BITS + 1))
        waiting = Signal(8)
        m.d.comb += self.byte.ready.eq(bits_left == 0)
        with m.If(every(m, self._cycles_per_bit, running=~self.byte.ready, name="bit_cycle")):
            m.d.sync += [Cat(self.tx, waiting).eq(Cat(waiting, 1)), bits_left.eq(bits_left - 1)]
        with m.If(self.byte.ready & self.byte.valid):
            m.d.sync += [
                self.tx.eq(0),
                waiting.eq(self.byte.payload),
                bits_left.eq(_CHARACTER_BITS),
            ]
        return m


class UartReceiver(wiring.Component):
    """Strobes `byte` for each character on `rx`. One with no stop bit is dropped."""

    rx: In(1, init=1)
    byte: Out(stream.Signature(8, always_ready=True))

    def __init__(self, *, cycles_per_bit: int) -> None:
        self._cycles_per_bit = cycles_per_bit
        super().__init__()

    def elaborate(self, platform: object) -> Module:
        m = Module()
        line = Signal(init=1)
        was_high = Signal()
        m.submodules.synchroniser = FFSynchronizer(self.rx, line, init=1)
        bits_left = Signal(range(_CHARACTER_BITS + 1))
        wait = Signal(range(self._cycles_per_bit))

        m.d.sync += [was_high.eq(line), self.byte.valid.eq(0), wait.eq(wait - 1)]
        with m.If(bits_left == 0):
            # The first sample falls in the middle of the start bit.
            m.d.sync += wait.eq(self._cycles_per_bit // 2 - 1)
            with m.If(was_high & ~line):
                m.d.sync += bits_left.eq(_CHARACTER_BITS)
        with m.Elif(wait == 0):
            m.d.sync += [wait.eq(self._cycles_per_bit - 1), bits_left.eq(bits_left - 1)]
            with m.If(bits_left == 1):
                m.d.sync += self.byte.valid.eq(line)
            with m.Elif((bits_left == _CHARACTER_BITS) & line):
                m.d.sync += bits_left.eq(0)
            with m.Else():
                m.d.sync += self.byte.payload.eq(Cat(self.byte.payload[1:], line))
        return m
