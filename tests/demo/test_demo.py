from dataclasses import replace
from pathlib import Path

import pytest

from revmeter.demo import drives, run_demo
from revmeter.formats.readings import ReadingsLog
from tests.report.browser import view_report


@pytest.mark.slow
def test_the_demo_runs_through_the_bench_and_leads_with_the_decision(revmeter):
    finished = revmeter("demo", "--json")
    assert (finished.code, finished.json["verdict"]) == (0, "pass")
    assert "Drive 6 of 6" in finished.err
    with ReadingsLog(finished.json["log"], create=False) as log:
        assert {reading.source for reading in log.readings()} == {"replay (virtual)"}
    seen = view_report(Path(finished.json["report"]))
    assert "service by the counter" in seen.heading
    assert "This fleet is simulated" in seen.text
    assert seen.plots >= 4
    assert (
        revmeter(
            "compare",
            finished.json["readings"],
            "--limit",
            100,
            "--basis",
            "km",
            "--basis",
            "weighted revolutions",
            "--json",
        ).json["best_basis"]
        == "weighted revolutions"
    )


@pytest.mark.slow
def test_a_second_run_replaces_the_first(tmp_path):
    first = run_demo(tmp_path, engine="model")
    assert run_demo(tmp_path, engine="model") == first
    with ReadingsLog(first.log, create=False) as log:
        assert len(log.readings()) == 6
    assert "reference model alone" in first.report.read_text(encoding="utf-8")


@pytest.mark.slow
def test_a_miscount_fails_the_demo(revmeter, monkeypatch):
    real = drives.replay
    monkeypatch.setattr(drives, "replay", lambda *a, **k: replace(real(*a, **k), verdict="fail"))
    finished = revmeter("demo", "--engine", "model")
    assert finished.code == 1
    assert "miscounted" in finished.out


@pytest.mark.parametrize("out", ["taken", "taken/below"])
def test_a_file_in_place_of_the_folder_is_refused_at_once(revmeter, tmp_path, out):
    (tmp_path / "taken").touch()
    assert "cannot be used as a folder" in revmeter("demo", "--out", out).refusal()
