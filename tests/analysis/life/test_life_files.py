import json

import numpy as np
import pytest

from revmeter.analysis import Replacement, Weibull, optimize
from revmeter.analysis.life import LifeData, fit_life, load_life_fit, read_life, save_life_fit
from tests.conftest import ROOT
from tests.formats.file_forms import FORMS, save

TIMES = [1250.5, 2300.25, 3100.5, 4800.75, 5200.5, 6900.25]
CENSORED = [0, 0, 1, 0, 1, 0]
EXPECTED = fit_life(LifeData.of(TIMES, censored=CENSORED), law="weibull").parameters


def table(folder, text):
    (folder / "lives.csv").write_text(text, encoding="utf-8")
    return folder / "lives.csv"


def with_status(folder, header, failed, working):
    rows = (f"{t},{working if c else failed}\n" for t, c in zip(TIMES, CENSORED, strict=True))
    return table(folder, f"{header}\n{''.join(rows)}")


@pytest.mark.slow
@pytest.mark.parametrize("form", FORMS)
def test_every_form_of_file_gives_the_clean_fit(revmeter, tmp_path, form):
    states = ["Survived" if censored else "Failed" for censored in CENSORED]
    rows = [["Part", "Life [km]", "State"], *map(list, zip("ABCDEF", TIMES, states, strict=True))]
    found = revmeter("life", save(tmp_path, rows, form), "--law", "weibull", "--json").json
    assert found["parameters"] == pytest.approx(EXPECTED)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("header", "failed", "working", "flags"),
    [
        ("km,event", "Failure", "Censored", ()),
        ("hours,anything", "F", "S", ()),
        ("наработка,состояние", "Отказ", "исправен", ()),
        ("t,censored", 0, 1, ()),
        ("time,Suspended", "no", "yes", ()),
        ("time,failed", 1, 0, ()),
        ("time,event", "TRUE", "FALSE", ()),
        ("time,status", 0, 1, ("--censored", "status")),
        ("time,event", 0, 1, ("--censored", "event")),
        ("time,status", 1, 0, ("--failed", "status")),
        ("x,y", "fail", "right-censored", ("--time", "x", "--censored", "y")),
    ],
)
def test_each_way_to_mark_a_unit_still_working(revmeter, tmp_path, header, failed, working, flags):
    path = with_status(tmp_path, header, failed, working)
    found = revmeter("life", path, "--law", "weibull", "--json", *flags).json
    assert found["parameters"] == pytest.approx(EXPECTED)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("km,status\n1,0\n2,1\n3,1\n", "could mean either failed or still working"),
        ("km,status\n1,Failed\n2,moved\n3,Failed\n", "line 3, column 'status': 'moved'"),
        ("km,status\n1,Failed\n2,\n3,Censored\n", "line 3, column 'status'"),
        ("km,event\n1,1\n2,2\n3,2\n", "line 3, column 'event': '2'"),
        ("km\n5\n-2\n7\n", "line 3, column 'km': -2 is a negative usage"),
        ("km\n5\n0\n7\n", "line 3, column 'km': 0 is a failure at no usage"),
        ("km,count\n5,1\n6,-1\n", "line 3, column 'count'"),
        ("km,count\n5,0\n6,0\n", "no row has a unit"),
        ("from,to\n5,9\n6,4\n", "line 3, column 'to': '4' is less than"),
        ("km,hours\n5,1\n6,2\n", "--time"),
        ("km,event\n1,S\n2,S\n3,S\n4,S\n5,F\n", "no finite answer"),
    ],
)
def test_bad_tables_are_refused_with_the_cause(revmeter, tmp_path, text, cause):
    line = revmeter("life", table(tmp_path, text)).refusal()
    assert "lives.csv" in line
    assert cause in line


def test_intervals_may_be_open_at_either_end(tmp_path):
    data = read_life(table(tmp_path, "lower,upper,count\n,10,2\n10,20,3\n15,15,1\n20,,4\n"))
    assert data.lower.tolist() == [0, 10, 15, 20]
    assert data.upper.tolist() == [10, 20, 15, np.inf]
    assert (data.units, data.failures) == (10, 6)


@pytest.mark.parametrize("more", ["", ",suspensions"])
def test_grouped_failures_need_no_suspensions(tmp_path, more):
    rows = "".join(f"{row}{',' * bool(more)}\n" for row in ("0,10,1", "10,20,0", "20,30,4"))
    data = read_life(table(tmp_path, f"from,to,failures{more}\n{rows}"))
    assert (data.upper.tolist(), data.count.tolist()) == ([10, 30], [1, 4])


def test_what_is_left_out_is_noted(tmp_path):
    data = read_life(table(tmp_path, "part,km,x\nA,5,1\nB,,0\nC,7,0\n"))
    assert [(row.line, row.column) for row in data.set_aside] == [(3, "km")]
    assert "'x'" in data.notes[0]


def test_mtbf_availability_and_utilisation(revmeter, tmp_path):
    path = table(tmp_path, "km,event,down,shop\n1000,F,4,1\n3000,F,6,2\n5000,S,,7\n")
    flags = "--repair", "down", "--service", "shop", "--usage-per-hour", 50, "--json"
    found = revmeter("life", path, *flags).json
    assert (found["mtbf"], found["mean_repair_h"]) == (4500, 5)
    assert (found["availability"], found["utilisation"]) == pytest.approx((180 / 190, 180 / 200))


def test_gamma_percent_life_and_indices(revmeter, tmp_path):
    flags = "--law", "exponential", "--gamma", 80, "--at", 10, "--json"
    found = revmeter("life", table(tmp_path, "10\n20\n30\n"), *flags).json
    assert found["gamma_life"] == pytest.approx(-20 * np.log(0.8))
    (at,) = found["at"]
    assert (at["hazard"], at["failure_flow"]) == pytest.approx((0.05, 0.05), rel=1e-5)


def test_a_life_law_feeds_optimize(revmeter, tmp_path):
    lives = 5000 * (-np.log(np.arange(0.5, 300) / 300)) ** (1 / 2.5)  # the law's own quantiles
    revmeter("life", table(tmp_path, "\n".join(map(str, lives))), "--law", "weibull", "--out", "a")
    found = revmeter("optimize", "--fit", "a", "--replacement", "1,5", "--json").json
    best = optimize(Weibull(2.5, 5000), Replacement(planned_cost=1, failure_cost=5))
    assert found["interval"] == pytest.approx(best.interval, rel=0.02)
    assert found["interval_bounds"][0] < found["interval"]


def test_lives_with_no_wear_out_are_run_to_failure(revmeter, tmp_path):
    revmeter("life", table(tmp_path, "km\n1\n3\n20\n90\n800\n"), "--law", "weibull", "--out", "a")
    assert "Run to failure" in revmeter("optimize", "--fit", "a", "--replacement", "1,5").out


def test_the_stored_sample_opens():
    fit = load_life_fit(ROOT / "tests" / "samples" / "life-fit-v1.json")
    assert fit.parameters == pytest.approx(EXPECTED)
    assert (fit.usage_name, fit.data.failures) == ("km", 4)


def test_version_2_keeps_entry_and_what_was_set_aside(tmp_path):
    sample = ROOT / "tests" / "samples" / "life-fit-v2.json"
    fit = load_life_fit(sample)
    assert fit.data.entry.tolist() == [0, 1000, 0, 2500, 0, 4000]
    assert [(row.line, row.value) for row in fit.data.set_aside] == [(8, "-7")]
    assert fit.data.yearly_usage == pytest.approx(365.25 * sum(TIMES) / 470)
    again = json.loads(save_life_fit(fit, tmp_path / "again.json").read_text())
    stored = json.loads(sample.read_text())
    assert again.pop("parameters") == pytest.approx(stored.pop("parameters"))
    assert again == stored | {"version": 3, "history": None}


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"version": 4}, "upgrade"),
        ({"parameters": {"shape": 9, "scale": 1}}, "edited"),
        ({"count": [1]}, "one length"),
        ({"law": "cauchy"}, "law"),
    ],
)
def test_a_changed_file_is_refused(revmeter, tmp_path, change, cause):
    content = json.loads((ROOT / "tests" / "samples" / "life-fit-v1.json").read_text())
    (tmp_path / "fit.json").write_text(json.dumps(content | change))
    assert cause in revmeter("optimize", "--fit", "fit.json").refusal()


@pytest.mark.parametrize(("usage", "noted"), [("km", True), ("hours", False)])
def test_availability_says_how_usage_became_hours(revmeter, tmp_path, usage, noted):
    path = table(tmp_path, f"{usage},down\n1000,4\n3000,6\n")
    notes = revmeter("life", path, "--repair", "down", "--json").json["notes"]
    assert any("hour of work as 1 km" in note for note in notes) == noted
    assert len(notes) == noted
