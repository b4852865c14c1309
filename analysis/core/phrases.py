"""Usages and intervals as a sentence names them."""

import re
from collections.abc import Sequence

from revmeter.formats.fleet.vocabulary.roles import UNITS
from revmeter.formats.fleet.vocabulary.usages import kind_of
from revmeter.formats.fleet.wording import number

# One, and several, under the keys of `UNITS`.
UNIT_NOUNS = {
    "km": ("km", "km"),
    "mi": ("mile", "miles"),
    "h": ("hour", "hours"),
    "min": ("minute", "minutes"),
    "s": ("second", "seconds"),
    "L": ("litre", "litres"),
    "gal": ("gallon", "gallons"),
    "imp gal": ("imperial gallon", "imperial gallons"),
    "rev": ("revolution", "revolutions"),
}
_PLURAL = re.compile(r"(?i)(hours|starts|days|weeks|months|years|miles|cycles|revolutions|revs)$")
_WITH_UNIT = re.compile(r"(.+?) *[(\[](.+)[)\]]")


def nouns_of(column: str) -> tuple[str, str]:
    """What one and several of a column's usage are called: for `fuel used (L)`, "litre of fuel"
    and "litres of fuel"."""
    name, unit = column.replace("_", " "), ""
    if bracketed := _WITH_UNIT.fullmatch(name):
        name, unit = bracketed.groups()
    kind = kind_of(column)
    if kind == "display":
        return "km on the counter", "km on the counter"
    if _PLURAL.search(name):
        return name[:-1], name
    if name.startswith("units of "):
        return name.replace("units", "unit", 1), name
    if kind == "fuel":
        last = name.split()[-1]
        name, unit = "fuel", unit or (last if _unit_nouns(last) else "unit")
    if unit:
        one, several = _unit_nouns(unit) or (unit, "units" if unit == "unit" else unit)
        return f"{one} of {name}", f"{several} of {name}"
    return (name if name.lower() == "km" else f"unit of {name}"), name


def _unit_nouns(spelling: str) -> tuple[str, str] | None:
    fits = (key for key in UNIT_NOUNS if re.fullmatch(UNITS[key].spelling, spelling.lower()))
    return next((UNIT_NOUNS[key] for key in fits), None)


def unit_of(column: str) -> str:
    """What follows an amount of a column's usage."""
    return nouns_of(column)[1]


def points(interval: float, rates: Sequence[tuple[float, str]]) -> str:
    """A weighted sum of usages: "48 700 points (1 per km and 190 per day)"."""
    each = " and ".join(f"{number(rate, 3)} {words}" for rate, words in rates)
    return f"{number(interval, 3)} points ({each})"


def change_of_interval(present: float, advised: float, unit: str, digits: int = 3) -> str:
    """As in "lengthen the interval from 10 000 to 16 400 km"."""
    before, after = number(present, digits), number(advised, digits)
    if before == after:
        return f"keep the interval at {after} {unit}"
    verb = "lengthen" if advised > present else "shorten"
    return f"{verb} the interval from {before} to {after} {unit}"


def capitalised(text: str) -> str:
    return text[:1].upper() + text[1:]
