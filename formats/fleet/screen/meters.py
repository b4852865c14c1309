"""Screening a running meter, such as an odometer, for readings that cannot be right."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from ..arrays import Floats, Indices, Mask, floats
from ..runs import Runs, at, changes, filled, quantile, ratio, where_known
from ..wording import counted, number, some
from .digits import nearest_slip, slip_reason
from .meter_chain import Clock, best_chain

# A reading that keeps its order is wrong only this many deviations off, and if a slip explains it.
_FAR, _NEAR = 8.0, 3.5
_LEAST_SCATTER = 0.004  # of a step
_TIGHT_SCATTER = 0.03
# A step is wrong at this many times the vehicle's fastest other one.
_TOO_FAST, _TOO_FAST_WITH_SLIP = 10.0, 4.0
_FEWEST_OTHER_STEPS = 3


@dataclass(frozen=True, kw_only=True, eq=False)
class ScreenedMeter:
    """Arrays have an entry for each row, in the order given.

    `total` carries on across changes of meter: it is the meter's own count plus `carried`. In a
    row that is `bad` or was empty it is an estimate, and NaN if there is nothing to go by.
    `reasons` has a phrase for each bad row, in rising order of rows, and `doubts` one for some
    that were kept. `changed` is true on the first reading of another meter.
    """

    total: Floats
    carried: Floats
    bad: Mask
    reasons: tuple[str, ...]
    changed: Mask
    notes: tuple[str, ...]
    doubts: dict[int, str]


def screen_meter(
    vehicle: Indices,
    reading: Floats,
    *,
    name: str,
    vehicles: Sequence[str],
    most_per_day: float = np.inf,
    day: Floats | None = None,
    witnesses: Sequence[Floats] = (),
    kept: Mask | None = None,
) -> ScreenedMeter:
    """Find the readings of a running total that are negative, out of order, impossibly fast or
    mistyped, and carry the total across meters that were replaced or rolled over.

    `vehicle` indexes `vehicles`. `name` is the column's. With `day`
    (days from any origin) rows may come in any order; a vehicle that lacks any date must have its
    rows in the order of events. `witnesses` are other running totals of the same rows. NaN is an
    empty cell. A low last reading is bad: it takes two to show a new meter. Rows that are `kept`
    are right, unless they are negative.
    """
    dates = np.full(len(reading), np.nan) if day is None else day
    order = _event_order(vehicle, reading, dates)
    typed, dates, runs = reading[order], dates[order], Runs.of(vehicle[order])
    sure = np.zeros(len(order), bool) if kept is None else kept[order]
    dated = bool((runs.steps(dates) > 0).any())
    times = [*([dates] if dated else []), *(each[order] for each in witnesses)]
    times = [*times, floats(runs.place)]  # failing all else, readings are evenly spaced
    most, notes = most_per_day if dated else np.inf, []
    if quantile(ratio(runs.steps(typed), runs.steps(dates) + 1)) > most:
        notes.append(
            f"Most of {name!r} grows by over {most:g} a day; check its unit and the dates."
        )
        most = np.inf

    bad, changed, carried = typed < 0, np.zeros(len(typed), bool), np.zeros(len(typed))
    jumps: dict[int, str] = {}
    doubts: dict[int, str] = {}
    if len(rows := np.flatnonzero(typed >= 0)):
        own = Runs.of(runs.index[rows])
        clocks = [Clock.beside(own, typed[rows], time[rows]) for time in times]
        bad[rows], changed[rows] = best_chain(
            own, typed[rows], dates[rows], most, clocks[:-1] or clocks, sure[rows]
        )
        rows = np.flatnonzero((typed >= 0) & ~bad)
        own, kept_times = Runs.of(runs.index[rows]), [time[rows] for time in times]
        if dated:
            meters = Runs(own.begins | changed[rows])
            for row, pace, usual in _lasting_jumps(
                meters, typed[rows], kept_times[:-1], sure[rows]
            ):
                said = f"would mean {number(pace, 3)} a day, against a usual {number(usual, 3)}"
                if pace > most / 2:
                    jumps[int(rows[row])] = f"{said}; the total carries on without that jump"
                else:
                    doubts[int(order[rows[row]])] = f"{said}, and is kept"
        if changed.any():
            notes.append(
                f"The meter of {name!r} was replaced or rolled over "
                f"{counted(int(changed.sum()), 'time')}, on "
                f"{some(repr(vehicles[i]) for i in vehicle[order][changed])}; the total carries on."
            )
        changed[list(jumps)] = True
        if changed.any():
            carried[rows] = _carried(own, typed[rows], changed[rows], kept_times)
            earlier, _ = runs.nearest((typed >= 0) & ~bad)
            carried = np.where((typed >= 0) & ~bad, carried, filled(at(carried, earlier), 0))
        total = (typed + carried)[rows]
        clocks = [Clock.beside(own, total, time) for time in kept_times]
        bad[rows] = _too_fast(own, total, typed[rows], clocks)
        if len(clocks) > 1:
            bad[rows] |= _slipped(own, total, typed[rows], clocks[:-1], dated)
        bad[rows] &= ~sure[rows]

    total = np.where(bad, np.nan, typed + carried)
    total, reasons = _mended(runs, total, typed, carried, times, dates)
    bad[list(jumps)] = True
    reasons |= jumps
    back = np.argsort(order)
    return ScreenedMeter(
        total=total[back],
        carried=carried[back],
        bad=bad[back],
        reasons=tuple(reasons[row] for row in back[bad[back]]),
        changed=changed[back],
        notes=tuple(notes),
        doubts=doubts,
    )


def _event_order(vehicle: Indices, reading: Floats, day: Floats) -> Indices:
    undated = np.bincount(vehicle, np.isnan(day))[vehicle] > 0
    when = np.where(undated, np.arange(len(day)), day)
    if (np.diff(vehicle) >= 0).all() and (changes(vehicle)[1:] | (np.diff(when) > 0)).all():
        return np.arange(len(day))
    order = np.lexsort((reading, when, vehicle))
    days = Runs(changes(vehicle[order]) | changes(when[order]))
    # On the day that a meter is changed, the old one's high reading comes first.
    turned = days.max(reading[order]) > 2 * reading[order][days.first][days.index]
    return order[np.where(turned, days.last[days.index] - days.place, np.arange(len(order)))]


def _carried(vehicles: Runs, reading: Floats, changed: Mask, times: Sequence[Floats]) -> Floats:
    """What earlier meters had counted. Over a change the vehicle is taken to keep its pace."""
    rows = np.flatnonzero(changed)
    meters, expected = Runs(vehicles.begins | changed), np.full(len(rows), np.nan)
    for time in times:
        grown, passed = meters.steps(reading), meters.steps(time)
        pace = ratio(
            vehicles.sum(where_known(grown, passed)), vehicles.sum(where_known(passed, grown))
        )
        expected = filled(expected, np.maximum(Clock(time, pace).growth(rows - 1, rows), 0))
    old, new, expected = reading[rows - 1], reading[rows], filled(expected, 0)
    rolled = 10 ** np.ceil(np.log10(old + 1)) - old + new
    grown = np.where(new <= 2 * expected, np.maximum(new, expected), expected)
    added = np.zeros(len(reading))
    added[rows] = old + np.where(rolled <= 2 * expected, rolled, grown) - new
    return vehicles.running_sum(added)


def _lasting_jumps(
    meters: Runs, reading: Floats, times: Sequence[Floats], sure: Mask
) -> Iterator[tuple[int, float, float]]:
    """Steps amid a meter's readings that are far faster than all its others, by the dates and by
    every witness. Gives the row after each, its pace a day, and the usual pace."""
    grown = meters.steps(reading)
    found = (meters.place > 1) & ~meters.ends & (meters.count(grown) > _FEWEST_OTHER_STEPS) & ~sure
    paces = []
    for time in times:
        passed = meters.steps(time)
        paces.append(pace := ratio(grown, np.maximum(passed, quantile(passed) / 2)))
        fastest = pace == meters.max(pace)
        rest = np.fmax(meters.max(np.where(fastest, np.nan, pace)), 0.75 * quantile(pace, 0.75))
        found &= (fastest & (pace > _TOO_FAST * rest) & (rest > 0)) | np.isnan(passed)
    for row in np.flatnonzero(found & np.isfinite(paces[0])):
        yield int(row), float(paces[0][row]), float(meters.median(paces[0])[row])


def _too_fast(vehicles: Runs, total: Floats, typed: Floats, clocks: Sequence[Clock]) -> Mask:
    """First and last readings, which no order can contradict, by the pace that they imply."""
    bare = len(clocks) == 1
    grown, found = vehicles.steps(total), np.zeros(len(total), bool)
    for step, side in ((vehicles.place == 1, -1), (vehicles.ends & ~vehicles.begins, 1)):
        excess = np.full(len(total), np.nan)
        for clock in clocks[:-1] or clocks:
            passed = vehicles.steps(clock.time)
            pace = ratio(grown, np.maximum(passed, quantile(passed) / 2))
            fleet = 2 * quantile(pace, 0.75) if bare else 0.75 * quantile(pace, 0.9)
            fastest = np.maximum(vehicles.max(np.where(step, np.nan, pace)), fleet)
            excess = np.fmin(excess, ratio(pace, fastest))
        for end in np.flatnonzero(step & (excess > _TOO_FAST_WITH_SLIP)):
            row, neighbour = (end, end - 1) if side > 0 else (end - 1, end)
            usual = grown[end] / excess[end]
            near = total[neighbour] - (total[row] - typed[row])
            meant, _ = nearest_slip(typed[row], near + side * usual / 2, swaps=not bare)
            # With nothing but the readings, the file may have been sorted after the slip.
            fits = (-np.inf if bare and side > 0 else 0) <= side * (meant - near) <= 1.5 * usual
            found[row] |= fits or (not bare and excess[end] > _TOO_FAST)
    return found


def _slipped(
    vehicles: Runs, total: Floats, typed: Floats, clocks: Sequence[Clock], dated: bool
) -> Mask:
    """Readings in the right order that all the best witnesses contradict, and a slip explains."""
    rows, grown = np.arange(len(total)), vehicles.steps(total)
    usual = np.where(vehicles.count(grown) > 2, vehicles.median(grown), np.nan)
    found, judged = np.zeros(len(total), bool), []
    for clock in clocks:
        expected = np.where(vehicles.begins, np.nan, clock.growth(rows - 1, rows))
        size = np.maximum(expected, usual)
        scatter = quantile(ratio(abs(grown - expected), size), 0.8) / 1.28
        if not np.isnan(scatter):
            # Either column may be rounded to whole units.
            rounding = 0.3 * clock.pace * (clock.time % 1 == 0) + 0.3 * (typed % 1 == 0)
            deviation = np.maximum(max(scatter, _LEAST_SCATTER) * size, rounding)
            judged.append((max(scatter, _LEAST_SCATTER), grown - expected, deviation, clock))
    if not judged:
        return found
    judged.sort(key=lambda each: each[0])
    best, misfit, deviation, witness = judged[0]
    # A vehicle may stand still or work hard for a while, so dates say little about an end.
    at_ends = best < _TIGHT_SCATTER and not (dated and witness is clocks[0])
    suspect = np.ones(len(total), bool)
    for scatter, off, scale, _ in judged:
        if scatter <= 2 * best:
            into = ratio(off, scale)
            out = -vehicles.after(into)
            between = (np.minimum(abs(into), abs(out)) > _FAR) & (into * out > 0)
            first = vehicles.begins & (abs(out) > _FAR) & (abs(np.roll(out, -1)) < _NEAR)
            last = vehicles.ends & (abs(into) > _FAR) & (abs(np.roll(into, 1)) < _NEAR)
            suspect &= between | (at_ends & (first | last))
    errors = np.array([misfit, -vehicles.after(misfit)])
    deviations = np.array([deviation, vehicles.after(deviation)])
    for row in np.flatnonzero(suspect):
        meant, _ = nearest_slip(typed[row], typed[row] - np.nanmean(errors[:, row]))
        left = abs(errors[:, row] - typed[row] + meant)
        found[row] = not (left > _NEAR * deviations[:, row]).any()
    return found


def _mended(
    vehicles: Runs,
    total: Floats,
    typed: Floats,
    carried: Floats,
    times: Sequence[Floats],
    day: Floats,
) -> tuple[Floats, dict[int, str]]:
    """Fill the gaps in `total` from the readings around them, and say what was wrong with each."""
    rows = np.flatnonzero(np.isnan(total))
    if not len(rows):
        return total, {}
    earlier, later = (each[rows] for each in vehicles.nearest(~np.isnan(total)))
    low, high = at(total, earlier), at(total, later)
    guess, paces = np.full(len(rows), np.nan), []
    for time in times:
        paces.append(pace := Clock.beside(vehicles, total, time).pace[rows])
        since, until = time[rows] - at(time, earlier), at(time, later) - time[rows]
        since[since < 0], until[until < 0] = np.nan, np.nan
        beyond = filled(low + pace * since, np.maximum(high - pace * until, 0))
        between = low + (high - low) * ratio(since, since + until)
        guess = filled(guess, np.where(np.isnan(low + high), beyond, between))
    guess = filled(guess, filled(low, high))

    reasons, total = {}, total.copy()
    total[rows] = guess
    reach = np.fmax(guess - low, high - guess)
    for i in np.flatnonzero(~np.isnan(typed[rows])):
        row = int(rows[i])
        meant, slip = nearest_slip(typed[row], guess[i] - carried[row])
        mended, stated = meant + carried[row], typed[row] + carried[row]
        if typed[row] < 0:
            reasons[row] = "is negative"
        elif abs(mended - guess[i]) <= reach[i] / 2 and not (mended < low[i] or mended > high[i]):
            total[row], reasons[row] = mended, slip_reason(meant, slip)
        elif stated < low[i]:
            reasons[row] = f"is below the reading before it, {typed[earlier[i]]:.10g}"
        elif stated > high[i]:
            reasons[row] = f"is above the reading after it, {typed[later[i]]:.10g}"
        else:
            other = earlier[i] if stated > guess[i] else later[i]
            reasons[row] = "is far from what the vehicle's other readings lead to"
            if other >= 0 and (days := abs(day[row] - day[other])) > 0 and paces[0][i] >= 0:
                rate = number(abs(stated - total[other]) / days, 3)
                reasons[row] = f"would mean {rate} a day, against a usual {number(paces[0][i], 3)}"
    return total, reasons
