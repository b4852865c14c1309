"""From a vehicle's records to its tasks: when each job is next due, and how often after that."""

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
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
from .rules import Clauses, Rule, total_names
from .tables import Records
from .visits import Task

READ_COUNTER = "read the counter"
# Remarks, each with the vehicles, or the names, that it is about.
Remarks = defaultdict[str, list[str]]


def measurement_of(job: Job) -> str:
    return f"measure for {job.name}"


@cache  # a rule checks itself, which is slow for each of many vehicles
def _rule_of(interval: Interval) -> Rule:
    return Rule({interval.basis: 1}, interval.every)


def _as_rule(clause: Interval | Rule) -> Rule:
    return clause if isinstance(clause, Rule) else _rule_of(clause)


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
            if (task := self._planned_task(job, warnings)) is None:
                continue
            if folded(job.name) not in self.done:
                warnings[f"No {job.name} is on record, so it counts from new"].append(self.name)
            tasks.append(task)
            if job.measurements and task.period < math.inf:
                tasks.append(self._measurement(job, max(task.period / job.measurements, 1)))
        if any(m.is_thin or m.days[-1] < -workshop.recent_days for m in self.meters.values()):
            tasks.append(Task(name=READ_COUNTER, cost=0, due=0, period=math.inf))
        return tasks

    def maker_task(self, job: Job) -> Task | None:
        return self._task(job, [job.maker]) if self._tracks(job.maker) else None

    def maker_ratio(self, job: Job, task: Task) -> float:
        """How many of the maker's intervals go by in one of the task's, at this vehicle's own mix
        of usages; NaN where that is not known."""
        if not self._tracks(job.maker) or math.isinf(task.period):
            return math.nan
        return task.period / self._due_and_period(job, job.maker)[1]

    def _planned_task(self, job: Job, warnings: Remarks) -> Task | None:
        """The maker's interval stands in for any clause that the readings cannot follow."""
        group, own = job.group_of(self.name), job.own_clauses_of(self.name)
        wanted = own or job.clauses_for(group)
        if job.groups and not (group or own):
            instead = "the whole fleet's rule" if wanted else "the maker's schedule"
            warnings[f"In no group, so {job.name} follows {instead}"].append(self.name)
        clauses: list[Interval | Rule] = [each for each in wanted if self._tracks(each)]
        lack = self._lack(wanted)
        if (lack or not wanted) and self._tracks(job.maker):
            if lack:
                instead = "also keeps to" if clauses else "is on"
                warnings[f"{lack}, so {job.name} {instead} the maker's schedule"].append(self.name)
            clauses.append(job.maker)
        elif lack and any(_as_rule(each).columns for each in clauses):
            warnings[f"{lack}, so {job.name} MAY BE LATE"].append(self.name)
        elif lack or not wanted:
            warnings[f"{self._lack([job.maker])}, so {job.name} is NOT PLANNED"].append(self.name)
            return None
        if lack := self._lack(job.caps_for(group)):
            warnings[f"{lack}, so {job.name} MAY PASS ITS CAP"].append(self.name)
        if lack := self._lack(self._first_service(job)):
            warnings[f"{lack}, so the first {job.name} MAY BE LATE"].append(self.name)
        return self._task(job, clauses)

    def _task(self, job: Job, clauses: Sequence[Interval | Rule]) -> Task:
        """Due at the first of the clauses and the job's caps."""
        due = period = math.inf
        for clause in *clauses, *filter(self._tracks, job.caps_for(job.group_of(self.name))):
            own_due, own_period = self._due_and_period(job, clause)
            if own_period < 1:
                raise InputError(
                    f"{job.name}, every {clause}, would fall due {number(1 / own_period, 2)} times "
                    f"a day on {self.name!r}; check the units"
                )
            due, period = min(due, own_due), min(period, own_period)
        for clause in filter(self._tracks, self._first_service(job)):
            due = min(due, self._due_and_period(job, clause)[0])
        return Task(name=job.name, cost=job.cost, due=due, period=period)

    def _first_service(self, job: Job) -> Clauses:
        return () if folded(job.name) in self.done else job.first_service

    def _tracks(self, clause: Interval | Rule) -> bool:
        """Whether the vehicle has usable readings of all that the clause is in."""
        return _as_rule(clause).weights_on(self.meters) is not None

    def _due_and_period(self, job: Job, clause: Interval | Rule) -> tuple[float, float]:
        """In days, for a clause that the vehicle tracks."""
        last = self.done.get(folded(job.name))
        day = math.floor(self.first_read) if last is None else (last.done_on - self.today).days
        rule = _as_rule(clause)
        weights = rule.weights_on(self.meters) or {}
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
        return due, period

    def _noted(self, service: Service, day: int, weights: Mapping[str, float]) -> float | None:
        """The weighted sum at a service, if any of its totals was noted."""
        noted = {name: on_basis(service.totals, name) for name in weights}
        if all(total is None for total in noted.values()):
            return None
        return sum(
            weights[name] * float(self.meters[name].at(day) if total is None else total)
            for name, total in noted.items()
        )

    def _lack(self, clauses: Sequence[Interval | Rule]) -> str:
        """What is missing to track the clauses, in words; empty if nothing is."""
        columns = [c for each in clauses if not self._tracks(each) for c in _as_rule(each).columns]
        absent = [c for c in columns if not self.meters.keys() & total_names(c)]
        names = " and ".join(dict.fromkeys(absent or columns))
        return f"No rate of {names} is known" if names else ""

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
        named = [folded(text)] if folded(text) in jobs else [j for j in jobs if lists_job(text, j)]
        by_task = (j for j in workshop.jobs if any(lists_job(text, task) for task in j.tasks))
        return [*named, *(folded(job.name) for job in by_task)]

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
