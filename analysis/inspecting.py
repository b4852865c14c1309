"""How each of a fleet's tables is read: its kind, its columns' roles, and the rows set aside."""

from collections.abc import Callable, Mapping
from copy import deepcopy
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import get_args

from revmeter.formats.errors import InputError
from revmeter.formats.fleet.given import Given
from revmeter.formats.fleet.layout import Column, Layout, LogReading
from revmeter.formats.fleet.layout_file import save_layout
from revmeter.formats.fleet.ledger import SetAside
from revmeter.formats.fleet.opening import Files, files_name, paths_in
from revmeter.formats.fleet.reading import read_fleet_table, table_kind
from revmeter.formats.fleet.records.orders import read_jobs
from revmeter.formats.fleet.records.totals import best_columns, dated_rows, read_total
from revmeter.formats.fleet.table import FleetTable
from revmeter.formats.fleet.vehicles import near_matches
from revmeter.formats.fleet.vocabulary.roles import TableKind

from .core.arrays import one_of
from .life.fleet import fleet_lives_of
from .life.records.options import Options
from .life.table import life_of
from .records.wear_table import fleet_of, wear_of


@dataclass(frozen=True, kw_only=True)
class TableReading:
    """`columns` maps each name to its `role`, `unit`, how it `counts`, and `why`. `questions` are
    what the user must settle before a command will answer. `rows` counts those that are read."""

    file: str
    kind: str
    rows: int
    vehicles: tuple[str, ...]
    columns: Mapping[str, Column]
    set_aside: tuple[SetAside, ...]
    notes: tuple[str, ...]
    questions: tuple[str, ...]
    _to_save: Mapping[str, Column] = field(repr=False)


def inspect_tables(
    path: Files,
    *,
    kind: str | None = None,
    where: Mapping[str, str] | None = None,
    sheet: str | None = None,
    layout: Layout | None = None,
    save_to: str | Path | None = None,
    read_log: Callable[[Path, bool], LogReading | None] | None = None,
) -> tuple[TableReading, ...]:
    """Read each file on its own, as the commands would. `kind` overrules the guess of what they
    are. With `save_to`, the roles are saved as a layout file. `read_log` describes a file that is
    a drive log, and is told whether it surely is."""
    expected = kind and one_of("the kind", kind, get_args(TableKind))
    given, readings = Given(layout, where=where, shared=True), []
    for each in paths_in(path):
        log = None if expected or not read_log else read_log(each, False)
        own = "drive log" if log else expected or table_kind(each, deepcopy(given), sheet=sheet)
        if own == "drive log" and read_log and (log := log or read_log(each, True)):
            given.note_found(list(log.columns))
            # Another log with this header may have a use for a column that this one has none for.
            kept = {name: c for name, c in log.columns.items() if c.named or c.role != "ignore"}
            said = {"file": str(each), "kind": own, "set_aside": (), "_to_save": kept}
            readings.append(TableReading(**said, **log._asdict()))  # type: ignore[arg-type]
            continue
        table = read_fleet_table(each, given, expected=own, sheet=sheet, ask=False)
        readings.append(reading_of(table))
    given.require_all_found(files_name(path))
    near = near_matches(name for reading in readings for name in reading.vehicles)
    readings[-1] = replace(readings[-1], notes=(*readings[-1].notes, *near))
    if save_to:
        if open_ones := [reading for reading in readings if reading.questions]:
            raise InputError(
                f"{open_ones[0].file}: {open_ones[0].questions[0]}. No layout is saved until that "
                "is settled"
            )
        save_layout(save_to, ((reading.kind, reading._to_save) for reading in readings))
    return tuple(readings)


def reading_of(table: FleetTable) -> TableReading:
    notes: tuple[str, ...] = ()
    if len(table) and not table.ledger.questions:
        try:
            notes = _screen(table)
        except InputError as error:
            table.ledger.questions.append(str(error).removeprefix(table.origin).lstrip(":, "))
    columns = {name: table.columns[name] for name in table.table.names}
    named = table.having("vehicle") or table.kind not in ("failures", "drive log")
    return TableReading(
        file=table.origin,
        kind=str(table.kind),
        rows=len(table) - int(table.bad.sum()),
        vehicles=tuple(filter(None, table.vehicles()[0])) if named else (),
        columns=columns,
        set_aside=table.ledger.set_aside(unlisted_too=True),
        notes=tuple(dict.fromkeys([*table.notes, *table.ledger.doubts, *notes])),
        questions=tuple(table.ledger.questions),
        _to_save={name: column for name, column in columns.items() if name not in table.made_up},
    )


def _screen(table: FleetTable) -> tuple[str, ...]:
    """Make the records that a command would, on every usage. Gives their notes."""
    if table.kind == "samples":
        if table.usages:
            return fleet_of(table, from_first=False).notes
        return wear_of(table, from_first=False).notes
    if table.kind == "failures":
        if table.usages[1:] and not table.having("until"):
            return fleet_lives_of(table, Options()).notes
        return life_of(table, Options()).notes
    if table.kind == "drive log":
        return (
            "`revmeter import` and `revmeter replay` read a drive log, and say what they take.",
        )
    dated_rows(table)
    if table.kind == "services":
        read_jobs(table)
        return ()
    for role in dict.fromkeys(column.role for column in table.usages):
        if columns := best_columns(table, [c for c in table.usages if c.role == role]):
            read_total(table, columns)
    return ()
