"""What a task's results can depend on, and how little that is while a register has one value."""

from collections.abc import Iterable, Mapping, Sequence
from operator import attrgetter
from typing import Any, NamedTuple

from amaranth.hdl import _nir as nir

Need = tuple[Any, Sequence[Any]]
"""A condition's net, and the nets that are used when it holds."""
Level = int | None
"""Of a net: 0, 1, or None if it could be either."""


class Dependence(NamedTuple):
    values: frozenset[str] = frozenset()
    settled: frozenset[tuple[int, int]] = frozenset()
    """Where the search met a net of known level. The same again means the same logic is left."""


class Logic:
    """The cells, as far back as the nets that `names` gives the holders of."""

    def __init__(self, cells: Sequence[Any], names: Mapping[int, str]) -> None:
        self._cells, self._names = cells, names
        self._levels: dict[int, Level] = {0: 0, 1: 1}
        self._of_net: dict[int, Dependence] = {}
        self._of_cell: dict[int, Dependence] = {}

    def dependence(self, needs: Iterable[Need]) -> Dependence:
        return self._of_all(self._in_force(needs))

    def _of_all(self, nets: Iterable[Any]) -> Dependence:
        values, settled = zip(Dependence(), *set(map(self._of, nets)), strict=True)
        return Dependence(frozenset().union(*values), frozenset().union(*settled))

    def _of(self, net: Any) -> Dependence:
        if net not in self._of_net:
            self._of_net[net] = self._searched(net)
        return self._of_net[net]

    def _searched(self, net: Any) -> Dependence:
        if (level := self._level(net)) is not None:
            return Dependence(settled=frozenset([(net, level)]))
        if net in self._names:
            return Dependence(values=frozenset([self._names[net]]))
        if isinstance(cell := self._cells[net.cell], nir.PriorityMatch):
            return self._of_all((cell.en, *cell.inputs[: net.bit + 1]))
        if net.cell not in self._of_cell:
            # This ends the search in a cell that feeds itself, which `Expressions` then refuses.
            self._of_cell[net.cell] = Dependence()
            self._of_cell[net.cell] = self._of_all(self._operands(cell))
        return self._of_cell[net.cell]

    def _in_force(self, needs: Iterable[Need]) -> set[Any]:
        nets = set()
        for condition, used in needs:
            nets.add(condition)
            if self._level(condition) != 0:
                nets.update(used)
        return nets

    def _operands(self, cell: Any) -> Iterable[Any]:
        match cell:
            case nir.AssignmentList():
                needs = ((one.cond, one.value) for one in cell.assignments)
                return self._in_force(needs) | set(cell.default)
            case nir.Operator(operator="m", inputs=((choice,), if_high, if_low)):
                level = self._level(choice)
                return choice, *(if_high if level != 0 else ()), *(if_low if level != 1 else ())
            case nir.Matches():
                return (net for pattern in cell.patterns for net, _ in _cared(cell.value, pattern))
            case nir.AsyncReadPort():
                return *cell.addr, nir.Net.from_cell(cell.memory, 0)
        operands: set[Any] = cell.input_nets()
        return operands

    def _level(self, net: Any) -> Level:
        if net not in self._levels:
            self._levels[net] = None if net in self._names else self._worked_out(net)
        return self._levels[net]

    def _worked_out(self, net: Any) -> Level:
        level, bit = self._level, net.bit
        match cell := self._cells[net.cell]:
            case nir.PriorityMatch():
                earlier = (_not(level(test)) for test in cell.inputs[:bit])
                return _all([level(cell.en), level(cell.inputs[bit]), *earlier])
            case nir.Matches():
                return _any(self._equal(_cared(cell.value, pattern)) for pattern in cell.patterns)
            case nir.AssignmentList(default=(default,)):
                result = level(default)
                for one in filter(attrgetter("value"), cell.assignments):
                    result = _chosen(level(one.cond), level(one.value[0]), result)
                return result
            case nir.Operator(operator="==" | "!=", inputs=(left, right)):
                equal = self._equal(zip(left, right, strict=True))
                return equal if cell.operator == "==" else _not(equal)
            case nir.Operator(operator="b" | "r|", inputs=(operand,)):
                return _any(map(level, operand))
            case nir.Operator(operator="~", inputs=((operand,),)):
                return _not(level(operand))
            case nir.Operator(operator="&" | "|", inputs=((left,), (right,))):
                return (_all if cell.operator == "&" else _any)([level(left), level(right)])
        return None

    def _equal(self, pairs: Iterable[tuple[Any, Any]]) -> Level:
        return _all(_chosen(self._level(a), self._level(b), _not(self._level(b))) for a, b in pairs)


class LogicInState(Logic):
    """The same, while one register has one value. What does not read it is not searched again."""

    def __init__(self, logic: Logic, register: Sequence[Any], state: int) -> None:
        super().__init__(logic._cells, logic._names)
        self._levels |= {net: state >> bit & 1 for bit, net in enumerate(register)}
        self._general, self._register = logic, logic._names[register[0]]

    def _searched(self, net: Any) -> Dependence:
        general = self._general._of(net)
        return super()._searched(net) if self._register in general.values else general

    def _worked_out(self, net: Any) -> Level:
        reads_it = self._register in self._general._of(net).values
        return super()._worked_out(net) if reads_it else self._general._level(net)


def _cared(nets: Sequence[Any], pattern: str) -> Iterable[tuple[Any, int]]:
    digits = zip(nets, reversed(pattern), strict=True)
    return ((net, int(digit)) for net, digit in digits if digit != "-")


def _not(level: Level) -> Level:
    return None if level is None else 1 - level


def _all(levels: Iterable[Level]) -> Level:
    found = set(levels)
    return 0 if 0 in found else None if None in found else 1


def _any(levels: Iterable[Level]) -> Level:
    return _not(_all(map(_not, levels)))


def _chosen(choice: Level, if_high: Level, if_low: Level) -> Level:
    if choice is None:
        return if_high if if_high == if_low else None
    return if_high if choice else if_low
