"""What any given clauses would cost, under the most precise model and the duties on record."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from ...core.arrays import Floats, Indices, evenly, floats
from ...interval.policies import Cycle
from ..evidence import weighted_sum
from .clauses import Clause
from .costing import Regime

_DRAWN_CYCLES = 150


class Trial(NamedTuple):
    """`loss` is for a unit of the reference, and `draws` has it under each law that may be true."""

    loss: float
    risk: float
    draws: Floats


def try_clauses(regime: Regime, rules: Mapping[str, Sequence[Clause]]) -> Trial | None:
    """Cost the `rules` by replaying each cycle on record, at its own mix of usages, until its
    vehicle's clauses end it. None if a clause is in a usage that the records lack, or no vehicle
    has any."""
    duty, evidence = regime.duty, regime.duty.evidence
    names = evidence.fleet.vehicles
    reach = {name: evidence.reach(name) for name in evidence.fleet.on}
    ruled = np.array([bool(rules.get(name)) for name in names]) & (duty.regular_shares > 0)
    rows = np.flatnonzero(ruled[evidence.owner] & (reach[duty.reference] > 0))
    used = {usage for own in rules.values() for clause in own for usage in clause.weights}
    if not len(rows) or not used <= reach.keys():
        return None
    owner, share = evidence.owner[rows], reach[duty.reference][rows]
    paces = {name: each[rows] / share for name, each in reach.items()}
    lengths = np.empty(len(rows))
    order = np.argsort(owner, kind="stable")
    for own in np.split(order, np.flatnonzero(np.diff(owner[order])) + 1):
        pace = {name: each[own] for name, each in paces.items()}
        rates = [weighted_sum(pace, c.weights) / c.interval for c in rules[names[owner[own[0]]]]]
        lengths[own] = 1 / np.maximum(np.max(rates, axis=0), 1e-100)

    def cycles(some: Indices, *, drawn: bool) -> Cycle:
        ages = [
            (weighted_sum(paces, guard.weights) * lengths / guard.lives[owner])[some, None]
            for guard in regime.guards
        ]
        return regime.cycles_at(np.maximum(ages, 1e-100), lengths[some, None], drawn=drawn)

    every = cycles(np.arange(len(rows)), drawn=False)
    losses = regime.policy.loss(every)[:, 0]
    some = evenly(len(rows), _DRAWN_CYCLES)
    draws = share[some] @ regime.policy.loss(cycles(some, drawn=True))
    loss = float(np.average(losses, weights=share))
    return Trial(
        loss=loss,
        risk=float(np.average(every.failed[:, 0], weights=share / lengths)),
        draws=floats(draws * loss / (share[some] @ losses[some])),
    )
