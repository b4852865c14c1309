"""Choosing a log's clock, and its unit, by how the values behave."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from difflib import get_close_matches
from functools import lru_cache
from typing import Literal

import numpy as np

from revmeter.formats.errors import InputError
from revmeter.formats.fleet.layout import column_flag
from revmeter.formats.table import Table
from revmeter.formats.table.blocks import Block
from revmeter.formats.table.cells import listing, matching, words
from revmeter.formats.table.times import DAY_S

from ...arrays import Floats
from ..naming.candidates import path_ends
from ..quantities import RUN_TIME, TIME
from ..source import Findings, Options
from .clock import Clock, clock_in_parts, clock_of, counting_clock, is_rounded, steps_of, usual_step

Counts = Literal["delay", "step"]

_COARSE_S = 30
_BETWEEN_ROWS: dict[Counts, str] = {
    "delay": r"(time )?(delay|wait|sleep|duration)( time)?",
    "step": r"dt|delta( t| time)?|time ?(delta|step|diff\w*)|(sample |time )?interval",
}


def find_clock(
    head: Table,
    free: Sequence[str],
    options: Options,
    found: Findings,
    rpm: Floats,
    counts: Counts | None = None,
) -> Clock:
    """`head` has one vehicle's first rows, and `rpm` its engine speed. The clock is among the
    `free` columns, or is the user's, who may have said that it `counts` the time between rows."""
    chosen = options.time_column and head.find(options.time_column, flag="--time-column")
    if options.sample_rate_hz and not options.for_many:
        if chosen:
            raise InputError("give --sample-rate or a column for the clock, not both")
        return _of_rate(options.sample_rate_hz, found)
    if chosen and (counts := counts or _counts(head, chosen)):
        return _checked(head, counting_clock(head, chosen, counts, options), options, found, rpm)
    in_parts = clock_in_parts(head, [*filter(None, [chosen]), *free])
    if in_parts and in_parts.name == chosen:
        _place(in_parts, in_parts.seconds(Block.of(head)), [], found)
        return in_parts
    if in_parts := None if chosen else in_parts:
        free = [name for name in free if name not in in_parts.parts]
    block = Block.of(head)
    readable: list[tuple[Clock, Floats]] = []
    refusal = None
    for name in _candidates(head, free, chosen):
        try:
            clock = clock_of(head, name, options, unit=None if readable else options.unit(TIME))
            readable.append((clock, clock.seconds(block)))
        except InputError as error:
            if name == chosen or not (readable or refusal or is_rounded(head, name)):
                raise
            refusal = refusal if readable else refusal or error
        if len(readable) == 1 and not _runs(*readable[0]):
            if name == chosen:
                raise _still(head, name, readable[0][1])
            if not chosen:
                refusal = refusal or _still(head, name, readable[0][1])
                readable.clear()
    if in_parts and _runs(in_parts, own := in_parts.seconds(block)):
        is_finer = not readable or usual_step(own) < usual_step(readable[0][1])
        readable.insert(0 if is_finer else len(readable), (in_parts, own))
    if not readable:
        return _with_no_clock(head, free, options, found, rpm, refusal)
    (clock, seconds), *others = readable
    others = [(other, own) for other, own in others if _runs(other, own)]
    if not chosen:
        for other, own in others:
            if _is_better(other, own, clock, seconds) and not options.time_unit:
                others.append((clock, seconds))
                clock, seconds = other, own
                break
        if refusal or not matching([clock.name], TIME.patterns):
            _note_taken(clock, found)
    others = [(other, own) for other, own in others if other is not clock]
    if clock.unit is not None and options.time_unit is None:
        settled = _with_unit_checked(head, clock, seconds, others, rpm, found)
        clock, seconds = settled, seconds * settled.scale / clock.scale
    _place(clock, seconds, others, found)
    return clock


def _with_no_clock(
    head: Table,
    free: Sequence[str],
    options: Options,
    found: Findings,
    rpm: Floats,
    refusal: InputError | None,
) -> Clock:
    for name in free:
        if counts := _counts(head, name):
            _note_taken(clock := counting_clock(head, name, counts, options), found)
            return _checked(head, clock, options, found, rpm)
    if options.sample_rate_hz:
        return _of_rate(options.sample_rate_hz, found)
    raise refusal or InputError(
        f"{head.origin}: found no column for the time; name it with {TIME.column_flag}, or give "
        f"the rows in a second with --sample-rate (the columns are {listing(head.names)})"
    )


def _counts(head: Table, name: str) -> Counts | None:
    """What a column's name says that it counts, unless it keeps rising as a clock does."""
    for counts, pattern in _BETWEEN_ROWS.items():
        if matching(path_ends(name), [pattern]) and head.kind(name) == "number":
            steps = steps_of(head.numbers(name))
            return None if len(steps) > 3 and (steps > 0).mean() > 0.9 else counts
    return None


def _of_rate(rate_hz: float, found: Findings) -> Clock:
    found.rate_hz = rate_hz
    return Clock("", None, scale=1 / rate_hz, counts="rows")


def _checked(head: Table, clock: Clock, options: Options, found: Findings, rpm: Floats) -> Clock:
    if options.time_unit:
        return clock
    return _with_unit_checked(head, clock, clock.seconds(Block.of(head)), [], rpm, found)


def _note_taken(clock: Clock, found: Findings) -> None:
    what = {"delay": "the time until the next row", "step": "the time since the row above"}
    columns = f"columns {listing(clock.parts)}" if clock.parts else f"column {clock.name!r}"
    found.notes.append(
        f"took {columns} for {what.get(clock.counts or '', 'the clock')} "
        f"(or give {TIME.column_flag})"
    )


def _candidates(head: Table, free: Sequence[str], chosen: str | None) -> Iterator[str]:
    """The one that was chosen or is named best; then others, which may check or replace it."""
    names = [chosen] if chosen else []
    free = [name for name in free if not _counts(head, name)]
    names += [name for pattern in TIME.patterns for name in matching(free, [pattern])]
    for place, name in enumerate(head.names):
        likely = _is_like_time(name)
        if name in names or name not in free or not (place < 10 or likely):
            continue
        first_with_unit = place == 0 and TIME.unit_spelt(head.unit(name) or "")
        if head.kind(name) == "time" or (
            head.kind(name) == "number" and (first_with_unit or (likely and place < 10))
        ):
            names.append(name)
    return (name for name in dict.fromkeys(names) if head.kind(name) != "empty" or name == chosen)


@lru_cache(maxsize=2**10)
def _is_like_time(name: str) -> bool:
    return bool(get_close_matches("time", words(name).split(), cutoff=0.75))


def _runs(clock: Clock, seconds: Floats) -> bool:
    """Whether a column goes one way but for restarts, unlike a delay or a lap time."""
    steps = steps_of(seconds)
    up, down = (steps > 0).sum(), (steps < 0).sum()
    if clock.unit is not None and up + down == 1 and len(steps) > 50:
        return False
    if up + down and min(up, down) <= (up + down) / 4:
        return True
    if clock.epoch_s is not None or clock.unit is None:
        return bool(up + down)  # its rows may be in any order
    # Shuffled times, once sorted, are evenly spaced. Delays crowd about their usual value.
    ticks = np.diff(np.unique(seconds[~np.isnan(seconds)]))
    return len(ticks) >= max(len(steps) / 2, 1) and bool(
        np.mean(np.abs(ticks / np.median(ticks) - 1) < 0.5) > 0.75
    )


def _still(head: Table, name: str, seconds: Floats) -> InputError:
    meanings = (
        f"if it is the time until the next row, give {column_flag(name, 'delay')}, "
        f"or {column_flag(name, 'step')} for that since the row above"
    )
    if steps_of(seconds).any():
        return InputError(
            f"{head.origin}: column {name!r} goes up and down, unlike a clock; "
            f"name the clock with {TIME.column_flag}; {meanings}"
        )
    cause = f"{head.origin}: needs the engine speed at two different times at least"
    return InputError(
        f"{cause}; {meanings}" if head.kind(name) == "number" and seconds[1:].size else cause
    )


def _is_better(other: Clock, own: Floats, clock: Clock, seconds: Floats) -> bool:
    """Whether another clock adds dates, or a tick finer than minutes, without losing rows."""
    if other.assumed or np.isnan(own).sum() > np.isnan(seconds).sum():
        return False
    ticks, other_ticks = np.count_nonzero(steps_of(seconds)), np.count_nonzero(steps_of(own))
    if usual_step(seconds) >= _COARSE_S and not clock.assumed and other_ticks > 2 * ticks:
        return True
    return clock.epoch_s is None and other.epoch_s is not None and bool(other_ticks >= ticks)


def _with_unit_checked(
    head: Table,
    clock: Clock,
    seconds: Floats,
    others: list[tuple[Clock, Floats]],
    rpm: Floats,
    found: Findings,
) -> Clock:
    """Another clock in the log settles a missing unit, and exposes a wrong one."""
    for other, own in others:
        if other.assumed or clock.epoch_s is not None or (pace := _pace(seconds, own)) is None:
            continue
        for unit, spelt in TIME.units.items():
            if abs(np.log(pace * clock.scale / spelt.scale)) < 0.2:
                if unit != clock.unit and not clock.assumed:
                    raise InputError(
                        f"{head.origin}: column {clock.name!r} says {clock.unit}, but beside "
                        f"{other.name!r} it runs in {unit}; give {TIME.unit_flag}"
                    )
                if unit != clock.unit:
                    found.notes.append(f"column {clock.name!r} is in {unit}, by {other.name!r}")
                return replace(clock, unit=unit, scale=spelt.scale, assumed=False)
    if clock.assumed:
        if _is_unlike_seconds(seconds, rpm):
            raise InputError(
                f"{head.origin}: column {clock.name!r} has no unit and rises by "
                f"{usual_step(seconds):g} a row, which is unlike seconds; "
                f"give {TIME.unit_flag} ({', '.join(TIME.units)})"
            )
        found.unitless.add(TIME)
        found.notes.append(
            f"column {clock.name!r} has no unit; assumed seconds (or give {TIME.unit_flag})"
        )
    return clock


def _pace(seconds: Floats, other_s: Floats) -> float | None:
    """The other clock's seconds for each of this one's, between its ticks."""
    both = ~np.isnan(seconds + other_s)
    ticks = np.flatnonzero(np.diff(other_s[both])) + 1
    stride = max(len(ticks) // 10, 1)
    own, other = (np.diff(each[both][ticks[::stride]]) for each in (seconds, other_s))
    usable = (own > 0) & (other > 0)
    return float(np.median(other[usable] / own[usable])) if usable.any() else None


def _is_unlike_seconds(seconds: Floats, rpm: Floats) -> bool:
    """Whether the steps are too long for seconds, other than a tracker's usual half minute."""
    step, count = usual_step(seconds), len(steps_of(seconds))
    if count >= 4 and (step < 1e-4 or (step >= 15 and (step % 15 or step > 900))):
        return True
    if step < 2 or np.nansum(seconds % 1) or len(rpm := rpm[rpm > 0]) < 50:
        return False
    # An engine's speed is all but forgotten in ten seconds, and hardly changes in ten milliseconds.
    return bool(rpm.std() > 100 and np.diff(rpm).std() < rpm.std() * min(step / 200, 0.15))


def _place(
    clock: Clock, seconds: Floats, others: list[tuple[Clock, Floats]], found: Findings
) -> None:
    """Say when the clock's time 0 was, by its own dates or by another column's."""
    for other, own in [(clock, seconds), *others]:
        if other.epoch_s is not None and len(both := np.flatnonzero(~np.isnan(own + seconds))):
            found.clock, found.date_in_doubt = "dated", other.in_doubt
            found.origin_s = other.epoch_s + other.zero * other.scale + (own - seconds)[both[0]]
            return
    # A stopwatch, too, is written 00:00:05.
    if clock.period_s == DAY_S and clock.zero > 600 and not matching([clock.name], [RUN_TIME]):
        found.clock = "time of day"
    found.origin_s = clock.zero * clock.scale
