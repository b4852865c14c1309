"""Each of a folder's exports as a review reads it, even while some of them cannot be read."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from datetime import date
from pathlib import Path

from revmeter.formats.errors import InputError

from ...comparison.rules import Progress
from ...inspecting import TableReading, reading_of
from ...settings.jobs_file import FileEntry
from ..records.folder import Export, Folder

_FIRST_ROWS = 3


@dataclass(frozen=True)
class Surveyed:
    """Files that are read as one table, or else the `problem` that stops that. `first_cells` has
    the first few of each column. A row that is set aside names its file as `names` does."""

    names: tuple[str, ...]
    entry: FileEntry
    header: tuple[str, ...] = ()
    reading: TableReading | None = None
    first_cells: Mapping[str, Sequence[str]] = field(default_factory=dict)
    problem: str = ""


@dataclass(frozen=True)
class Survey:
    """`unused` says why a file is passed over."""

    exports: tuple[Surveyed, ...]
    logs: tuple[str, ...]
    unused: Mapping[str, str]


def survey_folder(
    path: Path, entries: Sequence[FileEntry], today: date, progress: Progress
) -> Survey:
    progress("Looking at the exports", 0)
    folder = _Forgiving(path, entries, today)
    found = folder.unreadable
    for done, export in enumerate(folder.exports):
        progress("Looking at the exports", done / len(folder.exports))
        found.append(folder.surveyed(export))
    found.sort(key=lambda each: each.names)
    return Survey(tuple(found), tuple(map(folder.name_of, folder.logs)), folder.unused)


class _Forgiving(Folder):
    """A folder that notes what would stop a review, and carries on."""

    def __init__(self, path: Path, entries: Sequence[FileEntry], today: date) -> None:
        self.unreadable: list[Surveyed] = []
        self._problems: dict[Export, InputError] = {}
        super().__init__(path, entries, today)

    def surveyed(self, export: Export) -> Surveyed:
        found = Surveyed(tuple(map(self.name_of, export.paths)), export.entry, export.header)
        if export in self._problems:
            return replace(found, problem=str(self._problems[export]))
        try:
            super()._require_columns([export], [*export.entry.columns, *export.entry.where])
            table = self.read([export], ask=False)
            first = table.table.take(list(range(min(len(table.table), _FIRST_ROWS))))
            reading = reading_of(table)
        except InputError as error:
            return replace(found, problem=str(error))
        inside = f"{self.path}/"
        cells = tuple(
            replace(cell, file=Path(cell.file or found.names[0]).as_posix().removeprefix(inside))
            for cell in reading.set_aside
        )
        return replace(
            found,
            reading=replace(reading, set_aside=cells),
            first_cells={name: first.texts(name) for name in first.names},
        )

    @contextmanager
    def hinting(self, export: Export | Path) -> Iterator[None]:
        yield

    def _header(self, path: Path, entry: FileEntry) -> tuple[str, ...]:
        try:
            return super()._header(path, entry)
        except InputError as error:
            self.unreadable.append(Surveyed((self.name_of(path),), entry, problem=str(error)))
            return ()

    def _export(self, paths: list[Path], header: tuple[str, ...], entry: FileEntry) -> Export:
        try:
            return super()._export(paths, header, entry)
        except InputError as error:
            self._problems[export := Export(tuple(paths), header, entry, "usage")] = error
            return export

    def _require_columns(self, exports: Sequence[Export], names: Iterable[str]) -> None:
        """Left to `surveyed`."""
