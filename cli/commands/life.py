"""`revmeter life`: times to failure to a life law."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from revmeter.formats.errors import InputError

from .. import layout_flags, life_flags
from .. import wear_flags as flags
from ..answers.keys import print_json
from ..console import DetailsFlag, JsonFlag, ReportFlag, option, print_lines, print_table
from ..help import add_command
from ..outputs import output

if TYPE_CHECKING:
    from revmeter.analysis.life.unfailed import LifeBound

Column = str | None


def life(
    files: Annotated[
        list[Path],
        typer.Argument(metavar="FILE...", help="Tables of lives, or repair logs."),
    ],
    time: Annotated[Column, option("COL", "The usage at failure, or so far.")] = None,
    until: Annotated[Column, option("COL", "A failure lies between --time and this.")] = None,
    censored: life_flags.CensoredFlag = None,
    failed: life_flags.FailedFlag = None,
    failed_word: life_flags.FailedWordFlag = None,
    running_word: life_flags.RunningWordFlag = None,
    mode: life_flags.ModeFlag = None,
    entry: life_flags.EntryFlag = None,
    installed: life_flags.InstalledFlag = None,
    unit: Annotated[Column, option("COL", "The column that names the vehicle.", "--unit")] = None,
    rows: life_flags.RowsFlag = None,
    from_first: Annotated[
        bool, typer.Option("--from-first", help="Leave out the life before a log's first row.")
    ] = False,
    from_new: life_flags.FromNewFlag = False,
    count: Annotated[Column, option("COL", "The number of units that a row stands for.")] = None,
    where: flags.WhereFlag = None,
    sheet: flags.SheetFlag = None,
    column: layout_flags.ColumnFlag = None,
    layout: layout_flags.LayoutFlag = None,
    keep: layout_flags.KeepFlag = None,
    law: Annotated[
        str | None,
        option("NAME", "weibull, lognormal, normal, exponential, defective or auto (default)."),
    ] = None,
    shape: Annotated[
        float | None, option("X", "A known Weibull shape, for few failures or none.", "--shape")
    ] = None,
    at: Annotated[
        list[float] | None, option("X", "Give the indices at this usage; may be repeated.")
    ] = None,
    gamma: Annotated[
        float | None, option("PERCENT", "Give the life that this percentage of units reach.")
    ] = None,
    repair: Annotated[Column, option("COL", "Hours under repair, for availability.")] = None,
    service: Annotated[Column, option("COL", "Hours in service, for utilisation.")] = None,
    usage_per_hour: Annotated[
        float, option("X", "Usage in an hour of work, for those two; default 1.")
    ] = 1.0,
    out: Annotated[Path | None, output("Save the fit, for `optimize --fit`.")] = None,
    report: ReportFlag = None,
    details: DetailsFlag = False,
    as_json: JsonFlag = False,
    overhaul_cost: Annotated[
        float | None, option("X", "What an overhaul costs, for a log of repairs that speed up.")
    ] = None,
    repair_cost: Annotated[float | None, option("X", "What one of those repairs costs.")] = None,
) -> None:
    """Fit a life law to times to failure, with units still working."""
    from revmeter.analysis.core.errors import naming
    from revmeter.analysis.life import fit_life, read_life, save_life_fit
    from revmeter.analysis.life.summary import LifeSummary
    from revmeter.analysis.life.unfailed import LifeBound, shape_for_bound
    from revmeter.formats.fleet.opening import files_name

    costs = None if overhaul_cost is None or repair_cost is None else (overhaul_cost, repair_cost)
    if not costs and (overhaul_cost, repair_cost) != (None, None):
        raise InputError("give --overhaul-cost and --repair-cost together")
    data = read_life(
        files,
        time=time,
        until=until,
        count=count,
        repair=repair,
        service=service,
        where=flags.filters(where),
        sheet=sheet,
        layout=layout_flags.layout_of(column, layout, keep),
        **life_flags.reading(
            censored=censored,
            failed=failed,
            failed_word=failed_word,
            running_word=running_word,
            mode=mode,
            entry=entry,
            installed=installed,
            unit=unit,
            rows=rows,
            from_first=from_first,
            from_new=from_new,
        ),
    )
    if not data.failures:
        with naming(files_name(files)):
            if out:
                raise InputError("no unit has failed, so there is a bound but no fit for --out")
            bound = LifeBound(data, shape_for_bound(law, shape), at or (), gamma)
        _show_bound(bound, report, as_json)
        return
    with naming(files_name(files)):
        fit = fit_life(data, **flags.given(law=law, shape=shape))
    summary = LifeSummary(fit, at or (), gamma, usage_per_hour, costs)
    if out:
        save_life_fit(fit, out)
    if report:
        from revmeter.report.life import summary_page

        summary_page(summary).write(report)
    if as_json:
        from ..answers.life import LIFE

        print_json(LIFE, summary)
        return
    print_lines(summary.sentence, *summary.reasons)
    flags.print_tables(
        summary.estimate_rows, summary.index_rows, summary.split_rows, summary.mode_rows
    )
    if details:
        print_lines("")
        print_table(summary.check_rows)
    flags.print_remarks(summary.warnings, summary.notes, data.set_aside)


def _show_bound(bound: "LifeBound", report: Path | None, as_json: bool) -> None:
    if report:
        from revmeter.report.life import bound_page

        bound_page(bound).write(report)
    if as_json:
        from ..answers.life import NO_FAILURE

        print_json(NO_FAILURE, bound)
        return
    print_lines(bound.sentence, *bound.reasons)
    flags.print_tables(bound.shape_rows, bound.index_rows)
    flags.print_remarks(bound.warnings, bound.data.notes, bound.data.set_aside)


def register(app: typer.Typer) -> None:
    add_command(app, life, "examples/simulated-pump-lives.csv --at 50000 --out pump.json")
