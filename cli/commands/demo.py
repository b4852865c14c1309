"""`revmeter demo`: the whole loop, with no input."""

from pathlib import Path
from typing import Annotated, Literal

import typer

from ..answers.files import DEMO
from ..answers.keys import print_json
from ..console import JsonFlag, option, print_lines, progress
from ..help import add_command

_OUT = Path("revmeter-demo")


def demo(
    out: Annotated[Path, option("DIR", "The folder to write into; default revmeter-demo.")] = _OUT,
    engine: Annotated[
        Literal["rtl", "model"],
        option(
            "rtl|model", "rtl (default), or model, which skips the bench and needs no compiler."
        ),
    ] = "rtl",
    as_json: JsonFlag = False,
) -> None:
    """Count simulated drives on the virtual bench, and review a simulated depot."""
    from revmeter.demo import run_demo

    with progress() as update:
        result = run_demo(out, engine=engine, progress=update)
    if as_json:
        print_json(DEMO, result)
    else:
        print_lines(*result.summary, "", f"Open the report: {result.report}")
    if result.verdict != "pass":
        raise typer.Exit(1)


def register(app: typer.Typer) -> None:
    add_command(app, demo, "--out my-demo")
