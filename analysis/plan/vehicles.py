"""From a vehicle's records to its tasks: when each job is next due, and how often after that."""

import math
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from datetime import date
from functools import cache

from revmeter.formats.errors import InputError
from revmeter.formats.fleet.records.orders import lists_job
from revmeter.formats.fleet.vehicles import vehicle_key
from revmeter.formats.fleet.wording import number

from ..core.arrays import floats
from ..core.errors import naming
from .history import History, Meter, Service, on_basis, read_meter, weighted_sum
from .jobs import Interval, Job, Workshop, folded
from .rules import Rule, total_names
from .tables import Records
from .visits import Task

READ_COUNTER = "read the counter"
# Remarks, each with the vehicles, or the names, that it is about.
Remarks = defaultdict[str, list[str]]


def measurement_of(job: Job) -> str:
    return f"measure for {job.name}"


@dataclass(frozen=True, kw_only=True)
class Vehicle:
    """`done` holds the latest service of each job, by its folded name."""

    name: str
    today: date
    first_read: float
    meters: dict[str, Meter]
    done: dict[str, Service] = field(default_factory=dict)

    def tasks(self, workshop: Workshop, warnings: Remarks) -> list[Task]:
        tasks = []
        for job in workshop.jobs:
            group = job.group_of(self.name)
            own = group.rule if group else job.rule or job.interval
            if job.groups and not group:
                instead = "the whole fleet's rule" if own else "the maker's schedule"
                warnings[f"In no group, so {job.name} follows {instead}"].append(self.name)
            task = self.task(job, own) if own else None
            if task is None:
                task = self.task(job, job.maker)
                if own and task:
                    lack = f"No rate of {self._lacking(own)} is known"
                    warnings[f"{lack}, so {job.name} is on the maker's schedule"].append(self.name)
            if task is None:
                lack = f"No rate of {job.maker.basis} is known"
                warnings[f"{lack}, so {job.name} is NOT PLANNED"].append(self.name)
                continue
            if folded(job.name) not in self.done:
                warnings[f"No {job.name} is on record, so it counts from new"].append(self.name)
            tasks.append(task)
            if job.measurements and task.period < math.inf:
                tasks.append(self._measurement(job, max(task.period / job.measurements, 1)))
        if any(m.is_thin or m.days[-1] < -workshop.recent_days for m in self.meters.values()):
            tasks.append(Task(name=READ_COUNTER, cost=0, due=0, period=math.inf))
        return tasks

    def task(self, job: Job, interval: Interval | Rule) -> Task | None:
        """None if the vehicle lacks usable readings of what the interval is in."""
        last = self.done.get(folded(job.name))
        day = math.floor(self.first_read) if last is None else (last.done_on - self.today).days
        rule = interval if isinstance(interval, Rule) else Rule({interval.basis: 1}, interval.every)
        if (weights := rule.weights_on(self.meters)) is None:
            return None
        parts = [(self.meters[name], weight) for name, weight in weights.items()]
        if rule.calendar_rate:
            parts.append(
                (Meter(days=floats([day]), totals=floats([0]), rate=1), rule.calendar_rate)
            )
        meter = (
            parts[0][0] if [w for _, w in parts] == [1] else weighted_sum(*zip(*parts, strict=True))
        )
        period = meter.days_for(rule.interval)
        if last is None:
            due = meter.reaches(rule.interval)
        else:
            due = meter.due_after(day, rule.interval, self._noted(last, day, weights))
        if period < 1:
            raise InputError(
                f"{job.name}, every {interval}, would fall due {number(1 / period, 2)} times a day "
                f"on {self.name!r}; check the units"
            )
        longest = job.most_days or math.inf
        due, period = min(due, day + longest), min(period, longest)
        return Task(name=job.name, cost=job.cost, due=due, period=period)

    def _noted(self, service: Service, day: int, weights: Mapping[str, float]) -> float | None:
        """The weighted sum at a service, if any of its totals was noted."""
        noted = {name: on_basis(service.totals, name) for name in weights}
        if all(total is None for total in noted.values()):
            return None
        return sum(
            weights[name] * float(self.meters[name].at(day) if total is None else total)
            for name, total in noted.items()
        )

    def _lacking(self, interval: Interval | Rule) -> str:
        if isinstance(interval, Interval):
            return interval.basis
        absent = [c for c in interval.columns if not self.meters.keys() & total_names(c)]
        return " and ".join(absent or interval.columns)

    def _measurement(self, job: Job, period: float) -> Task:
        last = self.done.get(folded(measurement_of(job)))
        due = 0 if last is None else max((last.done_on - self.today).days + period, 0)
        return Task(name=measurement_of(job), cost=job.measurement_cost, due=due, period=period)


def vehicles_of(
    records: Records, workshop: Workshop, today: date, warnings: Remarks
) -> list[Vehicle]:
    vehicles = []
    for name, history in records.histories.items():
        if not len(days := history.days_from(today)) or days[0] >= 1:
            warnings[f"No reading is as early as {today}, so NOT PLANNED"].append(name)
            continue
        meters = _meters(name, history, workshop, today)
        vehicles.append(Vehicle(name=name, today=today, first_read=days[0], meters=meters))
    if not vehicles:
        raise InputError(f"no vehicle has a reading on or before {today}")
    _doubt_thin_rates(vehicles, workshop, warnings)
    _note_services(records, {each.name: each for each in vehicles}, workshop, today, warnings)
    return vehicles


def _meters(name: str, history: History, workshop: Workshop, today: date) -> dict[str, Meter]:
    names = (total_names(column) for column in workshop.columns)
    bases = [own if own in history.totals or not more else more[0] for own, *more in names]
    with naming(f"vehicle {name!r}"):
        read = {
            b: read_meter(history, b, today, workshop.recent_days) for b in dict.fromkeys(bases)
        }
    return {basis: meter for basis, meter in read.items() if meter}


def _doubt_thin_rates(vehicles: list[Vehicle], workshop: Workshop, warnings: Remarks) -> None:
    """A vehicle with under a week of readings is taken to work as hard as the fleet's busiest."""
    busiest: dict[str, float] = defaultdict(float)
    for vehicle in vehicles:
        for basis, meter in vehicle.meters.items():
            busiest[basis] = max(busiest[basis], 0 if meter.is_thin else meter.rate)
    for vehicle in vehicles:
        meters = vehicle.meters
        if any(meter.days[-1] < -workshop.recent_days for meter in meters.values()):
            warnings[f"The last reading is over {workshop.recent_days} days old"].append(
                vehicle.name
            )
        if any(meter.rate == 0 and not meter.is_thin for meter in meters.values()):
            warnings["Idle lately, so planned as if it stays idle"].append(vehicle.name)
        if thin := [basis for basis, meter in meters.items() if meter.is_thin]:
            remark = "Under a week of readings, so planned at no less than the fleet's highest rate"
            warnings[remark].append(vehicle.name)
        for basis in thin:
            meters[basis] = replace(meters[basis], rate=max(meters[basis].rate, busiest[basis]))
            if meters[basis].rate == 0:
                del meters[basis]


def _note_services(
    records: Records,
    vehicles: Mapping[str, Vehicle],
    workshop: Workshop,
    today: date,
    warnings: Remarks,
) -> None:
    by_key = {vehicle_key(name): vehicle for name, vehicle in vehicles.items()}
    jobs = {folded(name) for job in workshop.jobs for name in (job.name, measurement_of(job))}

    @cache
    def jobs_in(text: str) -> list[str]:
        return [folded(text)] if folded(text) in jobs else [j for j in jobs if lists_job(text, j)]

    for service in sorted(records.services, key=lambda each: each.done_on):
        vehicle = vehicles.get(service.vehicle) or by_key.get(vehicle_key(service.vehicle))
        if vehicle is None:
            warnings["Services are on record, but no usage, so NOT PLANNED"].append(service.vehicle)
        elif service.done_on > today:
            warnings[f"Services dated after {today} are ignored"].append(vehicle.name)
        elif done := jobs_in(service.job):
            vehicle.done.update(dict.fromkeys(done, service))
        elif folded(service.job) != READ_COUNTER:
            warnings["Services of jobs that are not in the plan are ignored"].append(service.job)
