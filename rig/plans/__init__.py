"""Test plans: steps with limits, run on a bench, leaving a record."""

from .check import BenchCheck, check_bench, replay_transcript
from .comparing import compare_records
from .record import RunRecord, StepResult, read_record
from .run import run_plan

__all__ = [
    "BenchCheck",
    "RunRecord",
    "StepResult",
    "check_bench",
    "compare_records",
    "read_record",
    "replay_transcript",
    "run_plan",
]
