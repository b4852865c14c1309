"""Verilator: two states, and fast."""

import shutil
import subprocess
from collections.abc import Callable, Sequence
from importlib.metadata import version
from pathlib import Path

from cocotb_tools import config

from ...compiling import cached, call, compiler, including
from ...verilate import find_verilator
from ..top import Top
from .program import Plant, Program
from .verilog import Sources

_RUNTIME = "", "_threads", "_timing", "_vpi", "_dpi"
_VERILATOR_FLAGS = (
    "--cc --vpi --timing -O3 --x-assign fast --x-initial 0 -Wno-fatal -Wno-lint -Wno-style "
    "--timescale 1ps/1ps --output-split 0 --top-module top --prefix Vtop --Mdir ."
)
_CXX_FLAGS = "-std=c++20", "-w", "-O1"
_FST_LIBRARIES = "-lz", "-llz4"
# The project's only use of Verilator's internals. To power up, it is made to run its initialisation
# again, which gives every register and RAM its first value, as loading an FPGA does. `__Vi` is a
# loop counter there, which some versions lack.
_SEAM = """\
bit started /*verilator public_flat_rd*/;
  initial if (!started) begin
    started = 1;
    forever #HALF_PERIOD clk = !clk;
  end
  always @(posedge powered) $c(
    "vlSymsp->__Vm_didInit = false;",
    "[](auto* self) { if constexpr (requires { self->__Vi; }) self->__Vi = 0; }(vlSelf);");"""


def build(top: Top, *, waves: bool = False, plant: Plant | None = None) -> Program:
    """From the cache, if nothing has changed. Waves are FST if zlib and LZ4 can be linked."""
    sources = Sources(top, waves=waves, plant=plant)
    wrapper = sources.wrapper(_SEAM)
    waves_kind = ("fst" if _can_write_fst() else "vcd") if waves else ""
    return compiled(lambda: wrapper + sources.core(), [*sources.ingredients, wrapper], waves_kind)


def compiled(text: Callable[[], str], ingredients: Sequence[str], waves_kind: str = "") -> Program:
    """Of SystemVerilog with a module `top`, which follows from `ingredients` alone."""
    flags, parts, libraries = _VERILATOR_FLAGS.split(), [*_RUNTIME], ["-lcocotbvpi_verilator"]
    defines = [f"-DVM_TRACE={bool(waves_kind):d}", f"-DVM_TRACE_FST={waves_kind == 'fst':d}"]
    if waves_kind:
        flags.append(f"--trace-{waves_kind}")
        parts.append(f"_{waves_kind}_c")
        libraries += _FST_LIBRARIES if waves_kind == "fst" else ()
    verilator = find_verilator()
    cxx = [*compiler(), *_CXX_FLAGS, *verilator.include_flags]

    def make(folder: Path) -> None:
        work = folder / "work"
        work.mkdir()
        (work / "top.sv").write_text(text())
        verilator.run([*flags, "top.sv"], work)
        sources = [*work.glob("Vtop*.cpp"), config.share_dir / "lib/verilator/verilator.cpp"]
        (work / "all.cpp").write_text(including(sorted(sources)))
        call([*cxx, *defines, "-I.", "-c", "all.cpp"], work)
        links = f"-Wl,-rpath,{config.libs_dir}", f"-L{config.libs_dir}", *libraries
        runtime = verilator.runtime([*compiler(), *_CXX_FLAGS], parts)
        call([*cxx, "-pthread", "all.o", runtime, *links, "-o", "../simulator"], work)
        shutil.rmtree(work)

    tools = verilator.version, version("cocotb"), str(config.libs_dir), *compiler(), *_CXX_FLAGS
    folder = cached("cocotb", [*ingredients, *flags, *tools], make)
    if not waves_kind:
        return Program((str(folder / "simulator"),), folder)
    waves = f"waves.{waves_kind}"
    return Program((str(folder / "simulator"), "--trace", "--trace-file", waves), folder, waves)


def _can_write_fst() -> bool:
    trial = [*compiler(), "-x", "c++", "-", *_FST_LIBRARIES, "-o", "/dev/null"]
    program = b"#include <lz4.h>\n#include <zlib.h>\nint main() {}"
    return subprocess.run(trial, input=program, capture_output=True).returncode == 0
