"""How often `compare` gives the right verdict, over fleets of sixty."""

from collections import Counter

import numpy as np
import pytest

from revmeter.analysis import compare
from tests.analysis.fleets import duty_fleet, fleet_of

FLEETS = 100


@pytest.mark.campaign
@pytest.mark.parametrize(
    ("fleet", "winner"),
    [
        pytest.param({}, "weighted_revolutions", id="weighted revolutions drive the wear"),
        pytest.param({"driver": "km"}, "km", id="kilometres drive the wear"),
        pytest.param({"same_duty": True}, None, id="all have the same duty"),
    ],
)
def test_the_verdict_is_right_nine_times_in_ten(fleet, winner):
    rng = np.random.default_rng(0)
    verdicts = Counter(
        compare(fleet_of(duty_fleet(rng, 60, **fleet)), limit=100).best_basis for _ in range(FLEETS)
    )
    print(f"\nexpected {winner}; verdicts in {FLEETS} fleets: {dict(verdicts)}")
    assert verdicts[winner] >= 0.9 * FLEETS
