"""The display driver: a page of the view, as seven-segment digits."""

from enum import IntEnum

from amaranth.hdl import Cat, Module, Mux, Signal
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out, connect, flipped

from revmeter.formats.journal import WORD_BITS

from ..core.clock import Clock
from ..core.idioms import lookup
from .decimal import NUMBER
from .ht1621 import LCD, PLACES, Ht1621
from .view import STATUS, point

# The PDC-6X1 glass. Its top bit is a point on the three right digits, a bar on the others.
_DIGIT_SEGMENTS = 0x7D, 0x60, 0x3E, 0x7A, 0x63, 0x5B, 0x5F, 0x70, 0x7F, 0x7B
_DASH = 0x02
# "no InP", from the right.
_NO_INPUT = 0x37, 0x46, 0x05, 0x00, 0x4E, 0x46


class Page(IntEnum):
    TOTAL = 0
    MILLIONS = 1  # The digits of the total that the first page has no room for.
    LEFT = 2
    RPM = 3
    TEMPERATURE = 4
    HOURS = 5
    STARTS = 6
    PRODUCT = 7


_CELLS = "display", "display", "left", "rpm", "degrees", "hours", "starts", "product"


class DisplayDriver(wiring.Component):
    """Shows one page. The bars give its number in binary; the points mark a number past six digits.

    While the engine's signal is lost, two refreshes in four show "no InP" instead.

    Members
    -------
    start : In(1)
    busy : Out(1)
    page : In(Page)
    status : In(STATUS)
    number : Out(NUMBER)
    lcd : Out(LCD)
    """

    start: In(1)
    busy: Out(1)
    page: In(Page)
    status: In(STATUS)
    number: Out(NUMBER)
    lcd: Out(LCD)

    def __init__(self, *, clock: Clock) -> None:
        self._clock = clock
        super().__init__()

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.submodules.bus = bus = Ht1621(clock=self._clock)
        connect(m, bus.lcd, flipped(self.lcd))
        number, status = self.number, self.status
        page = Signal(Page)
        overflows = Signal()
        lost_refreshes = Signal(2)
        addresses = {page: point(cell) - WORD_BITS for page, cell in enumerate(_CELLS)}
        lowest_place = Mux(page == Page.MILLIONS, PLACES, 0)
        m.d.comb += [
            number.address.eq(
                lookup(m, page, addresses, width=len(number.address), name="address")
            ),
            number.width.eq(WORD_BITS),
            number.place.eq(lowest_place + Mux(bus.busy, bus.place[:3], PLACES)),
        ]

        is_temperature = page == Page.TEMPERATURE
        unknown = Mux(is_temperature, status.sensor_open | status.sensor_short, ~status.ready)
        marks = Cat(overflows.replicate(3), page)
        segments = Signal(7)
        with m.If(lost_refreshes[-1]):
            letters = dict(enumerate(_NO_INPUT))
            m.d.comb += segments.eq(lookup(m, bus.place[:3], letters, width=7, name="letter"))
        with m.Elif(unknown | (is_temperature & status.below_zero & (bus.place == PLACES - 1))):
            m.d.comb += segments.eq(_DASH)
        with m.Elif(~number.leading | (bus.place == 0)):
            table = dict(enumerate(_DIGIT_SEGMENTS))
            m.d.comb += segments.eq(lookup(m, number.digit, table, width=7, name="digit_segments"))
        m.d.sync += bus.segments.eq(Cat(segments, marks.bit_select(bus.place[:3], 1)))

        with m.FSM() as fsm:
            with m.State("idle"), m.If(self.start):
                m.d.sync += [
                    page.eq(self.page),
                    lost_refreshes.eq(Mux(status.no_signal, lost_refreshes + 1, 0)),
                ]
                m.next = "start"
            with m.State("start"):
                m.d.comb += number.start.eq(1)
                m.next = "convert"
            with m.State("convert"), m.If(~number.busy):
                m.next = "measure"
            with m.State("measure"):
                m.d.comb += bus.start.eq(1)
                m.d.sync += overflows.eq(~number.leading & ~unknown)
                m.next = "send"
            with m.State("send"), m.If(~bus.busy):
                m.next = "idle"
        m.d.comb += self.busy.eq(~fsm.ongoing("idle"))
        return m
