"""The best interval for a life law under a policy."""

import math
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..core.arrays import Floats, Values, common_cases, floats, require_positive
from ..laws.life_law import LifeLaw
from .policies import Inspection, Policy, Replacement
from .search import Scan, cycle_at

Outcome = Literal[
    "optimum",  # both neighbours are worse
    "constrained",  # the best that the constraints allow
    "run-to-failure",  # longer is always better: the interval is infinite
    "continuous",  # shorter is always better: the interval is 0
    "infeasible",  # no interval meets the constraints: the interval is NaN
]


@dataclass(frozen=True, kw_only=True)
class Performance:
    """What an interval gives: floats for one case, arrays for several.

    `loss` is what the policy makes least; with prices, and under `Replacement`, it is the cost
    per unit of usage. Under `Replacement`, `availability` and `cost_share` are NaN.
    """

    interval: Values
    availability: Values
    cost_share: Values
    failure_probability: Values
    loss: Values


@dataclass(frozen=True, kw_only=True)
class Optimum(Performance):
    """`admissible` is the range of intervals that meets the constraints."""

    outcome: Outcome | NDArray[np.str_]
    admissible: tuple[Values, Values]


@dataclass(frozen=True, kw_only=True)
class RiskLimit:
    """`longest_interval` is the longest whose risk is within `risk`: 0 if none is, and infinite if
    all are. The limit `binds` where it is what sets the interval."""

    risk: float
    longest_interval: float
    binds: bool


def evaluate(law: LifeLaw, policy: Policy, interval: ArrayLike) -> Performance:
    """The figures at a given interval, or at an array of them."""
    require_positive("the interval", interval)
    common_cases(law.cases, policy.cases, np.shape(interval))
    return Performance(interval=_plain(floats(interval)), **_figures(law, policy, floats(interval)))


def optimize(law: LifeLaw, policy: Policy, *, longest: Values = np.inf) -> Optimum:
    """Find the best interval, for every case of the law and the policy at once.

    The answer is no more than `longest`, unless the policy's constraints demand it.

    >>> from revmeter.analysis import Replacement, Weibull, optimize
    >>> best = optimize(Weibull(2.5, 1000), Replacement(planned_cost=1, failure_cost=5))
    >>> round(best.interval, 3)
    493.047
    """
    with np.errstate(all="ignore"):
        scan = Scan.of(law, common_cases(law.cases, policy.cases))
        low, high = _admissible(scan, policy)
        feasible = low <= high
        prices = policy.prices if isinstance(policy, Inspection) else None
        if prices and not prices.noticed:
            # One price for any overrun would make "never service" the cheapest of all.
            longest = np.minimum(longest, law.quantile(0.5))
        top = np.clip(longest, low, high)
        bounded = policy.constraints() or np.isfinite(longest).any()
        allowed = scan.between(low, top) if bounded else scan
        # The few units that never fail would make "never replace" look free in the long run.
        renews = isinstance(policy, Replacement) or bool(prices and prices.noticed)
        some_never_fail = renews and law.survival(np.inf) > 0
        best = np.where(feasible, allowed.lowest(policy.loss, prefer_dip=some_never_fail), np.nan)
        interval = scan.opened(best)
        outcome = np.where((best == low) | (best == top), "constrained", "optimum")
        outcome = np.where(interval == 0, "continuous", outcome)
        outcome = np.where(interval == np.inf, "run-to-failure", outcome)
        admissible = scan.opened(np.where(feasible, [low, high], np.nan))
        return Optimum(
            interval=_plain(interval),
            outcome=_plain(np.where(feasible, outcome, "infeasible")),
            admissible=(_plain(admissible[0]), _plain(admissible[1])),
            **_figures(law, policy, best),
        )


def flat_range(
    law: LifeLaw, policy: Policy, best: Optimum, *, tolerance: float = 0.05
) -> tuple[Values, Values]:
    """The admissible intervals whose loss is within `tolerance` of the optimum's."""
    require_positive("the tolerance", tolerance)
    with np.errstate(all="ignore"):
        scan = Scan.of(law, np.shape(best.interval))
        inside = np.clip(best.interval, scan.grid[0], scan.grid[-1])
        low, high = map(scan.opened, scan.reach(policy.loss, best.loss * (1 + tolerance), inside))
    return _plain(np.maximum(low, best.admissible[0])), _plain(np.minimum(high, best.admissible[1]))


def risk_limit(law: LifeLaw, policy: Policy, best: Optimum) -> RiskLimit | None:
    """For one case; None where the policy has no highest risk."""
    if policy.max_risk is None:
        return None
    longest = max(float(law.quantile(policy.max_risk)), 0.0)
    binds = best.outcome == "constrained" and math.isclose(best.interval, longest, rel_tol=1e-6)
    return RiskLimit(
        risk=float(policy.max_risk), longest_interval=longest, binds=binds or longest == 0
    )


def _admissible(scan: Scan, policy: Policy) -> tuple[Floats, Floats]:
    low, high = scan.grid[0], scan.grid[-1]
    for loss, most in policy.constraints():
        start, end = scan.reach(loss, most, scan.lowest(loss))
        low, high = np.maximum(low, start), np.minimum(high, end)
    return low, high


def _figures(law: LifeLaw, policy: Policy, interval: Floats) -> dict[str, Values]:
    cycle = cycle_at(law, interval)
    loss = policy.loss(cycle)
    availability = cost_share = np.full(np.shape(loss), np.nan)
    if isinstance(policy, Inspection):
        availability, cost_share = 1 - policy.unavailability(cycle), policy.cost_share(cycle)
    blank = np.zeros(np.shape(loss))
    return {
        "availability": _plain(availability + blank),
        "cost_share": _plain(cost_share + blank),
        "failure_probability": _plain(cycle.failed + blank),
        "loss": _plain(loss),
    }


def _plain(array: NDArray[Any]) -> Any:
    """One case comes back as a Python number or string."""
    return array if np.ndim(array) else array.item()
