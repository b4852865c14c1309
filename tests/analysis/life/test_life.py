import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import optimize, special, stats

from revmeter.analysis import Gamma, Weibull
from revmeter.analysis.life import LifeData, fit_life, read_life
from revmeter.analysis.life.indices import indices_at
from revmeter.analysis.life.sample import describe, johnson_ranks, law_by_variation
from revmeter.formats.errors import InputError
from tests.conftest import ROOT

LAWS = "weibull", "lognormal", "normal", "exponential"


def peer_law(name, first, second):
    return {
        "weibull": lambda: stats.weibull_min(first, scale=second),
        "lognormal": lambda: stats.lognorm(second, scale=np.exp(first)),
        "normal": lambda: stats.norm(first, second),
        "exponential": lambda: stats.expon(scale=first),
    }[name]()


def peer_height(data, name, first, second=None):
    law = peer_law(name, first, second)
    chance = law.cdf(data.upper) - np.where(data.lower > 0, law.cdf(data.lower), 0)
    return data.count @ np.log(np.where(data.seen, law.pdf(data.lower), chance) + 1e-300)


def mixed_data(seed, size=60):
    """Exact, right-, left- and interval-censored rows, with weights."""
    rng = np.random.default_rng(seed)
    life, kind = 1000 * rng.weibull(2.5, size), rng.integers(4, size=size)
    low = life * np.choose(kind, [1, 0.8, 0, 0.7])
    high = life * np.choose(kind, [1, np.inf, 1.5, 1.2])
    return LifeData.of(low, until=high, count=rng.integers(1, 4, size))


@pytest.mark.parametrize(
    ("name", "units", "failures", "shape", "scale"),
    [
        ("shockabsorber", 38, 11, 3.1605, 27_718.7),
        ("fan", 70, 12, 1.0584, 26_296.8),
        ("automotive", 31, 10, 1.1544, 134_651),
    ],
)
def test_published_weibull_fits(revmeter, real_data, name, units, failures, shape, scale):
    found = revmeter("life", real_data / "life" / f"{name}.csv", "--law", "weibull", "--json").json
    assert (found["law"], found["units"], found["failures"]) == ("weibull", units, failures)
    assert found["parameters"]["shape"] == pytest.approx(shape, abs=5e-5)
    assert found["parameters"]["scale"] == pytest.approx(scale, rel=5e-6)
    assert found["b10_life"] == pytest.approx(scale * (-np.log(0.9)) ** (1 / shape), rel=2e-4)


def test_spark_plugs(real_data):
    fit = fit_life(read_life(real_data / "life" / "spark-plugs.csv"))
    sample = fit.sample
    assert (fit.data.units, round(sample.mean, 3), round(sample.sd, 3)) == (80, 27.215, 4.762)
    assert (sample.farthest, round(sample.farthest_sigmas, 2)) == (13.4, 2.90)
    assert (sample.outliers.tolist(), round(sample.farthest_sigmas_apart, 2)) == ([13.4], 3.09)
    assert (len(sample.bin_counts), sample.bin_counts.sum()) == (7, 80)
    assert fit.family.name == sample.law_by_variation == "normal"
    assert min(fit.kolmogorov.p, fit.chi_square.p) > 0.05


def test_the_lectures_grouped_spark_plugs():
    grouped = describe(LifeData.of(np.arange(19.5, 38, 3), count=[4, 16, 21, 17, 12, 7, 2]))
    assert grouped.mean == pytest.approx(27.25, abs=0.005)
    assert grouped.sd == pytest.approx(4.37, abs=0.01)
    assert round(grouped.variation, 2) == 0.16
    assert grouped.mean - 3 * grouped.sd > 13.4


def test_johnsons_ranks_of_the_brake_linings():
    ranks = johnson_ranks(read_life(ROOT / "examples" / "brake-linings.csv"))
    assert ranks.usage.tolist() == list(range(30_000, 80_001, 10_000))
    assert ranks.failure_probability.round(3).tolist() == [0.024, 0.124, 0.416, 0.693, 0.824, 0.941]
    assert ranks.rank == pytest.approx([1, 5.104, 17.072, 28.403, 33.8, 38.6], abs=0.01)


def test_a_failure_ranks_before_a_suspension_at_the_same_time():
    ranks = johnson_ranks(LifeData.of([5, 5, 9], censored=[True, False, False]))
    assert ranks.rank == pytest.approx([1, 2.5])


@pytest.mark.parametrize("law", LAWS)
def test_the_fit_is_the_peak_of_an_independent_likelihood(law):
    data = mixed_data(1)
    fit = fit_life(data, law=law)
    found = np.array(list(fit.parameters.values()))
    peer = optimize.minimize(
        lambda factors: -peer_height(data, law, *found * factors),
        np.full(len(found), 1.03),
        method="Nelder-Mead",
        options={"xatol": 1e-7, "fatol": 1e-10},
    )
    assert peer.x == pytest.approx(1, abs=1e-5)
    assert fit.log_likelihood == pytest.approx(-peer.fun, abs=1e-7)


def test_bounds_lie_where_the_profile_likelihood_has_fallen_enough():
    data = LifeData.of([3, 5, 6, 8, 9, 9, 9], censored=[0, 0, 1, 0, 0, 1, 1])
    fit = fit_life(data, law="weibull")

    def deviance(height, most=30):
        least = optimize.minimize_scalar(lambda x: -height(x), bounds=(0.3, most), method="bounded")
        return 2 * (fit.log_likelihood + least.fun)

    found = [
        *(
            deviance(lambda scale, b=b: peer_height(data, "weibull", b, scale))
            for b in fit.parameter_bounds["shape"]
        ),
        *(
            deviance(
                lambda b, t=t: peer_height(data, "weibull", b, t / 0.1053605 ** (1 / b)), most=6
            )
            for t in fit.life_bounds(0.1)
        ),
    ]
    assert found == pytest.approx([3.8415] * 4, abs=0.005)
    assert fit.survival_bounds(fit.life_bounds(0.1)[0])[0] == pytest.approx(0.9, abs=1e-4)


@pytest.mark.parametrize("law", LAWS)
def test_resampled_laws_agree_with_the_bounds(law):
    fit = fit_life(mixed_data(2, 25), law=law)
    drawn, (low, high) = fit.resampled_life.quantile(0.1), fit.life_bounds(0.1)
    assert [np.mean(drawn < low), np.mean(drawn > high)] == pytest.approx([0.025] * 2, abs=0.016)


@pytest.mark.parametrize("width", [1e-9, 1e-5, 1e-4, 1e-3])
@pytest.mark.parametrize("law", LAWS)
def test_a_narrow_interval_is_nearly_an_exact_time(law, width):
    time = np.array([3.0, 5, 8, 13])
    exact = fit_life(LifeData.of(time), law=law)
    narrow = fit_life(LifeData.of(time - width / 2, until=time + width / 2), law=law)
    assert narrow.life_bounds(0.5) == pytest.approx(exact.life_bounds(0.5), rel=1e-4)
    assert narrow.log_likelihood == pytest.approx(exact.log_likelihood + 4 * np.log(width))


def test_a_weight_is_the_same_as_repeated_rows():
    time, censored, count = [3.0, 5, 8, 13], [0, 1, 0, 0], [2, 5, 1, 3]
    repeated = LifeData.of(np.repeat(time, count), censored=np.repeat(censored, count))
    weighted = LifeData.of(time, censored=censored, count=count)
    assert fit_life(weighted).aic == pytest.approx(fit_life(repeated).aic)
    assert johnson_ranks(weighted).rank == pytest.approx(johnson_ranks(repeated).rank)


@given(st.integers(0, 99), st.sampled_from([1e-6, 1e8]), st.sampled_from(LAWS))
def test_the_unit_of_time_only_rescales_life(seed, factor, law):
    data = mixed_data(seed, 20)
    scaled = LifeData.of(data.lower * factor, until=data.upper * factor, count=data.count)
    expected = factor * fit_life(data, law=law).median_life
    assert fit_life(scaled, law=law).median_life == pytest.approx(expected, rel=1e-8)


@given(
    st.lists(st.tuples(st.integers(0, 9), st.integers(0, 3), st.booleans()), min_size=1, max_size=6)
)
def test_any_small_sample_gets_bounds_around_its_fit_or_a_reason(rows):
    time, width, censored = np.array(rows).T
    try:
        fit = fit_life(LifeData.of(time, until=time + width + (time == 0), censored=censored))
    except InputError as error:
        reason = str(error)
    else:
        low, high = fit.life_bounds(0.5)
        assert low <= fit.median_life <= high
        return
    assert "no finite answer" in reason


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (LifeData.of([1, 2, 3, 4, 5], censored=[1, 1, 1, 1, 0]), "no unit has outlived"),
        (LifeData.of([7, 7, 7]), "no unit has outlived"),
        (LifeData.of([1, 2], until=[5, 6]), "no unit has outlived"),
        (LifeData.of([1, 2], censored=True), "no unit has failed"),
        (LifeData.of([0, 9], until=[2, np.inf]), "no older than"),
    ],
)
@pytest.mark.parametrize("law", ["auto", "weibull", "normal"])
def test_a_fit_with_no_finite_answer_says_so(data, cause, law):
    with pytest.raises(InputError, match=f"no finite answer.*{cause}"):
        fit_life(data, law=law)


def test_the_exponential_law_needs_only_one_failure():
    fit = fit_life(LifeData.of([1, 2, 3, 4, 5], censored=[1, 1, 1, 1, 0]), law="exponential")
    assert fit.parameters == pytest.approx({"scale": 15})
    assert "thin" in fit.warnings[0]


@pytest.mark.parametrize(
    ("law", "first", "second"),
    [("weibull", 1.7, 50), ("lognormal", 3, 0.6), ("normal", 100, 12), ("exponential", 40, None)],
)
def test_auto_finds_the_law_that_made_the_data(law, first, second):
    lives = peer_law(law, first, second).ppf((np.arange(500) + 0.5) / 500)
    assert fit_life(LifeData.of(lives)).family.name == law


def test_the_lectures_choice_by_variation():
    chosen = [law_by_variation(each) for each in (0.16, 0.35, 0.4, 0.8, 1.0, 1.2, 2)]
    assert chosen == ["normal"] * 2 + ["weibull"] * 2 + ["exponential"] * 2 + ["weibull"]


def test_the_histogram_and_the_outlier_screen():
    sample = describe(LifeData.of([10, 11, 12, 13, 30], count=[5, 5, 5, 4, 1]))
    assert sample.outliers.tolist() == [30]
    assert sample.bin_edges.tolist() == [10, 14, 18, 22, 26, 30]
    assert sample.bin_counts.tolist() == [19, 0, 0, 0, 1]
    assert sample.bin_hazards == pytest.approx([19 / 20 / 4, 0, 0, 0, 1 / 4])
    assert describe(LifeData.of([1, 2, 3], censored=[0, 0, 1])) is None


@pytest.mark.parametrize(("law", "size"), [("weibull", 30), ("normal", 500), ("exponential", 12)])
def test_kolmogorovs_test_keeps_its_level_with_fitted_parameters(law, size):
    rng, truth = np.random.default_rng(3), peer_law(law, 20, 2)
    tests = [fit_life(LifeData.of(truth.rvs(size, rng)), law=law).kolmogorov for _ in range(300)]
    assert 0.06 < np.mean([test.p < 0.1 for test in tests]) < 0.14
    assert np.mean([test.tabulated_p < 0.1 for test in tests]) < 0.03


def test_both_tests_agree_with_scipy_and_reject_a_wrong_law():
    lives = np.random.default_rng(4).lognormal(3, 0.35, 400)
    fit = fit_life(LifeData.of(lives), law="normal")
    law = stats.norm(lives.mean(), lives.std())
    peer = stats.kstest(lives, law.cdf, method="asymp")
    assert (fit.kolmogorov.distance, fit.kolmogorov.tabulated_p) == pytest.approx(tuple(peer))
    assert max(fit.kolmogorov.p, fit.chi_square.p) < 0.01
    assert any("rejects the normal law" in warning for warning in fit.warnings)

    lives = np.random.default_rng(4).uniform(10, 20, 200)  # every bin expects five or more
    fit = fit_life(LifeData.of(lives), law="normal")
    seen, edges = np.histogram(lives, 9)
    shares = np.diff([0, *stats.norm(lives.mean(), lives.std()).cdf(edges[1:-1]), 1])
    peer = stats.chisquare(seen, 200 * shares, ddof=2)
    assert (fit.chi_square.statistic, fit.chi_square.p) == pytest.approx(tuple(peer))


def test_the_indices_match_closed_forms():
    at = indices_at(Weibull(2.0, 100.0), 50)
    assert (at.survival, at.hazard) == pytest.approx((np.exp(-0.25), 0.01))
    assert at.density == pytest.approx(0.01 * np.exp(-0.25))
    for usage in 0.3, 2, 30, 500:
        flow = indices_at(Gamma(2.0, 1.0), usage).failure_flow
        assert flow == pytest.approx((1 - np.exp(-2 * usage)) / 2, rel=1e-4)
    fit = fit_life(mixed_data(5), law="weibull")
    shape, scale = fit.parameters.values()
    assert fit.mean_life == pytest.approx(scale * special.gamma(1 + 1 / shape))
