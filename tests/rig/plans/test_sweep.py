"""Sweeps, the series of a soak, their plots, and comparing records."""

import dataclasses

import pytest

from revmeter.boards.carrier.catalog import SCHMITT, SUPERVISOR
from revmeter.boards.carrier.circuit import CARRIER
from revmeter.boards.carrier.part import parts_of
from revmeter.formats.profile import Profile
from revmeter.report.bench import run_page
from revmeter.report.plot import Plot
from revmeter.rig.plans import read_record, run_plan
from revmeter.rig.plans.record import write_record
from revmeter.rig.thresholds import POWER_WARNING, TACH_CONDITIONER
from revmeter.sim.twin import Twin
from tests.rig.plans.test_plans import SAMPLES, plan_of
from tests.rig.stand_in import FAMILIES, bench_with


def swept(tmp_path, keys, **options):
    (step,) = run_plan(plan_of(tmp_path, f'kind = "sweep"\n{keys}'), **options).steps
    return step


def plots_of(record):
    blocks = (block for section in run_page(record).sections for block in section.blocks)
    return [block for block in blocks if isinstance(block, Plot)]


def test_the_thresholds_are_those_of_the_circuit():
    ohms = {
        ref: sum(part.kind.parameters["ohms"]) / 2
        for ref, part in parts_of(CARRIER).items()
        if ref[0] == "R"
    }
    supply = (ohms["R6"] + ohms["R7"] + ohms["R8"]) / ohms["R8"]
    tach = (ohms["R10"] + ohms["R11"] + ohms["R12"] + ohms["R13"]) / ohms["R13"]
    for threshold, (low_v, high_v), ratio in [
        (POWER_WARNING, SUPERVISOR.parameters["warn"], supply),
        (TACH_CONDITIONER.rises, SCHMITT.parameters["rise"], tach),
    ]:
        assert threshold.typical_v == pytest.approx(ratio * (low_v + high_v) / 2, abs=0.01)
        assert threshold.low_v < ratio * low_v < ratio * high_v < threshold.high_v
    falls_v = tach * sum(SCHMITT.parameters["fall"]) / 2
    assert TACH_CONDITIONER.falls_v == pytest.approx(falls_v, abs=0.01)


@pytest.mark.slow
@pytest.mark.parametrize(
    "model",
    [FAMILIES[0], *(pytest.param(each, marks=pytest.mark.campaign) for each in FAMILIES[1:])],
)
def test_the_filters_width_is_found(tmp_path, model):
    step = swept(tmp_path, "width_us = [10, 19, 20.5, 30]", bench=bench_with(model))
    assert (step.outcome, step.shmoo.boundaries) == (
        "pass",
        ("width: misses at 19 µs, counts at 20.5 µs",),
    )


@pytest.mark.campaign
def test_the_width_and_the_top_rate_follow_the_profile(tmp_path):
    profile = Profile(min_pulse_us=250)
    step = swept(tmp_path, "width_us = { start = 200, stop = 300, step = 20 }", profile=profile)
    assert step.shmoo.boundaries == ("width: misses at 240 µs, counts at 260 µs",)
    step = swept(tmp_path, "rate_hz = [1000, 1900, 2100, 4000]", profile=profile)
    assert step.shmoo.boundaries == ("rate: counts at 1900 Hz, misses at 2100 Hz",)


def test_the_warning_and_the_level_are_found_and_the_bench_is_left_sound(tmp_path):
    step = swept(tmp_path, "supply_v = [3, 9.4, 9.7]\nlevel_v = [0.7, 3]")
    assert step.outcome == "pass"
    assert set(step.shmoo.boundaries) == {
        "supply: off at 3 V, misses at 9.4 V (at 0.7 V)",
        "supply: off at 3 V, warns at 9.4 V (at 3 V)",
        "supply: warns at 9.4 V, counts at 9.7 V (at 3 V)",
        "level: misses at 0.7 V, warns at 3 V (at 9.4 V)",
        "level: misses at 0.7 V, counts at 3 V (at 9.7 V)",
    }
    # Units differ between 8.8 and 10.5 V, so nothing is asked of the warning there.
    assert [each.name for each in step.measurements if "power low" in each.name] == []


def test_through_the_conditioner_the_level_is_the_carriers(tmp_path):
    tach = bench_with().tach.model_copy(update={"conditioned": True, "max_v": 10})
    step = swept(tmp_path, "level_v = [1.5, 2.05, 2.2, 10]", bench=bench_with(tach=tach))
    assert step.outcome == "pass"
    assert step.shmoo.boundaries == ("level: misses at 2.05 V, counts at 2.2 V",)


def test_a_dead_wire_does_not_pass_for_a_filter(tmp_path, monkeypatch):
    run = Twin.run
    monkeypatch.setattr(Twin, "run", lambda twin, seconds, edges=(): run(twin, seconds))
    assert swept(tmp_path, "level_v = [0.3, 0.6]").outcome == "fail"


def test_a_device_that_stops_on_too_high_a_supply_fails(tmp_path, monkeypatch):
    monkeypatch.setattr("revmeter.rig.virtual.world.LOWEST_SUPPLY_V", 8)
    assert swept(tmp_path, "supply_v = [7, 12]").message == "7 V: answers: 0, expected 1"


@pytest.mark.parametrize(
    ("keys", "reason"),
    [("supply_v = [12, 24]", "max_v of 24"), ("level_v = [3, 5]", "up to 3.3 V")],
)
def test_a_sweep_never_passes_the_bench_files_limits(tmp_path, keys, reason):
    step = swept(tmp_path, keys)
    assert (step.outcome, reason in step.message) == ("skipped", True)


def test_a_soak_is_kept_as_a_series(tmp_path):
    keys = 'kind = "synthetic"\nrpm = 1500\nseconds = 6\ncelsius = -25'
    record = run_plan(plan_of(tmp_path, keys, 'kind = "soak"\nseconds = 20'))
    steady, soak = (step.series for step in record.steps)
    assert steady[-1].edges <= 1500 / 60 * 4 * 6
    assert (1500, -25) in {(sample.rpm, sample.temperature_c) for sample in steady}
    assert 18 <= len(soak) <= 45
    assert [s.time_s for s in soak] == sorted({s.time_s for s in soak})
    assert [s.edges for s in soak] == sorted(s.edges for s in soak)
    assert [plot.title for plot in plots_of(record)][-3:] == [
        "Speed reported",
        "Temperature reported",
        "Edges saved",
    ]


def test_the_version_2_record_opens_and_its_shmoo_is_plotted():
    record = read_record(SAMPLES / "bench-record-v2.json")
    assert (record.station, record.operator) == ("bench 1", "day shift")
    shmoo, *_ = plots_of(record)
    assert (shmoo.x.title, shmoo.y.title) == ("Width (µs)", "Supply (V)")
    assert {s.name: sorted(zip(s.x, s.y, strict=True)) for s in shmoo.series} == {
        "Counts every edge": [(30, 12)],
        "Counts, and warns of low power": [(30, 8)],
        "Counts nothing": [(10, 8), (10, 12)],
    }


def test_two_records_are_compared(revmeter, tmp_path):
    old = read_record(sample := SAMPLES / "bench-record-v2.json")
    assert revmeter("bench", "compare", sample, sample, "--json").json["differences"] == []
    sweep, soak = old.steps
    edges, *others = soak.measurements
    shmoo = dataclasses.replace(sweep.shmoo, boundaries=("moved", *sweep.shmoo.boundaries[1:]))
    # Totals grow from run to run, and their limits with them.
    grown = [
        dataclasses.replace(m, value=m.value + 9, low=m.low + 9, high=m.high + 9) for m in others
    ]
    lost = dataclasses.replace(edges, value=edges.value - 2)
    steps = (
        dataclasses.replace(sweep, shmoo=shmoo),
        dataclasses.replace(soak, outcome="fail", measurements=(lost, *grown)),
    )
    write_record(dataclasses.replace(old, station="bench 2", steps=steps), "new/record.json")
    run = revmeter("bench", "compare", sample, "new", "--json")
    assert (run.code, run.json["worse"]) == (1, ["soak"])
    assert [each["what"] for each in run.json["differences"]] == [
        *("station", "verdict", "sweep: boundary", "soak", "soak: edges")
    ]
    assert revmeter("bench", "compare", "new", sample).code == 0
    assert "station" in revmeter("bench", "compare", SAMPLES / "bench-record-v1.json", sample).out
