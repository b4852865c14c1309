"""The columns of a table of failures that measure a life, start it, or count its units."""

import re

import numpy as np

from ...table import cells
from ..arrays import floats
from ..layout import Column, column_flag
from ..screen.repeats import identifiers, row_ids
from ..table import FleetTable
from ..vocabulary import names
from ..vocabulary.claims import start_mark
from ..vocabulary.roles import Role
from ..vocabulary.usages import kind_of, spelled
from .counting import correlates
from .outcomes import likely_outcome

_MOST_TRIED = 8


def guess_lives(fleet: FleetTable) -> None:
    _guess_count(fleet)
    _guess_interval(fleet)
    _guess_starts(fleet)
    _drop_entry_counted_from(fleet)
    _judge_usages(fleet)
    if not fleet.usages:
        _guess_lone_number(fleet)


def _guess_count(fleet: FleetTable) -> None:
    found = fleet.free("number", matching=[names.COUNT, names.QUANTITY])
    found = [name for name in found if not fleet.table.unit(name)]  # a weight in kg
    if not (found and fleet.is_open("count")):
        return
    name, (known, _) = found[0], fleet.vehicles()
    single = identifiers(fleet) or (fleet.having("vehicle") if 2 * len(known) > len(fleet) else [])
    single = [each for each in single if fleet.holds[each] == "text"]
    counts = fleet.readable(name)
    several = counts is None or bool((counts != 1).any())
    if single and several and cells.matching([name], [names.QUANTITY]):
        fleet.ledger.questions.append(
            f"{single[0]!r} names one unit on each row, so {name!r} may be the number of units "
            f"({column_flag(name, 'count')}) or something else ({column_flag(name, 'ignore')}); "
            "say which"
        )
    fleet.assign(name, "count", "by its name")
    if several:
        fleet.ledger.notes.append(
            f"{name!r} is taken as the number of units that a row stands for."
        )


def _guess_interval(fleet: FleetTable) -> None:
    """`from` and `to` bound a failure, unless each of a vehicle's rows goes on from the last."""
    numbers = [*fleet.free("number"), *(column.name for column in fleet.usages)]
    lowers, uppers = cells.matching(numbers, [names.LOWER]), cells.matching(numbers, names.UPPER)
    if until := fleet.one("until"):
        uppers = [until]
    if not (len(lowers) == len(uppers) == 1 and lowers != uppers):
        return
    (lower,), (upper,) = lowers, uppers
    chosen = [column.name for column in fleet.usages if column.chosen]
    if chosen not in ([], [lower]) or (not until and _is_named(fleet, upper)):
        return
    if not (until or chosen) and fleet.having("vehicle") and _is_chained(fleet, lower, upper):
        fleet.assign(lower, "start", f"each row begins where another's {upper!r} ended")
        lower = upper
    elif not until:
        fleet.assign(upper, "until", f"by its name: it ends the interval that {lower!r} begins")
    if lower not in fleet.columns:
        fleet.assign(lower, "usage", "by its name")
    for column in fleet.usages:
        if column.name != lower and not column.named:
            fleet.assign(column.name, "ignore", f"has no interval, as {lower!r} has")


def _guess_starts(fleet: FleetTable) -> None:
    """The meter at which a life began, or the age at which it was first watched."""
    said = {role: fleet.having(role) for role in ("entry", "start")}
    said = {role: [n for n in found if _is_named(fleet, n)] for role, found in said.items()}
    unsaid = not (said["entry"] or said["start"] or fleet.absent & {"entry", "start"})
    guessed = [column.name for column in fleet.usages if not column.named]
    dates = [
        *fleet.free("time"),
        *(n for n in fleet.having("start", "date") if not _is_named(fleet, n)),
    ]
    for name in [*fleet.free("number"), *guessed, *dates]:
        mark = start_mark(name)
        if mark is None or (name in dates and mark != "entry") or _numbers_rows(fleet, name):
            continue
        role: Role = "entry" if mark == "entry" else "start"
        if mark == "start":
            measures = kind_of(name) != "other" or re.fullmatch(r"\w+( time)?", spelled(name))
            if unsaid and measures:
                _settle_start(fleet, name)
            else:
                fleet.assign(name, "ignore", "is a start of which no use was asked")
        elif role in fleet.absent or kind_of(name) in map(kind_of, said[role]):
            fleet.assign(name, "ignore", "yields to a flag")
        else:
            fleet.assign(name, role, "by its name")
    if unsaid and not any(
        fleet.holds[n] == "number" for n in fleet.having("entry", "start", "until")
    ):
        _guess_unmarked_start(fleet)


def _drop_entry_counted_from(fleet: FleetTable) -> None:
    """A chosen usage that is another less the entry begins at the entry, so none is late."""
    values = {name: fleet.readable(name) for name in _candidates(fleet)}
    ends = [each for each in values.values() if each is not None]
    for name in fleet.having("entry"):
        if _is_named(fleet, name) or (entry := fleet.readable(name)) is None or not entry.any():
            continue
        for column in fleet.usages:
            own = values.get(column.name) if column.chosen else None
            if own is not None and any(np.isclose(own + entry, end).mean() > 0.9 for end in ends):
                fleet.dismiss(name, f"is where {column.name!r} counts from", "entry")


def _settle_start(fleet: FleetTable, name: str) -> None:
    ends = [n for n in _candidates(fleet) if n != name and not start_mark(n)]
    if fleet.having("vehicle") and any(_is_chained(fleet, name, end) for end in ends):
        fleet.assign(name, "start", "each of a vehicle's rows begins where another ended")
    elif kind_of(name) == "other":
        fleet.assign(name, "entry", "by its name")
    else:
        fleet.assign(name, "start", "by its name")
        _ask_entry_or_start(fleet, name)


def _guess_unmarked_start(fleet: FleetTable) -> None:
    """`day1` and `day2`: a column in which each row begins where another ended."""
    candidates = _candidates(fleet)
    for end in candidates:
        for name in candidates:
            if (
                name == end
                or _is_named(fleet, name)
                or fleet.columns.get(end, _USAGE).role == "start"
            ):
                continue
            if _is_chained(fleet, name, end):
                fleet.assign(name, "start", f"each row begins where another's {end!r} ended")
                if end not in fleet.columns:
                    fleet.assign(end, "usage", f"ends what {name!r} begins")
                return
            alike = end in fleet.columns and re.sub(r"\d", "", name) == re.sub(r"\d", "", end)
            if alike and _lies_below(fleet, name, end):
                fleet.assign(name, "start", f"lies below {end!r}, which it is named like")
                _ask_entry_or_start(fleet, name)
                return


_USAGE = Column(name="", role="usage")


def _ask_entry_or_start(fleet: FleetTable, name: str) -> None:
    fleet.ledger.questions.append(
        f"column {name!r} may be the unit's age when records began ({column_flag(name, 'entry')}, "
        f"or --entry) or the meter when it was fitted ({column_flag(name, 'start')}, or "
        "--installed); say which"
    )


def _candidates(fleet: FleetTable) -> list[str]:
    return [*(column.name for column in fleet.usages), *fleet.free("number")][:_MOST_TRIED]


def _is_named(fleet: FleetTable, name: str) -> bool:
    return name in fleet.columns and fleet.columns[name].named


def _numbers_rows(fleet: FleetTable, name: str) -> bool:
    values = fleet.readable(name) if fleet.holds[name] == "number" else None
    return values is not None and len(values) > 1 and bool((np.diff(values) == 1).all())


def _lies_below(fleet: FleetTable, start: str, end: str) -> bool:
    starts, ends = fleet.readable(start), fleet.readable(end)
    return starts is not None and ends is not None and bool((starts < ends).mean() > 0.9)


def _is_chained(fleet: FleetTable, start: str, end: str) -> bool:
    """Whether a vehicle's rows mostly start where another of its rows ended."""
    if not _lies_below(fleet, start, end):
        return False
    known, vehicle = fleet.vehicles()
    starts, ends = (
        set(zip(vehicle.tolist(), fleet.numbers(name).tolist(), strict=True))
        for name in (start, end)
    )
    varied = len({value for _, value in starts}) > 2
    return varied and 2 * len(starts & ends) > max(len(starts), len(ends)) - len(known) > 0


def _judge_usages(fleet: FleetTable) -> None:
    """A name that could be something else counts where it goes with a usage that could not."""
    sure = [column for column in fleet.usages if fleet.is_plain(column)]
    values = {column.name: fleet.readable(column.name) for column in fleet.usages}
    varied = {n for n, v in values.items() if v is None or len(np.unique(v[v == v])) > 1}
    witnesses = [v for c in sure[:_MOST_TRIED] if (v := values[c.name]) is not None]
    # A repeated row is no further evidence.
    ids = row_ids(len(fleet), [floats(fleet.vehicles()[1]), *witnesses] if witnesses else [])
    distinct = np.unique(ids, return_index=True)[1] if witnesses else np.arange(len(fleet))
    day, first = fleet.readable(fleet.one("date")), fleet.having("start")
    began = [fleet.readable(name) for name in first if fleet.holds[name] == "time"]
    if day is not None:
        witnesses += [day - each for each in began if each is not None] or [day]
    named = {column.role: column.name for column in sure if column.named and not column.chosen}
    for column in fleet.usages:
        name, own = column.name, values[column.name]
        if column.named:
            continue
        if column.role in named:
            fleet.dismiss(name, f"yields to {named[column.role]!r}, which was named")
        elif name not in varied and varied:
            fleet.dismiss(name, "is the same on every row", column.role)
        elif (
            column in sure
            or own is None
            or correlates(own[distinct], [each[distinct] for each in witnesses])
        ):
            continue
        elif sure:
            fleet.dismiss(name, "does not go with the other usages", column.role)
        elif day is not None and not fleet.columns[str(fleet.one("date"))].chosen:
            fleet.ledger.questions.append(
                f"lives may be measured in {name!r} ({column_flag(name, column.role)}) or by the "
                f"dates ({column_flag(name, 'ignore')}); say which"
            )


def _guess_lone_number(fleet: FleetTable) -> None:
    dates = [name for name in fleet.having("date", "start") if fleet.holds[name] == "time"]
    if len(dates) > 1 or any(fleet.columns[name].chosen for name in dates):
        return
    outcome, _ = likely_outcome(fleet)
    unfit = [names.VEHICLE_OR_ROW, *names.VEHICLE, *([names.NO_MEASUREMENT] if dates else [])]
    spare = [n for n in fleet.free("number") if n != outcome and not cells.matching([n], unfit)]
    if len(spare) == 1:
        fleet.assign(spare[0], "usage", "is the only column of numbers")
