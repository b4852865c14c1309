"""The whole fleet's plan."""

import math
from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import date, timedelta
from itertools import takewhile

from revmeter.formats.errors import InputError
from revmeter.formats.fleet.ledger import SetAside
from revmeter.formats.fleet.wording import counted, number, rounded, some

from ..core.arrays import require
from .jobs import MOST_DAYS, WEEKDAYS, Job, Workshop
from .tables import Records
from .vehicles import Remarks, Vehicle, vehicles_of
from .visits import Calendar, Task

LONGEST_PLAN_DAYS = 3660
MOST_VISITS = 1_000_000
# Less than this is the rounding of an interval, as from miles to km.
_PAST_MAKER = 1.01


@dataclass(frozen=True, slots=True)
class PlannedJob:
    name: str
    due: date
    cost: float


@dataclass(frozen=True, slots=True)
class Visit:
    """No job is due before `on`, unless it was overdue when the plan began."""

    vehicle: str
    on: date
    jobs: tuple[PlannedJob, ...]

    @property
    def overdue(self) -> tuple[PlannedJob, ...]:
        return tuple(job for job in self.jobs if job.due < self.on)


@dataclass(frozen=True, kw_only=True)
class VehiclePlan:
    """`rates` are per day. `next_due` is None for a job that is not due within a century. The
    maker's cost is NaN if the vehicle lacks the totals that the maker's schedule goes by.

    `maker_ratio` is each job's interval over the maker's, at this vehicle's mix of usages."""

    name: str
    rates: Mapping[str, float]
    next_due: Mapping[str, date | None]
    yearly_cost: float
    maker_yearly_cost: float
    maker_ratio: Mapping[str, float] = field(default_factory=dict)


@dataclass(frozen=True, kw_only=True)
class Plan:
    """Visits from `today` to `last_day`, by date. Yearly costs are those of the long run."""

    workshop: Workshop
    today: date
    last_day: date
    visits: tuple[Visit, ...]
    vehicles: tuple[VehiclePlan, ...]
    warnings: tuple[str, ...]
    notes: tuple[str, ...]
    set_aside: tuple[SetAside, ...] = ()

    @property
    def yearly_cost(self) -> float:
        return sum(each.yearly_cost for each in self.vehicles)

    @property
    def maker_yearly_cost(self) -> float:
        return sum(each.maker_yearly_cost for each in self.vehicles)


def plan_services(
    workshop: Workshop,
    records: Records,
    *,
    today: date | None = None,
    days: int = 365,
    progress: Callable[[str, float], None] | None = None,
) -> Plan:
    """Plan `days` days from `today`, if each vehicle goes on at its recent rate."""
    today = today or date.today()
    require("the number of days", days, 1 <= days <= LONGEST_PLAN_DAYS, "1 to 3660")
    require("the year", today.year, 1900 <= today.year <= 2900, "1900 to 2900")
    closed = {(WEEKDAYS.index(day) - today.weekday()) % 7 for day in workshop.closed_on}
    calendar = Calendar(merge_days=workshop.merge_days, closed=closed)
    remarks: Remarks = defaultdict(list)
    visits: list[Visit] = []
    plans: list[VehiclePlan] = []
    for vehicle in vehicles_of(records, workshop, today, remarks):
        if progress:
            progress("Planning each vehicle", len(plans) / len(records.histories))
        tasks = vehicle.tasks(workshop, remarks)
        for day, done in takewhile(lambda visit: visit[0] < days, calendar.visits(tasks)):
            jobs = tuple(PlannedJob(task.name, _date(today, due), task.cost) for task, due in done)
            visits.append(Visit(vehicle.name, _date(today, day), jobs))
        if len(visits) > MOST_VISITS:
            raise InputError(f"the plan has over {MOST_VISITS} visits; plan fewer days (--days)")
        plans.append(_vehicle_plan(vehicle, tasks, workshop, calendar))
    return Plan(
        workshop=workshop,
        today=today,
        last_day=_date(today, days - 1),
        visits=tuple(sorted(visits, key=lambda visit: (visit.on, visit.vehicle))),
        vehicles=tuple(plans),
        warnings=(
            *filter(None, (_past_maker_warning(job, plans) for job in workshop.jobs)),
            *(f"{remark}: {some(names)}." for remark, names in remarks.items()),
        ),
        notes=records.notes,
        set_aside=records.set_aside,
    )


def past_maker(job: Job, plans: Sequence[VehiclePlan]) -> list[VehiclePlan]:
    """The vehicles on which the job passes the maker's interval, the furthest first."""
    past = [each for each in plans if each.maker_ratio.get(job.name, 0) > _PAST_MAKER]
    return sorted(past, key=lambda each: -each.maker_ratio[job.name])


def _past_maker_warning(job: Job, plans: Sequence[VehiclePlan]) -> str:
    if not (past := past_maker(job, plans)):
        return ""
    ratio, who = past[0].maker_ratio[job.name], past[0].name
    reach = str(replace(job.maker, every=rounded(ratio * job.maker.every, 3)))
    if len(past) > 1:
        who = f"{counted(len(past), 'vehicle')} ({some(each.name for each in past)})"
        reach = f"up to {reach}"
    return (
        f"On {who}, {job.name} comes after {reach}: {number(ratio, 3)} times the maker's interval "
        f"of {job.maker}. That may void a warranty. To keep within it, give the job "
        f"caps = {{ {job.maker.basis} = {job.maker.every:.10g} }}."
    )


def _vehicle_plan(
    vehicle: Vehicle, tasks: list[Task], workshop: Workshop, calendar: Calendar
) -> VehiclePlan:
    by_maker = [task for job in workshop.jobs if (task := vehicle.maker_task(job))]
    comparable = len(by_maker) == len(workshop.jobs)
    by_name = {task.name: task for task in tasks}
    return VehiclePlan(
        name=vehicle.name,
        rates={basis: meter.rate for basis, meter in vehicle.meters.items()},
        next_due={
            t.name: _date(vehicle.today, t.due) if t.due < MOST_DAYS else None for t in tasks
        },
        yearly_cost=calendar.yearly_cost(tasks, workshop.visit_cost),
        maker_yearly_cost=calendar.yearly_cost(by_maker, workshop.visit_cost)
        if comparable
        else math.nan,
        maker_ratio={
            job.name: vehicle.maker_ratio(job, by_name[job.name])
            for job in workshop.jobs
            if job.name in by_name
        },
    )


def _date(today: date, day: float) -> date:
    return today + timedelta(days=math.floor(min(max(day, -MOST_DAYS), 2 * MOST_DAYS)))
