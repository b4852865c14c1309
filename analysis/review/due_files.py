"""The due list for a workshop's system, and for a calendar."""

from pathlib import Path

from revmeter.formats.table import write_csv

from ..plan.exports import Event, write_ical
from .records.folder import DUE_COLUMNS
from .result import Due, Review
from .words import Words


def write_due_csv(review: Review, path: str | Path) -> Path:
    """A row for each vehicle and job, the most urgent first, in the fleet's own units."""
    words = Words(review)

    def reading(due: Due, value: float | None) -> int | None:
        return None if value is None or not due.meter else round(value / words.scale(due.meter))

    rows = [
        (
            vehicle,
            name,
            due.due,
            reading(due, due.meter_due),
            reading(due, due.meter_now),
            due.meter and words.unit(due.meter),
            round(100 * due.share_used),
            due.last_service,
            due.group,
            words.rule(due.rule).replace("\u00a0", " "),
            due.counter_interval_km,
            due.next_sample,
            due.remark,
        )
        for name, job in review.jobs.items()
        for vehicle, due in job.vehicles.items()
    ]
    meters = "Due meter", "Meter now", "Meter unit"
    rest = (
        "Used (%)",
        "Last service",
        "Group",
        "Rule",
        "Counter interval (km)",
        "Next sample",
        "Remark",
    )
    rows.sort(key=lambda row: (row[2] is None, row[2] or review.today))
    return write_csv(path, (*DUE_COLUMNS, *meters, *rest), rows)


def write_due_ical(review: Review, path: str | Path) -> Path:
    """An all-day event for each vehicle and job; on the review's day for one that is overdue."""
    words = Words(review)
    events = (
        Event(
            key=f"due/{name}/{vehicle}",
            on=max(due.due, review.today),
            title=f"{vehicle}: {name}",
            details="\n".join(
                filter(None, [f"Due {due.due}, at {words.rule(due.rule)}", due.remark])
            ),
        )
        for name, job in review.jobs.items()
        for vehicle, due in job.vehicles.items()
        if due.due
    )
    return write_ical(events, path, review.today)
