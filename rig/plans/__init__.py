"""Test plans: steps with limits, run on a bench, leaving a record."""

from revmeter.rig.plans.check import BenchCheck, check_bench
from revmeter.rig.plans.record import RunRecord, StepResult, read_record
from revmeter.rig.plans.run import run_plan

__all__ = ["BenchCheck", "RunRecord", "StepResult", "check_bench", "read_record", "run_plan"]
