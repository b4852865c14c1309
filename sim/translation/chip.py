"""A whole design as one C++ struct, `Chip`, with the members that `harness.cpp` asks for.

A tick reads the registers from `now` and writes them to `next`, which then becomes `now`.
"""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from amaranth.hdl import Fragment
from amaranth.hdl import _nir as nir
from amaranth.hdl._ir import build_netlist

from . import reporting
from .coasting import coast, counters
from .decisions import ALWAYS, Decisions
from .dependence import Need
from .expressions import Expressions, UntranslatableError, nets_of
from .memories import Memories, first_read
from .probes import Probes
from .schedule import Schedule
from .values import HEADER, constant, stored_type_of, type_of
from .wakes import wakes_of

_LOGIC = nir.Top, nir.Operator, nir.Part, nir.Matches, nir.PriorityMatch, nir.AssignmentList
_STATE = nir.FlipFlop, nir.Memory, nir.SyncReadPort, nir.AsyncReadPort, nir.SyncWritePort
# Copied whole, the registers would take a string instruction, which is slow to start.
_COMMIT = """\
#pragma GCC unroll 64
for (unsigned at = 0; at < sizeof now; at += 16)
    __builtin_memcpy((char*)&now + at, (char*)&next + at, 16);"""


def netlist_of(top: Any, ports: Mapping[str, Any]) -> Any:
    """Of a design whose clock is the port `clk`."""
    return build_netlist(Fragment.get(top, None), ports=ports, missing_domain=lambda name: None)


def fingerprint(netlist: Any) -> str:
    """All that the translation follows from."""
    cells = list(enumerate(netlist.cells))
    reads = [first_read(netlist, n) for n, cell in cells if isinstance(cell, nir.SyncReadPort)]
    places = [cell.src_loc for _, cell in cells if reporting.reports(cell)]
    return repr([netlist.cells, reads, places])


def translate(netlist: Any, probes: Probes | None = None) -> str:
    """With `probes` the chip has one more method, for `waves.cpp`, and the same data."""
    return HEADER.read_text() + "\n".join(_Chip(netlist).lines(probes))


def _registers_of(netlist: Any) -> dict[str, Any]:
    """The nets of each member of `now`: the inputs, the flip-flops and the clocked read ports."""
    inputs = netlist.top.ports_i.items()
    registers = {f"input_{name}": nets_of(0, width, start) for name, (start, width) in inputs}
    for index, cell in enumerate(netlist.cells):
        if isinstance(cell, nir.FlipFlop | nir.SyncReadPort):
            registers[f"held_{index}"] = nets_of(index, len(cell.output_nets(index)))
    return registers


class _Chip:
    def __init__(self, netlist: Any) -> None:
        self._cells, self._outputs = netlist.cells, netlist.top.ports_o
        self._registers = _registers_of(netlist)
        (clock,) = self._registers.pop("input_clk")
        self._inputs = [name for name in netlist.top.ports_i if name != "clk"]
        _check(netlist, clock)
        self._initial = dict.fromkeys(self._registers, 0)
        for index, cell in self._all(nir.FlipFlop):
            self._initial[f"held_{index}"] = cell.init
        for index, _ in self._all(nir.SyncReadPort):
            self._initial[f"held_{index}"] = first_read(netlist, index)
        self._logic = Expressions(self._cells, self._registers)
        self._memories = Memories(self._cells, self._logic)
        self._reporters = [n for n, cell in enumerate(self._cells) if reporting.reports(cell)]
        self._tasks = self._grouped()
        # One net stands for all that a memory holds.
        contents = {f"memory_{index}": nets_of(index, 1) for index, _ in self._all(nir.Memory)}
        needs = [[need for index in task for need in self._needs(index)] for task in self._tasks]
        # The harness is a last task, which reads the outputs and the reports.
        self._harness = len(needs)
        needs.append([(ALWAYS, nets) for nets in self._outputs.values()])
        self._wakes = wakes_of(self._cells, self._registers, contents, needs)
        self._schedule = Schedule(len(needs), self._wakes)

    def lines(self, probes: Probes | None) -> Iterator[str]:
        schedule = self._schedule
        if self._reporters:
            yield reporting.INCLUDES
        yield "struct Chip {"
        yield "struct alignas(16) {"
        for name, nets in sorted(self._registers.items(), key=lambda item: -len(item[1])):
            width = len(nets)
            yield f"{stored_type_of(width)} {name} = {constant(self._initial[name], width)};"
        yield "} now, next;"
        yield from self._ports()
        statements = [self._statements(number) for number in range(len(self._tasks))]
        yield "__attribute__((flatten, noinline)) void tick() {"
        yield from (*schedule.cycle(statements), _COMMIT, "}")
        yield from self._advance()
        if probes:
            yield from probes.method(self._logic.of)
        yield from (*self._logic.functions(), *schedule.members())
        yield from (self._memories.declaration(index) for index, _ in self._all(nir.Memory))
        yield "};\n"

    def _ports(self) -> Iterator[str]:
        for name in self._inputs:
            held = f"input_{name}"
            yield f"void set_{name}({type_of(len(self._registers[held]))} value) {{"
            yield f"next.{held} = value; {self._noticed(held, between_cycles=True)}"
            yield f"now.{held} = value; }}"
        for name, nets in self._outputs.items():
            yield f"{type_of(len(nets))} {name}() const {{ return {self._logic.of(nets)}; }}"
        if not self._reporters:
            yield "const char* reports() const { return nullptr; }"
            return
        yield "std::string reported;"
        yield "const char* reports() const { return reported.empty() ? nullptr : reported.data(); }"
        yield from (reporting.members(index, self._cells[index]) for index in self._reporters)

    def _advance(self) -> Iterator[str]:
        schedule, called = self._schedule, self._schedule.is_due(self._harness)
        coasts = []
        for counter in counters(self._cells):
            number = next(n for n, task in enumerate(self._tasks) if counter.cell in task)
            if self._wakes[f"held_{counter.cell}"].readers == 1 << number:
                at_rest, loop = coast(self._cells, counter, self._tasks[number], self._logic.of)
                coasts.append((f"{schedule.is_alone(number)} && {at_rest}", loop))
        yield f"bool coasts() const {{ return {' || '.join(['false', *dict(coasts)])}; }}"
        yield "__attribute__((flatten)) Bits advance(Bits most) { Bits done = 0;"
        if self._reporters:
            yield "reported.clear();"
        yield f"if ({called}) most = 1;"
        yield "do {"
        yield from (f"if ({condition}) {{\n{loop}\n}} else" for condition, loop in coasts)
        yield f"tick(), done++; }} while (done < most && !{called});"
        yield f"{schedule.lowering(self._harness)} return done; }}"

    def _all(self, kind: type) -> list[tuple[int, Any]]:
        return [(index, cell) for index, cell in enumerate(self._cells) if isinstance(cell, kind)]

    def _grouped(self) -> list[list[int]]:
        """A task is a module's registers, a read port, the reports, or a memory's write ports.

        Memories are written last, once read. If one is read with no clock, all are written at once.
        """
        modules, writers = defaultdict(list), defaultdict(list)
        for index, cell in self._all(nir.FlipFlop):
            modules[cell.module_idx].append(index)
        at_once = bool(self._all(nir.AsyncReadPort))
        for index, port in self._all(nir.SyncWritePort):
            writers[None if at_once else port.memory].append(index)
        readers = [[index] for index, _ in self._all(nir.SyncReadPort)]
        tasks = *(modules[n] for n in sorted(modules)), *readers, self._reporters, *writers.values()
        return [task for task in tasks if task]

    def _assignments(self, index: int) -> tuple[Any | None, Sequence[Any]]:
        """A register's default, or None if that is to keep its value, and what overrides it."""
        data = self._cells[index].data
        source = self._cells[data[0].cell] if data and data[0].is_cell else None
        default, assignments = data, ()
        if isinstance(source, nir.AssignmentList) and data == nets_of(
            data[0].cell, len(source.default)
        ):
            default, assignments = source.default, source.assignments
        return None if default == self._registers[f"held_{index}"] else default, assignments

    def _needs(self, index: int) -> list[Need]:
        if reporting.reports(cell := self._cells[index]):
            return reporting.needs(cell)
        if not isinstance(cell, nir.FlipFlop):
            return self._memories.needs(cell)
        default, assignments = self._assignments(index)
        return [(ALWAYS, default or ()), *((one.cond, one.value) for one in assignments)]

    def _statements(self, number: int) -> str:
        task, schedule = self._tasks[number], self._schedule
        cells = [self._cells[index] for index in task]
        match cells[0]:
            case nir.SyncWritePort():
                wakings = [schedule.waking(f"memory_{port.memory}") for port in cells]
                lines = self._memories.write(cells, then=wakings)
            case nir.SyncReadPort():
                name = f"held_{task[0]}"
                lines = self._memories.read(cells[0], f"next.{name}", then=self._noticed(name))
            case nir.FlipFlop():
                decisions = Decisions(self._cells)
                for index in task:
                    decisions.add(self._loads(index), then=self._noticed(f"held_{index}"))
                lines = decisions.lines(self._logic.of)
            case _:
                # A report is made again in the next cycle, though nothing has changed.
                then = schedule.raising(number) + schedule.raising(self._harness)
                lines = (
                    reporting.statements(index, cell, self._logic, then=then)
                    for index, cell in zip(task, cells, strict=True)
                )
        return "\n".join(lines)

    def _noticed(self, name: str, *, between_cycles: bool = False) -> str:
        waking = self._schedule.waking(name, between_cycles=between_cycles)
        return f"if (next.{name} != now.{name}) {{ {waking} }}"

    def _loads(self, index: int) -> list[tuple[Any, str]]:
        default, assignments = self._assignments(index)
        target, width = f"next.held_{index}", len(self._cells[index].data)
        steps = [(one.cond, self._logic.assigning(target, width, one)) for one in assignments]
        if default is not None:
            steps.insert(0, (ALWAYS, f"{target} = {self._logic.of(default)};"))
        return steps


def _check(netlist: Any, clock: Any) -> None:
    for cell in netlist.cells:
        if not isinstance(cell, (*_LOGIC, *_STATE, *reporting.CELLS)):
            raise UntranslatableError(cell, f"a cell of the kind {type(cell).__name__}")
        if hasattr(cell, "clk") and (cell.clk, cell.clk_edge) != (clock, "pos"):
            raise UntranslatableError(cell, "a second clock")
        if isinstance(cell, nir.FlipFlop) and cell.arst:
            raise UntranslatableError(cell, "an asynchronous reset")
        if not hasattr(cell, "clk") and clock in cell.input_nets():
            raise UntranslatableError(cell, "a clock that is used as a signal")
