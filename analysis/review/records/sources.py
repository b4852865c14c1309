"""What each table, and each readings log, tells of each vehicle's running totals."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Literal

import numpy as np

from revmeter.formats.fleet.layout import Column
from revmeter.formats.fleet.measurements import Measurements
from revmeter.formats.fleet.records.totals import Total, best_columns, read_total
from revmeter.formats.fleet.table import FleetTable
from revmeter.formats.fleet.vocabulary.roles import SECONDARY
from revmeter.formats.fleet.vocabulary.usages import DAYS
from revmeter.formats.profile import REVOLUTIONS_PER_KM
from revmeter.formats.readings import ReadingsLog

from ...core.arrays import Floats, Indices, floats

WEIGHTED = "weighted_revolutions"
# In the order in which a schedule is usually kept by them. Each is named for its unit.
USAGES = "km", "hours", "idle_hours", "fuel_l", "revolutions", WEIGHTED


@dataclass(frozen=True, kw_only=True, eq=False)
class Source:
    """One vehicle's totals at the moments `days`, in order; NaN where one was not read.

    They were read from a `meter`, `noted` by hand beside a sample or a work order, `summed` from
    trips, of which some may be missing, or added up from the oil's `ages`. `carried` is what its
    earlier meters had counted.
    """

    origin: str
    kind: Literal["meter", "noted", "summed", "ages"]
    days: Floats
    totals: Mapping[str, Floats]
    carried: Mapping[str, float]


def usage_of(column: Column) -> tuple[str, float]:
    """The usage's name in a review, and what turns the column's numbers into it."""
    if column.role == "display":
        return WEIGHTED, column.scale * REVOLUTIONS_PER_KM
    return (column.role, column.scale) if column.role in (*USAGES, DAYS) else (column.label, 1.0)


def moments(day: Floats) -> Floats:
    """Dates as moments. One without a time is taken as the end of its day."""
    return floats(day + (day % 1 == 0))


def rows_by_vehicle(vehicle: Indices, day: Floats, count: int) -> list[Indices]:
    """Each vehicle's rows, in the order of their dates."""
    order = np.lexsort((day, vehicle))
    return np.split(order, np.bincount(vehicle, minlength=count).cumsum()[:-1])


def table_sources(table: FleetTable) -> Iterator[tuple[str, Source]]:
    """A table's sources, each with its vehicle's name. One that is not of usage gives only its
    meters."""
    is_noted = table.kind not in ("usage", "displays")
    alike: dict[str, list[Column]] = {}
    for column in table.usages:
        if column.role != DAYS and (column.counts == "total" or not is_noted):
            alike.setdefault(usage_of(column)[0], []).append(column)
    read: dict[str, tuple[Total, float]] = {}
    for name, columns in alike.items():
        if best := best_columns(table, columns):
            read[name] = read_total(table, best), usage_of(best[0])[1]
    names = table.vehicles()[0]
    for summed in False, True:
        own = {name: each for name, each in read.items() if each[0].summed == summed}
        if not own:
            continue
        first = next(iter(own.values()))[0]
        days = first.day if summed else moments(first.day)
        is_daily = summed and np.median(np.diff(days[len(names) :], append=np.inf)) <= 1
        if is_noted:  # as read off the meter, like the laboratory's
            own = {u: (replace(t, total=t.total - t.carried), f) for u, (t, f) in own.items()}
        for name, rows in zip(names, rows_by_vehicle(first.vehicle, days, len(names)), strict=True):
            source = Source(
                origin=table.origin,
                kind="summed" if summed else "noted" if is_noted else "meter",
                days=days[rows],
                totals={usage: t.total[rows] * factor for usage, (t, factor) in own.items()},
                carried={u: float(t.carried[rows].max()) * f for u, (t, f) in own.items()},
            )
            yield name, _at_rest_between(source) if summed and is_daily else source


def _at_rest_between(source: Source) -> Source:
    """Hold the totals still over the days for which a daily table has no row."""
    rests = np.flatnonzero(np.diff(source.days) > 1)
    totals = {name: np.insert(t, rests + 1, t[rests]) for name, t in source.totals.items()}
    days = np.insert(source.days, rests + 1, source.days[rests + 1] - 1)
    return replace(source, days=days, totals=totals)


def sample_sources(origin: str, rows: Measurements) -> Iterator[tuple[str, Source]]:
    """The meters that were read when the samples were taken."""
    assert rows.day is not None
    totals: dict[str, Floats] = {}
    for name, column in rows.columns.items():
        usage, factor = usage_of(column)
        if column.counts != "since" and usage != DAYS and column.role not in SECONDARY:
            totals.setdefault(usage, rows.usages[name] * factor)
    days = moments(rows.day)
    for name, own in zip(
        rows.names, rows_by_vehicle(rows.unit, days, len(rows.names)), strict=True
    ):
        if totals and len(own):
            read = {usage: total[own] for usage, total in totals.items()}
            yield name, Source(origin=origin, kind="noted", days=days[own], totals=read, carried={})


def log_sources(
    path: Path, until: float
) -> tuple[list[tuple[str, Source]], dict[str, Floats], list[str]]:
    """The sources, the moments of the services that each vehicle's device marked, and notes."""
    with ReadingsLog(path, create=False) as log:
        usages = log.usage()
    sources, marks, notes = [], {}, []
    for name, usage in usages.items():
        days = floats((usage.taken_at - np.datetime64(0, "D")) / np.timedelta64(1, "D"))
        if not (known := days <= until).any():
            continue
        imported = usage.began_at is not None
        columns = {
            "km": usage.logged_km if imported else usage.distance_km,
            "hours": usage.engine_hours,
            "idle_hours": usage.idle_hours,
            "revolutions": usage.revolutions,
            WEIGHTED: usage.weighted_revolutions,
            "cold_starts": usage.cold_starts,
        }
        totals = {each: total[known] for each, total in columns.items() if total is not None}
        kind: Literal["summed", "meter"] = "summed" if imported else "meter"
        own = Source(origin=str(path), kind=kind, days=days[known], totals=totals, carried={})
        sources.append((name, own))
        if usage.odometer_km is not None:
            noted = {"km": usage.odometer_km[known]}
            own = Source(origin=str(path), kind="noted", days=days[known], totals=noted, carried={})
            sources.append((name, own))
        if (counted := ~np.isnan(usage.revolutions)).any():
            at = np.interp(usage.serviced_at_revolutions, usage.revolutions[counted], days[counted])
            marks[name] = floats(at[at <= until])
        notes += [f"{path}: {name}: {note}" for note in usage.notes]
    if any(usage.simulated for usage in usages.values()):
        notes.append(f"{path}: holds simulated readings.")
    return sources, marks, notes
