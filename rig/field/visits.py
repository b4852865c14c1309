"""A device in a vehicle: taking its readings, and recording its services."""

import math
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path

from revmeter.formats.errors import InputError, SetupError
from revmeter.formats.frames import Frame, interval_command, mark_command
from revmeter.formats.profile import Profile

from ..clock import WallClock
from .link import DeviceLink
from .logbook import Logbook

_COMMAND_ATTEMPTS = 3
_TROUBLE = {
    "sensor_open": "the temperature sensor is open; revolutions count with weight 1",
    "sensor_short": "the temperature sensor is shorted; revolutions count with weight 1",
    "saturated": "a total is at full scale, or edges were lost",
    "damaged": "the journal was once found damaged; counting went on from its newest good record",
    "memory_fault": "the flash does not work, so these totals no longer advance",
    "power_low": "the supply voltage is low",
    "no_signal": "no signal from the engine: if it is running, nothing is being counted",
}


@dataclass(frozen=True)
class DeviceReading:
    """A frame, with warnings about the device, the link, or a clash with earlier readings."""

    frame: Frame
    warnings: tuple[str, ...]


def read_device(
    port: str,
    *,
    vehicle: str | None = None,
    log: str | Path | None = None,
    profile: Profile | None = None,
    odometer_km: float | None = None,
    timeout_s: float = 5.0,
) -> DeviceReading:
    """Take one reading and, with a `log`, store it under `vehicle` (default: the device's id)."""
    with Visit(port, vehicle, log, profile, timeout_s) as visit:
        return visit.note(visit.link.read(settled=False), odometer_km=odometer_km)


def follow_device(
    port: str,
    *,
    vehicle: str | None = None,
    log: str | Path | None = None,
    profile: Profile | None = None,
    every_s: float = 1.0,
    timeout_s: float = 5.0,
) -> Iterator[DeviceReading]:
    """Readings without end, `every_s` apart or so. Each is in the log before it is yielded."""
    if not 0 <= every_s < math.inf:
        raise InputError(f"the time between readings must be 0 s or more, not {every_s:g}")
    clock, due_s = WallClock(), -math.inf
    with Visit(port, vehicle, log, profile, timeout_s) as visit:
        for frame in visit.link.follow():
            if clock.now_s() >= due_s:
                due_s = clock.now_s() + every_s
                yield visit.note(frame)


def service_device(
    port: str, *, done: bool = False, interval_km: int | None = None, timeout_s: float = 5.0
) -> DeviceReading:
    """Mark a service as `done`, load an interval (0: the profile's), or both. No total changes.

    It returns once the device reports that the change is in its flash.
    """
    if not done and interval_km is None:
        raise InputError("nothing to do: mark a service as done, or give an interval")
    if interval_km is not None:
        interval_command(interval_km)  # Refuses a bad one before the port is opened.
    with Visit(port, None, None, None, timeout_s) as visit:
        before = frame = visit.link.read(settled=False)
        if interval_km is not None:
            frame = load_interval(visit.link, interval_km, frame)
        if done:
            frame = command(
                visit.link, mark_command(), frame, lambda now: now.mark_edges >= before.edges
            )
        return visit.note(frame)


def load_interval(link: DeviceLink, interval_km: int, before: Frame) -> Frame:
    line = interval_command(interval_km)
    return command(link, line, before, lambda now: interval_km in (0, now.interval_km))


@contextmanager
def interval_on_trial(link: DeviceLink, interval_km: int) -> Iterator[None]:
    """Load a service interval for the length of the block, and then restore the old one."""
    before = link.read(settled=False)
    try:
        load_interval(link, interval_km, before)
        yield
    finally:
        # A frame does not say whether its interval is a stored one or the profile's.
        if (frame := load_interval(link, 0, before)).interval_km != before.interval_km:
            load_interval(link, before.interval_km, frame)


def command(link: DeviceLink, line: bytes, before: Frame, took: Callable[[Frame], bool]) -> Frame:
    """Send a line until a frame shows that it `took`, and return that frame."""
    for _ in range(_COMMAND_ATTEMPTS):
        link.send(line)
        # The first frame's values may be from before the line, and so may the record after its own.
        frames = link.follow()
        first = next(frames)
        for frame in frames:
            if frame.sequence > first.sequence + 1 or not frame.unsaved or frame.memory_fault:
                break
        if took(frame) and frame.sequence >= before.sequence and not frame.memory_fault:
            return frame
        before = frame
    raise SetupError(f"{link.port}: the device did not store the command; check the line to it")


class Visit(ExitStack):
    """The port and the log. The log opens first, so that a wrong name costs no wait."""

    def __init__(
        self,
        port: str,
        vehicle: str | None,
        log: str | Path | None,
        profile: Profile | None,
        timeout_s: float,
    ) -> None:
        super().__init__()
        if not 0 < timeout_s <= 3600:
            raise InputError(f"the timeout must be above 0 and at most 3600 s, not {timeout_s:g}")
        self._profile, self._rejected = profile, 0
        with ExitStack() as opening:
            self._logbook = opening.enter_context(
                Logbook(log, vehicle=vehicle, profile=profile, by="real", fallback=None)
            )
            self.link = opening.enter_context(DeviceLink(port, timeout_s=timeout_s))
            self.enter_context(opening.pop_all())

    def note(self, frame: Frame, *, odometer_km: float | None = None) -> DeviceReading:
        warnings = [text for flag, text in _TROUBLE.items() if getattr(frame, flag)]
        if self.link.rejected > self._rejected:
            warnings.append(f"frames dropped for a bad CRC: {self.link.rejected - self._rejected}")
        self._rejected = self.link.rejected
        if self._profile and self._profile.digest != frame.profile_digest:
            warnings.append(
                f"changed profile: the device has {frame.profile_digest}, "
                f"and the one given is {self._profile.digest}"
            )
        source = f"read {self.link.port}"
        warnings += self._logbook.add(frame, source=source, odometer_km=odometer_km)
        return DeviceReading(frame, tuple(warnings))
