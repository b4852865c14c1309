"""What one file holds, as readings. Nothing here touches the readings log."""

import hashlib
import io
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import asdict, dataclass, field, replace
from datetime import UTC, datetime
from functools import cached_property, partial
from itertools import pairwise
from math import inf
from pathlib import Path
from typing import Any, NamedTuple, cast

import numpy as np

from revmeter.formats.errors import InputError
from revmeter.formats.fleet.layout import Layout
from revmeter.formats.imports import Entry, Span, logger_id
from revmeter.formats.profile import Profile
from revmeter.formats.table import read_table
from revmeter.formats.table.packing.source import MAX_FILE_BYTES
from revmeter.formats.text import opened
from revmeter.formats.usage import Reading

from ..arrays import Floats
from ..drives.log import DriveLog, Recording, with_log
from ..drives.signals import Piece
from ..drives.source import Findings, Options
from ..drives.summer_time import HOUR_S
from .dating import MonthFirstError, place
from .overlaps import SLACK_S, merged, stretch_of
from .stretches import Spans, Tally, add_piece

_DATES_S = (6e8, 4e9)  # 1989 to 2096
_OPENING_ROWS = 200
_TELLING_SPEEDS = 20
SURE_DIGITS = 16
_SHORT_BYTES = 2**26


@dataclass(frozen=True)
class Job:
    """`vehicle` was given by the user, and `folder` is the one to fall back on. `covered` has the
    spans that are in the log already, by the file's own name for the vehicle. They are in
    running time, which goes on when the clocks go back. Readings are dated by that too, unless
    `as_shown`."""

    path: Path
    digest: str
    vehicle: str | None
    folder: str
    options: Options
    profile: Profile
    covered: Mapping[str | None, Spans] = field(default_factory=dict)
    as_shown: bool = True
    layout: Layout | None = None

    @cached_property
    def place(self) -> str:
        return str(self.path.resolve()).encode(errors="replace").decode()

    def header(self) -> tuple[str, ...]:
        """Nothing, for a file that is no table or is too long to be read whole."""
        try:
            return read_table(self.path).names if self.path.stat().st_size < _SHORT_BYTES else ()
        except InputError:
            return ()

    @property
    def settings(self) -> dict[str, Any]:
        """What `again` needs."""
        given = {key: value for key, value in asdict(self.options).items() if value is not None}
        if "max_gap_s" in given:
            given["max_gap_s"] = min(given["max_gap_s"], _DATES_S[1])  # JSON has no infinity
        if "dbc" in given:
            given["dbc"] = str(Path(given["dbc"]).resolve())
        profile = self.profile.model_dump(mode="json", exclude_defaults=True)
        if self.layout is None:
            return {"options": given, "profile": profile}
        file = self.layout.file and str(Path(self.layout.file).resolve())
        layout = {
            "columns": dict(self.layout.columns),
            "file": file,
            "keep": list(self.layout.keep),
        }
        return {"options": given, "profile": profile, "layout": layout}

    def again(self, entry: Entry) -> "Job":
        """For a file that is in the log, with this one's settings where its own were not kept."""
        options, profile, layout = self.options, self.profile, self.layout
        if entry.settings:
            options = Options(**entry.settings["options"])
            profile = Profile.model_validate(entry.settings["profile"])
            layout = Layout(**entry.settings["layout"]) if "layout" in entry.settings else None
        path, vehicle = Path(entry.place), entry.vehicle
        return Job(path, entry.digest, vehicle, vehicle, options, profile, layout=layout)

    def reading(self, time_s: float, **fields: object) -> Reading:
        if not _DATES_S[0] < time_s < _DATES_S[1]:
            raise InputError(f"{self.path}: has a date before 1989 or after 2096; mend its clock")
        usual = {"bands": None, "distance_km": None, "odometer_km": None, "new_device": False}
        return Reading(
            vehicle="",
            taken_at=datetime.fromtimestamp(time_s, UTC),
            source=f"import {self.path.name}".encode(errors="replace").decode(),
            simulated=False,
            **usual | fields,  # type: ignore[arg-type]
        )


class _Lap(NamedTuple):
    from_s: float
    to_s: float
    ahead_s: float


@dataclass(frozen=True)
class Contents:
    """Readings by the file's own name for the vehicle, or under None. Unless they are `dated`,
    their dates are only those of the file. `ahead_s` has, for each stretch, how far the running
    time is ahead of the clock, and `laps` the same for each span between changes of the clocks.
    `tags` are a drive log's columns that hold one identifier throughout. A short one's
    `recording` spares reading it again to leave out what is covered."""

    readings: dict[str | None, list[Reading]]
    notes: list[str]
    dated: bool = True
    ahead_s: dict[str | None, list[float]] = field(default_factory=dict)
    laps: dict[str | None, list[_Lap]] = field(default_factory=dict)
    tags: dict[str, str] = field(default_factory=dict)
    recording: Recording | None = None

    def as_shown(self, own: str | None, timeline: str, running: Spans) -> list[Span]:
        return [
            Span(timeline, max(from_s, lap.from_s) - lap.ahead_s, min(to_s, lap.to_s) - lap.ahead_s)
            for lap in self.laps[own]
            for from_s, to_s in running
            if min(to_s, lap.to_s) - max(from_s, lap.from_s) > SLACK_S
        ]


def digest_of(path: Path) -> str:
    with opened(path, max_bytes=MAX_FILE_BYTES) as stream:
        return hashlib.file_digest(cast(io.BufferedReader, stream), "sha256").hexdigest()


def is_in_place(entry: Entry) -> bool:
    """Whether a file is still where it was imported from, unchanged."""
    try:
        return digest_of(Path(entry.place)) == entry.digest
    except InputError:
        return False


def on_timeline(readings: list[Reading], timeline: str) -> list[Reading]:
    return [
        replace(
            reading,
            frame=replace(reading.frame, device_id=logger_id(timeline)),
            stretch=replace(stretch_of(reading), timeline=timeline),
        )
        for reading in readings
    ]


def drive_contents(job: Job) -> Contents:
    try:
        return with_log(job.path, replace(job.options, layout=job.layout), partial(_totalled, job))
    except MonthFirstError:
        return drive_contents(replace(job, options=replace(job.options, day_first=False)))


def totalled_again(job: Job, contents: Contents) -> Contents:
    """For a job that differs only in what is `covered`, or in how it is dated."""
    return _totalled(job, contents.recording) if contents.recording else drive_contents(job)


def _totalled(job: Job, log: DriveLog | Recording) -> Contents:
    tallies: dict[str | None, defaultdict[float, list[Tally]]] = {}
    timelines: dict[str | None, str] = {}
    laps: dict[str | None, list[_Lap]] = {}
    placement, first_s, last_s = None, 0.0, 0.0
    for vehicle, piece in log.pieces():
        if placement is None:
            first_s = float(piece.time_s[0])
            placement = place(job.path, log.found, first_s, job.options.day_first)
        if vehicle not in timelines:
            began = log.found.origin_s + first_s, placement.origin_s
            timelines[vehicle] = "" if placement.exact else _own_timeline(job, piece, began)
            tallies[vehicle] = defaultdict(list)
        shift_s = (placement.origin_s or 0) if placement.exact else -first_s
        as_shown = placement.exact and job.as_shown
        laps[vehicle] = _laps(log.found, vehicle, shift_s) if as_shown else [_Lap(-inf, inf, 0)]
        for lap in laps[vehicle]:
            left_out = _left_out(job, vehicle, lap)
            add_piece(
                tallies[vehicle][lap.ahead_s], piece, shift_s - lap.ahead_s, left_out, job.profile
            )
        last_s = max(last_s, float(piece.time_s[-1]))
    assert placement is not None
    notes = [note for vehicle in log.vehicles for note in log.notes(vehicle)]
    if (origin_s := placement.origin_s) is None:
        origin_s = job.path.stat().st_mtime - last_s
        notes.append("has no date, so the time when the file was last changed is taken for its end")
    zero_s = 0 if placement.exact else origin_s + first_s
    readings = {
        vehicle: [
            _reading(job, tally, timelines[vehicle], zero_s, log.odometer_scale(vehicle))
            for of_lap in own.values()
            for tally in of_lap
        ]
        for vehicle, own in tallies.items()
    }
    ahead_s = {
        vehicle: [lead_s for lead_s, of_lap in own.items() for _ in of_lap]
        for vehicle, own in tallies.items()
    }
    return Contents(
        readings, notes, ahead_s=ahead_s, laps=laps, tags=log.found.tags, recording=log.recording
    )


def _laps(found: Findings, vehicle: str | None, shift_s: float) -> list[_Lap]:
    """Readings are dated as the clock shows, since the vehicle's other logs know no better."""
    changes_s = sorted(at_s + shift_s for at_s in found.set_back_s.get(vehicle, ()))
    first = -len(changes_s) if found.newest_first else 0
    return [
        _Lap(*ends_s, count * HOUR_S)
        for count, ends_s in enumerate(pairwise([-inf, *changes_s, inf]), first)
    ]


def _left_out(job: Job, vehicle: str | None, lap: _Lap) -> Spans:
    """The time, as shown, that is covered or is of another lap."""
    lead_s = lap.ahead_s
    covered = [(from_s - lead_s, to_s - lead_s) for from_s, to_s in job.covered.get(vehicle, ())]
    others = (-inf, lap.from_s - lead_s), (lap.to_s - lead_s, inf)
    return merged([*covered, *(ends_s for ends_s in others if ends_s[0] < ends_s[1])])


def _own_timeline(job: Job, piece: Piece, began: object) -> str:
    """A name for a log with no sure time, by which it is known again after it has changed.

    The first `SURE_DIGITS` are no other log's: those of its first samples, if they are many and
    vary, or else of the file. The rest, from as few samples as tell, only make a match likely.
    """
    time_s, rpm = piece.time_s[:_OPENING_ROWS], piece.rpm[:_OPENING_ROWS]
    sure = job.digest
    if len(rpm) == _OPENING_ROWS and len(np.unique(rpm)) >= _TELLING_SPEEDS:
        sure = _digest(np.diff(time_s), rpm)
    # The last row adds no revolutions, and may have been half written.
    firsts = np.sort(np.unique(piece.rpm[:-1], return_index=True)[1])[:_TELLING_SPEEDS]
    if len(firsts) == _TELLING_SPEEDS:
        likely = _digest(piece.time_s[firsts] - time_s[0], piece.rpm[firsts])
    else:
        speed_kmh = np.empty(0) if piece.speed_kmh is None else piece.speed_kmh
        likely = _digest(
            np.array(began, float), piece.time_s, piece.rpm, speed_kmh, piece.ambient_c
        )
    return sure[:SURE_DIGITS] + likely[:8]


def _digest(*samples: Floats) -> str:
    return hashlib.sha256(np.concatenate(samples).round(2).tobytes()).hexdigest()


def _reading(job: Job, tally: Tally, timeline: str, zero_s: float, scale: float | None) -> Reading:
    from_km = to_km = None
    distance_km = tally.distance_km
    if tally.odometer and scale:
        from_km, to_km = (scale * shown for shown in tally.odometer)
        distance_km = max(to_km - from_km, 0) if distance_km is None else distance_km
    return job.reading(
        zero_s + tally.to_s,
        frame=replace(tally.frame(job.profile), device_id=logger_id(timeline)),
        distance_km=distance_km,
        odometer_km=to_km,
        new_device=True,
        stretch=tally.stretch(timeline, from_km),
    )
