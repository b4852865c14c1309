"""`revmeter build` and `revmeter flash`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from revmeter.formats.errors import InputError, SetupError

from ...answers.device import BUILD, FLASH, VERILOG
from ...answers.keys import print_json
from ...console import (
    JsonFlag,
    ProfileFlag,
    option,
    print_table,
    progress,
    say,
)
from ...help import add_command
from ...outputs import output

if TYPE_CHECKING:
    from revmeter.boards import Build

OutFlag = Annotated[
    Path, typer.Option("--out", metavar="DIR", help="Folder for the bitstream and logs.")
]


def register(app: typer.Typer) -> None:
    add_command(app, build_command, "--profile examples/profile.toml", name="build")
    add_command(
        app, flash_command, "build/revmeter.bin", "--profile examples/profile.toml", name="flash"
    )


def build_command(
    profile: ProfileFlag = None,
    out: OutFlag = Path("build"),
    min_fmax: Annotated[float, typer.Option(metavar="MHZ", help="Fail below this Fmax.")] = 12.0,
    verilog: Annotated[
        Path | None, output("Write the device as Verilog, and no bitstream.")
    ] = None,
    clock: Annotated[int | None, option("HZ", "For --verilog; default: 12 MHz.")] = None,
    as_json: JsonFlag = False,
) -> None:
    """Make an iCEBreaker bitstream, or export the device as Verilog."""
    if verilog:
        _export(verilog, profile, clock, as_json=as_json)
        return
    if clock is not None:
        raise InputError("--clock is for --verilog: the iCEBreaker's clock is 12 MHz")
    _show(_build(profile, out, required_mhz=min_fmax), as_json=as_json)


def flash_command(
    file: Annotated[
        Path | None, typer.Argument(metavar="[FILE]", help="A bitstream; default: build one.")
    ] = None,
    profile: ProfileFlag = None,
    out: OutFlag = Path("build"),
    board: Annotated[str | None, option("SERIAL", "The board's USB serial number.")] = None,
    programmer: Annotated[
        Literal["iceprog", "openFPGALoader"] | None,
        typer.Option(help="Default: whichever is installed."),
    ] = None,
    as_json: JsonFlag = False,
) -> None:
    """Write a bitstream to the board. The totals are kept."""
    from revmeter.boards.programmer import flash, programmer_command
    from revmeter.boards.provenance import profile_digest_of, sha256_of

    def write(bitstream: Path) -> None:
        say("Written by: " + flash(bitstream, board=board, programmer=programmer))

    if file:
        if profile:
            _require_profile(file, profile)
        write(file)
        sha256, digest = sha256_of(file), profile_digest_of(file)
        if as_json:
            print_json(
                FLASH, None, verdict="pass", bitstream=file, sha256=sha256, profile_digest=digest
            )
        else:
            rows = ("Bitstream", str(file)), ("SHA-256", sha256), ("Profile", digest or "not known")
            print_table(rows)
        return
    # A missing tool should not come to light only after a minute of building.
    programmer_command(board=board, programmer=programmer)
    if profile is None:
        _confirm_default_profile(out)
    result = _build(profile, out)
    if result.bitstream:
        say("Writing the board")
        write(result.bitstream)
    _show(result, as_json=as_json)


def _require_profile(bitstream: Path, profile: Path) -> None:
    from revmeter.boards.provenance import profile_digest_of
    from revmeter.formats.profile import load_profile

    built_with, wanted = profile_digest_of(bitstream), load_profile(profile).digest
    if built_with != wanted:
        raise InputError(
            f"{bitstream}: its profile is {built_with or 'not known'}, and {profile} is {wanted}; "
            "give the file alone to write it, or the profile alone to build afresh"
        )


def _confirm_default_profile(out: Path) -> None:
    """After `build --profile`, a bare `flash` could mean either profile."""
    from revmeter.boards.bitstream import BITSTREAM_NAME
    from revmeter.boards.provenance import profile_digest_of
    from revmeter.boards.toolchain import TOOLS, find_tool
    from revmeter.formats.profile import Profile

    last = out / BITSTREAM_NAME
    if (built_with := profile_digest_of(last)) not in (None, Profile().digest):
        raise InputError(
            f"{last} was built with profile {built_with}, not the default. To write it, run "
            f"revmeter flash {last}; to build afresh, give --profile, or another --out"
        )
    try:
        for name in TOOLS:
            find_tool(name)
    except SetupError as error:
        raise SetupError(f"{error}. Or give a bitstream: revmeter flash FILE") from error
    say("Building with the default profile")


def _build(profile: Path | None, out: Path, **options: float) -> "Build":
    from revmeter.boards import build
    from revmeter.boards.bitstream import BITSTREAM_NAME
    from revmeter.formats.profile import load_profile

    settings = load_profile(profile)
    with progress() as update:
        result = build(settings, out=out, progress=update, **options)
    if result.bitstream is None and (earlier := out / BITSTREAM_NAME).exists():
        say(f"Note: {earlier} is kept; it is from an earlier build.")
    return result


def _export(file: Path, profile: Path | None, clock_hz: int | None, *, as_json: bool) -> None:
    from revmeter.formats.files import write_atomically
    from revmeter.formats.profile import load_profile
    from revmeter.rtl.core.clock import BOARD_CLOCK_HZ
    from revmeter.rtl.export import device_verilog

    settings, clock_hz = load_profile(profile), BOARD_CLOCK_HZ if clock_hz is None else clock_hz
    write_atomically(file, device_verilog(settings, clock_hz=clock_hz))
    if as_json:
        print_json(VERILOG, None, verilog=file, profile_digest=settings.digest, clock_hz=clock_hz)
    else:
        clock = f"{clock_hz / 1e6:g} MHz"
        print_table([("Verilog", str(file)), ("Profile", settings.digest), ("Clock", clock)])


def _show(result: "Build", *, as_json: bool) -> None:
    if as_json:
        print_json(BUILD, result)
    else:
        cells, available = result.logic_cells, result.logic_cells_available
        print_table(
            [
                ("Bitstream", str(result.bitstream or "none: timing is not met")),
                ("SHA-256", result.sha256 or "-"),
                ("Profile", result.profile_digest),
                ("Logic cells", f"{cells} of {available} ({cells / available:.0%})"),
                ("Fmax", f"{result.fmax_mhz:.1f} MHz (needs {result.required_mhz:g} MHz)"),
                ("Verdict", result.verdict),
            ]
        )
    if result.verdict == "fail":
        raise typer.Exit(1)
