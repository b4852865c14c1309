"""A usage that counts from the last service: which rows are of one fill, and which are wrong."""

from dataclasses import dataclass

import numpy as np

from ..arrays import Floats, Mask
from ..measurements import Measurements
from ..runs import Runs, changes, filled, quantile, ratio
from .digits import nearest_slip, slip_reason

_AGREEMENT = 0.02  # between two columns that count the same thing
_FRESH = 0.1  # of a long fill: a marked row this young follows its service


@dataclass(frozen=True, kw_only=True, eq=False)
class Fills:
    """`age` is the usage since the service, an estimate in the rows that `reasons` names.

    `begins` is true on the first row of each fill, where `lag` is the share of the step from the
    row before that came after the service, if known. `drained` rows were taken at a service.
    """

    age: Floats
    reasons: dict[int, str]
    begins: Mask
    lag: Floats
    drained: Mask


def find_fills(
    name: str, rows: Measurements, *, twin: Floats | None, clock: Floats | None, kept: Mask
) -> Fills:
    """`twin` is a screened running total of the same thing, and `clock` any other, or the dates."""
    engines, age = Runs.of(rows.unit), rows.usages[name].copy()
    marked = np.zeros(len(age), bool) if rows.serviced is None else rows.serviced
    age[marked & np.isnan(age) & np.isnan(rows.value)] = 0
    grown = np.full(len(age), np.nan) if twin is None else engines.steps(twin)
    passed = np.full(len(age), np.nan) if clock is None else engines.steps(clock)
    reasons = _screen(name, rows, engines, age, grown, passed)
    for row in np.flatnonzero(kept & (rows.usages[name] >= 0)).tolist():
        age[row] = rows.usages[name][row]
        reasons.pop(row, None)

    renewed = marked & (age <= _FRESH * quantile(age, 0.9))
    drained = marked & ~renewed
    follows_drain = engines.before(drained) == 1
    age = filled(age, grown + np.where(follows_drain, 0, engines.before(age)) * marked.any())
    if rows.cycle is not None:
        continues = ~changes(rows.cycle)
    else:
        by_pace = _continues(rows, engines, age, passed) & ~follows_drain
        by_twin = abs(engines.steps(age) - grown) <= abs(age - grown)
        continues = np.where(np.isnan(grown), by_pace, by_twin & (engines.steps(age) >= 0))
    begins = engines.begins | renewed | ~continues

    one_each = not marked.any() and begins[~engines.begins].sum() > 0.6 * (~engines.begins).sum()
    lag = filled(np.minimum(ratio(age, grown), 1), np.where(follows_drain | one_each, 1, np.nan))
    lag[age == 0] = 0
    return Fills(
        age=filled(age, quantile(age)), reasons=reasons, begins=begins, lag=lag, drained=drained
    )


def _continues(rows: Measurements, engines: Runs, age: Floats, passed: Floats) -> Mask:
    """An age above the last is the same fill grown older, or the next fill. The time between the
    rows tells which, at the pace shown by the rows that can only be a new fill."""
    gained, count = engines.steps(age), (~engines.begins).sum()
    timed = bool((passed > 0).any())
    repeated = (gained == 0) & ((passed == 0) | (engines.steps(rows.value) == 0))
    fallen = (gained <= 0) & ~repeated
    if not timed:
        if rows.serviced is not None or fallen.sum() < min(0.4 * count, count / 2 - count**0.5):
            return np.asarray((gained > 0) | repeated)
        passed = np.ones(len(age))
    paces = np.where(fallen, ratio(age, passed), np.nan)
    expected = filled(engines.median(paces), quantile(paces)) * passed
    if rows.serviced is not None:
        expected = expected / 2  # no service is marked, so it takes more to show one
    continues = (gained > 0) & ~(expected**2 > age * gained)
    # Where one sample a fill is the rule, a few ages are twice the last by chance.
    continues &= continues.sum() > (0.04 if timed else 0.08) * count
    return np.asarray(repeated | continues)


def _screen(
    name: str, rows: Measurements, engines: Runs, age: Floats, grown: Floats, passed: Floats
) -> dict[int, str]:
    """Name the ages that cannot be right; in `age`, put what was meant in their place, or NaN."""
    reasons = dict.fromkeys(np.flatnonzero(age < 0).tolist(), "is negative")
    age[age < 0] = np.nan

    def mend(row: np.intp, expected: float, within: float, *, swaps: bool) -> bool:
        meant, slip = nearest_slip(age[row], expected, swaps=swaps)
        if fits := abs(meant - expected) <= within:
            age[row], reasons[int(row)] = meant, slip_reason(meant, slip)
        return fits

    def agreeing() -> Mask:
        off = np.fmin(abs(age - grown), abs(engines.steps(age) - grown))
        return off <= _AGREEMENT * grown + 1

    if agreeing().sum() > 0.7 * np.isfinite(grown).sum():
        for row in np.flatnonzero(~agreeing() & np.isfinite(age + grown)):
            either = grown[row] + np.array([0, age[row - 1]])
            within = _AGREEMENT * grown[row] + 1
            if not (abs(age[row] - either) <= within).any():  # the row before may be mended by now
                any(mend(row, expected, within / 2, swaps=True) for expected in either)

    long = quantile(age, 0.9)
    days = np.full(len(age), np.nan) if rows.day is None else abs(engines.steps(rows.day))
    most = rows.columns[name].most_per_day
    if quantile(ratio(engines.steps(age), days + 1)) > most:
        most = np.inf
    too_high, too_low = _out_of_scale(rows, engines, age, passed)
    # An ordinary age that cannot have been reached from the last one shows that one to be low.
    following = engines.after(age)
    unreachable = following - age > np.fmin(*map(engines.after, (most * (days + 1), 1.5 * grown)))
    too_low |= unreachable & (age > 0) & (10 * age < following) & (following < 1.5 * long)
    for row in np.flatnonzero((too_high | too_low) & ~agreeing()):
        meant = age[row] * (10 if too_low[row] else 0.1)
        off = np.fmin(abs(meant - grown[row]), abs(meant - age[row - 1] - grown[row]))
        if meant <= 2 * long and (too_low[row] or not off > grown[row] / 10):
            mend(row, meant, np.inf, swaps=False)

    # No fill is older than the last one was, and all that has been run since.
    gained = age - filled(engines.before(age), long)
    for wrong, reason in (
        (gained > most * (days + 1), f"would mean more than {most:g} a day"),
        (gained > 1.5 * grown + 0.25 * quantile(age), "is more than the meter has run"),
        (too_high & ~agreeing() & (age > 2 * long), "is far above every other fill"),
    ):
        reasons |= dict.fromkeys(np.flatnonzero(wrong & ~np.isnan(age)).tolist(), reason)
        age[wrong] = np.nan
    return reasons


def _out_of_scale(
    rows: Measurements, engines: Runs, age: Floats, passed: Floats
) -> tuple[Mask, Mask]:
    """Ages far above or below the fleet's, in rows whose wear and dates are ordinary. A long fill
    that is badly worn is no slip: it is the evidence that matters most."""
    short, usual, long = (quantile(age[age > 0], share) for share in (0.1, 0.5, 0.9))
    low, high = quantile(rows.value, 0.1), quantile(rows.value, 0.9)
    margin = (high - low) / 2
    ordinary = ~((rows.value < low - margin) | (rows.value > high + margin))
    before, after = engines.before(age), engines.after(age)
    gained = np.where(age > before, age - before, age)
    run = passed * np.fmax(quantile(ratio(gained, passed)), quantile(ratio(age, passed)) / 2)
    in_long_fills = (engines.steps(age) > 0).sum() > 0.6 * (~engines.begins).sum()
    way = np.sign(np.nansum(engines.steps(rows.value) * np.sign(engines.steps(age)))) or 1
    wears_on = way * (engines.after(rows.value) - rows.value) > 0
    wore_on = way * engines.steps(rows.value) > 0

    amid = in_long_fills & wears_on & (age / 10 < after) & (age > 1.5 * long)
    alone = (age > long * max(2, (long / usual) ** 2.5)) & (age / 10 > short / 2)
    too_high = (alone | amid) & ordinary & ~(after >= age) & ~(run > gained / 3)
    amid = in_long_fills & wore_on & (3 * age < before) & (before < 10 * age) & ~(after < 10 * age)
    worn = way * rows.value > quantile(way * rows.value, 0.1)
    alone = (age < short / 3) & (10 * age > short / 1.5) & (usual < 2 * short) & worn
    too_low = (amid | alone) & ordinary & (10 * age < 1.5 * long) & ~(run < 3 * age)
    return too_high, too_low
