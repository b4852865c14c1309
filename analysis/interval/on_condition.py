"""Service on condition: sample at a fixed spacing, and renew at the first sample that reads the
permissible value or worse.

An engine whose life is L follows the model's mean curve, at the pace that reaches the limit at L.
Counted in spacings, its outcome depends only on L and the permissible value. So that is
tabulated once, and each spacing only weighs the table by the law of life.
"""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import special

from revmeter.formats.errors import InputError

from ..core.arrays import Floats, floats, require, require_not_negative, require_positive
from ..laws.life_law import LifeLaw
from ..wear.model import WearModel
from ..wear.skewed_life import variation_of_skew
from .policies import Prices, require_risk

# Every cycle must end, or the few engines that never wear out would make the long run look free.
_MOST_LIVES = 5.0
_MOST_SAMPLES = 100
# One price for any overrun would make "never service" the cheapest, as for a fixed interval.
_MOST_RISK = 0.5
# With an exact gauge the cost has a corner where one more spacing just reaches the limit.
_CORNER_AGES = floats([k / (k + 1) for k in (1, 2, 3, 4, 6, 9)])
_SCANNED_AGES = np.union1d(
    [0.03, 0.12, 0.2, 0.28, 0.35, 0.42, 0.56, 0.62, 0.71, 0.94, 0.98], _CORNER_AGES
)
_SCANNED_SPACINGS = 70
_STARTS, _ZOOMS = 2, 4
_FAR_SCORE = 6.0
# Wear in steps stands about half a step short of the limit before it crosses. Less is taken for
# the length of a cycle and more for its risk, so that both err on the safe side.
_LEAST_UNDERSHOOT, _MOST_UNDERSHOOT = 0.25, 1.25
# Lives, in spacings, that part the engines into classes of nearly one pace.
_LIFE_EDGES = np.concatenate([np.geomspace(0.5, 200, 200), np.geomspace(220, 1e4, 12)])


@dataclass(frozen=True, kw_only=True)
class OnCondition:
    """Sample every `spacing`, and renew at a reading of `permissible` or worse, or else at
    `longest`, where no sample is taken. Worse is higher if the value `rises` with wear.

    `samples`, `mean_interval` and `failure_probability` are those of a cycle, and `cost` is for a
    unit of usage. Where no such policy exists, the cost is infinite and the rest is NaN.
    """

    spacing: float
    permissible: float
    samples: float
    failure_probability: float
    cost: float
    mean_interval: float
    longest: float
    rises: bool = True


_NO_POLICY = OnCondition(
    spacing=math.nan,
    permissible=math.nan,
    samples=math.nan,
    failure_probability=math.nan,
    cost=math.inf,
    mean_interval=math.nan,
    longest=math.nan,
)


def evaluate_on_condition(
    law: LifeLaw,
    model: WearModel,
    noise_sd: float,
    prices: Prices,
    sample_cost: float,
    *,
    spacing: float,
    permissible: float,
    longest: float = math.inf,
) -> OnCondition:
    """The figures of a given spacing and permissible value."""
    sampling = _Sampling(law, model, noise_sd, prices, sample_cost, longest)
    require_positive("the spacing of samples", spacing)
    worn = float((permissible - model.start.mean) / sampling.margin)
    require("the permissible value", permissible, 0 < worn <= 1, "between the start and the limit")
    return sampling.policy(spacing, worn) if sampling.reaches_limit else _NO_POLICY


def best_on_condition(
    law: LifeLaw,
    model: WearModel,
    noise_sd: float,
    prices: Prices,
    sample_cost: float,
    *,
    max_risk: float | None = None,
    longest: float = math.inf,
) -> OnCondition:
    """The cheapest spacing and permissible value, which may still lose to a fixed interval.

    `law` gives the lives, `model` the shape of the wear, and `noise_sd` the error of a reading.
    """
    sampling = _Sampling(law, model, noise_sd, prices, sample_cost, longest)
    require_risk(max_risk)
    risk = min(max_risk or 1, _MOST_RISK)
    # Whatever fails before the first sample is never caught.
    widest = min(float(law.quantile(risk)), 0.95 * sampling.latest)
    if not (sampling.reaches_limit and widest > 0):
        return _NO_POLICY
    spacings = np.geomspace(min(sampling.typical_life / 60, widest / 8), widest, _SCANNED_SPACINGS)
    worn = np.unique(sampling.worn_at(_SCANNED_AGES).clip(0.01, 1))
    costs = sampling.figures(spacings, worn, _LIFE_EDGES).cost_within(risk)
    found = [_NO_POLICY]
    for _ in range(_STARTS):
        row, column = np.unravel_index(costs.argmin(), costs.shape)
        if np.isfinite(costs[row, column]):
            found.append(_refined(sampling, spacings[row], worn[column], risk, widest))
        costs[:, max(column - 1, 0) : column + 2] = np.inf
    return min(found, key=lambda each: each.cost)


def _refined(
    sampling: "_Sampling", spacing: float, worn: float, risk: float, widest: float
) -> OnCondition:
    """Ever finer scans around a start, since the cost has corners that mislead a gradient."""
    best = _NO_POLICY
    for zoom in 0.4 ** np.arange(_ZOOMS):
        spacings = np.minimum(spacing * np.exp(0.2 * zoom * np.linspace(-1, 1, 21)), widest)
        levels = (worn + 0.04 * zoom * np.linspace(-1, 1, 5)).clip(0.001, 1)
        figures = sampling.figures(spacings, levels, sampling.fine_edges(spacings, levels))
        costs = figures.cost_within(risk)
        row, column = map(int, np.unravel_index(costs.argmin(), costs.shape))
        if np.isinf(costs[row, column]):  # the rough scan understated the risk
            spacing, worn = spacings[0], levels[0]
            continue
        spacing, worn = spacings[row], levels[column]
        best = sampling.chosen(figures, row, column)
    return best


class _Figures(NamedTuple):
    """The tables have a row for each spacing, and a column for each permissible share of wear."""

    spacings: Floats
    worn: Floats
    samples: Floats
    failed: Floats
    usage: Floats
    cost: Floats

    def cost_within(self, risk: float) -> Floats:
        return np.where(self.failed <= risk, self.cost, np.inf)


@dataclass(frozen=True)
class _Sampling:
    """The cost of sampling plans. An age is a share of the engine's own life, and `worn` a share of
    the way to the limit."""

    law: LifeLaw
    model: WearModel
    noise_sd: float
    prices: Prices
    sample_cost: float
    longest: float

    def __post_init__(self) -> None:
        if self.law.cases or self.model.cases:
            raise InputError("service on condition is worked out for one case at a time")
        if self.prices.noticed:
            raise InputError("service on condition is for wear that passes its limit unseen")
        require_not_negative("the noise of a reading", self.noise_sd)
        require_not_negative("the cost of a sample", self.sample_cost)
        require("the longest interval", self.longest, self.longest > 0, "above 0")

    @cached_property
    def margin(self) -> float:
        """Negative for a value that falls."""
        return float(self.model.limit - self.model.start.mean)

    @cached_property
    def _curve_life(self) -> float:
        means = floats([each.mean for each in self.model.coefficients.values()])
        return float(self.model.curve.life(means, self.model.limit))

    @property
    def reaches_limit(self) -> bool:
        return 0 < self._curve_life < math.inf and self.typical_life > 0

    @cached_property
    def typical_life(self) -> float:
        median = float(self.law.quantile(0.5))
        return median if median < math.inf else float(self.law.bulk[0])

    @cached_property
    def latest(self) -> float:
        return min(self.longest, _MOST_LIVES * self.typical_life)

    def worn_at(self, age: Floats) -> Floats:
        value = self.model.mean_path(np.minimum(age, 3) * self._curve_life)
        worn = (value - self.model.start.mean) / self.margin
        return np.where(age < 1, worn, np.maximum(worn, 1))  # a parabola may turn back

    def _age_at(self, worn: Floats) -> Floats:
        return floats(np.interp(worn, *self._worn_by_age))

    @cached_property
    def _worn_by_age(self) -> tuple[Floats, Floats]:
        ages = np.linspace(0, 1, 1001) ** 2
        return np.maximum.accumulate(self.worn_at(ages)), ages

    def policy(self, spacing: float, worn: float) -> OnCondition:
        spacings, levels = floats([spacing]), floats([worn])
        return self.chosen(self.figures(spacings, levels, self.fine_edges(spacings, levels)), 0, 0)

    def chosen(self, figures: _Figures, row: int, column: int) -> OnCondition:
        spacing = float(figures.spacings[row])
        return OnCondition(
            spacing=spacing,
            permissible=float(self.model.start.mean + self.margin * figures.worn[column]),
            samples=float(figures.samples[row, column]),
            failure_probability=float(figures.failed[row, column]),
            cost=float(figures.cost[row, column]),
            mean_interval=float(figures.usage[row, column]),
            longest=min(self.latest, _MOST_SAMPLES * spacing),
            rises=self.margin > 0,
        )

    def fine_edges(self, spacings: Floats, worn: Floats) -> Floats:
        """Edges of classes of life, with those at which a sample just reads the permissible value,
        and more where the law is dense."""
        counts = np.arange(1, self._most_steps(spacings) + 1)
        turning = counts[:, None] / np.maximum(self._age_at(worn), 1e-6)
        typical, spread = self.law.bulk
        dense = typical * np.exp(spread * np.linspace(-4, 4, 120)) / np.median(spacings)
        return np.concatenate([_LIFE_EDGES, turning.ravel(), dense])

    def _most_steps(self, spacings: Floats) -> int:
        return min(math.ceil(self.latest / spacings.min()), _MOST_SAMPLES)

    def figures(self, spacings: Floats, worn: Floats, edges: Floats) -> _Figures:
        """`edges` are the lives, in spacings, between which engines count as alike."""
        steps = np.arange(self._most_steps(spacings))
        edges = np.union1d(edges, steps + 1)
        lives = np.concatenate([edges[:1] / 2, np.sqrt(edges[:-1] * edges[1:]), [np.inf]])
        ages = steps[1:] / lives[:, None]
        running = self._still_running(ages, worn, _LEAST_UNDERSHOOT)  # by life, step and level
        unseen = self._still_running(ages, worn, _MOST_UNDERSHOOT) if self.model.step else running
        last_sound = np.minimum(np.ceil(lives) - 1, steps[-1]).astype(np.intp)
        missed = unseen[np.arange(len(lives)), last_sound]

        spacing = spacings[:, None]
        ends = np.minimum(self.latest, _MOST_SAMPLES * spacing)
        below = self.law.failure_probability(spacing * edges)
        shares = np.diff(below, prepend=0, append=1)
        by_end = np.minimum(below, self.law.failure_probability(ends))
        failed = np.diff(by_end, prepend=0) @ missed[:-1]

        begun = np.tensordot(shares, running, axes=1)  # by spacing, step and level
        left = ends / spacing - steps
        usage = spacing * np.einsum("sk,skp->sp", left.clip(0, 1), begun)
        samples = np.einsum("sk,skp->sp", floats(left > 1 + 1e-9), begun)
        spent = self.sample_cost * samples + self.prices.service + self.prices.failure * failed
        return _Figures(spacings, worn, samples, failed, usage, spent / usage)

    def _still_running(self, ages: Floats, permissible: Floats, undershoot: float) -> Floats:
        """The chance that no sample so far has called for a service: 1 when new, and then after
        the sample at each of `ages`."""
        running = np.ones((len(ages), ages.shape[1] + 1, len(permissible)))
        if self.model.step:
            running[:, 1:] = self._passes_in_steps(ages, permissible, undershoot)
            return running
        noise = max(self.noise_sd / abs(self.margin), 1e-12)
        distance = permissible - self.worn_at(ages)[..., None]
        running[:, 1:] = distance > 0
        near = abs(distance) < _FAR_SCORE * noise  # few are, and the rest are sure
        running[:, 1:][near] = special.ndtr(distance[near] / noise)
        return running.cumprod(axis=1, out=running)

    def _passes_in_steps(self, ages: Floats, permissible: Floats, undershoot: float) -> Floats:
        """`_still_running` for wear in random steps.

        On its way to the limit, the share of a gamma process that is done has a beta law. The last
        step begins `undershoot` steps short of the limit. With the gauge's noise, a reading gets
        the shifted lognormal law of the same three moments.
        """
        model, power = self.model, self.model.exponent
        count = float(model.curve.margin(model.start.mean, model.limit) / model.step)
        level = self._age_at(permissible) ** power
        slope = (level - self._age_at(0.99 * permissible) ** power) / (0.01 * permissible)
        noise = np.maximum(slope * self.noise_sd / abs(self.margin), 1e-9) ** 2

        done = np.minimum(ages, 3)[..., None] ** power
        mean = np.where(done < 1, done * count / (count + undershoot), done)
        variance = np.where(done < 1, mean * (1 - mean) / (count + undershoot + 1), 0)
        third_moment = variance * 2 * (1 - 2 * mean) / (count + undershoot + 2)
        distance, total = level - mean, variance + noise
        passes = floats(distance > 0)
        near = distance**2 < _FAR_SCORE**2 * total
        third_moment, noise = (np.broadcast_to(v, near.shape)[near] for v in (third_moment, noise))
        total = total[near]
        w = variation_of_skew(third_moment / (total * np.sqrt(total)))
        sigma = np.copysign(np.sqrt(np.log1p(w * w)), w)
        with np.errstate(divide="ignore"):
            score = np.log1p(np.maximum(w * distance[near] / np.sqrt(total), -1)) / sigma
        passes[near] = chance = special.ndtr(score + sigma / 2)
        # Wear never falls, so an earlier sample is a further chance only through its own noise.
        afresh = np.ones(near.shape)
        afresh[near] = chance ** (noise / total)
        passes[:, 1:] *= afresh[:, :-1].cumprod(axis=1)
        return np.minimum.accumulate(passes, axis=1)
