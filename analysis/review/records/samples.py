"""Joining a laboratory's samples to the services before them and the usage since."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from revmeter.formats.errors import InputError
from revmeter.formats.fleet.layout import Flag
from revmeter.formats.fleet.measurements import Measurements
from revmeter.formats.fleet.records.samples import Samples, source_of
from revmeter.formats.fleet.runs import Runs, changes, filled
from revmeter.formats.fleet.vocabulary.usages import DAYS
from revmeter.formats.table.cells import listing, named

from ...core.arrays import Floats, Indices, Mask, floats
from ...records.fleet_readings import FleetReadings
from ...records.paths import without_slips
from ...records.readings import WearReadings
from ...records.services import Paths, split_paths
from ...settings.jobs_file import JobEntry, LimitEntry
from .cycles import Services, merged, slack_days, snapped, usages_between, usual_cycle_days
from .fleet import Fleet, Vehicle
from .folder import Export
from .sources import Source, moments, rows_by_vehicle, usage_of

# An oil that has run less than this share of a usual cycle is not worth a sample.
_FRESH = 0.02


@dataclass(frozen=True, kw_only=True, eq=False)
class Lab:
    """One parameter's samples as the laboratory has them. `owner` indexes `vehicles`. `age` names
    the usage in which it gives the oil's age, with the factor for its unit."""

    name: str
    limit: LimitEntry
    export: Export
    samples: Samples
    rows: Measurements
    vehicles: Sequence[Vehicle]
    owner: Indices
    age: tuple[str, float] | None

    @property
    def moments(self) -> Floats:
        assert self.rows.day is not None
        return moments(self.rows.day)

    def by_vehicle(self) -> list[tuple[Vehicle, Indices]]:
        rows = rows_by_vehicle(self.owner, self.moments, len(self.vehicles))
        return [(own, each) for own, each in zip(self.vehicles, rows, strict=True) if len(each)]


@dataclass(frozen=True, kw_only=True, eq=False)
class Joined:
    """A row for each sample, by vehicle and then by date. Its fill `began` at a service, or at -∞
    for an engine as new; NaN is not known. `value` is NaN for a slip, and `typed` is as written."""

    name: str
    limit: LimitEntry
    vehicles: Sequence[Vehicle]
    owner: Indices
    taken: Floats
    began: Floats
    value: Floats
    typed: Floats
    usages: Mapping[str, Floats]

    def rows_of(self, vehicle: Vehicle) -> Indices:
        return self._rows.get(vehicle, self.owner[:0])

    @cached_property
    def _rows(self) -> dict[Vehicle, Indices]:
        rows = rows_by_vehicle(self.owner, self.taken, len(self.vehicles))
        return dict(zip(self.vehicles, rows, strict=True))

    @cached_property
    def past_limit(self) -> Mask:
        low, high = self.limit.min, self.limit.max
        low, high = -np.inf if low is None else low, np.inf if high is None else high
        return (self.typed <= low) | (self.typed >= high)

    def paths(self, usage: str, rows: Mask, value: Floats | None = None) -> WearReadings:
        """These rows against one usage, with a path for each fill."""
        owner, began, taken = self.owner[rows], self.began[rows], self.taken[rows]
        first = np.flatnonzero(changes(owner) | changes(began))
        counts = np.diff(first, append=len(owner))
        return WearReadings(
            units=tuple(self.vehicles[own].name for own in owner[first]),
            counts=counts,
            usage=self.usages[usage][rows],
            value=(self.value if value is None else value)[rows],
            usage_name=usage,
            value_name=self.name,
            path_days=np.add.reduceat(taken, first) / counts,
        )

    def readings(self, usages: Sequence[str], rows: Mask, noise_sd: float) -> FleetReadings:
        on = {usage: replace(self.paths(usage, rows), noise_sd=noise_sd) for usage in usages}
        vehicles = tuple(dict.fromkeys(on[usages[0]].units))
        unknown = dict.fromkeys(usages, np.full(len(vehicles), np.nan))
        return FleetReadings(
            on=on,
            vehicles=vehicles,
            serviced_at=unknown,
            now=unknown,
            band_revolutions=None,
            bands=(),
            notes=(),
        )


def read_lab(fleet: Fleet, job: JobEntry, name: str, taken: set[Export]) -> Lab | None:
    """Read one parameter's samples; None if there are none yet. The meters of exports that are not
    already `taken` go to the fleet."""
    folder = fleet.folder
    exports = [each for each in folder.of_kind("samples") if named(each.header, name)]
    flags, where = [Flag("limits", name, "value")], dict(job.where)
    if not exports:
        exports, flags = _with_row_for(fleet, job, name, where), []
    if not exports or not len(table := folder.read(exports, flags, where)):
        return None
    with folder.hinting(exports[0]):
        fleet.settle_units(table)
        samples = Samples(table, [], dated=True)
        rows = samples.screened([])
        if is_new := not taken.issuperset(exports):
            fleet.take_samples(table, samples.usages.rows)
            taken.update(exports)
    vehicles = list(dict.fromkeys(fleet.vehicle(each) for each in rows.names))
    place = {own: i for i, own in enumerate(vehicles)}
    lab = Lab(
        name=name,
        limit=job.limits[name],
        export=exports[0],
        samples=samples,
        rows=rows,
        vehicles=vehicles,
        owner=np.array([place[fleet.vehicle(each)] for each in rows.names])[rows.unit],
        age=_age_usage(rows),
    )
    if is_new:
        fleet.add_sources(_sources_from_ages(lab))
    return lab


def _with_row_for(fleet: Fleet, job: JobEntry, name: str, where: dict[str, str]) -> list[Export]:
    """The exports that name their parameters in a column. Its filter is added to `where`."""
    found, known = [], []
    for export in fleet.folder.of_kind("samples"):
        table = fleet.folder.read([export], where=job.where, ask=False)
        known += table.having("value", "result")
        if column := table.one("parameter"):
            labels = fleet.folder.labels(export, column)
            known += labels
            if label := named(labels, name):
                where[column] = label[0]
                found.append(export)
    if known and not found:
        raise InputError(f"no sample has {name!r}, which has a limit; they have {listing(known)}")
    return found


def _age_usage(rows: Measurements) -> tuple[str, float] | None:
    if rows.age is None:
        return None
    name = next(n for n in rows.since if np.array_equal(rows.others[n], rows.age, equal_nan=True))
    return usage_of(rows.columns[name])


def _sources_from_ages(lab: Lab) -> list[tuple[str, Source]]:
    """Running totals made by adding up the oil's ages, for a usage that no other file has. A fill
    that was not sampled is missing from them, and is filled in at the vehicle's pace."""
    rows, found = lab.rows, []
    if rows.age is None or rows.cycle is None:
        return []
    paths, days = Paths(rows, changes(rows.cycle), from_first=False), lab.moments
    waited = paths.engines.steps(days)
    totals = {}
    for name in sorted(rows.since):
        usage, factor = usage_of(rows.columns[name])
        steps = paths.growth(rows.others[name], since=True)
        pace = paths.engines.sum(steps) / np.maximum(
            paths.engines.sum(np.where(np.isnan(steps), np.nan, waited)), 1
        )
        steps = filled(steps, np.fmax(rows.others[name], pace * waited))
        totals[usage] = paths.engines.running_sum(np.nan_to_num(steps)) * factor
    for own, each in lab.by_vehicle():
        told = {usage for source in own.sources for usage in source.totals} | {DAYS}
        if lacking := {usage: total[each] for usage, total in totals.items() if usage not in told}:
            source = Source(origin="", kind="ages", days=days[each], totals=lacking, carried={})
            found.append((own.name, source))
    return found


def with_lab_services(lab: Lab, services: Services) -> tuple[dict[Vehicle, Floats], int]:
    """The services, with those that the laboratory's marks and ages show; and how many were new."""
    found, began = dict(services), _began_by_age(lab)
    marked = np.zeros(len(began), bool) if lab.rows.serviced is None else lab.rows.serviced
    shown = {own: (lab.moments[rows[marked[rows]]], began[rows]) for own, rows in lab.by_vehicle()}
    usual = usual_cycle_days(services.values())
    if np.isnan(usual):
        usual = usual_cycle_days(each[np.isfinite(each)] for _, each in shown.values())
    for own, (drains, starts) in shown.items():
        known = found.get(own, floats([]))
        slack = slack_days(known, usual)
        found[own] = merged(merged(known, drains, slack), starts, slack)
    return found, sum(map(len, found.values())) - sum(map(len, services.values()))


def with_services_from_wear(lab: Lab) -> dict[Vehicle, Floats]:
    """Services for a fleet that records none: where the wear jumps back, or the laboratory numbers
    a new fill."""
    days = lab.moments
    usages = usages_between(lab.vehicles, lab.owner, np.full(len(days), -np.inf), days)
    lead = next((each for each in usages.values() if not np.isnan(each).any()), days - days.min())
    rows = replace(lab.rows, unit=lab.owner, usages={"usage": lead}, others={}, day=days, age=None)
    names = tuple(own.name for own in lab.vehicles)
    rows = replace(rows, names=names, serviced=None, since=frozenset())
    paths = split_paths(rows, detect=True, from_first=False)
    later = paths.begins & ~paths.engines.begins
    assert paths.rows.day is not None
    began = paths.origins(paths.rows.day)
    return {own: began[later & (paths.rows.unit == i)] for i, own in enumerate(lab.vehicles)}


def joined(lab: Lab, services: Services, fleet: Fleet) -> Joined:
    taken, began = lab.moments, _began_by_age(lab)
    usual = usual_cycle_days(each[np.isfinite(each)] for each in services.values())
    for own, rows in lab.by_vehicle():
        if not len(known := services.get(own, floats([]))):
            continue
        slack = slack_days(known[np.isfinite(known)], usual)
        taken[rows] = _as_drawn(lab, own, rows, known, slack)
        before = np.append(np.nan, known)[known.searchsorted(taken[rows])]
        began[rows] = np.minimum(filled(snapped(began[rows], known, slack), before), taken[rows])
    order = np.lexsort((lab.rows.value, taken, began, lab.owner))
    order = order[np.argsort(_rank(lab.vehicles)[lab.owner[order]], kind="stable")]
    order = order[~np.isnan(lab.rows.value[order])]
    owner, taken, began = lab.owner[order], taken[order], began[order]
    usages = usages_between(lab.vehicles, owner, began, taken)
    if lab.age and lab.rows.age is not None:
        usage, factor = lab.age
        own_age = lab.rows.age[order] * factor
        usages[usage] = filled(usages[usage], own_age) if usage in usages else own_age
    found = Joined(
        name=lab.name,
        limit=lab.limit,
        vehicles=lab.vehicles,
        owner=owner,
        taken=taken,
        began=began,
        value=lab.rows.value[order],
        typed=lab.rows.value[order],
        usages=usages,
    )
    with fleet.folder.hinting(lab.export):
        found = _screened(found, lab.rows.take(order), lab.samples)
    fleet.folder.take_findings(lab.samples.fleet, *lab.rows.notes)
    return found


def _rank(vehicles: Sequence[Vehicle]) -> Indices:
    """Each vehicle's place by name, so that the order of the rows has no effect."""
    return np.argsort(np.argsort([own.name for own in vehicles]))


def _began_by_age(lab: Lab) -> Floats:
    """When each sample's fill began, by the age of the fill's first sample."""
    rows, days = lab.rows, lab.moments
    began = np.full(len(days), np.nan)
    if lab.age is None or rows.age is None or rows.cycle is None:
        return began
    usage, factor = lab.age
    if usage == DAYS:
        began = days - rows.age * factor
    for own, each in lab.by_vehicle():
        if (history := own.history) and usage in history.totals:
            totals = history.at({usage: 1}, days[each]) - rows.age[each] * factor
            began[each] = np.minimum(history.when({usage: 1}, totals), days[each])
    fills = Runs.of(rows.cycle)
    return floats(np.where(np.isfinite(began), began, np.nan)[fills.first][fills.index])


def _as_drawn(lab: Lab, own: Vehicle, rows: Indices, services: Floats, slack: float) -> Floats:
    """The moments of the samples. One from a drain is often dated when it was sent, some days after
    the service; its mark or its meter shows that."""
    days, finite = lab.moments[rows], services[np.isfinite(services)]
    if not len(finite):
        return days
    before = finite[np.maximum(finite.searchsorted(days) - 1, 0)]
    drained = np.zeros(len(rows), bool) if lab.rows.serviced is None else lab.rows.serviced[rows]
    if lab.age is None and own.odometer and len(finite) > 1:
        noted, meter = own.odometer.days, next(iter(own.odometer.totals.values()))
        if (read := ~np.isnan(meter)).any():
            then, now, every = (
                np.interp(d, noted[read], meter[read]) for d in (before, days, finite)
            )
            both = np.isin(before, noted[read]) & np.isin(days, noted[read])
            drained = drained | (both & (now - then < _FRESH * np.median(np.diff(every))))
    return np.where(drained & (days > before) & (days - before <= slack), before, days)


def _screened(found: Joined, rows: Measurements, samples: Samples) -> Joined:
    """The samples with typing errors set to NaN, judged on the usage that most samples have."""
    if not found.usages:
        return found
    usage = max(found.usages.values(), key=lambda each: np.count_nonzero(~np.isnan(each)))
    known = ~np.isnan(usage + np.where(np.isnan(found.began), np.nan, 0))
    if not known.any():
        return found
    cycle = (changes(found.owner) | changes(found.began)).cumsum()
    rows = replace(rows, usages={"age": usage}, age=usage, cycle=cycle, since=frozenset({"age"}))
    rows = replace(rows, unit=found.owner, others={}, serviced=None, lag=None).take(known)
    kept = without_slips(samples, rows, from_first=False).rows
    slips = np.isin(source_of(rows), source_of(kept)[np.isnan(kept.value)])
    value = found.value.copy()
    value[np.flatnonzero(known)[slips]] = np.nan
    return replace(found, value=value)
