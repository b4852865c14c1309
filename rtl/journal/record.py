"""The record unit: it builds and checks records bit by bit, and keeps the newest in RAM."""

from enum import IntEnum

from amaranth.hdl import Cat, Const, Module, Mux, Signal
from amaranth.lib import data, stream, wiring
from amaranth.lib.memory import Memory
from amaranth.lib.wiring import In, Out

from revmeter.formats import journal

from ..core.idioms import crc_step, within
from .flash_port import ID_DUMMY_BITS

SLOT_BITS = 8 * journal.SLOT_BYTES
FLAGS = data.StructLayout({flag.name.lower(): 1 for flag in journal.RecordFlag if flag.name})

ID_ADDRESS = SLOT_BITS + ID_DUMMY_BITS
KEPT = wiring.Signature({"address": Out(range(2 * SLOT_BITS)), "bit": In(1), "replaced": In(1)})
"""Reads the kept record (zeros if there is none) or the flash's id; `bit` comes a cycle later.
`replaced` is a strobe: the kept record changes with this cycle."""


class Job(IntEnum):
    SCAN = 0  # Read a slot; it is good if newer than the kept record.
    CHECK = 1  # Read a slot; it is good if it has the sequence number given.
    READ_ID = 2
    REPLAY = 3  # Play the kept record back.
    CLAIM = 4
    BODY = 5
    SEAL = 6


class RecordUnit(wiring.Component):
    """Streams a record to or from the flash. A read fills the spare of two RAM banks, and `keep`
    makes that the kept record.

    So whatever the device shows has been read from the flash with a good CRC.

    Members
    -------
    job : In(Job)
    rewind : In(1)
        Go to a slot's first bit.
    sequence : In(32)
    flags : In(FLAGS)
    words : In(stream(1))
    to_send : Out(stream(1))
        For writes: what goes into the record, and the record.
    received : In(stream(1, always_ready=True))
    stop : Out(1)
        For reads: the slot's bits, and that the rest do not matter.
    blank, sealed, stale, good : Out(1)
    read_flags : Out(FLAGS)
        What the last read found. A stale slot has a sound version but a wrong sequence number.
    keep, forget : In(1)
    found : Out(1)
        There is a kept record.
    sequence_bits : Out(stream(1, always_ready=True))
    word_bits : Out(stream(1, always_ready=True))
    replayed : Out(1)
        For REPLAY: the kept record's parts, a bit every other cycle, and its end.
    kept : In(KEPT)
    """

    def __init__(self) -> None:
        bits, pushed_bits = stream.Signature(1), stream.Signature(1, always_ready=True)
        super().__init__(
            {
                "job": In(Job),
                "rewind": In(1),
                "sequence": In(len(journal.SEQUENCE)),
                "flags": In(FLAGS),
                "words": In(bits),
                "to_send": Out(bits),
                "received": In(pushed_bits),
                "stop": Out(1),
                "blank": Out(1),
                "sealed": Out(1),
                "stale": Out(1),
                "good": Out(1),
                "read_flags": Out(FLAGS),
                "keep": In(1),
                "forget": In(1),
                "found": Out(1),
                "sequence_bits": Out(pushed_bits),
                "word_bits": Out(pushed_bits),
                "replayed": Out(1),
                "kept": In(KEPT),
            }
        )
        self._index = Signal(range(SLOT_BITS + 1), name="index")
        self._crc = Signal(len(journal.CRC), init=-1, name="crc")
        self._kept_bit = Signal(name="kept_bit")

    def elaborate(self, platform: object) -> Module:
        m = Module()
        index, job = self._index, self.job
        advance = Signal()
        fetched = Signal()
        self._keep_in_ram(m)
        expected = self._expected_bit(m)

        writing = job.matches(Job.CLAIM, Job.BODY, Job.SEAL)
        bit = Mux(writing, self.to_send.payload, self.received.payload)
        in_body = index >= journal.VERSION.start
        in_words = within(index, journal.WORDS)
        # Ones leave the flash as it is, so all three programs can start at the slot's start.
        marks = Mux(within(index, journal.CLAIM), job == Job.CLAIM, job == Job.SEAL)
        replaying = (job == Job.REPLAY) & fetched
        m.d.comb += [
            self.to_send.payload.eq(Mux(in_body, expected, ~marks)),
            self.to_send.valid.eq(self.words.valid | ~in_words),
            self.words.ready.eq(self.to_send.ready & in_words),
            advance.eq((self.to_send.valid & self.to_send.ready) | self.received.valid | replaying),
            self.sequence_bits.valid.eq(replaying & within(index, journal.SEQUENCE)),
            self.word_bits.valid.eq(replaying & in_words),
            self.sequence_bits.payload.eq(self._kept_bit),
            self.word_bits.payload.eq(self._kept_bit),
            self.replayed.eq(index == SLOT_BITS),
        ]
        m.d.sync += fetched.eq(~advance & ~self.rewind)
        with m.If(self.rewind):
            m.d.sync += [index.eq(0), self._crc.eq(self._crc.init)]
        with m.Elif(advance):
            m.d.sync += index.eq(index + 1)
            with m.If(in_body):
                m.d.sync += self._crc.eq(crc_step(self._crc, bit, journal.CRC_POLYNOMIAL))
        self._judge(m, expected)
        return m

    def _keep_in_ram(self, m: Module) -> None:
        bank = Signal()
        m.submodules.banks = banks = Memory(shape=1, depth=4 * SLOT_BITS, init=[])
        write = banks.write_port()
        own = banks.read_port()
        readout = banks.read_port()
        in_slot, reading_id = self._index[:-1], self.job == Job.READ_ID
        address, wants_id = self.kept.address[:-1], self.kept.address[-1]
        gave_id = Signal()
        m.d.sync += gave_id.eq(wants_id)
        m.d.comb += [
            write.addr.eq(Cat(in_slot, ~bank & ~reading_id, reading_id)),
            write.data.eq(self.received.payload),
            write.en.eq(self.received.valid),
            own.addr.eq(Cat(in_slot, bank)),
            self._kept_bit.eq(own.data & self.found),
            readout.addr.eq(Cat(address, bank & ~wants_id, wants_id)),
            self.kept.bit.eq(readout.data & (self.found | gave_id)),
            self.kept.replaced.eq(self.keep),
        ]
        with m.If(self.keep):
            m.d.sync += [bank.eq(~bank), self.found.eq(1)]
        with m.If(self.forget):
            m.d.sync += self.found.eq(0)

    def _expected_bit(self, m: Module) -> Signal:
        """The bit that a record written now has at this index."""
        index = self._index
        expected = Signal()
        version = Const(
            int.from_bytes(journal.HEADS[journal.JOURNAL_VERSION]), len(journal.VERSION)
        )
        flags = Cat(self.flags, Const(0, len(journal.FLAGS) - FLAGS.size))
        # Fields go top bit first, and each starts at a multiple of its length.
        with m.If(index < journal.VERSION.stop):
            m.d.comb += expected.eq(version.bit_select(~index[:4], 1))
        with m.Elif(index < journal.SEQUENCE.stop):
            m.d.comb += expected.eq(self.sequence.bit_select(~index[:5], 1))
        with m.Elif(index < journal.FLAGS.stop):
            m.d.comb += expected.eq(flags.bit_select(~index[:4], 1))
        with m.Elif(index < journal.WORDS.stop):
            m.d.comb += expected.eq(self.words.payload)
        with m.Else():
            m.d.comb += expected.eq(self._crc[-1])
        return expected

    def _judge(self, m: Module, expected: Signal) -> None:
        index, bit = self._index, self.received.payload
        foreign = Signal()
        newer = Signal()
        is_version_1 = Signal()
        scanning = self.job == Job.SCAN
        hopeless = foreign | self.stale | (self.blank & (index >= journal.SEAL.stop))
        m.d.comb += [
            self.stop.eq(hopeless & (self.job != Job.READ_ID)),
            self.good.eq((index == SLOT_BITS) & ~self._crc.any()),
        ]
        with m.If(self.rewind):
            m.d.sync += [self.blank.eq(1), Cat(self.sealed, self.stale, foreign, newer).eq(0)]
        with m.Elif(self.received.valid & ~hopeless):
            with m.If(index < journal.SEAL.stop):
                # Any programmed bit shows that the step before it had finished.
                with m.If(~bit):
                    m.d.sync += [self.blank.eq(0), self.sealed.eq(index >= journal.SEAL.start)]
            # Versions 1 and 2 end in the bits 01 and 10. The first reads as the second with zeros.
            with m.Elif(index == journal.VERSION.stop - 2):
                m.d.sync += is_version_1.eq(~bit)
            with m.Elif(index == journal.VERSION.stop - 1):
                m.d.sync += foreign.eq(bit != is_version_1)
            with m.Elif(index < journal.VERSION.stop):
                m.d.sync += foreign.eq(bit != expected)
            with m.Elif(index < journal.SEQUENCE.stop):
                with m.If(~scanning):
                    m.d.sync += self.stale.eq(bit != expected)
                with m.Elif(~newer & (bit != self._kept_bit)):
                    m.d.sync += [newer.eq(bit), self.stale.eq(~bit)]
            with m.Elif(index < journal.FLAGS.stop):
                m.d.sync += self.read_flags.eq(Cat(bit, self.read_flags))
