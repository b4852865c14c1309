"""The real keeper on a small ring, among models of what it commands.

The models move a whole record in a step, where the record unit, the flash driver and the port move
its bits. Everything that they leave open is an input.
"""

from dataclasses import dataclass

from amaranth.hdl import Array, Cat, Module, Mux, ResetInserter, Signal
from amaranth.lib import data, enum, stream, wiring
from amaranth.lib.wiring import In, Out

from revmeter.rtl.journal import keeper
from revmeter.rtl.journal.flash_port import Command
from revmeter.rtl.journal.record import FLAGS, Job

TOTAL_BITS = 6


@dataclass(frozen=True)
class Size:
    sectors: int
    slots_per_sector: int
    sequence_bits: int

    def impose(self, monkeypatch):
        """The keeper takes these two from the journal's format, which has only one size."""
        monkeypatch.setattr(keeper, "_SLOT_IN_SECTOR_BITS", self.in_sector_bits)
        monkeypatch.setattr(keeper, "SEQUENCE", range(self.sequence_bits))

    @property
    def slots(self):
        return self.sectors * self.slots_per_sector

    @property
    def slot_bits(self):
        return (self.slots - 1).bit_length()

    @property
    def in_sector_bits(self):
        return (self.slots_per_sector - 1).bit_length()

    @property
    def record(self):
        fields = {"sequence": self.sequence_bits, "total": TOTAL_BITS, "spare_erased": 1}
        return data.StructLayout(fields)

    @property
    def slot(self):
        fields = {"claim": Cells, "body": Cells, "seal": Cells, "record": self.record}
        return data.StructLayout(fields)


class Cells(enum.Enum, shape=2):
    ERASED = 0
    JUNK = 1  # May read as anything but a good record.
    WEAK = 2  # May read as what was written or as junk, and differently each time.
    FIRM = 3


def may_read_well(cells):
    return (cells == Cells.WEAK) | (cells == Cells.FIRM)


LUCK = data.StructLayout(dict.fromkeys(("claim", "seal", "body", "stale"), 1))
"""How the unsure cells of a slot read this time."""


class WholeRecordUnit(wiring.Component):
    """`RecordUnit` as the keeper sees it. `reads` strobes as a read of `slot` ends."""

    def __init__(self, size):
        self._size = size
        super().__init__(
            dict.fromkeys(("rewind", "keep", "forget", "reads", "replays"), In(1))
            | dict.fromkeys(("blank", "sealed", "stale", "good", "found", "replayed"), Out(1))
            | {
                "job": In(Job),
                "sequence": In(size.sequence_bits),
                "flags": In(FLAGS),
                "read_flags": Out(FLAGS),
                "sequence_bits": Out(stream.Signature(1, always_ready=True)),
                "slot": In(size.slot),
                "luck": In(LUCK),
            }
        )
        self.read, self.kept = Signal(size.record), Signal(size.record)
        self.replayed_bits = Signal(range(size.sequence_bits + 1))

    def elaborate(self, platform):
        m = Module()
        slot, luck = self.slot, self.luck
        claimed, sealed = (
            (slot[mark] == Cells.FIRM) | ((slot[mark] != Cells.ERASED) & luck[mark])
            for mark in ("claim", "seal")
        )
        used = claimed | sealed
        intact = (slot.body == Cells.FIRM) | ((slot.body == Cells.WEAK) & luck.body)
        kept_sequence, scanning = Mux(self.found, self.kept.sequence, 0), self.job == Job.SCAN
        number = slot.record.sequence
        fits = Mux(scanning, number >= kept_sequence, number == self.sequence)
        with m.If(self.rewind):
            m.d.sync += [self.blank.eq(1), Cat(self.sealed, self.stale, self.good).eq(0)]
            m.d.sync += self.replayed_bits.eq(0)
        with m.Elif(self.reads):
            m.d.sync += [
                self.blank.eq(~used),
                self.sealed.eq(sealed),
                self.stale.eq(used & Mux(intact, ~fits, luck.stale)),
                self.good.eq(used & intact & fits),
                self.read.eq(slot.record),
            ]
        with m.Elif(self.sequence_bits.valid):
            m.d.sync += self.replayed_bits.eq(self.replayed_bits + 1)
        m.d.comb += [
            self.read_flags.spare_erased.eq(self.read.spare_erased),
            self.replayed.eq(self.replayed_bits == self._size.sequence_bits),
            self.sequence_bits.valid.eq((self.job == Job.REPLAY) & self.replays & ~self.replayed),
            self.sequence_bits.payload.eq(kept_sequence[::-1].bit_select(self.replayed_bits, 1)),
        ]
        with m.If(self.keep):
            m.d.sync += [self.kept.eq(self.read), self.found.eq(1)]
        with m.If(self.forget):
            m.d.sync += self.found.eq(0)
        return m


class JournalModel(wiring.Component):
    """The flash starts erased. In any cycle the power may be `cut`, or the supply sag.

    A command that either of those strikes has not begun, or else `tears`. Otherwise it waits until
    it `finishes`, and a body may then be `botched`. An erase tears its sector until `erase_ends`.
    """

    def __init__(self, size):
        self.size = size
        fate = "cut sags tears finishes botched erase_ends replays port_idle"
        others = "changed frozen low warning every_ms saturated"
        super().__init__(
            dict.fromkeys(f"{fate} {others}".split(), In(1))
            | {"luck": In(LUCK), "counts_to": In(TOTAL_BITS)}
        )
        self.record = WholeRecordUnit(size)
        self.keeper = keeper.Keeper(
            record=self.record, slot_bits=size.slot_bits, period_ms=2, low_period_ms=1
        )
        self.slots = [Signal(size.slot, name=f"slot_{index}") for index in range(size.slots)]
        self.addressed = Signal(size.slot)
        self.total = Signal(TOTAL_BITS)
        self.erased_sector = Signal(range(size.sectors))

    def reaches_cells(self, command):
        flash = self.keeper.flash
        torn = (self.cut | self.sags) & self.tears
        return flash.request & (flash.wanted == command) & (flash.done | torn)

    @property
    def recovers(self):
        return self.keeper.restoring & self.record.replayed

    @property
    def kept_total(self):
        return Mux(self.record.found, self.record.kept.total, 0)

    def elaborate(self, platform):
        m = Module()
        real, record, flash = self.keeper, self.record, self.keeper.flash
        m.submodules.keeper = ResetInserter(self.cut)(real)
        m.d.comb += [
            real.supply.ok.eq(~self.sags),
            real.supply.low.eq(self.low),
            real.supply.warning.eq(self.warning),
            real.books.changed.eq(self.changed),
            real.books.frozen.eq(self.frozen),
            real.ticks.every_ms.eq(self.every_ms),
            real.saturated.eq(self.saturated),
            real.port_idle.eq(self.port_idle),
            flash.done.eq(flash.request & self.finishes & ~self.cut & ~self.sags),
            flash.erased.eq(flash.erasing & self.erase_ends),
            self.addressed.eq(Array(slot.as_value() for slot in self.slots)[real.slot]),
            record.slot.eq(self.addressed),
            record.reads.eq(flash.done & (flash.wanted == Command.READ)),
            record.luck.eq(self.luck),
            record.replays.eq(self.replays),
        ]
        with m.If(self.recovers):
            m.d.sync += self.total.eq(self.kept_total)
        with m.Elif(self.counts_to > self.total):
            m.d.sync += self.total.eq(self.counts_to)

        sector = real.slot[self.size.in_sector_bits :]
        with m.If(self.cut | self.sags | flash.erased):
            m.d.sync += flash.erasing.eq(0)
        with m.If(flash.done & (flash.wanted == Command.ERASE)):
            m.d.sync += [flash.erasing.eq(1), self.erased_sector.eq(sector)]
        for index, slot in enumerate(self.slots):
            with m.If(real.slot == index):
                self._program(m, slot)
            with m.If(self.reaches_cells(Command.ERASE) & (sector == self._sector_of(index))):
                m.d.sync += [slot.claim.eq(Cells.JUNK), slot.seal.eq(Cells.JUNK)]
                with m.If(may_read_well(slot.body)):
                    m.d.sync += slot.body.eq(Cells.WEAK)
                with m.Else():
                    m.d.sync += slot.body.eq(Cells.JUNK)
            with m.If(flash.erased & (self.erased_sector == self._sector_of(index))):
                m.d.sync += slot.eq(0)
        return m

    def _sector_of(self, index):
        return index // self.size.slots_per_sector

    def _program(self, m, slot):
        done = self.keeper.flash.done
        for command, mark in (Command.CLAIM, slot.claim), (Command.SEAL, slot.seal):
            with m.If(self.reaches_cells(command) & (mark != Cells.FIRM)):
                m.d.sync += mark.eq(Mux(done, Cells.FIRM, Cells.WEAK))
        with m.If(self.reaches_cells(Command.BODY)):
            firm = done & (slot.body == Cells.ERASED)
            m.d.sync += [
                slot.body.eq(Mux(self.botched, Cells.JUNK, Mux(firm, Cells.FIRM, Cells.WEAK))),
                slot.record.sequence.eq(self.record.sequence),
                slot.record.total.eq(self.total),
                slot.record.spare_erased.eq(self.record.flags.spare_erased),
            ]
