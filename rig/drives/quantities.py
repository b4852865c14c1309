"""The names under which loggers record each quantity."""

from collections.abc import Callable
from dataclasses import dataclass

from revmeter.formats.errors import InputError
from revmeter.formats.fleet.vocabulary.roles import Role
from revmeter.formats.fleet.vocabulary.signals import SIGNAL_UNITS, Units, meter_units
from revmeter.formats.fleet.vocabulary.usages import ODOMETER_WORDS


@dataclass(frozen=True, eq=False)
class Quantity:
    """`role` is its name for `--column`, and `patterns` fit a column's name, best first.

    Where no name fits, one with the words `within` will do, or else one with such a unit.
    `standard` pairs a pattern for a name with the unit that its standard gives it.
    """

    what: str
    role: Role
    column_flag: str | None
    unit_flag: str | None
    patterns: tuple[str, ...]
    units: Units
    within: str | None = None
    standard: tuple[str, str] | None = None

    def __reduce__(self) -> tuple[Callable[[str], "Quantity"], tuple[str]]:
        """Each is known by identity, also in another process."""
        return _called, (self.what,)

    def unit_spelt(self, text: str) -> str | None:
        """The key in `units` of the unit that `text` spells."""
        return self.units.spelt(text)

    def is_shown_by(self, unit: str | None) -> bool:
        """Whether a unit alone tells that a column holds this. Much else is in Hz."""
        return self.unit_spelt(unit or "") not in (None, "Hz")

    def unit_chosen(self, text: str) -> str:
        if (unit := self.units.typed(text)) is None:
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


_SIGNAL_K_ENGINE = r"(.* )?propulsion [\w ]+ revolutions"
_SIGNAL_K_SPEED = r"(.* )?navigation speed over ground"
_OF = r"(?: (?:d[eou]l?|de la|da|della|dell|di|l|de l))?"
_TEMPERATURE = r"temp(?:[ée]ratur[ea]?)?"
NOT_THE_READING = (
    r"target|desired|requested|commanded|set ?point|set|limit\w*|max\w*|min(imum)?(?!$)|avg|average"
    r"|mean|peak|error|idle|delta|derivative|dot|raw|volt\w*|status|state|cut|trim|corr\w*|soll\w*"
    r"|turbo\w*|fan|pump|\w*shaft|trans\w*|gear\w*|input|output|turbine|converter|slip|wheel|pto"
    r"|alternator|generator|compressor|electric|cam|cruise|wind|vertical|rotor|prop(eller)?s?"
    r"|x ?1000|средн\w+|m[ée]dia|moyenne|durchschnitt\w*"
)
"""Words that make a name something else than the quantity that it mentions."""

RUN_TIME = (
    r"(engine )?(run|up) ?time( since engine start)?|time since engine start|runtm"
    r"|время работы( двигателя)?"
)
TIME = Quantity(
    "time",
    "clock",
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
    SIGNAL_UNITS["clock"],
)
RPM = Quantity(
    "engine speed",
    "rpm",
    "--rpm-column",
    "--rpm-unit",
    (
        _with_source(r"(engine|eng|motor) ?(rpm|speed|spd|revs)|rpm|(engine )?speed rpm"),
        r"(обороты|оберти|частота вращения)( двигателя| двигуна| коленвала| коленчатого вала)?",
        r"(motor)?(drehzahl|toerental|varvtal)|obroty( silnika)?|otáčky( motoru)?|motor devri"
        rf"|(r[ée]gime?n?|giri|rpm|rotaç\w+|revoluciones|velocidade?|vitesse){_OF} mot(eur|ore?)"
        r"|r[ée]gime|giri|rotação|revoluciones"
        r"|(发动机|發動機|引擎)?(转速|轉速)|(エンジン)?回転(数|速度)"
        r"|엔진 ?(회전 ?수|속도|rpm)|회전수",
        r"revs|rpms|tacho?(meter)?( rpm)?|n ?(engine|eng|mot)( w)?|epm n eng|n rpm|n 1 min"
        rf"|spn ?190|pid (0?1)?0?c|{_SIGNAL_K_ENGINE}",
    ),
    SIGNAL_UNITS["rpm"],
    within=r"eng(ine)? ?(speed|rpm)|[lr]?rpm[lr\d]?",
    standard=(_SIGNAL_K_ENGINE, "Hz"),
)
SPEED = Quantity(
    "vehicle speed",
    "speed",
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
        r"vs|v ?fzg( w)?|veh v v|v ?veh|spn ?84|pid (0?1)?0?d|km ?h|kph|mph|v km ?h",
        r"(gps|gnss|ground|gnd) ?(speed|spd)|speed (gps|over ground)|sog|скорость gps"
        rf"|{_SIGNAL_K_SPEED}",
    ),
    SIGNAL_UNITS["speed"],
    within=r"(vehicle|road|gps) ?speed|vss",
    standard=(_SIGNAL_K_SPEED, "m/s"),
)
# Never a bare `temp` or `air temp`: in an engine's log those are coolant and intake air.
AMBIENT = Quantity(
    "outside temperature",
    "ambient",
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
        r"|외기 ?온도?|tumg|spn ?171|pid (0?1)?46",
    ),
    SIGNAL_UNITS["ambient"],
    within=r"(ambient|outside) (air )?temp(erature)?",
)
ENGINE_TEMPERATURE = Quantity(
    "engine temperature",
    "coolant",
    "--coolant-column",
    "--temperature-unit",
    _temperatures(
        _with_source(r"(eng(ine)? )?(coolant|water)( ?temp(erature)?)?|ect|clt|cts|tco|tmot"),
        r"температура (охлаждающей жидкости|ож|двигателя)|(kühlmittel|kühlwasser|motor)temperatur"
        rf"|{_TEMPERATURE} .*(refrigerante|arrefecimento|refroidissement"
        r"|raffreddamento|chłodz\w+).*"
        r"|(发动机|發動機|エンジン)?(冷[却卻][液水]|水)[温溫]度?|냉각수 ?온도?"
        r"|spn ?110|pid (0?1)?05",
        _with_source(r"(eng(ine)? )?oil ?temp(erature)?( 1)?|eot|engine temp(erature)?"),
        r"температура масла|(motor)?öltemperatur|机油温度|油温",
    ),
    SIGNAL_UNITS["coolant"],
    within=r"coolant temp(erature)?",
)
ODOMETER = Quantity(
    "odometer",
    "km",
    "--odometer-column",
    None,
    (
        _with_source(
            rf"(total |vehicle |общий )?({ODOMETER_WORDS})( reading)?"
            r"|(high resolution )?total vehicle distance( high resolution)?|spn ?(245|917)"
        ),
    ),
    meter_units("km"),
)
# These are read only to check the rest, and to tell what happened where the samples do not.
TRIP = Quantity(
    "trip meter", "km", None, None, (r"(trip )?distance( travell?ed)?",), meter_units("km")
)
HOUR_METER = Quantity(
    "hour meter",
    "hours",
    None,
    None,
    (
        _with_source(
            r"(total )?eng(ine)? (total )?hours( of operation)?|hour meter|моточасы|spn ?247"
            r"|total (working|operating) hours( counter)?"
        ),
    ),
    meter_units("hours"),
)
REVOLUTION_METER = Quantity(
    "revolution total",
    "revolutions",
    None,
    None,
    (_with_source(r"(eng(ine)? )?total (engine )?revolutions|spn ?249"),),
    meter_units("revolutions"),
)
IGNITION = Quantity(
    "ignition",
    "ignition",
    None,
    None,
    (
        r"(ignition|ign|key|acc|engine|zündung|contact|ignição|ignición|зажигание)"
        r"( (on|on off|state|status|switch|running))?|terminal 15|kl ?15",
    ),
    Units(),
    within=r"ignition",
)
LATITUDE = Quantity(
    "latitude", "latitude", None, None, (r"(gps |gnss )?(latitude|lat)|широта",), Units()
)
LONGITUDE = Quantity(
    "longitude", "longitude", None, None, (r"(gps |gnss )?(longitude|long?|lng)|долгота",), Units()
)
METERS = (ODOMETER, TRIP, HOUR_METER, REVOLUTION_METER)
POSITION = (LATITUDE, LONGITUDE)
SIGNALS = (RPM, SPEED, ENGINE_TEMPERATURE, AMBIENT, *METERS, IGNITION, *POSITION)


def _called(what: str) -> Quantity:
    return next(quantity for quantity in (TIME, *SIGNALS) if quantity.what == what)
