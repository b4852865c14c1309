"""The three-wire bus of the HT1621 LCD controller."""

from amaranth.hdl import Cat, Const, Module, Mux, Signal
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ..core.clock import Clock
from ..core.idioms import every

PLACES = 6
_LEVEL_S = 4e-6
# Bias 1/3 with four commons, the internal RC clock, oscillator on, LCD on.
_SET_UP = 0x29, 0x18, 0x01, 0x03
_COMMAND_BITS = 12
_WRITE_AT_ZERO, _WRITE_HEAD_BITS = 0b101_000000, 9
_RAM_BITS = 128

LCD = wiring.Signature({"cs_n": Out(1, init=1), "wr": Out(1, init=1), "data": Out(1)})


class Ht1621(wiring.Component):
    """Initialises the controller and writes all its RAM at each refresh, to recover from glitches.

    Members
    -------
    start : In(1)
    busy : Out(1)
    place : Out(4)
    segments : In(8)
        The byte for `place`, counted from the right. It may take two cycles to follow.
    lcd : Out(LCD)
    """

    start: In(1)
    busy: Out(1)
    place: Out(4)
    segments: In(8)
    lcd: Out(LCD)

    def __init__(self, *, clock: Clock) -> None:
        self._level_cycles = max(2, clock.cycles(_LEVEL_S))
        super().__init__()

    def elaborate(self, platform: object) -> Module:
        m = Module()
        level_over = every(m, self._level_cycles, running=self.busy, name="level_cycle")
        frame = Signal(range(len(_SET_UP) + 1))
        # A frame's head counts up to zero, and the RAM's bits go on from there.
        bit = Signal(range(-_COMMAND_BITS, _RAM_BITS + 1))
        is_write = frame == len(_SET_UP)
        heads = [0b100 << 9 | command << 1 for command in _SET_UP] + [_WRITE_AT_ZERO]
        head = Const.cast(Cat(Const(head, 16) for head in heads)).bit_select(
            Cat(~bit[:4], frame), 1
        )
        ram = self.segments.bit_select(~bit[:3], 1) & (self.place < PLACES)
        m.d.comb += self.place.eq(bit[3:7])

        with m.FSM() as fsm:
            with m.State("idle"), m.If(self.start):
                m.d.sync += frame.eq(0)
                m.next = "select"
            with m.State("select"), m.If(level_over):
                m.d.sync += [
                    self.lcd.cs_n.eq(0),
                    bit.eq(Mux(is_write, -_WRITE_HEAD_BITS, -_COMMAND_BITS)),
                ]
                m.next = "fall"
            with m.State("fall"), m.If(level_over):
                m.d.sync += [
                    self.lcd.wr.eq(0),
                    self.lcd.data.eq(Mux(bit < 0, head, ram)),
                    bit.eq(bit + 1),
                ]
                m.next = "rise"
            with m.State("rise"), m.If(level_over):
                m.d.sync += self.lcd.wr.eq(1)
                m.next = "fall"
                with m.If(bit == Mux(is_write, _RAM_BITS, 0)):
                    m.next = "release"
            with m.State("release"), m.If(level_over):
                m.d.sync += [self.lcd.cs_n.eq(1), frame.eq(frame + 1)]
                m.next = "select"
                with m.If(is_write):
                    m.next = "idle"
        m.d.comb += self.busy.eq(~fsm.ongoing("idle"))
        return m
