"""Running a plan on a bench."""

import dataclasses
import getpass
import hashlib
import platform
from collections.abc import Callable, Sequence
from datetime import UTC, datetime
from importlib import metadata
from pathlib import Path

from revmeter.formats.errors import InputError, RevmeterError
from revmeter.formats.profile import Profile
from revmeter.formats.text import opened

from ..bench.bench import Bench
from ..bench.opening import attach
from ..bench.operator import Ask, Operator
from ..bench.site import Progress, Site, chosen_clock_hz, general_clock_hz, open_site
from ..config import BenchSource, load_bench
from ..field.logbook import CountedBy, Logbook
from ..instruments.session import Unsupported
from ..interrupts import uninterrupted
from ..measurement import Measurement, failures_of, verdict_of
from .file import Plan, load_plan
from .junit import write_junit
from .record import RunRecord, StepResult, write_record
from .step import Action, Findings, Step
from .transcript import Transcript

_MAX_HASHED_BYTES = 2**26
_FAILURES_NAMED = 3
_PROPERTIES = (
    *("device_id", "profile_digest", "bitstream_sha256", "twin", "plan_sha256"),
    *("virtual", "station", "operator"),
)


def run_plan(
    plan: str | Path | None = None,
    *,
    bench: BenchSource = None,
    profile: Profile | None = None,
    skip: Sequence[str] = (),
    fail_fast: bool = False,
    faults: Sequence[str] = (),
    bitstream: str | Path | None = None,
    record: str | Path | None = None,
    junit: str | Path | None = None,
    vehicle: str | None = None,
    log: str | Path | None = None,
    station: str | None = None,
    operator: str | None = None,
    ask: Ask | None = None,
    twin_clock_hz: int | None = None,
    waves: str | Path | None = None,
    waves_span_s: float | None = None,
    on_step: Callable[[StepResult], None] | None = None,
    progress: Progress | None = None,
) -> RunRecord:
    """Run a plan (default: the acceptance plan) on a bench (default: the virtual one).

    The files `record` and `junit` are rewritten after every step, so a run that is cut short still
    leaves them. With `log`, a step's reading is on disk before `on_step` hears of the step.
    `station` and `operator` are names for the record; by default the computer's and its user's.
    `ask` puts a prompt to the operator and returns the answer. Without it, nobody is asked.
    The twin's clock and its waves are as in `replay`; the waves end with the first failed step.
    """
    loaded, config, profile = load_plan(plan), load_bench(bench), profile or Profile()
    actions = _prepare(loaded, profile, skip)
    bitstream_sha256 = None if bitstream is None else _sha256(Path(bitstream))
    if bitstream is not None and config.is_virtual:
        raise InputError("a virtual bench runs the twin, not a bitstream")
    clock_hz = max(general_clock_hz(profile), *(a.twin_clock_hz for a in actions.values()), 0)
    clock_hz = chosen_clock_hz(config, twin_clock_hz, needed_hz=clock_hz)
    counted_by: CountedBy = "virtual" if config.is_virtual else "real"
    with (
        Logbook(log, vehicle=vehicle, profile=profile, by=counted_by) as logbook,
        open_site(
            config,
            profile,
            twin_clock_hz=clock_hz,
            faults=faults,
            waves=waves,
            waves_span_s=waves_span_s,
            progress=progress,
        ) as site,
    ):
        recorder = _Recorder(site, record, junit)
        try:
            with attach(
                site,
                profile,
                listener=recorder.transcript.add,
                operator=Operator(ask) if ask else None,
            ) as attached:
                recorder.open(loaded, attached, bitstream_sha256, station, operator)
                halted = ""
                for number, step in enumerate(loaded.steps):
                    if progress:
                        progress("Running the plan", number / len(loaded.steps))
                    if halted or step.name not in actions:
                        reason = halted or step.skip or "left out on request"
                        result = StepResult(name=step.name, outcome="skipped", message=reason)
                    elif lacking := _lacking(actions[step.name], attached):
                        result = StepResult(name=step.name, outcome="error", message=lacking)
                    else:
                        result = _run_step(step, actions[step.name], attached, logbook)
                        # After an error, the instruments' state is unknown.
                        if result.outcome == "error" or (fail_fast and result.outcome == "fail"):
                            halted = f"not run, after {step.name!r}"
                    recorder.enter(number, result)
                    if result.outcome in ("fail", "error"):
                        site.note_failure()
                    if on_step:
                        on_step(result)
            recorder.finished = True
        finally:
            with uninterrupted():
                written = recorder.write()
    assert written is not None
    return written


def _run_step(step: Step, action: Action, bench: Bench, logbook: Logbook) -> StepResult:
    findings, start_s, error, edges = Findings(bench), bench.now_s(), "", None
    try:
        action.run(findings)
    except Unsupported as cause:
        if not failures_of(findings.measurements):
            return StepResult(name=step.name, outcome="skipped", message=str(cause))
        findings.unchecked.append(f"the rest of the step: {cause}")
    except RevmeterError as cause:
        error = str(cause)
    for name, (low, high) in step.limits.items():
        findings.add("limit", Measurement(name, findings.value_of(name), low, high))
    if findings.tallies:
        frame = findings.tallies[-1].frame
        edges = frame.edges
        findings.notes += logbook.add(frame, source=f"bench step {step.name}")
    failures = failures_of(findings.measurements)
    if len(failures) > _FAILURES_NAMED:
        failures[_FAILURES_NAMED:] = [f"and {len(failures) - _FAILURES_NAMED} more"]
    return StepResult(
        name=step.name,
        outcome="error" if error else verdict_of(findings.measurements),
        message=error
        or "; ".join(failures)
        or ("" if findings.measurements else "nothing measured"),
        measurements=tuple(findings.measurements),
        notes=tuple(findings.notes),
        duration_s=round(bench.now_s() - start_s, 3),
        edges=edges,
        unchecked=tuple(dict.fromkeys(findings.unchecked)),
        shmoo=findings.shmoo,
        series=tuple(findings.series),
    )


def _prepare(plan: Plan, profile: Profile, skip: Sequence[str]) -> dict[str, Action]:
    names = [step.name for step in plan.steps]
    for name in skip:
        if name not in names:
            raise InputError(f"no step is named {name!r}; the plan has: {', '.join(names)}")
    actions = {}
    for step in plan.steps:
        if not step.skip and step.name not in skip:
            try:
                actions[step.name] = step.prepare(profile, plan.path.parent)
            except InputError as error:
                raise InputError(f"{plan.path}: step {step.name!r}: {error}") from error
    return actions


def _lacking(action: Action, bench: Bench) -> str:
    for role in action.needs:
        if not (bench.has(role) or bench.operator):
            return f"the bench file has no [{role}] output; wire one, or skip this step by name"
    return ""


def _user() -> str | None:
    try:
        return getpass.getuser()
    except (KeyError, OSError):
        return None


def _sha256(path: Path) -> str:
    with opened(path, max_bytes=_MAX_HASHED_BYTES) as stream:
        return hashlib.sha256(stream.read()).hexdigest()


class _Recorder:
    """Keeps the record up to date, in memory and on disk."""

    def __init__(self, site: Site, record: str | Path | None, junit: str | Path | None) -> None:
        self.finished = False
        self._record_path = record
        self._junit_path = junit
        self.transcript = Transcript(site.clock)
        self._heading: RunRecord | None = None
        self._steps: list[StepResult] = []

    def open(
        self,
        plan: Plan,
        bench: Bench,
        bitstream_sha256: str | None,
        station: str | None,
        operator: str | None,
    ) -> None:
        twin = bench.twin_panel
        self._steps = [
            StepResult(name=step.name, outcome="error", message="the run was cut short")
            for step in plan.steps
        ]
        self._heading = RunRecord(
            plan=plan.name,
            plan_sha256=_sha256(plan.path),
            started_at=datetime.now(UTC),
            finished=False,
            virtual=bench.is_simulated,
            faults=twin.faults if twin else (),
            instruments=bench.instruments,
            device_id=bench.read(settled=False).device_id,
            profile_digest=bench.profile.digest,
            bitstream_sha256=bitstream_sha256,
            twin=twin.build if twin else None,
            revmeter=metadata.version("revmeter"),
            steps=(),
            transcript=(),
            station=station or platform.node() or None,
            operator=operator or _user(),
        )
        self.write()

    def enter(self, number: int, result: StepResult) -> None:
        self._steps[number] = result
        self.write()

    def write(self) -> RunRecord | None:
        """Write the record and the JUnit file. There is none if the bench never opened."""
        if self._heading is None:
            return None
        record = dataclasses.replace(
            self._heading,
            finished=self.finished,
            steps=tuple(self._steps),
            transcript=self.transcript.lines,
        )
        if self._record_path is not None:
            write_record(record, self._record_path)
        if self._junit_path is not None:
            properties = record.instruments | {name: getattr(record, name) for name in _PROPERTIES}
            write_junit(self._junit_path, record.plan, record.steps, properties)
        return record
