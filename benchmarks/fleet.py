"""The censored Weibull fit beside SurPyval, ReLife and reliability, and the choice of spares.

python -m benchmarks.fleet
"""

import sys
import time
import warnings

import numpy as np
import surpyval
from reliability.Fitters import Fit_Weibull_2P
from relife.lifetime_models import Weibull as RelifeWeibull

from benchmarks.harness import best_times, check, race
from revmeter.analysis.life import LifeData, fit_life
from revmeter.analysis.spares import Element, allocate_spares


def censored_weibull_fit():
    rng = np.random.default_rng(0)
    life, age = 1000 * rng.weibull(2.5, 100_000), rng.uniform(0, 2000, 100_000)
    usage, censored = np.minimum(life, age), life > age

    def ours():
        return fit_life(LifeData.of(usage, censored=censored), law="weibull")

    def by_surpyval():
        return surpyval.Weibull.fit(usage, c=censored.astype(int)).params[::-1]

    def by_relife():
        return RelifeWeibull().fit(usage, event=~censored)

    def by_reliability():
        quiet = {"show_probability_plot": False, "print_results": False}
        found = Fit_Weibull_2P(failures=usage[~censored], right_censored=usage[censored], **quiet)
        return found.beta, found.alpha

    peers = {"SurPyval": by_surpyval, "ReLife": by_relife, "reliability": by_reliability}
    title = f"Weibull fit, 100 000 points, {censored.mean():.0%} censored"
    fast = race(title, lambda: ours().parameters, peers, target=4)
    difference = abs(np.divide(list(ours().parameters.values()), by_surpyval()) - 1).max()
    with_bounds = best_times({"ours": lambda: ours().parameter_bounds})["ours"]
    print(f"  not counted: with likelihood-ratio bounds it takes {with_bounds * 1e3:.1f} ms")
    return fast & check("largest difference from SurPyval", difference, "", at_most=1e-4)


def random_system(rng, kinds, alike):
    """Costs are not whole numbers. Elements that are nearly alike are the hard case."""
    spread = 0.01 if alike else 0.95
    factors = 1 + spread * rng.uniform(-1, 1, (kinds, 3))
    return [
        Element(name=str(i), failure_probability=0.15 * q, switch_failure=0.05 * s, cost=500 * cost)
        for i, (q, s, cost) in enumerate(factors)
    ]


def slowest_allocation(kinds, alike):
    rng, works = np.random.default_rng(0), []
    for _ in range(5):
        elements = random_system(rng, kinds, alike)
        budget = rng.uniform(1, 4) * sum(each.cost for each in elements)
        works += [(elements, {"budget": budget}), (elements, {"reliability": rng.uniform(0.8, 1)})]
    return max(_seconds(elements, goal) for elements, goal in works)


def _seconds(elements, goal):
    started = time.process_time()
    allocate_spares(elements, **goal)
    return time.process_time() - started


def spares():
    print("\nExact spares: the slowest of five random systems, each with both goals")
    met = [
        check(
            f"{kinds} kinds{', nearly alike' * alike}",
            slowest_allocation(kinds, alike),
            " s",
            at_most=5,
        )
        for kinds, alike in [(100, False), (100, True), (1000, False)]
    ]
    return all(met)


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    sys.exit(0 if censored_weibull_fit() & spares() else 1)
