"""The cheapest time to take one engine out, given its own chance of failing."""

import math
from typing import NamedTuple

import numpy as np

from ..core.arrays import Floats, floats
from ..interval.policies import Prices
from .forecast import RemainingLife

# The least lies where the risk begins to rise, so the scan is dense in the lower tail.
_SCANNED_RISKS = np.append(np.geomspace(1e-6, 0.3, 24), [0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 0.97, 0.999])
_ZOOM_POINTS = 40


class TakeOut(NamedTuple):
    """`ahead` is the usage after the last reading, and infinite where running to failure is the
    cheapest. `risk` is the chance of failing first."""

    ahead: float
    risk: float


def cheapest_take_out(life: RemainingLife, prices: Prices) -> TakeOut:
    """The further usage s with the least (service + failure·Q(s)) / (age + ∫₀ˢ (1 − Q))."""
    quantiles = floats([life.quantile(risk) for risk in _SCANNED_RISKS])
    ahead = np.union1d([0], quantiles[np.isfinite(quantiles)])
    if quantiles[-1] == 0:
        return TakeOut(0.0, float(life.failure_probability(0.0)))
    failed = life.failure_probability(ahead)
    cost = _cost_rates(life, prices, ahead, failed)
    dips = np.flatnonzero((cost[:-1] <= cost[1:]) & (cost[:-1] <= np.append(np.inf, cost)[:-2]))
    # A slight chance of lasting for ever would make "never" look free, so then any dip wins.
    if not len(dips) or (np.isfinite(quantiles[-1]) and cost[-1] < cost[dips].min()):
        return TakeOut(math.inf, float(failed[-1]))
    best = dips[cost[dips].argmin()]
    before = max(best - 1, 0)
    finer = np.linspace(ahead[before], ahead[best + 1], _ZOOM_POINTS)
    ahead = np.append(ahead[:before], finer)
    failed = np.append(failed[:before], life.failure_probability(finer))
    best = before + _cost_rates(life, prices, ahead, failed)[before:].argmin()
    return TakeOut(float(ahead[best]), float(failed[best]))


def _cost_rates(life: RemainingLife, prices: Prices, ahead: Floats, failed: Floats) -> Floats:
    worked = np.append(0, np.cumsum(np.diff(ahead) * (1 - (failed[1:] + failed[:-1]) / 2)))
    with np.errstate(divide="ignore"):  # a new engine, taken out at once
        return floats((prices.service + prices.failure * failed) / (life.usage[-1] + worked))
