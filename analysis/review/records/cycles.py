"""A job's services on each vehicle, and the usage within each cycle between them."""

from collections.abc import Iterable, Mapping, Sequence

import numpy as np

from revmeter.formats.fleet.vocabulary.usages import DAYS

from ...comparison.strategies.clauses import needs_counter
from ...core.arrays import Floats, Indices, Mask, floats
from .fleet import Vehicle
from .sources import USAGES, rows_by_vehicle

Services = Mapping[Vehicle, Floats]
# A usage is compared on all cycles if no more than a fifth of them must be left out for it.
LEAST_COVER = 0.8
# Two records are of one service if they lie within this share of a usual cycle.
_SAME_SERVICE = 0.2


def usual_cycle_days(services: Iterable[Floats]) -> float:
    gaps = np.concatenate([[], *(np.diff(np.unique(each)) for each in services)])
    return float(np.median(gaps)) if len(gaps) else np.nan


def slack_days(services: Floats, usual_days: float) -> float:
    """How far apart two records of one service may be dated."""
    own = usual_cycle_days([services]) if len(services) > 2 else usual_days
    return _SAME_SERVICE * float(np.nan_to_num(np.fmin(own, usual_days)))


def snapped(days: Floats, services: Floats, slack: float) -> Floats:
    """Each of `days` as the service that it is near, if any."""
    if not len(services):
        return days
    with np.errstate(invalid="ignore"):
        nearest = services[abs(np.nan_to_num(days)[:, None] - services).argmin(axis=1)]
        return np.where(abs(nearest - days) <= slack, nearest, days)


def merged(services: Floats, more: Floats, slack: float) -> Floats:
    """The services, with those of `more` that are not within `slack` of another."""
    found = list(services)
    for day in np.unique(more[np.isfinite(more)]).tolist():
        if not found or min(abs(day - each) for each in found) > slack:
            found.append(day)
    return np.unique(floats(found))


def usages_between(
    vehicles: Sequence[Vehicle], owner: Indices, began: Floats, ended: Floats
) -> dict[str, Floats]:
    """Each usage from `began` to `ended`, with NaN where it is not known. `owner` indexes
    `vehicles`."""
    known = {name for own in vehicles if own.history for name in own.history.totals} - {DAYS}
    names = [*(n for n in USAGES if n in known), *sorted(known - {*USAGES})]
    found = {name: np.full(len(owner), np.nan) for name in names}
    for own, rows in zip(vehicles, rows_by_vehicle(owner, ended, len(vehicles)), strict=True):
        rows = rows[~np.isnan(began[rows])]
        for name in names if own.history and len(rows) else ():
            assert own.history
            found[name][rows] = own.history.between(name, began[rows], ended[rows])
    found[DAYS] = np.where(np.isfinite(began), ended - began, np.nan)
    return {name: usage for name, usage in found.items() if (usage > 0).any()}


def usage_sets(usages: Mapping[str, Floats]) -> list[tuple[list[str], Mask]]:
    """Sets of usages to compare, each with the rows that have them all. The first is what nearly
    all rows have. A second adds a usage that only some have, the counter's if possible."""
    known = {name: ~np.isnan(usage) for name, usage in usages.items()}

    def within(rows: Mask) -> tuple[list[str], Mask]:
        names, kept = [], rows
        for name in sorted(known, key=lambda each: -np.count_nonzero(known[each] & rows)):
            if (kept & known[name]).sum() >= LEAST_COVER * rows.sum():
                names.append(name)
                kept = kept & known[name]
        return [name for name in known if name in names], kept

    metered = [rows for name, rows in known.items() if name != DAYS]
    if not metered:
        return []
    sets = [within(max(metered, key=np.count_nonzero))]
    if partial := [name for name in known if name not in sets[0][0]]:
        best = max(partial, key=lambda name: (needs_counter({name: 1}), known[name].sum()))
        sets.append(within(known[best] & known[sets[0][0][0]]))
    return [(names, rows) for names, rows in sets if rows.any()]
