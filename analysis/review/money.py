"""A job's yearly cost, risk and the counters' worth, added up over the fleet."""

from collections.abc import Mapping, Sequence

import numpy as np

from revmeter.formats.fleet.vocabulary.roles import DAYS_IN_YEAR

from ..comparison.result import Comparison
from ..comparison.strategies.choice import CounterWorth
from ..interval.advice import prices_of
from ..interval.money import Money, payback_months
from .job import JobRecords
from .records.fleet import Vehicle
from .result import Ruling


def usual_vehicles(job: JobRecords, result: Comparison, vehicle: Vehicle) -> float:
    """How many of the comparison's usual vehicles this one counts as, by its usage. It is 0 if the
    job was never done on it or sampled, as it may have no such part."""
    prices = prices_of(result.bases[result.reference].advice)
    assert prices
    assert prices.yearly_usage
    daily = job.daily(vehicle, {result.reference: 1}) if job.is_done_on(vehicle) else 0
    return float(np.nan_to_num(DAYS_IN_YEAR * daily / prices.yearly_usage))


def fleet_money(job: JobRecords, rulings: Sequence[Ruling]) -> Money | None:
    """The yearly costs of the vehicles whose advice rests on evidence. The groups' bounds are
    added, which widens them."""
    rows = []
    for ruling in rulings:
        if not ((result := ruling.comparison) and (money := result.money)):
            continue
        present = np.nan if money.present is None else money.present
        low, high = money.saving_bounds or (present - money.advised,) * 2
        more = present * (ruling.present_factor - 1)
        present, low, high = present + more, low + more, high + more
        cost = ((strategy := ruling.advice.advised) and strategy.yearly_cost) or money.advised
        extra = cost - money.advised
        vehicles = sum(usual_vehicles(job, result, own) for own in ruling.clauses)
        rows.append(vehicles * np.array([cost, present, low - extra, high - extra]))
    if not rows:
        return None
    advised = float(np.sum(rows, axis=0)[0])
    known = [row for row in rows if not np.isnan(row).any()]
    if not known:
        return Money(advised=advised)
    cost, present, low, high = np.sum(known, axis=0).tolist()
    saving = present - cost
    return Money(
        advised=advised, present=advised + saving, saving=saving, saving_bounds=(low, high)
    )


def fleet_risks(job: JobRecords, rulings: Sequence[Ruling]) -> tuple[float | None, float | None]:
    """The risks under the advice and at present, with each vehicle weighted by its cycles a
    year."""
    advised, present = [], []
    for ruling in rulings:
        advice = ruling.advice
        for own, clauses in ruling.clauses.items():
            if strategy := advice.advised:
                advised.append((strategy.failure_probability, 1 / job.cycle_days(own, clauses)))
            if advice.present and advice.present_risk is not None:
                cycles = job.daily(own, {advice.reference: 1}) / advice.present
                present.append((advice.present_risk, cycles))
    return _mean(advised), _mean(present)


def _mean(weighted: Sequence[tuple[float, float]]) -> float | None:
    values, weights = np.nan_to_num(np.reshape(weighted, (-1, 2))).T
    return float(values @ weights / weights.sum()) if weights.sum() else None


def counters_worth(job: JobRecords, comparisons: Mapping[str, Comparison]) -> CounterWorth | None:
    """What counters save, with one on every vehicle of the groups for which that is known."""
    total, count = np.zeros(3), 0
    for label, result in comparisons.items():
        assert result.counter
        sizes = np.array([usual_vehicles(job, result, own) for own in job.groups[label]])
        total += sizes.sum() * np.array([result.counter.saving, *result.counter.saving_bounds])
        count += int(np.count_nonzero(sizes))
    if not count:
        return None
    (saving, low, high), price = total.tolist(), job.fleet.settings.counter_cost
    return CounterWorth(
        saving=saving,
        saving_bounds=(low, high),
        payback_months=None if price is None else payback_months(count * price, saving),
    )
