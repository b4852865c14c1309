"""Rows that are of something else: another component, another unit, or work that was not done."""

import numpy as np

from ...table import cells
from ..layout import Column, shell_word
from ..table import FleetTable
from ..vocabulary import names
from ..vocabulary.events import ENGINE_WORDS, says_done, says_marked
from ..vocabulary.roles import UNITS, unit_spelt, units_of
from ..vocabulary.usages import spelled
from ..wording import counted


def select_rows(fleet: FleetTable) -> None:
    if fleet.kind == "samples":
        _one_label(fleet, fleet.one("component"), ENGINE_WORDS, "components")
        _one_label(fleet, fleet.one("parameter"), names.IRON, "parameters")
    if status := fleet.one("status"):
        _done_only(fleet, status)
    if job := fleet.one("job"):
        _jobs_only(fleet, job)
    for column in fleet.usages if len(fleet) else ():
        if name := _unit_column(fleet, column):
            _in_one_unit(fleet, column, name)


def _one_label(fleet: FleetTable, name: str | None, usual: str, things: str) -> None:
    """Keep the rows of one component or parameter: of several, the `usual` one."""
    if name is None or len(labels := [each for each in fleet.labels(name)[0] if each]) < 2:
        return
    if len(found := cells.matching(labels, [usual])) != 1:
        _ask_where(fleet, name, found or labels, f"column {name!r} has several {things}")
        return
    labelled = fleet.in_each(name, bool)
    if (unsaid := ~labelled & np.isin(fleet.file, fleet.file[labelled])).any():
        at = fleet.table.place(int(unsaid.argmax()), name)
        cause = f"column {name!r} is empty at {at}, so fill it in, or take one of its {things}"
        _ask_where(fleet, name, labels, cause)
        return
    if not labelled.all():
        fleet.ledger.notes.append(f"A file with no column {name!r} is taken as of {found[0]!r}.")
    others = cells.listing([label for label in labels if label != found[0]])
    other = fleet.in_each(name, lambda label: label not in ("", found[0]))
    count = fleet.leave_out(other, name, f"is not {found[0]}")
    fleet.ledger.notes.append(
        f"Only the rows of {found[0]!r} in column {name!r} are read, and not "
        f"{counted(count, 'row')} of {others}; --where chooses."
    )


def _ask_where(fleet: FleetTable, name: str, labels: list[str], cause: str) -> None:
    flags = " or ".join(f"--where {shell_word(f'{name}={label}')}" for label in labels[:4])
    fleet.ledger.questions.append(f"{cause}, {cells.listing(labels)}; choose with {flags}")


def _done_only(fleet: FleetTable, name: str) -> None:
    """Keep the work orders that were done.

    Beside a word for done, an unknown word counts as not done, which errs to an early service.
    """
    said = {label: _is_done(name, label) for label in fleet.labels(name)[0]}
    undone = fleet.in_each(name, lambda label: said[label] is False)
    undone &= np.isin(fleet.file, fleet.file[fleet.in_each(name, bool)])  # files with the column
    fleet.leave_out(undone, name, "says that the work was not done", listed=True)
    unknown = [label for label, done in said.items() if done is None and label]
    if True in said.values() and len(fleet):
        unsaid = fleet.in_each(name, lambda label: label in unknown)
        fleet.leave_out(unsaid, name, "does not say that the work was done", listed=True)
    elif unknown:
        fleet.ledger.notes.append(f"In column {name!r}, taken as done: {cells.listing(unknown)}.")


def _is_done(column: str, text: str) -> bool | None:
    """A yes or a no means what the column's name makes of it."""
    if (marked := says_marked(text)) is not None:
        if cells.matching([column], [names.CANCELLED]):
            return not marked
        if cells.matching([column], [names.DONE]):
            return marked
    return says_done(text)


def _jobs_only(fleet: FleetTable, name: str) -> None:
    """Keep the rows that name a job, as a vehicle's log may list its fuellings too.

    A file with no job at all has been misread.
    """
    listed = fleet.in_each(name, bool).astype(bool)
    fleet.refuse(name, ~np.isin(fleet.file, fleet.file[listed]), "names no job")
    fleet.leave_out(~listed, name, "names no job", listed=True)


def _unit_column(fleet: FleetTable, column: Column) -> str | None:
    """Of the columns of units that could be this usage's, the one that is named most like it."""
    if column.unit:
        return None

    def fits(name: str) -> bool:
        units = {unit_spelt(text) for text in fleet.first_texts(name)}
        if column.role == "usage":
            return None not in units and not units & set(units_of("fuel_l"))
        return bool(units & set(units_of(column.role)))

    def likeness(name: str) -> int:
        return len(set(spelled(name).split()) & set(spelled(column.name).split()))

    return max(filter(fits, fleet.having("unit")), key=likeness, default=None)


def _in_one_unit(fleet: FleetTable, column: Column, name: str) -> None:
    """Convert mixed km and miles to the commoner of the two. km and hours are a question."""
    if (values := fleet.readable(column.name)) is None:
        return
    labels, codes = fleet.labels(name)
    rows = np.bincount(codes, ~np.isnan(values), len(labels))
    units = {i: unit for i, label in enumerate(labels) if rows[i] and (unit := unit_spelt(label))}
    if len({UNITS[unit].role for unit in units.values()}) > 1:
        found = [labels[i] for i in units]
        _ask_where(fleet, name, found, f"{column.name!r} is in several units by column {name!r}")
        return
    if not units:
        return
    usual = units[max(units, key=lambda i: (rows[i], units[i]))]
    if len(set(units.values())) > 1:
        unstated = ~np.isin(codes, list(units)) & ~np.isnan(values)
        fleet.refuse(name, unstated, f"is no unit, and {column.name!r} is in several")
        scales = np.array([UNITS[units.get(i, usual)].scale for i in range(len(labels))])
        fleet.set_numbers(column.name, values * scales[codes] / UNITS[usual].scale)
        fleet.ledger.notes.append(f"{column.name!r} is turned into {usual}, by column {name!r}.")
    role = column.role if usual in units_of(column.role) else UNITS[usual].role
    why = f"{column.why}, in the unit that {name!r} gives"
    fleet.amend(column.name, role=role, unit=usual, why=why, unit_by_row=True)
