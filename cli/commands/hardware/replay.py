"""`revmeter replay`"""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from ... import drive_flags, layout_flags
from ...answers.device import REPLAY
from ...answers.keys import print_json
from ...bench_flags import BenchFlag, LogFlag, TwinClockFlag, WavesFlag, WavesSpanFlag
from ...console import (
    JsonFlag,
    ProfileFlag,
    ReportFlag,
    option,
    print_lines,
    print_table,
    progress,
    say,
)
from ...help import add_command

if TYPE_CHECKING:
    from revmeter.rig.replay import ReplayResult


def register(app: typer.Typer) -> None:
    add_command(app, replay, "examples/simulated-drive.csv --report replay.html")


def replay(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="A drive log or a tach capture.")],
    bench: BenchFlag = None,
    profile: ProfileFlag = None,
    channel: Annotated[
        str | None, option("NAME|INDEX", "A capture's signal; indices count from 0, after time.")
    ] = None,
    pulses_per_rev: Annotated[
        float | None, option("N", "Pulses per revolution; default: the profile's.")
    ] = None,
    ambient: drive_flags.AmbientFlag = None,
    vehicle: Annotated[
        str | None, option("ID", "The name in the log; of a file with several, the one to play.")
    ] = None,
    log: LogFlag = None,
    engine: Annotated[
        Literal["rtl", "model"],
        typer.Option(help="rtl: through the bench. model: only total the file."),
    ] = "rtl",
    source: Annotated[
        Literal["tach", "can"] | None,
        typer.Option("--input", help="Play a tach signal, or J1939; default: the profile's."),
    ] = None,
    time_column: drive_flags.TimeColumnFlag = None,
    rpm_column: drive_flags.RpmColumnFlag = None,
    speed_column: drive_flags.SpeedColumnFlag = None,
    ambient_column: drive_flags.AmbientColumnFlag = None,
    time_unit: drive_flags.TimeUnitFlag = None,
    rpm_unit: drive_flags.RpmUnitFlag = None,
    speed_unit: drive_flags.SpeedUnitFlag = None,
    temperature_unit: drive_flags.TemperatureUnitFlag = None,
    max_gap: drive_flags.MaxGapFlag = None,
    vehicle_column: drive_flags.VehicleColumnFlag = None,
    column: layout_flags.ColumnFlag = None,
    layout: layout_flags.LayoutFlag = None,
    dbc: drive_flags.DbcFlag = None,
    sample_rate: drive_flags.SampleRateFlag = None,
    threshold: Annotated[float | None, option("V", "Where an analog capture switches.")] = None,
    twin_clock: TwinClockFlag = None,
    waves: WavesFlag = None,
    waves_span: WavesSpanFlag = None,
    report: ReportFlag = None,
    as_json: JsonFlag = False,
) -> None:
    """Play a drive log or a tach capture into the device and check its count."""
    from revmeter.formats.profile import load_profile
    from revmeter.rig import replay as rig

    device_profile = load_profile(profile)
    if pulses_per_rev is not None:
        device_profile = device_profile.changed(pulses_per_rev=pulses_per_rev)
    stimulus = rig.read_stimulus(
        file,
        channel=channel,
        sample_rate_hz=sample_rate,
        threshold=threshold,
        ambient_c=ambient,
        time_column=time_column,
        rpm_column=rpm_column,
        speed_column=speed_column,
        ambient_column=ambient_column,
        time_unit=time_unit,
        rpm_unit=rpm_unit,
        speed_unit=speed_unit,
        temperature_unit=temperature_unit,
        max_gap_s=max_gap,
        vehicle=vehicle,
        vehicle_column=vehicle_column,
        layout=layout_flags.layout_of(column, layout, None),
        dbc=dbc,
        merged_for=device_profile if engine == "model" else None,
        keep_frames=(source or device_profile.input) == "can",
    )
    with progress() as update:
        result = rig.replay(
            stimulus,
            bench=bench,
            profile=device_profile,
            ambient_c=ambient,
            engine=engine,
            input=source,
            vehicle=vehicle,
            log=log,
            twin_clock_hz=twin_clock,
            waves=waves,
            waves_span_s=waves_span,
            progress=update,
        )
    if report:
        from revmeter.report.replay import replay_page

        replay_page(result, name=file.name).write(report)
    if as_json:
        print_json(REPLAY, result)
    else:
        _print(result)
    if result.verdict != "pass":
        raise typer.Exit(1)


def _print(result: "ReplayResult") -> None:
    from revmeter.report.replay import decision_of, figures

    # The model alone checks nothing, so its totals are the whole answer.
    if result.counted_by != "model":
        print_lines(decision_of(result), *(f"  {failure}" for failure in result.failures))
    print_table((figure.label, figure.value, figure.hint) for figure in figures(result))
    for note in result.notes:
        say(f"Note: {note}")
