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
# Clocks up to this are for simulation, where the UART and the bus may be slowed down to suit.
_FASTEST_SCALED_HZ = 2_000_000
_CLOCKS_THAT_SUIT = "3, 4, 6, 8, 10 or 12 MHz will do"

TICKS = wiring.Signature(
    {f"every_{period}": Out(1) for period in ("ms", "8_ms", "32_ms", "256_ms", "s", "1024_ms")}
)
"""Periodic strobes, each one cycle long."""


@dataclass(frozen=True)
class Clock:
    """The clock rate, and times converted to cycles of it."""

    hz: int = BOARD_CLOCK_HZ

    def __post_init__(self) -> None:
        if self.hz % 1000 or not SLOWEST_CLOCK_HZ <= self.hz <= BOARD_CLOCK_HZ:
            raise InputError(
                f"the clock must be a whole number of kHz from {SLOWEST_CLOCK_HZ} to "
                f"{BOARD_CLOCK_HZ} Hz, not {self.hz}"
            )
        if self.hz > _FASTEST_SCALED_HZ:
            self.check_links()

    def check_links(self) -> None:
        """Refuse a clock at which the UART or the bus would not run at its real rate."""
        if not self.times_uart:
            raise InputError(
                f"a clock of {self.hz} Hz cannot make the UART's {BAUD} baud within 1 %; "
                f"{_CLOCKS_THAT_SUIT}"
            )
        if self.cycles_per_can_bit * max(BIT_RATES) != self.hz:
            raise InputError(
                f"a clock of {self.hz} Hz cannot make CAN's {max(BIT_RATES)} bit/s exactly; "
                f"{_CLOCKS_THAT_SUIT}"
            )

    def cycles(self, seconds: float) -> int:
        """The fewest cycles, one at least, that last `seconds`."""
        return max(1, math.ceil(round(seconds * self.hz, 6)))

    @property
    def times_uart(self) -> bool:
        return abs(self.hz / max(1, round(self.hz / BAUD)) / BAUD - 1) < 0.01

    @property
    def cycles_per_uart_bit(self) -> int:
        """A clock that cannot make the baud rate runs the UART as fast as it can."""
        return round(self.hz / BAUD) if self.times_uart else 4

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
