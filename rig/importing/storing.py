"""Putting a file's readings into the log, so that nothing counts twice."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import replace
from datetime import timedelta

from revmeter.formats.errors import InputError
from revmeter.formats.fleet.vehicles import vehicle_key
from revmeter.formats.imports import Entry, ImportLog, Span
from revmeter.formats.readings import vehicle_name
from revmeter.formats.table.cells import label_key, listing, same_value
from revmeter.formats.usage import Reading

from .contents import Contents, Job, is_in_place, on_timeline, totalled_again
from .overlaps import SLACK_S, are_an_hour_apart, disagree, merged, same_samples, stretch_of
from .stretches import Spans
from .timelines import known_timeline
from .vehicles.strangers import refuse_other_odometer

_INSTANT = timedelta(milliseconds=1)

Outcome = tuple[bool, list[str]]
"""Whether a file brought anything new, and what there is to say of it."""


class Store:
    def __init__(self, log: ImportLog) -> None:
        self._log = log
        self._stored = {label_key(name): name for name in log.vehicles()}
        self._names = {vehicle_key(name): name for name in log.vehicles()}

    def has(self, job: Job) -> bool:
        """Whether the file need not even be read."""
        return any(
            entry.place == job.place and not entry.in_part
            if job.vehicle is None
            else entry.vehicle == self.known_as(job.vehicle)
            and (entry.place == job.place or is_in_place(entry))
            for entry in self._log.entries_of(job.digest)
        )

    def add(self, job: Job, contents: Contents, kept: Mapping[str, str] | None = None) -> Outcome:
        """Call it while the log is `writing`. `kept` has timelines to go on with, by vehicle."""
        vehicles = self.vehicles(job, contents)
        in_part = len(vehicles) < len(contents.readings)
        notes = list(contents.notes)
        holders = {entry.vehicle: entry for entry in self._log.entries_of(job.digest)}
        for entry in (holders[name] for name in vehicles.values() if name in holders):
            if entry.place != job.place and not is_in_place(entry):
                self._log.relocate(replace(entry, place=job.place))
        vehicles = {own: name for own, name in vehicles.items() if name not in holders}
        if holders and None in vehicles:
            notes.append(f"the same file is also counted for {listing(list(holders))}")
        if any(self._was_run_through(name, contents, own) for own, name in vehicles.items()):
            job = replace(job, as_shown=False)
            contents = totalled_again(job, contents)

        timelines: dict[str | None, str] = {}
        covered: dict[str | None, Spans] = {}
        for own, name in vehicles.items():
            if (readings := contents.readings[own]) and (first := readings[0].stretch):
                timelines[own] = first.timeline and (
                    (kept or {}).get(name) or known_timeline(self._log, job, own, name, readings)
                )
                readings = on_timeline(readings, timelines[own])
                if not (own or job.vehicle or first.timeline):
                    refuse_other_odometer(self._log, job, name, readings)
                covered[own] = self._covered(job, name, readings, contents.ahead_s[own], notes)
        if any(covered.values()):
            notes.append("overlaps another log; the time that they share counts once")
            contents = totalled_again(replace(job, covered=covered), contents)

        is_changed = any(entry.digest != job.digest for entry in self._log.entries_at(job.place))
        added = False
        for own, name in vehicles.items():
            readings = [replace(reading, vehicle=name) for reading in contents.readings[own]]
            if own in timelines:
                readings = on_timeline(readings, timelines[own])
                shared = contents.as_shown(own, timelines[own], covered[own])
            else:
                whole, readings = readings, self.unseen(name, readings, dated=contents.dated)
                shared = _ranges_left_out(whole, readings)
            entry = Entry(
                digest=job.digest,
                vehicle=name,
                place=job.place,
                in_part=in_part,
                shared=tuple(shared),
                settings=job.settings if shared else None,
            )
            self._log.enter(entry)
            self._log.store(entry, readings, job.profile)
            added |= bool(readings)
        if added:
            return True, notes
        hint = "has changed, but holds no new time; if it was corrected, give --replace"
        return False, [hint] if is_changed and vehicles else []

    def known_as(self, name: str) -> str:
        """A log may hold two spellings as two vehicles; each then keeps its own."""
        usual = self._names.setdefault(vehicle_key(name), name.strip())
        return self._stored.get(label_key(name), usual)

    def vehicles(self, job: Job, contents: Contents) -> dict[str | None, str]:
        """The log's name for each of the file's vehicles that is to be imported."""
        names = {own: own or job.folder for own in contents.readings}
        if job.vehicle is not None:
            wanted = [own for own in names if len(names) == 1 or _is_named(own or "", job.vehicle)]
            if not wanted:
                raise InputError(
                    f"{job.path}: holds {listing(list(names.values()))} and not {job.vehicle!r}; "
                    "leave out --vehicle to import them all"
                )
            names = {wanted[0]: job.vehicle}
        try:
            return {own: self.known_as(vehicle_name(name)) for own, name in names.items()}
        except InputError as error:
            raise InputError(f"{job.path}: {error}") from None

    def unseen(self, vehicle: str, readings: list[Reading], *, dated: bool) -> list[Reading]:
        """Lifetime totals that the log lacks. Undated ones go where their counts put them, since
        out of order they would read as a rollback."""
        stored = [reading for reading in self._log.readings(vehicle) if not reading.new_device]
        seen = {(reading.frame, dated and reading.taken_at) for reading in stored}
        unseen = [r for r in readings if (r.frame, dated and r.taken_at) not in seen]
        if dated:
            return unseen
        placed = []
        for reading in unseen:
            frame, taken_at = reading.frame, reading.taken_at
            for other in (r for r in stored if r.frame.device_id == frame.device_id):
                if other.frame.edges <= frame.edges:
                    taken_at = max(taken_at, other.taken_at + _INSTANT)
                elif taken_at >= other.taken_at:
                    taken_at = other.taken_at - _INSTANT
                    break
            placed.append(replace(reading, taken_at=taken_at))
        return placed

    def _covered(
        self,
        job: Job,
        vehicle: str,
        readings: list[Reading],
        ahead_s: list[float],
        notes: list[str],
    ) -> Spans:
        """The running time that is in the log already."""
        spans = []
        for new, lead_s in zip(readings, ahead_s, strict=True):
            own = stretch_of(new)
            from_s, to_s = own.from_s + SLACK_S, own.to_s - SLACK_S
            for old in self._log.stretches(vehicle, own.timeline, from_s, to_s):
                if are_an_hour_apart(old, new):
                    notes.append(
                        "shares with another log the hour that is repeated when summer time ends; "
                        "both count"
                    )
                    continue
                if disagree(stored := stretch_of(old), own):
                    raise InputError(
                        f"{job.path}: shares its time with {old.source.removeprefix('import ')}"
                        f", which is in the log for {vehicle!r} and has other engine speeds; if it "
                        "is another vehicle's, give it a folder of its own or --vehicle"
                    )
                ends_s = max(stored.from_s, own.from_s), min(stored.to_s, own.to_s)
                spans.append((ends_s[0] + lead_s, ends_s[1] + lead_s))
        return merged(spans)

    def _was_run_through(self, vehicle: str, contents: Contents, own: str | None) -> bool:
        """Whether the log has this drive from version 2, which dated all that follows a change
        of the clocks an hour late. The rest of it must then be dated so too."""
        ahead_s = contents.ahead_s.get(own, [])
        for row in (row for row in range(1, len(ahead_s)) if ahead_s[row] > ahead_s[row - 1]):
            before = contents.readings[own][row - 1]
            at_s = stretch_of(before).to_s
            for old in self._log.stretches(vehicle, "", at_s + SLACK_S, at_s - SLACK_S):
                ended_s = stretch_of(old).to_s
                entries = self._log.entries_during(vehicle, ended_s, ended_s)
                if same_samples(old, before) and any(entry.shared is None for entry in entries):
                    return True
        return False


def _is_named(name: str, typed: str) -> bool:
    return same_value(name, typed) or vehicle_key(name) == vehicle_key(typed)


def _ranges_left_out(whole: list[Reading], stored: list[Reading]) -> list[Span]:
    frames = {reading.frame for reading in stored}
    totals = defaultdict(list)
    for frame in (reading.frame for reading in whole if reading.frame not in frames):
        totals[frame.device_id].append(frame.weighted_edges)
    return [Span(device, min(edges), max(edges)) for device, edges in totals.items()]
