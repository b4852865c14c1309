"""The names and units under which loggers record each quantity."""

import re
from collections.abc import Mapping
from dataclasses import dataclass

from revmeter.formats.errors import InputError
from revmeter.formats.fleet.vocabulary.roles import UNITS, units_of
from revmeter.formats.fleet.vocabulary.usages import ODOMETER_WORDS
from revmeter.formats.table.cells import repaired


@dataclass(frozen=True)
class Unit:
    """`spelling` is a pattern for the unit in lower case, without spaces, dots or degree signs."""

    spelling: str
    scale: float
    offset: float = 0.0


@dataclass(frozen=True, eq=False)
class Quantity:
    """`patterns` fit a column's name, best first. The first of `units` is the drive's own.

    Where no name fits, one with the words `within` will do, or else one with such a unit.
    """

    what: str
    column_flag: str | None
    unit_flag: str | None
    patterns: tuple[str, ...]
    units: Mapping[str, Unit]
    within: str | None = None

    def unit_spelt(self, text: str) -> str | None:
        """The key in `units` of the unit that `text` spells."""
        # Of `Meters (m)`, the short form.
        text = re.sub(r"^[^()]*(?i:per |meters|degrees)[^()]*\((.+)\)$", r"\1", repaired(text))
        bare = re.sub(r"[\s.°º*_?\ufffd]|^deg(rees?)?", "", text.lower())
        return next(
            (k for k, unit in self.units.items() if re.fullmatch(unit.spelling, bare)), None
        )

    def unit_chosen(self, text: str) -> str:
        if (unit := self.unit_spelt(text)) is None:
            raise InputError(f"{self.unit_flag} is one of {', '.join(self.units)}, not {text!r}")
        return unit


def _with_source(name: str) -> str:
    """Loggers add where a value comes from: `Speed (OBD)`, `ECU rpm`."""
    source = (
        r"(?:obd ?(?:2|ii)?|ec[um]|pcm|can(?:bus)?\d?|j1939|pid|sae|eec1|ccvs1?|et1|amb|actual"
        r"|sensors?|value)"
    )
    return rf"(?:{source} )*(?:{name})(?: {source})*"


def _temperatures(*names: str) -> tuple[str, ...]:
    return tuple(f"(?:{name})(?: (?:deg ?)?[cfk])?" for name in names)


_OF = r"(?: (?:d[eou]l?|de la|da|della|dell|di|l|de l))?"
_TEMPERATURE = r"temp(?:[ée]ratur[ea]?)?"
NOT_THE_READING = (
    r"target|desired|requested|commanded|set ?point|set|limit\w*|max\w*|min(imum)?(?!$)|avg|average"
    r"|mean|peak|error|idle|delta|derivative|dot|raw|volt\w*|status|state|cut|trim|corr\w*|soll\w*"
    r"|turbo\w*|fan|pump|\w*shaft|trans\w*|gear\w*|input|output|turbine|converter|slip|wheel|pto"
    r"|alternator|generator|compressor|electric|cam|cruise|wind|vertical|rotor|prop\w*|x ?1000"
    r"|средн\w+|m[ée]dia|moyenne|durchschnitt\w*"
)
"""Words that make a name something else than the quantity that it mentions."""

RUN_TIME = (
    r"(engine )?(run|up) ?time( since engine start)?|time since engine start|runtm"
    r"|время работы( двигателя)?"
)
TIME = Quantity(
    "time",
    "--time-column",
    "--time-unit",
    (
        r"(elapsed |relative |rel |log |session )?time( elapsed)?|t|elapsed",
        r"время|час|zeit|temps|tiempo|tempo|tijd|tid|czas|čas|zaman|hora|heure|ora|uhrzeit"
        r"|时间|時間|時刻|日時|시간",
        r"(device|logger|local|utc|unix|epoch) ?time( ?stamp)?|time ?stamps?( epoch| utc)?|ts|epoch"
        r"|zeitstempel|stamp|时间戳",
        r"date ?(and )?time|дата (и )?время|(milli|micro)?seconds|secs?|millis|micros|ms|minutes",
        rf"gps time|utc|{RUN_TIME}",
    ),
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
    },
)
RPM = Quantity(
    "engine speed",
    "--rpm-column",
    None,
    (
        _with_source(r"(engine|eng|motor) ?(rpm|speed|spd|revs)|rpm|(engine )?speed rpm"),
        r"(обороты|оберти|частота вращения)( двигателя| двигуна| коленвала| коленчатого вала)?",
        r"(motor)?(drehzahl|toerental|varvtal)|obroty( silnika)?|otáčky( motoru)?|motor devri"
        rf"|(r[ée]gime?n?|giri|rpm|rotaç\w+|revoluciones|velocidade?|vitesse){_OF} mot(eur|ore?)"
        r"|r[ée]gime|giri|rotação|revoluciones"
        r"|(发动机|發動機|引擎)?(转速|轉速)|(エンジン)?回転(数|速度)"
        r"|엔진 ?(회전 ?수|속도|rpm)|회전수",
        r"revs|rpms|tacho?(meter)?( rpm)?|n ?(engine|eng|mot)( w)?|epm n eng|n rpm|n 1 min"
        r"|spn ?190",
    ),
    {
        "rpm": Unit(
            r"rpm|(r|revs?|1|u|tr|obr|ot|giri)?/min|min\^?[-−]1|об/(м|мин|хв)|revolutionsperminute"
            r"|[转轉]/分钟?",
            1,
        ),
        "1/s": Unit("rps|(r|revs?|1)/s(ec)?", 60),
        "rad/s": Unit("rad/s(ec)?", 9.549296585513721),
    },
    within=r"eng(ine)? ?(speed|rpm)|rpm",
)
SPEED = Quantity(
    "vehicle speed",
    "--speed-column",
    "--speed-unit",
    (
        _with_source(r"(wheel based )?(vehicle|veh|car|road) ?(speed|spd)|vss ?1?"),
        _with_source(
            r"speed|spd|velocity"
            r"|(скорость|швидкість)( автомобил[яю]| автомобіля| движения| тс)?"
        ),
        r"(fahrzeug|fahr)?geschwindigkeit|(voertuig)?snelheid|(fordons)?hastighet|araç hızı|hız"
        rf"|(vitesse|velocidade?|velocità)({_OF} (v[ée]hicule|veh?[íi]c[uo]lo))?( obd)?"
        r"|prędkość( pojazdu)?|rychlost( vozidla)?"
        r"|[车車]速|([车車][辆輛両])?速度|(차량 ?)?속도|차속",
        r"vs|v ?fzg( w)?|veh v v|v ?veh|spn ?84|km ?h|kph|mph|v km ?h",
        r"(gps|gnss|ground) speed|speed gps|скорость gps",
    ),
    {
        "km/h": Unit(
            "km/?hr?|km?ph|km/[ut]|км/?(ч|час|год)|公里/小?[时時]|kilomet(er|re)s?(/|per)hour", 1
        ),
        "mph": Unit("mph|mi(les)?(/|per)h(r|our)?|миль/ч", 1.609344),
        "m/s": Unit("m/s(ec)?|mps|м/с|met(er|re)s(/|per)second", 3.6),
        "kn": Unit("kn|kts?|knots?", 1.852),
        "0.1km/h": Unit("0,?1km/h", 0.1),
    },
    within=r"(vehicle|road|gps) ?speed|vss",
)
_DEGREES = {
    "C": Unit("c|с|celsius", 1),
    "F": Unit("f|fahrenheit", 5 / 9, -160 / 9),
    "K": Unit("k|к|kelvin", 1, -273.15),
    "0.1C": Unit("0,?1c", 0.1),
    "0.1K": Unit("0,?1k", 0.1, -273.15),
}
# Never a bare `temp` or `air temp`: in an engine's log those are coolant and intake air.
AMBIENT = Quantity(
    "outside temperature",
    "--ambient-column",
    "--temperature-unit",
    _temperatures(
        _with_source(r"(ambi[ae]nt|amb|outside|outdoor|exterior|external) ?(air )?temp(erature)?"),
        r"(ambient|outside)( air)?|oat|aat|(t|temp|temperature) ?(ambient|amb|outside|out|ext)",
        r"температура (окружающей среды|(окружающего|наружного) воздуха)",
        r"температура (за бортом|на улице|снаружи|навколишнього \w+)",
        r"(наружная|внешняя|уличная|забортная) температура( воздуха)?",
        r"(aussen|umgebungs|buiten|omgevings|ytter|ute)(luft)?temperatuu?r"
        rf"|{_TEMPERATURE}({_OF} (ar|air|aire|aria))? (e[xs]t[ée]r\w+|ambi[ae]nt\w*)"
        r"|temperatura (otoczenia|zewnętrzna)|([环環]境(空[气氣])?|室外|[车車]外)[温溫]度|外気温度?"
        r"|외기 ?온도?|tumg|spn ?171",
    ),
    _DEGREES,
    within=r"(ambient|outside) (air )?temp(erature)?",
)
ENGINE_TEMPERATURE = Quantity(
    "engine temperature",
    "--coolant-column",
    "--temperature-unit",
    _temperatures(
        _with_source(r"(eng(ine)? )?(coolant|water)( ?temp(erature)?)?|ect|clt|cts|tco|tmot"),
        r"температура (охлаждающей жидкости|ож|двигателя)|(kühlmittel|kühlwasser|motor)temperatur"
        rf"|{_TEMPERATURE} .*(refrigerante|arrefecimento|refroidissement"
        r"|raffreddamento|chłodz\w+).*"
        r"|(发动机|發動機|エンジン)?(冷[却卻][液水]|水)[温溫]度?|냉각수 ?온도?|spn ?110",
        _with_source(r"(eng(ine)? )?oil ?temp(erature)?( 1)?|eot|engine temp(erature)?"),
        r"температура масла|(motor)?öltemperatur|机油温度|油温",
    ),
    _DEGREES,
    within=r"coolant temp(erature)?",
)
_LENGTHS = {name: Unit(UNITS[name].spelling, UNITS[name].scale) for name in units_of("km")}
ODOMETER = Quantity(
    "odometer",
    "--odometer-column",
    None,
    (
        _with_source(
            rf"(total |vehicle |общий )?({ODOMETER_WORDS})( reading)?"
            r"|(high resolution )?total vehicle distance( high resolution)?"
        ),
    ),
    _LENGTHS,
)
# These are read only to check the rest.
TRIP = Quantity("trip meter", None, None, (r"(trip )?distance( travell?ed)?",), _LENGTHS)
HOUR_METER = Quantity(
    "hour meter",
    None,
    None,
    (_with_source(r"(total )?engine (total )?hours( of operation)?|hour meter|моточасы"),),
    {"h": Unit("h|hrs?|hours?|ч", 1)},
)
REVOLUTION_METER = Quantity(
    "revolution total",
    None,
    None,
    (_with_source(r"(engine )?total (engine )?revolutions"),),
    {"rev": Unit("r|revs?|revolutions", 1)},
)
METERS = (ODOMETER, TRIP, HOUR_METER, REVOLUTION_METER)
