"""A receiver of classic CAN frames. It has no output to the bus, so it cannot disturb it."""

from collections.abc import Iterator
from contextlib import contextmanager

from amaranth.hdl import Cat, Module, Signal
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ..core.idioms import crc_step
from .bit_sampler import BitSampler

_CRC_POLYNOMIAL = 0x4599
_STUFF_RUN = 5
# After any frame, sound or not, come eight recessive bits and at least two of the intermission.
_IDLE_RUN = 10

FRAMES = wiring.Signature(
    {
        "identifier": Out(29),
        "extended": Out(1),
        "byte": Out(8),
        "length": Out(4),
        "has_byte": Out(1),
        "good": Out(1),
        "failed": Out(1),
    }
)
"""A CAN frame as it arrives. `has_byte` strobes as `byte` becomes data byte number `length`. None
of it is valid until `good` strobes; `failed` strobes instead for an error, or for CAN FD.
"""


class CanReceiver(wiring.Component):
    """Receives CAN frames. It checks stuffing, form and CRC, but not the acknowledgement.

    Members
    -------
    rx, fast
        As in `BitSampler`.
    frames : Out(FRAMES)
    """

    rx: In(1, init=1)
    fast: In(1)
    frames: Out(FRAMES)

    def __init__(self, *, fast_cycles: int) -> None:
        self._fast_cycles = fast_cycles
        super().__init__()

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.submodules.sampler = sampler = BitSampler(fast_cycles=self._fast_cycles)
        m.d.comb += [sampler.rx.eq(self.rx), sampler.fast.eq(self.fast)]
        frames, sampled, bit = self.frames, sampler.bit.valid, sampler.bit.payload
        before = Signal()
        run = Signal(range(_IDLE_RUN + 1))
        taken = Signal(5)
        crc = Signal(15)
        remote = Signal()
        length_code = Signal(4)

        m.d.sync += Cat(frames.has_byte, frames.good, frames.failed).eq(0)
        with m.If(sampled):
            m.d.sync += before.eq(bit)
            with m.If(bit != before):
                m.d.sync += run.eq(1)
            with m.Elif(run != _IDLE_RUN):
                m.d.sync += run.eq(run + 1)

        def fail_if(condition: object) -> None:
            with m.If(condition):
                m.d.sync += frames.failed.eq(1)
                m.next = "idle"

        @contextmanager
        def field(name: str, bits: int, *, then: str, stuffed: bool = True) -> Iterator[None]:
            """A state that lasts `bits` bits. The body runs for each, and not for stuff bits."""
            with m.State(name), m.If(sampled):
                with m.If((run == _STUFF_RUN) if stuffed else 0):
                    fail_if(bit == before)
                with m.Else():
                    m.d.sync += [taken.eq(taken + 1), crc.eq(crc_step(crc, bit, _CRC_POLYNOMIAL))]
                    with m.If(taken == bits - 1 if bits > 1 else 1):
                        m.d.sync += taken.eq(0)
                        m.next = then
                    yield

        with m.FSM():
            with m.State("idle"), m.If(before & (run == _IDLE_RUN)):
                m.d.comb += sampler.idle.eq(1)
                with m.If(sampled & ~bit):
                    m.d.sync += Cat(frames.identifier, frames.length, taken, crc).eq(0)
                    m.next = "base"
            with field("base", 11, then="base_remote"):
                m.d.sync += frames.identifier.eq(Cat(bit, frames.identifier))
            with field("base_remote", 1, then="format"):
                m.d.sync += remote.eq(bit)
            with field("format", 1, then="flexible"):
                m.d.sync += frames.extended.eq(bit)
                with m.If(bit):
                    m.next = "extension"
            with field("extension", 18, then="remote"):
                m.d.sync += frames.identifier.eq(Cat(bit, frames.identifier))
            with field("remote", 1, then="flexible"):
                m.d.sync += remote.eq(bit)
            with field("flexible", 1, then="length"):
                with m.If(frames.extended):
                    m.next = "reserved"
                fail_if(bit)
            with field("reserved", 1, then="length"):
                pass
            with field("length", 4, then="more"):
                m.d.sync += length_code.eq(Cat(bit, length_code))
            # This takes a cycle, and no bit. Codes above 8 mean 8.
            with m.State("more"):
                m.next = "data"
                with m.If(remote | frames.length[3] | (frames.length == length_code)):
                    m.next = "crc"
            with field("data", 8, then="more"):
                m.d.sync += frames.byte.eq(Cat(bit, frames.byte))
                with m.If(taken == 7):
                    m.d.sync += [frames.length.eq(frames.length + 1), frames.has_byte.eq(1)]
            with field("crc", 15, then="delimiter"):
                pass
            # A message followed by its own CRC leaves zero.
            with field("delimiter", 1, then="acknowledgement"):
                fail_if(~bit | crc.any())
            with field("acknowledgement", 1, then="end", stuffed=False):
                pass
            # Any node may still flag an error, up to the last bit but one.
            with field("end", 7, then="idle", stuffed=False):
                m.d.sync += frames.good.eq(bit & (taken == 6))
                fail_if(~bit)
        return m
