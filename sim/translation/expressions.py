"""Combinational logic as C++: a function for each cell, of the registers in `now`."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

from amaranth.hdl import _nir as nir

from .decisions import Decisions

_WORD_BITS = 64
HELPERS = """\
#include <cstdint>
using Bits = uint64_t;
inline int64_t with_sign(Bits x, int width) { return int64_t(x << (64 - width)) >> (64 - width); }
inline Bits shifted_left(Bits x, Bits by) { return by < 64 ? x << by : 0; }
inline Bits shifted_right(Bits x, Bits by) { return by < 64 ? x >> by : 0; }
inline Bits shifted_right(int64_t x, Bits by) { return x >> (by < 64 ? by : 63); }
"""

# Operands are `a`, `b` and `c`, or `sa` and `sb` with their signs. `ones` fills a's width.
_OPERATORS = {
    ("~", 1): "{a} ^ {ones}",
    ("-", 1): "-{a} & {ones}",
    ("b", 1): "{a} != 0",
    ("r|", 1): "{a} != 0",
    ("r&", 1): "{a} == {ones}",
    ("r^", 1): "__builtin_parityll({a})",
    ("<<", 2): "shifted_left({a}, {b}) & {ones}",
    ("u>>", 2): "shifted_right({a}, {b})",
    ("s>>", 2): "shifted_right({sa}, {b}) & {ones}",
    ("m", 3): "{a} ? {b} : {c}",
    **{(sign, 2): f"({{a}} {sign} {{b}}) & {{ones}}" for sign in "+-*"},
    **{(sign, 2): f"{{a}} {sign} {{b}}" for sign in ("&", "|", "^", "==", "!=")},
    **{(f"u{sign}", 2): f"{{a}} {sign} {{b}}" for sign in ("<", "<=", ">", ">=")},
    **{(f"s{sign}", 2): f"{{sa}} {sign} {{sb}}" for sign in ("<", "<=", ">", ">=")},
}


class UntranslatableError(NotImplementedError):
    """The design uses something that has no translation."""


def ones(width: int) -> str:
    if width > _WORD_BITS:
        raise UntranslatableError(f"a value of {width} bits is wider than {_WORD_BITS}")
    return f"Bits({(1 << width) - 1:#x})"


class _Function(NamedTuple):
    body: str
    width: int


class Expressions:
    """Each is of type `Bits`, and zero above its width."""

    def __init__(self, cells: Sequence[Any], registers: Mapping[str, Any]) -> None:
        self._cells = cells
        self._held = {
            net: (f"Bits(now.{name})", bit, len(nets))
            for name, nets in registers.items()
            for bit, net in enumerate(nets)
        }
        self._functions: dict[int, _Function | None] = {}

    def functions(self) -> Iterator[str]:
        """The definitions of those that the expressions so far call."""
        for cell, function in self._functions.items():
            assert function is not None
            yield f"Bits logic_{cell}() const {{ {function.body} }}"

    def of(self, nets: Sequence[Any]) -> str:
        ones(len(nets))
        constant = sum(net.const << place for place, net in enumerate(nets) if net.is_const)
        parts = [*self._runs(nets), *[f"Bits({constant:#x})"] * bool(constant)] or ["Bits(0)"]
        return parts[0] if len(parts) == 1 else f"({' | '.join(parts)})"

    def assigning(self, target: str, width: int, assignment: Any) -> str:
        """The statement that gives a variable of this width all or some of its bits."""
        value, start = self.of(assignment.value), assignment.start
        if len(assignment.value) < width:
            kept = f"{target} & ~({ones(len(assignment.value))} << {start})"
            value = f"({kept}) | {value} << {start}"
        return f"{target} = {value};"

    def _runs(self, nets: Sequence[Any]) -> Iterator[str]:
        """Neighbouring bits of one source, or copies of one bit, each moved to its place."""
        place = 0
        while place < len(nets):
            first, copies, taken = nets[place], 1, 1
            if not first.is_const:
                text, bit, width = self._source(first)
                following = nets[place + 1 :]
                copies += _count_alike(following, [first] * len(following))
                taken += _count_alike(following, range(first + 1, first + width - bit))
                text = f"({text} >> {bit})" if bit else text
                text = f"({text} & {ones(taken)})" if bit + taken < width else text
                text = f"({text} * {ones(copies)})" if copies > 1 else text
                yield f"({text} << {place})" if place else text
            place += copies * taken

    def _source(self, net: Any) -> tuple[str, int, int]:
        """The value that holds a net, the net's place in it, and its width."""
        if net in self._held:
            return self._held[net]
        if net.cell not in self._functions:
            self._functions[net.cell] = None
            self._functions[net.cell] = self._function(self._cells[net.cell])
        if (function := self._functions[net.cell]) is None:
            raise UntranslatableError("a signal's bits depend on each other with no register")
        return f"logic_{net.cell}()", net.bit, function.width

    def _function(self, cell: Any) -> _Function:
        match cell:
            case nir.Operator():
                return _Function(f"return {self._operator(cell)};", cell.width)
            case nir.Matches():
                tests = (self._matches(cell.value, pattern) for pattern in cell.patterns)
                return _Function(f"return {' || '.join(tests) or 'false'};", 1)
            case nir.AssignmentList():
                return _Function(self._assigned(cell), len(cell.default))
            case nir.Part() if len(cell.value) > _WORD_BITS:
                return _Function(self._part_of_wide(cell), cell.width)
            case nir.Part():
                whole = self._signed(cell.value) if cell.value_signed else self.of(cell.value)
                shifted = f"shifted_right({whole}, {self.of(cell.offset)} * {cell.stride})"
                return _Function(f"return {shifted} & {ones(cell.width)};", cell.width)
        raise UntranslatableError(f"{type(cell).__name__} has no translation")

    def _operator(self, cell: Any) -> str:
        form = _OPERATORS.get((cell.operator, len(cell.inputs)))
        if form is None:
            raise UntranslatableError(f"the operator {cell.operator} has no translation")
        operands = dict(zip("abc", map(self.of, cell.inputs), strict=False))
        if cell.operator.startswith("s"):
            operands |= dict(zip(("sa", "sb"), map(self._signed, cell.inputs), strict=True))
        return form.format(ones=ones(len(cell.inputs[0])), **operands)

    def _signed(self, nets: Any) -> str:
        return f"with_sign({self.of(nets)}, {max(len(nets), 1)})"

    def _matches(self, nets: Any, pattern: str) -> str:
        """Only the bits that matter are read: an `Elif` is a pattern over all the conditions."""
        cared = [net for net, digit in zip(nets, reversed(pattern), strict=True) if digit != "-"]
        return f"{self.of(cared)} == {int('0' + pattern.replace('-', ''), 2):#x}"

    def _part_of_wide(self, cell: Any) -> str:
        fill = (cell.value[-1] if cell.value_signed else nir.Net.from_const(0),) * cell.width
        padded = (*cell.value, *fill)
        cases = " ".join(
            f"case {offset}: return {self.of(padded[start : start + cell.width])};"
            for offset, start in enumerate(range(0, len(cell.value), cell.stride))
        )
        return f"switch ({self.of(cell.offset)}) {{ {cases} }} return {self.of(fill)};"

    def _assigned(self, cell: Any) -> str:
        decisions, width = Decisions(self._cells), len(cell.default)
        decisions.add([(one.cond, self.assigning("value", width, one)) for one in cell.assignments])
        body = "\n".join(decisions.lines(self.of))
        return f"Bits value = {self.of(cell.default)};\n{body}\nreturn value;"


def _count_alike(these: Sequence[int], those: Sequence[int]) -> int:
    """For how long two sequences begin alike."""
    pairs = enumerate(zip(these, those, strict=False))
    return next((place for place, (a, b) in pairs if a != b), min(len(these), len(those)))
