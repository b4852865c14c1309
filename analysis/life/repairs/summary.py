"""A trend in repairs as rows of text, which the terminal and the report both show."""

from dataclasses import dataclass

import numpy as np

from revmeter.formats.fleet.wording import Rows, counted, number, span

from ..checks.cautions import p_value
from .power_law import Overhaul
from .trend import Trend


@dataclass(frozen=True)
class TrendSummary:
    """`overhaul` is None where no costs were given."""

    trend: Trend
    usage_name: str
    overhaul: Overhaul | None = None

    @property
    def sentence(self) -> str:
        process, usage = self.trend.process, self.usage_name
        late, early = process.oldest, process.oldest / 2
        return (
            f"Repairs come ever {self.trend.direction}: one in "
            f"{number(process.usage_per_repair(late), 3)} {usage} at an age of {number(late)}, "
            f"against one in {number(process.usage_per_repair(early), 3)} at half that age."
        )

    @property
    def reasons(self) -> list[str]:
        history = self.trend.process.history
        return [
            f"The log has {counted(self.trend.process.repairs, 'repair')} of "
            f"{counted(int(history.last.sum()), 'machine')}. A repair does not make one new, so no "
            "law of life is offered.",
            self.advice,
        ]

    @property
    def advice(self) -> str:
        if self.trend.direction != "faster" or not self.trend.follows_age:
            return "The rate of repairs is not shown to rise with age, so no overhaul is advised."
        if (overhaul := self.overhaul) is None:
            return "Give --overhaul-cost and --repair-cost for the age at which an overhaul pays."
        usage, oldest = self.usage_name, self.trend.process.oldest
        text = (
            f"Overhaul at an age of {number(overhaul.age)} {usage} (95 % bounds: "
            f"{span(overhaul.age_bounds)}), after about {number(overhaul.repairs, 2)} repairs."
        )
        if overhaul.overdue:
            return f"{text} Past that age already: {counted(overhaul.overdue, 'machine')}."
        return (
            f"{text} No machine is older than {number(oldest)}, so that rests on the trend going "
            "on; fit again as they age."
        )

    @property
    def notes(self) -> tuple[str, ...]:
        found = ["An overhaul is taken to make a machine new, and a repair to leave it as old."]
        if self.trend.from_new:
            found.append(
                "For the trend, age counts from new: it explains the long wait for the first "
                "repair. If the log began later, give --from-first."
            )
        return tuple(found if self.overhaul else found[1:])

    @property
    def estimate_rows(self) -> Rows:
        process, usage = self.trend.process, self.usage_name
        rows: Rows = [
            ("Figure", "Estimate", "95 % bounds"),
            ("Power-law beta", number(process.beta), span(process.beta_bounds, 4)),
            ("Power-law scale", f"{number(process.scale)} {usage}", ""),
        ]
        if (overhaul := self.overhaul) and np.isfinite(overhaul.age):
            rows += [
                ("Overhaul at", f"{number(overhaul.age)} {usage}", span(overhaul.age_bounds, 4)),
                ("Cost rate", f"{number(overhaul.cost_rate)} / {usage}", ""),
            ]
        return rows

    @property
    def check_row(self) -> tuple[str, str]:
        trend = self.trend
        found = trend.direction or ("perhaps faster" if trend.may_speed_up else "none shown")
        beta = f", power-law beta {number(trend.process.beta, 3)}" if trend.direction else ""
        return (
            "Trend in repairs",
            f"{found}: Laplace {trend.laplace:.2f}{beta}; order of the gaps, {p_value(trend.p)}",
        )
