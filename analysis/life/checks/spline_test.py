"""A test of fit for any life data: censored, entered late, or known only within intervals.

A law is a straight line on its own probability paper. The test lets that line bend, as a spline in
the manner of Royston and Parmar, and holds the gain in likelihood against χ².
"""

from dataclasses import dataclass

import numpy as np
from scipy import special

from ...core.arrays import Floats, floats
from ..data import LifeData
from ..likelihood import LogLikelihood, Peak

LEAST_FAILURES = 10
# The spline has a slope of its own where these shares of the failures have happened.
_KNOT_SHARES = floats([0.1, 0.5, 0.9])
_SIGNIFICANCE = 0.01
# A large sample shows any small flaw beyond chance.
_LEAST_GAP = 0.02
# Few failures gain more by chance than χ² allows: by about this many in their number.
_BARTLETT = 3.0
_MOST_STEPS = 40


@dataclass(frozen=True, kw_only=True)
class SplineTest:
    """`statistic` is twice the gain in log-likelihood. The law and the spline differ most at
    `usage`, where they have the shares `law_failed` and `spline_failed`. `gap` is that difference
    over the share that has failed by the last failure."""

    statistic: float
    degrees_of_freedom: int
    p: float
    usage: float
    law_failed: float
    spline_failed: float
    gap: float

    @property
    def rejects(self) -> bool:
        return self.p < _SIGNIFICANCE and self.gap > _LEAST_GAP


def spline_test(data: LifeData, peak: Peak) -> SplineTest | None:
    """None with too few failures, or too few distinct ages, to bend a line."""
    if data.failures < LEAST_FAILURES:
        return None
    ages = np.where(data.lower > 0, data.worked, data.upper)[data.failed]
    knots = np.quantile(ages, _KNOT_SHARES, weights=data.count[data.failed], method="inverted_cdf")
    if len(knots := knots[np.diff(knots, prepend=0) > 1e-9 * knots]) < 2:
        return None
    spline = _Spline(data, peak, knots)
    if (freedom := spline.rank - peak.likelihood.family.size + spline.holds_share) < 1:
        return None
    best, gain = spline.maximise()
    # No data tell the share that failed before the first entry, so both count from there.
    usages = np.append(data.entered.min(), np.unique(np.quantile(ages, np.linspace(0, 1, 41))))
    law, bent = (spline.failed_since_first(point, usages) for point in (spline.line, best))
    worst = abs(law - bent).argmax()
    return SplineTest(
        statistic=2 * gain,
        degrees_of_freedom=freedom,
        p=float(special.chdtrc(freedom, 2 * gain / (1 + _BARTLETT / data.failures))),
        usage=float(usages[worst]),
        law_failed=float(law[worst]),
        spline_failed=float(bent[worst]),
        gap=float(abs(law - bent)[worst] / max(law[-1], bent[-1])),
    )


class _Spline:
    """A score whose slope, against the law's own score, runs straight from knot to knot.

    A point holds the score at the first knot, and then the logarithm of the slope at each knot.
    """

    def __init__(self, data: LifeData, peak: Peak, knots: Floats) -> None:
        self._family = peak.likelihood.family
        self._location, self._spread = peak.likelihood.location_and_spread(peak.point)
        self._knots = self._score(knots)
        self.line = np.append(self._knots[0], np.zeros(len(knots)))
        self.holds_share = self._family.name == "defective"
        working, late = ~data.failed & (data.lower > 0), data.entered > 0
        between = data.failed & ~data.seen
        self._seen = *self._basis(data.lower[data.seen]), data.count[data.seen]
        self._lasted = (
            self._basis(np.append(data.lower[working], data.entered[late]))[0],
            np.append(data.count[working], -data.count[late]),
        )
        known = data.lower[between] > 0
        starts = np.where(known, data.lower[between], data.upper[between])
        ends = self._basis(starts)[0], self._basis(data.upper[between])[0]
        self._between = *ends, known, data.count[between]
        rows = np.vstack([*self._seen[:2], self._lasted[0], *ends])
        self.rank = int(np.linalg.matrix_rank(rows.T @ rows, hermitian=True))

    def maximise(self) -> tuple[Floats, float]:
        """The best point by Newton's method, and its gain over the line."""
        point, current = self.line, self._log_likelihood(self.line)
        first = current.value
        for _ in range(_MOST_STEPS if np.isfinite(first) else 0):
            curvatures, axes = np.linalg.eigh(-current.hessian)
            step = axes @ (current.gradient @ axes / np.maximum(abs(curvatures), 1e-9))
            step /= max(abs(step).max() / 2, 1)
            while step @ current.gradient > 1e-4:
                if (trial := self._log_likelihood(point + step)).value > current.value:
                    break
                step /= 2
            else:
                break
            point, current = point + step, trial
        return point, current.value - first if np.isfinite(first) else 0.0

    def failed_since_first(self, point: Floats, usages: Floats) -> Floats:
        scores = self._basis(np.maximum(usages, 1e-300))[0] @ _coefficients(point)
        with np.errstate(all="ignore"):
            lasted = np.where(usages > 0, self._family.standard.log_survival(scores)[0], 0)
        return floats(-np.expm1(lasted - lasted[0]))

    def _score(self, usage: Floats) -> Floats:
        return (self._family.straightened(usage) - self._location) / self._spread

    def _basis(self, usage: Floats) -> tuple[Floats, Floats]:
        """What each coefficient adds to the score, and to its slope."""
        score, knots = self._score(usage)[:, None], self._knots
        widths = np.diff(knots)
        ramps = np.clip((score - knots[:-1]) / widths, 0, 1)
        areas = ramps**2 * widths / 2 + np.maximum(score - knots[1:], 0)
        one = np.ones_like(score)
        return (
            np.hstack([one, -np.diff(np.hstack([score - knots[0], areas]), append=0)]),
            np.hstack([np.zeros_like(score), -np.diff(np.hstack([one, ramps]), append=0)]),
        )

    def _log_likelihood(self, point: Floats) -> LogLikelihood:
        standard, coefficients = self._family.standard, _coefficients(point)
        (seen, rises, failures), (lasted, survivors) = self._seen, self._lasted
        low, high, known, count = self._between
        with np.errstate(all="ignore"):
            slope = rises @ coefficients
            parts = [
                (seen, failures, standard.log_density(seen @ coefficients)),
                (rises, failures, (np.log(slope), 1 / slope, -1 / slope**2)),
                (lasted, survivors, standard.log_survival(lasted @ coefficients)),
            ]
            start = np.where(known, low @ coefficients, -np.inf)
            chance, scores = standard.log_between(start, high @ coefficients), np.zeros(low.shape)
            for end, sign in (low, -floats(known)), (high, floats(1)):
                log_density, trend, _ = standard.log_density(end @ coefficients)
                ratio = sign * np.exp(log_density - chance)
                parts.append((end, count, (chance / 2, ratio, ratio * trend)))
                scores += end * ratio[:, None]
            value = sum(float(weight @ terms[0]) for _, weight, terms in parts)
            gradient = floats(sum(weight * terms[1] @ rows for rows, weight, terms in parts))
            hessian = floats(sum(rows.T * (weight * t[2]) @ rows for rows, weight, t in parts))
            hessian -= scores.T * count @ scores
            # The chain rule, from the slopes to their logarithms.
            scale = np.append(1, coefficients[1:])
            gradient *= scale
            hessian = hessian * np.outer(scale, scale) + np.diag(np.append(0, gradient[1:]))
        finite = np.isfinite(value) and np.isfinite(hessian).all()
        return LogLikelihood(value if finite else -np.inf, gradient, hessian)


def _coefficients(point: Floats) -> Floats:
    return np.append(point[0], np.exp(point[1:]))
