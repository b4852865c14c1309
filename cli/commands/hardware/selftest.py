"""`revmeter selftest`"""

from pathlib import Path
from typing import Annotated

import typer

from ...answers.device import SELFTEST
from ...answers.keys import print_json
from ...bench_flags import PortFlag, UnattendedFlag
from ...console import (
    JsonFlag,
    ProfileFlag,
    asking,
    option,
    print_lines,
    print_table,
    progress,
    say,
)
from ...help import add_command
from ...outputs import output
from .bench import verdict_rows


def register(app: typer.Typer) -> None:
    add_command(app, selftest, "--port /dev/ttyUSB1", "--port virtual")


def selftest(
    port: PortFlag = None,
    profile: ProfileFlag = None,
    out: Annotated[Path, output("The test's record; default: selftest.json.")] = Path(
        "selftest.json"
    ),
    unattended: UnattendedFlag = False,
    fault: Annotated[
        list[str] | None,
        option(
            "KIND",
            "Inject with --port virtual: no-jumper, wrong-clock, wrong-port, dead-flash, "
            "lost-memory, dead-button or dead-led.",
        ),
    ] = None,
    as_json: JsonFlag = False,
) -> None:
    """Test a bare board with one jumper wire, in about a minute."""
    from revmeter.formats.profile import load_profile
    from revmeter.rig.plans import StepResult
    from revmeter.rig.selftest import run_selftest

    def show(step: StepResult) -> None:
        (say if as_json else print_lines)(f"{step.outcome:8}{step.name}: {step.message}")
        for note in step.notes:
            say(note)

    ask = None if unattended else asking()
    with progress() as update:
        record = run_selftest(
            port,
            profile=load_profile(profile),
            faults=fault or (),
            record=out,
            ask=ask,
            on_step=show,
            progress=update,
        )
    if as_json:
        print_json(SELFTEST, record, record=out)
    else:
        print_table([*verdict_rows(record), ("Record", str(out))])
    if not (ask or record.virtual) and record.device_id:
        say("Take the wire off now: the board counts for as long as it is on.")
    if record.verdict != "pass":
        raise typer.Exit(1)
