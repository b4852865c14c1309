"""A population in which only a share of the units can fail."""

import numpy as np
import pytest
from scipy import integrate, optimize, stats

from revmeter.analysis import Replacement, advise
from revmeter.analysis.life import LifeData, fit_life, load_life_fit, read_life, save_life_fit
from tests.analysis.life.peer import censored, defective_lives, write
from tests.conftest import ROOT


def log_likelihood(data, share, shape, scale):
    law = stats.weibull_min(shape, scale=scale)
    between = share * (law.cdf(data.upper) - law.cdf(data.lower))
    failed = np.where(data.seen, share * law.pdf(data.lower), between)
    chance = np.where(data.failed, failed, 1 - share * law.cdf(data.lower))
    return data.count @ np.log(chance / (1 - share * law.cdf(data.entered)))


def best_of(function, start):
    options = {"xatol": 1e-7, "fatol": 1e-10}
    found = optimize.minimize(lambda x: -function(*x), start, method="Nelder-Mead", options=options)
    return found.x, -found.fun


def sample(kind="exact"):
    data = defective_lives(np.random.default_rng(0), 300)
    if kind == "intervals":
        start = np.where(data.failed, data.lower // 15 * 15, data.lower)
        return LifeData.of(start, until=start + 15, censored=~data.failed)
    if kind == "late entry":
        entry = np.random.default_rng(1).uniform(-30, 40, 300).clip(0)
        seen = entry < data.lower
        return LifeData.of(data.lower[seen], censored=~data.failed[seen], entry=entry[seen])
    return data


def table(folder):
    data = sample()
    return write(folder, "hours,failed", zip(data.lower.round(2), 1 * data.failed, strict=True))


@pytest.mark.parametrize("kind", ["exact", "intervals", "late entry"])
def test_auto_finds_the_peak_of_an_independent_likelihood(kind):
    data = sample(kind)
    fit, (best, height) = fit_life(data), best_of(lambda *x: log_likelihood(data, *x), [0.2, 2, 50])
    assert list(fit.parameters.values()) == pytest.approx(best, rel=1e-4)
    assert fit.aic["defective"] == pytest.approx(6 - 2 * height)
    assert (fit.median_life, fit.mean_life, fit.warnings) == (np.inf, np.inf, ())


@pytest.mark.slow
def test_bounds_are_where_the_profile_likelihood_has_fallen_by_1_92():
    fit = fit_life(data := sample())

    def at_b10(life):
        return lambda p, k: log_likelihood(data, p, k, life / (-np.log1p(-0.1 / p)) ** (1 / k))

    shares, shapes = fit.parameter_bounds["share"], fit.parameter_bounds["shape"]
    heights = [
        *(best_of(lambda k, s, p=p: log_likelihood(data, p, k, s), [2, 50])[1] for p in shares),
        *(best_of(lambda p, s, k=k: log_likelihood(data, p, k, s), [0.2, 50])[1] for k in shapes),
        *(best_of(at_b10(life), [0.2, 2])[1] for life in fit.life_bounds(0.1)),
    ]
    assert fit.log_likelihood - np.array(heights) == pytest.approx(1.92, abs=0.05)
    assert np.quantile(fit.resampled_life.share, [0.025, 0.975]) == pytest.approx(shares, rel=0.04)


def test_indices_follow_the_closed_form():
    fit = fit_life(sample())
    share, shape, scale = fit.parameters.values()
    law, at = stats.weibull_min(shape, scale=scale), fit.indices_at(60)
    assert at.hazard == pytest.approx(share * law.pdf(60) / (1 - share * law.cdf(60)))
    worked = integrate.quad(lambda t: 1 - share * law.cdf(t), 0, 200)[0]
    assert fit.law.integral(200) == pytest.approx(worked)
    assert fit.b10_life == pytest.approx(law.ppf(0.1 / share))


def test_where_every_unit_fails_auto_keeps_a_plain_law_and_the_named_fit_says_so():
    rng = np.random.default_rng(3)
    data = censored(rng, rng.weibull(2.5, 80))
    assert "defective" not in fit_life(data).aic
    named = fit_life(data, law="defective")
    assert named.log_likelihood >= fit_life(data, law="weibull").log_likelihood - 1e-9
    assert any("could be 1" in text for text in named.warnings)


def test_a_heavy_tail_is_not_taken_for_sound_units():
    for seed in range(15):
        lives = stats.fisk(1.5, scale=0.2).rvs(300, np.random.default_rng(100 + seed))
        assert "share" not in fit_life(censored(np.random.default_rng(seed), lives)).parameters


def test_wear_out_at_differing_paces_is_not_taken_for_sound_units():
    rng = np.random.default_rng(0)
    data, pace = censored(rng, rng.weibull(2.5, 20_000)), rng.lognormal(0, 0.2, 20_000)
    data = LifeData.of(data.lower * pace, censored=~data.failed)
    plain = fit_life(data)
    assert "share" not in plain.parameters
    assert fit_life(data, law="defective").aic["defective"] < min(plain.aic.values()) - 6


@pytest.mark.parametrize("failure_cost", [5, 200, 5000])
def test_a_proven_unit_is_not_swapped_for_a_new_one(failure_cost):
    policy = Replacement(planned_cost=1, failure_cost=failure_cost)
    advice = advise(fit_life(defective_lives(np.random.default_rng(0), 2000, share=0.05)), policy)
    assert advice.best.outcome == "run-to-failure"


def test_where_nearly_all_are_defective_replacing_them_still_pays():
    rng = np.random.default_rng(0)
    life = np.where(np.arange(300) < 291, 50 * rng.weibull(4, 300), np.inf)
    fit = fit_life(LifeData.of(np.minimum(life, 120), censored=life > 120))
    advice = advise(fit, Replacement(planned_cost=1, failure_cost=20))
    assert fit.parameters["share"] == pytest.approx(0.97)
    _, shape, scale = fit.parameters.values()
    age = scale / ((shape - 1) * 19 * 0.97) ** (1 / shape)  # where few fail within it
    assert advice.best.interval == pytest.approx(age, rel=0.02)


@pytest.mark.slow
def test_the_commands_take_it(revmeter, tmp_path):
    said = revmeter("life", table(tmp_path), "--out", "fit.json", "--report", "life.html").out
    assert "of the units are defective" in said
    advice = revmeter("optimize", "--fit", "fit.json", "--replacement", "1,9", "--report", "a.html")
    assert "Run to failure" in advice.out
    forecast = ["--limit", "1", "--sigma", "0.1", "--reading", "10,0.3"]
    assert "defective share" in revmeter("remaining", "--fit", "fit.json", *forecast).refusal()


@pytest.mark.slow
def test_compare_takes_it(revmeter, tmp_path):
    data, speed = sample(), np.random.default_rng(1).uniform(20, 60, 300)
    rows = zip(range(300), data.lower, data.lower * speed, 1 * data.failed, strict=True)
    path = write(tmp_path, "vehicle,hours,km,failed", rows)
    said = revmeter("compare", path, "--service-cost", "1", "--failure-cost", "8").out
    assert "un to failure" in said
    assert "of the units are defective" in said


def test_it_is_saved_whole(tmp_path):
    fit = fit_life(read_life(table(tmp_path)))
    again = load_life_fit(save_life_fit(fit, tmp_path / "fit.json"))
    assert (again.law, again.parameter_bounds) == (fit.law, fit.parameter_bounds)


def test_version_3_holds_a_defective_share():
    fit = load_life_fit(ROOT / "tests" / "samples" / "life-fit-v3.json")
    best, _ = best_of(lambda *x: log_likelihood(fit.data, *x), [0.1, 2, 50])
    assert list(fit.parameters.values()) == pytest.approx(best, rel=1e-4)


@pytest.mark.parametrize(
    ("name", "published"),
    [
        ("defective-sample", [0.1248, 1.3011, 170.98]),
        ("circuits-limited-failures", [0.006744, 0.49598, 28.367]),
    ],
)
def test_published_fits(real_data, name, published):
    fit = fit_life(read_life(real_data / "life" / f"{name}.csv"))
    assert list(fit.parameters.values()) == pytest.approx(published, rel=3e-4)
