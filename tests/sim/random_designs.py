"""Designs drawn at random from all that the translation knows, and most of it at rest at a time."""

import random
from operator import add, and_, eq, ge, gt, le, lt, mul, ne, or_, sub, xor

from amaranth.hdl import Array, Cat, Const, Module, Mux, Shape, Signal
from amaranth.lib import wiring
from amaranth.lib.memory import Memory
from amaranth.lib.wiring import In, Out

INPUT_WIDTHS = 1, 1, 2, 5, 13, 40
_WIDTHS = 1, 1, 1, 2, 3, 4, 8, 9, 17, 30
_MODULES, _SIGNALS_EACH = 5, 4
_BINARY = add, sub, mul, and_, or_, xor, eq, ne, lt, le, gt, ge


class RandomDesign(wiring.Component):
    """Half of its signals are outputs; a signal that is one cannot be optimised away."""

    def __init__(self, seed):
        self._random = random.Random(seed)
        self._shapes = [
            Shape(self._random.choice(_WIDTHS), signed=self._random.random() < 0.3)
            for _ in range(2 * _MODULES * _SIGNALS_EACH)
        ]
        self.inputs = {f"in_{n}": width for n, width in enumerate(INPUT_WIDTHS)}
        self.outputs = {f"out_{n}": shape.width for n, shape in enumerate(self._shapes[::2])}
        super().__init__(
            {name: In(width) for name, width in self.inputs.items()}
            | {name: Out(width) for name, width in self.outputs.items()}
        )

    def elaborate(self, platform):
        top, draw = Module(), self._random
        signals = [
            Signal(shape, init=Const(draw.getrandbits(shape.width), shape).value)
            for shape in self._shapes
        ]
        groups = [signals[at : at + _SIGNALS_EACH] for at in range(0, len(signals), _SIGNALS_EACH)]
        top.submodules.memory = memory = Memory(shape=12, depth=8, init=[5, 4000, 77])
        write, read = memory.write_port(granularity=4), memory.read_port()
        self._known = [getattr(self, name) for name in self.inputs]
        self._known += [read.data, *(signal for group in groups[:_MODULES] for signal in group)]
        for registers, wires in zip(groups[:_MODULES], groups[_MODULES:], strict=True):
            m = Module()
            top.submodules += m
            self._statements(m, "comb", wires, depth=2)
            self._known += wires
            self._statements(m, "sync", registers, depth=3)
        for port in write.addr, write.data, write.en, read.addr, read.en:
            top.d.comb += port.eq(self._value(1))
        for name, signal in zip(self.outputs, signals[::2], strict=True):
            top.d.comb += getattr(self, name).eq(signal)
        return top

    def _statements(self, m, domain, targets, depth):
        draw = self._random
        for _ in range(draw.randint(2, 3) + depth // 2):
            kind = draw.randrange(4) if depth else 0
            if kind < 2:
                m.d[domain] += self._target(targets).eq(self._value(2))
            elif kind == 2:
                with m.If(self._value(1).as_unsigned()):
                    self._statements(m, domain, targets, depth - 1)
                with m.Elif(self._value(1)[0]) if draw.random() < 0.5 else m.Else():
                    self._statements(m, domain, targets, depth - 1)
            else:
                self._switch(m, domain, targets, depth - 1)

    def _switch(self, m, domain, targets, depth):
        draw = self._random
        with m.Switch(self._bits(3)):
            for _ in range(3):
                patterns = draw.choices([*range(8), "1-0", "--1"], k=draw.choice([0, 1, 1, 1, 2]))
                with m.Case(*patterns):
                    self._statements(m, domain, targets, 0)
            if draw.random() < 0.5:
                with m.Default():
                    self._statements(m, domain, targets, depth)

    def _target(self, targets):
        draw = self._random
        first, second = draw.sample(targets, 2)
        start = draw.randrange(len(first))
        parts = [first[start:], first[: start + 1], Cat(first, second)]
        return draw.choice([first] * 4 + parts + [first.bit_select(self._bits(2), 1)])

    def _bits(self, width):
        return Cat(self._random.choice(self._known), Const(0, width))[:width]

    def _value(self, depth):
        """At most 30 bits, so that a product fits a word."""
        draw = self._random
        if depth == 0:
            value = draw.choice([*self._known, Const(draw.randint(-9, 99))])
        else:
            a, b, c = (self._value(draw.randrange(depth)) for _ in range(3))
            # Past the end of an expression, Amaranth's simulator reads bits that are not there.
            whole = draw.choice(self._known)
            wide = Cat(a, self.in_5, b, self.in_5, c)
            value = draw.choice(
                [
                    *(combine(a, b) for combine in _BINARY),
                    *(~a, -a, a.any(), a.all(), a.xor(), a.bool(), a.as_signed(), a[-1], abs(a)),
                    *(a << self._bits(3), a >> self._bits(7), Mux(a, b, c), Cat(a[1:], b, a[0])),
                    *(a[0].replicate(5), a.matches(0), Array([a, b, c, a])[self._bits(2)]),
                    whole.bit_select(self._bits(3), 4),
                    whole.word_select(self._bits(2), 3),
                    wide.word_select(self._bits(5), 7),
                    wide.as_signed().bit_select(self._bits(6), 9),
                ]
            )
        return value[:30] if len(value) > 30 else value


class RandomMachines(wiring.Component):
    """Narrow registers, each in a module of its own, that wait on each other's states."""

    def __init__(self, seed):
        self._random = random.Random(seed)
        self.inputs = {f"in_{n}": width for n, width in enumerate(INPUT_WIDTHS)}
        self.outputs = {f"out_{n}": self._random.choice([1, 1, 2, 3]) for n in range(60)}
        super().__init__(
            {name: In(width) for name, width in self.inputs.items()}
            | {name: Out(width) for name, width in self.outputs.items()}
        )

    def elaborate(self, platform):
        top, draw = Module(), self._random
        self._known = [self.in_0, self.in_1, self.in_2, self.in_3]
        for name in self.outputs:
            m, register, wire = Module(), getattr(self, name), Signal()
            top.submodules += m
            with m.If(self._test(1)):
                m.d.comb += wire.eq(self._test(1))
            self._known += [register, wire]
            if draw.random() < 0.5:
                m.d.sync += register.eq(self._test(2))
            for branch in m.If, m.Elif:
                with branch(self._test(draw.randrange(3))):
                    m.d.sync += register.eq(Mux(self._test(0), *draw.sample(self._known, 2)))
        return top

    def _test(self, depth):
        draw = self._random
        if depth:
            a, b = self._test(depth - 1), self._test(depth - 1)
            return draw.choice([a & b, a & b, a | b, a & ~b, Cat(a, b).any()])
        value = draw.choice(self._known[: draw.randint(4, len(self._known))])
        state = draw.getrandbits(len(value))
        return draw.choice([value == state, value != state, value.matches(state, 1), value[0]])
