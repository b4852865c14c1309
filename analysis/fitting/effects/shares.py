"""The posterior of the engine effects: an ordinary kind, and perhaps a slow and a fast share.

Each kind is normal in the logarithm of the rate. The engines are put in order, and every way to
cut a share off either end is weighed by its marginal likelihood, on a grid of the scatter. The
means integrate out, so nothing is sampled by a chain and the draws are always the same.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import special

from ...core.arrays import Floats, Indices, floats
from ..adequacy import LEAST_UNITS
from ..bootstrap import RESAMPLES, dealt, strata

SLOW, ORDINARY, FAST = range(3)
# The priors. Each end has a share at even odds, of Beta(1, 8) in size. The scatter has a
# half-Cauchy law of this scale, and a share's distance a log-logistic one of shape 2. A share may
# scatter more than the ordinary kind.
_SHARE_CHANCE, _SHARE_BETA = 0.5, 8.0
_SCALE = 0.5
_FURTHER_SDS, _FURTHER_CHANCES = floats([0, 0.25, 1]), floats([0.7, 0.25, 0.05])
_GRID = 48
WIDEST_LOG_SD = 3.0


@dataclass(frozen=True, kw_only=True, eq=False)
class Shares:
    """A row for each kind, and a column for each draw. `chances` has a column for each engine."""

    mean: Floats
    sd: Floats
    share: Floats
    skew: Floats  # of the rate, over that of the lognormal law with the same moments
    chances: Floats


def scatter_grid(error_sd: float, heights: Callable[[Floats], Floats]) -> tuple[Floats, Floats]:
    """Deviations where the posterior lies, and its mass there.
    `heights` gives log-likelihoods,
    with the deviation along the first axis. The prior is flat below the `error_sd` of a
    measurement, where the data cannot tell, and flat in the logarithm above it."""
    low, high = 0.0, float(np.arcsinh(WIDEST_LOG_SD / error_sd))
    for _ in range(3):
        edges = np.linspace(low, high, _GRID + 1)
        sds = error_sd * np.sinh((edges[1:] + edges[:-1]) / 2)
        logs = (heights(sds).T - np.log1p((sds / _SCALE) ** 2)).T
        mass = np.exp(logs - logs.max())
        each = mass.reshape(_GRID, -1).sum(axis=1)
        first, last = np.flatnonzero(each > 1e-4 * each.max())[[0, -1]]
        if last - first > _GRID / 2:
            break
        low, high = edges[max(first - 1, 0)], edges[min(last + 2, _GRID)]
    return sds, mass / mass.sum()


def draw_shares(logs: Floats, variances: Floats, weights: Floats, scores: Floats) -> Shares:
    """`scores` puts the engines in order, and `weights` is each one's part of the fleet."""
    order, centre = np.argsort(scores, kind="stable"), float(np.median(logs))
    cuts = _Cuts(logs[order] - centre, variances[order], weights[order])
    sds, mass = scatter_grid(float(np.sqrt(np.median(variances))), cuts.heights)
    rng = np.random.default_rng(4)
    # The scatter varies fastest, so that each way to cut gets its due number of draws.
    slow, fast, at = np.unravel_index(dealt(np.moveaxis(mass, 0, -1).ravel(), rng), cuts.shape)
    sums, count, before = cuts.sums(sds), len(cuts.logs), cuts.before
    mean, sd, share = np.empty((3, 3, RESAMPLES))

    ends = cuts.sizes[slow], count - cuts.sizes[fast]
    middle = sums[:, 0, at, cuts.place(ends[1])] - sums[:, 0, at, cuts.place(ends[0])]
    mean[ORDINARY] = middle[1] / middle[0] + special.ndtri(strata(rng)) / np.sqrt(middle[0])
    sd[ORDINARY], share[ORDINARY] = sds[at], before[ends[1]] - before[ends[0]]
    for kind, which, part in (SLOW, slow, before[ends[0]]), (FAST, fast, 1 - before[ends[1]]):
        tails, size = cuts.tails(sums, kind)[:, :, at, which], cuts.sizes[which]
        odds = special.softmax(_tail_heights(tails), axis=0)
        further = (odds.cumsum(axis=0)[:-1] < strata(rng)).sum(axis=0)
        total, pull = tails[:2, further, np.arange(RESAMPLES)]
        total = np.where(size, total, 1)
        mean[kind] = pull / total + special.ndtri(strata(rng)) / np.sqrt(total) * (size > 0)
        sd[kind] = np.hypot(sds[at], _FURTHER_SDS[further])
        luck = special.gammaincinv(np.maximum(size, 1), strata(rng)) / np.maximum(size, 1)
        share[kind] = part * luck * (size > 0)

    chances, rank = np.empty((3, count)), np.arange(count)[:, None]
    chances[SLOW] = (rank < cuts.sizes) @ mass.sum(axis=(0, 2))
    chances[FAST] = (rank >= count - cuts.sizes) @ mass.sum(axis=(0, 1))
    chances[ORDINARY] = np.maximum(1 - chances[SLOW] - chances[FAST], 0)
    return Shares(
        mean=mean + centre,
        sd=sd,
        share=share / share.sum(axis=0),
        skew=np.ones((3, RESAMPLES)),
        chances=chances[:, order.argsort()],
    )


class _Cuts:
    """Sums are indexed by term, further scatter, scatter and place. The terms are those of a
    normal likelihood: Σw, Σwy and Σ(ln w − wy²)."""

    def __init__(self, logs: Floats, variances: Floats, weights: Floats) -> None:
        self.logs, self.variances, count = logs, variances, len(logs)
        self.before = np.append(0, weights.cumsum()) / weights.sum()
        half = 0.5 + 1e-9
        most = max((self.before <= half).sum(), (self.before >= 1 - half).sum()) - 1
        most = most if count > LEAST_UNITS else 0
        sizes = np.union1d(np.arange(12), np.geomspace(12, max(most, 12), 20).round().astype(int))
        sizes = np.union1d(sizes, _sharpest_cuts(logs, most))
        # One engine is an exception, not a share.
        self.sizes: Indices = sizes[(sizes <= most) & (sizes != 1)]
        self.shape = len(self.sizes), len(self.sizes), _GRID
        self._edges = np.union1d(self.sizes, count - self.sizes)

    def place(self, edge: Indices) -> Indices:
        return self._edges.searchsorted(edge)

    def sums(self, sds: Floats) -> Floats:
        found = np.zeros((3, len(_FURTHER_SDS), len(sds), len(self._edges)))
        for i, further in enumerate(_FURTHER_SDS):
            w = 1 / (sds[:, None] ** 2 + further**2 + self.variances)
            for j, term in enumerate((w, w * self.logs, np.log(w) - w * self.logs**2)):
                found[j, i, :, 1:] = np.add.reduceat(term, self._edges[:-1], axis=1).cumsum(axis=1)
        return found

    def tails(self, sums: Floats, kind: int) -> Floats:
        if kind == SLOW:
            return sums[..., self.place(self.sizes)]
        return floats(sums[..., -1:] - sums[..., self.place(len(self.logs) - self.sizes)])

    def heights(self, sds: Floats) -> Floats:
        """Indexed by the scatter, the slow share's size and the fast one's."""
        sums, count, sizes = self.sums(sds), len(self.logs), self.sizes
        prior = _SHARE_CHANCE * _SHARE_BETA
        prior = np.log(prior) + special.betaln(1 + sizes, _SHARE_BETA + count - sizes)
        prior[0] = np.logaddexp(prior[0], np.log(1 - _SHARE_CHANCE))
        slow, fast = (
            prior + np.where(sizes, special.logsumexp(_tail_heights(self.tails(sums, kind)), 0), 0)
            for kind in (SLOW, FAST)
        )
        below, upto = sums[:, 0][..., self.place(sizes)], sums[:, 0][..., self.place(count - sizes)]
        heights = _integrated(upto[:, :, None] - below[..., None]) + slow[..., None] + fast[:, None]
        # The ordinary kind is the largest, or of two halves the slower.
        apart = self.before[sizes, None] * (1 + 1e-6) + 1 - self.before[count - sizes]
        return np.where((apart < 0.5 + 1e-9) & (sizes[:, None] + sizes < count), heights, -np.inf)


def _sharpest_cuts(logs: Floats, most: int) -> Indices:
    """The likeliest size of a share at each end, which a large fleet's coarse grid would miss."""
    count, found = len(logs), []
    sizes = np.arange(1, min(most, count - 1) + 1)
    for ordered in logs - logs.mean(), logs[::-1] - logs.mean():
        between = ordered.cumsum()[sizes - 1] ** 2 * count / (sizes * (count - sizes))
        within = np.log(np.maximum(ordered @ ordered - between, 1e-100))
        heights = special.betaln(1 + sizes, 1 + count - sizes) - count / 2 * within
        found += sizes[np.argsort(heights[2:])[-1:] + 2].tolist()
    return np.array(found, np.intp)


def _integrated(sums: Floats) -> Floats:
    """The log-likelihood of one kind, with its mean integrated out."""
    total = np.maximum(sums[0], 1e-100)
    return floats((sums[2] + sums[1] ** 2 / total - np.log(total / (2 * np.pi))) / 2)


def _tail_heights(sums: Floats) -> Floats:
    distance = abs(sums[1]) / np.maximum(sums[0], 1e-100) / _SCALE + 1e-100
    prior = np.log(2 * distance / _SCALE) - 2 * np.log1p(distance**2)
    return floats((_integrated(sums) + prior).T + np.log(_FURTHER_CHANCES)).T
