"""Reading a table, whatever its format and whatever the file is called."""

from collections.abc import Sequence
from pathlib import Path

from .assembly import stacked
from .packing.archives import unpacked
from .packing.choice import chosen_tables
from .rows import data_rows
from .table import Table


def read_table(
    path: str | Path,
    *,
    keep_cut_row: bool = False,
    sheet: str | None = None,
    wanted: Sequence[str | None] = (),
) -> Table:
    """Read CSV, TSV, a workbook, JSON or Parquet, packed or not, as people really save them.

    What is skipped or assumed goes into `Table.notes`; what cannot be decided raises `InputError`.
    A last row that is cut short is skipped, or with `keep_cut_row` loses only its broken cell.
    Of a workbook's sheets or an archive's files, `sheet` is read; by default the one with most of
    the `wanted` columns, and then with the most data. An archive's files that have the same columns
    are stacked.
    """
    parts = read_parts(path, keep_cut_row=keep_cut_row, sheet=sheet, wanted=wanted)
    first, *more = parts.values()
    return stacked([first, *more], str(path)) if more else first


def read_parts(
    path: str | Path,
    *,
    keep_cut_row: bool = False,
    sheet: str | None = None,
    wanted: Sequence[str | None] = (),
) -> dict[str, Table]:
    """The tables that `read_table` stacks, by their paths in the archive; else one, under ""."""
    sources = unpacked(Path(path))
    return {
        source.member: Table(records, layout, data_rows(records, layout, keep_cut_row=keep_cut_row))
        for source, records, layout in chosen_tables(
            str(path), sources, sheet, [name for name in wanted if name]
        )
    }
