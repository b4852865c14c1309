"""The flags of the commands that use a bench."""

from pathlib import Path
from typing import Annotated

import typer

BenchFlag = Annotated[
    Path | None,
    typer.Option("--bench", metavar="FILE", help="Bench file (TOML); default: the virtual bench."),
]
VehicleFlag = Annotated[
    str | None, typer.Option("--vehicle", metavar="ID", help="The name to log readings under.")
]
LogFlag = Annotated[
    Path | None, typer.Option("--log", metavar="DB", help="Add readings to this SQLite log.")
]
