"""The one clock rate from which every time constant derives, and the slow ticks."""

import math
from dataclasses import dataclass

from amaranth.hdl import Module, Mux, Signal
from amaranth.lib import wiring
from amaranth.lib.wiring import Out

from revmeter.formats.errors import InputError
from revmeter.formats.frames import BAUD
from revmeter.formats.j1939 import BIT_RATES

BOARD_CLOCK_HZ = 12_000_000
# The ADC's own clock, half of this, must not fall below 10 kHz.
SLOWEST_CLOCK_HZ = 20_000

TICKS = wiring.Signature(
    {f"every_{period}": Out(1) for period in ("ms", "8_ms", "32_ms", "256_ms", "s", "1024_ms")}
)
"""Strobes, each one cycle long."""


@dataclass(frozen=True)
class Clock:
    hz: int = BOARD_CLOCK_HZ

    def __post_init__(self) -> None:
        if self.hz % 1000 or not SLOWEST_CLOCK_HZ <= self.hz <= BOARD_CLOCK_HZ:
            raise InputError(
                f"the clock must be a whole number of kHz from {SLOWEST_CLOCK_HZ} to "
                f"{BOARD_CLOCK_HZ} Hz, not {self.hz}"
            )

    def cycles(self, seconds: float) -> int:
        """The fewest cycles, one at least, that last `seconds`."""
        return max(1, math.ceil(round(seconds * self.hz, 6)))

    @property
    def cycles_per_uart_bit(self) -> int:
        """A clock that cannot make the baud rate within 1 % runs the UART as fast as it can."""
        cycles = max(1, round(self.hz / BAUD))
        return cycles if abs(self.hz / cycles / BAUD - 1) < 0.01 else 4

    @property
    def cycles_per_can_bit(self) -> int:
        """At the faster rate. A clock that cannot make it exactly slows the bus down to suit."""
        cycles, rest = divmod(self.hz, max(BIT_RATES))
        return 4 if rest else max(cycles, 4)


class Timebase(wiring.Component):
    """Divides the clock down to `ticks`."""

    ticks: Out(TICKS)

    def __init__(self, *, clock: Clock) -> None:
        self._cycles_per_ms = clock.hz // 1000
        super().__init__()

    def elaborate(self, platform: object) -> Module:
        m = Module()
        cycle = Signal(range(self._cycles_per_ms))
        ms = Signal(10)
        wraps = cycle == self._cycles_per_ms - 1
        m.d.sync += [
            cycle.eq(cycle + 1),
            self.ticks.every_ms.eq(wraps),
            self.ticks.every_8_ms.eq(wraps & ms[:3].all()),
            self.ticks.every_32_ms.eq(wraps & ms[:5].all()),
            self.ticks.every_256_ms.eq(wraps & ms[:8].all()),
            self.ticks.every_1024_ms.eq(wraps & ms.all()),
        ]
        with m.If(wraps):
            m.d.sync += [cycle.eq(0), ms.eq(ms + 1)]

        in_second = Signal(range(1000 // 8))
        last_in_second = in_second == 1000 // 8 - 1
        m.d.comb += self.ticks.every_s.eq(self.ticks.every_8_ms & last_in_second)
        with m.If(self.ticks.every_8_ms):
            m.d.sync += in_second.eq(Mux(last_in_second, 0, in_second + 1))
        return m
