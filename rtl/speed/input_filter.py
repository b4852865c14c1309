"""The tach input's glitch filter and hold-off."""

from amaranth.hdl import Module, Signal
from amaranth.lib import wiring
from amaranth.lib.cdc import FFSynchronizer
from amaranth.lib.wiring import In, Out

# The synchroniser's two stages, and one more for the level to follow.
_PRIMING_CYCLES = 3

LEVEL = wiring.Signature({"level": Out(1), "primed": Out(1)})
"""A filtered level. `primed` is low just after power-up, while `level` settles to the pin's."""


class WidthFilter(wiring.Component):
    """Synchronises a pin and passes only levels that last `min_cycles`.

    Members
    -------
    pin : In(1)
    steady : Out(LEVEL)
    glitch : Out(1)
        Strobe: the pin left its steady level and came back too soon.
    """

    pin: In(1)
    steady: Out(LEVEL)
    glitch: Out(1)

    def __init__(self, *, min_cycles: int) -> None:
        self._min_cycles = min_cycles
        super().__init__()

    def elaborate(self, platform: object) -> Module:
        m = Module()
        sample = Signal()
        m.submodules.synchroniser = FFSynchronizer(self.pin, sample)
        age = Signal(range(_PRIMING_CYCLES + 1))
        away = Signal(range(self._min_cycles + 1))

        m.d.comb += self.steady.primed.eq(age == _PRIMING_CYCLES)
        m.d.sync += [away.eq(0), self.glitch.eq(0)]
        with m.If(~self.steady.primed):
            m.d.sync += [age.eq(age + 1), self.steady.level.eq(sample)]
        with m.Elif(sample == self.steady.level):
            m.d.sync += self.glitch.eq(away.any())
        with m.Elif(away == self._min_cycles - 1):
            m.d.sync += self.steady.level.eq(sample)
        with m.Else():
            m.d.sync += away.eq(away + 1)
        return m


class InputFilter(wiring.Component):
    """A width filter, then a hold-off for coil ringing.

    After an edge to `spark_level` the output stands still for `holdoff_cycles`, and then follows
    the input again. Ringing that outlasts the hold-off is counted.

    Members
    -------
    pin, steady
        As in `WidthFilter`.
    holdoff_cycles, spark_level : In
    glitch : Out(1)
        Strobe: either stage rejected a pulse.
    """

    def __init__(self, *, min_cycles: int, max_holdoff_cycles: int) -> None:
        self._min_cycles = min_cycles
        super().__init__(
            {
                "pin": In(1),
                "holdoff_cycles": In(range(max_holdoff_cycles + 1)),
                "spark_level": In(1),
                "steady": Out(LEVEL),
                "glitch": Out(1),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.submodules.width = width = WidthFilter(min_cycles=self._min_cycles)
        m.d.comb += width.pin.eq(self.pin)
        m.d.sync += [self.steady.primed.eq(width.steady.primed), self.glitch.eq(width.glitch)]

        held = Signal.like(self.holdoff_cycles)
        holding = held[1:].any()
        strayed = Signal()
        differs = width.steady.level != self.steady.level
        m.d.sync += strayed.eq(holding & differs)
        with m.If(strayed & ~differs):
            m.d.sync += self.glitch.eq(1)
        with m.If(holding):
            m.d.sync += held.eq(held - 1)
        with m.Elif(differs):
            m.d.sync += self.steady.level.eq(width.steady.level)
            with m.If(self.steady.primed & (width.steady.level == self.spark_level)):
                m.d.sync += held.eq(self.holdoff_cycles)
        return m
