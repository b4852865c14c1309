"""From a profile to an iCEBreaker bitstream."""

import json
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

from revmeter.formats.errors import InputError, SetupError
from revmeter.formats.files import refuse_overwriting, write_atomically
from revmeter.formats.profile import Profile

from .provenance import note_of, sha256_of, write_note
from .toolchain import INSTALL_HINT, TOOLS, find_tool, run_tool

_NAME = "revmeter"
BITSTREAM_NAME = f"{_NAME}.bin"
_DRAFT = f"{_NAME}.draft"
_WRITTEN = (
    *(f"{_NAME}.{kind}" for kind in ("il", "pcf", "ys", "json", "asc", "bin")),
    *("synthesis.log", "routing.log", "timing.json", _DRAFT),
)
# Yosys 0.71 lets the undefined bits of a part-filled block RAM spoil its defined ones, which
# corrupts the ROMs with no error. So they are set to zero between the two steps of RAM mapping.
# Most comparisons are with constants. As gates, they take 200 cells fewer than as carry chains.
_SYNTHESIS = f"""\
read_rtlil {_NAME}.il
delete t:$check t:$print
synth_ice40 -top {_NAME} -run :coarse
techmap t:$lt t:$le t:$gt t:$ge
synth_ice40 -top {_NAME} -run coarse:map_ram
memory_libmap -lib +/ice40/brams.txt
setundef -zero -params t:$__ICE40_RAM4K_
synth_ice40 -top {_NAME} -run map_ram:
write_json {_NAME}.json
"""


@dataclass(frozen=True, kw_only=True)
class Build:
    """What a build made. One that misses timing has the verdict "fail" and no bitstream."""

    bitstream: Path | None
    sha256: str | None
    profile_digest: str
    logic_cells: int
    logic_cells_available: int
    fmax_mhz: float
    required_mhz: float

    @property
    def verdict(self) -> Literal["pass", "fail"]:
        return "fail" if self.bitstream is None else "pass"


def build(
    profile: Profile | None = None,
    *,
    out: str | Path = "build",
    required_mhz: float = 12.0,
    progress: Callable[[str, float], None] | None = None,
) -> Build:
    """Synthesise, place, route and pack. The same source, profile and tools give the same bytes.

    `required_mhz` may ask for a margin over the board's 12 MHz clock. A build that fails leaves
    the last good bitstream as it was.
    """
    profile, folder = profile or Profile(), Path(out)
    tell = progress or (lambda stage, fraction: None)
    if not 12 <= required_mhz <= 1000:
        raise InputError(f"the required Fmax must be 12 to 1000 MHz, not {required_mhz:g}")
    bitstream = folder / BITSTREAM_NAME
    refuse_overwriting([*(folder / name for name in _WRITTEN), note_of(bitstream)])
    from_pip = any("yowasp" in Path(tool).name for tool in [find_tool(name) for name in TOOLS])
    if folder.is_file():
        raise InputError(f"{folder}: is a file; give a folder")
    for name, content in _sources(profile).items():
        write_atomically(folder / name, content)

    tell(
        "Synthesising" + from_pip * " (the tools' first run prepares them: about two minutes)", 0.1
    )
    run_tool("yosys", ["-q", "-l", "synthesis.log", f"{_NAME}.ys"], folder)
    tell("Placing and routing", 0.5)
    options = "--quiet --up5k --package sg48 --seed 1 --timing-allow-fail --log routing.log"
    options += f" --json {_NAME}.json --pcf {_NAME}.pcf --asc {_NAME}.asc --report timing.json"
    run_tool("nextpnr-ice40", options.split(), folder)
    report = json.loads((folder / "timing.json").read_text())
    fmax_mhz = min(clock["achieved"] for clock in report["fmax"].values())
    meets_timing = fmax_mhz >= required_mhz
    if meets_timing:
        tell("Packing", 0.9)
        run_tool("icepack", [f"{_NAME}.asc", _DRAFT], folder)
        (folder / _DRAFT).replace(bitstream)
        write_note(bitstream, profile.digest)
    cells = report["utilization"]["ICESTORM_LC"]
    return Build(
        bitstream=bitstream if meets_timing else None,
        sha256=sha256_of(bitstream) if meets_timing else None,
        profile_digest=profile.digest,
        logic_cells=cells["used"],
        logic_cells_available=cells["available"],
        fmax_mhz=round(fmax_mhz, 2),
        required_mhz=required_mhz,
    )


def _sources(profile: Profile) -> dict[str, str]:
    try:
        from amaranth_boards.icebreaker import ICEBreakerPlatform

        from .icebreaker import Top
    except ModuleNotFoundError as error:
        raise SetupError(f"{error.name} is missing: {INSTALL_HINT}") from error
    # Source positions would carry the checkout's path into names, and so into the placement.
    plan = ICEBreakerPlatform().prepare(Top(profile), name=_NAME, emit_src=False)
    sources = {name: plan.files[name] for name in (f"{_NAME}.il", f"{_NAME}.pcf")}
    return sources | {f"{_NAME}.ys": _SYNTHESIS}
