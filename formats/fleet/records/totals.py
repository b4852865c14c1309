"""A table of usage as each vehicle's running totals, whether it has meters or amounts."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ...errors import InputError
from ..arrays import Floats, Indices
from ..layout import Column, column_flag
from ..runs import Runs, filled, quantile
from ..screen.digits import nearest_slip
from ..screen.meters import screen_meter
from ..table import FleetTable
from ..vocabulary.usages import spelled

_MOST_WITNESSES = 4


@dataclass(frozen=True, kw_only=True, eq=False)
class Total:
    """Readings of one running total, in its column's own unit, with NaN for any that is of no use.

    `day` counts from 1970. `carried` is what the vehicle's earlier meters had counted. A total that
    was `summed` from amounts begins at 0, and has a reading for that too.
    """

    vehicle: Indices
    day: Floats
    total: Floats
    carried: Floats
    summed: bool = False


def dated_rows(fleet: FleetTable) -> tuple[list[str], Indices, Floats]:
    """The vehicles, and each row's vehicle and date, all of which must be there."""
    if (day := fleet.days()) is None:
        raise InputError(f"{fleet.origin}: {fleet.no_column('date', 'date')}")
    names, vehicle = fleet.vehicles()
    if "" in names:
        fleet.refuse(str(fleet.one("vehicle")), vehicle == names.index(""), "names no vehicle")
    fleet.refuse(str(fleet.one("date")), np.isnan(day), "is empty, and a date is needed")
    return names, vehicle, day


def best_columns(fleet: FleetTable, columns: Sequence[Column]) -> list[Column]:
    """Of several columns of one usage, the best; and any that fills the files which lack it."""

    def rank(column: Column) -> tuple[bool, ...]:
        claim = fleet.claim(column.name)
        return (
            not column.named or column.saved,
            column.counts != "total",
            not fleet.is_plain(column),
            not (claim and claim.counts == "total"),
        )

    found: list[Column] = []
    covered = np.zeros(len(fleet), bool)
    for column in sorted((each for each in columns if each.counts != "since"), key=rank):
        values = fleet.readable(column.name)
        own = ~covered if values is None else np.isin(fleet.file, fleet.file[~np.isnan(values)])
        if not found or (column.counts == found[0].counts and not (own & covered).any()):
            found.append(column)
            covered |= own
        elif column.counts == "total":
            fleet.ledger.notes.append(
                f"{found[0].name!r}, not {column.name!r}, is taken as the total."
            )
    return found


def merged(fleet: FleetTable, columns: Sequence[Column]) -> Floats:
    """The numbers of `best_columns`, in the first one's unit."""
    values = fleet.numbers(columns[0].name)
    for column in columns[1:]:
        values = filled(values, fleet.numbers(column.name) * column.scale / columns[0].scale)
    return values


def read_total(fleet: FleetTable, columns: Sequence[Column]) -> Total:
    """`columns` are as `best_columns` gives them."""
    column, typed, (names, vehicle, day) = columns[0], merged(fleet, columns), dated_rows(fleet)
    _require_one_counting(fleet, column, typed)
    before = fleet.ledger.wrong_cells
    if not (fleet.is_plain(column) or column.named):
        what = column.role.replace("_", " ")
        fleet.ledger.notes.append(f"{column.name!r} is taken as the vehicle's {what}.")
    if column.counts == "amount":
        found = _summed(fleet, column, typed + _idling_beside(fleet, column))
    else:
        others = (c.name for c in fleet.usages if c.counts == "total" and c not in columns)
        witnesses = [values for values in map(fleet.readable, others) if values is not None]
        meter = screen_meter(
            vehicle,
            typed,
            name=column.name,
            vehicles=names,
            most_per_day=column.most_per_day,
            day=day,
            witnesses=witnesses[:_MOST_WITNESSES],
            kept=fleet.kept,
        )
        total = np.where(meter.bad, np.nan, typed + meter.carried)
        # A bad reading is taken as it was meant only where one slip of the hand explains it.
        for row in np.flatnonzero(meter.bad & (typed > 0)):
            fitting = meter.total[row] - meter.carried[row]
            if np.isclose(nearest_slip(typed[row], fitting)[0], fitting, rtol=1e-12):
                total[row] = meter.total[row]
        taken = ~np.isnan(total[meter.bad])
        reasons = (
            f"{why}, and that is used" if t else why
            for why, t in zip(meter.reasons, taken, strict=True)
        )
        fleet.enter(replace(meter, reasons=tuple(reasons)), np.arange(len(fleet)), column.name)
        found = Total(vehicle=vehicle, day=day, total=total, carried=meter.carried)
    read = int(np.count_nonzero(~np.isnan(typed)))
    hint, claim = "", fleet.claim(column.name)
    if fleet.kind == "usage" and column.counts == "total" and not (claim and claim.counts):
        flag = column_flag(column.name, replace(column, counts="amount").spec)
        hint = f"If each row is its own day's or month's amount, give {flag}. "
    fleet.ledger.refuse_if_too_wrong(
        fleet.ledger.wrong_cells - before, read, tolerated=int(read > 2), hint=hint
    )
    return found


def _require_one_counting(fleet: FleetTable, column: Column, typed: Floats) -> None:
    """A file that has only amounts, among files of totals, would go unread."""
    unread = ~np.isin(fleet.file, fleet.file[~np.isnan(typed)])
    for other in fleet.usages:
        if other.role == column.role and {other.counts, column.counts} == {"total", "amount"}:
            values = fleet.readable(other.name)
            if values is not None and not np.isnan(values[unread]).all():
                raise InputError(
                    f"{fleet.origin}: some files have only {other.name!r}, which counts as "
                    f"{other.counts}, and others {column.name!r}, as {column.counts}; give files "
                    "of one sort"
                )


def _idling_beside(fleet: FleetTable, column: Column) -> Floats | float:
    """A trip's driving time leaves out the time in which the engine idled."""
    idle = [c for c in fleet.usages if c.role == "idle_hours" and c.counts == "amount"]
    if column.role != "hours" or not idle or not re.search(r"\bdriving\b", spelled(column.name)):
        return 0.0
    fleet.ledger.notes.append(f"Engine hours are {column.name!r} and {idle[0].name!r} together.")
    return np.nan_to_num(fleet.numbers(idle[0].name)) * idle[0].scale / column.scale


def _summed(fleet: FleetTable, column: Column, amount: Floats) -> Total:
    _, vehicle, day = dated_rows(fleet)
    order = np.lexsort((day, vehicle))
    vehicles, amount = Runs.of(vehicle[order]), amount[order]
    began, ended = _spans(fleet, vehicles, order, day[order])
    most = column.most_per_day * np.maximum(ended - np.fmin(began, vehicles.before(ended)), 1)
    wrong = (amount < 0) | ((amount > 1.05 * most) & ~fleet.kept[order])
    reasons = np.where(amount < 0, "is negative", "is more than can be run since the row before")
    usual = "; the vehicle's usual amount is taken"
    fleet.set_aside(order[wrong], column.name, [reason + usual for reason in reasons[wrong]])
    amount = np.where(wrong, vehicles.median(np.where(wrong, np.nan, amount)), amount)
    total = vehicles.running_sum(np.nan_to_num(amount))
    total[vehicles.count(amount) == 0] = np.nan
    fleet.ledger.notes.append(
        f"{column.name!r} is taken as each row's own amount, and added up from the first row; a "
        "job with no service on record counts from there."
    )
    first = vehicles.first
    return Total(
        vehicle=np.append(vehicle[order][first], vehicle[order]),
        day=np.append(began[first], ended),
        total=np.append(np.where(np.isnan(total[first]), np.nan, 0), total),
        carried=np.zeros(len(first) + len(total)),
        summed=True,
    )


def _spans(fleet: FleetTable, vehicles: Runs, order: Indices, day: Floats) -> tuple[Floats, Floats]:
    """The whole days that each row's amount covers. The first of each month stands for it."""
    day = np.floor(day)
    dates = day.astype("datetime64[D]")
    if (dates == (months := dates.astype("datetime64[M]"))).all():
        return day, (months + 1).astype("datetime64[D]").astype(float)
    gaps = vehicles.steps(day)
    began = day + 1 - np.nan_to_num(quantile(gaps[gaps > 0]), nan=1.0)
    for name in fleet.having("start"):
        if fleet.holds[name] == "time" and (starts := fleet.readable(name)) is not None:
            began = np.where(starts[order] < day + 1, np.floor(starts[order]), began)
    return began, day + 1
