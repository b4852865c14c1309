"""The whole fleet's plan."""

import math
from collections import defaultdict
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from datetime import date, timedelta
from itertools import takewhile

from revmeter.formats.errors import InputError
from revmeter.formats.fleet.ledger import SetAside
from revmeter.formats.fleet.wording import some

from ..core.arrays import require
from .jobs import MOST_DAYS, WEEKDAYS, Workshop
from .tables import Records
from .vehicles import Remarks, Vehicle, vehicles_of
from .visits import Calendar, Task

LONGEST_PLAN_DAYS = 3660
MOST_VISITS = 1_000_000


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
    maker's cost is NaN if the vehicle lacks the totals that the maker's schedule goes by."""

    name: str
    rates: Mapping[str, float]
    next_due: Mapping[str, date | None]
    yearly_cost: float
    maker_yearly_cost: float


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
        warnings=tuple(f"{remark}: {some(names)}." for remark, names in remarks.items()),
        notes=records.notes,
        set_aside=records.set_aside,
    )


def _vehicle_plan(
    vehicle: Vehicle, tasks: list[Task], workshop: Workshop, calendar: Calendar
) -> VehiclePlan:
    by_maker = [task for job in workshop.jobs if (task := vehicle.task(job, job.maker))]
    comparable = len(by_maker) == len(workshop.jobs)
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
    )


def _date(today: date, day: float) -> date:
    return today + timedelta(days=math.floor(min(max(day, -MOST_DAYS), 2 * MOST_DAYS)))
