"""Seeing from a log's rows that they are of several vehicles, whatever its columns are called."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from revmeter.formats.errors import InputError
from revmeter.formats.fleet.layout import shell_word
from revmeter.formats.table.blocks import Block, LongTable
from revmeter.formats.table.cells import label_key

from ...arrays import Floats
from ..checks.positions import distances_km
from ..quantities import HOUR_METER, LATITUDE, LONGITUDE, ODOMETER, POSITION, RPM, TIME, Quantity
from ..restarts import REORDERING_S
from ..source import Signal, Signals
from .vehicles import is_identifier

Rows = NDArray[np.intp]

# For each meter, the most that it gains in an hour, and the least change that is no flicker.
_METERS = {ODOMETER: (1000.0, 5.0), HOUR_METER: (1.1, 2.0)}
TELLING = (*_METERS, *POSITION)
_FEWEST_ROWS = 12
_BYTES_JUDGED = 2**25  # of a longer log, one row in every few is


@dataclass(frozen=True)
class _Samples:
    """The rows that have a time and an engine speed, in the order in which they would count."""

    time_s: Floats
    values: Mapping[Quantity, Floats]
    rows: Rows

    @classmethod
    def of(cls, values: Mapping[Quantity, Floats], *, dated: bool) -> "_Samples":
        time_s = values[TIME]
        rows = np.flatnonzero(~np.isnan(time_s + values[RPM]))
        rows = rows[np.argsort(time_s[rows], kind="stable")] if dated else rows
        return cls(time_s[rows], {quantity: own[rows] for quantity, own in values.items()}, rows)

    def breaks(self, before: Rows, after: Rows) -> int:
        """How often a meter falls or leaps, or the position does, as no one vehicle's can."""
        elapsed_s = np.abs(self.time_s[after] - self.time_s[before])
        broken = np.zeros(len(elapsed_s), bool)
        for meter in filter(self.values.__contains__, _METERS):
            own = self.values[meter]
            broken |= _is_broken(meter, own[before], own[after], elapsed_s)
        if LATITUDE in self.values and LONGITUDE in self.values:
            ends = (self.values[q][rows] for rows in (before, after) for q in (LATITUDE, LONGITUDE))
            most, least = _METERS[ODOMETER]
            leaps = distances_km(*ends) > least + most * elapsed_s / 3600
            broken |= leaps & (leaps.sum() > 4)  # a wild fix or two is usual
        return int(broken.sum())

    @property
    def all_breaks(self) -> int:
        each = np.arange(len(self.rows))
        return self.breaks(each[:-1], each[1:])


class Watch:
    """Judges a log's first rows at once, and all of them if a later one may be another vehicle's.

    `labels` are the columns that might tell vehicles apart. `read` gives a block's times and
    signals from the columns `used`.
    """

    def __init__(
        self,
        table: LongTable,
        labels: list[str],
        used: list[str],
        read: Callable[[Block], dict[Quantity, Floats]],
        *,
        dated: bool,
    ) -> None:
        self._table, self._labels, self._used, self._read = table, labels, used, read
        self._dated = dated
        self._last: Signals = {}
        self._done = table.whole or not labels
        head = table.head
        self._judge(read(Block.of(head)), ((name, head.labels(name)[1]) for name in labels))

    def see(self, signals: Signals) -> None:
        if not self._done and any(self._jumps(*each) for each in signals.items()):
            self._done = True
            self._judge_all()

    def _jumps(self, quantity: Quantity, signal: Signal) -> bool:
        if quantity is not RPM and quantity not in _METERS:
            return False
        last = self._last.get(quantity, signal)
        ends = -1 if quantity in self._last else 0
        self._last[quantity] = Signal(signal.time_s[-1:].copy(), signal.values[-1:].copy())
        steps_s = np.diff(signal.time_s, prepend=last.time_s[ends])
        if quantity is RPM:
            return bool((steps_s < -REORDERING_S).any())
        was = np.append(last.values[ends], signal.values[:-1])
        return bool(_is_broken(quantity, was, signal.values, np.abs(steps_s)).any())

    def _judge_all(self) -> None:
        head = self._table.head
        # The first rows were not mixed, so in them a vehicle's label seldom changes.
        steady = [name for name in self._labels if len(head.labels(name)[0]) <= len(head) / 50]
        stride = self._table.size // _BYTES_JUDGED + 1
        parts: list[dict[Quantity, Floats]] = []
        codes: dict[str, list[Rows]] = {name: [] for name in steady}
        index_of: dict[str, int] = {}
        for block in self._table.blocks([*self._used, *steady]):
            parts.append({q: own[::stride].copy() for q, own in self._read(block).items()})
            for name in steady:
                labels, own = block.labels(name)
                known = [index_of.setdefault(label_key(label), len(index_of)) for label in labels]
                codes[name].append(np.array(known, np.intp)[own[::stride]])
        values = {quantity: np.concatenate([p[quantity] for p in parts]) for quantity in parts[0]}
        self._judge(values, ((name, np.concatenate(own)) for name, own in codes.items()))

    def _judge(self, values: dict[Quantity, Floats], labels: Iterator[tuple[str, Rows]]) -> None:
        head = self._table.head
        described = ((name, head.kind(name) == "text", codes) for name, codes in labels)
        _refuse_mixed(head.origin, _Samples.of(values, dated=self._dated), described)


def _is_broken(meter: Quantity, was: Floats, now: Floats, elapsed_s: Floats) -> NDArray[np.bool_]:
    most, least = _METERS[meter]
    # A meter that is near 0 has been reset, or has not answered yet.
    running = np.minimum(was, now) > 10 * least
    return running & ((now < was - least) | (now > was + least + most * elapsed_s / 3600))


def _refuse_mixed(origin: str, samples: _Samples, labels: Iterator[tuple[str, bool, Rows]]) -> None:
    """Ask which column names the vehicles, if the rows are not of one.

    Each of `labels` is a column's name, whether it holds text, and its code in every row.
    """
    if len(samples.rows) < _FEWEST_ROWS:
        return
    rpm, steps_s, breaks = samples.values[RPM], np.diff(samples.time_s), samples.all_breaks
    beside, tied = np.abs(np.diff(rpm)), np.mean(steps_s == 0) > 0.25
    if not (breaks or tied or beside.mean() > rpm.std() / 4 or _regularity(steps_s) < 0.8):
        return
    found = []
    for name, is_text, codes in labels:
        codes = codes[samples.rows]
        is_name = is_text or is_identifier(name)
        count = np.count_nonzero(np.bincount(codes))
        if 1 < count <= len(codes) / 3 and (sign := _sign(samples, codes, breaks, is_name=is_name)):
            found.append((not is_name, count, name, sign))
    if found:
        *_, name, sign = min(found, key=lambda each: each[:2])
        raise InputError(
            f"{origin}: its rows seem to be of several engines in turn, by column {name!r}: "
            f"{sign}; give --vehicle-column {shell_word(name)}, or --vehicle-column none if they "
            "are of one"
        )
    if breaks > max(4, len(rpm) / 10) or (tied and _repeats_at_a_lag(rpm[:2000])):
        raise InputError(
            f"{origin}: its rows seem to be of several engines in turn; name the column that "
            "tells them apart with --vehicle-column, or give that as none"
        )


def _sign(samples: _Samples, codes: Rows, breaks: int, *, is_name: bool) -> str | None:
    """What shows that the rows under each label are a machine of their own."""
    order = np.argsort(codes, kind="stable")
    same = np.diff(codes[order]) == 0
    before, after = order[:-1][same], order[1:][same]
    if breaks and samples.breaks(before, after) <= breaks / 5:
        return "each has its own meter or position"
    time_s, rpm = samples.time_s, samples.values[RPM]
    own_s = time_s[after] - time_s[before]
    # Another label's row comes between two that follow each other at this one's usual pace.
    crossed = (after - before > 1) & (own_s > 0) & (own_s <= 1.5 * _usual(own_s, codes[after]))
    if crossed.mean() < 0.1 or crossed.sum() < _FEWEST_ROWS / 2:
        return None
    regular = np.mean(_is_usual(own_s, _usual(own_s, codes[after])))
    merged = _regularity(np.diff(time_s))
    before, after = before[crossed], after[crossed]
    own, beside = (np.abs(rpm[after] - rpm[other]).mean() for other in (before, after - 1))
    # An engine that idles and works by turns has its own speeds in each state, too.
    is_steady = regular > 0.7 and (crossed.mean() > 0.6 or merged < 0.7)
    in_turn = is_name and np.mean(np.diff(codes) != 0) > 0.8
    if 2 * own < beside > 50 and (is_steady or in_turn):
        return "each has its own engine speeds"
    # One engine's speed is more like that in the row before than like that in an earlier one.
    is_one = beside < 0.75 * own or not beside
    if regular > max(0.7, merged + 0.2) and not is_one:
        return "each has its own clock"
    return None


def _usual(steps_s: Floats, codes: Rows) -> Floats:
    """For each step, the median of those with its code. The codes never fall."""
    _, firsts, counts = np.unique(codes, return_index=True, return_counts=True)
    return np.repeat(steps_s[np.lexsort((steps_s, codes))][firsts + (counts - 1) // 2], counts)


def _is_usual(steps_s: Floats, usual_s: Floats | float) -> NDArray[np.bool_]:
    return (steps_s > 0) & (np.abs(steps_s - usual_s) <= 0.1 * usual_s)


def _regularity(steps_s: Floats) -> float:
    return float(np.mean(_is_usual(steps_s, float(np.median(steps_s)))))


def _repeats_at_a_lag(rpm: Floats) -> bool:
    """Each row is unlike the one above, but like one some way back."""
    beside = np.abs(np.diff(rpm)).mean()
    lags = range(2, min(len(rpm) // 4, 100))
    return beside >= 200 and any(np.abs(rpm[lag:] - rpm[:-lag]).mean() < beside / 2 for lag in lags)
