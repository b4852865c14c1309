"""The tasks that a work order lists."""

import re

from ...errors import InputError
from ..table import FleetTable


def read_jobs(fleet: FleetTable) -> list[str]:
    """Each row's job as it is written, which may be several tasks."""
    if (name := fleet.one("job")) is None:
        raise InputError(f"{fleet.origin}: {fleet.no_column('job', 'job')}")
    return fleet.table.texts(name)


def tasks_in(text: str) -> list[str]:
    """The tasks of "Oil change, air filter; tyres", in lower case."""
    return tasks_as_written(text.casefold())


def tasks_as_written(text: str) -> list[str]:
    parts = re.split(r"[,;|\n]|\s[+/]\s", text)
    return [" ".join(part.split()) for part in parts if part.strip()]


def lists_job(text: str, job: str) -> bool:
    """Whether a job is among an order's tasks. The job's own name may have commas."""
    tasks, own = tasks_in(text), tasks_in(job)
    return bool(own) and any(tasks[i : i + len(own)] == own for i in range(len(tasks)))
