"""A fleet's folder to a decision, a due list and alarms."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from datetime import date
from pathlib import Path

import numpy as np

from revmeter.formats.errors import InputError
from revmeter.formats.fleet.layout import Layout, shell_word
from revmeter.formats.fleet.wording import some
from revmeter.formats.table.cells import listing

from ..comparison.rules import Progress
from ..core.arrays import require, require_not_negative, require_positive
from ..core.errors import naming
from ..interval.policies import require_risk
from ..plan.jobs import MOST_DAYS, MOST_JOBS, folded
from ..plan.rules import Rule
from ..settings.adopted_file import Adoption, add_adoptions, adoptions_of, read_adoptions
from ..settings.jobs_file import FLEET_FILE, JobEntry, JobsFile, read_jobs_file
from .advice import advise_job
from .alarms import alarms_of
from .due import day_with, due_of
from .job import JobRecords, job_records
from .money import counters_worth, fleet_money, fleet_risks
from .pilot import pilot_of
from .records.fleet import Fleet
from .records.folder import Export, Folder, day_of
from .records.lives import table_of_lives
from .records.samples import read_lab
from .result import Alarm, Due, FileRead, JobReview, Review, Ruling
from .watch import InForce, adoption_of, sampling_of, watch_of
from .words import in_folder_terms


def review_folder(
    folder: str | Path,
    *,
    today: date | None = None,
    adopt: Sequence[str] = (),
    layout: Layout | None = None,
    where: Mapping[str, str] | None = None,
    progress: Progress | None = None,
) -> Review:
    """Join a folder's exports, and judge each job of its `fleet.toml` as of `today`.

    Nothing is written, but that the advice for the jobs named in `adopt`, or for all with "*", is
    stored as the rule in force. `layout` and `where` apply to whichever file has their columns.
    """
    path, today = Path(folder), today or date.today()
    return review_with(path, _settings(path), today, progress, adopt, layout, where)


def review_with(
    path: Path,
    settings: JobsFile,
    today: date,
    progress: Progress | None = None,
    adopt: Sequence[str] = (),
    layout: Layout | None = None,
    where: Mapping[str, str] | None = None,
) -> Review:
    """As `review_folder`, with settings that need not have been saved."""
    with naming(path / FLEET_FILE):
        require_settings(settings)
    progress, adoptions = progress or (lambda stage, fraction: None), read_adoptions(path)
    chosen = _chosen(adopt, settings, adoptions, today)
    progress("Reading the exports", 0)
    fleet = Fleet(Folder(path, settings.files, today, layout, where), settings)
    records, used = _records(fleet, progress)
    jobs, alarms, added = {}, list[Alarm](), []
    for job in records:
        earlier = adoptions_of(job.entry.name, adoptions, today)
        until = day_of(earlier[0].adopted_on) + 1 if earlier else np.inf
        with naming(f"{path / FLEET_FILE}: job {job.entry.name!r}"):
            rulings, comparisons = advise_job(job, until, progress)
        if job.entry in chosen:
            added.append(adoption_of(job, rulings))
            earlier.append(added[-1])
        in_force = InForce(job, earlier[-1]) if earlier else None
        own = list(alarms_of(job, rulings))
        risk, present_risk = fleet_risks(job, rulings)
        # More samples would not help where those at hand have no service to count from.
        helps = not job.samples or any(len(days) for days in job.services.values())
        untried = [
            r for r in rulings if not r.comparison and helps and _wants_samples(job.entry, settings)
        ]
        alarms += own
        jobs[job.entry.name] = JobReview(
            groups=tuple(ruling.advice for ruling in rulings),
            vehicles=_due_list(job, rulings, in_force, own),
            risk=risk,
            present_risk=present_risk,
            money=fleet_money(job, rulings),
            counter=counters_worth(job, comparisons),
            caps={label: job.caps(label) for label in job.groups},
            watch=watch_of(in_force, rulings) if in_force else None,
            pilots=tuple(filter(None, (pilot_of(job, ruling) for ruling in untried))),
            _samples=tuple(job.samples),
            _basis=(job, rulings),
        )
    if added:
        add_adoptions(path, added)
    return _review(fleet, records, used, jobs, alarms)


def adopt_reviewed(path: Path, review: Review, name: str) -> None:
    """Put a job's advice in force just as this review gave it."""
    job, rulings = review.jobs[name].basis()
    _chosen([name], job.fleet.settings, read_adoptions(path), review.today)
    add_adoptions(path, [adoption_of(job, rulings)])


def _wants_samples(entry: JobEntry, settings: JobsFile) -> bool:
    """Whether a job is to be judged by samples: one with limits is. Where no job says how it is
    judged, the first is taken as the oil."""
    if any(each.is_reviewed for each in settings.jobs):
        return bool(entry.limits)
    return entry is settings.jobs[0] and not (entry.interval or entry.rule or entry.clauses)


def _settings(folder: Path) -> JobsFile:
    if not folder.is_dir():
        raise InputError(f"{folder}: is no folder; give the one that holds the fleet's exports")
    if not (path := folder / FLEET_FILE).exists():
        command = f"revmeter init {shell_word(str(folder))}"
        raise InputError(f"{folder}: has no {FLEET_FILE}; `{command}` writes one")
    return read_jobs_file(path)


def require_settings(settings: JobsFile) -> None:
    names = [folded(entry.name) for entry in settings.jobs]
    require("the number of jobs", len(names), 0 < len(names) <= MOST_JOBS, f"1 to {MOST_JOBS}")
    if twice := [name for name in names if names.count(name) > 1]:
        raise InputError(f"two jobs are named {twice[0]!r}")
    days = settings.recent_days
    require("recent_days", days, 1 <= days <= MOST_DAYS, f"1 to {MOST_DAYS}")
    require_not_negative("counter_cost", settings.counter_cost or 0)
    for entry in settings.jobs:
        with naming(f"job {entry.name!r}"):
            _require_facts(entry)


def _require_facts(entry: JobEntry) -> None:
    if entry.fit or entry.rule_file:
        raise InputError("a review finds its own rule, so leave out fit and rule_file")
    if entry.limits and (entry.failure_tasks or entry.failures):
        raise InputError("give limits or failures, not both")
    prices = {"cost": "one service costs", "failure_cost": "passing a limit or failing costs more"}
    lacking = [f"{key}, what {what}" for key, what in prices.items() if getattr(entry, key) is None]
    if lacking and entry.is_reviewed:
        raise InputError(f"needs {', and '.join(lacking)}")
    for key in "cost", "maker_interval", "interval", "most_days":
        require_positive(key, 1 if (value := getattr(entry, key)) is None else value)
    require_not_negative("a cost", [entry.failure_cost or 0, entry.sample_cost or 0])
    for rule in filter(None, [entry.rule, *(entry.clauses or ())]):
        Rule(rule.weights, rule.interval)
    require_risk(entry.max_risk)


def _chosen(
    adopt: Sequence[str], settings: JobsFile, adoptions: Sequence[Adoption], today: date
) -> list[JobEntry]:
    names = [entry.name for entry in settings.jobs]
    if unknown := [name for name in adopt if folded(name) not in ("*", *map(folded, names))]:
        raise InputError(f"there is no job {unknown[0]!r} to adopt; the jobs are {listing(names)}")
    chosen = [e for e in settings.jobs if {"*", folded(e.name)} & set(map(folded, adopt))]
    for entry in chosen:
        every = adoptions_of(entry.name, adoptions, date.max)
        if every and every[-1].adopted_on > today:
            raise InputError(
                f"a rule for {entry.name!r} was adopted on {every[-1].adopted_on}, so none can be "
                f"adopted as of {today}"
            )
    return chosen


def _records(fleet: Fleet, progress: Progress) -> tuple[list[JobRecords], set[Export]]:
    """Each job's records, and the exports that were used."""
    folder, entries, used = fleet.folder, fleet.settings.jobs, set[Export]()
    place = f"{folder.path / FLEET_FILE}: job"
    waiting = [entry for entry in entries if _wants_samples(entry, fleet.settings)]
    if waiting and not any(e.limits for e in entries) and (labs_found := folder.of_kind("samples")):
        raise InputError(
            f"{place} {waiting[0].name!r}: needs limits, such as {{ Iron = {{ max = 100 }} }}, for "
            f"the samples in {folder.name_of(labs_found[0].paths[0])}"
        )
    fleet.take_exports(progress)
    labs, tables = {}, {}
    for entry in entries:
        read = [read_lab(fleet, entry, name, used) for name in entry.limits]
        labs[entry.name] = [lab for lab in read if lab]
        if entry.failures:
            export, tables[entry.name] = table_of_lives(fleet, entry)
            used.add(export)
    used.update(folder.of_kind("services", "usage", "displays"))
    used.update([each for each in folder.exports if each not in used and fleet.take_register(each)])
    fleet.join(progress)
    if not fleet.running:
        raise InputError(
            f"{folder.path}: has no usage, work order or sample of any vehicle up to "
            f"{folder.today}; `revmeter inspect` shows how its files are read"
        )
    fleet.require_group()
    records = []
    for entry in entries:
        with naming(f"{place} {entry.name!r}"):
            records.append(job_records(entry, fleet, labs[entry.name], tables.get(entry.name)))
    return records, used


def _due_list(
    job: JobRecords, rulings: Sequence[Ruling], in_force: InForce | None, alarms: Sequence[Alarm]
) -> dict[str, Due]:
    worn_out = {a.vehicle for a in alarms if a.limit is not None and not a.serviced_since}
    found = {}
    for ruling in rulings:
        for own, advised in ruling.clauses.items():
            rule, sampling = advised, sampling_of(ruling)
            if in_force and (group := in_force.group_of(own)):
                rule, sampling = in_force.rule_of(own) or (), group.on_condition
            found[own.name] = due_of(
                job, own, rule, advised, sampling, is_worn_out=own.name in worn_out
            )
    return dict(sorted(found.items(), key=lambda each: (each[1].due or date.max, each[0])))


def _review(
    fleet: Fleet,
    records: Sequence[JobRecords],
    used: set[Export],
    jobs: Mapping[str, JobReview],
    alarms: Sequence[Alarm],
) -> Review:
    folder, running = fleet.folder, set(fleet.running)

    def said(kind: str, *first: str) -> tuple[str, ...]:
        titles = [f"{job.entry.name}: " if records[1:] else "" for job in records]
        own = (
            t + text for t, job in zip(titles, records, strict=True) for text in getattr(job, kind)
        )
        texts = (in_folder_terms(folder.with_short_names(text)) for text in (*first, *own))
        return tuple(dict.fromkeys(texts))

    files = [FileRead(name=name, kind=None, remark=why) for name, why in folder.unused.items()]
    files += [FileRead(name=folder.name_of(path), kind="readings log") for path in folder.logs]
    unjoined = []
    for export in folder.exports:
        why = "" if export in used else _WHY_UNUSED[export.kind]
        names = [folder.name_of(path) for path in export.paths]
        files += [
            FileRead(name=name, kind=None if why else export.kind, remark=why) for name in names
        ]
        unjoined += [f"Not used: {some(names)}, as {why}."] if why else []
    if left := [
        own.name for own in fleet.vehicles.values() if own not in running and own.seen[0].size
    ]:
        unjoined.append(f"Long silent, so taken to have left the fleet: {some(sorted(left))}.")
    read = [own.history.last_read for own in running if own.history]
    until = day_with(min(max(read), fleet.today + 1)) if read else None
    if until and (folder.today - until).days > fleet.settings.recent_days:
        fleet.warnings.append(f"The newest usage is of {until}, so the due dates are guesses.")
    return Review(
        today=folder.today,
        currency=fleet.settings.currency,
        units={
            "km": "mi" if fleet.in_miles else "km",
            "fuel_l": max(("L", "gal", "imp gal"), key=fleet.units.__getitem__),
        },
        usage_until=until,
        jobs=jobs,
        alarms=tuple(sorted(alarms, key=lambda a: (a.limit is None, a.vehicle))),
        files=tuple(sorted(files, key=lambda each: each.name)),
        unjoined=said("unjoined", *unjoined),
        warnings=said("warnings", *fleet.warnings),
        notes=said("notes", *folder.notes),
        set_aside=tuple(
            replace(cell, file=cell.file and folder.with_short_names(cell.file))
            for cell in dict.fromkeys(folder.set_aside)
        ),
    )


_WHY_UNUSED = {
    "samples": "it has samples, but none so far of a parameter that a job has limits for",
    "failures": "it looks like a table of lives, and no job names it under failures",
    "drive log": "it is a drive log, which `revmeter import` puts into a readings log",
}
