"""A fleet as all of its exports together show it: each vehicle's group, usage and work orders."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import combinations

import numpy as np

from revmeter.formats.errors import InputError
from revmeter.formats.fleet.layout import Column, column_flag
from revmeter.formats.fleet.measurements import Measurements
from revmeter.formats.fleet.records.orders import lists_job, read_jobs
from revmeter.formats.fleet.records.totals import dated_rows
from revmeter.formats.fleet.screen.meters import screen_meter
from revmeter.formats.fleet.table import FleetTable
from revmeter.formats.fleet.vehicles import near_matches, vehicle_key
from revmeter.formats.fleet.vocabulary.roles import KM_PER_MILE
from revmeter.formats.fleet.wording import percent, some
from revmeter.formats.table.cells import is_missing, label_key, listing, named

from ...comparison.rules import Progress
from ...core.arrays import Floats, Indices, floats
from ...fitting.effects.findings import date_of
from ...records.log_gaps import LEAST_SHARE, WHOLE_SHARE
from ...settings.jobs_file import FLEET_FILE, JobsFile
from .folder import Export, Folder, day_of
from .sources import Source, log_sources, moments, rows_by_vehicle, sample_sources, table_sources
from .usage import UsageHistory, history_of, with_gaps_made_up

_SHORTEST_MONTH_DAYS = 28
_VEHICLES_CHECKED = 50


@dataclass(eq=False)
class Vehicle:
    """`orders` are its work orders' moments and tasks, and `marks` its device's marks of service.
    `seen` has the moments of all its records, `known_to` the kinds of export that have it, and
    `odometer` the readings that were noted by hand."""

    name: str
    group: str = ""
    history: UsageHistory | None = None
    odometer: Source | None = None
    orders: list[tuple[float, str]] = field(default_factory=list)
    marks: list[float] = field(default_factory=list)
    seen: list[Floats] = field(default_factory=list)
    known_to: set[str] = field(default_factory=set)
    sources: list[Source] = field(default_factory=list)


class Fleet:
    """The vehicles of a folder. `take` each table, and then `join`. A vehicle goes by its
    workshop's name for it."""

    def __init__(self, folder: Folder, settings: JobsFile) -> None:
        self.folder, self.settings, self.today = folder, settings, day_of(folder.today)
        self.vehicles: dict[str, Vehicle] = {}
        self.warnings: list[str] = []
        self.distances: dict[str, Column] = {}
        self.units: Counter[str | None] = Counter()
        self._aliases = {vehicle_key(a): vehicle_key(b) for a, b in settings.aliases.items()}
        self._labels: dict[str, str] = {}
        self._grouped_on: dict[str, float] = {}

    def key(self, name: str) -> str:
        return self._aliases.get(key := vehicle_key(name), key)

    def vehicle(self, name: str) -> Vehicle:
        return self.vehicles.setdefault(self.key(name), Vehicle(name))

    def take_exports(self, progress: Progress) -> None:
        """Read all but the samples and the failures, which each job reads for itself."""
        exports = [*self.folder.of_kind("services"), *self.folder.of_kind("usage", "displays")]
        for done, export in enumerate(exports):
            progress("Reading the exports", done / len(exports))
            if len(table := self.folder.read([export])):
                with self.folder.hinting(export):
                    self.take(table)
            self.folder.take_findings(table)
        for path in self.folder.logs:
            sources, marks, notes = log_sources(path, self.today + 1)
            self.add_sources(sources)
            for name, days in marks.items():
                self.vehicle(name).marks += days.tolist()
            self.folder.notes += notes

    def take(self, table: FleetTable) -> None:
        """Read a table's meters, its groups, and its work orders if it has any."""
        names, vehicle, day = dated_rows(table)
        owners = self._take_rows(table, names, vehicle, day)
        if table.kind == "services":
            for own, end, tasks in zip(
                vehicle, moments(day).tolist(), read_jobs(table), strict=True
            ):
                owners[own].orders.append((end, tasks))
        self.settle_units(table)
        try:
            sources = list(table_sources(table))
        except InputError as error:
            if table.kind in ("usage", "displays"):
                raise
            self.warnings.append(f"The meters of a file are not used: {error}.")
            return
        if sources and sources[0][1].kind == "summed":
            self._find_silences(table, day)
        self.add_sources(sources)

    def take_samples(self, table: FleetTable, rows: Measurements) -> None:
        """Read the samples' vehicles and meters. `rows` are as typed, since a meter is screened
        later, together with the workshop's."""
        assert rows.day is not None
        rows = rows.take(~np.isnan(rows.day))
        assert rows.day is not None
        self._take_rows(table, rows.names, rows.unit, rows.day)
        self.add_sources(sample_sources(table.origin, rows))

    def _take_rows(
        self, table: FleetTable, names: Sequence[str], vehicle: Indices, day: Floats
    ) -> list[Vehicle]:
        owners, ends = [self.vehicle(name) for name in names], moments(day)
        for own, rows in zip(owners, rows_by_vehicle(vehicle, day, len(names)), strict=True):
            own.known_to.add(str(table.kind))
            own.seen.append(ends[rows])
        days = table.days()
        assert days is not None
        self.take_groups(table, np.nan_to_num(days))
        return owners

    def add_sources(self, sources: Iterable[tuple[str, Source]]) -> None:
        for name, source in sources:
            (own := self.vehicle(name)).sources.append(source)
            own.seen.append(source.days)
            if source.kind in ("meter", "summed"):
                own.known_to.add("usage")

    def take_groups(self, table: FleetTable, day: Floats) -> None:
        """A vehicle is in the group of its newest row that names one."""
        if not (found := named(table.table.names, self.settings.group or "")):
            return
        (labels, codes), (names, vehicle) = table.labels(found[0]), table.vehicles()
        given = np.flatnonzero(~np.array([is_missing(each) for each in labels], bool)[codes])
        given = given[np.lexsort((np.array(labels)[codes[given]], day[given]))]
        newest = dict(zip(vehicle[given].tolist(), given.tolist(), strict=True))
        for own, row in newest.items():
            key, label = self.key(names[own]), labels[codes[row]]
            if key in self.vehicles and day[row] >= self._grouped_on.get(key, -np.inf):
                self.vehicles[key].group = self._labels.setdefault(label_key(label), label)
                self._grouped_on[key] = day[row]

    def take_register(self, export: Export) -> bool:
        """A table that is of use only for its groups. Says whether it had any."""
        if found := bool(named(export.header, self.settings.group or "")):
            table = self.folder.read([replace(export, kind="usage")], ask=False)
            self.take_groups(table, np.full(len(table), np.inf))
        return found

    def join(self, progress: Progress) -> None:
        vehicles = list(self.vehicles.values())
        self._require_one_unit(vehicles)
        self._pool_noted(vehicles)
        shares: dict[str, dict[str, float]] = defaultdict(dict)
        for done, own in enumerate(vehicles):
            if done % 100 == 0:
                progress("Joining each vehicle's records", done / len(vehicles))
            for place, source in enumerate(own.sources):
                if source.kind == "summed" and own.odometer and "km" in own.odometer.totals:
                    mended, share = with_gaps_made_up(source, own.odometer)
                    own.sources[place] = (
                        replace(mended, totals={}) if share < LEAST_SHARE else mended
                    )
                    shares[source.origin][own.name] = share
            own.history = history_of(own.sources, self.settings.recent_days)
            own.sources, own.seen = [], [np.unique(np.concatenate([[], *own.seen]))]
        for origin, each in shares.items():
            if short := sorted((s, name) for name, s in each.items() if s < WHOLE_SHARE):
                self.warnings.append(
                    f"{origin} has only part of the odometer's distance for "
                    f"{some(f'{name} ({percent(share, 2)})' for share, name in short)}. The rest "
                    "is counted at each vehicle's own rates; with under half, the file is not used."
                )
        self.warnings += [
            f"{note} To join two, add them to aliases in {FLEET_FILE}."
            for note in near_matches(own.name for own in vehicles)
        ]

    @cached_property
    def running(self) -> list[Vehicle]:
        """The vehicles still in the fleet, by name. One has left if it has been silent for twice
        its longest silence, and for over `recent_days`."""
        seen = {own: own.seen[0] for own in self.vehicles.values() if len(own.seen[0])}
        newest = max((days[-1] for days in seen.values()), default=0)
        return sorted(
            (
                own
                for own, days in seen.items()
                if len(days) < 3
                or newest - days[-1] <= max(2 * np.diff(days).max(), self.settings.recent_days)
            ),
            key=lambda own: vehicle_key(own.name),
        )

    @cached_property
    def in_miles(self) -> bool:
        return self.units["mi"] > self.units["km"] or (self._caps_in_miles and not self.units["km"])

    def done(self, vehicle: Vehicle, tasks: Sequence[str]) -> Floats:
        """The moments of the work orders that list any of these tasks."""
        return floats([end for end, text in vehicle.orders if self._lists(text, tuple(tasks))])

    def _lists(self, text: str, tasks: tuple[str, ...]) -> bool:
        if (text, tasks) not in self._listed:
            self._listed[text, tasks] = any(lists_job(text, task) for task in tasks)
        return self._listed[text, tasks]

    @cached_property
    def _listed(self) -> dict[tuple[str, tuple[str, ...]], bool]:
        return {}

    @cached_property
    def _caps_in_miles(self) -> bool:
        said = {name for job in self.settings.jobs for name in (*(job.caps or ()), job.maker_basis)}
        return "miles" in said and not any("km" in (job.caps or ()) for job in self.settings.jobs)

    def settle_units(self, table: FleetTable) -> None:
        """A distance that states no unit is in that of the maker's limits."""
        for column in table.usages:
            self.units[column.unit] += 1
            if column.role == "km" and not column.unit and self._caps_in_miles:
                table.amend(column.name, unit="mi")
            if column.role == "km" and not column.unit:
                table.ledger.notes.append(f"{column.name!r} states no unit, and is taken as km.")
            if column.role == "km" and column.counts != "since":
                self.distances.setdefault(table.origin, table.columns[column.name])

    def _find_silences(self, table: FleetTable, day: Floats) -> None:
        days = np.unique(np.floor(day))
        gaps = np.diff(days)
        if len(gaps) and len(table.vehicles()[0]) > 1:
            for at in np.flatnonzero(gaps >= max(_SHORTEST_MONTH_DAYS, 1.5 * np.median(gaps)))[:3]:
                self.warnings.append(
                    f"{table.origin} has no row between {date_of(days[at])} and "
                    f"{date_of(days[at + 1])}. If the fleet ran then, add that export."
                )

    def _require_one_unit(self, vehicles: Sequence[Vehicle]) -> None:
        """Refuse two files whose distances differ by the length of a mile."""
        ratios: dict[tuple[str, str], list[float]] = defaultdict(list)
        for own in vehicles[:: len(vehicles) // _VEHICLES_CHECKED + 1]:
            for pair in combinations([s for s in own.sources if "km" in s.totals], 2):
                one, other = sorted(pair, key=lambda source: source.origin)
                ratios[one.origin, other.origin] += _distance_ratios(one, other)
        for origins, found in ratios.items():
            ratio = float(np.median(found)) if found else 1
            if WHOLE_SHARE < max(ratio, 1 / ratio) / KM_PER_MILE < 1 / WHOLE_SHARE:
                shorter, longer = origins if ratio < 1 else origins[::-1]
                flags = [
                    column_flag(column.name, replace(column, unit=unit).spec)
                    for origin, unit in ((shorter, "mi"), (longer, "km"))
                    if (column := self.distances.get(origin))
                ]
                raise InputError(
                    f"the distances in {longer} are 1.6 times those in {shorter}, so one of them "
                    f"is read in the wrong unit; give {' or '.join(flags)}, or say so under "
                    f"[[files]] in {FLEET_FILE}"
                )

    def _pool_noted(self, vehicles: Sequence[Vehicle]) -> None:
        """The laboratory and the workshop read the same meters, so their readings are pooled."""
        noted = [(i, s) for i, own in enumerate(vehicles) for s in own.sources if s.kind == "noted"]
        if not noted:
            return
        owner: Indices = np.concatenate([np.full(len(s.days), i) for i, s in noted])
        days = np.concatenate([source.days for _, source in noted])
        totals, carried = {}, {}
        for name in dict.fromkeys(name for _, source in noted for name in source.totals):
            read = np.concatenate([s.totals.get(name, np.nan * s.days) for _, s in noted])
            meter = screen_meter(
                owner, read, name=name, vehicles=[v.name for v in vehicles], day=days
            )
            totals[name] = np.where(meter.bad, np.nan, read + meter.carried)
            carried[name] = meter.carried
        for own, rows in zip(vehicles, rows_by_vehicle(owner, days, len(vehicles)), strict=True):
            if len(rows):
                own.odometer = Source(
                    origin="",
                    kind="noted",
                    days=days[rows],
                    totals={name: total[rows] for name, total in totals.items()},
                    carried={n: float(c[rows].max()) for n, c in carried.items()},
                )
                own.sources = [*(s for s in own.sources if s.kind != "noted"), own.odometer]

    def require_group(self) -> None:
        if (name := self.settings.group) and not any(v.group for v in self.vehicles.values()):
            headers = dict.fromkeys(n for export in self.folder.exports for n in export.header)
            raise InputError(
                f"{FLEET_FILE} groups the fleet by {name!r}, which no file gives for any vehicle; "
                f"the columns are {listing(list(headers))}"
            )


def _distance_ratios(*pair: Source) -> list[float]:
    """The first source's distance over the second's, between the sparser one's readings; empty if
    they do not overlap."""
    series = [(s.days[ok], s.totals["km"][ok]) for s in pair for ok in [~np.isnan(s.totals["km"])]]
    if min(len(days) for days, _ in series) < 2:
        return []
    at = min(series, key=lambda each: len(each[0]))[0]
    one, other = (np.diff(np.interp(at, days, km, np.nan, np.nan)) for days, km in series)
    both = (one > 0) & (other > 0)
    return [float(one[both].sum() / other[both].sum())] if both.any() else []
