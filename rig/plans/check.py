"""`bench check`: tests each instrument, the device, the wires and the generator's behaviour."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from revmeter.formats.errors import SetupError
from revmeter.formats.profile import Profile

from ..bench.bench import Bench
from ..bench.opening import attach
from ..bench.site import Progress, Site, general_clock_hz, open_site
from ..bench.station import Station
from ..config import BenchSource, load_bench
from ..instruments.generators.jds6600 import BURST_REGISTERS, JDS6600
from ..instruments.session import Listener, Unsupported
from ..interrupts import uninterrupted
from ..measurement import Verdict
from . import probes
from .junit import write_junit
from .probes import Finding
from .record import Outcome, StepResult, verdict_of_steps
from .scan import scan_for_instruments
from .step import at_room_temperature, cruise_hz, shown_temperature
from .transcript import Transcript, compare_with_twins

_PULSES = 10
_TEMPERATURES_C = (0, 30)
_TOLERANCE_C = 2

_Trial = tuple[str, str, Callable[[Bench], Finding]]
"""A check's name, the role that it needs, and its function."""


@dataclass(frozen=True)
class BenchCheck:
    """The result of a check. `found` lists the instruments and serial ports that a scan found."""

    steps: tuple[StepResult, ...]
    found: tuple[str, ...]

    @property
    def verdict(self) -> Verdict:
        return verdict_of_steps(self.steps)


def check_bench(
    bench: BenchSource = None,
    *,
    profile: Profile | None = None,
    scan: bool = False,
    try_flash_port: bool = False,
    faults: Sequence[str] = (),
    junit: str | Path | None = None,
    transcript: str | Path | None = None,
    progress: Progress | None = None,
) -> BenchCheck:
    """Try each part of a bench in turn. This plays the device about 50 pulses, and cuts its power.

    `scan` also asks VISA for every instrument that it can find, which broadcasts on the network.
    `try_flash_port` opens the board's first serial port during a journal write, which may harm it.
    The file `transcript` gets every exchange with an instrument, even if the check is cut short.
    """
    config, profile = load_bench(bench), profile or Profile()
    found = tuple(scan_for_instruments(config)) if scan else ()
    narrow_hz = probes.GLITCHES.prepare(profile, Path()).twin_clock_hz
    clock_hz = max(general_clock_hz(profile), narrow_hz)
    steps: list[StepResult] = []
    with open_site(
        config, profile, twin_clock_hz=clock_hz, faults=faults, progress=progress
    ) as site:
        exchanges = Transcript(site.clock)
        try:
            # A path that cannot be written should not come to light only at the end.
            if transcript is not None:
                exchanges.write(transcript, steps)
            steps.extend(_instruments(site, exchanges.add))
            if verdict_of_steps(tuple(steps)) == "pass":
                _device(site, profile, exchanges.add, steps.append, try_flash_port)
            else:
                steps.append(_result("device", "skipped", "the instruments must answer first"))
        finally:
            if transcript is not None:
                with uninterrupted():
                    exchanges.write(transcript, steps)
    if junit is not None:
        write_junit(junit, "bench check", steps, {})
    return BenchCheck(tuple(steps), found)


def replay_transcript(path: str | Path, *, junit: str | Path | None = None) -> BenchCheck:
    """Send a transcript's commands to the virtual instruments, and compare the replies.

    `path` is a transcript from `check_bench`, or the record of a run. No instrument is touched.
    """
    steps = tuple(compare_with_twins(path))
    if junit is not None:
        write_junit(junit, "bench replay", steps, {})
    return BenchCheck(steps, ())


def _result(name: str, outcome: Outcome, message: str) -> StepResult:
    return StepResult(name=name, outcome=outcome, message=message)


def _instruments(site: Site, listener: Listener) -> Iterator[StepResult]:
    with Station(site.config, site.clock, listener) as station:
        for role, output in site.config.outputs.items():
            try:
                yield _result(role, "pass", f"{station.connect(role)}, channel {output.channel}")
            except SetupError as error:
                yield _result(role, "error", str(error).removeprefix(f"[{role}] "))


def _device(
    site: Site,
    profile: Profile,
    listener: Listener,
    enter: Callable[[StepResult], None],
    try_flash_port: bool,
) -> None:
    with ExitStack() as stack:
        try:
            bench = stack.enter_context(attach(site, profile, listener=listener))
            frame = bench.read(settled=False)
        except SetupError as error:
            enter(_result("device", "error", str(error)))
            return
        found = f"id {frame.device_id}, profile {frame.profile_digest}, {frame.edges} edges"
        if bench.is_simulated:
            found += ", simulated"
        if frame.memory_fault:
            found += ", but it cannot write its flash"
        enter(_result("device", "fail" if frame.memory_fault else "pass", found))
        halted_by = "device" if frame.memory_fault else ""
        port = site.config.device.port
        wires: list[_Trial] = [
            ("tach wire", "tach", _tach_wire),
            ("thermistor wire", "thermistor", _thermistor_wire),
            ("switch wire", "switch", _switch_wire),
        ]
        behaviours: list[_Trial] = [
            ("burst ends", "tach", probes.burst_ends),
            ("setting changes", "tach", probes.setting_changes),
            ("waveforms", "tach", probes.waveforms),
            ("narrow pulses", "tach", probes.narrow_pulses),
            (
                "flash port",
                "tach",
                partial(probes.flash_port, device_port=port, allowed=try_flash_port),
            ),
            ("power cut", "power", probes.power_cut),
        ]
        for trial in wires + behaviours:
            # The wires are independent, but a behaviour needs every earlier check to have passed.
            if halted_by and trial in behaviours:
                enter(_result(trial[0], "skipped", f"fix {halted_by!r} first"))
                continue
            enter(result := _tried(bench, *trial))
            if result.outcome in ("fail", "error"):
                halted_by = halted_by or result.name


def _tried(bench: Bench, name: str, role: str, trial: Callable[[Bench], Finding]) -> StepResult:
    if not bench.has(role):
        return _result(name, "skipped", f"the bench file has no [{role}] output")
    try:
        works, message = trial(bench)
    except Unsupported as error:
        return _result(name, "skipped", str(error))
    except SetupError as error:
        return _result(name, "error", str(error))
    return _result(name, "pass" if works else "fail", message)


def _tach_wire(bench: Bench) -> Finding:
    edges, generator = _edges_of_pulses(bench), bench.station.generator
    if not edges and isinstance(generator, JDS6600):
        (generator.burst_register,) = set(BURST_REGISTERS) - {generator.burst_register}
        if _edges_of_pulses(bench):
            return False, (
                "the wire is sound, but this JDS6600 fires a burst by another register: "
                f"put burst_register = {generator.burst_register} under [tach]"
            )
    message = f"{2 * _PULSES} edges sent, {edges} counted"
    if edges < 2 * _PULSES:
        message += ": check the channel, the cable, the ground, and that high_v is a logic high"
    elif edges > 2 * _PULSES:
        message += ": the line picks up noise or rings; check the ground and shorten the cable"
    return edges == 2 * _PULSES, message


def _edges_of_pulses(bench: Bench) -> int:
    """The difference in edges between two bursts, so that stray edges at their ends cancel."""
    short, long = (
        probes.edges_of_a_burst(bench, count, cruise_hz(bench.profile), rehearse=True)
        for count in (1, 1 + _PULSES)
    )
    return long - short


def _thermistor_wire(bench: Bench) -> Finding:
    for celsius in _TEMPERATURES_C:
        bench.set_temperature(celsius)
        bench.wait(0.5)
        frame = bench.read(settled=False)
        if frame.temperature_c is None:
            fault = "an open" if frame.sensor_open else "a shorted"
            return False, f"the device sees {fault} sensor: check the channel and the cable"
        if not shown_temperature(bench, frame, _TOLERANCE_C).passed:
            return False, (
                f"{celsius} °C reads as {frame.temperature_c} °C: take the device's own divider "
                "off the input (on a carrier, pull JP5), and set reference_v to its measured "
                "3.3 V rail"
            )
    try:
        bench.set_sensor_volts(0.0)
    except SetupError as error:
        return False, f"{error}. Take the device's own divider off; on a carrier, pull JP5"
    at_room_temperature(bench)
    return True, f"{' and '.join(map(str, _TEMPERATURES_C))} °C read back"


def _switch_wire(bench: Bench) -> Finding:
    seen = []
    for divided in (True, False):
        bench.set_divided(divided)
        seen.append(bench.read(settled=False).divided)
    if seen == [True, False]:
        return True, "both positions read back"
    return False, "the device does not follow it: check the channel, and unplug its own switch"
