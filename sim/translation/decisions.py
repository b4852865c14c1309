"""Nests a netlist's conditional assignments again, as the source had them."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any

from amaranth.hdl import _nir as nir

from .values import WORD_BITS

ALWAYS = nir.Net.from_const(1)


@dataclass(eq=False)
class _Switch:
    """An `If` or a `Switch`: the index of its `PriorityMatch` cell, and each case's body."""

    cell: int
    cases: dict[int, "_Body"] = field(default_factory=dict)


@dataclass(eq=False)
class _Body:
    items: list[_Switch | str] = field(default_factory=list)


class Decisions:
    """Statements under their conditions. Signals share a switch wherever their order allows."""

    def __init__(self, cells: Sequence[Any]) -> None:
        self._cells = cells
        self._root = _Body()

    def add(self, steps: Sequence[tuple[Any, str]], *, then: str = "") -> None:
        """Add one signal's statements, each with its condition's net. They keep their order.

        `then` runs after the last of them that runs.
        """
        reached: dict[_Body, int] = {}
        ancestors: dict[_Body, list[_Body]] = {}
        for condition, statement in steps:
            body, passed = self._root, []
            for case in self._path(condition):
                passed.append(body)
                reached[body] = place = _place_of(case.cell, body, reached.get(body, 0))
                switch = body.items[place]
                assert isinstance(switch, _Switch)
                body = switch.cases.setdefault(case.bit, _Body())
            reached[body] = reached.get(body, -1) + 1
            body.items.insert(reached[body], statement)
            ancestors[body] = passed
        for body, passed in ancestors.items():
            if then and ancestors.keys().isdisjoint(passed):
                body.items.insert(reached[body] + 1, then)

    def lines(self, expression_of: Callable[[Any], str]) -> Iterator[str]:
        return self._lines(self._root, expression_of)

    def _lines(self, body: _Body, of: Callable[[Any], str]) -> Iterator[str]:
        for item in body.items:
            if isinstance(item, str):
                yield item
                continue
            tests = self._cells[item.cell].inputs[: max(item.cases) + 1]
            matches = [self._cells[test.cell] for test in tests if test.is_cell]
            cases = [self._lines(item.cases.get(case, _Body()), of) for case in range(len(tests))]
            labels = _labels(matches) + ["default:"] * (tests[-1] == ALWAYS)
            if len(labels) == len(tests) > 2:
                yield f"switch ({of(matches[0].value)}) {{"
                for label, lines in zip(labels, cases, strict=True):
                    yield from (label, *lines, "break;")
                yield "}"
            else:
                for number, (test, lines) in enumerate(zip(tests, cases, strict=True)):
                    keyword = "else if" if number else "if"
                    yield from (f"{keyword} ({of([test])}) {{", *lines, "}")

    def _path(self, condition: Any) -> list[Any]:
        """The cases that lead to a condition, outermost first."""
        if condition == ALWAYS:
            return []
        return [*self._path(self._cells[condition.cell].en), condition]


def _place_of(cell: int, body: _Body, earliest: int) -> int:
    """Where this switch is, from `earliest` on. A new one goes where the source had it."""
    switches = [
        (place, item.cell)
        for place, item in enumerate(body.items)
        if place >= earliest and isinstance(item, _Switch)
    ]
    for place, other in switches:
        if other == cell:
            return place
    later = (place for place, other in switches if other > cell and place > earliest)
    place = next(later, len(body.items))
    body.items.insert(place, _Switch(cell))
    return place


def _labels(matches: Sequence[Any]) -> list[str]:
    """The labels of a C++ `switch`, which jumps at once; none unless the cases are plain values."""
    patterns = [bits for match in matches for bits in match.patterns]
    are_plain = all(bits.isdigit() and len(bits) <= WORD_BITS for bits in patterns)
    if len(set(patterns)) < len(patterns) or not are_plain:
        return []
    return [" ".join(f"case {int(bits, 2)}u:" for bits in match.patterns) for match in matches]
