"""The totals: saturating 48-bit words in block RAM, which no request can lower."""

from enum import IntEnum

from amaranth.hdl import Cat, Module, Mux, Signal
from amaranth.lib import data, stream, wiring
from amaranth.lib.memory import Memory
from amaranth.lib.wiring import In, Out

from revmeter.formats.frames import FRACTION_BITS
from revmeter.formats.journal import INTERVAL_BITS, WORD_BITS, Word

from ..core.idioms import lookup
from ..speed.engine import SETUP

REQUEST = data.StructLayout({"word": range(len(Word)), "upper": 1, "amount": WORD_BITS})
"""An update of one word. Two words hold a second field in their upper bits: powered time above the
fraction, and the set-up above the interval. `upper` selects that field, and the amount must then be
shifted to its place.
"""
_LANE_BITS = 4

_ALWAYS_ZERO = 31
# A request stores its source word plus the amount. A total is its own source, so it only grows.
SOURCES = {word: int(word) for word in Word} | {
    Word.FRACTION: _ALWAYS_ZERO,
    Word.INTERVAL_KM: _ALWAYS_ZERO,
    Word.MARK_EDGES: Word.EDGES,
    Word.MARK_WEIGHTED: Word.WEIGHTED,
    Word.MARK_RUN_MS: Word.RUN_MS,
}


def _lanes_below(bit: int) -> int:
    return (1 << bit // _LANE_BITS) - 1


class CounterState(IntEnum):
    RESTORE = 0  # Shift in one word from the journal.
    IDLE = 1  # Wait for a request, or for a save.
    READ = 2  # The RAM fetches the source word.
    ADD = 3  # Add the amount.
    CLAMP = 4  # Saturate.
    WRITE = 5  # Store the whole word at once, so that it cannot tear.
    SAVE = 6  # Shift out one word to the journal.


class Counter(wiring.Component):
    """The RAM of totals, behind one saturating adder. At full scale a total stays there.

    Members
    -------
    restore : In(stream(1))
        Every word, top bit first. Taken once, after power-up, before anything else.
    request : In(stream(REQUEST))
        Adds to a total, copies a total to its service mark, or sets a setting: see `SOURCES`.
    saving : In(1)
        While high, requests wait and `save` gives every word, top bit first.
    save : Out(stream(1))
    fraction : Out(FRACTION_BITS)
        The word of that name.
    setup : Out(SETUP)
    saturated : Out(1)
        Strobe: a total is at full scale and could not take an amount.
    """

    restore: In(stream.Signature(1))
    request: In(stream.Signature(REQUEST))
    saving: In(1)
    save: Out(stream.Signature(1))
    fraction: Out(FRACTION_BITS)
    setup: Out(SETUP)
    saturated: Out(1)

    def __init__(self) -> None:
        super().__init__()
        # A member, so that a proof can give it one more port.
        self.words = Memory(shape=WORD_BITS, depth=_ALWAYS_ZERO + 1, init=[])

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.submodules.words = self.words
        source_port = self.words.read_port()
        fraction_port = self.words.read_port()
        write_port = self.words.write_port(granularity=_LANE_BITS)
        state = Signal(CounterState)
        restored = Signal()
        streaming = Signal()
        word = Signal(Word)
        upper = Signal()
        amount = Signal(WORD_BITS)
        value = Signal(WORD_BITS)
        carry = Signal()
        source = lookup(m, word, SOURCES, width=len(word), name="source")
        bit = Signal(range(WORD_BITS))

        m.d.comb += [
            source_port.addr.eq(Mux(streaming | (upper & (word == Word.FRACTION)), word, source)),
            fraction_port.addr.eq(Word.FRACTION),
            self.fraction.eq(fraction_port.data),
            write_port.addr.eq(word),
            write_port.data.eq(value),
            self.save.payload.eq(value[-1]),
            self.setup.known.eq(restored),
        ]

        lanes = Signal.like(write_port.en, init=-1)
        with m.If(restored & (word == Word.FRACTION) & ~upper):
            m.d.comb += lanes.eq(_lanes_below(FRACTION_BITS))
        with m.Elif(restored & (word == Word.INTERVAL_KM)):
            below = _lanes_below(INTERVAL_BITS)
            m.d.comb += lanes.eq(Mux(upper, ~below, below))
        with m.If(write_port.en[-1] & (word == Word.INTERVAL_KM)):
            m.d.sync += self.setup.word.eq(value[INTERVAL_BITS:])

        def shift(then: CounterState) -> None:
            m.d.sync += [value.eq(Cat(self.restore.payload, value)), bit.eq(bit + 1)]
            with m.If(bit == WORD_BITS - 1):
                m.d.sync += [bit.eq(0), state.eq(then)]

        with m.Switch(state):
            with m.Case(CounterState.RESTORE):
                m.d.comb += self.restore.ready.eq(1)
                with m.If(self.restore.valid):
                    shift(then=CounterState.WRITE)

            with m.Case(CounterState.IDLE):
                m.d.comb += self.request.ready.eq(~self.saving)
                m.d.sync += [streaming.eq(self.saving), bit.eq(0)]
                with m.If(self.saving):
                    m.d.sync += [word.eq(0), amount.eq(0), state.eq(CounterState.READ)]
                with m.Elif(self.request.valid):
                    m.d.sync += [
                        word.eq(self.request.payload.word),
                        upper.eq(self.request.payload.upper),
                        amount.eq(self.request.payload.amount),
                        state.eq(CounterState.READ),
                    ]

            with m.Case(CounterState.READ):
                m.d.sync += state.eq(CounterState.ADD)

            with m.Case(CounterState.ADD):
                m.d.sync += [
                    Cat(value, carry).eq(source_port.data + amount),
                    state.eq(Mux(streaming, CounterState.SAVE, CounterState.CLAMP)),
                ]

            with m.Case(CounterState.CLAMP):
                m.d.comb += self.saturated.eq(carry)
                m.d.sync += state.eq(CounterState.WRITE)
                with m.If(carry):
                    m.d.sync += value.eq(-1)

            with m.Case(CounterState.WRITE):
                m.d.comb += write_port.en.eq(Mux(word < len(Word), lanes, 0))
                with m.If(restored | (word == max(Word))):
                    m.d.sync += [restored.eq(1), state.eq(CounterState.IDLE)]
                with m.Else():
                    m.d.sync += [word.eq(word + 1), state.eq(CounterState.RESTORE)]

            with m.Case(CounterState.SAVE):
                m.d.comb += self.save.valid.eq(1)
                with m.If(~self.saving):
                    m.d.sync += state.eq(CounterState.IDLE)
                with m.Elif(self.save.ready):
                    shift(then=CounterState.READ)
                    with m.If(bit == WORD_BITS - 1):
                        m.d.sync += word.eq(word + 1)
        return m
