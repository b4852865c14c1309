"""From a table's rows to the same lives on each of several scales of usage."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from typing import get_args

import numpy as np

from revmeter.formats.errors import InputError
from revmeter.formats.fleet.records.scales import Scale
from revmeter.formats.fleet.records.status import Status
from revmeter.formats.fleet.screen.meters import screen_meter
from revmeter.formats.fleet.table import FleetTable
from revmeter.formats.fleet.vocabulary.events import FAILURES, Event
from revmeter.formats.fleet.vocabulary.roles import DAYS_IN_YEAR
from revmeter.formats.fleet.vocabulary.usages import hours_in
from revmeter.formats.fleet.wording import counted

from ...core.arrays import Floats, Indices, Mask, one_of
from .options import Options, RowsAre
from .repair_log import began_unseen, find_renewals
from .series import Series, is_named_a_life, judge


@dataclass(kw_only=True, eq=False)
class Lives:
    """A life for each of the table's `rows`. Its usage on a scale is the meter where it `ended`,
    or is now, less that where it `began`; `entered` is the meter when it was first watched.
    `before` is the row that tells where it began."""

    rows: Indices
    before: Indices
    began: dict[str, Floats]
    ended: dict[str, Floats]
    entered: dict[str, Floats]
    running: Mask
    notes: list[str] = field(default_factory=list)

    def usage(self, name: str) -> Floats:
        return self.ended[name] - self.began[name]

    def keep(self, kept: Mask) -> None:
        self.rows, self.before, self.running = (
            self.rows[kept],
            self.before[kept],
            self.running[kept],
        )
        for meters in self.began, self.ended, self.entered:
            meters.update({name: meter[kept] for name, meter in meters.items()})

    def entry(self, name: str) -> Floats | None:
        """The age at entry; where only another scale has one, in proportion to that."""
        if (source := name if name in self.entered else next(iter(self.entered), None)) is None:
            return None
        age = np.maximum(np.nan_to_num(self.entered[source] - self.began[source]), 0)
        if source == name:
            return age
        whole = self.usage(source)
        share = np.divide(age, whole, np.zeros(len(age)), where=whole > 0)
        return self.usage(name) * np.minimum(share, 1)

    def yearly_usage(self, name: str, weight: Floats) -> float | None:
        """From the fleet's totals, so that a vehicle counts for as long as it served."""
        calendars = [each for each in self.ended if (hours_in(each) or 0) > 1]
        for calendar in sorted(calendars, key=lambda each: each != name):
            years = self.usage(calendar) * (hours_in(calendar) or 0) / 24 / DAYS_IN_YEAR
            known = years >= 0
            total, used = (weight[self.rows][known] @ v[known] for v in (years, self.usage(name)))
            if total > 0 and used > 0:
                return float(used / total)
        return None


def read_lives(
    table: FleetTable,
    known: Sequence[Scale],
    wanted: Sequence[Scale],
    status: Status,
    options: Options,
    *,
    grouped: bool,
) -> Lives:
    """Unscreened. The `known` scales that are not `wanted` come too, as witnesses, if they can be
    read."""
    scales = {scale.name: scale for scale in wanted}
    cells = {name: table.numbers(name) for scale in wanted for name in scale.columns}
    for scale in known:
        with suppress(InputError):
            cells |= {name: table.numbers(name) for name in scale.columns}
            scales.setdefault(scale.name, scale)
    for name, values in cells.items():
        if table.holds[name] != "time" and (negative := values < 0).any():
            if any(name in scale.columns for scale in wanted):
                table.set_aside(np.flatnonzero(negative & ~table.bad), name, "is a negative usage")
            values[negative] = np.nan

    def zero(scale: Scale) -> float:
        return np.nan if scale.dated else 0.0

    lives = Lives(
        rows=np.arange(len(table)),
        before=np.arange(len(table)),
        began={
            name: cells[scale.origin] if scale.origin else np.full(len(table), zero(scale))
            for name, scale in scales.items()
        },
        ended={name: cells[scale.column] for name, scale in scales.items()},
        entered={name: cells[scale.entry] for name, scale in scales.items() if scale.entry},
        running=~np.isin(status.event, [*FAILURES, Event.WITHDRAWN, Event.INSTALLED]),
    )
    for scale in wanted:
        if scale.origin:
            lives.notes.append(f"A life runs from {scale.origin!r} to {scale.column!r}.")
    entries = [scale for scale in scales.values() if scale.entry]
    given = [n for n in table.having("entry") if table.columns[n].named or table.holds[n] != "time"]
    if given and not entries:
        raise InputError(
            f"{table.origin}: column {given[0]!r} tells of late entry, and no column has the usage "
            "that goes with it; add that, or give --entry none"
        )
    if entries:
        note = (
            f"Each unit's records begin at the {entries[0].name!r} given in {entries[0].entry!r} "
            "(late entry). If they begin from new, give --entry none."
        )
        if any(not scale.entry for scale in wanted):
            note += " Usages with no such column take it in proportion."
        lives.notes.append(note)
    rows_are = options.rows and one_of("--rows", options.rows, get_args(RowsAre))
    lead = next((s for s in wanted if not s.dated), wanted[0])
    is_spanned = bool(lead.origin and not lead.dated)
    said = table.columns[lead.column].counts
    if not rows_are and said:
        rows_are = "odometer" if said == "total" else "lives"
    if grouped or entries or is_spanned:
        if rows_are in ("odometer", "readings"):
            raise InputError(
                f"{table.origin}: its rows have counts, intervals or starts of their own, so they "
                "cannot be the readings of an odometer (--rows)"
            )
    elif rows_are != "lives" and (series := _log(table, lead, lives, said=bool(rows_are))):
        _as_gaps(table, series, lives, scales, wanted, lead, status, options)
        _join_same_stop(lives, wanted, status)
        _settle_first_lives(lives, wanted, lead, status, options)
    lives.keep(status.event[lives.rows] != Event.INSTALLED)
    return lives


def _log(table: FleetTable, lead: Scale, lives: Lives, *, said: bool) -> Series | None:
    """The rows in the order in which they happened, if they are those of a repair log, or the
    user has `said` so."""
    (names, vehicle), column = table.vehicles(), table.one("vehicle")
    only_dates = lead.dated and not lead.origin
    if not (column or names[1:] or said or only_dates):
        return None
    unnamed = np.array([not name for name in names])[vehicle]
    vehicle = np.where(unnamed, len(names) + lives.rows, vehicle)
    for name in table.having("position"):
        vehicle = np.unique(vehicle * len(table) + table.labels(name)[1], return_inverse=True)[1]
    meter, listed = lives.ended[lead.name], lives.rows.astype(float)
    day = _days(table)
    series = Series.of(vehicle, listed)
    rises, falls = series.steps(meter if day is None else day)
    if day is not None:
        # Rows of one day keep their places, in a file that may list the newest first.
        series = Series.of(vehicle, day + listed / len(table) / 1e6 * (-1 if falls > rises else 1))
    if series.first.all() and not said:
        return None
    if lead.dated:
        # Each row's own start makes it a life; one start for all is the vehicle's first day.
        verdict = "lives" if any(series.steps(lives.began[lead.name])) else "odometer"
    else:
        dated, by_file = day is not None, column is None
        verdict = (
            judge(lead.column, meter, series, lives.running, dated=dated, by_file=by_file) or ""
        )
    if not (said or verdict):
        raise InputError(
            f"{table.origin}: a vehicle's values of {lead.column!r} may be its odometer at each "
            "repair (--rows odometer) or each a life of its own (--rows lives); say which"
        )
    if not said and verdict == "lives":
        lives.notes.append(
            f"Each row is taken as a life of its own, since a vehicle's {lead.column!r} does not "
            "read as a running meter. If it is one, give --rows odometer."
        )
        return None
    if column:
        table.refuse(column, unnamed, "names no vehicle")
    if day is None and falls > 0.25 * (rises + falls):
        return Series.of(vehicle, -listed if rises <= 0.25 * (rises + falls) else meter)
    return series


def _days(table: FleetTable) -> Floats | None:
    """Dates that cannot be read only leave the rows in the order of the file."""
    with suppress(InputError):
        return table.days()
    return None


def _as_gaps(
    table: FleetTable,
    series: Series,
    lives: Lives,
    scales: Mapping[str, Scale],
    wanted: Sequence[Scale],
    lead: Scale,
    status: Status,
    options: Options,
) -> None:
    renewals, notes = find_renewals(series, status, options, table.origin)
    rows, first = renewals.order, renewals.first
    for name, scale in scales.items():
        rises, falls = series.steps(meter := lives.ended[name])
        own_starts = any(series.steps(lives.began[name]))
        if scale is not lead and (is_named_a_life(name) or own_starts or 2 * falls > rises > 0):
            lives.began[name], lives.ended[name] = lives.began[name][rows], meter[rows]
            continue
        changes = np.zeros(len(meter))
        if scale in wanted and not scale.dated:
            meter, changes = _screened(table, scale.column, meter, series)
        # What an old meter counted after its last reading is lost, and that life with it.
        before = np.where(np.diff(changes[rows], prepend=0), np.nan, np.roll(meter[rows], 1))
        lives.began[name] = np.where(first, lives.began[name][rows], before)
        lives.ended[name] = meter[rows]
    lives.rows, lives.running = rows, renewals.last & (status.failed[rows] == 0)
    lives.before = np.where(first, rows, np.roll(rows, 1))
    lives.running &= (status.event[rows] != Event.WITHDRAWN) | (status.other_part is not None)
    lives.notes += [
        f"{lead.column!r} is taken as a running meter, and lives as the gaps between a vehicle's "
        "rows. If each row is a life of its own, give --rows lives.",
        *notes,
    ]


def _screened(
    table: FleetTable, column: str, values: Floats, series: Series
) -> tuple[Floats, Floats]:
    """A running meter with NaN for its bad readings, and how often it has been changed by each
    row."""
    rows, day, (names, vehicle) = series.order, _days(table), table.vehicles()
    screened = screen_meter(
        series.first.cumsum() - 1,
        values[rows],
        name=column,
        vehicles=[names[vehicle[row]] for row in rows[series.first]],
        most_per_day=table.columns[column].most_per_day,
        day=None if day is None else day[rows],
        kept=table.kept[rows],
    )
    table.enter(screened, rows, column)
    total, changes = np.full(len(values), np.nan), np.zeros(len(values))
    total[rows] = np.where(screened.bad, np.nan, values[rows] + screened.carried)
    changes[rows] = screened.changed.cumsum()
    return total, changes


def _join_same_stop(lives: Lives, wanted: Sequence[Scale], status: Status) -> None:
    """Two orders on one day, or at one reading of the meter, are one failure."""
    again = (lives.before != lives.rows) & (status.failed[lives.rows] > 0)
    again &= (status.failed[lives.before] > 0) & np.all(
        [lives.usage(scale.name) == 0 for scale in wanted], axis=0
    )
    if again.any():
        lives.notes.append(
            f"A failure with no usage since the one before is taken as the same "
            f"({counted(int(again.sum()), 'row')})."
        )
        lives.keep(~again)


def _settle_first_lives(
    lives: Lives, wanted: Sequence[Scale], lead: Scale, status: Status, options: Options
) -> None:
    rows = lives.rows
    first = (lives.before == rows) & (status.event[rows] != Event.INSTALLED)
    usage, unseen = lives.usage(lead.name), ""
    if options.from_first:
        unseen = "--from-first says that its start is not known"
    elif any(np.isnan(lives.began[scale.name][first]).all() for scale in wanted):
        unseen = "the day on which it began is not known"
    elif not options.from_new and began_unseen(usage, status.failed[rows] > 0, first):
        unseen = (
            "first readings are too high beside the later lives, so the log seems to have begun on "
            "used vehicles; --from-new counts them"
        )
    if unseen and first.any():
        lives.notes.append(
            f"The life before a vehicle's first row is left out "
            f"({counted(int(first.sum()), 'row')}): {unseen}."
        )
        lives.keep(~first)
    elif first.any() and not options.from_new:
        lives.notes.append(
            "A vehicle's first life is counted from new. If the log began later, give --from-first."
        )
