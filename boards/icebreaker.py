"""The device on an iCEBreaker: which signal goes to which pin."""

from amaranth.build import Attrs, Pins, PinsN, Resource, Subsignal
from amaranth.hdl import Elaboratable, Module
from amaranth.lib import io
from amaranth_boards.icebreaker import ICEBreakerPlatform

from revmeter.formats.profile import Profile
from revmeter.rtl.device import Device

_PMOD_1A, _PMOD_1B = ("pmod", 0), ("pmod", 1)
_PLAIN = Attrs(IO_STANDARD="SB_LVCMOS")
# Pulled up, an input that is left unwired reads as idle: power good, direct signal, sensor open.
_PULLED_UP = Attrs(IO_STANDARD="SB_LVCMOS", PULLUP=1)

WIRING = Resource(
    "revmeter",
    0,
    Subsignal("adc_cs_n", Pins("1", dir="o", conn=_PMOD_1A), _PLAIN),
    Subsignal("can_rx", Pins("2", dir="i", conn=_PMOD_1A), _PULLED_UP),
    Subsignal("adc_miso", Pins("3", dir="i", conn=_PMOD_1A), _PULLED_UP),
    Subsignal("adc_sck", Pins("4", dir="o", conn=_PMOD_1A), _PLAIN),
    Subsignal("tach", Pins("7", dir="i", conn=_PMOD_1A), _PULLED_UP),
    Subsignal("divided", PinsN("8", dir="i", conn=_PMOD_1A), _PULLED_UP),
    Subsignal("power_fail_n", Pins("9", dir="i", conn=_PMOD_1A), _PULLED_UP),
    Subsignal("supply_ok", Pins("10", dir="i", conn=_PMOD_1A), _PULLED_UP),
    Subsignal("lcd_cs_n", Pins("1", dir="o", conn=_PMOD_1B), _PLAIN),
    Subsignal("lcd_wr", Pins("2", dir="o", conn=_PMOD_1B), _PLAIN),
    Subsignal("lcd_data", Pins("3", dir="o", conn=_PMOD_1B), _PLAIN),
)


class Top(Elaboratable):
    """The device and its I/O buffers."""

    def __init__(self, profile: Profile) -> None:
        self._profile = profile

    def elaborate(self, platform: ICEBreakerPlatform) -> Module:
        m = Module()
        clock_hz = round(platform.default_clk_frequency)
        m.submodules.device = device = Device(profile=self._profile, clock_hz=clock_hz)
        platform.add_resources([WIRING])
        pmods, uart = platform.request("revmeter", dir="-"), platform.request("uart", dir="-")
        flash = platform.request("spi_flash_1x", dir="-")
        ports = {subsignal.name: getattr(pmods, subsignal.name) for subsignal in WIRING.ios} | {
            "button": platform.request("button", dir="-"),
            "due_led": platform.request("led_r", dir="-"),
            "heartbeat_led": platform.request("led_g", dir="-"),
            "uart_rx": uart.rx,
            "uart_tx": uart.tx,
            "flash_cs_n": ~flash.cs,
            "flash_sck": flash.clk,
            "flash_mosi": flash.copi,
            "flash_miso": flash.cipo,
        }
        for name, port in ports.items():
            m.submodules[name] = buffer = io.Buffer(port.direction, port)
            signal = getattr(device, name)
            m.d.comb += (
                signal.eq(buffer.i) if port.direction == io.Direction.Input else buffer.o.eq(signal)
            )
        # In plain SPI the flash's write-protect and hold pins must stay inactive.
        for name in ("wp", "hold"):
            m.submodules[f"flash_{name}"] = buffer = io.Buffer("o", getattr(flash, name))
            m.d.comb += buffer.o.eq(0)
        return m
