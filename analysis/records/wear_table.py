"""Reading a user's table of wear measurements."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from revmeter.formats.errors import InputError
from revmeter.formats.fleet.given import Given
from revmeter.formats.fleet.layout import Column, Flag, Layout
from revmeter.formats.fleet.opening import Files
from revmeter.formats.fleet.reading import read_fleet_table
from revmeter.formats.fleet.records.samples import Samples
from revmeter.formats.fleet.records.traits import read_traits
from revmeter.formats.fleet.table import FleetTable
from revmeter.formats.fleet.vocabulary.roles import SECONDARY
from revmeter.formats.fleet.vocabulary.usages import DAYS, usage_name
from revmeter.formats.table.cells import listing

from .fleet_readings import FleetReadings
from .paths import readings_of, too_few_bases
from .readings import WearReadings


def read_wear(
    path: Files,
    *,
    unit: str | None = None,
    usage: str | None = None,
    value: str | None = None,
    service: str | None = None,
    where: Mapping[str, str] | None = None,
    from_first: bool = False,
    sheet: str | None = None,
    layout: Layout | None = None,
) -> WearReadings:
    """Read wear readings from one file, or from one for each vehicle.

    `unit`, `usage`, `value` and `service` name columns where the header does not make them plain;
    a `service` of "none" says that there were none. `where` keeps the rows that have given values
    in given columns. `from_first` counts usage from each engine's first reading, not from 0.
    Rows that cannot be right are left out, and listed in `set_aside`. `layout` overrules any guess.
    """
    flags = [Flag("--usage", usage, "usage"), *_flags(unit, value, service)]
    table = read_fleet_table(path, Given(layout, flags, where), expected="samples", sheet=sheet)
    return wear_of(table, from_first=from_first)


def read_fleet(
    path: Files,
    *,
    unit: str | None = None,
    bases: Sequence[str] = (),
    value: str | None = None,
    date: str | None = None,
    service: str | None = None,
    where: Mapping[str, str] | None = None,
    from_first: bool = False,
    log: str | Path | None = None,
    sheet: str | None = None,
    group: str | None = None,
    layout: Layout | None = None,
) -> FleetReadings:
    """Like `read_wear`, for several `bases`; by default, every column that measures usage.

    With `log`, the device's totals are joined to the table by vehicle and date. `group` names a
    column that describes the vehicles, to be among the `traits` whatever it holds.
    """
    flags = [
        *(Flag("--basis", name, "usage") for name in bases),
        Flag("--date", date, "date"),
        Flag("--group", group, "group"),
        *_flags(unit, value, service),
    ]
    table = read_fleet_table(path, Given(layout, flags, where), expected="samples", sheet=sheet)
    fleet = fleet_of(table, from_first=from_first, log=log)
    if len(fleet.on) < 2:
        raise too_few_bases(table.origin, list(fleet.on))
    return fleet


def wear_of(table: FleetTable, *, from_first: bool) -> WearReadings:
    """The readings against the one usage that the user chose, or that serves best."""

    def rank(column: Column) -> tuple[bool, ...]:
        by_hand = column.named and not column.saved
        return not column.chosen, _is_secondary(column), not by_hand, not table.is_plain(column)

    best = min(map(rank, table.usages), default=None)
    names = [] if _by_dates(table) else [c.name for c in table.usages if rank(c) == best]
    if not names and not table.having("date"):
        raise InputError(f"{table.origin}: {table.no_column('usage', 'km', '--usage')}")
    samples = Samples(table, names, dated=not names)
    found, notes = samples.usages.distinct(names)
    if len(found) > 1:
        since = [name for name in found if table.columns[name].counts == "since"]
        if len(since) != 1:
            raise InputError(
                f"{table.origin}: {listing(since or found)} could each be the usage; name one with "
                "--usage, or weigh them with `revmeter compare`"
            )
        rest = listing([name for name in found if name not in since])
        notes.append(f"The usage is {since[0]!r}, not {rest}; --usage chooses.")
        found = since
    table.ledger.notes += notes
    fleet = readings_of(samples, found, from_first=from_first or not found)
    ((label, readings),) = fleet.on.items()
    traits = _traits(table, fleet).items()
    labels = {name: dict(zip(fleet.vehicles, each, strict=True)) for name, each in traits}
    readings = replace(readings, traits=labels)
    if not found:
        return replace(readings, usage_name=DAYS)
    return replace(readings, usage_name=usage_name(label, table.stated_unit(found[0])))


def fleet_of(
    table: FleetTable, *, from_first: bool, log: str | Path | None = None
) -> FleetReadings:
    """The readings against the usages that the user chose, or else against all."""
    if log and not table.having("date"):
        raise InputError(f"{table.origin}: {table.no_column('date', 'date', '--date')}")
    chosen = [name for name, c in table.columns.items() if c.is_usage and c.chosen]
    usual = [column for column in table.usages if not _is_secondary(column)]
    if log and not _by_dates(table):
        usual = [column for column in usual if column.role == "km"][:1]
    names = chosen or [column.name for column in usual]
    in_days = any(table.columns[name].unit == DAYS for name in names)
    with_days = bool(table.having("date")) and (_by_dates(table) or not chosen) and not in_days
    samples = Samples(table, names, dated=with_days or bool(log))
    if not chosen:
        readable = [] if log else samples.usages.rows.usages
        names += [c.name for c in table.usages if _is_secondary(c) and c.name in readable]
        names, notes = samples.usages.distinct(names)
        table.ledger.notes += notes
    fleet = readings_of(samples, names, from_first=from_first, with_days=with_days, log=log)
    return replace(fleet, traits=_traits(table, fleet))


def _traits(table: FleetTable, fleet: FleetReadings) -> dict[str, tuple[str, ...]]:
    known, vehicle = table.vehicles()
    place = {name: i for i, name in enumerate(fleet.vehicles)}
    owner = np.array([place.get(name, -1) for name in known])[vehicle]
    rows = np.flatnonzero(owner >= 0)
    return read_traits(table, rows, owner[rows])


def _flags(unit: str | None, value: str | None, service: str | None) -> list[Flag]:
    return [
        Flag("--unit", unit, "vehicle"),
        Flag("--value", value, "value"),
        Flag("--service", service, "service"),
    ]


def _by_dates(table: FleetTable) -> bool:
    """Whether the user chose the dates as a usage."""
    return any(table.columns[name].chosen for name in table.having("date"))


def _is_secondary(column: Column) -> bool:
    return column.role in SECONDARY
