"""Services that nobody marked: finding them in the wear, and placing each between two readings."""

from dataclasses import dataclass

import numpy as np

from revmeter.formats.fleet.runs import (
    MAD_TO_SD,
    Runs,
    filled,
    quantile,
    ratio,
    resolution,
    where_known,
)

from ..core.arrays import Floats, Mask

# A plain service takes the value back by this share of its range, and this many deviations.
_JUMP_SHARE = 0.4
_JUMP_DEVIATIONS = 6
# In a fleet that has plain ones, this many deviations of one step, and of two, show a fainter one.
_FAINT_STEP, _FAINT_SHIFT = 2.5, 3.0
_RATE_SCATTER = 0.15  # between an engine's paths, where they have few readings


def find_jumps(engines: Runs, usage: Floats, value: Floats, *, from_first: bool) -> Mask:
    """The first reading after each lasting step back to a new engine's value."""
    gaps = engines.steps(usage)
    if not (gaps > 0).any():
        return np.zeros(len(value), bool)
    worn = _direction(engines, value) * value
    steps = engines.steps(worn)
    low, high = quantile(worn, 0.05), -quantile(-worn, 0.05)
    rate = np.full(len(value), quantile(ratio(steps, gaps)))
    for _ in range(2):
        surprise = steps - rate * gaps
        noise = max(MAD_TO_SD * quantile(abs(surprise)), resolution(value) / 2)
        calm = (abs(surprise) < 4 * noise + rate * gaps) & (steps > -2.5 * noise)
        rate = _pooled_rate(engines, steps, gaps, calm)
    surprise = steps - rate * gaps
    noise = max(MAD_TO_SD * quantile(abs(surprise)), resolution(value) / 2)

    # One wild reading makes a step back too, but beside an equally surprising step forward.
    beside = np.fmax(engines.before(surprise), engines.after(surprise))
    # The most worn engines lie far beyond the rest too, but they got there step by step.
    reached = (engines.place > 2) | (engines.before(worn) < high + (high - low) / 2)
    lasting = ~(beside > -surprise / 2) & reached
    new = np.maximum(low, np.minimum(worn[engines.first][engines.index], (low + high) / 2))
    lands = (worn < new + 0.35 * (high - low) + rate * gaps) & (worn > low - (high - low))
    plain = (-steps > _JUMP_SHARE * (high - low)) & (-surprise > _JUMP_DEVIATIONS * noise)
    # Noise may grow with the value, and the steps forward show how far.
    forward = surprise[(surprise > 0) & (engines.before(worn) > (low + high) / 2)]
    plain &= lasting & lands & ~(-surprise < 0.8 * _JUMP_DEVIATIONS * MAD_TO_SD * quantile(forward))
    # At the second reading, it may be the first that is wild.
    if (later := plain & (engines.place > 1)).sum() < max(2, len(engines.first) / 20):
        # With so few jumps, each must land close to a new engine's value, and must still show
        # between the readings one further out on each side.
        later &= worn < new + 0.2 * (high - low) + rate * gaps
        further = engines.before(engines.before(worn)) - filled(engines.after(worn), worn)
        return np.asarray(later & (further > _JUMP_SHARE * (high - low) - 3 * rate * gaps))

    lines = _Lines.through(engines, plain, usage, worn, from_first)
    level = worn - rate * usage
    earlier, further = engines.before(level), engines.after(level)
    shift = (
        level + filled(further, level) - earlier - filled(engines.before(earlier), earlier)
    ) / 2
    faint = (-surprise > _FAINT_STEP * noise) & (-shift > _FAINT_SHIFT * noise)
    faint &= ~(np.fmin(engines.before(surprise), engines.after(surprise)) < surprise)
    faint |= -surprise > _JUMP_DEVIATIONS * noise
    lands &= worn < lines.fresh + rate * gaps + 3 * np.hypot(noise, lines.fresh_sd)
    return np.asarray(plain | (faint & lasting & lands & (steps < rate * gaps / 4)))


def place_services(
    engines: Runs, after: Mask, usage: Floats, value: Floats, *, from_first: bool
) -> Floats:
    """For each row `after` a service, the share of the step before it that followed the service.

    It is estimated from the wear since the service, and shrunk towards the fleet's median share.
    """
    lines = _Lines.through(engines, after, usage, value, from_first)
    step = np.where(after, lines.rate * engines.steps(usage), np.nan)
    step[step == 0] = np.nan
    share = (lines.level - lines.fresh) / step
    if np.isnan(share).all():
        return np.ones(len(value))
    sampling_variance = (lines.level_sd**2 + lines.fresh_sd**2) / step**2
    usual = np.clip(quantile(share), 0, 1)
    scatter = (MAD_TO_SD * quantile(abs(share - quantile(share)))) ** 2 - quantile(
        sampling_variance
    )
    scatter = min(max(scatter, 0), 1 / 6) if after.sum() > 4 else 1 / 6
    weight = filled(ratio(where_known(scatter, sampling_variance), scatter + sampling_variance), 1)
    return filled(np.clip(usual + weight * (share - usual), 0, 1), usual)


def _direction(engines: Runs, value: Floats) -> float:
    """1 if wear raises the value, else -1. Most steps are wear, however far services go back."""
    signs = np.sign(engines.steps(value))
    if abs(net := np.nansum(signs)) > np.sqrt(np.nansum(abs(signs))):
        return float(np.sign(net))
    since_first = (value - value[engines.first][engines.index])[~engines.begins]
    return float(np.sign(np.median(since_first))) or 1.0


def _pooled_rate(engines: Runs, steps: Floats, gaps: Floats, used: Mask) -> Floats:
    """Each engine's rate over the `used` steps, and one more step at the fleet's."""
    steps, gaps = np.where(used, steps, 0), np.where(used, gaps, 0)
    weight = 1 / max(used.sum(), 1)
    pooled = ratio(
        engines.sum(steps) + weight * steps.sum(), engines.sum(gaps) + weight * gaps.sum()
    )
    return filled(pooled, 0)


@dataclass(frozen=True)
class _Lines:
    """A line through each path: its `rate`, and its `level` at the path's first reading. `fresh` is
    the value of a new engine."""

    rate: Floats
    level: Floats
    level_sd: Floats
    fresh: float
    fresh_sd: float

    @classmethod
    def through(
        cls, engines: Runs, after: Mask, usage: Floats, value: Floats, from_first: bool
    ) -> "_Lines":
        paths = Runs(engines.begins | after)
        middle, mean = paths.mean(usage), paths.mean(value)
        x, y = usage - middle, value - mean
        rate = _pooled_rate(engines, x * y, x * x, np.ones(len(x), bool))
        count = paths.count(value)
        noise = MAD_TO_SD * quantile(abs(y - rate * x) * np.sqrt(ratio(count, count - 1)))
        noise = 0.0 if np.isnan(noise) else noise
        prior = filled(ratio(where_known(noise, rate), _RATE_SCATTER * abs(rate)), 0) ** 2
        spread = paths.sum(x * x) + prior
        rate = filled(ratio(paths.sum(x * y) + prior * rate, spread), rate)
        reach = middle - usage[paths.first][paths.index]
        level = mean - rate * reach
        level_sd = noise * np.sqrt(1 / count + filled(ratio(reach**2, spread), 0))

        starts = (level - rate * usage * (not from_first))[engines.first]
        fresh, step = quantile(starts), (rate * engines.steps(usage))[after]
        fresh_sd = MAD_TO_SD * quantile(abs(starts - fresh))
        fresh_sd = np.sqrt(max(fresh_sd**2 - quantile(level_sd[engines.first]) ** 2, 0))
        if not -0.3 < quantile(ratio((level[after] - fresh) * np.sign(step), abs(step))) < 1.3:
            # The engines were not new at the start, so services are taken as halfway on average.
            fresh, fresh_sd = quantile(level[after] - step / 2), noise
        return cls(rate, level, level_sd, fresh, float(fresh_sd))
