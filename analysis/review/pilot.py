"""With no evidence yet: the trial that would show whether wear follows the counter or km."""

from collections.abc import Sequence

import numpy as np
from scipy import special

from ..comparison.strategies.clauses import Clause
from ..comparison.verdict import LEAST_GAIN
from ..core.arrays import Floats, evenly, floats
from ..fitting.adequacy import LEAST_UNITS
from ..fitting.bootstrap import CONFIDENCE
from .due import day_with, falls_due
from .job import JobRecords
from .records.fleet import Vehicle
from .records.sources import WEIGHTED
from .result import Pilot, Ruling

SAMPLES_IN_A_CYCLE = 2
# What is assumed of wear until samples show it: how rates scatter between engines and between
# fills, with the laboratory's error.
ENGINE_SD, FILL_SD = 0.12, 0.10
# How the revolutions in a km scatter between vehicles, where the records have only km.
ASSUMED_DUTY_SD = 0.2
# A cautious interval for a pilot, where neither the records nor the owner give one.
ASSUMED_INTERVALS = {"km": 10_000.0, "hours": 250.0}
_POWER = 0.95
_SIZES = 10, 12, 15, 20, 25, 30, 40, 50, 60
_CYCLES = 2, 3, 4
_WORLDS = 400
_LAB_DAYS = 14
# The pilot need not wait for the slowest few.
_FINISHED_SHARE = 0.9


def pilot_of(job: JobRecords, ruling: Ruling) -> Pilot | None:
    """The smallest pilot with enough power: the fewest cycles, and then the fewest vehicles, spread
    evenly over the group's duties. None where too few vehicles are known to run."""
    advice, rules = ruling.advice, ruling.clauses
    rule = advice.rule
    if advice.grounds == "caps" and advice.reference in ASSUMED_INTERVALS:
        rule = (Clause({advice.reference: 1.0}, ASSUMED_INTERVALS[advice.reference]), *rule)
        rules = dict.fromkeys(rules, rule)
    running = [own for own, clauses in rules.items() if job.cycle_days(own, clauses) < np.inf]
    if len(running) < LEAST_UNITS:
        return None
    contrasts = _contrasts(job, running, advice.reference, rule)
    order = np.argsort([each.mean() for each in contrasts], kind="stable")
    sizes = sorted({min(size, len(running)) for size in _SIZES})
    plans = [(order[evenly(len(order), size)], cycles) for cycles in _CYCLES for size in sizes]
    enough = (plan for plan in plans if _power([contrasts[i] for i in plan[0]], plan[1]) >= _POWER)
    found = next(enough, None)
    chosen, cycles = found or plans[0]
    vehicles = [running[i] for i in sorted(chosen)]
    ends = [_end(job, own, rules[own], cycles) for own in vehicles]
    ends_on = day_with(float(np.quantile(ends, _FINISHED_SHARE, method="higher")) + _LAB_DAYS)
    unfitted = [own for own in vehicles if not (own.history and WEIGHTED in own.history.totals)]
    samples = SAMPLES_IN_A_CYCLE * cycles * len(vehicles)
    each, counter = job.entry.sample_cost, job.fleet.settings.counter_cost if unfitted else 0
    first = rule[0]
    return Pilot(
        group=advice.group,
        vehicles=tuple(own.name for own in vehicles),
        fit_counters=tuple(own.name for own in unfitted),
        sample_every=Clause(first.weights, first.interval / SAMPLES_IN_A_CYCLE),
        cycles=cycles,
        samples=samples,
        cost=None if each is None or counter is None else each * samples + counter * len(unfitted),
        ends_on=ends_on,
        settled_by=ends_on if found else None,
    )


def _end(job: JobRecords, vehicle: Vehicle, rule: Sequence[Clause], cycles: int) -> float:
    today, services, days = job.fleet.today, job.services_of(vehicle), job.cycle_days(vehicle, rule)
    history, begins = job.history_of(vehicle, rule), today + days
    if history and len(services):
        begins = float(np.clip(falls_due(history, rule, services[-1]), today, today + 2 * days))
    return begins + cycles * days


def _contrasts(
    job: JobRecords, vehicles: Sequence[Vehicle], reference: str, rule: Sequence[Clause]
) -> list[Floats]:
    """For each vehicle, ln(revolutions / reference) over stretches of a cycle's length. Until there
    are counters, the engine's hours stand in for its revolutions."""
    for rival in (name for name in (WEIGHTED, "revolutions", "hours") if name != reference):
        found = [_stretches(own, reference, rival, job.cycle_days(own, rule)) for own in vehicles]
        if 2 * sum(len(each) > 0 for each in found) > len(found):
            usual = np.median(np.concatenate(found))
            return [each - usual if len(each) else floats([0]) for each in found]
    scores = special.ndtri((np.arange(len(vehicles)) + 0.5) / len(vehicles))
    return [floats([ASSUMED_DUTY_SD * score]) for score in scores]


def _stretches(vehicle: Vehicle, reference: str, rival: str, days: float) -> Floats:
    if not ((history := vehicle.history) and rival in history.spans):
        return floats([])
    first, last = history.spans[rival]
    edges = np.linspace(first, last, max(round((last - first) / days), 1) + 1)
    own, other = (history.between(name, edges[:-1], edges[1:]) for name in (rival, reference))
    both = (own > 0) & (other > 0)
    return floats(np.log(own[both] / other[both]))


def _power(contrasts: Sequence[Floats], cycles: int) -> float:
    """The share of simulated pilots in which the verdict's two tests, on the scatter and on
    encompassing, both favour the usage that truly causes the wear."""
    rng, count = np.random.default_rng(0), len(contrasts)
    # A stretch of the past stands for a run of cycles to come.
    starts = rng.integers(0, 2**20, (count, _WORLDS, 1)) + np.arange(cycles)
    contrast = np.stack(
        [each[own % len(each)] for each, own in zip(contrasts, starts, strict=True)]
    )
    right = rng.normal(0, ENGINE_SD, (count, _WORLDS, 1)) + rng.normal(0, FILL_SD, contrast.shape)

    def total(values: Floats) -> Floats:
        return floats(values.sum(axis=(0, 2), keepdims=True))

    right, contrast = (each - total(each) / (count * cycles) for each in (right, contrast))
    wrong = right + contrast
    slope = total(wrong * contrast) / total(wrong**2)
    by_vehicle = (wrong * (contrast - slope * wrong)).sum(axis=2, keepdims=True)
    error = np.sqrt(total(by_vehicle**2) * count / (count - 1)) / total(wrong**2)
    proven = slope > special.stdtrit(count - 1, (1 + CONFIDENCE) / 2) * error
    return float(np.mean(proven & (total(right**2) <= (1 - LEAST_GAIN) ** 2 * total(wrong**2))))
