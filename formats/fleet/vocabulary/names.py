"""The names of the columns that are no usage.

Each is a pattern for a whole name in lower-case words, as `Table.matching` takes it. In a list,
the better names come first.
"""

from .events import CENSORED_WORDS, RUNNING_WORDS

_NUMBERED = r"( ?(id|no|nr|num|number|name|code))?"
_CARRIER = (
    r"vehicle|veh|truck|bus|car|van|machine|asset|tractor|locomotive|aircraft|vessel|fahrzeug"
    r"|v[ée]hicule|veh?[íi]culo|(номер )?(автомобил[ья]|машин[аы]|тс)|车辆(编号)?"
)
_REGISTRATION = (
    r"vin|(vehicle )?(registration|reg|rego)( (no|number))?|(licen[cs]e |number )?plate( number)?"
    r"|kennzeichen|matr[íi]cula|immatriculation|placa|гос ?номер|车牌号?"
)
_DEVICE = r"(unit|device|tracker|logger|fleet|equipment) ?(id|name|no|number|serial)|imei|ident"
# In a drive log, `unit` and `engine` are seldom the vehicle.
LOGGED_VEHICLE = (rf"({_CARRIER}){_NUMBERED}|{_REGISTRATION}", _DEVICE)
# These name a log's vehicle unless they number its rows.
LOGGED_SERIAL = rf"(({_CARRIER}) )?(serial|chassis){_NUMBERED}|.+ ({_CARRIER}) (id|no|nr|number)"
CARRIER = rf"({_CARRIER}){_NUMBERED}|fleet (id|no|number)"
VEHICLE = (
    rf"{CARRIER}|(unit|engine|equip(ment)?|equipo|specimen|item){_NUMBERED}|equnr",
    rf"{_REGISTRATION}|{_DEVICE}|device|serial( (no|number))?",
    r"(номер )?(двигател[ья]|двс|агрегата?)|motor",
)
# These may as well number the rows.
VEHICLE_OR_ROW = "id|name|no|nr|number|номер"
ROW_NUMBER = r"row ?names?|index|idx|obs|seq|unnamed.*|(row|record|line)( (id|no|nr|num|number))?"

DATE = "date|дата|datum|day|fecha|data|日期|日付|날짜"
DATE_PARTS = "year|yr|jahr|год", "month|monat|месяц", "day|tag|день"
DATED = r".*(date|дата).*"
EVENT_DATE = (
    r".*\b(sampl\w+|taken|reading|read|complet\w+|done|closed|finish\w*|performed|fail\w*|remov\w+"
    r"|replac\w+|end|stop|to|out|exit|отказ\w*)\b.*"
)
START_DATE = (
    r".*(install|fitted|mounted|\b(start\w*|begin|from|in)\b|commission|purchase|deliver|установ).*"
)
PAPERWORK_DATE = (
    r".*\b(receiv\w+|report\w*|issued|created|opened|export\w*|updated|invoiced?|added|entered"
    r"|modified|payment|paid|uploaded|erdat)\b.*"
)
PLANNED_DATE = r".*\b(next|due|expir\w+|warranty|planned|sched(uled)?|targ(et)?)\b.*"

SERVICE = (
    r"(serviced?|overhaul(ed)?|(oil|lube|fluid) changed?|drained)( (no|number|cycle|count))?"
    r"|то|ремонт"
)
VALUE = ("value|wear|measurements?|readings?|results?|degradation|износ|значение", ".*wear.*")
NAMED_WEAR = r".*\b(wear|value|measurements?|degradation|ppm|износ|значение)\b.*"
IRON = "iron|fe|iron fe|fe iron|железо|eisen|hierro|fer|ferro"
# What an oil laboratory reports beside iron.
ANALYTE = (
    rf"{IRON}|(\w+ )?(cu|pb|al|cr|sn|ni|si|na|k|mo)|(copper|lead|alumini?um|chrom(e|ium)|tin|nickel"
    r"|silicon|sodium|potassium|molybdenum|soot|tbn|tan|pqi?|oxidation|nitration|water|glycol"
    r"|visc\w*)( .+)?|fuel( (dil\w*|content|pct|percent|in oil|ppm))?"
)
NO_MEASUREMENT = (
    r".*\b(costs?|price|id|no|nr|num|number|order|invoice|year|count|qty|quantity|down ?time"
    r"|labou?r|repair)\b.*"
)
PARAMETER = r"(parameter|element|analyte|test|property)( name)?"
COMPONENT = r"(component|compartment|system|sampl(e|ing) point)( (name|type|description))?"
PART = r"(failed )?(part|component|(sub)?system)( (name|type))?|деталь|узел"
POSITION = r"(\w+ )?(position|axle|wheel|side|cylinder)( (no|number))?"
REMARK = r"comments?|notes?|remarks?|tags?|примечани[ея]|bemerkung(en)?"
DISPLAY_READING = "reading|показани[ея]"
ENGINE_SPEED = r"(.* )?(rpm|engine speed)( .*)?"

JOB = (
    r"(service )?(jobs?|tasks?)( name)?|work( done| performed)?|operation|service|работа|операция"
    r"|вид то",
    r"description|(service |job )?type|ktext",
)
STATUS = (
    r"(?!(payment|invoice|billing|warranty|parts?|vehicle|asset|equipment) )(.* )?(status|state)"
    r"|статус|состояние|estado|[ée]tat|statut|sttxt"
)
# A status may be a yes or a no under one of these.
DONE = r"(is )?(completed?|done|finished|performed|erledigt)"
CANCELLED = r"(is )?(cancell?ed|void(ed)?|deleted|storniert)"

WORKING = f"{CENSORED_WORDS}|{RUNNING_WORDS}"
OUTCOME = r"status|state|outcome|result|(event )?type|статус|состояние|исход"
MODE = r"(fail(ure)? )?(mode|cause|reason)( of failure)?|(failure|fault) (type|code)|причина.*"
COUNT = r"counts?|freq(uency)?|number (of units|in state)|частота"
# These may count units, or say how much of something a unit took.
QUANTITY = r"weights?|quantity|qty|количество|кол во"
INSPECTED = r"(n |no |number |units )?(inspected|examined|checked|tested)"
LOWER = r"(?!(observed|watched) )(.+ )?(lower|from|left|от)( .+)?"
UPPER = (r"(.+ )?(upper|to|until|right|до)( (bound|limit|end))?", r"(upper|to|until|right|до) .+")
