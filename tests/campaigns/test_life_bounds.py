"""How often the bounds of a life fit hold the truth. Run with -s to see the figures."""

import numpy as np
import pytest

from revmeter.analysis.life import LifeData, fit_life

pytestmark = pytest.mark.campaign


@pytest.mark.parametrize("units", [12, 60])
def test_bounds_on_the_b10_life_cover_it(units):
    rng, truth, covered = np.random.default_rng(units), (-np.log(0.9)) ** (1 / 2.5), []
    for _ in range(400):
        life, age = rng.weibull(2.5, units), rng.uniform(0.3, 1.8, units)
        data = LifeData.of(np.minimum(life, age), censored=life > age)
        if data.failures >= 2:
            low, high = fit_life(data, law="weibull").life_bounds(0.1)
            covered.append(low <= truth <= high)
    print(f"\n{units} units, 40 % censored: {np.mean(covered):.1%} of {len(covered)} covered")
    assert 0.90 <= np.mean(covered) <= 0.98
