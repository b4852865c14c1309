"""Strategies, caps, clauses and the counter's worth, on fleets whose truth is known."""

from datetime import date, timedelta

import numpy as np
import pytest

from revmeter.analysis import Inspection, Prices, compare
from tests.analysis.comparison.odd_additions import ADDITIONS, disturbance
from tests.analysis.fleets import duty_fleet, fleet_of, write_table

PRICES = ["--service-cost", "300", "--failure-cost", "2500", "--device-cost", "80", "--json"]
IRON = ["--value", "Fe", "--limit", "100"]
POLICY = Inspection(prices=Prices(service=300, failure=2500, yearly_usage=40_000))


def depot(path, driver, *, steady=False, vehicles=16, fills=4, every=(15_000, 15_000), sick=False):
    """Iron follows `driver`, and soot the hours. A `steady` vehicle keeps its duty."""
    rng, rows = np.random.default_rng(0), []
    for i in range(vehicles):
        totals, day, duty = np.array([5e4, 1e3, 1e8]), date(2024, 1, 1), rng.lognormal(0, 0.25, 2)
        own = {"vehicle": f"V{i:02}", "class": ["Van", "Truck"][i % 2]}

        def row(totals, day, own=own, **cells):
            usages = dict(zip(["km", "hours", "weighted revolutions"], totals.round(), strict=True))
            return own | {"date": day, **usages, "oil change": "", "Fe": "", "soot": ""} | cells

        for fill in range(fills):
            rows.append(row(totals, day) | {"oil change": "yes"})
            duty = duty if steady else rng.lognormal(0, 0.25, 2)
            step = np.append(1, duty) * [15_000, 300, 4e7] * every[i % 2] / 15_000 / 3
            paces = step / [15_000, 300, 4e7] * 15_000 / every[i % 2]
            wear = [75 * paces[driver], 1.5 * paces[1]] * rng.lognormal(0, 0.06, 2)
            for sample in 1, 2, 3:
                iron, soot = sample * wear * (1 + rng.normal(0, 0.01, 2)) + [8, 0]
                iron += 90 * (sick and (i, fill, sample) == (0, fills - 1, 3))
                totals, day = totals + step, day + timedelta(days=40)
                rows.append(row(totals, day, Fe=round(iron, 1), soot=round(soot, 3)))
            totals, day = totals + 1, day + timedelta(days=1)
    return write_table(path / "t.csv", **{name: [row[name] for row in rows] for name in rows[0]})


def advised(result):
    (strategy,) = (each for each in result["strategies"] if each["advised"])
    return strategy


def test_a_counter_is_worth_what_no_free_strategy_gives(revmeter, tmp_path):
    result = revmeter("compare", depot(tmp_path, 2), *IRON, *PRICES).json
    cost = {
        side: min(s["yearly_cost"] for s in result["strategies"] if s["needs_counter"] == side)
        for side in (False, True)
    }
    counter = result["counter"]
    assert advised(result)["needs_counter"]
    assert counter["saving"] == pytest.approx(cost[False] - cost[True])
    assert 0 < counter["saving_bounds"][0] < counter["saving"]
    assert result["money"]["payback_months"] == pytest.approx(12 * 80 / counter["saving"])


@pytest.mark.parametrize(
    ("driver", "steady", "kind", "usage"),
    [(1, False, "rule", "hours"), (2, True, "own intervals", "km")],
)
def test_an_hour_meter_or_a_steady_duty_needs_no_counter(
    revmeter, tmp_path, driver, steady, kind, usage
):
    result = revmeter("compare", depot(tmp_path, driver, steady=steady), *IRON, *PRICES).json
    assert (advised(result)["kind"], list(result["clauses"][0]["weights"])) == (kind, [usage])
    assert result["counter"]["saving"] < 0.05 * result["money"]["advised"]
    assert result["money"]["payback_months"] is None
    assert len(result["own_clauses"]) == 16 * steady


def test_each_limit_gets_a_clause_on_its_own_basis(revmeter, tmp_path):
    table, soot = depot(tmp_path, 0), ("--value", "soot", "--limit", 1.9)
    result = revmeter("compare", table, *IRON, *soot, *PRICES).json
    clauses = {next(iter(each["weights"])): each["interval"] for each in result["clauses"]}
    # The usual lives are 18 400 km and 380 h, and scatter by 6 %.
    assert clauses == pytest.approx({"km": 0.84 * 18_400, "hours": 0.84 * 380}, rel=0.06)
    assert advised(result)["failure_probability"] < 0.01
    assert result["rule"]["failure_probability"] < 0.03
    assert sum(result["first_shares"].values()) == pytest.approx(1)
    assert "whichever comes first" in result["decision"]


def test_caps_bind_every_vehicle_and_the_cost(revmeter, tmp_path):
    caps = "--cap", "km=5000", "--cap", "months=12"
    result = revmeter("compare", depot(tmp_path, 2), *IRON, *caps, *PRICES).json
    assert {"weights": {"km": 1}, "interval": 5000} in result["clauses"]
    assert {"weights": {"months": 1}, "interval": 12} in result["clauses"]
    assert max(point["interval"] for point in result["vehicles"]) == pytest.approx(5000)
    assert result["money"]["advised"] == pytest.approx(300 * 15_000 * 365 / 121 / 5000, rel=0.03)
    assert result["counter"]["saving"] < 20


def test_a_highest_risk_holds(revmeter, tmp_path):
    result = revmeter("compare", depot(tmp_path, 0), *IRON, "--max-risk", 1e-3, *PRICES).json
    assert result["rule"]["failure_probability"] == pytest.approx(1e-3)


def test_samples_are_advised_only_where_they_are_cheap(revmeter, tmp_path):
    command = "compare", depot(tmp_path, 2), *IRON, "--basis", "km", "--basis", "hours", *PRICES
    kinds = [advised(revmeter(*command, "--sample-cost", cost).json)["kind"] for cost in (5, 500)]
    assert kinds == ["on condition", "reference"]


def test_each_groups_present_interval_is_read_or_given(revmeter, tmp_path):
    command = "compare", depot(tmp_path, 0, every=(15_000, 30_000)), *IRON, *PRICES

    def present(*flags):
        groups = revmeter(*command, "--group", "class", *flags).json["groups"]
        return [groups[label]["present"]["interval"] for label in ("Van", "Truck")]

    assert present() == pytest.approx([15_000, 30_000], abs=2)
    assert present("--present", "truck=25000") == pytest.approx([15_000, 25_000], abs=2)
    assert revmeter(*command).json["present"] is None
    assert "'Bus'" in revmeter(*command, "--group", "class", "--present", "Bus=1").refusal()


def test_an_engine_past_its_limit_is_first_and_counts_in_the_present_risk(revmeter, tmp_path):
    table = depot(tmp_path, 0, vehicles=12, fills=1, sick=True)
    result = revmeter("compare", table, *IRON, "--present", 15_000, *PRICES).json
    assert result["past_limit"] == list(result["own_clauses"]) == ["V00"]
    assert result["vehicles"][0]["vehicle"] == "V00"
    assert result["vehicles"][0]["left"] <= 0
    assert result["present"]["failure_probability"] == pytest.approx(1 / 12, rel=0.2)
    assert result["bases"]["km"]["fit"]["model"] == "linear"


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("--cap 5000", "USAGE=X"),
        ("--cap furlongs=5", "'furlongs'"),
        ("--cap km=0", "above 0"),
        ("--present Van=1", "--group"),
        ("--sample-cost 5", "--service-cost"),
    ],
)
def test_a_bad_term_is_named(revmeter, tmp_path, flags, cause):
    table = depot(tmp_path, 0, vehicles=4, fills=1)
    assert cause in revmeter("compare", table, *IRON, *flags.split()).refusal()


def by_km_and_counter(columns):
    kept = {name: columns[name] for name in ("vehicle", "km", "weighted_revolutions", "iron")}
    return compare(fleet_of(kept), limit=100, policy=POLICY)


@pytest.mark.slow
@pytest.mark.parametrize(("vehicles", "seed"), [(12, 3), (24, 0)])
def test_no_one_vehicle_or_reading_decides(vehicles, seed):
    columns = duty_fleet(np.random.default_rng(seed), vehicles)
    before = by_km_and_counter(columns)
    assert before.best_basis == "weighted_revolutions"
    for name, add in ADDITIONS.items():
        overturned, moved = disturbance(before, by_km_and_counter(add(columns)))
        assert not overturned, name
        assert moved <= 0.1, name
