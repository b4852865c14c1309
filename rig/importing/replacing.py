"""Reading files anew, without taking anything from the files that were not named."""

from collections.abc import Callable
from dataclasses import dataclass
from math import inf
from pathlib import Path

from revmeter.formats.errors import InputError
from revmeter.formats.imports import Entry, ImportLog
from revmeter.formats.readings import LogError
from revmeter.formats.usage import Reading

from .contents import Contents, Job
from .handover import Handover
from .storing import Outcome, Store
from .timelines import timelines_of
from .versions import Versions

_Outcomes = dict[Path, Outcome | str]


class _RefusedError(Exception):
    """Undoes a try in which a file could not be stored."""


@dataclass
class _Change:
    job: Job
    contents: Contents
    entries: list[Entry]
    forgotten: list[Reading]
    timelines: dict[str, str]
    notes: list[str]


class Replacer:
    """Carries out `import --replace`. `read` gives a file's contents, or why it has none."""

    def __init__(self, log: ImportLog, store: Store, read: Callable[[Job], Contents | str]) -> None:
        self._log, self._store = log, store
        self._handover = Handover(log, store, read)

    def replace(self, files: list[tuple[Job, Contents]]) -> _Outcomes:
        """Each file's outcome, or why it was left as it is.

        All go in one transaction, since a file's new readings may clash with another's old ones.
        """
        refused: _Outcomes = {}
        while left := [file for file in files if file[0].path not in refused]:
            outcomes: _Outcomes = {}
            try:
                with self._log.writing():
                    self._try(left, outcomes)
            except _RefusedError:
                refused |= {path: why for path, why in outcomes.items() if isinstance(why, str)}
            else:
                return outcomes | refused
        return refused

    def _try(self, files: list[tuple[Job, Contents]], outcomes: _Outcomes) -> None:
        changes = [self._change(job, contents) for job, contents in files]
        # Of the time that two files share, the one imported first counts, as before.
        changes.sort(key=lambda change: min((e.number for e in change.entries), default=inf))
        for entry in (entry for change in changes for entry in change.entries):
            self._log.forget(entry)
        added: dict[Path, bool] = {}

        def store(change: _Change) -> None:
            kept = {v: line for v, line in change.timelines.items() if self._log.may_share(v, line)}
            is_copy = bool(self._log.entries_of(change.job.digest))
            added[change.job.path], notes = self._store.add(change.job, change.contents, kept)
            change.notes += notes
            if not (added[change.job.path] or change.entries or is_copy):
                change.notes = ["replaces nothing: other files, imported before, hold all its time"]

        def hand_over(change: _Change) -> None:
            change.notes += self._handover.of(change.job, change.forgotten)

        for step in (store, hand_over):
            for change in changes:
                try:
                    step(change)
                    outcomes[change.job.path] = added[change.job.path], change.notes
                except LogError:
                    raise
                except InputError as error:
                    outcomes[change.job.path] = str(error)
            if any(isinstance(outcome, str) for outcome in outcomes.values()):
                raise _RefusedError

    def _change(self, job: Job, contents: Contents) -> _Change:
        try:
            vehicles = self._store.vehicles(job, contents)
        except InputError:  # and again when it is stored
            return _Change(job, contents, [], [], {}, [])
        entries, notes = Versions(
            self._log,
            job,
            [reading for own in vehicles for reading in contents.readings[own]],
            dated=contents.dated,
            vehicles=set(vehicles.values()),
            spared={self._store.known_as(o) for o in contents.readings if o and o not in vehicles},
        ).replaced()
        forgotten = [reading for entry in entries for reading in self._log.readings_of(entry)]
        timelines = {e.vehicle: line for e in entries for line in timelines_of(self._log, e)}
        return _Change(job, contents, entries, forgotten, timelines, notes)
