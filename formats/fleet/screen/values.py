"""Finding measured values whose point has slipped, and sparing those that are merely high."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from ..arrays import Floats, Indices, Mask
from ..runs import MAD_TO_SD, Runs, filled, quantile, ratio, resolution, where_known
from .digits import SWAPPED, nearest_slip, slip_reason

# In deviations: a value is suspect this far off, and a slip explains it this near.
_FAR, _NEAR = 6.0, 3.5
_ODD = 4.5  # for the end of a path, which must be that far from both its path and the fleet
_PRECISE = 0.25  # a match within this share of the value is no coincidence
_FEWEST_PEERS, _PEERS = 5, 20  # readings at a like usage that a value is compared with


@dataclass(frozen=True)
class _Expected:
    """What each value should be, with the deviation from that, plain and as a logarithm."""

    level: Floats
    deviation: Floats
    log_deviation: Floats

    def surprise(self, value: Floats) -> Floats:
        """The standardised residual, on whichever of the plain and log scales makes it smaller."""
        plain = ratio(abs(value - self.level), self.deviation)
        relative = ratio(abs(_log_ratio(value, self.level)), self.log_deviation)
        # No value falls by more than its whole size.
        stretch = np.where(abs(value) < abs(self.level), 1.6, 1)
        return where_known(np.fmin(stretch * plain, relative), plain)

    def reach(self) -> Floats:
        return _NEAR * np.fmax(self.deviation, self.log_deviation * abs(self.level))


def screen_values(
    engine: Indices,
    paths: Runs,
    usage: Floats,
    value: Floats,
    other_results: Callable[[], Sequence[Floats]],
) -> tuple[dict[int, str], Mask]:
    """The reason for each row that is a slip, and the rows that are as odd but are kept.

    Wear does not undo itself, so a value that the next one of its path contradicts can be judged.
    A last value on the worn side may be a failing engine: it is a slip only if moving its point
    fits too well for chance, or the engine went on as usual and nothing else in the sample is high.
    """
    least = resolution(value) / 2
    peers, path = _from_peers(usage, value, least), _from_path(paths, usage, value, least)
    before, after = paths.before(value), paths.after(value)
    between = ~paths.begins & ~paths.ends
    by_peers, by_path = peers.surprise(value), path.surprise(value)
    stands_out = (value - before) * (value - after) > 0
    # A neighbour of a wrong value looks wrong too, but less so.
    worst = ~(by_peers < np.fmax(paths.before(by_peers), paths.after(by_peers)))
    lone = paths.begins & paths.ends
    way = np.sign(np.nansum(np.sign(paths.steps(value)))) or 1.0
    undone = way * (value - after) > _FAR * quantile(path.deviation)
    at_end = (by_peers > _ODD) & (undone | ~(by_path < _ODD))
    at_end |= (by_peers > _NEAR - 1) & (by_path > 2 * _FAR)
    suspect = np.where(between, stands_out & (by_path > _FAR), at_end) & (worst | (by_peers > _FAR))
    suspect |= (by_peers > 4 * _FAR) & ~(by_path < _NEAR)
    if not suspect.any():
        return {}, suspect

    engines = Runs.of(engine)
    as_usual = (engines.after(by_peers) < _NEAR) & ~(engines.before(by_peers) > _NEAR)
    unsure = suspect & paths.ends & (way * (value - peers.level) > 0)
    if (unsure & as_usual).any():
        for result in other_results():
            as_usual &= ~(result > 3 * np.fmax(quantile(result, 0.9), resolution(result)))
    reasons, reaches = {}, (path.reach(), peers.reach())
    by_peers_too = ~between & (by_peers > _ODD + 0.5) & (lone | undone) | (by_peers > 2 * _FAR)
    against_peers = ratio(value * np.sign(peers.level), abs(peers.level))
    # The end of a path that runs high throughout is expected to be high too.
    like_path = peers.level * filled(paths.before(against_peers), paths.after(against_peers))
    for row in np.flatnonzero(suspect):
        for expected, reach in zip((path, peers), reaches, strict=True):
            level = expected.level[row]
            if np.isnan(level) or (expected is peers and not by_peers_too[row]):
                continue
            meant, slip = nearest_slip(value[row], level, swaps=expected is path and between[row])
            better = abs(value[row] - level) * (0.25 if slip == SWAPPED else 0.6)
            sure = not unsure[row] or as_usual[row] or reach[row] < _PRECISE * abs(level)
            typed, mended = abs(_log_ratio(np.array([value[row], meant]), like_path[[row]]))
            if not between[row] and mended > typed:
                continue
            if sure and abs(meant - level) <= min(reach[row], better):
                reasons[int(row)] = slip_reason(meant, slip)
                break
    kept = suspect & ~(between & (by_peers < _ODD))
    # Wear that speeds up at the end is no oddity.
    kept &= between | ~(abs(_log_ratio(value, peers.level)) < np.log(2.5))
    kept[list(reasons)] = False
    return reasons, kept


def _log_ratio(value: Floats, level: Floats) -> Floats:
    return np.log(ratio(np.where(value * level > 0, abs(value), np.nan), abs(level)))


def _from_peers(usage: Floats, value: Floats, least: float) -> _Expected:
    """From the fleet's readings at a like usage."""
    count = len(value)
    if count <= _FEWEST_PEERS:
        return _Expected(*np.full((3, count), np.nan))
    order = np.argsort(usage)
    back = np.empty_like(order)
    back[order] = np.arange(count)

    def medians(values: Floats, size: int) -> Floats:
        groups = Runs.of(np.arange(count) * np.clip(count // size, 1, 50) // count)
        return groups.median(values[order])[back]

    size = int(np.clip(count // 8, _FEWEST_PEERS, _PEERS))
    level = medians(value, size)
    offs = abs(value - level), abs(_log_ratio(value, level))
    # A group's own median lies nearer to its readings than the truth does.
    plain, relative = (MAD_TO_SD * (1 + 1 / size) * medians(off, 3 * _PEERS) for off in offs)
    return _expected(level, plain, relative, least)


def _expected(level: Floats, plain: Floats, relative: Floats, least: float) -> _Expected:
    floor = np.full(len(level), least)
    return _Expected(level, np.maximum(plain, floor), np.fmax(relative, ratio(floor, abs(level))))


def _from_path(paths: Runs, usage: Floats, value: Floats, least: float) -> _Expected:
    """From the neighbours in the path: between two, or on from one at the rate of the next step."""
    gap, step = paths.steps(usage), paths.steps(value)
    rate = ratio(step, gap)
    gap_on, before, after = paths.after(gap), paths.before(value), paths.after(value)
    level = before + (after - before) * filled(ratio(gap, gap + gap_on), 0.5)
    usual = quantile(rate)
    for end, near, span, own in (
        (paths.ends, before, gap, np.where(paths.ends, np.nan, rate)),
        (paths.begins, after, -gap_on, np.where(paths.place == 1, np.nan, rate)),
    ):
        own_rate = np.where(paths.count(own) > 1, paths.median(own), usual)
        level = np.where(end, filled(level, near + own_rate * span), level)

    deviations = []
    between = ~paths.begins & ~paths.ends
    for off in (abs(value - level), abs(_log_ratio(value, level))):
        inner = MAD_TO_SD * quantile(off[between] if between.sum() > 4 else off)
        first, last = (
            np.fmax(inner, MAD_TO_SD * quantile(off[end]) if end.sum() > 4 else 2 * inner)
            for end in (paths.begins & ~paths.ends, paths.ends & ~paths.begins)
        )
        deviations.append(np.where(between, inner, np.where(paths.begins, first, last)))
    return _expected(level, deviations[0], deviations[1], least)
