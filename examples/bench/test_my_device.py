"""Run with `pytest examples/bench`; add `--revmeter-bench=bench.toml` for a real bench."""

import pytest

from revmeter.rig.scoreboard import Scoreboard
from revmeter.rig.waveforms import pulse_train, with_jitter


@pytest.mark.revmeter(needs=["thermistor"])
def test_a_cold_revolution_counts_for_more(revmeter_bench):
    revmeter_bench.set_temperature(-35)
    revmeter_bench.arm_pulses()
    before = revmeter_bench.read()
    revmeter_bench.play_pulses(70, frequency_hz=100)
    after = revmeter_bench.read()
    assert after.weighted_edges - before.weighted_edges == pytest.approx(140 / 0.7, rel=1e-5)


def test_jitter_loses_no_edge(revmeter_bench):
    steady = pulse_train(3000, pulses_per_rev=2, duration_s=1)
    scoreboard = Scoreboard(revmeter_bench)
    scoreboard.play_waveform(with_jitter(steady, sigma_s=300e-6, seed=1))
    assert scoreboard.close().edges == 200


@pytest.mark.revmeter(needs=["power"])
def test_totals_outlive_a_power_cut(revmeter_bench):
    revmeter_bench.play_pulses(10, frequency_hz=100)
    before = revmeter_bench.read()
    revmeter_bench.cycle_power()
    assert revmeter_bench.read().edges == before.edges
