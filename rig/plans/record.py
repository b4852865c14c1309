"""The record of a run: what took part, each measurement, and the transcript."""

import json
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path
from typing import Literal

from pydantic import TypeAdapter

from revmeter.formats.errors import InputError
from revmeter.formats.files import write_atomically
from revmeter.formats.text import opened

from ..measurement import Measurement, Verdict

RECORD_VERSION = 2
MAX_RECORD_BYTES = 2**28

Outcome = Literal["pass", "fail", "error", "skipped"]

State = Literal["counts", "warns", "miscounts", "misses", "off"]
"""A sweep point's result: all edges counted; the same with a low supply; some; none; no reply."""


@dataclass(frozen=True)
class Point:
    """`at` has a value for each axis of its shmoo."""

    at: tuple[float, ...]
    state: State


@dataclass(frozen=True)
class Shmoo:
    """What a sweep found. `boundaries` says in words where the state changes."""

    axes: tuple[str, ...]
    points: tuple[Point, ...]
    boundaries: tuple[str, ...]


@dataclass(frozen=True)
class Sample:
    """What the device reported. Time and edges are since the start of the step."""

    time_s: float
    rpm: int
    temperature_c: int | None
    edges: int


@dataclass(frozen=True, kw_only=True)
class StepResult:
    """One step's outcome. `fail`: a measurement is out of limits. `error`: it could not be run.

    `message` gives the cause. `duration_s` is on the bench's clock. `edges` is the device's
    lifetime total after the step. `unchecked` names what a step that ran had to leave out.
    """

    name: str
    outcome: Outcome
    message: str = ""
    measurements: tuple[Measurement, ...] = ()
    notes: tuple[str, ...] = ()
    duration_s: float = 0.0
    edges: int | None = None
    unchecked: tuple[str, ...] = ()
    shmoo: Shmoo | None = None
    series: tuple[Sample, ...] = ()


@dataclass(frozen=True, kw_only=True)
class RunRecord:
    """The record of a run. `finished` stays false if the run is cut short.

    `bitstream_sha256` is of the file that the user named. `virtual` says that the device was a
    twin, served or not, and `twin` names its build. Version 1 has no `station` or `operator`.
    """

    version: int = RECORD_VERSION
    plan: str
    plan_sha256: str
    started_at: datetime
    finished: bool
    virtual: bool
    faults: tuple[str, ...]
    instruments: dict[str, str]
    device_id: str
    profile_digest: str
    bitstream_sha256: str | None
    twin: str | None
    revmeter: str
    steps: tuple[StepResult, ...]
    transcript: tuple[str, ...]
    station: str | None = None
    operator: str | None = None

    @property
    def verdict(self) -> Verdict:
        return verdict_of_steps(self.steps) if self.finished else "fail"

    @property
    def not_checked(self) -> tuple[str, ...]:
        """What the verdict does not cover: each reason, after the steps that it holds for."""
        names: dict[str, list[str]] = {}
        for step in self.steps:
            for reason in (step.message,) if step.outcome == "skipped" else step.unchecked:
                names.setdefault(reason, []).append(step.name)
        return tuple(f"{', '.join(steps)}: {reason}" for reason, steps in names.items())


def verdict_of_steps(steps: tuple[StepResult, ...]) -> Verdict:
    """Pass if some step passed, and all the others were skipped."""
    return "pass" if {step.outcome for step in steps} - {"skipped"} == {"pass"} else "fail"


_ADAPTER = TypeAdapter(RunRecord)


def write_record(record: RunRecord, path: str | Path) -> Path:
    fields = _ADAPTER.dump_python(record, mode="json")
    summary = {"verdict": record.verdict, "not_checked": record.not_checked}
    text = json.dumps(summary | fields, indent=1, ensure_ascii=False)
    return write_atomically(path, text + "\n")


def read_record(path: str | Path) -> RunRecord:
    with opened(Path(path), max_bytes=MAX_RECORD_BYTES) as stream:
        content = stream.read()
    try:
        fields = json.loads(content)
        newer = fields["version"] > RECORD_VERSION
        if not newer:
            return _ADAPTER.validate_python(fields)
    except (ValueError, RecursionError, KeyError, TypeError) as error:
        raise InputError(f"{path}: is not the record of a bench run") from error
    raise InputError(f"{path}: the record is newer than this revmeter reads; upgrade it")
