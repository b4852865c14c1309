"""A system in series, whose elements have reserve units that may fail to be switched in."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from revmeter.formats.errors import InputError
from revmeter.formats.fleet.wording import percent

from ..core.arrays import (
    Floats,
    floats,
    require,
    require_not_negative,
    require_positive,
)
from . import knapsack

MOST_ELEMENTS = 2000
MOST_RESERVES = 1000
# No reserve is bought for an element that is already this unlikely to fail.
_NEGLIGIBLE = 1e-15


@dataclass(frozen=True, kw_only=True)
class Element:
    """One kind of element. Both chances are for the whole mission; `cost` is for one reserve."""

    name: str
    failure_probability: float
    cost: float
    switch_failure: float = 0.0
    most_reserves: int = MOST_RESERVES

    def __post_init__(self) -> None:
        own, switch, most = self.failure_probability, self.switch_failure, self.most_reserves
        of = f"of {self.name!r}"
        require(f"the failure probability {of}", own, 0 <= own < 1, "from 0 to below 1")
        require(f"the switch failure {of}", switch, 0 <= switch <= 1, "from 0 to 1")
        require_positive(f"the cost {of}", self.cost)
        require(f"the most reserves {of}", most, most in range(MOST_RESERVES + 1), "0 to 1000")

    def failure_with(self, reserves: ArrayLike) -> Floats:
        """Q: the chance that the unit fails, and that so does each reserve or its switch."""
        own, switch = self.failure_probability, self.switch_failure
        useless = min(own + switch - own * switch, 1) if switch < 1 else 1.0
        return floats(own * useless ** floats(reserves))


@dataclass(frozen=True, kw_only=True)
class Allocation:
    """`reserves` follows `elements`. One of `budget` and `required_reliability` was the goal."""

    elements: tuple[Element, ...]
    reserves: tuple[int, ...]
    budget: float | None
    required_reliability: float | None

    @cached_property
    def cost(self) -> float:
        return math.fsum(
            n * each.cost for each, n in zip(self.elements, self.reserves, strict=True)
        )

    @cached_property
    def element_failures(self) -> Floats:
        return floats(list(map(Element.failure_with, self.elements, self.reserves)))

    @property
    def failure_probability(self) -> float:
        """1 − reliability, with its digits."""
        return float(-np.expm1(np.log1p(-self.element_failures).sum()))

    @property
    def reliability(self) -> float:
        return float(np.prod(1 - self.element_failures))

    @property
    def bare_reliability(self) -> float:
        """With no reserves at all."""
        return math.prod(1 - each.failure_probability for each in self.elements)

    def trade_off(self) -> tuple[Floats, Floats]:
        """Rising costs, and the least chance of failure at each: the corners of that curve."""
        steps = knapsack.ladder(*_options(self.elements))
        return steps.total_costs, -np.expm1(-steps.total_losses)


def allocate_spares(
    elements: Sequence[Element], *, budget: float | None = None, reliability: float | None = None
) -> Allocation:
    """The exact optimum: the highest reliability within a `budget` for reserves, or the least cost
    that reaches a `reliability`."""
    if not 0 < len(elements) <= MOST_ELEMENTS:
        raise InputError(f"a system has 1 to {MOST_ELEMENTS} kinds of element, not {len(elements)}")
    costs, losses = _options(elements)
    if budget is not None and reliability is None:
        require_not_negative("the budget", budget)
        reserves = knapsack.least_loss(costs, losses, budget)
    elif reliability is not None and budget is None:
        require("the reliability", reliability, 0 < reliability < 1, "between 0 and 1")
        # The reliability itself is known only to its last binary digit.
        found = knapsack.least_cost(costs, losses, -math.log(reliability) + 2**-53)
        if found is None:
            best = math.exp(-sum(each[-1] for each in losses))
            raise InputError(
                f"a reliability of {percent(reliability)} is out of reach: with every reserve "
                f"that is allowed, and the switches as they are, it is {percent(best, 4)}"
            )
        reserves = found
    else:
        raise InputError("give either a budget (--budget) or a reliability (--reliability)")
    return Allocation(
        elements=tuple(elements),
        reserves=tuple(reserves.tolist()),
        budget=budget,
        required_reliability=reliability,
    )


def _options(elements: Sequence[Element]) -> tuple[Floats, list[Floats]]:
    """The costs, and each element's −ln(1 − Q) for 0, 1, 2, ... reserves, while they still help."""
    losses = []
    for each in elements:
        failure = each.failure_with(np.arange(each.most_reserves + 1))
        helps = (failure[:-1] > _NEGLIGIBLE) & (failure[1:] < failure[:-1] * (1 - 1e-9))
        losses.append(-np.log1p(-failure[: helps.sum() + 1]))
    return floats([each.cost for each in elements]), losses
