"""The only block that drives the flash's pins. It can address nothing outside the journal."""

from enum import IntEnum
from typing import NamedTuple

from amaranth.hdl import Cat, Const, Module, Mux, Signal
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from revmeter.formats import journal

from ..core.idioms import lookup

ID_BITS = 64
ID_DUMMY_BITS = 8
_HEADER_BITS = 32
_SLOT_BITS = 8 * journal.SLOT_BYTES


class Command(IntEnum):
    WAKE = 0
    STATUS = 1
    WRITE_ENABLE = 2
    SUSPEND = 3
    RESUME = 4
    READ_ID = 5
    READ = 6  # One slot.
    ERASE = 7  # The sector that holds the slot.
    CLAIM = 8  # Program a slot's first byte.
    BODY = 9  # Program all of it but the first two.
    SEAL = 10  # Program its second byte.


class _Frame(NamedTuple):
    opcode: int
    bits: int


FRAMES = {
    Command.WAKE: _Frame(0xAB, 8),
    Command.STATUS: _Frame(0x05, 16),
    Command.WRITE_ENABLE: _Frame(0x06, 8),
    Command.SUSPEND: _Frame(0x75, 8),
    Command.RESUME: _Frame(0x7A, 8),
    Command.READ_ID: _Frame(0x4B, _HEADER_BITS + ID_DUMMY_BITS + ID_BITS),
    Command.READ: _Frame(0x03, _HEADER_BITS + _SLOT_BITS),
    Command.ERASE: _Frame(0x20, _HEADER_BITS),
    Command.CLAIM: _Frame(0x02, _HEADER_BITS + journal.CLAIM.stop),
    Command.BODY: _Frame(0x02, _HEADER_BITS + _SLOT_BITS),
    Command.SEAL: _Frame(0x02, _HEADER_BITS + journal.SEAL.stop),
}


FRAME = wiring.Signature({"start": Out(1), "command": Out(Command), "done": In(1)})
"""Asks for one frame. Hold `start` and `command` until `done` strobes."""

SPI = wiring.Signature({"cs_n": Out(1, init=1), "sck": Out(1), "mosi": Out(1), "miso": In(1)})


class PortState(IntEnum):
    IDLE = 0
    SET_UP = 1  # Clock low, next bit out.
    RISE = 2  # Clock high.
    FINISH = 3  # Clock low after the last bit.
    RELEASE = 4  # Deselect, which is what starts a write.


class FlashPort(wiring.Component):
    """One SPI frame at a time, in mode 0 at half the clock rate.

    The part obeys a write only if it is deselected after a whole number of bytes. So when the
    supply goes bad in a frame, the port ends that frame in the middle of a byte.

    Members
    -------
    frame : In(FRAME)
        When STATUS is done, `received.payload` is the BUSY bit.
    slot : In(slot_bits)
        Must hold throughout a frame.
    stop : In(1)
        Ends a read early.
    to_send : In(stream(1))
    received : Out(stream(1, always_ready=True))
        The bits that follow the address.
    idle : Out(1)
    supply_ok : In(1)
    spi : Out(SPI)
    """

    def __init__(self, *, slot_bits: int) -> None:
        super().__init__(
            {
                "frame": In(FRAME),
                "slot": In(slot_bits),
                "stop": In(1),
                "to_send": In(stream.Signature(1)),
                "received": Out(stream.Signature(1, always_ready=True)),
                "idle": Out(1),
                "supply_ok": In(1),
                "spi": Out(SPI),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        state = Signal(PortState)
        header = Signal(_HEADER_BITS)
        sent = Signal(range(_HEADER_BITS + _SLOT_BITS + 2))
        was_spoilt = Signal()
        command = self.frame.command
        opcode = lookup(
            m, command, {key: frame.opcode for key, frame in FRAMES.items()}, width=8, name="opcode"
        )
        last_bit = lookup(
            m,
            command,
            {key: frame.bits - 1 for key, frame in FRAMES.items()},
            width=len(sent),
            name="last_bit",
        )
        offset = Cat(Const(0, range(journal.SLOT_BYTES)), self.slot)
        address = Const(journal.JOURNAL_ADDRESS, 24) | offset
        past_header = Signal()
        programming = Signal()
        spoilt = was_spoilt | ~self.supply_ok

        m.d.comb += self.idle.eq(state == PortState.IDLE)
        m.d.sync += [
            was_spoilt.eq(spoilt),
            self.spi.sck.eq(0),
            self.received.valid.eq(self.spi.sck & past_header & ~programming),
            past_header.eq(sent >= _HEADER_BITS),
        ]
        # Sampled at the end of the high phase, which leaves the part a whole period to answer.
        with m.If(self.spi.sck):
            m.d.sync += self.received.payload.eq(self.spi.miso)

        with m.Switch(state):
            with m.Case(PortState.IDLE):
                m.d.sync += [
                    header.eq(Cat(address, opcode)),
                    programming.eq(opcode == FRAMES[Command.BODY].opcode),
                    sent.eq(0),
                    past_header.eq(0),
                    was_spoilt.eq(0),
                ]
                with m.If(self.frame.start & self.supply_ok):
                    m.d.sync += [self.spi.cs_n.eq(0), state.eq(PortState.SET_UP)]

            with m.Case(PortState.SET_UP):
                sends_data = programming & (sent >= _HEADER_BITS)
                m.d.comb += self.to_send.ready.eq(sends_data)
                m.d.sync += self.spi.mosi.eq(Mux(sends_data, self.to_send.payload, header[-1]))
                with m.If(spoilt | (self.stop & past_header & ~programming)):
                    m.d.sync += state.eq(PortState.RELEASE)
                with m.Elif(self.to_send.valid | ~sends_data):
                    m.d.sync += state.eq(PortState.RISE)

            with m.Case(PortState.RISE):
                m.d.sync += [
                    self.spi.sck.eq(1),
                    header.eq(header << 1),
                    sent.eq(sent + 1),
                    state.eq(Mux(sent == last_bit, PortState.FINISH, PortState.SET_UP)),
                ]

            with m.Case(PortState.FINISH):
                m.d.sync += state.eq(PortState.RELEASE)

            with m.Case(PortState.RELEASE):
                with m.If(spoilt & (sent[:3] == 0)):
                    m.d.sync += [self.spi.mosi.eq(header[-1]), state.eq(PortState.RISE)]
                with m.Else():
                    m.d.comb += self.frame.done.eq(~spoilt)
                    m.d.sync += [self.spi.cs_n.eq(1), state.eq(PortState.IDLE)]
        return m
