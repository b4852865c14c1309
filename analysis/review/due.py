"""When each vehicle is due, counted from its newest usage."""

import math
from collections.abc import Sequence
from datetime import date

import numpy as np

from revmeter.formats.fleet.vocabulary.usages import DAYS
from revmeter.formats.profile import REVOLUTIONS_PER_KM

from ..comparison.schedules import LONGEST_DEVICE_INTERVAL_KM
from ..comparison.strategies.clauses import Clause, needs_counter
from ..fitting.effects.findings import date_of
from ..settings.adopted_file import StoredSampling
from .job import Clauses, JobRecords
from .records.fleet import Vehicle
from .records.sources import WEIGHTED
from .records.usage import UsageHistory
from .result import Due


def day_with(moment: float) -> date:
    """The date of a moment. Midnight counts as the end of the day before."""
    return date_of(math.ceil(moment - 1e-6) - 1)


def used_since(history: UsageHistory, clause: Clause, began: float, moment: float) -> float:
    """The share of a clause's interval used from `began` to `moment`. -∞ stands for new."""
    used = history.at(clause.weights, moment) - _start(history, clause, began)
    return float(used) / clause.interval


def falls_due(history: UsageHistory, clauses: Sequence[Clause], began: float) -> float:
    ends = (history.when(c.weights, _start(history, c, began) + c.interval) for c in clauses)
    return float(min(ends, default=np.inf))


def _start(history: UsageHistory, clause: Clause, began: float) -> float:
    """The clause's total at `began`. From new, a usage with no meter counts from its first
    record."""
    if math.isfinite(began):
        return float(history.at(clause.weights, began))
    first = {name: float(history.at({name: 1}, history.days[1])) for name in clause.weights}
    offsets = {name: history.offsets.get(name, -total) for name, total in first.items()}
    return -sum(weight * offsets[name] for name, weight in clause.weights.items())


def due_of(
    job: JobRecords,
    vehicle: Vehicle,
    rule: Clauses,
    advised: Clauses,
    sampling: StoredSampling | None,
    *,
    is_worn_out: bool,
) -> Due:
    """A vehicle's next service under `rule`. If its oil `is_worn_out`, that is at once."""
    today, services, remarks = job.fleet.today, job.services_of(vehicle), []
    began = float(services[-1]) if len(services) else float(vehicle.seen[0][0])
    if not len(services):
        remarks.append("no service is on record, so it may be due sooner")
    followed = [clause for clause in rule if job.history_of(vehicle, [clause])]
    if followed != list(rule):
        remarks.append("a usage of its rule is not known, so it may be due sooner")
    history = job.history_of(vehicle, followed)
    assert history
    if history is not vehicle.history and any(set(c.weights) - {DAYS} for c in followed):
        remarks.append("its usage is not known, so that of a usual vehicle is taken")
    elif not all(_is_fresh(job, history, c) for c in followed):
        remarks.append(f"its usage is estimated since {day_with(_read_until(history, followed))}")
    moment = falls_due(history, followed, began)
    now, next_sample = max(today, min(history.last_read, today + 1)), None
    if sampling and followed:
        newest, value = job.newest_sample(vehicle)
        is_past = value >= sampling.permissible if sampling.rises else value <= sampling.permissible
        is_worn_out |= is_past and newest > began
        spacing = Clause(followed[0].weights, sampling.spacing)
        next_sample = falls_due(history, [spacing], max(newest, began))
        # A good sample puts the service off until the next one.
        latest = [Clause(spacing.weights, sampling.longest), *followed[1:]]
        moment = min(max(moment, next_sample), falls_due(history, latest, began))
    if is_worn_out:
        moment = min(moment, today + 1)
        remarks.append("its newest sample calls for a service now")
    own = vehicle.history
    meter = next((name for name in ("km", "hours") if own and name in own.offsets), None)

    def shown(at: float) -> float | None:
        if not (own and meter and math.isfinite(at)):
            return None
        return float(own.at({meter: 1}, at)) + own.offsets[meter]

    return Due(
        group=vehicle.group,
        rule=rule,
        advised=advised,
        last_service=day_with(began) if len(services) and math.isfinite(began) else None,
        due=day_with(moment) if math.isfinite(moment) else None,
        share_used=max((used_since(history, c, began, now) for c in followed), default=0.0),
        meter=meter,
        meter_now=shown(now),
        meter_due=shown(moment),
        counter_interval_km=_counter_interval_km(job, vehicle, rule),
        next_sample=day_with(next_sample) if next_sample and next_sample <= moment else None,
        remark="; ".join(remarks),
    )


def _read_until(history: UsageHistory, clauses: Sequence[Clause]) -> float:
    return min(history.spans[name][1] for clause in clauses for name in clause.weights)


def _is_fresh(job: JobRecords, history: UsageHistory, clause: Clause) -> bool:
    return _read_until(history, [clause]) >= job.fleet.today - job.fleet.settings.recent_days


def _counter_interval_km(job: JobRecords, vehicle: Vehicle, rule: Clauses) -> int | None:
    """The interval to load. The device counts only weighted revolutions, so a clause with other
    usages too is converted at the vehicle's usual mix."""
    counted = [clause for clause in rule if needs_counter(clause.weights)]
    if not (counted and vehicle.history and WEIGHTED in vehicle.history.totals):
        return None
    weighted = job.cycle_days(vehicle, counted) * job.daily(vehicle, {WEIGHTED: 1})
    interval_km = weighted / REVOLUTIONS_PER_KM
    return int(interval_km) if 1 <= interval_km <= LONGEST_DEVICE_INTERVAL_KM else None
