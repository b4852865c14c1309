"""The reference model against hand-worked cases and a sample-by-sample filter."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from revmeter.formats.profile import Profile, start_rpm
from revmeter.formats.thermistor import thermistor_volts
from revmeter.sim import model


def sampled_filter(levels_us, min_us):
    output, away, edges = 0, 0, 0
    for index, length_us in enumerate([*levels_us, 10 * min_us]):
        for _ in range(length_us):
            away = away + 1 if (index + 1) % 2 != output else 0
            if away == min_us:
                output, away, edges = 1 - output, 0, edges + 1
    return edges


@given(st.lists(st.sampled_from([1, 19, 20, 21, 50]), max_size=40))
def test_the_filter_agrees_with_sampling(levels_us):
    times_s = 3 + np.cumsum([0, *levels_us]) * 1e-6
    expected = sampled_filter(levels_us, 20)
    assert model.count_edges(times_s, Profile()) == expected
    assert len(model.accepted_edges(times_s, Profile())) == expected


@pytest.mark.parametrize("size", [32_768, 32_769, 32_770, 100_001])
def test_counting_in_chunks_changes_nothing(size):
    times_s = np.cumsum(np.random.default_rng(size).exponential(30e-6, size))
    assert model.count_edges(times_s, Profile()) == len(model.accepted_edges(times_s, Profile()))


def test_the_holdoff_leaves_one_pulse_for_each_spark():
    spark_ms = np.array([0, 0.3, 0.5, 0.8, 1.0, 7.0])
    times_s = np.concatenate([spark_ms + 10 * spark for spark in range(5)]) / 1000
    assert model.count_edges(times_s, Profile()) == 30
    assert model.count_edges(times_s, Profile(holdoff_ms=2)) == 10
    falling = Profile(holdoff_ms=2, spark_edge="falling")
    assert model.count_edges(times_s, falling, initial_level=True) == 10


def test_whole_degrees_land_in_the_tables_bands():
    profile = Profile()
    for celsius in range(-55, 126):
        band = (celsius > -30) + (celsius > -20) + (celsius >= -10) + (celsius > 25)
        volts = thermistor_volts(profile.thermistor, celsius)
        for error_v in (-5e-4, 5e-4):
            assert model.band_at(profile, model.adc_code(volts + error_v)) == band
    assert (model.band_at(profile, 0), model.band_at(profile, 4095)) == (None, None)


def test_a_warming_day_lowers_the_sources_product_but_not_the_total():
    counter = model.Counter(Profile())
    counter.add(105_000_000, 3934)
    assert (counter.display, counter.product(3934), counter.product(2275)) == (
        15_000,
        15_000,
        10_500,
    )


def test_running_time_leaves_out_stalls_and_a_twitch_is_no_start():
    assert model.running([0, 0.5, 1.5, 10, 10.25, 20, 21, 22], start_hz=1) == (3.75, 2)


def test_a_crank_is_a_start_only_once_the_engine_fires():
    cranking_s = [pulse / 8 for pulse in range(24)]
    idling_s = [3 + pulse / 32 for pulse in range(33)]
    assert model.running(cranking_s, start_hz=13) == (2.875, 0)
    assert model.running(cranking_s + idling_s, start_hz=13) == (4, 1)


@pytest.mark.parametrize(("max_rpm", "least_rpm"), [(8000, 400), (2100, 400), (750, 187)])
def test_a_slow_engine_starts_at_a_lower_speed(max_rpm, least_rpm):
    assert start_rpm(Profile(max_rpm=max_rpm)) == least_rpm
