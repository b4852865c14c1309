"""The life law of any wear model, by line integration.

An engine is a point among independent normal scores, and those that have failed by a usage fill a
region with a nearly flat boundary. Along a line across that boundary the failed share is a normal
tail, found exactly by one root; Gauss–Hermite quadrature averages over parallel lines. This stays
accurate however strongly the coefficients are correlated.
"""

from collections.abc import Callable, Sequence
from enum import Enum
from functools import cached_property
from itertools import product

import numpy as np
from scipy import special

from ..core.arrays import Floats, Mask, Values, ahead_of, floats, pick, square_root
from ..core.roots import find_root
from ..laws.tabulated import TabulatedLife
from .curves import RATE, Curve

_STATIONS = np.array([-8.5, -2.5, 2.5, 8.5])  # along each line; roots are sought between them
_BATCH = 30_000


class Resolution(Enum):
    """Points in the table, and lines in each dimension."""

    FINE = 241, 13
    ROUGH = 61, 3  # for the many draws of a bootstrap


class NumericWearLife(TabulatedLife):
    """`coefficients_at` maps normal scores with these `correlations` to coefficients."""

    def __init__(
        self,
        *,
        curve: Curve,
        limit: Values,
        cases: tuple[int, ...],
        random: Sequence[bool],
        coefficients_at: Callable[[Floats], Floats],
        correlations: Floats,
        resolution: Resolution,
    ) -> None:
        self.cases = cases
        self._curve, self._limit, self._coefficients_at = curve, limit, coefficients_at
        self._points, self._lines = resolution.value
        chosen = np.flatnonzero(random) if any(random) else np.array([RATE])
        self._dimensions = len(chosen)
        # Turns independent scores, one for each random coefficient, into the scores of all.
        self._mixing = np.zeros((*correlations.shape[:-1], len(chosen)))
        self._mixing[..., chosen, :] = square_root(correlations[..., chosen[:, None], chosen])

    @cached_property
    def bulk(self) -> tuple[Floats, Floats]:
        half = np.random.default_rng(0).standard_normal((32, self._dimensions))
        scores = self._scores(self._ahead(np.concatenate([half, -half])))
        lives = self._curve.life(self._coefficients_at(scores), self._limit)
        lives = np.broadcast_to(lives, (len(lives), *self.cases))
        usable = (lives > 0) & (lives < np.inf)
        ordered = np.sort(np.log(np.where(usable, lives, np.nan)), axis=0)
        ranks = ahead_of([0.16, 0.5, 0.84], self.cases) * usable.sum(axis=0)
        low, middle, high = np.nan_to_num(pick(ordered, ranks.astype(np.intp)))
        return np.exp(middle), np.clip((high - low) / 2, 1e-8, 2)

    def _tabulate(self, usages: Floats) -> Floats:
        nodes, weights = np.polynomial.hermite_e.hermegauss(self._lines)
        others = self._dimensions - 1
        offsets = floats([(0, *point) for point in product(nodes, repeat=others)])
        shares = floats(
            [np.prod(point) for point in product(weights / weights.sum(), repeat=others)]
        )
        batches = np.array_split(usages, min(len(usages), usages.size * len(shares) // _BATCH + 1))
        with np.errstate(all="ignore"):
            failed = [np.tensordot(shares, self._failed(u, offsets), axes=1) for u in batches]
        return np.concatenate(failed)

    def _failed(self, usage: Floats, offsets: Floats) -> Floats:
        """The failed share of each line, at each usage."""

        def excess(scores: Floats) -> Floats:
            return self._curve.excess(self._coefficients_at(scores), self._limit, usage)

        axes = self._ahead(np.eye(self._dimensions))[:, None]
        gradient = np.moveaxis(excess(self._scores(axes)) - excess(self._scores(-axes)), 0, -1)
        gradient = np.nan_to_num(gradient / abs(gradient).max(axis=-1, keepdims=True), nan=1)
        across = gradient / np.linalg.norm(gradient, axis=-1, keepdims=True)
        # A Householder reflection takes the first axis to the lines' direction, and so the
        # offsets, which lie in the other axes, to the plane at right angles to it.
        mirror = across.copy()
        mirror[..., 0] += np.copysign(1, across[..., 0])
        feet = self._ahead(offsets)[:, None]
        feet = feet - mirror * (feet * mirror).sum(axis=-1, keepdims=True) / abs(mirror[..., :1])
        origins, direction = self._scores(feet), self._scores(across[None])

        def along(distance: Floats) -> Floats:
            return excess(origins + distance * direction)

        at_stations = np.stack([along(station) for station in _STATIONS])
        beyond = at_stations > 0

        def tail(crossings: Mask, sign: int) -> Floats:
            cell = crossings.argmax(axis=0)
            ends = _STATIONS[cell], _STATIONS[cell + 1]
            first, second = (pick(at_stations, index) for index in (cell, cell + 1))
            found = crossings.any(axis=0)
            root = find_root(along, ends, (first, np.where(found, second, first)), 1e-8)
            return floats(found * special.ndtr(sign * root))

        enters, leaves = ~beyond[:-1] & beyond[1:], beyond[:-1] & ~beyond[1:]
        return floats(tail(enters, -1) + tail(leaves, 1) + (1.0 * beyond[-1] - enters.any(axis=0)))

    def _ahead(self, points: Floats) -> Floats:
        """Reshape points of independent scores so that they broadcast against the cases."""
        return points.reshape(len(points), *[1] * len(self.cases), self._dimensions)

    def _scores(self, independent: Floats) -> Floats:
        return floats(np.einsum("...ij,...j->i...", self._mixing, independent))
