"""The folder, which is the only state: what is known of it now, and every write to it."""

import hashlib
import os
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import date
from itertools import count
from pathlib import Path
from typing import Literal

from revmeter.analysis.comparison.rules import Progress
from revmeter.analysis.review import Review, start_folder
from revmeter.analysis.review.details.survey import Survey, survey_folder
from revmeter.analysis.review.records.folder import files_in
from revmeter.analysis.review.review import adopt_reviewed, review_with
from revmeter.analysis.settings.adopted_file import ADOPTED_FILE
from revmeter.analysis.settings.jobs_file import FLEET_FILE, JobsFile, read_jobs_file
from revmeter.demo.depot import Plan, simulate
from revmeter.demo.exports import EXPORTS, write_exports, write_facts
from revmeter.formats.errors import InputError
from revmeter.formats.files import is_readings_log, write_atomically
from revmeter.formats.fleet.opening import is_table
from revmeter.report.page import Page
from revmeter.report.review import review_page

from .fleet_file import Draft, revision_of
from .work import Work

MOST_UPLOAD_BYTES = 200_000_000
LOG_FILE = "readings.db"
IfThere = Literal["ask", "both", "replace"]
_LONGEST_NAME_BYTES = 200
_PLAIN_START = 'version = 3\n\n[[jobs]]\nname = "oil change"\n'


class ChangedError(InputError):
    """The folder is no longer as the page showed it."""


@dataclass(frozen=True)
class Reviewed:
    """`state` stands for all that the review was made from."""

    review: Review
    page: Page
    state: str


class Workspace:
    """`port` is the counter's, or None to look for it. Without `today`, it follows the calendar."""

    def __init__(
        self,
        folder: Path,
        *,
        today: date | None = None,
        port: str | None = None,
        timeout_s: float = 5.0,
    ) -> None:
        if not folder.is_dir():
            raise InputError(f"{folder}: is no folder; make it, or give the one with the exports")
        self.folder, self._today, self.port, self.timeout_s = (
            folder.resolve(),
            today,
            port,
            timeout_s,
        )
        self.fleet_file = self.folder / FLEET_FILE
        self.work, self._writing = Work(), threading.Lock()
        self._newest: tuple[str, Review] | None = None

    @property
    def today(self) -> date:
        return self._today or date.today()

    def exports(self) -> list[Path]:
        """The tables and the readings logs."""
        found = (self.inside(path) if path.is_symlink() else path for path in files_in(self.folder))
        return sorted(path for path in found if is_table(path) or is_readings_log(path))

    def inside(self, path: Path) -> Path:
        if not path.resolve().is_relative_to(self.folder):
            raise InputError(
                f"{path}: is a link that leads out of the folder; put a copy in its place"
            )
        return path

    def is_empty(self) -> bool:
        return not (self.revision() or self.exports())

    def revision(self) -> str:
        return revision_of(self.inside(self.fleet_file))

    def settings(self) -> JobsFile | None:
        return read_jobs_file(self.fleet_file) if self.revision() else None

    def draft(self) -> Draft:
        return Draft(self.inside(self.fleet_file))

    def survey(self) -> Survey:
        settings, today = self.settings(), self.today
        entries = settings.files if settings else ()
        return self.work.result(
            "survey",
            (self._stamps(), entries, today),
            lambda progress: survey_folder(self.folder, entries, today, progress),
        )

    def reviewed(self, trial: JobsFile | None = None) -> Reviewed:
        """With the saved settings, or with those of a `trial`."""
        settings, today = trial or self.settings(), self.today
        if settings is None:
            raise InputError("There are no prices and limits yet; give them under Set-up")
        # First, so that once there is a review no page has to wait.
        self.survey()
        state, logs_apart = self._state(settings), self._state(settings, logs=False)

        def review(progress: Progress) -> Reviewed:
            found = review_with(self.folder, settings, today, progress)
            return Reviewed(found, review_page(found), state)

        reviewed = self.work.result("trial" if trial else "review", state, review)
        if not trial:
            self._newest = logs_apart, reviewed.review
        return reviewed

    def review_before_readings(self) -> Review:
        """The newest review, even if counters have been read since: a round of them must not wait
        for a review after each."""
        newest, settings = self._newest, self.settings()
        if newest and settings and newest[0] == self._state(settings, logs=False):
            return newest[1]
        return self.reviewed().review

    @contextmanager
    def editing(self, revision: str) -> Iterator[Draft]:
        """Saved as the block ends, if the file is still at the `revision` that the page showed."""
        with self._writing:
            self._require_revision(revision)
            if not revision:
                self._start()
            yield (draft := self.draft())
            draft.settings()
            text = draft.text()
            self._require_revision(revision or draft.revision)
            write_atomically(self.fleet_file, text)

    def adopt(self, job: str, state: str) -> None:
        with self._writing:
            settings = self.settings()
            if settings is None or self._state(settings) != state:
                raise ChangedError(
                    "The folder has changed since this advice was shown, so nothing was adopted. "
                    "Open Decision again, and look at the new advice"
                )
            if job not in (review := self.reviewed().review).jobs:
                raise InputError(f"There is no job {job!r}; open Decision again")
            adopt_reviewed(self.folder, review, job)

    def add_file(self, name: str, content: bytes, if_there: IfThere) -> str:
        """Gives the name that it has in the folder."""
        is_plain = name.isprintable() and not set(name) & set("/\\:")
        if not is_plain or len(name.encode()) > _LONGEST_NAME_BYTES:
            raise InputError(f"{name!r} cannot be a file's name here; rename it")
        if not is_table(path := self.folder / name) or name.casefold() == ADOPTED_FILE:
            raise InputError(f"{name}: is no export; save it as CSV or as an Excel workbook")
        with self._writing:
            if self.inside(path).is_file() and path.read_bytes() == content:
                return name
            if path.exists() and if_there == "both":
                stem, _, suffixes = name.partition(".")
                others = (self.folder / f"{stem} ({n}).{suffixes}" for n in count(2))
                path = next(each for each in others if not each.exists())
            elif path.exists() and if_there != "replace":
                raise InputError(
                    f"{name}: another file of that name is there, and was left as it is. Choose "
                    "to keep both or to replace it, and add it again"
                )
            return write_atomically(self.inside(path), content).name

    def add_simulated_depot(self) -> None:
        """Its records run up to today, from a New Year two years or more ago."""
        first = date(self.today.year - 2, 1, 1)
        plan = Plan(first_day=first, days=(self.today - first).days + 1)
        fleet = simulate(plan, seed=1)
        with self._writing:
            if not self.is_empty():
                raise ChangedError("The folder is not empty; try the depot in an empty one")
            for name in EXPORTS:
                self.inside(self.folder / name)
            write_facts(write_exports(self.folder, plan, fleet, days_in_a_row=7), plan)

    def log(self) -> Path:
        """The folder's one readings log; with none or several, that of the usual name."""
        logs = [path for path in self.exports() if is_readings_log(path)]
        return logs[0] if len(logs) == 1 else self.inside(self.folder / LOG_FILE)

    def brief(self, message: str) -> str:
        """With files named as within the folder."""
        return message.replace(f"{self.folder}{os.sep}", "")

    def _start(self) -> None:
        try:
            start_folder(self.folder)
        except InputError:
            # An export that cannot be read yet is put right in this very file.
            if not self.revision():
                write_atomically(self.fleet_file, _PLAIN_START)

    def _require_revision(self, revision: str) -> None:
        if self.revision() != revision:
            raise ChangedError(
                f"{FLEET_FILE} was changed elsewhere after this page was opened, so nothing was "
                "saved. Open the page again from the menu, and repeat your change"
            )

    def _stamps(self, *, logs: bool = True) -> list[tuple[Path, int, int, int]]:
        found = (
            (path, path.stat()) for path in self.exports() if logs or not is_readings_log(path)
        )
        return [(path, s.st_size, s.st_mtime_ns, s.st_ctime_ns) for path, s in found]

    def _state(self, settings: JobsFile, *, logs: bool = True) -> str:
        adopted = revision_of(self.inside(self.folder / ADOPTED_FILE))
        inputs = self._stamps(logs=logs), settings, adopted, self.today
        return hashlib.sha256(ascii(inputs).encode()).hexdigest()[:16]
