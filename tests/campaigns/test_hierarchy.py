"""The hierarchical model against a sampler, its false alarms, and what one odd record can do."""

import numpy as np
import pytest
from scipy import stats

from revmeter.analysis import fit_wear
from tests.analysis.comparison.odd_additions import ADDITIONS, disturbance
from tests.analysis.comparison.test_strategies import by_km_and_counter
from tests.analysis.fitting.dated_fills import HOURS, LIMIT, RATE, START, dated_fills, seasons
from tests.analysis.fleets import duty_fleet

pytestmark = pytest.mark.campaign


def sampled(readings, engines, rounds=6000):
    """Metropolis within Gibbs on the raw readings, with lognormal rates and flat priors. It gives
    lives of a new fill, and each engine's mean effect."""
    rng, wear = np.random.default_rng(0), readings.value.reshape(engines, -1, len(HOURS)) - START
    logs = np.log(wear @ HOURS / (HOURS @ HOURS))
    means, mean, between, within = logs.mean(axis=1), np.log(RATE), 0.02, 0.01
    lives, effects = [], []

    def squares(logs):
        return np.square(wear - np.exp(logs)[..., None] * HOURS).sum(axis=-1)

    for _ in range(rounds):
        noise = squares(logs).sum() / rng.chisquare(wear.size)
        tried = logs + rng.normal(0, 0.04, logs.shape)
        old, new = (squares(x) / noise + (x - means[:, None]) ** 2 / within for x in (logs, tried))
        logs = np.where(np.log(rng.random(logs.shape)) < (old - new) / 2, tried, logs)
        precision = logs.shape[1] / within + 1 / between
        means = rng.normal(
            (logs.sum(axis=1) / within + mean / between) / precision, precision**-0.5
        )
        mean = rng.normal(means.mean(), np.sqrt(between / engines))
        between = np.square(means - mean).sum() / rng.chisquare(engines - 1)
        within = np.square(logs - means[:, None]).sum() / rng.chisquare(logs.size - 1)
        lives.append((LIMIT - START) / rng.lognormal(mean, np.sqrt(between + within), 20))
        effects.append(means - mean)
    return np.ravel(lives[500:]), np.mean(effects[500:], axis=0)


WINSORISED = pytest.mark.xfail(
    strict=True, reason="winsorising the outermost engines narrows a small fleet's scatter"
)


@pytest.mark.parametrize(("engines", "fills"), [pytest.param(12, 3, marks=WINSORISED), (40, 5)])
def test_the_posterior_agrees_with_a_sampler(engines, fills):
    shares, ratios, misses = np.array([0.01, 0.1, 0.5]), [], []
    for seed in range(20):
        readings = dated_fills(seed, engines, fills)[0]
        fit, (lives, effects) = (
            fit_wear(readings, limit=LIMIT, start=START),
            sampled(readings, engines),
        )
        grid = np.geomspace(300, 1500, 400)
        failed = fit.resampled_life.failure_probability(grid[:, None]).mean(axis=1)
        ratios.append(np.interp(shares, failed, grid) / np.quantile(lives, shares))
        misses.append(np.std(np.log(fit.posterior.own_factors) - effects))
    usual = np.median(ratios, axis=0)
    print(f"\n{engines} engines: B1, B10, B50 {usual.round(3)}; effects {np.median(misses):.3f}")
    assert usual == pytest.approx(1, abs=0.05)
    assert np.median(misses) < 0.02


@pytest.mark.parametrize("engines", [6, 8, 12, 24])
def test_the_age_with_a_stated_risk_has_that_risk(engines):
    grid, true = np.geomspace(100, 1500, 300), []
    for seed in range(300):
        fit = fit_wear(dated_fills(seed, engines, 3)[0], limit=LIMIT, start=START)
        failed = fit.resampled_life.failure_probability(grid[:, None]).mean(axis=1)
        rates = (LIMIT - START) / np.interp([0.01, 0.1], failed, grid)
        true.append(stats.lognorm.sf(rates, np.hypot(0.15, 0.08), scale=RATE))
    rare, common = np.mean(true, axis=0)
    print(f"\n{engines} engines: a stated 1 % is {rare:.1%}, and 10 % is {common:.1%}")
    assert rare <= 2 * 0.01
    assert common <= 2 * 0.1


SMALL = [{"engines": 5, "fills": 4}, {"engines": 6, "fills": 3}, {"engines": 12, "fills": 2}]


@pytest.mark.parametrize("world", [{}, {"by_day": seasons}, {"fill_sd": 0.3}, *SMALL], ids=str)
def test_a_fleet_that_has_not_changed_is_seldom_said_to_have(world):
    fits = (fit_wear(dated_fills(seed, **world)[0], limit=LIMIT) for seed in range(200))
    changed, named = np.mean([(bool(f.posterior.shifts), bool(f.posterior.odd)) for f in fits], 0)
    print(f"\n{world}: a change in {changed:.1%}, an odd engine in {named:.1%}")
    assert changed < 0.05


@pytest.mark.parametrize(
    "vehicles",
    [
        pytest.param(
            12,
            marks=pytest.mark.xfail(
                strict=True, reason="a fast engine and one like it make a share, which counts"
            ),
        ),
        24,
    ],
)
def test_no_one_vehicle_or_reading_decides(vehicles):
    found = []
    for seed in range(10):
        columns = duty_fleet(np.random.default_rng(seed), vehicles)
        before = by_km_and_counter(columns)
        found += [
            disturbance(before, by_km_and_counter(add(columns))) for add in ADDITIONS.values()
        ]
    overturned, moved = np.transpose(found)
    print(
        f"\n{vehicles} vehicles, {len(found)} additions: {overturned.sum():.0f} verdicts changed, "
        f"{(moved > 0.1).sum()} intervals moved by over a tenth, at most {moved.max():.0%}"
    )
    assert not overturned.any()
    assert moved.max() <= 0.1
