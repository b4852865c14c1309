"""What a comparison finds."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from revmeter.formats.fleet.ledger import SetAside

from ..core.arrays import Floats
from ..interval.advice import Advice
from ..interval.money import Money
from .band_weights import BandWeight
from .evidence import Fit
from .schedules import DuePoint, Schedule


@dataclass(frozen=True, kw_only=True)
class Rule:
    """Service when the sum of each usage since the last service, times its weight, reaches
    `interval`. That is None where no interval is best."""

    weights: Mapping[str, float]
    interval: float | None
    interval_bounds: tuple[float, float] | None
    failure_probability: float


@dataclass(frozen=True, kw_only=True, eq=False)
class BasisResult:
    """One basis or weighted sum, at its own best interval. Pairs are 95 % bounds.

    `scatter` is the deviation of ln(life / forecast) over vehicles left out of the fit, and `ratio`
    is that over the reference's. `services_saved` is the share of the reference's services that
    this basis saves when its interval is stretched or shortened to give as many failures.
    """

    fit: Fit
    advice: Advice
    schedule: Schedule
    scatter: float
    scatter_bounds: tuple[float, float]
    ratio: float
    ratio_bounds: tuple[float, float]
    services_saved: float
    services_saved_bounds: tuple[float, float]
    lives: Floats
    weights: Mapping[str, float] = field(default_factory=dict)


@dataclass(frozen=True, kw_only=True, eq=False)
class Comparison:
    """`reference` is the mileage, or else the first basis. `best_basis` is None without evidence.

    `challenger` is the best of the other bases, and `tied` are those that cannot be told from it.
    `weighted_sum` is there only where two usages together do better than any one. `present` is the
    schedule in use. `device_interval_km` is the best interval in weighted revolutions, in the
    device's display units. `groups` has a comparison for each label of the column `group`.
    """

    best_basis: str | None
    reference: str
    challenger: str
    tied: tuple[str, ...]
    bases: Mapping[str, BasisResult]
    present: Schedule | None
    due_points: tuple[DuePoint, ...]
    device_interval_km: int | None
    band_weights: tuple[BandWeight, ...]
    notes: tuple[str, ...]
    weighted_sum: BasisResult | None = None
    money: Money | None = None
    vehicles: tuple[str, ...] = ()
    group: str | None = None
    groups: Mapping[str, "Comparison"] = field(default_factory=dict)
    warnings: tuple[str, ...] = ()
    set_aside: tuple[SetAside, ...] = ()

    @property
    def basis_to_use(self) -> str:
        """The best single basis."""
        return self.best_basis or self.reference

    @property
    def chosen(self) -> BasisResult:
        return self.weighted_sum or self.bases[self.basis_to_use]

    @property
    def rule(self) -> Rule:
        """The advice for the fleet as a whole."""
        advice = self.chosen.advice
        return Rule(
            weights=self.chosen.weights or {self.basis_to_use: 1.0},
            interval=float(advice.best.interval) if advice.has_interval else None,
            interval_bounds=advice.bounds,
            failure_probability=float(advice.best.failure_probability),
        )
