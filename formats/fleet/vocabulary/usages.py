"""What the name of a usage says that it measures."""

import re
from collections.abc import Iterable
from functools import lru_cache
from typing import Literal

from ...table.cells import words
from ...table.compounds import parted
from .roles import UNITS

Kind = Literal[
    "weighted", "display", "revolutions", "hours", "miles", "km", "days", "weeks", "months",
    "years", "part hours", "starts", "fuel", "dose", "cycles", "other",
]  # fmt: skip
DAYS = "days"

_HOURS = r"hours?|hrs?|h|smu|smr|(betriebs)?stunden|horas?|hor[óo]metro|heures|(мото)?час\w*|ч"
IDLING = r"idle|idling|холост\w+"
_PART = rf"{IDLING}|pto|reefer|apu"
ODOMETER_WORDS = (
    r"odo(meter)?|mileage|пробег|одометр|kilometerstand|od[óô]metro|kilom[ée]tra[gj]e"
    r"|总?里程|走行距離"
)
# In order of precedence. "display" is weighted revolutions in the device's equivalent km, and
# "part hours" are those spent in one way, such as idling.
KIND_WORDS: dict[Kind, str] = {
    "display": r"display|equivalent km|eq km|^(lcd|revmeter|counter|дисплей)( reading| km)?$",
    "weighted": r"weighted|w ?revs?|взвешенн\w+|приведенн\w+",
    "revolutions": r"revolutions?|revs?|оборот\w*",
    "part hours": rf"({_PART}) (\w+ )?({_HOURS}|time)|({_HOURS}) (\w+ )?({_PART})",
    "hours": _HOURS,
    "miles": r"miles?|mi",
    "km": rf"km|kilomet(er|re)s?|км|distance|{ODOMETER_WORDS}",
    "days": r"days?|дн(и|ей)|сут(ки|ок)",
    "weeks": r"weeks?|недел[иь]",
    "months": r"months?|месяц(ы|ев)",
    "years": r"(?<!model )(?<!build )years?(?! (of|built|made))|лет",
    "starts": r"starts|start count|пуск(и|ов)",
    "fuel": r"^fuel( (l|litres|liters|gal|gallons|kg))?$|(total|cumulative|spent) fuel"
    r"|fuel (used|burne[dt]|burnt|consumed|total)",
    "dose": r"dose|dosage|доза",
    "cycles": r"\w*cycles|^\w*cycle$|цикл(ы|ов)",
}
RATE = r"\b(per|rpm)\b|\b(km|l|gal) h\b|\b100 ?km|км ч|об мин"


def spelled(name: str) -> str:
    """A name as lower-case words, with those that were run together parted."""
    return parted(words(name))


@lru_cache(maxsize=2**15)
def kind_of(name: str) -> Kind:
    text = spelled(name)
    if re.search(RATE, text):
        return "other"
    return next((k for k, p in KIND_WORDS.items() if re.search(rf"\b({p})\b", text)), "other")


def first_of(names: Iterable[str], *kinds: Kind) -> str | None:
    return next((name for name in names if kind_of(name) in kinds), None)


def hours_in(name: str) -> float | None:
    """How many hours of the clock one unit of a column of time is; None for any other column."""
    if (kind := kind_of(name)) == "hours":
        return 1.0
    return 24.0 * UNITS[kind].scale if kind in ("days", "weeks", "months", "years") else None


def usage_name(label: str, unit: str | None) -> str:
    """What to call a column's usage: the unit that it states, unless that would hide what it
    counts."""
    plain = kind_of(label) not in ("weighted", "display", "part hours", "fuel", "dose")
    return unit if unit and plain else label
