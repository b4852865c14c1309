"""Finding the board, among ports as pyserial lists them on each system."""

from types import SimpleNamespace

import pytest
from serial.tools import list_ports

from revmeter.rig.field.ports import find_port, is_flash_port
from tests.rig.field.test_field import PATIENT, plugged_in


def port(device, location=None, serial="ib1", usb=(0x0403, 0x6010)):
    return SimpleNamespace(
        device=device, location=location, serial_number=serial, vid=usb[0], pid=usb[1]
    )


MODEM = port("/dev/ttyACM1", "1-3:1.1", usb=(0x2341, 0x0043))


def plug_in(monkeypatch, *ports):
    monkeypatch.setattr(list_ports, "comports", lambda: [MODEM, *ports])


@pytest.mark.parametrize(
    ("first", "second"),
    [
        (port("/dev/ttyUSB1", "1-2:1.0"), port("/dev/ttyUSB0", "1-2:1.1")),
        (port("COM11", serial="IB1A"), port("COM10", serial="IB1B")),
        (port("/dev/cu.usbserial-ib10", "20-1"), port("/dev/cu.usbserial-ib11", "20-1")),
    ],
    ids=["Linux", "Windows", "macOS"],
)
def test_the_second_port_is_the_devices(monkeypatch, first, second):
    # A programmer takes the first port away until the next replug.
    for listed in [second], [first, second], [second, first]:
        plug_in(monkeypatch, *listed)
        assert find_port() == second.device
    assert [is_flash_port(each.device) for each in (first, second, MODEM)] == [True, False, False]


def test_with_no_board_or_several_the_user_must_name_the_port(revmeter, monkeypatch):
    plug_in(monkeypatch)
    assert "no iCEBreaker was found" in revmeter("read").refusal()
    plug_in(monkeypatch, port("a", "1-1:1.1"), port("b", "1-2:1.1"))
    assert "choose with --port: a, b" in revmeter("service", "--done").refusal()


def test_the_one_board_is_read_unnamed(revmeter, monkeypatch):
    with plugged_in() as name:
        plug_in(monkeypatch, port(name, "1-2:1.1"))
        assert revmeter("read", "--json", *PATIENT).json["edges"] == 40_000
