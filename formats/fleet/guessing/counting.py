"""Telling how a usage counts, and whether the rest of its table bears it out.

All of it takes rows that are `in_order`.
"""

from collections.abc import Sequence

import numpy as np

from ..arrays import Floats, floats
from ..measurements import Measurements
from ..runs import Runs, quantile, ratio
from ..vocabulary.roles import SECONDARY
from .order import starts_again

BEYOND_CHANCE = 3.3  # deviations, which chance reaches once in a thousand
# Between one step and the next, a vehicle's km for each hour seldom change by more than this.
_STEADY_LOG_RATIO = 0.5
_FEWEST_STEPS = 4


def counts_from_service(name: str, rows: Measurements) -> bool:
    """Whether a usage starts again at each service, in rows that are `in_order`."""
    known = rows.take(~np.isnan(rows.usages[name]))
    if len(known.unit) < 2:
        return starts_again(name, rows)
    usage, engines = known.usages[name], Runs.of(known.unit)
    steps = engines.steps(usage)
    falls, count = steps < 0, (~engines.begins).sum()
    # Where services are given, the usage either falls at them or it does not.
    beside = None
    if known.cycle is not None:
        beside = falls[engines.steps(floats(known.cycle)) ** 2 > 0]
    elif known.serviced is not None:
        beside = (falls | np.roll(falls, -1))[known.serviced & ~engines.begins & ~engines.ends]
    if beside is not None and len(beside) > 3 and not 0.25 < beside.mean() < 0.5:
        return bool(beside.mean() >= 0.5 and not grows(engines, usage))
    if starts_again(name, rows):
        return True
    if falls.sum() >= max(count / 4, 3) and not grows(engines, usage):
        return True

    before = engines.before(usage)
    # One row out of line was mistyped, or added late.
    restarts = (usage < before / 2) & ~(usage > engines.before(before))
    restarts &= engines.after(usage) <= before
    if not restarts.any():
        return False
    wear = engines.steps(known.value)
    back = -np.sign(quantile(wear[steps > 0])) * wear
    renewed = back > (quantile(known.value, 0.95) - quantile(known.value, 0.05)) / 4
    # A meter that is replaced leaves the wear as it was, and few engines get two.
    both = (restarts & renewed).sum()
    often = restarts.sum() >= max(1.5 * len(engines.first), 3)
    return bool(often or 2 * both > max(restarts.sum(), renewed.sum() / 2))


def counts_from_row(name: str, rows: Measurements) -> bool:
    """Whether a usage that keeps starting again is the trip since the last row, as wear goes on."""
    engines = Runs.of(rows.unit)
    if rows.serviced is not None or rows.cycle is not None:
        return False
    if rows.columns[name].counts == "since":
        return False
    falls = engines.steps(rows.usages[name]) < 0
    if rows.columns[name].role in SECONDARY:
        # Fuel bought on a trip rises and falls with the trip; fuel found in the oil does not.
        own = np.sign(engines.steps(rows.usages[name]))
        trips = [engines.steps(usage) for other, usage in rows.usages.items() if other != name]
        alike = [np.nansum(own * np.sign(engines.steps(trip))) for trip in trips]
        if alike and max(alike) < 0.4 * np.nansum(abs(own)):
            return False
    wear = np.sign(engines.steps(rows.value))
    if falls.sum() < 3 or not (way := np.sign(np.nansum(wear))):
        return False
    return bool(min((wear[falls] == way).mean(), np.nanmean(wear) * way) > 0.7)


def grows(engines: Runs, usage: Floats) -> bool:
    """Whether the later half of each engine's rows lies above the earlier, but for a few slips."""
    earlier = engines.place <= (engines.last - engines.first)[engines.index] / 2
    sane = usage <= 3 * engines.median(usage)
    above = usage > engines.max(np.where(earlier & sane, usage, np.nan))
    return bool(above[~earlier].sum() > 0.6 * (~earlier).sum())


def counts_up(engines: Runs, usage: Floats) -> bool:
    """Whether a usage rises as a total does, but for some slips."""
    steps = engines.steps(np.where(usage >= 0, usage, np.nan))
    return bool(np.isnan(steps).all() or (steps > 0).sum() >= max(3 * (steps < 0).sum(), 1))


def wears_on_through(rows: Measurements, steps: Floats) -> bool:
    """Whether the wear goes on where a usage's `steps` fall, so that no service was there."""
    wear = np.sign(Runs.of(rows.unit).steps(rows.value))
    through = wear[steps < 0] * np.sign(np.nansum(wear[steps > 0]))
    count = np.nansum(abs(through))
    return bool(np.nansum(through) > max(BEYOND_CHANCE * np.sqrt(count), count / 2))


def gains(engines: Runs, usage: Floats, counts: str | None) -> Floats:
    """What was run from the row before to each row, as far as a usage that counts so tells."""
    steps = engines.steps(usage)
    if counts == "total":
        return steps
    return np.where(
        engines.begins, np.nan, np.where((steps > 0) & (counts == "since"), steps, usage)
    )


def agreement(one: Floats, other: Floats) -> float:
    """By how many deviations two columns of steps go the same way, or opposite ways."""
    signs = np.sign(one * other)
    return float(abs(np.nansum(signs)) / np.sqrt(max(np.nansum(abs(signs)), 1)))


def correlates(own: Floats, others: Sequence[Floats]) -> bool:
    """Whether the ranks of `own` follow those of any of the `others`, closely and beyond chance."""
    for other in others:
        known = np.isfinite(own + other)
        ranks = [_ranks(each[known]) for each in (own, other)]
        if known.sum() >= _FEWEST_STEPS and all(each.std() > 0 for each in ranks):
            closeness = np.corrcoef(ranks[0], ranks[1])[0, 1]
            if closeness > max(0.5, BEYOND_CHANCE / np.sqrt(known.sum() - 1)) or closeness > 0.99:
                return True
    return False


def keeps_pace(engines: Runs, own: Floats, others: Sequence[Floats]) -> bool:
    """Whether each vehicle's gains stay in proportion to those of any of the `others`."""
    for other in others:
        shifts = abs(engines.steps(np.log(np.maximum(ratio(own, other), 1e-9))))
        shifts[own <= 0] = np.inf
        known = shifts[~np.isnan(shifts)]
        if len(known) >= _FEWEST_STEPS and (known < _STEADY_LOG_RATIO).mean() > 0.7:
            return True
    return False


def equals(own: Floats, other: Floats) -> bool:
    """Whether two columns of gains are mostly the same to a tenth."""
    known = (own > 0) & np.isfinite(other)
    return bool(2 * (abs(other - own) < 0.1 * own)[known].sum() > known.sum())


def _ranks(values: Floats) -> Floats:
    _, codes, counts = np.unique(values, return_inverse=True, return_counts=True)
    return floats((counts.cumsum() - counts / 2)[codes])
