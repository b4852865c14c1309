"""The one interface through which the optimiser, and everything after it, sees a life."""

from abc import ABC, abstractmethod
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from ..core.arrays import Floats, ahead_of, floats, pick
from ..core.roots import find_root

_GRID_PLACES = np.linspace(-1, 1, 49)
_GRID_REACH = np.log(1e12)
# Enough for the many draws of a bootstrap, and twice as fast.
ROUGH_GAUSS = np.polynomial.legendre.leggauss(4)


class LifeLaw(ABC):
    """The law of the usage at which a unit fails.

    Parameters may be arrays: the law then holds several cases, and an argument broadcasts against
    them from the right. Some units may never fail, so `survival(inf)` can be above 0 and a
    quantile infinite.

    A new law supplies `failure_probability`, `density` and `bulk`; the rest have numerical
    defaults that it may replace with closed forms.
    """

    _gauss = np.polynomial.legendre.leggauss(8)

    @abstractmethod
    def failure_probability(self, usage: ArrayLike) -> Floats:
        """F: the chance of having failed by `usage`."""

    @abstractmethod
    def density(self, usage: ArrayLike) -> Floats:
        """ω: the derivative of `failure_probability`."""

    @property
    @abstractmethod
    def bulk(self) -> tuple[Floats, Floats]:
        """Roughly where lives lie: a typical life, and the deviation of the logarithm of life."""

    @cached_property
    def cases(self) -> tuple[int, ...]:
        """The shape of the array of cases; `()` for one."""
        return np.broadcast(*self.bulk).shape

    def survival(self, usage: ArrayLike) -> Floats:
        """P: the chance of not having failed by `usage`."""
        return 1 - self.failure_probability(usage)

    def quantile(self, probability: ArrayLike) -> Floats:
        """The usage by which this share has failed: 0.1 gives the B10 life."""
        share = floats(probability)
        shape = np.broadcast_shapes(share.shape, self.cases)
        grid = ahead_of(self.grid, shape)
        first, last = self.failure_probability(grid[0]), self.failure_probability(grid[-1])
        ends = np.log(grid[0]), np.log(grid[-1])
        usage = find_root(
            lambda log_usage: self.failure_probability(np.exp(log_usage)) - share,
            ends,
            (first - share, last - share),
        )
        return np.where(share <= first, 0, np.where(share >= last, np.inf, np.exp(usage)))[()]

    def integral(self, usage: ArrayLike) -> Floats:
        """U: the integral of `survival` from 0 to `usage`. At infinity it is the mean life."""
        end = floats(usage)
        grid = self.grid
        if np.array_equal(end, grid):  # as every search begins
            return self._integral_to_grid
        passed = np.zeros(np.broadcast_shapes(end.shape, self.cases), dtype=np.intp)
        for knot in grid[1:]:
            passed += end >= knot
        reach = np.clip(end, grid[0], np.where(np.isinf(end), grid[-1], np.inf))
        total = pick(self._integral_to_grid, passed) + self._area(pick(grid, passed), reach)
        total = np.where(end < grid[0], np.maximum(end, 0) * self.survival(grid[0]), total)
        return np.where(np.isposinf(end) & (self.survival(np.inf) > 0), np.inf, total)[()]

    def cycle_terms(self, usage: Floats) -> tuple[Floats, Floats, Floats]:
        """F, U and ω together, for a law that can share work between them."""
        return self.failure_probability(usage), self.integral(usage), self.density(usage)

    def sample(self, count: int, rng: np.random.Generator) -> Floats:
        """`count` random lives for each case."""
        return self.quantile(rng.random((count, *self.cases)))

    @cached_property
    def grid(self) -> Floats:
        """Rising usages along the first axis: close together in the bulk, and far apart out to
        10⁻¹² and 10¹² times the typical life. It makes every search independent of the unit."""
        return self._usage_at(ahead_of(_GRID_PLACES, self.cases))

    def _usage_at(self, place: Floats) -> Floats:
        """The grid as a smooth function, from −1 at its first point to 1 at its last."""
        typical, spread = self.bulk
        return floats(typical * np.exp(spread * np.sinh(place * np.arcsinh(_GRID_REACH / spread))))

    def _place_of(self, usage: ArrayLike) -> tuple[Floats, Floats]:
        """The inverse of `_usage_at`, and its derivative, which is 0 beyond the grid."""
        typical, spread = self.bulk
        inside = np.clip(usage, self.grid[0], self.grid[-1])
        distance, stretch = np.log(inside / typical) / spread, np.arcsinh(_GRID_REACH / spread)
        slope = (inside == usage) / (inside * spread * stretch * np.hypot(1, distance))
        return np.arcsinh(distance) / stretch, slope

    @cached_property
    def _integral_to_grid(self) -> Floats:
        grid = self.grid
        first = grid[:1] * self.survival(grid[:1])
        return np.concatenate([first, self._area(grid[:-1], grid[1:])]).cumsum(axis=0)

    def _area(self, start: Floats, end: Floats) -> Floats:
        """Gauss–Legendre quadrature of `survival`, in the logarithm of usage."""
        half, (nodes, weights) = np.log(end / start) / 2, self._gauss
        usage = start * np.exp(half * (1 + ahead_of(nodes, half.shape)))
        return floats(half * np.tensordot(weights, usage * self.survival(usage), axes=1))
