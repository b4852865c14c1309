"""What differs between the records of two runs."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import zip_longest

from ..measurement import Measurement, Verdict
from .record import RunRecord, StepResult

_FACTS = {
    "plan": "plan",
    "plan_sha256": "plan's SHA-256",
    "station": "station",
    "operator": "operator",
    "device_id": "device",
    "virtual": "simulated",
    "profile_digest": "profile",
    "bitstream_sha256": "bitstream's SHA-256",
    "twin": "twin",
    "faults": "faults",
    "revmeter": "revmeter",
    "verdict": "verdict",
}
_ABSENT = "-"


@dataclass(frozen=True)
class Difference:
    what: str
    before: str
    after: str


@dataclass(frozen=True)
class RecordComparison:
    """The differences. `worse` names the steps that passed before and do not pass now."""

    differences: tuple[Difference, ...]
    worse: tuple[str, ...]

    @property
    def verdict(self) -> Verdict:
        return "fail" if self.worse else "pass"


def compare_records(before: RunRecord, after: RunRecord) -> RecordComparison:
    """List what differs between two runs, pairing steps and measurements by name.

    A device's totals grow from run to run, so a value counts as changed only if it has moved within
    its limits.
    """
    found = [
        Difference(label, _text(getattr(before, name)), _text(getattr(after, name)))
        for name, label in _FACTS.items()
    ]
    found += (
        Difference(role, *(each.instruments.get(role, _ABSENT) for each in (before, after)))
        for role in before.instruments | after.instruments
    )
    old, new = ({step.name: step for step in each.steps} for each in (before, after))
    for name in old | new:
        outcomes = (steps[name].outcome if name in steps else _ABSENT for steps in (old, new))
        found.append(Difference(name, *outcomes))
        if name in old and name in new:
            found += _within_step(old[name], new[name])
    passed = {name for name, step in new.items() if step.outcome == "pass"}
    return RecordComparison(
        tuple(each for each in found if each.before != each.after),
        tuple(name for name, step in old.items() if step.outcome == "pass" and name not in passed),
    )


def _within_step(before: StepResult, after: StepResult) -> Iterator[Difference]:
    now = {each.name: each for each in after.measurements}
    for old in before.measurements:
        if (new := now.get(old.name)) and (_offset(old), old.passed) != (_offset(new), new.passed):
            shown = (f"{each.value_text}, expected {each.limits_text}" for each in (old, new))
            yield Difference(f"{before.name}: {old.name}", *shown)
    if before.shmoo and after.shmoo:
        was, is_now = before.shmoo.boundaries, after.shmoo.boundaries
        gone, come = [b for b in was if b not in is_now], [b for b in is_now if b not in was]
        for pair in zip_longest(gone, come, fillvalue=_ABSENT):
            yield Difference(f"{before.name}: boundary", *pair)


def _offset(measurement: Measurement) -> float | None:
    if measurement.value is None:
        return None
    return round(measurement.value - (measurement.low + measurement.high) / 2, 2)


def _text(fact: object) -> str:
    if isinstance(fact, bool):
        return "yes" if fact else "no"
    return (", ".join(fact) if isinstance(fact, tuple) else str(fact or "")) or _ABSENT
