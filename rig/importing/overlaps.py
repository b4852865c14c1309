"""Holding two logs of one time against each other."""

from collections.abc import Iterable

import numpy as np

from revmeter.formats.imports import Span
from revmeter.formats.stretches import Stretch
from revmeter.formats.table.times import DAY_S
from revmeter.formats.usage import Reading

from ..arrays import Floats
from ..drives.summer_time import HOUR_S, repeated_hour_s
from .stretches import Spans

SLACK_S = 1e-3


def stretch_of(reading: Reading) -> Stretch:
    assert reading.stretch is not None
    return reading.stretch


def span_of(reading: Reading) -> Span:
    if stretch := reading.stretch:
        return Span(stretch.timeline, stretch.from_s, stretch.to_s)
    return Span(reading.frame.device_id, *[reading.frame.weighted_edges] * 2)


def meet(one: Span, other: Span) -> bool:
    """Whether two ranges overlap. Touching is not enough, except for a point at a range's end."""
    slack = SLACK_S if one.start < one.end and other.start < other.end else 0
    return one.axis == other.axis and min(one.end, other.end) - max(one.start, other.start) >= slack


def merged(spans: Iterable[tuple[float, float]]) -> Spans:
    apart: list[tuple[float, float]] = []
    for from_s, to_s in sorted(spans):
        if apart and from_s <= apart[-1][1] + SLACK_S:
            apart[-1] = apart[-1][0], max(apart[-1][1], to_s)
        else:
            apart.append((from_s, to_s))
    return apart


def outside(spans: Spans, from_s: float = -np.inf, to_s: float = np.inf) -> Spans:
    """What `spans` leave of the time between two moments."""
    edges_s = np.clip([from_s, *np.ravel(merged(spans)), to_s], from_s, to_s).reshape(-1, 2)
    return [(start, end) for start, end in edges_s.tolist() if end > start + SLACK_S]


def disagree(stored: Stretch, new: Stretch) -> bool:
    """Whether two logs of one time saw different engines. Some minutes are taken together, since
    two loggers' clocks are seldom quite alike."""
    one, other = _shared_minutes(stored, new)
    if len(one) < 2:
        return False
    knots = np.append(np.arange(0, len(one) - 1, 3), len(one) - 1)
    one, other = np.diff(one[knots]), np.diff(other[knots])
    return bool(np.abs(one - other).sum() > 0.1 * max(one.sum(), other.sum()) + 50)


def same_samples(stored: Reading, new: Reading) -> bool:
    """Whether the counts of their shared time differ by no more than rounding."""
    one, other = stretch_of(stored), stretch_of(new)
    same_span = max(abs(one.from_s - other.from_s), abs(one.to_s - other.to_s)) < SLACK_S
    if same_span and not same_revolutions([stored], [new]):
        return False
    return bool((np.abs(np.diff(np.subtract(*_shared_minutes(one, other)))) <= 1).all())


def same_revolutions(stored: list[Reading], new: list[Reading]) -> bool:
    """But for the rounding of each reading to whole edges."""
    one, other = (sum(reading.frame.revolutions for reading in each) for each in (stored, new))
    return abs(one - other) <= max(len(stored), len(new)) / 2


def varies(stored: Stretch, new: Stretch) -> bool:
    """Whether the engine's speed changed in their shared time. At a steady one, any logs agree."""
    turns = np.diff(_shared_minutes(stored, new)[0])
    return len(turns) > 1 and bool(np.ptp(turns) > 1)


def are_an_hour_apart(stored: Reading, new: Reading) -> bool:
    """Whether they share their time only because the clocks went back between them."""
    first, second = sorted(map(stretch_of, (stored, new)), key=lambda stretch: stretch.from_s)
    hour_s = (
        None if first.timeline else repeated_hour_s(second.from_s, min(first.to_s, second.to_s))
    )
    if hour_s is None:
        return False
    if not same_samples(stored, new):
        return True
    # A log that runs on past that hour saw its second passing, and one before it the first.
    runs_on = second.to_s > hour_s + HOUR_S or second.to_s % DAY_S == 0  # cut at midnight
    in_turn = runs_on and first.from_s < second.from_s and first.to_s <= hour_s + HOUR_S
    return in_turn and not varies(first, second)


def _shared_minutes(stored: Stretch, new: Stretch) -> tuple[Floats, Floats]:
    """Each one's revolutions so far, at the whole minutes that both saw."""
    firsts = [int(np.ceil(stretch.from_s / 60)) for stretch in (stored, new)]
    one, other = (
        np.array(stretch.by_minute[max(firsts) - first :], float)
        for stretch, first in zip((stored, new), firsts, strict=True)
    )
    return one[: len(other)], other[: len(one)]
