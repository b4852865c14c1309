"""`revmeter import`: a fleet's own files into the readings log."""

import os
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from .. import drive_flags as flags
from .. import layout_flags
from ..answers.files import IMPORT
from ..answers.keys import print_json
from ..console import (
    DetailsFlag,
    JsonFlag,
    ProfileFlag,
    option,
    print_lines,
    print_table,
    progress,
    say,
)
from ..help import add_command

if TYPE_CHECKING:
    from revmeter.rig.importing import ImportResult

_COLUMNS = {
    "revolutions": ("Revolutions", ",.0f"),
    "weighted_revolutions": ("Weighted", ",.0f"),
    "distance_km": ("km", ",.1f"),
    "engine_hours": ("Hours", ",.1f"),
    "odometer_share": ("Odometer covered", ".0%"),
}
_DETAIL_COLUMNS = {
    "idle_hours": ("Idle hours", ",.1f"),
    "cold_starts": ("Cold starts", ",d"),
    "first_date": ("From", ""),
    "last_date": ("To", ""),
}


def import_files(
    paths: Annotated[
        list[Path],
        typer.Argument(
            metavar="PATH...", help="Drive logs, saved frames or display readings; or folders."
        ),
    ],
    log: Annotated[Path, option("DB", "The readings log; it is made if need be.")],
    vehicle: Annotated[
        str | None, option("ID", "Default: from a column, or else the folder's name.")
    ] = None,
    profile: ProfileFlag = None,
    ambient: flags.AmbientFlag = None,
    time_column: flags.TimeColumnFlag = None,
    rpm_column: flags.RpmColumnFlag = None,
    speed_column: flags.SpeedColumnFlag = None,
    ambient_column: flags.AmbientColumnFlag = None,
    coolant_column: Annotated[str | None, option("COL", "Coolant or oil temperature.")] = None,
    odometer_column: Annotated[str | None, option("COL", "The column of the odometer.")] = None,
    vehicle_column: flags.VehicleColumnFlag = None,
    time_unit: flags.TimeUnitFlag = None,
    rpm_unit: flags.RpmUnitFlag = None,
    speed_unit: flags.SpeedUnitFlag = None,
    temperature_unit: flags.TemperatureUnitFlag = None,
    max_gap: flags.MaxGapFlag = None,
    sample_rate: flags.SampleRateFlag = None,
    dbc: flags.DbcFlag = None,
    column: layout_flags.ColumnFlag = None,
    layout: layout_flags.LayoutFlag = None,
    keep: layout_flags.KeepFlag = None,
    day_first: Annotated[
        bool | None,
        typer.Option("--day-first/--month-first", help="For dates such as 01/02/2026."),
    ] = None,
    replace: Annotated[
        bool,
        typer.Option("--replace", help="Read these files anew: corrected, or with other flags."),
    ] = False,
    jobs: Annotated[
        int | None, typer.Option(metavar="N", min=1, help="Processes; default: one for each core.")
    ] = None,
    details: DetailsFlag = False,
    as_json: JsonFlag = False,
) -> None:
    """Count a fleet's own logs into the readings log, with no device. Nothing counts twice."""
    from revmeter.formats.profile import load_profile
    from revmeter.rig.importing import import_logs

    with progress() as update:
        result = import_logs(
            paths,
            log,
            vehicle=vehicle,
            profile=load_profile(profile),
            replace=replace,
            processes=jobs or os.cpu_count() or 1,
            progress=update,
            layout=layout_flags.layout_of(column, layout, keep),
            ambient_c=ambient,
            time_column=time_column,
            rpm_column=rpm_column,
            speed_column=speed_column,
            ambient_column=ambient_column,
            coolant_column=coolant_column,
            odometer_column=odometer_column,
            vehicle_column=vehicle_column,
            time_unit=time_unit,
            rpm_unit=rpm_unit,
            speed_unit=speed_unit,
            temperature_unit=temperature_unit,
            max_gap_s=max_gap,
            sample_rate_hz=sample_rate,
            dbc=dbc,
            day_first=day_first,
        )
    if as_json:
        print_json(IMPORT, result)
    else:
        _print(result, _COLUMNS | _DETAIL_COLUMNS if details else _COLUMNS)


def _sentence(result: "ImportResult") -> str:
    from revmeter.formats.fleet.wording import counted

    text = f"Imported {counted(result.imported, 'file')}"
    if result.already_imported:
        text += f"; {result.already_imported} already in the log"
    if result.skipped:
        text += f"; {len(result.skipped)} skipped"
    if not (totals := result.vehicles.values()):
        return f"{text}."
    first, last = min(each.first_date for each in totals), max(each.last_date for each in totals)
    dates = f"on {first}" if first == last else f"from {first} to {last}"
    return f"{text}. The log holds {counted(len(totals), 'vehicle')}, {dates}."


def _print(result: "ImportResult", columns: dict[str, tuple[str, str]]) -> None:
    def cell(value: object, form: str) -> str:
        text = "–" if value is None else format(value, form)
        return text.replace(",", "\u00a0").replace("%", "\u00a0%")

    rows = (
        [name, *(cell(getattr(totals, key), form) for key, (_, form) in columns.items())]
        for name, totals in result.vehicles.items()
    )
    print_lines(_sentence(result), "")
    print_table(rows, ["Vehicle", *(title for title, _ in columns.values())])
    for reason in result.skipped.values():
        say(f"Skipped {reason}")
    for note in result.notes:
        say(f"Note: {note}")


def register(app: typer.Typer) -> None:
    add_command(app, import_files, "examples/simulated-fleet/logs --log fleet.db", name="import")
