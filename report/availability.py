"""The report of a vehicle's availability."""

from collections.abc import Sequence

import numpy as np

from revmeter.analysis.availability import Availability, summary
from revmeter.formats.fleet.wording import number, percent

from .page import Block, KeyFigure, Page, Section, Table
from .plot import Axis, Mark, Plot, Series

_MOST_BARS = 20


def availability_page(
    result: Availability, usage_name: str, *, at: Sequence[float] = (), notes: Sequence[str] = ()
) -> Page:
    subsystems = Table.of(summary.subsystem_rows(result, usage_name))
    blocks: list[Block] = [_shares(result), _transient(result, usage_name), subsystems]
    if at:
        blocks.append(Table.of(summary.transient_rows(result, at, usage_name)))
    return Page(
        title="vehicle availability",
        decision=summary.sentence(result),
        reasons=summary.reasons(result, usage_name),
        figures=[
            KeyFigure("Availability", percent(result.availability, 4)),
            KeyFigure("Between failures", f"{number(result.mtbf)} {usage_name}"),
            KeyFigure("Lost to a failure", f"{number(result.mean_downtime)} {usage_name}"),
        ],
        sections=[Section("Where the time goes", blocks)],
        assumptions=[
            *notes,
            "Any failure stops the vehicle, nothing else fails while it stands, and the rates of "
            "failure and repair are constant. Planned service is not counted.",
        ],
    )


def _shares(result: Availability) -> Plot:
    order = (-result.downtime_shares.round(12)).argsort(kind="stable")[:_MOST_BARS]
    names = {float(place): result.subsystems[i].name[:24] for place, i in enumerate(order)}
    return Plot(
        "Share of the downtime",
        Axis("", ticks=names),
        Axis("share", number_format=".0%"),
        [Series("", list(names), result.downtime_shares[order], "bars")],
        caption=f"The largest {_MOST_BARS} are drawn." * (len(order) < len(result.subsystems)),
    )


def _transient(result: Availability, usage_name: str) -> Plot:
    repair_time = result.downtime_shares @ [1 / each.repair_rate for each in result.subsystems]
    usage = np.linspace(0, 6 * repair_time * result.availability, 200)
    return Plot(
        "From a working start",
        Axis(usage_name),
        Axis("availability", number_format=".4~%"),
        [
            Series("at that moment", usage, result.states_at(usage)[:, 0]),
            Series("mean until then", usage, result.mean_availability(usage), "dashed"),
        ],
        [Mark("steady state", y=result.availability)],
    )
