"""Fleet: the due list with its alarms, each vehicle's page, and the downloads."""

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
from flask import Blueprint, Response, abort, request

from revmeter.analysis.review import Review, summary, write_due_csv, write_due_ical
from revmeter.analysis.review.details.vehicle import Cycle, Sampled, vehicle_record
from revmeter.analysis.review.result import Due
from revmeter.analysis.review.words import Words
from revmeter.formats.fleet.vehicles import vehicle_key
from revmeter.formats.fleet.wording import number
from revmeter.report.page import Block, Items, Section, Table
from revmeter.report.plot import Axis, Mark, Plot, Series
from revmeter.report.review import review_page

from ..showing import show, workspace

screen = Blueprint("fleet", __name__)
ROWS_ON_A_PAGE = 200
_HEADINGS = (
    "Vehicle", "Job", "Group", "Due", "Used", "Alarm", "Meter when due", "Last service",
    "Next sample", "Counter interval", "Remark",
)  # fmt: skip
_SHOWN = {
    "": "All",
    "now": "Due now",
    "soon": f"Due within {summary.SOON_DAYS} days",
    "alarm": "With an alarm",
}


@dataclass(frozen=True)
class Row:
    """`cells` are those of the command's due list, by their headings."""

    vehicle: str
    due: Due
    cells: dict[str, str]

    def order(self, heading: str) -> tuple[bool, object]:
        """Empty cells go last, and `Van 9` before `Van 10`."""
        numbers = {"Used": self.due.share_used, "Meter when due": self.due.meter_due or 0}
        text = self.cells[heading]
        padded = re.sub(r"\d+", lambda digits: digits[0].zfill(20), text.casefold())
        return not text, numbers.get(heading, padded)


@screen.get("/fleet")
def page() -> str:
    review, asked = workspace().reviewed().review, request.args
    every = _rows(review)
    headings = [h for h in _HEADINGS if any(row.cells[h] for row in every)]
    if len(review.jobs) == 1:
        headings = [heading for heading in headings if heading != "Job"]
    rows = [row for row in every if _is_asked_for(row, review.today)]
    by = asked["sort"] if asked.get("sort") in headings else "Due"
    rows.sort(key=lambda row: row.order(by), reverse=bool(asked.get("down")))
    return show(
        "fleet.html",
        review=review,
        headings=headings,
        rows=rows if asked.get("all") else rows[:ROWS_ON_A_PAGE],
        matching=len(rows),
        total=len(every),
        by=by,
        asked={
            key: asked[key]
            for key in ("find", "show", "job", "group", "sort", "down", "all")
            if asked.get(key)
        },
        shown=_SHOWN,
        groups=sorted({row.due.group for row in every} - {""}),
    )


def _rows(review: Review) -> list[Row]:
    alarms: dict[tuple[str, str], list[str]] = {}
    for alarm in review.alarms:
        since = " (serviced since)" if alarm.serviced_since else ""
        alarms.setdefault((alarm.job, alarm.vehicle), []).append(summary.alarm_cause(alarm) + since)
    found = []
    for name, job in review.jobs.items():
        header, *rows = summary.due_rows(review, name, len(job.vehicles))
        for (vehicle, due), row in zip(job.vehicles.items(), rows, strict=True):
            cells = dict.fromkeys(_HEADINGS, "") | dict(zip(header, row, strict=True))
            cells |= {"Job": name, "Group": due.group, "Remark": due.remark}
            cells["Alarm"] = "; ".join(alarms.get((name, vehicle), ()))
            found.append(Row(vehicle, due, cells))
    return found


def _is_asked_for(row: Row, today: date) -> bool:
    asked, days = request.args, (row.due.due - today).days if row.due.due else math.inf
    shown = {"now": days <= 0, "soon": days <= summary.SOON_DAYS, "alarm": bool(row.cells["Alarm"])}
    return (
        shown.get(asked.get("show", ""), True)
        and asked.get("job", "") in ("", row.cells["Job"])
        and asked.get("group", "") in ("", row.due.group)
        and (not asked.get("find") or vehicle_key(asked["find"]) in vehicle_key(row.vehicle))
    )


@screen.get("/download/<name>")
def download(name: str) -> Response:
    review = workspace().reviewed().review
    writers = {
        "due.csv": (write_due_csv, "text/csv"),
        "due.ics": (write_due_ical, "text/calendar"),
        "review.html": (_write_report, "text/html"),
    }
    write, kind = writers.get(name) or abort(404)
    with TemporaryDirectory() as scratch:
        content = write(review, Path(scratch, name)).read_bytes()
    return Response(
        content, mimetype=kind, headers={"Content-Disposition": f"attachment; filename={name}"}
    )


def _write_report(review: Review, path: str | Path) -> Path:
    return review_page(review).write(path)


@screen.get("/fleet/vehicle")
def vehicle() -> str:
    review, name = workspace().reviewed().review, request.args["name"]
    jobs = [job for job, found in review.jobs.items() if name in found.vehicles] or abort(404)
    return show(
        "vehicle.html",
        name=name,
        alarms=[summary.alarm_cause(alarm) for alarm in review.alarms if alarm.vehicle == name],
        sections=[section for job in jobs for section in _sections(review, job, name)],
    )


def _sections(review: Review, job: str, name: str) -> Iterator[Section]:
    due, words = review.jobs[job].vehicles[name], Words(review)
    cycles, sampled = vehicle_record(review.jobs[job], name)
    facts = [
        f"{f'Due on {due.due}' if due.due else 'Never due'}; {due.share_used:.0%} is used.",
        f"Its rule: {words.rule(due.rule)}.",
        due.counter_interval_km and f"Its counter's interval: {due.counter_interval_km} km.",
        due.next_sample and f"Next sample: {due.next_sample}.",
        due.remark,
    ]
    yield Section(job[:1].upper() + job[1:], [Items([str(fact) for fact in facts if fact])])
    for each in sampled:
        yield Section(f"{each.parameter} against its forecast", _sample_blocks(each))
    services = _cycle_table(cycles, words) if cycles else "No service is on record."
    yield Section(f"Services and counts for {job}", [services])


def _sample_blocks(each: Sampled) -> list[Block]:
    dates = [str(day) for day in each.dates]
    series = [Series("measured", dates, each.values, "points", colour=1)]
    if not np.isnan(each.expected).all():
        series.insert(0, Series("forecast", dates, each.expected, "squares", colour=5))
    limits = [Mark("", y=end) for end in (each.limit.min, each.limit.max) if end is not None]
    caption = "Each forecast is from the fleet's wear and this engine's samples before that one."
    caption += " A dotted line is a limit."
    rows = zip(dates, map(number, each.values), (number(x, 3) for x in each.expected), strict=True)
    return [
        Plot(each.parameter, Axis("sampled"), Axis(each.parameter), series, limits, caption),
        Table(("Sampled", "Measured", "Forecast"), list(rows)[::-1]),
    ]


def _cycle_table(cycles: list[Cycle], words: Words) -> Table:
    usages = list(cycles[0].usages)
    rows = [
        (
            str(cycle.began or "as new"),
            str(cycle.ended or "today"),
            *(number(cycle.usages[usage] / words.scale(usage)) for usage in usages),
        )
        for cycle in reversed(cycles)
    ]
    caption = "What it ran from each service to the next. Since its last reading that is estimated."
    return Table(("Serviced", "Until", *map(words.unit, usages)), rows, caption)
