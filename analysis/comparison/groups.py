"""A rule for each group of a fleet, such as each engine type."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from revmeter.formats.errors import InputError
from revmeter.formats.table.cells import listing, named

from ..fitting.adequacy import LEAST_UNITS
from ..interval.advice import prices_of
from ..interval.money import Money, payback_months
from .evidence import Evidence
from .result import Comparison
from .schedules import most_urgent_first
from .strategies.choice import CounterWorth

MOST_GROUPS = 50


def with_groups(
    whole: Comparison,
    evidence: Evidence,
    column: str,
    compare: Callable[[Evidence, str], Comparison],
) -> Comparison:
    """Compare each group by itself. One with too few records keeps the `whole` fleet's rule."""
    fleet = evidence.fleet
    if len(found := named(list(fleet.traits), column)) != 1:
        raise InputError(
            f"the fleet has no trait {column!r} to group by; it has {listing(list(fleet.traits))}"
        )
    members: dict[str, list[str]] = {}
    for label, vehicle in sorted(zip(fleet.traits[found[0]], fleet.vehicles, strict=True)):
        members.setdefault(label, []).append(vehicle)
    if len(members) > MOST_GROUPS:
        raise InputError(
            f"{column!r} makes {len(members)} groups, and at most {MOST_GROUPS} can be"
        )

    groups = {}
    for label, own in members.items():
        try:
            groups[label] = compare(evidence.group(own), label)
        except InputError as error:
            warning = (
                f"It has no rule of its own ({error}), and takes the whole fleet's. "
                f"Records of {LEAST_UNITS} such vehicles would give it one."
            )
            due = tuple(point for point in whole.due_points if point.vehicle in set(own))
            groups[label] = replace(whole, vehicles=tuple(own), due_points=due, warnings=(warning,))
    counter = _mean_worth(list(groups.values()))
    return replace(
        whole,
        group=found[0],
        groups=groups,
        money=_mean_money(list(groups.values()), counter),
        counter=counter,
        due_points=most_urgent_first(
            (point for each in groups.values() for point in each.due_points), whole.past_limit
        ),
        warnings=tuple(
            f"Group {label!r}: {text}" for label, each in groups.items() for text in each.warnings
        ),
    )


def _mean(groups: Sequence[Comparison], figures: Sequence[float | None]) -> float:
    return float(np.average(np.array(figures, float), weights=[len(g.vehicles) for g in groups]))


def _mean_worth(groups: Sequence[Comparison]) -> CounterWorth | None:
    each = [group.counter for group in groups if group.counter]
    if len(each) < len(groups) or not (prices := prices_of(groups[0].chosen.advice)):
        return None
    saving = _mean(groups, [worth.saving for worth in each])
    low, high = zip(*(worth.saving_bounds for worth in each), strict=True)
    return CounterWorth(
        saving=saving,
        saving_bounds=(_mean(groups, low), _mean(groups, high)),
        payback_months=None if prices.device is None else payback_months(prices.device, saving),
    )


def _mean_money(groups: Sequence[Comparison], counter: CounterWorth | None) -> Money | None:
    """The costs of the fleet's average vehicle. The groups' bounds are added, which widens them."""
    each = [group.money for group in groups if group.money]
    if len(each) < len(groups):
        return None
    mean = partial(_mean, groups)
    advised = mean([money.advised for money in each])
    if any(money.present is None for money in each):
        return Money(advised=advised)
    saving = mean([money.saving for money in each])
    low, high = zip(*(money.saving_bounds or (None, None) for money in each), strict=True)
    counted = any(money.payback_months is not None for money in each)
    return Money(
        advised=advised,
        present=advised + saving,
        saving=saving,
        saving_bounds=(mean(low), mean(high)),
        payback_months=counter.payback_months if counter and counted else None,
    )
