"""Signs that the logs in one vehicle's folder are of several."""

from collections import Counter, defaultdict
from collections.abc import Iterable

from revmeter.formats.errors import InputError
from revmeter.formats.fleet.layout import shell_word
from revmeter.formats.fleet.vocabulary.roles import KM_PER_MILE, most_per_day
from revmeter.formats.imports import ImportLog
from revmeter.formats.table.cells import listing
from revmeter.formats.table.times import DAY_S
from revmeter.formats.usage import Reading

from ..contents import Contents, Job

_APART_KM = 1000
# An odometer with no unit, in a log that never moves, may have been read in another.
_OTHER_UNITS = (KM_PER_MILE, 10, 1000)


def refuse_other_odometer(log: ImportLog, job: Job, vehicle: str, readings: list[Reading]) -> None:
    """Refuse a dated log whose odometer cannot be that of the logs before and after it."""
    new = next((each for each in readings if each.odometer_km), None)
    if new is None or new.odometer_km is None:
        return
    for old in log.odometers_around(vehicle, new.taken_at.timestamp()):
        (_, earlier_km), (_, later_km) = sorted(
            (each.taken_at, each.odometer_km or 0) for each in (old, new)
        )
        days = abs((new.taken_at - old.taken_at).total_seconds()) / DAY_S
        low_km, high_km = sorted((earlier_km, later_km))
        if (
            low_km > _APART_KM
            and not -_APART_KM < later_km - earlier_km < _APART_KM + (days + 1) * most_per_day("km")
            and all(abs(high_km / low_km / ratio - 1) > 0.01 for ratio in _OTHER_UNITS)
        ):
            raise InputError(
                f"{job.path}: its odometer shows {new.odometer_km:.0f} km on "
                f"{new.taken_at:%Y-%m-%d}, and that of {old.source.removeprefix('import ')}, which "
                f"is in the log for {vehicle!r}, {old.odometer_km:.0f} km on "
                f"{old.taken_at:%Y-%m-%d}; give it a folder of its own, or say whose it is with "
                "--vehicle"
            )


class Tags:
    """Columns that hold one identifier in each file, but not the same in all of a folder's."""

    def __init__(self) -> None:
        self._files: defaultdict[tuple[str, str], Counter[str]] = defaultdict(Counter)

    def add(self, read: Iterable[tuple[Job, Contents]]) -> None:
        for job, contents in read:
            for name, tag in () if job.vehicle else contents.tags.items():
                self._files[job.folder, name][tag] += 1

    @property
    def notes(self) -> list[str]:
        notes = {
            name: f"the files that were taken as the one vehicle {folder!r} differ in column "
            f"{name!r}: {listing(sorted(tags))}; if it names vehicles, import them again with "
            f"--replace --vehicle-column {shell_word(name)}"
            for (folder, name), tags in self._files.items()
            # A trip's number is new in every file.
            if 1 < len(tags) <= max(tags.total() / 2, 5)
        }
        return list(notes.values())
