"""Long work, done beside the requests and kept for as long as its inputs stay the same."""

import threading
from collections.abc import Callable
from typing import Any, TypeVar, cast

from revmeter.analysis.comparison.rules import Progress

Result = TypeVar("Result")
# Work that is done this soon needs no page of progress.
_PATIENCE_S = 0.3


class _Superseded(BaseException):
    """Not an Exception, so that no reader takes it for one bad file and carries on."""


class Task:
    def __init__(self, inputs: object, work: Callable[[Progress], object]) -> None:
        self.inputs, self.stage, self.fraction = inputs, "Starting", 0.0
        self.result: Any = None
        self.error: Exception | None = None
        self.is_wanted, self.done = True, threading.Event()
        threading.Thread(target=self._run, args=[work], daemon=True).start()

    def _run(self, work: Callable[[Progress], object]) -> None:
        try:
            self.result = work(self._note)
        except _Superseded:
            pass
        except Exception as error:
            self.error = error
        finally:
            self.done.set()

    def _note(self, stage: str, fraction: float) -> None:
        if not self.is_wanted:
            raise _Superseded
        self.stage, self.fraction = stage, fraction


class UnfinishedError(Exception):
    """The work of this `name` is still running."""

    def __init__(self, name: str) -> None:
        self.name = name


class Work:
    """The newest task of each name."""

    def __init__(self) -> None:
        self.tasks: dict[str, Task] = {}
        self._lock = threading.Lock()

    def result(self, name: str, inputs: object, work: Callable[[Progress], Result]) -> Result:
        """Raises what the work raised, or `UnfinishedError`."""
        with self._lock:
            task = self.tasks.get(name)
            if task is None or task.inputs != inputs:
                if task:
                    task.is_wanted = False
                task = self.tasks[name] = Task(inputs, work)
        if not (task.done.wait(_PATIENCE_S) and task.is_wanted):
            raise UnfinishedError(name)
        if task.error:
            raise task.error
        return cast(Result, task.result)

    def cancel(self) -> None:
        for task in self.tasks.values():
            task.is_wanted = False
