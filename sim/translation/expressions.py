"""Combinational logic as C++: a function for each cell, of the registers in `now`."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

from amaranth.hdl import _nir as nir

from ..reports import place_of
from .decisions import Decisions
from .values import WORD_BITS, constant, ones, type_of

# Operands are `a`, `b` and `c`, or `sa` and `sb` with their signs, or `by` for a shift's amount.
# `ones` fills a's width.
_OPERATORS = {
    ("~", 1): "{a} ^ {ones}",
    ("-", 1): "-{a} & {ones}",
    ("b", 1): "{a} != 0",
    ("r|", 1): "{a} != 0",
    ("r&", 1): "{a} == {ones}",
    ("r^", 1): "parity({a})",
    ("<<", 2): "shifted_left({a}, {by}) & {ones}",
    ("u>>", 2): "shifted_right({a}, {by})",
    ("s>>", 2): "shifted_with_sign({sa}, {by}) & {ones}",
    ("u//", 2): "quotient({a}, {b})",
    ("s//", 2): "floored_quotient({sa}, {sb}) & {ones}",
    ("u%", 2): "remainder_of({a}, {b}, quotient({a}, {b}))",
    ("s%", 2): "remainder_of({sa}, {sb}, floored_quotient({sa}, {sb})) & {ones}",
    ("m", 3): "{a} ? {b} : {c}",
    **{(sign, 2): f"({{a}} {sign} {{b}}) & {{ones}}" for sign in "+-*"},
    **{(sign, 2): f"{{a}} {sign} {{b}}" for sign in ("&", "|", "^", "==", "!=")},
    **{(f"u{sign}", 2): f"{{a}} {sign} {{b}}" for sign in ("<", "<=", ">", ">=")},
    **{
        (f"s{sign}", 2): f"in_order({{sa}}) {sign} in_order({{sb}})"
        for sign in ("<", "<=", ">", ">=")
    },
}


class UntranslatableError(NotImplementedError):
    """The design uses something that has no translation. The message begins with its line."""

    def __init__(self, cell: Any, what: str) -> None:
        super().__init__(f"{place_of(cell.src_loc)}: the twin's translator cannot take {what}")


def nets_of(cell: int, width: int, start: int = 0) -> Any:
    return nir.Value(nir.Net.from_cell(cell, start + bit) for bit in range(width))


class _Function(NamedTuple):
    body: str
    width: int


class Expressions:
    """Each has the type of its width, and is zero above that width."""

    def __init__(self, cells: Sequence[Any], registers: Mapping[str, Any]) -> None:
        self._cells = cells
        self._held = {
            net: (f"{type_of(len(nets))}(now.{name})", bit, len(nets))
            for name, nets in registers.items()
            for bit, net in enumerate(nets)
        }
        self._functions: dict[int, _Function | None] = {}

    def functions(self) -> Iterator[str]:
        """The definitions of those that the expressions so far call."""
        for cell, function in self._functions.items():
            assert function is not None
            yield f"{type_of(function.width)} logic_{cell}() const {{ {function.body} }}"

    def of(self, nets: Sequence[Any]) -> str:
        fixed = sum(net.const << place for place, net in enumerate(nets) if net.is_const)
        parts = list(self._runs(nets))
        if fixed or not parts:
            parts.append(constant(fixed, len(nets)))
        return parts[0] if len(parts) == 1 else f"({' | '.join(parts)})"

    def word_at(self, port: Any) -> str:
        """What a read port's memory holds at its address."""
        at, kind = self.of(port.addr), type_of(port.width)
        word = f"{kind}(memory_{port.memory}[{at}])"
        return f"({at} < {self._cells[port.memory].depth} ? {word} : {kind}(0))"

    def assigning(self, target: str, width: int, assignment: Any) -> str:
        """The statement that gives a variable of this width all or some of its bits."""
        value, start = self.of(assignment.value), assignment.start
        if len(assignment.value) < width:
            kept = f"{target} & ~({ones(len(assignment.value), within=width)} << {start})"
            value = f"({kept}) | {type_of(width)}({value}) << {start}"
        return f"{target} = {value};"

    def _runs(self, nets: Sequence[Any]) -> Iterator[str]:
        """Neighbouring bits of one source, or copies of one bit, each moved to its place."""
        place, kind = 0, type_of(len(nets))
        while place < len(nets):
            first, copies, taken = nets[place], 1, 1
            if not first.is_const:
                text, bit, width = self._source(first)
                following = nets[place + 1 :]
                copies += _count_alike(following, [first] * len(following))
                taken += _count_alike(following, range(first + 1, first + width - bit))
                text = f"({text} >> {bit})" if bit else text
                text = f"({text} & {ones(taken, within=width)})" if bit + taken < width else text
                text = f"{kind}({text})" if kind != type_of(width) else text
                text = f"({text} * {ones(copies, within=len(nets))})" if copies > 1 else text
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
            raise UntranslatableError(
                self._cells[net.cell], "bits of one value that depend on each other"
            )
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
            case nir.AsyncReadPort():
                return _Function(f"return {self.word_at(cell)};", cell.width)
            case nir.Part() if max(len(cell.value), cell.width) > WORD_BITS:
                return _Function(self._part_of_wide(cell), cell.width)
            case nir.Part():
                whole = self._signed(cell.value) if cell.value_signed else self.of(cell.value)
                shift = "shifted_with_sign" if cell.value_signed else "shifted_right"
                shifted = f"{shift}({whole}, {self._amount(cell.offset)} * {cell.stride})"
                return _Function(f"return {shifted} & {ones(cell.width)};", cell.width)
        raise UntranslatableError(cell, f"a cell of the kind {type(cell).__name__}")

    def _operator(self, cell: Any) -> str:
        form = _OPERATORS.get((cell.operator, len(cell.inputs)))
        if form is None:
            raise UntranslatableError(cell, f"the operator {cell.operator}")
        operands = dict(zip("abc", map(self.of, cell.inputs), strict=False))
        if cell.operator.startswith("s"):
            operands |= dict(zip(("sa", "sb"), map(self._signed, cell.inputs), strict=True))
        return form.format(
            by=self._amount(cell.inputs[-1]), ones=ones(len(cell.inputs[0])), **operands
        )

    def _amount(self, nets: Any) -> str:
        """A shift or an offset. One of 2³² or more is past any value's end, and is cut to that."""
        low, high = nets[:32], nets[32:]
        return f"({self.of(high)} ? Bits(1) << 32 : {self.of(low)})" if high else self.of(low)

    def _signed(self, nets: Any) -> str:
        return f"with_sign({self.of(nets)}, {max(len(nets), 1)})"

    def _matches(self, nets: Any, pattern: str) -> str:
        """Only the bits that matter are read: an `Elif` is a pattern over all the conditions."""
        cared = [net for net, digit in zip(nets, reversed(pattern), strict=True) if digit != "-"]
        return f"{self.of(cared)} == {constant(int('0' + pattern.replace('-', ''), 2), len(cared))}"

    def _part_of_wide(self, cell: Any) -> str:
        fill = (cell.value[-1] if cell.value_signed else nir.Net.from_const(0),) * cell.width
        padded = (*cell.value, *fill)
        cases = " ".join(
            f"case {offset}: return {self.of(padded[start : start + cell.width])};"
            for offset, start in enumerate(range(0, len(cell.value), cell.stride))
        )
        return f"switch ({self._amount(cell.offset)}) {{ {cases} }} return {self.of(fill)};"

    def _assigned(self, cell: Any) -> str:
        decisions, width = Decisions(self._cells), len(cell.default)
        decisions.add([(one.cond, self.assigning("value", width, one)) for one in cell.assignments])
        body = "\n".join(decisions.lines(self.of))
        return f"{type_of(width)} value = {self.of(cell.default)};\n{body}\nreturn value;"


def _count_alike(these: Sequence[int], those: Sequence[int]) -> int:
    """For how long two sequences begin alike."""
    pairs = enumerate(zip(these, those, strict=False))
    return next((place for place, (a, b) in pairs if a != b), min(len(these), len(those)))
