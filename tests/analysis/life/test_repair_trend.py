"""Repairs that come faster, or slower, with age."""

from itertools import permutations

import numpy as np
import pytest
from scipy import optimize

from revmeter.analysis.life import fit_life, load_life_fit, read_life
from revmeter.analysis.life.repairs.trend import order_score
from tests.analysis.life.peer import history_of, power_law_gaps, repair_log, write
from tests.conftest import ROOT

HEADER = "engine,odometer km,event"


def ages(seed, beta, count=60):
    """Of about `count` repairs, by an age of 10 000."""
    found = power_law_gaps(np.random.default_rng(seed), 1, beta)[0].cumsum()
    found = (found * 10_000 / count ** (1 / beta)).round(2)
    return found[found < 10_000]


def log(folder, machines, *, ended=True, offset=0):
    rows = []
    for name, repairs in enumerate(machines):
        rows += [(f"E{name}", age + offset, "Repair") for age in repairs]
        rows += [(f"E{name}", 10_000 + offset, "End")] * ended
    return write(folder, HEADER, rows)


@pytest.mark.parametrize("ended", [True, False], ids=["time-truncated", "failure-truncated"])
def test_one_machine_follows_the_textbook_formulas(tmp_path, ended):
    times = ages(0, 3)
    fit = fit_life(read_life(log(tmp_path, [times], ended=ended)))
    end, inner = (10_000, times) if ended else (times[-1], times[:-1])
    beta = len(times) / np.log(end / times).sum()
    assert fit.trend.laplace == pytest.approx((inner.mean() / end - 0.5) * (12 * len(inner)) ** 0.5)
    assert fit.trend.process.beta == pytest.approx(beta, rel=1e-6)
    assert fit.trend.process.scale == pytest.approx(end / len(times) ** (1 / beta), rel=1e-6)
    assert (fit.trend.direction, fit.renews, fit.sufficient) == ("faster", False, False)


def test_several_machines_are_pooled(tmp_path):
    machines = [ages(seed, 2.5, 12) for seed in range(6)]
    path, times = log(tmp_path, machines), np.concatenate(machines)
    assert "--from-new" in fit_life(read_life(path)).warnings[0]
    trend = fit_life(read_life(path, from_new=True)).trend
    beta = len(times) / np.log(10_000 / times).sum()
    assert trend.laplace == pytest.approx((times.mean() / 10_000 - 0.5) * (12 * len(times)) ** 0.5)
    assert trend.process.beta == pytest.approx(beta, rel=1e-6)
    ratios = np.array(trend.process.beta_bounds) / beta
    assert 2 * len(times) * (ratios - 1 - np.log(ratios)) == pytest.approx(3.8415, abs=1e-3)


@pytest.mark.parametrize("gaps", [(1, 2, 4, 9, 30), (1, 1, 4, 4, 30)])
def test_the_order_score_is_standard_over_all_orders(gaps):
    scores = [order_score(history_of(np.array([[*each, 99.0]]), 60)) for each in permutations(gaps)]
    assert (np.mean(scores), np.std(scores)) == pytest.approx((0, 1), abs=1e-9)


def test_parts_that_wear_out_show_no_trend_though_laplace_finds_one(tmp_path):
    rows, _ = repair_log(np.random.default_rng(0), vehicles=150, until=200_000)
    fit = fit_life(read_life(write(tmp_path, "vehicle,odometer km,failed", rows)))
    assert fit.trend.laplace > 3
    assert (fit.trend.direction, fit.renews, fit.warnings) == (None, True, ())


def test_a_log_begun_on_old_machines_shows_no_trend(tmp_path):
    machines = [ages(seed, 1, 15) for seed in range(5)]
    trend = fit_life(read_life(log(tmp_path, machines, offset=80_000))).trend
    assert (trend.direction, trend.from_new, trend.may_speed_up) == (None, False, False)
    assert abs(trend.laplace) < 2


def test_parts_that_last_ever_less_keep_their_law_with_a_warning(tmp_path):
    gaps = 1200 * 0.93 ** np.arange(10) * np.random.default_rng(0).weibull(6, (6, 10))
    fit = fit_life(read_life(log(tmp_path, gaps.cumsum(axis=1).round(), ended=False)))
    assert fit.renews
    assert any("later lives are shorter" in text for text in fit.warnings)


def test_the_overhaul_has_the_least_cost_rate(revmeter, tmp_path):
    path = log(tmp_path, [ages(0, 3)])
    found = revmeter("life", path, "--overhaul-cost", "900", "--repair-cost", "20", "--json").json
    beta, scale, overhaul = found["trend"]["beta"], found["trend"]["scale"], found["overhaul"]
    best = optimize.minimize_scalar(lambda t: (900 + 20 * (t / scale) ** beta) / t, bounds=(1, 1e5))
    assert (overhaul["age"], overhaul["cost_rate"]) == pytest.approx((best.x, best.fun), rel=1e-5)
    assert overhaul["age_bounds"][0] < best.x < overhaul["age_bounds"][1]
    assert overhaul["overdue"] == 1


@pytest.mark.slow
def test_no_law_is_offered_and_no_interval_follows(revmeter, tmp_path):
    path = log(tmp_path, [ages(0, 3)])
    said = revmeter("life", path, "--out", "fit.json", "--report", "life.html").out
    assert said.startswith("Repairs come ever faster")
    assert "B10" not in said
    assert "run to failure" not in said
    assert "Repairs come ever faster" in (tmp_path / "life.html").read_text(encoding="utf-8")
    assert "overhaul" in revmeter("optimize", "--fit", "fit.json", "--replacement", "1,5").refusal()


def test_no_overhaul_pays_where_repairs_slow_down(revmeter, tmp_path):
    path = log(tmp_path, [ages(0, 0.5)])
    said = revmeter("life", path, "--overhaul-cost", "9", "--repair-cost", "1").out
    assert "ever slower" in said
    assert "no overhaul" in said


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        (["--overhaul-cost", "9"], "together"),
        (["--overhaul-cost", "9", "--repair-cost", "0"], "above 0"),
        (["--overhaul-cost", "9", "--repair-cost", "1"], "repair log"),
    ],
)
def test_costs_that_cannot_be_used_are_refused(revmeter, flags, cause):
    path = ROOT / "examples" / "simulated-pump-lives.csv"
    assert cause in revmeter("life", path, *flags).refusal()


def test_a_log_with_a_start_and_an_end_needs_no_flag(tmp_path):
    rows = [(7, 0, "Start"), *((7, age, "report") for age in ages(0, 3, 80)), (7, 10_000, "End")]
    assert fit_life(read_life(write(tmp_path, "unit,hours,event", rows))).trend.follows_age


def test_version_3_holds_the_history_of_repairs():
    fit = load_life_fit(ROOT / "tests" / "samples" / "life-fit-v3-repairs.json")
    times = fit.data.lower.cumsum()[:-1]
    assert fit.trend.process.beta == pytest.approx(len(times) / np.log(1000 / times).sum())


def test_the_halfbeak_diesel(real_data):
    fit = fit_life(read_life(real_data / "fleets" / "halfbeak-diesel-repairs.csv"))
    assert (round(fit.trend.laplace, 2), round(fit.trend.process.beta, 3)) == (7.60, 2.760)
    assert not fit.renews
