import json
from pathlib import Path

import numpy as np
import pytest

from revmeter.analysis import (
    Coefficient,
    Inspection,
    WearModel,
    advise,
    fit_wear,
    load_fit,
    read_wear,
    save_fit,
)
from tests.analysis.fleets import linear_fleet, write_table
from tests.report.browser import view_report

ROOT = Path(__file__).parents[2]
BASE = "optimize --model linear --start 20 --start-sd 0.5 --limit 0 --rate 0.0009 --rate-sd 0.00018"


@pytest.fixture
def table(tmp_path):
    unit, hours, value = linear_fleet(np.random.default_rng(1), readings=16)
    return write_table(tmp_path / "wear.csv", compression=value, engine=unit, hours=hours)


def test_optimize_gives_the_base_case(revmeter):
    result = revmeter(*BASE.split(), "--check-time", 2, "--repair-time", 5, "--json").json
    assert result["interval"] == pytest.approx(12_794.42, rel=1e-6)
    assert result["availability"] == pytest.approx(0.99983919, abs=1e-8)
    cost = revmeter(*BASE.split(), "--criterion", "cost", "--costs", "10,5,20,1", "--json").json
    assert cost["cost_share"] == pytest.approx(0.00157575, abs=1e-8)
    assert 0 < result["failure_probability"] < cost["failure_probability"]


def test_the_published_form_comes_with_its_true_availability(revmeter):
    shown = revmeter(*BASE.split(), "--form", "published").out
    assert shown.startswith("Service every 14\xa0820 hours.")
    assert "99.957\xa0%" in shown


def test_no_admissible_interval_is_an_answer_without_a_number(revmeter):
    flags = *BASE.split(), "--min-availability", 0.99999, "--report", "r.html"
    result = revmeter(*flags, "--json")
    assert (result.code, result.json["interval"], result.json["outcome"]) == (0, None, "infeasible")
    assert "No interval meets" in revmeter(*flags).out


def test_a_saved_fit_gives_the_same_interval_and_bounds(revmeter, table):
    fitted = revmeter("fit", table, "--limit", 20, "--out", "fit.json", "--json").json
    assert (fitted["model"], fitted["units"]) == ("linear", 20)
    assert fitted["coefficients"]["rate"]["mean"] == pytest.approx(0.0015, rel=0.1)
    assert fitted["b10_life"] < fitted["median_life"] == pytest.approx(5333, rel=0.1)
    result = revmeter("optimize", "--fit", "fit.json", "--json").json
    direct = advise(fit_wear(read_wear(table), limit=20), Inspection())
    assert result["interval"] == direct.best.interval
    assert result["interval_bounds"] == pytest.approx(direct.bounds)
    assert direct.bounds[0] < direct.best.interval < direct.bounds[1]


def test_rows_are_filtered_and_empty_cells_are_reported(revmeter, tmp_path):
    rows = [
        f"{u},{t},{k},{t * u * scale}"
        for k, scale in [("Fe", 1), ("Cu", 9)]
        for u in (1, 3)
        for t in (1, 2, 3)
    ]
    (tmp_path / "t.csv").write_text("\n".join(["Truck,km,metal,ppm", *rows, "1,4,Fe,", ""]))
    result = revmeter("fit", "t.csv", "--where", "metal=fe", "--limit", 20, "--json").json
    assert result["median_life"] == pytest.approx(10)
    assert "1 row, the first at line 14" in result["notes"][0]


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("--rate -1", "speed towards the limit"),
        ("--rate-sd -1", "deviation of the rate"),
        ("--limit 20", "different from the start"),
        ("--limit nan", "the limit"),
        ("--model cubic", "'cubic'"),
        ("--criterion best", "'best'"),
        ("--form rough", "'rough'"),
        ("--costs 1,2,3", "CHECK,FAILED,REPAIR,WORK"),
        ("--costs 1,2,3,0", "cost of working"),
        ("--check-time -2", "check time"),
        ("--check-time soon", "--check-time"),
        ("--usage-per-hour 0", "usage per hour"),
        ("--min-availability 99", "from 0 to 1"),
        ("--present 0", "above 0"),
        ("--service-cost 100", "--failure-cost"),
        ("--yearly-usage 100", "--service-cost"),
        ("--service-cost 0 --failure-cost 1", "cost of a service"),
        ("--service-cost 1 --failure-cost 1 --criterion cost", "leave out --criterion"),
        ("--fit fit.json", "--fit holds the model"),
    ],
)
def test_a_bad_flag_of_optimize_is_named(revmeter, flags, cause):
    assert cause in revmeter(*BASE.split(), *flags.split()).refusal()


def test_optimize_without_a_model_says_what_is_missing(revmeter):
    assert "--limit, --rate, --rate-sd" in revmeter("optimize", "--start", 1).refusal()


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (None, "no such file"),
        ("", "empty"),
        ("a,b\n1,2\n", "--value"),
        ("unit,km,hours,wear\n1,1,1,1\n", "--usage"),
        ("unit,km,play,slack\n1,1,1,1\n", "--value"),
        ("unit,km,wear\n1,1,1\n1,2,x2\n1,3,3\n", "line 3"),
        ("unit,km,wear\n1,1,1\n,2,2\n", "names no engine"),
        ("unit,km,wear\n1,1,1\n1,2,2\n", "at least 2 engines"),
        ("unit,km,wear\n1,1,1\n1,2,1\n2,1,1\n2,2,1\n", "does not change"),
    ],
)
def test_a_wrong_table_is_named_with_its_cause(revmeter, tmp_path, content, cause):
    if content is not None:
        (tmp_path / "t.csv").write_text(content)
    line = revmeter("fit", "t.csv", "--limit", 9).refusal()
    assert "t.csv" in line
    assert cause in line


def test_an_output_never_overwrites_the_readings(revmeter, table):
    before = table.read_bytes()
    assert "overwritten" in revmeter("fit", table, "--out", "wear.csv").refusal()
    assert table.read_bytes() == before


def test_a_version_1_fit_opens():
    fit = load_fit(ROOT / "tests" / "samples" / "fit-v1.json")
    assert fit.median_life == pytest.approx((fit.model.start.mean - 20) / fit.model.rate.mean)
    assert fit.life_bounds(0.5)[0] < fit.median_life
    assert fit.readings.unit_count == 5


def test_a_version_2_fit_opens_whole_and_is_saved_with_all_that_it_held(tmp_path):
    sample = ROOT / "tests" / "samples" / "fit-v2.json"
    fit = load_fit(sample)
    assert fit.model.name == "three-stage"
    assert fit.model.step > 0
    assert fit.readings.set_aside[0].line == 4
    assert advise(fit, Inspection()).has_interval
    again = json.loads(save_fit(fit, tmp_path / "again.json").read_text())
    stored = json.loads(sample.read_text())
    stored["uncertainty"]["hierarchical"] = bool(stored["uncertainty"].pop("rate_skews"))
    stored["readings"] |= {"path_days": None, "traits": {}}
    assert again == stored | {"version": 3, "parts": []}


@pytest.mark.parametrize(
    ("damage", "cause"),
    [
        (lambda fit: fit.update(version=4), "upgrade"),
        (lambda fit: fit.update(format="other"), "not a whole fit file"),
        (lambda fit: fit["model"].pop("limit"), "model.limit"),
        (lambda fit: fit["model"]["rate"].update(sd=-1), "deviation of the rate"),
        (lambda fit: fit["readings"]["usage"].pop(), "differ in length"),
        (lambda fit: fit["uncertainty"].update(blur=[]), "uncertainty"),
    ],
)
def test_a_damaged_or_newer_fit_is_refused(revmeter, tmp_path, damage, cause):
    content = json.loads((ROOT / "tests" / "samples" / "fit-v1.json").read_text())
    damage(content)
    (tmp_path / "f.json").write_text(json.dumps(content))
    line = revmeter("optimize", "--fit", "f.json").refusal()
    assert "f.json" in line
    assert cause in line


def test_a_table_is_not_taken_for_a_fit(revmeter, table):
    assert "not a whole fit file" in revmeter("optimize", "--fit", table).refusal()


@pytest.mark.slow
def test_the_reports_of_a_fit_and_its_interval_draw_in_a_browser(revmeter, table, tmp_path):
    revmeter("fit", table, "--limit", 20, "--out", "fit.json", "--report", "fit.html")
    shown = revmeter("optimize", "--fit", "fit.json", "--present", 2500, "--report", "best.html")
    assert view_report(tmp_path / "fit.html").plots == 3
    seen = view_report(tmp_path / "best.html")
    assert (seen.heading, seen.plots) == (shown.out.splitlines()[0], 5)
    assert "at present" in seen.text


def test_age_replacement_of_a_life_law(revmeter):
    flags = "optimize", "--replacement", "1,5", "--report", "r.html"
    result = revmeter(*flags, "--life", "weibull:2.5,1000", "--json").json
    assert (result["interval"], result["cost_rate"]) == pytest.approx((493.04696, 0.0034620427))
    assert revmeter(*flags, "--life", "Weibull:0.9,1000").out.startswith("Run to failure")
    assert "SHAPE,SCALE" in revmeter(*flags, "--life", "weibull:2").refusal()
    assert "--form" in revmeter(*flags, "--life", "normal:9,1", "--form", "exact").refusal()


def test_every_part_of_a_model_can_be_given_by_hand(revmeter):
    flags = "--start 28 --start-sd 1 --start-law gamma --limit 36 --rate 1e-3 --rate-sd 2e-4"
    flags += " --law lognormal --correlation 0.5 --json"
    parts = {
        "start": Coefficient(28, 1, "gamma"),
        "rate": Coefficient(1e-3, 2e-4, "lognormal"),
        "limit": 36,
        "correlation": 0.5,
    }
    for extra, model in [
        ("power --exponent 1.2", WearModel(name="power", exponent=1.2, **parts)),
        (
            "parabolic --curvature 1e-7 --curvature-sd 1e-8",
            WearModel(name="parabolic", curvature=Coefficient(1e-7, 1e-8), **parts),
        ),
    ]:
        result = revmeter("optimize", *f"{flags} --model {extra}".split()).json
        assert result["interval"] == advise(model, Inspection()).best.interval
