"""Which tasks a value wakes when it changes. A set of tasks is an integer with a bit for each.

Narrow registers, such as a machine's state, are *guards*. A task that ignores a value in most of a
guard's states is woken by it only in the others. A guard itself wakes a task only on entering or
leaving a state that the task tells apart from the rest.
"""

from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from .dependence import Logic, LogicInState, Need

_WIDEST_GUARD = 5
# In a larger share of the states, a look-up would cost more than it saves.
_MOST_STATES_READING, _MOST_STATES_APART = 1 / 2, 1 / 3


@dataclass
class Wake:
    readers: int = 0
    guards: dict[str, list[int]] = field(default_factory=dict)
    """For each state of each guard, the readers that it lets be woken."""

    def restrict(self, task: int, guard: str, woken: Sequence[bool]) -> None:
        table = self.guards.setdefault(guard, [-1] * len(woken))
        for state, is_woken in enumerate(woken):
            table[state] &= -1 if is_woken else ~task


def wakes_of(
    cells: Sequence[Any],
    registers: Mapping[str, Sequence[Any]],
    memories: Mapping[str, Sequence[Any]],
    tasks: Sequence[Sequence[Need]],
) -> dict[str, Wake]:
    """For each register and memory, which are given with their nets."""
    names = {net: name for name, nets in {**registers, **memories}.items() for net in nets}
    in_any_state = Logic(cells, names)
    widest_first = sorted(registers.items(), key=lambda item: -len(item[1]))
    in_each_state = {
        name: [LogicInState(in_any_state, nets, state) for state in range(1 << len(nets))]
        for name, nets in widest_first
        if 0 < len(nets) <= _WIDEST_GUARD
    }
    rank = {guard: place for place, guard in enumerate(in_each_state)}
    wakes: dict[str, Wake] = defaultdict(Wake)
    for number, needs in enumerate(tasks):
        task, values = 1 << number, in_any_state.dependence(needs).values
        by_guard = {
            guard: [logic.dependence(needs) for logic in states]
            for guard, states in in_each_state.items()
            if guard in values
        }
        for guard, states in by_guard.items():
            ((usual, _),) = Counter(states).most_common(1)
            if _share(apart := [state != usual for state in states]) <= _MOST_STATES_APART:
                wakes[guard].restrict(task, guard, apart)
        for value in sorted(values):
            wakes[value].readers |= task
            # Were two guards to guard each other, they could change together unnoticed.
            read_in = {
                guard: [value in state.values for state in states]
                for guard, states in by_guard.items()
                if rank[guard] < rank.get(value, len(rank))
            }
            best = min(read_in, key=lambda guard: _share(read_in[guard]), default=None)
            if best and _share(read_in[best]) <= _MOST_STATES_READING:
                wakes[value].restrict(task, best, read_in[best])
    return wakes


def _share(states: Sequence[bool]) -> float:
    return sum(states) / len(states)
