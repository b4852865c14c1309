"""What a column can be, and the units that a usage can be in."""

import re
from typing import Literal, NamedTuple, get_args

from ...table.cells import repaired

Usage = Literal[
    "km", "hours", "idle_hours", "part_hours", "revolutions", "weighted_revolutions", "display",
    "fuel_l", "starts", "cycles", "dose", "days", "usage",
]  # fmt: skip
# What only a drive log has. A `delay` is the time until the next row, a `step` that since the last.
Signal = Literal[
    "clock", "delay", "step", "rpm", "speed", "ambient", "coolant", "ignition",
    "latitude", "longitude",
]  # fmt: skip
Role = Usage | Signal | Literal[
    "vehicle", "date", "unit", "component", "position", "group",
    "value", "result", "parameter", "service",
    "job", "status",
    "failed", "censored", "event", "mode", "count", "inspected", "start", "entry", "until",
    "repair_hours", "service_hours",
    "ignore",
]  # fmt: skip
# A running total, the usage since the last service, or what was run in that row's trip or day.
Counts = Literal["total", "since", "amount"]
TableKind = Literal["samples", "failures", "usage", "services", "displays", "drive log"]

USAGES: tuple[Usage, ...] = get_args(Usage)
ROLES: tuple[Role, ...] = tuple(role for part in get_args(Role) for role in get_args(part))
COUNTS: tuple[Counts, ...] = get_args(Counts)
# A table may have several columns of these, and one at most of any other.
REPEATABLE: tuple[Role, ...] = (*USAGES, "unit", "position", "result", "start", "entry", "ignore")
# A column named like one of these may as well be what was measured, such as the fuel in the oil.
SECONDARY: tuple[Role, ...] = "idle_hours", "part_hours", "starts", "fuel_l", "dose"

KM_PER_MILE = 1.609344
DAYS_IN_YEAR = 365.25
# The display gains 1 for 2500 weighted revolutions, so its 3000 are 24 hours at 3500 rpm in frost.
_MOST_PER_DAY: dict[Role, float] = {
    "display": 3000,
    "km": 2500,
    "hours": 24,
    "idle_hours": 24,
    "part_hours": 24,
}


class Unit(NamedTuple):
    """`scale` turns it into the unit that its role is named for. `spelling` is a pattern."""

    role: Usage
    scale: float
    spelling: str


UNITS = {
    "km": Unit("km", 1, r"kms?|км|kilomet(er|re)s?"),
    "mi": Unit("km", KM_PER_MILE, r"mi|miles?"),
    "m": Unit("km", 1e-3, r"m|м|met(er|re)s|metre"),
    "h": Unit("hours", 1, r"h|hrs?|hours?|ч"),
    "min": Unit("hours", 1 / 60, r"mins?|minutes?|мин"),
    "s": Unit("hours", 1 / 3600, r"s|secs?|seconds?|сек"),
    "days": Unit("days", 1, r"d|days?"),
    "weeks": Unit("days", 7, r"weeks?"),
    "months": Unit("days", DAYS_IN_YEAR / 12, r"months?"),
    "years": Unit("days", DAYS_IN_YEAR, r"years?"),
    "L": Unit("fuel_l", 1, r"l|л|lit(er|re)s?"),
    "gal": Unit("fuel_l", 3.785411784, r"(us )?gal(lons?)?"),
    "imp gal": Unit("fuel_l", 4.54609, r"(uk|imp|imperial) gal(lons?)?"),
    "rev": Unit("revolutions", 1, r"revs?|revolutions?"),
}
_SAME_UNITS_AS: dict[Role, Usage] = {
    "idle_hours": "hours",
    "part_hours": "hours",
    "display": "km",
    "weighted_revolutions": "revolutions",
}


def unit_spelt(text: str) -> str | None:
    """The key in `UNITS` of the unit that `text` spells."""
    bare = repaired(text).casefold().rstrip(".")
    return next((key for key, unit in UNITS.items() if re.fullmatch(unit.spelling, bare)), None)


def units_of(role: Role) -> list[str]:
    return [key for key, unit in UNITS.items() if unit.role == _SAME_UNITS_AS.get(role, role)]


def split_multiple(unit: str) -> tuple[float, str]:
    """`1000 km` as 1000 and `km`."""
    found = re.fullmatch(r"([1-9]\d{0,12})(?: (.+))?", unit)
    return (float(found[1]), found[2] or "") if found else (1.0, unit)


def scale_of(unit: str | None) -> float:
    multiple, single = split_multiple(unit or "")
    return multiple * (UNITS[single].scale if single in UNITS else 1)


def most_per_day(role: Role, unit: str | None = None) -> float:
    """What no vehicle exceeds in a day."""
    return _MOST_PER_DAY.get(role, float("inf")) / scale_of(unit)
