"""The readout's top block, which drives the LCD and the UART."""

from amaranth.hdl import Module, Signal
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out, connect, flipped

from revmeter.formats.profile import Profile

from ..core.clock import Clock
from ..core.uart import UartTransmitter
from ..journal.record import KEPT
from ..temperature.coefficient import READING
from .calculator import Calculator
from .decimal import DecimalConverter
from .display import DisplayDriver, Page
from .ht1621 import LCD
from .reporter import Reporter
from .view import STATUS


class Readout(wiring.Component):
    """Takes a snapshot, refreshes the display, and then sends a frame if one is due.

    Members
    -------
    refresh, report : In(1)
        Strobes that ask for a new display, or for that and a frame. One that comes in the middle
        of the work is served after it.
    kept, reading, rpm, live_status, due
        As in `Calculator`.
    page : In(Page)
    lcd : Out(LCD)
    tx : Out(1)
    """

    def __init__(self, *, profile: Profile, clock: Clock, rpm_bits: int) -> None:
        self._profile = profile
        self._clock = clock
        super().__init__(
            {
                "refresh": In(1),
                "report": In(1),
                "kept": Out(KEPT),
                "reading": In(READING),
                "rpm": In(rpm_bits),
                "live_status": In(STATUS),
                "due": Out(1),
                "page": In(Page),
                "lcd": Out(LCD),
                "tx": Out(1, init=1),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.submodules.calculator = calculator = Calculator(
            profile=self._profile, rpm_bits=len(self.rpm)
        )
        m.submodules.decimal = decimal = DecimalConverter()
        m.submodules.display = display = DisplayDriver(clock=self._clock)
        m.submodules.reporter = reporter = Reporter(profile=self._profile)
        m.submodules.uart = uart = UartTransmitter(cycles_per_bit=self._clock.cycles_per_uart_bit)

        connect(m, flipped(self.kept), calculator.kept)
        connect(m, decimal.view, calculator.view)
        connect(m, reporter.byte, uart.byte)
        connect(m, display.lcd, flipped(self.lcd))
        m.d.comb += [
            calculator.reading.eq(self.reading),
            calculator.rpm.eq(self.rpm),
            calculator.live_status.eq(self.live_status),
            display.page.eq(self.page),
            display.status.eq(calculator.status),
            reporter.status.eq(calculator.status),
            self.due.eq(calculator.due),
            self.tx.eq(uart.tx),
        ]

        # The two take turns at the one converter.
        with m.If(display.busy):
            connect(m, display.number, decimal.number)
        with m.Else():
            connect(m, reporter.number, decimal.number)

        wants_refresh = Signal()
        wants_report = Signal()
        reporting = Signal()
        with m.FSM():
            with m.State("idle"), m.If(wants_refresh | wants_report):
                m.d.comb += calculator.start.eq(1)
                m.d.sync += [reporting.eq(wants_report), wants_refresh.eq(0), wants_report.eq(0)]
                m.next = "calculate"
            with m.State("calculate"), m.If(calculator.done):
                m.d.comb += display.start.eq(1)
                m.next = "display"
            with m.State("display"), m.If(~display.busy):
                m.d.comb += reporter.start.eq(reporting)
                m.next = "report"
            with m.State("report"), m.If(~reporter.busy):
                m.next = "idle"
        with m.If(self.refresh):
            m.d.sync += wants_refresh.eq(1)
        with m.If(self.report):
            m.d.sync += wants_report.eq(1)
        return m
