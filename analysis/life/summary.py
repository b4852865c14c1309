"""A life fit as rows of text, which the terminal and the report both show."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

from revmeter.formats.fleet.vocabulary.usages import kind_of
from revmeter.formats.fleet.wording import Rows, number, percent, some, span

from ..core.arrays import require, require_positive
from .families import FAMILIES
from .fit import LifeFit
from .indices import Indices, Operation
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
    """`at` lists usages at which to give the indices; `gamma_percent` is a share still working."""

    fit: LifeFit
    at: Sequence[float] = ()
    gamma_percent: float | None = None
    usage_per_hour: float = 1.0

    def __post_init__(self) -> None:
        require_positive("a usage", self.at)
        require_positive("the usage per hour", self.usage_per_hour)
        named_shares(self.gamma_percent)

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
        return (
            f"By the {fit.family.title} law, a tenth of the units fail by {number(fit.b10_life)} "
            f"{fit.usage_name}, and half by {number(fit.median_life)}."
        )

    @property
    def reasons(self) -> list[str]:
        fit = self.fit
        found = [f"Of {fit.data.units:.12g} units, {fit.data.failures:.12g} have failed."]
        if fit.rivals:
            names = ", ".join(FAMILIES[name].title for name in fit.rivals)
            found.append(f"Other laws fit about as well ({names}), and differ in the tails.")
        if fit.family.name == "exponential":
            found.append("The hazard is constant, so replacing a unit early gains nothing.")
        elif fit.family.size == 1:
            found.append("The shape was given, and the bounds hold only if it is right.")
        elif fit.family.name == "weibull":
            low, high = fit.parameter_bounds["shape"]
            if low > 1:
                found.append("The shape is above 1: the units wear out.")
            elif high < 1:
                found.append("The shape is below 1: young units fail most, so run to failure.")
            else:
                found.append("The shape could be 1: the data do not show that the units wear out.")
        return [" ".join(found)]

    @property
    def notes(self) -> tuple[str, ...]:
        data, usage = self.fit.data, self.fit.usage_name
        in_hours = kind_of(usage) == "hours" and self.usage_per_hour == 1
        if in_hours or (data.repair_h is None and data.service_h is None):
            return data.notes
        return (
            *data.notes,
            f"Availability and utilisation take an hour of work as {number(self.usage_per_hour)} "
            f"{usage}; --usage-per-hour sets it.",
        )

    @property
    def estimate_rows(self) -> Rows:
        fit, usage, operation = self.fit, self.fit.usage_name, self.operation
        rows: Rows = [("Figure", "Estimate", "95 % bounds")]
        for name, value in fit.parameters.items():
            unit = "" if name == "shape" else f" {usage}"
            unit = f" (ln {usage})" if fit.family.name == "lognormal" else unit
            given = name == "shape" and fit.family.size == 1
            bounded = "given" if given else span(fit.parameter_bounds[name], 4)
            rows.append((name, number(value, 5) + unit, bounded))
        for name, (life, bounds) in self.lives.items():
            title = f"{self.gamma_percent:g}-percent" if name == "Gamma" else name
            rows.append((f"{title} life", f"{number(life)} {usage}", span(bounds, 4)))
        rows.append(("Mean life", f"{number(fit.mean_life)} {usage}", ""))
        rows.append(("Usage per failure (MTBF)", f"{number(operation.mtbf)} {usage}", ""))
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
        for at in self.indices:
            bounds = " to ".join(map(percent, self.fit.survival_bounds(at.usage)))
            rates = (number(rate) for rate in (at.density, at.hazard, at.failure_flow))
            rows.append((number(at.usage, 7), percent(at.survival), bounds, *rates))
        return rows

    @property
    def check_rows(self) -> Rows:
        fit = self.fit
        ranking = ", ".join(f"{FAMILIES[name].title} {aic:.1f}" for name, aic in fit.aic.items())
        rows: Rows = [("AIC (lower is better)", ranking)]
        if fit.family.name != "weibull" and (weibull := fit.parameters_by_law.get("weibull")):
            figures = ", ".join(f"{name} {number(value, 5)}" for name, value in weibull.items())
            rows.append(("The Weibull fit", figures))
        if (sample := fit.sample) is None:
            return [*rows, ("Histogram, outliers, tests", "need a complete sample of exact lives")]
        outliers = some(map(number, sample.outliers)) or "none"
        guess = FAMILIES[sample.law_by_variation].title
        rows += [
            ("Sample", f"mean {number(sample.mean, 5)}, deviation {number(sample.sd)}"),
            ("Coefficient of variation", f"{sample.variation:.3f}, which suggests the {guess} law"),
            (
                f"Beyond {OUTLIER_SIGMAS}σ (kept in the fit)",
                f"{outliers}; the farthest, {number(sample.farthest)}, "
                f"is at {sample.farthest_sigmas:.2f}σ",
            ),
        ]
        if chi := fit.chi_square:
            freedom = f"{chi.degrees_of_freedom} degrees of freedom"
            rows.append(
                ("Pearson's χ²", f"{chi.statistic:.2f} on {freedom}, p = {number(chi.p, 2)}")
            )
        if test := fit.kolmogorov:
            rows.append(("Kolmogorov's D", f"{test.distance:.4f}, p = {number(test.p, 2)}"))
        return rows
