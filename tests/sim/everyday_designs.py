"""What designers commonly write, and the corners in which a translation can go wrong."""

from operator import add, and_, eq, floordiv, ge, gt, le, lt, mod, mul, ne, or_, sub, xor

from amaranth.hdl import Cat, Const, Module, Mux, Signal, signed
from amaranth.lib import data, wiring
from amaranth.lib.fifo import SyncFIFO, SyncFIFOBuffered
from amaranth.lib.memory import Memory
from amaranth.lib.wiring import In, Out

from tests.sim.random_designs import INPUT_WIDTHS

_BINARY = add, sub, mul, floordiv, mod, and_, or_, xor, eq, ne, lt, le, gt, ge


class Shown(wiring.Component):
    """Its outputs are the values that `build(m, *inputs)` gives, a word at a time."""

    def __init__(self, build):
        self.inputs = {f"in_{n}": width for n, width in enumerate(INPUT_WIDTHS)}
        self._m, pins = Module(), [Signal(width) for width in INPUT_WIDTHS]
        values = [Cat(value) for value in build(self._m, *pins)]
        words = [value[at : at + 64] for value in values for at in range(0, len(value), 64)]
        self.outputs = {f"out_{n}": len(word) for n, word in enumerate(words)}
        super().__init__(
            {name: In(width) for name, width in self.inputs.items()}
            | {name: Out(width) for name, width in self.outputs.items()}
        )
        self._m.d.comb += [p.eq(getattr(self, n)) for p, n in zip(pins, self.inputs, strict=True)]
        self._m.d.comb += [getattr(self, n).eq(w) for n, w in zip(self.outputs, words, strict=True)]

    def elaborate(self, platform):
        return self._m


def _held(m, value):
    m.d.sync += (register := Signal(value.shape())).eq(value)
    return register


def division(m, on, _, tiny, small, medium, large):
    lowest = _held(m, Mux(on, Const(-(2**63), signed(64)), large))
    numbers = tiny, tiny.as_signed(), medium, medium.as_signed(), large.as_signed(), lowest
    return [_held(m, way(a, b)) for way in (floordiv, mod) for a in numbers for b in numbers]


def wide_values(m, on, other, tiny, small, medium, large):
    full, wide = Signal(64, init=2**64 - 3), Signal(100, init=2**100 - 9)
    wider = Signal(signed(200), init=-(3**99))
    m.d.sync += [full.eq(full + 1), wider.eq(wider * 3 + wide)]
    with m.If(on):
        m.d.sync += wide.eq(Cat(large, wide))
    with m.Elif(other):
        m.d.sync += wide[50:90].eq(large)
    with m.Switch(Cat(tiny, Const(5, 70))), m.Case(21, 23):
        m.d.sync += wider.word_select(tiny, 70).eq(-1)
    pairs = (wider, wide), (wide, small), (wider, tiny.as_signed()), (wide, wide ^ on), (full, full)
    values = [way(a, b) for way in _BINARY for a, b in pairs]
    for x in wide, wider:
        values += [x, ~x, -x, x.any(), x.all(), x.xor(), abs(x), x << small, x >> medium[:8]]
        values += [x.bit_select(medium[:8], 70), x.word_select(small, 9), x >> Cat(small, wide)]
        values += [Mux(on, x, large), x.matches("-" * (len(x) - 1) + "1"), x[-1].replicate(130)]
    return [_held(m, value) for value in values]


def far_offsets(m, on, _, tiny, small, medium, large):
    """Times the stride, such an offset does not fit a word."""
    offset = _held(m, Cat(tiny, Const(0, 60), small[:2]))
    return [whole.word_select(offset, 4) for whole in (large, _held(m, large.as_signed()))]


class _Pair(data.Struct):
    low: 4 = 9
    high: 4 = 5


def read_port_with_defaults(m, on, other, tiny, small, medium, large):
    m.submodules.memory = memory = Memory(shape=_Pair, depth=4, init=[{"low": 1}])
    read, cycle = memory.read_port(), Signal(4)
    m.d.sync += cycle.eq(cycle + 1)
    m.d.comb += [read.addr.eq(tiny), read.en.eq(cycle[-1])]
    return [read.data]


def memories(m, on, other, tiny, small, medium, large):
    """Two write ports, each kind of read port, and one memory written from another."""
    m.submodules.first = first = Memory(shape=80, depth=4, init=[7, 2**79])
    m.submodules.second = second = Memory(shape=80, depth=4, init=[])
    one, two, copy = first.write_port(granularity=16), first.write_port(), second.write_port()
    reads = [first.read_port(transparent_for=passed) for passed in ([], [one], [one, two])]
    reads += [first.read_port(domain="comb"), second.read_port(domain="comb")]
    m.d.comb += [read.addr.eq(medium) for read in reads]
    m.d.comb += [one.addr.eq(tiny), one.data.eq(large * large), one.en.eq(small)]
    m.d.comb += [two.addr.eq(~tiny), two.data.eq(reads[3].data + 1), two.en.eq(on)]
    m.d.comb += [copy.addr.eq(tiny), copy.data.eq(reads[3].data), copy.en.eq(other)]
    return [read.data for read in reads]


def fifos(m, on, other, tiny, small, medium, large):
    shown = []
    for kind in SyncFIFO, SyncFIFOBuffered:
        m.submodules += (fifo := kind(width=13, depth=5))
        m.d.comb += [fifo.w_data.eq(medium), fifo.w_en.eq(on), fifo.r_en.eq(other)]
        shown += [fifo.r_data, fifo.r_rdy, fifo.w_rdy, fifo.level]
    return shown


def prescaler(m, on, other, tiny, small, medium, large):
    """Most cycles move only `count`, which is seen through several tests."""
    count, laps, late = Signal(8), Signal(8), Signal()
    m.d.sync += [count.eq(count + 1), late.eq(count > small)]
    with m.If(count == Mux(on, 70, 45)):
        m.d.sync += [count.eq(tiny), laps.eq(laps + 1)]
    with m.If(other & (count == 33)):
        m.d.sync += laps.eq(laps + 5)
    return [laps, late]
