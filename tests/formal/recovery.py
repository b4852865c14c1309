"""That no sequence of writes and cuts makes recovery return less than the last completed record.

`docs/verification.md` gives the promises and assumptions. The ring has 4 sectors of 4 slots, a
6-bit sequence number that may wrap, and one 6-bit total. The power may be cut, or the supply sag,
in any cycle, and the solver reads a torn cell as it likes, anew each time.
"""

from amaranth.hdl import Array, Assert, Assume, Cat, Const, Mux, Signal

from revmeter.rtl.journal.flash_port import Command
from tests.formal.journal_model import Cells, JournalModel, may_read_well
from tests.formal.prover import Harness

INDUCTION_CYCLES = 2
SCANNING = "scan", "scanned", "next_sector"
REPLAYING = "rewind", "replay"
WALKING = "next_slot", "walk", "walked"
WRITING = "claim", "freeze", "body", "verify", "verified", "seal"
RUNNING = "skip_torn", "idle", *WRITING, "sealed", "erase"


class History:
    """What has really happened, which the keeper must work out again after each cut.

    A record is completed once its seal has begun, since the device may show it from then on. Before
    the first, `completed` is a record -1 that vouches for the erased flash.
    """

    def __init__(self, h):
        m, model, size = h.m, h.design, h.design.size
        self._h = h
        self.completed = Signal(size.record, init={"sequence": -1, "spare_erased": 1})
        self.sectors_used = Signal(range(size.sectors + 1))
        # The sectors since the last whose first slot holds a completed record.
        self.torn_starts = Signal(range(size.sectors + 1))
        self.spare_is_clean = Signal(init=1)
        self.position = h["keeper.position"]
        with m.If(model.reaches_cells(Command.ERASE)):
            m.d.sync += self.spare_is_clean.eq(0)
        with m.If(model.keeper.flash.erased):
            m.d.sync += self.spare_is_clean.eq(1)
        with m.If(model.reaches_cells(Command.SEAL)):
            m.d.sync += self.completed.eq(model.addressed.record)
            with m.If(self.in_new_sector):
                is_first = self.position[: size.in_sector_bits] == 0
                m.d.sync += [
                    self.sectors_used.eq(self.sectors_used + (self.sectors_used < size.sectors)),
                    self.torn_starts.eq(Mux(is_first, 0, self.torn_starts + 1)),
                    self.spare_is_clean.eq(0),
                ]

    @property
    def in_new_sector(self):
        return (self.position ^ self.completed.sequence)[self._h.design.size.in_sector_bits :].any()

    def during(self, *states):
        return Cat(self._h.in_state("keeper", state) for state in states).any()


def assumptions(h, history):
    size, completed = h.design.size, history.completed
    claims_last_slot = history.during("claim") & history.position[: size.in_sector_bits].all()
    return {
        # A sector's last slot is used only after a completed record there says "spare erased".
        "an erase finishes in time": (
            ~claims_last_slot | (completed.spare_erased & ~history.in_new_sector)
        ),
        # Of the sectors in use, which are all but the spare, one starts with a completed record.
        "some sector starts well": history.torn_starts < size.sectors - 1,
    }


def promises(h, history):
    model, total = h.design, history.completed.total
    return {
        "recovery returns no less": ~model.recovers | (model.kept_total >= total),
        "records never fall": (
            ~model.reaches_cells(Command.SEAL) | (model.addressed.record.total >= total)
        ),
        "what is shown is completed": ~model.keeper.ready | (model.kept_total <= total),
        "a body goes to erased cells": (
            ~model.reaches_cells(Command.BODY) | (model.addressed.body == Cells.ERASED)
        ),
    }


def covers(h, history):
    """Recoveries that the assumptions must leave possible."""
    model, size, completed = h.design, h.design.size, history.completed
    kept, slots = model.record.kept, model.slots

    def some_slot(condition):
        return Cat(condition(slot) for slot in slots).any()

    situations = {
        "of more than was completed": kept.total > completed.total,
        "past a weak record that read badly": some_slot(
            lambda slot: (slot.body == Cells.WEAK) & (slot.record.sequence == kept.sequence + 1)
        ),
        "of a record with a torn seal": some_slot(
            lambda slot: (slot.seal == Cells.WEAK) & (slot.record == kept)
        ),
        "beside a half-erased sector that holds old records": some_slot(
            lambda slot: (slot.claim == Cells.JUNK) & (slot.body == Cells.WEAK)
        ),
        "just after the ring has wrapped": kept.sequence == size.slots,
        "in a sector that starts with a torn slot": history.torn_starts > 0,
    }
    return {name: model.recovers & model.record.found & now for name, now in situations.items()}


def prove(size, folder, **options):
    h = Harness(JournalModel(size))
    history = History(h)
    h.m.d.comb += [Assume(fact) for fact in assumptions(h, history).values()]
    h.m.d.comb += [Assert(fact) for fact in promises(h, history).values()]
    invariants = _Invariants(h, history)
    invariants.of_the_flash()
    invariants.of_a_boot()
    invariants.of_the_writes()
    return h.solve("prove", INDUCTION_CYCLES, folder, **options)


class _Invariants:
    """What induction needs. A place is a sequence number, counted from the spare's previous lap."""

    def __init__(self, h, history):
        self.h, self.m, self.model, self.history = h, h.m, h.design, history
        size = self.size = h.design.size
        self.per_sector, self.completed = size.slots_per_sector, history.completed
        sector = self.completed.sequence[size.in_sector_bits :] - (size.sectors - 1)
        self.origin = self.named(sector << size.in_sector_bits)
        self.last = self.place_of(self.completed.sequence)
        self.position = self.place_of(history.position)
        self.furthest = size.slots - 2 + Mux(self.completed.spare_erased, self.per_sector, 0)
        self.slots = [(slot, self.place_of_slot(i)) for i, slot in enumerate(self.model.slots)]
        record = self.model.record
        self.kept = self.place_of(Mux(record.found, record.kept.sequence, -1))
        torn = (h["keeper.last_used"] - self.origin - self.kept)[: size.in_sector_bits + 1]
        self.last_used = self.kept + torn

    def named(self, value):
        signal = Signal(self.size.sequence_bits)
        self.m.d.comb += signal.eq(value)
        return signal

    def place_of(self, sequence):
        return self.named(sequence - self.origin)

    def place_of_slot(self, index):
        place = (index - self.origin)[: self.size.slot_bits]
        return Cat(place, (place < self.per_sector) & self.history.spare_is_clean)

    def slot_at(self, place):
        slot = Signal(self.size.slot)
        slots = Array(slot.as_value() for slot in self.model.slots)
        self.m.d.comb += slot.eq(slots[(place + self.origin)[: self.size.slot_bits]])
        return slot

    def sector_of(self, place):
        return place[self.size.in_sector_bits :]

    def holds(self, *facts, when=1):
        with self.m.If(when):
            self.m.d.comb += Assert(Cat(fact.bool() for fact in facts).all(), src_loc_at=1)

    def of_the_flash(self):
        holds, history, size, completed = self.holds, self.history, self.size, self.completed
        used, clean = history.sectors_used, history.spare_is_clean
        oldest = size.sectors - used
        holds(used <= size.sectors, history.torn_starts <= used, self.last <= self.furthest)
        holds(clean, when=completed.spare_erased)
        sector = self.sector_of(completed.sequence)
        holds((sector + 1)[: len(sector)] == used, when=used < size.sectors)
        holds(
            completed.sequence.all(), completed.spare_erased, completed.total == 0, when=used == 0
        )
        slot = self.slot_at(self.last)
        holds(slot.body == Cells.FIRM, slot.record == completed, when=used > 0)
        anchor = self.slot_at((size.sectors - 1 - history.torn_starts) * self.per_sector)
        holds(anchor.body == Cells.FIRM, when=history.torn_starts < used)
        for first in range(0, size.slots, self.per_sector):
            slots = self.model.slots[first : first + self.per_sector]
            age = self.sector_of(self.slots[first][1])
            in_use = (age > 0) & (age >= oldest) & (age < size.sectors)
            holds(Cat(slot.body == Cells.FIRM for slot in slots).any(), when=in_use)
        for slot, place in self.slots:
            readable, record = may_read_well(slot.body), slot.record
            holds(self.place_of(record.sequence) == place, when=readable)
            holds(self.sector_of(place) >= oldest, when=readable)
            with self.m.If((place >= self.per_sector) | (slot.body == Cells.FIRM)):
                holds(slot.claim == Cells.FIRM, when=slot.body != Cells.ERASED)
            holds(slot.claim == Cells.ERASED, when=place > self.furthest)
            holds(slot.seal == Cells.ERASED, when=place > self.last)
            with self.m.If(readable & (place > self.last)):
                holds(record.total >= completed.total)
                self._tells_of_the_spare(record.spare_erased, place)

    def _tells_of_the_spare(self, says_erased, place):
        with self.m.If(place < self.size.slots):
            self.holds(self.history.spare_is_clean, when=says_erased)
            self.holds(says_erased, when=self.completed.spare_erased)
        with self.m.Else():
            self.holds(~says_erased)

    def of_a_boot(self):
        h, m, holds, history, size = self.h, self.m, self.holds, self.history, self.size
        record, keeper, during = self.model.record, self.model.keeper, history.during
        walked, kept = h["keeper.walked"], self.kept
        holds(during("boot", "identify", *SCANNING, *REPLAYING, *WALKING, *RUNNING))
        holds(~keeper.ready, ~keeper.flash.erasing, when=~during(*RUNNING))
        holds(~record.found, history.position == 0, when=during("identify"))
        holds(~walked, when=during("identify", *SCANNING, *WALKING))
        with m.If(during(*SCANNING, *REPLAYING, *WALKING) & record.found):
            slot = self.slot_at(kept)
            holds(may_read_well(slot.body), slot.record == record.kept)
            holds(keeper.kept_flags.spare_erased == record.kept.spare_erased)
            holds(kept <= self.last, when=h["keeper.kept_sealed"])

        # The scan finds some record. With none it starts from -1, which will do in the first lap.
        can_start = record.found | (history.torn_starts == history.sectors_used)
        anchor = self.sector_of(self.completed.sequence) - history.torn_starts
        anchor_scanned_at = ~anchor[: size.slot_bits - size.in_sector_bits] * self.per_sector
        holds(history.position < size.slots + during("next_sector"), when=during(*SCANNING))
        holds(can_start, when=during(*SCANNING) & (history.position > anchor_scanned_at))
        holds(can_start, when=during(*REPLAYING, *WALKING))
        with m.If(during("replay")):
            done = record.replayed_bits
            unplayed = (size.sequence_bits - done).as_unsigned()
            played = self.named(kept + self.origin) >> unplayed
            holds(done <= size.sequence_bits)
            holds((history.position ^ played) & ((Const(1) << done) - 1) == 0)

        # The walk passes no firm record, and no used slot after the last completed one.
        end = (self.sector_of(kept) + 2) * self.per_sector - 1
        visited = Mux(walked, end, self.position - during("walk", "walked"))
        with m.If(during(*WALKING)):
            holds(self.position <= end)
            holds(h["keeper.in_spare"] == (self.sector_of(self.position) != self.sector_of(kept)))
        with m.If(during(*WALKING) | (during(*REPLAYING) & walked)):
            holds(self.last_used <= visited)
            holds(self.last_used <= self.furthest, when=kept >= self.last)
            for slot, place in self.slots:
                holds(slot.body != Cells.FIRM, when=(place > kept) & (place <= visited))
                passed = (kept >= self.last) & (place > self.last_used) & (place <= visited)
                holds(slot.body == Cells.ERASED, when=passed)

    def of_the_writes(self):
        m, holds, model, history = self.m, self.holds, self.model, self.history
        during, position, flash = history.during, self.position, model.keeper.flash
        says_erased = model.record.flags.spare_erased
        with m.If(during(*RUNNING)):
            head = Mux(during("skip_torn"), self.last_used, position)
            holds(self.last <= position, position <= head, head <= self.furthest)
            holds(position >= self.kept, when=during("skip_torn"))
            holds(model.total >= self.completed.total)
            self._tells_of_the_spare(says_erased, position)
            for slot, place in self.slots:
                holds(slot.body == Cells.ERASED, when=place > head)
        with m.If(flash.erasing):
            holds(~history.spare_is_clean, ~during("erase"))
            holds(model.erased_sector == self.sector_of(self.origin[: self.size.slot_bits]))
        slot = self.slot_at(position)
        holds(position > self.last, when=during(*WRITING))
        holds(slot.body == Cells.ERASED, when=during("claim", "freeze", "body"))
        holds(slot.claim == Cells.FIRM, when=during("freeze", "body"))
        with m.If(during("verify", "verified", "seal")):
            holds(slot.body != Cells.WEAK, slot.record.total <= model.total)
            holds(says_erased, when=slot.record.spare_erased)
        holds(slot.body == Cells.FIRM, model.record.read == slot.record, when=during("seal"))
        holds(position == self.last, when=during("sealed", "erase"))
        holds(~says_erased, when=during("erase"))
