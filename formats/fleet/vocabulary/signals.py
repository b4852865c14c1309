"""The units of a drive log's signals."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import lru_cache

from ...table.cells import repaired
from .roles import KM_PER_MILE, UNITS, Role, units_of

_MULTIPLE = re.compile(r"[x×*]? ?(\d{1,12}(?:\.\d{1,12})?)(?: +(\D.*))?")


@dataclass(frozen=True)
class Unit:
    """`spelling` is a pattern for the unit in lower case, without spaces, dots or degree signs."""

    spelling: str
    scale: float
    offset: float = 0.0


class Units(dict[str, Unit]):
    """The first is the one that all are turned into. A multiple, as `0.25 rpm`, is a key too."""

    def __missing__(self, key: str) -> Unit:
        multiple, _, single = key.partition(" ")
        if single not in self:
            raise KeyError(key)
        return replace(self[single], scale=float(multiple) * self[single].scale)

    def spelt(self, text: str) -> str | None:
        """The key of the unit that a log's `text` spells."""
        bare = _bare(text)
        return next((key for key, unit in self.items() if re.fullmatch(unit.spelling, bare)), None)

    def typed(self, text: str) -> str | None:
        """The same for what a user types, which may be a multiple."""
        if (key := self.spelt(text)) or not (found := _MULTIPLE.fullmatch(text.strip())):
            return key
        single = self.spelt(found[2]) if found[2] else next(iter(self), None)
        return f"{found[1]} {single}" if single and float(found[1]) else None


@lru_cache(maxsize=2**12)
def _bare(text: str) -> str:
    # Of `Meters (m)`, the short form.
    text = re.sub(r"^[^()]*(?i:per |meters|degrees)[^()]*\((.+)\)$", r"\1", repaired(text))
    return re.sub(r"[\s.°º*_?\ufffd]|^deg(rees?)?", "", text.lower())


_TIMES = Units(
    {
        "s": Unit("s|secs?|seconds?|secms|seg|sek|с|сек|секунды?|秒|초", 1),
        "ms": Unit("ms|msecs?|millis|milliseconds?|мс|毫秒", 1e-3),
        "us": Unit("[uµμ]s|[uµμ]secs?|micros|microseconds?|мкс", 1e-6),
        "ns": Unit("ns|nanoseconds?|нс", 1e-9),
        "ds": Unit("ds|0,?1s(ec)?|1/10s(ec)?|100ms|tenths?|deciseconds?", 0.1),
        "cs": Unit("cs|0,?01s(ec)?|1/100s(ec)?|10ms|hundredths?|centiseconds?", 0.01),
        "min": Unit("mins?|minutes?|мин", 60),
        "h": Unit("h|hrs?|hours?|ч", 3600),
        "d": Unit("d|days?", 86_400),
    }
)
_ENGINE_SPEEDS = Units(
    {
        "rpm": Unit(
            r"rpm|(r|revs?|1|u|tr|obr|ot|giri)?/min|min\^?[-−]1|об/(м|мин|хв)|revolutionsperminute"
            r"|[转轉]/分钟?",
            1,
        ),
        "1/s": Unit("rps|(r|revs?|1)/s(ec)?", 60),
        "Hz": Unit("hz", 60),
        "rad/s": Unit("rad/s(ec)?", 9.549296585513721),
    }
)
_SPEEDS = Units(
    {
        "km/h": Unit(
            "km/?hr?|km?ph|km/[ut]|км/?(ч|час|год)|公里/小?[时時]|kilomet(er|re)s?(/|per)hour", 1
        ),
        "mph": Unit("mph|mi(les)?(/|per)h(r|our)?|миль/ч", KM_PER_MILE),
        "m/s": Unit("m/s(ec)?|mps|м/с|met(er|re)s(/|per)second", 3.6),
        "kn": Unit("kn|kts?|knots?", 1.852),
        "0.1km/h": Unit("0,?1km/h", 0.1),
    }
)
_DEGREES = Units(
    {
        "C": Unit("c|с|celsius", 1),
        "F": Unit("f|fahrenheit", 5 / 9, -160 / 9),
        "K": Unit("k|к|kelvin", 1, -273.15),
        "0.1C": Unit("0,?1c", 0.1),
        "0.1K": Unit("0,?1k", 0.1, -273.15),
    }
)
SIGNAL_UNITS: Mapping[Role, Units] = {
    "clock": _TIMES,
    "delay": _TIMES,
    "step": _TIMES,
    "rpm": _ENGINE_SPEEDS,
    "speed": _SPEEDS,
    "ambient": _DEGREES,
    "coolant": _DEGREES,
}


def meter_units(role: Role) -> Units:
    """A meter in a drive log has the units that it has in any table."""
    return Units({key: Unit(UNITS[key].spelling, UNITS[key].scale) for key in units_of(role)})
