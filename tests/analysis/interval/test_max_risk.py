"""A highest risk, against quantiles that were computed apart from the product."""

import numpy as np
import pytest

from revmeter.analysis import (
    Coefficient,
    Inspection,
    Prices,
    Replacement,
    WearModel,
    Weibull,
    optimize,
)
from revmeter.formats.errors import InputError

LIFE = "optimize --life weibull:2.5,1000 --replacement 1,5"


def test_the_dissertations_case_is_held_to_each_risk():
    model = WearModel(start=Coefficient(20, 0.5), limit=0, rate=Coefficient(0.0009, 0.00018))
    policy = Inspection(prices=Prices(service=1, failure=0), max_risk=np.array([0.1, 0.01, 0.001]))
    best = optimize(model.life, policy)
    assert best.interval == pytest.approx([17_644.14, 15_085.43, 13_626.94], abs=0.01)
    assert list(best.outcome) == ["constrained"] * 3


def test_a_risk_shortens_a_replacement_age_only_where_it_binds():
    policy = Replacement(planned_cost=1, failure_cost=5, max_risk=np.array([0.05, 0.5]))
    best = optimize(Weibull(2.5, 1000), policy)
    assert best.interval == pytest.approx([304.807, 493.047], abs=0.001)
    assert list(best.outcome) == ["constrained", "optimum"]


def test_a_risk_ends_running_to_failure():
    best = optimize(Weibull(1, 1000), Replacement(planned_cost=1, failure_cost=5, max_risk=0.1))
    assert best.interval == pytest.approx(-1000 * np.log(0.9))


@pytest.mark.parametrize("risk", [0, 1, 5, np.nan])
def test_a_risk_is_a_share(risk):
    with pytest.raises(InputError, match="highest risk"):
        Inspection(max_risk=risk)


@pytest.mark.parametrize(
    ("risk", "longest", "binds"), [(0.05, 304.807, True), (0.5, 863.635, False)]
)
def test_the_command_says_whether_the_risk_binds(revmeter, risk, longest, binds):
    line = f"{LIFE} --max-risk {risk}".split()
    assert revmeter(*line, "--json").json["max_risk"] == {
        "risk": risk,
        "longest_interval": pytest.approx(longest, abs=0.001),
        "binds": binds,
    }
    said = " ".join(revmeter(*line).out.split())
    assert ("sets the interval" in said) == binds
    assert str(longest)[:5] in said
