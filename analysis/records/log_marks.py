"""The services that were marked on the devices, as rows among the measurements."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from revmeter.formats.fleet.measurements import Measurements
from revmeter.formats.fleet.runs import Runs
from revmeter.formats.fleet.wording import counted
from revmeter.formats.readings import Usage

from ..core.arrays import Floats, Indices, floats
from .jumps import find_jumps

_MOST_UNMARKED_SHARE = 0.2


def with_marked_services(rows: Measurements, usages: Sequence[Usage | None]) -> Measurements:
    """`usages` has an entry for each of the rows' names. A table's own services come first."""
    given = rows.since or any(each is not None for each in (rows.serviced, rows.cycle, rows.age))
    marks = {
        unit: usage
        for unit in np.unique(rows.unit).tolist()
        if (usage := usages[unit]) and len(usage.serviced_at_revolutions)
    }
    if given or not marks or "revolutions" not in rows.usages:
        return rows
    rows = rows.take(np.lexsort((rows.usages["revolutions"], rows.unit)))
    revolutions = rows.usages["revolutions"]
    owns = [np.arange(*np.searchsorted(rows.unit, [unit, unit + 1])) for unit in marks]
    at = [usage.serviced_at_revolutions for usage in marks.values()]
    if (unmarked := _unmarked_share(rows, owns, at)) > _MOST_UNMARKED_SHARE:
        return rows.noting(
            f"The devices' service marks are not used: {unmarked:.0%} of the times that "
            f"{rows.value_name} jumps back have none."
        )

    def extended(column: Floats, *, from_zero: bool = True) -> Floats:
        added = (
            _along(marked, revolutions[own], column[own], from_zero=from_zero)
            for own, marked in zip(owns, at, strict=True)
        )
        return np.concatenate([column, *added])

    count = len(rows.unit)
    like = [np.full(len(marked), own[0]) for own, marked in zip(owns, at, strict=True)]
    every = rows.take(np.concatenate([np.arange(count), *like]))
    serviced = np.arange(len(every.unit)) >= count
    assert rows.day is not None
    by_band = rows.band_revolutions
    return replace(
        every,
        value=np.where(serviced, np.nan, every.value),
        serviced=serviced,
        day=extended(rows.day, from_zero=False),
        usages={name: extended(column) for name, column in rows.usages.items()},
        others={name: extended(column) for name, column in rows.others.items()},
        band_revolutions=None if by_band is None else np.array([*map(extended, by_band.T)]).T,
    ).noting(f"Services are those marked on the devices: {counted(int(serviced.sum()), 'mark')}.")


def _along(marked: Floats, revolutions: Floats, column: Floats, *, from_zero: bool) -> Floats:
    """A column at each mark, in step with the revolutions; beyond the rows, at their mean pace."""
    span = revolutions[-1] - revolutions[0]
    alone = from_zero * column[0] / max(revolutions[0], 1)
    pace = (column[-1] - column[0]) / span if span else alone
    beyond = marked - marked.clip(revolutions[0], revolutions[-1])
    return floats((np.interp(marked, revolutions, column) + pace * beyond).clip(min=0))


def _unmarked_share(rows: Measurements, owns: Sequence[Indices], at: Sequence[Floats]) -> float:
    """Of the steps at which the wear jumps back, the share with no mark in them."""
    revolutions = rows.usages["revolutions"]
    before, up_to = np.zeros((2, len(revolutions)))
    for own, marked in zip(owns, at, strict=True):
        before[own] = np.searchsorted(marked, revolutions[own])
        up_to[own] = np.searchsorted(marked, revolutions[own], "right")
    measured = ~np.isnan(rows.value)
    engines = Runs.of(rows.unit[measured])
    jumps = find_jumps(engines, revolutions[measured], rows.value[measured], from_first=False)
    unmarked = jumps & (up_to[measured] == engines.before(before[measured]))
    return float(unmarked.sum() / max(jumps.sum(), 1))
