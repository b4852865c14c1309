"""Opening a fleet's files as one table."""

from collections.abc import Sequence
from os import PathLike
from pathlib import Path

import numpy as np

from ..errors import InputError
from ..table.assembly import stacked
from ..table.reading import read_parts
from .given import Given
from .headers import SharedNames, shared_names
from .shapes import one_date_column, one_row_each
from .table import FleetTable
from .vocabulary.roles import TableKind
from .wording import counted

Files = str | Path | Sequence[str | Path]

_TABLES = ".csv .tsv .txt .xlsx .xls .ods .json .jsonl .parquet .gz .bz2 .xz .zip".split()  # noqa: SIM905


def open_files(
    files: Files, given: Given, kind: TableKind | None, *, sheet: str | None
) -> FleetTable:
    """One file's rows under another's. Samples that are laid out across a table are first given a
    row each."""
    paths = paths_in(files)
    parts = {
        path / member: table
        for path in paths
        for member, table in read_parts(path, sheet=sheet, wanted=given.wanted).items()
    }
    tables = list(parts.values())
    made: set[str] = set()
    shapes = [one_row_each] if kind in ("samples", None) else []
    # Beside wear or failures, `month` and `day` may be the usage.
    if kind not in ("samples", "failures"):
        shapes.append(one_date_column)
    for shape in shapes:
        for i, table in enumerate(tables):
            tables[i], names = shape(table, given)
            made |= names
    table, shared = tables[0], SharedNames([{}])
    if tables[1:]:
        shared = shared_names(tables, [given.described(each.names) for each in tables], kind)
        table = stacked(tables, files_name(paths), shared.renamed)
    file = np.repeat(np.arange(len(tables)), [len(each) for each in tables])
    fleet = FleetTable(table, file, _distinct_stems(list(parts)))
    fleet.kind, fleet.made_up, fleet.factors = kind, made, shared.factors
    fleet.headers = list(dict.fromkeys(tuple(each.names) for each in tables))
    fleet.renamed = {name: to for own in shared.renamed for name, to in own.items()}
    fleet.ledger.notes += shared.notes
    return fleet


def files_name(files: Files) -> str:
    """The files, as a message names them."""
    first, *more = _listed(files)
    return f"{first} and {counted(len(more), 'more file')}" if more else str(first)


def paths_in(files: Files) -> list[Path]:
    """A folder stands for the tables in it."""
    paths = [each for path in _listed(files) for each in _in_folder(path)]
    seen: set[Path] = set()
    for path in paths:
        if path.resolve() in seen:
            raise InputError(f"{path}: is named twice")
        seen.add(path.resolve())
    return paths


def is_table(path: Path) -> bool:
    """By its name. A hidden file is none, nor the lock that Excel keeps beside an open workbook."""
    return path.suffix.lower() in _TABLES and not path.name.startswith((".", "~$"))


def _listed(files: Files) -> list[Path]:
    paths = [Path(files)] if isinstance(files, str | PathLike) else [Path(each) for each in files]
    if not paths:
        raise InputError("no file was given")
    return paths


def _in_folder(path: Path) -> list[Path]:
    if not path.is_dir():
        return [path]
    if not (found := sorted(filter(is_table, path.iterdir()))):
        raise InputError(f"{path}: is a folder with no table in it")
    return found


def _distinct_stems(paths: Sequence[Path]) -> list[str]:
    """The files' names; their folders' where each vehicle has a folder."""
    stems = [Path(p.stem).stem if Path(p.stem).suffix in _TABLES else p.stem for p in paths]
    for names in (stems, [p.resolve().parent.name for p in paths]):
        if len({name.casefold() for name in names}) == len(paths):
            return names
    return [str(path) for path in paths]
