"""The columns that say whose row it is, of when, and of what."""

import re
from collections.abc import Sequence

import numpy as np

from ...table import cells
from ..arrays import Floats
from ..runs import Runs
from ..table import FleetTable
from ..vocabulary import names
from ..vocabulary.events import ENGINE_WORDS, OTHER_COMPONENT_WORDS, says_done, says_marked
from ..vocabulary.roles import Role, unit_spelt
from ..vocabulary.usages import spelled

_BY_NAME = "by its name"
_PAPERWORK = 3  # the rank of such a date


def guess_units(fleet: FleetTable) -> None:
    """A column that gives each row's unit. Lone letters need its name to agree: `M` and `H` may
    be priorities."""
    for name in fleet.free("text"):
        texts = fleet.first_texts(name)
        named = bool(re.search(r"\b(units?|uom)\b", spelled(name)))
        words = all(len(text) > 1 or text == "%" for text in texts)
        if (all(map(unit_spelt, texts)) and (words or (named and len(texts) < 3))) or (
            named and words and all(map(cells.is_unit, texts))
        ):
            fleet.assign(name, "unit", f"holds units: {cells.listing(texts)}")


def guess_vehicle(fleet: FleetTable) -> None:
    if not fleet.is_open("vehicle"):
        return
    # "engine hours" fits too, as "engine" in the unit "hours".
    free = [n for n in fleet.free("number", "text") if not fleet.table.unit(n)]
    # JSON's nested names end in the field's own: `EquipmentHeader.EquipmentID`.
    fields = {name: name.rpartition(".")[2] or name for name in free}
    tiers = [
        [name for name in free if cells.matching([name, fields[name]], [tier])]
        for tier in names.VEHICLE
    ]
    tiers.append(cells.matching(free, [names.VEHICLE_OR_ROW]))
    tiers[-1] = [name for name in tiers[-1] if not _numbers_rows(fleet, name)]
    if not (found := next(filter(None, tiers), [])):
        return
    # Beside `bus`, `engine no` numbers the engines that the bus has had.
    carriers = cells.matching(found, [names.CARRIER])
    best = max(carriers or found, key=lambda name: len(fleet.labels(name)[0]))
    fleet.assign(best, "vehicle", _BY_NAME)
    for other in (name for tier in tiers for name in tier if name != best):
        if _in_other_files(fleet, other, fleet.having("vehicle")):
            fleet.assign(other, "vehicle", f"by its name, in the files that lack {best!r}")
        elif other in found and fleet.kind == "samples" and _cut_across(fleet, best, other):
            fleet.ask_which([best, other], "vehicle")
    known, codes = fleet.vehicles()
    named = np.bincount(fleet.file, np.array([bool(name) for name in known])[codes])
    if len(unnamed := np.flatnonzero(named[fleet.file] == 0)) and named.any():
        fleet.ledger.questions.append(
            f"{fleet.table.place(unnamed[0], best).file} has no column for the vehicle, though "
            f"other files have {best!r}"
        )


def _numbers_rows(fleet: FleetTable, name: str) -> bool:
    """An `id` that is new on each row names a vehicle only where a row is a whole life."""
    _, codes = fleet.labels(name)
    fresh = len(np.unique(fleet.file * len(codes) + codes)) > 0.9 * len(codes) > 1
    one_file = len(fleet.file_vehicles) == 1
    return fresh and not (one_file and fleet.kind in ("failures", "samples", None))


def _in_other_files(fleet: FleetTable, name: str, chosen: Sequence[str]) -> bool:
    if len(fleet.file_vehicles) == 1:
        return False
    own, *others = (np.unique(fleet.file[fleet.in_each(n, bool)]) for n in (name, *chosen))
    return not np.isin(own, np.concatenate(others)).any()


def _cut_across(fleet: FleetTable, one: str, other: str) -> bool:
    """Whether the second column parts the first one's vehicles, as its engines would."""
    (own, codes), (_, more) = fleet.labels(one), fleet.labels(other)
    filled = fleet.in_each(other, bool)
    parts = len(np.unique((codes * len(codes) + more)[filled]))
    return 1.5 * len(own) < parts <= len(codes) / 2


def guess_dates(fleet: FleetTable) -> None:
    """The date of each row's event, and that of its start. Among several, the paperwork's date
    yields, and so does one that never changes for a vehicle, such as that of its purchase."""
    found = fleet.free("time") or [
        name
        for name in fleet.free("number", "text", matching=["date|дата|datum|(sample|reading) date"])
        if not fleet.having("date")
    ]
    for name in cells.matching(found, [names.PLANNED_DATE]):
        if not cells.matching([name], [r".*\b(complet\w+|done|actual)\b.*"]) and (
            found[1:] or not _changes(fleet, name)
        ):
            fleet.assign(name, "ignore", "is a date that is planned or due")
            found.remove(name)
    starts = [n for n in found if cells.matching([n], [names.START_DATE]) and _rank(n) > 1]
    if fleet.is_open("date"):
        _choose_date(fleet, [name for name in found if name not in starts], starts)
    for name in starts:
        named = any(fleet.holds[each] == "time" for each in fleet.having("start"))
        if name not in fleet.columns and not named and "start" not in fleet.absent:
            fleet.assign(name, "start", "holds the dates of a start, by its name")


def _choose_date(fleet: FleetTable, events: list[str], starts: Sequence[str]) -> None:
    by_date = fleet.kind in ("usage", "services", "displays")
    if not events or (by_date and min(map(_rank, events)) == _PAPERWORK):
        begun = [
            n for n in starts if _is_begun(n) and (fleet.kind == "services" or _changes(fleet, n))
        ]
        events = [*begun, *events]

    def fitness(name: str) -> tuple[bool, bool, int, bool]:
        undated = not cells.matching([name], [names.DATED])
        return fleet.readable(name) is None, _stands_still(fleet, name), _rank(name), undated

    events = sorted(events, key=fitness)
    for name in events:
        if not (dates := fleet.having("date")):
            why = "holds dates, and has the likeliest name" if len(events) > 1 else "holds dates"
            fleet.assign(name, "date", why)
        elif _in_other_files(fleet, name, dates):
            fleet.assign(name, "date", f"holds the dates of the files that lack {dates[0]!r}")
    if not (rest := [name for name in events if name not in fleet.columns]):
        return
    best = events[0]
    rivals = [n for n in rest if fitness(n) == fitness(best) and _days_differ(fleet, best, n)]
    if by_date and rivals:
        fleet.ask_which([best, *rivals], "date")
    else:
        fleet.ledger.notes.append(f"The dates are those of {best!r}, not {cells.listing(rest)}.")


def _days_differ(fleet: FleetTable, one: str, other: str) -> bool:
    own, theirs = fleet.readable(one), fleet.readable(other)
    return own is not None and theirs is not None and bool((abs(own - theirs) >= 1).any())


def _rank(name: str) -> int:
    patterns = names.DATE, names.EVENT_DATE, names.PAPERWORK_DATE
    exact, event, paperwork = (bool(cells.matching([name], [each])) for each in patterns)
    return 0 if exact else 1 if event else _PAPERWORK if paperwork else 2


def _is_begun(name: str) -> bool:
    """The start of a job or a trip dates it. The day on which a part was fitted does not."""
    return bool(re.search(r"\b(start|begin)", spelled(name)))


def _changes(fleet: FleetTable, name: str) -> bool:
    return bool((_steps(fleet, name) != 0).any())


def _stands_still(fleet: FleetTable, name: str) -> bool:
    return len(_steps(fleet, name)) > 2 and not _changes(fleet, name)


def _steps(fleet: FleetTable, name: str) -> Floats:
    """From each of a vehicle's dates to the next in the file."""
    _, vehicle = fleet.vehicles()
    if (values := fleet.readable(name)) is None:
        return np.zeros(0)
    order = np.argsort(vehicle, kind="stable")
    steps = Runs.of(vehicle[order]).steps(values[order])
    return steps[~np.isnan(steps)]


def guess_row_numbers(fleet: FleetTable) -> None:
    """An index or an order's number rises as wear does, and is none."""
    for name in fleet.free("number", matching=[names.ROW_NUMBER]):
        values = fleet.readable(name)
        if values is not None and len(values) > 1 and not (values % 1).any():
            steps = np.diff(values)[np.diff(fleet.file) == 0]
            if (steps > 0).all():
                fleet.assign(name, "ignore", "numbers the rows")


def guess_descriptions(fleet: FleetTable) -> None:
    """The columns that say what a row is of, as far as this kind of table has them."""
    if fleet.kind == "samples":
        _first(fleet, "parameter", fleet.free("text", matching=[names.PARAMETER]))
        _first(fleet, "component", fleet.free("text", matching=[names.COMPONENT]))
        listing = [name for name in fleet.free("text") if _lists_components(fleet, name)]
        _first(fleet, "component", listing, "names the engine and other components")
    if fleet.kind == "services":
        jobs = fleet.free("text", matching=names.JOB) or fleet.free("number", matching=names.JOB)
        if jobs[1:] and fleet.is_open("job"):
            fleet.ask_which(jobs, "job")
        _first(fleet, "job", jobs)
    if fleet.kind in ("services", "failures"):
        named = fleet.free("text", matching=[names.STATUS])
        telling = [name for name in named if tells_if_done(fleet, name)]
        if fleet.kind == "services":
            named = fleet.free("text", "number", matching=[f"{names.DONE}|{names.CANCELLED}"])
            telling += [n for n in named if None not in map(says_marked, fleet.first_texts(n))]
        _first(fleet, "status", telling, "by its name, and it says what was done")
    if fleet.kind in ("samples", "failures"):
        for name in fleet.free("text", "number", matching=[names.POSITION]):
            if _may_be_position(fleet, name):
                fleet.assign(name, "position", _BY_NAME)


def _first(fleet: FleetTable, role: Role, found: Sequence[str], why: str = _BY_NAME) -> None:
    if found and fleet.is_open(role):
        fleet.assign(found[0], role, why)


def _may_be_position(fleet: FleetTable, name: str) -> bool:
    """`valve position` may be what was measured."""
    numbered = all(len(text) == 1 for text in fleet.first_texts(name))
    return not fleet.table.unit(name) and (fleet.holds[name] == "text" or numbered)


def _lists_components(fleet: FleetTable, name: str) -> bool:
    texts = [cells.words(text) for text in fleet.first_texts(name)]
    engines = sum(bool(re.fullmatch(ENGINE_WORDS, text)) for text in texts)
    others = sum(bool(re.fullmatch(OTHER_COMPONENT_WORDS, text)) for text in texts)
    short = all(len(text.split()) <= 3 for text in texts)
    return short and engines > 0 and others > 0 and 2 * (engines + others) > len(texts)


def tells_if_done(fleet: FleetTable, name: str) -> bool:
    """Among failures, `planned` and `open` are outcomes too, so there it takes a word for done."""
    said = [says_done(text) for text in fleet.first_texts(name)]
    if fleet.kind == "failures":
        return True in said and None not in said
    return any(each is not None for each in said)
