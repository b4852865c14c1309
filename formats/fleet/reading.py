"""From files to a table in which every column has a role and every row counts once."""

from collections.abc import Sequence
from copy import deepcopy
from typing import get_args

from .given import Given
from .guessing import labels, lives, outcomes, usages
from .guessing.kind import guess_kind
from .opening import Files, open_files
from .screen import repeats, selection
from .table import FleetTable
from .vehicles import near_matches
from .vocabulary.roles import TableKind


def read_fleet_table(
    files: Files,
    given: Given,
    *,
    expected: TableKind | None = None,
    sheet: str | None = None,
    outcome_words: Sequence[str] = (),
    mode: str | None = None,
    day_first: bool | None = None,
    ask: bool = True,
) -> FleetTable:
    """Read one file, or several as one. Unless a kind of table is `expected`, it is found.

    `outcome_words` and `mode` are words that the user says a table of failures holds. A choice
    that the files leave open raises `InputError`; without `ask` it only stands in the ledger.
    """
    expected = expected or table_kind(files, deepcopy(given), sheet=sheet)
    fleet = _proposed(files, given, expected, sheet, day_first)
    labels.guess_descriptions(fleet)
    selection.select_rows(fleet)
    if len(fleet):
        _judge(fleet, outcome_words, mode)
    for name in fleet.free():
        fleet.assign(name, "ignore", "is empty" if fleet.holds[name] == "empty" else "has no role")
    if not fleet.ledger.questions and fleet.kind != "drive log":
        repeats.leave_out_repeats(fleet)
    if not given.shared:
        fleet.ledger.notes += near_matches(fleet.vehicles()[0])
    if ask:
        fleet.ledger.raise_questions()
    return fleet


def table_kind(files: Files, given: Given, *, sheet: str | None = None) -> TableKind:
    fleet = _proposed(files, given, None, sheet, None)
    saved = given.saved_kind(fleet.table.names)
    return next((each for each in get_args(TableKind) if each == saved), None) or guess_kind(fleet)


def _judge(fleet: FleetTable, outcome_words: Sequence[str], mode: str | None) -> None:
    repeats.join_files_of_one_vehicle(fleet)
    if fleet.kind == "failures":
        lives.guess_lives(fleet)
        outcomes.guess_outcome(fleet, outcome_words, mode)
    elif fleet.kind != "drive log":
        usages.judge(fleet)
    usages.limit(fleet)


def _proposed(
    files: Files, given: Given, kind: TableKind | None, sheet: str | None, day_first: bool | None
) -> FleetTable:
    """With the roles that the user gave, the vehicle, the dates, and all that may be a usage."""
    fleet = open_files(files, given, kind, sheet=sheet)
    fleet.day_first = day_first
    filters = given.select_rows(fleet)
    given.name_columns(fleet)
    labels.guess_units(fleet)
    labels.guess_vehicle(fleet)
    labels.guess_dates(fleet)
    for name in set(filters) & set(fleet.free()):
        fleet.assign(name, "ignore", "selects the rows, by --where")
    usages.propose(fleet)
    labels.guess_row_numbers(fleet)
    given.choose_dates(fleet)
    return fleet
