"""Finding the board among the computer's serial ports.

An iCEBreaker's FT2232H makes two. The first shares its pins with the flash; the second is the UART.
"""

import os

from serial.tools import list_ports
from serial.tools.list_ports_common import ListPortInfo

from revmeter.formats.errors import SetupError

_FT2232H = 0x0403, 0x6010


def find_port() -> str:
    """The device's port, if exactly one board is plugged in. No port is opened."""
    ports = sorted(port.device for port in _of_boards() if _interface(port) == 1)
    if len(ports) == 1:
        return ports[0]
    if ports:
        raise SetupError(f"several boards are plugged in; choose with --port: {', '.join(ports)}")
    others = ", ".join(sorted(port.device for port in list_ports.comports()))
    raise SetupError(
        "no iCEBreaker was found: plug it in with a USB cable that carries data, or name its "
        "port with --port" + (f" (this computer has {others})" if others else "")
    )


def is_flash_port(name: str) -> bool:
    """Whether this is a board's first port, which no program should open."""
    names = name, os.path.realpath(name)
    return any(port.device in names and _interface(port) == 0 for port in _of_boards())


def _of_boards() -> list[ListPortInfo]:
    return [port for port in list_ports.comports() if (port.vid, port.pid) == _FT2232H]


def _interface(port: ListPortInfo) -> int | None:
    """Linux ends the USB location with it; FTDI's Windows driver ends the serial number with A or
    B; macOS ends the port's name with it.
    """
    location, serial = port.location or "", port.serial_number or ""
    if ":" in location:
        mark = location[-1]
    else:
        mark = serial[-1:] if port.device.upper().startswith("COM") else port.device[-1]
    return {"0": 0, "A": 0, "1": 1, "B": 1}.get(mark)
