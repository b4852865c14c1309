"""`revmeter read`, `revmeter service` and `revmeter setup`."""

from contextlib import suppress
from datetime import datetime
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from revmeter.formats.errors import InputError

from ...answers.device import READING
from ...answers.keys import print_json
from ...bench_flags import LogFlag, PortFlag
from ...console import (
    JsonFlag,
    ProfileFlag,
    option,
    print_lines,
    print_table,
    say,
)
from ...help import add_command

if TYPE_CHECKING:
    from revmeter.rig.field import DeviceReading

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
        str | None, option("ID", "Name in the log; default: the device's id.")
    ] = None,
    log: LogFlag = None,
    odometer: Annotated[float | None, option("KM", "The vehicle's odometer, for the log.")] = None,
    profile: ProfileFlag = None,
    follow: Annotated[bool, typer.Option("--follow", help="Keep reading until Ctrl-C.")] = False,
    every: Annotated[
        float, typer.Option(metavar="S", help="Time between readings with --follow.")
    ] = 1.0,
    timeout: TimeoutFlag = 5.0,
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
        _show(reading, as_json=as_json)
        return
    if odometer is not None:
        raise InputError("--odometer belongs to one reading, so it cannot go with --follow")
    said: tuple[str, ...] = ()
    with suppress(KeyboardInterrupt):
        for reading in follow_device(
            port, vehicle=vehicle, log=log, profile=settings, every_s=every, timeout_s=timeout
        ):
            if as_json:
                _show(reading, as_json=True)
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
    as_json: JsonFlag = False,
) -> None:
    """Mark a service on a device, or load its service interval."""
    from revmeter.rig.field import service_device

    reading = service_device(_or_found(port), done=done, interval_km=interval, timeout_s=timeout)
    _show(reading, as_json=as_json)


def setup(
    port: PortFlag = None,
    source: Annotated[
        Literal["tach", "can"] | None,
        typer.Option("--input", help="Count a tach wire, or J1939 on the CAN bus."),
    ] = None,
    pulses_per_rev: Annotated[float | None, option("N", "Of the tach signal.")] = None,
    at_rpm: Annotated[
        float | None, option("RPM", "Measure the pulses while the engine holds this speed.")
    ] = None,
    holdoff: Annotated[
        float | None, option("MS", "Ignore the tach for this long after a spark.")
    ] = None,
    spark_edge: Annotated[
        Literal["rising", "falling"] | None, typer.Option(help="The edge that starts the hold-off.")
    ] = None,
    max_rpm: Annotated[
        float | None, option("RPM", "The top speed, which must pass; default: the profile's.")
    ] = None,
    reset: Annotated[bool, typer.Option("--reset", help="Go back to the profile's.")] = False,
    profile: ProfileFlag = None,
    timeout: TimeoutFlag = 5.0,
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
    _show(reading, as_json=as_json)


def _or_found(port: str | None) -> str:
    from revmeter.rig.field.ports import find_port

    if port is None:
        say(f"Using {(port := find_port())}")
    return port


def _show(reading: "DeviceReading", *, as_json: bool) -> None:
    frame = reading.frame
    if as_json:
        print_json(READING, frame, warnings=reading.warnings)
        return
    bands = ", ".join(_spaced(edges / frame.edges_per_rev) for edges in frame.band_edges)
    due = f"due since {_spaced(frame.due_at)}" if frame.due else f"in {_spaced(frame.left)}"
    powered_s = frame.powered_s
    origin = "stored" if frame.set_up else "the profile's"
    print_table(
        [
            ("Device", f"{frame.device_id}, profile {frame.profile_digest}"),
            *([("Input", f"{frame.setup} ({origin})")] if frame.setup else []),
            ("Display", f"{_spaced(frame.display)} equivalent km"),
            ("Revolutions", _spaced(frame.revolutions)),
            ("Weighted revolutions", _spaced(frame.weighted_revolutions)),
            ("Revolutions, cold to warm", bands),
            ("Revolutions, sensor faulty", _spaced(frame.unbanded_edges / frame.edges_per_rev)),
            ("Engine hours", f"{frame.engine_hours:.2f} h"),
            *([] if powered_s is None else [("Powered", f"{powered_s / 3600:.2f} h")]),
            ("Starts", _spaced(frame.starts)),
            ("Glitches rejected", _spaced(frame.glitches)),
            ("Service", f"{due} equivalent km (every {_spaced(frame.interval_km)})"),
            ("Now", _now(reading)),
        ]
    )
    for warning in reading.warnings:
        say(f"Warning: {warning}")


def _show_line(reading: "DeviceReading", already_said: tuple[str, ...]) -> None:
    frame = reading.frame
    print_lines(
        f"{datetime.now():%H:%M:%S}  {_spaced(frame.display)} equivalent km  "
        f"{_spaced(frame.revolutions)} revolutions  {_now(reading)}"
    )
    for warning in reading.warnings:
        if warning not in already_said:
            say(f"Warning: {warning}")


def _now(reading: "DeviceReading") -> str:
    celsius = reading.frame.temperature_c
    temperature = "no temperature" if celsius is None else f"{celsius} °C"
    return (
        f"{reading.frame.rpm} rpm, {temperature}" + " from the bus" * reading.frame.bus_temperature
    )


def _spaced(number: float) -> str:
    return f"{number:,.0f}".replace(",", " ")
