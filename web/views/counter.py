"""Counter: reading a device into the folder's log, marking a service, and loading an interval."""

import threading
from collections.abc import Mapping

from flask import Blueprint, request
from flask.typing import ResponseReturnValue

from revmeter.formats.errors import InputError, RevmeterError
from revmeter.formats.fleet.vehicles import vehicle_key
from revmeter.formats.readings import vehicle_name
from revmeter.rig.field import DeviceReading, read_device, service_device
from revmeter.rig.field.ports import find_port

from ..settings_form import number_in
from ..showing import show, workspace
from ..work import UnfinishedError

screen = Blueprint("counter", __name__)
_ONE_AT_A_TIME = threading.Lock()
_DONE = {
    "read": "The reading is in the log.",
    "mark": "The service is marked on the device, and is in the log.",
    "load": "The interval is loaded, and the reading is in the log.",
}


@screen.get("/counter")
def page() -> str:
    return _page(request.args, {}, _intervals())


@screen.post("/counter/<any(read, mark, load):action>")
def act(action: str) -> ResponseReturnValue:
    """Read the device, and mark or load it. The port comes from the command line, never from a
    request."""
    space, form, intervals = workspace(), request.form, _intervals()
    field, interval = "vehicle", None
    try:
        if not form["vehicle"].strip():
            raise InputError("Name the vehicle that the counter is in.")
        vehicle = vehicle_name(form["vehicle"])
        field = "odometer"
        odometer = number_in(form.get(field, ""), "price")
        field = "interval"
        if action == "load":
            interval = _interval(form.get(field, ""), vehicle, intervals)
        field = "serviced"
        if action == "mark" and not form.get(field):
            raise InputError("Tick this first: a mark cannot be taken back.")
        field = ""
        with _ONE_AT_A_TIME:
            port, log, wait = space.port or find_port(), space.log(), space.timeout_s

            def read() -> DeviceReading:
                return read_device(
                    port, vehicle=vehicle, log=log, odometer_km=odometer, timeout_s=wait
                )

            # First too, so that a log which refuses the reading leaves the device as it was.
            reading = read()
            if action != "read":
                service_device(port, done=action == "mark", interval_km=interval, timeout_s=wait)
                after = read()
                warnings = dict.fromkeys([*reading.warnings, *after.warnings])
                reading = DeviceReading(after.frame, tuple(warnings))
    except RevmeterError as error:
        return _page(form, {field: str(error)}, intervals)
    # The figures that were typed must not go on to the next vehicle.
    return _page({"vehicle": vehicle}, {}, intervals, reading, _DONE[action])


def _interval(typed: str, vehicle: str, intervals: Mapping[str, int | None]) -> int:
    if (given := number_in(typed, "positive")) is not None:
        return max(round(given), 1)
    for name, interval in intervals.items():
        if interval and vehicle_key(name) == vehicle_key(vehicle):
            return interval
    raise InputError("The due list has none for this vehicle now. Type one, or look under Fleet.")


def _intervals() -> dict[str, int | None]:
    """Each vehicle's interval to load, for the first job; empty while there is no review."""
    try:
        first = next(iter(workspace().review_before_readings().jobs.values()))
    except (RevmeterError, UnfinishedError):
        return {}
    return {name: due.counter_interval_km for name, due in sorted(first.vehicles.items())}


def _page(
    form: Mapping[str, str],
    causes: Mapping[str, str],
    intervals: Mapping[str, int | None],
    reading: DeviceReading | None = None,
    done: str = "",
) -> str:
    typed = {name: form.get(name, "") for name in ("vehicle", "odometer", "interval")}
    return show(
        "counter.html", form=typed, causes=causes, intervals=intervals, reading=reading, done=done
    )
