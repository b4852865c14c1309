"""The device as Verilog, and the clocks that it can be made for."""

import re
import shutil
import subprocess

import pytest

from revmeter.formats.errors import InputError
from revmeter.formats.profile import Profile
from revmeter.rtl.device import Device


@pytest.mark.slow
def test_the_verilog_needs_no_tools_and_says_what_each_port_is(revmeter, tmp_path, monkeypatch):
    iverilog = shutil.which("iverilog")
    monkeypatch.setattr(shutil, "which", lambda *_, **__: None)
    run = revmeter("build", "--verilog", "device.v", "--clock", 6_000_000, "--json")
    assert (run.code, run.json["clock_hz"]) == (0, 6_000_000)
    assert [path.name for path in tmp_path.iterdir()] == ["device.v"]
    text = (tmp_path / "device.v").read_text()
    ports = re.search(r"module revmeter\((.*?)\);", text, re.DOTALL)[1]
    described = re.findall(r"^// (?:in |out) (\w+) +\S", text, re.MULTILINE)
    assert sorted(described) == sorted(re.findall(r"\w+", ports))
    assert "for a clock of 6000000 Hz" in text
    # The last cycle of a millisecond.
    assert f"13'h{5999:x}" in text
    if iverilog:
        subprocess.run([iverilog, "-g2005", "-s", "revmeter", "-o", "x", "device.v"], check=True)


@pytest.mark.parametrize(
    ("clock_hz", "cause"),
    [(6_250_000, "CAN"), (2_500_000, "UART"), (2_000_000, "UART"), (0, "kHz"), (50_000_000, "kHz")],
)
def test_a_clock_that_cannot_time_the_links_is_refused(revmeter, clock_hz, cause):
    assert cause in revmeter("build", "--verilog", "device.v", "--clock", clock_hz).refusal()


def test_the_device_itself_refuses_such_a_clock_unless_it_is_a_simulations():
    with pytest.raises(InputError, match="500000 bit/s") as refusal:
        Device(profile=Profile(), clock_hz=6_250_000)
    for mhz in re.findall(r"\d+", str(refusal.value).rpartition(";")[2]):
        assert (cycles := int(mhz) * 1e6 / 115_200) == pytest.approx(round(cycles), rel=0.01)


def test_a_bitstreams_clock_cannot_be_chosen(revmeter):
    assert "--clock is for --verilog" in revmeter("build", "--clock", 6_000_000).refusal()
