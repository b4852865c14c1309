"""Putting each engine's rows in the order of events."""

import numpy as np

from ..arrays import Floats, Mask, floats
from ..measurements import Measurements
from ..runs import Runs, at, changes, quantile


def starts_again(name: str, rows: Measurements) -> bool:
    """Whether a usage is said to be no running total."""
    return rows.columns[name].counts in ("since", "amount")


def in_order(rows: Measurements) -> Measurements:
    """By engine, and then by date. An engine that lacks a date keeps the order of the file, turned
    round if that runs newest first; if the file is shuffled, its usages decide."""
    rows = rows.take(np.argsort(rows.unit, kind="stable"))
    engines = Runs.of(rows.unit)
    totals = [usage for name, usage in rows.usages.items() if not starts_again(name, rows)]
    cycles = [] if rows.cycle is None else [floats(rows.cycle)]
    clocks = [*([] if rows.day is None else [rows.day]), *cycles, *totals]
    way = next(filter(None, (way_of(engines, each) for each in clocks or rows.usages.values())), 0)
    keys: list[Floats] = [engines.place * (way or 1.0)]
    if not totals:
        keys += [*list(rows.usages.values())[:1], *cycles] if cycles else []
    elif _events_apart(rows, engines, totals[0]) or not (way or _marks_cluster(rows, engines)):
        keys += [_agreed_rank(rows, totals), *cycles]
    else:
        pieces = _in_pieces(rows, engines, totals[0], way or 1)
        keys += [np.where(pieces, totals[0], 0), *(np.where(pieces, each, 0) for each in cycles)]
    if rows.day is not None:
        keys.append(np.where(engines.sum(np.isnan(rows.day)) > 0, 0, rows.day))
    return rows.take(np.lexsort((*keys, rows.unit)))


def _in_pieces(rows: Measurements, engines: Runs, total: Floats, way: int) -> Mask:
    """The rows of engines whose total runs on within each file, and repeats in none: the order in
    which files are given says nothing."""
    if rows.file is None:
        return np.zeros(len(total), bool)
    pieces = Runs(engines.begins | changes(rows.file))
    rising = np.lexsort((total, rows.unit))
    repeats = (engines.steps(total[rising]) == 0) & changes(rows.file[rising])
    repeats &= ~np.isnan(engines.steps(rows.value[rising]))
    flaws = engines.sum(way * pieces.steps(total) < 0) + engines.sum(repeats | np.isnan(total))
    return np.asarray((engines.sum(pieces.begins) > 1) & (flaws == 0))


def way_of(engines: Runs, clock: Floats) -> int:
    """1 if a clock runs forwards down the file, -1 if backwards, 0 if the rows are shuffled."""
    signs = np.sign(engines.steps(clock))
    count, net = np.nansum(abs(signs)), np.nansum(signs)
    return int(np.sign(net)) if abs(net) > min(3.5 * np.sqrt(count / 3), count / 2) else 0


def _marks_cluster(rows: Measurements, engines: Runs) -> bool:
    """Many services at about the same usage are those of a usage that starts again."""
    if any(rows.columns[name].counts for name in rows.usages):
        return False
    usage = rows.lead
    if rows.serviced is None or rows.serviced.sum() < 3 * len(engines.first):
        return False
    marked, middles = usage[rows.serviced], engines.median(usage)
    if quantile(middles, 1) > 2 * quantile(middles, 0):
        return False
    return quantile(marked, 0.75) - quantile(marked, 0.25) < 0.6 * quantile(marked)


def _events_apart(rows: Measurements, engines: Runs, total: Floats) -> bool:
    """Whether services have rows of their own, listed apart from the readings."""
    if rows.serviced is None or not (events := rows.serviced & np.isnan(rows.value)).any():
        return False
    earlier, later = engines.nearest(~np.isnan(rows.value))
    low, high = at(total, earlier), at(total, later)
    outside = np.isnan(low + high) & (total < engines.max(np.where(events, np.nan, total)))
    outside &= total > -engines.max(np.where(events, np.nan, -total))
    return bool(outside[events].mean() > 0.5)


def _agreed_rank(rows: Measurements, totals: list[Floats]) -> Floats:
    """Each row's place by most of the usages, so that a slip in one does not move it."""
    ranks = np.empty((len(totals), len(rows.unit)))
    for rank, total in zip(ranks, totals, strict=True):
        rank[np.lexsort((total, rows.unit))] = np.arange(len(total))
    return floats(np.median(ranks, axis=0)) if np.isfinite(totals).all() else ranks[0]
