"""Icarus Verilog: four states, so that it can show an output to be unknown, and slow."""

import re
import shutil
import subprocess
from pathlib import Path

from cocotb_tools import config

from revmeter.formats.errors import SetupError

from ...compiling import cached, call
from ..top import UNKNOWN_ALERT, Top
from .program import Plant, Program
from .verilog import Sources

_SEAM = """\
always #HALF_PERIOD clk = !clk;

  // Raises an alert, with the name of an output, if that is unknown in a cycle after the reset.
  bit [8*64-1:0] unknown_port;
  bit unknown_alert;
  wire is_running = powered && configured && {out_of_reset};
  wire is_unknown = is_running && (^{{{outputs}}} === 1'bx);
  assign alerts[{alert}] = unknown_alert;
  always begin
    wait (is_unknown) @(negedge clk);
    if (is_unknown) begin
      {naming}
      unknown_alert <= !unknown_alert;
      wait (!is_unknown);
    end
  end"""
_POWER_UP = "always @(posedge top.powered)"
_NAME = r"(?:\\\S+ |[\w$]+ ?)"
_REWRITES = {
    # A power-up gives each register and RAM its first value. One that has none becomes unknown.
    rf"^  reg ((?:signed )?(?:\[\d+:0\] )?)({_NAME}) = (.*);$": (
        rf"  reg \1\2; {_POWER_UP} \2 = \3;"
    ),
    r"^  reg (\[\d+:0\] )?(_\d+_);$": rf"\g<0> {_POWER_UP} \2 = 'bx;",
    r"^  initial begin$": f"  {_POWER_UP} begin",
    # A register sleeps while a clock would not change it, which is several times faster.
    rf"^  always @\(posedge (\w+)\)\n +({_NAME}) <= (.*);$": (
        r"  always wait (\2 !== (\3)) @(posedge \1) \2 <= \3;"
    ),
    r"^( *)(assert|assume) (\(.*\));$": r'\1if (top.is_running && \3 !== 1) $fatal(1, "\2 in %m");',
}


def build(top: Top, *, waves: bool = False, plant: Plant | None = None) -> Program:
    """From the cache, if nothing has changed. Waves are FST."""
    iverilog, sources = _find_iverilog(), Sources(top, waves=waves, plant=plant)
    outputs = [name for name, port in sources.ports.items() if not port.is_input]
    seam = _SEAM.format(
        out_of_reset="core.rst === 0" if top.reset_cycles else "1",
        outputs=", ".join(outputs),
        alert=UNKNOWN_ALERT,
        naming=" ".join(f'if (^{name} === 1\'bx) unknown_port = "{name}";' for name in outputs),
    )
    wrapper = "`timescale 1ps/1ps\n" + sources.wrapper(seam)

    def make(folder: Path) -> None:
        core = sources.core()
        for pattern, replacement in _REWRITES.items():
            core = re.sub(pattern, replacement, core, flags=re.MULTILINE)
        text = wrapper + core
        (folder / "top.sv").write_text(_dumping(text) if waves else text)
        call([str(iverilog), "-g2012", "-s", "top", "-o", "top.vvp", "top.sv"], folder)

    version = subprocess.run([iverilog, "-V"], capture_output=True, text=True).stdout
    ingredients = *sources.ingredients, wrapper, str(waves), version, Path(__file__).read_text()
    folder = cached("icarus", ingredients, make)
    vpi = config.lib_entry("vpi", "icarus")
    command = str(iverilog.with_name("vvp")), "-n", "-m", vpi, str(folder / "top.vvp"), "-fst"
    return Program(command, folder, "waves.fst" if waves else "")


def _dumping(text: str) -> str:
    """Each module of the design dumps its named signals."""

    def dumped(module: re.Match[str]) -> str:
        declared = r"^  (?:reg|wire) (?:signed )?(?:\[\d+:0\] )?([a-zA-Z][\w$]*) ?;"
        names = ", ".join(re.findall(declared, module[0], re.MULTILINE))
        return module[0] + (f"  initial #1 $dumpvars(0, {names});\n" if names else "")

    text = re.sub(r"(?ms)^module \\?core\b.*?(?=^endmodule)", dumped, text)
    return text.replace("module top;", 'module top;\n  initial $dumpfile("waves.fst");', 1)


def _find_iverilog() -> Path:
    if found := shutil.which("iverilog"):
        return Path(found).absolute()
    raise SetupError(
        "this needs Icarus Verilog on PATH (Debian: apt install iverilog; conda-forge has it too)"
    )
