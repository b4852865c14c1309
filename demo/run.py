"""The whole loop with no input: drives, bench, log, fleet, interval, report."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from revmeter.analysis import Inspection, compare
from revmeter.formats.errors import InputError
from revmeter.formats.files import refuse_overwriting
from revmeter.rig.measurement import Verdict
from revmeter.rig.replay.run import Engine

from .drives import count_drives, is_from_demo
from .fleet import LIMIT_PPM, PRESENT_KM, PRICES, simulate_fleet
from .page import demo_page


@dataclass(frozen=True, kw_only=True)
class DemoResult:
    """`verdict` says whether the device counted every drive as the reference model did."""

    report: Path
    log: Path
    readings: Path
    verdict: Verdict
    summary: tuple[str, ...]


def run_demo(
    out: str | Path = "revmeter-demo",
    *,
    engine: Engine = "rtl",
    progress: Callable[[str, float], None] | None = None,
) -> DemoResult:
    """Write the report, the device's log and the fleet's readings into the folder `out`."""
    folder, progress = Path(out).absolute(), progress or (lambda stage, fraction: None)
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"{out}: cannot be used as a folder: {error.strerror}") from error
    log = folder / "simulated-drives.db"
    table, report = folder / "simulated-fleet.csv", folder / "report.html"
    refuse_overwriting([table, report] if is_from_demo(log) else [table, report, log])
    drives = count_drives(log, engine, progress)

    progress("Finding the interval for a simulated fleet", 0)
    fleet = simulate_fleet(drives, np.random.default_rng(1))
    readings = fleet.write(table)

    policy = Inspection(prices=PRICES)
    result = compare(fleet.readings(), limit=LIMIT_PPM, policy=policy, present=PRESENT_KM)
    page = demo_page(drives, result)
    return DemoResult(
        report=page.write(report),
        log=log,
        readings=readings,
        verdict="pass" if all(drive.result.verdict == "pass" for drive in drives) else "fail",
        summary=(page.decision, *page.reasons, *page.warnings),
    )
