"""What the advice of `compare` really costs where wear does not follow the model."""

from functools import cache

import numpy as np
import pytest

from tests.analysis import worlds

FLEETS = 40
# The advice costs more where the records cannot show the truth.
MOST_REGRET = {"a knee not yet seen": 0.6, "eight vehicles": 0.3}


@cache
def figures(name):
    results = [worlds.advice(name, seed) for seed in range(FLEETS)]
    regret, claimed, true, covered = np.array([worlds.judge(name, each) for each in results]).T
    warned = np.mean([bool(each.warnings) for each in results])
    print(
        f"\n| {name} | {np.median(regret):.0%} | {np.quantile(regret, 0.9):.0%} "
        f"| {claimed.mean():.1%} | {true.mean():.1%} | {covered.mean():.0%} | {warned:.0%} |"
    )
    return regret, claimed, true, covered, warned


@pytest.mark.campaign
@pytest.mark.parametrize("name", worlds.WORLDS)
def test_the_stated_risk_is_honest(name, request):
    if name == "a tenth are bad":
        reason = "a fleet that happens to hold one bad engine or none cannot show the share"
        request.applymarker(pytest.mark.xfail(strict=True, reason=reason))
    _, claimed, true, _, _ = figures(name)
    assert true.mean() <= 2 * claimed.mean()


@pytest.mark.campaign
@pytest.mark.parametrize("name", worlds.WORLDS)
def test_the_advice_is_cheap_and_its_bounds_hold(name):
    regret, _, _, covered, warned = figures(name)
    assert np.median(regret) <= MOST_REGRET.get(name, 0.1)
    assert covered.mean() >= 0.8
    if name == "straight":
        assert warned <= 0.1
    if name == "a knee not yet seen":
        assert warned >= 0.9
