"""Listing the instruments and serial ports that this computer can reach."""

import warnings
from collections.abc import Iterator
from contextlib import closing
from importlib.util import find_spec

import pyvisa
from serial.tools import list_ports

from revmeter.formats.errors import SetupError

from ..config import BenchFile
from ..instruments.link import USB_EXTRA
from ..instruments.session import Session

# What pyvisa-py passes over for want of each module.
_NEEDED_FOR = {"usb": "USB", "psutil": "networks other than the default", "zeroconf": "HiSLIP"}


def scan_for_instruments(config: BenchFile) -> Iterator[str]:
    """A line for each instrument and serial port found. This broadcasts on the network."""
    try:
        with warnings.catch_warnings(action="ignore"):
            resources = pyvisa.ResourceManager(config.visa_library).list_resources()
    except (OSError, ValueError, pyvisa.Error) as error:
        raise SetupError(f"VISA cannot search for instruments: {error}") from error
    # A serial port may hold anything, so nothing is sent to one unasked.
    for resource in (name for name in resources if not name.upper().startswith("ASRL")):
        session = Session(resource, timeout_s=config.timeout_s, visa_library=config.visa_library)
        with closing(session):
            try:
                yield f"{resource}: {session.identify()}"
            except SetupError as error:
                yield str(error)
    for port in list_ports.comports():
        yield f"{port.device}: {port.description}"
    missed = [place for module, place in _NEEDED_FOR.items() if find_spec(module) is None]
    if missed and config.visa_library == "@py":
        yield f"not searched: {', '.join(missed)}; {USB_EXTRA}"
