"""`revmeter export`: the readings log to CSV."""

from pathlib import Path
from typing import Annotated

import typer

from .. import wear_flags as flags
from ..answers.files import EXPORT
from ..answers.keys import print_json
from ..console import JsonFlag, option, print_lines
from ..help import add_command
from ..outputs import output


def export(
    log: Annotated[Path, option("DB", "The readings log.")],
    out: Annotated[Path, output("The CSV file to write.")],
    vehicle: Annotated[str | None, option("ID", "Only this vehicle.")] = None,
    as_json: JsonFlag = False,
) -> None:
    """Write the readings log as CSV, with each vehicle's running totals."""
    from revmeter.analysis.records.log_export import export_log
    from revmeter.formats.fleet.wording import counted

    result = export_log(log, out, vehicle=vehicle)
    if as_json:
        print_json(EXPORT, result)
        return
    size = counted(result.readings, "reading"), counted(result.vehicles, "vehicle")
    print_lines(f"Wrote {size[0]} of {size[1]} to {result.path}.")
    flags.print_remarks((), result.notes)


def register(app: typer.Typer) -> None:
    add_command(app, export, "--log fleet.db --out readings.csv")
