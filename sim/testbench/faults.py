"""Mutations of the RTL, for measuring a regression.

Each is a mistake that could be made on one line of the source, so it strikes every instance of that
line. All chosen faults go into one build, each behind its own value of a selector.

An operator is swapped (`+` and `-`, `==` and `!=`, `<` and `<=`, `&` and `|` and so on) or a `~` is
lost; a constant is one larger, or has its lowest bit flipped; a condition is always true, or never;
or an assignment is dropped. A fault's key includes its file's path, so a move draws it afresh.
"""

import hashlib
import linecache
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from amaranth.hdl import Const, Fragment, Mux, Signal, Value
from amaranth.hdl._ast import Assign, Concat, Operator, Part, Slice, Switch, SwitchValue

import revmeter.rtl

_RTL = Path(revmeter.rtl.__file__).resolve().parent
# fmt: off
_SWAPS = {
    "+": "-", "-": "+", "==": "!=", "!=": "==", "<": "<=", "<=": "<", ">": ">=", ">=": ">",
    "&": "|", "|": "&", "^": "|", "<<": ">>", "r|": "r&", "r&": "r|",
}
# fmt: on
_SPOKEN = {"r|": "any", "r&": "all"}


@dataclass(frozen=True)
class Fault:
    """Equal faults stay equal when other lines move: `repeat` tells identical lines apart."""

    file: str
    source: str
    repeat: int
    block: str
    change: str
    line: int = field(compare=False)

    @property
    def key(self) -> str:
        text = f"{self.file} {self.source} {self.repeat} {self.block} {self.change}"
        return hashlib.sha256(text.encode()).hexdigest()[:8]

    def __str__(self) -> str:
        return f"{self.key} {self.file}:{self.line} ({self.block}) {self.change}"


Activation = Callable[[Fault], Value | None]
"""The condition under which a fault is present, or None to leave it out."""
Family = Callable[[Fragment, Activation], None]
"""Offers each of its faults to the activation, and builds in those that get a condition."""


def rewrite(design: Fragment, activation: Activation) -> None:
    """The family of faults in the logic."""
    for fragment, block in blocks_of(design):
        _LogicRewriter(activation, block).rewrite(fragment)


def possible_faults(design: Fragment, family: Family = rewrite) -> set[Fault]:
    found: set[Fault] = set()
    family(design, found.add)
    return found


def sample(faults: Iterable[Fault], count: int, *, seed: int) -> list[Fault]:
    """A random choice that an edit to the RTL changes only where it adds or removes a fault."""

    def lot(fault: Fault) -> bytes:
        return hashlib.sha256(f"{seed} {fault.key}".encode()).digest()

    return sorted(faults, key=lot)[:count]


def plant(
    design: Fragment, selector: Signal, numbers: Mapping[Fault, int], family: Family = rewrite
) -> None:
    """Alter a design so that each of the faults is present while `selector` has its number."""
    family(design, lambda fault: selector == numbers[fault] if fault in numbers else None)


def blocks_of(fragment: Fragment, block: str = "") -> Iterator[tuple[Fragment, str]]:
    """Each fragment, with the name of the RTL's class that it belongs to."""
    for origin in map(type, fragment.origins or ()):
        if origin.__module__.startswith(revmeter.rtl.__name__):
            block = origin.__name__
    yield fragment, block
    for child, *_ in fragment.subfragments:
        yield from blocks_of(child, block)


def is_in_rtl(where: tuple[str, int]) -> bool:
    return Path(where[0]).resolve().is_relative_to(_RTL)


def names_in(value: Any) -> str:
    return ", ".join(sorted({signal.name for signal in value._rhs_signals()}))


class Rewriter:
    """Copies a fragment's statements. A family alters the parts that it has faults for."""

    def __init__(self, activation: Activation, block: str) -> None:
        self._activation, self._block = activation, block

    def rewrite(self, fragment: Fragment) -> None:
        for statements in fragment.statements.values():
            statements[:] = map(self.statement, statements)

    def statement(self, statement: Any) -> Any:
        if not isinstance(statement, Switch):
            return self.assignment(statement) if isinstance(statement, Assign) else statement
        cases = [
            (patterns, list(map(self.statement, body)), where)
            for patterns, body, where in statement.cases
        ]
        return Switch(self.test(statement), cases, src_loc=statement.src_loc)

    def assignment(self, assign: Any) -> Any:
        return Assign(assign.lhs, self.value(assign.rhs))

    def test(self, switch: Any) -> Value:
        return self.value(switch.test)

    def value(self, value: Any) -> Value:
        match value:
            case Operator():
                return self.operator(value)
            case Slice():
                return Slice(self.value(value.value), value.start, value.stop)
            case Part():
                whole, offset = self.value(value.value), self.value(value.offset)
                return Part(whole, offset, value.width, value.stride)
            case Concat():
                return Concat(map(self.value, value.parts))
            case SwitchValue():
                cases = [(patterns, self.value(choice)) for patterns, choice in value.cases]
                return SwitchValue(self.value(value.test), cases)
        return value

    def operator(self, value: Any) -> Value:
        return Operator(value.operator, map(self.value, value.operands))

    def either(self, where: tuple[str, int], change: str, faulty: Value, sound: Value) -> Value:
        active = self.active(where, change)
        return sound if active is None else Mux(active, faulty, sound)

    def active(self, where: tuple[str, int], change: str) -> Value | None:
        if not is_in_rtl(where):
            return None
        path, line = Path(where[0]).resolve(), where[1]
        *before, source = (text.strip() for text in linecache.getlines(str(path))[:line])
        file = path.relative_to(_RTL.parent).as_posix()
        return self._activation(
            Fault(file, source, before.count(source), self._block, change, line)
        )


class _LogicRewriter(Rewriter):
    def assignment(self, assign: Any) -> Any:
        where, target, value = assign.src_loc, names_in(assign.lhs), assign.rhs
        new = self.value(value)
        if isinstance(value, Const):
            change = f"{target} is given its constant with the lowest bit flipped"
            new = self.either(where, change, Const(value.value ^ 1), new)
        altered = Assign(assign.lhs, new)
        if (active := self.active(where, f"the assignment to {target} is dropped")) is None:
            return altered
        return Switch(active, [(0, [altered], None)])

    def test(self, switch: Any) -> Value:
        # Amaranth turns a chain of If and Elif into a switch on their conditions, side by side.
        if not isinstance(switch.test, Concat):
            return self.value(switch.test)
        conditions = []
        for condition, (_, _, where) in zip(switch.test.parts, switch.cases, strict=False):
            new = self.value(condition)
            new = self.either(where, "the condition is always true", Const(1), new)
            conditions.append(self.either(where, "the condition is never true", Const(0), new))
        return Concat(conditions)

    def operator(self, value: Any) -> Value:
        sign, operands = value.operator, [self.value(operand) for operand in value.operands]
        changes: dict[str, Value] = {}
        if sign == "~":
            changes["is lost"] = operands[0]
        elif sign in _SWAPS and (len(operands) == 2 or len(operands[0]) > 1):
            swap = _SWAPS[sign]
            changes[f"becomes `{_SPOKEN.get(swap, swap)}`"] = Operator(swap, operands)
        if len(operands) == 2 and isinstance(operands[1], Const):
            larger = Const(operands[1].value + 1)
            changes["has its constant one larger"] = Operator(sign, [operands[0], larger])
        new, shape = Operator(sign, operands), value.shape()
        for change, faulty in changes.items():
            fitted = (faulty | Const(0, shape))[: shape.width]
            change = f"`{_SPOKEN.get(sign, sign)}` on {names_in(value)} {change}"
            new = self.either(
                value.src_loc, change, fitted.as_signed() if shape.signed else fitted, new
            )
        return new
