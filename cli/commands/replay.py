"""`revmeter replay`"""

from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from revmeter.cli.bench_flags import BenchFlag, LogFlag, VehicleFlag
from revmeter.cli.console import (
    JsonFlag,
    ProfileFlag,
    ReportFlag,
    print_json,
    print_table,
    progress,
    say,
)

if TYPE_CHECKING:
    from revmeter.rig.replay import ReplayResult

_JSON_KEYS = (
    "revolutions",
    "weighted_revolutions",
    "edges",
    "expected_edges",
    "display",
    "distance_km",
    "duration_s",
    "mean_rpm",
    "verdict",
    "counted_by",
    "instruments",
    "notes",
)


class Engine(StrEnum):
    RTL = "rtl"
    MODEL = "model"


def register(app: typer.Typer) -> None:
    app.command()(replay)


def _option(metavar: str, text: str) -> Any:
    return typer.Option(metavar=metavar, help=text, show_default=False)


def replay(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="A drive log.")],
    bench: BenchFlag = None,
    profile: ProfileFlag = None,
    pulses_per_rev: Annotated[float | None, _option("N", "Replaces the profile's.")] = None,
    ambient: Annotated[float | None, _option("°C", "Outside temperature throughout.")] = None,
    vehicle: VehicleFlag = None,
    log: LogFlag = None,
    engine: Annotated[
        Engine, typer.Option(help="rtl: through the bench. model: only total the file.")
    ] = Engine.RTL,
    time_column: Annotated[str | None, _option("COL", "The column of times.")] = None,
    rpm_column: Annotated[str | None, _option("COL", "The column of engine speed.")] = None,
    speed_column: Annotated[str | None, _option("COL", "The column of road speed.")] = None,
    ambient_column: Annotated[str | None, _option("COL", "The column of outside air.")] = None,
    time_unit: Annotated[str | None, _option("UNIT", "Such as s or ms.")] = None,
    speed_unit: Annotated[str | None, _option("UNIT", "Such as km/h or mph.")] = None,
    temperature_unit: Annotated[str | None, _option("UNIT", "C, F or K.")] = None,
    max_gap: Annotated[float | None, _option("S", "A longer gap is a stopped engine.")] = None,
    report: ReportFlag = None,
    as_json: JsonFlag = False,
) -> None:
    """Play a drive log into the device and check its count."""
    from revmeter.formats.profile import load_profile
    from revmeter.rig import replay as rig
    from revmeter.rig.drives import read_drive

    device_profile = load_profile(profile)
    if pulses_per_rev is not None:
        device_profile = device_profile.changed(pulses_per_rev=pulses_per_rev)
    stimulus = read_drive(
        file,
        ambient_c=ambient,
        time_column=time_column,
        rpm_column=rpm_column,
        speed_column=speed_column,
        ambient_column=ambient_column,
        time_unit=time_unit,
        speed_unit=speed_unit,
        temperature_unit=temperature_unit,
        max_gap_s=max_gap,
    )
    with progress() as update:
        result = rig.replay(
            stimulus,
            bench=bench,
            profile=device_profile,
            engine="model" if engine is Engine.MODEL else "rtl",
            vehicle=vehicle,
            log=log,
            progress=update,
        )
    if report:
        from revmeter.report.replay import replay_page

        replay_page(result, name=file.name).write(report)
    if as_json:
        failures = [str(each) for each in result.measurements if not each.passed]
        print_json({key: getattr(result, key) for key in _JSON_KEYS} | {"failures": failures})
    else:
        _print(result)
    if result.verdict != "pass":
        raise typer.Exit(1)


def _print(result: "ReplayResult") -> None:
    from revmeter.report.replay import figures

    rows = [(figure.label, figure.value, figure.hint) for figure in figures(result)]
    rows += [("Failed", str(each), "") for each in result.measurements if not each.passed]
    print_table([*rows, ("Verdict", result.verdict, "")])
    for note in result.notes:
        say(f"note: {note}")
