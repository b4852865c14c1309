"""Binary to decimal, for the display and the UART alike."""

from amaranth.hdl import Cat, Const, Module, Mux, Signal, Value
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from revmeter.formats.journal import WORD_BITS

from .view import VIEW, VIEW_BITS

DIGITS = len(str(2**WORD_BITS))

NUMBER = wiring.Signature(
    {
        "start": Out(1),
        "address": Out(range(VIEW_BITS)),
        "width": Out(range(WORD_BITS + 1)),
        "hex": Out(1),
        "busy": In(1),
        "place": Out(range(DIGITS)),
        "digit": In(4),
        "leading": In(1),
    }
)
"""A request for a conversion. `start` converts the `width` bits at `address`; hold those and `hex`
(for one nibble) while `busy`. Then `digit` is the one at `place`, a cycle later, and `leading` says
that it and all above it are zero.
"""


class DecimalConverter(wiring.Component):
    """Converts binary to BCD by shift-and-add-three, one bit a cycle.

    Members
    -------
    number : In(NUMBER)
    view : Out(VIEW)
    """

    number: In(NUMBER)
    view: Out(VIEW)

    def elaborate(self, platform: object) -> Module:
        m = Module()
        number = self.number
        packed = Signal(4 * DIGITS)
        digits = [packed.word_select(place, 4) for place in range(DIGITS)]
        index = Signal.like(number.width)
        reading = Signal()
        shifting = Signal()
        m.d.comb += [
            self.view.address.eq(number.address + index),
            number.busy.eq(reading | shifting),
        ]

        m.d.sync += shifting.eq(reading)
        with m.If(reading):
            m.d.sync += [index.eq(index + 1), reading.eq(index + 1 != number.width)]
        with m.If(shifting):
            adjusted = [_plus_three_from_five(digit) for digit in digits]
            adjusted[0] = Mux(number.hex, digits[0], adjusted[0])
            m.d.sync += packed.eq(Cat(self.view.bit, *adjusted))
        with m.If(number.start):
            m.d.sync += [packed.eq(0), index.eq(0), reading.eq(1)]

        above = Cat(packed[4 * place :].any() for place in range(DIGITS))
        m.d.sync += [
            number.digit.eq(packed.word_select(number.place, 4)),
            number.leading.eq(~above.bit_select(number.place, 1)),
        ]
        return m


def _plus_three_from_five(digit: Value) -> Value:
    # As a table, each bit takes one logic cell; as a compare and an add it would take three.
    table = Cat(Const((value + 3 * (value >= 5)) % 16, 4) for value in range(16))
    return Const.cast(table).word_select(digit, 4)
