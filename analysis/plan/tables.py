"""Reading what the vehicles have done from the device log or a table, and the jobs last done."""

import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from revmeter.formats.errors import InputError
from revmeter.formats.fleet.arrays import days_since_1970
from revmeter.formats.fleet.given import Given
from revmeter.formats.fleet.layout import Layout, column_flag
from revmeter.formats.fleet.ledger import SetAside
from revmeter.formats.fleet.opening import Files, files_name
from revmeter.formats.fleet.reading import read_fleet_table
from revmeter.formats.fleet.records.orders import read_jobs
from revmeter.formats.fleet.records.totals import Total, dated_rows, merged, read_total
from revmeter.formats.fleet.screen.noted import Readings
from revmeter.formats.fleet.table import FleetTable
from revmeter.formats.fleet.vehicles import near_matches, vehicle_key
from revmeter.formats.fleet.vocabulary.claims import claim_of
from revmeter.formats.fleet.vocabulary.roles import most_per_day
from revmeter.formats.readings import ReadingsLog
from revmeter.formats.table.cells import listing, words

from ..core.arrays import Floats
from .history import History, Service, on_basis
from .totals import needed, sources_of

# What the name of a vehicle's file says beside the vehicle.
_FILE_WORDS = r"\b(odometer|fuel|gas|usage|services?|repairs?|records?|export|log)\b"
_DAY_MS = 86_400_000


@dataclass(frozen=True)
class Records:
    """Each vehicle's history by name, the jobs that were done, and the cells that were not used."""

    histories: Mapping[str, History]
    services: Sequence[Service] = ()
    notes: tuple[str, ...] = ()
    set_aside: tuple[SetAside, ...] = ()


@dataclass
class _Found:
    """`carried` is, for a vehicle and a total, what its earlier meters had counted at each date.
    The `summed` totals were added up from amounts, so no meter shows them."""

    wanted: Collection[str]
    bare_distance: str
    histories: dict[str, History] = field(default_factory=dict)
    carried: dict[tuple[str, str], Floats] = field(default_factory=dict)
    summed: set[str] = field(default_factory=set)
    notes: list[str] = field(default_factory=list)
    set_aside: list[SetAside] = field(default_factory=list)

    def take_findings(self, table: FleetTable) -> None:
        """A plan reads several files, so each finding names its own."""
        said = [*table.ledger.notes, *table.ledger.doubts]
        self.notes += [
            *dict.fromkeys(f"{table.origin}: {note}" for note in said),
            *table.table.notes,
        ]
        cells = table.ledger.set_aside()
        self.set_aside += [replace(cell, file=cell.file or table.origin) for cell in cells]


def read_records(
    *,
    log: str | Path | None = None,
    usage: Files | None = None,
    services: Files | None = None,
    sheet: str | None = None,
    services_sheet: str | None = None,
    columns: Collection[str] = (),
    where: Mapping[str, str] | None = None,
    layout: Layout | None = None,
) -> Records:
    """Take the totals from a readings `log`, or from a `usage` table of vehicle, date and totals.
    `services` is a table of vehicle, job and date, with the totals then where they were noted.

    Either table may be a list or a folder of files, one for each vehicle. `columns` are what the
    jobs go by (`Workshop.columns`); without them, only totals on the usual bases are read.
    `where` and `layout` apply to whichever table has their columns.
    """
    in_miles = "miles" in columns and "km" not in columns
    found = _Found(columns, "miles" if in_miles else "km")
    given = Given(layout, where=where, shared=True)
    if log is not None and usage is None:
        _read_log(log, found)
    elif usage is not None and log is None:
        _read_usage(read_fleet_table(usage, given, expected="usage", sheet=sheet), found)
    else:
        raise InputError("give the vehicles' usage either as a log (--log) or a table (--usage)")
    if not found.histories:
        raise InputError(f"{log or files_name(usage or '')}: holds no readings")
    done: list[Service] = []
    if services is not None:
        orders = read_fleet_table(services, given, expected="services", sheet=services_sheet)
        done = _read_services(orders, found)
    given.require_all_found(files_name(usage or services or log or ""))
    found.notes += near_matches([*found.histories, *(service.vehicle for service in done)])
    return Records(found.histories, done, tuple(found.notes), tuple(found.set_aside))


def _read_log(path: str | Path, found: _Found) -> None:
    with ReadingsLog(path, create=False) as log:
        usages = log.usage()
    for vehicle, usage in usages.items():
        found.notes += [f"{vehicle}: {note}" for note in usage.notes]
        totals = {
            "km": usage.distance_km,
            "hours": usage.engine_hours,
            "revolutions": usage.revolutions,
            "weighted": usage.weighted_revolutions,
        }
        found.histories[vehicle] = History(usage.taken_at, totals)
    if any(usage.simulated for usage in usages.values()):
        found.notes.append("The log holds simulated readings.")


def _read_usage(table: FleetTable, found: _Found) -> None:
    vehicles, _, _ = dated_rows(table)
    if not (sources := sources_of(table, found.wanted, found.bare_distance)):
        raise InputError(
            f"{table.origin}: needs a column of km, miles, hours, revolutions, weighted "
            "revolutions or display, as a running total or as each row's amount; name it with "
            f"{column_flag('NAME', 'km')} (the columns are {listing(table.table.names)})"
        )
    used = {name: sources[name] for name in needed(sources, found.wanted)}
    read = {own: read_total(table, own) for own in dict.fromkeys(s.columns for s in used.values())}
    totals = {name: _scaled(read[source.columns], source.factor) for name, source in used.items()}
    _keep_histories(table, vehicles, totals, found)
    if len(distances := {"km", "miles"} & set(sources)) == 1:
        found.bare_distance = distances.pop()
    if not table.having("vehicle") and len(vehicles) == 1:
        table.ledger.notes.append("names no vehicle, so all its rows are taken as one's.")
    found.take_findings(table)


def _scaled(total: Total, factor: float) -> Total:
    return replace(total, total=total.total * factor, carried=total.carried * factor)


def _keep_histories(
    table: FleetTable, vehicles: Sequence[str], totals: Mapping[str, Total], found: _Found
) -> None:
    """Meters are read at the rows' dates, and amounts are complete at the rows' ends. A history
    has the moments of both."""
    _, vehicle, day = dated_rows(table)
    found.summed = {name for name, total in totals.items() if total.summed}
    metered = len(found.summed) < len(totals) or not totals
    parts = [(vehicle, day)] if metered else []
    parts += [(totals[name].vehicle, totals[name].day) for name in sorted(found.summed)[:1]]
    vehicle, day = (np.concatenate(each) for each in zip(*parts, strict=True))

    def placed(total: Total, values: Floats, otherwise: float) -> Floats:
        rest = np.full(len(day) - len(values), otherwise)
        return np.append(rest, values) if total.summed else np.append(values, rest)

    values = {name: placed(total, total.total, np.nan) for name, total in totals.items()}
    carried = {name: placed(total, total.carried, 0) for name, total in totals.items()}
    # Readings that share a date go by their totals.
    order = np.lexsort((np.nansum([np.zeros(len(day)), *values.values()], axis=0), day, vehicle))
    instants = np.rint(day * _DAY_MS).astype("datetime64[ms]")
    for name, own in zip(
        vehicles, np.split(order, np.bincount(vehicle).cumsum()[:-1]), strict=True
    ):
        found.histories[name] = History(instants[own], {n: v[own] for n, v in values.items()})
        found.carried |= {(name, n): each[own] for n, each in carried.items()}


def _read_services(table: FleetTable, found: _Found) -> list[Service]:
    if not len(table):
        found.take_findings(table)
        return []
    jobs, (names, vehicle, day) = read_jobs(table), dated_rows(table)
    owners = _owners(names, found.histories, by_file=not table.having("vehicle"))
    sources = sources_of(table, found.wanted, found.bare_distance)
    noted: list[dict[str, float]] = [{} for _ in jobs]
    lengths = {"km", "miles"} if found.summed & {"km", "miles"} else set()
    for name in needed(sources, found.wanted):
        source, reasons = sources[name], {}
        if name in found.summed | lengths or source.columns[0].counts != "total":
            continue
        values = merged(table, source.columns) * source.factor
        readings = [_readings(found, owner, name) for owner in owners]
        for row in np.flatnonzero(~np.isnan(values)):
            total, reason = float(values[row]), "is negative" if values[row] < 0 else ""
            if not reason and not table.kept[row] and (own := readings[vehicle[row]]):
                total, reason = own.check(np.floor(day[row]), total)
            if reason:
                reasons[row] = f"{reason}; the job counts from its date"
            else:
                noted[row][name] = total
        rows = np.array(list(reasons), np.intp)
        table.set_aside(rows, source.columns[0].name, list(reasons.values()))
    found.take_findings(table)
    days = np.floor(day).astype("datetime64[D]").tolist()
    return [
        Service(owners[own], jobs[row], days[row], noted[row]) for row, own in enumerate(vehicle)
    ]


def _owners(names: Sequence[str], vehicles: Collection[str], *, by_file: bool) -> list[str]:
    """The vehicle that each name in a table of services stands for."""
    if by_file and len(names) == len(vehicles) == 1:
        return list(vehicles)

    def bare(name: str) -> str:
        return vehicle_key(re.sub(_FILE_WORDS, "", words(name)))

    known = {bare(name): name for name in vehicles} if by_file else {}
    known = known if len(known) == len(vehicles) else {}
    by_key = {vehicle_key(name): name for name in vehicles}
    return [by_key.get(vehicle_key(name)) or known.get(bare(name), name) for name in names]


def _readings(found: _Found, vehicle: str, name: str) -> Readings | None:
    history = found.histories.get(vehicle)
    total = None if history is None else on_basis(history.totals, name)
    if history is None or total is None or not (known := ~np.isnan(total)).any():
        return None
    zeros = np.zeros(len(total))
    carried = on_basis({n: found.carried.get((vehicle, n), zeros) for n in history.totals}, name)
    day = days_since_1970(history.taken_at)
    most = most_per_day(claim.role, claim.unit) if (claim := claim_of(name)) else np.inf
    return Readings(day[known], total[known], (zeros if carried is None else carried)[known], most)
