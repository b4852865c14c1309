"""Importing many files: reading them on every core, and storing them in order."""

import dataclasses
import multiprocessing
import os
import signal
import threading
import time
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import BrokenExecutor, Future, ProcessPoolExecutor
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from revmeter.formats.errors import InputError, RevmeterError, SetupError
from revmeter.formats.fleet.given import Given
from revmeter.formats.fleet.layout import Layout
from revmeter.formats.imports import ImportLog
from revmeter.formats.profile import Profile
from revmeter.formats.readings import LogError, vehicle_name

from ..drives.source import Options
from .contents import Contents, Job, digest_of, drive_contents
from .replacing import Replacer
from .storing import Outcome, Store
from .streams import holds_frames, stream_contents
from .totals import VehicleTotals, vehicle_totals
from .vehicles.folders import files_under
from .vehicles.strangers import Tags

# A process takes about as long to start as this many small files, or bytes, take to read.
_FILES_FOR_A_PROCESS = 100
_BYTES_FOR_A_PROCESS = 50 * 2**20
_BATCH_S = 0.5

_Read = tuple[Job, Contents | str]


@dataclass(frozen=True, kw_only=True)
class ImportResult:
    """`vehicles` has everyone in the log. Of the files, `imported` brought something new and
    `already_imported` did not; `skipped` gives each of the others with the reason."""

    vehicles: dict[str, VehicleTotals]
    imported: int
    already_imported: int
    skipped: dict[str, str]
    notes: tuple[str, ...]


def import_logs(
    paths: Sequence[str | Path],
    log: str | Path,
    *,
    vehicle: str | None = None,
    profile: Profile | None = None,
    replace: bool = False,
    processes: int = 1,
    progress: Callable[[str, float], None] | None = None,
    **options: Any,
) -> ImportResult:
    """Add drive logs, saved frames and tables of display readings, or folders of them, to a log.

    Each file is stored whole or not at all, and nothing counts twice. With `replace`, files that
    were imported before are read anew, also if they have been corrected since. `options` are
    those of `read_drive`, and `coolant_column`, `odometer_column` and `day_first`; a unit that a
    file states outranks them. A `layout` among them overrules the guess at a table's columns. With
    several `processes`, the calling script needs the usual `if __name__ == "__main__"`.
    """
    layout: Layout | None = options.pop("layout", None)
    Given(layout)  # a wrong role is refused before any file is read
    settings, profile = Options(**options, for_many=True), profile or Profile()
    vehicle = None if vehicle is None else vehicle_name(vehicle)
    if not (files := files_under([*map(Path, paths)], Path(log))):
        raise InputError(f"{', '.join(map(str, paths))}: holds no files")
    outcomes: dict[Path, Outcome | str] = dict.fromkeys(files, (False, []))
    with ImportLog(log) as opened_log:
        store = Store(opened_log)
        jobs, anew = [], []
        for path, folder in files.items():
            try:
                job = Job(path, digest_of(path), vehicle, folder, settings, profile, layout=layout)
            except InputError as error:
                outcomes[path] = str(error)
            else:
                jobs += [job] if replace or not store.has(job) else []
        tags, read = Tags(), zip(jobs, _read(jobs, processes), strict=True)
        for batch in _batches(_with_progress(read, len(jobs), progress)):
            outcomes |= {job.path: why for job, why in batch if isinstance(why, str)}
            sound = [(job, contents) for job, contents in batch if not isinstance(contents, str)]
            tags.add(sound)
            if replace:
                anew += [(job, dataclasses.replace(own, recording=None)) for job, own in sound]
            elif sound:
                with opened_log.writing():
                    outcomes |= {each[0].path: _added(opened_log, store, *each) for each in sound}
        outcomes |= Replacer(opened_log, store, _contents).replace(anew)
        skipped = {str(path): why for path, why in outcomes.items() if isinstance(why, str)}
        if len(skipped) == len(files):
            first, *others = skipped.values()
            more = f" (nor could {len(others)} more be imported)" if others else ""
            raise InputError(first + more)
        vehicles, irregular = vehicle_totals(opened_log)
    stored = {path: outcome for path, outcome in outcomes.items() if not isinstance(outcome, str)}
    imported = sum(added for added, _ in stored.values())
    noted: dict[str, list[Path]] = {}
    for path, (_, notes) in stored.items():
        for note in dict.fromkeys(notes):
            noted.setdefault(note, []).append(path)
    return ImportResult(
        vehicles=vehicles,
        imported=imported,
        already_imported=len(files) - imported - len(skipped),
        skipped=skipped,
        notes=(*tags.notes, *_gathered(noted), *irregular),
    )


def _with_progress(
    read: Iterator[_Read], count: int, progress: Callable[[str, float], None] | None
) -> Iterator[_Read]:
    for done, each in enumerate(read):
        if progress and count > 1:
            progress(f"Importing {count} files", done / count)
        yield each


def _batches(read: Iterator[_Read]) -> Iterator[list[_Read]]:
    """Groups of files to store together, as a commit takes longer than reading a short log."""
    batch, due_s = [], time.monotonic() + _BATCH_S
    try:
        for each in read:
            batch.append(each)
            if time.monotonic() > due_s:
                yield batch
                batch, due_s = [], time.monotonic() + _BATCH_S
    except (KeyboardInterrupt, Exception):
        yield batch  # what was read before an interruption is kept
        raise
    yield batch


def _added(log: ImportLog, store: Store, job: Job, contents: Contents) -> Outcome | str:
    try:
        with log.one_file():
            return store.add(job, contents)
    except LogError:
        raise
    except InputError as error:
        return str(error)


def _contents(job: Job) -> Contents | str:
    """The file's readings, or why it has none."""
    try:
        if holds_frames(job.path):
            return stream_contents(job)
        if job.layout and (shown := _displays(job, named_only=True)):
            return shown
        try:
            return drive_contents(job)
        except InputError:
            if (shown := _displays(job, named_only=False)) is None:
                raise
            return shown
    except RevmeterError as error:
        return str(error)
    except Exception as error:  # one file must not end the import of thousands
        return f"{job.path}: could not be read ({type(error).__name__}: {error})"


def _displays(job: Job, *, named_only: bool) -> Contents | None:
    # Imported here, since drive logs need none of the reader of a fleet's tables behind it.
    from .displays import display_contents, is_display_table

    return display_contents(job) if is_display_table(job, named_only=named_only) else None


def _read(jobs: list[Job], most_processes: int) -> Iterator[Contents | str]:
    """In the order of the jobs, so that the log does not depend on which process is quicker."""
    size = sum(job.path.stat().st_size for job in jobs)
    worthwhile = len(jobs) // _FILES_FOR_A_PROCESS + size // _BYTES_FOR_A_PROCESS
    if (count := min(most_processes, worthwhile, len(jobs))) < 2:
        yield from map(_contents, jobs)
        return
    # Polars has threads, which a fork would lose.
    pool = ProcessPoolExecutor(count, multiprocessing.get_context("spawn"), _follow_parent)
    waiting: deque[Future[Contents | str]] = deque()
    try:
        for job in jobs:
            waiting.append(pool.submit(_contents, job))
            if len(waiting) > 8 * count:
                yield waiting.popleft().result()
        yield from (future.result() for future in waiting)
    except BrokenExecutor:
        raise SetupError("a reading process died; run the import again, with --jobs 1") from None
    finally:
        pool.shutdown(cancel_futures=True)


def _follow_parent() -> None:
    """A reader leaves Ctrl-C to its parent, and does not outlive one that is killed."""
    os.environ.setdefault("POLARS_MAX_THREADS", "1")
    signal.signal(signal.SIGINT, signal.SIG_IGN)

    def wait() -> None:
        if parent := multiprocessing.parent_process():
            parent.join()
        os._exit(1)

    threading.Thread(target=wait, daemon=True).start()


def _gathered(noted: dict[str, list[Path]]) -> list[str]:
    """One line for the notes that differ only in their numbers."""
    kinds: dict[str, tuple[str, list[Path]]] = {}
    for note, paths in noted.items():
        kind = "".join(letter for letter in note.partition(": '")[0] if letter.isalpha())
        kinds.setdefault(kind, (note, []))[1].extend(paths)
    return [
        f"{first} and {len(others)} more: {note}" if others else f"{first}: {note}"
        for note, (first, *others) in kinds.values()
    ]
