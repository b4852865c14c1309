import csv
import math
from dataclasses import replace
from datetime import UTC, date, datetime, timedelta

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from revmeter.analysis import Inspection, advise, fit_wear, save_fit
from revmeter.analysis.plan import (
    History,
    Interval,
    Job,
    Records,
    Service,
    Workshop,
    plan_services,
    read_jobs,
    write_plan_csv,
    write_plan_ical,
)
from revmeter.analysis.plan.jobs import WEEKDAYS
from revmeter.formats.errors import InputError
from revmeter.formats.readings import ReadingsLog
from tests.analysis.fleets import linear_readings
from tests.conftest import ROOT
from tests.formats.test_readings import frame

TODAY = date(2026, 3, 2)  # a Monday
OIL = Job(name="oil", cost=100, maker=Interval(10_000))


def day(offset):
    return TODAY + timedelta(days=offset)


def history(days, **totals):
    when = np.array([day(offset) for offset in days], "datetime64[ms]")
    return History(when, {basis: np.array(each, float) for basis, each in totals.items()})


def steady(km_a_day=100):
    return history([-100, 0], km=[0, 100 * km_a_day])


def planned(jobs, vehicle, done=(), days=365, **rules):
    services = [Service("A", job, day(offset), *noted) for job, offset, *noted in done]
    records = Records({"A": vehicle}, services)
    return plan_services(Workshop(jobs=tuple(jobs), **rules), records, today=TODAY, days=days)


def days_of(plan, name, vehicle="A"):
    own = [visit for visit in plan.visits if visit.vehicle == vehicle]
    return [(visit.on - TODAY).days for visit in own if name in [job.name for job in visit.jobs]]


@pytest.mark.slow
@settings(max_examples=150)
@given(
    km_a_day=st.floats(1, 900),
    read_days_ago=st.integers(0, 120),
    jobs=st.lists(
        st.tuples(st.floats(1000, 90_000), st.integers(0, 300), st.none() | st.integers(1, 400)),
        min_size=1,
        max_size=5,
    ),
    merge_days=st.integers(0, 90),
    closed_on=st.sets(st.sampled_from(WEEKDAYS), max_size=6),
)
def test_no_job_is_ever_later_than_it_is_due(km_a_day, read_days_ago, jobs, merge_days, closed_on):
    """Drive the plan day by day, and hold each job's kilometres and days against its limits."""
    read = [-read_days_ago - 40, -read_days_ago]
    plan = planned(
        [
            replace(OIL, name=str(i), interval=Interval(km), most_days=most)
            for i, (km, _, most) in enumerate(jobs)
        ],
        history(read, km=[km_a_day * (500 + each) for each in read]),
        [(str(i), -ago) for i, (_, ago, _) in enumerate(jobs)],
        merge_days=merge_days,
        closed_on=tuple(sorted(closed_on)),
    )
    for i, (km, ago, most) in enumerate(jobs):
        last, visits = -ago, days_of(plan, str(i))
        for today in range(365):
            last = today if today in visits else last
            by_tomorrow = today + 1 - last
            assert by_tomorrow * km_a_day <= km * (1 + 1e-9)
            assert by_tomorrow <= (most or math.inf)
        # Nor is it met by doing everything all the time.
        period = min(km / km_a_day, most or math.inf)
        assert (np.diff(visits) > period - min(merge_days, period / 4) - 8).all()


def test_near_dates_share_the_earlier_visit():
    jobs = [OIL, replace(OIL, name="belt"), replace(OIL, name="pump")]
    plan = planned(jobs, steady(), [("oil", -60), ("belt", -46), ("pump", -45)], days=60)
    assert [days_of(plan, job.name) for job in jobs] == [[40], [40], [55]]
    assert [job.due for job in plan.visits[0].jobs] == [day(40), day(54)]


def test_a_visit_moves_back_off_a_closed_day():
    plan = planned([OIL], steady(), [("oil", -94)], days=30, closed_on=("Saturday", "sunday"))
    assert (plan.visits[0].on, plan.visits[0].jobs[0].due) == (day(4), day(6))


def test_the_rate_is_the_recent_one():
    vehicle = history([-400, -30, 0], km=[0, 3700, 9700])
    assert days_of(planned([OIL], vehicle, [("oil", 0)], days=60, recent_days=30), "oil") == [50]


def test_a_total_noted_at_the_service_is_used_unless_it_cannot_be_right():
    assert days_of(planned([OIL], steady(), [("oil", -50, {"km": 3000})]), "oil")[0] == 30
    assert days_of(planned([OIL], steady(), [("oil", -50, {"km": 300_000})]), "oil")[0] == 50


def test_miles_and_kilometres_convert():
    in_miles = history([-100, 0], miles=[0, 10_000])
    assert days_of(planned([OIL], in_miles, [("oil", 0)]), "oil")[0] == int(10_000 / 160.9344)


def test_a_job_with_no_record_counts_from_new_and_may_be_overdue():
    plan = planned([OIL], steady(125), [("oli", -5)])
    assert [job.due for job in plan.visits[0].overdue] == [day(-20)]
    assert plan.visits[0].on == TODAY
    assert [warning.split(": ")[1] for warning in plan.warnings] == ["oli.", "A."]


def test_a_vehicle_with_one_reading_is_planned_as_the_busiest_and_read_again():
    fleet = {"A": steady(100), "B": steady(200), "new": history([0], km=[0])}
    plan = plan_services(Workshop(jobs=(OIL,)), Records(fleet), today=TODAY, days=60)
    assert (days_of(plan, "read the counter", "new"), days_of(plan, "oil", "new")) == ([0], [50])


def test_a_vehicle_without_a_counter_keeps_the_makers_schedule():
    plan = planned([replace(OIL, interval=Interval(4e7, "weighted"))], steady(), [("oil", 0)])
    assert days_of(plan, "oil") == [100, 200, 300]
    assert "maker's schedule: A." in plan.warnings[0]


def test_an_idle_vehicle_is_due_only_by_the_calendar():
    jobs = [OIL, replace(OIL, name="coolant", most_days=200)]
    plan = planned(jobs, steady(0), [("oil", 0), ("coolant", 0)])
    assert (days_of(plan, "oil"), days_of(plan, "coolant")) == ([], [200])
    assert plan.vehicles[0].next_due == {"oil": None, "coolant": day(200)}


def test_totals_that_fall_and_intervals_under_a_day_are_refused():
    with pytest.raises(InputError, match="'A': its km total falls from 900 to 800 on 2026-03-02"):
        planned([OIL], history([-9, 0], km=[900, 800]))
    with pytest.raises(InputError, match="4 times a day"):
        planned([OIL], steady(40_000))


@pytest.mark.parametrize(
    ("km", "oil_changes", "adjustments", "total"),
    [
        (16_000, 18, 4, 250_000),
        (21_500, 14, 3, 193_000),
        (21_760, 13, 3, 182_000),
        (14_700, 20, 5, 285_000),
        (14_000, 22, 5, 307_000),
    ],
)
def test_the_dissertations_costs_over_300_000_km(km, oil_changes, adjustments, total):
    """Six years at 50 000 km; the pump is adjusted at every fourth oil change."""
    jobs = [
        Job(name="oil", cost=11_000, maker=Interval(16_000), interval=Interval(km)),
        Job(name="pump", cost=13_000, maker=Interval(64_000), interval=Interval(4 * km)),
    ]
    plan = planned(jobs, steady(50_000 / 365.25), [("oil", 0), ("pump", 0)], days=2192)
    assert len(days_of(plan, "oil")) == pytest.approx(oil_changes, abs=1)
    assert len(days_of(plan, "pump")) == pytest.approx(adjustments, abs=1)
    spent = sum(job.cost for visit in plan.visits for job in visit.jobs)
    assert spent == pytest.approx(total, abs=13_000)
    assert plan.yearly_cost == pytest.approx(14_250 * 50_000 / km, rel=0.01)
    assert plan.maker_yearly_cost == pytest.approx(14_250 * 50_000 / 16_000, rel=0.01)


def test_the_yearly_cost_pays_for_visits_and_for_merging():
    jobs = [OIL, Job(name="belt", cost=40, maker=Interval(11_000))]
    plan = planned(jobs, steady(), visit_cost=10)
    assert plan.yearly_cost == pytest.approx(150 * 3.6525)


def jobs_file(folder, lines):
    text = f'[[jobs]]\nname = "rings"\ncost = 100\nmaker_interval = 2000\n{lines}\n'
    (folder / "jobs.toml").write_text(text)
    return folder / "jobs.toml"


@pytest.mark.parametrize("thin", [False, True])
def test_the_makers_schedule_is_kept_with_measurements_until_a_fit_suffices(tmp_path, thin):
    readings = linear_readings(0, engines=3 if thin else 20, readings=15)
    fit = fit_wear(replace(readings, usage_name="hours"), limit=20, model="linear")
    save_fit(fit, tmp_path / "fit.json")
    (job,) = read_jobs(jobs_file(tmp_path, 'maker_basis = "hours"\nfit = "fit.json"')).jobs
    plan = planned([job], history([-100, 0], hours=[0, 1000]), [("rings", 0)])
    measured = days_of(plan, "measure for rings")
    if thin:
        assert days_of(plan, "rings")[0] == pytest.approx(197, abs=3)
        assert measured[:13] == list(range(0, 190, 15))
        assert plan.yearly_cost == pytest.approx(plan.maker_yearly_cost, rel=0.05)
    else:
        best = advise(fit, Inspection()).best.interval
        assert (days_of(plan, "rings"), measured) == ([int(best / 10)], [])


def test_a_life_fit_with_few_failures_keeps_the_makers_schedule(tmp_path):
    sample = (ROOT / "tests" / "samples" / "life-fit-v1.json").as_posix()
    (job,) = read_jobs(jobs_file(tmp_path, f'fit = "{sample}"\nfailure_cost = 900')).jobs
    assert (job.interval, "too few failures" in job.remark) == (None, True)


def test_a_life_fit_gives_an_age_of_replacement(revmeter, tmp_path):
    revmeter("life", ROOT / "examples" / "simulated-pump-lives.csv", "--out", "pump.json")
    best = revmeter("optimize", "--fit", "pump.json", "--replacement", "100,900", "--json").json
    (job,) = read_jobs(jobs_file(tmp_path, 'fit = "pump.json"\nfailure_cost = 900')).jobs
    assert job.interval == Interval(best["interval"], "km")
    for lines, cause in ('basis = "hours"', "its fit is in 'km'"), ("", "needs usage_per_hour"):
        with pytest.raises(InputError, match=cause):
            read_jobs(jobs_file(tmp_path, f'fit = "pump.json"\n{lines}'))


@pytest.mark.parametrize(
    ("lines", "cause"),
    [
        ("interval = 0", "job 'rings': an interval must be"),
        ('basis = "furlongs"', "a basis is one of"),
        ('basis = "1000 km"', "a basis is one of"),
        ("intervall = 5", "did you mean interval"),
        ('interval = 5\nfit = "a.json"', "not both"),
        ('fit = "missing.json"', "missing.json"),
        ("failure_cost = 5", "has no fit"),
        ('[[jobs]]\nname = "Rings"\ncost = 1\nmaker_interval = 1', "two jobs are named"),
    ],
)
def test_bad_jobs_are_refused(revmeter, tmp_path, lines, cause):
    line = revmeter("plan", jobs_file(tmp_path, lines), "--usage", "none.csv").refusal()
    assert "jobs.toml" in line
    assert cause in line


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("vehicle,date,litres\nA,2026-01-01,5\n", "needs a column of km"),
        ("vehicle,date,km\nA,2026-01-01,5\nA,,6\n", "line 3, column 'date'"),
        ("vehicle,date,km\nA,2026-01-01,5\nA,2026-02-01,-6\n", "line 3, column 'km'"),
        ("vehicle,date,km\nA,2027-01-01,5\n", "no vehicle has a reading on or before"),
    ],
)
def test_bad_usage_tables_are_refused(revmeter, tmp_path, text, cause):
    (tmp_path / "usage.csv").write_text(text)
    flags = "--usage", "usage.csv", "--today", TODAY
    assert cause in revmeter("plan", jobs_file(tmp_path, ""), *flags).refusal()


def test_names_match_in_any_letter_case_and_spacing(revmeter, tmp_path):
    usage = "vehicle,date,km\nVan 1,2026-03-02,1000\nVAN\u00a01,2026-02-20,0\n"
    (tmp_path / "usage.csv").write_text(usage, encoding="utf-8")
    (tmp_path / "done.csv").write_text("vehicle,job,date\nvan  1,RINGS,2026-03-02\n")
    flags = "--usage", "usage.csv", "--services", "done.csv", "--today", TODAY, "--json"
    found = revmeter("plan", jobs_file(tmp_path, ""), *flags).json
    assert [each["next_due"] for each in found["vehicles"]] == [{"rings": str(day(20))}]
    assert found["warnings"] == []


def test_the_stored_jobs_open():
    workshop = read_jobs(ROOT / "tests" / "samples" / "jobs-v1.toml")
    assert (workshop.merge_days, workshop.jobs[0].interval) == (10, Interval(4e7, "weighted"))


def test_the_log_and_its_export_give_the_same_plan(revmeter, tmp_path):
    with ReadingsLog(tmp_path / "log.db") as log:
        for week in range(10):
            when = datetime(2026, 3, 2, tzinfo=UTC) - timedelta(weeks=9 - week)
            reading = frame(week * 560_000)  # 90 000 weighted revolutions a day
            log.add(reading, vehicle="=1+1", taken_at=when, odometer_km=week * 350)
    jobs = jobs_file(tmp_path, 'interval = 9e6\nbasis = "weighted_revolutions"')
    common = "plan", jobs, "--today", "2026-03-02", "--json"
    found = revmeter(*common, "--log", "log.db").json
    assert [visit["on"] for visit in found["visits"][:2]] == [str(day(37)), str(day(137))]
    assert found["maker_yearly_cost"] == pytest.approx(2.5 * found["yearly_cost"])
    assert revmeter("export", "--log", "log.db", "--out", "log.csv").code == 0
    assert revmeter(*common, "--usage", "log.csv").json == found


def test_exports_keep_names_as_text(tmp_path):
    name = "=Урал; " * 20 + "\\,\r\nEND:VEVENT"
    records = Records({name: steady()}, [Service(name, "oil", TODAY)])
    plan = plan_services(Workshop(jobs=(OIL,)), records, today=TODAY)
    with write_plan_csv(plan, tmp_path / "a.csv").open(encoding="utf-8-sig", newline="") as file:
        rows = list(csv.reader(file))
    assert rows[1] == ["2026-06-10", "'" + name, "oil", "2026-06-10", "100"]

    content = write_plan_ical(plan, tmp_path / "a.ics").read_bytes()
    assert all(len(line) <= 75 and line.decode() for line in content.split(b"\r\n")[:-1])
    lines = content.decode().replace("\r\n ", "").split("\r\n")
    assert lines.count("BEGIN:VEVENT") == lines.count("END:VEVENT") == 3
    assert len({line for line in lines if line.startswith("UID:")}) == 3
    assert "DTSTART;VALUE=DATE:20260610" in lines
    assert "SUMMARY:" + "=Урал\\; " * 20 + "\\\\\\,\\nEND:VEVENT: oil" in lines
