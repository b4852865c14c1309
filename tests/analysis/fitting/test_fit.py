from dataclasses import replace

import numpy as np
import pytest
from scipy import optimize

from revmeter.analysis import WearReadings, fit_wear, read_wear
from revmeter.analysis.fitting.adequacy import forecast_efficiency
from revmeter.formats.errors import InputError
from tests.analysis.fleets import linear_fleet, linear_readings


def test_equal_series_give_the_two_stage_estimate():
    unit, usage, value = linear_fleet(np.random.default_rng(1), 30, 8, noise=0.2)
    design = np.column_stack([np.ones(8), -usage[:8]])
    lines, squares, *_ = np.linalg.lstsq(design, value.reshape(30, 8).T)
    blur = squares.sum() / (30 * 6) * np.linalg.inv(design.T @ design)
    for remove_noise, expected in (False, np.cov(lines)), (True, np.cov(lines) - blur):
        readings = WearReadings.of(unit, usage, value)
        model = fit_wear(readings, limit=20, model="linear", remove_noise=remove_noise).model
        assert [model.start.mean, model.rate.mean] == pytest.approx(lines.mean(axis=1))
        assert [model.start.sd**2, model.rate.sd**2] == pytest.approx(expected.diagonal())
        assert model.correlation * model.start.sd * model.rate.sd == pytest.approx(expected[0, 1])


def test_unequal_series_give_the_restricted_likelihood_estimate():
    rng = np.random.default_rng(2)
    columns = linear_fleet(rng, 40, 6, start=(28, 1), rate=(1.5, 0.4), noise=0.3, reach=4)
    unit, usage, value = np.array(columns)[:, rng.random(240) < 0.55]
    fit = fit_wear(WearReadings.of(unit, usage, value), limit=20, model="linear")
    design, same = np.column_stack([np.ones_like(usage), -usage]), unit[:, None] == unit

    def deviance(x):
        root = np.array([[x[0], 0], [x[1], x[2]]])
        covariance = same * (design @ root @ root.T @ design.T) + fit.noise_sd**2 * np.eye(
            len(unit)
        )
        weights = np.linalg.inv(covariance)
        information = design.T @ weights @ design
        rest = value - design @ np.linalg.solve(information, design.T @ weights @ value)
        logs = np.linalg.slogdet(covariance)[1] + np.linalg.slogdet(information)[1]
        return logs + rest @ weights @ rest

    x = optimize.minimize(deviance, [1, 0, 0.4]).x
    assert (fit.readings.counts == 1).any()
    assert fit.model.start.sd == pytest.approx(abs(x[0]), rel=0.005)
    assert fit.model.rate.sd == pytest.approx(np.hypot(x[1], x[2]), rel=0.005)


def test_noisy_readings_that_step_backwards_are_fitted_without_inflating_the_scatter():
    readings = linear_readings(3, 2000, 6, noise=1.2)
    assert (np.diff(readings.value.reshape(2000, 6)) > 0).mean() > 0.2
    fit = fit_wear(readings, limit=20)
    assert len(fit.readings.counts) == 2000
    assert fit.model.rate.sd == pytest.approx(0.0003, rel=0.08)
    assert fit.noise_sd == pytest.approx(1.2, rel=0.03)
    assert fit_wear(readings, limit=20, remove_noise=False).model.rate.sd > 0.00044


@pytest.mark.parametrize("spread", [0, 0.0003])
def test_noise_free_readings_are_fitted(spread):
    fit = fit_wear(linear_readings(4, 400, start=(28, 0), rate=(0.0015, spread), noise=0), limit=20)
    assert fit.model.name == "linear"
    assert fit.model.rate.sd == pytest.approx(spread, rel=0.1, abs=1e-10)
    low, high = fit.life_bounds(0.5)
    assert 5000 < low <= 8 / 0.0015 + 1e-3 < high + 2e-3 < 5600


def test_single_readings_need_a_known_start():
    readings = WearReadings.of(["a", "b", "c", "d"], [100, 200, 100, 50], [1, 4, 3, 1])
    with pytest.raises(InputError, match="--start"):
        fit_wear(readings, limit=10)
    fit = fit_wear(readings, limit=10, start=0)
    assert fit.model.rate.mean == pytest.approx(0.02)
    assert not fit.adequacy.sufficient
    assert "to tell the gauge's noise from" in fit.notes[-1]


@pytest.mark.parametrize(("random", "fixed"), [("rate", "start"), ("start", "rate")])
def test_one_coefficient_can_be_shared_by_the_fleet(random, fixed):
    model = fit_wear(linear_readings(5), limit=20, random=random).model
    assert model.coefficients[fixed].sd == 0 < model.coefficients[random].sd


def test_without_a_limit_the_worst_twentieth_of_the_readings_is_beyond_it():
    readings = linear_readings(6, 50, 20)
    fit = fit_wear(readings)
    assert (readings.value < fit.model.limit).mean() == pytest.approx(0.05)
    assert "No limit was given" in fit.notes[0]


def test_wear_that_moves_away_from_the_limit_is_refused():
    with pytest.raises(InputError, match=r"falls from about 2.*away from the limit of 40"):
        fit_wear(linear_readings(7), limit=40)


@pytest.mark.parametrize(("readings", "eta"), [(13, 0.853), (26, 0.977), (39, 0.993)])
def test_adequacy_matches_the_dissertations_table(readings, eta):
    assert forecast_efficiency(readings, 16) == pytest.approx(eta, rel=0.01)


@pytest.mark.parametrize(
    ("fleet", "warning"),
    [
        ({"engines": 3}, "3 engines cannot show"),
        ({"readings": 2}, "Give --start"),
        ({"reach": 1000, "readings": 400}, "long extrapolation"),
    ],
)
def test_thin_data_and_long_extrapolation_are_said(fleet, warning):
    assert fit_wear(linear_readings(8, readings=20), limit=20).warnings == ()
    fit = fit_wear(linear_readings(8, **{"readings": 20} | fleet), limit=20)
    assert warning in fit.warnings[0]
    assert not fit.adequacy.sufficient


def test_a_low_adequacy_is_a_figure_and_no_warning():
    fit = fit_wear(linear_readings(8, readings=5), limit=20)
    assert fit.adequacy.eta < 0.85
    assert (fit.warnings, fit.adequacy.sufficient) == ((), True)


def fills(seed, twice):
    """Iron at the drain of 300 fills, of which a share is also sampled halfway. In all, the log of
    iron per hour has a deviation of 0.3 about ln 0.05."""
    rng = np.random.default_rng(seed)
    fill = np.append(np.arange(300), np.arange(int(300 * twice)))
    hours = np.where(np.arange(len(fill)) < 300, 500.0, 250.0)
    iron = 0.05 * hours * rng.lognormal(0, 0.3, len(fill))
    return WearReadings.of(fill, hours, iron)


@pytest.mark.parametrize("twice", [0, 0.2])
def test_the_scatter_between_single_samples_is_scatter_of_life(twice):
    fit = fit_wear(fills(0, twice), limit=40, start=0)
    assert fit.median_life == pytest.approx(800, rel=0.06)
    assert fit.b10_life == pytest.approx(800 * np.exp(-1.2816 * 0.3), rel=0.06)
    assert "shortens the interval" in fit.notes[-1]


def test_noise_that_grows_with_the_value_is_no_bend():
    assert fit_wear(fills(1, 1), limit=40, start=0).model.name == "linear"


@pytest.mark.parametrize(("between", "within", "paths"), [(0.2, 0, (8, 9)), (0, 0.2, (20, 60))])
def test_an_engines_paths_count_as_one_only_as_far_as_they_are_alike(between, within, paths):
    rng = np.random.default_rng(0)
    rate = rng.normal(1, between, (8, 1)) + rng.normal(0, within, (8, 12))
    readings = WearReadings.of(range(96), np.full(96, 10), 10 * rate.ravel())
    readings = replace(readings, units=tuple(np.repeat(list("abcdefgh"), 12)))
    assert paths[0] <= fit_wear(readings, limit=20, start=0).uncertainty.paths <= paths[1]


def test_bounds_on_the_median_match_students_t():
    fit = fit_wear(linear_readings(9, 8, start=(28, 0), noise=0), limit=20, start=28, law="normal")
    reach = 2.3646 * fit.model.rate.sd / np.sqrt(8)
    rates = 8 / np.array(fit.life_bounds(0.5))
    assert rates - fit.model.rate.mean == pytest.approx([reach, -reach], rel=0.12)


def test_the_lasers_plain_estimate_matches_their_published_slopes(real_data):
    readings = read_wear(real_data / "degradation" / "gaaslaser.csv")
    fit = fit_wear(readings, limit=10, remove_noise=False)
    assert fit.model.name == "linear"
    assert fit.model.rate.mean == pytest.approx(0.0020432, rel=1e-5)
    assert fit.model.rate.sd == pytest.approx(0.00048093, rel=1e-5)
    assert fit.normality["rate"] == pytest.approx(0.041, abs=0.0005)
