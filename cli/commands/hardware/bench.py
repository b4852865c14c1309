"""`revmeter bench check`, `compare`, `replay`, `run` and `serve`"""

import os
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import astuple
from itertools import count
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from revmeter.formats.files import guarded, write_atomically

from ...answers.device import BENCH_CHECK, BENCH_COMPARE, BENCH_RUN, BENCH_SERVE
from ...answers.keys import print_json
from ...bench_flags import (
    BenchFlag,
    LogFlag,
    TwinClockFlag,
    UnattendedFlag,
    VehicleFlag,
    WavesFlag,
    WavesSpanFlag,
)
from ...console import (
    JsonFlag,
    ProfileFlag,
    ReportFlag,
    asking,
    option,
    print_lines,
    print_table,
    progress,
    say,
)
from ...help import Commands, add_command
from ...outputs import output

if TYPE_CHECKING:
    from revmeter.rig.plans import BenchCheck, RunRecord, StepResult

_RECORD = "record.json"

JunitFlag = Annotated[Path | None, output("Write JUnit XML.")]
FaultFlag = Annotated[
    list[str] | None,
    option(
        "KIND",
        "Inject into a virtual bench: dropped-link, late-reply, lost-pulse or extra-pulse "
        "(add @N for the burst), stuck-sensor, stuck-switch, lost-memory, usb-power, "
        "stray-pulse, supply-high, supply-low, blind-supply, own-divider, dead-lcd, dead-can, "
        "dead-button or dead-led.",
    ),
]


def register(app: typer.Typer) -> None:
    summary = "Check a bench, run a test plan, or serve a virtual bench."
    group = typer.Typer(cls=Commands, rich_markup_mode=None, help=summary)
    add_command(group, check, "--bench bench.toml --transcript check.txt")
    add_command(group, compare, "before/record.json after/record.json")
    add_command(group, replay, "check.txt")
    add_command(group, run, "examples/bench/plan.toml --out run", "--bench bench.toml")
    add_command(group, serve, "--out served.toml")
    app.add_typer(group, name="bench")


def check(
    bench: BenchFlag = None,
    profile: ProfileFlag = None,
    scan: Annotated[
        bool, typer.Option("--scan", help="Also list all VISA instruments and serial ports.")
    ] = False,
    try_flash_port: Annotated[
        bool,
        typer.Option(
            "--try-flash-port", help="Open the board's first port; may damage its journal."
        ),
    ] = False,
    transcript: Annotated[Path | None, output("Save the traffic with the instruments.")] = None,
    fault: FaultFlag = None,
    junit: JunitFlag = None,
    as_json: JsonFlag = False,
) -> None:
    """Test each instrument, the device and the wiring before a run."""
    from revmeter.formats.profile import load_profile
    from revmeter.rig.plans import check_bench

    with progress() as update:
        result = check_bench(
            bench,
            profile=load_profile(profile),
            scan=scan,
            try_flash_port=try_flash_port,
            faults=fault or (),
            junit=junit,
            transcript=transcript,
            progress=update,
        )
    _show(result, "nothing was found wrong with the bench", as_json=as_json)


def compare(
    before: Annotated[
        Path, typer.Argument(metavar="BEFORE", help="The earlier run's record, or its folder.")
    ],
    after: Annotated[Path, typer.Argument(metavar="AFTER", help="The later run's.")],
    as_json: JsonFlag = False,
) -> None:
    """Show what differs between two runs. It fails if a step has stopped passing."""
    from revmeter.rig.plans import compare_records, read_record

    records = (read_record(each / _RECORD if each.is_dir() else each) for each in (before, after))
    result = compare_records(*records)
    if as_json:
        print_json(BENCH_COMPARE, result)
    else:
        worse = ", ".join(result.worse)
        print_lines(f"No longer passing: {worse}" if worse else "No step has stopped passing.")
        if rows := [astuple(each) for each in result.differences]:
            print_table(rows, ("", str(before), str(after)))
    if result.verdict != "pass":
        raise typer.Exit(1)


def replay(
    transcript: Annotated[
        Path, typer.Argument(metavar="FILE", help="From check --transcript, or a run's record.")
    ],
    junit: JunitFlag = None,
    as_json: JsonFlag = False,
) -> None:
    """Play a transcript to the virtual instruments, and compare their replies with it."""
    from revmeter.rig.plans import replay_transcript

    result = replay_transcript(transcript, junit=junit)
    _show(result, "the virtual instruments give the same replies", as_json=as_json)


def _show(result: "BenchCheck", if_passed: str, *, as_json: bool) -> None:
    if as_json:
        print_json(BENCH_CHECK, result)
    else:
        failed = ", ".join(step.name for step in result.steps if step.outcome in ("fail", "error"))
        print_lines(f"Pass: {if_passed}." if result.verdict == "pass" else f"Fail: {failed}.")
        rows = [(step.name, step.outcome, step.message) for step in result.steps]
        found = [("found", "", line) for line in result.found]
        print_table([*rows, *found])
    if result.verdict != "pass":
        raise typer.Exit(1)


def run(
    plan: Annotated[
        Path | None, typer.Argument(metavar="[PLAN]", help="Default: the acceptance plan.")
    ] = None,
    bench: BenchFlag = None,
    profile: ProfileFlag = None,
    out: Annotated[
        Path | None, option("DIR", "For the record, JUnit and report; default: bench-runs/TIME.")
    ] = None,
    junit: JunitFlag = None,
    report: ReportFlag = None,
    skip: Annotated[list[str] | None, option("STEP", "Leave out the step of this name.")] = None,
    fail_fast: Annotated[bool, typer.Option("--fail-fast", help="Stop at a failure.")] = False,
    fault: FaultFlag = None,
    bitstream: Annotated[
        Path | None, option("FILE", "The flashed file, to record its hash.")
    ] = None,
    vehicle: VehicleFlag = None,
    log: LogFlag = None,
    station: Annotated[
        str | None, option("NAME", "The station's name in the record; default: the computer's.")
    ] = None,
    operator: Annotated[
        str | None, option("NAME", "The operator's name in the record. Asks even with no terminal.")
    ] = None,
    unattended: UnattendedFlag = False,
    twin_clock: TwinClockFlag = None,
    waves: WavesFlag = None,
    waves_span: WavesSpanFlag = None,
    as_json: JsonFlag = False,
) -> None:
    """Run a test plan, and leave a record, JUnit XML and a report."""
    from revmeter.formats.profile import load_profile
    from revmeter.report.bench import run_page
    from revmeter.rig.plans import run_plan

    with _run_folder(out) as folder:
        files = {
            "record": folder / _RECORD,
            "junit": junit or folder / "junit.xml",
            "report": report or folder / "report.html",
        }
        ask = None if unattended else asking(anyway=operator is not None)
        with guarded(files.values()), progress() as update:
            record = run_plan(
                plan,
                bench=bench,
                profile=load_profile(profile),
                skip=skip or (),
                fail_fast=fail_fast,
                faults=fault or (),
                bitstream=bitstream,
                record=files["record"],
                junit=files["junit"],
                vehicle=vehicle,
                log=log,
                station=station,
                operator=operator,
                ask=ask,
                twin_clock_hz=twin_clock,
                waves=waves,
                waves_span_s=waves_span,
                on_step=lambda step: (say if as_json else print_lines)(_lines(step)),
                progress=update,
            )
            run_page(record).write(files["report"])
    if as_json:
        print_json(BENCH_RUN, record, **files)
    else:
        rows = zip(("Record", "JUnit", "Report"), map(str, files.values()), strict=True)
        print_table([*verdict_rows(record), *rows])
    if record.verdict != "pass":
        raise typer.Exit(1)


def serve(
    bench: BenchFlag = None,
    profile: ProfileFlag = None,
    out: Annotated[Path | None, output("Write a bench file with its addresses.")] = None,
    first_port: Annotated[int, option("N", "Fixed ports from N up; default: any free.")] = 0,
    twin_clock: Annotated[int | None, option("HZ", "The simulated device's clock.")] = None,
    fault: FaultFlag = None,
    as_json: JsonFlag = False,
) -> None:
    """Serve a virtual bench on loopback, for any VISA client, until Ctrl-C."""
    from revmeter.formats.profile import load_profile
    from revmeter.rig.serve import serve_bench

    with suppress(KeyboardInterrupt), ExitStack() as stack:
        with progress() as update:
            served = stack.enter_context(
                serve_bench(
                    bench,
                    profile=load_profile(profile),
                    twin_clock_hz=twin_clock,
                    faults=fault or (),
                    first_port=first_port,
                    progress=update,
                )
            )
        if out:
            write_atomically(out, served.bench_file())
        outputs, port = served.config.outputs, served.config.device.port
        panel = served.config.panel
        assert panel is not None
        if as_json:
            roles = {
                role: {"resource": output.resource, "channel": output.channel}
                for role, output in outputs.items()
            }
            others = {"device": {"port": port}, "panel": {"resource": panel.resource}}
            print_json(BENCH_SERVE, None, **roles, **others)
        else:
            rows = [(role, o.resource, f"channel {o.channel}") for role, o in outputs.items()]
            print_table([*rows, ("device", port, "serial"), ("panel", panel.resource, "")])
        say("Serving; Ctrl-C stops it.")
        served.wait(lambda warning: say(f"Warning: {warning}"))


@contextmanager
def _run_folder(chosen: Path | None) -> Iterator[Path]:
    """The run's folder. A default one is made at once, so that no two runs share it."""
    if chosen:
        yield chosen
        return
    runs, stamp = Path("bench-runs"), time.strftime("%Y%m%d-%H%M%S")
    runs.mkdir(exist_ok=True)
    for number in count(1):
        folder = runs / (stamp if number == 1 else f"{stamp}-{number}")
        with suppress(FileExistsError):
            folder.mkdir(parents=True)
            break
    try:
        yield folder
    finally:
        with suppress(OSError):
            os.removedirs(folder)


def verdict_rows(record: "RunRecord") -> list[tuple[str, str]]:
    verdict = f"{record.verdict} (simulated)" if record.virtual else record.verdict
    return [("Verdict", verdict), *(("Not checked", each) for each in record.not_checked)]


def _lines(step: "StepResult") -> str:
    counted = "" if step.edges is None else f"; the device has {step.edges} edges"
    detail = step.message or f"{len(step.measurements)} measurements in {step.duration_s:.1f} s"
    boundaries = (f"{'':8}{each}" for each in (step.shmoo.boundaries if step.shmoo else ()))
    return "\n".join([f"{step.outcome:8}{step.name}: {detail}{counted}", *boundaries])
