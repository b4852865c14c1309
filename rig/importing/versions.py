"""Which of the files in the log a file is, or is a corrected version of."""

import os
from collections.abc import Collection
from pathlib import Path

from revmeter.formats.imports import LONGEST_STRETCH_S, Entry, ImportLog, Span
from revmeter.formats.usage import Reading

from .contents import SURE_DIGITS, Job
from .overlaps import SLACK_S, meet, same_revolutions, span_of, varies


class Versions:
    """`readings` are those that the file has now for `vehicles`; `spared` are its other vehicles.

    A name alone proves little, since a logger or a portal may write each new log under the same.
    """

    def __init__(
        self,
        log: ImportLog,
        job: Job,
        readings: list[Reading],
        *,
        dated: bool,
        vehicles: Collection[str],
        spared: Collection[str],
    ) -> None:
        self._log, self._job, self._vehicles, self._spared = log, job, vehicles, spared
        self._new = readings
        self._times = _times(readings, ())
        self._dated = dated and not any(span.axis for span in self._times)
        self._is_known = bool(log.entries_of(job.digest))

    def replaced(self) -> tuple[list[Entry], list[str]]:
        """The entries whose place the file takes, and what there is to say of them."""
        job, notes = self._job, []
        # A copy that another vehicle has is that vehicle's, unless it was moved here.
        same = [
            entry
            for entry in self._log.entries_of(job.digest)
            if entry.vehicle not in self._spared
            if entry.place == job.place or entry.vehicle in self._vehicles or _is_gone(entry)
        ]
        in_place = self._by_file(self._log.entries_at(job.place))
        earlier = self._versions(in_place)
        if len(earlier) < len(in_place):
            notes.append("an earlier file of this name is of another time or vehicle, and stays")
        earlier += [entries for entries in self._gone() if self._is_renamed(entries)]
        if earlier:
            notes.append("has changed; it takes the place of the earlier version")
        return [*same, *(entry for entries in earlier for entry in entries)], notes

    def _versions(self, in_place: list[list[Entry]]) -> list[list[Entry]]:
        found = []
        timelines = {span.axis[:SURE_DIGITS] for span in self._times if span.axis}
        for entries in reversed(in_place):
            old, times = self._stored(entries)
            own = {span.axis[:SURE_DIGITS] for span in times if span.axis}
            is_last = entries is in_place[-1] and not self._is_known
            if self._is_same_drive(old, is_last=is_last):
                is_version = True
            elif not any(entry.vehicle in self._vehicles for entry in entries):
                is_version = False
            elif own or not self._dated:
                is_version = is_last or bool(own & timelines)
            else:
                is_version = not times or self._is_nested(times)
            if is_version:
                found.append(entries)
                timelines |= own
        return found

    def _gone(self) -> list[list[Entry]]:
        """Files of the same time that are no longer where they were."""
        if not (self._dated and self._times):
            return []
        from_s, to_s = _extent(self._times)
        return self._by_file(
            [
                entry
                for vehicle in self._vehicles
                for entry in self._log.entries_during(vehicle, from_s, to_s + LONGEST_STRETCH_S)
                if _is_gone(entry)
            ]
        )

    def _is_renamed(self, entries: list[Entry]) -> bool:
        times = self._stored(entries)[1]
        if any(span.axis for span in times):
            return False
        ends = zip(_extent(times), _extent(self._times), strict=True)
        was_moved = Path(entries[0].place).name == Path(self._job.place).name
        return all(abs(a - b) < SLACK_S for a, b in ends) or (was_moved and self._is_nested(times))

    def _is_same_drive(self, old: list[Reading], *, is_last: bool) -> bool:
        """Whether the counts show one drive, at another date or in another vehicle."""
        if not all(reading.stretch for reading in (*old, *self._new)):
            return bool(old) and {r.frame for r in old} == {r.frame for r in self._new}
        is_telling = is_last or any(varies(r.stretch, r.stretch) for r in old if r.stretch)
        return is_telling and same_revolutions(old, self._new)

    def _is_nested(self, times: list[Span]) -> bool:
        """Whether one span holds the other, as when a file grows but not when an export rolls."""
        if not self._times:
            return False
        old, new = _extent(times), _extent(self._times)
        return any(meet(one, other) for one in times for other in self._times) and any(
            outer[0] - SLACK_S < inner[0] and inner[1] < outer[1] + SLACK_S
            for outer, inner in ((old, new), (new, old))
        )

    def _by_file(self, entries: list[Entry]) -> list[list[Entry]]:
        """Without the file itself, and with --vehicle without the other vehicles of a file."""
        files: dict[str, list[Entry]] = {}
        for entry in entries:
            if entry.digest != self._job.digest and entry.vehicle not in self._spared:
                files.setdefault(entry.digest, []).append(entry)
        for digest, own in files.items():
            if self._job.vehicle is not None and (len(own) > 1 or own[0].in_part):
                files[digest] = [entry for entry in own if entry.vehicle in self._vehicles]
        return list(filter(None, files.values()))

    def _stored(self, entries: list[Entry]) -> tuple[list[Reading], list[Span]]:
        old = [reading for entry in entries for reading in self._log.readings_of(entry)]
        are_drives = all(reading.stretch for reading in (*old, *self._new))
        shared = [span for entry in entries for span in entry.shared or () if are_drives]
        return old, _times(old, shared)


def _times(readings: list[Reading], shared: Collection[Span]) -> list[Span]:
    """Lifetime totals cover all the time from the first of them to the last."""
    read_s = [reading.taken_at.timestamp() for reading in readings if not reading.stretch]
    if read_s:
        return [Span("", min(read_s), max(read_s))]
    return [*map(span_of, readings), *shared]


def _extent(times: list[Span]) -> tuple[float, float]:
    return min(span.start for span in times), max(span.end for span in times)


def _is_gone(entry: Entry) -> bool:
    return not os.path.lexists(entry.place)
