"""The flags of the commands that use a bench."""

from pathlib import Path
from typing import Annotated

import typer

from .console import option
from .outputs import output

BenchFlag = Annotated[Path | None, option("FILE", "Bench file (TOML); default: the virtual bench.")]
VehicleFlag = Annotated[str | None, option("ID", "The name to log readings under.")]
LogFlag = Annotated[Path | None, option("DB", "Add readings to this SQLite log.")]
TwinClockFlag = Annotated[
    int | None, option("HZ", "20000, 200000, 2000000 or 12000000; default: the slowest that does.")
]
WavesFlag = Annotated[Path | None, output("At a failure, write the twin's waves (.vcd or .fst).")]
WavesSpanFlag = Annotated[float | None, option("S", "How far back the waves go.")]
PortFlag = Annotated[
    str | None, option("PORT", "Such as /dev/ttyUSB1 or COM4; default: the one board's.")
]
UnattendedFlag = Annotated[
    bool, typer.Option("--unattended", help="Ask nothing; leave out what takes a person.")
]
