from dataclasses import replace

import numpy as np
import pytest

from revmeter.analysis import Coefficient, WearModel, WearReadings, fit_wear, save_fit
from revmeter.analysis.fitting.bootstrap import Rival
from revmeter.analysis.remaining import WearProcess, remaining_life
from revmeter.analysis.remaining.blend import BackTest

HOURS = np.arange(0, 4001, 500.0)


def table(values, usage=HOURS):
    engines = len(values)
    return WearReadings.of(
        np.repeat(range(engines), len(usage)), np.tile(usage, engines), values.ravel()
    )


def straight_fit(engines=20, noise=0.2, seed=0):
    rng = np.random.default_rng(seed)
    wear = rng.normal(0.002, 0.0003, (engines, 1)) * HOURS
    return fit_wear(table(wear + rng.normal(0, noise, wear.shape)), limit=10, model="linear")


def trials(truth_at, *, gap=-0.2, miss=1.0):
    """Trials whose truth lies `truth_at` of the way from the forecast to the point estimate."""
    ones, error = np.ones(40), np.resize([-0.01, 0.01], 40)
    return BackTest(
        engine=np.arange(40),
        worn=0.5 * ones,
        level=ones,
        truth=1000 * np.exp(truth_at * gap + error),
        forecast=1000 * ones,
        point=1000 * np.exp(gap) * ones,
        gap=gap * ones,
        score=miss * np.linspace(-1.8, 1.8, 40),
    )


def by_hand():
    model = WearModel(start=Coefficient(0), limit=10, rate=Coefficient(0.002, 0.0002))
    return WearProcess.of_model(model, sigma=0, noise_sd=0.5)


@pytest.mark.parametrize(("worn", "gap"), [(4.6, -0.2), (3.6, 0.2)], ids=["fast", "slow"])
@pytest.mark.parametrize(
    ("weight", "method"), [(0, "forecast"), (0.5, "blend"), (1, "point estimate")]
)
def test_the_median_follows_the_method_that_was_right(worn, gap, weight, method):
    plain = remaining_life(by_hand(), 2000, worn)
    life = remaining_life(replace(by_hand(), back_test=trials(weight, gap=gap)), 2000, worn)
    point = 2000 * (10 / worn - 1)
    assert life.median == pytest.approx(plain.median ** (1 - weight) * point**weight, rel=2e-3)
    assert life.method == method
    assert life.failure_probability(life.median) == pytest.approx(0.5, abs=1e-3)
    assert life.bounds[0] <= 1.002 * plain.bounds[0]
    assert life.bounds[1] >= 0.998 * plain.bounds[1]


def test_trials_on_fast_engines_say_nothing_of_slow_ones():
    assert remaining_life(replace(by_hand(), back_test=trials(1)), 2000, 3.6).point_weight == 0


def test_a_wild_point_estimate_is_held_within_the_bounds():
    plain = remaining_life(by_hand(), 50, 1)
    life = remaining_life(replace(by_hand(), back_test=trials(1)), 50, 1)
    assert plain.point_estimate == pytest.approx(450)
    assert life.median == pytest.approx(plain.bounds[0], rel=2e-3)


def test_bounds_that_missed_too_often_are_widened():
    plain, honest, missed = (
        remaining_life(replace(by_hand(), back_test=test), 2000, 4)
        for test in (None, trials(0), trials(0, miss=2))
    )
    assert honest.bounds == pytest.approx(plain.bounds)
    widths = [np.log(life.bounds[1] / life.bounds[0]) for life in (plain, missed)]
    assert widths[1] / widths[0] == pytest.approx(2, rel=0.02)


def test_each_trial_is_scored_against_what_its_path_later_did():
    """Straight paths without noise: the truth is known, and the point estimate is exact."""
    lives = np.linspace(3100, 7000, 10)
    fit = fit_wear(table(10 * HOURS / lives[:, None]), limit=10, model="linear")
    test = WearProcess.of_fit(fit).back_test
    assert (test.engines, len(test.truth)) == (10, 30)
    assert test.level == pytest.approx(np.minimum(4000 / lives[test.engine], 1))
    assert test.truth == pytest.approx((test.level - test.worn) * lives[test.engine])
    assert test.point_rms < 1e-3


def test_a_tried_engine_is_not_in_the_fit_that_forecasts_it():
    fit = straight_fit()
    later = (np.arange(len(fit.readings.value)) < len(HOURS)) & (fit.readings.usage == 3500)
    changed = replace(fit, readings=replace(fit.readings, value=fit.readings.value + 2 * later))
    # With the scatter given, only the fleet's law is left to depend on that reading.
    before, after = (
        WearProcess.of_fit(each, sigma=0, correlation_time=1).back_test for each in (fit, changed)
    )
    own = before.engine == 0
    assert after.forecast[own] == pytest.approx(before.forecast[own])
    assert after.forecast[~own] != pytest.approx(before.forecast[~own])


def test_a_large_fleet_is_sampled_and_a_small_one_is_not_tested():
    assert WearProcess.of_fit(straight_fit(engines=2000)).back_test.engines == 100
    assert WearProcess.of_fit(straight_fit(engines=4)).back_test is None


def test_a_parabola_that_turns_back_does_not_promise_an_endless_life():
    bend = Coefficient(-2e-7)
    model = WearModel(
        name="parabolic",
        start=Coefficient(0),
        limit=10,
        rate=Coefficient(3e-3, 5e-4),
        curvature=bend,
    )
    process = WearProcess.of_model(model, sigma=0, noise_sd=0.1)
    assert remaining_life(process, 2000, 4).median == np.inf
    life = remaining_life(replace(process, back_test=trials(0)), 2000, 4)
    assert (life.median, life.method) == (pytest.approx(life.point_estimate), "point estimate")
    assert np.log(life.bounds[1] / life.median) == pytest.approx(1.645 * 0.2, rel=0.01)


def test_a_rival_curve_enters_the_bounds():
    fit = straight_fit(engines=4, noise=0.01)
    rivals = Rival(weight=0.8, shift=0, sd=0), Rival(weight=0.2, shift=-0.1, sd=0)
    doubted = replace(fit, uncertainty=replace(fit.uncertainty, rivals=rivals))
    life = remaining_life(WearProcess.of_fit(doubted), HOURS[:5], 0.002 * HOURS[:5])
    # A life shorter by a tenth leaves about 2500 h, not 3000.
    assert life.failure_probability([2300, 2750, 3200]) == pytest.approx([0, 0.2, 1], abs=0.005)


def test_the_command_says_how_each_method_did_and_which_it_used(revmeter, tmp_path):
    save_fit(straight_fit(), tmp_path / "fit")
    found = revmeter("remaining", "--fit", "fit", "--json").json
    assert found["back_test"]["engines"] == 20
    assert found["back_test"]["forecast_rms"] < found["back_test"]["point_estimate_rms"]
    used = sum(each["method"] == "forecast" for each in found["engines"])
    text = revmeter("remaining", "--fit", "fit", "--details", "--report", "r.html").out
    for shown in text, (tmp_path / "r.html").read_text():
        assert "trials on 20 engines" in shown
        assert f"the forecast for {used} engine" in shown
    law = "--reading", "1,1", "--rate", 1, "--limit", 5, "--sigma", 0.1
    assert revmeter("remaining", *law, "--json").json["back_test"] is None
