"""The UART frame: the view as one line of text with a CRC."""

from collections.abc import Iterator
from enum import IntEnum

from amaranth.hdl import Cat, Const, Module, Mux, Signal
from amaranth.lib import data, stream, wiring
from amaranth.lib.memory import Memory
from amaranth.lib.wiring import In, Out

from revmeter.formats import frames
from revmeter.formats.journal import WORD_BITS
from revmeter.formats.profile import Profile
from revmeter.formats.setup import FIELD_BITS

from ..core.idioms import crc_step
from ..journal.flash_port import ID_BITS
from .decimal import DIGITS, NUMBER
from .view import STATUS, VIEW_BITS, point


class Kind(IntEnum):
    END = 0
    TEXT = 1
    FRAMING = 2  # A character that the CRC does not cover.
    WORD = 3
    FRACTION = 4
    NIBBLE = 5
    CRC_DIGIT = 6


_CONDITIONS = "always", *frames.FLAGS, "ready", "starting", "sensor_sound", "minus"
# `argument` is a character or an address in the view.
_ITEM = data.StructLayout(
    {"kind": Kind, "condition": range(len(_CONDITIONS)), "argument": range(VIEW_BITS)}
)
_CELLS = {
    "unbanded_edges": "unbanded",
    "mark_weighted_edges": "mark_weighted",
}


def _template(profile: Profile) -> Iterator[dict[str, object]]:
    def item(kind: Kind, argument: int, when: str = "always") -> dict[str, object]:
        return {"kind": kind, "argument": argument, "condition": _CONDITIONS.index(when)}

    def text(
        characters: str, when: str = "always", kind: Kind = Kind.TEXT
    ) -> list[dict[str, object]]:
        return [item(kind, ord(character), when) for character in characters]

    def word(label: str, cell: str, when: str = "ready") -> list[dict[str, object]]:
        return [*text(label, when), item(Kind.WORD, point(cell) - WORD_BITS, when)]

    yield from text("$", kind=Kind.FRAMING)
    yield from text(frames.TAG)
    yield from text(" id=", "ready")
    yield from (item(Kind.NIBBLE, point("id") - bits, "ready") for bits in range(ID_BITS, 0, -4))
    yield from text(f" profile={profile.digest} ppr={profile.pulses_per_rev:g}")
    for key, field in frames.NUMBERS.items():
        yield from word(f" {key}=", _CELLS.get(field, field))
        if key == "edges":
            yield from word(" weighted=", "weighted")
            yield from [
                *text(" fraction=", "ready"),
                item(Kind.FRACTION, point("weighted"), "ready"),
            ]
            for band in range(len(profile.bands)):
                yield from word("," if band else " bands=", f"band_{band}")
    yield from word(f" v={frames.FRAME_VERSION} powered_s=", "powered_s")
    yield from text(" built=" + ",".join(f"{field:g}" for field in profile.setup.fields), "ready")
    for place, cell in enumerate(FIELD_BITS):
        yield from word("," if place else " setup=", cell)
    yield from [*text(" temp_c=", "sensor_sound"), *text("-", "minus")]
    yield from word("", "degrees", "sensor_sound")
    for flag in ("starting", *frames.FLAGS):
        yield from text(f" {flag}", flag)
    yield from text("*", kind=Kind.FRAMING)
    yield from (item(Kind.CRC_DIGIT, 0) for _ in range(4))
    yield from text("\r\n", kind=Kind.FRAMING)
    yield item(Kind.END, 0)


class Reporter(wiring.Component):
    """Sends a frame by stepping through a template in ROM.

    Members
    -------
    start : In(1)
    busy : Out(1)
    status : In(STATUS)
    number : Out(NUMBER)
    byte : Out(stream(8))
    """

    start: In(1)
    busy: Out(1)
    status: In(STATUS)
    number: Out(NUMBER)
    byte: Out(stream.Signature(8))

    def __init__(self, *, profile: Profile) -> None:
        self._items = list(_template(profile))
        super().__init__()

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.submodules.template = template = Memory(
            shape=_ITEM, depth=len(self._items), init=self._items
        )
        fetch = template.read_port()
        item, number, status, character = fetch.data, self.number, self.status, self.byte.payload
        crc = Signal(16)
        bit = Signal(3)

        sensor_sound = status.ready & ~status.sensor_open & ~status.sensor_short
        conditions = {name: status[name] for name in STATUS.members} | {
            "always": 1,
            "starting": ~status.ready,
            "sensor_sound": sensor_sound,
            "minus": sensor_sound & status.below_zero,
        }
        applies = Cat(conditions[name] for name in _CONDITIONS).bit_select(item.condition, 1)
        is_number = item.kind.matches(Kind.WORD, Kind.FRACTION, Kind.NIBBLE)
        is_crc = item.kind == Kind.CRC_DIGIT
        nibble = Mux(is_crc, crc[-4:], number.digit)
        m.d.comb += [
            number.address.eq(item.argument),
            number.hex.eq(item.kind == Kind.NIBBLE),
            number.width.eq(
                Mux(number.hex, 4, Mux(item.kind == Kind.FRACTION, frames.FRACTION_BITS, WORD_BITS))
            ),
        ]

        def go_on() -> None:
            with m.If(is_number & number.place.any()):
                m.d.sync += number.place.eq(number.place - 1)
                m.next = "select_digit"
            with m.Else():
                m.d.sync += fetch.addr.eq(fetch.addr + 1)
                m.next = "fetch"

        with m.FSM() as fsm:
            with m.State("idle"):
                m.d.sync += [fetch.addr.eq(0), crc.eq(-1)]
                with m.If(self.start):
                    m.next = "fetch"
            with m.State("fetch"):
                m.d.sync += number.place.eq(0)
                m.next = "decode"
            with m.State("decode"):
                m.d.sync += character.eq(item.argument)
                with m.If(item.kind == Kind.END):
                    m.next = "idle"
                with m.Elif(~applies):
                    go_on()
                with m.Elif(is_number):
                    m.d.comb += number.start.eq(1)
                    m.d.sync += number.place.eq(DIGITS - 1)
                    m.next = "select_digit"
                with m.Elif(is_crc):
                    m.next = "digit"
                with m.Elif(item.kind == Kind.TEXT):
                    m.next = "check"
                with m.Else():
                    m.next = "send"
            with m.State("select_digit"), m.If(~number.busy):
                m.next = "digit"
            with m.State("digit"):
                m.d.sync += character.eq(
                    Const(int.from_bytes(b"0123456789ABCDEF", "little"), 128).word_select(nibble, 8)
                )
                with m.If(is_crc):
                    m.d.sync += crc.eq(crc << 4)
                    m.next = "send"
                with m.Elif(number.leading & number.place.any()):
                    go_on()
                with m.Else():
                    m.next = "check"
            with m.State("check"):
                m.d.sync += [
                    crc.eq(crc_step(crc, character.bit_select(~bit, 1), frames.CRC_POLYNOMIAL)),
                    bit.eq(bit + 1),
                ]
                with m.If(bit.all()):
                    m.next = "send"
            with m.State("send"):
                m.d.comb += self.byte.valid.eq(1)
                with m.If(self.byte.ready):
                    go_on()
        m.d.comb += self.busy.eq(~fsm.ongoing("idle"))
        return m
