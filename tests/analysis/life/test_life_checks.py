"""What one law may hide: a wrong shape, groups that differ, and several modes of failure."""

import numpy as np
import pytest
from scipy import integrate, optimize, stats

from revmeter.analysis import Replacement, advise
from revmeter.analysis import optimize as best_interval
from revmeter.analysis.life import LifeData, fit_life, load_life_fit, read_life
from revmeter.analysis.life.sample import describe
from tests.analysis.life.peer import censored, log_likelihood, weibull_fit, write
from tests.conftest import ROOT


def test_the_spline_test_is_the_likelihood_ratio_of_an_independent_spline():
    rng = np.random.default_rng(0)
    data = censored(rng, np.where(rng.random(150) < 0.15, 0.1, 1) * rng.weibull(3, 150))
    fit, logs = fit_life(data, law="weibull"), np.log(data.lower)
    knots = np.quantile(logs[data.failed], [0.1, 0.5, 0.9], method="inverted_cdf")
    along = np.union1d(logs, knots)

    def loss(point):
        slope = np.interp(along, knots, np.exp(point[1:]))
        z = point[0] + integrate.cumulative_trapezoid(slope, along, initial=0)
        z, slope = (np.interp(logs, along, each) for each in (z, slope))
        return np.exp(z).sum() - (z + np.log(slope) - logs)[data.failed].sum()

    gain = -optimize.minimize(loss, [-5, 0, 0, 0]).fun - fit.log_likelihood
    assert fit.spline_test.statistic == pytest.approx(2 * gain, abs=0.01)
    assert fit.spline_test.degrees_of_freedom == 2
    assert any("does not fit" in text for text in fit.warnings)


@pytest.mark.parametrize("kind", ["censored", "late entry", "intervals", "midpoints"])
def test_a_wrong_law_is_rejected_and_the_right_one_is_not(kind):
    rng = np.random.default_rng(1)
    life, entry = rng.lognormal(0, 0.6, 600), rng.uniform(0, 0.8, 600)
    data = {
        "censored": censored(rng, life),
        "late entry": LifeData.of(life[life > entry], entry=entry[life > entry]),
        "intervals": LifeData.of(life // 0.3 * 0.3, until=life // 0.3 * 0.3 + 0.3),
        "midpoints": LifeData.of(life // 0.3 + 0.5),
    }[kind]
    for law, wrong in ("weibull", True), ("lognormal", False):
        warnings = fit_life(data, law=law).warnings
        assert any("does not fit" in text or "rejects" in text for text in warnings) == wrong


def test_counts_at_midpoints_are_tested_at_the_edges_of_their_classes():
    edges = np.arange(10, 45, 4)
    counts = np.diff(stats.norm(27, 5).cdf(edges) * 400).round()
    fit = fit_life(LifeData.of(edges[:-1] + 2, count=counts), law="normal")
    assert fit.sample.bin_edges.tolist() == edges.tolist()
    assert min(fit.kolmogorov.p, fit.chi_square.p, fit.spline_test.p) > 0.5
    assert fit.warnings == ()


def test_the_three_sigma_screen_leaves_the_suspect_out():
    lives = np.array([21, 22, 23, 24, 25, 26, 27, 60])
    sample, others = describe(LifeData.of(lives)), lives[:-1]
    assert (sample.outliers.tolist(), sample.farthest_sigmas < 3) == ([60], True)
    assert sample.farthest_sigmas_apart == pytest.approx((60 - 24) / others.std(ddof=1))


def two_sites():
    rng, coast = np.random.default_rng(0), np.arange(90) < 30
    life = np.where(coast, 600 * rng.weibull(4, 90), 2000 * rng.weibull(1.2, 90)).round() + 1
    return np.minimum(life, 1500), life < 1500, np.where(coast, "coast", "inland")


def fit_of(folder, header, *columns):
    return fit_life(read_life(write(folder, header, zip(*columns, strict=True))))


def test_a_column_that_parts_the_fleet_is_named_with_each_labels_law(tmp_path):
    time, failed, site = two_sites()
    fit, height = fit_of(tmp_path, "hours,failed,site", time, 1 * failed, site), 0
    for law in fit.split.labels:
        own = time[site == law.label], failed[site == law.label]
        assert law.parameters == pytest.approx(weibull_fit(*own), rel=1e-5)
        height += log_likelihood(*law.parameters.values(), *own)
    assert (fit.split.column, fit.split.aic_apart) == ("site", pytest.approx(8 - 2 * height))
    assert "'site' parts the fleet" in fit.warnings[0]


def test_an_unrelated_column_changes_nothing(revmeter, tmp_path):
    time, failed, site = two_sites()
    paint = np.random.default_rng(5).choice(["red", "green", "blue"], 90)
    plain = write(tmp_path, "hours,failed,site", zip(time, 1 * failed, site, strict=True))
    said = revmeter("life", plain).out
    write(tmp_path, "hours,failed,paint,site", zip(time, 1 * failed, paint, site, strict=True))
    assert revmeter("life", plain).out == said
    assert fit_of(tmp_path, "hours,failed,paint", time, 1 * failed, paint).split is None


def test_a_label_with_no_failure_has_no_law(tmp_path):
    time, failed, site = two_sites()
    failed &= site == "coast"
    failed[:5] = False
    coast, inland = fit_of(tmp_path, "hours,failed,site", time, 1 * failed, site).split.labels
    assert (coast.failures, inland.failures, inland.parameters) == (25, 0, {})


@pytest.mark.parametrize("survivors", ["", "none"])
def test_a_column_that_is_filled_in_on_failure_parts_nothing(tmp_path, survivors):
    time, failed, _ = two_sites()
    shop = np.where(failed, np.where(time < 500, "maker", "ours"), survivors)
    assert fit_of(tmp_path, "hours,failed,fixed by", time, 1 * failed, shop).split is None


def test_the_saved_fit_keeps_the_warning(revmeter, tmp_path):
    time, failed, site = two_sites()
    path = write(tmp_path, "hours,failed,site", zip(time, 1 * failed, site, strict=True))
    revmeter("life", path, "--out", "fit.json")
    assert "'site' parts the fleet" in load_life_fit(tmp_path / "fit.json").warnings[0]


def test_radiators_of_five_companies_do_not_differ_beyond_chance(real_data):
    path, reading = real_data / "life" / "radiators-five-companies.csv", {"failed": "Event_type"}
    assert fit_life(read_life(path, **reading)).split is None
    fits = (fit_life(read_life(path, where={"Org": o}, **reading), law="weibull") for o in "ACDEF")
    shapes = [round(fit.parameters["shape"], 2) for fit in fits]
    assert (min(shapes), max(shapes)) == (1.12, 2.07)


def test_modes_are_ranked_each_with_the_others_as_suspensions(revmeter, tmp_path):
    rng, names = np.random.default_rng(0), np.array(["seal", "bearing", "Censored"])
    lives = np.array([9000 * rng.weibull(0.6, 200), 1000 * rng.weibull(4, 200), [1100] * 200])
    time, cause = lives.min(axis=0).round(2), names[lives.argmin(axis=0)]
    path = write(tmp_path, "hours,status", zip(time, cause, strict=True))
    modes = revmeter("life", path, "--json").json["modes"]
    assert [(m["mode"], m["hazard"]) for m in modes] == [("bearing", "rising"), ("seal", "falling")]
    for mode in modes:
        own = cause == mode["mode"]
        assert mode["share"] == pytest.approx(own.sum() / (cause != "Censored").sum())
        assert [mode["shape"], mode["scale"]] == pytest.approx(
            list(weibull_fit(time, own).values()), rel=1e-5
        )
    assert revmeter("life", path, "--mode", "seal", "--json").json["modes"] == []


def test_doubt_about_the_shape_lengthens_the_advice_as_an_independent_posterior_does():
    """Four failures leave a real chance that the units do not wear out, and replacing is waste."""
    fit = load_life_fit(ROOT / "tests" / "samples" / "life-fit-v1.json")
    shape, scale = np.geomspace(0.1, 20, 90)[:, None], np.geomspace(400, 1e7, 200)
    rows = zip(fit.data.lower, fit.data.failed, strict=True)
    logs = sum(f * np.log(shape * (t / scale) ** shape) - (t / scale) ** shape for t, f in rows)
    weights, ages = shape * np.exp(logs), np.linspace(0, 6000, 121)  # flat in shape and ln scale
    weights /= weights.sum()
    lasts = np.array([(weights * np.exp(-((age / scale) ** shape))).sum() for age in ages])
    costs = (5 - 4 * lasts[1:]) / integrate.cumulative_trapezoid(lasts, ages)
    policy = Replacement(planned_cost=1, failure_cost=5)
    advised = advise(fit, policy).best.interval
    assert 1.1 * best_interval(fit.law, policy).interval < advised < ages[1:][costs.argmin()]
