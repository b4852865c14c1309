"""Builds a twin's library: the harness, linked with a chip made from the RTL or from Verilog."""

import functools
import inspect
import tempfile
from collections.abc import Callable, Sequence
from pathlib import Path

from amaranth.lib.wiring import In

from revmeter.formats.profile import Profile
from revmeter.rtl.device import Device

from .compiling import cached, call, compiler, including
from .translation.chip import netlist_of, translate
from .verilate import find_verilator

_HARNESS = Path(__file__).with_name("harness.cpp")
_TRANSLATOR = Path(__file__).with_name("translation")
_CXX_FLAGS = "-std=c++17", "-fPIC", "-fvisibility=hidden", "-w"
_VERILATOR_FLAGS = (
    "--cc -O3 --x-assign fast --x-initial fast --no-timing -Wno-fatal -Wno-lint -Wno-style "
    "--output-split 0 --top-module device --prefix Vdevice --Mdir ."
)
_VERILATED_CHIP = """\
#include "Vdevice.h"
struct Chip {{
    VerilatedContext context;
    Vdevice device{{(context.threads(1), &context)}};
    Chip() {{ device.eval(); }}
    ~Chip() {{ Verilated::threadContextp(&context); }}
    void tick() {{
        Verilated::threadContextp(&context);
        device.clk = 0, device.eval();
        device.clk = 1, device.eval();
    }}
    {pins}
}};
"""


@functools.cache
def device_library(profile: Profile, clock_hz: int, journal_sectors: int) -> Path:
    """The RTL's. A process elaborates each design once; that takes half a second."""
    device = Device(profile=profile, clock_hz=clock_hz, journal_sectors=journal_sectors)
    netlist = netlist_of(device)
    # Keyed by the netlist, so that no change to the RTL can find a stale build.
    translator = (source.read_text() for source in sorted(_TRANSLATOR.glob("*.py")))
    return chip_library(lambda: translate(netlist), [repr(netlist.cells), *translator])


def chip_library(chip: Callable[[], str], ingredients: Sequence[str]) -> Path:
    """Of C++ text that defines the harness's `Chip`, and follows from `ingredients` alone."""

    def make(folder: Path) -> None:
        (folder / "chip.h").write_text(chip())
        command = [*compiler(), *_CXX_FLAGS, "-O2", "-I.", str(_HARNESS)]
        call([*command, "-shared", "-o", "twin.so"], folder)

    return cached("twin", [*ingredients, _HARNESS.read_text(), *_CXX_FLAGS], make) / "twin.so"


def verilog_library(verilog: str) -> Path:
    """Verilator's, of text whose top module `device` has `clk` and the device's pins."""
    # A netlist is large and runs briefly, so its compile time matters more than its speed.
    cxx = [*compiler(), *_CXX_FLAGS, "-O1", "-DVL_NO_LEGACY"]
    verilator = find_verilator()
    pins = (
        f"void set_{pin}(bool level) {{ device.{pin} = level; }}"
        if member.flow == In
        else f"bool {pin}() const {{ return device.{pin}; }}"
        for pin, member in inspect.get_annotations(Device).items()
    )
    chip = _VERILATED_CHIP.format(pins="\n    ".join(pins))

    def make(folder: Path) -> None:
        with tempfile.TemporaryDirectory(dir=folder) as scratch:
            work = Path(scratch)
            (work / "device.v").write_text(verilog)
            (work / "chip.h").write_text(chip)
            verilator.run([*_VERILATOR_FLAGS.split(), "device.v"], work)
            (work / "all.cpp").write_text(including([*sorted(work.glob("Vdevice*.cpp")), _HARNESS]))
            sources = "all.cpp", verilator.runtime(cxx, ["", "_threads"])
            command = [*cxx, *verilator.include_flags, "-I.", *sources]
            call([*command, "-shared", "-pthread", "-o", "../twin.so"], work)

    ingredients = verilog, chip, _HARNESS.read_text(), verilator.version, _VERILATOR_FLAGS, *cxx
    return cached("twin", ingredients, make) / "twin.so"
