"""Pearson's and Kolmogorov's tests of a law that was fitted to the same complete sample."""

from dataclasses import dataclass
from functools import cache

import numpy as np
from scipy import special

from ..core.arrays import Floats, floats
from ..core.roots import find_root
from ..laws.life_law import LifeLaw
from .data import LifeData
from .families import Family, Gauss
from .sample import Sample

_LEAST_EXPECTED = 5
_SIMULATED_SAMPLES = 1999
# Beyond this size the law of the scaled distance no longer changes.
_LARGEST_SIMULATED = 200


@dataclass(frozen=True, kw_only=True)
class ChiSquare:
    statistic: float
    degrees_of_freedom: int
    p: float


@dataclass(frozen=True, kw_only=True)
class Kolmogorov:
    """`p` allows for the fitted parameters. `tabulated_p` is the textbook P(λ), which does not,
    and so accepts nearly any law."""

    distance: float
    p: float
    tabulated_p: float


def chi_square(
    sample: Sample, law: LifeLaw, parameter_count: int, classes: LifeData | None = None
) -> ChiSquare | None:
    """Over the histogram's bins, joined until each expects five; None if too few are left.

    For lives in `classes`, a bin ends where its last class does.
    """
    units = sample.bin_counts.sum()
    seen, edges = sample.bin_counts.cumsum()[:-1], sample.bin_edges[1:-1]
    if classes:
        order = classes.upper.argsort()
        edges = classes.upper[order][classes.count[order].cumsum().searchsorted(seen)]
    expected = units * law.failure_probability(edges)
    cuts = [(0.0, 0.0)]
    for cut in zip(seen, expected, strict=True):
        if min(cut[1] - cuts[-1][1], units - cut[1]) >= _LEAST_EXPECTED:
            cuts.append(cut)
    seen, expected = np.diff([*cuts, (units, units)], axis=0).T
    if (freedom := len(seen) - parameter_count - 1) < 1:
        return None
    statistic = float(((seen - expected) ** 2 / expected).sum())
    return ChiSquare(
        statistic=statistic, degrees_of_freedom=freedom, p=float(special.chdtrc(freedom, statistic))
    )


def kolmogorov(data: LifeData, law: LifeLaw, family: Family) -> Kolmogorov | None:
    """Lilliefors's correction: the distance is held against those of samples that are simulated
    and fitted in the same way. Their law does not depend on the true parameters.

    Lives in classes are held against the law only at the classes' edges, which makes `p` too high.
    """
    if (units := int(data.units)) <= family.size + 1:
        return None
    order = data.lower.argsort()
    distance = float(_distance(law.failure_probability(data.lower[order]), data.count[order]))
    if not data.seen.all():
        ends, place = np.unique(data.upper, return_inverse=True)
        failed = np.bincount(place, data.count).cumsum() / data.units
        distance = float(abs(failed - law.failure_probability(ends)).max())
    size = min(units, _LARGEST_SIMULATED)
    as_far = _scaled(_simulated_distances(family, size), size) >= _scaled(floats(distance), units)
    return Kolmogorov(
        distance=distance,
        p=float(as_far.sum() + 1) / (_SIMULATED_SAMPLES + 1),
        tabulated_p=float(special.kolmogorov(distance * np.sqrt(units))),
    )


def _distance(fitted: Floats, count: Floats) -> Floats:
    steps = count / count.sum()
    above = steps.cumsum() - fitted
    return floats(np.maximum(above, steps - above).max(axis=-1))


def _scaled(distance: Floats, size: int) -> Floats:
    """Bolshev's form, which settles much sooner than D·√n."""
    return floats((6 * size * distance + 1) / (6 * np.sqrt(size)))


@cache
def _simulated_distances(family: Family, size: int) -> Floats:
    shares = np.sort(np.random.default_rng(0).random((_SIMULATED_SAMPLES, size)))
    y = family.standard.score(shares)
    y -= y.mean(axis=1, keepdims=True)
    if isinstance(family.standard, Gauss):
        return _distance(floats(special.ndtr(y / y.std(axis=1, keepdims=True))), np.ones(size))
    slope = _weibull_slopes(y)[:, None] if family.size == 2 else 1
    exposure = np.exp(slope * (y - y[:, -1:]))
    return _distance(-np.expm1(-exposure / exposure.mean(axis=1, keepdims=True)), np.ones(size))


def _weibull_slopes(centred: Floats) -> Floats:
    """The likelihood equation of a complete sample, for many sorted samples at once."""

    def excess(log_slope: Floats) -> Floats:
        weights = np.exp(np.exp(log_slope)[:, None] * (centred - centred[:, -1:]))
        return floats(np.log(np.average(centred, axis=1, weights=weights)) + log_slope)

    ends = np.full(len(centred), -4.0), np.full(len(centred), 8.0)
    return np.exp(find_root(excess, ends, (excess(ends[0]), excess(ends[1])), tolerance=1e-6))
