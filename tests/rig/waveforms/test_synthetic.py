import numpy as np
import pytest

from revmeter.formats.errors import InputError
from revmeter.formats.profile import Profile
from revmeter.rig.waveforms import (
    Waveform,
    pulse_train,
    toothed_wheel,
    with_dropout,
    with_glitches,
    with_jitter,
    with_ringing,
)
from revmeter.sim.model import count_edges

IDLE = pulse_train(1500, pulses_per_rev=2, duration_s=1)


def test_a_steady_train():
    edges_s = pulse_train(1500, pulses_per_rev=2, duration_s=1, duty=0.2).edge_times_s
    assert np.diff(edges_s) == pytest.approx([0.004, 0.016] * 49 + [0.004])


@pytest.mark.parametrize("ends", [(0, 6000), (6000, 0), (800, 5200)])
def test_a_ramp_turns_at_its_stated_speed(ends):
    rising_s = pulse_train(ends, pulses_per_rev=2, duration_s=10).edge_times_s[::2]
    middles_s = (rising_s[1:] + rising_s[:-1]) / 2
    assert len(rising_s) == 1000
    assert 30 / np.diff(rising_s) == pytest.approx(np.interp(middles_s, [0, 10], ends))


def test_a_wheels_gap_is_three_teeth_long():
    rising_s = toothed_wheel(1000, teeth=60, missing=2, duration_s=0.12).edge_times_s[::2]
    assert np.diff(rising_s) == pytest.approx([0.001] * 57 + [0.003] + [0.001] * 57)


def test_ringing_fools_a_plain_filter_but_not_a_hold_off():
    edges_s = with_ringing(IDLE, cycles=3).edge_times_s
    assert count_edges(edges_s, Profile()) == 400
    assert count_edges(edges_s, Profile().changed(holdoff_ms=2)) == 100


def test_glitches_are_added_and_filtered_out():
    edges_s = with_glitches(IDLE, count=7, width_s=5e-6, seed=1).edge_times_s
    assert (len(edges_s), count_edges(edges_s, Profile())) == (114, 100)


def test_jitter_moves_edges_and_loses_none():
    shifts_s = with_jitter(IDLE, sigma_s=1e-4, seed=1).edge_times_s - IDLE.edge_times_s
    assert shifts_s.std() == pytest.approx(1e-4, rel=0.25)
    assert len(with_jitter(IDLE, sigma_s=1, seed=1).edge_times_s) == 100


@pytest.mark.parametrize(("start_s", "pulses_lost"), [(0.2, 5), (0.21, 4), (0.97, 1), (5, 0)])
def test_a_dropout_takes_whole_pulses(start_s, pulses_lost):
    edges_s = with_dropout(IDLE, start_s=start_s, duration_s=0.1).edge_times_s
    assert np.diff(edges_s)[::2] == pytest.approx([0.01] * (50 - pulses_lost))


@pytest.mark.parametrize(
    "make",
    [
        lambda: Waveform(False, [0.2, 0.1], 1),
        lambda: Waveform(False, [2], 1),
        lambda: pulse_train(-1, pulses_per_rev=2, duration_s=1),
        lambda: pulse_train(8000, pulses_per_rev=60, duration_s=80_000),
        lambda: toothed_wheel(800, teeth=2, missing=2, duration_s=1),
        lambda: with_ringing(IDLE, cycles=40),
        lambda: with_glitches(IDLE, count=1, width_s=0.1, seed=1),
    ],
)
def test_impossible_waveforms_are_refused(make):
    with pytest.raises(InputError):
        make()
