"""The bookkeeper, which adds new edges, time and starts to the counter's totals."""

from collections.abc import Iterator
from contextlib import contextmanager

from amaranth.hdl import Cat, Const, Module, Signal
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from revmeter.formats.frames import FRACTION_BITS
from revmeter.formats.journal import INTERVAL_BITS, RESTING_SAVE_S, Word
from revmeter.formats.profile import MAX_INTERVAL_KM, Profile
from revmeter.formats.setup import SETUP_BITS

from ..speed.engine import ENGINE, GAP_BITS, WAITING_BITS
from ..temperature.coefficient import SENSOR, WeightTable
from .backlog import Backlog
from .batch_weigher import BatchWeigher
from .counter import REQUEST

INTERVAL = stream.Signature(range(MAX_INTERVAL_KM + 1))
NEW_SETUP = stream.Signature(SETUP_BITS)

BOOKS = wiring.Signature({"changed": Out(1), "freeze": In(1), "frozen": Out(1)})
"""The handshake by which the journal gets a consistent snapshot of the totals.

`changed`: something has happened since the last freeze. Glitches alone do not count, so that noise
on a stopped engine's wire cannot wear the flash, and powered time counts only after a minute.
`frozen`: everything up to the rise of `freeze` is booked, and nothing more will be until it falls.
"""


class Bookkeeper(wiring.Component):
    """Updates every total in one round. They are consistent, and may be saved, only between rounds.

    A round runs every 32 ms, and at once for a command, a freeze or a flood of glitches.

    Members
    -------
    engine : In(ENGINE)
    sensor : In(SENSOR)
        Edges wait for its first reading.
    mark, every_32_ms, every_s : In(1)
        Strobes.
    interval : In(INTERVAL)
    setup : In(NEW_SETUP)
    request : Out(stream(REQUEST))
    fraction : In
        From the counter.
    books : Out(BOOKS)
    overflow : Out(1)
        Strobe: edges had to wait so long that some were lost.
    """

    def __init__(self, *, profile: Profile) -> None:
        self._weights = WeightTable(profile=profile)
        self._weigher = BatchWeigher(edge_bits=WAITING_BITS, weight_bits=len(self._weights.weight))
        super().__init__(
            {
                "engine": In(ENGINE),
                "sensor": In(SENSOR),
                "mark": In(1),
                "every_32_ms": In(1),
                "every_s": In(1),
                "interval": In(INTERVAL),
                "setup": In(NEW_SETUP),
                "request": Out(stream.Signature(REQUEST)),
                "fraction": In(len(self._weigher.carried)),
                "books": Out(BOOKS),
                "overflow": Out(1),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.submodules.weights = weights = self._weights
        m.submodules.weigher = weigher = self._weigher
        m.submodules.edges = edges = Backlog(bits=WAITING_BITS)
        m.submodules.run_ms = run_ms = Backlog(bits=15, step_bits=GAP_BITS)
        m.submodules.starts = starts = Backlog(bits=3)
        m.submodules.glitches = glitches = Backlog(bits=14)
        m.submodules.powered_s = powered_s = Backlog(bits=4)
        request = self.request
        batch = Signal(WAITING_BITS)
        called = Signal()
        last_round = Signal()
        marking = Signal()
        mark_wanted = Signal()
        unsaved_s = Signal(range(RESTING_SAVE_S))

        m.d.comb += [
            edges.arriving.eq(self.engine.edge),
            run_ms.arriving.eq(self.engine.ran_ms),
            starts.arriving.eq(self.engine.started),
            glitches.arriving.eq(self.engine.glitch),
            powered_s.arriving.eq(self.every_s),
            self.overflow.eq(edges.overflow | self.engine.overflow),
            weigher.edges.eq(batch),
            weigher.weight.eq(weights.weight),
            weigher.carried.eq(self.fraction),
        ]

        with m.If(self.every_s):
            m.d.sync += unsaved_s.eq(unsaved_s + 1)

        @contextmanager
        def booking(
            state: str, word: object, amount: object, *, then: str, when: object = 1, above: int = 0
        ) -> Iterator[None]:
            """A state that makes one request; the body runs as the counter takes it."""
            with m.State(state):
                m.d.comb += [
                    request.payload.word.eq(word),
                    request.payload.upper.eq(above > 0),
                    request.payload.amount.eq(Cat(Const(0, above), amount)),
                    request.valid.eq(when),
                ]
                with m.If(request.ready):
                    m.next = then
                    yield

        can_take = self.sensor.ready & ~self.engine.behind & request.ready
        with m.FSM():
            # Take the waiting edges, and the band that they belong to.
            with m.State("take"), m.If(can_take & (called | self.books.freeze)):
                m.d.comb += edges.take.eq(1)
                m.d.sync += [
                    called.eq(0),
                    batch.eq(edges.waiting),
                    weights.band.eq(self.sensor.reading.band),
                    last_round.eq(self.books.freeze),
                    marking.eq(mark_wanted),
                    mark_wanted.eq(0),
                ]
                with m.If(self.books.freeze):
                    m.d.sync += [self.books.changed.eq(0), unsaved_s.eq(0)]
                m.next = "edges"
            with booking("edges", Word.EDGES, batch, then="band"):
                m.d.comb += weigher.start.eq(1)
            with booking("band", weights.band, batch, then="multiply"):
                pass
            with m.State("multiply"), m.If(~weigher.busy):
                m.next = "weighted"
            with booking("weighted", Word.WEIGHTED, weigher.whole, then="fraction"):
                pass
            with booking("fraction", Word.FRACTION, weigher.fraction, then="powered_s"):
                pass
            with booking(
                "powered_s", Word.FRACTION, powered_s.waiting, then="run_ms", above=FRACTION_BITS
            ):
                m.d.comb += powered_s.take.eq(1)
            with booking("run_ms", Word.RUN_MS, run_ms.waiting, then="starts"):
                m.d.comb += run_ms.take.eq(1)
            with booking("starts", Word.STARTS, starts.waiting, then="glitches"):
                m.d.comb += starts.take.eq(1)
            with booking("glitches", Word.GLITCHES, glitches.waiting, then="MARK_EDGES"):
                m.d.comb += glitches.take.eq(1)
            for word, then in (
                (Word.MARK_EDGES, "MARK_WEIGHTED"),
                (Word.MARK_WEIGHTED, "MARK_RUN_MS"),
                (Word.MARK_RUN_MS, "interval"),
            ):
                with booking(word.name, word, Const(0), then=then, when=marking):
                    pass
            interval = self.interval
            with booking(
                "interval", Word.INTERVAL_KM, interval.payload, then="setup", when=interval.valid
            ):
                m.d.comb += interval.ready.eq(1)
            with booking(
                "setup",
                Word.INTERVAL_KM,
                self.setup.payload,
                then="end",
                when=self.setup.valid,
                above=INTERVAL_BITS,
            ):
                m.d.comb += self.setup.ready.eq(1)
            with m.State("end"):
                with m.If(last_round & self.books.freeze):
                    m.d.comb += self.books.frozen.eq(1)
                with m.Else():
                    m.next = "take"

        with m.If(self.mark):
            m.d.sync += mark_wanted.eq(1)
        commanded = self.mark | self.interval.valid | self.setup.valid
        rested = self.every_s & (unsaved_s == RESTING_SAVE_S - 1)
        with m.If(self.engine.edge | commanded | rested):
            m.d.sync += self.books.changed.eq(1)
        with m.If(self.every_32_ms | commanded | glitches.waiting[-1]):
            m.d.sync += called.eq(1)
        return m
