"""Temperatures at a band's edge, from supplies that are as far off as their data sheets allow."""

import pytest

from revmeter.formats.profile import Band, Profile
from revmeter.formats.thermistor import thermistor_volts
from revmeter.rig.bench.sensor import SupplySensor
from revmeter.rig.plans import run_plan
from revmeter.sim.model import adc_code, band_at
from tests.rig.stand_in import bench_with, recorded

SAMPLE_STEPS = 'kind = "temperature"\ncelsius = [-40, -30]', 'kind = "sensor-fault"\nfault = "open"'


def played(rig, profile, celsius):
    sensor = SupplySensor(rig.station.supply("thermistor"), rig.virtual.config.thermistor, profile)
    sensor.apply(thermistor_volts(profile.thermistor, celsius))
    sensor.measure()
    return sensor, adc_code(rig.world.wiring.thermistor.volts(rig.world.time_s))


@pytest.mark.parametrize("fault", ["supply-high", "supply-low"])
@pytest.mark.parametrize("supply", ["E36312A", "DP832"])
def test_each_whole_degree_lands_in_its_own_band(supply, fault):
    profile = Profile()
    with recorded(bench_with(supply=supply), [fault]) as rig:
        for celsius in (-55, *range(-32, 28), 125):
            due = band_at(profile, adc_code(thermistor_volts(profile.thermistor, celsius)))
            sensor, code = played(rig, profile, celsius)
            assert band_at(profile, code) == band_at(profile, sensor.code) == due, celsius


def test_a_band_narrower_than_the_supplys_error_is_not_vouched_for():
    profile = Profile(bands=[Band(up_to_c=-31, k=0.5), Band(up_to_c=-30, k=0.7), Band(k=1)])
    with recorded(bench_with(supply="DP832")) as rig:
        assert played(rig, profile, -30)[0].code is None


def test_a_good_device_passes_on_a_poor_supply_and_the_record_says_what_was_played(tmp_path):
    (tmp_path / "plan.toml").write_text("".join(f"[[step]]\n{each}\n" for each in SAMPLE_STEPS))
    bench = bench_with(supply="DP832")
    cold, open_sensor = run_plan(tmp_path / "plan.toml", bench=bench, faults=["supply-low"]).steps
    assert (cold.outcome, open_sensor.outcome) == ("pass", "skipped")
    assert "-40 °C was played as about" in cold.notes[0]
    assert "raise [thermistor] max_v" in open_sensor.message
