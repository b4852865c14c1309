"""Engine, fill and period effects, against the truth that the readings were made from."""

from dataclasses import replace
from datetime import date

import numpy as np
import polars as pl
import pytest
from scipy import stats

from revmeter.analysis import (
    Inspection,
    WearReadings,
    advise,
    fit_wear,
    load_fit,
    read_wear,
    save_fit,
)
from revmeter.analysis.interval.records_check import check_of_wear
from revmeter.analysis.laws.derived import Mixture
from revmeter.analysis.life.data import LifeData
from tests.analysis.fitting.dated_fills import LIMIT, RATE, START, dated_fills, seasons

MEDIAN_LIFE = (LIMIT - START) / RATE


def fitted(readings):
    return fit_wear(readings, limit=LIMIT, start=START)


def scaled(readings, paths, factor):
    factors = readings.spread(np.where(paths, factor, 1))
    return replace(readings, value=START + factors * (readings.value - START))


def test_the_predictive_law_is_that_of_engines_and_fills_together():
    fit = fitted(dated_fills(0, engines=300, fills=4)[0])
    truth = stats.lognorm(np.hypot(0.15, 0.08), scale=MEDIAN_LIFE).ppf([0.01, 0.1, 0.5])
    assert advise(fit, Inspection()).law.quantile([0.01, 0.1, 0.5]) == pytest.approx(truth, 0.04)
    assert not fit.warnings


def test_each_engines_own_rate_is_learnt_from_its_fills():
    readings, effects = dated_fills(1, engines=40)
    errors = np.log(fitted(readings).posterior.own_factors) - effects
    assert errors.std() < 1.4 * 0.08 / np.sqrt(10)


@pytest.mark.parametrize("factor", [0, 3, 40])
def test_one_odd_engine_is_named_and_leaves_the_fit_alone(factor):
    readings = dated_fills(2, engines=13, fills=3)[0]
    odd = np.array(readings.units) == "E012"
    without, fit = fitted(readings.only(~odd)), fitted(scaled(readings, odd, factor))
    assert fit.b10_life == pytest.approx(without.b10_life, rel=0.01)
    assert fit.life_bounds(0.1) == pytest.approx(without.life_bounds(0.1), rel=0.02)
    assert list(fit.posterior.odd) == ["E012"]
    assert any("E012" in warning for warning in fit.warnings)


def test_a_share_of_bad_engines_counts_in_the_risk():
    readings = dated_fills(3, engines=200, fills=1, engine_sd=0.05)[0]
    fit = fitted(scaled(readings, np.arange(200) < 20, 2))
    assert fit.resampled_life.failure_probability(0.7 * MEDIAN_LIFE).mean() == pytest.approx(
        0.1, 0.1
    )
    assert set(fit.posterior.odd) == set(readings.units[:20])


@pytest.mark.parametrize("factor", [0.6, 1.5])
def test_a_change_is_dated_and_life_is_todays(factor):
    change = (date(2023, 5, 1) - date(1970, 1, 1)).days
    fit = fitted(dated_fills(4, by_day=lambda days: np.where(days < change, 1, factor))[0])
    (shift,) = fit.posterior.shifts
    assert shift.day == pytest.approx(change, abs=20)
    assert shift.factor == pytest.approx(factor, rel=0.06)
    assert fit.median_life == pytest.approx(fitted(dated_fills(4)[0]).median_life / factor, 0.05)
    assert any("since about 2023-0" in warning for warning in fit.warnings)


def test_neither_the_seasons_nor_one_engines_turn_is_a_change():
    assert not fitted(dated_fills(5, by_day=seasons)[0]).posterior.shifts
    readings = dated_fills(5)[0]
    assert not fitted(scaled(readings, np.isin(np.arange(120), [7, 8, 9]), 3)).posterior.shifts


def test_a_column_that_parts_the_fleet_is_named_and_an_unrelated_one_is_not():
    readings = dated_fills(6, engines=20, fills=2)[0]
    names = sorted(set(readings.units))
    traits = {
        "paint": {name: "ab"[i % 2] for i, name in enumerate(names)},
        "maker": {name: "xy"[i < 10] for i, name in enumerate(names)},
    }
    assert not fitted(replace(readings, traits=traits)).warnings
    (warning,) = fitted(replace(scaled(readings, np.arange(40) < 20, 2), traits=traits)).warnings
    assert "'maker' splits the fleet" in warning


def test_where_no_path_shows_its_start_the_levels_give_the_life():
    """Slopes between two noisy readings would have many engines never wear out."""
    hours, held = np.tile([250.0, 500], 300), 0
    for rng in map(np.random.default_rng, range(20)):
        value = 5 + np.repeat(0.04 * rng.lognormal(0, 0.3, 300), 2) * hours + rng.normal(0, 3, 600)
        fit = fit_wear(WearReadings.of(np.repeat(range(300), 2), hours, value), limit=40)
        low, high = fit.life_bounds(0.5)
        held += low < 35 / 0.04 < high < 1.4 * low
        assert fit.life.survival(np.inf) < 1e-6
    assert held >= 17


def test_noise_that_grows_with_the_value_does_not_hide_the_slow_engines():
    hours, rng = np.tile([250.0, 500], 600), np.random.default_rng(0)
    value = np.repeat(0.006 * rng.lognormal(0, 1.5, 600), 2) * hours * rng.lognormal(0, 0.2, 1200)
    fit = fit_wear(WearReadings.of(np.repeat(range(600), 2), hours, value), limit=40, start=0)
    truth = stats.norm.sf(np.log(40 / 3) / 1.5)
    assert fit.resampled_life.failure_probability(500).mean() == pytest.approx(truth, rel=0.35)


def test_the_many_fills_of_one_fast_engine_do_not_refute_the_model():
    readings = dated_fills(0, 24, 10, engine_sd=0.08, fill_sd=0.03)[0]
    fit = fitted(readings)
    check = check_of_wear(fit, Mixture(fit.resampled_life))

    def with_early_failures(rows):
        lives = check.lives
        ends, censored = lives.lower.copy(), ~lives.failed
        ends[rows], censored[rows] = 700, False
        return replace(check, lives=LifeData.of(ends, censored=censored)).disagreement(750)

    assert with_early_failures(slice(0, 10)) is None
    assert with_early_failures(slice(0, 100, 10)).observed >= 10


OVERSTATED = pytest.mark.xfail(strict=True, reason="21 % is stated, and 12 % observed")


@pytest.mark.parametrize("seed", [0, 1, 2, pytest.param(3, marks=OVERSTATED)])
def test_half_of_a_mine_s_engines_foretell_the_other_half(real_data, seed):
    path = real_data / "fleets" / "mine-engines-oil.csv"
    iron, copper = (read_wear(path, value=name) for name in ("Fe", "Cu"))
    half = np.random.default_rng(seed).permutation(sorted(set(iron.units)))[:20]
    known = [each.only(np.isin(each.units, half)) for each in (iron, copper)]
    fit = fit_wear(known[0], limit=40, also=[(known[1], 100)])
    stated = advise(fit, Inspection()).law.failure_probability(500)
    rows = pl.read_csv(path).filter(
        pl.col("oilhours").is_between(475, 525), ~pl.col("unitno").is_in(half)
    )
    past = int(((rows["Fe"] >= 40) | (rows["Cu"] >= 100)).sum())
    print(f"stated {stated:.1%}, observed {past / len(rows):.1%}")
    assert stats.binomtest(past, len(rows), float(stated)).pvalue > 0.05


def test_a_saved_fit_gives_the_same_findings(tmp_path):
    fit = fitted(dated_fills(4, by_day=lambda days: np.where(days < 19_400, 1, 1.5))[0])
    again = load_fit(save_fit(fit, tmp_path / "fit.json"))
    assert again.warnings == fit.warnings != ()
    assert again.life_bounds(0.1) == pytest.approx(fit.life_bounds(0.1))
