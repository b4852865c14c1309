"""How often the checks of a life fit raise a false alarm, and how often they find what is there.

Run with -s to see the figures.
"""

import numpy as np
import pytest

from revmeter.analysis.life import LifeData, fit_life
from revmeter.analysis.life.repairs.trend import find_trend
from tests.analysis.life.peer import (
    censored,
    defective_lives,
    history_of,
    labelled,
    late_lives,
    power_law_gaps,
)

pytestmark = pytest.mark.campaign


def late(rng, size):
    time, failed, entry = late_lives(rng, size)
    return LifeData.of(time, censored=~failed, entry=entry)


def inspected(rng, size):
    life, step = rng.weibull(2.5, size), rng.uniform(0.1, 0.4, size)
    return LifeData.of(life // step * step, until=(life // step + 1) * step, censored=False)


def inspected_once(rng, size):
    age = rng.uniform(0.2, 1.6, size)
    failed = rng.weibull(2.5, size) < age
    return LifeData.of(np.where(failed, 0, age), until=age, censored=~failed)


SOUND_FITS = {
    "25 lives, 40 % censored": lambda rng: censored(rng, rng.weibull(2.5, 25)),
    "200 lives, 40 % censored": lambda rng: censored(rng, rng.weibull(2.5, 200)),
    "2000 lives, 98 % censored": lambda rng: censored(rng, 5 * rng.weibull(2.5, 2000)),
    "100 with late entry": lambda rng: late(rng, 100),
    "80 in intervals": lambda rng: inspected(rng, 80),
    "200 inspected once": lambda rng: inspected_once(rng, 200),
    "200 at midpoints": lambda rng: LifeData.of(rng.weibull(2.5, 200) // 0.25 + 0.5),
}


def share(name, hits):
    print(f"\n{name}: {np.mean(hits):.1%} of {len(hits)}")
    return np.mean(hits)


def warns_of_misfit(fit):
    return any("does not fit" in text or "rejects" in text for text in fit.warnings)


@pytest.mark.parametrize("case", SOUND_FITS)
def test_a_true_law_is_seldom_rejected(case):
    rng = np.random.default_rng(0)
    fits = [fit_life(SOUND_FITS[case](rng), law="weibull") for _ in range(400)]
    share(f"{case}, p under 0.05", [f.spline_test.p < 0.05 for f in fits if f.spline_test])
    assert share(f"{case}, warned", [warns_of_misfit(fit) for fit in fits]) <= 0.025


def test_early_failures_among_worn_out_ones_are_found():
    rng = np.random.default_rng(0)
    lives = np.where(rng.random((100, 200)) < 0.1, 0.1, 1) * rng.weibull(3, (100, 200))
    hits = [warns_of_misfit(fit_life(censored(rng, each))) for each in lives]
    assert share("a tenth of 200 fail early", hits) > 0.9


@pytest.mark.parametrize("size", [30, 300])
@pytest.mark.parametrize("law", ["Weibull 0.5", "Weibull 2.5", "lognormal 1.5", "log-logistic 1.5"])
def test_auto_seldom_finds_a_defective_share_where_all_units_fail(law, size):
    rng = np.random.default_rng(size)
    draw = {
        "Weibull 0.5": lambda: rng.weibull(0.5, size),
        "Weibull 2.5": lambda: rng.weibull(2.5, size),
        "lognormal 1.5": lambda: rng.lognormal(0, 1.5, size),
        "log-logistic 1.5": lambda: np.exp(rng.logistic(-1, 1 / 1.5, size)),
    }[law]
    hits = ["share" in fit_life(censored(rng, draw())).parameters for _ in range(200)]
    assert share(f"{size} lives, {law}, called defective", hits) <= 0.02


@pytest.mark.parametrize("size", [100, 500])
def test_a_defective_share_is_found_and_its_bounds_hold(size):
    rng, found, held = np.random.default_rng(size), [], []
    for _ in range(150):
        data = defective_lives(rng, size)
        found.append("share" in fit_life(data).parameters)
        bounds = fit_life(data, law="defective").parameter_bounds
        held.append(
            [low <= x <= high for (low, high), x in zip(bounds.values(), (0.2, 2, 50), strict=True)]
        )
    print(f"\n{size} units: bounds on share, shape and scale hold {np.mean(held, axis=0).round(3)}")
    assert share("found", found) > 0.9
    assert np.mean(held, axis=0).min() >= 0.9


@pytest.mark.parametrize(
    ("vehicles", "lives", "spread"), [(30, 1, 0), (200, 1, 0), (20, 8, 0), (20, 8, 0.4)]
)
def test_unrelated_columns_seldom_part_the_fleet(vehicles, lives, spread):
    rng, hits, owner = np.random.default_rng(1), [], np.arange(vehicles).repeat(lives)
    for _ in range(300):
        data = censored(
            rng, rng.lognormal(0, spread, vehicles)[owner] * rng.weibull(2.5, len(owner))
        )
        columns = {str(n): rng.integers(n, size=vehicles)[owner] for n in (2, 3, 6)}
        hits.append(fit_life(labelled(data, owner, **columns)).split is not None)
    assert share(f"{vehicles} vehicles of {lives} lives, spread {spread}, parted", hits) <= 0.025


@pytest.mark.parametrize(("machines", "span"), [(1, 50), (10, 8), (60, 3)])
@pytest.mark.parametrize("shape", [0.6, 1, 4])
def test_renewals_seldom_show_a_trend(shape, machines, span):
    rng, trends = np.random.default_rng(2), []
    for _ in range(400):
        paces = rng.lognormal(0, 0.3, (machines, 1))
        trends.append(find_trend(history_of(paces * rng.weibull(shape, (machines, 250)), span)))
    name, trends = f"{machines} machines, Weibull {shape}", list(filter(None, trends))
    share(f"{name}, Laplace alone at 1 %", [abs(each.laplace) > 2.576 for each in trends])
    assert share(f"{name}, trend", [bool(each.direction) for each in trends]) <= 0.025
    assert (
        share(f"{name}, any warning", [bool(t.direction or t.may_speed_up) for t in trends]) < 0.05
    )


@pytest.mark.parametrize(("machines", "repairs"), [(1, 50), (10, 10)])
def test_a_power_law_is_found_and_its_bounds_hold(machines, repairs):
    rng, found, held = np.random.default_rng(3), [], []
    for _ in range(200):
        trend = find_trend(history_of(power_law_gaps(rng, machines, 2.5), repairs**0.4))
        low, high = trend.process.overhaul(6, 1).age_bounds
        found.append(trend.follows_age)
        held.append(low <= 4**0.4 <= high)
    assert share(f"{machines} machines of {repairs} repairs, beta 2.5, found", found) > 0.8
    assert 0.9 <= share("bounds on the overhaul's age hold", held) <= 0.99
