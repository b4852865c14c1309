"""Speed, running time and starts, from the times of the pulses."""

import math

from amaranth.hdl import Cat, Module, Mux, Signal
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from revmeter.formats.profile import START_RPM
from revmeter.formats.setup import MIN_MILLI_PULSES

from ..core.clock import TICKS
from ..core.idioms import at_least
from ..core.serial_arithmetic import SerialDivider
from .engine import GAP_BITS, PULSES_BITS, STALL_MS

WINDOW_MS = 1000
# Each pulse adds 60 million, so that the sum, over the window's ms and the thousandths of a pulse
# in a revolution, is rpm. That number's last eight bits are zeros, and are left out of the sum.
_ZERO_BITS = 8
_STEP = 60_000_000 >> _ZERO_BITS


class Tachometer(wiring.Component):
    """Measures rpm by timing whole pulses over about a second, which resolves 0.1 % at any speed.

    Members
    -------
    pulse, divided : In(1)
    milli_pulses : In(PULSES_BITS)
        Thousandths of a pulse in a revolution.
    start_rpm : In
    ticks : In(TICKS)
    rpm : Out
        Wide enough for `max_pulse_hz`. 0 after `STALL_MS` with no pulse.
    ran_ms : Out(GAP_BITS)
        For one cycle after a pulse, the time since the pulse before, unless that was a stall.
    started : Out(1)
        Strobe: `rpm` has reached `start_rpm` for the first time since the engine stood still.
    """

    def __init__(self, *, max_pulse_hz: float) -> None:
        self._max_sum = _STEP * (math.ceil(max_pulse_hz * WINDOW_MS / 1000) + 2)
        max_rpm = 2 * (self._max_sum << _ZERO_BITS) // (WINDOW_MS * MIN_MILLI_PULSES)
        super().__init__(
            {
                "pulse": In(1),
                "milli_pulses": In(PULSES_BITS),
                "start_rpm": In(range(START_RPM + 1), init=START_RPM),
                "ticks": In(TICKS),
                "divided": In(1),
                "rpm": Out(max_rpm.bit_length()),
                "ran_ms": Out(GAP_BITS),
                "started": Out(1),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        gap_ms = Signal(GAP_BITS, init=STALL_MS)
        window_ms = Signal(range(WINDOW_MS + STALL_MS + 1))
        pulse_sum = Signal(range(self._max_sum + 1), init=_STEP)
        running = Signal()
        stalled = gap_ms == STALL_MS

        m.submodules.divider = divider = SerialDivider(divisor_bits=len(window_ms))
        m.submodules.per_rev = per_rev = SerialDivider(divisor_bits=PULSES_BITS)
        # The sum shifts out at the top, through both dividers, and in again at the bottom. There
        # its leading zeros follow the sum's last bit, so that each further step doubles it.
        work = Signal.like(pulse_sum, init=0)
        steps_left = Signal(range(len(work) + _ZERO_BITS + 4))
        m.d.comb += [
            divider.serial.bit.eq(work[-1]),
            divider.serial.step.eq(steps_left[1:].any()),
            per_rev.serial.step.eq(divider.serial.step),
            per_rev.serial.clear.eq(divider.serial.clear),
            per_rev.divisor.eq(self.milli_pulses),
        ]
        m.d.sync += per_rev.serial.bit.eq(divider.serial.result & divider.serial.step)
        with m.If(steps_left.any()):
            m.d.sync += steps_left.eq(steps_left - 1)
        with m.If(divider.serial.step):
            m.d.sync += work.eq(Cat(per_rev.serial.result, work))

        m.d.sync += [self.ran_ms.eq(0), self.started.eq(0)]
        with m.If(steps_left == 1):
            m.d.sync += self.rpm.eq(work)
            with m.If(work >= self.start_rpm):
                m.d.sync += [running.eq(1), self.started.eq(~running)]
        with m.If(stalled):
            m.d.sync += [running.eq(0), self.rpm.eq(0), window_ms.eq(0), pulse_sum.eq(_STEP)]
        with m.Elif(self.ticks.every_ms):
            m.d.sync += [gap_ms.eq(gap_ms + 1), window_ms.eq(window_ms + 1)]

        with m.If(self.pulse):
            m.d.sync += gap_ms.eq(self.ticks.every_ms)
        with m.If(self.pulse & ~stalled):
            m.d.sync += [self.ran_ms.eq(gap_ms), pulse_sum.eq(pulse_sum + _STEP)]
            with m.If(at_least(window_ms, WINDOW_MS)):
                steps = len(work) + _ZERO_BITS + 1
                m.d.comb += divider.serial.clear.eq(1)
                m.d.sync += [
                    work.eq(pulse_sum),
                    divider.divisor.eq(window_ms),
                    steps_left.eq(Mux(self.divided, steps + 2, steps + 1)),
                    pulse_sum.eq(_STEP),
                    window_ms.eq(self.ticks.every_ms),
                ]
        return m
