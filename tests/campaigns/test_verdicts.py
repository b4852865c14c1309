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
    rng = np.random.default_rng(73019)
    fleets = (fleet_of(duty_fleet(rng, 60, **fleet)) for _ in range(FLEETS))
    # The verdict does not depend on the rates' law, and the normal one is the quickest.
    verdicts = Counter(compare(each, limit=100, law="normal").best_basis for each in fleets)
    print(f"\nexpected {winner}; verdicts in {FLEETS} fleets: {dict(verdicts)}")
    assert verdicts[winner] >= 0.9 * FLEETS
