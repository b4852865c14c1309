"""Recurring tasks, gathered into visits. Days count from today, and a task is never put off."""

import math
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass
from itertools import islice

from revmeter.formats.fleet.vocabulary.roles import DAYS_IN_YEAR

# A task is not brought forward by more than this share of its period, or short ones would double.
_MOST_WASTE = 0.25
_VISITS_COSTED = 60


@dataclass(frozen=True, kw_only=True)
class Task:
    """First due at `due`, and then `period` days after each time that it is done."""

    name: str
    cost: float
    due: float
    period: float


@dataclass(frozen=True, kw_only=True)
class Calendar:
    """`closed` holds the days of the first week, 0 to 6, on which the workshop is shut."""

    merge_days: int
    closed: Collection[int]

    def visits(self, tasks: Sequence[Task]) -> Iterator[tuple[int, list[tuple[Task, int]]]]:
        """Each visit's day, and its tasks with the days on which they fall due. May never end."""
        dues = [task.due for task in tasks]
        windows = [min(self.merge_days, _MOST_WASTE * task.period) for task in tasks]
        earliest = 0
        while (first := min(dues, default=math.inf)) < math.inf:
            needed = max(math.floor(first), earliest)
            open_days = (d for d in range(needed, earliest - 1, -1) if d % 7 not in self.closed)
            day = next(open_days, needed)
            done = []
            for i, task in enumerate(tasks):
                if dues[i] < math.inf and math.floor(dues[i]) <= max(needed, day + windows[i]):
                    done.append((task, math.floor(dues[i])))
                    dues[i] = day + task.period
            yield day, done
            earliest = day + 1

    def yearly_cost(self, tasks: Sequence[Task], visit_cost: float) -> float:
        """In the long run, from a day on which everything was done, so that neither overdue jobs
        nor the end of a year tilt a comparison. Merging is paid for, in shorter intervals."""
        fresh = [Task(name=t.name, cost=t.cost, due=t.period, period=t.period) for t in tasks]
        days: dict[str, list[int]] = {task.name: [] for task in tasks}
        visits = list(islice(self.visits(fresh), _VISITS_COSTED))
        for day, done in visits:
            for task, _ in done:
                days[task.name].append(day)
        daily = visit_cost * len(visits) / max(visits[-1][0], 1) if visits else 0.0
        for task in tasks:
            own = days[task.name]
            daily += task.cost * (len(own) / max(own[-1], 1) if own else 1 / task.period)
        return daily * DAYS_IN_YEAR
