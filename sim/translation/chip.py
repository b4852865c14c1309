"""A whole design as one C++ struct, `Chip`, with `tick()`, `set_INPUT(value)` and `OUTPUT()`.

A tick reads the registers from `now` and writes them to `next`, which then becomes `now`.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import Any

from amaranth.hdl import ClockDomain, Fragment, Module
from amaranth.hdl import _nir as nir
from amaranth.hdl._ir import build_netlist
from amaranth.lib import wiring

from .decisions import ALWAYS, Decisions
from .dependence import Need
from .expressions import HELPERS, Expressions, UntranslatableError, ones
from .schedule import Schedule
from .wakes import wakes_of

_LOGIC = nir.Top, nir.Operator, nir.Part, nir.Matches, nir.PriorityMatch, nir.AssignmentList
_CLOCKED = nir.FlipFlop, nir.SyncReadPort, nir.SyncWritePort
# Copied whole, the registers would take a string instruction, which is slow to start.
_COMMIT = """\
#pragma GCC unroll 64
for (unsigned at = 0; at < sizeof now; at += 16)
    __builtin_memcpy((char*)&now + at, (char*)&next + at, 16);"""


def clocked(design: wiring.Component) -> tuple[Module, dict[str, Any]]:
    """A top with one clock and no reset, as on the board, and its ports. None may be nested."""
    top = Module()
    top.domains.sync = domain = ClockDomain(reset_less=True)
    top.submodules.core = design
    ports = {name: (getattr(design, name), None) for name in design.signature.members}
    return top, {"clk": (domain.clk, None), **ports}


def netlist_of(design: wiring.Component) -> Any:
    top, ports = clocked(design)
    return build_netlist(Fragment.get(top, None), ports=ports)


def translate(netlist: Any) -> str:
    return HELPERS + "\n".join(_Chip(netlist).lines())


class _Chip:
    def __init__(self, netlist: Any) -> None:
        self._cells, self._outputs = netlist.cells, netlist.top.ports_o
        self._inputs = {
            name: _nets(0, width, start) for name, (start, width) in netlist.top.ports_i.items()
        }
        clock = self._inputs.pop("clk")[0]
        for cell in self._cells:
            _check(cell, clock)
        self._registers = {f"input_{name}": nets for name, nets in self._inputs.items()}
        self._initial = dict.fromkeys(self._registers, 0)
        for index, cell in self._all(nir.FlipFlop):
            self._registers[f"held_{index}"] = _nets(index, len(cell.data))
            self._initial[f"held_{index}"] = cell.init % (1 << len(cell.data))
        for index, cell in self._all(nir.SyncReadPort):
            self._registers[f"held_{index}"] = _nets(index, cell.width)
            self._initial[f"held_{index}"] = 0
        self._logic = Expressions(self._cells, self._registers)
        self._tasks = self._grouped()
        # One net stands for all that a memory holds.
        contents = {f"memory_{index}": _nets(index, 1) for index, _ in self._all(nir.Memory)}
        needs = [[need for index in task for need in self._needs(index)] for task in self._tasks]
        self._schedule = Schedule(
            len(needs), wakes_of(self._cells, self._registers, contents, needs)
        )

    def lines(self) -> Iterator[str]:
        schedule = self._schedule
        yield "struct Chip {"
        yield "struct alignas(16) {"
        for name, nets in sorted(self._registers.items(), key=lambda item: -len(item[1])):
            yield f"{_type(len(nets))} {name} = {self._initial[name]:#x}u;"
        yield "} now, next;"
        for name in self._inputs:
            held = f"input_{name}"
            yield f"void set_{name}(Bits value) {{ next.{held} = value;"
            yield f"{self._noticed(held, between_cycles=True)} now.{held} = value; }}"
        for name, nets in self._outputs.items():
            yield f"Bits {name}() const {{ return {self._logic.of(nets)}; }}"
        yield "__attribute__((flatten)) void tick() {"
        yield from (*schedule.cycle(list(map(self._statements, self._tasks))), _COMMIT, "}")
        yield from (*self._logic.functions(), *schedule.members())
        for index, memory in self._all(nir.Memory):
            contents = ",".join(f"{value % (1 << memory.width):#x}u" for value in memory.init)
            yield f"{_type(memory.width)} memory_{index}[{memory.depth}] = {{{contents}}};"
        yield "};\n"

    def _all(self, kind: type) -> list[tuple[int, Any]]:
        return [(index, cell) for index, cell in enumerate(self._cells) if isinstance(cell, kind)]

    def _grouped(self) -> list[list[int]]:
        """A task is a module's registers or a port. Memories are written last, once read."""
        modules = defaultdict(list)
        for index, cell in self._all(nir.FlipFlop):
            modules[cell.module_idx].append(index)
        writers = self._all(nir.SyncWritePort)
        if len({port.memory for _, port in writers}) < len(writers):
            raise UntranslatableError("a memory has two write ports")
        ports = [[index] for index, _ in self._all(nir.SyncReadPort) + writers]
        return [registers for _, registers in sorted(modules.items())] + ports

    def _assignments(self, index: int) -> tuple[Any | None, Sequence[Any]]:
        """A register's default, or None if that is to keep its value, and what overrides it."""
        data = self._cells[index].data
        source = self._cells[data[0].cell] if data and data[0].is_cell else None
        default, assignments = data, ()
        if isinstance(source, nir.AssignmentList) and data == _nets(
            data[0].cell, len(source.default)
        ):
            default, assignments = source.default, source.assignments
        return None if default == self._registers[f"held_{index}"] else default, assignments

    def _needs(self, index: int) -> list[Need]:
        match cell := self._cells[index]:
            case nir.SyncReadPort():
                return [(cell.en, (*cell.addr, *_nets(cell.memory, 1)))]
            case nir.SyncWritePort():
                return [(lane, (*cell.addr, *cell.data)) for lane in set(cell.en)]
        default, assignments = self._assignments(index)
        return [(ALWAYS, default or ()), *((one.cond, one.value) for one in assignments)]

    def _statements(self, task: Sequence[int]) -> str:
        match self._cells[task[0]]:
            case nir.SyncWritePort() as port:
                return self._write(port)
            case nir.SyncReadPort() as port:
                return self._read(task[0], port)
        decisions = Decisions(self._cells)
        for index in task:
            decisions.add(self._loads(index), then=self._noticed(f"held_{index}"))
        return "\n".join(decisions.lines(self._logic.of))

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

    def _read(self, index: int, port: Any) -> str:
        of, name, depth = self._logic.of, f"held_{index}", self._cells[port.memory].depth
        read = f"next.{name} = at < {depth} ? memory_{port.memory}[at] : 0;"
        return f"if ({of([port.en])}) {{ Bits at = {of(port.addr)}; {read} {self._noticed(name)} }}"

    def _write(self, port: Any) -> str:
        of, name = self._logic.of, f"memory_{port.memory}"
        return (
            f"if ({of(list(dict.fromkeys(port.en)))})\n"
            f"if (Bits at = {of(port.addr)}; at < {self._cells[port.memory].depth})\n"
            f"if (Bits differing = {name}[at] ^ {of(port.data)}) {{\n"
            f"{name}[at] ^= differing & {of(port.en)}; {self._schedule.waking(name)} }}"
        )


def _check(cell: Any, clock: Any) -> None:
    if not isinstance(cell, (*_LOGIC, *_CLOCKED, nir.Memory)):
        raise UntranslatableError(f"{type(cell).__name__} has no translation")
    if isinstance(cell, _CLOCKED) and (cell.clk, cell.clk_edge) != (clock, "pos"):
        raise UntranslatableError("there is a second clock")
    if isinstance(cell, nir.FlipFlop) and cell.arst:
        raise UntranslatableError("there is an asynchronous reset")
    if isinstance(cell, nir.SyncReadPort) and cell.transparent_for:
        raise UntranslatableError("a memory has a transparent read port")


def _nets(cell: int, width: int, start: int = 0) -> Any:
    return nir.Value(nir.Net.from_cell(cell, start + bit) for bit in range(width))


def _type(width: int) -> str:
    ones(width)
    return f"uint{next(bits for bits in (8, 16, 32, 64) if width <= bits)}_t"
