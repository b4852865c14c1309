"""The best interval for one case, with its bounds, its flat range and its warnings."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from revmeter.formats.errors import InputError
from revmeter.formats.fleet.wording import number, percent, some, span

from ..core.arrays import floats
from ..core.phrases import capitalised, change_of_interval, unit_of
from ..fitting.bootstrap import bounds
from ..fitting.wear_fit import WearFit
from ..laws.life_law import LifeLaw
from ..life.data import LifeData
from ..life.fit import LifeFit
from ..records.readings import WearReadings
from ..wear.model import WearModel
from .money import Money, YearlyCost, money_of
from .optimum import Optimum, Performance, evaluate, flat_range, optimize
from .outlook import Outlook, outlook_of
from .policies import Inspection, Policy, Prices

FLAT_TOLERANCE = 0.05
# Bounds further apart than this factor leave the advice open to doubt.
_WIDE_BOUNDS = 2.5
Source = WearFit | LifeFit | WearModel | LifeLaw


@dataclass(frozen=True, kw_only=True)
class Advice:
    """For a fit, `law` is the predictive law, and `resampled` holds the optimum under each law that
    may be the true one. Within `flat` the loss is at most 5 % above its least. `present` is the
    schedule in use, where it was given."""

    source: Source
    law: LifeLaw
    policy: Policy
    best: Optimum
    resampled: Optimum | None
    flat: tuple[float, float]
    present: Performance | None
    usage_name: str
    warnings: tuple[str, ...]
    _outlook: Outlook | None = None

    @property
    def bounds(self) -> tuple[float, float] | None:
        """The 95 % bounds on the interval, which only a fit can give."""
        if self.resampled is None:
            return None
        low, high = bounds(self.resampled.interval)
        return float(np.fmin(low, self.best.interval)), float(np.fmax(high, self.best.interval))

    @property
    def has_interval(self) -> bool:
        return self.best.outcome in ("optimum", "constrained")

    @cached_property
    def money(self) -> Money | None:
        """None without prices and a yearly usage."""
        if (advised := yearly_cost(self, self.best)) is None or not (prices := prices_of(self)):
            return None
        return money_of(advised, yearly_cost(self, self.present), prices.device)

    @property
    def decision(self) -> str:
        """What to do, in one sentence."""
        saving = self.money.clause if self.money else ""
        if self.best.outcome == "infeasible":
            return f"No interval meets the constraints: {_best_possible(self.law, self.policy)}."
        if self.best.outcome == "run-to-failure":
            return f"Run to failure{saving}: no finite interval does better."
        if self.best.outcome == "continuous":
            return "No best interval exists: the shorter, the better."
        interval, unit = float(self.best.interval), unit_of(self.usage_name)
        if not isinstance(self.policy, Inspection):
            return f"Replace at an age of {number(interval)} {unit}{saving}."
        if self.present is None:
            return f"Service every {number(interval)} {unit}{saving}."
        change = change_of_interval(float(self.present.interval), interval, unit, 4)
        return f"{capitalised(change)}{saving}."


def advise(
    source: Source,
    policy: Policy,
    *,
    present: float | None = None,
    usage_name: str | None = None,
) -> Advice:
    """Optimise one case. `present` is the interval in use, to compare with.

    A fit is optimised under its predictive law, and is first held against its own records.
    """
    return advice_for(source, policy, present, usage_name, with_bounds=True)


def advice_for(
    source: Source,
    policy: Policy,
    present: float | None,
    usage_name: str | None = None,
    *,
    with_bounds: bool,
) -> Advice:
    """As `advise`, but the bounds on the interval, which take most of the time, are optional."""
    records = records_of(source)
    by_hours = isinstance(policy, Inspection) and policy.usage_per_hour == 1
    unnamed = "hours" if by_hours else "units of usage"
    usage_name = usage_name or (records.usage_name if records else unnamed)
    policy, law = _priced_for(source, policy), fitted_law(source)
    if law.cases or policy.cases:
        raise InputError("advice is for one case; `optimize` takes arrays of cases")
    best, outlook, resampled, warnings = optimize(law, policy), None, None, []
    if isinstance(source, WearFit | LifeFit):
        outlook = outlook_of(source)
        # Lives that show no wear-out keep their own law, and the advice to run to failure.
        if isinstance(source, WearFit) or best.outcome != "run-to-failure":
            best = optimize(outlook.law, policy, longest=outlook.longest)
            if count := outlook.check.disagreement(float(best.interval)):
                outlook = outlook.corrected(count, usage_name, counted_noun(source) + "s")
                best = optimize(outlook.law, policy, longest=outlook.longest)
            law = outlook.law
        resampled = optimize(outlook.whole_draws, policy) if with_bounds else None
        warnings = list(outlook.warnings)
    whole = outlook.whole_law if outlook and outlook.exception else law
    low, high = flat_range(law, policy, best, tolerance=FLAT_TOLERANCE)
    advice = Advice(
        source=source,
        law=law,
        policy=policy,
        best=best,
        resampled=resampled,
        flat=(
            float(low),
            max(min(float(high), _longest(law, policy, outlook)), float(best.interval)),
        ),
        present=None if present is None else evaluate(whole, policy, present),
        usage_name=usage_name,
        warnings=tuple(warnings),
        _outlook=outlook,
    )
    return replace(advice, warnings=(*warnings, *_warnings(advice)))


def records_of(source: Source) -> WearReadings | LifeData | None:
    if isinstance(source, WearFit):
        return source.readings
    return source.data if isinstance(source, LifeFit) else None


def fitted_law(source: Source) -> LifeLaw:
    """The law of life with the model taken as exact."""
    if isinstance(source, WearFit):
        return source.life
    if isinstance(source, LifeFit):
        return source.law
    return source.life if isinstance(source, WearModel) else source


def counted_noun(source: Source) -> str:
    """What the check against the records counts."""
    if not isinstance(source, WearFit):
        return "unit"
    return "engine" if len(source.readings.units) == source.readings.unit_count else "cycle"


def source_notes(advice: Advice) -> tuple[str, ...]:
    """What was assumed in reading and fitting the records, and in going beyond them."""
    source, outlook = advice.source, advice._outlook
    own = source.data.notes if isinstance(source, LifeFit) else getattr(source, "notes", ())
    return (*own, *(outlook.notes if outlook else ()), *_fast_wearers(advice))


def _fast_wearers(advice: Advice) -> list[str]:
    """A note on the engines that would pass the limit within the interval at their own rate. A few
    of them hardly move the fleet's law."""
    if not (isinstance(fit := advice.source, WearFit) and advice.has_interval):
        return []
    readings = fit.readings
    reach = readings.usage[readings.last]
    fast = np.flatnonzero((fit.shares_used * advice.best.interval >= reach) & (reach > 0))
    if not len(fast):
        return []
    return [
        "At the pace of their own readings, these would pass the limit within the interval: "
        f"{some(readings.units[path] for path in fast)}. Measure them sooner."
    ]


def outlook_in(advice: Advice) -> Outlook | None:
    return advice._outlook


def prices_of(advice: Advice) -> Prices | None:
    return advice.policy.prices if isinstance(advice.policy, Inspection) else None


def yearly_cost(advice: Advice, schedule: Performance | None) -> YearlyCost | None:
    prices, outlook = prices_of(advice), advice._outlook
    if not (prices and prices.yearly_usage and schedule and schedule.interval > 0):
        return None
    yearly, draws = prices.yearly_usage, None
    if outlook:
        interval = min(float(schedule.interval), float(advice.law.grid[-1]))
        laws = outlook.whole_draws if schedule is advice.present else outlook.draws
        draws = yearly * floats(evaluate(laws, advice.policy, interval).loss)
    return YearlyCost(yearly * float(schedule.loss), draws)


def _priced_for(source: Source, policy: Policy) -> Policy:
    """The policy with the source's yearly usage, and with whether a failure is noticed: wear passes
    its limit unseen, but a failure on record was seen."""
    if not (isinstance(policy, Inspection) and (prices := policy.prices)):
        return policy
    records = records_of(source)
    prices = replace(
        prices,
        noticed=prices.noticed or not isinstance(source, WearFit | WearModel),
        yearly_usage=prices.yearly_usage or (records.yearly_usage if records else None),
    )
    return replace(policy, prices=prices)


def _longest(law: LifeLaw, policy: Policy, outlook: Outlook | None) -> float:
    hidden = isinstance(policy, Inspection) and policy.prices and not policy.prices.noticed
    median = float(law.quantile(0.5)) if hidden else np.inf
    return min(outlook.longest if outlook else np.inf, median)


def _warnings(advice: Advice) -> list[str]:
    best, policy, usage, found = advice.best, advice.policy, unit_of(advice.usage_name), []
    infeasible = float(np.isnan(advice.resampled.interval).mean()) if advice.resampled else 0
    if best.outcome != "infeasible" and infeasible > 0.025:
        found.append(
            f"The constraints may be out of reach: {percent(infeasible, 2)} of the models that "
            "fit the readings cannot meet them, and the bounds leave those out."
        )
    if not advice.has_interval:
        return found
    if advice.bounds and not advice.warnings and advice.bounds[1] > _WIDE_BOUNDS * advice.bounds[0]:
        found.append(
            f"The data are thin: the best interval may be anywhere from {span(advice.bounds)} "
            f"{usage}. Records of more engines would narrow that."
        )
    prices = prices_of(advice)
    if prices and not prices.noticed and best.failure_probability > 0.499:
        found.append(
            "At these prices it pays to run past the limit, so the interval is held where half of "
            "the cycles do. See that --failure-cost holds all that a worn engine costs."
        )
    if isinstance(policy, Inspection) and policy.form == "published":
        truth = evaluate(advice.law, replace(policy, form="exact"), best.interval)
        found.append(
            "The published form understates the time spent failed: the true availability at "
            f"this interval is {percent(float(truth.availability))}."
        )
    return found


def _best_possible(law: LifeLaw, policy: Policy) -> str:
    if policy.max_risk is not None and law.quantile(policy.max_risk) <= 0:
        return "even a new engine's risk is above the highest allowed"
    assert isinstance(policy, Inspection)
    free = replace(policy, min_availability=None, max_cost_share=None, prices=None)
    highest = optimize(law, replace(free, criterion="availability")).availability
    lowest = optimize(law, replace(free, criterion="cost")).cost_share
    return (
        f"availability can reach {percent(float(highest), 4)} at most, "
        f"and the cost share {percent(float(lowest), 4)} at least"
    )
