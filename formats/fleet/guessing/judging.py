"""Which of the proposed usages to keep, and how each counts: the steps that every table takes."""

from abc import ABC, abstractmethod

import numpy as np

from ..arrays import Floats
from ..measurements import Measurements
from ..runs import Runs
from ..table import FleetTable
from ..vocabulary.roles import SECONDARY, Counts
from .counting import correlates, counts_up, gains, keeps_pace

CONSTANT = "never changes for a vehicle"
NOT_RISING = "does not count up"
_MOST_WITNESSES = 4
_HOW: dict[Counts, str] = {
    "total": "it counts up",
    "since": "it starts again at each service",
    "amount": "each row has an amount of its own",
}


class Judge(ABC):
    """Usages that need no help are accepted first. They then witness for or against the rest.

    `rows` are in order, and their `columns` say how the user or a name has each usage count.
    """

    def __init__(self, fleet: FleetTable, rows: Measurements) -> None:
        self.fleet, self.rows, self.vehicles = fleet, rows, Runs.of(rows.unit)
        self.days = None if rows.day is None else self.vehicles.steps(rows.day)
        self.accepted: dict[str, Counts] = {}
        self.counts: dict[str, Counts] = {}

    @abstractmethod
    def counting_of(self, name: str) -> Counts:
        """How a usage counts by its values, where the user has not said."""

    @abstractmethod
    def needs_no_witness(self, name: str) -> bool:
        """For a total with a plain name."""

    @abstractmethod
    def objection(self, name: str) -> str | None:
        """Why the table does not bear a usage out."""

    @abstractmethod
    def last_resort(self, objections: dict[str, str]) -> list[str]:
        """Which of these to take after all, as there is no other usage."""

    def dismiss(self, name: str, objection: str) -> None:
        self.fleet.dismiss(name, objection, self.fleet.columns[name].role)

    def run(self) -> None:
        fleet, columns = self.fleet, self.fleet.columns
        for column in fleet.usages:
            if column.name in self.rows.usages:
                self.counts[column.name] = column.counts or self.counting_of(column.name)
            elif column.named or self.is_plain(column.name):  # whoever reads it names the bad cell
                fleet.amend(column.name, counts=column.counts or "total")
            else:
                fleet.dismiss(column.name, "cannot be read as numbers")
        named = {
            (columns[name].role, counts): name
            for name, counts in self.counts.items()
            if columns[name].named and not columns[name].chosen
        }
        objections, pending = {}, []
        for name, counts in self.counts.items():
            if not columns[name].named and (rival := named.get((columns[name].role, counts))):
                fleet.dismiss(name, f"yields to {rival!r}, which was named")
            elif columns[name].named or (
                self.is_plain(name) and counts == "total" and self.needs_no_witness(name)
            ):
                self._accept(name)
            else:
                pending.append(name)
        for name in sorted(pending, key=lambda name: not self.is_plain(name)):
            if objection := self.objection(name):
                objections[name] = objection
            else:
                self._accept(name)
        if all(columns[name].role in SECONDARY for name in self.accepted):
            main = {n: why for n, why in objections.items() if columns[n].role not in SECONDARY}
            alone = not self.accepted and self.days is None
            left = main or (objections if alone else {})
            plain = {name: why for name, why in left.items() if self.is_plain(name)}
            for name in self.last_resort(plain or left):
                self._accept(name)
        for name, objection in objections.items():
            if name not in self.accepted:
                self.dismiss(name, objection)

    def is_plain(self, name: str) -> bool:
        return self.fleet.is_plain(self.fleet.columns[name])

    def said_counts(self, name: str) -> Counts | None:
        return self.rows.columns[name].counts

    def steps(self, name: str) -> Floats:
        return self.vehicles.steps(self.rows.usages[name])

    def gains(self, name: str, counts: Counts | None = None) -> Floats:
        return gains(self.vehicles, self.rows.usages[name], counts or self.counts[name])

    def is_constant(self, name: str) -> bool:
        return not (abs(self.steps(name)) > 0).any() and not np.isnan(self.steps(name)).all()

    def counts_up(self, name: str) -> bool:
        return counts_up(self.vehicles, self.rows.usages[name])

    def witnesses(self, *, dates: bool = True) -> list[Floats]:
        """The gains of the first usages that were accepted, and the days between the rows."""
        found = [
            self.gains(name) for name, _ in zip(self.accepted, range(_MOST_WITNESSES), strict=False)
        ]
        return [*found, *([self.days] if dates and self.days is not None else [])]

    def objection_to_total(self, name: str) -> str | None:
        """A row number counts up too, so a doubtful total must also keep step with another."""
        if not self.counts_up(name):
            return NOT_RISING
        steps, others = self.steps(name), self.witnesses()
        varied = len(np.unique(steps[steps > 0])) > 1
        if varied and (correlates(steps, others) or keeps_pace(self.vehicles, steps, others)):
            return None
        return "is not in step with the other usages"

    def _accept(self, name: str) -> None:
        self.accepted[name] = counts = self.counts[name]
        if (column := self.fleet.columns[name]).counts is None:
            self.fleet.amend(name, counts=counts, why=f"{column.why}; {_HOW[counts]}")
