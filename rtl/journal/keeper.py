"""The journal's controller: it finds the newest record at boot, and schedules every write.

An interrupted program or erase leaves weak cells, which read 0 one time and 1 the next. So a good
read proves nothing about the last write. But if any bit of a later write is seen, the write before
it finished. These rules therefore make a cut at any cycle safe:

- A record is three programs: claim, body, seal. A slot whose claim reads FF has an untouched body,
  and no torn slot is used again, even if it looks blank.
- A record is shown only once it is sealed. One found unsealed at boot is written again first, since
  it may pass its CRC once and never again.
- The sequence number counts slots, not records. A weak record that turns up later is then older
  than all that were written after it.
- The next sector, the spare, is trusted only if the newest record says that it is erased. A torn
  erase can look complete.
- An erase starts right after a sealed record that says "not erased", so that no older, weak record
  can vouch for a half-erased sector.
- A save suspends a running erase, because a last save cannot wait 400 ms.
- When the supply goes bad in a frame, the frame ends in mid-byte, so the flash ignores it.
- After 63 failed writes in a row, writing stops until the next power-up. Going on round the ring
  would erase the last good record.

At boot it reads the first good record of each sector, and takes the newest. From there it reads
every slot to the end of the next sector. A slot that is sealed but fails its CRC is damage; one
that is only claimed is a torn write, which is normal. A version 1 record needs no migration: the
next record is simply written as version 2.
"""

from collections.abc import Iterator
from contextlib import contextmanager

from amaranth.hdl import Cat, Module, Mux, Signal
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from revmeter.formats.journal import SEQUENCE, SLOTS_PER_SECTOR

from ..core.clock import TICKS
from ..core.idioms import at_least
from ..counting.bookkeeper import BOOKS
from .flash_driver import FLASH
from .flash_port import Command
from .record import FLAGS, Job, RecordUnit
from .supervisor import SUPPLY

_SLOT_IN_SECTOR_BITS = SLOTS_PER_SECTOR.bit_length() - 1
# Two sectors of failed writes mean a dead part. Going on would erase the last good record.
_MAX_FAILURES = 2 * SLOTS_PER_SECTOR - 1


class Keeper(wiring.Component):
    """The state machine that follows those rules.

    Members
    -------
    flash : Out(FLASH)
    slot : Out(slot_bits)
    port_idle : In(1)
    books : In(BOOKS)
    restoring : Out(1)
        The record unit's `word_bits` are meant for the counter.
    supply : In(SUPPLY)
    ticks : In(TICKS)
    saturated : In(1)
        Strobe, remembered in every later record.
    ready : Out(1)
        The kept record is certain to be found again, so it may be shown.
    kept_flags : Out(FLAGS)
    unsaved, gave_up : Out(1)
    """

    def __init__(
        self, *, record: RecordUnit, slot_bits: int, period_ms: int, low_period_ms: int
    ) -> None:
        self._record = record
        self._period_ms = period_ms
        self._low_period_ms = low_period_ms
        super().__init__(
            {
                "flash": Out(FLASH),
                "slot": Out(slot_bits),
                "port_idle": In(1),
                "books": In(BOOKS),
                "restoring": Out(1),
                "supply": In(SUPPLY),
                "ticks": In(TICKS),
                "saturated": In(1),
                "ready": Out(1),
                "kept_flags": Out(FLAGS),
                "unsaved": Out(1),
                "gave_up": Out(1),
            }
        )
        # The sequence number of the last slot used, or of the slot being read.
        self._position = Signal(len(SEQUENCE), name="position")
        self._in_sector = self._position[:_SLOT_IN_SECTOR_BITS]
        self._flags = Signal(FLAGS, name="flags")
        self._owes_record = Signal(name="owes_record")
        self._age_ms = Signal(range(period_ms + 1), name="age_ms")
        self._urgent = Signal(name="urgent")
        self._failures = Signal(range(_MAX_FAILURES + 1), name="failures")

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.submodules.record = record = self._record
        flags = self._flags
        m.d.comb += [
            record.sequence.eq(self._position),
            record.flags.eq(flags),
            self.slot.eq(self._position),
            self.gave_up.eq(self._failures == _MAX_FAILURES),
            self.unsaved.eq(self.books.changed | self._owes_record),
        ]
        with m.If(self.ticks.every_ms & (self._age_ms != self._period_ms)):
            m.d.sync += self._age_ms.eq(self._age_ms + 1)
        with m.FSM():
            self._boot_states(m)
            self._write_states(m)
        with m.If(self.supply.warning):
            m.d.sync += self._urgent.eq(1)
        with m.If(record.keep):
            m.d.sync += self.kept_flags.eq(record.read_flags)
        with m.If(self.flash.erased):
            m.d.sync += flags.spare_erased.eq(1)
        with m.If(self.saturated):
            m.d.sync += flags.saturated.eq(1)
        with m.If(flags.damaged):
            m.d.sync += self.kept_flags.damaged.eq(1)
        return m

    @contextmanager
    def _flash_state(
        self, m: Module, name: str, command: Command, job: Job, *, then: str, on_brownout: str
    ) -> Iterator[None]:
        with m.State(name):
            m.d.comb += [
                self.flash.request.eq(1),
                self.flash.wanted.eq(command),
                self._record.job.eq(job),
                self._record.rewind.eq(self.port_idle & ~self.flash.done),
            ]
            yield
            with m.If(~self.supply.ok):
                m.next = on_brownout
            with m.Elif(self.flash.done):
                m.next = then

    def _step(self, m: Module) -> None:
        m.d.sync += self._position.eq(self._position + 1)

    def _use_next_slot(self, m: Module) -> None:
        self._step(m)
        with m.If(self._in_sector.all()):
            m.d.sync += self._flags.spare_erased.eq(0)

    def _boot_states(self, m: Module) -> None:
        record, position, flags = self._record, self._position, self._flags
        sector = position[_SLOT_IN_SECTOR_BITS : len(self.slot)]
        # Enough bits to tell apart the slots of two sectors.
        last_used = Signal(_SLOT_IN_SECTOR_BITS + 1)
        in_spare = Signal()
        saw_sealed = Signal()
        kept_sealed = Signal()
        walked = Signal()

        def keep() -> None:
            m.d.comb += record.keep.eq(1)
            m.d.sync += kept_sealed.eq(record.sealed)

        with m.State("boot"):
            m.d.comb += record.forget.eq(1)
            m.d.sync += [
                position.eq(0),
                Cat(saw_sealed, walked, flags.damaged, self.kept_flags).eq(0),
            ]
            m.next = "identify"
        with self._flash_state(
            m, "identify", Command.READ_ID, Job.READ_ID, then="scan", on_brownout="boot"
        ):
            pass

        # Find the sector whose first good record is newest. Going from the last sector to the
        # first, nearly all are older than one already seen, and only their start is read.
        with self._flash_state(
            m, "scan", Command.READ, Job.SCAN, then="scanned", on_brownout="boot"
        ):
            m.d.comb += self.slot.eq(Cat(self._in_sector, ~sector))
        with m.State("scanned"):
            self._step(m)
            with m.If(record.good):
                keep()
            with m.If(record.sealed):
                m.d.sync += saw_sealed.eq(1)
            with m.If(record.good | record.blank | record.stale | self._in_sector.all()):
                m.next = "next_sector"
            with m.Else():
                m.next = "scan"
        with m.State("next_sector"):
            with m.If(self._in_sector.any()):
                self._step(m)
            with m.Elif(position[len(self.slot)]):
                m.next = "rewind"
            with m.Else():
                m.next = "scan"

        # Go to the kept record's slot; with none, to the slot before the first.
        with m.State("rewind"):
            m.d.comb += record.rewind.eq(1)
            m.next = "replay"
        with m.State("replay"):
            m.d.comb += [record.job.eq(Job.REPLAY), self.restoring.eq(walked)]
            with m.If(record.sequence_bits.valid):
                m.d.sync += position.eq(Cat(record.sequence_bits.payload | ~record.found, position))
            with m.If(record.replayed & walked):
                m.d.sync += [
                    flags.spare_erased.eq(self.kept_flags.spare_erased | ~record.found),
                    flags.damaged.eq(self.kept_flags.damaged | (saw_sealed & ~record.found)),
                    flags.saturated.eq(flags.saturated | self.kept_flags.saturated),
                    # An unsealed record may read well only this once: show it after a rewrite.
                    self.ready.eq(kept_sealed | ~record.found),
                    self._owes_record.eq(~kept_sealed & record.found),
                ]
                m.next = "skip_torn"
            with m.Elif(record.replayed):
                m.d.sync += [last_used.eq(position), in_spare.eq(0)]
                m.next = "next_slot"

        # Walk on through the kept record's sector and the spare one after it.
        with m.State("next_slot"):
            self._step(m)
            m.next = "walk"
            with m.If(self._in_sector.all()):
                m.d.sync += in_spare.eq(1)
                with m.If(in_spare):
                    m.d.sync += walked.eq(1)
                    m.next = "rewind"
        with self._flash_state(
            m, "walk", Command.READ, Job.CHECK, then="walked", on_brownout="boot"
        ):
            pass
        with m.State("walked"):
            m.next = "next_slot"
            # Ignore the spare's contents unless it is known to have been erased.
            meaningful = ~in_spare | self.kept_flags.spare_erased | ~record.found
            with m.If(record.good):
                keep()
                m.d.sync += [last_used.eq(position), in_spare.eq(0)]
            with m.Elif(meaningful & ~record.blank):
                m.d.sync += last_used.eq(position)
                with m.If(record.sealed):
                    m.d.sync += flags.damaged.eq(1)

        with m.State("skip_torn"):
            with m.If(position[: len(last_used)] == last_used):
                m.next = "idle"
            with m.Else():
                self._use_next_slot(m)

    def _write_states(self, m: Module) -> None:
        record, flags, owes_record = self._record, self._flags, self._owes_record
        age_ms, urgent, failures = self._age_ms, self._urgent, self._failures
        with m.State("idle"):
            # A supply that stays low may go at any moment, and gives no second warning.
            stays_low = self.supply.low & ~self.supply.warning
            overdue = stays_low & at_least(age_ms, self._low_period_ms)
            is_time = (age_ms == self._period_ms) | urgent | overdue
            wanted = owes_record | (self.books.changed & is_time)
            with m.If(~self.unsaved):
                m.d.sync += urgent.eq(0)
            with m.If(wanted & self.supply.ok & ~self.gave_up):
                with m.If(~self._in_sector.all() | flags.spare_erased):
                    self._use_next_slot(m)
                    m.d.sync += [owes_record.eq(1), urgent.eq(0), age_ms.eq(0)]
                    m.next = "claim"
                with m.Elif(~self.flash.erasing):
                    m.next = "erase"

        @contextmanager
        def writing(name: str, command: Command, job: Job, *, then: str) -> Iterator[None]:
            with self._flash_state(m, name, command, job, then=then, on_brownout="idle"):
                m.d.comb += self.flash.keep_suspended.eq(1)
                yield

        with writing("claim", Command.CLAIM, Job.CLAIM, then="freeze"):
            pass
        with m.State("freeze"):
            m.d.comb += [self.books.freeze.eq(1), self.flash.keep_suspended.eq(1)]
            with m.If(self.books.frozen):
                m.next = "body"
        with writing("body", Command.BODY, Job.BODY, then="verify"):
            m.d.comb += self.books.freeze.eq(1)
        with writing("verify", Command.READ, Job.CHECK, then="verified"):
            pass
        with m.State("verified"):
            m.d.comb += self.flash.keep_suspended.eq(1)
            m.d.sync += failures.eq(Mux(record.good, 0, failures + 1))
            with m.If(record.good):
                m.next = "seal"
            with m.Else():
                m.next = "idle"
        with writing("seal", Command.SEAL, Job.SEAL, then="sealed"):
            pass
        with m.State("sealed"):
            m.d.comb += record.keep.eq(1)
            m.d.sync += [owes_record.eq(0), self.ready.eq(1)]
            # Erasing only now, the newest record is sure to say that the spare is not erased.
            with m.If(flags.spare_erased | self.flash.erasing):
                m.next = "idle"
            with m.Else():
                m.next = "erase"
        with self._flash_state(
            m, "erase", Command.ERASE, Job.CHECK, then="idle", on_brownout="idle"
        ):
            spare = self._position[_SLOT_IN_SECTOR_BITS:] + 1
            m.d.comb += self.slot.eq(spare << _SLOT_IN_SECTOR_BITS)
