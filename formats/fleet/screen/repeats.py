"""Rows that are given twice, in one file or in exports that overlap, count once.

A row with a date or a meter's total is one event, so its like is a repeat. Without either, two
rows may be equal by chance, as rounded lives are; then it takes more ties than chance explains.
"""

import math
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from itertools import combinations

import numpy as np

from ..arrays import Floats, Indices, Mask, floats
from ..runs import Runs, changes
from ..table import FleetTable
from ..vocabulary.events import SURVIVALS, Event, event_of
from ..vocabulary.roles import USAGES
from ..wording import counted

_FEWEST_SHARED_ROWS = 3
_MOST_COPIES = 12
_BY_CHANCE = 0.001


def row_ids(count: int, columns: Iterable[Floats]) -> Indices:
    """A number for each row, the same for those that agree in all the columns."""
    ids = np.zeros(count, np.intp)
    for column in columns:
        codes = np.unique(column, return_inverse=True)[1]
        distinct, ids = np.unique(ids * count + codes, return_inverse=True)
        if len(distinct) == count:
            break
    return ids


def identifiers(fleet: FleetTable) -> list[str]:
    """The columns of text, with no role, that tell each row from every unlike one."""
    texts = [n for n, holds in fleet.holds.items() if holds == "text" and not _has_role(fleet, n)]
    if not texts:
        return []
    distinct = _ids(fleet, fleet.table.names).max() + 1
    return [name for name in texts if _ids(fleet, [name]).max() + 1 >= max(0.9 * distinct, 4)]


def join_files_of_one_vehicle(fleet: FleetTable) -> None:
    """Files that name no vehicle are one vehicle's each; but two that overlap are of the same."""
    if len(fleet.file_vehicles) < 2 or fleet.having("vehicle"):
        return
    clocks = [*fleet.having("date"), *(c.name for c in fleet.usages if fleet.is_plain(c))][:1]
    known = [*fleet.having("date", "value"), *(c.name for c in fleet.usages if fleet.is_plain(c))]
    ids = _ids(fleet, [*known, *sorted(_in_every_file(fleet) & set(fleet.free()))])
    moments = _ids(fleet, clocks)
    rows = [np.flatnonzero(fleet.file == file) for file in range(len(fleet.file_vehicles))]
    for (one, other), count in _shared(ids, fleet.file).items():
        own, theirs = ids[rows[one]], ids[rows[other]]
        at_once = len(np.intersect1d(moments[rows[one]], moments[rows[other]]))
        ties = 1 + sum(len(each) - len(np.unique(each)) for each in (own, theirs))
        expected = ties * len(own) * len(theirs) / (_pairs(len(own)) + _pairs(len(theirs)))
        overlap = count >= 0.9 * at_once and (fleet.having("date") or _is_unlikely(count, expected))
        if overlap or np.array_equal(np.sort(own), np.sort(theirs)):
            joined, name = fleet.file_vehicles[other], fleet.file_vehicles[one]
            fleet.name_files([name if each == joined else each for each in fleet.file_vehicles])


def leave_out_repeats(fleet: FleetTable) -> None:
    if len(fleet) < 2:
        return
    _, vehicle = fleet.vehicles()
    meant = [n for n, c in fleet.columns.items() if c.role not in ("ignore", "result", "vehicle")]
    meant.sort(key=lambda name: fleet.columns[name].role not in ("date", *USAGES))
    events = row_ids(len(fleet), _values(fleet, meant, vehicle))
    first = meant[0] if meant else fleet.table.names[0]
    if events.max() + 1 < len(fleet):
        repeated = _repeated(fleet, events, meant)
        at = fleet.table.place(int(repeated.argmax()), first)
        if count := fleet.leave_out(repeated, first, "is on a row that repeats an earlier one"):
            fleet.ledger.notes.append(
                f"Counted once, as they repeat earlier rows: {counted(count, 'row')}, "
                f"the first at {at}."
            )
    reason = "is on a row that another file takes further"
    if fleet.file_vehicles[1:] and (count := fleet.leave_out(_outdated(fleet), first, reason)):
        fleet.ledger.notes.append(
            f"Left out, as another file has the same with more usage: {counted(count, 'row')}."
        )


def _repeated(fleet: FleetTable, events: Indices, meant: Sequence[str]) -> Mask:
    """Which rows repeat an earlier one. `events` are alike in every column that has a role."""
    known, vehicle = fleet.vehicles()
    totals = [column.name for column in fleet.usages if column.counts == "total"]
    clocks = [*fleet.having("date"), *totals]
    one_life_each = bool(fleet.having("vehicle")) and events.max() + 1 <= 1.1 * len(known)
    if fleet.kind == "failures":
        # Two work orders of one day differ only in their texts or costs.
        events_are_rows = one_life_each
    else:
        moments = row_ids(len(fleet), _values(fleet, clocks, vehicle)).max() + 1
        # Replicate readings, or a day's several trips, may well be equal.
        events_are_rows = bool(clocks) and events.max() + 1 <= 1.2 * moments
        events_are_rows |= fleet.kind == "services" or one_life_each
    if events_are_rows:
        return _copy_number(events) > 0

    shared = _in_every_file(fleet)
    others = [name for name in fleet.table.names if name in shared and name not in meant]
    cells = row_ids(
        len(fleet),
        _values(fleet, [*meant, *(n for n in others if n not in fleet.having("vehicle"))]),
    )
    rows = row_ids(len(fleet), [floats(cells), floats(vehicle)])
    copy = _copy_number(row_ids(len(fleet), [floats(rows), floats(fleet.file)]))
    in_file, across = copy > 0, _copy_number(row_ids(len(fleet), [floats(rows), floats(copy)])) > 0
    named = fleet.having("vehicle") or identifiers(fleet)
    if clocks and fleet.kind != "failures":
        doubled = np.bincount(rows[~across]).min() > 1
        return np.asarray(across | (in_file & doubled))
    if not named:
        return across
    if clocks or identifiers(fleet):
        return np.asarray(across | in_file)
    distinct = _copy_number(rows) == 0
    own_pairs = sum(map(_pairs, np.bincount(vehicle[distinct]).tolist()))
    other_pairs = _pairs(int(distinct.sum())) - own_pairs
    ties = sum(map(_pairs, np.bincount(cells[distinct]).tolist()))
    expected = own_pairs * ties / other_pairs if other_pairs else np.inf
    if not other_pairs and fleet.kind != "failures":
        expected = 0 if 2 * distinct.sum() <= len(fleet) else np.inf
    if _is_unlikely(int((in_file & ~across).sum()), expected):
        return np.asarray(across | in_file)
    return across & _is_unlikely(int(across.sum()), min(expected, distinct.sum() / 10))


def _outdated(fleet: FleetTable) -> Mask:
    """Rows that another export takes further: a day cut short, or a unit then still running."""
    _, vehicle = fleet.vehicles()
    usage = next(
        (c.name for c in fleet.usages if c.counts == "amount" or fleet.kind == "failures"), None
    )
    nothing = np.zeros(len(fleet), bool)
    if usage is None or (values := fleet.readable(usage)) is None:
        return nothing
    if fleet.kind == "failures":
        status = fleet.having("censored", "failed", "event")
        if not (status and fleet.having("vehicle")) or fleet.having("start", "entry"):
            return nothing
        running = Event.YES if fleet.columns[status[0]].role == "censored" else Event.NO
        unfinished = fleet.in_each(status[0], lambda text: event_of(text) in (*SURVIVALS, running))
        subjects = vehicle
    else:
        subjects = row_ids(len(fleet), _values(fleet, fleet.having("date"), vehicle))
        unfinished = ~nothing
    if _copy_number(row_ids(len(fleet), [floats(subjects), floats(fleet.file)])).any():
        return nothing
    order = np.argsort(subjects, kind="stable")
    furthest = np.empty(len(fleet))
    furthest[order] = Runs.of(subjects[order]).max(values[order])
    return np.asarray(unfinished & (values < furthest))


def _values(fleet: FleetTable, names: Iterable[str], *first: Indices) -> Iterator[Floats]:
    """Numbers and dates whatever their spelling, and texts whatever their case."""
    yield from map(floats, first)
    for name in names:
        values = fleet.readable(name) if fleet.holds[name] != "text" else None
        if values is None:
            texts = np.array([text.casefold() for text in fleet.table.texts(name)])
            values = floats(np.unique(texts, return_inverse=True)[1])
        yield values


def _ids(fleet: FleetTable, names: Iterable[str]) -> Indices:
    return row_ids(len(fleet), _values(fleet, names))


def _has_role(fleet: FleetTable, name: str) -> bool:
    return name in fleet.columns and fleet.columns[name].role != "ignore"


def _in_every_file(fleet: FleetTable) -> set[str]:
    if len(fleet.file_vehicles) == 1:
        return set(fleet.table.names)
    files = len(np.unique(fleet.file))
    filled = {n: np.array(fleet.table.texts(n)) != "" for n in fleet.table.names}
    return {name for name, rows in filled.items() if len(np.unique(fleet.file[rows])) == files}


def _copy_number(ids: Indices) -> Indices:
    """0 for the first row of each id, 1 for the second, and so on."""
    order = np.argsort(ids, kind="stable")
    number = np.empty_like(ids)
    number[order] = Runs.of(ids[order]).place
    return number


def _shared(ids: Indices, file: Indices) -> dict[tuple[int, int], int]:
    """For pairs of files, the distinct rows that both have. A row that many have tells nothing."""
    pairs = np.unique(np.column_stack([ids, file]), axis=0)
    groups = np.split(pairs[:, 1], np.flatnonzero(changes(pairs[:, 0]))[1:])
    counts = Counter(
        pair for own in groups if len(own) <= _MOST_COPIES for pair in combinations(own.tolist(), 2)
    )
    return {pair: count for pair, count in counts.items() if count >= _FEWEST_SHARED_ROWS}


def _pairs(count: int) -> int:
    return count * (count - 1) // 2


def _is_unlikely(count: int, expected: float) -> bool:
    """Whether Poisson's law makes so many rare, by Chernoff's bound on its tail."""
    if count <= expected:
        return False
    return expected == 0 or count - expected + count * math.log(expected / count) < math.log(
        _BY_CHANCE
    )
