"""The page of one run of a plan."""

import math
from collections import Counter
from collections.abc import Sequence

from revmeter.rig.plans.record import Outcome, RunRecord, Sample, Shmoo, State, StepResult
from revmeter.rig.plans.sweep import AXES

from .page import Block, KeyFigure, Listing, Page, Section, Table, Tone
from .plot import Axis, Plot, Series
from .replay import instrument_table, measurement_table

_TONES: dict[Outcome, Tone] = {
    "pass": "good",
    "fail": "bad",
    "error": "warning",
    "skipped": "neutral",
}
_LABELS = {"pass": "Passed", "fail": "Failed", "error": "Errors", "skipped": "Skipped"}
# Each state's words, and its place in the palette.
_STATES: dict[State, tuple[str, int]] = {
    "counts": ("Counts every edge", 2),
    "warns": ("Counts, and warns of low power", 4),
    "miscounts": ("Miscounts", 3),
    "misses": ("Counts nothing", 0),
    "off": ("Does not answer", 6),
}


def run_page(record: RunRecord) -> Page:
    counts = Counter(step.outcome for step in record.steps)
    wrong = [step for step in record.steps if step.outcome in ("fail", "error")]
    overview = Table(
        ("Step", "Outcome", "Bench time", "Cause"),
        [(s.name, s.outcome, f"{s.duration_s:.1f} s", s.message) for s in record.steps],
        tones=[_TONES[step.outcome] for step in record.steps],
    )
    transcript = Listing("SCPI transcript", "\n".join(record.transcript))
    return Page(
        title=f"Bench run: {record.plan}",
        decision=_decision(record, wrong, counts),
        reasons=[f"{step.name}: {step.message}" for step in wrong],
        tone="good" if record.verdict == "pass" else "bad",
        warnings=_warnings(record),
        figures=[KeyFigure(_LABELS[outcome], str(counts[outcome])) for outcome in _TONES],
        sections=[
            Section("Steps", [overview]),
            *(Section(step.name, _blocks(step)) for step in record.steps if step.measurements),
            Section("Bench", [_facts(record), instrument_table(record.instruments), transcript]),
        ],
    )


def _decision(record: RunRecord, wrong: list[StepResult], counts: Counter[Outcome]) -> str:
    if record.verdict == "pass":
        return f"Pass: {counts['pass']} of {len(record.steps)} steps ran, and all met their limits."
    if wrong:
        return f"Fail, at {', '.join(step.name for step in wrong)}."
    return "Fail: no step ran." if record.finished else "Fail: the run did not end safely."


def _warnings(record: RunRecord) -> list[str]:
    warnings = []
    if record.virtual:
        warnings.append("This ran in simulation: the device was a twin, the compiled RTL.")
    if record.faults:
        warnings.append(f"Faults were injected on purpose: {', '.join(record.faults)}.")
    return warnings + [f"Not checked: {each}." for each in record.not_checked]


def _blocks(step: StepResult) -> list[Block]:
    blocks: list[Block] = []
    if step.shmoo and step.shmoo.points:
        blocks += [_shmoo_plot(step.shmoo), *(f"By {each}." for each in step.shmoo.boundaries)]
    if len(step.series) > 1:
        blocks += _series_plots(step.series)
    notes = (f"Note: {note}." for note in step.notes)
    return [*blocks, measurement_table(step.measurements), *notes]


def _shmoo_plot(shmoo: Shmoo) -> Plot:
    """The last axis runs across. A sweep of one axis has a row for each state."""
    is_grid = len(shmoo.axes) == 2
    found = [state for state in _STATES if any(point.state == state for point in shmoo.points)]
    series = []
    for row, state in enumerate(found):
        places, (words, colour) = [p.at for p in shmoo.points if p.state == state], _STATES[state]
        heights = [at[0] if is_grid else -row for at in places]
        series.append(Series(words, [at[-1] for at in places], heights, "squares", colour))

    def axis(number: int) -> Axis:
        name, unit = AXES[shmoo.axes[number]]
        values = [point.at[number] for point in shmoo.points]
        return Axis(f"{name.capitalize()} ({unit})", log=max(values) > 30 * min(values))

    rows = Axis("", ticks={-row: state for row, state in enumerate(found)})
    return Plot("Shmoo", axis(-1), axis(0) if is_grid else rows, series)


def _series_plots(samples: Sequence[Sample]) -> list[Plot]:
    time_s = [each.time_s for each in samples]
    celsius = [math.nan if each.temperature_c is None else each.temperature_c for each in samples]
    readings: list[tuple[str, str, Sequence[float]]] = [
        ("Speed reported", "rpm", [each.rpm for each in samples]),
        ("Temperature reported", "°C", celsius),
        ("Edges saved", "Since the start", [each.edges for each in samples]),
    ]
    return [
        Plot(title, Axis("Bench time (s)"), Axis(unit), [Series("", time_s, values, "steps")])
        for title, unit, values in readings
    ]


def _facts(record: RunRecord) -> Table:
    design = (
        ("Twin", record.twin)
        if record.twin
        else ("Bitstream SHA-256", record.bitstream_sha256 or "not named")
    )
    return Table(
        ("Item", "Value"),
        [
            ("Started", f"{record.started_at:%Y-%m-%d %H:%M:%S %Z}"),
            ("Station", record.station or "not named"),
            ("Operator", record.operator or "not named"),
            ("Device", record.device_id),
            ("Profile", record.profile_digest),
            design,
            ("Plan SHA-256", record.plan_sha256),
            ("revmeter", record.revmeter),
        ],
    )
