"""The readings log as an import writes to it: each file whole or not at all, and only once."""

import json
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import UTC, datetime
from typing import Any, NamedTuple

from .errors import InputError
from .profile import Profile
from .readings import ReadingsLog
from .usage import Reading

LONGEST_STRETCH_S = 86_400
_IN_PART = " (in part)"

# A log keeps its version, which earlier releases can open, until something is imported into it.
_TO_VERSION = {
    2: (
        """CREATE TABLE files (
        digest TEXT NOT NULL,
        vehicle TEXT NOT NULL,
        name TEXT NOT NULL,
        PRIMARY KEY (digest, vehicle)
    )""",
        """CREATE TABLE imported (
        reading INTEGER PRIMARY KEY REFERENCES readings,
        file TEXT NOT NULL,
        stretch TEXT
    )""",
        "CREATE INDEX by_file ON imported (file)",
    ),
    3: (
        "ALTER TABLE files ADD COLUMN shared TEXT",
        "ALTER TABLE files ADD COLUMN settings TEXT",
        "CREATE INDEX by_name ON files (name)",
    ),
}
_IMPORTED = "FROM readings JOIN imported ON reading = id"


class Span(NamedTuple):
    """Seconds on a timeline; or, of lifetime totals, a device's id and its weighted edges."""

    axis: str
    start: float
    end: float


@dataclass(frozen=True, kw_only=True)
class Entry:
    """A file that was imported for a vehicle; `in_part` if its other vehicles were left out.

    `shared` is what it also holds but left to files that came before it, and `settings` say how to
    read that again. Version 2 did not keep them, so for its files `shared` is None.
    """

    digest: str
    vehicle: str
    place: str
    in_part: bool = False
    shared: tuple[Span, ...] | None = ()
    settings: dict[str, Any] | None = None
    number: int = 0  # rises in the order of import


class ImportLog(ReadingsLog):
    @contextmanager
    def writing(self) -> Iterator[None]:
        """All that is stored within is kept, or none of it, and no other program writes between."""
        with self._transaction():
            for version, statements in _TO_VERSION.items():
                if self._version() < version:
                    for statement in (*statements, f"PRAGMA user_version = {version}"):
                        self._db.execute(statement)
            yield

    @contextmanager
    def one_file(self) -> Iterator[None]:
        """Within `writing`: what fails here is undone, and the rest is kept."""
        self._db.execute("SAVEPOINT file")
        try:
            yield
        except InputError:
            self._db.execute("ROLLBACK TO file")
            raise
        finally:
            if self._db.in_transaction:
                self._db.execute("RELEASE file")

    def odometers_around(self, vehicle: str, at_s: float) -> list[Reading]:
        """Of the vehicle's dated drive logs that have an odometer, the last stretch before a time
        and the first after it."""
        clause = "WHERE vehicle = ? AND odometer_km NOT NULL AND +device_id = ? AND taken_at {} ?"
        values = vehicle, logger_id(""), datetime.fromtimestamp(at_s, UTC).isoformat()
        return [
            *self._select(clause.format("<=") + " ORDER BY taken_at DESC LIMIT 1", *values),
            *self._select(clause.format(">") + " ORDER BY taken_at LIMIT 1", *values),
        ]

    def entries_of(self, digest: str) -> list[Entry]:
        return self._entries("digest = ?", digest)

    def entries_at(self, place: str) -> list[Entry]:
        return self._entries("name IN (?, ?)", place, place + _IN_PART)

    def entries_for(self, vehicle: str) -> list[Entry]:
        return self._entries("vehicle = ?", vehicle)

    def entries_during(self, vehicle: str, from_s: float, to_s: float) -> list[Entry]:
        """Those with a reading that is dated within that time."""
        files = f"SELECT file {_IMPORTED} WHERE vehicle = ?1 AND taken_at BETWEEN ?2 AND ?3"
        return self._entries(
            f"vehicle = ?1 AND digest IN ({files})", vehicle, *_around(from_s, to_s)
        )

    def readings_of(self, entry: Entry) -> list[Reading]:
        # The + keeps SQLite from going through all of the vehicle's readings.
        return self._select("WHERE file = ? AND +vehicle = ?", entry.digest, entry.vehicle)

    def vehicles(self) -> list[str]:
        with self._explained():
            return [row[0] for row in self._db.execute("SELECT DISTINCT vehicle FROM readings")]

    def stretches(self, vehicle: str, timeline: str, from_s: float, to_s: float) -> list[Reading]:
        """The vehicle's stretches that share some of that time."""
        if timeline:
            clause = "WHERE device_id = ? AND +vehicle = ?"
            near = self._select(clause, logger_id(timeline), vehicle)
        else:
            stamps = _around(from_s, to_s + LONGEST_STRETCH_S)
            near = self._select("WHERE vehicle = ? AND taken_at BETWEEN ? AND ?", vehicle, *stamps)
        return [
            reading
            for reading in near
            if (own := reading.stretch) and own.timeline == timeline
            if own.from_s < to_s and own.to_s > from_s
        ]

    def timelines(self, vehicle: str, pattern: str, *, to_s: float | None = None) -> list[str]:
        """The vehicle's timelines that fit a glob pattern, and if need be have that end."""
        query = (
            f"SELECT DISTINCT json_extract(stretch, '$.timeline') {_IMPORTED} "
            "WHERE device_id GLOB ?1 AND vehicle = ?2 "
            "AND (?3 IS NULL OR abs(json_extract(stretch, '$.to_s') - ?3) < 1e-3)"
        )
        return [row[0] for row in self._db.execute(query, (logger_id(pattern), vehicle, to_s))]

    def may_share(self, vehicle: str, timeline: str) -> bool:
        """Whether any of the vehicle's files may have left time on this timeline to another."""
        query = "SELECT 1 FROM files WHERE vehicle = ? AND (shared IS NULL OR instr(shared, ?))"
        return bool(self._one(f"SELECT EXISTS ({query})", vehicle, timeline))

    def enter(self, entry: Entry) -> None:
        settings = entry.settings and json.dumps(entry.settings)
        row = entry.digest, entry.vehicle, _name(entry), json.dumps(entry.shared), settings
        self._db.execute("INSERT INTO files VALUES (?, ?, ?, ?, ?)", row)

    def relocate(self, entry: Entry) -> None:
        """Keep the place that the file has now."""
        row = _name(entry), entry.digest, entry.vehicle
        self._db.execute("UPDATE files SET name = ? WHERE digest = ? AND vehicle = ?", row)

    def store(self, entry: Entry, readings: Iterable[Reading], profile: Profile) -> None:
        for reading in readings:
            stretch = reading.stretch and json.dumps(vars(reading.stretch))
            row = self._insert(reading, profile), entry.digest, stretch
            self._db.execute("INSERT INTO imported VALUES (?, ?, ?)", row)

    def forget(self, entry: Entry) -> None:
        """Take out all that came from a file for one vehicle."""
        key = entry.digest, entry.vehicle
        query = f"SELECT id {_IMPORTED} WHERE file = ? AND +vehicle = ?"
        ids = [tuple(row) for row in self._db.execute(query, key)]
        self._db.executemany("DELETE FROM imported WHERE reading = ?", ids)
        self._db.executemany("DELETE FROM readings WHERE id = ?", ids)
        self._db.execute("DELETE FROM files WHERE digest = ? AND vehicle = ?", key)

    def _entries(self, condition: str, *values: object) -> list[Entry]:
        with self._explained():
            if self._version() == 1:
                return []
            query = f"SELECT rowid, * FROM files WHERE {condition} ORDER BY rowid"
            return [_entry(dict(row)) for row in self._db.execute(query, values)]


def logger_id(timeline: str) -> str:
    """What stands for the device in a stretch's frame."""
    return f"log {timeline}".strip()


def _around(from_s: float, to_s: float) -> list[str]:
    return [datetime.fromtimestamp(end, UTC).isoformat() for end in (from_s - 1, to_s + 1)]


def _name(entry: Entry) -> str:
    return entry.place + _IN_PART * entry.in_part


def _entry(row: dict[str, Any]) -> Entry:
    shared, settings = (json.loads(row.get(key) or "null") for key in ("shared", "settings"))
    return Entry(
        digest=row["digest"],
        vehicle=row["vehicle"],
        place=row["name"].removesuffix(_IN_PART),
        in_part=row["name"].endswith(_IN_PART),
        shared=None if shared is None else tuple(Span(*span) for span in shared),
        settings=settings,
        number=row["rowid"],
    )
