"""`revmeter spares`: the best number of reserve units of each element."""

from pathlib import Path
from typing import Annotated

import typer

from .. import wear_flags as flags
from ..answers.fleet import SPARES
from ..answers.keys import print_json
from ..console import DetailsFlag, JsonFlag, ReportFlag, option, print_lines
from ..help import add_command


def spares(
    file: Annotated[
        Path,
        typer.Argument(
            metavar="FILE",
            help="A table with: element; failure probability or reliability; cost; "
            "and, if need be, switch failure and max.",
        ),
    ],
    budget: Annotated[float | None, option("X", "The most to spend on reserves.")] = None,
    reliability: Annotated[
        float | None, option("X", "Or the reliability to reach, 0 to 1.")
    ] = None,
    switch_failure: Annotated[
        float, option("X", "The chance that a switch fails, where a row gives none; default 0.")
    ] = 0.0,
    report: ReportFlag = None,
    details: DetailsFlag = False,
    as_json: JsonFlag = False,
) -> None:
    """Choose reserve units for the highest reliability, or the least cost."""
    from revmeter.analysis.spares import allocate_spares, read_elements, summary

    elements, notes = read_elements(file, switch_failure=switch_failure)
    result = allocate_spares(elements, budget=budget, reliability=reliability)
    if report:
        from revmeter.report.spares import spares_page

        spares_page(result, notes=notes).write(report)
    if as_json:
        print_json(SPARES, result, notes=notes)
        return
    print_lines(summary.sentence(result), summary.reason(result))
    flags.print_tables(summary.element_rows(result) if details else summary.reserve_rows(result))
    flags.print_remarks((), notes)


def register(app: typer.Typer) -> None:
    add_command(app, spares, "examples/simulated-spares.csv --budget 1500")
