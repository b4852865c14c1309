"""Service policies: what an interval costs, given the life law's F and U at that interval.

The formulas use only arithmetic that also holds for complex numbers, which is how the optimiser
differentiates them.
"""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Literal, NamedTuple, get_args

import numpy as np

from ..core.arrays import (
    Floats,
    Values,
    common_cases,
    one_of,
    require,
    require_not_negative,
    require_positive,
)

Criterion = Literal["availability", "cost", "ideal"]
Form = Literal["exact", "published"]


class Cycle(NamedTuple):
    """One service cycle, in units of usage."""

    interval: Floats  # τ
    failed: Floats  # F, the chance of a failure within it
    working: Floats  # U, the expected usage before a failure or the service


Loss = Callable[[Cycle], Floats]


def require_risk(risk: Values | None) -> None:
    if risk is not None:
        rule = "a share between 0 and 1, such as 0.01 for 1 %"
        require("the highest risk", risk, (risk > 0) & (risk < 1), rule)


def _risk_constraints(risk: Values | None) -> list[tuple[Loss, Values]]:
    return [] if risk is None else [(lambda cycle: cycle.failed, risk)]


@dataclass(frozen=True)
class Costs:
    """What an hour costs in each state, in any one currency."""

    check: Values = 10.0
    failed: Values = 5.0
    repair: Values = 20.0
    work: Values = 1.0

    def __post_init__(self) -> None:
        require_not_negative("the cost of checking", self.check)
        require_not_negative("the cost of running failed", self.failed)
        require_not_negative("the cost of repairing", self.repair)
        require_positive("the cost of working", self.work)


@dataclass(frozen=True, kw_only=True)
class Prices:
    """In any one currency: a service, and what a cycle that ends past the limit costs on top.

    With `noticed`, a failure ends its cycle at once. `yearly_usage` is one vehicle's, and `device`
    is the price of a counter.
    """

    service: float
    failure: float
    noticed: bool = False
    yearly_usage: float | None = None
    device: float | None = None

    def __post_init__(self) -> None:
        require_positive("the cost of a service", self.service)
        require_not_negative("the cost of a failure", self.failure)
        require_not_negative("the cost of a device", self.device or 0)
        if self.yearly_usage is not None:
            require_positive("the yearly usage", self.yearly_usage)


@dataclass(frozen=True, kw_only=True)
class Inspection:
    """A check at every interval. A failure stays hidden until then, and is then repaired.

    The `exact` form is the expectation over the cycle. The `published` form reproduces the tables
    of Savin's dissertation, which weight the time spent failed by F a second time. With `prices`,
    the cost per unit of usage takes the place of the criterion. `max_risk` is the highest chance
    of passing the limit within an interval.
    """

    check_time_h: Values = 2.0
    repair_time_h: Values = 5.0
    usage_per_hour: Values = 1.0
    costs: Costs = field(default_factory=Costs)
    criterion: Criterion = "availability"
    form: Form = "exact"
    min_availability: Values | None = None
    max_cost_share: Values | None = None
    prices: Prices | None = None
    max_risk: Values | None = None

    def __post_init__(self) -> None:
        require_risk(self.max_risk)
        require_not_negative("the check time", self.check_time_h)
        require_not_negative("the repair time", self.repair_time_h)
        require_positive("the usage per hour", self.usage_per_hour)
        for name, choices in ("criterion", Criterion), ("form", Form):
            choice = one_of(f"the {name}", getattr(self, name), get_args(choices))
            object.__setattr__(self, name, choice)
        for what, share in [
            ("the least availability", self.min_availability),
            ("the highest cost share", self.max_cost_share),
        ]:
            if share is not None:
                require(what, share, (share >= 0) & (share <= 1), "a share from 0 to 1")

    @property
    def cases(self) -> tuple[int, ...]:
        numbers = [*vars(self.costs).values(), *vars(self).values()]
        return common_cases(*(n.shape for n in numbers if isinstance(n, np.ndarray)))

    def unavailability(self, cycle: Cycle) -> Floats:
        """1 − K, computed directly because K is close to 1."""
        stopped_h = self.check_time_h + cycle.failed * self.repair_time_h
        return (self._hidden_h(cycle) + stopped_h) / (
            self.length(cycle) / self.usage_per_hour + stopped_h
        )

    def cost_share(self, cycle: Cycle) -> Floats:
        """C: the share of all spending that goes on checks, failures and repairs."""
        waste = (
            self.costs.check * self.check_time_h
            + self.costs.failed * self._hidden_h(cycle)
            + self.costs.repair * self.repair_time_h * cycle.failed
        )
        useful = self.costs.work * cycle.working / self.usage_per_hour
        if self.form == "published":
            useful = useful * (1 - cycle.failed)
        return waste / (waste + useful)

    def loss(self, cycle: Cycle) -> Floats:
        """What the criterion makes least."""
        if self.prices:
            return (self.prices.service + self.prices.failure * cycle.failed) / self.length(cycle)
        if self.criterion == "availability":
            return self.unavailability(cycle)
        if self.criterion == "cost":
            return self.cost_share(cycle)
        return np.sqrt(self.unavailability(cycle) ** 2 + self.cost_share(cycle) ** 2)

    def constraints(self) -> list[tuple[Loss, Values]]:
        """Each loss that is limited, with the most that it may be."""
        limits = _risk_constraints(self.max_risk)
        if self.min_availability is not None:
            limits.append((self.unavailability, 1 - self.min_availability))
        if self.max_cost_share is not None:
            limits.append((self.cost_share, self.max_cost_share))
        return limits

    def length(self, cycle: Cycle) -> Floats:
        """The mean usage from one service to the next."""
        return cycle.working if self.prices and self.prices.noticed else cycle.interval

    def _hidden_h(self, cycle: Cycle) -> Floats:
        hidden_h = (self.length(cycle) - cycle.working) / self.usage_per_hour
        return hidden_h * cycle.failed if self.form == "published" else hidden_h


@dataclass(frozen=True, kw_only=True)
class Replacement:
    """Replacement at a fixed age, or at a failure, which is noticed at once. `max_risk` is the
    highest chance of a failure before that age."""

    planned_cost: Values
    failure_cost: Values
    max_risk: Values | None = None

    def __post_init__(self) -> None:
        require_risk(self.max_risk)
        require_positive("the cost of a planned replacement", self.planned_cost)
        require_not_negative("the cost of a failure", self.failure_cost)

    @property
    def cases(self) -> tuple[int, ...]:
        return common_cases(*map(np.shape, vars(self).values()))

    def loss(self, cycle: Cycle) -> Floats:
        """The cost per unit of usage in the long run."""
        extra = self.failure_cost - self.planned_cost
        return (self.planned_cost + extra * cycle.failed) / cycle.working

    def constraints(self) -> list[tuple[Loss, Values]]:
        return _risk_constraints(self.max_risk)


Policy = Inspection | Replacement
