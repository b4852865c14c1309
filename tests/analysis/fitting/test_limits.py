"""Several limits. The reference values were computed with scipy, apart from the product."""

import numpy as np
import pytest

from revmeter.analysis import Coefficient, Inspection, Prices, WearModel, load_fit, optimize
from revmeter.analysis.laws.first_limit import FirstLimit, loadings_of
from tests.analysis.fleets import write_table

POLICY = Inspection(prices=Prices(service=300, failure=2500))
METALS = tuple(
    WearModel(start=Coefficient(0), limit=limit, rate=Coefficient(*rate)).life
    for limit, *rate in [(100, 0.1, 0.02), (35, 0.03, 0.009), (20, 0.016, 0.005)]
)


def test_independent_metals():
    law = FirstLimit(METALS, (0, 0, 0))
    best = optimize(law, POLICY)
    assert law.survival(700) == pytest.approx(0.965224, abs=1e-6)
    assert best.interval == pytest.approx(636.51, abs=0.01)
    assert best.failure_probability == pytest.approx(0.00591, abs=1e-5)
    assert law.first_shares(best.interval) == pytest.approx([0.363, 0.465, 0.172], abs=1e-3)


def test_metals_that_rise_together():
    law = FirstLimit(METALS, loadings_of(0.6 + 0.4 * np.eye(3)))
    assert law.survival(700) == pytest.approx(0.970449, abs=1e-6)
    assert optimize(law, POLICY).interval == pytest.approx(641.33, abs=0.01)


@pytest.fixture
def lives(tmp_path):
    """Iron and copper rise together; the base number falls, and lead stays put."""
    rng, hours = np.random.default_rng(0), np.array([200, 400, 600, 800])
    scores = rng.multivariate_normal([0, 0], [[1, 0.7], [0.7, 1]], 300)
    lives = 800 * np.exp(0.25 * scores.T)
    iron, copper = (hours / each[:, None] + rng.normal(0, 0.01, (300, 4)) for each in lives)
    columns = {"Fe": 100 * iron, "Cu": 30 * copper, "TBN": 10 - 7 * iron, "Pb": 0 * iron + 2}
    columns = {name: column.ravel().round(3) for name, column in columns.items()}
    write_table(
        tmp_path / "t.csv", unit=np.repeat(range(300), 4), hours=np.tile(hours, 300), **columns
    )
    return lives


def test_life_ends_at_the_first_limit_in_either_order_and_in_a_saved_fit(revmeter, lives):
    iron, copper = ("--value", "Fe", "--limit", 100), ("--value", "Cu", "--limit", 27)
    fit = revmeter("fit", "t.csv", *iron, *copper, "--out", "fit.json", "--json").json
    first = np.minimum(lives[0], 0.9 * lives[1])
    assert fit["median_life"] == pytest.approx(np.median(first), rel=0.025)
    assert (fit["defining_parameter"], fit["limits"]) == ("Cu", {"Fe": 100, "Cu": 27})
    turned = revmeter("fit", "t.csv", *copper, *iron, "--json").json
    assert turned["median_life"] == pytest.approx(fit["median_life"])
    advice = revmeter("optimize", "--fit", "fit.json", "--present", 600, "--json").json
    assert advice["present"]["failure_probability"] == pytest.approx((first < 600).mean(), 0.15)


def test_what_takes_one_limit_says_so(revmeter, samples):
    fit = "--fit", samples / "fit-v3.json"
    assert "alone" in revmeter("remaining", *fit, "--reading", "400,45").out
    prices = ["--service-cost", "3", "--failure-cost", "25", "--sample-cost", "1"]
    assert "one limit" in revmeter("optimize", *fit, *prices).refusal()


def test_a_band_ends_life_on_the_side_that_the_wear_goes_to(revmeter, lives):
    fit = revmeter("fit", "t.csv", "--value", "TBN", "--limit", "3..12", "--json").json
    assert fit["limit"] == 3
    assert fit["median_life"] == pytest.approx(np.median(lives[0]), rel=0.04)


def test_a_parameter_that_stays_put_is_noted_and_sets_no_limit(revmeter, lives):
    flags = ["--value", "Pb", "--limit", "20", "--value", "Fe", "--limit", "100", "--json"]
    fit = revmeter("fit", "t.csv", *flags).json
    assert fit["limits"] == {"Fe": 100}
    assert any("Pb does not change" in note for note in fit["notes"])


def test_flags_that_do_not_pair_up_are_pointed_out(revmeter, lives):
    shown = revmeter("fit", "t.csv", "--value", "Cu", "--value", "Fe", "--limit", 100)
    assert "limit of 100" in shown.out
    assert "in pairs" in shown.err


@pytest.mark.parametrize(("limit", "cause"), [("9..3", "a greater"), ("high", "LOW..HIGH")])
def test_a_bad_limit_is_refused(revmeter, lives, limit, cause):
    assert cause in revmeter("fit", "t.csv", "--value", "Fe", "--limit", limit).refusal()


def test_a_version_3_fit_opens_whole(samples):
    fit = load_fit(samples / "fit-v3.json")
    assert [part.readings.value_name for part in fit.parts] == ["Fe", "Cu"]
    assert fit.readings.path_days[0] == pytest.approx(19_000, abs=70)
    assert fit.readings.traits["maker"]["E000"] == "x"
    assert fit.median_life < min(part.median_life for part in fit.parts)
