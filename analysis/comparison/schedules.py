"""What an interval on one basis means on the road: rates per distance, and due points."""

from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass

import numpy as np

from revmeter.formats.fleet.vocabulary.usages import first_of, kind_of
from revmeter.formats.profile import REVOLUTIONS_PER_KM

from ..core.arrays import Floats, floats
from ..interval.advice import Advice, prices_of
from ..interval.optimum import Performance
from .evidence import Evidence
from .strategies.costing import Regime

LONGEST_DEVICE_INTERVAL_KM = 999_999
PER_DISTANCE = 100_000
# Beyond these revolutions per km, a column of weighted revolutions is in some other unit.
_PLAUSIBLE_REVOLUTIONS_PER_KM = (200, 200_000)


@dataclass(frozen=True, kw_only=True)
class Schedule:
    """Services, failures and `cost` are per 100 000 of the reference basis, over the whole fleet.
    `yearly_cost` is one vehicle's."""

    interval: float
    services: float
    failures: float
    availability: float
    cost_share: float
    failure_probability: float
    cost: float | None = None
    yearly_cost: float | None = None


@dataclass(frozen=True, kw_only=True)
class DuePoint:
    """One vehicle's next service, at its usual duty.

    `interval`, `due_at` and `left` are on the reference basis, normally km; `display_interval` and
    `display_due_at` are in the device's equivalent km, and NaN without weighted revolutions.
    """

    vehicle: str
    interval: float
    due_at: float
    left: float
    display_interval: float
    display_due_at: float


def schedule_of(advice: Advice, result: Performance, per_reference: float) -> Schedule:
    prices, length = prices_of(advice), float(result.interval)
    if prices and prices.noticed and length > 0:
        length = float(advice.law.integral(min(length, float(advice.law.quantile(1 - 1e-4)))))
    services = PER_DISTANCE * per_reference / (length or np.nan)
    yearly = prices and prices.yearly_usage
    return Schedule(
        interval=float(result.interval),
        services=services,
        failures=services * float(result.failure_probability) if services else np.nan,
        availability=float(result.availability),
        cost_share=float(result.cost_share),
        failure_probability=float(result.failure_probability),
        cost=float(result.loss) * PER_DISTANCE * per_reference if prices else None,
        yearly_cost=float(result.loss) * yearly if yearly else None,
    )


def present_schedule(reference: Advice) -> Schedule | None:
    return schedule_of(reference, reference.present, 1.0) if reference.present else None


def display_basis(evidence: Evidence) -> tuple[str, float] | None:
    """The basis that the device shows, and its display units in a unit of that basis."""
    if not (name := first_of(evidence.fleet.on, "weighted", "display")):
        return None
    if kind_of(name) == "display":
        return name, 1.0
    low, high = _PLAUSIBLE_REVOLUTIONS_PER_KM
    distance = first_of(evidence.fleet.on, "km", "miles")
    if distance and not low < evidence.ratio(name, distance) < high:
        return None
    return name, 1 / REVOLUTIONS_PER_KM


def device_interval_km(evidence: Evidence, advice: Mapping[str, Advice]) -> int | None:
    display = display_basis(evidence)
    if display is None or display[0] not in advice or not advice[display[0]].has_interval:
        return None
    interval_km = int(float(advice[display[0]].best.interval) * display[1])
    return interval_km if 0 < interval_km <= LONGEST_DEVICE_INTERVAL_KM else None


def due_points(regime: Regime, overdue: Collection[str]) -> tuple[DuePoint, ...]:
    """The due point of every vehicle that is still running, the most urgent first. The `overdue`
    are due at once."""
    duty, fleet = regime.duty, regime.duty.evidence.fleet
    late = np.array([name in overdue for name in fleet.vehicles])
    left = np.where(late, np.minimum(regime.left, 0), regime.left)

    def seen_on(other: str) -> Floats:
        ratios = duty.per_reference({other: 1.0})
        return floats([regime.lengths * ratios, fleet.now[other] + left * ratios, left * ratios])

    display = display_basis(duty.evidence)
    shown = seen_on(display[0]) * display[1] if display else np.full((3, len(left)), np.nan)
    table = np.vstack([seen_on(duty.reference), shown[:2]]).T.tolist()
    points = (
        DuePoint(vehicle=name, interval=a, due_at=b, left=c, display_interval=d, display_due_at=e)
        for name, (a, b, c, d, e) in zip(fleet.vehicles, table, strict=True)
        if not np.isnan(c)
    )
    return most_urgent_first(points, overdue)


def most_urgent_first(points: Iterable[DuePoint], overdue: Collection[str]) -> tuple[DuePoint, ...]:
    return tuple(sorted(points, key=lambda p: (p.vehicle not in overdue, p.left, p.vehicle)))
