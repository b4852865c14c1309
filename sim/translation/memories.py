"""The C++ of a design's memories and their clocked ports."""

from collections.abc import Iterator, Sequence
from typing import Any

from amaranth.hdl import _nir as nir

from .dependence import Need
from .expressions import Expressions, nets_of
from .values import constant, stored_type_of, type_of


def first_read(netlist: Any, index: int) -> int:
    """What a read port shows before its first read. The netlist keeps that only in its signal."""
    port = netlist.cells[index]
    nets = nets_of(index, port.width)
    signals = netlist.signals.items()
    return next((int(s.init) for s, its in signals if s.src_loc == port.src_loc and its == nets), 0)


class Memories:
    """A read must come before the writes of its cycle."""

    def __init__(self, cells: Sequence[Any], logic: Expressions) -> None:
        self._cells, self._logic = cells, logic

    def declaration(self, index: int) -> str:
        memory = self._cells[index]
        contents = ",".join(constant(value, memory.width) for value in memory.init)
        return f"{stored_type_of(memory.width)} memory_{index}[{memory.depth}] = {{{contents}}};"

    def needs(self, port: Any) -> list[Need]:
        if isinstance(port, nir.SyncWritePort):
            return [(lane, (*port.addr, *port.data)) for lane in set(port.en)]
        passed = (self._cells[index] for index in port.transparent_for)
        written = (net for other in passed for net in (*other.en, *other.addr, *other.data))
        return [(port.en, (*port.addr, *nets_of(port.memory, 1), *written))]

    def read(self, port: Any, target: str, *, then: str) -> Iterator[str]:
        of = self._logic.of
        yield f"if ({of([port.en])}) {{ {type_of(port.width)} word = {self._logic.word_at(port)};"
        for other in (self._cells[index] for index in port.transparent_for):
            yield f"if ({of(port.addr)} == {of(other.addr)})"
            yield f"word = word ^ ((word ^ {of(other.data)}) & {of(other.en)});"
        yield f"{target} = word; {then} }}"

    def write(self, ports: Sequence[Any], *, then: Sequence[str]) -> Iterator[str]:
        """All operands are worked out first, as one may be an asynchronous read of a memory."""
        of = self._logic.of
        lanes = (f"bool({of(list(dict.fromkeys(port.en)))})" for port in ports)
        yield f"if ({' || '.join(lanes)}) {{"
        for n, port in enumerate(ports):
            yield f"Bits at_{n} = {of(port.addr)};"
            yield f"auto data_{n} = {of(port.data)}, lanes_{n} = {of(port.en)};"
        for n, (port, waking) in enumerate(zip(ports, then, strict=True)):
            word = f"memory_{port.memory}[at_{n}]"
            yield f"if (at_{n} < {self._cells[port.memory].depth})"
            yield f"if (auto differing = ({word} ^ data_{n}) & lanes_{n})"
            yield f"{{ {word} = {word} ^ differing; {waking} }}"
        yield "}"
