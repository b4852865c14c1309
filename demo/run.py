"""The whole loop with no input: drives, bench, log, depot, review, report."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory

from revmeter.analysis.review import review_folder
from revmeter.formats.errors import InputError
from revmeter.formats.files import refuse_overwriting, write_atomically
from revmeter.rig.measurement import Verdict
from revmeter.rig.replay.run import Engine

from .depot import Plan, Work, simulate
from .drives import CountedDrive, count_drives, is_from_demo
from .exports import EXPORTS, write_exports, write_facts, write_joined
from .page import demo_page


@dataclass(frozen=True, kw_only=True)
class DemoResult:
    """`verdict` says whether the device counted every drive as the reference model did. `readings`
    has the depot's samples in one table, each with the usage of its oil."""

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
    """Write the report, the device's log and a simulated depot's files into the folder `out`."""
    folder, progress = Path(out).absolute(), progress or (lambda stage, fraction: None)
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"{out}: cannot be used as a folder: {error.strerror}") from error
    log, depot = folder / "simulated-drives.db", folder / "simulated-depot"
    table, report = folder / "simulated-fleet.csv", folder / "report.html"
    written = [table, report, *(depot / name for name in EXPORTS)]
    refuse_overwriting(written if is_from_demo(log) else [*written, log])
    drives = count_drives(log, engine, progress)

    progress("Reviewing a simulated depot", 0)
    plan = Plan(works=[_work(drive) for drive in drives])
    fleet = simulate(plan, seed=1)
    # The depot of an earlier run may have been played with, and that is kept.
    with TemporaryDirectory() as fresh:
        facts = write_facts(write_exports(Path(fresh), plan, fleet), plan)
        review = review_folder(fresh, today=plan.date_of(plan.days))
        for path in Path(fresh).iterdir():
            if path != facts or not (depot / path.name).exists():
                write_atomically(depot / path.name, path.read_bytes())
    page = demo_page(drives, plan, review)
    return DemoResult(
        report=page.write(report),
        log=log,
        readings=write_joined(table, plan, fleet),
        verdict="pass" if all(drive.result.verdict == "pass" for drive in drives) else "fail",
        summary=(page.decision, *page.reasons, *page.warnings),
    )


def _work(drive: CountedDrive) -> Work:
    logged = drive.logged
    totals = logged.distance_km, logged.revolutions, logged.weighted_revolutions
    km, revolutions, weighted = (float(each[-1] / logged.engine_hours[-1]) for each in totals)
    return Work(km, revolutions, weighted, in_winter=drive.climate in ("cold", "arctic"))
