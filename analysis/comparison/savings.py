"""What a rule saves against the reference."""

import numpy as np

from ..core.arrays import Floats, Values, floats, pick
from ..core.roots import find_root
from ..fitting.bootstrap import bounds
from ..interval.advice import Advice, outlook_in, yearly_cost
from ..interval.money import Money, money_of
from ..laws.life_law import LifeLaw


def services_saved(
    own: Advice, reference: Advice, per_reference: float
) -> tuple[float, tuple[float, float]]:
    """The share of the reference's services that a basis saves at as many failures, with bounds."""
    outlook, best, draws = outlook_in(own), reference.best, reference.resampled
    if not (reference.has_interval and outlook and draws):
        return np.nan, (np.nan, np.nan)

    def saved(law: LifeLaw, interval: Floats, failed: Floats) -> Floats:
        with np.errstate(all="ignore"):
            equal = _interval_at_risk(law, failed / interval / per_reference)
            return 1 - interval * per_reference / equal

    estimate = saved(own.law, floats(best.interval), floats(best.failure_probability))
    # Reversed, the two bootstraps are independent, which errs on the side of wide bounds.
    pair = floats(draws.interval)[::-1], floats(draws.failure_probability)[::-1]
    return float(estimate), bounds(saved(outlook.draws, *pair))


def money_against(chosen: Advice, reference: Advice) -> Money | None:
    """The yearly costs where the advice is no interval, such as to run to failure."""
    advised = yearly_cost(chosen, chosen.best)
    return advised and money_of(advised, yearly_cost(reference, reference.present), None)


def _interval_at_risk(law: LifeLaw, failures_per_usage: Values) -> Floats:
    """The interval, short of the typical life, that has this many failures per unit of usage."""

    def excess(log_interval: Floats) -> Floats:
        rate = law.failure_probability(np.exp(log_interval)) / np.exp(log_interval)
        return floats(np.log(rate / failures_per_usage + 1e-300))

    with np.errstate(all="ignore"):
        grid = np.log(law.grid[: len(law.grid) // 2 + 1])
        over = excess(grid)
        last = len(grid) - 2 - (over[-2::-1] <= 0).argmax(axis=0)
        pair = np.array([last, last + 1])
        (low, high), (below, above) = pick(grid, pair), pick(over, pair)
        root = np.exp(find_root(excess, (low, high), (below, above)))
        return np.where((below <= 0) & (above > 0), root, np.nan)
