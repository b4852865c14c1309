"""What is proved. Each property states its contract, then the invariants that induction needs.

A boot is too long for a solver to trace. So covers and counterexamples start from the state that a
boot leaves, or for the flash from the reset of its port alone.
"""

from amaranth.asserts import AnyConst
from amaranth.hdl import Assert, Assume, Cat, Const, Cover, Mux, Signal

from revmeter.formats import journal
from revmeter.formats.frames import FRACTION_BITS
from revmeter.formats.journal import Word
from revmeter.rtl.counting.counter import CounterState
from revmeter.rtl.journal.flash_port import PortState

SETTINGS = Word.FRACTION, Word.INTERVAL_KM, Word.MARK_EDGES, Word.MARK_WEIGHTED, Word.MARK_RUN_MS
TOTALS = [word for word in Word if word not in SETTINGS]
FULL_SCALE = 2**journal.WORD_BITS - 1
PROGRAM, ERASE, WRITE_ENABLE, RESUME = 0x02, 0x20, 0x06, 0x7A
# Nothing, read, status, id, suspend, wake.
HARMLESS = 0x00, 0x03, 0x05, 0x4B, 0x75, 0xAB
UNIT = 2000
SATURATED_BIT = journal.RecordFlag.SATURATED.bit_length() - 1


def _stored(h, word):
    """A word as it stands in the counter's RAM."""
    h.m.d.comb += h.probe.addr.eq(word)
    return h.probe.data


def _counter_is_sound(h, word, stored):
    """Ties the counter's registers to its RAM while it works on `word`, which is a total."""
    m, state = h.m, h["counter.state"]
    restored, streaming, amount = (h[f"counter.{n}"] for n in ("restored", "streaming", "amount"))
    m.d.comb += Assert(state <= max(CounterState))
    with m.If(restored):
        m.d.comb += Assert(state != CounterState.RESTORE)
    with m.Else():
        m.d.comb += Assert(state.matches(CounterState.RESTORE, CounterState.WRITE) & ~streaming)
    with m.If(state.matches(CounterState.CLAMP, CounterState.WRITE)):
        m.d.comb += Assert(~streaming)
    with m.If(state == CounterState.SAVE):
        m.d.comb += Assert(streaming)
    busy = state.matches(
        CounterState.READ, CounterState.ADD, CounterState.CLAMP, CounterState.WRITE
    )
    is_total = (word != Word.FRACTION) | h["counter.upper"]
    adding = restored & ~streaming & busy & (h["counter.word"] == word) & is_total
    with m.If(adding & (state == CounterState.WRITE)):
        total = stored + amount
        m.d.comb += Assert(h["counter.value"] == Mux(total > FULL_SCALE, FULL_SCALE, total))
    return Mux(adding, amount, 0)


def _any_total(h, *others):
    word = Signal(range(len(Word)))
    h.m.d.comb += [word.eq(AnyConst(len(word))), Assume(word.matches(*TOTALS, *others))]
    return word


def totals_never_decrease(h):
    """From the moment they are restored, whatever happens on any pin. Powered time is one."""
    word = _any_total(h, Word.FRACTION)
    stored = _stored(h, word)
    total = Mux(word == Word.FRACTION, stored[FRACTION_BITS:], stored)
    with h.m.If(h.past(h["counter.restored"])):
        h.m.d.comb += [
            Assert(h["counter.restored"]),
            Assert(total >= h.past(total)),
            Cover(total > h.past(total)),
            Cover((stored == FULL_SCALE) & h.past(h["counter.saturated"], 2)),
        ]
    _counter_is_sound(h, word, stored)


def one_count_per_edge(h):
    """Each edge of the input earns the profile's pulses. Each time that the set-up's pulses are
    spent of that, the edge total and the edges on their way to it rise by one.

    The only exception is an overflow, which raises the sticky flag.
    """
    m, stored = h.m, _stored(h, Word.EDGES)
    level, restored = h["engine_input.filter.steady__level"], h["counter.restored"]
    accepted = h.past(h["engine_input.filter.steady__primed"]) & (level != h.past(level))
    arriving, credit, paid, lost = (
        h[f"engine_input.{name}"]
        for name in ("arriving", "scaler.credit", "scaler.edge", "scaler.overflow")
    )
    earned = Mux(h.past(arriving) & ~lost, UNIT, 0)
    spent = Mux(paid, h.past(h["engine_input.milli_pulses"]), 0)
    with m.If(h.past(Const(1))):
        m.d.comb += Assert(credit == h.past(credit).as_signed() + earned - spent)
        m.d.comb += Assert(paid == h.past(restored & (credit >= 0)))
        with m.If(~h["engine_input.uses_bus"]):
            m.d.comb += Assert(arriving == h.past(accepted))
    in_counter = _counter_is_sound(h, Word.EDGES, stored)
    in_batch = Mux(h.in_state("bookkeeper", "edges"), h["bookkeeper.batch"], 0)
    on_the_way = Signal(26)
    m.d.comb += on_the_way.eq(h["bookkeeper.edges.waiting"] + in_batch + in_counter)
    # Until the restore ends, the edges wait and the stored word is not yet a total.
    booked = Mux(h.past(restored), stored - h.past(stored), 0)
    flagged = lost | h["bookkeeper.edges.overflow"] | h.past(h["counter.saturated"], 2)
    with m.If(flagged):
        m.d.comb += Assert(h["saturated"] | h["journal.keeper.flags"][SATURATED_BIT])
    with m.Elif(h.past(Const(1))):
        m.d.comb += Assert(booked + on_the_way == h.past(on_the_way) + h.past(paid))
        m.d.comb += [Cover(booked == 3), Cover(h.past(paid) & (on_the_way == 2))]
    _bands_are_bands(h)


def _bands_are_bands(h):
    h.m.d.comb += [
        Assert(h["bookkeeper.band"] >= Word.UNBANDED),
        Assert(h["coefficient.sensor__reading"][12:16] >= Word.UNBANDED),
    ]


def uart_cannot_touch_totals(h):
    """With both inputs still, no count changes at all, whatever set-up the UART brings."""
    m, word = h.m, _any_total(h)
    stored = _stored(h, word)
    m.d.comb += Assume(~h.design.tach & h.design.can_rx)
    with m.If(h.past(h["counter.restored"])):
        m.d.comb += Assert(stored == h.past(stored))
    writing = (h["counter.state"] == CounterState.WRITE) & h["counter.restored"]
    m.d.comb += Cover(
        h.past(writing & (h["counter.word"] == Word.INTERVAL_KM) & (h["counter.value"] == 7))
    )

    m.d.comb += Assert(_counter_is_sound(h, word, stored) == 0)
    backlogs = (f"bookkeeper.{name}.waiting" for name in ("edges", "run_ms", "starts", "glitches"))
    levels = (f"engine_input.filter.{stage}steady__level" for stage in ("", "width."))
    still = "bus.speed.value__fresh", "engine_input.tachometer.steps_left", "bookkeeper.batch"
    for path in (*levels, *still, *backlogs):
        m.d.comb += Assert(h[path] == 0)
    m.d.comb += [
        Assert(h.in_state("bus.receiver", "idle")),
        Assert(h["engine_input.pulser.turned"] < 0),
        Assert(h["engine_input.scaler.credit"] < 0),
    ]
    # Multiplying no edges only shifts the carried fraction down into place.
    product = Cat(h["bookkeeper.weigher.low"], h["bookkeeper.weigher.high"])
    steps_left = h["bookkeeper.weigher.steps_left"]
    m.d.comb += Assert(steps_left <= len(h["bookkeeper.batch"]))
    m.d.comb += Assert(product == (product >> steps_left)[:16] << steps_left)
    with m.If(h.in_state("bookkeeper", "weighted")):
        m.d.comb += Assert(steps_left == 0)


def flash_writes_are_safe(h, port="journal.port.", spi=None, latency=3):
    """Decoded from the pins as the part would: no unknown command, no write outside the journal,
    and none that starts later than `latency` cycles after the supply went bad."""
    m = h.m
    if spi:
        cs_n, sck, mosi = spi.cs_n, spi.sck, spi.mosi
    else:
        cs_n, sck, mosi = h.design.flash_cs_n, h.design.flash_sck, h.design.flash_mosi
    heard, heard_bits, odd_bits = Signal(32), Signal(range(33)), Signal(3)
    with m.If(cs_n):
        m.d.sync += [heard.eq(0), heard_bits.eq(0), odd_bits.eq(0)]
    with m.Elif(sck & ~h.past(sck)):
        m.d.sync += odd_bits.eq(odd_bits + 1)
        with m.If(heard_bits < 32):
            m.d.sync += [
                heard.bit_select((31 - heard_bits)[:5], 1).eq(mosi),
                heard_bits.eq(heard_bits + 1),
            ]
    opcode, address = heard[24:], heard[:24]
    end = journal.JOURNAL_ADDRESS + journal.JOURNAL_SECTORS * journal.SECTOR_BYTES
    deselects = cs_n & h.past(~cs_n) & (heard_bits > 0)
    with m.If(deselects & (odd_bits == 0)):
        m.d.comb += Assert(opcode.matches(PROGRAM, ERASE, WRITE_ENABLE, RESUME, *HARMLESS))
        with m.If(~opcode.matches(*HARMLESS)):
            m.d.comb += Assert(h.past(h.design.supply_ok, latency))
        with m.If(opcode.matches(PROGRAM, ERASE) & (heard_bits == 32)):
            m.d.comb += Assert((address >= journal.JOURNAL_ADDRESS) & (address < end))
            m.d.comb += [Cover(opcode == PROGRAM), Cover(opcode == ERASE)]
    m.d.comb += Cover(deselects & (odd_bits != 0) & (opcode == ERASE) & (heard_bits == 32))

    state, header, sent = (h[port + name] for name in ("state", "header", "sent"))
    m.d.comb += [Assert(state <= max(PortState)), Assert(cs_n == (state == PortState.IDLE))]
    with m.If(sck):
        m.d.comb += Assert(state.matches(PortState.SET_UP, PortState.FINISH) & ~h.past(sck))
    with m.If(~cs_n):
        m.d.comb += [Assert(heard_bits <= 32), Assert((odd_bits + sck)[:3] == sent[:3])]
        with m.If(heard_bits < 32):
            m.d.comb += Assert((heard_bits + sck == sent) & ((heard << heard_bits)[:32] == 0))
        with m.If((heard_bits < 32) & (state == PortState.RISE)):
            m.d.comb += Assert(mosi == header[-1])
        # What has been heard and what is still to come make up one sound header.
        unheard = Mux(sck, Cat(header[1:], mosi), header)
        whole = heard | Mux(heard_bits < 32, unheard >> heard_bits, 0)
        m.d.comb += [
            Assert(whole[24:].matches(PROGRAM, ERASE, WRITE_ENABLE, RESUME, *HARMLESS)),
            Assert(whole[20:24] == Const(journal.JOURNAL_ADDRESS >> 20)),
        ]
