"""Clauses, caps and first services, on steady vehicles whose dates can be worked out by hand."""

import json
import math
from datetime import date, timedelta

import pytest

from revmeter.analysis import Weibull
from revmeter.analysis.plan import Rule, read_jobs

TODAY = date(2026, 3, 2)
# Km and hours a day. Each has run for ten days from new.
FLEET = {"town": (50, 5), "road": (200, 2.5), "spare": (100, 2)}
JOB = '[[jobs]]\nname = "oil"\ncost = 300\nmaker_interval = 15000\n'


def clause(usage, interval):
    return {"weights": {usage: 1}, "interval": interval}


@pytest.fixture
def plan(revmeter, tmp_path):
    def run(keys, *, serviced=tuple(FLEET), rules=None):
        rows = [
            f"{name},{TODAY + timedelta(day - 10)},{km * day},{hours * day}\n"
            for name, (km, hours) in FLEET.items()
            for day in (0, 10)
        ]
        (tmp_path / "usage.csv").write_text("vehicle,date,km,engine hours\n" + "".join(rows))
        done = "".join(f"{name},oil,{TODAY}\n" for name in serviced)
        (tmp_path / "done.csv").write_text("vehicle,job,date\n" + done)
        (tmp_path / "rules.json").write_text(json.dumps(rules))
        (tmp_path / "jobs.toml").write_text(JOB + keys)
        files = "--usage", "usage.csv", "--services", "done.csv"
        return revmeter("plan", "jobs.toml", *files, "--today", TODAY, "--days", 900, "--json")

    return run


def first_days(result, count=1):
    days = {name: [] for name in FLEET}
    for visit in result.json["visits"]:
        days[visit["vehicle"]].append((date.fromisoformat(visit["on"]) - TODAY).days)
    return [day for own in days.values() for day in own[:count]]


def warnings(result):
    return " ".join(result.json["warnings"]).replace("\xa0", " ")


def test_the_first_of_the_clauses_and_caps_decides(plan):
    result = plan(
        "clauses = [{ weights = { km = 1 }, interval = 14000 }, "
        "{ weights = { hours = 1 }, interval = 400 }]\ncaps = { days = 120 }"
    )
    assert first_days(result, 2) == [80, 160, 70, 140, 120, 240]
    assert not warnings(result)


def test_a_first_service_comes_early_only_once(plan):
    result = plan("first_service = { km = 3000, days = 40 }", serviced=["spare"])
    assert first_days(result, 2) == [30, 330, 5, 80, 150, 300]


def test_passing_the_makers_interval_is_said_until_it_is_capped(plan):
    assert "45 000 km: 3 times the maker's interval" in warnings(plan("interval = 45000"))
    capped = plan("interval = 45000\ncaps = { km = 15000 }")
    assert not warnings(capped)
    assert capped.json["yearly_cost"] == capped.json["maker_yearly_cost"]


def test_on_another_basis_each_vehicles_own_mix_counts(plan):
    result = plan('interval = 250\nbasis = "hours"')
    ratios = {each["name"]: each["maker_ratio"]["oil"] for each in result.json["vehicles"]}
    assert ratios == pytest.approx({"town": 1 / 6, "road": 4 / 3, "spare": 5 / 6})
    assert warnings(result).startswith("On road, oil comes after 20 000 km: 1.33 times")


GROUPED = {
    "rule": clause("km", 14_000),
    "clauses": [clause("km", 12_000)],
    "groups": {
        "Van": {"rule": clause("km", 9000), "clauses": [clause("hours", 200)], "members": ["town"]},
        "Truck": {"rule": clause("km", 10_000), "members": ["road"]},
    },
}


def test_a_rule_file_goes_by_own_clauses_then_clauses_then_the_rule(plan):
    key = 'rule_file = "rules.json"'
    assert first_days(plan(key, rules=GROUPED)) == [40, 50, 120]
    own = {"own_clauses": {"Town": [clause("km", 5000), clause("days", 90)]}}
    assert first_days(plan(key, rules=GROUPED | own)) == [90, 50, 120]


def test_a_cap_by_group_holds_for_that_group_and_for_strangers(plan):
    keys = 'rule_file = "rules.json"\ncaps = { km = { van = 1000 } }'
    assert first_days(plan(keys, rules=GROUPED)) == [20, 50, 10]
    assert "Van, Truck" in plan(keys.replace("van", "Bus"), rules=GROUPED).refusal()


def test_what_cannot_be_tracked_is_never_dropped_unsaid(plan):
    result = plan(
        "clauses = [{ weights = { revolutions = 1 }, interval = 1e6 }, "
        "{ weights = { hours = 1 }, interval = 400 }]\ncaps = { fuel_l = 900 }"
    )
    assert first_days(result) == [80, 75, 150]
    assert "revolutions is known, so oil also keeps to the maker's schedule" in warnings(result)
    assert "fuel_l is known, so oil MAY PASS ITS CAP" in warnings(result)


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ("caps = { km = 0 }", "caps.km"),
        ("caps = { km = true }", "caps.km"),
        ("caps = { km = { Van = 9000 } }", "rule_file with groups"),
        ("first_service = { km = -1 }", "first_service.km"),
        ("clauses = []", "clauses is empty"),
        ("interval = 9000\nclauses = []", "not both"),
        ("max_risk = 0.01", "has no fit"),
    ],
)
def test_bad_keys_are_refused(plan, keys, cause):
    assert cause in plan(keys).refusal()


@pytest.mark.slow
def test_a_highest_risk_shortens_the_interval_of_a_fit(revmeter, tmp_path):
    lives = Weibull(2.5, 10_000).quantile([(i + 0.5) / 400 for i in range(400)])
    (tmp_path / "lives.csv").write_text("km\n" + "\n".join(f"{life:.1f}" for life in lives))
    assert revmeter("life", "lives.csv", "--law", "weibull", "--out", "fit.json").code == 0
    keys = 'fit = "fit.json"\nfailure_cost = 1500\nmax_risk = 0.05'
    (tmp_path / "jobs.toml").write_text(JOB + keys)
    (job,) = read_jobs(tmp_path / "jobs.toml").jobs
    assert job.interval.every == pytest.approx(10_000 * (-math.log(0.95)) ** 0.4, rel=0.02)


def test_version_3_of_the_jobs_file_opens(samples):
    (job,) = read_jobs(samples / "jobs-v3.toml").jobs
    assert job.clauses == (Rule({"km": 1, "idle hours": 60}, 22_000), Rule({"hours": 1}, 500))
    assert job.caps == (Rule({"km": 1}, 20_000), Rule({"days": 1}, 365))
    assert job.first_service == (Rule({"km": 1}, 1500),)
