"""`revmeter read`, `revmeter service` and `revmeter setup`."""

from collections.abc import Sequence
from contextlib import suppress
from datetime import datetime
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from revmeter.formats.errors import InputError

from ...answers.device import READING
from ...answers.keys import print_json
from ...bench_flags import LogFlag, PortFlag
from ...console import (
    DetailsFlag,
    JsonFlag,
    ProfileFlag,
    option,
    print_lines,
    print_table,
    say,
)
from ...help import add_command

if TYPE_CHECKING:
    from revmeter.formats.frames import Frame
    from revmeter.rig.field import DeviceReading

_READ_ROWS = "Service", "Display", "Revolutions", "Weighted revolutions", "Engine hours", "Now"

TimeoutFlag = Annotated[
    float, typer.Option("--timeout", metavar="S", help="How long to wait for a good frame.")
]


def register(app: typer.Typer) -> None:
    add_command(app, read, "--port /dev/ttyUSB1 --vehicle van-7 --odometer 81250 --log fleet.db")
    add_command(app, service, "--port /dev/ttyUSB1 --done --interval 18000")
    add_command(app, setup, "--port /dev/ttyUSB1 --at-rpm 1500", "--port /dev/ttyUSB1 --input can")


def read(
    port: PortFlag = None,
    vehicle: Annotated[
        str | None, option("ID", "The name in the log; default: the device's id.")
    ] = None,
    log: LogFlag = None,
    odometer: Annotated[float | None, option("KM", "The vehicle's odometer, for the log.")] = None,
    profile: ProfileFlag = None,
    follow: Annotated[bool, typer.Option("--follow", help="Keep reading until Ctrl-C.")] = False,
    every: Annotated[
        float, typer.Option(metavar="S", help="Time between readings with --follow.")
    ] = 1.0,
    timeout: TimeoutFlag = 5.0,
    details: DetailsFlag = False,
    as_json: JsonFlag = False,
) -> None:
    """Read a device's totals over its serial port."""
    from revmeter.formats.profile import load_profile
    from revmeter.rig.field import follow_device, read_device

    settings, port = None if profile is None else load_profile(profile), _or_found(port)
    if not follow:
        reading = read_device(
            port,
            vehicle=vehicle,
            log=log,
            profile=settings,
            odometer_km=odometer,
            timeout_s=timeout,
        )
        _show(reading, _READ_ROWS, details=details, as_json=as_json)
        return
    if odometer is not None:
        raise InputError("--odometer belongs to one reading, so it cannot go with --follow")
    said: tuple[str, ...] = ()
    with suppress(KeyboardInterrupt):
        for reading in follow_device(
            port, vehicle=vehicle, log=log, profile=settings, every_s=every, timeout_s=timeout
        ):
            if as_json:
                _print_json(reading)
            else:
                _show_line(reading, said)
            said = reading.warnings


def service(
    port: PortFlag = None,
    done: Annotated[bool, typer.Option("--done", help="Mark a service as done now.")] = False,
    interval: Annotated[
        int | None,
        option("KM", "Load an interval in equivalent km; 0: the profile's."),
    ] = None,
    timeout: TimeoutFlag = 5.0,
    details: DetailsFlag = False,
    as_json: JsonFlag = False,
) -> None:
    """Mark a service on a device, or load its service interval."""
    from revmeter.rig.field import service_device

    reading = service_device(_or_found(port), done=done, interval_km=interval, timeout_s=timeout)
    _show(reading, ("Service", "Display"), details=details, as_json=as_json)


def setup(
    port: PortFlag = None,
    source: Annotated[
        Literal["tach", "can"] | None,
        typer.Option("--input", help="Count a tach wire, or J1939 on the CAN bus."),
    ] = None,
    pulses_per_rev: Annotated[
        float | None, option("N", "The tach signal's pulses per revolution: 0.25 to 360.")
    ] = None,
    at_rpm: Annotated[
        float | None, option("RPM", "Measure the pulses while the engine holds this speed.")
    ] = None,
    holdoff: Annotated[
        float | None, option("MS", "Ignore the tach for this long after a spark: 0 to 12.7.")
    ] = None,
    spark_edge: Annotated[
        Literal["rising", "falling"] | None, typer.Option(help="The edge that starts the hold-off.")
    ] = None,
    max_rpm: Annotated[
        float | None,
        option("RPM", "The top speed, which no setting may clip; default: the profile's."),
    ] = None,
    reset: Annotated[
        bool, typer.Option("--reset", help="Go back to the profile's settings.")
    ] = False,
    profile: ProfileFlag = None,
    timeout: TimeoutFlag = 5.0,
    details: DetailsFlag = False,
    as_json: JsonFlag = False,
) -> None:
    """Store a vehicle's input and pulses per revolution in a device."""
    from revmeter.formats.profile import load_profile
    from revmeter.rig.field import set_up_device

    reading = set_up_device(
        _or_found(port),
        input=source,
        pulses_per_rev=pulses_per_rev,
        holdoff_ms=holdoff,
        spark_edge=spark_edge,
        at_rpm=at_rpm,
        reset=reset,
        profile=None if profile is None else load_profile(profile),
        max_rpm=max_rpm,
        timeout_s=timeout,
    )
    _show(reading, ("Input", "Now"), details=details, as_json=as_json)


def _or_found(port: str | None) -> str:
    from revmeter.rig.field.ports import find_port

    if port is None:
        say(f"Using {(port := find_port())}")
    return port


def _show(reading: "DeviceReading", first: Sequence[str], *, details: bool, as_json: bool) -> None:
    """Print the rows named in `first`, and with `details` all the others."""
    if as_json:
        _print_json(reading)
        return
    rows = _rows(reading.frame)
    names = dict.fromkeys([*first, *rows]) if details else first
    print_table((name, rows[name]) for name in names)
    for warning in reading.warnings:
        say(f"Warning: {warning}")


def _print_json(reading: "DeviceReading") -> None:
    print_json(READING, reading.frame, warnings=reading.warnings)


def _rows(frame: "Frame") -> dict[str, str]:
    due = f"now, since {_spaced(frame.due_at)}" if frame.due else f"in {_spaced(frame.left)}"
    bands = ", ".join(_spaced(edges / frame.edges_per_rev) for edges in frame.band_edges)
    rows = {
        "Service": f"due {due} equivalent km (every {_spaced(frame.interval_km)})",
        "Display": f"{_spaced(frame.display)} equivalent km",
        "Revolutions": _spaced(frame.revolutions),
        "Weighted revolutions": _spaced(frame.weighted_revolutions),
        "Engine hours": f"{frame.engine_hours:.2f} h",
        "Now": _now(frame),
        "Revolutions, cold to warm": bands,
        "Revolutions, sensor faulty": _spaced(frame.unbanded_edges / frame.edges_per_rev),
        "Starts": _spaced(frame.starts),
        "Glitches rejected": _spaced(frame.glitches),
    }
    if frame.powered_s is not None:
        rows["Powered"] = f"{frame.powered_s / 3600:.2f} h"
    if frame.setup:
        origin = "stored in the device" if frame.set_up else "from the profile"
        rows["Input"] = f"{frame.setup} ({origin})"
    return rows | {"Device": f"{frame.device_id}, profile {frame.profile_digest}"}


def _show_line(reading: "DeviceReading", already_said: tuple[str, ...]) -> None:
    frame = reading.frame
    print_lines(
        f"{datetime.now():%H:%M:%S}  {_spaced(frame.display)} equivalent km  "
        f"{_spaced(frame.revolutions)} revolutions  {_now(frame)}"
    )
    for warning in reading.warnings:
        if warning not in already_said:
            say(f"Warning: {warning}")


def _now(frame: "Frame") -> str:
    celsius = frame.temperature_c
    temperature = "no temperature" if celsius is None else f"{celsius} °C"
    source = " from the bus" if frame.bus_temperature else ""
    return f"{frame.rpm} rpm, {temperature}{source}"


def _spaced(number: float) -> str:
    return f"{number:,.0f}".replace(",", " ")
