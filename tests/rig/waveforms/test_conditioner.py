import numpy as np
import pytest

from revmeter.formats.errors import InputError
from revmeter.rig.waveforms import read_capture
from revmeter.rig.waveforms.conditioner import condition
from revmeter.rig.waveforms.trace import Trace

TIME_S = np.arange(40_000) / 20_000
PHASE = (TIME_S * 25 + 0.99) % 1  # fifty periods


def conditioned(volts, noise_v=0.0, threshold=None):
    volts = volts + np.random.default_rng(1).normal(0, noise_v, len(volts))
    return condition("scope", Trace(TIME_S, volts, []), threshold)


def overflows(waveform):
    return any("overflows" in note for note in waveform.notes)


@pytest.mark.parametrize("duty", [0.005, 0.05, 0.5, 0.95])
def test_a_noisy_square_wave_of_any_duty(duty):
    waveform = conditioned(12.0 * (duty > PHASE), noise_v=0.4)
    assert len(waveform.edge_times_s) == 100
    assert np.diff(waveform.edge_times_s)[::2] == pytest.approx(duty / 25, abs=1e-4)
    assert not overflows(waveform)


def test_a_square_wave_that_overshoots():
    ringing = np.exp(-(PHASE % 0.5) * 150) * np.cos((PHASE % 0.5) * 600)
    assert (
        len(conditioned(np.where(PHASE < 0.5, 5 + 2 * ringing, -2 * ringing)).edge_times_s) == 100
    )


def test_a_square_wave_through_a_sound_cards_capacitor():
    spikes = np.where(PHASE < 0.5, 1, -1) * np.exp(-(PHASE % 0.5) * 30)
    assert np.diff(conditioned(spikes, noise_v=0.01).edge_times_s) == pytest.approx(
        [0.02] * 98, abs=1e-4
    )


def test_an_ignition_coil_gives_one_pulse_for_each_dwell():
    ms = PHASE * 40
    ringing = 12 + 5 * np.exp(-(ms - 6).clip(0)) * np.cos(ms * 20)
    volts = np.select([ms < 4, ms < 4.1, ms < 6], [0.8, 300, 40], ringing)
    waveform = conditioned(volts, noise_v=0.3)
    assert np.diff(waveform.edge_times_s)[::2] == pytest.approx([0.004] * 50, abs=1e-4)


@pytest.mark.parametrize(("offset_v", "scale"), [(0, 1), (3.6, 0.01), (-200, 30)])
def test_a_magnetic_pickup_whose_swing_grows_twentyfold(offset_v, scale):
    swing = np.linspace(0.25, 5, len(TIME_S))
    volts = offset_v + scale * swing * np.cos(2 * np.pi * (20 * TIME_S + 95 * TIME_S**2))
    assert len(conditioned(volts, noise_v=0.02 * scale).edge_times_s) == 2 * 420


def test_ripple_between_the_pulses_of_a_pickup_is_not_counted():
    pulse = np.where(PHASE < 0.2, np.sin(2 * np.pi * PHASE / 0.2), 0.1 * np.sin(PHASE * 20 * np.pi))
    edges_s = conditioned(pulse).edge_times_s
    assert ((edges_s > 0.1) & (edges_s < 1.9)).sum() == 2 * 45


def test_a_stopped_engine_gives_no_edges():
    volts = np.cos(2 * np.pi * 50 * TIME_S) * (TIME_S < 1)
    assert len(conditioned(volts, noise_v=0.02).edge_times_s) == 100


@pytest.mark.parametrize("samples_per_period", [5.3, 7, 12])
def test_a_coarsely_sampled_sine(samples_per_period):
    waveform = conditioned(np.cos(2 * np.pi * np.arange(len(TIME_S)) / samples_per_period))
    assert len(waveform.edge_times_s) == pytest.approx(2 * len(TIME_S) / samples_per_period, abs=2)
    assert not overflows(waveform)


def test_noise_alone_is_refused():
    with pytest.raises(InputError, match="only noise"):
        conditioned(np.zeros(len(TIME_S)), noise_v=0.1)


def test_a_threshold_can_be_given():
    stairs = np.floor(PHASE * 4)
    for threshold, high_s in ((0.5, 0.03), (2.5, 0.01)):
        waveform = conditioned(stairs, noise_v=0.01, threshold=threshold)
        assert np.diff(waveform.edge_times_s)[1::2] == pytest.approx(high_s, abs=1e-4)


def test_peaks_that_wrap_round_are_put_back_with_a_warning():
    volts = np.linspace(3, 6, len(TIME_S)) * np.cos(2 * np.pi * 100 * TIME_S)
    waveform = conditioned((volts + 5) % 10 - 5)
    assert (len(waveform.edge_times_s), overflows(waveform)) == (400, True)


@pytest.mark.parametrize(("name", "overflowing"), [("real1", False), ("real2", True)])
def test_a_real_wheel_has_58_teeth_between_its_gaps(real_data, name, overflowing):
    waveform = read_capture(real_data / "tach" / f"trigger_adc_{name}.csv")
    periods_s = np.diff(waveform.edge_times_s[int(waveform.initial_level) :: 2])
    gaps = np.flatnonzero(periods_s[1:] > 1.6 * periods_s[:-1])
    assert set(np.diff(gaps)) == {58}
    assert overflows(waveform) == overflowing
    if not overflowing:
        rpm = len(waveform.edge_times_s) / (2 * 58) / waveform.duration_s * 60
        assert rpm == pytest.approx(161, rel=0.03)
