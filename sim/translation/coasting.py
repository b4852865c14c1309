"""Cycles in which nothing moves but one counter. On a fast clock, most are a prescaler's.

The rest of a design sees such a counter only through a few tests, such as `count == 11_999`.
While those keep their results nothing else can change, so it *coasts* in a loop of its own.
"""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple

from amaranth.hdl import _nir as nir

from .expressions import nets_of

_LOGIC = nir.Operator, nir.Part, nir.Matches, nir.AssignmentList


class Counter(NamedTuple):
    cell: int
    tests: Sequence[Any]
    """The nets through which all else sees it."""


def counters(cells: Sequence[Any]) -> Iterator[Counter]:
    """The registers that take a sum or a difference unless told otherwise, and are only tested."""
    readers = defaultdict(set)
    for index, cell in enumerate(cells):
        for net in cell.input_nets():
            if net.is_cell:
                readers[net.cell].add(index)
    for index, cell in enumerate(cells):
        if not (isinstance(cell, nir.FlipFlop) and _is_sum(cells, cell.data)):
            continue
        tests: set[int] = set()
        reached, waiting = {index}, [index]
        while waiting:
            for reader in readers[waiting.pop()] - reached:
                reached.add(reader)
                is_test = len(cells[reader].output_nets(reader)) == 1
                (tests.add if is_test else waiting.append)(reader)
        if all(isinstance(cells[other], _LOGIC) for other in reached - {index}):
            yield Counter(index, [nets_of(test, 1)[0] for test in sorted(tests)])


def coast(
    cells: Sequence[Any], counter: Counter, task: Sequence[int], of: Callable[[Any], str]
) -> tuple[str, str]:
    """The condition that the rest of the counter's task is at rest, and the loop.

    That counts the cycles `done`, up to `most`.
    """
    others = (index for index in task if index != counter.cell)
    at_rest = (f"now.held_{index} == {of(cells[index].data)}" for index in others)
    name, tests = f"held_{counter.cell}", of(counter.tests)
    return " && ".join(["true", *at_rest]), (
        f"const auto tests = {tests};\n"
        f"do now.{name} = {of(cells[counter.cell].data)};\n"
        f"while (++done < most && {tests} == tests);\n"
        f"next.{name} = now.{name};"
    )


def _is_sum(cells: Sequence[Any], nets: Any) -> bool:
    source = cells[nets[0].cell] if nets and nets[0].is_cell else None
    if isinstance(source, nir.AssignmentList):
        return _is_sum(cells, source.default)
    return isinstance(source, nir.Operator) and source.operator in ("+", "-")
