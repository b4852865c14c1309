"""Fitting a defective share (Meeker's limited failure population), and the evidence for one.

With the share held, the Weibull law of the defective units is fitted like any other. The share's
estimate and bounds come from the profile of those fits.
"""

from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import special

from revmeter.formats.errors import InputError

from ..core.arrays import Floats, floats
from ..fitting.bootstrap import RESAMPLES
from ..laws.life_law import LifeLaw
from ..laws.textbook import Weibull
from . import contours
from .data import LifeData
from .families import FAMILIES, Family, Logistic, with_share
from .likelihood import Peak, maximise

_SCAN_POINTS = 7
# Where the slices lie, from the estimate at 0 to each bound at ±1: as if evenly round a sphere.
_SLICE_PLACES = np.sin(np.linspace(-np.pi / 2, np.pi / 2, 13))
_SLICE_RAYS = 16
_LEAST_LOG_SHARE = -40.0
_LATE_FAILURES = floats([0.7, 0.9, 0.99, 1.0])
_HINT_CHANCE = 0.1
# To say that some units never fail is a strong claim. `auto` makes it only if its AIC is lower by
# this much, and if this share of the defective units would have failed by the longest time.
_CLEAR_AIC, _LEAST_SPENT = 6, 0.9


class Cases(NamedTuple):
    """Many laws of one family, whose share may differ from case to case."""

    family: Family
    location: Floats
    spread: Floats


def clear_share(data: LifeData, plain: Peak) -> Peak | None:
    """The fit of a defective share, if it clearly beats the best `plain` law. It must beat the
    log-logistic too, under which failures thin out though every unit fails in the end."""
    # A hazard that only rises more slowly than the law's is no sign of sound units.
    steady = Weibull(1.0, float((data.worked - data.entered) @ data.count) / data.failures)
    if not (_failures_thin_out(data, steady) and _failures_thin_out(data, plain.law)):
        return None
    try:
        peak = _maximise_share(data)
    except InputError:
        return None
    rival = plain.aic
    with suppress(InputError):
        rival = min(rival, maximise(replace(FAMILIES["lognormal"], standard=Logistic()), data).aic)
    spent = peak.law.failure_probability(data.lower.max()) / peak.parameters["share"]
    return peak if peak.aic < rival - _CLEAR_AIC and spent > _LEAST_SPENT else None


def _failures_thin_out(data: LifeData, law: LifeLaw) -> bool:
    """Whether the oldest units failed less than `law` expects. Intervals cannot tell."""
    if data.failed.all():
        return False
    if not data.seen[data.failed].all():
        return True
    ages, count = data.lower[data.failed], data.count[data.failed]
    late = np.quantile(ages, _LATE_FAILURES, weights=count, method="inverted_cdf")
    old = data.take(data.lower >= late[0])
    ended, entered, marks = (
        -np.log(np.maximum(law.survival(age), 1e-300)) for age in (old.lower, old.entered, late)
    )
    expected = np.maximum(ended - np.maximum(entered, marks[:, None]), 0) @ old.count
    observed = (ages > late[:, None]) @ count
    return bool((special.gammaincc(observed + 1, expected) < _HINT_CHANCE).any())


def maximise_any(family: Family, data: LifeData) -> Peak:
    """Like `maximise`, but a defective share is fitted too."""
    return _maximise_share(data) if family.name == "defective" else maximise(family, data)


def _maximise_share(data: LifeData) -> Peak:
    """The peak over all three parameters. The share is 1 where the data show no sound units."""
    from scipy.optimize import brentq  # slow to import, and most fits do without

    peaks = [maximise(FAMILIES["defective"], data)]
    if data.failed.all():
        return peaks[0]
    # No share below that which has failed can be the best.
    logs = np.linspace(0, np.log(data.failures / data.units) - 1e-3, _SCAN_POINTS)
    for log_share in logs[1:]:
        peaks.append(_held(data, log_share, peaks[-1]))
    slopes = [_share_slope(data, peak) for peak in peaks]
    for i in range(_SCAN_POINTS - 1):
        if slopes[i] < 0 < slopes[i + 1]:
            near = peaks[i + 1]

            def slope(log_share: float, near: Peak = near, i: int = i) -> float:
                known = {logs[i]: slopes[i], logs[i + 1]: slopes[i + 1]}
                return known.get(log_share) or _share_slope(data, _held(data, log_share, near))

            peaks.append(_held(data, brentq(slope, logs[i + 1], logs[i], xtol=1e-11), near))
    return max(peaks, key=lambda peak: peak.log_likelihood.value)


@dataclass(frozen=True, eq=False)
class Profile:
    """The likelihood around `peak`, in slices at held shares."""

    data: LifeData
    peak: Peak

    def bounding_cases(self) -> Cases:
        """Laws on the surface on which 95 % bounds lie."""
        parts = []
        for held in self._slices.values():
            left = contours.BOUND_DEPTH**2 - self._depth(held) ** 2
            points = held.point[:, None]
            if left > 1e-4:
                points = contours.bounding_contour(held, np.sqrt(left), _SLICE_RAYS)[:, ::8]
            share = np.full(points.shape[1], held.likelihood.family.share)
            parts.append(np.vstack([points, share]))
        return self._cases(np.hstack(parts))

    def plausible_cases(self, rng: np.random.Generator) -> Cases:
        """Random laws: the share by its profile, and the rest by the curvature at that share."""
        logs, slices = floats(list(self._slices)), list(self._slices.values())
        depths = np.sign(logs - self._log_share) * floats([self._depth(each) for each in slices])
        scores = rng.standard_normal((3, RESAMPLES))
        # Beyond a bound the share goes on at the same pace, as far as 1.
        stretch = np.maximum(abs(scores[2]) / contours.BOUND_DEPTH, 1)
        within = np.interp(scores[2] / stretch, np.maximum.accumulate(depths), logs)
        share = np.exp(np.minimum(self._log_share + (within - self._log_share) * stretch, 0))
        nearest = abs(within[:, None] - logs).argmin(axis=1)
        roots = floats([contours.covariance_root(each) for each in slices])[nearest]
        steps = np.einsum("nij,jn->in", roots, scores[:2])
        offset, slope = (np.interp(within, logs, [s.point[i] for s in slices]) for i in (0, 1))
        growth = np.exp(np.clip(steps[1] / slope, -5, 5))  # a slope stays above 0
        return self._cases(floats([offset + steps[0], slope * growth, share]))

    def _cases(self, points: Floats) -> Cases:
        return Cases(with_share(points[2]), *self.peak.likelihood.location_and_spread(points))

    @cached_property
    def _log_share(self) -> float:
        return float(np.log(self.peak.likelihood.family.share))

    @cached_property
    def _slices(self) -> dict[float, Peak]:
        """By the logarithm of the share, rising from its lower bound to its upper."""
        reach = np.where(_SLICE_PLACES < 0, self._reach(_LEAST_LOG_SHARE), self._reach(0.0))
        logs = np.unique(np.minimum(self._log_share + abs(_SLICE_PLACES) * reach, 0).round(12))
        return {float(each): _held(self.data, each, self.peak) for each in logs}

    def _reach(self, end: float) -> float:
        """How far the logarithm of the share can go towards `end` within its bounds."""
        from scipy.optimize import brentq

        def excess(step: float) -> float:
            held = _held(self.data, min(self._log_share + step, 0), self.peak)
            return self._depth(held) - contours.BOUND_DEPTH

        most = end - self._log_share
        inside, step = 0.0, np.sign(most) * min(abs(most), 2 / np.sqrt(self.data.failures))
        while excess(step) < 0:
            if step == most:
                return most
            inside, step = step, np.sign(most) * min(abs(most), 2 * abs(step))
        return float(brentq(excess, inside, step, rtol=1e-5))

    def _depth(self, held: Peak) -> float:
        return float(
            np.sqrt(2 * max(self.peak.log_likelihood.value - held.log_likelihood.value, 0))
        )


def _held(data: LifeData, log_share: float, near: Peak) -> Peak:
    return maximise(with_share(float(np.exp(log_share))), data, start=near.point)


def _share_slope(data: LifeData, peak: Peak) -> float:
    """The derivative of the log-likelihood in the logarithm of the share."""

    def odds(age: Floats) -> Floats:
        failed = peak.law.failure_probability(age)
        return failed / np.maximum(1 - failed, 1e-100)

    working = ~data.failed
    late = data.count @ odds(data.entry) if data.entry is not None else 0.0
    return float(data.failures - data.count[working] @ odds(data.lower[working]) + late)
