"""`revmeter init`, `review` and `adopt`: a fleet's folder of exports."""

from collections.abc import Sequence
from contextlib import nullcontext
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from .. import layout_flags
from .. import wear_flags as flags
from ..answers.keys import print_json
from ..console import DetailsFlag, JsonFlag, ReportFlag, option, print_lines, progress
from ..help import add_command
from ..outputs import output

if TYPE_CHECKING:
    from revmeter.analysis.review import Review

FolderArgument = Annotated[
    Path, typer.Argument(metavar="FOLDER", help="The folder that holds the fleet's exports.")
]
TodayFlag = Annotated[
    str | None, option("YYYY-MM-DD", "Leave out what is dated later; default today.", "--today")
]
_MOST_PRINTED = 10
_LONG_WORK_BYTES = 5_000_000


def init(
    folder: FolderArgument,
    service_cost: Annotated[float | None, option("X", "What a service costs.")] = None,
    failure_cost: flags.FailureCostFlag = None,
    device_cost: flags.DeviceCostFlag = None,
    currency: Annotated[str | None, option("NAME", "Such as EUR.")] = None,
    value: flags.ValuesFlag = None,
    limit: Annotated[
        list[str] | None, option("X", "The value at which oil is worn out, or LOW..HIGH.")
    ] = None,
    column: layout_flags.ColumnFlag = None,
    where: flags.WhereFlag = None,
    as_json: JsonFlag = False,
) -> None:
    """Look at a folder of exports, and write a commented fleet.toml for it."""
    from revmeter.analysis.review import start_folder
    from revmeter.formats.fleet.layout import shell_word

    path, lacking = start_folder(
        folder,
        service_cost=service_cost,
        failure_cost=failure_cost,
        counter_cost=device_cost,
        currency=currency,
        limits=flags.limit_pairs(value, limit),
        layout=layout_flags.layout_of(column, None, None),
        where=flags.filters(where),
    )
    if as_json:
        from ..answers.review import INIT

        print_json(INIT, None, file=path, to_fill_in=lacking)
        return
    fill = f", and fill in {', '.join(lacking)}" if lacking else ""
    print_lines(f"Wrote {path}. Check it{fill}. Then: revmeter review {shell_word(str(folder))}")


def review(
    folder: FolderArgument,
    today: TodayFlag = None,
    where: flags.WhereFlag = None,
    column: layout_flags.ColumnFlag = None,
    layout: layout_flags.LayoutFlag = None,
    keep: layout_flags.KeepFlag = None,
    csv: Annotated[Path | None, output("Write the due list as CSV.", "--csv")] = None,
    ical: Annotated[Path | None, output("Write the due dates as an iCalendar file.")] = None,
    report: ReportFlag = None,
    details: DetailsFlag = False,
    as_json: JsonFlag = False,
) -> None:
    """Join a folder's exports, and say which rule to follow, who is due, and who has an alarm."""
    from revmeter.analysis.review import write_due_csv, write_due_ical

    result = _review(folder, today, (), where, column, layout, keep)
    if csv:
        write_due_csv(result, csv)
    if ical:
        write_due_ical(result, ical)
    if report:
        from revmeter.report.review import review_page

        review_page(result).write(report)
    _show(result, details=details, as_json=as_json)


def adopt(
    folder: FolderArgument,
    job: Annotated[
        list[str] | None, option("NAME", "Only this job's; may be repeated. Default: all.")
    ] = None,
    today: TodayFlag = None,
    where: flags.WhereFlag = None,
    column: layout_flags.ColumnFlag = None,
    layout: layout_flags.LayoutFlag = None,
    keep: layout_flags.KeepFlag = None,
    details: DetailsFlag = False,
    as_json: JsonFlag = False,
) -> None:
    """Put a review's advice in force, until another is adopted. Later reviews watch it."""
    result = _review(folder, today, job or ["*"], where, column, layout, keep)
    _show(result, details=details, as_json=as_json)


def _review(
    folder: Path,
    today: str | None,
    adopted: Sequence[str],
    where: list[str] | None,
    column: list[str] | None,
    layout: Path | None,
    keep: list[str] | None,
) -> "Review":
    from revmeter.analysis.review import review_folder
    from revmeter.analysis.review.records.folder import size_of

    day, roles = flags.date_flag("--today", today), layout_flags.layout_of(column, layout, keep)
    with progress() if size_of(folder) > _LONG_WORK_BYTES else nullcontext() as update:
        return review_folder(
            folder,
            today=day,
            adopt=adopted,
            layout=roles,
            where=flags.filters(where),
            progress=update,
        )


def _show(result: "Review", *, details: bool, as_json: bool) -> None:
    from revmeter.analysis.review import summary

    if as_json:
        from ..answers.review import REVIEW

        print_json(REVIEW, result)
        return
    print_lines(summary.decision(result))
    for name, job in result.jobs.items():
        own = [summary.job_decision(result, name)] if len(result.jobs) > 1 else []
        said = *summary.watch_sentences(result, job), *summary.money_sentences(result, job)
        for sentence in filter(None, [*own, *said, summary.counter_sentence(result, job)]):
            print_lines(sentence)
    flags.print_tables(summary.group_rows(result))
    print_lines("", summary.warranty_sentence(result), "", "Next:")
    print_lines(*(f"- {step}" for step in summary.next_steps(result, " (revmeter adopt)")))
    flags.print_tables(summary.alarm_rows(result)[: _MOST_PRINTED + 1])
    for name, job in result.jobs.items():
        for pilot in job.pilots:
            print_lines("", summary.pilot_vehicles(pilot))
        listed = len(job.vehicles) if details else summary.count_due_soon(result, name)
        if shown := min(_MOST_PRINTED, listed):
            flags.print_tables(summary.due_rows(result, name, shown))
            print_lines(f"Due first for {name}: {shown} of {len(job.vehicles)}; --csv writes all.")
        if details:
            _print_strategies(result, name)
    notes = result.notes if details else ()
    flags.print_remarks([*result.warnings, *result.unjoined], notes, result.set_aside)
    if not details:
        flags.print_details_hint("each strategy's cost, and all that was assumed")


def _print_strategies(result: "Review", name: str) -> None:
    from revmeter.analysis.review import summary

    job = result.jobs[name]
    for group in job.groups:
        if group.strategies:
            verdict = filter(None, [summary.verdict_sentence(result, group)])
            print_lines("", f"Strategies for {name}, {summary.group_title(job, group)}:", *verdict)
            flags.print_tables(summary.strategy_rows(result, group))
    if any(group.strategies for group in job.groups):
        print_lines(summary.strategy_caption(job))


def register(app: typer.Typer) -> None:
    depot = "examples/simulated-depot"
    add_command(app, init, f"{depot} --limit 100 --service-cost 300 --failure-cost 2500")
    add_command(app, review, f"{depot} --today 2025-12-31 --report review.html --csv due.csv")
    add_command(app, adopt, f"{depot} --today 2025-12-31")
