"""Faults in the RTL's sizes: a register that is one bit too narrow, and a wrong time constant.

A fault's key holds the width or the constant. So one that is drawn from the design as shipped
strikes another top only where that has the same size, as a mistake in the source would.
"""

from collections.abc import Iterator
from typing import Any

from amaranth.hdl import Cat, Const, Fragment, Signal, Value
from amaranth.hdl._ast import Assign, Operator, SignalDict, SignalSet, Switch, SwitchValue

from .faults import Activation, Rewriter, blocks_of, is_in_rtl, names_in

_COMPARISONS = "==", "!=", "<", "<=", ">", ">="
# Below this, a constant is a flag or a place in a sequence, and no length of time.
_LEAST_CONSTANT = 4


def rewrite(design: Fragment, activation: Activation) -> None:
    """Offer every fault to `activation`, and build in those for which it gives a condition."""
    narrowed, counters = SignalDict(), SignalSet()
    for fragment, block in blocks_of(design):
        for assign in _assignments(fragment.statements.get("sync", [])):
            for register in assign.lhs._lhs_signals():
                if register not in narrowed and len(register) > 1 and register.name != "fsm_state":
                    narrowed[register] = _narrowed(register, assign, Rewriter(activation, block))
            if isinstance(assign.lhs, Signal) and _steps(assign.rhs, assign.lhs):
                counters.add(assign.lhs)
    for fragment, block in blocks_of(design):
        _SizeRewriter(activation, block, narrowed, counters).rewrite(fragment)


def _narrowed(register: Any, assign: Any, rewriter: Rewriter) -> Value:
    """What its readers see."""
    width, rest = len(register), register[:-1]
    faulty = rest.as_signed() if register.shape().signed else Cat(rest, Const(0, 1))
    change = f"{register.name} has {width - 1} bits, not {width}"
    return rewriter.either(assign.src_loc, change, faulty, register)


class _SizeRewriter(Rewriter):
    def __init__(self, activation: Activation, block: str, narrowed: Any, counters: Any) -> None:
        super().__init__(activation, block)
        self._narrowed, self._counters = narrowed, counters

    def assignment(self, assign: Any) -> Any:
        if isinstance(assign.lhs, Signal) and assign.lhs in self._counters:
            what = f"{assign.lhs.name} is loaded with"
            return Assign(assign.lhs, self._constants(assign.rhs, assign.src_loc, what))
        return Assign(assign.lhs, self.value(assign.rhs))

    def value(self, value: Any) -> Value:
        if isinstance(value, Signal):
            return self._narrowed.get(value, value)
        return super().value(value)

    def operator(self, value: Any) -> Value:
        counts = any(signal in self._counters for signal in value._rhs_signals())
        if value.operator == "*":
            what = f"{names_in(value)} is multiplied by"
        elif value.operator in _COMPARISONS and counts:
            what = f"{names_in(value)} is compared with"
        else:
            return super().operator(value)
        operands = [self._constants(operand, value.src_loc, what) for operand in value.operands]
        return Operator(value.operator, operands)

    def _constants(self, value: Any, where: tuple[str, int], what: str) -> Value:
        """A constant, or a choice among some, with each an eighth too small or too large."""
        if isinstance(value, SwitchValue):
            cases = [(test, self._constants(choice, where, what)) for test, choice in value.cases]
            return SwitchValue(self.value(value.test), cases)
        if not isinstance(value, Const) or abs(value.value) < _LEAST_CONSTANT:
            return self.value(value)
        sound, error = value.value, max(abs(value.value) // 8, 1)
        for wrong in sound - error, sound + error:
            value = self.either(where, f"{what} {wrong}, not {sound}", Const(wrong), value)
        return value


def _assignments(statements: Any) -> Iterator[Any]:
    for statement in statements:
        if isinstance(statement, Switch):
            for _, body, _ in statement.cases:
                yield from _assignments(body)
        elif isinstance(statement, Assign) and is_in_rtl(statement.src_loc):
            yield statement


def _steps(value: Any, register: Any) -> bool:
    """Whether it can be the register, one up or one down."""
    if isinstance(value, SwitchValue):
        return any(_steps(choice, register) for _, choice in value.cases)
    if not (isinstance(value, Operator) and value.operator in ("+", "-")):
        return False
    return value.operands[0] is register and len(value.operands[-1]) == 1
