"""A table's rows in the order of events, to judge its columns by."""

from dataclasses import replace

import numpy as np

from ..arrays import Floats, floats
from ..measurements import Measurements
from ..runs import Runs, quantile
from ..screen.repeats import row_ids
from ..table import FleetTable
from .counting import agreement
from .order import in_order, starts_again, way_of

_MOST_TRIED = 8


def ordered_rows(fleet: FleetTable, rows: Measurements, trusted: list[str]) -> Measurements:
    """Each distinct row once, with every usage, in the order that the dates and the `trusted`
    usages give."""
    assert rows.source is not None
    clocks = [*([] if rows.day is None else [rows.day]), *(rows.usages[n] for n in trusted)]
    marks = [floats(each) for each in (rows.serviced, rows.cycle) if each is not None]
    # Lacking a date, a usage that starts again comes back to the same numbers.
    measured = [] if rows.day is not None else _spare_numbers(fleet, rows)[:1]
    ids = row_ids(len(rows.unit), [floats(rows.unit), *clocks, *marks, *measured])
    rows = rows.take(np.sort(np.unique(ids, return_index=True)[1]))
    rows = rows.take(np.argsort(rows.unit, kind="stable"))
    if rows.day is not None and is_report_date(rows):
        rows = replace(rows, day=None)
    totals = [name for name in trusted if not starts_again(name, rows)]
    if totals[1:]:
        lead = _lead(fleet, rows, totals[:_MOST_TRIED])
        trusted = [name for name in trusted if name == lead or name not in totals]
    leading = replace(rows, usages={n: rows.usages[n] for n in trusted}, others=rows.usages)
    leading = in_order(leading)
    return replace(leading, usages=leading.others, others={})


def is_report_date(rows: Measurements) -> bool:
    """Whether the dates are those of a report, and not of its samples."""
    assert rows.day is not None
    order = np.lexsort((rows.day, rows.unit))
    return quantile(Runs.of(rows.unit[order]).steps(rows.day[order]), 0.75) == 0


def _lead(fleet: FleetTable, rows: Measurements, totals: list[str]) -> str:
    """The total that runs most surely with the dates or the file; in a shuffled file, the one
    that brings most order to the other columns."""
    order = np.arange(len(rows.unit)) if rows.day is None else np.lexsort((rows.day, rows.unit))
    engines, ones = Runs.of(rows.unit), np.ones(len(order))
    running = [name for name in totals if way_of(engines, rows.usages[name][order])]
    if running:
        return max(running, key=lambda n: agreement(engines.steps(rows.usages[n][order]), ones))
    columns = [*(rows.usages[name] for name in totals), *_spare_numbers(fleet, rows)]

    def order_brought(name: str) -> float:
        rising = np.lexsort((rows.usages[name], rows.unit))
        others = (each for each in columns if each is not rows.usages[name])
        return sum(agreement(engines.steps(each[rising]), ones) for each in others)

    return max(totals, key=order_brought)


def _spare_numbers(fleet: FleetTable, rows: Measurements) -> list[Floats]:
    """The columns that may have been measured."""
    names = [*fleet.having("value"), *fleet.free("number")][:_MOST_TRIED]
    found = (fleet.readable(name) for name in names)
    return [each[rows.source] for each in found if each is not None]
