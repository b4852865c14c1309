"""A table with no column named for the vehicle may still hold several. They are never merged."""

import re

import numpy as np

from ...table import cells
from ..arrays import Floats, Indices
from ..layout import column_flag
from ..runs import Runs
from ..table import FleetTable
from ..vocabulary import names
from .value import measurable

_MOST_TRIED = 4


def ask_about_vehicles(fleet: FleetTable) -> None:
    if not fleet.is_open("vehicle") or fleet.having("parameter"):
        return
    spare = measurable(fleet)
    for name in fleet.free("text", "number"):
        if fleet.table.unit(name) or cells.matching(
            [name], [names.REMARK, names.ANALYTE, *names.VALUE]
        ):
            continue
        texts = fleet.first_texts(name)
        if fleet.holds[name] == "number":
            is_the_value = fleet.kind == "samples" and spare == [name] and fleet.is_open("value")
            if not all(map(str.isdigit, texts)) or (is_the_value and not set(texts) <= {"0", "1"}):
                continue
        if len(texts) > 1 and _parts_vehicles(fleet, name):
            fleet.ledger.questions.append(
                f"found no column for the vehicle; {name!r} may name vehicles "
                f"({column_flag(name, 'vehicle')}), or the rows of a file may be one vehicle's "
                f"({column_flag(name, 'ignore')}); say which"
            )
            return


def _parts_vehicles(fleet: FleetTable, name: str) -> bool:
    """Whether its labels recur, and either look like a fleet's names or undo a meter's falls."""
    (labels, codes), (known, vehicle) = fleet.labels(name), fleet.vehicles()
    parted = vehicle * len(labels) + codes
    if not len(known) < (parts := len(np.unique(parted))) <= len(codes) * 2 / 3:
        return False
    is_text = fleet.holds[name] == "text"
    if is_text and all(re.fullmatch(r"\D{0,8}\d.{0,8}", label) for label in labels):
        return True
    if fleet.kind == "samples" and len(known) == 1 and (is_text or set(labels) <= {"0", "1"}):
        return True
    day = fleet.readable(fleet.one("date"))
    meters = (fleet.readable(column.name) for column in fleet.usages[:_MOST_TRIED])
    for clock in (each for each in (day, *meters) if each is not None):
        together, apart = (_breaks(owner, clock, day) for owner in (vehicle, parted))
        if fleet.kind != "services" and together > 4 * apart and together >= parts - len(known):
            return True
    return False


def _breaks(owner: Indices, clock: Floats, day: Floats | None) -> int:
    """The steps in which a clock stands still or turns back."""
    order = np.lexsort([owner] if day is None else [day, owner])
    steps = Runs.of(owner[order]).steps(clock[order])
    return int(min((steps <= 0).sum(), (steps >= 0).sum()))
