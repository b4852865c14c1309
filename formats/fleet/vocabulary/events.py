"""The words in which cells say what happened: to a unit, at a service, or to a work order."""

import re
from collections.abc import Sequence
from enum import IntEnum, auto

from ...errors import InputError
from ...table.cells import is_missing, label_key, listing, same_value, words


class Event(IntEnum):
    FAILED = auto()
    FAILED_EARLIER = auto()  # found failed, at some time before this one
    FAILED_BETWEEN = auto()  # within the interval that its row gives
    REPLACED = auto()
    CENSORED = auto()  # had not failed; the word does not say whether it runs on
    RUNNING = auto()
    WITHDRAWN = auto()  # taken out before it failed
    INSTALLED = auto()
    YES = auto()
    NO = auto()
    UNKNOWN = auto()


FAILURES = Event.FAILED, Event.FAILED_EARLIER, Event.FAILED_BETWEEN, Event.REPLACED
SURVIVALS = Event.CENSORED, Event.RUNNING, Event.WITHDRAWN
FAILED_WORDS = (
    r"f|fail(s|ed|ures?)?|broken?|dead|died|death|event|observed|exact|отказ(ы|ал[аио]?|ов)?"
)
REPLACED_WORDS = r"replace(d|ments?)?|renew(ed|al)|замен(а|[её]н[аоы]?)"
CENSORED_WORDS = (
    r"[cs]|(right[ -]?)?cens(or(ed|ing)?)?|susp(en(ded|sions?))?|surviv(ed|ors?|ing)|unfailed"
    r"|not failed|no failure|приостанов\w+|цензур\w+"
)
RUNNING_WORDS = (
    r"(still )?(alive|ok|running|working|active|operating|operational|in[ -](service|use))"
    r"|исправ(ен|н\w+)|работает|в работе|в эксплуатации"
)
# The first that fits is taken.
_WORDS = {
    Event.CENSORED: rf"{CENSORED_WORDS}|right|end( of (test|study|observation))?",
    Event.RUNNING: rf"{RUNNING_WORDS}|current|good|inspect(ed|ion)|not replaced|(meter )?reading",
    Event.WITHDRAWN: r"(preventa?t?ive|planned|scheduled)( (replacement|maintenance|change))?|pm"
    r"|sold|retired|withdrawn|планов\w+( замена)?|продан\w*",
    Event.INSTALLED: r"install(ed|ation)?|fitted|new|start|установ\w+",
    Event.FAILED_EARLIER: r"left([ -]?censored)?",
    Event.FAILED_BETWEEN: r"interval([ -]?censored)?",
    Event.REPLACED: REPLACED_WORDS,
    Event.FAILED: rf"{FAILED_WORDS}|(?!.*\b(no|not|non|without|before)\b).+ fail(ed|ure)"
    r"|break ?down|repair(ed)?|corrective|unplanned|unscheduled|faulty?|defect(ive)?|worn( out)?"
    r"|ремонт",
    Event.YES: r"1([.,]0*)?|x|y|yes|true|да|истина",
    Event.NO: r"0([.,]0*)?|n|no|false|нет|ложь",
}


def event_of(text: str) -> Event:
    spelled = " ".join(text.casefold().replace("_", " ").split())
    return next((e for e, said in _WORDS.items() if re.fullmatch(said, spelled)), Event.UNKNOWN)


def which(texts: Sequence[str], typed: Sequence[str], flag: str, place: str) -> list[bool]:
    """Which of a column's texts the user has named."""
    for word in typed:
        if not any(same_value(text, word) for text in texts):
            raise InputError(f"{place} has no {word!r} for {flag}; it holds {listing(texts)}")
    return [any(same_value(text, word) for word in typed) for text in texts]


_MARKED = {"1", "y", "yes", "true", "x", "да", "ja", "oui", "si", "sí", "sim", "changed"}
_UNMARKED = {"0", "n", "no", "false", "нет", "nein", "non", "not changed", "unchanged", "unknown"}
_DONE = (
    r"complete(d)?|comp|done|closed?|finished|resolved|invoiced|teco|clsd|noco|erledigt|abgeschlossen"
    r"|completad[oa]|cerrad[oa]|termin[ée]e?|выполнен[оа]?|закрыт[оа]?"
)
_NOT_DONE = (
    r"cancell?ed|can|void(ed)?|deleted|rejected|declined|deferred|skipped|incomplete|not .+|draft"
    r"|open|pending|requested|booked|planned|scheduled|approved|in progress|inprg|on hold"
    r"|(a?wait(ing)?|wappr)( .+)?|storniert|offen|cancelad[oa]|annul[ée]e?|отмен[её]н[оа]?"
    r"|appr|wsch|wmatl|(crtd|rel|dlfl)( .+)?"
)
ENGINE_WORDS = r"(.* )?(engine|eng|motor|moteur|diesel|двигатель|двс)( .*)?"
OTHER_COMPONENT_WORDS = (
    r"(.* )?(transmission|trans|gear ?box|gears?|hydraulics?|differential|diff|axle|final drive"
    r"|coolant|cooling|compressor|transfer case|getriebe|кпп)( .*)?"
)


def says_marked(text: str) -> bool | None:
    """Whether a cell marks a service; None for a word that does not tell."""
    word = label_key(text)
    return False if is_missing(word) or word in _UNMARKED else word in _MARKED or None


def says_done(text: str) -> bool | None:
    """Whether a work order's status says that the work was done; None if it does not tell."""
    word = words(label_key(text))
    if re.fullmatch(rf"(.* )?({_NOT_DONE})", word) and not re.match(rf"({_DONE}) not ", word):
        return False
    return True if re.fullmatch(rf"(.* )?({_DONE})( .*)?", word) else None
