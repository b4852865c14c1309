"""The service plan: which vehicle comes in on which day, for which jobs, and what that costs."""

from revmeter.analysis.plan.exports import write_plan_csv, write_plan_ical
from revmeter.analysis.plan.history import History, Service
from revmeter.analysis.plan.job_file import read_jobs
from revmeter.analysis.plan.jobs import Interval, Job, Workshop
from revmeter.analysis.plan.planning import Plan, plan_services
from revmeter.analysis.plan.tables import Records, read_records

__all__ = [
    "History",
    "Interval",
    "Job",
    "Plan",
    "Records",
    "Service",
    "Workshop",
    "plan_services",
    "read_jobs",
    "read_records",
    "write_plan_csv",
    "write_plan_ical",
]
