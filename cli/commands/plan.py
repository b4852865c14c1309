"""`revmeter plan`: intervals and usage to dated visits."""

from contextlib import nullcontext
from pathlib import Path
from typing import Annotated

import typer

from .. import layout_flags
from .. import wear_flags as flags
from ..answers.fleet import PLAN
from ..answers.keys import print_json
from ..console import (
    DetailsFlag,
    JsonFlag,
    ReportFlag,
    option,
    print_lines,
    progress,
)
from ..help import add_command
from ..outputs import output

File = Path | None
_MOST_PRINTED = 25
_LONG_WORK_VEHICLES = 1000


def plan(
    jobs: Annotated[Path, typer.Argument(metavar="JOBS", help="The jobs and intervals (TOML).")],
    log: Annotated[File, option("DB", "The readings log.")] = None,
    usage: Annotated[
        list[Path] | None,
        option("FILE", "Or a table of vehicle, date and totals; may be repeated, or a folder."),
    ] = None,
    services: Annotated[
        list[Path] | None, option("FILE", "A table of jobs done: vehicle, job, date; likewise.")
    ] = None,
    sheet: Annotated[str | None, option("NAME", "The sheet of --usage to read.", "--sheet")] = None,
    services_sheet: Annotated[str | None, option("NAME", "The sheet of --services.")] = None,
    where: flags.WhereFlag = None,
    column: layout_flags.ColumnFlag = None,
    layout: layout_flags.LayoutFlag = None,
    keep: layout_flags.KeepFlag = None,
    today: Annotated[str | None, option("YYYY-MM-DD", "The first day; default today.")] = None,
    days: Annotated[int, option("N", "How many days to plan; default 365.")] = 365,
    csv: Annotated[File, output("Write the visits as CSV.", "--csv")] = None,
    ical: Annotated[File, output("Write the visits as an iCalendar file.")] = None,
    report: ReportFlag = None,
    details: DetailsFlag = False,
    as_json: JsonFlag = False,
) -> None:
    """Plan each vehicle's services by date, and cost them against the maker's schedule."""
    from revmeter.analysis import plan as planning
    from revmeter.analysis.plan import summary

    first_day = flags.date_flag("--today", today)
    workshop = planning.read_jobs(jobs)
    records = planning.read_records(
        log=log,
        usage=usage or None,
        services=services or None,
        sheet=sheet,
        services_sheet=services_sheet,
        columns=workshop.columns,
        where=flags.filters(where),
        layout=layout_flags.layout_of(column, layout, keep),
    )
    with progress() if len(records.histories) > _LONG_WORK_VEHICLES else nullcontext() as update:
        result = planning.plan_services(
            workshop, records, today=first_day, days=days, progress=update
        )
    if csv:
        planning.write_plan_csv(result, csv)
    if ical:
        planning.write_plan_ical(result, ical)
    if report:
        from revmeter.report.plan import plan_page

        plan_page(result).write(report)
    if as_json:
        print_json(PLAN, result)
        return
    print_lines(summary.sentence(result), *summary.reasons(result))
    most = len(result.visits) if details else _MOST_PRINTED
    flags.print_tables(summary.visit_rows(result, most))
    if more := len(result.visits[most:]):
        print_lines(f"... and {more} more, which --details lists, and --csv and --ical write.")
    if details:
        flags.print_tables(summary.job_rows(result), summary.vehicle_rows(result))
    remarks = [] if details else summary.job_remarks(result)
    flags.print_remarks(result.warnings, [*remarks, *result.notes], result.set_aside)


def register(app: typer.Typer) -> None:
    add_command(
        app, plan, "examples/jobs.toml --usage examples/simulated-usage.csv --ical plan.ics"
    )
