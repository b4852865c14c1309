"""The names and units under which loggers record each quantity."""

import re
from collections.abc import Mapping
from dataclasses import dataclass

from revmeter.formats.errors import InputError


@dataclass(frozen=True)
class Unit:
    """`spelling` is a pattern for the unit in lower case, without spaces, dots or degree signs."""

    spelling: str
    scale: float
    offset: float = 0.0


@dataclass(frozen=True)
class Quantity:
    """`patterns` fit a column's name, best first. The first of `units` is the drive's own."""

    what: str
    column_flag: str
    unit_flag: str | None
    patterns: tuple[str, ...]
    units: Mapping[str, Unit]

    def unit_spelt(self, text: str) -> str | None:
        """The key in `units` of the unit that `text` spells."""
        bare = re.sub(r"[\s.°º_]|^deg(rees?)?", "", text.lower())
        return next(
            (k for k, unit in self.units.items() if re.fullmatch(unit.spelling, bare)), None
        )

    def unit_chosen(self, text: str) -> str:
        if (unit := self.unit_spelt(text)) is None:
            raise InputError(f"{self.unit_flag} is one of {', '.join(self.units)}, not {text!r}")
        return unit


def _with_source(name: str) -> str:
    """Loggers add where a value comes from: `Speed (OBD)`, `ECU rpm`."""
    source = r"(?:obd ?(?:2|ii)?|ec[um]|can\d?|j1939|pid|sae|eec1|ccvs1?|amb|actual|sensor|value)"
    return rf"(?:{source} )*(?:{name})(?: {source})*"


TIME = Quantity(
    "time",
    "--time-column",
    "--time-unit",
    (
        r"(elapsed |relative |rel |log |session )?time( elapsed)?|t|elapsed",
        r"время|zeit|temps|tiempo",
        r"(device|logger|local|utc|unix|epoch) ?time( ?stamp)?|time ?stamps?|ts|epoch|zeitstempel",
        r"date ?(and )?time|дата (и )?время|(milli|micro)?seconds|secs?|millis|micros|ms|minutes",
        r"gps time|utc|(engine )?(run|up) ?time( since engine start)?|время работы( двигателя)?",
    ),
    {
        "s": Unit("s|secs?|seconds?|с|сек|секунды?", 1),
        "ms": Unit("ms|msecs?|millis|milliseconds?|мс", 1e-3),
        "us": Unit("[uµμ]s|[uµμ]secs?|micros|microseconds?|мкс", 1e-6),
        "ns": Unit("ns|nanoseconds?|нс", 1e-9),
        "min": Unit("mins?|minutes?|мин", 60),
        "h": Unit("h|hrs?|hours?|ч", 3600),
        "d": Unit("d|days?", 86_400),
    },
)
RPM = Quantity(
    "engine speed",
    "--rpm-column",
    None,
    (
        _with_source(r"(engine|eng|motor) ?(rpm|speed|spd|revs)|rpm|(engine )?speed rpm"),
        r"(обороты|частота вращения)( двигателя| коленвала| коленчатого вала)?",
        r"(motor)?drehzahl|r[ée]gime( moteur)?|giri motore|obroty( silnika)?|rpm (del|do) motor",
        r"revs|tacho?(meter)?( rpm)?|n ?(engine|eng|mot)|n rpm|n 1 min",
    ),
    {
        "rpm": Unit(r"rpm|(r|revs?|1|u|tr)?/min|min\^?[-−]1|об/м(ин)?|revolutionsperminute", 1),
        "1/s": Unit("rps|(r|revs?|1)/s(ec)?", 60),
        "rad/s": Unit("rad/s(ec)?", 9.549296585513721),
    },
)
SPEED = Quantity(
    "vehicle speed",
    "--speed-column",
    "--speed-unit",
    (
        _with_source(r"(wheel based )?(vehicle|veh|car|road) ?(speed|spd)|vss ?1?"),
        _with_source(r"speed|spd|velocity|скорость( автомобиля| движения| тс)?"),
        r"(fahrzeug)?geschwindigkeit|vitesse( du v[ée]hicule)?|velocidade?|velocità|prędkość",
        r"(gps|gnss|ground) speed|speed gps|скорость gps|km ?h|kph|mph|v km ?h",
    ),
    {
        "km/h": Unit("km/?hr?|km?ph|км/?ч(ас)?|kilomet(er|re)s(/|per)hour", 1),
        "mph": Unit("mph|mi(les)?(/|per)h(r|our)?|миль/ч", 1.609344),
        "m/s": Unit("m/s(ec)?|mps|м/с|met(er|re)s(/|per)second", 3.6),
        "kn": Unit("kn|kts?|knots?", 1.852),
    },
)
# Never a bare `temp` or `air temp`: in an engine's log those are coolant and intake air.
AMBIENT = Quantity(
    "outside temperature",
    "--ambient-column",
    "--temperature-unit",
    tuple(
        f"(?:{name})(?: (?:deg ?)?[cfk])?"
        for name in (
            _with_source(
                r"(ambi[ae]nt|amb|outside|outdoor|exterior|external) ?(air )?temp(erature)?"
            ),
            r"(ambient|outside)( air)?|oat|aat|(t|temp|temperature) ?(ambient|amb|outside|out|ext)",
            r"температура (окружающей среды|(окружающего|наружного) воздуха)",
            r"температура (за бортом|на улице|снаружи)",
            r"(наружная|внешняя|уличная|забортная) температура( воздуха)?",
            r"(aussen|umgebungs)(luft)?temperatur|temp[ée]ratur[ea] (ext[ée]ri\w+|ambi[ae]nte)",
        )
    ),
    {
        "C": Unit("c|с|celsius", 1),
        "F": Unit("f|fahrenheit", 5 / 9, -160 / 9),
        "K": Unit("k|к|kelvin", 1, -273.15),
    },
)
