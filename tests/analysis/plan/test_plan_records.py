import json
from datetime import date, timedelta

import pytest
from openpyxl import Workbook

from revmeter.analysis.plan import Rule, read_jobs
from tests.analysis.life.peer import write
from tests.conftest import ROOT

TODAY = date(2026, 3, 2)
DAYS = range(-270, 1, 30)
JOB = '[[jobs]]\nname = "oil"\ncost = 100\nmaker_interval = 10000\n'


def day(offset):
    return TODAY + timedelta(days=offset)


def km(offset):
    """50 km a day. The oil was changed 60 days ago, so 10 000 km is up in 140 days."""
    return 60_000 + 50 * offset


def usage(*changes):
    return [["van", day(offset), dict(changes).get(offset, km(offset))] for offset in DAYS]


@pytest.fixture
def plan(revmeter, tmp_path):
    def run(rows=None, header="vehicle,date,km", noted=57_000, job="", flags=("--json",)):
        rows = rows or usage()
        (tmp_path / "jobs.toml").write_text(JOB + job, encoding="utf-8")
        write(tmp_path, header, rows, "usage.csv")
        done = [[name, "oil", day(-60), noted, "$420"] for name in {row[0] for row in rows}]
        write(tmp_path, "vehicle,job,date,odometer,cost", done, "done.csv")
        files = "--usage", "usage.csv", "--services", "done.csv"
        return revmeter("plan", "jobs.toml", *files, "--today", TODAY, *flags)

    return run


def due(found):
    dates = (date.fromisoformat(each["next_due"]["oil"]) for each in found["vehicles"])
    return [(each - TODAY).days for each in dates]


def places(found):
    return [(row["file"], row["line"]) for row in found["set_aside"]]


def test_clean_records_lose_nothing(plan):
    found = plan().json
    assert (due(found), found["set_aside"], found["warnings"]) == ([140], [], [])


@pytest.mark.parametrize(
    ("offset", "typed"),
    [
        (0, 600_000),
        (0, 6000),
        (0, 987_654),
        (-30, 585_000),
        (-90, 5550),
        (-90, -1),
        (-270, 465_000),
    ],
)
def test_one_bad_reading_is_named_and_changes_no_date(plan, offset, typed):
    found = plan(usage((offset, typed))).json
    assert (due(found), places(found)) == ([140], [("usage.csv", 2 + DAYS.index(offset))])


def test_what_is_set_aside_is_printed_and_reported(plan, tmp_path):
    said = "Set aside: usage.csv, line 11"
    assert said in plan(usage((0, 600_000)), flags=("--report", "plan.html")).out
    assert said in (tmp_path / "plan.html").read_text(encoding="utf-8")


def test_many_bad_readings_are_refused(plan):
    assert "would be a guess" in plan(usage((-240, -1), (-150, 9e6), (-60, -3))).refusal()


@pytest.mark.parametrize("noted", [570_000, 5700, -57_000, 75_000])
def test_a_bad_total_at_a_service_leaves_its_date(plan, noted):
    found = plan(noted=noted).json
    assert (due(found), places(found)) == ([140], [("done.csv", 2)])


@pytest.mark.parametrize("changed", [-100, -40])
def test_the_total_carries_across_a_new_meter(plan, changed):
    def shown(offset):
        return km(offset) - km(changed) * (offset > changed)

    found = plan([["van", day(each), shown(each)] for each in DAYS], noted=shown(-60) + 25).json
    assert (due(found), found["set_aside"]) == ([140], [])
    assert "replaced" in found["notes"][0]


@pytest.mark.parametrize(
    ("header", "basis"),
    [
        ("trip km,km", "km"),
        ("km,odometer", "km"),
        ("miles,odometer", "miles"),
        ("x,odometer", "miles"),
    ],
)
def test_the_total_is_told_from_the_trip(plan, header, basis):
    rows = [["van", day(offset), 1500, km(offset)] for offset in DAYS]
    found = plan(rows, f"vehicle,date,{header}", job=f'maker_basis = "{basis}"').json
    assert (due(found), found["vehicles"][0]["rates"]) == ([140], {basis: 50})


def test_a_file_for_each_vehicle(revmeter, tmp_path):
    (tmp_path / "jobs.toml").write_text(JOB)
    for folder in "usage", "done":
        (tmp_path / folder).mkdir()
    for name, pace in ("van", 50), ("truck", 100):
        rows = [[day(d), 60_000 + pace * (d - 30), 60_000 + pace * d, "", ""] for d in DAYS]
        header = "Date,InitialOdometer,Odometer,Notes,Tags"
        write(tmp_path / "usage", header, rows, f"{name}-odometer.csv")
        done = [[day(-60), 60_000 - 60 * pace, "Oil", '"$1,045.50"']]
        write(tmp_path / "done", "Date,Odometer,Description,Cost", done, f"{name}-service.csv")
    flags = "--today", TODAY, "--json"
    found = revmeter("plan", "jobs.toml", "--usage", "usage", "--services", "done", *flags).json
    assert (due(found), found["warnings"]) == ([40, 140], [])
    files = "--usage", "usage/van-odometer.csv", "--services", "done/van-service.csv"
    assert due(revmeter("plan", "jobs.toml", *files, *flags).json) == [140]


def test_both_tables_may_be_sheets_of_one_workbook(revmeter, tmp_path):
    (tmp_path / "jobs.toml").write_text(JOB)
    book = Workbook()
    done = [["vehicle", "job", "date"], ["van", "oil", day(-60)]]
    for title, rows in ("Done", done), ("Meters", [["vehicle", "date", "km"], *usage()]):
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(tmp_path / "fleet.xlsx")
    files = "--usage", "fleet.xlsx", "--sheet", "Meters", "--services", "fleet.xlsx"
    flags = "--services-sheet", "Done", "--today", TODAY, "--json"
    assert due(revmeter("plan", "jobs.toml", *files, *flags).json) == [140]


@pytest.mark.parametrize(
    ("weights", "a_day"),
    [
        ("km = 1, idle_hours = 25", 50 + 25 * 2),
        ("cold_starts = 30, km = 0", 30 * 3),
        ("km = 1, days = 10", 50 + 10),
        ("months = 1000", 1000 * 12 / 365.25),
        ("miles = 1", 50 / 1.609344),
    ],
)
def test_a_rule_falls_due_when_its_weighted_sum_is_reached(plan, weights, a_day):
    rows = [["van", day(d), km(d), 900 + 2 * d, 2000 + 3 * d] for d in DAYS]
    rule = f"rule = {{ weights = {{ {weights} }}, interval = 9010 }}"
    found = plan(rows, "vehicle,date,km,Idle Hrs,ColdStarts", job=rule).json
    assert due(found) == [int(9010 / a_day) - 60]
    past_maker = 50 * 9010 / a_day > 10_000  # at 50 km a day
    assert ["maker's interval" in text for text in found["warnings"]] == [True] * past_maker


def test_a_rule_follows_each_usage_as_it_was_and_not_its_average(plan):
    rows = [["van", day(d), km(d), 900 + 4 * max(d, -30)] for d in DAYS]
    rule = 'rule = { weights = { km = 1, "idle hours" = 10 }, interval = 5000 }'
    # 3000 km and 120 idle hours so far; then 50 km and, as over 90 days, 4/3 hours a day.
    assert due(plan(rows, "vehicle,date,km,idle hours", job=rule).json) == [
        int(800 / (50 + 40 / 3))
    ]


def test_a_rule_whose_column_is_lacking_keeps_the_makers_schedule(plan):
    found = plan(job="rule = { weights = { km = 1, cold_starts = 9 }, interval = 4000 }").json
    assert due(found) == [140]
    assert "No rate of cold_starts" in found["warnings"][0]


def test_each_vehicle_gets_its_own_groups_rule(plan, tmp_path):
    def rule(interval):
        return {"weights": {"km": 1}, "interval": interval, "interval_bounds": None}

    groups = {
        "A": {"rule": rule(4000), "members": ["VAN 1"]},
        "B": {"rule": rule(8000), "members": ["van 2"]},
    }
    content = json.dumps({"rule": rule(6000), "group_column": "type", "groups": groups, "more": 1})
    (tmp_path / "compare.json").write_text(content, encoding="utf-16")  # as PowerShell redirects
    rows = [[f"van {n}", *row[1:]] for n in (1, 2, 3) for row in usage()]
    found = plan(rows, job='rule_file = "compare.json"').json
    assert due(found) == [20, 100, 60]
    assert found["warnings"] == ["In no group, so oil follows the whole fleet's rule: van 3."]


@pytest.mark.parametrize(
    ("job", "cause"),
    [
        ("rule = { weights = { km = -1 }, interval = 5 }", "a weight must be"),
        ("rule = { weights = {}, interval = 5 }", "a weight above 0"),
        ("rule = { weights = { km = 1 } }", "interval"),
        ('interval = 5\nrule_file = "a.json"', "not both"),
        ('rule_file = "usage.csv"', "holds no rule"),
    ],
)
def test_bad_rules_are_refused(plan, job, cause):
    assert cause in plan(job=job).refusal()


def test_version_2_of_the_jobs_file_opens():
    (job,) = read_jobs(ROOT / "tests" / "samples" / "jobs-v2.toml").jobs
    assert job.rule == Rule({"km": 1, "idle hours": 60}, 22_000)
