"""What a comparison finds."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field

from revmeter.formats.fleet.ledger import SetAside

from ..core.arrays import Floats
from ..interval.advice import Advice, outlook_in
from ..interval.money import Money
from .band_weights import BandWeight
from .evidence import Fit
from .schedules import DuePoint, Schedule
from .strategies.choice import Choice, CounterWorth, Strategy
from .strategies.clauses import Clause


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

    `rule` is the best single rule, and `clauses` the advice: that of the simplest of `strategies`
    that costs little more than the best. `first_shares` has each parameter's share of the
    failures under `rule`, and `past_limit` the vehicles whose newest reading is past a limit,
    which `alarms` says in words.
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
    strategies: tuple[Strategy, ...] = ()
    counter: CounterWorth | None = None
    caps: tuple[Clause, ...] = ()
    first_shares: Mapping[str, float] = field(default_factory=dict)
    past_limit: tuple[str, ...] = ()
    alarms: tuple[str, ...] = ()
    _choice: Choice | None = None

    @property
    def advised(self) -> Strategy | None:
        return next((each for each in self.strategies if each.advised), None)

    @property
    def clauses(self) -> tuple[Clause, ...]:
        """The advice: service at whichever of these comes first, the caps included."""
        return self.advised.clauses if self.advised else ()

    @property
    def own_clauses(self) -> Mapping[str, tuple[Clause, ...]]:
        """The clauses of each vehicle that does not follow the fleet's, or its group's."""
        if self.groups:
            return {
                name: own[name]
                for group in self.groups.values()
                for own in [group.own_clauses]
                for name in group.vehicles
                if name in own
            }
        return self.advised.own_clauses if self.advised else {}

    @property
    def defining_parameter(self) -> str | None:
        """The likeliest to reach its limit first. None for records of failures."""
        return max(self.first_shares, key=self.first_shares.__getitem__, default=None)

    @property
    def basis_to_use(self) -> str:
        """The best single basis."""
        return self.best_basis or self.reference

    @property
    def chosen(self) -> BasisResult:
        return self.weighted_sum or self.bases[self.basis_to_use]

    @property
    def rule(self) -> Rule:
        """The best single rule for the whole fleet, and its risk if odd engines follow it too."""
        advice, weights = self.chosen.advice, self.chosen.weights or {self.basis_to_use: 1.0}
        interval, limits = float(advice.best.interval), advice.bounds
        risk, outlook = float(advice.best.failure_probability), outlook_in(advice)
        most = min((cap.interval for cap in self.caps if cap.weights == weights), default=math.inf)
        if advice.has_interval and outlook and limits and (outlook.exception or most < interval):
            interval = min(interval, most)
            limits = min(limits[0], most), min(limits[1], most)
            risk = float(outlook.whole_law.failure_probability(interval))
        return Rule(
            weights=weights,
            interval=interval if advice.has_interval else None,
            interval_bounds=limits,
            failure_probability=risk,
        )


def choice_in(result: Comparison) -> Choice | None:
    return result._choice
