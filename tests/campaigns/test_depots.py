"""`review` in simulated depots: what its rule truly costs, its watch month by month, its pilots."""

from dataclasses import replace

import numpy as np
import pytest

from revmeter.demo.depot import Parameter, simulate
from tests.analysis.review.depots import JOB, TRUCKS, VANS, Depot, day_of

pytestmark = pytest.mark.campaign
KINDS = VANS._replace(vehicles=24), TRUCKS._replace(vehicles=12)
MONTH = 30


def driven_by(cause, life=2.0):
    return {"parameters": {"Iron": Parameter(5, 100, cause, life)}}


WORLDS = {
    "wear follows the counter": {},
    "wear follows hours": driven_by("hours"),
    "wear follows km": driven_by("km"),
    "one sample a fill": {"sampled_at": (1.0,)},
    "twelve vans": {"kinds": (VANS,)},
}


def truly(depot, seed, rules):
    """A year's cost and the risk, by running the same vehicles on under their rules."""
    plan = replace(depot.plan, sampled_at=())
    cost = cycles = late = 0
    for own in simulate(plan, seed, lambda vehicle, _: rules(vehicle)):
        days = np.diff(own.services)
        later = np.array(own.services[:-1]) > depot.days
        worn = np.array(own.worn)[later] > 1
        cost += 365.25 * (300 * later.sum() + 2500 * worn.sum()) / days[later].sum()
        cycles, late = cycles + later.sum(), late + worn.sum()
    return cost, late / cycles


@pytest.mark.parametrize("world", WORLDS)
def test_the_rule_costs_little_more_than_one_that_knows_each_engine(tmp_path, world, request):
    if world == "wear follows km":
        reason = "no fill is seen past two thirds of its life, so the interval is capped"
        request.applymarker(pytest.mark.xfail(strict=True, reason=reason))
    rows = []
    for seed in range(10):
        depot = Depot(
            tmp_path / str(seed),
            seed=seed,
            days=730,
            future=7300,
            **{"kinds": KINDS} | WORLDS[world],
        )
        job, cause = depot.job(), depot.plan.parameters["Iron"].cause
        cost, risk = truly(
            depot,
            seed,
            lambda v, job=job: [(c.weights, c.interval) for c in job.vehicles[v.name].rule],
        )
        least = min(
            truly(
                depot,
                seed,
                lambda v, s=share, cause=cause: [
                    ({cause: 1}, s / v.rates["Iron"]),
                    ({"days": 1}, 365),
                ],
            )[0]
            for share in (0.82, 0.85, 0.88)
        )
        low, high = job.money.saving_bounds
        held = low <= truly(depot, seed, lambda v: None)[0] - cost <= high
        rows.append((cost / least - 1, job.risk, risk, held))
    regret, (stated, true, held) = np.median(rows, axis=0)[0], np.mean(rows, axis=0)[1:]
    print(f"\n{world}: regret {regret:.1%}, risk {stated:.2%}, truly {true:.2%}, held {held:.0%}")
    assert regret <= 0.08
    assert true <= 2 * stated + 0.002
    assert held >= 0.8


def calls_for_change(depot, first, months):
    """The months in which the review calls for a change, which the owner then makes."""
    depot.review(today=depot.plan.date_of(first), adopt=[JOB])
    for month in range(1, months + 1):
        today = depot.plan.date_of(first + MONTH * month)
        if depot.job(today=today).watch.calls_for_change:
            depot.review(today=today, adopt=[JOB])
            yield month


def test_where_nothing_changes_a_change_is_called_for_at_most_once_a_year(tmp_path):
    calls = [
        list(
            calls_for_change(
                Depot(tmp_path / str(s), seed=s, days=800, kinds=KINDS, rows=7), 430, 12
            )
        )
        for s in range(6)
    ]
    print(f"\nmonths with a call: {calls}")
    assert max(map(len, calls)) <= 1


def test_a_worse_oil_is_seen_within_four_months(tmp_path):
    months = []
    for seed in range(10):
        changes = driven_by("weighted_revolutions", 2.4) | {"new_oil": (460, 1.5), "kinds": KINDS}
        depot = Depot(tmp_path / str(seed), seed=seed, days=700, rows=7, **changes)
        months.append(next(calls_for_change(depot, 460, 8), np.inf))
    print(f"\nmonths to the call: {months}")
    assert max(months) <= 4


@pytest.mark.parametrize("cause", ["weighted_revolutions", "km"])
def test_a_pilot_settles_the_question_by_its_date(tmp_path, cause):
    settled, pays, sure, begins = [], [], [], 365
    for seed in range(20):
        options = {"kinds": (VANS._replace(vehicles=40),), "rows": 7} | driven_by(cause)
        depot = Depot(tmp_path / str(seed), seed=seed, days=begins, future=1200, **options)
        lab, counters = depot.rows("lab"), depot.rows("counters")
        depot.remove("lab", "counters")
        (pilot,) = depot.job().pilots
        chosen = [own for own in depot.vehicles if own.name in pilot.vehicles]
        taken = {
            (own.name.upper().replace(" ", "-"), sample.day)
            for own in chosen
            for sample in own.samples
            if sample.filled_on in [day for day in own.services if day >= begins][: pilot.cycles]
        }
        depot.write("lab", [row for row in lab if (row["Unit"], day_of(row["Sampled"])) in taken])
        depot.write(
            "counters",
            [
                r
                for r in counters
                if r["Vehicle"] in pilot.vehicles and day_of(r["Date"]) >= begins - 7
            ],
        )
        job = depot.job(today=pilot.settled_by)
        settled.append(job.groups[0].follows_counter == (cause != "km"))
        pays.append(bool(job.counter and job.counter.payback_months < 24))
        sure.append(bool(job.counter and job.counter.saving_bounds[0] > 0))
    shares = np.mean([settled, pays, sure], axis=1)
    print(f"\nwear follows {cause}: settled, counters found to pay, and beyond doubt: {shares}")
    assert np.mean(settled) >= 0.8
