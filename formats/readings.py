"""The readings log: one SQLite file with every frame that was read, by vehicle and time."""

import json
import math
import sqlite3
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import asdict, fields
from datetime import UTC, datetime
from pathlib import Path
from typing import Any, Self

from .errors import InputError
from .files import LOG_APPLICATION_ID, is_readings_log
from .frames import Frame
from .profile import Band, Profile
from .stretches import Stretch
from .text import opened
from .usage import TYPED_DEVICE, Reading, Usage, irregularities, usage_by_vehicle

__all__ = ["Reading", "ReadingsLog", "Usage"]

LOG_VERSION = 3
MAX_LOG_BYTES = 2**36
_WAIT_FOR_LOCK_S = 30
_SCHEMA = (
    f"PRAGMA application_id = {int.from_bytes(LOG_APPLICATION_ID)}",
    "PRAGMA user_version = 1",
    "CREATE TABLE profiles (digest TEXT PRIMARY KEY, settings TEXT NOT NULL)",
    """CREATE TABLE readings (
        id INTEGER PRIMARY KEY,
        vehicle TEXT NOT NULL,
        taken_at TEXT NOT NULL,
        source TEXT NOT NULL,
        simulated INTEGER NOT NULL,
        new_device INTEGER NOT NULL,
        distance_km REAL,
        odometer_km REAL,
        device_id TEXT NOT NULL,
        frame TEXT NOT NULL
    )""",
    "CREATE INDEX by_vehicle ON readings (vehicle, taken_at)",
    "CREATE INDEX by_device ON readings (device_id, taken_at)",
)
# Each with the version that brought it.
_JSON_COLUMNS = (
    *(("readings", "frame", 1), ("profiles", "settings", 1), ("imported", "stretch", 2)),
    *(("files", "shared", 3), ("files", "settings", 3)),
)
_FRAME_FIELDS = {field.name for field in fields(Frame)}


class LogError(InputError):
    """The log itself is at fault, and not what was to be stored in it."""


def vehicle_name(typed: str) -> str:
    """The name as the log keeps it."""
    if not (name := typed.strip()) or not name.isprintable():
        raise InputError(f"a vehicle needs a printable name, not {name!r}")
    return name


class ReadingsLog:
    """Open a log, making it unless `create` is false. Any other file is refused and left alone,
    and so is a log that is damaged.

    Use it as a context manager. Several programs may add to one log at once.
    """

    def __init__(self, path: str | Path, *, create: bool = True) -> None:
        self._path = Path(path)
        self._check_file(create)
        with self._explained():
            self._path.parent.mkdir(parents=True, exist_ok=True)
            self._db = sqlite3.connect(self._path, timeout=_WAIT_FOR_LOCK_S, isolation_level=None)
        self._db.row_factory = sqlite3.Row
        try:
            self._prepare(create)
        except BaseException:
            self.close()
            raise

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        self._db.close()

    def add(
        self,
        frame: Frame,
        *,
        vehicle: str,
        taken_at: datetime | None = None,
        profile: Profile | None = None,
        distance_km: float | None = None,
        odometer_km: float | None = None,
        source: str = "",
        simulated: bool = False,
        new_device: bool = False,
    ) -> tuple[str, ...]:
        """Store a reading, on disk by the time this returns, and say what is irregular about it.

        `taken_at` defaults to now; without a zone it is UTC. `profile`, if it is the device's, is
        kept for its bands. `distance_km` is the way driven since the vehicle's last reading.
        `new_device` says that the device began at zero for this reading alone, as a virtual one
        does, so that its totals add to the vehicle's and do not replace them.
        """
        taken_at = taken_at or datetime.now(UTC)
        reading = Reading(
            vehicle=vehicle_name(vehicle),
            taken_at=taken_at.astimezone(UTC) if taken_at.tzinfo else taken_at.replace(tzinfo=UTC),
            frame=frame,
            bands=None,
            distance_km=distance_km,
            odometer_km=odometer_km,
            source=source,
            simulated=simulated,
            new_device=new_device,
        )
        with self._transaction():
            of_vehicle = self._latest("vehicle", reading.vehicle, reading.taken_at)
            of_device = self._latest("device_id", frame.device_id, reading.taken_at)
            self._insert(reading, profile or Profile())
        return irregularities(reading, of_vehicle, of_device)

    def readings(self, vehicle: str | None = None) -> list[Reading]:
        """One vehicle's readings or everyone's, oldest first."""
        if vehicle is None:
            return self._select("ORDER BY taken_at, id")
        return self._select("WHERE vehicle = ? ORDER BY taken_at, id", vehicle.strip())

    def usage(self) -> dict[str, Usage]:
        """Each vehicle's running totals by date, carried across replays and changes of device."""
        return usage_by_vehicle(self.readings())

    def _check_file(self, create: bool) -> None:
        """Look at the header before SQLite does, since it may write to a database it opens."""
        with self._explained():
            if create and not self._path.exists():
                return
        with opened(self._path, max_bytes=MAX_LOG_BYTES) as stream:
            is_empty = not stream.read(1)
        if not (is_empty or is_readings_log(self._path)):
            raise InputError(f"{self._path}: is not a revmeter readings log")

    def _prepare(self, create: bool) -> None:
        with self._explained():
            self._db.execute("PRAGMA synchronous = EXTRA")
            self._refuse_damage()
            if create and not self._version():
                with self._transaction():
                    # Another program may have made the log while this one waited for the lock.
                    for statement in () if self._version() else _SCHEMA:
                        self._db.execute(statement)
            version = self._version()
        if not version:
            raise InputError(f"{self._path}: is empty")
        if version > LOG_VERSION:
            raise InputError(
                f"{self._path}: is a version {version} log, and this revmeter reads up to "
                f"version {LOG_VERSION}; upgrade it"
            )

    def _refuse_damage(self) -> None:
        """SQLite takes the missing end of a page for zeros, and sees a bad page only on use."""
        self._db.execute("BEGIN")  # so that no other program writes meanwhile
        with self._db:
            pages, page_bytes = self._one("PRAGMA page_count"), self._one("PRAGMA page_size")
            size = self._path.stat().st_size
            if size % page_bytes and size < pages * page_bytes:
                raise self._damaged("its end is cut off")
            if self._one("PRAGMA integrity_check(1)") != "ok":
                raise self._damaged("part of it is missing or overwritten")
            for table, column, since in _JSON_COLUMNS:
                broken = f"{column} NOT NULL AND NOT json_valid({column})"
                query = f"SELECT count(*) FROM {table} WHERE {broken}"
                if since <= self._version() <= LOG_VERSION and self._one(query):
                    raise self._damaged("a reading or profile cannot be read")

    def _damaged(self, cause: object) -> LogError:
        return LogError(f"{self._path}: the log is damaged: {cause}")

    def _one(self, query: str, *values: object) -> Any:
        return self._db.execute(query, values).fetchone()[0]

    def _version(self) -> int:
        return int(self._one("PRAGMA user_version"))

    def _insert(self, reading: Reading, profile: Profile) -> int | None:
        for what, km in (("distance", reading.distance_km), ("odometer", reading.odometer_km)):
            if km is not None and not 0 <= km < math.inf:
                raise InputError(f"the {what} is a number of km from 0 up, not {km:g}")
        frame = reading.frame
        if profile.digest == frame.profile_digest:
            self._db.execute(
                "INSERT OR IGNORE INTO profiles VALUES (?, ?)",
                (profile.digest, profile.model_dump_json()),
            )
        row = (
            *(reading.vehicle, _stamp(reading.taken_at), reading.source, reading.simulated),
            *(reading.new_device, reading.distance_km, reading.odometer_km, frame.device_id),
            json.dumps(asdict(frame)),
        )
        insert = "INSERT INTO readings VALUES (NULL, ?, ?, ?, ?, ?, ?, ?, ?, ?)"
        return self._db.execute(insert, row).lastrowid

    def _latest(self, column: str, value: str, until: datetime) -> Reading | None:
        clause = f"WHERE {column} = ? AND taken_at <= ? AND NOT new_device AND device_id != ?"
        values = value, _stamp(until), TYPED_DEVICE
        found = self._select(f"{clause} ORDER BY taken_at DESC, id DESC LIMIT 1", *values)
        return found[0] if found else None

    def _select(self, clause: str, *values: object) -> list[Reading]:
        with self._explained():
            source = "*, NULL AS stretch FROM readings"
            if self._version() > 1:
                source = "* FROM readings LEFT JOIN imported ON reading = id"
            rows = self._db.execute(f"SELECT {source} {clause}", values).fetchall()
            profiles = self._db.execute("SELECT digest, settings FROM profiles").fetchall()
        try:
            bands = {
                digest: tuple(Band(**band) for band in json.loads(settings)["bands"])
                for digest, settings in profiles
            }
            return [_reading(row, bands) for row in rows]
        except (ValueError, TypeError, KeyError, AttributeError):
            raise self._damaged("a reading or profile cannot be read") from None

    @contextmanager
    def _transaction(self) -> Iterator[None]:
        with self._explained():
            self._db.execute("BEGIN IMMEDIATE")
            with self._db:
                yield

    @contextmanager
    def _explained(self) -> Iterator[None]:
        try:
            yield
        except (sqlite3.OperationalError, OSError) as error:
            cause = error.strerror if isinstance(error, OSError) else error
            raise LogError(f"{self._path}: the log cannot be used: {cause}") from error
        except sqlite3.ProgrammingError:
            raise
        except (sqlite3.DatabaseError, UnicodeDecodeError) as error:
            raise self._damaged(error) from error


def _stamp(taken_at: datetime) -> str:
    return taken_at.isoformat(timespec="microseconds")


def _stretch(text: str) -> Stretch:
    stored: dict[str, Any] = json.loads(text)
    stored |= {key: tuple(value) for key, value in stored.items() if isinstance(value, list)}
    return Stretch(**stored)


def _reading(row: sqlite3.Row, bands: dict[str, tuple[Band, ...]]) -> Reading:
    stored = {key: value for key, value in json.loads(row["frame"]).items() if key in _FRAME_FIELDS}
    stored["band_edges"] = tuple(stored["band_edges"])
    frame = Frame(**stored)
    return Reading(
        vehicle=row["vehicle"],
        taken_at=datetime.fromisoformat(row["taken_at"]),
        frame=frame,
        bands=bands.get(frame.profile_digest),
        distance_km=row["distance_km"],
        odometer_km=row["odometer_km"],
        source=row["source"],
        simulated=bool(row["simulated"]),
        new_device=bool(row["new_device"]),
        stretch=row["stretch"] and _stretch(row["stretch"]),
    )
