"""A plan as rows of text, which the terminal and the report both show."""

import math

from revmeter.formats.fleet.wording import Rows, counted, number, percent, some

from .jobs import Job
from .planning import Plan, Visit, past_maker
from .rules import Group


def sentence(plan: Plan) -> str:
    if not plan.visits:
        return f"No visit is planned up to {plan.last_day}."
    if late := [visit.vehicle for visit in plan.visits if visit.overdue]:
        who = late[0] if len(late) == 1 else counted(len(late), "vehicle")
        return f"Bring in {who} now, for overdue jobs."
    first = plan.visits[0]
    return f"The next visit is on {first.on}: {first.vehicle}, for {_job_names(first)}."


def reasons(plan: Plan) -> list[str]:
    own, maker = plan.yearly_cost, plan.maker_yearly_cost
    cost = f"In the long run it costs {number(own)} a year"
    if math.isnan(maker):
        cost += "; some vehicles lack the totals to cost the maker's schedule."
    elif maker == 0 or math.isclose(own, maker):
        cost += f", and the maker's schedule {number(maker)}."
    else:
        change = f"{percent(abs(own / maker - 1), 2)} {'less' if own < maker else 'more'}"
        cost += f", {change} than the maker's schedule at {number(maker)}."
    if past := some(job.name for job in plan.workshop.jobs if past_maker(job, plan.vehicles)):
        cost += f" It passes the maker's interval for {past}."
    size = f"{counted(len(plan.visits), 'visit')} of {counted(len(plan.vehicles), 'vehicle')}"
    return [f"From {plan.today} to {plan.last_day} the plan has {size}. {cost}"]


def job_remarks(plan: Plan) -> list[str]:
    """Why a job's interval is what it is, where the jobs file alone does not tell."""
    return [f"For {job.name}: {job.remark}." for job in plan.workshop.jobs if job.remark]


def job_rows(plan: Plan) -> Rows:
    """With a header, as are the other rows."""
    rows: Rows = [("Job", "Every", "Maker's", "Cost", "Remark")]
    for job in plan.workshop.jobs:
        first = " or ".join(map(str, job.first_service))
        own = counted(len(job.own_clauses), "vehicle")
        remarks = [
            job.remark,
            f"first at {first}" if first else "",
            f"own intervals for {own}" if job.own_clauses else "",
            f"{job.measurements} measurements in each interval" if job.measurements else "",
        ]
        remark = "; ".join(filter(None, remarks))
        rows.append((job.name, _every(job, None), str(job.maker), number(job.cost, 9), remark))
        for group in job.groups:
            size = counted(len(group.members), "vehicle")
            rows.append((f"{job.name}, {group.label}", _every(job, group), "", "", size))
    return rows


def _every(job: Job, group: Group | None) -> str:
    clauses = *(job.clauses_for(group) or [job.maker]), *job.caps_for(group)
    return ", or ".join(dict.fromkeys(map(str, clauses)))


def visit_rows(plan: Plan, most: int) -> Rows:
    rows: Rows = [("Date", "Vehicle", "Jobs", "Cost")]
    for visit in plan.visits[:most]:
        jobs = [
            job.name
            if job.due == visit.on
            else f"{job.name} ({'OVERDUE since' if job.due < visit.on else 'due'} {job.due})"
            for job in visit.jobs
        ]
        cost = plan.workshop.visit_cost + sum(job.cost for job in visit.jobs)
        rows.append((str(visit.on), visit.vehicle, ", ".join(jobs), number(cost, 9)))
    return rows


def vehicle_rows(plan: Plan) -> Rows:
    bases = list(dict.fromkeys(basis for each in plan.vehicles for basis in each.rates))
    rows: Rows = [("Vehicle", *(f"{basis} a day" for basis in bases), "Cost a year", "Maker's")]
    for each in plan.vehicles:
        rates = (number(each.rates.get(basis, math.nan), 3) for basis in bases)
        rows.append((each.name, *rates, number(each.yearly_cost), number(each.maker_yearly_cost)))
    return rows


def _job_names(visit: Visit) -> str:
    return ", ".join(job.name for job in visit.jobs)
