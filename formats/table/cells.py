"""What a single cell looks like: empty, a value, a unit or a column's name."""

import re
import unicodedata
from collections.abc import Sequence
from functools import lru_cache

from .compounds import parted

MISSING = frozenset(
    {"", "-", "--", "---", "–", "—", "?", "na", "n/a", "n.a.", "#n/a", "#н/д", "н/д"}
    | {"nan", "null", "none", "nodata", "no data"}
)

# No bare k or M: 12k is not 12.
UNIT = (
    r"(?i:%|‰|°|[°º] ?[cfс]|deg(?:rees?)? ?[cf]?|celsius|fahrenheit|kelvin|[mµμun]?s|secs?|seconds?"
    r"|mins?|minutes?|h|hrs?|hours?|days?|weeks?|months?|years?|[kcmµμun]m|mi|miles?|in|inch(?:es)?"
    r"|km/?h|kph|mph|mps|m/s|rpm|r/min|1/min|u/min|revs?|cycles?|[km]?hz|m?v|volts?|m?a|k?w|[km]?pa|bar"
    r"|revolutions_per_minute|kilometer_per_hour|degree_celsius"
    r"|psi|[km]?g|g/s|m?l|l/h|ppm|mg/kg|db|км|мм|мкм|км/ч|м/с|об/мин|ч|мин|с|сек|мс|л)|[CFm]|м"
)
CURRENCY = (
    r"(?:US|CA?|AU?|NZ|R)?\$|[€£¥₽₹₴₺]"
    r"|(?i:usd|eur|gbp|chf|cad|aud|nzd|sek|nok|dkk|pln|czk|rub|inr|zar|jpy|cny|kr\.?|zł|kč|руб\.?)"
)
# How a laboratory writes a result beyond what it can measure.
BEYOND = r"(?:[<>]=?|[≤≥])\s*"
NOT_DETECTED = r"(?i:n\.?/?d\.?|bdl|bql|not detected|<\s*(?:lo[dqr]|m?dl|rl)|n\.n\.|н/о)"
# The one spelling that can be a fraction or a number of thousands: 1.234 and 1,234.
AMBIGUOUS = re.compile(r"^[-+]?[1-9][0-9]{0,2}[.,][0-9]{3}$")
# After such a number from JSON or Parquet, this keeps it a fraction in any table that it joins.
TYPED = "e+0000"
_SYNONYMS = (
    "s sec secs second seconds с сек",
    "h hr hrs hour hours ч",
    "mi mile miles",
    "in inch inches",
    "km км",
    "mm мм",
    "kmh kph кмч",
    "c с degc celsius",
    "f degf fahrenheit",
    "ppm mgkg",
    "$ us$ usd",
    "€ eur",
    "£ gbp",
    "₽ rub руб",
)
_UNIT_CELL = re.compile(rf"{UNIT}|[(\[].*[)\]]|(?i:sequence|text|id|bit)|[-–—:]+")
_NUMBER = re.compile(
    rf"(?:[-−(]?(?:{CURRENCY})\s*)?[-+−(]?[.,]?\d[\d.,'’\s]*(?:[eE][-+]?\d+)?[-)]?"
    rf"\s*(?:{UNIT}|{CURRENCY})?"
)
_TIME = re.compile(
    r"(?:[^\W\d]{2,9}\.?,? ){0,2}"
    r"(?:\d{1,4}[-/.]\d{1,2}[-/.]\d{1,4}|\d{4}[年년] ?\d{1,2}[月월]|\d+:\d\d"
    r"|\d{1,2}[-/. ]+[^\W\d]{3,9}[-/., ]+\d{2,4}|(?<= )\d{1,2},? (?:\d{4}|\d\d:\d\d)).*"
)
_BOUND = re.compile(f"^{BEYOND}")
_NOT_DETECTED = re.compile(NOT_DETECTED)
# Also the zeros that pad a field of fixed width, and a terminal's colour codes.
_INVISIBLE = re.compile(r"[\0\xad\u200b-\u200f\u2060\ufeff]|\x1b\[[0-9;]*m")
_BRACKETED = re.compile(r"(.*?)\s*[(\[{]([^()\[\]{}]*)[)\]}]\s*")
# In `wear_a` and `wear_l` the letter is a side, not amperes or litres.
_TRAILING_UNIT = re.compile(rf"(.+?)(?:\s*,\s*|\s+/\s*|[ _]+(?!(?i:[acfglw])$))({UNIT})")


def is_missing(cell: str) -> bool:
    return cell.lower() in MISSING


def is_number(cell: str) -> bool:
    if cell.replace(".", "", 1).isdecimal():
        return True
    cell = unicodedata.normalize("NFKC", cell)
    return _NUMBER.fullmatch(cell) is not None and cell.count(".") * cell.count(",") < 4


def is_result(cell: str) -> bool:
    """A number, or a bound on one: `<1`, `ND`."""
    return is_number(cell) or is_number(_BOUND.sub("", cell)) or bool(_NOT_DETECTED.fullmatch(cell))


def is_time(cell: str) -> bool:
    if cell.replace(".", "", 1).isdecimal():
        return False
    return _TIME.fullmatch(cell) is not None and not re.fullmatch(r"\d{1,3}(\.\d{3})+", cell)


@lru_cache(maxsize=2**11)
def is_value(cell: str) -> bool:
    return is_number(cell) or is_time(cell)


def is_unit(cell: str) -> bool:
    return _UNIT_CELL.fullmatch(cell) is not None


def same_unit(one: str, other: str) -> bool:
    spelt = {re.sub(r"[^\w$€£¥₽₹₴₺]|_", "", repaired(unit).casefold()) for unit in (one, other)}
    return len(spelt) == 1 or any(spelt <= set(names.split()) for names in _SYNONYMS)


@lru_cache(maxsize=2**12)
def repaired(name: str) -> str:
    """Undo UTF-8 that was once read as Windows-1252 (`Â°C`), and fold look-alike characters."""
    try:
        name = name.encode("cp1252").decode()
    except UnicodeError:
        name = name.replace("Â°", "°")
    return " ".join(unicodedata.normalize("NFKC", name.replace("º", "°")).split())


@lru_cache(maxsize=2**12)
def split_unit(name: str) -> tuple[str, str | None]:
    """`Speed (km/h)`, `Speed, km/h` and `speed_kmh` each hold a quantity and a unit."""
    match = _BRACKETED.fullmatch(name) or _TRAILING_UNIT.fullmatch(name)
    return (match[1], match[2].strip() or None) if match and match[1] else (name, None)


@lru_cache(maxsize=2**12)
def words(name: str) -> str:
    """`EngineRPM`, `ENGINE_RPM` and `Engine rpm` are all `engine rpm`."""
    spaced = re.sub(r"(?<=[a-zа-я])(?=[A-ZА-Я])", " ", repaired(name))
    return " ".join(re.findall(r"[^\W_]+", spaced.casefold().replace("ё", "е")))


def as_written(cell: str) -> str:
    """Without the mark of a typed number, or the apostrophe that `write_csv` puts before text
    that a spreadsheet would run."""
    if cell.endswith(TYPED) and AMBIGUOUS.match(cell[: -len(TYPED)]):
        return cell[: -len(TYPED)]
    return cell[1:] if cell.startswith(("'=", "'+", "'@", "'-")) else cell


def quoted(cell: str) -> str:
    """A cell as it stands in a one-line message."""
    return repr(cell if len(cell) <= 40 else cell[:39] + "…")


def listing(texts: Sequence[str]) -> str:
    more = f" and {len(texts) - 12} more" if len(texts) > 12 else ""
    return ", ".join(map(quoted, texts[:12])) + more


@lru_cache(maxsize=2**15)
def _spellings(name: str) -> frozenset[str]:
    plain = words(name), words(split_unit(name)[0])
    return frozenset([*plain, *map(parted, plain)])


def matching(names: Sequence[str], patterns: Sequence[str]) -> list[str]:
    """The names that fit the first pattern that any of them fits."""
    for pattern in patterns:
        if found := _fitting(tuple(names), pattern):
            return list(found)
    return []


@lru_cache(maxsize=256)
def _fitting(names: tuple[str, ...], pattern: str) -> tuple[str, ...]:
    """Remembered, since a fleet's thousands of files have a few headers."""
    fits = re.compile(pattern).fullmatch
    return tuple(name for name in names if any(map(fits, _spellings(name))))


def named(names: Sequence[str], typed: str) -> list[str]:
    """The names that a user means by `typed`: exactly, else in any case, else without the unit."""
    if typed in names:
        return [typed]
    key = words(typed).replace(" ", "")
    return (
        [name for name in names if name.casefold() == repaired(typed).casefold()]
        or [name for name in names if key and words(name).replace(" ", "") == key]
        or [name for name in names if key and words(split_unit(name)[0]).replace(" ", "") == key]
    )


def label_key(cell: str) -> str:
    """What is left of a name without its case, invisible characters and a spreadsheet's `.0`."""
    visible = repaired(_INVISIBLE.sub("", cell))
    return re.sub(r"^(\d+)[.,]0$", r"\1", visible.casefold())


def same_value(cell: str, typed: str) -> bool:
    try:
        if float(cell.replace(",", ".")) == float(typed.replace(",", ".")):
            return True
    except ValueError:
        pass
    return label_key(cell) == label_key(typed)
