"""Builds a twin's library: the harness, linked with a chip made from the RTL or from Verilog."""

import functools
import sys
from collections.abc import Callable, Mapping, Sequence
from importlib import metadata
from pathlib import Path
from typing import Any

from amaranth.back import verilog
from amaranth.hdl import DomainError, Fragment

from revmeter.formats.errors import SetupError
from revmeter.formats.profile import Profile
from revmeter.rtl.device import Device
from revmeter.rtl.export import clocked

from .compiling import cached, call, compiler
from .verilated_chip import VerilatedChip

# The translator reads Amaranth's private netlist, which any release may change.
TRIED_AMARANTH = ("0.5.10",)

Design = Callable[[], tuple[Any, Mapping[str, Any]]]
"""Makes a top afresh, with its ports. One of them is `clk`."""

_HERE = Path(__file__).parent
_HARNESS = _HERE / "harness.cpp"
_CXX_FLAGS = "-std=c++17", "-fPIC", "-fvisibility=hidden", "-w"


@functools.cache
def device_library(profile: Profile, clock_hz: int, journal_sectors: int) -> Path:
    """The RTL's. A process elaborates each design once; that takes half a second."""
    return design_library(_device(profile, clock_hz, journal_sectors))


def design_library(design: Design, *, after_chip: str = "") -> Path:
    """By the translator, or else by Verilator, which is slower. `after_chip` is more C++."""
    try:
        chip, ingredients = _translation(design)
        return chip_library(lambda: chip() + after_chip, [*ingredients, after_chip])
    except _NoTranslationError as cause:
        top, ports = design()
        try:
            text = verilog.convert(top, name="device", ports=ports, missing_domain=lambda _: None)
            library = verilog_library(text, after_chip=after_chip)
        except (SetupError, DomainError) as error:
            raise SetupError(f"{cause}; and as for Verilator, {error}") from error
        print(f"Note: {cause}, so the twin runs on Verilator, more slowly", file=sys.stderr)
        return library


def chip_library(chip: Callable[[], str], ingredients: Sequence[str]) -> Path:
    """Of C++ text that defines the harness's `Chip`, and follows from `ingredients` alone."""

    def make(folder: Path) -> None:
        (folder / "chip.h").write_text(chip())
        command = [*compiler(), *_CXX_FLAGS, "-O2", "-I.", str(_HARNESS)]
        call([*command, "-shared", "-o", "twin.so"], folder)

    return cached("twin", [*ingredients, *_sources(_HARNESS), *_CXX_FLAGS], make) / "twin.so"


def verilog_library(text: str, *, after_chip: str = "") -> Path:
    """Verilator's, of Verilog whose top module `device` has `clk` and the device's pins."""
    # A netlist is large and runs briefly, so its compile time matters more than its speed.
    chip = VerilatedChip(text, [*compiler(), *_CXX_FLAGS, "-O1"], after_chip=after_chip)
    ingredients = *chip.ingredients, *_sources(_HARNESS)
    return cached("twin", ingredients, lambda folder: chip.link(_HARNESS, folder)) / "twin.so"


def waves_library(profile: Profile, clock_hz: int, journal_sectors: int) -> Path:
    """A folder with `waves.so`, and with `head.vcd`, which declares the signals that it writes."""
    source, design = _HERE / "waves.cpp", _device(profile, clock_hz, journal_sectors)

    def make(folder: Path) -> None:
        from .translation.chip import netlist_of, translate
        from .translation.probes import Probes

        probes = Probes(netlist := netlist_of(*design()))
        (folder / "head.vcd").write_text(probes.vcd_head)
        (folder / "chip.h").write_text(translate(netlist, probes))
        call(
            [*compiler(), *_CXX_FLAGS, "-O1", "-I.", str(source), "-shared", "-o", "waves.so"],
            folder,
        )

    # The netlist's text has no names in it, so the RTL's own is part of the key.
    rtl = (path.read_text() for path in sorted((_HERE.resolve().parent / "rtl").rglob("*.py")))
    twin = device_library(profile, clock_hz, journal_sectors)
    return cached("waves", [str(twin), *rtl, *_sources(source)], make)


class _NoTranslationError(Exception):
    """The message says why."""


def _translation(design: Design) -> tuple[Callable[[], str], list[str]]:
    """What makes the chip's text, and all that this text follows from."""
    if (version := metadata.version("amaranth")) not in TRIED_AMARANTH:
        raise _NoTranslationError(f"the twin's translator was not tried with Amaranth {version}")
    changed = f"the twin's translator cannot read this Amaranth {version}'s netlist"
    try:
        from .translation.chip import fingerprint, netlist_of, translate
        from .translation.expressions import UntranslatableError
    except (ImportError, AttributeError) as error:
        raise _NoTranslationError(f"{changed} ({error})") from error
    top, ports = design()
    fragment = Fragment.get(top, None)
    try:
        netlist = netlist_of(fragment, ports)
        key = fingerprint(netlist)
    except DomainError as error:
        raise SetupError(f"the twin's only clock is that of the domain sync: {error}") from error
    except (AttributeError, TypeError) as error:
        raise _NoTranslationError(f"{changed} ({error})") from error

    def chip() -> str:
        try:
            return translate(netlist)
        except UntranslatableError as error:
            raise _NoTranslationError(str(error)) from error
        except (AttributeError, TypeError) as error:
            raise _NoTranslationError(f"{changed} ({error})") from error

    # Keyed by the netlist, so that no change to the RTL can find a stale build.
    translator = sorted((_HERE / "translation").glob("*.*"))
    return chip, [key, *(source.read_text() for source in translator)]


def _device(profile: Profile, clock_hz: int, journal_sectors: int) -> Design:
    return lambda: clocked(
        Device(profile=profile, clock_hz=clock_hz, journal_sectors=journal_sectors)
    )


def _sources(program: Path) -> list[str]:
    return [program.read_text(), (_HERE / "pins.h").read_text()]
