"""What one engine's readings say about its own curve, and so about its wear to come.

With one reading and no gauge noise this is Zhuravel's formula: the chance for a known rate,
averaged over the fleet's rates as weighted by the reading. Further readings enter the same way.
"""

from functools import cache

import numpy as np
from scipy import special

from ..core.arrays import Floats, floats
from ..wear.curves import RATE
from .law import WearLaw

# Lattice rules of these sizes, with these multipliers, fill one, two or three dimensions evenly.
_LATTICE, _ROUGH_LATTICE = (1597, (1, 610, 253)), (233, (1, 89, 105))
_MOST_STEPS = 40
_NUDGE = 1e-5
# Trial curves spread wider than the likely ones, so that a lopsided tail is not missed.
_WIDENING = 1.4
# Below this skew, Wilson and Hilferty's cube root stands in for the slow gamma function.
_SLIGHT_SKEW = 0.5


@cache
def even_scores(dimensions: int, *, rough: bool = False) -> Floats:
    """Standard normal scores that stand in for random ones; a single point for no dimensions."""
    if dimensions == 0:
        return np.zeros((0, 1))
    points, multipliers = _ROUGH_LATTICE if rough else _LATTICE
    steps = np.outer(multipliers[:dimensions], np.arange(points)) % points
    return floats(special.ndtri((steps + 0.5) / points))


class Posterior:
    """Weighted trial curves, by importance sampling around the likeliest one.

    `surprise` is the fleet's chance of readings as far from its law as these.
    """

    def __init__(self, law: WearLaw, usage: Floats, value: Floats, *, rough: bool = False) -> None:
        self._law, self._usage, self._value = law, usage, value
        self._whitening = np.linalg.inv(np.linalg.cholesky(law.scatter.covariance(usage)))
        likeliest, curvature, misfit = self._likeliest()
        self.surprise = float(special.chdtrc(len(usage), misfit))

        # Steps blur each trial curve, so fewer will do, and each takes longer.
        even = even_scores(law.dimensions, rough=rough or law.scatter.step > 0)
        spread = np.linalg.inv(np.linalg.cholesky(curvature)).T
        scores = likeliest[:, None] + _WIDENING * spread @ even
        coefficients = self._coefficients(scores)
        residuals = self._residuals(coefficients)
        log_weights = ((even**2 - scores**2).sum(axis=0) - (residuals**2).sum(axis=0)) / 2
        weights = np.exp(log_weights - log_weights.max())
        kept = weights > 1e-30
        self._curves, self._curve_residuals = coefficients[:, kept], residuals[:, kept]
        self._weights = weights[kept] / weights[kept].sum()

    def failure_probability(self, ahead: Floats) -> Floats:
        """Q: the chance of lying beyond the limit, at each usage `ahead` of the last reading."""
        law, usage = self._law, self._usage[-1] + ahead[:, None]
        curve, scatter = law.curve, law.scatter
        if scatter.sigma == scatter.step == 0:
            return floats((curve.life(self._curves, law.limit) <= usage) @ self._weights)
        value, sd = self._wear(usage, self._before_turning(usage))
        beyond = np.nan_to_num(curve.direction * (value - law.limit), nan=-np.inf)
        with np.errstate(all="ignore"):
            if not scatter.step:
                return floats(special.ndtr(beyond / sd) @ self._weights)
            skew = 2 * scatter.step * self._steps_to_come(usage) / sd**3
            return floats(_gamma_tail(-beyond / sd, skew) @ self._weights)

    def path(self, usage: Floats) -> tuple[Floats, Floats]:
        """The mean and the deviation of the true wear at each usage."""
        value, sd = self._wear(usage[:, None], usage[:, None])
        mean = value @ self._weights
        return mean, np.sqrt(((value - mean[:, None]) ** 2 + sd**2) @ self._weights)

    def _wear(self, usage: Floats, along_curve: Floats) -> tuple[Floats, Floats]:
        """Each trial curve plus its expected scatter, and the deviation that is left."""
        scatter, so_far = self._law.scatter, np.minimum(usage, self._usage[-1])
        gain = scatter.wear_covariance(usage, self._usage) @ self._whitening.T
        variance = scatter.wear_covariance(so_far, so_far) - (gain**2).sum(axis=1, keepdims=True)
        if scatter.step:
            variance = np.maximum(variance, 0) + self._steps_to_come(usage)
        with np.errstate(all="ignore"):
            value = self._law.curve.value(self._curves, along_curve)
        return value + gain @ self._curve_residuals, np.sqrt(np.maximum(variance, 1e-300))

    def _steps_to_come(self, usage: Floats) -> Floats:
        """Their variance on each trial curve, from the last reading on."""
        ahead = np.maximum(usage - self._usage[-1], 0)
        return floats(self._law.scatter.step * abs(self._curves[RATE]) * ahead)

    def _before_turning(self, usage: Floats) -> Floats:
        """A parabola that turns back is held at its worst, since wear does not heal."""
        if len(self._curves) < 3:
            return usage
        _, rate, curvature = self._curves
        with np.errstate(all="ignore"):
            turn = np.where(curvature < 0, -rate / (2 * curvature), np.inf)
        return floats(np.minimum(usage, np.maximum(turn, self._usage[-1])))

    def _coefficients(self, scores: Floats) -> Floats:
        with np.errstate(all="ignore"):
            return self._law.coefficients_at(scores)

    def _residuals(self, coefficients: Floats) -> Floats:
        """Independent and of deviation 1 for the true curve; huge where a curve does not exist."""
        with np.errstate(all="ignore"):
            fitted = self._law.curve.value(coefficients, self._usage[:, None])
            residuals = self._whitening @ (self._value[:, None] - fitted)
        return np.nan_to_num(residuals, nan=1e100).clip(-1e100, 1e100)

    def _likeliest(self) -> tuple[Floats, Floats, float]:
        """Gauss–Newton in the normal scores: the peak, its curvature and its sum of squares."""
        count = self._law.dimensions
        scores, nudges = np.zeros(count), _NUDGE * np.eye(count, count + 1, 1)
        lengths = 0.5 ** np.arange(12)
        for _ in range(_MOST_STEPS):
            residuals = self._residuals(self._coefficients(scores[:, None] + nudges))
            slopes = (residuals[:, :1] - residuals[:, 1:]) / _NUDGE
            curvature = np.eye(count) + slopes.T @ slopes
            curvature += 1e-13 * np.diag(curvature.diagonal())
            misfit = float(scores @ scores + residuals[:, 0] @ residuals[:, 0])
            step = np.linalg.solve(curvature, slopes.T @ residuals[:, 0] - scores)
            if step @ curvature @ step < 1e-4:
                break
            trials = scores[:, None] + np.outer(step, lengths)
            misfits = (trials**2).sum(0) + (self._residuals(self._coefficients(trials)) ** 2).sum(0)
            if misfits.min() >= misfit:
                break
            scores = trials[:, misfits.argmin()]
        return scores, curvature, misfit


def _gamma_tail(score: Floats, skew: Floats) -> Floats:
    """The chance of lying above a standard `score`, under the shifted gamma law of this skew."""
    skew = np.fmax(skew, 1e-6)
    scaled = 1 + score * skew / 2
    tail = special.ndtr((1 - np.cbrt(scaled)) * 6 / skew - skew / 6)
    marked = skew > _SLIGHT_SKEW
    shape = 4 / skew[marked] ** 2
    tail[marked] = special.gammaincc(shape, shape * np.maximum(scaled[marked], 0))
    return floats(tail)
