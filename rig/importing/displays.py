"""A table of what the display showed, typed in at each fuelling."""

from dataclasses import replace

import numpy as np

from revmeter.formats.errors import InputError
from revmeter.formats.fleet.given import Given
from revmeter.formats.fleet.layout import Flag
from revmeter.formats.fleet.ledger import set_aside_lines
from revmeter.formats.fleet.reading import read_fleet_table
from revmeter.formats.fleet.records.totals import best_columns, dated_rows, read_total
from revmeter.formats.fleet.table import FleetTable
from revmeter.formats.fleet.vocabulary.names import DISPLAY_READING
from revmeter.formats.fleet.vocabulary.roles import Role
from revmeter.formats.fleet.vocabulary.usages import first_of
from revmeter.formats.table import times
from revmeter.formats.table.cells import matching
from revmeter.formats.usage import TYPED_DEVICE, Reading
from revmeter.sim.model import Counter

from ..arrays import Floats
from ..field.logbook import model_frame
from .contents import Contents, Job
from .dating import ASK_ORDER

_OPTION_OF_ROLE: dict[Role, str] = {
    "vehicle": "vehicle_column",
    "date": "time_column",
    "km": "odometer_column",
}


def is_display_table(job: Job, *, named_only: bool) -> bool:
    """Whether the user names a column of this file as the display, or else its header does."""
    header = job.header()
    roles = Given(job.layout).roles(header)
    rest = [] if named_only else [name for name in header if name not in roles]
    by_name = matching(rest, [DISPLAY_READING]) or first_of(rest, "display")
    return "display" in roles.values() or bool(by_name)


def display_contents(job: Job) -> Contents:
    flags = [
        Flag(f"--{option.replace('_', '-')}", getattr(job.options, option), role)
        for role, option in _OPTION_OF_ROLE.items()
    ]
    given = Given(job.layout, flags, shared=True)
    table = read_fleet_table(job.path, given, expected="displays", day_first=job.options.day_first)
    _leave_out_unplaced(table, job)
    names, vehicle, day = dated_rows(table)
    shown, odometer_km = _total(table, "display"), _total(table, "km")
    readings: dict[str | None, list[Reading]] = {}
    for row in np.lexsort((shown, day, vehicle)).tolist():
        if not np.isnan(shown[row]):
            name = names[vehicle[row]] if table.having("vehicle") else None
            km = None if np.isnan(odometer_km[row]) else float(odometer_km[row])
            reading = _reading(job, round(day[row] * times.DAY_S, 3), shown[row], km)
            readings.setdefault(name, []).append(reading)
    if not readings:
        raise InputError(f"{table.origin}: no row has a date and a reading of the display")
    said = [
        *set_aside_lines(table.ledger.set_aside()),
        *table.ledger.doubts,
        *table.notes,
        *given.unfound,
    ]
    return Contents(readings, said)


def _leave_out_unplaced(table: FleetTable, job: Job) -> None:
    if (date := table.one("date")) is None:
        return
    unsaid = job.options.day_first is None and table.holds[date] == "time"
    if unsaid and times.to_clock(table.table.column(date)).in_doubt:
        raise table.table.error(0, date, ASK_ORDER)
    table.leave_out(np.isnan(table.numbers(date)), date, "gives no date", listed=True)
    if column := table.one("vehicle"):
        names, vehicle = table.vehicles()
        nameless = np.array([not name for name in names])[vehicle]
        table.leave_out(nameless, column, "names no vehicle", listed=True)


def _total(table: FleetTable, role: Role) -> Floats:
    """In km, for each row."""
    own = [each for each in table.usages if each.role == role]
    for column in own:
        if column.counts != "total" and column.named and not column.saved:
            raise InputError(
                f"{table.origin}: import takes only a meter's readings, so {column.name!r} cannot "
                f"count as {column.counts!r}"
            )
    meters = [each for each in own if each.counts == "total"]
    if not (columns := best_columns(table, meters)):
        return np.full(len(table), np.nan)
    return read_total(table, columns).total * columns[0].scale


def _reading(job: Job, time_s: float, shown: float, odometer_km: float | None) -> Reading:
    frame = replace(
        model_frame(Counter(job.profile), running_s=0),
        device_id=TYPED_DEVICE,
        display=int(shown),
        weighted_edges=float(shown) * job.profile.edges_per_km,
    )
    return job.reading(time_s, frame=frame, odometer_km=odometer_km)
