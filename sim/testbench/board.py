"""The whole device on a board: drivers for its inputs, and its parts behind monitors."""

from collections.abc import Callable, Iterable
from typing import Any, Self

import cocotb

from revmeter.formats.frames import BAUD, Frame, FrameReader
from revmeter.formats.j1939 import BIT_RATES
from revmeter.formats.profile import Profile
from revmeter.formats.thermistor import ADC_CODES, REFERENCE_V
from revmeter.rtl.device import Device

from ..model import BusFrame
from ..parts.adc import Adc
from ..parts.can import edges_of, frame_bits
from ..parts.flash import Flash
from ..parts.lcd import Glass, Lcd
from ..twin import can_bit_s
from .coverage import cover
from .simulation import Simulation
from .top import Bus, Top
from .twin_simulation import TwinSimulation

# The input register, the synchroniser's two stages, and the port's own output register.
_SUPPLY_SEEN_CYCLES = 4
SLOW_CYCLES_PER_BIT = 4


def device_top(
    name: str, profile: Profile, *, clock_hz: int, journal_sectors: int, reset_cycles: int = 0
) -> Top:
    return Top(
        name=name,
        clock_hz=clock_hz,
        reset_cycles=reset_cycles,
        components=lambda: {
            "pin": Device(profile=profile, clock_hz=clock_hz, journal_sectors=journal_sectors)
        },
        buses={
            "flash": Bus("pin_flash_cs_n", "pin_flash_sck", "pin_flash_mosi", "pin_flash_miso"),
            "adc": Bus("pin_adc_cs_n", "pin_adc_sck", miso="pin_adc_miso"),
            "lcd": Bus("pin_lcd_cs_n", "pin_lcd_wr", "pin_lcd_data"),
        },
        uarts={"uart": "pin_uart_tx"},
    )


class Board:
    """Starts unpowered. `frames` holds every frame since power-up, `bus_frames` all CAN sent."""

    def __init__(self, simulation: Simulation, flash: Flash) -> None:
        self.simulation, self.flash = simulation, flash
        self.clock_hz = simulation.top.clock_hz
        self.adc = Adc()
        self.frames: list[Frame] = []
        self.reader = FrameReader()
        self.frame_listeners: list[Callable[[Frame], None]] = []
        self.tach_listeners: list[Callable[[], None]] = []
        self.bus_frames: list[BusFrame] = []
        self.tach = False
        self._lcd = Lcd()
        fast_enough = self.clock_hz >= 100 * BAUD
        self._cycles_per_bit = self.clock_hz / BAUD if fast_enough else SLOW_CYCLES_PER_BIT
        self.flash_bus = simulation.attach("flash", flash, asks=True)
        self.adc_bus = simulation.attach("adc", self.adc)
        self.lcd_bus = simulation.attach("lcd", self._lcd)
        self.uart = simulation.listen("uart", cycles_per_bit=self._cycles_per_bit)
        self.uart.listeners.append(self._hear)
        self.adc_bus.listeners.append(lambda _: self.adc_bus.skip_repeats(not self.adc.noise_codes))

    @classmethod
    async def start(cls, dut: Any, top: Top, flash: Flash) -> Self:
        kind = TwinSimulation if "twin" in cocotb.plusargs else Simulation
        return cls(await kind.start(dut, top), flash)

    @property
    def now_s(self) -> float:
        return self.simulation.now_s()

    @property
    def glass(self) -> Glass:
        return self._lcd.glass

    def pin(self, name: str) -> Any:
        return self.simulation.port(f"pin_{name}")

    def set_code(self, code: int) -> None:
        """Give the converter the voltage in the middle of a code, from its next frame on."""
        self.adc.volts = REFERENCE_V * (code + 0.5) / ADC_CODES
        self.adc_bus.skip_repeats(False)
        if not self.adc_bus.selected:
            self.adc_bus.answer()

    def set_supply(self, ok: bool) -> None:
        self.pin("supply_ok").value = ok
        if not ok:
            self.sample_flash("brown_out")
        seen_s = self.now_s + _SUPPLY_SEEN_CYCLES / self.clock_hz
        (self.flash.supply_recovers if ok else self.flash.supply_fails)(seen_s)

    def sample_flash(self, event: str) -> None:
        """Note for the coverage what the flash is doing as something strikes."""
        cover(event, self.flash.activity(self.now_s), in_frame=self.flash_bus.selected)

    async def power_on(self) -> None:
        self.flash.power_on(self.now_s)
        self.pin("power_fail_n").value = 1
        self.set_supply(True)
        self.lcd_bus.part = self._lcd = Lcd()
        await self.reconfigure()

    async def reconfigure(self) -> None:
        """Load the FPGA again. The other parts keep their state."""
        self.simulation.power(False)
        await self.simulation.cycles(2)
        self.frames, self.reader, self.uart.unfinished = [], FrameReader(), b""
        self.flash_bus.answer()
        self.simulation.power(True)

    async def cut_power(self) -> None:
        """In this very cycle, with no warning."""
        self.simulation.power(False)
        await self.simulation.cycles(2)
        self.flash.power_off(self.now_s)

    async def wait(self, duration_s: float) -> None:
        await self._until_cycle(self.simulation.cycle + duration_s * self.clock_hz)

    async def until(
        self, condition: Callable[[], object], *, within_s: float, every_s: float = 0.01
    ) -> None:
        deadline_s = self.now_s + within_s
        while not condition():
            assert self.now_s < deadline_s, f"still waiting after {within_s} s"
            await self.wait(every_s)

    async def toggle_tach(self, times_s: Iterable[float]) -> None:
        """Toggle the pin at each of these times, counted from now."""
        start, pin = self.simulation.cycle, self.pin("tach")
        for time_s in times_s:
            await self._until_cycle(start + time_s * self.clock_hz)
            pin.value = self.tach = not self.tach
            for listener in self.tach_listeners:
                listener()

    async def send_can(self, identifier: int, data: bytes, *, bit_rate: int = BIT_RATES[0]) -> None:
        start, pin = self.simulation.cycle, self.pin("can_rx")
        bits = frame_bits(identifier, data)
        cycles_per_bit = can_bit_s(self.clock_hz, bit_rate) * self.clock_hz
        for count, place in enumerate(edges_of(bits).tolist()):
            await self._until_cycle(start + place * cycles_per_bit)
            pin.value = count % 2
        # It takes effect with the last bit but one before the intermission.
        await self._until_cycle(start + (len(bits) - 4) * cycles_per_bit)
        self.bus_frames.append((self.now_s, identifier, data))
        await self._until_cycle(start + len(bits) * cycles_per_bit)

    async def say(self, message: bytes, *, speed: float = 1.0) -> None:
        start, pin = self.simulation.cycle, self.pin("uart_rx")
        bits = [(byte << 1 | 1 << 9) >> place & 1 for byte in message for place in range(10)]
        for count, bit in enumerate(bits, start=1):
            pin.value = bit
            await self._until_cycle(start + count * self._cycles_per_bit / speed)

    async def _until_cycle(self, cycle: float) -> None:
        if (count := round(cycle) - self.simulation.cycle) > 0:
            await self.simulation.cycles(count)

    def _hear(self, line: bytes) -> None:
        frames = self.reader.feed(line)
        is_one_frame = line.startswith(b"$") and line[-7:-6] + line[-2:] == b"*\r\n"
        assert is_one_frame and not self.reader.rejected, f"not a frame: {line!r}"  # noqa: PT018
        for frame in frames:
            self.frames.append(frame)
            for listener in self.frame_listeners:
                listener(frame)
