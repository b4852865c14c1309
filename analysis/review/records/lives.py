"""A part's lives from the work orders that renewed it, or from a table of its failures."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from fnmatch import fnmatch

import numpy as np

from revmeter.formats.errors import InputError
from revmeter.formats.fleet.vocabulary.usages import DAYS
from revmeter.formats.table.cells import listing

from ...core.arrays import Floats, Indices, Mask, floats
from ...life.data import LifeData
from ...life.fleet import FleetLives, fleet_lives_of
from ...life.records.options import Options
from ...settings.jobs_file import JobEntry
from .cycles import Services, usages_between
from .fleet import Fleet, Vehicle
from .folder import Export
from .sources import usage_of


@dataclass(frozen=True, kw_only=True, eq=False)
class Renewals:
    """A row for each life that began at a renewal on record. Each vehicle's last still runs."""

    vehicles: Sequence[Vehicle]
    owner: Indices
    began: Floats
    ended: Floats
    failed: Mask
    usages: Mapping[str, Floats]

    def lives(self, usages: Sequence[str], rows: Mask) -> FleetLives:
        rows = rows & (self.usages[usages[0]] > 0)
        units = tuple(self.vehicles[own].name for own in self.owner[rows])
        vehicles = tuple(dict.fromkeys(units))
        unknown = dict.fromkeys(usages, np.full(len(vehicles), np.nan))
        on = {
            name: LifeData.of(self.usages[name][rows], censored=~self.failed[rows], usage_name=name)
            for name in usages
            if self.usages[name][rows & self.failed].all()
        }
        return FleetLives(on=on, units=units, vehicles=vehicles, now=unknown, serviced_at=unknown)


def renewals_of(fleet: Fleet, job: JobEntry, services: Services) -> Renewals:
    vehicles = sorted((own for own, days in services.items() if len(days)), key=lambda v: v.name)
    owner = np.repeat(np.arange(len(vehicles)), [len(services[own]) for own in vehicles])
    began = np.concatenate([[], *(services[own] for own in vehicles)])
    ends = [np.append(services[own][1:], own.seen[0][-1]) for own in vehicles]
    failed = [
        np.append(np.isin(days[:-1], fleet.done(own, job.failure_tasks)), False)
        for own, days in zip(vehicles, ends, strict=True)
    ]
    ended = np.concatenate([[], *ends])
    return Renewals(
        vehicles=vehicles,
        owner=owner,
        began=began,
        ended=ended,
        failed=np.concatenate([np.zeros(0, bool), *failed]),
        usages=usages_between(vehicles, owner, began, ended),
    )


def table_of_lives(fleet: Fleet, job: JobEntry) -> tuple[Export, FleetLives]:
    """The table that the job names, under the fleet's names for usages and vehicles."""
    folder = fleet.folder
    names = {export: [folder.name_of(path) for path in export.paths] for export in folder.exports}
    found = [e for e, own in names.items() if any(fnmatch(n, job.failures or "") for n in own)]
    if not found:
        every = [name for own in names.values() for name in own]
        raise InputError(f"failures names {job.failures!r}, and the tables are {listing(every)}")
    paths = tuple(p for p in found[0].paths if fnmatch(folder.name_of(p), job.failures or ""))
    table = folder.read([replace(found[0], paths=paths, kind="failures")], where=job.where)
    with folder.hinting(found[0]):
        lives = fleet_lives_of(table, Options())
    folder.take_findings(table, *lives.notes)
    columns = {label: table.columns[name] for name, label in table.usage_labels().items()}
    as_named = {n: usage_of(columns[n]) if n in columns else (DAYS, 1.0) for n in lives.on}
    units = tuple(fleet.vehicle(name).name for name in lives.units)
    if table.having("vehicle"):
        fleet.take_groups(table, np.full(len(table), -np.inf))

    def scaled(name: str) -> LifeData:
        data, (usage, factor) = lives.on[name], as_named[name]
        lower, upper, entry = (
            floats(each * factor) for each in (data.lower, data.upper, data.entered)
        )
        yearly = data.yearly_usage and data.yearly_usage * factor
        return replace(
            data, lower=lower, upper=upper, entry=entry, usage_name=usage, yearly_usage=yearly
        )

    vehicles = tuple(dict.fromkeys(units))
    on = {as_named[name][0]: scaled(name) for name in lives.on}
    unknown = dict.fromkeys(on, np.full(len(vehicles), np.nan))
    return found[0], FleetLives(
        on=on, units=units, vehicles=vehicles, now=unknown, serviced_at=unknown
    )
