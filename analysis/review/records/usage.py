"""One vehicle's usages through time, spliced from all that tell of them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from revmeter.formats.fleet.runs import filled, ratio
from revmeter.formats.fleet.vocabulary.roles import DAYS_IN_YEAR
from revmeter.formats.fleet.vocabulary.usages import DAYS

from ...core.arrays import Floats, floats
from ...plan.history import LEAST_SPAN_DAYS
from ...records.log_gaps import LEAST_SHARE, allow_for_gaps
from .sources import WEIGHTED, Source

Weights = Mapping[str, float]
_FAR_DAYS = 100 * DAYS_IN_YEAR
_ALWAYS = -np.inf, np.inf
_MONTHS_AHEAD = np.linspace(0, DAYS_IN_YEAR, 13)[1:]
# Whole weeks. Work changes, so the last few tell the next few best.
_PACE_DAYS = 28


class _Series(NamedTuple):
    days: Floats
    totals: Floats


@dataclass(frozen=True, kw_only=True, eq=False)
class UsageHistory:
    """Each usage's total at the moments `days`, and straight between them. They reach a century
    back at the usual rates, and as far beyond the moment `last_read` as forecast.

    A usage was read within its `spans`, and is estimated outside. `offsets` turn a total into what
    the vehicle's own meter shows, where that is known.
    """

    days: Floats
    last_read: float
    totals: Mapping[str, Floats]
    spans: Mapping[str, tuple[float, float]]
    offsets: Mapping[str, float]

    def at(self, weights: Weights, days: ArrayLike) -> Floats:
        return floats(np.interp(floats(days), self.days, self._sum(weights)))

    def when(self, weights: Weights, totals: ArrayLike) -> Floats:
        """The moments at which these totals are reached; infinite if never."""
        return floats(np.interp(floats(totals), self._sum(weights), self.days, -np.inf, np.inf))

    def between(self, usage: str, began: Floats, ended: Floats) -> Floats:
        """The usage between two moments; NaN where under half of it was read. -∞ stands for new."""
        if usage not in self.spans:
            return np.full(len(began), np.nan)
        start, end = self.at({usage: 1}, began), self.at({usage: 1}, ended)
        span = self.at({usage: 1}, self.spans[usage])
        read = end.clip(*span) - start.clip(*span)
        # A usage that stands still throughout was read if its dates were.
        inside = (ended > self.spans[usage][0]) & (began <= self.spans[usage][1])
        used = np.where(inside & (read >= LEAST_SHARE * (end - start)), end - start, np.nan)
        return np.where(np.isinf(began), end + self.offsets.get(usage, np.nan), used)

    def usual_rate(self, weights: Weights) -> float:
        """The usage in a day, over all that is on record."""
        first, second = self._sum(weights)[:2]
        return float(second - first) / _FAR_DAYS

    def tracks(self, weights: Weights, recent_days: float) -> bool:
        """Whether each of these usages is still being read."""
        stale = self.last_read - recent_days
        return all(name in self.spans and self.spans[name][1] >= stale for name in weights)

    def _sum(self, weights: Weights) -> Floats:
        return floats(sum(factor * self.totals[name] for name, factor in weights.items()))


def steady_history(rates: Mapping[str, float], day: float) -> UsageHistory:
    """For a vehicle that is taken to run at these daily rates."""
    days = floats([-_FAR_DAYS, 0, 0, _FAR_DAYS])
    totals = {name: rate * days for name, rate in rates.items()} | {DAYS: day + days}
    return UsageHistory(
        days=day + days, last_read=day, totals=totals, spans={DAYS: _ALWAYS}, offsets={}
    )


def history_of(sources: Sequence[Source], recent_days: float) -> UsageHistory | None:
    """Splice a vehicle's sources. Where they overlap, the one with the most readings is taken. One
    that is read seldom is filled in along the usage that is read most often, not along the
    calendar."""
    series: dict[str, list[_Series]] = {}
    for source in sorted(
        sources, key=lambda each: (each.kind == "noted", -len(each.days), each.origin)
    ):
        for name, read in source.totals.items():
            days = source.days[~np.isnan(read)]
            if len(days) and days[-1] > days[0]:
                series.setdefault(name, []).append(_Series(days, read[~np.isnan(read)]))
    spans = {
        name: (min(each.days[0] for each in own), max(each.days[-1] for each in own))
        for name, own in series.items()
    }
    series = {name: own for name, own in series.items() if np.ptp(spans[name]) >= LEAST_SPAN_DAYS}
    if not series:
        return None
    days = np.unique(np.concatenate([each.days for own in series.values() for each in own]))
    lead = max(
        series,
        key=lambda name: (
            name in ("hours", "km"),
            len(series[name][0].days),
            name == "hours",
            name,
        ),
    )
    clock = _spliced(series[lead], days, days, recent_days)
    # It must tick on days of rest too, or readings of those days would coincide.
    clock = clock + 1e-4 * (np.ptp(clock) or 1) * (days - days[0]) / np.ptp(days)
    totals = {name: _spliced(own, days, clock, recent_days) for name, own in series.items()}
    ahead = np.append(days[-1] + _MONTHS_AHEAD, days[-1] + _FAR_DAYS)
    future = _future(days, totals, ahead, recent_days)
    every = floats(np.concatenate([[days[0] - _FAR_DAYS], days, ahead]))
    past = {name: -total[-1:] / np.ptp(days) * _FAR_DAYS for name, total in totals.items()}
    return UsageHistory(
        days=every,
        last_read=float(days[-1]),
        totals={n: np.concatenate([past[n], t, future[n]]) for n, t in totals.items()}
        | {DAYS: every},
        spans={name: spans[name] for name in totals} | {DAYS: _ALWAYS},
        offsets=_offsets(sources, days, totals),
    )


def _future(
    days: Floats, totals: Mapping[str, Floats], ahead: Floats, recent_days: float
) -> dict[str, Floats]:
    """The totals at the moments `ahead`, at the pace of the last weeks, which gives way to the
    usual one over `recent_days`. The weight of a revolution follows last year's seasons."""

    def gained(name: str, moments: ArrayLike) -> Floats:
        return np.diff(np.interp(floats(moments), days, totals[name]))

    window, waits = min(_PACE_DAYS, np.ptp(days)), np.diff(ahead, prepend=days[-1])
    lasting = -recent_days * np.diff(np.exp((days[-1] - ahead) / recent_days), prepend=1)
    steps = {
        name: gained(name, [days[-1] - window, days[-1]]) / window * lasting
        + total[-1] / np.ptp(days) * (waits - lasting)
        for name, total in totals.items()
    }
    if {WEIGHTED, "revolutions"} <= totals.keys() and np.ptp(days) >= DAYS_IN_YEAR:
        then = np.append(days[-1], ahead[:-1]) - DAYS_IN_YEAR
        weights = ratio(gained(WEIGHTED, then), gained("revolutions", then))
        steps[WEIGHTED][:-1] = filled(steps["revolutions"][:-1] * weights, steps[WEIGHTED][:-1])
    return {name: floats(totals[name][-1] + each.cumsum()) for name, each in steps.items()}


def with_gaps_made_up(summed: Source, odometer: Source) -> tuple[Source, float]:
    """With the km that the odometer shows and the trips lack, and the other usages in step; and
    the share of the km that the trips have, which is NaN if it cannot be told."""
    within = (odometer.days >= summed.days[0]) & (odometer.days <= summed.days[-1])
    within &= ~np.isnan(odometer.totals["km"])
    if within.sum() < 2 or np.isnan(summed.totals.get("km", np.nan)).any():
        return summed, np.nan
    days, driven = odometer.days[within], odometer.totals["km"][within]
    counts = np.column_stack([np.interp(days, summed.days, t) for t in summed.totals.values()])
    counts -= counts[0]
    logged = counts[:, list(summed.totals).index("km")]
    mended, share = allow_for_gaps(counts, logged, driven - driven[0])
    every = np.union1d(summed.days, days)
    totals = {
        name: np.interp(every, summed.days, total) + np.interp(every, days, added)
        for (name, total), added in zip(summed.totals.items(), (mended - counts).T, strict=True)
    }
    return replace(summed, days=every, totals=totals), share


def _spliced(series: Sequence[_Series], days: Floats, clock: Floats, recent_days: float) -> Floats:
    """One usage's totals at `days`. A gap is filled in step with the `clock`: at the usual ratio,
    or after the last reading at the recent one."""
    ticks, steps = np.diff(clock), np.full(len(days) - 1, np.nan)
    for each in series:
        own = np.interp(clock, np.interp(each.days, days, clock), each.totals, np.nan, np.nan)
        steps = filled(steps, np.maximum(np.diff(own), 0))
    known = ~np.isnan(steps)
    last = len(known) - 1 - int(known[::-1].argmax())
    lately = known & (days[1:] > days[last + 1] - recent_days)
    usual, recent = (steps[each].sum() / ticks[each].sum() for each in (known, lately))
    steps = filled(steps, ticks * np.where(np.arange(len(steps)) > last, recent, usual))
    return floats(np.append(0, steps.cumsum()))


def _offsets(
    sources: Sequence[Source], days: Floats, totals: Mapping[str, Floats]
) -> dict[str, float]:
    """What turns each total into its meter's reading, by the newest one. The workshop's reading
    goes before others."""
    found: dict[str, float] = {}
    metered = (source for source in sources if source.kind in ("meter", "noted"))
    for source in sorted(metered, key=lambda each: (each.kind == "noted", each.days[-1])):
        for name in source.totals.keys() & totals.keys():
            if len(read := np.flatnonzero(~np.isnan(source.totals[name]))):
                shown = source.totals[name][read[-1]] - source.carried.get(name, 0)
                found[name] = float(shown - np.interp(source.days[read[-1]], days, totals[name]))
    return found
