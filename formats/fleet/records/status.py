"""Which rows of a table of lives are failures, and of which mode.

Tools disagree on whether 1 means failed or censored, so a column of 0 and 1 is read only where
its name, or the user, says which.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ...errors import InputError
from ...table.cells import is_missing, listing, matching, same_value
from ..arrays import Floats, Indices, Mask, floats
from ..guessing.outcomes import holder_of
from ..layout import column_flag
from ..table import FleetTable
from ..vocabulary import names
from ..vocabulary.events import (
    FAILED_WORDS,
    FAILURES,
    REPLACED_WORDS,
    RUNNING_WORDS,
    SURVIVALS,
    Event,
    event_of,
    which,
)
from ..wording import some

_NAME_THEM = "name such words with --failed-word or --running-word"


@dataclass(frozen=True, kw_only=True)
class Words:
    """The user's own words for a failure and for a survivor, and the one mode that counts."""

    failed: Sequence[str] = ()
    running: Sequence[str] = ()
    mode: str | None = None


@dataclass(frozen=True, kw_only=True, eq=False)
class Status:
    """For each row, its `Event`, and the numbers of units that failed and that did not.
    `other_part` marks a failure of another part, which leaves the one in question as it was."""

    event: Indices
    failed: Floats
    working: Floats
    columns: tuple[str, ...] = ()
    other_part: Indices | None = None
    notes: tuple[str, ...] = ()

    @classmethod
    def of(cls, event: Indices, columns: tuple[str, ...], notes: Sequence[str]) -> "Status":
        failure = np.isin(event, FAILURES)
        return cls(
            event=event,
            failed=floats(failure),
            working=floats(~failure),
            columns=columns,
            notes=tuple(notes),
        )


def read_status(fleet: FleetTable, words: Words) -> Status:
    status = _events(fleet, words)
    if count := fleet.one("count"):
        weight = amounts(fleet, count)
        status = replace(status, failed=weight * status.failed, working=weight * status.working)
    return _by_mode(fleet, status, words.mode)


def amounts(fleet: FleetTable, name: str, *, empty: float | None = None) -> Floats:
    """Numbers from 0 up. An empty cell is refused, unless `empty` says what it stands for."""
    values = fleet.numbers(name)
    fleet.refuse(name, values < 0, "is negative")
    if empty is None:
        fleet.refuse(name, np.isnan(values), "is empty, and a number is needed")
        return values
    return np.where(np.isnan(values), empty, values)


def _events(fleet: FleetTable, words: Words) -> Status:
    censored, failed = fleet.one("censored"), fleet.one("failed")
    if inspected := fleet.one("inspected"):
        return _inspected(fleet, inspected, failed)
    if censored and failed and {fleet.holds[censored], fleet.holds[failed]} <= {"number", "empty"}:
        note = f"Columns {failed!r} and {censored!r} are taken as numbers of units."
        return _counted(fleet, failed, censored, () if fleet.columns[failed].named else (note,))
    if failed and not censored and _counts_failures(fleet, failed):
        note = f"Column {failed!r} is taken as numbers of units, with none still working."
        return _counted(fleet, failed, None, (note,))
    if name := censored or failed:
        return _from_column(fleet, name, words, yes_is_failure=not censored)
    if name := fleet.one("event"):
        return _from_column(fleet, name, words, yes_is_failure=None)
    spare = [name for name in fleet.table.names if fleet.columns[name].role == "ignore"]
    note = (
        f"No column says which units were still working (--censored). Not used: {listing(spare)}."
    )
    return Status.of(np.full(len(fleet), Event.FAILED), (), (note,) if spare else ())


def _counted(
    fleet: FleetTable, failed: str, censored: str | None, notes: tuple[str, ...]
) -> Status:
    failing = amounts(fleet, failed, empty=0.0)
    return Status(
        event=np.where(failing > 0, Event.FAILED, Event.CENSORED),
        failed=failing,
        working=amounts(fleet, censored, empty=0.0) if censored else np.zeros(len(fleet)),
        columns=tuple(filter(None, [failed, censored])),
        notes=notes,
    )


def _inspected(fleet: FleetTable, inspected: str, failed: str | None) -> Status:
    """Each unit was looked at once: it had failed by then, or it had not."""
    if failed is None:
        raise InputError(
            f"{fleet.origin}: beside {inspected!r}, name the number that had failed with --failed"
        )
    seen, failing = amounts(fleet, inspected), amounts(fleet, failed, empty=0.0)
    fleet.refuse(failed, failing > seen, f"is more than {inspected!r} on its row")
    return Status(
        event=np.where(failing > 0, Event.FAILED_EARLIER, Event.CENSORED),
        failed=failing,
        working=seen - failing,
        columns=(failed, inspected),
        notes=(
            f"Each unit is taken as inspected once: of a row's {inspected!r}, {failed!r} had "
            "failed at some time before, and the rest had not.",
        ),
    )


def _counts_failures(fleet: FleetTable, name: str) -> bool:
    """Only under a plural name, since some tools write a status as 1 and 2."""
    plural = matching([name], ["failures|отказы|отказов"]) and fleet.holds[name] == "number"
    return bool(plural and (fleet.numbers(name) > 1).any())


def _is_named_for(name: str, words: str) -> bool:
    return bool(matching([name], [rf"(\w+ )?({words})( flag| indicator)?"]))


def _ends_each_series(fleet: FleetTable, yes: Mask) -> bool | None:
    """In rows that go on from one another, a life that another follows has failed. Gives whether
    yes is then the failure, if the rows leave no doubt."""
    starts = [name for name in fleet.having("start") if fleet.holds[name] == "number"]
    if not (starts and fleet.having("vehicle")):
        return None
    _, vehicle = fleet.vehicles()
    order = np.lexsort((fleet.numbers(starts[0]), vehicle))
    followed = np.append(np.diff(vehicle[order]) == 0, False)
    if followed.sum() < 10:
        return None
    inner, last = yes[order][followed].mean(), yes[order][~followed].mean()
    return True if inner > 0.9 > 0.5 > last else False if inner < 0.1 < 0.5 < last else None


def _from_column(
    fleet: FleetTable, name: str, words: Words, *, yes_is_failure: bool | None
) -> Status:
    texts, codes = fleet.labels(name)
    place, notes = f"{fleet.origin}: column {name!r}", []
    events = np.array([event_of(text) for text in texts])
    known = events.copy()
    events[which(texts, words.failed, "--failed-word", place)] = Event.FAILED
    events[which(texts, words.running, "--running-word", place)] = Event.CENSORED
    blank = np.array([is_missing(text) for text in texts])

    def take(unread: Indices, event: Event, meaning: str) -> None:
        if len(unread):
            events[unread] = event
            said = listing([texts[i] or "an empty cell" for i in unread])
            notes.append(f"In column {name!r}, these are taken as {meaning}: {said}.")

    unread = np.isin(events, [Event.UNKNOWN, Event.YES, Event.NO])
    if words.failed and not words.running:
        take(np.flatnonzero(unread | (events == Event.REPLACED)), Event.CENSORED, "not failed")
    elif words.running and not words.failed:
        take(np.flatnonzero(unread & ~blank), Event.FAILED, "failures")
    elif matching([name], [f"{names.MODE}|failure"]) and fleet.holds[name] == "text":
        take(np.flatnonzero(blank), Event.CENSORED, "not failed")
        events[events == Event.UNKNOWN] = Event.FAILED
    elif np.isin(events, SURVIVALS).any() and not words.failed:
        # Beside a plain "failed", an unknown word may as well be a sale as a mode of failure.
        plain = [t for t, e in zip(texts, known, strict=True) if e in FAILURES and " " not in t]
        if not plain:
            take(np.flatnonzero((events == Event.UNKNOWN) & ~blank), Event.FAILED, "failures")
    elif yes_is_failure and Event.YES in events and Event.NO not in events:
        take(np.flatnonzero(blank), Event.CENSORED, "not failed")
    rule = f"is neither a failure (Failed) nor a unit still working (Censored); {_NAME_THEM}"
    if fleet.holds[name] == "number" and (events == Event.UNKNOWN).sum() > 2:
        rule = (
            f"is not 1 or 0; if the column counts units, give {column_flag(name, 'count')}, and "
            f"else {column_flag(name, 'ignore')}, or {_NAME_THEM}"
        )
    fleet.refuse(name, (events == Event.UNKNOWN)[codes], rule)
    if Event.REPLACED in events and any(t.casefold().startswith("fail") for t in texts):
        rule = f"may be a failure or a planned change, as others are called failures; {_NAME_THEM}"
        fleet.refuse(name, (events == Event.REPLACED)[codes], rule)

    yes, no = events == Event.YES, events == Event.NO
    if (yes | no).any():
        if yes_is_failure is None:
            yes_is_failure = _ends_each_series(fleet, yes[codes])
        if yes_is_failure is None:
            raise InputError(
                f"{fleet.origin}: 1 in column {name!r} could mean either failed or still working; "
                f"give {column_flag(name, 'failed')} or {column_flag(name, 'censored')}, or name "
                "it with --failed or --censored"
            )
        stays = _is_named_for(name, f"{REPLACED_WORDS}|{RUNNING_WORDS}")
        events[yes if yes_is_failure else no] = Event.FAILED
        events[no if yes_is_failure else yes] = Event.RUNNING if stays else Event.CENSORED
        contrary = _is_named_for(name, names.WORKING if yes_is_failure else FAILED_WORDS)
        if contrary or not fleet.columns[name].named:
            meaning = "a failure" if yes_is_failure else "a unit still working"
            notes.append(f"In column {name!r}, 1 is taken to mean {meaning}.")
    if not fleet.one("until"):
        cause = f"needs a column for the interval's end; give {column_flag('NAME', 'until')}"
        fleet.refuse(name, (events == Event.FAILED_BETWEEN)[codes], cause)
    if Event.FAILED_EARLIER in events:
        notes.append(f"In column {name!r}, 'left' is taken as a failure before the row's time.")
    return Status.of(events[codes], (name,), notes)


def _by_mode(fleet: FleetTable, status: Status, mode: str | None) -> Status:
    """Keep the failures of one mode, with the others as suspensions; or else name the modes."""
    if mode is None:
        texts = [name for name in status.columns if fleet.holds[name] == "text"]
        for name in (*fleet.having("mode"), *fleet.having("component"), *texts):
            if 1 < len(modes := _modes(fleet, name, status)) < status.failed.sum():
                note = (
                    f"The life is to a failure of any cause. Column {name!r} has "
                    f"{some(modes)}; --mode fits one, with the others as suspensions."
                )
                return replace(status, columns=(*status.columns, name), notes=(*status.notes, note))
        return status
    if (
        column := holder_of(fleet, [*fleet.having("mode", "component"), *status.columns], mode)
    ) is None:
        choices = fleet.one("mode") or next(iter(status.columns), None)
        held = f"; column {choices!r} holds {listing(fleet.labels(choices)[0])}" if choices else ""
        raise InputError(f"{fleet.origin}: no column has the mode {mode!r}{held}")
    labels, codes = fleet.labels(column)
    other = ~np.array([same_value(label, mode) for label in labels])[codes] & (status.failed > 0)
    note = (
        f"Only {mode!r} in column {column!r} counts as a failure; the other "
        f"{status.failed[other].sum():.12g} failures count as suspensions."
    )
    return Status(
        event=np.where(other, Event.WITHDRAWN, status.event),
        failed=status.failed * ~other,
        working=status.working + status.failed * other,
        columns=(*status.columns, column),
        other_part=np.flatnonzero(other) if column == fleet.one("component") else None,
        notes=(*status.notes, note),
    )


def _modes(fleet: FleetTable, name: str, status: Status) -> list[str]:
    """Each mode with its number of failures, the commonest first."""
    labels, codes = fleet.labels(name)
    failures = np.bincount(codes, status.failed, len(labels))
    order = [i for i in np.argsort(-failures, kind="stable") if failures[i]]
    if name in status.columns and all(
        event_of(labels[i]) != Event.UNKNOWN and " " not in labels[i] for i in order
    ):
        return []
    return [f"{labels[i] or 'no mode'} ({failures[i]:.12g})" for i in order]
