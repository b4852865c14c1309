"""Files that are read together may each have their own name, or unit, for one column."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

from ..table import Table, cells
from .layout import Column
from .vocabulary import names
from .vocabulary.claims import claim_of, denies_usage, start_mark
from .vocabulary.roles import REPEATABLE, Role, TableKind

# Iron stands apart from any other value: one laboratory's `wear` need not be another's `Fe`.
_ALIKE: Mapping[TableKind | None, Mapping[str, tuple[Role, Sequence[str]]]] = {
    "samples": {
        "iron": ("value", [names.IRON]),
        "wear": ("value", names.VALUE[:1]),
        "service": ("service", [names.SERVICE]),
        "component": ("component", [names.COMPONENT]),
        "parameter": ("parameter", [names.PARAMETER]),
    },
    "failures": {
        "event": ("event", [names.OUTCOME]),
        "mode": ("mode", [names.MODE]),
        "count": ("count", [names.COUNT]),
    },
    "services": {"job": ("job", names.JOB), "status": ("status", [names.STATUS])},
}


@dataclass
class SharedNames:
    """`renamed` gives, for each table, the name that a column goes by among all. `factors` has,
    for such a name, what turns each table's numbers into its unit."""

    renamed: list[dict[str, str]]
    factors: dict[str, list[float]] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)


def shared_names(
    tables: Sequence[Table], given: Sequence[Mapping[str, Column]], kind: TableKind | None
) -> SharedNames:
    """`given` is what the user says of each table's columns. Columns are one if they mean the
    same, and no table has two of them."""
    shared = SharedNames([{} for _ in tables])
    meant = [_meanings(table, said, kind) for table, said in zip(tables, given, strict=True)]
    for meaning in dict.fromkeys(key for own in meant for key in own):
        columns = {i: own[meaning] for i, own in enumerate(meant) if meaning in own}
        lead = max(columns.values(), key=lambda c: (c.chosen, c.named and not c.saved))
        if not _are_one(tables, columns) or any(
            shared.renamed[i].get(column.name, lead.name) != lead.name
            for i, column in columns.items()
        ):
            continue
        for i, column in columns.items():
            if cells.label_key(column.name) == cells.label_key(lead.name):
                continue
            shared.renamed[i][column.name] = lead.name
            note = f"{column.name!r} and {lead.name!r}, of different files, are one column"
            if column.unit and lead.unit and column.scale != lead.scale:
                factors = shared.factors.setdefault(lead.name, [1.0] * len(tables))
                factors[i] = column.scale / lead.scale
                note += f", in {lead.unit}"
            shared.notes.append(f"{note}.")
    return shared


def _meanings(
    table: Table, said: Mapping[str, Column], kind: TableKind | None
) -> dict[str, Column]:
    """The columns that are alone in meaning something."""
    found: dict[str, list[Column]] = {}
    for meaning, (role, patterns) in _ALIKE.get(kind, {}).items():
        free = [name for name in table.names if name not in said or said[name].role == role]
        found[meaning] = [
            said.get(name) or Column(name=name, role=role)
            for name in cells.matching(free, patterns)
        ]
    found |= {column.role: [column] for column in said.values() if column.role not in REPEATABLE}
    # By date, one file's km may be totals and another's amounts, so each is judged on its own.
    if kind in ("samples", "failures"):
        for name in table.names:
            if usage := _usage(table, name, said.get(name)):
                counts = usage.counts if usage.counts != "total" else None
                found.setdefault(f"{usage.role}:{counts}", []).append(usage)
    return {meaning: columns[0] for meaning, columns in found.items() if len(columns) == 1}


def _usage(table: Table, name: str, said: Column | None) -> Column | None:
    claim = claim_of(name, table.unit(name))
    if said is None:
        if not (claim and claim.plain) or denies_usage(name) or start_mark(name):
            return None
        said = Column(name=name, role=claim.role)
    if not said.is_usage or table.kind(name) != "number":
        return None
    if not claim or said.role not in ("usage", claim.role):
        return said
    unit, counts = said.unit or claim.unit, said.counts or claim.counts
    return replace(said, role=claim.role, unit=unit, counts=counts)


def _are_one(tables: Sequence[Table], columns: Mapping[int, Column]) -> bool:
    keys = {cells.label_key(column.name) for column in columns.values()}
    if len(keys) < 2 or any(len(keys & set(map(cells.label_key, t.names))) > 1 for t in tables):
        return False
    if any(column.is_usage for column in columns.values()):
        return True
    units = [unit for i, column in columns.items() if (unit := tables[i].unit(column.name))]
    return all(cells.same_unit(unit, units[0]) for unit in units)
