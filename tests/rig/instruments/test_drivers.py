"""Each driver, through pyvisa, on its virtual instrument, with a recorder on the wires."""

from itertools import pairwise

import numpy as np
import pytest

from revmeter.formats.errors import InputError, SetupError
from revmeter.rig.instruments.session import digits
from revmeter.rig.virtual.generators.siglent_sdg import VirtualSDGPlus
from tests.rig.stand_in import FAMILIES, bench_with, recorded


@pytest.fixture(params=FAMILIES)
def with_generator(request):
    with recorded(bench_with(generator=request.param)) as rig:
        yield rig
    assert rig.outputs_on() == []


@pytest.fixture(params=["E36312A", "DP832"])
def with_supply(request):
    with recorded(bench_with(supply=request.param)) as rig:
        yield rig
    assert rig.outputs_on() == []


def test_a_burst_has_exactly_its_edges_at_its_frequency(with_generator):
    generator, pins = with_generator.station.generator, with_generator.pins
    generator.arm_pulses()
    with_generator.world.sleep(1)
    assert pins.edges_s == []
    generator.play_pulses(7, 1 / 3)
    generator.play_pulses(1, 8000)
    assert len(pins.edges_s) == 16
    assert np.diff(pins.edges_s[:14]) == pytest.approx(1.5, rel=1e-4)
    assert pins.edges_s[15] - pins.edges_s[14] == pytest.approx(62.5e-6)


def test_more_pulses_than_one_burst_holds_are_split(with_generator):
    generator = with_generator.station.generator
    generator.max_pulses = 40
    generator.arm_pulses()
    generator.play_pulses(101, 500)
    assert len(with_generator.pins.edges_s) == 202


def test_a_setting_that_the_generator_clamps_is_an_error_and_plays_nothing(with_generator):
    generator = with_generator.station.generator
    generator.arm_pulses()
    with pytest.raises(SetupError, match=r"out of range|reads back"):
        generator.play_pulses(5, 1e9)
    with_generator.world.sleep(1)
    assert with_generator.pins.edges_s == []


@pytest.mark.parametrize("with_generator", FAMILIES[:-1], indirect=True)
def test_a_generator_that_stays_set_for_50_ohms_is_never_switched_on(with_generator, monkeypatch):
    channel = with_generator.world.wiring.tach
    stuck = property(lambda _: 50.0, lambda *_: None)
    monkeypatch.setattr(type(channel.settings), "load_ohms", stuck)
    with pytest.raises(SetupError, match="high impedance"):
        with_generator.station.generator.arm_pulses()
    assert with_generator.outputs_on() == []


@pytest.mark.parametrize("with_generator", FAMILIES[:-1], indirect=True)
def test_a_generator_whose_levels_read_back_wrong_is_never_switched_on(with_generator, monkeypatch):
    channel = with_generator.world.wiring.tach
    monkeypatch.setattr(type(channel.settings), "high_v", property(lambda _: 5.0, lambda *_: None))
    with pytest.raises(SetupError, match="level was set to"):
        with_generator.station.generator.arm_pulses()
    assert with_generator.outputs_on() == []


@pytest.mark.parametrize("rests_high", [False, True])
def test_a_lone_edge_is_one_edge_and_keeps_the_pin_in_range(with_generator, rests_high):
    generator, edges_s = with_generator.station.generator, with_generator.pins.edges_s
    generator.arm_record((np.arange(300) // 100 == 1) != rests_high, 1e-5)
    edges_s.clear()
    generator.play_lone_edge()
    assert (len(edges_s), with_generator.world.overstress) == (1, {})


@pytest.mark.parametrize("name", ["SDG1032X Plus", "SDG1062XPlus"])
def test_a_siglent_plus_goes_by_either_name(name, monkeypatch):
    monkeypatch.setattr(VirtualSDGPlus, "identity", f"Siglent Technologies,{name},1,2")
    with recorded(bench_with("SDG1032XPlus")) as rig:
        rig.station.generator.arm_pulses()
        assert rig.outputs_on() == ["tach"]


@pytest.mark.parametrize(("setting_bias", "reading_bias"), [(1, 1), (1, -1), (-1, 1), (-1, -1)])
def test_the_true_volts_lie_within_a_supplys_bounds(with_supply, setting_bias, reading_bias):
    supply, rail = with_supply.station.supply("thermistor"), with_supply.world.wiring.thermistor
    rail.setting_bias, rail.reading_bias = 0.99 * setting_bias, 0.99 * reading_bias
    # The second step is too small to be noticed as a reading that has gone stale.
    for volts in (0.2, 3.1644, 3.1344):
        supply.apply(volts)
        low_v, high_v = supply.bounds_v()
        true_v = rail.volts(with_supply.world.time_s)
        assert low_v <= true_v <= high_v < low_v + 0.025
        assert abs(true_v - volts) <= supply.error_v(volts)


def test_a_current_limit_that_the_supplys_error_swallows_is_named():
    thermistor = bench_with(supply="DP832").thermistor.model_copy(update={"max_a": 0.01})
    config = bench_with(supply="DP832", thermistor=thermistor)
    with (
        recorded(config, ["supply-low"]) as rig,
        pytest.raises(SetupError, match="too low a max_a"),
    ):
        rig.station.supply("thermistor").apply(3)


def test_the_negative_output_of_an_e36311a_is_refused():
    with (
        pytest.raises(SetupError, match=r"\[switch\].*negative"),
        recorded(bench_with(supply="E36311A")),
    ):
        pass


@pytest.mark.parametrize("volts", [3.31, -0.1, float("nan")])
def test_nothing_beyond_the_declared_limit_is_sent(with_supply, volts):
    sent = with_supply.sent
    with pytest.raises(InputError, match="bench file allows"):
        with_supply.station.supply("thermistor").apply(volts)
    assert with_supply.sent == sent


def test_a_number_is_sent_with_its_digits():
    assert (digits(0.0000004), float(digits(1234.56789012))) == ("4e-07", 1234.56789012)


def test_the_device_notices_a_power_cut_only_if_the_rail_is_left_to_fall(with_supply):
    power, world = with_supply.station.supply("power"), with_supply.world
    for wait in (lambda: world.sleep(0.01), power.await_discharge, lambda: None):
        power.apply(12)
        world.sleep(0.1)
        power.switch_off()
        wait()
    assert with_supply.pins.power_events == ["on", "off", "on"]


def test_a_tripped_supply_is_an_error(with_supply):
    with_supply.world.wiring.power.tripped = True
    with pytest.raises(SetupError, match="output of channel 2"):
        with_supply.station.supply("power").apply(12)


def test_a_waveform_reaches_the_pin(with_generator):
    generator, edges_s = with_generator.station.generator, with_generator.pins.edges_s
    generator.arm_record(np.repeat([False, True, False, True, False], [50, 40, 60, 80, 50]), 1e-5)
    edges_s.clear()
    generator.play_record()
    assert np.diff(edges_s) == pytest.approx([40e-5, 60e-5, 80e-5], rel=1e-3)


def test_no_query_is_kept_waiting_through_a_burst(with_generator):
    """A reply that waited for a burst of 10 s would outlast the link's timeout."""
    generator = with_generator.station.generator
    generator.arm_pulses()
    generator.play_pulses(100, 10)
    exchanges = [line.split()[:3] for line in with_generator.heard.lines]
    waits_s = [float(b[0]) - float(a[0]) for a, b in pairwise(exchanges) if b[2] == "<"]
    assert max(waits_s) < 1


def test_the_switchs_pin_is_low_enough_though_its_pull_up_feeds_the_load(with_supply):
    supply = with_supply.station.supply("switch")
    with pytest.raises(SetupError, match=r"measures 0\.12"):
        supply.apply(0)
    supply.pull_below(0.8)
    with_supply.world.wiring.switch.load_ohms = 10e3
    with pytest.raises(SetupError, match=r"measures 1\.27.*missing load"):
        supply.pull_below(0.8)


@pytest.mark.parametrize(("pull_down_ohms", "edges"), [(None, 2), (10e3, 1)])
def test_the_tach_pin_falls_when_the_generator_goes_off(pull_down_ohms, edges):
    with recorded() as rig:
        if pull_down_ohms:
            rig.world.wiring.tach.off_v = 128e-6 * pull_down_ohms
        rig.station.generator.arm_record(np.arange(300) // 100 != 1, 1e-5)
        rig.station.generator.switch_off()
        assert len(rig.pins.edges_s) == edges
