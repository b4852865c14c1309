"""Traces of the journal's model from an erased flash. They are too long for a solver to find.

They reach the covers within the assumptions, show the loss when one is dropped, and break a promise
with each planted bug.
"""

from typing import NamedTuple

from amaranth.hdl import Cat, Signal
from amaranth.sim import Simulator

from revmeter.rtl.journal.flash_port import Command
from tests.formal import recovery
from tests.formal.journal_model import JournalModel
from tests.formal.prover import Harness

_PATIENCE_CYCLES = 300


class Events(NamedTuple):
    """By name."""

    broken_assumptions: set[str]
    broken_promises: set[str]
    missed_covers: set[str]


def events_of(story, size):
    h = Harness(JournalModel(size))
    history = recovery.History(h)
    assumptions, promises = recovery.assumptions(h, history), recovery.promises(h, history)
    covers = recovery.covers(h, history)
    events = {name: ~fact for name, fact in (assumptions | promises).items()} | covers
    happening, seen = Signal(len(events)), set()
    h.m.d.comb += happening.eq(Cat(events.values()))

    async def tell(context):
        await story(Life(h.design, context))

    async def watch(context):
        async for _, _, now in context.tick().sample(happening):
            seen.update(name for bit, name in enumerate(events) if now >> bit & 1)

    simulator = Simulator(h.m)
    simulator.add_clock(1e-6)
    simulator.add_testbench(tell)
    simulator.add_process(watch)
    simulator.run()
    return Events(seen & {*assumptions}, seen & {*promises}, {*covers} - seen)


class Life:
    """The device writes without pause, each record with one more than the last, until struck."""

    def __init__(self, model, context):
        self._model, self._context = model, context
        self._set(finishes=1, replays=1, frozen=1, changed=1, warning=1, erase_ends=1)

    def _set(self, **inputs):
        for name, value in inputs.items():
            self._context.set(getattr(self._model, name), value)

    async def _until(self, condition):
        for _ in range(_PATIENCE_CYCLES):
            if self._context.get(condition):
                return
            await self._context.tick()
        raise AssertionError("the story does not go on")

    async def _until_asked(self, command):
        flash = self._model.keeper.flash
        await self._until(flash.request & (flash.wanted == command))

    async def _count_one(self):
        await self._until_asked(Command.CLAIM)
        self._set(counts_to=self._context.get(self._model.total) + 1)

    def erases_end(self, they_do):
        self._set(erase_ends=they_do)

    def weak_cells_read(self, **as_written):
        self._context.set(self._model.luck, as_written)

    async def complete(self, records):
        for _ in range(records):
            await self._count_one()
            await self._until_asked(Command.SEAL)
            await self._context.tick()

    async def strike(self, command, *, by="cut", tears=True):
        if command != Command.ERASE:
            await self._count_one()
        await self._until_asked(command)
        self._set(**{by: 1}, tears=tears)
        await self._context.tick()
        self._set(**{by: 0}, counts_to=0)

    async def recover(self, **weak_cells_read):
        self.weak_cells_read(**weak_cells_read)
        await self._until(self._model.recovers)
        await self._context.tick().repeat(2)

    async def restart(self, **weak_cells_read):
        await self.strike(Command.CLAIM, tears=False)
        await self.recover(**weak_cells_read)


async def a_weak_record_comes_and_goes(life):
    await life.complete(2)
    await life.strike(Command.BODY)
    await life.recover(body=1)
    await life.restart(body=0)
    await life.strike(Command.SEAL)
    await life.recover()


async def a_torn_claim_hides_a_sector(life):
    await life.complete(4)
    await life.strike(Command.CLAIM, by="sags")
    await life.complete(2)
    await life.restart(claim=0)


async def an_erase_is_torn_as_the_ring_wraps(life):
    await life.complete(17)
    await life.strike(Command.ERASE)
    await life.recover()
    await life.complete(3)
    life.weak_cells_read(body=1)
    await life.complete(1)
    await life.restart(body=0)


async def a_full_sector_is_erased_twice(life):
    """A weak record vouches for the first erase after a cut has torn the second."""
    life.erases_end(False)
    await life.complete(3)
    life.erases_end(True)
    await life.strike(Command.BODY)
    await life.recover(body=0)
    await life.strike(Command.ERASE)
    await life.recover(body=1)
    await life.complete(1)
    await life.restart(body=0)


async def every_sector_is_hidden(life):
    await life.complete(4)
    for _ in range(3):
        await life.strike(Command.CLAIM, by="sags", tears=False)
        await life.complete(3)
    await life.restart()
