"""The harness's `Chip`, made by Verilator from Verilog."""

import inspect
import re
import tempfile
from collections.abc import Sequence
from pathlib import Path

from amaranth.lib.wiring import In

from revmeter.rtl.device import Device

from .compiling import call, including
from .verilate import find_verilator

_FLAGS = (
    "--cc -O3 --x-assign fast --x-initial fast --no-timing -Wno-fatal -Wno-lint -Wno-style "
    "--output-split 0 --top-module device --prefix Vdevice --Mdir ."
)
_CHIP = """\
#include "Vdevice.h"
inline thread_local std::string reported;
extern "C" void revmeter_failed(const char* kind, const char* place) {{
    reported += std::string("[\\"") + kind + "\\",\\"" + place + "\\"]\\n";
}}
struct Chip {{
    VerilatedContext context;
    Vdevice device{{(context.threads(1), &context)}};
    Chip() {{ device.eval(); }}
    ~Chip() {{ Verilated::threadContextp(&context); }}
    uint64_t advance(uint64_t) {{
        Verilated::threadContextp(&context);
        reported.clear();
        device.clk = 0, device.eval();
        device.clk = 1, device.eval();
        return 1;
    }}
    const char* reports() const {{ return reported.empty() ? nullptr : reported.data(); }}
    {pins}
}};
"""
_STANDARD_ERROR = "32'h8000_0002"


class VerilatedChip:
    """The top module is `device`, with `clk` and the device's pins."""

    def __init__(self, verilog: str, cxx: Sequence[str], *, after_chip: str = "") -> None:
        self._verilog = _reporting(verilog)
        self._cxx = [*cxx, "-DVL_NO_LEGACY"]
        self._verilator = find_verilator()
        pins = (
            f"void set_{pin}(bool level) {{ device.{pin} = level; }}"
            if member.flow == In
            else f"bool {pin}() const {{ return device.{pin}; }}"
            for pin, member in inspect.get_annotations(Device).items()
        )
        self._chip = _CHIP.format(pins="\n    ".join(pins)) + after_chip
        self.ingredients = self._verilog, self._chip, self._verilator.version, _FLAGS, *self._cxx

    def link(self, harness: Path, folder: Path) -> None:
        """Make `twin.so` in the folder."""
        verilator = self._verilator
        with tempfile.TemporaryDirectory(dir=folder) as scratch:
            work = Path(scratch)
            (work / "device.v").write_text(self._verilog)
            (work / "chip.h").write_text(self._chip)
            verilator.run([*_FLAGS.split(), "device.v"], work)
            (work / "all.cpp").write_text(including([*sorted(work.glob("Vdevice*.cpp")), harness]))
            sources = "all.cpp", verilator.runtime(self._cxx, ["", "_threads"])
            command = [*self._cxx, *verilator.include_flags, "-I.", *sources]
            call([*command, "-shared", "-pthread", "-o", "../twin.so"], work)


def _reporting(verilog: str) -> str:
    """Verilator's own way with a failed assertion is to end the process.

    Yosys's Verilog has no line of the source for one, so the report names its module's instance.
    """
    verilog, checks = re.subn(
        r"(?m)^( *)(assert|assume) (\(.*\));$",
        r'\1if (!\3) revmeter_failed("\2", $sformatf("%m"));',
        verilog.replace("$write(", f"$fwrite({_STANDARD_ERROR}, "),
    )
    declaration = 'import "DPI-C" function void revmeter_failed(string kind, string place);\n'
    return declaration + verilog if checks else verilog
