"""What kind of table it is, where no command says what it expects."""

import numpy as np

from ...table import cells
from ..table import FleetTable
from ..vocabulary import names
from ..vocabulary.claims import start_mark
from ..vocabulary.roles import Role, TableKind
from .outcomes import likely_outcome
from .value import measurable

_MOST_CLASSES = 12
_SHOWN_BY: dict[TableKind, tuple[Role, ...]] = {
    "failures": ("failed", "censored", "event", "mode", "count", "inspected", "entry", "until"),
    "samples": ("value", "service", "parameter", "result"),
    "services": ("job",),
}


def guess_kind(fleet: FleetTable) -> TableKind:
    for kind, roles in _SHOWN_BY.items():
        if fleet.having(*roles):
            return kind
    dated = bool(fleet.having("date"))
    numbers = fleet.free("number")
    if cells.matching(numbers, [names.ENGINE_SPEED]) and not fleet.having("vehicle"):
        return "drive log"
    outcome, is_plain = likely_outcome(fleet)
    named_wear = cells.matching([n for n in numbers if n != outcome], [names.NAMED_WEAR])
    if outcome and is_plain and not named_wear:
        return "failures"
    measured = [n for n in measurable(fleet) if n != outcome and _is_measured(fleet, n)]
    lab = named_wear or cells.matching(numbers, [names.ANALYTE])
    if dated and not lab and fleet.free("text", matching=names.JOB[:1]):
        return "services"
    if outcome and not (named_wear or measured):
        return "failures"
    if dated and not lab and not outcome and fleet.free("text", matching=names.JOB):
        return "services" if not measured or not fleet.usages else "samples"
    known, _ = fleet.vehicles()
    if lab or (
        measured and (not dated or len(measured) == 1 or fleet.free(matching=[names.SERVICE]))
    ):
        return "samples"
    if dated and len(known) < len(fleet):
        return (
            "displays"
            if fleet.having("display") and not fleet.having("weighted_revolutions")
            else "usage"
        )
    return "samples" if measured else "usage" if dated and not fleet.having("start") else "failures"


def _is_measured(fleet: FleetTable, name: str) -> bool:
    """A measurement differs among a vehicle's rows, or takes many values."""
    if start_mark(name) or cells.matching(
        [name], [names.COUNT, names.INSPECTED, names.LOWER, *names.UPPER]
    ):
        return False
    if (values := fleet.readable(name)) is None:
        return True
    _, vehicle = fleet.vehicles()
    if ((values % 1 == 0) & (values <= np.bincount(vehicle)[vehicle])).all() and fleet.having(
        "vehicle"
    ):
        return False
    classes = np.unique(values, return_inverse=True)[1]
    differs = len(np.unique(vehicle * len(values) + classes)) > vehicle.max() + 1
    return bool(differs or classes.max() >= _MOST_CLASSES)
