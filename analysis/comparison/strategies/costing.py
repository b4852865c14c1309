"""What a set of clauses costs, vehicle by vehicle."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from ...core.arrays import Floats, Indices, floats
from ...fitting.wear_fit import WearFit
from ...interval.advice import Advice, outlook_in
from ...interval.optimum import optimize
from ...interval.outlook import STEP_OUT, beyond_seen
from ...interval.policies import Cycle, Inspection
from ...laws.derived import Mixture
from ...laws.life_law import LifeLaw
from .clauses import Clause, Duty, with_caps

# Clauses that are each best alone are too long together, by one of these factors.
_SHORTENINGS = np.geomspace(1, 0.6, 35)
# How many vehicles stand for the fleet in the draws of a cost, and in the search for that factor.
_DRAWN_VEHICLES, _SCANNED_VEHICLES = 12, 200


@dataclass(frozen=True, kw_only=True, eq=False)
class Guard:
    """A clause with the life law that it is set by. `intervals` has each vehicle's own interval,
    and `lives` its life as a multiple of the law's."""

    weights: Mapping[str, float]
    advice: Advice
    law: LifeLaw
    draws: LifeLaw
    interval: float
    intervals: Floats
    lives: Floats


def fleet_guard(weights: Mapping[str, float], advice: Advice, duty: Duty) -> Guard:
    """One interval for all but the odd engines. A slow one may go only a little beyond its own
    records."""
    outlook, interval = outlook_in(advice), float(advice.best.interval)
    assert outlook
    vehicles = duty.evidence.fleet.vehicles
    intervals = np.full(len(vehicles), interval)
    place = {name: i for i, name in enumerate(vehicles)}
    fit, longer = advice.source, np.full(len(vehicles), np.inf)
    for part in (fit.parts or (fit,)) if isinstance(fit, WearFit) else ():
        slow = np.full(len(vehicles), interval)
        if part.posterior and (odd := [name for name in part.posterior.odd if name in place]):
            own, readings = own_guard(weights, advice, duty, part), part.readings
            at = [place[name] for name in odd]
            reach = np.zeros(len(part.posterior.names))
            np.maximum.at(reach, part.posterior.engine, readings.usage[readings.last])
            most = STEP_OUT * reach[np.searchsorted(part.posterior.names, odd)]
            slow[at] = np.clip(own.intervals[at], interval, np.maximum(most, interval))
            intervals[at] = np.minimum(intervals[at], own.intervals[at])
        longer = np.minimum(longer, slow)
    intervals = np.where((intervals == interval) & np.isfinite(longer), longer, intervals)
    # An interval of its own gives an odd engine about the risk that the rest have.
    lives = intervals / interval
    return Guard(
        weights=weights,
        advice=advice,
        law=advice.law,
        draws=outlook.draws,
        interval=interval,
        intervals=intervals,
        lives=lives,
    )


def own_guard(weights: Mapping[str, float], advice: Advice, duty: Duty, fit: WearFit) -> Guard:
    """Each engine at the interval that its own fills support. One without readings has the
    fleet's."""
    outlook, posterior = outlook_in(advice), fit.posterior
    assert outlook
    assert posterior
    draws = beyond_seen(fit, fit.lives_at(posterior.own()))
    law = Mixture(draws)
    best = min(
        float(optimize(law, advice.policy, longest=outlook.longest).interval), fit.median_life
    )
    factors = posterior.own_factors ** (-1 / fit.model.exponent)
    known = dict(zip(posterior.names, factors.tolist(), strict=True))
    unknown = float(advice.best.interval) / best
    lives = floats([known.get(name, unknown) for name in duty.evidence.fleet.vehicles])
    return Guard(
        weights=weights,
        advice=advice,
        law=law,
        draws=draws,
        interval=best,
        intervals=best * lives,
        lives=lives,
    )


@dataclass(frozen=True, eq=False)
class Regime:
    """A fleet serviced at the first of its `guards` and `caps`, with `policy` on the reference
    basis. Lives on different guards are taken as independent, which overstates the risk of
    parameters that rise together."""

    guards: Sequence[Guard]
    caps: Sequence[Clause]
    duty: Duty
    policy: Inspection

    @cached_property
    def lengths(self) -> Floats:
        """Each vehicle's cycle, on the reference basis."""
        ends = [
            guard.intervals / pace for guard, pace in zip(self.guards, self._paces, strict=True)
        ]
        ends += [cap.interval / self.duty.per_reference(cap.weights) for cap in self.caps]
        return floats(np.fmin.reduce(ends))

    @cached_property
    def loss(self) -> float:
        return float(self.duty.shares @ self._losses)

    @cached_property
    def regular_loss(self) -> float:
        """The loss without exceptions and misfits. Strategies are ranked by it, so that one faulty
        engine does not choose among them."""
        return float(self.duty.regular_shares @ self._losses)

    @cached_property
    def _losses(self) -> Floats:
        """Each vehicle's loss, at most that of failing in every cycle of the fleet's interval."""
        ends = [guard.interval / pace for guard, pace in zip(self.guards, self._paces, strict=True)]
        lengths, own = np.maximum(np.min(ends, axis=0), self.lengths), self.policy.loss(self._all)
        if not (prices := self.policy.prices) or prices.noticed:
            return own
        most = np.where(lengths > self.lengths, (prices.service + prices.failure) / lengths, np.inf)
        return floats(np.minimum(own, most))

    @cached_property
    def risk(self) -> float:
        """The share of the fleet's cycles that end past a limit."""
        return float(np.average(self._all.failed, weights=self.duty.shares / self.lengths))

    @cached_property
    def loss_draws(self) -> Floats:
        """The loss under each law that may be the true one."""
        some = self._spread(_DRAWN_VEHICLES)
        drawn = self.policy.loss(self._cycles(some, self.lengths[some, None], drawn=True)).mean(0)
        return floats(drawn * self.loss / self.policy.loss(self._all)[some].mean())

    @property
    def regular_draws(self) -> Floats:
        return self.loss_draws * self.regular_loss / self.loss

    def shortened(self) -> Self:
        """With all guards' intervals cut by the factor that is best for them together."""
        if len(self.guards) == 1:
            return self
        some, free = self._spread(_SCANNED_VEHICLES), replace(self, caps=())
        cycles = self._cycles(some, free.lengths[some, None] * _SHORTENINGS)
        losses = self.policy.loss(cycles).mean(axis=0)
        for measure, most in self.policy.constraints():
            losses = losses + 1e9 * losses.max() * np.maximum(measure(cycles).mean(0) - most, 0)
        factor = _SHORTENINGS[losses.argmin()]
        guards = [
            replace(each, interval=each.interval * factor, intervals=each.intervals * factor)
            for each in self.guards
        ]
        return replace(self, guards=guards)

    def clauses(self, vehicle: int | None = None) -> tuple[Clause, ...]:
        """The clauses of the fleet, or of one vehicle, with the caps."""
        own = [
            Clause(g.weights, float(g.interval if vehicle is None else g.intervals[vehicle]))
            for g in self.guards
        ]
        return with_caps(own, self.caps)

    def own_clauses(self) -> dict[str, tuple[Clause, ...]]:
        differs = np.any([guard.intervals != guard.interval for guard in self.guards], axis=0)
        vehicles = self.duty.evidence.fleet.vehicles
        return {vehicles[i]: self.clauses(i) for i in np.flatnonzero(differs).tolist()}

    @cached_property
    def left(self) -> Floats:
        """The usage left to each vehicle's next service, on the reference basis."""
        ends = [(g.weights, g.intervals) for g in self.guards]
        every = [*ends, *((cap.weights, floats(cap.interval)) for cap in self.caps)]
        duty = self.duty
        return floats(
            np.fmin.reduce([(end - duty.used(w)) / duty.per_reference(w) for w, end in every])
        )

    @cached_property
    def _paces(self) -> list[Floats]:
        return [self.duty.per_reference(guard.weights) for guard in self.guards]

    @cached_property
    def _all(self) -> Cycle:
        every = np.arange(len(self.lengths))
        return Cycle(*(each[:, 0] for each in self._cycles(every, self.lengths[:, None])))

    def _spread(self, count: int) -> Indices:
        """Vehicles that stand for equal parts of the fleet's usage."""
        order = np.lexsort((self.lengths, self._all.failed.round(9)))
        return order[
            self.duty.regular_shares[order].cumsum().searchsorted((np.arange(count) + 0.5) / count)
        ]

    def _cycles(self, vehicles: Indices, lengths: Floats, *, drawn: bool = False) -> Cycle:
        paces = zip(self.guards, self._paces, strict=True)
        ages = [(pace / guard.lives)[vehicles, None] * lengths for guard, pace in paces]
        return self.cycles_at(ages, lengths, drawn=drawn)

    def cycles_at(self, ages: Iterable[Floats], lengths: Floats, *, drawn: bool) -> Cycle:
        """Cycles that end at these ages under each guard's law."""
        lasting, working = floats(1.0), floats(1.0)
        for guard, age in zip(self.guards, ages, strict=True):
            law = guard.draws if drawn else guard.law
            lasting, working = lasting * law.survival(age), working * law.integral(age) / age
        return Cycle(np.broadcast_to(lengths, lasting.shape), 1 - lasting, working * lengths)
