"""Opening a drive log."""

from collections import defaultdict
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np

from revmeter.formats.errors import InputError
from revmeter.formats.fleet.layout import Layout

from ..arrays import Floats
from .drive import Drive
from .log import DriveLog, chosen_vehicle, with_log
from .signals import Piece
from .source import Options

MAX_DURATION_S = 366 * 86_400


def read_drive(
    path: str | Path,
    *,
    ambient_c: float | None = None,
    time_column: str | None = None,
    rpm_column: str | None = None,
    speed_column: str | None = None,
    ambient_column: str | None = None,
    time_unit: str | None = None,
    rpm_unit: str | None = None,
    speed_unit: str | None = None,
    temperature_unit: str | None = None,
    max_gap_s: float | None = None,
    vehicle: str | None = None,
    vehicle_column: str | None = None,
    sample_rate_hz: float | None = None,
    layout: Layout | None = None,
    dbc: str | Path | None = None,
) -> Drive:
    """Read a logger's table, recognising its columns, units and clock, or a log of CAN frames.

    The options override what the file says. `ambient_c` replaces any outside temperature in it.
    A gap longer than `max_gap_s` counts as a stopped engine; by default that is 60 s, or more in a
    slow log. `vehicle` chooses among several in one file. `sample_rate_hz` is for a table with no
    clock, `layout` gives any column its role and unit, and `dbc` describes a maker's own frames.
    `Drive.notes` lists what was assumed.
    """
    options = Options(
        ambient_c=ambient_c,
        time_column=time_column,
        rpm_column=rpm_column,
        speed_column=speed_column,
        ambient_column=ambient_column,
        vehicle_column=vehicle_column,
        time_unit=time_unit,
        rpm_unit=rpm_unit,
        speed_unit=speed_unit,
        temperature_unit=temperature_unit,
        max_gap_s=max_gap_s,
        sample_rate_hz=sample_rate_hz,
        layout=layout,
        dbc=dbc,
    )
    return drive_from(Path(path), options, vehicle)


def drive_from(
    path: Path,
    options: Options,
    vehicle: str | None,
    shorten: Callable[[Piece], Piece] = lambda piece: piece,
) -> Drive:
    """Each piece passes through `shorten` as it is read, so that a long log need not be held."""
    return with_log(path, options, partial(_assembled, vehicle, shorten))


def _assembled(wanted: str | None, shorten: Callable[[Piece], Piece], log: DriveLog) -> Drive:
    of_vehicle: defaultdict[str | None, list[Piece]] = defaultdict(list)
    for vehicle, piece in log.pieces():
        of_vehicle[vehicle].append(shorten(piece))
    vehicle = chosen_vehicle(log, wanted)
    pieces = of_vehicle[vehicle]

    def joined(name: str) -> Floats:
        parts = [np.zeros_like(p.rpm) if (own := getattr(p, name)) is None else own for p in pieces]
        return np.concatenate([*(part[:-1] for part in parts), parts[-1][-1:]])

    time_s = joined("time_s") - pieces[0].time_s[0]
    if time_s[-1] > MAX_DURATION_S:
        raise InputError(
            f"{log.path}: lasts {time_s[-1] / 86_400:.0f} days; the limit is 366 "
            "(if the clock's unit was mistaken, give --time-unit)"
        )
    speed_kmh = None if pieces[-1].speed_kmh is None else joined("speed_kmh")
    return Drive(time_s, joined("rpm"), speed_kmh, joined("ambient_c"), log.notes(vehicle))
