"""Knowing a log with no sure time again, though it has grown or been saved anew."""

from collections.abc import Iterator
from dataclasses import replace
from math import inf

from revmeter.formats.imports import Entry, ImportLog
from revmeter.formats.usage import Reading

from .contents import SURE_DIGITS, Job, drive_contents
from .overlaps import SLACK_S, meet, same_revolutions, same_samples, span_of, stretch_of, varies


def known_timeline(
    log: ImportLog, job: Job, own: str | None, vehicle: str, readings: list[Reading]
) -> str:
    """The timeline that these readings' log has in the readings log, or else a new one."""
    timeline, to_s = stretch_of(readings[0]).timeline, stretch_of(readings[-1]).to_s
    if found := log.timelines(vehicle, timeline[:SURE_DIGITS] + "*"):
        return found[0]
    alike = log.timelines(vehicle, "?" * SURE_DIGITS + timeline[SURE_DIGITS:])
    before = [entry for entry in log.entries_at(job.place) if entry.vehicle == vehicle][-1:]
    in_place = [other for entry in before for other in timelines_of(log, entry)]
    # Version 2 kept no likely name, so its logs are looked for by their length.
    as_long = log.timelines(vehicle, "?" * SURE_DIGITS, to_s=to_s)
    for other in dict.fromkeys([*alike, *in_place, *as_long]):
        if not (stored := log.stretches(vehicle, other, -inf, inf)):
            continue
        pairs = [
            (old, new)
            for old in stored
            for new in readings
            if meet(span_of(old)._replace(axis=timeline), span_of(new))
        ]
        end_s = max(stretch_of(old).to_s for old in stored)
        reaches_end = to_s > end_s - SLACK_S
        is_telling = (
            other in alike
            or (other in in_place and reaches_end)
            or any(varies(stretch_of(old), stretch_of(new)) for old, new in pairs)
        )
        if not (is_telling and all(same_samples(*pair) for pair in pairs)):
            continue
        if not reaches_end:
            return other
        head = drive_contents(replace(job, covered={own: [(end_s, inf)]})).readings[own]
        if same_revolutions(stored, head):
            return other
    return timeline


def timelines_of(log: ImportLog, entry: Entry) -> Iterator[str]:
    """A file's own timeline, if it has one."""
    stored = (reading.stretch.timeline for reading in log.readings_of(entry) if reading.stretch)
    return filter(None, dict.fromkeys([*stored, *(span.axis for span in entry.shared or ())]))
