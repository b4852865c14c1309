"""Maximum likelihood for one family, with any censoring, late entry and case weights."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np

from revmeter.formats.errors import InputError
from revmeter.formats.fleet.wording import number

from ..core.arrays import Floats, floats
from ..laws.defective import Defective
from ..laws.textbook import TextbookLaw
from .data import LifeData
from .families import Family, Terms

_MOST_STEPS = 300
_SETTLED = 1e-12  # the gain that a step still promises, per failure
_HIDDEN = 1e-9  # the same, where rounding hides the gain
# Derivatives lose their digits over an interval this narrow, so the density at its middle serves.
_NARROW = 1e-4
# Past these, a fit to late entries is running off towards a law with no scale.
_LEAST_SLOPE, _MOST_OFFSET = 1e-3, 1e4


class LogLikelihood(NamedTuple):
    """The log-likelihood, and its derivatives in the offset and the slope."""

    value: float
    gradient: Floats
    hessian: Floats


class _Rows(NamedTuple):
    """Scaled times, and their counts times 1, y and y²."""

    y: Floats
    units: Floats
    moment: Floats
    second_moment: Floats

    @classmethod
    def of(cls, y: Floats, units: Floats) -> Self:
        moment = units * y
        return cls(y, units, moment, moment * y)

    def sums(self, terms: Terms) -> Floats:
        """The value, then its derivatives in (offset, slope): two first and three second."""
        (value, first, second), (_, units, moment, second_moment) = terms, self
        gradient = -(units @ first), moment @ first
        hessian = units @ second, -(moment @ second), second_moment @ second
        return floats([units @ value, *gradient, *hessian])


class Likelihood:
    """One family's log-likelihood of the data, as a function of offset and slope.

    It works on centred and scaled times, so that their unit makes no difference.
    """

    def __init__(self, family: Family, data: LifeData) -> None:
        self.family = family
        # Indices select rows several times faster than a mask that has no pattern.
        failed, working, late = map(
            np.flatnonzero, (data.failed, ~data.failed & (data.lower > 0), data.entered > 0)
        )
        start, end, count = data.lower[failed], data.upper[failed], data.count[failed]
        spans = np.flatnonzero(start < end)
        middle, lower, upper, lasted, entry = map(
            family.straightened,
            ((start + end) / 2, start[spans], end[spans], data.lower[working], data.entered[late]),
        )
        known = start[spans] > 0
        self.failures = data.failures
        self._centre = float(count @ middle) / data.failures
        least = min(each.min(initial=np.inf) for each in (middle, lower[known], lasted))
        reach = lasted.max(initial=middle.max()) - least
        self._unit = family.fixed_spread if family.size == 1 else float(reach) / 4
        lower, upper = np.where(known, self._scaled(lower), -np.inf), self._scaled(upper)

        narrow = upper - lower < _NARROW
        wide, slim = spans[~narrow], spans[narrow]
        self._between = lower[~narrow], upper[~narrow], count[wide]
        middle, seen_count = np.delete(middle, wide), np.delete(count, wide)
        self._seen = _Rows.of(self._scaled(middle), seen_count)
        self._working = _Rows.of(self._scaled(lasted), data.count[working])
        self._entered = _Rows.of(self._scaled(entry), data.count[late])
        self._seen_count = float(seen_count.sum())
        # What turns these densities into the user's, or into the chances of narrow intervals.
        self._constant = float(
            count[slim] @ np.log(end[slim] - start[slim])
            - self._seen_count * np.log(self._unit)
            - family.logarithmic * (seen_count @ middle)
        )
        # The exact answer for a Weibull law of slope 1, and near enough for the others.
        exposure = (
            _exposure(self._seen.y, seen_count)
            + _exposure(self._working.y, self._working.units)
            + _exposure(lower[~narrow], count[wide])
            - _exposure(self._entered.y, self._entered.units)
        )
        self.start = floats([np.log(max(exposure / data.failures, 0.5)), 1.0])

    def _scaled(self, straightened: Floats) -> Floats:
        return (straightened - self._centre) / self._unit

    def location_and_spread(self, points: Floats) -> tuple[Floats, Floats]:
        """From offsets and slopes along the first axis, to the user's unit."""
        spread = self._unit / points[1]
        return self._centre + points[0] * spread, spread

    def __call__(self, point: Floats) -> LogLikelihood:
        offset, slope = point
        standard, count = self.family.standard, self._seen_count
        with np.errstate(all="ignore"):
            sums = floats([count * np.log(slope), 0, count / slope, 0, 0, -count / slope**2])
            sums += self._seen.sums(standard.log_density(slope * self._seen.y - offset))
            sums += self._working.sums(standard.log_survival(slope * self._working.y - offset))
            if len(entry := self._entered.y):
                sums -= self._entered.sums(standard.log_survival(slope * entry - offset))
            if len(self._between[0]):
                sums += self._interval_sums(offset, slope)
        value = sums[0] + self._constant if np.isfinite(sums).all() else -np.inf
        return LogLikelihood(float(value), sums[1:3], sums[[[3, 4], [4, 5]]])

    def _interval_sums(self, offset: float, slope: float) -> Floats:
        lower, upper, count = self._between
        standard = self.family.standard
        log_chance = standard.log_between(slope * lower - offset, slope * upper - offset)
        sums, scores = np.zeros(6), np.zeros((2, len(count)))
        for end, sign in (lower, -1), (upper, 1):
            y = np.where(np.isfinite(end), end, 0)
            log_density, trend, _ = standard.log_density(slope * y - offset)
            ratio = np.where(np.isfinite(end), sign * np.exp(log_density - log_chance), 0)
            terms = log_chance / 2, ratio, np.where(ratio == 0, 0, ratio * trend)
            sums += _Rows.of(y, count).sums(terms)
            scores += [-ratio, ratio * y]
        sums[3:] -= ((scores * count) @ scores.T)[[0, 0, 1], [0, 1, 1]]
        return sums


@dataclass(frozen=True, eq=False)
class Peak:
    likelihood: Likelihood
    point: Floats
    log_likelihood: LogLikelihood

    @property
    def aic(self) -> float:
        return 2 * (self.likelihood.family.size - self.log_likelihood.value)

    @cached_property
    def law(self) -> TextbookLaw | Defective:
        location, spread = self.likelihood.location_and_spread(self.point)
        return self.likelihood.family.law(float(location), float(spread))

    @property
    def parameters(self) -> dict[str, float]:
        named = self.likelihood.family.parameters(*self.likelihood.location_and_spread(self.point))
        return {name: float(value) for name, value in named.items()}


def maximise(family: Family, data: LifeData, *, start: Floats | None = None) -> Peak:
    """Newton's method, halving any step that does not climb. A defective share is held as it is."""
    _require_finite_answer(family, data)
    likelihood, free = Likelihood(family, data), slice(family.size)
    point = likelihood.start if start is None else start
    current = likelihood(point)
    for _ in range(_MOST_STEPS):
        if not np.isfinite(current.value):
            break
        step = np.zeros(2)
        # Where late entry bends the likelihood upwards, the curvature's size alone still climbs.
        curvatures, axes = np.linalg.eigh(-current.hessian[free, free])
        step[free] = np.linalg.lstsq((axes * abs(curvatures)) @ axes.T, current.gradient[free])[0]
        if data.entered.any() and (point[1] < _LEAST_SLOPE or abs(point[0]) > _MOST_OFFSET):
            break
        expected_gain = abs(step @ current.gradient)
        if expected_gain < _SETTLED * likelihood.failures:
            if curvatures[0] <= 0 and data.entered.any():
                break
            return Peak(likelihood, point + step, current)
        while (trial := likelihood(point + step)).value < current.value:
            if expected_gain < _HIDDEN * likelihood.failures:
                return Peak(likelihood, point, current)
            step /= 2
        point, current = point + step, trial
    if data.entered.any():
        raise InputError(
            f"the {family.title} fit has no finite answer: the units were watched too late in "
            "life to show its shape; give one (--shape)"
        )
    raise InputError(
        f"the {family.title} fit does not converge; look for a time that is out by a large factor"
    )


def _require_finite_answer(family: Family, data: LifeData) -> None:
    """Refuse the data whose likelihood rises for ever, and say why."""
    if not data.failed.any():
        raise InputError("the fit has no finite answer, as no unit has failed")
    longest = data.lower.max()
    if longest == 0:
        raise InputError("the fit has no finite answer, as no unit is known to have worked at all")
    if not (data.lower > data.entered).any():
        raise InputError("the fit has no finite answer, as no unit has worked since its entry")
    if family.size == 1:
        return
    advice = "; more failures are needed, or a fixed shape (--shape, or --law exponential)"
    if longest <= (first := data.upper.min()):
        raise InputError(
            f"the fit has no finite answer: every failure is, or could be, at {number(first)} and "
            f"no unit has outlived that, so the scatter of life cannot be estimated{advice}"
        )
    if not data.lower[data.failed].any():
        working = data.lower > 0
        found = np.average(
            family.straightened(data.upper[data.failed]), weights=data.count[data.failed]
        )
        if found <= np.average(
            family.straightened(data.lower[working]), weights=data.count[working]
        ):
            raise InputError(
                "the fit has no finite answer: the units found failed are no older than those "
                f"found working{advice}"
            )


def _exposure(y: Floats, count: Floats) -> float:
    return float(np.exp(np.minimum(y, 700)) @ count)
