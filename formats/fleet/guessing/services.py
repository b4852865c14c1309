"""The column of a table of samples that marks the services, or numbers the time between them."""

import numpy as np

from ...errors import InputError
from ...table import cells
from ..arrays import Indices, Mask, floats
from ..layout import column_flag
from ..runs import Runs, changes
from ..table import FleetTable
from ..vocabulary import names
from ..vocabulary.events import says_marked
from .order import way_of


def guess_service(fleet: FleetTable) -> None:
    if not fleet.is_open("service"):
        return
    found = []
    for name in fleet.free("text", "number", matching=[names.SERVICE]):
        if objection := _objection(fleet, name):
            fleet.dismiss(name, objection, "service")
        else:
            found.append(name)
    if found[1:]:
        fleet.ask_which(found, "service", "services")
    if found:
        fleet.assign(found[0], "service", "by its name, and its cells mark or number services")


def read_services(fleet: FleetTable, name: str) -> tuple[Mask | None, Indices | None]:
    """The rows of the services, or else each row's cycle between two."""
    labels, codes = fleet.labels(name)
    if all(cells.is_number(label) or cells.is_missing(label) for label in labels):
        numbers = fleet.numbers(name)
        marks = np.nan_to_num(numbers) != 0
        if np.isnan(numbers).any() or (set(numbers) <= {0, 1} and not _only_once(fleet, marks)):
            return marks, None
        return None, np.unique(numbers, return_inverse=True)[1]
    said = [says_marked(label) for label in labels]
    if False in said or all(said):
        return np.array([each is not False for each in said])[codes], None
    if len(labels) == 2 and not _only_once(fleet, codes == 1):
        raise InputError(
            f"{fleet.origin}: cannot tell which of {cells.listing(labels)} in column {name!r} "
            f"marks a service; write yes and no, or give {column_flag(name, 'ignore')}"
        )
    return None, codes


def _objection(fleet: FleetTable, name: str) -> str | None:
    """Why a column of that name is neither marks nor cycles."""
    labels, codes = fleet.labels(name)
    said = [says_marked(label) for label in labels]
    if None not in said:
        return None
    unknown = np.array([each is None for each in said])[codes]
    if False in said:
        many = said.count(None) > 1 and unknown.mean() > 0.8 and fleet.holds[name] == "text"
        return "has other words than marks on nearly every row" if many else None
    _, vehicle = fleet.vehicles()
    rows = _known_order(fleet)
    if rows is None:
        counted = fleet.holds[name] == "number" or all(map(_ends_in_digit, labels))
        return None if counted else "neither marks nor numbers services"
    periods = (changes(vehicle[rows]) | changes(codes[rows])).sum()
    pairs = len(np.unique(vehicle * len(labels) + codes))
    if pairs == vehicle.max() + 1 and fleet.holds[name] == "text":
        return "never changes for a vehicle"
    # Of two unknown words, one may be a yes; `read_services` asks.
    if periods > 1.2 * pairs and not (len(labels) == 2 and fleet.holds[name] == "text"):
        return "comes back to earlier labels, so it neither marks nor numbers services"
    return None


def _ends_in_digit(text: str) -> bool:
    return text[-1:].isdigit()


def _known_order(fleet: FleetTable) -> Indices | None:
    """Each vehicle's distinct rows by date, or by a usage that runs on down the file."""
    _, vehicle = fleet.vehicles()
    if (day := fleet.readable(fleet.one("date"))) is not None:
        return np.lexsort((day, vehicle))
    listed = np.argsort(vehicle, kind="stable")
    for column in fleet.usages:
        usage = fleet.readable(column.name)
        if usage is None or column.counts == "since":
            continue
        steps = (engines := Runs.of(vehicle[listed])).steps(usage[listed])
        falls = min((steps < 0).sum(), (steps > 0).sum())
        if way_of(engines, usage[listed]) and falls < len(engines.first) / 2:
            return np.lexsort((usage, vehicle))
    return None


def _only_once(fleet: FleetTable, marks: Mask) -> bool:
    """Whether a column of two values is a count of services that only ever reaches the second:
    it stays there, where marks come and go."""
    _, vehicle = fleet.vehicles()
    if (order := _known_order(fleet)) is None:
        order = np.argsort(vehicle, kind="stable")
    steps = Runs.of(vehicle[order]).steps(floats(marks[order]))
    one_way = (steps > 0).any() != (steps < 0).any()
    return bool(one_way and 2 * (marks[order] & (steps == 0)).sum() > marks.sum())
