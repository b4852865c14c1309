"""Joining the device's totals to wear measurements, by vehicle and date."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from revmeter.formats.errors import InputError
from revmeter.formats.fleet.arrays import days_since_1970
from revmeter.formats.fleet.measurements import Measurements
from revmeter.formats.fleet.vehicles import vehicle_key
from revmeter.formats.fleet.vocabulary.usages import first_of
from revmeter.formats.fleet.wording import counted, some
from revmeter.formats.readings import ReadingsLog, Usage
from revmeter.formats.usage import DRIVE_LOG_TOTALS

from ..core.arrays import Floats, Indices, Mask, floats
from .log_gaps import LEAST_SHARE, WHOLE_SHARE, allow_for_gaps
from .log_marks import with_marked_services

_TOTALS = ("engine_hours", "revolutions", "weighted_revolutions")
_DISTANCES = ("distance_km", "odometer_km", "logged_km")
# A measurement this close to the log's first or last reading takes that reading's totals.
_REACH_DAYS = 1.0
_REACH_KM = 20.0


def join_log(rows: Measurements, log: str | Path, *, services: bool = True) -> Measurements:
    """Add each row's totals, interpolated in time. Rows outside the log are left out.

    With `services`, those that the devices marked are added, where the table gives none.
    """
    assert rows.day is not None
    usages = _usages_of(rows, log)
    found = [usage for usage in usages if usage is not None]
    bands = found[0].bands if len({usage.bands for usage in found}) == 1 else None

    names = (*_TOTALS, *DRIVE_LOG_TOTALS)
    distance_km = np.full(len(rows.unit), np.nan)
    counts = np.full((len(rows.unit), len(names) + len(bands or ())), np.nan)
    order = np.lexsort((rows.day, rows.unit))
    groups = np.split(order, np.searchsorted(rows.unit[order], np.arange(1, len(usages))))
    table_km = _odometer_km(rows)
    notes, shares = [], {}
    for name, usage, own in zip(rows.names, usages, groups, strict=True):
        if usage is None:
            continue
        columns, reached = _totals_on(usage, rows.day[own], (*_DISTANCES, *names), bool(bands))
        if table_km is not None:
            reached = _by_odometer(
                reached, table_km[own], columns[:, _DISTANCES.index("logged_km")]
            )
        columns[~reached] = np.nan
        distance_km[own], odometer_km, logged_km = columns[:, : len(_DISTANCES)].T
        counts[own] = columns[:, len(_DISTANCES) :]
        if usage.began_at is not None:
            if table_km is not None:
                odometer_km = table_km[own]
            elif not np.isnan(odometer_km).all():
                odometer_km = distance_km[own]
            counts[own], shares[name] = allow_for_gaps(counts[own], logged_km, odometer_km)
        notes += [f"{name}: {note}" for note in usage.notes]

    covered = ~np.isnan(counts[:, names.index("weighted_revolutions")])
    if not covered.any():
        raise InputError(f"{log}: has no readings around the dates of the measurements")
    if not covered.all():
        notes.append(_left_out(rows, np.flatnonzero(~covered)))
    thin = {name: share for name, share in shares.items() if share < LEAST_SHARE}
    covered &= ~np.isin(rows.unit, [i for i, name in enumerate(rows.names) if name in thin])
    if len(thin) > len(found) / 2 or not covered.any():
        raise InputError(
            f"{log}: the drive logs cover under {LEAST_SHARE:.0%} of the odometer's km for "
            f"{_with_shares(thin)}, too little to compare; import the missing logs"
        )
    notes += _gap_notes(shares, thin)
    if any(usage.simulated for usage in found):
        notes.append("The log holds simulated readings.")
    whole = ~np.isnan(counts[covered]).any(axis=0)
    if bands is None:
        notes.append(
            "The devices' temperature bands differ or are not in the log, so no K is fitted."
        )
    elif not whole[len(names) :].all():
        bands = None
    totals = dict(rows.usages)
    if not first_of(totals, "km", "miles"):
        if np.isnan(distance_km[covered]).any():
            notes.append("The log lacks distances; add a column of km to compare with mileage.")
        else:
            totals["km"] = distance_km
    for name, column, known in zip(names, counts.T, whole, strict=False):
        if known and (name in _TOTALS or column[covered].any()):
            totals[name] = column
        elif not known and not np.isnan(column[covered]).all():
            notes.append(f"The log has {name} for only some measurements, so it is no basis.")
    by_band = counts[:, len(names) :] if bands else None
    joined = replace(rows, usages=totals, band_revolutions=by_band, bands=bands or ())
    joined = joined.take(covered).noting(*notes)
    return with_marked_services(joined, usages) if services else joined


def _usages_of(rows: Measurements, log: str | Path) -> list[Usage | None]:
    with ReadingsLog(log, create=False) as stored:
        logged = stored.usage()
    by_key = {vehicle_key(name): usage for name, usage in logged.items()}
    usages = [logged.get(name) or by_key.get(vehicle_key(name)) for name in rows.names]
    if not any(usages):
        raise InputError(
            f"{log}: has none of the table's vehicles, such as {rows.names[0]!r}; "
            f"it has {', '.join(map(repr, list(logged)[:5])) or 'no readings'}"
        )
    return usages


def _odometer_km(rows: Measurements) -> Floats | None:
    columns = {n: c for n, c in {**rows.usages, **rows.others}.items() if n not in rows.since}
    name = next((name for name in columns if rows.columns[name].role == "km"), None)
    return None if name is None else columns[name] * rows.columns[name].scale


def _totals_on(
    usage: Usage, days: Floats, names: tuple[str, ...], with_bands: bool
) -> tuple[Floats, Mask]:
    """The named totals and the bands, with a row for each day; and the days that are reached."""
    taken = days_since_1970(usage.taken_at)
    # A date with no time of day means the last reading of that day, if there is one.
    last = np.maximum(np.searchsorted(taken, days + 1) - 1, 0)
    moments = np.where(np.floor(taken[last]) == days, taken[last], days)
    unknown = np.full(len(taken), np.nan)
    columns = [unknown if (own := getattr(usage, name)) is None else own for name in names]
    if with_bands and usage.band_revolutions is not None:
        columns += list(usage.band_revolutions.T)
    if usage.began_at is not None:
        # Between two drives the totals stand still.
        began = np.fmax(days_since_1970(usage.began_at), np.append(-np.inf, taken[:-1]))
        first_km = 0 if usage.logged_km is None else usage.logged_km[0]
        starts = [columns[0][0] - first_km, np.nan, *(0 * column[0] for column in columns[2:])]
        columns = [np.append(a, np.repeat(c, 2)[:-1]) for a, c in zip(starts, columns, strict=True)]
        taken = np.column_stack([began, taken]).ravel()
    totals = np.column_stack([_interpolated(moments, taken, column) for column in columns])
    return totals, (moments >= taken[0] - _REACH_DAYS) & (moments <= taken[-1] + _REACH_DAYS)


def _by_odometer(reached: Mask, odometer_km: Floats, logged_km: Floats) -> Mask:
    """Drive logs also reach a day before or after them, if they cover enough of the km between."""
    if not reached.any():
        return reached
    nearest = np.arange(len(reached)).clip(*np.flatnonzero(reached)[[0, -1]])
    driven, logged = (np.abs(km - km[nearest]) for km in (odometer_km, logged_km))
    near: Mask = logged + _REACH_KM >= LEAST_SHARE * driven
    return reached | near


def _interpolated(moments: Floats, taken: Floats, column: Floats) -> Floats:
    """An odometer is not noted at every reading, so its gaps are bridged too."""
    known = ~np.isnan(column)
    if not known.any():
        return np.full(len(moments), np.nan)
    beyond = np.where(known[[0, -1]], column[[0, -1]], np.nan)
    return floats(np.interp(moments, taken[known], column[known], *beyond))


def _gap_notes(shares: dict[str, float], thin: dict[str, float]) -> list[str]:
    notes = []
    if thin:
        notes.append(
            f"Left out, as their drive logs cover under {LEAST_SHARE:.0%} of the odometer's km: "
            f"{_with_shares(thin)}."
        )
    if gapped := {n: share for n, share in shares.items() if LEAST_SHARE <= share < WHOLE_SHARE}:
        notes.append(
            f"The drive logs have gaps, and cover only part of the odometer's km for "
            f"{_with_shares(gapped)}. The rest is counted at each vehicle's own rate per km."
        )
    if unchecked := [name for name, share in shares.items() if np.isnan(share)]:
        notes.append(
            f"The drive logs of {some(unchecked)} are taken to have no gaps. To check that, they "
            "need a vehicle speed, and they or the table an odometer."
        )
    return notes


def _with_shares(shares: dict[str, float]) -> str:
    least, *others = sorted(shares, key=shares.__getitem__)
    more = f" and {counted(len(others), 'other vehicle')}" if others else ""
    return f"{least!r} ({shares[least]:.0%}){more}"


def _left_out(rows: Measurements, missing: Indices) -> str:
    assert rows.day is not None
    name, day = rows.names[rows.unit[missing[0]]], np.datetime64(int(rows.day[missing[0]]), "D")
    return (
        f"Left out, as the log does not cover them: {counted(len(missing), 'measurement')}, "
        f"the first of {name!r} on {day}."
    )
