"""The report of a service plan."""

from collections import Counter

from revmeter.analysis.plan import Plan, summary
from revmeter.formats.fleet.ledger import set_aside_lines
from revmeter.formats.fleet.wording import number

from .page import Block, KeyFigure, Page, Section, Table, Tone
from .plot import Axis, Plot, Series

_MOST_LISTED = 1000
_MOST_BARS = 30


def plan_page(plan: Plan) -> Page:
    header, *rows = summary.visit_rows(plan, _MOST_LISTED)
    tones: list[Tone] = ["bad" if each.overdue else "neutral" for each in plan.visits[: len(rows)]]
    caption = f"The first {_MOST_LISTED}; --csv gives all." * (len(rows) < len(plan.visits))
    visits: list[Block] = [Table(header, rows, caption, tones)]
    plots = [_cost_plot(plan), *([_load_plot(plan)] if rows else [])]
    return Page(
        title="service plan",
        decision=summary.sentence(plan),
        reasons=summary.reasons(plan),
        tone="bad"
        if "bad" in tones
        else "warning"
        if plan.warnings or plan.set_aside
        else "neutral",
        warnings=[*plan.warnings, *set_aside_lines(plan.set_aside)],
        figures=[
            KeyFigure("Visits", str(len(plan.visits)), f"up to {plan.last_day}"),
            KeyFigure("Cost a year", number(plan.yearly_cost)),
            KeyFigure("On the maker's schedule", number(plan.maker_yearly_cost)),
        ],
        sections=[
            Section("Visits", visits if rows else ["None."]),
            Section("Jobs", [Table.of(summary.job_rows(plan))]),
            Section("Cost and load", [*plots, Table.of(summary.vehicle_rows(plan))]),
        ],
        assumptions=[
            *plan.notes,
            f"Each vehicle goes on as over its last {plan.workshop.recent_days} days of readings; "
            "plan again as new ones come in.",
            f"A job may be done up to {plan.workshop.merge_days} days early to share a visit, and "
            "never late. The costs leave out failures, which a shorter interval is meant to save.",
        ],
    )


def _cost_plot(plan: Plan) -> Plot:
    drawn = sorted(plan.vehicles, key=lambda each: -each.yearly_cost)[:_MOST_BARS]
    names = {float(place): each.name[:16] for place, each in enumerate(drawn)}
    return Plot(
        "Cost a year",
        Axis("", ticks=names),
        Axis("cost"),
        [
            Series("this plan", list(names), [each.yearly_cost for each in drawn], "bars"),
            Series("maker's", list(names), [each.maker_yearly_cost for each in drawn], "points"),
        ],
        caption=f"The dearest {_MOST_BARS} are drawn." * (len(drawn) < len(plan.vehicles)),
    )


def _load_plot(plan: Plan) -> Plot:
    months = Counter(f"{visit.on:%Y-%m}" for visit in plan.visits)
    return Plot(
        "Visits in each month",
        Axis("", number_format="%b %Y"),
        Axis("visits"),
        [Series("", list(months), list(months.values()), "bars")],
    )
