"""Costing every strategy, and advising the simplest that costs little more than the best."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Literal, NamedTuple

import numpy as np

from ...core.arrays import Floats
from ...fitting.bootstrap import bounds
from ...fitting.wear_fit import WearFit
from ...interval.advice import FLAT_TOLERANCE, Advice, outlook_in, prices_of, yearly_cost
from ...interval.money import Money, YearlyCost, money_of, payback_months
from ...interval.on_condition import OnCondition, best_on_condition
from ...interval.policies import Inspection
from .clauses import Clause, Duty, needs_counter
from .costing import Regime, fleet_guard, own_guard

Kind = Literal["present", "reference", "rule", "clauses", "own intervals", "on condition"]


class Basis(NamedTuple):
    """A usage or a weighted sum, and the advice for it."""

    weights: Mapping[str, float]
    advice: Advice


class Rivals(NamedTuple):
    """The best rule that is `free` of a counter, and the best `counted` one. `proven` says whether
    the second predicts life significantly better than the reference. `plain` are all the single
    usages that need no counter."""

    free: Basis
    counted: Basis | None
    proven: bool
    plain: Sequence[Basis]


@dataclass(frozen=True, kw_only=True)
class Strategy:
    """`clauses` hold the caps too, and `own_clauses` are those of the vehicles that differ. On
    condition, they are the schedule to keep where a sample is missing."""

    kind: Kind
    needs_counter: bool
    clauses: tuple[Clause, ...]
    own_clauses: Mapping[str, tuple[Clause, ...]]
    yearly_cost: float | None
    failure_probability: float
    on_condition: OnCondition | None = None
    advised: bool = False


@dataclass(frozen=True, kw_only=True)
class CounterWorth:
    """For one vehicle and year: the cost of the best strategy without a counter, less that of the
    best with one. `payback_months` needs the counter's price, and is infinite if never."""

    saving: float
    saving_bounds: tuple[float, float]
    payback_months: float | None


class Choice(NamedTuple):
    """The costed strategies. `regime` is the advised one, and `most_precise` the one that predicts
    each engine's life best."""

    strategies: tuple[Strategy, ...]
    regime: Regime
    most_precise: Regime
    money: Money | None
    counter: CounterWorth | None


class _Costed(NamedTuple):
    """A candidate, with its `loss` on the reference basis. One that is not `proven` is shown, and
    never advised."""

    kind: Kind
    regime: Regime
    proven: bool
    loss: float
    on_condition: OnCondition | None = None

    @property
    def counted(self) -> bool:
        return any(needs_counter(guard.weights) for guard in self.regime.guards)

    @property
    def usages(self) -> list[Mapping[str, float]]:
        return [guard.weights for guard in self.regime.guards]

    @property
    def rank(self) -> float:
        return self.loss if self.on_condition else self.regime.regular_loss

    @property
    def draws(self) -> Floats:
        return self.regime.loss_draws * self.loss / self.regime.loss


@dataclass(frozen=True, kw_only=True, eq=False)
class Chooser:
    """Chooses a strategy. `whole` is for all limits together, and `parts` for each where there are
    several. `rule` is the best single rule."""

    reference: Basis
    rule: Basis
    whole: Rivals
    parts: Sequence[Rivals]
    duty: Duty
    caps: Sequence[Clause]
    sample_cost: float | None

    def choose(self) -> Choice | None:
        """None where no interval is best."""
        costed = list(self._candidates()) if self.rule.advice.has_interval else []
        if not (proven := [each for each in costed if each.proven]):
            return None
        least = min(each.rank for each in proven)
        advised = next(each for each in proven if each.rank <= least * (1 + FLAT_TOLERANCE))
        strategies = [self._strategy(each, advised=each is advised) for each in costed]
        best = min(costed, key=lambda each: each.regime.regular_loss)
        own = (c for c in costed if c.kind == "own intervals" and c.usages == best.usages)
        most_precise = next(own, best)
        if not self._yearly:
            return Choice(tuple(strategies), advised.regime, most_precise.regime, None, None)
        counter, present = (
            self._counter(costed),
            yearly_cost(base := self.reference.advice, base.present),
        )
        draws = advised.draws if advised.kind == "reference" else advised.draws[::-1]
        money = money_of(
            YearlyCost(self._yearly * advised.loss, self._yearly * draws), present, None
        )
        if counter and advised.counted:
            money = replace(money, payback_months=counter.payback_months)
        if present and (now := base.present):
            today = Strategy(
                kind="present",
                needs_counter=False,
                clauses=(Clause(self.reference.weights, float(now.interval)),),
                own_clauses={},
                yearly_cost=present.expected,
                failure_probability=float(now.failure_probability),
            )
            strategies.insert(0, today)
        return Choice(tuple(strategies), advised.regime, most_precise.regime, money, counter)

    @property
    def _policy(self) -> Inspection:
        policy = self.reference.advice.policy
        assert isinstance(policy, Inspection)
        return policy

    @property
    def _yearly(self) -> float | None:
        return self._policy.prices.yearly_usage if self._policy.prices else None

    def _candidates(self) -> Iterator[_Costed]:
        """The strategies, simplest first. Without prices only the best rule and its clauses are
        tried."""
        free, counted = (
            [p.free for p in self.parts],
            [p.counted if p.proven and p.counted else p.free for p in self.parts],
        )
        if not self._policy.prices:
            yield from self._fleet(
                "reference" if self.rule.advice is self.reference.advice else "rule", [self.rule]
            )
            yield from self._fleet("clauses", counted)
            return
        yield from self._fleet("reference", [self.reference])
        if self.whole.free.advice is not self.reference.advice:
            yield from self._fleet("rule", [self.whole.free])
        yield from self._fleet("clauses", free)
        yield from self._own([free] if free else [[basis] for basis in self.whole.plain])
        if self.whole.counted:
            yield from self._fleet("rule", [self.whole.counted], proven=self.whole.proven)
        if any(part.proven for part in self.parts):
            yield from self._fleet("clauses", counted)
            yield from self._own([counted])
        elif self.whole.counted and not self.parts:
            yield from self._own([[self.whole.counted]], proven=self.whole.proven)
        yield from self._on_condition(self.whole.free, proven=True)
        if self.whole.counted:
            yield from self._on_condition(self.whole.counted, proven=self.whole.proven)

    def _fleet(
        self, kind: Kind, bases: Sequence[Basis], *, proven: bool = True
    ) -> Iterator[_Costed]:
        several = len({frozenset(basis.weights.items()) for basis in bases}) > 1
        if (several or kind != "clauses") and all(basis.advice.has_interval for basis in bases):
            regime = self._regime(bases)
            yield _Costed(kind, regime, proven, regime.loss)

    def _regime(self, bases: Sequence[Basis]) -> Regime:
        guards = [fleet_guard(*basis, self.duty) for basis in bases]
        return Regime(guards, self.caps, self.duty, self._policy).shortened()

    def _own(self, options: Sequence[Sequence[Basis]], *, proven: bool = True) -> Iterator[_Costed]:
        """Own intervals, on the first option that no other clearly beats. They are proven if they
        beat one interval for all under nearly every draw."""
        found = []
        for bases in options:
            fits = [fit for basis in bases if (fit := _with_repeats(basis.advice))]
            if len(fits) == len(bases):
                guards = [own_guard(*b, self.duty, f) for b, f in zip(bases, fits, strict=True)]
                found.append(
                    (Regime(guards, self.caps, self.duty, self._policy).shortened(), bases)
                )
        if found:
            least = min(regime.regular_loss for regime, _ in found) * (1 + FLAT_TOLERANCE)
            regime, bases = next(each for each in found if each[0].regular_loss <= least)
            gains = bounds(self._regime(bases).regular_draws - regime.regular_draws)[0] > 0
            yield _Costed("own intervals", regime, proven and gains, regime.loss)

    def _on_condition(self, basis: Basis, *, proven: bool) -> Iterator[_Costed]:
        advice, outlook = basis.advice, outlook_in(basis.advice)
        fit, prices, risk = advice.source, prices_of(advice), self._policy.max_risk
        if self.sample_cost is None or not advice.has_interval:
            return
        assert isinstance(fit, WearFit)
        assert prices
        assert outlook
        pace = self.duty.usual(basis.weights)
        ends = [c.interval * pace / self.duty.usual(c.weights) for c in self.caps]
        found = best_on_condition(
            outlook.whole_law,
            fit.model,
            fit.noise_sd,
            prices,
            self.sample_cost,
            max_risk=None if risk is None else float(risk),
            longest=float(np.fmin.reduce([outlook.longest, *ends])),
        )
        if np.isfinite(found.cost):
            yield _Costed("on condition", self._regime([basis]), proven, found.cost * pace, found)

    def _strategy(self, costed: _Costed, *, advised: bool) -> Strategy:
        regime, sampled = costed.regime, costed.on_condition
        return Strategy(
            kind=costed.kind,
            needs_counter=costed.counted,
            clauses=regime.clauses(),
            own_clauses=regime.own_clauses() if advised else {},
            yearly_cost=self._yearly and self._yearly * costed.loss,
            failure_probability=sampled.failure_probability if sampled else regime.risk,
            on_condition=sampled,
            advised=advised,
        )

    def _counter(self, costed: Sequence[_Costed]) -> CounterWorth | None:
        """What a counter saves. A fleet with counters can ignore them, so it is never below 0."""
        sides = [[each for each in costed if each.counted == side] for side in (False, True)]
        if not all(sides):
            return None
        assert self._yearly
        assert self._policy.prices
        without, within = (min(side, key=lambda each: each.rank) for side in sides)
        saving = self._yearly * max(without.rank - within.rank, 0)
        first, second = (each.draws * each.rank / each.loss for each in (without, within))
        # Reversed, the draws of two bases are independent, which errs on the side of wide bounds.
        low, high = bounds(self._yearly * np.maximum(first - second[::-1], 0))
        device = self._policy.prices.device
        return CounterWorth(
            saving=saving,
            saving_bounds=(min(low, saving), max(high, saving)),
            payback_months=None if device is None else payback_months(device, saving),
        )


def _with_repeats(advice: Advice) -> WearFit | None:
    """The fit, if it tells engines from fills and agrees with the records; otherwise None."""
    fit, outlook = advice.source, outlook_in(advice)
    sound = advice.has_interval and outlook and outlook.agrees
    if sound and isinstance(fit, WearFit) and fit.posterior and fit.posterior.has_repeats:
        return fit
    return None
