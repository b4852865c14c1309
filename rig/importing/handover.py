"""Letting other files count what they had left to a file that no longer holds it."""

from collections import defaultdict
from collections.abc import Callable
from dataclasses import replace

from revmeter.formats.errors import InputError
from revmeter.formats.imports import Entry, ImportLog, Span
from revmeter.formats.usage import Reading

from .contents import SURE_DIGITS, Contents, Job, is_in_place, on_timeline
from .overlaps import are_an_hour_apart, disagree, meet, outside, span_of, stretch_of
from .storing import Store

_Freed = list[tuple[Reading, Span]]
"""Forgotten readings, each with a part of it that nothing in the log holds now."""


class Handover:
    """Gives the time that a replaced file frees to the other files that hold it.

    `read` gives a file's contents, or why it has none.
    """

    def __init__(self, log: ImportLog, store: Store, read: Callable[[Job], Contents | str]) -> None:
        self._log, self._store, self._read = log, store, read
        self._files: dict[tuple[str, str], Contents | str] = {}

    def of(self, job: Job, forgotten: list[Reading]) -> list[str]:
        """Hand over what is left of the readings that `job` has replaced, and say to whom."""
        of_vehicle = defaultdict(list)
        for reading in forgotten:
            of_vehicle[reading.vehicle].append(reading)
        notes = []
        for vehicle, own in of_vehicle.items():
            freed = self._freed(vehicle, own)
            for entry in self._log.entries_for(vehicle) if freed else ():
                if freed and (note := self._offer(job, entry, freed)):
                    notes.append(note)
                    freed = self._freed(vehicle, own)
        return notes

    def _freed(self, vehicle: str, forgotten: list[Reading]) -> _Freed:
        freed = []
        if totals := [reading for reading in forgotten if not reading.stretch]:
            read = {(r.frame.device_id, r.taken_at) for r in self._log.readings(vehicle)}
            freed = [(r, span_of(r)) for r in totals if (r.frame.device_id, r.taken_at) not in read]
        for old in (reading for reading in forgotten if reading.stretch):
            span = span_of(old)
            held = [span_of(r)[1:] for r in self._log.stretches(vehicle, *span) if _share(old, r)]
            freed += [(old, Span(span.axis, *ends_s)) for ends_s in outside(held, *span[1:])]
        return freed

    def _offer(self, job: Job, entry: Entry, freed: _Freed) -> str | None:
        """Version 2 kept neither what a file shared nor its flags, so such a file must show it."""
        is_recorded = entry.shared is not None
        if is_recorded and not any(meet(a, b) for a in entry.shared or () for _, b in freed):
            return None
        other = job.again(entry)
        if (key := (entry.digest, entry.vehicle)) not in self._files:
            self._files[key] = self._read(other) if is_in_place(entry) else "moved or changed"
        stored = [span_of(reading) for reading in self._log.readings_of(entry)]
        if isinstance(contents := self._files[key], str):
            if is_recorded or not stored:
                raise _needed(job, entry, contents)
            doubt = (
                f"it may have shared time with {other.path.name}, which cannot be read now; "
                "import that file again with --replace"
            )
            return doubt if _touch(stored, freed) else None
        (own,) = self._store.vehicles(other, contents)
        if (readings := contents.readings[own]) and readings[0].stretch:
            timeline = entry.shared[0].axis if entry.shared else _like(readings[0], freed)
            readings = on_timeline(readings, timeline)
            spans = [
                (max(span.start, own_s.start) + lead_s, min(span.end, own_s.end) + lead_s)
                for new, lead_s in zip(readings, contents.ahead_s[own], strict=True)
                for old, span in freed
                if meet(span, own_s := span_of(new)) and _share(old, new)
            ]
            if not spans or not (is_recorded or _is_read_as_before(readings, stored, freed)):
                return None
            part = self._read(replace(other, covered={own: outside(spans)}))
            if isinstance(part, str):
                raise _needed(job, entry, part)
            readings = on_timeline(part.readings[own], timeline)
        else:
            frames = {old.frame for old, _ in freed}
            readings = [reading for reading in readings if reading.frame in frames]
            readings = self._store.unseen(entry.vehicle, readings, dated=contents.dated)
        self._log.store(entry, [replace(r, vehicle=entry.vehicle) for r in readings], other.profile)
        flags = "" if is_recorded else ", read with this command's flags"
        note = f"the time that it shared with {other.path.name} now counts from that file{flags}"
        return note if readings else None


def _share(old: Reading, new: Reading) -> bool:
    return meet(span_of(old), span_of(new)) and not are_an_hour_apart(old, new)


def _touch(stored: list[Span], freed: _Freed) -> bool:
    return any(
        one.axis == other.axis and one.start <= other.end and other.start <= one.end
        for one in stored
        for _, other in freed
    )


def _is_read_as_before(readings: list[Reading], stored: list[Span], freed: _Freed) -> bool:
    """Whether a file still gives its dates and engine speeds, which other flags may change."""
    pairs = ((old, new) for old, _ in freed for new in readings if old.stretch and _share(old, new))
    return all(any(meet(span, span_of(new)) for new in readings) for span in stored) and not any(
        disagree(stretch_of(old), stretch_of(new)) for old, new in pairs
    )


def _like(reading: Reading, freed: _Freed) -> str:
    """The freed timeline that is surely the reading's, or else its own."""
    own = stretch_of(reading).timeline
    return next((s.axis for _, s in freed if s.axis[:SURE_DIGITS] == own[:SURE_DIGITS]), own)


def _needed(job: Job, entry: Entry, cause: str) -> InputError:
    shares = "may share" if entry.shared is None else "shares"
    return InputError(
        f"{job.path}: is not replaced, since {entry.vehicle!r} would lose the time that it "
        f"{shares} with {entry.place} ({cause}); put that file back, or import it from where it is"
    )
