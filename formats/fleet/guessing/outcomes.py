"""The columns of a table of failures that say which units failed, and of what."""

from collections.abc import Sequence

import numpy as np

from ...table import cells
from ..layout import column_flag
from ..runs import quantile
from ..table import FleetTable
from ..vocabulary import names
from ..vocabulary.events import (
    CENSORED_WORDS,
    FAILED_WORDS,
    FAILURES,
    REPLACED_WORDS,
    SURVIVALS,
    Event,
    event_of,
)

_MOST_WORDS = 1000


def guess_outcome(fleet: FleetTable, own_words: Sequence[str], mode: str | None) -> None:
    """`own_words` and `mode` are what the user says that some column holds."""
    if not fleet.having("failed", "censored", "event"):
        _guess_status(fleet, own_words)
    wear = fleet.free("number", matching=[names.NAMED_WEAR, names.IRON])
    if wear and not fleet.having("failed", "censored", "event"):
        fleet.ledger.doubts.append(
            f"Each row is taken as a failure, though {wear[0]!r} looks like wear; `revmeter fit` "
            "reads wear samples."
        )
    failed = fleet.one("failed")
    if failed and fleet.is_open("inspected") and fleet.is_open("censored"):
        for name in fleet.free("number", matching=[names.INSPECTED])[:1]:
            fleet.assign(name, "inspected", f"by its name: units, of which {failed!r} had failed")
    if fleet.is_open("component") and (part := _named(fleet, names.PART)):
        fleet.assign(part, "component", "by its name")
    if fleet.is_open("mode") and (cause := _named(fleet, names.MODE)):
        fleet.assign(cause, "mode", "by its name")
    known = fleet.having("mode", "component", "failed", "censored", "event")
    if mode and (holder := holder_of(fleet, [*known, *fleet.free("text")], mode)) not in (
        None,
        *known,
    ):
        fleet.assign(str(holder), "mode", f"holds the mode {mode!r}")


def likely_outcome(fleet: FleetTable) -> tuple[str | None, bool]:
    """The column that tells failures from survivors, and whether it can mean nothing else."""
    if name := _named(fleet, rf"{CENSORED_WORDS}|fail(ed|ures?)|отказ\w*", longer=2):
        return name, True
    if name := _wordiest(fleet):
        return name, Event.CENSORED in map(event_of, fleet.first_texts(name))
    for words in (
        FAILED_WORDS,
        REPLACED_WORDS,
        names.WORKING,
        names.MODE,
        "status|state|outcome|event type",
    ):
        if name := _named(fleet, words, longer=2):
            return name, False
    return None, False


def holder_of(fleet: FleetTable, columns: Sequence[str], word: str) -> str | None:
    """The first of these columns with this word in it."""
    for name in columns:
        texts, _ = fleet.labels(name)
        if len(texts) <= _MOST_WORDS and any(cells.same_value(text, word) for text in texts):
            return name
    return None


def _guess_status(fleet: FleetTable, own_words: Sequence[str]) -> None:
    censored, failed = _named(fleet, names.WORKING), _named(fleet, FAILED_WORDS)
    if censored:
        fleet.assign(censored, "censored", "by its name")
        if not failed and _reads_the_other_way(fleet, censored):
            fleet.ledger.questions.append(
                f"by its name, 1 in column {censored!r} is a unit still working "
                f"({column_flag(censored, 'censored')}); but the rows with 0 end together, as "
                f"survivors do, so it may be a failure ({column_flag(censored, 'failed')}); "
                "say which"
            )
    if failed and not (
        censored and {fleet.holds[censored], fleet.holds[failed]} - {"number", "empty"}
    ):
        fleet.assign(failed, "failed", "by its name")
    if censored or failed:
        return
    named = fleet.free(matching=[f"{names.OUTCOME}|{names.MODE}|{names.PART}"])
    if own_words and (name := holder_of(fleet, [*named, *fleet.free("text")], own_words[0])):
        fleet.assign(name, "event", f"holds {own_words[0]!r}")
    elif name := _wordiest(fleet):
        fleet.assign(name, "event", "holds words for failures and survivors")
    elif name := _named(fleet, REPLACED_WORDS):
        fleet.assign(name, "failed", "by its name")
    elif name := _named(fleet, names.OUTCOME) or _named(fleet, names.MODE):
        fleet.assign(name, "event", "by its name")
    elif own_words:
        fleet.ledger.questions.append(f"no column holds the word {own_words[0]!r}")


def _reads_the_other_way(fleet: FleetTable, name: str) -> bool:
    """In R's tables, `cens` is 1 for a failure. A test that is stopped shows it: its survivors
    share the longest time, and have few other times."""
    if not fleet.usages or fleet.having("until") or fleet.holds[name] != "number":
        return False
    marks, times = fleet.readable(name), fleet.readable(fleet.usages[0].name)
    if marks is None or times is None or set(marks) != {0, 1}:
        return False
    last = marks[times == quantile(times, 1)]
    zeros, ones = (len(np.unique(times[marks == each])) / (marks == each).sum() for each in (0, 1))
    return bool(len(last) > 2 and not last.any() and 2 * zeros < ones)


def _named(fleet: FleetTable, words: str, longer: int = 0) -> str | None:
    loose = rf"(?!(not?|to|at|since|per) )(\w+ )?(?=\w{{6}})({words})( flag| indicator)?"
    found = fleet.free(matching=[rf"(is |has |was )?({words})"])
    found += [name for name in fleet.free(matching=[loose]) if is_yes_or_no(fleet, name)]
    # "running hours" fits too, as "running" in the unit "hours".
    fitting = (n for n in found if not fleet.table.unit(n) and fleet.holds[n] != "time")
    return next((name for name in fitting if len(name) > longer), None)


def is_yes_or_no(fleet: FleetTable, name: str) -> bool:
    texts = fleet.labels(name)[0]
    return len(texts) <= 6 and all(event_of(text) in (Event.YES, Event.NO) for text in texts)


def _wordiest(fleet: FleetTable) -> str | None:
    likeness = {name: _likeness(fleet, name) for name in fleet.free("text")}
    return max(likeness, key=likeness.__getitem__) if any(likeness.values()) else None


def _likeness(fleet: FleetTable, name: str) -> float:
    """The share of cells that are words of status; 0 unless one says that a unit still works.
    A few lone letters are more likely to be names, and left and right alone to be sides."""
    if len(fleet.first_texts(name)) > _MOST_WORDS:
        return 0
    texts, codes = fleet.labels(name)
    events = np.array([event_of(text) for text in texts])
    share = float(np.isin(events, [*FAILURES, *SURVIVALS, Event.INSTALLED])[codes].mean())
    has_failure = np.isin(events, [Event.FAILED, Event.FAILED_BETWEEN, Event.REPLACED]).any()
    return share * any(
        event in SURVIVALS
        and (len(text) > 1 or share > 0.7)
        and (has_failure or text.casefold() not in ("right", "end", "good", "current"))
        for text, event in zip(texts, events, strict=True)
    )
