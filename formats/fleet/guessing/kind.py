"""What kind of table it is, where no command says what it expects."""

import numpy as np

from ...table import cells
from ..runs import Runs
from ..table import FleetTable
from ..vocabulary import names
from ..vocabulary.claims import start_mark
from ..vocabulary.events import Event, event_of
from ..vocabulary.roles import Role, TableKind
from .counting import BEYOND_CHANCE, agreement
from .labels import tells_if_done
from .outcomes import is_yes_or_no, likely_outcome
from .value import measurable

_MOST_CLASSES = 12
_OF_FAILURE = r"(life|lifetime|ttf)( .+)?|(.+ )?failure( .+)?"
_SHOWN_BY: dict[TableKind, tuple[Role, ...]] = {
    "failures": ("failed", "censored", "event", "mode", "count", "inspected", "entry", "until"),
    "samples": ("value", "service", "parameter", "result"),
    "services": ("job",),
}


def guess_kind(fleet: FleetTable) -> TableKind:
    for kind, roles in _SHOWN_BY.items():
        if fleet.having(*roles):
            return kind
    numbers = fleet.free("number")
    if cells.matching(numbers, [names.ENGINE_SPEED]) and not fleet.having("vehicle"):
        return "drive log"
    outcome, is_plain = likely_outcome(fleet)
    if cells.matching([name for name in numbers if name != outcome], [names.NAMED_WEAR]):
        return "samples"
    if outcome and is_plain:
        return "failures"
    lab = bool(cells.matching(numbers, [names.ANALYTE]))
    measured = [n for n in measurable(fleet) if n != outcome and _is_measured(fleet, n)]
    dated = bool(fleet.having("date"))
    if dated and not lab and _lists_jobs(fleet, outcome, measured):
        return "services"
    if outcome and (not measured or (not lab and not dated and is_yes_or_no(fleet, outcome))):
        return "failures"
    if lab:
        return "samples"
    if measured and _holds_lives(fleet, outcome):
        return "failures"
    if dated:
        return _kind_by_date(fleet, measured)
    bounded = cells.matching(numbers, [names.LOWER]) and cells.matching(numbers, names.UPPER)
    return "samples" if measured and not bounded else "failures"


def _holds_lives(fleet: FleetTable, outcome: str | None) -> bool:
    """Whether the rows are lives, so that other numbers are covariates such as the load.

    A name or a cell must speak of failure, and the rows must not follow a unit along its usage.
    """
    if not fleet.usages:
        return False
    said = [column.name for column in fleet.usages] + ([outcome] if outcome else [])
    failed = outcome and Event.FAILED in map(event_of, fleet.first_texts(outcome))
    if not (failed or cells.matching(said, [_OF_FAILURE])):
        return False
    if fleet.having("vehicle"):
        return len(fleet.vehicles()[0]) == len(fleet)
    usage = fleet.readable(fleet.usages[0].name)
    return usage is not None and 3 * (np.diff(usage) < 0).sum() > len(usage)


def _lists_jobs(fleet: FleetTable, outcome: str | None, measured: list[str]) -> bool:
    """A mere `description` does not show it beside an outcome, or beside wear and its usage."""
    if fleet.free("text", matching=names.JOB[:1]):
        return True
    if not fleet.free("text", matching=names.JOB):
        return False
    if any(tells_if_done(fleet, name) for name in fleet.free("text", matching=[names.STATUS])):
        return True
    return not outcome and not (measured and fleet.usages)


def _kind_by_date(fleet: FleetTable, measured: list[str]) -> TableKind:
    if measured and fleet.free(matching=[names.SERVICE]):
        return "samples"
    if _logs_trips_or_fuel(fleet):
        measured = [name for name in measured if _drifts(fleet, name)]
    lone_rows = len(fleet.vehicles()[0]) == len(fleet)
    if len(measured) == 1 or (measured and lone_rows):
        return "samples"
    if lone_rows:
        return "failures" if fleet.having("start") else "usage"
    shown = fleet.having("display") and not fleet.having("weighted_revolutions")
    return "displays" if shown else "usage"


def _logs_trips_or_fuel(fleet: FleetTable) -> bool:
    return any(column.role == "fuel_l" or start_mark(column.name) for column in fleet.usages)


def _drifts(fleet: FleetTable, name: str) -> bool:
    """Wear goes one way. A trip's cost or consumption does not."""
    values, day = fleet.readable(name), fleet.readable(fleet.one("date"))
    if values is None or day is None:
        return False
    _, vehicle = fleet.vehicles()
    order = np.lexsort((day, vehicle))
    steps = Runs.of(vehicle[order]).steps(values[order])
    return agreement(steps, np.ones(len(steps))) > BEYOND_CHANCE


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
