"""The posterior of the engine effects: a mixture of an ordinary, a slow and a fast component.

Each is normal in the log rate. The engines are sorted, and every way to cut a component off either
end is weighed by its marginal likelihood, on a grid of the standard deviation. The means integrate
out, so no Markov chain is needed and the draws are always the same.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import special

from ...core.arrays import Floats, Indices, floats
from ..adequacy import LEAST_UNITS
from ..bootstrap import RESAMPLES, stratified_choice, stratified_uniforms

SLOW, ORDINARY, FAST = range(3)
# The priors. Each outer component exists at even odds, with a share from Beta(1, 8). The deviation
# is half-Cauchy with this scale, and a component's distance log-logistic with shape 2. An outer
# component may have an extra deviation.
_SHARE_CHANCE, _SHARE_BETA = 0.5, 8.0
_SCALE = 0.5
_EXTRA_SDS, _EXTRA_SD_PRIOR = floats([0, 0.25, 1]), floats([0.7, 0.25, 0.05])
_GRID = 48
WIDEST_LOG_SD = 3.0


@dataclass(frozen=True, kw_only=True, eq=False)
class RateMixture:
    """Draws of the mixture of log rates, with a row for each component and a column for each draw.
    `membership` has a column for each engine: its probability of each component."""

    mean: Floats
    sd: Floats
    share: Floats
    skew: Floats  # of the rate, over that of the lognormal law with the same moments
    membership: Floats


def scatter_grid(
    error_sd: float, log_likelihood: Callable[[Floats], Floats]
) -> tuple[Floats, Floats]:
    """A grid of standard deviations, refined to where their posterior lies, and its mass there.

    `log_likelihood` has the deviation along its first axis. The prior is flat below the `error_sd`
    of a measurement, where the data cannot tell, and flat in the logarithm above it.
    """
    low, high = 0.0, float(np.arcsinh(WIDEST_LOG_SD / error_sd))
    for _ in range(3):
        edges = np.linspace(low, high, _GRID + 1)
        sds = error_sd * np.sinh((edges[1:] + edges[:-1]) / 2)
        logs = (log_likelihood(sds).T - np.log1p((sds / _SCALE) ** 2)).T
        mass = np.exp(logs - logs.max())
        each = mass.reshape(_GRID, -1).sum(axis=1)
        first, last = np.flatnonzero(each > 1e-4 * each.max())[[0, -1]]
        if last - first > _GRID / 2:
            break
        low, high = edges[max(first - 1, 0)], edges[min(last + 2, _GRID)]
    return sds, mass / mass.sum()


def draw_mixture(logs: Floats, variances: Floats, weights: Floats, scores: Floats) -> RateMixture:
    """Draw the mixture from the engines' log rates and error variances. `scores` sorts the engines,
    and `weights` is each one's share of the fleet."""
    order, centre = np.argsort(scores, kind="stable"), float(np.median(logs))
    cuts = _Cuts(logs[order] - centre, variances[order], weights[order])
    sds, mass = scatter_grid(float(np.sqrt(np.median(variances))), cuts.log_evidence)
    rng = np.random.default_rng(4)
    # The scatter varies fastest, so that each way to cut gets its due number of draws.
    slow, fast, at = np.unravel_index(
        stratified_choice(np.moveaxis(mass, 0, -1).ravel(), rng), cuts.shape
    )
    sums, count, before = cuts.sums(sds), len(cuts.logs), cuts.before
    mean, sd, share = np.empty((3, 3, RESAMPLES))

    ends = cuts.sizes[slow], count - cuts.sizes[fast]
    middle = sums[:, 0, at, cuts.place(ends[1])] - sums[:, 0, at, cuts.place(ends[0])]
    mean[ORDINARY] = middle[1] / middle[0] + special.ndtri(stratified_uniforms(rng)) / np.sqrt(
        middle[0]
    )
    sd[ORDINARY], share[ORDINARY] = sds[at], before[ends[1]] - before[ends[0]]
    for kind, which, part in (SLOW, slow, before[ends[0]]), (FAST, fast, 1 - before[ends[1]]):
        tails, size = cuts.tails(sums, kind)[:, :, at, which], cuts.sizes[which]
        odds = special.softmax(_tail_log_evidence(tails), axis=0)
        extra = (odds.cumsum(axis=0)[:-1] < stratified_uniforms(rng)).sum(axis=0)
        total, weighted_sum = tails[:2, extra, np.arange(RESAMPLES)]
        total = np.where(size, total, 1)
        mean[kind] = weighted_sum / total + special.ndtri(stratified_uniforms(rng)) / np.sqrt(
            total
        ) * (size > 0)
        sd[kind] = np.hypot(sds[at], _EXTRA_SDS[extra])
        size_error = special.gammaincinv(
            np.maximum(size, 1), stratified_uniforms(rng)
        ) / np.maximum(size, 1)
        share[kind] = part * size_error * (size > 0)

    membership, rank = np.empty((3, count)), np.arange(count)[:, None]
    membership[SLOW] = (rank < cuts.sizes) @ mass.sum(axis=(0, 2))
    membership[FAST] = (rank >= count - cuts.sizes) @ mass.sum(axis=(0, 1))
    membership[ORDINARY] = np.maximum(1 - membership[SLOW] - membership[FAST], 0)
    return RateMixture(
        mean=mean + centre,
        sd=sd,
        share=share / share.sum(axis=0),
        skew=np.ones((3, RESAMPLES)),
        membership=membership[:, order.argsort()],
    )


class _Cuts:
    """Every way to cut the sorted engines into three components. `sums` are cumulative, and indexed
    by term, extra deviation, deviation and place. The terms are those of a normal likelihood: Σw,
    Σwy and Σ(ln w − wy²)."""

    def __init__(self, logs: Floats, variances: Floats, weights: Floats) -> None:
        self.logs, self.variances, count = logs, variances, len(logs)
        self.before = np.append(0, weights.cumsum()) / weights.sum()
        half = 0.5 + 1e-9
        most = max((self.before <= half).sum(), (self.before >= 1 - half).sum()) - 1
        most = most if count > LEAST_UNITS else 0
        sizes = np.union1d(np.arange(12), np.geomspace(12, max(most, 12), 20).round().astype(int))
        sizes = np.union1d(sizes, _likeliest_sizes(logs, most))
        # A component needs two engines; one alone is an exception.
        self.sizes: Indices = sizes[(sizes <= most) & (sizes != 1)]
        self.shape = len(self.sizes), len(self.sizes), _GRID
        self._edges = np.union1d(self.sizes, count - self.sizes)

    def place(self, edge: Indices) -> Indices:
        return self._edges.searchsorted(edge)

    def sums(self, sds: Floats) -> Floats:
        found = np.zeros((3, len(_EXTRA_SDS), len(sds), len(self._edges)))
        for i, extra in enumerate(_EXTRA_SDS):
            w = 1 / (sds[:, None] ** 2 + extra**2 + self.variances)
            for j, term in enumerate((w, w * self.logs, np.log(w) - w * self.logs**2)):
                found[j, i, :, 1:] = np.add.reduceat(term, self._edges[:-1], axis=1).cumsum(axis=1)
        return found

    def tails(self, sums: Floats, kind: int) -> Floats:
        if kind == SLOW:
            return sums[..., self.place(self.sizes)]
        return floats(sums[..., -1:] - sums[..., self.place(len(self.logs) - self.sizes)])

    def log_evidence(self, sds: Floats) -> Floats:
        """Log prior plus log marginal likelihood, indexed by the deviation, the size of the slow
        component and that of the fast one."""
        sums, count, sizes = self.sums(sds), len(self.logs), self.sizes
        prior = _SHARE_CHANCE * _SHARE_BETA
        prior = np.log(prior) + special.betaln(1 + sizes, _SHARE_BETA + count - sizes)
        prior[0] = np.logaddexp(prior[0], np.log(1 - _SHARE_CHANCE))
        slow, fast = (
            prior
            + np.where(sizes, special.logsumexp(_tail_log_evidence(self.tails(sums, kind)), 0), 0)
            for kind in (SLOW, FAST)
        )
        below, upto = sums[:, 0][..., self.place(sizes)], sums[:, 0][..., self.place(count - sizes)]
        log_evidence = (
            _log_marginal(upto[:, :, None] - below[..., None]) + slow[..., None] + fast[:, None]
        )
        # The ordinary kind is the largest, or of two halves the slower.
        apart = self.before[sizes, None] * (1 + 1e-6) + 1 - self.before[count - sizes]
        return np.where(
            (apart < 0.5 + 1e-9) & (sizes[:, None] + sizes < count), log_evidence, -np.inf
        )


def _likeliest_sizes(logs: Floats, most: int) -> Indices:
    """The likeliest size of each outer component, which a large fleet's coarse grid would miss."""
    count, found = len(logs), []
    sizes = np.arange(1, min(most, count - 1) + 1)
    for ordered in logs - logs.mean(), logs[::-1] - logs.mean():
        between = ordered.cumsum()[sizes - 1] ** 2 * count / (sizes * (count - sizes))
        within = np.log(np.maximum(ordered @ ordered - between, 1e-100))
        log_evidence = special.betaln(1 + sizes, 1 + count - sizes) - count / 2 * within
        found += sizes[np.argsort(log_evidence[2:])[-1:] + 2].tolist()
    return np.array(found, np.intp)


def _log_marginal(sums: Floats) -> Floats:
    """The log-likelihood of one component, with its mean integrated out."""
    total = np.maximum(sums[0], 1e-100)
    return floats((sums[2] + sums[1] ** 2 / total - np.log(total / (2 * np.pi))) / 2)


def _tail_log_evidence(sums: Floats) -> Floats:
    distance = abs(sums[1]) / np.maximum(sums[0], 1e-100) / _SCALE + 1e-100
    prior = np.log(2 * distance / _SCALE) - 2 * np.log1p(distance**2)
    return floats((_log_marginal(sums) + prior).T + np.log(_EXTRA_SD_PRIOR)).T
