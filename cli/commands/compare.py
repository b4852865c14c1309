"""`revmeter compare`: counter against mileage."""

from contextlib import nullcontext
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from revmeter.formats.errors import InputError

from .. import layout_flags, life_flags
from .. import wear_flags as flags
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

if TYPE_CHECKING:
    from revmeter.analysis import Comparison

_VEHICLES_SHOWN = 10
_LONG_WORK_VEHICLES = 1000


def compare(
    files: flags.WearFiles,
    unit: flags.UnitFlag = None,
    value: flags.ValuesFlag = None,
    limit: flags.LimitsFlag = None,
    basis: Annotated[
        list[str] | None, option("COL", "A column of usage; repeat it. Default: all of them.")
    ] = None,
    log: Annotated[
        Path | None, option("DB", "A readings log, joined to the table by vehicle and date.")
    ] = None,
    date: Annotated[str | None, option("COL", "The column of dates.")] = None,
    where: flags.WhereFlag = None,
    sheet: flags.SheetFlag = None,
    column: layout_flags.ColumnFlag = None,
    layout: layout_flags.LayoutFlag = None,
    keep: layout_flags.KeepFlag = None,
    group: Annotated[
        str | None, option("COL", "Give each label, such as an engine type, a rule.")
    ] = None,
    service: flags.ServiceFlag = None,
    from_first: flags.FromFirstFlag = False,
    failed: life_flags.FailedFlag = None,
    censored: life_flags.CensoredFlag = None,
    failed_word: life_flags.FailedWordFlag = None,
    running_word: life_flags.RunningWordFlag = None,
    mode: life_flags.ModeFlag = None,
    entry: life_flags.EntryFlag = None,
    installed: life_flags.InstalledFlag = None,
    rows: life_flags.RowsFlag = None,
    from_new: life_flags.FromNewFlag = False,
    model: flags.ModelFlag = None,
    law: Annotated[
        str | None,
        option("NAME", f"The law of the rate, or of failures: auto (default), {flags.LAW_NAMES}."),
    ] = None,
    start: flags.KnownStartFlag = None,
    present: Annotated[
        list[str] | None,
        option("KM", "The interval in use, or GROUP=KM for each; default: from the records."),
    ] = None,
    cap: Annotated[
        list[str] | None, option("USAGE=X", "The maker's most, such as days=365; repeat it.")
    ] = None,
    max_risk: flags.MaxRiskFlag = None,
    sample_cost: flags.SampleCostFlag = None,
    service_cost: flags.ServiceCostFlag = None,
    failure_cost: flags.FailureCostFlag = None,
    yearly_usage: flags.YearlyUsageFlag = None,
    device_cost: flags.DeviceCostFlag = None,
    usage_per_hour: Annotated[
        float | None, option("X", "Mean speed in km/h; default: from engine hours, or 40.")
    ] = None,
    check_time: flags.CheckTimeFlag = None,
    repair_time: flags.RepairTimeFlag = None,
    criterion: flags.CriterionFlag = None,
    costs: flags.CostsFlag = None,
    min_availability: flags.MinAvailabilityFlag = None,
    max_cost: flags.MaxCostFlag = None,
    out: Annotated[Path | None, output("Write every vehicle's due point as CSV.")] = None,
    report: ReportFlag = None,
    details: DetailsFlag = False,
    as_json: JsonFlag = False,
) -> None:
    """Find which usage predicts wear or failures best, and the interval that costs least."""
    from dataclasses import astuple

    from revmeter import analysis
    from revmeter.analysis.comparison import tables
    from revmeter.analysis.comparison.evidence import Fleet
    from revmeter.analysis.core.errors import naming
    from revmeter.analysis.life.fleet import holds_failures, read_fleet_lives
    from revmeter.formats.fleet.opening import files_name
    from revmeter.formats.table import write_csv

    policy = flags.inspection(
        costs=costs,
        check_time=check_time,
        repair_time=repair_time,
        usage_per_hour=usage_per_hour,
        criterion=criterion,
        min_availability=min_availability,
        max_cost=max_cost,
        service_cost=service_cost,
        failure_cost=failure_cost,
        yearly_usage=yearly_usage,
        device_cost=device_cost,
        max_risk=max_risk,
    )
    (name, first), *others = flags.limit_pairs(value, limit)
    in_use = flags.labelled("--present", present, "a number, or GROUP=KM")
    caps = flags.labelled("--cap", cap, "USAGE=X")
    if "" in caps:
        raise InputError("--cap takes USAGE=X, such as km=20000")
    if "" in in_use and len(in_use) > 1:
        raise InputError("give --present once for all, or as GROUP=KM for each group")
    roles = layout_flags.layout_of(column, layout, keep)
    table = flags.given(
        unit=unit, bases=basis, where=flags.filters(where), sheet=sheet, group=group, layout=roles
    )
    of_wear = flags.given(value=name, date=date, service=service, log=log)
    of_failures = life_flags.reading(
        failed=failed,
        censored=censored,
        failed_word=failed_word,
        running_word=running_word,
        mode=mode,
        entry=entry,
        installed=installed,
        rows=rows,
        from_new=from_new,
    )
    if of_wear and of_failures:
        raise InputError(
            f"{flags.spelled([*of_wear][:1])} is for wear readings, and cannot be given with the "
            "flags for records of failures"
        )
    fleet: Fleet
    if of_failures or (
        not of_wear
        and holds_failures(
            files, sheet=sheet, layout=roles, unit=unit, bases=basis or (), group=group
        )
    ):
        fleet = read_fleet_lives(files, from_first=from_first, **table, **of_failures)
    else:
        fleet = analysis.read_fleet(files, from_first=from_first, **table, **of_wear)
    also = [
        (
            analysis.read_fleet(
                files, from_first=from_first, **table, **of_wear | flags.given(value=v)
            ),
            end,
        )
        for v, end in others
    ]
    long_work = len(fleet.vehicles) > _LONG_WORK_VEHICLES
    with progress() if long_work else nullcontext() as update, naming(files_name(files)):
        result = analysis.compare(
            fleet,
            limit=first,
            also=also,
            caps=caps,
            sample_cost=sample_cost,
            policy=policy,
            speed=usage_per_hour,
            present=in_use.get("", in_use or None),
            start=start,
            group=group,
            progress=update,
            **flags.given(model=model, law=law),
        )
    if out:
        write_csv(out, tables.due_header(result), map(astuple, result.due_points))
    if report:
        from revmeter.report.comparison import comparison_page

        comparison_page(result).write(report)
    if as_json:
        from ..answers.wear import COMPARE

        print_json(COMPARE, result)
    else:
        _print(result, details=details)


def _print(result: "Comparison", *, details: bool) -> None:
    from revmeter.analysis.comparison import summary

    print_lines(summary.decision(result), *summary.reasons(result))
    if details:
        _print_details(result)
    if (details or summary.advises_device_interval(result)) and (
        sentence := summary.device_sentence(result)
    ):
        print_lines("", sentence)
    notes = summary.assumptions(result) if details else summary.main_assumptions(result)
    flags.print_remarks(result.warnings, notes, result.set_aside)
    if not details:
        flags.print_details_hint("the tables behind this, and who is due first")


def _print_details(result: "Comparison") -> None:
    from revmeter.analysis.comparison import summary, tables

    flags.print_tables(tables.group_rows(result))
    for label, own in (result.groups or {"": result}).items():
        title = [f"{result.group} {label}:"] if result.groups else []
        if lines := [*title, *summary.details(own)]:
            print_lines("", *lines)
        flags.print_tables(
            tables.strategy_rows(own), tables.score_rows(own), tables.schedule_rows(own)
        )
    print_lines(tables.schedule_caption(result))
    if total := len(result.due_points):
        shown = min(_VEHICLES_SHOWN, total)
        flags.print_tables(tables.due_rows(result, shown))
        print_lines(f"The {shown} most urgent of {total}; --out writes all.")
    flags.print_tables(tables.band_rows(result))


def register(app: typer.Typer) -> None:
    add_command(
        app,
        compare,
        "examples/simulated-oil.csv --limit 100 --present 15000 --report compare.html",
        "examples/simulated-fleet/oil.csv --log fleet.db --limit 60",
    )
