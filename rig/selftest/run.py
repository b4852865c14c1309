"""Running the self-test, and leaving its record."""

import os
import platform
from collections.abc import Callable, Sequence
from contextlib import ExitStack, suppress
from datetime import UTC, datetime
from importlib import metadata
from pathlib import Path

from revmeter.formats.errors import InputError, SetupError
from revmeter.formats.frames import Frame
from revmeter.formats.profile import Profile

from ..bench.operator import Ask
from ..bench.site import Progress
from ..clock import Clock, WallClock
from ..config import VIRTUAL
from ..field.link import DeviceLink
from ..field.logbook import is_from_a_twin
from ..field.ports import find_port, is_flash_port
from ..instruments.session import Unsupported
from ..interrupts import exit_on_termination, uninterrupted
from ..measurement import verdict_of
from ..plans.record import RunRecord, StepResult, write_record
from ..plans.transcript import Transcript
from .checks import Checks, Finding, what_the_wire_adds
from .hands import BareTwin, Hands, Owner

_CHECKS: dict[str, Callable[[Checks], Finding]] = {
    "clock": Checks.clock,
    "flash": Checks.flash,
    "count": Checks.count,
    "green LED": Checks.green_led,
    "red LED": Checks.red_led,
    "button": Checks.button,
    "replug": Checks.replug,
}
_LONGEST_LINE_BYTES = 1024


def run_selftest(
    port: str | None = None,
    *,
    profile: Profile | None = None,
    faults: Sequence[str] = (),
    record: str | Path | None = None,
    ask: Ask | None = None,
    on_step: Callable[[StepResult], None] | None = None,
    progress: Progress | None = None,
) -> RunRecord:
    """Test a bare board at `port` (default: the only one; "virtual": the twin).

    While a wire joins Pmod 1A's pins 1 and 7, the totals grow for good by 250 edges a second. `ask`
    puts a prompt to the board's owner and returns the answer. Without it the wire must be on
    already, and the LEDs, the button and the replug are left out.
    The file `record` is written even if the test is cut short.
    """
    profile, started_at = profile or Profile(), datetime.now(UTC)
    is_virtual = port is not None and port.lower() == VIRTUAL
    if faults and not is_virtual:
        raise InputError("faults can be injected only with --port virtual")
    steps: list[StepResult] = []

    def enter(step: StepResult) -> None:
        steps.append(step)
        if on_step:
            on_step(step)

    with exit_on_termination(), ExitStack() as stack:
        twin = stack.enter_context(BareTwin(profile, faults)) if is_virtual else None
        clock: Clock = twin or WallClock()
        hands: Hands | None = twin or (Owner(ask) if ask else None)
        heard, frame, finished = Transcript(clock), None, False
        try:
            halted = ""
            try:
                link = stack.enter_context(_open(twin.url if twin else port or find_port(), clock))
                link.on_received = _line_by_line(heard)
                frame = _first_frame(link)
            except SetupError as error:
                enter(StepResult(name="port", outcome="fail", message=str(error)))
                halted = "the device must answer first"
            else:
                found = f"device {frame.device_id}, profile {frame.profile_digest}"
                notes = what_the_wire_adds(frame)
                enter(StepResult(name="port", outcome="pass", message=found, notes=notes))
                checks = Checks(link, clock, hands, profile, progress or (lambda *_: None))
            for name, check in _CHECKS.items():
                if halted:
                    enter(StepResult(name=name, outcome="skipped", message=halted))
                    continue
                enter(step := _tried(name, check, checks, clock))
                halted = f"not run, after {name!r}" if step.outcome == "error" else ""
            finished = True
        finally:
            result = RunRecord(
                plan="Self-test",
                plan_sha256="",
                started_at=started_at,
                finished=finished,
                virtual=is_virtual or (frame is not None and is_from_a_twin(frame)),
                faults=tuple(faults),
                instruments={"computer": platform.platform(), "port": port or "not named"},
                device_id=frame.device_id if frame else "",
                profile_digest=frame.profile_digest if frame else "",
                bitstream_sha256=None,
                twin=twin.build if twin else None,
                revmeter=metadata.version("revmeter"),
                steps=tuple(steps),
                transcript=heard.lines,
            )
            if record is not None:
                with uninterrupted():
                    write_record(result, record)
    return result


def _open(port: str, clock: Clock) -> DeviceLink:
    if is_flash_port(port):
        raise SetupError(
            f"{port} is the wrong port: it is the board's first, which belongs to the flash. "
            f"Use the second{_the_boards_port(port)}"
        )
    try:
        return DeviceLink(port, clock=clock)
    except SetupError as error:
        raise SetupError(
            f"{error}. It is the wrong port{_the_boards_port(port)}, another program has it, or "
            "you may not use it (on Linux, join the group dialout)"
        ) from error


def _first_frame(link: DeviceLink) -> Frame:
    try:
        return link.read(settled=False)
    except SetupError as error:
        if link.is_starting:
            raise
        cause = (
            "Something else is on this port, or the board's clock is far from 12 MHz"
            if link.bytes_heard
            else "If the green LED flashes, this is the wrong port; if not, run revmeter flash"
        )
        raise SetupError(f"{error} {cause}{_the_boards_port(link.port)}") from error


def _the_boards_port(tried: str) -> str:
    with suppress(SetupError):
        if (found := find_port()) != os.path.realpath(tried) and found != tried:
            return f" (the board is at {found})"
    return ""


def _line_by_line(transcript: Transcript) -> Callable[[bytes], None]:
    pending = b""

    def hear(received: bytes) -> None:
        nonlocal pending
        *lines, pending = (pending + received).split(b"\n")
        if len(pending) > _LONGEST_LINE_BYTES:
            lines, pending = [*lines, pending], b""
        for line in lines:
            transcript.add("device", "<", repr(line.rstrip()[:_LONGEST_LINE_BYTES])[2:-1])

    return hear


def _tried(
    name: str, check: Callable[[Checks], Finding], checks: Checks, clock: Clock
) -> StepResult:
    start_s = clock.now_s()
    try:
        finding = check(checks)
    except Unsupported as reason:
        return StepResult(name=name, outcome="skipped", message=str(reason))
    except SetupError as error:
        return StepResult(name=name, outcome="error", message=str(error))
    outcome = verdict_of(finding.measurements)
    return StepResult(
        name=name,
        outcome=outcome,
        message=finding.found if outcome == "pass" else finding.cause,
        measurements=finding.measurements,
        duration_s=round(clock.now_s() - start_s, 3),
    )
