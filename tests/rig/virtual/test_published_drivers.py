"""Other people's drivers, written for real units, on the virtual instruments."""

from contextlib import closing

import pytest
import serial
from jds6600 import JDS6600
from pymeasure.adapters import VISAAdapter
from pymeasure.instruments.keysight import KeysightE36312A
from pymeasure.instruments.rigol import DG800

from tests.rig.stand_in import bench_with, recorded


def adapter_for(output):
    ends = {"read_termination": "\n", "write_termination": "\n", "timeout": 10_000}
    return closing(VISAAdapter(output.resource, visa_library="@py", **ends))


@pytest.mark.parametrize("model", ["DG822", "DG1062Z"])
def test_pymeasures_dg800_plays_a_square_wave(model):
    with recorded(bench_with(model)) as rig, adapter_for(rig.virtual.config.tach) as adapter:
        generator = DG800(adapter)
        channel = generator.channel_1
        settings = {"high_impedance": True, "square": (200, 3.3, 1.65, 0), "output_enabled": True}
        for name, value in settings.items():
            setattr(channel, name, value)
            rig.world.sleep(0.2 if model == "DG1062Z" else 0)
            assert generator.check_errors() == []
            rig.world.sleep(0.2)
        assert (channel.waveform[1:4], channel.shape) == ([200, 3.3, 1.65], "SQU")
        rig.pins.edges_s.clear()
        rig.world.sleep(1)
        assert len(rig.pins.edges_s) == pytest.approx(400, abs=1)


def test_pymeasures_e36312a_sets_and_measures_the_sensor():
    with recorded() as rig, adapter_for(rig.virtual.config.thermistor) as adapter:
        supply = KeysightE36312A(adapter)
        supply.ch_1.voltage_setpoint, supply.ch_1.current_limit = 1.234, 0.05
        supply.ch_1.output_enabled = True
        assert (supply.check_errors(), supply.ch_2.output_enabled) == ([], False)
        rig.world.sleep(0.1)
        assert (supply.ch_1.voltage, rig.pins.thermistor_v) == pytest.approx(
            (1.234,) * 2, abs=0.004
        )


def test_the_jds6600_package_plays_a_square_wave():
    with recorded(bench_with("JDS6600")) as rig:
        url = rig.virtual.config.tach.resource.removeprefix("ASRL").removesuffix("::INSTR")
        generator = JDS6600(url)
        with serial.serial_for_url(url, timeout=10) as generator.connection:
            replies = {
                generator.set_waveform(1, "square"),
                generator.set_frequency(1, 125.5),
                generator.set_amplitude(1, 3.0),
                generator.set_offset(1, 1.5),
                generator.set_channels(True, False),
            }
            assert (replies, generator.get_offset(1)) == ({"ok"}, 1.5)
        rig.world.sleep(2)
        assert len(rig.pins.edges_s) == pytest.approx(502, abs=1)
