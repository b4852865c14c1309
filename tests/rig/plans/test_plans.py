import json
from pathlib import Path
from types import SimpleNamespace
from xml.etree import ElementTree

import pytest

from revmeter.formats.errors import InputError
from revmeter.formats.readings import ReadingsLog
from revmeter.rig.plans import read_record, run_plan
from revmeter.rig.plans.file import load_plan
from tests.rig.stand_in import bench_with

ROOT = Path(__file__).parents[3]
SAMPLES = ROOT / "tests" / "samples"
EXAMPLES = ROOT / "examples" / "bench"
STEPS = [step.name for step in load_plan().steps]


def plan_of(tmp_path, *steps):
    path = tmp_path / "plan.toml"
    path.write_text("".join(f"[[step]]\n{step}\n" for step in steps), encoding="utf-8")
    return path


def outcomes(record):
    return [step.outcome for step in record.steps]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "model"), [("keysight", "33522B"), ("rigol", "DG1062Z"), ("siglent", "SDG1032X")]
)
def test_the_acceptance_plan_passes_with_only_the_bench_file_changed(
    revmeter, tmp_path, name, model
):
    run = revmeter("bench", "run", "--bench", EXAMPLES / f"virtual-{name}.toml", "--json")
    assert (run.code, run.json["verdict"]) == (0, "pass")
    assert [(step["name"], step["outcome"]) for step in run.json["steps"]] == [
        (step, "pass") for step in STEPS
    ]
    record = read_record(tmp_path / run.json["record"])
    assert model in record.instruments["tach"]
    assert record.twin.endswith("at 200000 Hz")
    assert (run.json["simulated"], run.json["not_checked"]) == (True, [])
    shown = [m for s in record.steps for m in s.measurements if m.unit == "km"]
    assert [m.name for m in shown if m.high == 0] == []
    assert [(m.name, m.value) for m in shown if "reported" not in m.name] == [("display", 1)]
    assert record.transcript[0].endswith("> *IDN?")
    suite = ElementTree.parse(tmp_path / run.json["junit"]).find("testsuite")
    assert [suite.get(key) for key in ("tests", "failures", "errors")] == ["15", "0", "0"]
    assert "Pass: 15 of 15 steps" in (tmp_path / run.json["report"]).read_text()


@pytest.mark.slow
@pytest.mark.parametrize(
    ("fault", "step", "outcome", "cause"),
    [
        ("lost-pulse", "rpm sweep", "fail", "edges: 74, expected 76"),
        ("extra-pulse@1", "stall", "fail", "edges: 544, expected 542"),
        ("stray-pulse", "stall", "fail", "edges: 544, expected 542"),
        ("dropped-link", "rpm sweep", "error", "link was lost"),
        ("late-reply", "rpm sweep", "error", "no reply"),
        ("stuck-sensor", "temperature bands", "fail", "weighted edges"),
        ("stuck-sensor", "open sensor", "fail", "edges with a sensor fault: 0, expected 50"),
        ("stuck-switch", "divider switch", "fail", "divided flag: 0, expected 1"),
        ("lost-memory", "power cycles", "fail", "cycle 1: edges: 0, expected 50"),
    ],
)
def test_each_fault_fails_the_acceptance_plan_at_its_step(fault, step, outcome, cause):
    earlier = STEPS[: STEPS.index(step)]
    bench = bench_with(timeout_s=2) if fault == "late-reply" else None
    record = run_plan(bench=bench, faults=[fault], skip=earlier, fail_fast=True)
    assert record.verdict == "fail"
    (wrong,) = [each for each in record.steps if each.outcome != "skipped"]
    assert (wrong.name, wrong.outcome) == (step, outcome)
    assert cause in wrong.message


def test_the_version_1_plan_runs_and_its_readings_are_logged(tmp_path):
    record = run_plan(SAMPLES / "plan-v1.toml", log=tmp_path / "log.db")
    assert outcomes(record) == ["pass", "pass", "pass", "skipped", "pass", "pass", "pass"]
    assert record.verdict == "pass"
    with ReadingsLog(tmp_path / "log.db") as log:
        usage = log.usage()["bench"]
    assert usage.revolutions.tolist() == [step.edges / 4 for step in record.steps if step.edges]
    assert (usage.simulated, usage.notes) == (True, ())


def test_the_example_plan_passes():
    assert run_plan(EXAMPLES / "plan.toml").verdict == "pass"


def test_the_four_outcomes_stay_apart_and_names_stay_text(revmeter, tmp_path):
    plan = plan_of(
        tmp_path,
        'name = "<script>"\nkind = "soak"\nseconds = 1\nlimits.revolutions = [0, 1]',
        'kind = "switch"',
        'kind = "sensor-fault"\nfault = "open"\nlimits.temperature_c = [-99, 99]',
        'kind = "stall"\nskip = "by choice"',
        'kind = "temperature"\ncelsius = [5]',
    )
    (tmp_path / "bench.toml").write_text(
        (SAMPLES / "bench-v1.toml").read_text().partition("[switch]")[0]
    )
    run = revmeter("bench", "run", plan, "--bench", "bench.toml", "--out", "o", "--junit", "j.xml")
    assert run.code == 1
    assert "fail    <script>: limit: revolutions" in run.out
    assert "error   switch: the bench file has no [switch] output" in run.out
    assert "temperature_c: not taken" in run.out
    cases = ElementTree.parse(tmp_path / "j.xml").iter("testcase")
    assert [(case.get("name"), case[0].tag) for case in cases] == [
        ("<script>", "failure"),
        ("switch", "error"),
        ("sensor-fault", "failure"),
        ("stall", "skipped"),
        ("temperature", "system-out"),
    ]
    assert "Fail, at &lt;script&gt;, switch" in (tmp_path / "o" / "report.html").read_text()


def test_a_power_cycle_that_the_device_never_felt_is_an_error(tmp_path):
    (step,) = run_plan(plan_of(tmp_path, 'kind = "power-cycle"'), faults=["usb-power"]).steps
    assert step.outcome == "error"
    assert "USB cable" in step.message


def test_a_run_in_which_every_step_is_skipped_is_not_a_pass():
    assert run_plan(skip=STEPS).verdict == "fail"


def test_a_run_that_is_cut_short_leaves_a_record_that_is_not_a_pass(tmp_path):
    def interrupt(_):
        raise KeyboardInterrupt

    plan = plan_of(tmp_path, 'kind = "soak"\nseconds = 1', 'kind = "stall"')
    with pytest.raises(KeyboardInterrupt):
        run_plan(plan, record=tmp_path / "record.json", on_step=interrupt)
    record = read_record(tmp_path / "record.json")
    assert (record.verdict, outcomes(record)) == ("fail", ["pass", "error"])
    assert "OUTP 0, (@2)" in record.transcript[-2]


@pytest.mark.parametrize(
    ("step", "cause"),
    [
        ('kind = "swoop"', "step 1: kind is one of"),
        ('kind = "sweep"\nwidth_us = 20', "several values for one or two"),
        ('kind = "sweep"\nwidth_us = [1, 2]\nrate_hz = [1, 2]\nlevel_v = [1, 2]', "one or two"),
        ('kind = "sweep"\nwidth_us = { from = 1, to = 2 }', "a range is written"),
        ('kind = "sweep"\nwidth_us = { start = 1, stop = 2, step = 0 }', "width_us"),
        ('kind = "sweep"\nrate_hz = { start = 1, stop = 1e6, step = 1e-9 }', "at most 1000"),
        ('kind = "sweep"\nwidth_us = [20, 2000]\nrate_hz = 1000', "do not fit 1000 Hz"),
        ('kind = "speed"\nrmp = [1]', "did you mean rpm"),
        ('kind = "speed"\nrpm = [-5]', "rpm"),
        ('kind = "temperature"\ncelsius = [400]', "outside the sensor's range"),
        ('kind = "temperature"\ncelsius = []', "at least one"),
        ('kind = "soak"\nduty = "moon"', "duty is one of"),
        ('kind = "soak"\nlimits.edges = [2, 1]', "needs [low, high]"),
        ('kind = "soak"\nlimits.volts = [1, 2]', "limits.volts"),
        ('kind = "replay"\nfile = "none.csv"', "none.csv"),
        ('kind = "stall"\n[[step]]\nkind = "stall"', "already named"),
    ],
)
def test_a_wrong_plan_is_refused_before_the_bench_is_opened(revmeter, tmp_path, step, cause):
    line = revmeter("bench", "run", plan_of(tmp_path, step)).refusal()
    assert "plan.toml" in line
    assert cause in line
    assert not (tmp_path / "bench-runs").exists()


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        (["--skip", "lunch"], "no step is named"),
        (["--fault", "gremlin"], "no fault"),
        (["--fault", "lost-pulse@0"], "no fault"),
        (["--bitstream", "none.bin"], "none.bin"),
    ],
)
def test_a_bad_flag_gets_one_line(revmeter, flags, cause):
    assert cause in revmeter("bench", "run", *flags).refusal()


def test_the_version_1_record_opens_and_a_newer_or_foreign_one_does_not(tmp_path):
    sample = SAMPLES / "bench-record-v1.json"
    record = read_record(sample)
    assert (record.verdict, record.steps[0].measurements[0].passed) == ("pass", True)
    newer = json.dumps(json.loads(sample.read_text(encoding="utf-8")) | {"version": 3})
    for content, cause in ((newer, "newer"), ("[1]", "not the record"), ("{", "not the record")):
        (tmp_path / "record.json").write_text(content)
        with pytest.raises(InputError, match=cause):
            read_record(tmp_path / "record.json")


def test_keywords_take_any_case_and_text_stays_as_typed(tmp_path):
    plan = plan_of(tmp_path, 'name\xa0= "A\xa0B"\nkind = "replay"\nfile = "a\xa0b.csv"')
    (step,) = load_plan(plan).steps
    assert (step.name, step.file) == ("A B", "a\xa0b.csv")
    plan = plan_of(
        tmp_path,
        'name = "BANDS"\nkind = "Temperature"\ncelsius = "BANDS"',
        'kind = "SOAK"\nduty = "Town"\nclimate = "HOT"',
    )
    bands, soak = load_plan(plan).steps
    assert (bands.name, bands.celsius) == ("BANDS", "bands")
    assert (soak.name, soak.duty, soak.climate) == ("soak", "town", "hot")


def test_runs_begun_in_the_same_second_keep_a_record_each(revmeter, tmp_path, monkeypatch):
    plan = plan_of(tmp_path, 'kind = "stall"\nskip = "by choice"')
    monkeypatch.setattr(
        "revmeter.cli.commands.hardware.bench.time", SimpleNamespace(strftime=lambda _: "t")
    )

    def after_another_run(*arguments, **options):
        monkeypatch.setattr("revmeter.rig.plans.run_plan", run_plan)
        revmeter("bench", "run", plan)
        return run_plan(*arguments, **options)

    monkeypatch.setattr("revmeter.rig.plans.run_plan", after_another_run)
    revmeter("bench", "run", plan)
    assert len(list(tmp_path.glob("bench-runs/*/record.json"))) == 2
