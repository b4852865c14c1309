"""Which of a table's usages give the totals that the jobs go by."""

from collections.abc import Collection
from typing import NamedTuple

from revmeter.formats.fleet.layout import Column
from revmeter.formats.fleet.records.totals import best_columns
from revmeter.formats.fleet.table import FleetTable
from revmeter.formats.fleet.vocabulary.claims import claim_of
from revmeter.formats.fleet.vocabulary.roles import KM_PER_MILE, Role, split_multiple
from revmeter.formats.fleet.vocabulary.usages import spelled
from revmeter.formats.table.cells import listing

from .bases import BASES, basis_named
from .rules import total_names

_BASES: dict[Role, str] = {
    "km": "km",
    "hours": "hours",
    "revolutions": "revolutions",
    "weighted_revolutions": "weighted",
    "display": "display",
}
_DISTANCES = {"km", "miles"}


class Source(NamedTuple):
    """`factor` turns the numbers of `columns` into the total's unit."""

    columns: tuple[Column, ...]
    factor: float


def sources_of(table: FleetTable, wanted: Collection[str], bare_distance: str) -> dict[str, Source]:
    """By basis, or by a rule's own words for a total. `wanted` are the bases and columns that the
    jobs go by. A distance that states no unit is in `bare_distance`."""
    found = {}
    for role, basis in _BASES.items():
        if not (columns := best_columns(table, [c for c in table.usages if c.role == role])):
            continue
        factor, (_, unit) = columns[0].scale, split_multiple(columns[0].unit or "")
        if role == "km" and unit == "mi":
            basis, factor = "miles", factor / KM_PER_MILE
        elif role == "km" and not unit and bare_distance == "miles":
            basis = "miles"
            table.ledger.notes.append(
                f"{columns[0].name!r} is taken to be in miles, as the jobs are."
            )
        found[basis] = Source(tuple(columns), factor)
    for name in wanted:
        if source := _own_source(table, name):
            found[spelled(name)] = source
    if since := [column.name for column in table.usages if column.counts == "since"]:
        table.ledger.notes.append(f"not used, as no running total: {listing(since)}.")
    return found


def needed(totals: Collection[str], wanted: Collection[str]) -> list[str]:
    """Those of `totals` that the jobs go by; all of them where nothing is known of the jobs."""
    names = {name for column in wanted for name in total_names(column)}
    if (names & _DISTANCES) - {*totals}:  # one converts to the other
        names |= _DISTANCES
    return [name for name in totals if name in names or not wanted]


def _own_source(table: FleetTable, name: str) -> Source | None:
    """The column of a rule, by its words; one that is on no basis also by what it measures."""
    if spelled(name) in BASES:
        return None
    for column in table.columns.values():
        if spelled(name) in (
            spelled(column.name),
            spelled(column.label if column.is_usage else ""),
        ):
            if column.is_usage and column.counts != "since":
                return Source((column,), 1.0)
            if (
                column.role == "ignore"
                and not column.named
                and table.holds[column.name] == "number"
            ):
                table.assign(column.name, "usage", "a rule goes by it", counts="total")
                return Source((table.columns[column.name],), 1.0)
    if basis_named(name) or not (claim := claim_of(name)) or claim.role == "usage":
        return None
    alike = [column for column in table.usages if column.role == claim.role]
    if claim.role in ("part_hours", "starts", "cycles", "dose"):
        said = set(spelled(name).split()) - {"hours", "hrs", "h", "time"}
        alike = [column for column in alike if said <= set(spelled(column.name).split())]
    if not (columns := best_columns(table, alike)):
        return None
    own = Column(name=name, role=claim.role, unit=claim.unit)
    stated = columns[0].unit and claim.unit
    return Source(tuple(columns), columns[0].scale / own.scale if stated else 1.0)
