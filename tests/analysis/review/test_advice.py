"""The advice, the alarms and the pilot, against what the simulation knows."""

import numpy as np
import pytest

from revmeter.analysis.review import summary
from revmeter.demo.depot import Parameter
from tests.analysis.review.depots import JOB, TRUCKS, VANS, Depot, day_of, intervals

pytestmark = pytest.mark.slow
WEIGHTED = "weighted_revolutions"


def shares_of_life(depot, job, cause=WEIGHTED):
    assert all(due.advised[0].weights == {cause: 1} for due in job.vehicles.values())
    return np.array([intervals(job)[own.name] * own.rates["Iron"] for own in depot.vehicles])


def test_where_wear_follows_the_counter_it_is_advised_short_of_each_engine_s_life(depot, clean):
    job = clean.jobs[JOB]
    shares = shares_of_life(depot, job)
    assert 0.72 < np.median(shares) < 0.9 > shares.max() - 0.05
    cycles = [
        own.totals[WEIGHTED][499] / 500 * 365.25 / intervals(job)[own.name]
        for own in depot.vehicles
    ]
    assert job.money.advised == pytest.approx(sum(cycles) * (300 + 2500 * job.risk), rel=0.03)
    assert job.money.saving == pytest.approx(job.money.present - job.money.advised)
    assert job.money.saving_bounds[0] < job.money.saving < job.money.saving_bounds[1]
    assert 0 < job.counter.saving < job.money.saving
    assert job.counter.payback_months == pytest.approx(12 * 12 * 80 / job.counter.saving)
    assert (clean.alarms, job.groups[0].follows_counter) == ((), True)


def test_where_hours_suffice_counters_are_worth_next_to_nothing(tmp_path):
    depot = Depot(tmp_path, parameters={"Iron": Parameter(5, 100, "hours", 2)})
    job = depot.job()
    assert 0.7 < np.median(shares_of_life(depot, job, "hours")) < 0.9
    assert job.counter.saving < 12 * 10
    assert all(due.counter_interval_km is None for due in job.vehicles.values())


def test_one_sample_a_fill_will_do(tmp_path):
    depot = Depot(tmp_path, sampled_at=(1.0,), days=700)
    assert 0.68 < np.median(shares_of_life(depot, depot.job())) < 0.9


def test_a_falling_value_that_is_sampled_once_in_even_work_asks_for_its_fresh_value(tmp_path):
    depot = Depot(
        tmp_path,
        sampled_at=(1.0,),
        parameters={"TBN": Parameter(10, 3, "km", 1.5)},
        schedule=lambda *_: [({"km": 1}, 15_000)],
    )
    depot.remove("telematics", "counters")
    review = depot.review()
    assert review.jobs[JOB].groups[0].grounds == "present"
    assert "give its value in fresh oil" in review.warnings[0]
    depot.facts("min = 3", "min = 3, new = 10")
    assert 15_000 < depot.job().groups[0].rule[0].interval < 22_500


def test_each_group_keeps_within_its_own_cap(tmp_path):
    depot = Depot(tmp_path, kinds=(VANS, TRUCKS), rows=7)
    depot.facts("days = 365", "miles = { van = 10000, Truck = 20000 }")
    for name, due in depot.job().vehicles.items():
        (cap,) = (clause.interval for clause in due.rule if clause.weights == {"km": 1})
        assert cap <= (16_093.45 if name.startswith("Van") else 32_186.89)
        assert cap > 16_094 or name.startswith("Van")


def test_vehicles_on_different_schedules_are_costed_on_their_own(tmp_path):
    depot = Depot(tmp_path, kinds=(VANS, TRUCKS), rows=7)
    grouped = depot.job().money.present
    depot.facts('group = "Type"', "")
    assert depot.job().money.present == pytest.approx(grouped, rel=0.15)


def test_vehicles_without_a_counter_get_a_rule_without_one(tmp_path):
    depot = Depot(tmp_path, kinds=(VANS._replace(vehicles=20),), rows=7)
    depot.edit("counters", lambda row: int(row["Vehicle"][-2:]) <= 12 and row)
    job = depot.job()
    for name, due in job.vehicles.items():
        assert (WEIGHTED in due.rule[0].weights) == (int(name[-2:]) <= 12)
    assert sorted(len(group.members) for group in job.groups) == [8, 12]
    assert job.counter.payback_months == pytest.approx(12 * 20 * 80 / job.counter.saving)


def test_alarms_name_a_newest_sample_that_jumps_or_passes_a_limit(depot):
    rows = [row for row in depot.rows("lab") if day_of(row["Sampled"]) < depot.days]
    newest = {row["Unit"]: row for row in rows}
    undrained = [
        own
        for own in depot.vehicles
        if day_of(newest[own.name.upper().replace(" ", "-")]["Sampled"]) > depot.last_service(own)
    ]
    jumped, past = (newest[own.name.upper().replace(" ", "-")] for own in undrained[:2])
    before = float(jumped["Iron"])
    jumped["Iron"], past["Iron"] = round(before + 22, 1), 104
    rows[20]["Iron"] = float(rows[20]["Iron"]) + 25  # an old one is history
    for row in rows:
        row["Silicon"] = (
            40
            if row is newest[undrained[2].name.upper().replace(" ", "-")]
            else 4 + len(row["Odometer (km)"].strip("0123")) % 3
        )
    depot.write("lab", rows)
    depot.facts("max = 100 }", "max = 100 }, Silicon = { max = 60 }")
    review = depot.review()
    alarms = {alarm.vehicle: alarm for alarm in review.alarms}
    assert alarms.keys() == {own.name for own in undrained[:3]}
    first, second, third = (alarms[own.name] for own in undrained[:3])
    assert (first.limit, first.expected) == (None, pytest.approx(before, abs=8))
    assert (second.limit, second.serviced_since, third.parameter) == (100, False, "Silicon")
    assert review.jobs[JOB].vehicles[second.vehicle].due <= depot.today


def test_one_sick_engine_leaves_the_others_their_rule(depot, clean):
    rows = [row for row in depot.rows("lab") if day_of(row["Sampled"]) < depot.days]
    next(row for row in reversed(rows) if row["Unit"] == "VAN-04")["Iron"] = 104
    depot.write("lab", rows)
    found, before = intervals(depot.job()), intervals(clean.jobs[JOB])
    assert found.pop("Van 04") < 0.6 * before.pop("Van 04")
    assert found == pytest.approx(before, rel=0.1)


def test_with_a_cheap_sample_service_on_condition_gives_each_its_next_sample(tmp_path):
    depot = Depot(tmp_path, fill_sd=0.25, rows=7)
    depot.facts("cost = 300", "cost = 300\nsample_cost = 1")
    job = depot.job(adopt=["*"])
    assert job.groups[0].advised.on_condition
    assert sum(due.next_sample is not None for due in job.vehicles.values()) >= 9
    assert not job.watch.calls_for_change
    assert abs(job.watch.gain) < 0.02 * job.money.advised


def pump_orders(depot, rng):
    """Weibull lives of shape 2.5 and scale 1000 engine hours, renewed at 1500 if they last."""
    for own in depot.vehicles:
        hours, day, task = own.totals["hours"], 0, "Pump renewal"
        while day < depot.plan.days:
            yield {"Vehicle": own.name, "Completed": depot.plan.date_of(day), "Tasks": task}
            life = 1000 * rng.weibull(2.5)
            task = "Pump failure" if life < 1500 else "Pump renewal"
            day = max(hours.searchsorted(hours[day] + min(life, 1500)), day + 1)


PUMP = '[[jobs]]\nname = "pump"\ntasks = ["Pump renewal"]\ncost = 100\nfailure_cost = 400\n'


@pytest.mark.parametrize("kept_in", ["work orders", "a table of lives"])
def test_a_part_that_fails_is_renewed_at_the_textbook_age(tmp_path, kept_in):
    depot, rng = (
        Depot(tmp_path, kinds=(VANS._replace(vehicles=60),), days=900, rows=7),
        np.random.default_rng(0),
    )
    depot.remove("lab", "counters")
    depot.write("workshop", list(pump_orders(depot, rng)))
    key = 'failure_tasks = ["Pump failure"]'
    if kept_in == "a table of lives":
        key, lives = 'failures = "pumps.csv"', 1000 * rng.weibull(2.5, 300)
        rows = [
            {"hours": round(h), "miles": round(h * rng.lognormal(3, 0.5)), "failed": 1}
            for h in lives
        ]
        depot.write("", rows, tmp_path / "pumps.csv")
    (tmp_path / "fleet.toml").write_text(PUMP + key)
    job = depot.review().jobs["pump"]
    (group,) = job.groups
    # Barlow and Proschan's optimum for costs of 1 and 5 is 493 hours.
    ((usage, weight),) = group.rule[0].weights.items()
    hours = group.rule[0].interval / weight * {"hours": 1, "days": 4.6}[usage]
    assert (group.grounds, hours) == ("failures", pytest.approx(493, rel=0.12))
    assert len(job.vehicles) == 60
    assert job.pilots == ()


def test_with_no_samples_there_is_a_rule_of_thumb_and_a_pilot(tmp_path):
    depot = Depot(tmp_path, kinds=(VANS._replace(vehicles=40),), rows=7)
    depot.remove("lab", "counters")
    depot.facts("[[jobs]]", 'climate = "cold"\ncorrosive = true\n[[jobs]]')
    depot.facts("cost = 300", "cost = 300\nsample_cost = 25\nmaker_interval = 20000")
    review = depot.review()
    job = review.jobs[JOB]
    assert (job.money, job.risk, job.groups[0].grounds) == (None, None, "rule of thumb")
    assert job.groups[0].rule[0].interval == pytest.approx(20_000 * 0.9 * 0.8)
    assert "(a rule of thumb)" in summary.group_rows(review)[1][3]
    (pilot,) = job.pilots
    assert 10 <= len(pilot.vehicles) < 40
    assert pilot.fit_counters == pilot.vehicles
    assert pilot.cost == len(pilot.vehicles) * (80 + 25 * 2 * pilot.cycles)
    assert pilot.sample_every.interval == pytest.approx(7200)
    ends = [
        own.totals["km"][-1] / depot.plan.days * (pilot.settled_by - depot.today).days / 14_400
        for own in depot.vehicles
        if own.name in pilot.vehicles
    ]
    assert np.quantile(ends, 0.2) > pilot.cycles


def test_no_pilot_is_promised_to_part_what_goes_together(tmp_path):
    depot = Depot(tmp_path, works=[(50, 1e5, 1e5, False)], rows=7)
    depot.remove("lab", "counters")
    (pilot,) = depot.job().pilots
    assert pilot.settled_by is None


def test_from_usage_alone_there_is_a_pilot_at_a_cautious_interval(depot):
    depot.remove("lab", "counters", "workshop")
    review = depot.review()
    (pilot,) = review.jobs[JOB].pilots
    assert (pilot.sample_every.weights, pilot.sample_every.interval) == ({"km": 1}, 5000)
    assert "No interval is known for the fleet; give maker_interval." in review.warnings


def test_too_few_of_a_kind_keep_their_interval_and_a_newcomer_takes_the_strictest(tmp_path):
    depot = Depot(tmp_path, kinds=(VANS, TRUCKS._replace(vehicles=2)), rows=7)
    rows = depot.rows("telematics")
    depot.write("telematics", [*rows, rows[0] | {"Vehicle": "New one", "Date": depot.today}])
    job = depot.job()
    assert [group.grounds for group in job.groups] == ["wear", "present", "other groups"]
    assert job.vehicles["Truck 01"].rule[0].interval == pytest.approx(25_400, rel=0.05)
    assert job.groups[2].intervals[1] < 26_000
    assert job.pilots == ()
