"""Putting what the user said of the columns and rows onto a table."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from ..errors import InputError
from ..table import Table, cells
from .arrays import Mask
from .layout import Column, Flag, Layout, parse_spec
from .layout_file import SavedLayout
from .table import FleetTable
from .vocabulary.roles import REPEATABLE, Role
from .vocabulary.usages import DAYS

NO_COLUMN = "none"
_MAY_BE_ABSENT: tuple[Role, ...] = "vehicle", "service", "entry", "start"


class Given:
    """A command's own flags come before `--column`, and that before a saved layout.

    A `shared` one is for several tables, of which only one need have each column or row that it
    names; `require_all_found` checks that at the end.
    """

    def __init__(
        self,
        layout: Layout | None = None,
        flags: Iterable[Flag] = (),
        where: Mapping[str, str] | None = None,
        *,
        shared: bool = False,
    ) -> None:
        layout = layout or Layout()
        flags = [flag for flag in flags if flag.typed]
        self.absent = {
            flag.role
            for flag in flags
            if flag.role in _MAY_BE_ABSENT and str(flag.typed).casefold() == NO_COLUMN
        }
        self.flags = [flag for flag in flags if flag.role not in self.absent]
        self.where = dict(where or {})
        self.shared = shared
        self._columns = [
            parse_spec(name, spec, why="named by --column") for name, spec in layout.columns.items()
        ]
        self._saved = SavedLayout(layout.file) if layout.file else None
        self._keep = {str(each): _place(each) for each in layout.keep}
        self._unfound = {("--column", column.name) for column in self._columns}
        self._unfound |= {("--where", name) for name in self.where}
        self._unfound |= {("--keep", typed) for typed in self._keep}
        self._headers: list[str] = []

    @property
    def wanted(self) -> list[str]:
        """The names by which to choose among a workbook's sheets."""
        used = [column.name for column in self._columns if column.role != "ignore"]
        return [*(str(flag.typed) for flag in self.flags), *used, *self.where]

    def described(self, names: Sequence[str]) -> dict[str, Column]:
        """What is said of any of these names, without complaint of the rest. Those that a
        command's own flag names are `chosen`."""
        saved = self._saved.entry_for(names)[1] if self._saved else []
        found = {
            name: replace(column, name=name)
            for column in (*(replace(each, saved=True) for each in saved), *self._columns)
            for name in cells.named(names, column.name)
        }
        for flag in self.flags:
            for name in cells.named(names, str(flag.typed)):
                if not (flag.role == "usage" and name in found and found[name].is_usage):
                    found[name] = Column(name=name, role=flag.role)
                found[name] = replace(found[name], chosen=True)
        return found

    def roles(self, names: Sequence[str]) -> dict[str, Role]:
        return {name: column.role for name, column in self.described(names).items()}

    def note_found(self, names: Sequence[str]) -> None:
        """Count these as found, for `require_all_found`, though another reader has them."""
        self._headers += names
        self._unfound -= {("--column", c.name) for c in self._columns if cells.named(names, c.name)}

    def saved_kind(self, names: Sequence[str]) -> str:
        return self._saved.entry_for(names)[0] if self._saved else ""

    def select_rows(self, fleet: FleetTable) -> list[str]:
        """Mark the rows to keep, and take those that `where` asks for. Gives its columns."""
        fleet.kept = self._kept(fleet)
        names = []
        for typed, value in self.where.items():
            if name := self._column(fleet, typed, "--where"):
                name = fleet.renamed.get(name, name)
                labels, codes = fleet.labels(name)
                wanted = np.array([cells.same_value(label, value) for label in labels])
                if not wanted.any():
                    raise InputError(
                        f"{fleet.origin}: no row has {value!r} in column {name!r}, "
                        f"which holds {cells.listing(labels)}"
                    )
                fleet.select(wanted[codes])
                names.append(name)
        return names

    def name_columns(self, fleet: FleetTable) -> None:
        table, named = fleet.table, dict[str, Column]()
        self._headers += table.names
        for column in self._columns:
            name = self._column(fleet, column.name, "--column")
            if name and name not in fleet.renamed:
                named[name] = replace(column, name=name)
        saved, unlisted = self._saved_columns(fleet, named)
        for flag in self.flags:
            if self._means_dates(flag, table):
                continue
            name = _find(fleet, str(flag.typed), flag.flag)
            name = fleet.renamed.get(name, name)
            named[name] = _flagged(fleet, name, flag, named.get(name), saved.get(name))
        for role in {column.role for column in named.values()} - set(REPEATABLE):
            if (rivals := [n for n, column in named.items() if column.role == role])[1:]:
                raise InputError(
                    f"{fleet.origin}: {cells.listing(rivals)} cannot each be the {role}"
                )
        overruled = ({each.role for each in named.values()} - set(REPEATABLE)) | self.absent
        for name, column in saved.items():
            if column.role in overruled:
                instead: Role = "result" if column.role == "value" else "ignore"
                column = replace(column, role=instead, why="a flag overrules the layout")
            named.setdefault(name, replace(column, saved=True))
        fleet.columns, fleet.absent = named, set(self.absent)
        if unlisted := [name for name in unlisted if name not in named]:
            fleet.ledger.notes.append(f"Not in the layout, so not used: {cells.listing(unlisted)}.")
            for name in unlisted:
                fleet.assign(name, "ignore", "is not in the layout", named=True, saved=True)
        if not self.shared:
            self.require_all_found(fleet.origin)

    def choose_dates(self, fleet: FleetTable) -> None:
        """`--basis days` chooses the dates, where no column has that name."""
        for flag in self.flags:
            if self._means_dates(flag, fleet.table):
                if (date := fleet.one("date")) is None:
                    raise InputError(
                        f"{fleet.origin}: has no dates, nor a column {DAYS!r} for {flag.flag}"
                    )
                fleet.amend(date, chosen=True)

    def _means_dates(self, flag: Flag, table: Table) -> bool:
        return flag.role == "usage" and flag.typed == DAYS and not cells.named(table.names, DAYS)

    @property
    def unfound(self) -> list[str]:
        return [f"has nothing that {flag} {typed!r} names" for flag, typed in sorted(self._unfound)]

    def require_all_found(self, origin: str) -> None:
        for flag, typed in sorted(self._unfound):
            if flag == "--keep":
                raise InputError(f"{origin}: has no row at {typed!r} for --keep")
            raise InputError(
                f"{origin}: has no column {typed!r} for {flag}; "
                f"the columns are {cells.listing(list(dict.fromkeys(self._headers)))}"
            )

    def _column(self, fleet: FleetTable, typed: str, flag: str) -> str | None:
        if self.shared and not cells.named([*fleet.table.names, *fleet.renamed], typed):
            return None
        self._unfound.discard((flag, typed))
        return _find(fleet, typed, flag)

    def _saved_columns(
        self, fleet: FleetTable, named: Mapping[str, Column]
    ) -> tuple[dict[str, Column], list[str]]:
        """The saved layout's columns by this table's names, and the names that it lacks."""
        if self._saved is None:
            return {}, []
        found: dict[str, Column] = {}
        unlisted: set[str] = set()
        own = {cells.label_key(name): name for name in fleet.table.names}
        for header in fleet.headers:
            if (entry := self._entry(self._saved, fleet, header, named)) is None:
                continue
            unlisted |= {own.get(cells.label_key(name), "") for name in header}
            for column in entry:
                name = own.get(cells.label_key(column.name))
                if name and (name not in found or found[name].role == "ignore"):
                    found[name] = replace(column, name=name)
        unlisted -= {*found, *fleet.made_up}
        return found, [name for name in own.values() if name in unlisted]

    def _entry(
        self,
        saved: SavedLayout,
        fleet: FleetTable,
        header: Sequence[str],
        named: Mapping[str, Column],
    ) -> list[Column] | None:
        """The saved columns for one file's header; None if they are of a plan's other table."""
        kind, entry = saved.entry_for(header)
        keys = set(map(cells.label_key, header))
        absent = [column for column in entry if cells.label_key(column.name) not in keys]
        supplied = {"ignore", "result", *(column.role for column in named.values())}
        lacking = [column for column in absent if column.role not in supplied]
        if lacking and {kind, fleet.kind} == {"usage", "services"}:
            fleet.ledger.notes.append(f"is not in {saved.path}, so its columns are guessed.")
            return None
        if len(absent) == len(entry) and set(header) - fleet.made_up:
            raise InputError(f"{fleet.origin}: is like none of the tables in {saved.path}")
        if lacking:
            raise InputError(
                f"{fleet.origin}: has no column {lacking[0].name!r}, which {saved.path} "
                f"takes as the {lacking[0].role}; it has {cells.listing(header)}"
            )
        return entry

    def _kept(self, fleet: FleetTable) -> Mask:
        table, kept = fleet.table, np.zeros(len(fleet), bool)
        if not self._keep:
            return kept
        places = [table.place(row, table.names[0]) for row in range(len(table))]
        lines = np.array([place.line for place in places])
        # A sample that stood in a column has a cell on each line of its file.
        first = np.unique(fleet.file, return_index=True)[1]
        spans = {fleet.file[r]: {table.place(r, name).line for name in table.names} for r in first}
        for typed, (file, line) in self._keep.items():
            across = [own for own, span in spans.items() if line in span and len(span) > 1]
            rows = np.flatnonzero((lines == line) | np.isin(fleet.file, across))
            files = [places[row].file or table.origin for row in rows]
            rows = rows[[not file or _is_file(each, file) for each in files]] if files else rows
            if not file and len(set(files)) > 1:
                raise InputError(f"several files have a line {line}; give --keep FILE:{line}")
            if len(rows):
                if not file and ("--keep", typed) not in self._unfound:
                    raise InputError(f"several files have a line {line}; give --keep FILE:{line}")
                kept[rows] = True
                self._unfound.discard(("--keep", typed))
        return kept


def _find(fleet: FleetTable, typed: str, flag: str) -> str:
    """The column that the user means, by the name that its own file has for it."""
    if not cells.named(fleet.table.names, typed):
        for name in cells.named(list(fleet.renamed), typed):
            return name
    return fleet.table.find(typed, flag=flag)


def _flagged(
    fleet: FleetTable, name: str, flag: Flag, earlier: Column | None, saved: Column | None
) -> Column:
    """A flag such as `--usage` chooses a column, and leaves its role and unit to the rest."""
    why = f"named by {flag.flag}"
    role = "date" if flag.role == "usage" and fleet.holds[name] == "time" else flag.role
    described = earlier or saved
    if described and flag.role == "usage" and (described.is_usage or described.role == "date"):
        return replace(described, why=why, chosen=True)
    if earlier and earlier.role != role:
        raise InputError(
            f"{fleet.origin}: one column cannot have two jobs: {name!r} is {earlier.why} and {why}"
        )
    return Column(name=name, role=role, why=why, named=True, chosen=flag.role == "usage")


def _place(typed: int | str) -> tuple[str, int]:
    file, _, line = str(typed).rpartition(":")
    if not (line.strip().isascii() and line.strip().isdigit() and len(line) < 12):
        raise InputError(f"--keep takes LINE or FILE:LINE, not {typed!r}")
    return file, int(line)


def _is_file(origin: str, typed: str) -> bool:
    path = Path(origin.partition(", sheet ")[0])
    ends_so = path.parts[-len(Path(typed).parts) :] == Path(typed).parts
    return typed == origin or ends_so or path.resolve() == Path(typed).resolve()
