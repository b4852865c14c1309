"""From a device's readings to what each vehicle has done."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field
from datetime import datetime
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .frames import Frame
from .profile import MAX_BANDS, Band
from .stretches import REST_BEFORE_START_S, Stretch

Floats = NDArray[np.float64]

# A truck in top gear makes about 650 a km. A yard move or a rounded odometer tells nothing.
_FEWEST_REVOLUTIONS_PER_KM = 400
_TELLING_KM = 5
# Powered time with no revolution at all, and powered time at rest beside some running.
_TELLING_SILENCE_S = 600
_TELLING_IDLE_S = 2 * 3600

# The totals of `Usage` that only drive logs give.
DRIVE_LOG_TOTALS = "idle_hours", "cold_starts", "cold_revolutions"

TYPED_DEVICE = "display"
"""The device id of a reading typed in from the display, which has only the weighted total."""


@dataclass(frozen=True, kw_only=True)
class Reading:
    """A frame as the log keeps it. `bands` is None if the device's profile was never given.

    A reading that was imported from a drive log has a `stretch`.
    """

    vehicle: str
    taken_at: datetime
    frame: Frame
    bands: tuple[Band, ...] | None
    distance_km: float | None
    odometer_km: float | None
    source: str
    simulated: bool
    new_device: bool
    stretch: Stretch | None = None


@dataclass(frozen=True, kw_only=True, eq=False)
class Usage:
    """A vehicle's running totals, one entry for each reading, oldest first. None ever falls.

    `taken_at` is in UTC. `distance_km` is NaN where it is not known. `band_revolutions` has a
    column for each band and is None if the bands' ends were changed; `bands` is None then too,
    and also if the profile was never given. `notes` list rollbacks and other irregularities.
    Revolutions and hours are NaN from the first reading that was typed in from the display.

    Imported drive logs give the rest, each None where they do not. `began_at` is when the driving
    that a reading adds began, and `logged_km` the way that the logs saw. `odometer_km` is NaN
    where it was not read. `serviced_at_revolutions` has an entry for each of the device's marks.
    """

    taken_at: NDArray[np.datetime64]
    revolutions: Floats
    weighted_revolutions: Floats
    band_revolutions: Floats | None
    unbanded_revolutions: Floats
    engine_hours: Floats
    distance_km: Floats
    bands: tuple[Band, ...] | None
    simulated: bool
    notes: tuple[str, ...]
    began_at: NDArray[np.datetime64] | None = None
    idle_hours: Floats | None = None
    cold_starts: Floats | None = None
    cold_revolutions: Floats | None = None
    logged_km: Floats | None = None
    odometer_km: Floats | None = None
    serviced_at_revolutions: Floats = field(default_factory=lambda: np.empty(0))


def irregularities(
    reading: Reading, of_vehicle: Reading | None, of_device: Reading | None
) -> tuple[str, ...]:
    """Hold a reading against the latest lifetime readings of its vehicle and of its device."""
    if reading.new_device or _is_typed(reading):
        return ()
    frame, found = reading.frame, []
    if of_device and (fall := _fall(of_device.frame, frame)):
        found.append(f"rollback: device {frame.device_id}'s {fall} since {_day(of_device)}")
    if of_device and of_device.vehicle != reading.vehicle:
        found.append(
            f"swapped device: {frame.device_id} was in {of_device.vehicle!r} on {_day(of_device)}"
        )
    if of_vehicle is None:
        return tuple(found)
    before, then = of_vehicle.frame, _day(of_vehicle)
    if before.device_id != frame.device_id:
        found.append(
            f"swapped device: {reading.vehicle!r} had {before.device_id} on {then} and now has "
            f"{frame.device_id}"
        )
    if before.profile_digest != frame.profile_digest:
        found.append(
            f"changed profile: {before.profile_digest} on {then}, now {frame.profile_digest}"
        )
    if (before.set_up or frame.set_up) and before.setup != frame.setup:
        found.append(f"changed set-up: {before.setup or 'none'} on {then}, now {frame.setup}")
    if before.device_id == frame.device_id and (loss := _loss(of_vehicle, reading)):
        found.append(f"lost signal? {loss} since {then}; check the device's input")
    if before.divided != frame.divided:
        found.append(f"the divider switch has been moved since {then}")
    if reading.odometer_km is not None and reading.odometer_km < (of_vehicle.odometer_km or 0):
        found.append(f"the odometer reads less than the {of_vehicle.odometer_km:g} km of {then}")
    return tuple(found)


def counted_readings(readings: Iterable[Reading]) -> list[Reading]:
    """The readings that add up. Of one time, a device's frames are taken before its display, and
    the display before drive logs, since each would count the same revolutions again."""
    readings = list(readings)
    first: dict[str, datetime] = {}
    last: dict[str, datetime] = {}
    last_frame: dict[str, datetime] = {}
    for reading in readings:
        if not reading.new_device:
            first.setdefault(reading.vehicle, reading.taken_at)
            last[reading.vehicle] = reading.taken_at
            if not _is_typed(reading):
                last_frame[reading.vehicle] = reading.taken_at

    def adds(reading: Reading) -> bool:
        vehicle, taken_at = reading.vehicle, reading.taken_at
        if reading.stretch and vehicle in first:
            return not first[vehicle] < taken_at <= last[vehicle]
        return not (_is_typed(reading) and vehicle in last_frame) or taken_at > last_frame[vehicle]

    return list(filter(adds, readings))


def usage_by_vehicle(readings: Iterable[Reading]) -> dict[str, Usage]:
    """Add up `readings`, which come oldest first."""
    shown: dict[str, float] = {}
    marks: defaultdict[str, list[tuple[int, float]]] = defaultdict(list)
    of_vehicle: dict[str, Reading] = {}
    of_device: dict[str, Reading] = {}
    steps: defaultdict[str, list[tuple[Reading, Floats]]] = defaultdict(list)
    notes: defaultdict[str, list[str]] = defaultdict(list)
    for reading in counted_readings(readings):
        vehicle, device = reading.vehicle, reading.frame.device_id
        weighted = reading.frame.weighted_revolutions
        if _is_typed(reading):
            growth = np.full_like(_totals(reading.frame), np.nan)
            growth[2] = max(weighted - shown.get(vehicle, 0), 0)
            steps[vehicle].append((reading, growth))
            shown[vehicle] = shown.get(vehicle, 0) + growth[2]
            continue
        found = irregularities(reading, of_vehicle.get(vehicle), of_device.get(device))
        notes[vehicle] += [f"{_day(reading)}: {note}" for note in found]
        steps[vehicle].append((reading, _growth(reading, of_device.get(device))))
        if not reading.new_device:
            if (since := _since_new_mark(reading, of_device.get(device))) is not None:
                marks[vehicle].append((len(steps[vehicle]) - 1, since))
            of_vehicle[vehicle] = of_device[device] = reading
            shown[vehicle] = weighted
    return {vehicle: _usage(steps[vehicle], marks[vehicle], notes[vehicle]) for vehicle in steps}


def _is_typed(reading: Reading) -> bool:
    return reading.frame.device_id == TYPED_DEVICE


def _since_new_mark(reading: Reading, of_device: Reading | None) -> float | None:
    """The revolutions since a service that was marked after the device's reading before."""
    frame = reading.frame
    if of_device and (of_device.vehicle != reading.vehicle or _fall(of_device.frame, frame)):
        return None
    if frame.mark_edges <= (of_device.frame.mark_edges if of_device else 0):
        return None
    return (frame.edges - frame.mark_edges) / frame.edges_per_rev


def _day(reading: Reading) -> str:
    return reading.taken_at.date().isoformat()


def _fall(before: Frame, now: Frame) -> str | None:
    totals = {
        "edges": (before.edges, now.edges),
        "weighted edges": (before.weighted_edges, now.weighted_edges),
        "running time in ms": (before.run_ms, now.run_ms),
        "starts": (before.starts, now.starts),
    }
    for name, (earlier, later) in totals.items():
        if later < earlier:
            return f"{name} fell from {earlier:.0f} to {later:.0f}"
    return None


def _loss(earlier: Reading, later: Reading) -> str | None:
    """What suggests that the engine ran uncounted between two readings of one device."""
    before, now = earlier.frame, later.frame
    if _fall(before, now):
        return None
    revolutions = (now.edges - before.edges) / now.edges_per_rev
    km = later.distance_km or 0
    if later.odometer_km is not None and earlier.odometer_km is not None:
        km = later.odometer_km - earlier.odometer_km
    if km >= _TELLING_KM and revolutions < _FEWEST_REVOLUTIONS_PER_KM * km:
        return f"{km:.0f} km but only {revolutions:.0f} revolutions"
    if now.powered_s is None or before.powered_s is None:
        return None
    powered_s, ran_s = now.powered_s - before.powered_s, (now.run_ms - before.run_ms) / 1000
    if powered_s - ran_s >= (max(_TELLING_IDLE_S, ran_s) if revolutions else _TELLING_SILENCE_S):
        return f"{powered_s / 3600:.1f} h powered but only {ran_s / 3600:.1f} h of running"
    return None


def _totals(frame: Frame) -> Floats:
    """Running time, then edges: plain, weighted, unbanded and in each band."""
    bands = frame.band_edges + (0,) * (MAX_BANDS - len(frame.band_edges))
    return np.array([frame.run_ms, frame.edges, frame.weighted_edges, frame.unbanded_edges, *bands])


def _growth(reading: Reading, of_device: Reading | None) -> Floats:
    """What the vehicle did since the reading before, in hours and revolutions."""
    frame = reading.frame
    growth = _totals(frame)
    if of_device and not reading.new_device:
        # After a rollback, or a move from another vehicle, nobody knows this vehicle's share.
        known = of_device.vehicle == reading.vehicle and not _fall(of_device.frame, frame)
        growth = (growth - _totals(of_device.frame)).clip(min=0) * known
    growth[0] /= 3_600_000
    growth[1:] /= frame.edges_per_rev
    return growth


def _usage(
    steps: list[tuple[Reading, Floats]], marks: list[tuple[int, float]], notes: list[str]
) -> Usage:
    readings = [reading for reading, _ in steps]
    totals = np.cumsum([growth for _, growth in steps], axis=0)
    last = readings[-1]
    same_bands = len({_band_ends(reading) for reading in readings}) == 1
    if not same_bands:
        notes.append("the temperature bands were changed, so the totals by band do not add up")
    taken_at = np.array([r.taken_at.replace(tzinfo=None) for r in readings], "datetime64[ms]")
    return Usage(
        taken_at=taken_at,
        engine_hours=totals[:, 0],
        revolutions=totals[:, 1],
        weighted_revolutions=totals[:, 2],
        unbanded_revolutions=totals[:, 3],
        band_revolutions=totals[:, 4 : 4 + len(last.frame.band_edges)] if same_bands else None,
        distance_km=_distances_km(readings),
        bands=last.bands if same_bands else None,
        simulated=any(reading.simulated for reading in readings),
        odometer_km=np.array([reading.odometer_km for reading in readings], float),
        serviced_at_revolutions=np.array([totals[row, 1] - since for row, since in marks]),
        **_from_logs(readings, taken_at, notes),
        notes=tuple(notes),
    )


def _from_logs(
    readings: list[Reading], taken_at: NDArray[np.datetime64], notes: list[str]
) -> dict[str, Any]:
    """The totals that only drive logs give. Logs that lack one add nothing to it."""
    stretches = [reading.stretch for reading in readings if reading.stretch]
    if len(stretches) < len(readings):
        if stretches:
            notes.append("has both drive logs and other readings; no time is counted twice")
        return {}
    revolutions = np.array([reading.frame.revolutions for reading in readings])

    def total(what: str, steps: list[float | None], *, estimate: bool = False) -> Floats | None:
        known = ~np.isnan(values := np.array(steps, float))
        if not known.any():
            return None
        lacking = revolutions[~known].sum() / max(revolutions.sum(), 1)
        if lacking > 0.01 and what:
            notes.append(f"the logs of {lacking:.0%} of the revolutions have no {what}")
        rate = values[known].sum() / max(revolutions[known].sum(), 1) if estimate else 0
        return np.cumsum(np.where(known, values, rate * revolutions))

    lengths = np.array([round(1000 * (s.to_s - s.from_s)) for s in stretches], "timedelta64[ms]")
    return {
        "began_at": taken_at - lengths,
        "logged_km": total("distance", [r.distance_km for r in readings], estimate=True),
        "idle_hours": total("", [stretch.idle_hours for stretch in stretches]),
        "cold_revolutions": total("engine temperature", [s.cold_revolutions for s in stretches]),
        "cold_starts": total("", _cold_starts(stretches)),
    }


def _cold_starts(stretches: list[Stretch]) -> list[float | None]:
    """A log that opens on a cold engine saw a start, unless it goes on from the log before."""
    starts: list[float | None] = []
    stopped_s: dict[str, float] = {}
    for stretch in stretches:
        opening = False
        if stretch.running_s:
            rest_s = stretch.running_s[0] - stopped_s.get(stretch.timeline, -np.inf)
            opening = stretch.opens_cold and rest_s >= REST_BEFORE_START_S
            stopped_s[stretch.timeline] = stretch.running_s[1]
        starts.append(None if stretch.cold_revolutions is None else stretch.cold_starts + opening)
    return starts


def _band_ends(reading: Reading) -> object:
    if reading.bands is None:
        return reading.frame.profile_digest
    return tuple(band.end_c for band in reading.bands)


def _distances_km(readings: list[Reading]) -> Floats:
    """The odometer where it was read; otherwise the distance before, plus the way driven."""
    distances_km, now_km, highest_km = [], 0.0, 0.0
    # Drive logs begin on a used vehicle, so those before its first odometer are counted back.
    read = next((row for row, r in enumerate(readings) if r.odometer_km is not None), 0)
    if readings[read].stretch and (first_km := readings[read].odometer_km) is not None:
        now_km = first_km - sum(reading.distance_km or 0 for reading in readings[: read + 1])
    for reading in readings:
        if reading.odometer_km is not None:
            now_km = reading.odometer_km if reading.odometer_km >= highest_km else np.nan
            highest_km = max(highest_km, reading.odometer_km)
        else:
            now_km += np.nan if reading.distance_km is None else reading.distance_km
        distances_km.append(now_km)
    return np.array(distances_km)
