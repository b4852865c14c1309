"""`revmeter build`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from revmeter.cli.console import JsonFlag, ProfileFlag, print_json, print_table, progress

if TYPE_CHECKING:
    from revmeter.boards import Build

OutFlag = Annotated[
    Path, typer.Option("--out", metavar="DIR", help="Folder for the bitstream and logs.")
]


def register(app: typer.Typer) -> None:
    app.command("build")(build_command)


def build_command(
    profile: ProfileFlag = None,
    out: OutFlag = Path("build"),
    min_fmax: Annotated[float, typer.Option(metavar="MHZ", help="Fail below this Fmax.")] = 12.0,
    as_json: JsonFlag = False,
) -> None:
    """Make an iCEBreaker bitstream."""
    from revmeter.boards import build
    from revmeter.formats.profile import load_profile

    settings = load_profile(profile)
    with progress() as update:
        result = build(settings, out=out, required_mhz=min_fmax, progress=update)
    show_build(result, as_json=as_json)


def show_build(result: "Build", *, as_json: bool) -> None:
    """Print a build's figures; exit with 1 if it missed timing."""
    if as_json:
        print_json(vars(result) | {"verdict": result.verdict})
    else:
        share = result.logic_cells / result.logic_cells_available
        print_table(
            [
                ("Bitstream", str(result.bitstream or "none: timing is not met")),
                ("SHA-256", result.sha256 or "-"),
                ("Profile", result.profile_digest),
                (
                    "Logic cells",
                    f"{result.logic_cells} of {result.logic_cells_available} ({share:.0%})",
                ),
                ("Fmax", f"{result.fmax_mhz:.1f} MHz (needs {result.required_mhz:g} MHz)"),
                ("Verdict", result.verdict),
            ]
        )
    if result.verdict == "fail":
        raise typer.Exit(1)
