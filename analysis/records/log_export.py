"""The readings log as a table, for a spreadsheet or for `plan --usage`."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, fields
from pathlib import Path

from revmeter.formats.errors import InputError
from revmeter.formats.frames import Frame
from revmeter.formats.readings import Reading, ReadingsLog, Usage
from revmeter.formats.table import write_csv
from revmeter.formats.table.cells import listing
from revmeter.formats.usage import DRIVE_LOG_TOTALS, counted_readings, usage_by_vehicle

_TOTALS = "distance_km", "engine_hours", "revolutions", "weighted_revolutions"
_FROM_FRAME = "display", "starts", "glitches", "temperature_c", "device_id", "profile_digest"
_FLAGS = [field.name for field in fields(Frame) if field.type is bool]


@dataclass(frozen=True, kw_only=True)
class Export:
    """`notes` list the log's irregularities, such as a swapped device."""

    path: Path
    vehicles: int
    readings: int
    notes: tuple[str, ...]


def export_log(log: str | Path, path: str | Path, *, vehicle: str | None = None) -> Export:
    """Write a CSV row for each reading, of all vehicles or of one.

    The totals are the vehicle's, carried across replays and changes of device. The columns from
    `display` on are as the device reported them.
    """
    with ReadingsLog(log, create=False) as opened:
        readings = counted_readings(opened.readings())
    usages = usage_by_vehicle(readings)
    if vehicle is not None:
        if (vehicle := vehicle.strip()) not in usages:
            raise InputError(f"{log}: has no vehicle {vehicle!r}; it has {listing(list(usages))}")
        usages = {vehicle: usages[vehicle]}
    by_vehicle: dict[str, list[Reading]] = {name: [] for name in sorted(usages)}
    for reading in readings:
        by_vehicle.get(reading.vehicle, []).append(reading)

    band_count = max((len(own[-1].frame.band_edges) for own in by_vehicle.values()), default=0)
    bands = [*(f"band_{i + 1}" for i in range(band_count)), "unbanded"]
    header = ["vehicle", "taken_at", *_TOTALS, *bands, *_FROM_FRAME, "flags", "source", "simulated"]
    further = [
        n for n in DRIVE_LOG_TOTALS if any(getattr(u, n) is not None for u in usages.values())
    ]
    rows = (
        row
        for name, own in by_vehicle.items()
        for row in _rows(own, usages[name], band_count, further)
    )
    return Export(
        path=write_csv(path, [*header, *further], rows),
        vehicles=len(usages),
        readings=sum(map(len, by_vehicle.values())),
        notes=tuple(f"{name}: {note}" for name, usage in usages.items() for note in usage.notes),
    )


def _rows(
    readings: Sequence[Reading], usage: Usage, band_count: int, further: Sequence[str]
) -> Iterator[list[object]]:
    from_logs = [getattr(usage, name) for name in further]
    for row, reading in enumerate(readings):
        frame = reading.frame
        bands = [] if usage.band_revolutions is None else usage.band_revolutions[row].tolist()
        totals = [*(float(getattr(usage, name)[row]) for name in _TOTALS), *bands]
        yield [
            reading.vehicle,
            reading.taken_at.isoformat(timespec="seconds"),
            *(round(total, 6) for total in totals),
            *[None] * (band_count - len(bands)),
            round(float(usage.unbanded_revolutions[row]), 6),
            *(getattr(frame, name) for name in _FROM_FRAME),
            " ".join(name for name in _FLAGS if getattr(frame, name)),
            reading.source,
            "yes" if reading.simulated else "no",
            *(None if total is None else round(float(total[row]), 6) for total in from_logs),
        ]
