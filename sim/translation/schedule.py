"""Which logic runs in a cycle. Every cycle is clocked, but most logic has nothing new to do.

The logic is cut into tasks, each with a flag. A task's results depend only on the values that it
reads, so it is skipped until a change of one of them raises the flag.
"""

from collections.abc import Iterator, Mapping, Sequence

from .wakes import Wake

_FLAGS_IN_A_WORD = 64
# Neighbouring flags are first tested together.
_FLAGS_IN_A_GROUP = 8


class Schedule:
    def __init__(self, tasks: int, wakes: Mapping[str, Wake]) -> None:
        self._wakes = wakes
        self._words = range(-(-tasks // _FLAGS_IN_A_WORD))
        self._tables: dict[tuple[int, ...], str] = {}

    def members(self) -> Iterator[str]:
        """Those that the statements so far need. Everything runs in the first cycle."""
        yield from (f"Bits flags_{word} = -1;" for word in self._words)
        for masks, name in self._tables.items():
            yield f"static constexpr Bits {name}[] = {{{','.join(f'{n:#x}u' for n in masks)}}};"

    def cycle(self, tasks: Sequence[str]) -> Iterator[str]:
        """The statements of one cycle, from those of each task."""
        yield from (f"Bits later_{word} = 0;" for word in self._words)
        for first in range(0, len(tasks), _FLAGS_IN_A_GROUP):
            yield f"if ({_any_due(first, _FLAGS_IN_A_GROUP)}) {{"
            for number, task in enumerate(tasks[first : first + _FLAGS_IN_A_GROUP], first):
                yield from (f"if (__builtin_expect({_any_due(number, 1)} != 0, 0)) {{", task, "}")
            yield "}"
        yield from (f"flags_{word} = later_{word};" for word in self._words)

    def is_alone(self, task: int) -> str:
        others = (f"(flags_{word} ^ {_in_word(1 << task, word):#x}u)" for word in self._words)
        return f"!({' | '.join(others)})"

    def is_due(self, task: int) -> str:
        return _any_due(task, 1)

    def raising(self, task: int) -> str:
        word, place = divmod(task, _FLAGS_IN_A_WORD)
        return f"later_{word} |= {1 << place:#x}u;"

    def lowering(self, task: int) -> str:
        word, place = divmod(task, _FLAGS_IN_A_WORD)
        return f"flags_{word} &= ~Bits({1 << place:#x}u);"

    def waking(self, name: str, *, between_cycles: bool = False) -> str:
        """The statements that raise flags for a value that differs between `now` and `next`."""
        flags, woken = "flags" if between_cycles else "later", self._woken(name)
        return "".join(f"{flags}_{word} |= {tasks};" for word, tasks in woken)

    def _woken(self, name: str) -> Iterator[tuple[int, str]]:
        wake = self._wakes[name]
        for word in self._words:
            if not (readers := _in_word(wake.readers, word)):
                continue
            factors = []
            for guard, table in wake.guards.items():
                masks = tuple(_in_word(tasks, word) & readers for tasks in table)
                if set(masks) != {readers}:
                    looked_up = self._tables.setdefault(masks, f"woken_{len(self._tables)}")
                    entered = f" | {looked_up}[next.{guard}]" if guard == name else ""
                    factors.append(f"({looked_up}[now.{guard}]{entered})")
            yield word, " & ".join(factors) or f"{readers:#x}u"


def _in_word(tasks: int, word: int) -> int:
    return tasks >> _FLAGS_IN_A_WORD * word & (1 << _FLAGS_IN_A_WORD) - 1


def _any_due(first: int, count: int) -> str:
    word, place = divmod(first, _FLAGS_IN_A_WORD)
    return f"(flags_{word} & {((1 << count) - 1) << place:#x}u)"
