"""A life fit as rows of text, which the terminal and the report both show."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from revmeter.formats.errors import InputError
from revmeter.formats.fleet.vocabulary.usages import kind_of
from revmeter.formats.fleet.wording import Rows, number, percent, some, span

from ..core.arrays import require, require_positive
from .checks.cautions import p_value
from .checks.spline_test import LEAST_FAILURES
from .families import FAMILIES
from .fit import LifeFit
from .indices import Indices, Operation
from .repairs.power_law import Overhaul
from .repairs.summary import TrendSummary
from .sample import OUTLIER_SIGMAS


def named_shares(gamma_percent: float | None) -> dict[str, float]:
    """The share that has failed by each life that is reported."""
    shares = {"B10": 0.1, "Median": 0.5}
    if (gamma := gamma_percent) is not None:
        require("gamma", gamma, 1 <= gamma < 100, "a percentage, from 1 to below 100")
        shares["Gamma"] = 1 - gamma / 100
    return shares


@dataclass(frozen=True)
class LifeSummary:
    """`at` lists usages at which to give the indices; `gamma_percent` is a share still working.
    `overhaul_costs` are those of an overhaul and of a repair, for a repair log."""

    fit: LifeFit
    at: Sequence[float] = ()
    gamma_percent: float | None = None
    usage_per_hour: float = 1.0
    overhaul_costs: tuple[float, float] | None = None

    def __post_init__(self) -> None:
        require_positive("a usage", self.at)
        require_positive("the usage per hour", self.usage_per_hour)
        named_shares(self.gamma_percent)
        if self.overhaul_costs:
            require_positive("a cost", self.overhaul_costs)
            if not self.fit.trend:
                raise InputError(
                    "the age for an overhaul needs a repair log with at least five repairs; for "
                    "lives, use `revmeter optimize --replacement`"
                )

    @cached_property
    def overhaul(self) -> Overhaul | None:
        """None without costs, or where repairs are not shown to speed up."""
        trend = self.fit.trend
        if self.overhaul_costs and trend and trend.follows_age and trend.direction == "faster":
            return trend.process.overhaul(*self.overhaul_costs)
        return None

    @cached_property
    def trend(self) -> TrendSummary | None:
        trend = self.fit.trend
        return TrendSummary(trend, self.fit.usage_name, self.overhaul) if trend else None

    @property
    def trend_instead(self) -> TrendSummary | None:
        """What is shown in the law's place, where repairs do not renew."""
        return None if self.fit.renews else self.trend

    @cached_property
    def indices(self) -> list[Indices]:
        return [self.fit.indices_at(usage) for usage in self.at]

    @cached_property
    def operation(self) -> Operation:
        return self.fit.operation(usage_per_hour=self.usage_per_hour)

    @property
    def lives(self) -> dict[str, tuple[float, tuple[float, float]]]:
        """Quantiles of life with their bounds, by name."""
        fit, shares = self.fit, named_shares(self.gamma_percent)
        return {
            name: (float(fit.law.quantile(p)), fit.life_bounds(p)) for name, p in shares.items()
        }

    @property
    def sentence(self) -> str:
        fit = self.fit
        if self.trend_instead:
            return self.trend_instead.sentence
        if (share := fit.parameters.get("share", 1)) < 1:
            half, most = fit.law.quantile([share / 2, 0.9 * share])
            return (
                f"{percent(share)} of the units are defective: half of those fail by "
                f"{number(half)} {fit.usage_name}, and nine tenths by {number(most)}."
            )
        return (
            f"A tenth of the units fail by {number(fit.b10_life)} {fit.usage_name}, and half by "
            f"{number(fit.median_life)} {fit.usage_name}."
        )

    @property
    def reasons(self) -> list[str]:
        fit = self.fit
        if self.trend_instead:
            return self.trend_instead.reasons
        found = [
            f"That is by the {fit.family.title} law, fitted to {fit.data.units:.12g} units, of "
            f"which {fit.data.failures:.12g} failed."
        ]
        if fit.rivals:
            names = ", ".join(FAMILIES[name].title for name in fit.rivals)
            found.append(f"Other laws fit about as well ({names}), and differ in the tails.")
        if fit.family.name == "exponential":
            found.append("The hazard is constant, so replacing a unit early gains nothing.")
        elif fit.parameters.get("share", 1) < 1:
            found.append(
                "The others are taken never to fail, though the records show that only as far as "
                f"{number(float(fit.data.lower.max()))} {fit.usage_name}."
            )
        elif fit.family.size == 1:
            found.append("The shape was given, and the bounds hold only if it is right.")
        elif fit.family.name == "weibull":
            low, high = fit.parameter_bounds["shape"]
            if low > 1:
                found.append("The units wear out: the shape is above 1.")
            elif high < 1:
                found.append("Young units fail most (the shape is below 1), so run to failure.")
            else:
                found.append("The data do not show that the units wear out: the shape could be 1.")
        advice = [self.trend.advice] if self.trend and self.overhaul_costs else []
        return [" ".join(found), *advice]

    @property
    def warnings(self) -> tuple[str, ...]:
        """Without the one that the sentence has already said."""
        return self.fit.data.doubts if self.trend_instead else self.fit.warnings

    @property
    def notes(self) -> tuple[str, ...]:
        data, usage = self.fit.data, self.fit.usage_name
        notes = *data.notes, *(self.trend.notes if self.trend else ())
        in_hours = kind_of(usage) == "hours" and self.usage_per_hour == 1
        if in_hours or (data.repair_h is None and data.service_h is None):
            return notes
        return (
            *notes,
            f"Availability and utilisation take an hour of work as {number(self.usage_per_hour)} "
            f"{usage}; --usage-per-hour sets it.",
        )

    @property
    def estimate_rows(self) -> Rows:
        if self.trend_instead:
            return [*self.trend_instead.estimate_rows, *self._operation_rows]
        fit, usage = self.fit, self.fit.usage_name
        rows: Rows = [("Figure", "Estimate", "95 % bounds")]
        for name, value in fit.parameters.items():
            unit = "" if name in ("shape", "share") else f" {usage}"
            unit = f" (ln {usage})" if fit.family.name == "lognormal" else unit
            given = name == "shape" and fit.family.size == 1
            bounded = "given" if given else span(fit.parameter_bounds[name], 4)
            rows.append((name, number(value, 5) + unit, bounded))
        for name, (life, bounds) in self.lives.items():
            title = f"{self.gamma_percent:g}-percent" if name == "Gamma" else name
            rows.append((f"{title} life", life_text(life, usage), _life_span(bounds)))
        return [*rows, ("Mean life", life_text(fit.mean_life, usage), ""), *self._operation_rows]

    @property
    def _operation_rows(self) -> Rows:
        operation, usage = self.operation, self.fit.usage_name
        rows: Rows = [("Usage per failure (MTBF)", f"{number(operation.mtbf)} {usage}", "")]
        if operation.mean_repair_h is not None and operation.availability is not None:
            rows.append(("Mean time to repair", f"{number(operation.mean_repair_h)} h", ""))
            rows.append(("Availability", percent(operation.availability, 4), ""))
        if operation.utilisation is not None:
            rows.append(("Utilisation", percent(operation.utilisation, 4), ""))
        return rows

    @property
    def index_rows(self) -> Rows:
        usage = self.fit.usage_name
        rates = (f"{name} (1/{usage})" for name in ("Density", "Hazard", "Failure flow"))
        rows: Rows = [(f"At ({usage})", "Still working", "95 % bounds", *rates)]
        for at in () if self.trend_instead else self.indices:
            bounds = " to ".join(map(percent, self.fit.survival_bounds(at.usage)))
            rates = (number(rate) for rate in (at.density, at.hazard, at.failure_flow))
            rows.append((number(at.usage, 7), percent(at.survival), bounds, *rates))
        return rows

    @property
    def split_rows(self) -> Rows:
        """Each label's law, where a column parts the fleet."""
        if self.trend_instead or not (split := self.fit.split):
            return [()]
        usage, names = self.fit.usage_name, list(split.labels[0].parameters)
        rows: Rows = [(split.column, "Units", "Failures", *names, f"B10 life ({usage})", "Median")]
        for each in split.labels:
            figures = *(each.parameters.get(n, np.nan) for n in names), each.b10_life
            counts = f"{each.units:.12g}", f"{each.failures:.12g}"
            rows.append((each.label, *counts, *map(number, (*figures, each.median_life))))
        return rows

    @property
    def mode_rows(self) -> Rows:
        """The modes of failure, the commonest first."""
        rows: Rows = [("Mode", "Failures", "Share")]
        with_laws = not self.trend_instead and any(mode.shape for mode in self.fit.modes)
        if with_laws:
            rows[0] += "Weibull shape", f"B10 life ({self.fit.usage_name})", "Hazard"
        for mode in self.fit.modes:
            rows.append((mode.mode, f"{mode.failures:.12g}", percent(mode.share, 2)))
            if with_laws and mode.shape and mode.shape_bounds and mode.b10_life:
                shape = f"{number(mode.shape, 3)} ({span(mode.shape_bounds, 2)})"
                rows[-1] += shape, number(mode.b10_life), mode.hazard or "may be constant"
            elif with_laws:
                rows[-1] += "–", "–", "–"
        return rows

    @property
    def check_rows(self) -> Rows:
        fit = self.fit
        if self.trend_instead:
            return [self.trend_instead.check_row]
        ranking = ", ".join(f"{FAMILIES[name].title} {aic:.1f}" for name, aic in fit.aic.items())
        rows: Rows = [("AIC (lower is better)", ranking)]
        if fit.family.name != "weibull" and (weibull := fit.parameters_by_law.get("weibull")):
            figures = ", ".join(f"{name} {number(value, 5)}" for name, value in weibull.items())
            rows.append(("The Weibull fit", figures))
        if split := fit.split:
            aics = f"{split.aic_apart:.1f} apart, {split.aic_together:.1f} together"
            rows.append((f"AIC by {split.column}", f"{FAMILIES[split.law].title} {aics}"))
        if self.trend:
            rows.append(self.trend.check_row)
        if fit.classes:
            rows.append(("Tied lives", "are tested as counts at the midpoints of classes"))
        if (sample := fit.sample) is None:
            return [
                *rows,
                self._spline_row,
                ("Histogram, outliers", "need a complete sample of exact lives"),
            ]
        outliers = some(map(number, sample.outliers)) or "none"
        guess = FAMILIES[sample.law_by_variation].title
        rows += [
            ("Sample", f"mean {number(sample.mean, 5)}, deviation {number(sample.sd)}"),
            ("Coefficient of variation", f"{sample.variation:.3f}, which suggests the {guess} law"),
            (
                f"Beyond {OUTLIER_SIGMAS}σ (kept in the fit)",
                f"{outliers}; the farthest, {number(sample.farthest)}, "
                f"is at {number(sample.farthest_sigmas_apart, 3)}σ from the others",
            ),
        ]
        if chi := fit.chi_square:
            freedom = f"{chi.degrees_of_freedom} degrees of freedom"
            rows.append(
                ("Pearson's χ²", f"{chi.statistic:.2f} on {freedom}, p = {number(chi.p, 2)}")
            )
        if test := fit.kolmogorov:
            rows.append(("Kolmogorov's D", f"{test.distance:.4f}, p = {number(test.p, 2)}"))
        return [*rows, self._spline_row] if fit.classes else rows

    @property
    def _spline_row(self) -> tuple[str, str]:
        found = f"needs {LEAST_FAILURES} failures, at several ages"
        if test := self.fit.spline_test:
            freedom = f"{test.degrees_of_freedom} degrees of freedom"
            found = f"{test.statistic:.2f} on {freedom}, {p_value(test.p)}"
        return "Test of fit (spline)", found


def life_text(life: float, usage_name: str) -> str:
    return f"{number(life)} {usage_name}" if life < np.inf else "unlimited"


def _life_span(bounds: tuple[float, float]) -> str:
    return span(bounds, 4) if bounds[0] < np.inf else ""
