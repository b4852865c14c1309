"""`revmeter inspect`: how a fleet's tables are read."""

from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from .. import drive_flags, layout_flags
from .. import wear_flags as flags
from ..answers.files import INSPECT
from ..answers.keys import print_json
from ..console import JsonFlag, option, print_lines
from ..help import add_command
from ..outputs import output

if TYPE_CHECKING:
    from revmeter.analysis.inspecting import TableReading

_KINDS = {
    "samples": "wear samples, for fit, compare and remaining",
    "failures": "failures, for life and compare",
    "usage": "usage by date, for plan --usage",
    "services": "services done, for plan --services",
    "displays": "readings of the counter's display, for import and plan --usage",
    "drive log": "a drive log, for import and replay",
}


def inspect(
    files: Annotated[
        list[Path],
        typer.Argument(
            metavar="FILE...", help="A fleet's tables or drive logs, or folders of them."
        ),
    ],
    column: layout_flags.ColumnFlag = None,
    layout: layout_flags.LayoutFlag = None,
    keep: layout_flags.KeepFlag = None,
    where: flags.WhereFlag = None,
    sheet: flags.SheetFlag = None,
    kind: Annotated[
        str | None,
        option("KIND", "samples, failures, usage, services or 'drive log'; default: found."),
    ] = None,
    sample_rate: drive_flags.SampleRateFlag = None,
    max_gap: drive_flags.MaxGapFlag = None,
    dbc: drive_flags.DbcFlag = None,
    save_layout: Annotated[Path | None, output("Save the roles, for --layout.")] = None,
    as_json: JsonFlag = False,
) -> None:
    """Show how tables are read: each column's role and why, and the rows set aside."""
    from revmeter.analysis import inspect_tables
    from revmeter.rig.drives.describing import describe_log
    from revmeter.rig.drives.source import Options

    given = layout_flags.layout_of(column, layout, keep)
    of_logs = Options(layout=given, sample_rate_hz=sample_rate, max_gap_s=max_gap, dbc=dbc)
    readings = inspect_tables(
        files,
        kind=kind,
        where=flags.filters(where),
        sheet=sheet,
        layout=given,
        save_to=save_layout,
        read_log=partial(describe_log, of_logs),
    )
    if as_json:
        print_json(INSPECT, None, files=readings)
        return
    for number, reading in enumerate(readings):
        if number:
            print_lines("")
        _print(reading)


def _print(reading: "TableReading") -> None:
    from revmeter.formats.fleet.wording import counted

    vehicles = f" of {counted(len(reading.vehicles), 'vehicle')}" if reading.vehicles else ""
    print_lines(
        f"{reading.file}: {_KINDS[reading.kind]}; {counted(reading.rows, 'row')}{vehicles}.",
        *(f"To settle: {question}." for question in reading.questions),
    )
    rows = [(c.name, c.role, c.unit or "", c.counts or "", c.why) for c in reading.columns.values()]
    if rows:
        flags.print_tables([("Column", "Role", "Unit", "Counts", "Why"), *rows])
    flags.print_remarks((), reading.notes, reading.set_aside)


def register(app: typer.Typer) -> None:
    add_command(
        app,
        inspect,
        "examples/simulated-oil.csv",
        "examples/simulated-usage.csv --column km=km:total --save-layout layout.toml",
    )
