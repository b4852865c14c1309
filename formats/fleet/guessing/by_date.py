"""The usages of a table that has only usage by date: meters' readings, or each row's amounts."""

from dataclasses import replace
from functools import cached_property
from itertools import islice, permutations

import numpy as np

from ..layout import column_flag
from ..runs import quantile
from ..vocabulary.roles import Counts
from .counting import BEYOND_CHANCE, correlates, equals
from .judging import CONSTANT, NOT_RISING, Judge

_MOST_COMPARED = 8
# Amounts rise this often in a row, with no fall, once in 720.
_RISES_OF_A_TOTAL = 5


class UsageJudge(Judge):
    def run(self) -> None:
        super().run()
        for trip, total in self._trips.items():
            own, whole = self.fleet.columns[trip], self.fleet.columns[total]
            if whole.is_usage and not whole.unit and (claim := self.fleet.claim(trip)):
                why = f"{whole.why}, by the steps that {trip!r} gives"
                self.fleet.amend(total, unit=own.unit or claim.unit, why=why)
        if self.fleet.kind == "usage":
            for name in filter(self._may_be_amounts, self.accepted):
                self._ask_how_it_counts(name)

    def counting_of(self, name: str) -> Counts:
        said, steps = self.said_counts(name), self.steps(name)
        rises, falls = int((steps > 0).sum()), int((steps < 0).sum())
        if name in self._trips:
            return "amount"
        if self.fleet.kind == "displays" and self.fleet.columns[name].role == "display":
            return "total"
        few = rises < _RISES_OF_A_TOTAL
        if not said and few and self._has_amounts and self._fits_a_day(name) and not self._trips:
            return "amount"
        if said == "amount":
            return "total" if rises >= _RISES_OF_A_TOTAL and not falls else "amount"
        if said or not (falls > 2 and 3 * falls > rises):
            return said or "total"
        # Amounts fall as often as they rise.
        return "since" if rises - falls > BEYOND_CHANCE * np.sqrt((rises + falls) / 3) else "amount"

    def needs_no_witness(self, name: str) -> bool:
        return self.counts_up(name) or self.fleet.kind == "services"

    def objection(self, name: str) -> str | None:
        if self.is_constant(name) and self.counts[name] != "amount" and not self.said_counts(name):
            return CONSTANT
        if self.is_plain(name):
            return None
        if self.counts[name] != "total":
            said = self.said_counts(name) == "amount"
            return None if said or correlates(self.gains(name), self.witnesses()) else NOT_RISING
        roles = {self.fleet.columns[other].role for other in self.accepted}
        if self.fleet.columns[name].role not in roles and self.counts_up(name):
            return None
        return self.objection_to_total(name)

    def last_resort(self, objections: dict[str, str]) -> list[str]:
        moving = [name for name, objection in objections.items() if objection != CONSTANT]
        return moving or list(filter(self.is_plain, objections))

    def dismiss(self, name: str, objection: str) -> None:
        """A plan says for itself which totals it lacks, so one that stands still gets no note."""
        if objection == CONSTANT:
            self.fleet.dismiss(name, objection)
        else:
            super().dismiss(name, objection)

    @cached_property
    def _trips(self) -> dict[str, str]:
        """The distances that are the steps of another, each with that other."""
        lengths = (name for name, column in self.rows.columns.items() if column.role == "km")
        found = {}
        for trip, total in permutations(islice(lengths, _MOST_COMPARED), 2):
            # From 0, any total is its own trip.
            begun = self.vehicles.before(self.rows.usages[total]) > 0
            if equals(self.rows.usages[trip], np.where(begun, self.steps(total), np.nan)):
                found[trip] = total
        return found

    @cached_property
    def _has_amounts(self) -> bool:
        """Whether the rows are trips or days, as a usage that says so or keeps falling shows."""
        return any(
            self.said_counts(name) == "amount" or (self.steps(name) < 0).mean() > 0.25
            for name in islice(filter(self.is_plain, self.rows.usages), _MOST_COMPARED)
            if len(self.rows.unit) > 10 or self.said_counts(name)
        )

    def _fits_a_day(self, name: str) -> bool:
        usage, most = self.rows.usages[name], self.fleet.columns[name].most_per_day
        return bool(
            np.isfinite(most) and (usage > 0).any() and not ((usage > most) | (usage < 0)).any()
        )

    def _may_be_amounts(self, name: str) -> bool:
        """Readings that each fit a day, and that fall, or barely rise from day to day."""
        usage, steps = self.rows.usages[name], self.steps(name)
        if self.counts[name] != "total" or self.said_counts(name) or self.days is None:
            return False
        if not self._fits_a_day(name):
            return False
        rises, falls = (steps > 0).sum(), (steps < 0).sum()
        level = quantile(usage) > 2 * np.nanmax(abs(steps), initial=0) and quantile(self.days) <= 1
        few = 0 < rises < _RISES_OF_A_TOTAL or (not rises and (steps == 0).sum() > 1)
        return bool((falls and (level or rises <= 3 * falls)) or (level and few))

    def _ask_how_it_counts(self, name: str) -> None:
        column = self.fleet.columns[name]
        total = column_flag(name, replace(column, counts="total").spec)
        amount = column_flag(name, replace(column, counts="amount").spec)
        self.fleet.ledger.questions.append(
            f"{name!r} may be a running total ({total}) or each row's own amount ({amount}); "
            "say which"
        )
