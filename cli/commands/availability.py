"""`revmeter availability`: a vehicle's availability from its subsystems."""

from pathlib import Path
from typing import Annotated

import typer

from .. import wear_flags as flags
from ..answers.fleet import AVAILABILITY
from ..answers.keys import print_json
from ..console import DetailsFlag, JsonFlag, ReportFlag, option, print_lines
from ..help import add_command


def availability(
    file: Annotated[
        Path,
        typer.Argument(
            metavar="FILE",
            help="A table with: subsystem; life, mtbf or failure rate; "
            "availability, repair time or repair rate.",
        ),
    ],
    beta: Annotated[
        float | None, option("X", "The share of units that reach the listed life; default 0.9.")
    ] = None,
    usage_per_hour: Annotated[
        float | None, option("X", "Usage in an hour, where repairs are in hours and life is not.")
    ] = None,
    at: Annotated[
        list[float] | None, option("X", "Give the transient at this usage; may be repeated.")
    ] = None,
    report: ReportFlag = None,
    details: DetailsFlag = False,
    as_json: JsonFlag = False,
) -> None:
    """Find a vehicle's availability, and each subsystem's share of the downtime."""
    from revmeter.analysis.availability import read_subsystems, summary, vehicle_availability

    subsystems, usage, notes = read_subsystems(file, beta=beta, usage_per_hour=usage_per_hour)
    result = vehicle_availability(subsystems)
    at = at or []
    states, means = result.states_at(at), result.mean_availability(at)
    if report:
        from revmeter.report.availability import availability_page

        availability_page(result, usage, at=at, notes=notes).write(report)
    if as_json:
        transient = zip(at, states, means, strict=True)
        print_json(AVAILABILITY, result, usage=usage, at=transient, notes=notes)
        return
    print_lines(summary.sentence(result), *summary.reasons(result, usage))
    rows = summary.subsystem_rows(result, usage) if details else summary.share_rows(result)
    flags.print_tables(rows, summary.transient_rows(result, at, usage))
    flags.print_remarks((), notes)


def register(app: typer.Typer) -> None:
    add_command(app, availability, "examples/kamaz-subsystems.csv --at 10000")
