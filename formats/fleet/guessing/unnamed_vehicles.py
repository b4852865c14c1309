"""A table with no column named for the vehicle may still hold several. They are never merged."""

import re
from collections.abc import Sequence

import numpy as np

from ...table import cells
from ..arrays import Floats, Indices
from ..layout import column_flag
from ..runs import Runs, changes
from ..table import FleetTable
from ..vocabulary import names
from .value import measurable

_MOST_TRIED = 4
# `van 1`, `T-07b` and `AB12 CDE`, but not `2 qts` or `Street 8, Town`.
_LIKE_A_NAME = re.compile(r"\D{0,8}\d(\S{0,8}|[^a-z]{0,8})")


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
    if is_text and all(map(_LIKE_A_NAME.fullmatch, labels)):
        return True
    day = fleet.readable(fleet.one("date"))
    meters = (fleet.readable(column.name) for column in fleet.usages[:_MOST_TRIED])
    clocks = [each for each in (day, *meters) if each is not None]
    if fleet.kind == "samples" and len(known) == 1 and (is_text or set(labels) <= {"0", "1"}):
        return day is None or not _is_one_meter(codes, day, clocks[1:])
    for clock in clocks:
        together, apart = (_breaks(owner, clock, day) for owner in (vehicle, parted))
        if fleet.kind != "services" and together > 4 * apart and together >= parts - len(known):
            return True
    return False


def _is_one_meter(codes: Indices, day: Floats, meters: Sequence[Floats]) -> bool:
    """Whether a meter rises from each date to the next while the labels come and go. One that
    merely counts the days would do so for any number of vehicles."""
    order = np.argsort(day)
    days = np.diff(day[order])
    if not (days > 0).all() or changes(codes[order]).sum() <= len(np.unique(codes)):
        return False
    steps = (np.diff(meter[order]) for meter in meters)
    return any((each > 0).all() and np.ptp(each / days) > 1e-9 for each in steps)


def _breaks(owner: Indices, clock: Floats, day: Floats | None) -> int:
    """The steps in which a clock stands still or turns back."""
    order = np.lexsort([owner] if day is None else [day, owner])
    steps = Runs.of(owner[order]).steps(clock[order])
    return int(min((steps <= 0).sum(), (steps >= 0).sum()))
