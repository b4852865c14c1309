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
    int | None, option("HZ", "The simulated device's clock: 20000, 200000, 2000000 or 12000000.")
]
WavesFlag = Annotated[
    Path | None, output("At a failure, write the simulated device's waves (.vcd or .fst).")
]
WavesSpanFlag = Annotated[
    float | None, option("S", "How far back the waves go; default: 2 s, or 12.5 s at 20 kHz.")
]
PortFlag = Annotated[
    str | None, option("PORT", "Such as /dev/ttyUSB1 or COM4; default: the only board plugged in.")
]
UnattendedFlag = Annotated[
    bool, typer.Option("--unattended", help="Ask nothing, and skip the checks that need a person.")
]
