"""The usage that a column's name claims it to be. Its values have yet to agree."""

import re
from functools import lru_cache
from typing import Literal, NamedTuple

from .roles import UNITS, Counts, Usage, unit_spelt, units_of
from .usages import IDLING, KIND_WORDS, RATE, Kind, kind_of, spelled

LIFE = r"(life|lifetime|ttf|duration|ресурс|наработка)( .+)?|(\w+ )?(to|at) failure|failure times?"
# A usage in no particular unit.
_GENERIC = r"usage|наработка|time|timepoints?|t|время|age|meter|trip|stop|tstop|tstart|exit|end"
_ENGINE_AT_WORK = rf"engine|run|running|runtime|operating|ignition|driving|{IDLING}|pto"

_SINCE = r"oil|lube|lubricant|fluid|filter|since|interval|seit|после|масл\w+|aceite|huile|öl|óleo"
_AMOUNT = r"trip|daily|driven"
_METER = r"odo|odometer|meter|smu|smr|reading|cumulative|cum|одометр"
_NOT_SINCE = r"at|total|since (new|build|built|install\w*|manufacture|start)"
_ENTRY = (
    r"\b(entry(?! (no|id|number))|entered|truncat\w+)\b"
    r"|age at start|start(ing)? age|(observed|watched) from"
)
_FITTED = r"\b(install\w*|fitted|fitment|mounted|установ\w+)\b"
_START = r"^(t?start|begin|initial)\b|\b(start|begin)$"
# These say whose usage it is or how it was read, and leave it the usage.
_NEUTRAL = (
    r"motor|vehicle|unit|machine|equip(ment)?|asset|truck|bus|car|comp(onent|artment)?|part"
    r"|operation|cold|uv|obd|ec[mu]|gps|calendar|elapsed|current|actual|final|total|detail"
    r"|(?:(?<=since )|(?<=in )|(?<=since last ))service|change|drain|overhaul|new|last|sample"
    r"|life|lifetime|failure|removal|removed|duration|used|consumed|spent|travell?ed|read|value|count|points?"
    r"|of|on|in|at|to|the|de|del|us|thousands?|millions?|\d+"
)
# These make it a plan, a price or someone's work, however its values run.
_NO_USAGE = (
    r"\b(next|due|limit|target|remaining|overdue|warranty|previous|down|downtime|labou?r|shop|mttr"
    r"|ttr|avg|average|mean|max|costs?|price|(act|est) lab)\b|^repair (hours|hrs|h|time|days)$"
    r"|(?<!since )(?<!since the )\blast (service|change|oil|overhaul)\b"
)
_MULTIPLES = {
    r"million|mega|млн|10\^6|1e6|1[ ,.]?000[ ,.]?000": 10**6,
    r"thousand|тыс|10\^3|1e3|(?<![\d.,])1?[ ,.']?000(?!\d)": 1000,
}
_ROLES: dict[Kind, Usage] = {
    "display": "display", "weighted": "weighted_revolutions", "revolutions": "revolutions",
    "part hours": "part_hours", "hours": "hours", "miles": "km", "km": "km", "days": "days",
    "weeks": "days", "months": "days", "years": "days", "starts": "starts", "fuel": "fuel_l",
    "dose": "dose", "cycles": "cycles", "other": "usage",
}  # fmt: skip
_KNOWN = re.compile(
    "|".join(
        rf"\b(?:{words})\b"
        for words in (
            *KIND_WORDS.values(),
            *(unit.spelling for unit in UNITS.values()),
            *(_GENERIC, _ENGINE_AT_WORK, _SINCE, _AMOUNT, _METER, _NEUTRAL),
        )
    )
)


class Claim(NamedTuple):
    """A name is `plain` if it has no word that could make it something else: `engine hours` is,
    and `wash hours` is not. `unit` and `counts` are None where it does not say."""

    role: Usage
    unit: str | None
    counts: Counts | None
    plain: bool


def denies_usage(name: str) -> bool:
    return re.search(_NO_USAGE, spelled(name)) is not None


def start_mark(name: str) -> Literal["entry", "fitted", "start"] | None:
    """Whether a name is of the age when records began, of the meter at fitting, or of either."""
    text = spelled(name)
    if re.search(_ENTRY, text):
        return "entry"
    return "fitted" if re.search(_FITTED, text) else "start" if re.search(_START, text) else None


@lru_cache(maxsize=2**15)
def claim_of(name: str, stated_unit: str | None = None, *, durations: bool = False) -> Claim | None:
    """`stated_unit` is from the header, a row of units or the cells. With `durations`, the cells
    are such as 1:30:00."""
    stated = unit_spelt(stated_unit or "")
    # In `day1` the digit numbers the column; in `h2o` it does not.
    text = re.sub(r"(?<=[a-z]{3})(?=\d)|(?<=\d)(?=km)", " ", spelled(name))
    if re.search(RATE, text) or stated_unit in ("%", "ppm"):
        return None
    plain = not _KNOWN.sub("", text).strip()
    in_words = [unit for word in text.split() if len(word) > 1 and (unit := unit_spelt(word))]
    kind = kind_of(text)
    if kind == "other" or (kind == "km" and stated):
        kind = kind_of(f"{text} {stated_unit or ''}")
    at_work = _has(_ENGINE_AT_WORK, text)
    timed = durations or bool({"s", "min"} & {stated, *in_words})
    if kind == "other" and timed and (at_work or text in ("minutes", "seconds")):
        kind = kind_of(f"{text} hours")
    if durations and (kind not in ("hours", "part hours") or start_mark(name)):
        return None
    if kind == "other" and not (
        re.fullmatch(rf"{LIFE}|time (on|since) .*", text) or (plain and _has(_GENERIC, text))
    ):
        return None
    role = "idle_hours" if kind == "part hours" and _has(IDLING, text) else _ROLES[kind]
    if kind == "hours" and {"km", "mi"} & set(in_words):  # `Miles/Hours`: whichever it has
        return Claim("usage", None, _counts(text), plain)
    own = [unit for unit in (stated, *in_words[::-1]) if unit in units_of(role)]
    own += [kind] if role == "days" else []
    unit = "h" if durations else next(iter(own), None)
    if kind == "hours" and unit is None:
        unit = "h"
    written = f"{name} {stated_unit or ''}".casefold()
    if multiple := next((n for words, n in _MULTIPLES.items() if re.search(words, written)), None):
        unit = f"{multiple} {unit or ''}".strip()
    return Claim(role, unit, _counts(text), plain or kind == "other")


def _counts(text: str) -> Counts | None:
    if _has(_AMOUNT, text) and not _has("odo|odometer|since", text):
        return "amount"
    if _has(_METER, text) and not _has("on (oil|lube|fluid)", text):
        return "total"
    return "since" if _has(_SINCE, text) and not _has(_NOT_SINCE, text) else None


def _has(words: str, text: str) -> bool:
    return re.search(rf"\b({words})\b", text) is not None
