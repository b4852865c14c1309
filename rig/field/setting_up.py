"""Fitting a device to its vehicle: storing a set-up, and measuring pulses per revolution."""

import dataclasses
import math
import statistics
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import islice
from typing import Any

from revmeter.formats.errors import InputError, SetupError
from revmeter.formats.frames import Frame, setup_command
from revmeter.formats.profile import Profile
from revmeter.formats.setup import MIN_MILLI_PULSES, STEPS_PER_MS, Input, Setup, SparkEdge
from revmeter.formats.toml_file import validated

from .link import DeviceLink
from .visits import DeviceReading, Visit, command

_MEASURED_FRAMES = 5
_STEADY = 0.03
# The device shows whole rpm, so a reading below this is coarse.
_FINE_RPM = 200
_FEWEST = MIN_MILLI_PULSES / 1000
# A hand-held tachometer or a dashboard is no better than this, and most signals have whole pulses.
_SAME = 0.02


def set_up_device(
    port: str,
    *,
    input: Input | None = None,
    pulses_per_rev: float | None = None,
    holdoff_ms: float | None = None,
    spark_edge: SparkEdge | None = None,
    at_rpm: float | None = None,
    reset: bool = False,
    profile: Profile | None = None,
    max_rpm: float | None = None,
    timeout_s: float = 5.0,
) -> DeviceReading:
    """Store the settings given and keep the others, or `reset` all to the profile's.

    With `at_rpm`, pulses per revolution are measured while the engine holds that speed. Settings
    that would clip `max_rpm`, by default the profile's, are refused. No total changes. It returns
    once the device reports that the set-up is in its flash.
    """
    given = {
        "input": input,
        "pulses_per_rev": pulses_per_rev,
        "holdoff_ms": holdoff_ms,
        "spark_edge": spark_edge,
    }
    changes: dict[str, Any] = {name: value for name, value in given.items() if value is not None}
    if reset == bool(changes or at_rpm is not None):
        raise InputError("give settings to store, or a speed to measure at, or else reset")
    if at_rpm is not None and (pulses_per_rev is not None or input == "can"):
        raise InputError(
            "--at-rpm measures the tach's pulses: leave out --pulses-per-rev and --input can"
        )
    if at_rpm is not None and not 100 <= at_rpm <= 100_000:
        raise InputError(f"--at-rpm is from 100 to 100000, not {at_rpm:g}")
    with Visit(port, None, None, profile, timeout_s) as visit:
        link, notes = visit.link, list[str]()
        frame = link.read(settled=False)
        if frame.setup is None:
            raise SetupError(f"{port}: this device's bitstream stores no set-up; flash it again")
        if reset:
            return visit.note(store_setup(link, None, frame))
        # Rounded up to a step, as a profile's hold-off may lie between two.
        holdoff_ms = math.ceil(frame.setup.fields[1]) / STEPS_PER_MS
        wanted = dataclasses.asdict(frame.setup) | {"holdoff_ms": holdoff_ms} | changes
        if at_rpm is not None:
            # The signal is measured as it will be counted: on the wire, and with the new hold-off.
            wanted["input"] = "tach"
            with on_trial(link, trial := _checked(wanted, profile, at_rpm), frame):
                wanted["pulses_per_rev"], notes = _measure(link, trial.pulses_per_rev, at_rpm)
            frame = link.read(settled=False)
        reading = visit.note(store_setup(link, _checked(wanted, profile, max_rpm), frame))
        return DeviceReading(reading.frame, (*notes, *reading.warnings))


def store_setup(link: DeviceLink, setup: Setup | None, before: Frame) -> Frame:
    """Send a set-up until a frame shows it stored, and return that frame."""
    return command(
        link, setup_command(setup), before, lambda now: (now.setup if now.set_up else None) == setup
    )


@contextmanager
def on_trial(link: DeviceLink, trial: Setup, before: Frame) -> Iterator[None]:
    """Store a set-up for the length of the block, and then restore the old one."""
    if trial == before.setup:
        yield
        return
    frame = store_setup(link, trial, before)
    try:
        yield
    finally:
        store_setup(link, before.setup if before.set_up else None, frame)


def _checked(settings: dict[str, Any], profile: Profile | None, max_rpm: float | None) -> Setup:
    limits = (profile or Profile()).model_dump() | ({} if max_rpm is None else {"max_rpm": max_rpm})
    # On the bus the hold-off lies idle, so it can clip nothing.
    idle = {"holdoff_ms": 0} if settings["input"] == "can" else {}
    checked = validated(Profile, limits | settings | idle, source="set-up").setup
    return dataclasses.replace(checked, holdoff_ms=settings["holdoff_ms"])


def _measure(link: DeviceLink, assumed: float, rpm: float) -> tuple[float, list[str]]:
    """Pulses per revolution: the device's rpm is out by the same factor as its setting."""
    # The first two frames may tell of a second that began before the last set-up.
    shown = [frame.rpm for frame in islice(link.follow(), 2, 2 + _MEASURED_FRAMES)]
    if not min(shown):
        raise SetupError(f"{link.port}: no pulses arrive; start the engine, or check the tach wire")
    # The device rounds down.
    mean = statistics.fmean(shown) + 0.5
    if (spread := (max(shown) - min(shown) - 1) / mean) > _STEADY:
        raise SetupError(
            f"{link.port}: the speed varied by {spread:.0%}; hold it steady, or set a hold-off if "
            "the signal rings"
        )
    measured = assumed * mean / rpm
    if mean < _FINE_RPM:
        note = f"the old setting was so far out that this is good only to {1 / mean:.1%}; repeat it"
        return max(round(measured, 3), _FEWEST), [note]
    nearest = max(round(measured), 0.5) if measured > 0.4 else _FEWEST
    # From about ten up, a pulley's ratio would land that near a whole number by chance.
    if measured < 9 and abs(measured / nearest - 1) <= _SAME:
        return nearest, []
    note = (
        f"{measured:.3f} pulses per revolution is only as exact as the {rpm:g} rpm; for a toothed "
        "wheel, give the number of teeth instead"
    )
    return round(measured, 3), [note]
