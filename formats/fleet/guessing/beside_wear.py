"""The usages of a table of samples, where the wear and the services are evidence too."""

from dataclasses import replace
from itertools import islice

import numpy as np

from ..layout import column_flag
from ..vocabulary.roles import SECONDARY, Counts
from . import counting
from .counting import BEYOND_CHANCE, agreement, correlates, equals, keeps_pace
from .judging import CONSTANT, NOT_RISING, Judge
from .value import between_marks

_MOST_COMPARED = 8
_MOST_MISSING_SHARE = 0.2


class SampleJudge(Judge):
    def counting_of(self, name: str) -> Counts:
        few = dict(islice(self.rows.usages.items(), _MOST_COMPARED))
        rows = replace(self.rows, usages=few | {name: self.rows.usages[name]})
        if not counting.counts_from_service(name, rows):
            return "total"
        return "amount" if counting.counts_from_row(name, rows) else "since"

    def needs_no_witness(self, name: str) -> bool:
        secondary = self.fleet.columns[name].role in SECONDARY
        return self.counts_up(name) and not (secondary and self._is_sparse(name))

    def objection(self, name: str) -> str | None:
        counts, said, plain = self.counts[name], self.said_counts(name), self.is_plain(name)
        if self.is_constant(name) and not (plain and said):
            return CONSTANT
        if counts == "total" and plain and said == "total":
            return None
        if counts == "total":
            return (
                "is empty on many rows" if self._is_sparse(name) else self.objection_to_total(name)
            )
        has_total = "total" in self.accepted.values()
        if (
            counts == "since"
            and has_total
            and counting.wears_on_through(self.rows, self.steps(name))
        ):
            return "starts again where the wear goes on"
        if self.fleet.columns[name].role in SECONDARY or not plain:
            return None if self._restarts_with_another(name) else NOT_RISING
        if (said and not self.accepted) or self._is_borne_out(name):
            return None
        return f"{NOT_RISING}, nor start again with the wear"

    def last_resort(self, objections: dict[str, str]) -> list[str]:
        """The dates may do instead, so a doubtful name that does not count up is asked about."""
        moving = [name for name, objection in objections.items() if objection != CONSTANT]
        if self.days is None:
            return moving or list(filter(self.is_plain, objections))
        for name in moving:
            if not (self.is_plain(name) or self.counts[name] == "total" or self.said_counts(name)):
                since = column_flag(name, f"{self.fleet.columns[name].role}:since")
                self.fleet.ledger.questions.append(
                    f"{name!r} may be the usage since a service ({since}) or no usage at all "
                    f"({column_flag(name, 'ignore')}); say which"
                )
        return moving

    def _is_sparse(self, name: str) -> bool:
        missing = np.isnan(self.rows.usages[name]) & ~np.isnan(self.rows.value)
        return bool(missing.mean() > _MOST_MISSING_SHARE)

    def _follows_wear(self, name: str) -> float:
        return agreement(self.vehicles.steps(self.rows.value), self.steps(name))

    def _restarts_with_another(self, name: str) -> bool:
        """For a name that could be something else."""
        if self.counts[name] == "amount":
            return correlates(self.gains(name), self.witnesses())
        falls = self.steps(name) < 0
        for other, counts in self.accepted.items():
            if counts == "since" and (falls == (self.steps(other) < 0)).mean() > 0.9:
                return True
        others, either = self.witnesses(dates=False), (self.gains(name), self.gains(name, "amount"))
        if any(equals(own, other) for own in either for other in others):
            return True
        in_step = keeps_pace(self.vehicles, self.gains(name), others)
        return in_step and self._follows_wear(name) > BEYOND_CHANCE

    def _is_borne_out(self, name: str) -> bool:
        """For a plain name. One that says that it starts again stands, unless the wear plainly
        goes on without it."""
        rows, others, whole = self.rows, self.witnesses(), self.gains(name, "amount")
        if correlates(whole, others) or any(equals(whole, other) for other in others):
            return True
        if self.counts[name] == "amount":
            return False
        each_drained = rows.serviced is not None and rows.serviced.mean() > 0.6
        own = whole if each_drained else self.gains(name)
        if keeps_pace(self.vehicles, own, others) or correlates(own, others):
            return True
        follows = self._follows_wear(name)
        goes_on = agreement(self.vehicles.steps(rows.value), between_marks(rows))
        if self.said_counts(name) == "since":
            return not goes_on > max(BEYOND_CHANCE, 2 * follows)
        return follows > max(BEYOND_CHANCE, goes_on / 2)
