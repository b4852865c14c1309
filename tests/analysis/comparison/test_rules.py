"""The verdict in money, on failures, and for rules beyond one column."""

import json

import numpy as np
import pytest
from scipy import optimize, stats

from revmeter.analysis import FleetReadings, Inspection, compare
from revmeter.analysis.comparison.log_normal import fit_normals
from tests.analysis import worlds
from tests.analysis.fleets import write_table
from tests.report.browser import view_report

PRICES = "--service-cost", worlds.SERVICE, "--failure-cost", worlds.FAILURE


def table_of(name, path, seed=0):
    fleet = worlds.fleet(name, seed)
    first = next(iter(fleet.on.values()))
    if worlds.WORLDS[name].failures:
        usages = {basis: data.lower.round(1) for basis, data in fleet.on.items()}
        return write_table(path, vehicle=fleet.units, **usages, failed=first.failed.astype(int))
    traits = {key: np.repeat(labels, first.counts) for key, labels in fleet.traits.items()}
    usages = {basis: readings.usage.round(1) for basis, readings in fleet.on.items()}
    vehicle = np.repeat(first.units, first.counts)
    return write_table(path, vehicle=vehicle, **traits, **usages, iron=first.value.round(1))


def by_time(km_a_day):
    """Wear follows the days, to a limit of 100 at about 1000."""
    rng, days = np.random.default_rng(0), np.tile(100.0 * np.arange(1, 9), len(km_a_day))
    wear = 0.1 * days * np.repeat(rng.normal(1, 0.1, len(km_a_day)), 8)
    usages = {"km": days * np.repeat(km_a_day, 8), "days": days}
    return np.repeat(range(len(km_a_day)), 8), usages, wear + rng.normal(0, 0.5, len(days))


@pytest.mark.slow
@pytest.mark.parametrize("name", ["square-root running-in", "a knee", "shocks"])
def test_the_advice_holds_where_the_curve_is_none_of_ours(name):
    regret, claimed, true, _ = worlds.judge(name, worlds.advice(name, 0))
    assert regret < 0.1
    assert true < 4 * claimed


@pytest.mark.slow
def test_two_usages_are_summed_in_a_mechanics_words_and_plan_takes_the_rule(revmeter, tmp_path):
    table_of("idling", tmp_path / "t.csv")
    result = revmeter("compare", "t.csv", "--limit", 100, *PRICES, "--json").json
    weights = result["rule"]["weights"]
    # An engine hour and an idle hour go together, so the weight is only loosely fixed.
    assert weights == {"km": 1, "idle hours": pytest.approx(120, rel=0.35)}
    assert f"points (1 per km and {weights['idle hours']:.0f} per idle hour)" in result["decision"]
    assert result["weighted_sum"]["scatter"] < min(b["scatter"] for b in result["bases"].values())

    (tmp_path / "rule.json").write_text(json.dumps(result))
    job = 'name = "oil"\ncost = 1\nmaker_interval = 9000\nrule_file = "rule.json"'
    (tmp_path / "jobs.toml").write_text(f"version = 2\n[[jobs]]\n{job}\n")
    usage = {"km": [0, 3000], "idle hours": [0, 30]}
    write_table(
        tmp_path / "u.csv", vehicle=["V000"] * 2, date=["2026-01-01", "2026-01-31"], **usage
    )
    write_table(tmp_path / "s.csv", vehicle=["V000"], job=["oil"], date=["2026-01-01"])
    flags = "--usage", "u.csv", "--services", "s.csv", "--today", "2026-01-31", "--json"
    planned = revmeter("plan", "jobs.toml", *flags).json
    days = result["rule"]["interval"] / (100 + weights["idle hours"])
    due = np.datetime64(planned["visits"][0]["on"]) - np.datetime64("2026-01-01")
    assert due.astype(int) == pytest.approx(days, abs=1)


@pytest.mark.slow
def test_no_sum_is_chosen_where_one_usage_drives_the_wear():
    assert worlds.advice("straight", 0).rule.weights == {"revolutions": 1}


@pytest.mark.slow
def test_each_group_gets_its_rule_and_without_the_flag_the_column_is_named(revmeter, tmp_path):
    table_of("two types", tmp_path / "t.csv")
    flags = "compare", "t.csv", "--limit", 100, *PRICES, "--yearly-usage", 40_000, "--present", 8000
    pooled = revmeter(*flags, "--json").json
    assert "--group 'type'" in pooled["warnings"][-1]
    result = revmeter(*flags, "--group", "TYPE", "--json", "--report", "r.html").json
    strong, weak = (result["groups"][label] for label in ("strong", "weak"))
    ratio = strong["bases"]["revolutions"]["interval"] / weak["bases"]["revolutions"]["interval"]
    assert ratio == pytest.approx(1.7, rel=0.15)
    assert len(strong["members"]) + len(weak["members"]) == len(result["vehicles"]) == 50
    assert strong["money"]["advised"] < result["money"]["advised"] < pooled["money"]["advised"]
    assert view_report(tmp_path / "r.html").heading == result["decision"]


@pytest.mark.slow
def test_a_group_of_one_takes_the_fleets_rule_with_a_warning(revmeter, tmp_path):
    vehicle, usages, wear = by_time(np.linspace(50, 150, 12))
    kind = np.where(vehicle == 0, "odd", "usual")
    write_table(tmp_path / "t.csv", vehicle=vehicle, kind=kind, **usages, wear=wear)
    result = revmeter("compare", "t.csv", "--limit", 100, "--group", "kind", "--json").json
    assert result["groups"]["odd"]["rule"] == result["rule"]
    assert "Group 'odd': It has no rule of its own" in result["warnings"][0]


@pytest.mark.slow
def test_failures_give_the_same_keys_and_report_as_wear(revmeter, tmp_path):
    flags = *PRICES, "--yearly-usage", 40_000, "--present", 8000, "--json"
    wear = revmeter(
        "compare", table_of("straight", tmp_path / "w.csv"), "--limit", 100, *flags
    ).json
    table = table_of("Weibull failures", tmp_path / "f.csv")
    result = revmeter("compare", table, *flags, "--report", "r.html").json
    assert result.keys() == wear.keys()
    assert result["bases"]["km"].keys() == wear["bases"]["km"].keys()
    assert result["bases"]["km"]["fit"].keys() >= wear["bases"]["km"]["fit"].keys()
    assert result["best_basis"] == "revolutions"
    money = result["money"]
    assert (
        money["saving_bounds"][0] < money["present"] - money["advised"] < money["saving_bounds"][1]
    )
    assert view_report(tmp_path / "r.html").heading == result["decision"]
    assert "no --limit" in revmeter("compare", table, "--limit", 1).refusal()


def test_the_scatter_of_censored_and_late_lives_is_the_likeliest():
    rng = np.random.default_rng(0)
    logs, entered = rng.normal(5, 0.4, 300), rng.uniform(3.5, 5, 300)
    logs, entered = logs[logs > entered], entered[logs > entered]
    ended, logs = logs < 5.2, np.minimum(logs, 5.2)

    def loss(point):
        law = stats.norm(*point)
        return -(np.where(ended, law.logpdf(logs), law.logsf(logs)) - law.logsf(entered)).sum()

    expected = optimize.minimize(loss, [5, 0.5], method="Nelder-Mead", tol=1e-9).x
    fit = fit_normals(logs, entered, ended, np.ones(len(logs)))
    assert [fit.mu, fit.sigma] == pytest.approx(expected, rel=1e-4)


def test_a_steadier_basis_that_costs_more_does_not_win():
    """Wear follows the km of hard workers, who set the interval in km, and the days of the rest."""
    rng, days = np.random.default_rng(0), np.tile(400.0 * np.arange(1, 5), 80)
    km_a_day = np.geomspace(8, 160, 80)
    rate = np.repeat(np.maximum(km_a_day, 45) * rng.normal(1, 0.03, 80), 4)
    usages = {"km": days * np.repeat(km_a_day, 4), "days": days}
    fleet = FleetReadings.of(np.repeat(range(80), 4), usages, rate * days / 1000)
    result = compare(fleet, limit=100, start=0)
    chosen = result.bases[result.basis_to_use]
    assert chosen.advice.best.loss == min(b.advice.best.loss for b in result.bases.values())


def test_a_parked_vehicle_is_named_and_swamps_no_rate():
    km_a_day = np.append(0.2, np.linspace(60, 160, 19))
    result = compare(FleetReadings.of(*by_time(km_a_day)), limit=100)
    moving = compare(FleetReadings.of(*by_time(km_a_day)).only(map(str, range(1, 20))), limit=100)
    days = result.bases["days"].schedule
    assert days.services == pytest.approx(100_000 / km_a_day.mean() / days.interval)
    assert result.bases["km"].schedule.interval == pytest.approx(
        moving.bases["km"].schedule.interval
    )
    assert result.warnings[0].startswith("Parked, and left out of the fits: 0,")
    assert len(result.due_points) == 20


def test_an_hour_is_a_twenty_fourth_of_a_day():
    vehicle, usages, wear = by_time(np.linspace(50, 150, 12))
    in_days, in_hours = (
        compare(
            FleetReadings.of(vehicle, {name: usages["days"] * size, "cycles": usages["km"]}, wear),
            limit=100,
            policy=Inspection(check_time_h=8),
        ).rule.interval
        for name, size in [("days", 1), ("hours", 24)]
    )
    assert 24 * in_days == pytest.approx(in_hours, rel=1e-4)


def test_the_trucks_oil_samples_give_a_risk_that_the_file_bears_out(revmeter, real_data):
    diesel = real_data / "fleets" / "diesel-truck-oil-lab.csv"
    flags = "--value", "Fe", "--limit", 30, "--start", 0, "--model", "linear", "--json"
    result = revmeter("compare", diesel, *flags, *PRICES, "--present", 300).json
    hours = result["bases"]["oilhours"]
    assert (hours["fit"]["median_life"], hours["fit"]["b10_life"]) == pytest.approx((448, 260), 0.2)
    assert 0.1 < hours["present"]["failure_probability"] < 0.2
    count = hours["past_limit"]["present"]
    assert count["observed"] == 10 == pytest.approx(count["expected"], rel=0.35)
    assert {row["line"] for row in result["set_aside"]} == {11, 12, 99}
    assert result["money"]["saving"] > 0


def test_the_buses_stay_with_miles_and_the_coatings_choose_dose(revmeter, real_data):
    buses = revmeter("compare", real_data / "fleets" / "madison-bus-engines.csv", "--json").json
    assert buses["rule"]["weights"] == {"miles": 1}
    scatters = [basis["scatter"] for basis in buses["bases"].values()]
    assert scatters == pytest.approx([0.323, 0.453], rel=0.02)
    coatings = real_data / "fleets" / "nist-coating-days-vs-uv.csv"
    assert revmeter("compare", coatings, "--limit", -0.3, "--json").json["best_basis"] == "uv_dose"
