"""Life ends when the first of several parameters reaches its limit."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from ..core.arrays import Floats, floats
from .life_law import ROUGH_GAUSS, LifeLaw
from .textbook import bell

_MOST_LOADING = 0.95
_LARGEST_SCORE = 8.0  # a normal score beyond which the rest is rounding
_NODES, _ROUGH_NODES = 48, 12
_STEPS = 400


@dataclass(frozen=True, eq=False)
class FirstLimit(LifeLaw):
    """The least of several lives, joined by a one-factor Gaussian copula: the normal scores of two
    of them correlate by the product of their `loadings`."""

    laws: tuple[LifeLaw, ...]
    loadings: tuple[float, ...]

    _gauss = ROUGH_GAUSS

    @cached_property
    def bulk(self) -> tuple[Floats, Floats]:
        typical, spread = (
            floats(np.broadcast_arrays(*each))
            for each in zip(*(law.bulk for law in self.laws), strict=True)
        )
        first = (np.log(typical) - 2 * spread).argmin(axis=0)[None]
        return np.take_along_axis(typical, first, 0)[0], np.take_along_axis(spread, first, 0)[0]

    def failure_probability(self, usage: ArrayLike) -> Floats:
        scores, total = self._scores(usage), floats(0.0)
        for factor, weight in self._factor_nodes:
            failed = floats(0.0)
            for own in self._conditional_scores(scores, factor):
                failed = failed + (1 - failed) * special.ndtr(own)
            total = total + weight * failed
        return floats(np.minimum(total, 1))

    def density(self, usage: ArrayLike) -> Floats:
        return floats(self._densities(usage).sum(axis=0))

    def first_shares(self, usage: float) -> Floats:
        """For one case: each parameter's share of the failures by this usage."""
        ends = self.quantile(self.failure_probability(usage) * np.linspace(0, 1, _STEPS + 1)[1::2])
        densities = self._densities(np.clip(ends, self.grid[0], self.grid[-1])) + 1e-300
        return floats((densities / densities.sum(axis=0)).mean(axis=1))

    def _densities(self, usage: ArrayLike) -> Floats:
        """For each parameter, the density of failing by it first."""
        scores = self._scores(usage)
        total = np.zeros(scores.shape)
        for factor, weight in self._factor_nodes:
            conditional = floats(self._conditional_scores(scores, factor))
            surviving = special.ndtr(-conditional)
            for i, loading in enumerate(self.loadings):
                others = np.delete(surviving, i, axis=0).prod(axis=0)
                total[i] += weight * others * bell(conditional[i]) / np.sqrt(1 - loading**2)
        own = floats(np.broadcast_arrays(*(law.density(usage) for law in self.laws)))
        return floats(own * total / bell(scores))

    def _scores(self, usage: ArrayLike) -> Floats:
        failed = np.broadcast_arrays(*(law.failure_probability(usage) for law in self.laws))
        return floats(
            np.clip(special.ndtri(np.clip(failed, 0, 1)), -3 * _LARGEST_SCORE, _LARGEST_SCORE)
        )

    def _conditional_scores(self, scores: Floats, factor: float) -> list[Floats]:
        pairs = zip(scores, self.loadings, strict=True)
        return [(score - loading * factor) / np.sqrt(1 - loading**2) for score, loading in pairs]

    @cached_property
    def _factor_nodes(self) -> list[tuple[float, float]]:
        count = (_ROUGH_NODES if self.cases else _NODES) if any(self.loadings) else 1
        nodes, weights = np.polynomial.hermite_e.hermegauss(count)
        return list(zip(nodes.tolist(), (weights / weights.sum()).tolist(), strict=True))


def loadings_of(correlations: Sequence[Sequence[float]] | Floats) -> tuple[float, ...]:
    """The loadings whose products come nearest to a matrix of correlations (principal
    factoring)."""
    matrix = floats(correlations).copy()
    np.fill_diagonal(matrix, 0)
    communality = abs(matrix).max(axis=0)
    for _ in range(50):
        values, vectors = np.linalg.eigh(matrix + np.diag(communality))
        loadings = vectors[:, -1] * np.sqrt(max(values[-1], 0))
        loadings = np.clip(loadings, -_MOST_LOADING, _MOST_LOADING)
        communality = loadings**2
    return tuple(loadings.tolist())
