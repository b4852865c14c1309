import numpy as np
import pytest
from scipy import optimize, special, stats

from revmeter.analysis import Inspection, Prices, Replacement, WearReadings, advise, fit_wear
from revmeter.analysis.interval.advice import outlook_in, source_notes
from revmeter.analysis.interval.summary import check_sentences
from revmeter.analysis.life import LifeData, fit_life
from tests.analysis.fleets import write_table

BY_HAND = "optimize --start 0 --limit 1 --rate 0.001 --rate-sd 0.0002"


def single_samples(rates, age, **options):
    """One exact reading of each engine; the limit is 1."""
    ages = np.broadcast_to(age, len(rates))
    readings = WearReadings.of(range(len(rates)), ages, rates * ages, usage_name="hours")
    return fit_wear(readings, limit=1, start=0, **options)


def even_scores(count):
    return special.ndtri((np.arange(count) + 0.5) / count)


def test_prices_give_the_least_cost_per_unit_of_usage(revmeter):
    def rate(interval):
        return (300 + 2000 * stats.norm.sf(1 / interval, 0.001, 0.0002)) / interval

    best = optimize.minimize_scalar(rate, bounds=(300, 1000), options={"xatol": 1e-8})
    flags = "--service-cost 300 --failure-cost 2000 --yearly-usage 3000 --present 400"
    words = f"{BY_HAND} {flags} --device-cost 90".split()
    result, saving = revmeter(*words, "--json").json, 3000 * (rate(400) - best.fun)
    assert (result["interval"], result["cost_rate"]) == pytest.approx((best.x, best.fun))
    assert result["money"] == {
        "advised": pytest.approx(3000 * best.fun),
        "present": pytest.approx(3000 * rate(400)),
        "saving": pytest.approx(saving),
        "saving_bounds": None,
        "payback_months": pytest.approx(12 * 90 / saving),
    }
    assert f"which saves {saving:.0f} a vehicle a year." in revmeter(*words).out.splitlines()[0]


def test_a_priced_failure_of_a_life_law_is_noticed_and_ends_its_cycle(revmeter):
    words = "optimize --life weibull:2.5,1000 --service-cost 1 --failure-cost 4"
    result = revmeter(*words.split(), "--json").json
    assert (result["interval"], result["cost_rate"]) == pytest.approx((493.04696, 0.0034620427))
    assert result["money"] is None
    assert "--yearly-usage" in revmeter(*words.split()).out


def test_a_cheap_overrun_does_not_make_never_servicing_the_advice(revmeter):
    result = revmeter(*f"{BY_HAND} --service-cost 300 --failure-cost 10 --json".split()).json
    assert result["interval"] == pytest.approx(1000)
    assert "--failure-cost" in result["warnings"][0]


def test_the_risk_is_that_of_students_prediction():
    rates = 0.001 * (1 + 0.1 * even_scores(10))
    advice = advise(single_samples(rates, 900, law="normal"), Inspection(), present=800)
    spread = rates.std(ddof=1) * np.sqrt(1 + 1 / 10)
    predicted = stats.t.sf(1 / 800, 9, rates.mean(), spread)
    assert advice.present.failure_probability == pytest.approx(predicted, rel=0.15)
    assert advice.source.model.life.failure_probability(800) < predicted / 2


def test_the_interval_is_capped_by_the_worst_wear_seen_and_says_what_to_measure():
    rates = 0.001 * np.exp(0.1 * even_scores(60))
    young, old = (single_samples(rates, age) for age in (300, 800))
    for policy in Inspection(), Inspection(prices=Prices(service=300, failure=100)):
        cautious, informed = advise(young, policy), advise(old, policy)
        assert 280 < cautious.best.interval <= 1.25 * 300 * rates.max() / np.median(rates)
        assert cautious.best.interval < 0.7 * informed.best.interval < cautious.bounds[1]
        assert "measure value on 59, 58, 57 at about 380 hours" in cautious.warnings[0]
    assert advise(old, Inspection()).warnings == ()


def test_the_expected_count_past_the_limit_is_the_observed_one_under_the_right_law():
    rng = np.random.default_rng(0)
    rates, ages = rng.lognormal(np.log(0.001), 0.3, 3000), rng.uniform(400, 1200, 3000)
    advice = advise(single_samples(rates, ages), Inspection())
    count = outlook_in(advice).check.up_to(700)
    assert count.observed == (rates * np.minimum(ages, 700) >= 1).sum()
    assert count.expected == pytest.approx(count.observed, rel=0.1)
    assert check_sentences(advice)[0].startswith("The model agrees with the records")
    assert advice.warnings == ()


def test_more_past_the_limit_than_the_model_allows_brings_the_observed_risk():
    rates = 0.001 * np.append(1 + 0.05 * even_scores(570), 2 + 0.1 * even_scores(30))
    fit = single_samples(rates, 900, law="normal")
    advice = advise(fit, Inspection(), present=580)
    assert fit.model.life.failure_probability(580) < 0.005
    assert advice.present.failure_probability == pytest.approx(0.05, rel=0.25)
    assert np.mean(rates * advice.best.interval >= 1) < 0.005
    assert "does not match the records" in advice.warnings[0]


def test_fast_wearers_that_were_watched_for_less_do_not_lower_the_risk():
    """As on a km basis, where the vehicles on bad roads wear most and go least far."""
    rates = 0.001 * np.exp(0.3 * even_scores(400))
    advice = advise(single_samples(rates, 0.95 / rates), Inspection(), present=800)
    assert outlook_in(advice).check.up_to(800).too_few
    assert "the fast wearers were watched for least" in check_sentences(advice)[0]
    assert advice.present.failure_probability == pytest.approx(np.mean(rates > 1 / 800), rel=0.1)
    assert advice.warnings == ()


def test_a_tail_that_no_path_shows_is_lowered_and_the_rest_of_the_law_is_not():
    rates = np.linspace(0.0005, 0.0015, 2000)
    fit = single_samples(rates, 1000, law="lognormal")
    advice = advise(fit, Inspection())
    assert "does not match the records" in advice.warnings[0]
    assert advice.law.failure_probability(600) < fit.model.life.failure_probability(600) / 2
    assert advice.law.failure_probability(1000) == pytest.approx(0.5, abs=0.12)
    for usage in (580, 900):
        slope = np.diff(advice.law.failure_probability(np.array([usage - 0.01, usage + 0.01])))
        assert advice.law.density(usage) == pytest.approx(slope[0] / 0.02, rel=1e-3)


def test_an_engine_that_would_not_last_the_interval_is_named():
    fit = single_samples(0.001 * np.append(1 + 0.08 * even_scores(39), 1.7), 800)
    assert "within the interval: 39." in source_notes(advise(fit, Inspection()))[-1]


def test_early_failures_that_the_law_misses_are_counted():
    lives = np.append(1000 * np.exp(0.1 * even_scores(400)), np.linspace(150, 250, 12))
    advice = advise(fit_life(LifeData.of(lives), law="normal"), Inspection(), present=400)
    assert advice.present.failure_probability == pytest.approx(12 / 412, rel=0.25)
    assert "does not match the records" in advice.warnings[0]


def test_a_few_failures_give_an_age_and_lives_without_wear_out_give_none():
    policy = Replacement(planned_cost=1, failure_cost=5)
    few = fit_life(LifeData.of([3000, 4500, 5200, 7000]), law="weibull")
    assert 1500 < advise(few, policy).best.interval < 4500
    random = fit_life(LifeData.of(-np.log((np.arange(50) + 0.5) / 50)), law="exponential")
    assert advise(random, policy).best.outcome == "run-to-failure"


def test_a_fit_in_days_converts_hours_and_takes_its_year_from_the_dates(revmeter, tmp_path):
    days = np.tile([0, 100, 200, 300], 12)
    write_table(
        tmp_path / "t.csv",
        engine=np.repeat(range(12), 4),
        date=np.datetime64("2025-01-01") + days,
        wear=np.repeat(1 + 0.1 * even_scores(12), 4) * days,
    )
    revmeter("fit", "t.csv", "--limit", 330, "--out", "f.json")
    plain = revmeter("optimize", "--fit", "f.json", "--json").json
    assert 1 - plain["availability"] == pytest.approx(2 / 24 / plain["interval"], rel=0.3)
    flags = "--service-cost", 100, "--failure-cost", 900, "--json"
    priced = revmeter("optimize", "--fit", "f.json", *flags).json
    assert priced["money"]["advised"] == pytest.approx(365.25 * priced["cost_rate"])
