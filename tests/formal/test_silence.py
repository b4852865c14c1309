"""Nothing is ever transmitted on the CAN bus, in any state: the design has no way to do it."""

import json
import subprocess

import pytest
from amaranth.build import Pins, Resource, Subsignal

from revmeter.boards import bitstream, icebreaker
from revmeter.boards.toolchain import pip_tool
from revmeter.formats.profile import Profile

pytestmark = pytest.mark.formal

CAN_PIN = "2"
# From the iCEBreaker's schematic and docs/hardware.md: LEDs, UART, flash, ADC and LCD.
OUTPUT_PINS = {"11", "37", "9", "16", "15", "14", "12", "13", "4", "45", "43", "38", "34"}


def driven_pins(folder):
    """The FPGA's pins whose pad has an output stage. A pad's type is fixed by the bitstream."""
    for name, text in bitstream._sources(Profile()).items():
        (folder / name).write_text(text)
    script = (
        "read_rtlil revmeter.il; hierarchy -top revmeter; proc; flatten; write_json design.json"
    )
    subprocess.run([pip_tool("yosys"), "-q", "-p", script], cwd=folder, check=True)
    top = json.loads((folder / "design.json").read_text())["modules"]["revmeter"]
    constraints = (line.split() for line in (folder / "revmeter.pcf").read_text().splitlines())
    pins = {top["ports"][w[1]]["bits"][0]: w[2] for w in constraints if w[:1] == ["set_io"]}
    pads = {
        pins[cell["connections"]["PACKAGE_PIN"][0]]: int(cell["parameters"]["PIN_TYPE"], 2)
        for cell in top["cells"].values()
        if "PACKAGE_PIN" in cell["connections"]
    }
    assert CAN_PIN in pads
    assert sorted(pads) == sorted(pins.values())
    return {pin for pin, pad_type in pads.items() if pad_type >> 2}


def test_no_pin_drives_the_bus(tmp_path):
    assert driven_pins(tmp_path) == OUTPUT_PINS


def test_a_can_pin_that_could_drive_is_noticed(tmp_path, monkeypatch):
    wrong = Subsignal("can_rx", Pins("2", dir="o", conn=("pmod", 0)))
    signals = [wrong if signal.name == "can_rx" else signal for signal in icebreaker.WIRING.ios]
    monkeypatch.setattr(icebreaker, "WIRING", Resource("revmeter", 0, *signals))
    assert driven_pins(tmp_path) == OUTPUT_PINS | {CAN_PIN}
