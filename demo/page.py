"""The demo's report."""

from collections.abc import Sequence
from dataclasses import replace

from revmeter.analysis import Comparison
from revmeter.formats.fleet.wording import number
from revmeter.report.comparison import comparison_page
from revmeter.report.page import Page, Section, Table

from . import fleet
from .drives import DURATION_S, CountedDrive

_SIMULATED = (
    "This fleet is simulated, and its wear was made to follow weighted revolutions. The report "
    "shows what the analysis does; only your own readings can show that the counter wins."
)


def demo_page(drives: Sequence[CountedDrive], result: Comparison) -> Page:
    page = comparison_page(result)
    return replace(
        page,
        title="demo on a simulated fleet",
        warnings=[_SIMULATED, *_bench_warnings(drives), *page.warnings],
        sections=[*page.sections, _drives_section(drives)],
        assumptions=[*_fleet_assumptions(), *page.assumptions],
    )


def _bench_warnings(drives: Sequence[CountedDrive]) -> list[str]:
    return [
        f"The device miscounted the {drive.duty}, {drive.climate} drive: do not trust what follows."
        for drive in drives
        if drive.result.verdict != "pass"
    ]


def _drives_section(drives: Sequence[CountedDrive]) -> Section:
    by_model = drives[0].result.counted_by == "model"
    how = (
        "totalled by the reference model alone, with no bench"
        if by_model
        else "played through pyvisa on a virtual signal generator, into the device's compiled RTL. "
        "The totals were read over its UART, held against the reference model, and logged"
    )
    rows = [
        [
            f"{drive.duty}, {drive.climate}",
            number(km := float(drive.logged.distance_km[-1]), 3),
            number(drive.result.revolutions, 5),
            number(drive.result.weighted_revolutions, 5),
            number(drive.result.weighted_revolutions / km, 3),
            "not checked" if by_model else drive.result.verdict,
        ]
        for drive in drives
    ]
    header = "Drive", "km", "Revolutions", "Weighted", "Weighted per km", "Count"
    intro = f"{len(drives)} simulated drives of {DURATION_S // 60} minutes were {how}."
    return Section("Where the counts come from", [intro, Table(header, rows)])


def _fleet_assumptions() -> list[str]:
    start, rate = fleet.WEAR.start, fleet.WEAR.rate
    return [
        f"Each of {fleet.VEHICLES} simulated vehicles repeats the counted drives in its own "
        f"proportions, and has {fleet.SAMPLES} oil samples about {fleet.HOURS_BETWEEN_SAMPLES} "
        "engine hours apart.",
        f"Iron in the oil starts at {start.mean:g} ± {start.sd:g} ppm and rises by "
        f"{rate.mean * 1e6:g} ± {rate.sd * 1e6:g} ppm per million weighted revolutions, to a "
        f"limit of {fleet.LIMIT_PPM:g} ppm. A measurement errs by ± {fleet.NOISE_PPM:g} ppm.",
    ]
