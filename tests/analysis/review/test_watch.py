"""An adopted rule stays in force, and later reviews say how it does."""

import shutil
from datetime import date

import pytest

from revmeter.formats.errors import InputError
from tests.analysis.review.depots import JOB, Depot, intervals

pytestmark = pytest.mark.slow
ADOPTED, LATER = 400, 760


def a_year_later(folder, *, follows=True, **changes):
    """The depot adopts its review's advice, and runs on."""
    depot = Depot(folder, days=LATER, rows=7, **changes)
    adopted = depot.job(today=depot.plan.date_of(ADOPTED), adopt=[JOB])

    def schedule(vehicle, began):
        rule = [(each.weights, each.interval) for each in adopted.vehicles[vehicle.name].rule]
        return rule if follows and began > ADOPTED else None

    return adopted, Depot(folder, days=LATER, rows=7, schedule=schedule, **changes)


def since(depot):
    """The fills that ended after the adoption: vehicle, first and last day, and true wear."""
    return [
        (own, began, ended, worn)
        for own in depot.vehicles
        for began, ended, worn in zip(own.services, own.services[1:], own.worn, strict=False)
        if ADOPTED <= ended < LATER
    ]


def test_a_rule_that_is_followed_and_works_is_kept(tmp_path):
    adopted, depot = a_year_later(tmp_path)
    job, fills = depot.job(), since(depot)
    watch = job.watch
    assert (watch.cycles, watch.checked, watch.late) == (len(fills), len(fills), 0)
    assert watch.early <= 12  # the fills that were under way
    assert watch.expected_past_limit == pytest.approx(len(fills) * adopted.risk, rel=0.05)
    km = sum(own.totals["km"][ended] - own.totals["km"][began] for own, began, ended, _ in fills)
    before = km / adopted.groups[0].present * (300 + 2500 * adopted.present_risk)
    assert watch.saved == pytest.approx(
        before - 300 * len(fills) - 2500 * watch.past_limit, rel=0.02
    )
    assert not watch.calls_for_change
    assert {n: d.rule for n, d in job.vehicles.items()} == {
        n: d.rule for n, d in adopted.vehicles.items()
    }
    assert intervals(job) != intervals(adopted)
    assert job.groups[0].present == pytest.approx(adopted.groups[0].present, rel=0.01)


def test_a_rule_that_is_not_followed_is_seen(tmp_path):
    watch = a_year_later(tmp_path, follows=False)[1].job().watch
    assert watch.early > 0.6 * watch.cycles


def test_faster_wear_calls_for_a_change_which_only_the_owner_makes(tmp_path):
    adopted, depot = a_year_later(tmp_path, new_oil=(ADOPTED + 1, 1.4))
    job = depot.job()
    assert job.watch.calls_for_change
    assert job.watch.past_limit == pytest.approx(sum(worn > 1 for *_, worn in since(depot)), abs=2)
    assert job.watch.past_limit > 10 * job.watch.expected_past_limit
    assert all(due.rule == adopted.vehicles[name].rule for name, due in job.vehicles.items())
    again = depot.job(adopt=["*"])
    assert not again.watch.calls_for_change
    assert all(due.rule == due.advised for due in again.vehicles.values())
    with pytest.raises(InputError, match="none can be adopted as of 2025-06-01"):
        depot.job(today=date(2025, 6, 1), adopt=["*"])


def test_the_first_version_of_the_file_is_in_force_for_review_and_plan(depot, samples, revmeter):
    shutil.copy(samples / "adopted-v1.json", depot.folder / "adopted.json")
    depot.facts("days = 365", "days = 300")
    job = depot.job()
    assert job.watch.adopted_on == date(2025, 1, 15)
    for name, interval in ("Van 01", 41e6), ("Van 02", 47e6):
        clauses = [(each.weights, each.interval) for each in job.vehicles[name].rule]
        assert clauses == [({"weighted_revolutions": 1}, interval), ({"days": 1}, 300)]
    assert job.vehicles["Van 03"].rule[0].weights == {"hours": 1}

    tables = "--usage", depot.path("counters"), "--services", depot.path("workshop")
    plan = revmeter(
        "plan", depot.folder / "fleet.toml", *tables, "--today", depot.today, "--json"
    ).json
    for name in "Van 01", "Van 02":
        first = next(visit for visit in plan["visits"] if visit["vehicle"] == name)
        planned = date.fromisoformat(first["jobs"][0]["due"])
        assert abs((planned - job.vehicles[name].due).days) < 20


def test_a_damaged_file_of_adoptions_is_refused_and_kept(depot):
    (path := depot.folder / "adopted.json").write_text('{"format": "revmeter adopted rules", "ver')
    with pytest.raises(InputError, match="is damaged"):
        depot.review(adopt=["*"])
    assert path.read_text().endswith('"ver')
