"""The demo's report."""

from collections.abc import Sequence

from revmeter.analysis import Advice, WearFit, summaries
from revmeter.analysis.wording import number, percent
from revmeter.demo import fleet
from revmeter.demo.drives import DURATION_S, CountedDrive
from revmeter.report.interval import interval_plots
from revmeter.report.page import KeyFigure, Page, Section, Table
from revmeter.report.wear import paths_plot

_SIMULATED = (
    "This fleet is simulated, and its wear was made to follow weighted revolutions. The report "
    "shows what the analysis does; only your own readings can show that the counter wins."
)


def demo_page(drives: Sequence[CountedDrive], km: Advice, counter: Advice) -> Page:
    assert km.present
    schedules = [
        (f"Every {number(fleet.PRESENT_KM)} km, as now", km.present),
        (f"Every {number(float(km.best.interval), 3)} km", km.best),
        (f"Every {number(float(counter.best.interval), 3)} weighted revolutions", counter.best),
    ]
    return Page(
        title="demo on a simulated fleet",
        decision=counter.decision,
        reasons=[
            f"On the present schedule of {number(fleet.PRESENT_KM)} km, "
            f"{percent(float(km.present.failure_probability), 2)} of the engines pass the limit "
            f"before their service. By the counter, "
            f"{percent(float(counter.best.failure_probability), 2)} do.",
            *summaries.advice_reasons(counter),
        ],
        tone="good",
        warnings=[_SIMULATED, *_bench_warnings(drives)],
        figures=[
            KeyFigure(name, percent(float(result.availability)), "availability")
            for name, result in schedules
        ],
        sections=[
            *(
                Section(f"By {fit.readings.usage_name}", [paths_plot(fit), *interval_plots(advice)])
                for advice in (counter, km)
                if isinstance(fit := advice.source, WearFit)
            ),
            _drives_section(drives),
        ],
        assumptions=[*_fleet_assumptions(), *summaries.policy_assumptions(km.policy, "km")],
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
