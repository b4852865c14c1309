"""The device as a design of its own: for simulators, and as Verilog for other tools and FPGAs."""

import textwrap
from typing import Any

from amaranth.back import verilog
from amaranth.hdl import ClockDomain, Module
from amaranth.lib import wiring

from revmeter.formats.profile import Profile

from .core.clock import BOARD_CLOCK_HZ, Clock
from .device import Device

_NOTE = """\
revmeter, profile {digest}, for a clock of {clock_hz} Hz.
Every time constant is fixed for that clock. The tools must keep the initial values of registers
and RAMs. Outputs change just after the clock rises. Inputs may change at any time, but for the
two MISO lines, which answer the device's own SCK.
"""
_PORTS = {
    "clk": "The only clock; rising edge.",
    "rst": "Synchronous, active high. Hold it while block RAMs wake (15 us on an iCE40), else low.",
    "tach": "The engine's pulses. Both edges count.",
    "can_rx": "From a CAN transceiver, low for dominant; 250 or 500 kbit/s. High if unused.",
    "button": "High while pressed.",
    "divided": "High if the tach signal has been halved.",
    "power_fail_n": "Low warns that the supply will go; it must then last 50 ms (at 12 MHz).",
    "supply_ok": "Low while the flash's supply is bad.",
    "due_led": "High when a service is due.",
    "heartbeat_led": "High while the LED is to be lit.",
    "uart": "115200 baud, 8N1, high at rest.",
    "adc": "An MCP3201; SPI mode 0.",
    "flash": "A W25Q128JV; SPI mode 0, at half the clock. The journal is its top MiB.",
    "lcd": "An HT1621.",
}


def clocked(design: wiring.Component) -> tuple[Module, dict[str, Any]]:
    """A top with one clock and no reset, and its ports. None may be nested."""
    top = Module()
    top.domains.sync = domain = ClockDomain(reset_less=True)
    top.submodules.core = design
    ports = {name: (getattr(design, name), None) for name in design.signature.members}
    return top, {"clk": (domain.clk, None), **ports}


def device_verilog(profile: Profile, *, clock_hz: int = BOARD_CLOCK_HZ) -> str:
    """One file, whose top module is `revmeter`, with a note on its clock and ports.

    The clock must be at most 12 MHz, a multiple of 500 kHz for CAN, and within 1 % of a multiple of
    115 200 for the UART. Only 12 MHz has been through the regression.
    """
    Clock(clock_hz).check_links()
    device = Device(profile=profile, clock_hz=clock_hz)
    flows = {"clk": "in", "rst": "in"}
    flows |= {name: member.flow.name.lower() for name, member in device.signature.members.items()}
    note = _NOTE.format(digest=profile.digest, clock_hz=clock_hz) + "\n"
    for name, flow in flows.items():
        meaning = _PORTS.get(name) or _PORTS.get(name.partition("_")[0], "")
        note += f"{flow:<4}{name:<15}{meaning}\n"
    text = verilog.convert(device, name="revmeter", emit_src=False, strip_internal_attrs=True)
    return textwrap.indent(note, "// ", lambda _: True).replace(" \n", "\n") + "\n" + str(text)
