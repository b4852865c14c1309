import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from revmeter.formats.profile import Profile
from revmeter.rig.rendering.bursts import LONGEST_REST_S, Burst, joined_where_steady, plan_bursts


def bursts_of(time_s, rpm, celsius=20.0, **settings):
    time_s = np.asarray(time_s, float)
    rpm, celsius = (np.broadcast_to(np.asarray(x, float), time_s.shape) for x in (rpm, celsius))
    return plan_bursts(time_s, rpm, celsius, Profile(**settings))


@given(
    st.lists(st.tuples(st.floats(0, 3), st.integers(0, 7000), st.floats(-45, 45)), min_size=2),
    st.sampled_from([0.5, 1.5, 2, 58]),
)
def test_fractions_of_a_pulse_are_carried_so_the_whole_is_right_to_half_a_pulse(rows, per_rev):
    held_s, rpm, celsius = np.transpose(rows)
    time_s = np.cumsum(held_s) - held_s[0]
    bursts = bursts_of(time_s, rpm, celsius, pulses_per_rev=per_rev)
    exact = np.diff(time_s) @ rpm[:-1] / 60 * per_rev
    assert abs(sum(burst.pulses for burst in bursts) - exact) <= 0.5 + 1e-6
    assert all(burst.frequency_hz <= rpm.max() / 60 * per_rev * (1 + 1e-6) for burst in bursts)


def test_fast_rows_merge_into_a_burst_a_second_across_chunks():
    bursts = bursts_of(np.arange(200_001) / 100, 1830)
    assert len(bursts) == pytest.approx(2000, abs=1)
    assert sum(burst.pulses for burst in bursts) == 122_000
    assert [burst.frequency_hz for burst in bursts] == pytest.approx([61] * len(bursts))


def test_a_second_is_split_where_the_band_changes():
    bursts = bursts_of([0, 0.25, 1], 2400, [-10, -11, -11])
    assert [(burst.pulses, burst.celsius) for burst in bursts] == [(20, -10), (60, -11)]


def test_a_temperature_that_chatters_on_a_boundary_costs_two_bursts_a_second():
    bursts = bursts_of(np.arange(1001) / 100, 3000, 25 + 0.01 * (np.arange(1001) % 2))
    assert [(burst.pulses, burst.celsius) for burst in bursts] == [(50, 25), (50, 26)] * 10


@pytest.mark.parametrize(
    ("logged", "played"), [(-29.99, -29), (-30, -30), (-10.01, -11), (-9.9, -10), (-80, -55)]
)
def test_temperatures_are_played_as_whole_degrees_in_their_own_band(logged, played):
    assert bursts_of([0, 1], 1200, logged)[0].celsius == played


def test_a_long_stop_is_shortened_and_a_short_one_is_kept():
    bursts = bursts_of([0, 1, 2, 3, 5000, 5001], [600, 0, 600, 0, 600, 0])
    assert [burst.rest_s for burst in bursts] == [0, 1, LONGEST_REST_S]


def joined_of(rpm, celsius=20.0):
    """A row a second, and one more to end the last."""
    joined = joined_where_steady(bursts_of(np.arange(len(rpm) + 1), [*rpm, 0], celsius))
    return [(burst.rest_s, burst.pulses, pytest.approx(burst.duration_s)) for burst in joined]


def test_seconds_within_5_percent_of_each_other_are_one_burst_of_their_pulses_and_time():
    assert joined_of([3000, 3120, 3060, 1500]) == [(0, 306, 3), (0, 50, 1)]


def test_joining_never_raises_the_top_speed():
    (joined,) = joined_where_steady([Burst(0, 15, 5000.0, 20)] * 7)
    assert joined.frequency_hz == 5000


def test_a_slow_climb_is_followed_though_each_step_is_small():
    assert joined_of([3000, 3090, 3180, 3270]) == [(0, 203, 2), (0, 215, 2)]


def test_a_steady_burst_ends_at_a_stop_at_a_new_temperature_and_after_ten_seconds():
    assert joined_of([600, 600, 0, 600, 600]) == [(0, 40, 2), (1, 40, 2)]
    assert joined_of([600] * 3, [20, 20, -20, -20]) == [(0, 40, 2), (0, 20, 1)]
    assert joined_of([600] * 12) == [(0, 200, 10), (0, 40, 2)]
