"""Clauses of a service rule, and how fast each vehicle runs them up."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from revmeter.formats.errors import InputError
from revmeter.formats.fleet.vocabulary.roles import DAYS_IN_YEAR, UNITS
from revmeter.formats.fleet.vocabulary.usages import first_of, hours_in, kind_of
from revmeter.formats.table.cells import listing, named

from ...core.arrays import Floats, floats, require_positive
from ..evidence import Evidence

_CALENDAR = "days", "weeks", "months", "years"


@dataclass(frozen=True)
class Clause:
    """Service when the sum of each usage since the last service, times its weight, reaches
    `interval`."""

    weights: Mapping[str, float]
    interval: float


def needs_counter(weights: Mapping[str, float]) -> bool:
    return first_of(weights, "revolutions", "weighted", "display") is not None


def uses_counter(clauses: Sequence[Clause]) -> bool:
    return any(needs_counter(clause.weights) for clause in clauses)


def with_caps(clauses: Sequence[Clause], caps: Sequence[Clause]) -> tuple[Clause, ...]:
    """Both together, keeping the shortest for each set of weights."""
    found: dict[frozenset[tuple[str, float]], Clause] = {}
    for clause in *clauses, *caps:
        key = frozenset(clause.weights.items())
        found[key] = min(found.get(key, clause), clause, key=lambda each: each.interval)
    return tuple(found.values())


@dataclass(frozen=True, eq=False)
class Duty:
    """How each vehicle runs up each usage. `yearly` is one vehicle's, on the `reference`."""

    evidence: Evidence
    reference: str
    yearly: float | None

    @cached_property
    def shares(self) -> Floats:
        """Each vehicle's part of the fleet's usage."""
        totals = self.evidence.totals(self.reference) * self.evidence.counted
        return floats(totals / totals.sum())

    @cached_property
    def regular_shares(self) -> Floats:
        """The same, without the engines that are exceptions or misfits."""
        left_out = {
            part.units[path]
            for part in self.evidence.parts
            for path in np.flatnonzero(~part.lead.regular)
        }
        shares = self.shares * [name not in left_out for name in self.evidence.fleet.vehicles]
        return floats(shares / shares.sum()) if shares.any() else self.shares

    def per_reference(self, weights: Mapping[str, float]) -> Floats:
        """Each vehicle's usage in a unit of the reference; NaN if the records do not give it."""
        return floats(sum(factor * self._one(name) for name, factor in weights.items()))

    def usual(self, weights: Mapping[str, float]) -> float:
        """`per_reference`, for the fleet as a whole."""
        return float(self.shares @ self.per_reference(weights))

    def used(self, weights: Mapping[str, float]) -> Floats:
        """The usage since each vehicle's last service."""
        fleet, total = self.evidence.fleet, floats(0.0)
        for name, factor in weights.items():
            basis, scale = self._basis_of(name) or (self.reference, self._one(name))
            total = total + factor * scale * (fleet.now[basis] - fleet.serviced_at[basis])
        return total

    def caps(self, caps: Mapping[str, float]) -> tuple[Clause, ...]:
        """The caps as clauses, under the records' own names where those are in the same unit."""
        found = []
        for name, most in caps.items():
            require_positive(f"the cap on {name}", most)
            basis, scale = self._basis_of(name) or (name, 0.0)
            if not scale and kind_of(name) not in _CALENDAR:
                bases = listing(list(self.evidence.fleet.on))
                raise InputError(f"there is no usage {name!r} to cap; the records have {bases}")
            found.append(Clause({basis if scale == 1 else name: 1.0}, float(most)))
        return tuple(found)

    def _one(self, name: str) -> Floats:
        totals = self.evidence.totals(self.reference)
        if (found := self._basis_of(name)) is None:
            in_a_year = 24 * DAYS_IN_YEAR / (hours_in(name) or np.nan)
            return np.full(len(totals), in_a_year / (self.yearly or np.nan))
        basis, scale = found
        own, usual = self.evidence.totals(basis), self.evidence.ratio(basis, self.reference)
        return floats(
            scale * np.divide(own, totals, np.full(len(own), usual), where=own * totals > 0)
        )

    def _basis_of(self, name: str) -> tuple[str, float] | None:
        """The basis that measures this usage, and how much of the usage a unit of it is."""
        bases, kind = list(self.evidence.fleet.on), kind_of(name)
        if found := [name] if name in bases else named(bases, name):
            return found[0], 1.0
        if kind != "other" and (basis := first_of(bases, kind)):
            return basis, 1.0
        for kin in _CALENDAR, ("km", "miles"):
            if kind in kin and (basis := first_of(bases, *kin)):
                return basis, UNITS[kind_of(basis)].scale / UNITS[kind].scale
        return None
