"""The column of a table of samples that holds the wear, and the laboratory's other results."""

import numpy as np

from ...table import cells
from ..arrays import Floats, floats
from ..layout import column_flag
from ..measurements import Measurements
from ..runs import Runs
from ..table import FleetTable
from ..vocabulary import names
from ..vocabulary.roles import SECONDARY
from .counting import BEYOND_CHANCE, agreement
from .order import starts_again


def guess_value(fleet: FleetTable, rows: Measurements) -> None:
    if fleet.is_open("value"):
        _choose(fleet, rows)
    for name in fleet.free("number"):
        if _is_analyte(fleet, name):
            fleet.assign(name, "result", "is a laboratory's result, by its name or unit")


def measurable(fleet: FleetTable) -> list[str]:
    """The columns of numbers with no role, whose names are not those of a price or a number."""
    return [n for n in fleet.free("number") if not cells.matching([n], [names.NO_MEASUREMENT])]


def follows_usage(rows: Measurements, value: Floats) -> float:
    """By how many deviations a column moves one way between services, and back at them."""
    engines = Runs.of(rows.unit)
    expected = [engines.steps(u) for name, u in rows.usages.items() if starts_again(name, rows)]
    return max(agreement(engines.steps(value), each) for each in (*expected, between_marks(rows)))


def between_marks(rows: Measurements) -> Floats:
    """1 for a step from the row before that no service touches, and NaN for the rest."""
    engines, touched = Runs.of(rows.unit), np.zeros(len(rows.unit), bool)
    if rows.serviced is not None:
        touched = engines.before(rows.serviced) == 1
    elif rows.cycle is not None:
        touched = abs(engines.steps(floats(rows.cycle))) > 0
    return np.where(touched, np.nan, 1.0)


def _choose(fleet: FleetTable, rows: Measurements) -> None:
    spare = measurable(fleet)
    spare = [name for name in spare if len(fleet.first_texts(name)) > 1] or spare
    named = fleet.free("number", "text", matching=names.VALUE)
    named = [name for name in named if name in spare] or (named if not spare else [])
    iron = cells.matching(spare, [names.IRON])
    if len(named) == 1:
        fleet.assign(named[0], "value", "by its name")
        return
    if not spare:
        doubtful = [
            c.name
            for c in fleet.usages
            if not c.named and (c.role in SECONDARY or not fleet.is_plain(c))
        ]
        spare = fleet.free("number") or (doubtful if len(doubtful) < len(fleet.usages) else [])
    if len(spare) == 1:
        fleet.assign(spare[0], "value", "is the only other column of numbers")
        return
    found, why = iron, "is iron, the usual measure of wear"
    if named or len(iron) != 1:
        found = named or [n for n in spare if _is_analyte(fleet, n) or _wears(fleet, rows, n)]
        why = "is the only column of numbers that follows the usage"
    if len(found) == 1:
        fleet.assign(found[0], "value", why)
        rest = cells.listing([name for name in spare if name != found[0]])
        fleet.ledger.notes.append(
            f"{found[0]!r} is taken as the value, not {rest}; --value chooses."
        )
    elif choices := found or spare:
        flags = " or ".join(column_flag(name, "value") for name in choices[:3])
        fleet.ledger.questions.append(
            f"{cells.listing(choices)} could each be the measured value; name one with "
            f"--value, or give {flags}"
        )
    else:
        fleet.ledger.questions.append(fleet.no_column("measured value", "value", "--value"))


def _is_analyte(fleet: FleetTable, name: str) -> bool:
    return fleet.table.unit(name) in ("ppm", "mg/kg") or bool(
        cells.matching([name], [names.ANALYTE])
    )


def _wears(fleet: FleetTable, rows: Measurements, name: str) -> bool:
    """A column that states its unit was measured, if it changes at all; wear may hide in noise."""
    if (values := fleet.readable(name)) is None:
        return True
    values = values[rows.source]
    changes = (abs(Runs.of(rows.unit).steps(values)) > 0).any()
    return bool(changes and fleet.table.unit(name)) or follows_usage(rows, values) > BEYOND_CHANCE
