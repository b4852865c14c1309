"""The report of an allocation of spares."""

from collections.abc import Sequence

from revmeter.analysis.core.arrays import evenly
from revmeter.analysis.spares import Allocation, summary
from revmeter.formats.fleet.wording import number, percent

from .page import KeyFigure, Page, Section, Table
from .plot import Axis, Mark, Plot, Series

_MOST_POINTS = 400


def spares_page(result: Allocation, *, notes: Sequence[str] = ()) -> Page:
    bare = f"{percent(result.bare_reliability, 4)} without reserves"
    return Page(
        title="spares",
        decision=summary.sentence(result),
        reasons=[summary.reason(result)],
        figures=[
            KeyFigure("Reliability", percent(result.reliability, 4), bare),
            KeyFigure("Cost of reserves", number(result.cost, 9)),
            KeyFigure("Reserve units", str(sum(result.reserves))),
        ],
        sections=[
            Section("What to carry", [Table.of(summary.element_rows(result))]),
            Section("What more or less money would buy", [_trade_off(result)]),
        ],
        assumptions=[
            *notes,
            "The system needs every element. Units and switches fail independently, and a "
            "reserve is as likely to fail during the mission as the unit that it backs.",
        ],
    )


def _trade_off(result: Allocation) -> Plot:
    costs, failures = result.trade_off()
    count = min(int(costs.searchsorted(2 * result.cost)) + 4, len(costs))
    drawn = evenly(count, _MOST_POINTS)
    if result.required_reliability is None:
        goal = Mark("budget", x=result.budget)
    else:
        goal = Mark("required", y=1 - result.required_reliability)
    return Plot(
        "Chance that the system fails",
        Axis("cost of reserves"),
        Axis("chance of failure", log=result.failure_probability > 0, number_format=".2~p"),
        [
            Series("best at other costs", costs[drawn], failures[drawn], "faint"),
            Series("chosen", [result.cost], [result.failure_probability], "points"),
        ],
        [goal],
    )
