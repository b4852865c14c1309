"""The whole loop with no input: drives, bench, log, fleet, interval, report."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from revmeter.analysis import Advice, Inspection, advise, fit_wear, read_wear
from revmeter.demo.drives import count_drives
from revmeter.demo.fleet import LIMIT_PPM, PRESENT_KM, VALUE, simulate_fleet
from revmeter.demo.page import demo_page
from revmeter.formats.errors import InputError
from revmeter.rig.measurement import Verdict
from revmeter.rig.replay import Engine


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
    drives = count_drives(log, engine, progress)

    progress("Finding the interval for a simulated fleet", 0)
    fleet = simulate_fleet(drives, np.random.default_rng(1))
    readings = fleet.write(folder / "simulated-fleet.csv")

    def advice_on(basis: str, present: float | None = None) -> Advice:
        per_hour = float(fleet.usages[basis].sum() / fleet.usages["engine hours"].sum())
        fit = fit_wear(read_wear(readings, usage=basis, value=VALUE), limit=LIMIT_PPM)
        return advise(fit, Inspection(usage_per_hour=per_hour), present=present)

    page = demo_page(drives, advice_on("km", PRESENT_KM), advice_on("weighted revolutions"))
    return DemoResult(
        report=page.write(folder / "report.html"),
        log=log,
        readings=readings,
        verdict="pass" if all(drive.result.verdict == "pass" for drive in drives) else "fail",
        summary=(page.decision, *page.reasons, *page.warnings),
    )
