"""The demo's report."""

from collections.abc import Sequence
from dataclasses import replace

from revmeter.analysis.review import Review
from revmeter.formats.fleet.wording import number
from revmeter.report.page import Page, Section, Table
from revmeter.report.review import review_page

from .depot import Plan
from .drives import DURATION_S, CountedDrive

_SIMULATED = (
    "This fleet is simulated, and its wear was made to follow weighted revolutions. The report "
    "shows what the analysis does; only your own readings can show that the counter wins."
)


def demo_page(drives: Sequence[CountedDrive], plan: Plan, review: Review) -> Page:
    page = review_page(review)
    return replace(
        page,
        title="demo on a simulated fleet",
        warnings=[_SIMULATED, *_bench_warnings(drives), *page.warnings],
        sections=[*page.sections, _drives_section(drives)],
        assumptions=[*_depot_assumptions(plan), *page.assumptions],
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


def _depot_assumptions(plan: Plan) -> list[str]:
    (name, iron), *_ = plan.parameters.items()
    vehicles = sum(kind.vehicles for kind in plan.kinds)
    return [
        f"Each of {vehicles} simulated vehicles repeats the counted drives for two years, in "
        "proportions that change with its route and the season.",
        f"{name} in the oil rises from {iron.fresh:g} to a limit of {iron.limit:g} ppm in step "
        f"with weighted revolutions. Its rate scatters by {plan.engine_sd:.0%} between engines and "
        f"by {plan.fill_sd:.0%} between fills.",
    ]
