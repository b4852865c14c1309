"""The parser of commands from the UART. No command can change a total."""

from collections.abc import Iterator
from contextlib import contextmanager

from amaranth.hdl import Module, Mux, Signal
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from revmeter.formats import frames
from revmeter.formats.profile import MAX_INTERVAL_KM
from revmeter.formats.setup import SETUP_BITS

from ..core.idioms import crc_step
from ..counting.bookkeeper import INTERVAL, NEW_SETUP

_INTERVAL_DIGITS = len(str(MAX_INTERVAL_KM))
_SETUP_DIGITS = len(str(2**SETUP_BITS))
_CRC_DIGITS = 4


class CommandParser(wiring.Component):
    """Takes `?`, `$M*crc`, `$I<km>*crc` and `$S<word>*crc`. Any other line does nothing.

    Members
    -------
    byte : In(stream(8, always_ready=True))
    report, mark : Out(1)
        Strobes.
    interval : Out(INTERVAL)
    setup : Out(NEW_SETUP)
        Until either is taken, further lines are ignored.
    """

    byte: In(stream.Signature(8, always_ready=True))
    report: Out(1)
    mark: Out(1)
    interval: Out(INTERVAL)
    setup: Out(NEW_SETUP)

    def elaborate(self, platform: object) -> Module:
        m = Module()
        character, interval, setup = self.byte.payload, self.interval, self.setup
        number = Signal(range(10**_SETUP_DIGITS))
        crc = Signal(16)
        unchecked = Signal(8)
        bits_left = Signal(range(9))
        digits = Signal(range(_SETUP_DIGITS + 1))
        is_mark = Signal()
        is_setup = Signal()
        is_digit = character.matches(*b"0123456789")
        is_letter = character.matches(*b"ABCDEF")

        with m.If(bits_left.any()):
            m.d.sync += [
                crc.eq(crc_step(crc, unchecked[-1], frames.CRC_POLYNOMIAL)),
                unchecked.eq(unchecked << 1),
                bits_left.eq(bits_left - 1),
            ]
        with m.If(interval.ready):
            m.d.sync += interval.valid.eq(0)
        with m.If(setup.ready):
            m.d.sync += setup.valid.eq(0)
        m.d.comb += [
            self.report.eq(self.byte.valid & (character == frames.REQUEST[0])),
            interval.payload.eq(number),
            setup.payload.eq(number),
        ]

        @contextmanager
        def expecting(state: str) -> Iterator[None]:
            """A parser state. A character that its body rejects ends the line; `$` starts one."""
            with m.State(state), m.If(self.byte.valid):
                m.next = "idle"
                yield
                with m.If((character == ord("$")) & ~interval.valid & ~setup.valid):
                    m.d.sync += [crc.eq(-1), bits_left.eq(0), digits.eq(0), number.eq(0)]
                    m.next = "verb"

        def check(bits: int, top_aligned: object) -> None:
            m.d.sync += [unchecked.eq(top_aligned), bits_left.eq(bits)]

        with m.FSM():
            with expecting("idle"):
                pass
            with expecting("verb"):
                check(8, character)
                m.d.sync += [is_mark.eq(character == ord("M")), is_setup.eq(character == ord("S"))]
                with m.If(character.matches(*b"MIS")):
                    m.next = "argument"
            with expecting("argument"):
                has_room = digits != Mux(is_setup, _SETUP_DIGITS, _INTERVAL_DIGITS)
                with m.If(is_digit & ~is_mark & has_room):
                    check(8, character)
                    m.d.sync += [
                        number.eq((number << 3) + (number << 1) + character[:4]),
                        digits.eq(digits + 1),
                    ]
                    m.next = "argument"
                with m.Elif((character == ord("*")) & (is_mark | digits.any())):
                    m.d.sync += digits.eq(0)
                    m.next = "crc"
            with expecting("crc"), m.If(is_digit | is_letter):
                check(4, Mux(is_digit, character[:4], character[:4] + 9) << 4)
                m.d.sync += digits.eq(digits + 1)
                m.next = "crc"
                with m.If(digits == _CRC_DIGITS - 1):
                    m.next = "obey"
            # A message followed by its own CRC leaves zero.
            with m.State("obey"), m.If(~bits_left.any()):
                with m.If(~crc.any() & ~number[SETUP_BITS:].any()):
                    m.d.comb += self.mark.eq(is_mark)
                    m.d.sync += [interval.valid.eq(~is_mark & ~is_setup), setup.valid.eq(is_setup)]
                m.next = "idle"
        return m
