"""A goodness-of-fit check: the failures that a life law expects, against those on record.

The expected count is the law's cumulative hazard, summed over the usage for which each unit was
watched. A shortfall may only mean that the fast wearers were watched for less, so it counts against
a wear model only if the paths' own rates predict it too.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from ..core.arrays import Floats, Indices, Mask, floats
from ..fitting.effects.correlation import same_paths
from ..fitting.wear_fit import WearFit
from ..laws.life_law import ROUGH_GAUSS, LifeLaw
from ..laws.textbook import bell
from ..life.data import LifeData
from ..wear.curves import RATE

# Besides the interval, the counts are tested where these shares should have passed the limit.
_TESTED_SHARES = floats([0.02, 0.1, 0.25, 0.5])
_SIGNIFICANCE = 0.003
# A large fleet shows any small flaw beyond chance; these ratios are the ones that matter.
_TOO_MANY, _TOO_FEW = 1.5, 0.5
_MOST_HAZARD = 5.0
_NOISE_NODES, _NOISE_WEIGHTS = np.polynomial.hermite_e.hermegauss(15)
_PARTS = (np.arange(8) + 0.5) / 8
_POINTS = 400


class Count(NamedTuple):
    """Units past the limit by a usage, and how many were watched so far or failed before it."""

    usage: float
    expected: float
    observed: float
    watched: float

    @property
    def too_many(self) -> bool:
        p_value = special.gammainc(max(self.observed, 1e-9), self.expected)
        return bool(self.observed > max(_TOO_MANY * self.expected, 1) and p_value < _SIGNIFICANCE)

    @property
    def too_few(self) -> bool:
        p_value = special.gammaincc(self.observed + 1, self.expected)
        return bool(self.observed < _TOO_FEW * self.expected and p_value < _SIGNIFICANCE)


@dataclass(frozen=True, eq=False)
class RecordsCheck:
    """A `law` beside the `lives` on record. `noise_log_sd` is what the gauge's noise adds to the
    logarithm of an observed life. `predicted` is each path's life at its own rate, and `engine`
    whose it is."""

    law: LifeLaw
    lives: LifeData
    noise_log_sd: float = 0.0
    predicted: Floats | None = None
    engine: Indices | None = None

    def up_to(self, usage: float = np.inf) -> Count:
        lives = self._exact
        usage = min(usage, float(lives.lower.max()))
        hazards, passed = self._by_life(usage)
        stayed = (lives.lower >= usage) & (lives.entered < usage)
        return Count(
            usage=usage,
            expected=float(lives.count @ hazards),
            observed=float(lives.count @ passed),
            watched=float(lives.count @ (passed | stayed)),
        )

    def disagreement(self, interval: float) -> Count | None:
        """A count that chance does not explain: the first excess, or else the last shortfall."""
        usages = [*self.law.quantile(_TESTED_SHARES), *([interval] if interval > 0 else [])]
        counts = [self.up_to(float(usage)) for usage in sorted(usages)]
        found = [c for c in counts if c.too_many and self._across_engines(c).too_many]
        found += [c for c in counts[::-1] if c.too_few and self._paths_agree(c)]
        return found[0] if found else None

    def corrected(self, draws: LifeLaw, count: Count) -> LifeLaw:
        """`draws`, with the risk that was observed. It falls only as far as the count proves."""
        if count.too_few:
            most = float(special.gammaincinv(count.observed + 1, 0.95))
            factor = min(max(most / count.expected, self._predicted_ratio(count.usage)), 1)
            return _Corrected(draws, factor, count.usage, floats([[0], [0], [0]]), 0.0)
        lives, events = self._exact, max(count.observed, 1)
        ages, at_risk = lives.lower[lives.failed], _at_risk(lives)
        logs, jumps = np.log(ages), lives.count[lives.failed] / at_risk
        quartiles = np.diff(np.quantile(logs, [0.25, 0.75]))[0] / 1.34
        width = np.clip(0.9 * min(logs.std(), quartiles) * len(logs) ** -0.2, 0.04, 0.3)
        along = np.linspace(logs.min() - 6 * width, logs.max() + 6 * width, _POINTS)
        binned = np.bincount(along.searchsorted(logs), jumps, _POINTS)
        scores = (along[:, None] - along) / width
        table = floats([along, special.ndtr(scores) @ binned, bell(scores) @ binned / width])
        count_error = np.random.default_rng(0).gamma(events + 0.5, 1 / events, draws.cases)
        return _Corrected(draws, 1.0, 0.0, table, count_error)

    @property
    def shortfall_words(self) -> str:
        """Why far fewer passed than expected, where that is no fault of the model; or nothing."""
        count = self.up_to()
        if not count.too_few or self._paths_agree(count):
            return ""
        return (
            " The shortfall does not refute the model: the fast wearers were watched for least, "
            "and their own readings show that they were on course to pass the limit."
        )

    def _by_life(self, usage: float) -> tuple[Floats, Mask]:
        """Each life's cumulative hazard up to `usage`, and whether it had failed by then."""
        lives = self._exact
        entered, left = np.interp(np.minimum([lives.entered, lives.lower], usage), *self._hazard)
        return np.minimum(left - entered, _MOST_HAZARD), lives.failed & (lives.lower <= usage)

    def _across_engines(self, count: Count) -> Count:
        """The count over its design effect: one fast engine's many fills are not independent."""
        if self.engine is None:
            return count
        hazards, passed = self._by_life(count.usage)
        excesses = np.bincount(self.engine, passed - hazards)
        effect = max(float(excesses @ excesses) / count.observed, 1)
        return count._replace(expected=count.expected / effect, observed=count.observed / effect)

    def _paths_agree(self, shortfall: Count) -> bool:
        """Whether the paths' own rates predict too few as well."""
        return self._predicted_ratio(shortfall.usage) < _TOO_FEW

    def _predicted_ratio(self, usage: float) -> float:
        """The share of paths that are bound to pass the limit by `usage`, over the law's share."""
        if self.predicted is None:
            return 0.0
        return float(np.mean(self.predicted <= usage) / self.law.failure_probability(usage))

    @cached_property
    def _exact(self) -> LifeData:
        """The lives, with each failure that is known only to a range spread over it as the law
        says."""
        lives = self.lives
        if not (in_range := lives.failed & ~lives.seen).any():
            return lives
        low, high = (
            self.law.failure_probability(end[in_range]) for end in (lives.lower, lives.upper)
        )
        ages = self.law.quantile(low + (high - low) * _PARTS[:, None])
        ages = np.clip(
            ages, np.maximum(lives.lower, 1e-6 * lives.worked)[in_range], lives.upper[in_range]
        )
        spread = lives.take(
            np.append(np.flatnonzero(~in_range), [np.flatnonzero(in_range)] * len(_PARTS))
        )
        parts = np.where(spread.failed & ~spread.seen, len(_PARTS), 1)
        lower, upper = (np.append(end[~in_range], ages) for end in (lives.lower, lives.upper))
        return replace(spread, lower=lower, upper=upper, count=spread.count / parts)

    @cached_property
    def _hazard(self) -> tuple[Floats, Floats]:
        ends = np.quantile(self._exact.lower, np.linspace(0, 1, _POINTS))
        usages = np.union1d(ends, np.linspace(0, ends[-1], _POINTS))
        shifted = usages * np.exp(self.noise_log_sd * _NOISE_NODES[:, None])
        failed = _NOISE_WEIGHTS @ self.law.failure_probability(shifted) / _NOISE_WEIGHTS.sum()
        return usages, -np.log1p(-np.minimum(failed, 1 - 1e-15))


def check_of_wear(fit: WearFit, law: LifeLaw) -> RecordsCheck:
    """The check of a wear fit. A regular path fails where it crosses a limit, and is otherwise
    censored at its last reading."""
    ends, crossed, predicted = _lives(fit)
    regular = fit.regular.copy()
    for part in fit.parts:
        here, there = same_paths(fit.readings, part.readings)
        own = _lives(part)
        own_ends, own_predicted = own[0][there], own[2][there]
        sooner = own[1][there] & (~crossed[here] | (own_ends < ends[here]))
        ends[here[sooner]], crossed[here[sooner]] = own_ends[sooner], True
        predicted[here] = np.minimum(predicted[here], own_predicted)
        regular[here] &= part.regular[there]
    ends = np.maximum(ends, 1e-6 * fit.readings.usage_scale)
    lives = LifeData.of(ends[regular], censored=~crossed[regular])
    engine = np.unique(fit.readings.units, return_inverse=True)[1]
    return RecordsCheck(law, lives, _noise_log_sd(fit), predicted[regular], engine[regular])


def _lives(fit: WearFit) -> tuple[Floats, Mask, Floats]:
    """Where each path ends, whether that is at the limit, and where its pace puts the limit."""
    readings, model = fit.readings, fit.model
    excess = model.curve.direction * (readings.value - model.limit)
    # Counting the readings within the limit places a noisy crossing neither early nor late.
    within = readings.total(floats(excess < 0)).astype(np.intp)
    crossed = (within < readings.counts) & (excess[readings.last] >= 0)
    after = np.minimum(readings.first + within, readings.last)
    new = model.curve.direction * (model.start.mean - model.limit)
    began = np.where(within > 0, readings.usage[after - 1], 0)
    short = np.maximum(-np.where(within > 0, excess[after - 1], new), 0)
    share = short / np.maximum(short + np.maximum(excess[after], 0), 1e-300)
    crossing = began + share * (readings.usage[after] - began)
    ends = np.where(crossed, crossing, readings.usage[readings.last])
    predicted = np.where(crossed, crossing, ends / np.clip(fit.shares_used, 1e-9, 1))
    return ends * fit.as_today, crossed, predicted * fit.as_today


def _noise_log_sd(fit: WearFit) -> float:
    """0 where the noise was counted as scatter of life, since the law then holds it already."""
    life = fit.median_life
    if not (np.any(np.asarray(fit.uncertainty.blur)[RATE]) and 0 < life < np.inf):
        return 0.0
    slope = abs(float(np.diff(fit.model.mean_path([0.99 * life, 1.01 * life]))[0])) / 0.02
    return min(fit.noise_sd / max(slope, 1e-300), 1.0)


def _at_risk(lives: LifeData) -> Floats:
    """The units under watch at each failure."""

    def before(ages: Floats) -> Floats:
        order = ages.argsort()
        totals = np.append(0, lives.count[order].cumsum())
        return totals[ages[order].searchsorted(lives.lower[lives.failed])]

    return np.maximum(before(lives.entered) - before(lives.lower), 1)


@dataclass(frozen=True, eq=False)
class _Corrected(LifeLaw):
    """The hazard is that of `law`, times `factor` before the usage `until`; or `count_error`
    times the observed one if that is more.

    `table` holds ln usage, the smoothed Nelson–Aalen sum there, and its slope.
    """

    law: LifeLaw
    factor: float
    until: float
    table: Floats
    count_error: Floats | float

    _gauss = ROUGH_GAUSS

    @cached_property
    def bulk(self) -> tuple[Floats, Floats]:
        typical, spread = self.law.bulk
        return typical, np.maximum(spread, np.ptp(self.table[0]) / 8)

    def failure_probability(self, usage: ArrayLike) -> Floats:
        return -np.expm1(-np.maximum(*self._hazards(usage)))

    def density(self, usage: ArrayLike) -> Floats:
        modelled, observed = self._hazards(usage)
        factor = np.where(floats(usage) < self.until, self.factor, 1)
        own = factor * self.law.density(usage) * np.exp(self._law_hazard(usage) - modelled)
        slope = self.count_error * self._read(usage, 2) / np.maximum(usage, 1e-300)
        return np.where(modelled >= observed, own, slope * np.exp(-observed))

    def _hazards(self, usage: ArrayLike) -> tuple[Floats, Floats]:
        own = self._law_hazard(usage)
        modelled = own - (1 - self.factor) * np.minimum(own, self._hazard_until)
        return modelled, self.count_error * self._read(usage, 1)

    def _law_hazard(self, usage: ArrayLike) -> Floats:
        return -np.log1p(-np.minimum(self.law.failure_probability(usage), 1 - 1e-16))

    @cached_property
    def _hazard_until(self) -> Floats | float:
        return self._law_hazard(self.until) if self.until else 0.0

    def _read(self, usage: ArrayLike, row: int) -> Floats:
        logs = np.log(np.maximum(usage, 1e-300))
        return floats(np.interp(logs, self.table[0], self.table[row], left=0))
