"""The second stage of a fit: from each path's coefficients to their law over the fleet.

Estimates scatter more than engines do, by their sampling covariance. `pool` takes that out, and
weights each path by its information. With equal series this is Lu and Meeker's two-stage estimate;
with unequal ones it is a mixed model's restricted likelihood estimate, and a path of a single
reading still counts.
"""

from dataclasses import dataclass

import numpy as np

from ..core.arrays import Floats, Indices, Mask, floats
from ..wear.curves import RATE
from .path_fits import PathFits

_MOST_ROUNDS = 200
_SETTLED = 1e-9
# Keeps the weights finite for noise-free readings. It changes the weights only, so adds no bias.
_WEIGHT_RIDGE = 1e-4


@dataclass(frozen=True, kw_only=True)
class Pooled:
    mean: Floats
    covariance: Floats
    sampling_covariance: Floats  # what noise adds to a typical path's estimates
    paths: int
    effective_paths: float  # the number of equal paths that would tell as much about the scatter


def pool_plainly(fits: PathFits, random: Mask) -> Pooled:
    """The mean and the covariance (n − 1) of the paths that determine their own coefficients."""
    estimates = fits.estimates[fits.determined]
    total = np.atleast_2d(np.cov(estimates, rowvar=False))
    covariance = total * np.outer(random, random)
    return Pooled(
        mean=estimates.mean(axis=0),
        covariance=covariance,
        sampling_covariance=total * np.outer(~random, ~random),
        paths=len(estimates),
        effective_paths=len(estimates),
    )


def pool(fits: PathFits, random: Mask) -> Pooled:
    """Fisher scoring on the covariance of the coefficients marked `random`."""
    paths = int(fits.information.any(axis=(1, 2)).sum())
    count = len(random)
    free = np.outer(random, random).ravel()
    block = np.ix_(random, random)
    covariance = pool_plainly(fits, random).covariance
    for round_ in range(_MOST_ROUNDS):
        working, weights = path_weights(fits, covariance)
        mean_covariance = np.linalg.inv(weights.sum(axis=0))
        mean = mean_covariance @ np.einsum("nij,nj->i", weights, fits.estimates)
        scores = np.einsum("nij,nj->ni", weights, fits.estimates - mean)

        flat = weights.reshape(len(weights), -1)
        pairs = (flat.T @ flat).reshape([count] * 4).swapaxes(1, 2).reshape(count**2, -1)
        expected = flat.sum(axis=0) - pairs @ mean_covariance.ravel()
        fisher = pairs * (1 - 1 / paths)
        target = (scores.T @ scores).ravel() - expected + fisher @ working.ravel()
        solved = np.zeros(count**2)
        solved[free] = np.linalg.lstsq(fisher[np.ix_(free, free)], target[free])[0]

        total = paths * mean_covariance
        change = -covariance
        change[block] += nearest_covariance(solved.reshape(count, count)[block], total[block])
        if (abs(change) <= _SETTLED * np.sqrt(np.outer(total.diagonal(), total.diagonal()))).all():
            break
        # Shortening the later steps ends any see-saw at the edge of the valid covariances.
        covariance = covariance + change * min(1, 8 / (round_ + 1))
    shares = np.einsum("ij,njk,ki->ni", mean_covariance, weights, mean_covariance)[:, random]
    return Pooled(
        mean=mean,
        covariance=covariance,
        sampling_covariance=nearest_covariance(total - working, total),
        paths=paths,
        effective_paths=float((shares.sum(axis=0) ** 2 / np.square(shares).sum(axis=0)).min()),
    )


def path_weights(fits: PathFits, covariance: Floats) -> tuple[Floats, Floats]:
    """The working covariance Σ, and each path's weight (Σ + noise·information⁻¹)⁻¹."""
    identity = np.eye(len(covariance))
    size = covariance.trace() + 1e-18 * np.square(fits.estimates).mean()
    working = covariance + _WEIGHT_RIDGE * size * identity
    noise = max(fits.noise_variance, _WEIGHT_RIDGE**2 * size)
    weights = np.linalg.solve(noise * identity + fits.information @ working, fits.information)
    return working, floats(weights + weights.mT) / 2


def likely_estimates(fits: PathFits, mean: Floats, covariance: Floats) -> Floats:
    """Each path's coefficients, shrunk towards this law of the fleet (best linear prediction)."""
    working, weights = path_weights(fits, covariance)
    return floats(mean + np.einsum("ij,njk,nk->ni", working, weights, fits.estimates - mean))


def repeatability(fits: PathFits, pooled: Pooled, engine: Indices) -> float:
    """The intraclass correlation of one engine's rates. With few engines it is shrunk towards 1."""
    per_engine = np.bincount(engine)
    if not (pairs := float(per_engine @ (per_engine - 1))):
        return 0.0
    _, weights = path_weights(fits, pooled.covariance)
    rate = RATE - (fits.known_start is not None)
    scores = np.einsum("nj,nj->n", weights[:, rate], fits.estimates - pooled.mean)
    scores /= np.sqrt(np.maximum(weights[:, rate, rate], 1e-300))
    squares = scores @ scores
    together = (np.square(np.bincount(engine, scores)).sum() - squares) / pairs
    found = float(np.clip(together * len(scores) / max(squares, 1e-300), 0, 1))
    return found + (1 - found) / int((per_engine > 1).sum())


def nearest_covariance(estimate: Floats, metric: Floats) -> Floats:
    """Drop the negative part of a difference of covariances (Amemiya's adjustment)."""
    root = np.linalg.cholesky((metric + metric.mT) / 2)
    inverse = np.linalg.inv(root)
    values, vectors = np.linalg.eigh(inverse @ estimate @ inverse.mT)
    factor = root @ vectors * np.sqrt(np.where(values > 1e-12, values, 0))[..., None, :]
    return floats(factor @ factor.mT)
