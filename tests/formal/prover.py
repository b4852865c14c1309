"""Runs SymbiYosys on a design with properties beside it."""

import itertools
import os
import subprocess
import sysconfig

from amaranth.back import rtlil
from amaranth.hdl import ClockDomain, Fragment, Module, Signal, Value

from revmeter.boards.toolchain import pip_tool

SCRIPT = """
[options]
mode {mode}
depth {depth}
[engines]
smtbmc yices
[script]
read_rtlil top.il
prep -flatten -top top
{asserts}
opt -full
[files]
top.il
"""


class Harness:
    """A design whose inputs the solver chooses freely, and a module `m` for its properties."""

    def __init__(self, design):
        self.design = design
        self.m = Module()
        # The device has no reset: only configuration clears it.
        self.m.domains.sync = self._domain = ClockDomain(reset_less=True)
        # A module of its own, so that history is kept whatever `If` asks for it.
        self.m.submodules.history = self._history = Module()
        if hasattr(design, "counter"):
            self.probe = design.counter.words.read_port(domain="comb")
        self.m.submodules.design = fragment = Fragment.get(design, None)
        self._signals = dict(_signals_in(fragment, ""))

    def __getitem__(self, path):
        """A signal inside the design, by the block that drives it and its name."""
        return self._signals[path]

    def state_code(self, block, name):
        decode = self[f"{block}.fsm_state"].decoder
        return next(code for code in itertools.count() if decode(code) == f"{name}/{code}")

    def in_state(self, block, name):
        return self[f"{block}.fsm_state"] == self.state_code(block, name)

    def past(self, value, cycles=1):
        """`value` some cycles ago; 0 before the start."""
        for _ in range(cycles):
            before = Signal(len(value))
            self._history.d.sync += before.eq(value)
            value = before
        return value

    def start_from(self, values):
        for path, value in values.items():
            self[path]._init = value

    def solve(self, mode, depth, folder):
        """PASS, FAIL (with a trace from the start) or UNKNOWN (induction does not close)."""
        members = self.design.signature.flatten(self.design)
        inputs = [
            value
            for _, member, value in members
            if member.flow.name == "In" and isinstance(Value.cast(value), Signal)
        ]
        ports = [self._domain.clk, *inputs]
        (folder / "top.il").write_text(rtlil.convert(self.m, name="top", ports=ports))
        (folder / f"{mode}.sby").write_text(
            SCRIPT.format(
                mode=mode, depth=depth, asserts="chformal -assert -remove" * (mode == "cover")
            )
        )
        tools = {"--yosys": "yosys", "--smtbmc": "yosys-smtbmc", "--witness": "yosys-witness"}
        options = [word for flag, name in tools.items() for word in (flag, pip_tool(name))]
        path = os.pathsep.join([sysconfig.get_path("scripts"), os.environ["PATH"]])
        done = subprocess.run(
            [pip_tool("sby"), *options, "-f", f"{mode}.sby"],
            cwd=folder,
            env=os.environ | {"PATH": path},
            capture_output=True,
            text=True,
        )
        print(*(line for line in done.stdout.splitlines() if " in step " not in line), sep="\n")
        return (folder / mode / "status").read_text().split()[0]


def _signals_in(fragment, prefix):
    for statements in fragment.statements.values():
        for signal in statements._lhs_signals():
            yield prefix + signal.name, signal
    for child, name, _ in fragment.subfragments:
        yield from _signals_in(child, f"{prefix}{name}.")
