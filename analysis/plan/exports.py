"""The plan as a spreadsheet, and as an iCalendar file (RFC 5545)."""

import re
import uuid
from collections import Counter
from collections.abc import Iterable
from datetime import UTC, date, datetime, time, timedelta
from pathlib import Path
from typing import NamedTuple

from revmeter.formats.files import write_atomically
from revmeter.formats.table import write_csv

from .planning import Plan

_LINE_OCTETS = 75


class Event(NamedTuple):
    """An all-day calendar event. It replaces any earlier one with the same `key`."""

    key: str
    on: date
    title: str
    details: str


def write_plan_csv(plan: Plan, path: str | Path) -> Path:
    """A row for each job of each visit."""
    rows = (
        (visit.on, visit.vehicle, job.name, job.due, job.cost)
        for visit in plan.visits
        for job in visit.jobs
    )
    return write_csv(path, ("date", "vehicle", "job", "due", "cost"), rows)


def write_plan_ical(plan: Plan, path: str | Path) -> Path:
    """An all-day event for each visit. A vehicle's nth visit keeps its identifier from plan to
    plan, so importing a newer plan moves the events instead of doubling them."""
    visits: Counter[str] = Counter()
    events = []
    for visit in plan.visits:
        visits[visit.vehicle] += 1
        title = f"{visit.vehicle}: {', '.join(job.name for job in visit.jobs)}"
        details = "\n".join(f"{job.name}: due {job.due}" for job in visit.jobs)
        events.append(Event(f"{visits[visit.vehicle]}/{visit.vehicle}", visit.on, title, details))
    return write_ical(events, path)


def write_ical(events: Iterable[Event], path: str | Path, as_of: date | None = None) -> Path:
    """Write an iCalendar file. Calendars keep the version stamped last: now, or else `as_of`."""
    now = datetime.combine(as_of, time(tzinfo=UTC)) if as_of else datetime.now(UTC)
    lines = ["BEGIN:VCALENDAR", "VERSION:2.0", "PRODID:-//revmeter//service plan//EN"]
    for event in events:
        lines += [
            "BEGIN:VEVENT",
            f"UID:{uuid.uuid5(uuid.NAMESPACE_OID, f'revmeter/{event.key}')}",
            f"DTSTAMP:{now:%Y%m%dT%H%M%SZ}",
            f"SEQUENCE:{max(int(now.timestamp()) // 60, 0)}",
            f"DTSTART;VALUE=DATE:{event.on:%Y%m%d}",
            f"DTEND;VALUE=DATE:{event.on + timedelta(days=1):%Y%m%d}",
            f"SUMMARY:{_text(event.title)}",
            f"DESCRIPTION:{_text(event.details)}",
            "TRANSP:TRANSPARENT",
            "END:VEVENT",
        ]
    return write_atomically(path, "".join(map(_folded, [*lines, "END:VCALENDAR"])))


def _text(words: str) -> str:
    escaped = "\\n".join(re.sub(r"([\\;,])", r"\\\1", words).splitlines())
    return re.sub(r"[\x00-\x1f\x7f]", " ", escaped)


def _folded(line: str) -> str:
    """Broken at the format's limit, but never inside a character."""
    pieces = []
    while len(encoded := line.encode()) > _LINE_OCTETS:
        pieces.append(encoded[:_LINE_OCTETS].decode(errors="ignore"))
        line = " " + line[len(pieces[-1]) :]
    return "\r\n".join([*pieces, line, ""])
