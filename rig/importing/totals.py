"""Each vehicle's totals in the log, and how much of its driving they cover."""

from dataclasses import dataclass

import numpy as np

from revmeter.formats.readings import Reading, ReadingsLog, Usage
from revmeter.formats.usage import counted_readings, usage_by_vehicle

from ..arrays import Floats


@dataclass(frozen=True, kw_only=True)
class VehicleTotals:
    """None is unknown. `distance_km` is the way that the drive logs saw, or else the odometer's
    gain, and `odometer_share` is the share of the odometer's km that the drive logs cover."""

    revolutions: float | None
    weighted_revolutions: float | None
    distance_km: float | None
    engine_hours: float | None
    idle_hours: float | None
    cold_starts: int | None
    cold_revolutions: float | None
    odometer_share: float | None
    first_date: str
    last_date: str


def vehicle_totals(log: ReadingsLog) -> tuple[dict[str, VehicleTotals], list[str]]:
    """Each vehicle's totals, and notes on what is irregular in the log."""
    readings = counted_readings(log.readings())
    of_vehicle: dict[str, list[Reading]] = {}
    for reading in readings:
        of_vehicle.setdefault(reading.vehicle, []).append(reading)
    usages = dict(sorted(usage_by_vehicle(readings).items()))
    notes = [f"{vehicle}: {note}" for vehicle, usage in usages.items() for note in usage.notes]
    return {name: _totals(usage, of_vehicle[name]) for name, usage in usages.items()}, notes


def _totals(usage: Usage, readings: list[Reading]) -> VehicleTotals:
    driven = [reading.distance_km for reading in readings if reading.distance_km is not None]
    read = [reading.odometer_km for reading in readings if reading.odometer_km is not None]
    starts = _last(usage.cold_starts)
    began_at = usage.taken_at if usage.began_at is None else usage.began_at
    return VehicleTotals(
        revolutions=_last(usage.revolutions),
        weighted_revolutions=_last(usage.weighted_revolutions),
        distance_km=sum(driven) if driven else max(read) - read[0] if read else None,
        engine_hours=_last(usage.engine_hours),
        idle_hours=_last(usage.idle_hours),
        cold_starts=None if starts is None else round(starts),
        cold_revolutions=_last(usage.cold_revolutions),
        odometer_share=_odometer_share(usage, readings),
        first_date=str(began_at.min().astype("datetime64[D]")),
        last_date=str(usage.taken_at[-1].astype("datetime64[D]")),
    )


def _last(total: Floats | None) -> float | None:
    return None if total is None or np.isnan(total[-1]) else float(total[-1])


def _odometer_share(usage: Usage, readings: list[Reading]) -> float | None:
    read = [
        (row, reading.stretch.odometer_from_km or 0, reading.odometer_km)
        for row, reading in enumerate(readings)
        if reading.stretch and reading.odometer_km is not None
    ]
    if usage.logged_km is None or not read or (driven_km := read[-1][2] - read[0][1]) <= 0:
        return None
    logged_km = np.append(0, usage.logged_km)
    return min(float(logged_km[read[-1][0] + 1] - logged_km[read[0][0]]) / driven_km, 1.0)
