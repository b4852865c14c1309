"""A table of wear samples as measurements, with their usages screened."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ...errors import InputError
from ...table.cells import listing
from ..arrays import LARGEST, Floats, Indices, Mask
from ..guessing.evidence import is_report_date
from ..guessing.order import in_order
from ..guessing.services import read_services
from ..measurements import Measurements
from ..runs import Runs, at, filled, quantile, ratio
from ..screen.samples import Faults, Usages, mend_dates
from ..table import FleetTable
from ..wording import counted, number


class Samples:
    """The `needed` usages must be readable, and the others need not be; nor the dates, unless the
    answer is `dated`."""

    def __init__(self, fleet: FleetTable, needed: Sequence[str], *, dated: bool) -> None:
        self.fleet, self._dated = fleet, dated
        self.value = str(fleet.one("value"))
        rows = self._as_typed(needed)
        self._require_whole_row(rows, needed[:1])
        rows, wrong = mend_dates(rows, fleet.kept[source_of(rows)])
        if date := fleet.one("date"):
            fleet.set_aside(
                source_of(rows)[wrong], date, "is out of order, though the usage is not"
            )
        if not dated and rows.day is not None and is_report_date(rows):
            rows = replace(rows, day=None)
        rows = _amounts_added_up(in_order(rows))
        self.usages = Usages(rows, fleet.kept[source_of(rows)])

    def screened(self, used: Sequence[str]) -> Measurements:
        """The rows on the `used` usages, each under its label. A row that lacks a cell, or has a
        wrong one, loses its value and keeps its service."""
        fleet, service = self.fleet, self.fleet.one("service")
        rows, faults, doubts = self.usages.screened(
            used,
            services="service" not in fleet.absent,
            by_marks=bool(
                service and fleet.columns[service].named and not fleet.columns[service].saved
            ),
        )
        self.set_aside(faults)
        for name, found in doubts.items():
            for row, cause in found.items():
                fleet.doubt(row, name, cause)
        rows = self._usable(rows, used)
        label = fleet.usage_labels()
        return replace(
            rows,
            usages={label[name]: usage for name, usage in rows.usages.items()},
            others={label[name]: usage for name, usage in rows.others.items()},
            carried={label[name]: usage for name, usage in rows.carried.items()},
            columns={label[name]: column for name, column in rows.columns.items()},
            since=frozenset(label[name] for name in rows.since),
        )

    def set_aside(self, faults: Faults) -> None:
        for name, found in faults.items():
            self.fleet.set_aside(np.array(list(found), np.intp), name, list(found.values()))

    def without_bad(self, rows: Measurements, more: Mask | bool = False) -> Measurements:
        """The rows, with no value where anything is wrong. Refuses if that is too many."""
        wrong = self.fleet.bad[source_of(rows)]
        value = np.where(wrong | more, np.nan, rows.value)
        count = len(wrong) if wrong.any() and np.isnan(value).all() else int(wrong.sum())
        self.fleet.ledger.refuse_if_too_wrong(count, len(wrong), tolerated=int(len(wrong) > 1))
        return replace(rows, value=value)

    def other_results(self) -> list[Floats]:
        """What else the laboratory measured on each sample, as far as it can be read."""
        found = map(self.fleet.readable, self.fleet.having("result"))
        return [values for values in found if values is not None]

    def _as_typed(self, needed: Sequence[str]) -> Measurements:
        """Every row, with NaN for an empty cell."""
        fleet, values = self.fleet, self._values()
        usages = {name: fleet.numbers(name) for name in needed}
        for name in (column.name for column in fleet.usages if column.name not in usages):
            try:
                usages[name] = fleet.numbers(name)
            except InputError as error:
                self._not_used(name, error)
        try:
            day = fleet.days()
        except InputError as error:
            if self._dated:
                raise
            day = None
            self._not_used(fleet.one("date"), error)
        service = fleet.one("service")
        serviced, cycle = read_services(fleet, service) if service else (None, None)
        names, vehicle = fleet.vehicles()
        rows = Measurements(
            names=tuple(names),
            unit=vehicle,
            value=values,
            value_name=self.value,
            usages=usages,
            columns={name: fleet.columns[name] for name in usages},
            day=day,
            serviced=serviced,
            cycle=cycle,
            source=np.arange(len(values)),
            file=fleet.file,
        )
        if "" not in names:
            return rows
        nameless = vehicle == names.index("")
        used = ~np.isnan(values) | (False if serviced is None else serviced)
        placed = ~np.isnan(usages[needed[-1]] if needed else values)
        fleet.refuse(str(fleet.one("vehicle")), nameless & used & placed, "names no engine")
        return rows.take(~nameless)

    def _not_used(self, name: str | None, error: InputError) -> None:
        cause = str(error).removeprefix(f"{self.fleet.origin}, ")
        self.fleet.ledger.notes.append(f"{name!r} is not used, as it cannot be read: {cause}.")

    def _values(self) -> Floats:
        """A result below detection is taken as half the limit, which is wrong by that at most."""
        fleet, name = self.fleet, self.value
        values, sides = fleet.table.results(name)
        fleet.refuse(name, abs(values) >= LARGEST, "is too large")

        def cells(rows: Mask) -> str:
            first = fleet.table.place(int(rows.argmax()), name)
            return f"{counted(int(rows.sum()), 'reading')}, the first at {first}"

        if (below := sides < 0).any():
            measured = values[(sides == 0) & (values > 0)]
            if not len(measured):
                raise InputError(f"{fleet.origin}: all of {name!r} is below detection")
            usual = np.nan_to_num(quantile(values[below]), nan=measured.min())
            values[below] = np.nan_to_num(values[below], nan=usual) / 2
            fleet.ledger.notes.append(
                f"Below detection: {cells(below)}. Each is taken as half its limit of "
                f"detection, such as {number(values[below][0])}."
            )
        if (sides > 0).any():
            fleet.ledger.notes.append(
                f"Above the measuring range: {cells(sides > 0)}. Each is taken at its "
                "bound, so the true wear is faster."
            )
        return values

    def _require_whole_row(self, rows: Measurements, usages: Sequence[str]) -> None:
        if (np.isnan(rows.value) | self._lacks(rows, usages)).all():
            needed = [self.value, *usages, *(self.fleet.having("date") if self._dated else [])]
            raise InputError(f"{self.fleet.origin}: no row has each of {listing(needed)}")

    def _lacks(self, rows: Measurements, usages: Sequence[str]) -> Mask:
        dates = [rows.day] if self._dated and rows.day is not None else []
        needed = [np.zeros(len(rows.unit)), *(rows.usages[name] for name in usages), *dates]
        return np.asarray(np.isnan(needed).any(axis=0))

    def _usable(self, rows: Measurements, used: Sequence[str]) -> Measurements:
        fleet, typed = self.fleet, self.usages.rows
        self._require_whole_row(typed, used)
        marked = np.zeros(len(rows.unit), bool) if typed.serviced is None else typed.serviced
        lacking = self._lacks(typed, used)
        if (empty := (np.isnan(rows.value) & ~marked) | (lacking & ~np.isnan(rows.value))).any():
            first = fleet.table.place(int(source_of(rows)[empty].min()), self.value)
            rows = rows.noting(
                f"Left out for an empty cell: {counted(int(empty.sum()), 'row')}, "
                f"the first at {first}."
            )
        if self._dated and rows.day is not None and np.isnan(rows.day).any():
            rows = replace(rows, day=_estimated(rows, rows.day))
        placed = ~self._lacks(rows, used)
        if (marked & lacking).any() and (service := fleet.one("service")):
            clues = [*typed.usages.values(), *([] if typed.day is None else [typed.day])]
            lost = marked & (~placed | (np.isnan(clues).all(axis=0) & (rows.age is None)))
            cells = np.isin(np.arange(len(fleet)), source_of(rows)[lost])
            fleet.refuse(service, cells, "marks a service that lacks its usage")
            if rows.age is None:
                rows = rows.noting(
                    f"The place of {counted(int((marked & lacking).sum()), 'service')} with an "
                    "empty cell is estimated from the rows around."
                )
        rows = self.without_bad(rows, lacking)
        return rows.take(placed & (~lacking | marked | (rows.age is not None)))


def source_of(rows: Measurements) -> Indices:
    """Each measurement's row in the table."""
    assert rows.source is not None
    return rows.source


def _amounts_added_up(rows: Measurements) -> Measurements:
    engines = Runs.of(rows.unit)
    amounts = sorted(name for name, column in rows.columns.items() if column.counts == "amount")
    sums = {name: engines.running_sum(np.nan_to_num(rows.usages[name])) for name in amounts}
    since = frozenset(name for name, column in rows.columns.items() if column.counts == "since")
    notes = (f"{name!r} counts from the row before, and is added up." for name in amounts)
    return replace(rows, usages={**rows.usages, **sums}, since=since).noting(*notes)


def _estimated(rows: Measurements, day: Floats) -> Floats:
    """Dates, with each gap between two filled in step with the usage."""
    engines = Runs.of(rows.unit)
    totals = [usage for name, usage in rows.usages.items() if name not in rows.since]
    clock = totals[0] if totals else engines.place * 1.0
    earlier, later = engines.nearest(~np.isnan(day))
    share = filled(ratio(clock - at(clock, earlier), at(clock, later) - at(clock, earlier)), 0.5)
    return filled(day, at(day, earlier) + share * (at(day, later) - at(day, earlier)))
