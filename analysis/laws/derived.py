"""Laws made from other laws."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from ..core.arrays import Floats, Indices, Values, floats
from .life_law import ROUGH_GAUSS, LifeLaw
from .tabulated import TabulatedLife


@dataclass(frozen=True, eq=False)
class Stretched(LifeLaw):
    """The law whose lives are those of `law`, times `factor`."""

    law: LifeLaw
    factor: Values

    _gauss = ROUGH_GAUSS

    @cached_property
    def bulk(self) -> tuple[Floats, Floats]:
        typical, spread = self.law.bulk
        return typical * self.factor, spread

    def failure_probability(self, usage: ArrayLike) -> Floats:
        return self.law.failure_probability(floats(usage) / self.factor)

    def density(self, usage: ArrayLike) -> Floats:
        return self.law.density(floats(usage) / self.factor) / self.factor


@dataclass(frozen=True, eq=False)
class Either(LifeLaw):
    """A law whose cases come from several `laws`. `choice` has the index of each case's."""

    laws: tuple[LifeLaw, ...]
    choice: Indices

    @cached_property
    def bulk(self) -> tuple[Floats, Floats]:
        typical, spread = zip(*(law.bulk for law in self.laws), strict=True)
        return np.choose(self.choice, typical), np.choose(self.choice, spread)

    def failure_probability(self, usage: ArrayLike) -> Floats:
        return np.choose(self.choice, [law.failure_probability(usage) for law in self.laws])

    def density(self, usage: ArrayLike) -> Floats:
        return np.choose(self.choice, [law.density(usage) for law in self.laws])

    def integral(self, usage: ArrayLike) -> Floats:
        return np.choose(self.choice, [law.integral(usage) for law in self.laws])


@dataclass(frozen=True, eq=False)
class Mixture(TabulatedLife):
    """The equal mixture of all cases of `draws`, as one case: a predictive law."""

    draws: LifeLaw

    _points = 141

    @cached_property
    def bulk(self) -> tuple[Floats, Floats]:
        typical, spread = np.broadcast_arrays(*self.draws.bulk)
        low, middle, high = np.quantile(np.log(typical), [0.02, 0.5, 0.98])
        spread = np.hypot(np.median(spread), (high - low) / 4)
        return floats(np.exp(middle)), floats(min(spread, 2))

    def _tabulate(self, usages: Floats) -> Floats:
        return floats(self.draws.failure_probability(usages[:, None]).mean(axis=1))


@dataclass(frozen=True, eq=False)
class Blend(LifeLaw):
    """A finite mixture of `laws` in each case, the commonest first. `shares` has a row for each
    law, and a law holds only the cases in which its share is above 0."""

    laws: tuple[LifeLaw, ...]
    shares: Floats

    _gauss = ROUGH_GAUSS

    @cached_property
    def bulk(self) -> tuple[Floats, Floats]:
        typical, spread = self.laws[0].bulk
        reach = np.zeros(self.shares.shape[1:])
        for law, share in zip(self.laws[1:], self.shares[1:], strict=True):
            own = share > 0
            reach[own] = np.maximum(reach[own], np.log(typical[own] / law.bulk[0]))
        return typical, np.maximum(spread, np.minimum(reach / 3, 1))

    def failure_probability(self, usage: ArrayLike) -> Floats:
        return floats(np.minimum(self._weighed(usage, lambda law: law.failure_probability), 1))

    def density(self, usage: ArrayLike) -> Floats:
        return self._weighed(usage, lambda law: law.density)

    def _weighed(
        self, usage: ArrayLike, of: Callable[[LifeLaw], Callable[[Floats], Floats]]
    ) -> Floats:
        total = floats(self.shares[0] * of(self.laws[0])(floats(usage)))
        every = np.broadcast_to(usage, total.shape)
        for law, share in zip(self.laws[1:], self.shares[1:], strict=True):
            own = share > 0
            total[..., own] += share[own] * of(law)(every[..., own])
        return total
