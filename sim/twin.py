"""The twin: the real RTL, compiled, on a board with models of its flash, ADC and LCD."""

import ctypes
import math
from typing import Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from revmeter.formats.errors import InputError
from revmeter.formats.frames import BAUD
from revmeter.formats.j1939 import BIT_RATES
from revmeter.formats.journal import JOURNAL_SECTORS
from revmeter.formats.profile import Profile
from revmeter.rtl.core.clock import BOARD_CLOCK_HZ, SLOWEST_CLOCK_HZ, Clock

from . import harness
from .harness import fields_of
from .model import min_level_s
from .parts.adc import Adc
from .parts.bus import Part, ProtocolError, Transfer
from .parts.can import edges_of, frame_bits
from .parts.flash import REPLIES_AFTER_BITS, Flash
from .parts.lcd import Glass, Lcd
from .twin_build import device_library, verilog_library

__all__ = ["Twin"]

# Few, because each costs a compile.
CLOCKS_HZ = SLOWEST_CLOCK_HZ, 200_000, 2_000_000, BOARD_CLOCK_HZ
_SYNCHRONISER_CYCLES = 3
_LONGEST_FRAME_BITS = 160
_LONGEST_QUEUE_S = 0.15
_MAX_UNREAD_BYTES = 1 << 20
_NO_CYCLES = np.empty(0, np.uint64)


def clock_for(profile: Profile, levels_s: ArrayLike) -> int:
    """The slowest clock that filters a stimulus as the board would.

    `levels_s` is the length of each of its levels, or only of the shortest.
    """
    lengths_s = np.asarray(levels_s, dtype=np.float64)
    min_s = profile.min_pulse_us * 1e-6
    passes = lengths_s >= min_level_s(profile)
    for clock_hz in CLOCKS_HZ[:-1]:
        needed = Clock(clock_hz).cycles(min_s)
        samples = lengths_s * clock_hz
        # A glitch must be seen, to be counted as one; a level must pass wherever the samples fall.
        decided = np.where(passes, samples >= needed + 1, (samples >= 1) & (samples <= needed - 1))
        knows_all = lengths_s.ndim > 0 or passes.all() or needed >= 40
        times_holdoff = not profile.holdoff_ms or profile.holdoff_ms * 1e-3 * clock_hz >= 100
        if decided.all() and knows_all and times_holdoff:
            return clock_hz
    return BOARD_CLOCK_HZ


def can_bit_s(clock_hz: int, bit_rate: int) -> float:
    """How long a bit lasts on a twin's bus. Below 2 MHz, the bus is slowed down with the clock."""
    return Clock(clock_hz).cycles_per_can_bit * max(BIT_RATES) / bit_rate / clock_hz


def can_clock_for(frame_times_s: ArrayLike, bit_rate: int) -> int:
    """The slowest clock whose bus holds none of these frames up for long."""
    times_s = np.asarray(frame_times_s, dtype=np.float64)
    for clock_hz in CLOCKS_HZ[:-2]:
        frame_s = _LONGEST_FRAME_BITS * can_bit_s(clock_hz, bit_rate)
        slack_s = times_s - frame_s * np.arange(times_s.size)
        if (np.maximum.accumulate(slack_s) - slack_s).max(initial=0) <= _LONGEST_QUEUE_S:
            return clock_hz
    return CLOCKS_HZ[-2]


class Twin:
    """A simulated device. It starts unpowered, and keeps its flash across power cycles.

    Set the inputs `tach`, `thermistor_v`, `divided`, `button`, `power_fail` and `supply_ok` at any
    time; only `run` lets time pass. A part that is misused raises ProtocolError from `run`.
    While `jumper` is set, a wire drives the tach pin from the ADC's select pin.
    `verilog` replaces the RTL with a netlist made from it.
    """

    def __init__(
        self,
        profile: Profile,
        *,
        clock_hz: int = SLOWEST_CLOCK_HZ,
        flash: Flash | None = None,
        journal_sectors: int = JOURNAL_SECTORS,
        verilog: str | None = None,
    ) -> None:
        self.profile = profile
        self.clock_hz = clock_hz
        self.flash = flash or Flash()
        self.adc = Adc()
        self.time_s = 0.0
        self.tach = self.divided = self.button = self.power_fail = self.jumper = False
        self._supply_ok = True
        self._lcd = Lcd()
        self._heard, self._to_say = bytearray(), bytearray()
        self._can_edges_s: NDArray[np.float64] = np.empty(0)
        self._can_free_s = 0.0
        self._chip: int | None = None
        self._board = harness.Board()
        self._harness = harness.load(
            verilog_library(verilog)
            if verilog
            else device_library(profile, clock_hz, journal_sectors)
        )

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.power_off(warning=False)

    @property
    def powered(self) -> bool:
        return self._chip is not None

    @property
    def lcd(self) -> Glass:
        """The glass, as decoded from the LCD's pins."""
        return self._lcd.glass

    @property
    def due_led(self) -> bool:
        return self.powered and bool(self._board.due_led)

    @property
    def heartbeat_led(self) -> bool:
        return self.powered and bool(self._board.heartbeat_led)

    @property
    def thermistor_v(self) -> float:
        return self.adc.volts

    @thermistor_v.setter
    def thermistor_v(self, volts: float) -> None:
        self.adc.volts = volts

    @property
    def supply_ok(self) -> bool:
        return self._supply_ok

    @supply_ok.setter
    def supply_ok(self, ok: bool) -> None:
        if ok != self._supply_ok:
            seen_s = self.time_s + (_SYNCHRONISER_CYCLES + 1) / self.clock_hz
            if ok:
                self.flash.supply_recovers(seen_s)
            else:
                self.flash.supply_fails(seen_s)
        self._supply_ok = ok

    @property
    def hold_up_s(self) -> float:
        """How long the supply lasts after a warning: 50 ms at 12 MHz, more on a slow clock."""
        return 0.030 + 240_000 / self.clock_hz

    def power_on(self) -> None:
        if not self.powered:
            self.flash.power_on(self.time_s)
            self.power_fail, self.supply_ok = False, True
            self._lcd = Lcd()
            self.reconfigure()

    def reconfigure(self) -> None:
        """Load the FPGA again, as a programmer does. The other parts keep their state."""
        self._unload()
        self._chip = self._harness.configure()
        cycles_per_bit = Clock(self.clock_hz).cycles_per_uart_bit
        at_full_rate = abs(self.clock_hz / cycles_per_bit / BAUD - 1) < 0.01
        self._board = harness.Board(
            cycle=self._cycle_at(self.time_s),
            cycles_per_bit=self.clock_hz / BAUD if at_full_rate else cycles_per_bit,
        )
        for opcode, bits in REPLIES_AFTER_BITS.items():
            self._board.flash.asks_after_bits[opcode] = bits
        for number, bus in enumerate((self._board.flash, self._board.adc, self._board.lcd)):
            bus.bus, bus.released_at = number, self._board.cycle - self.clock_hz

    def power_off(self, *, warning: bool = True) -> None:
        """Cut the power: after a warning and the hold-up time, or else in this very cycle."""
        if self.powered and warning:
            self.power_fail = True
            self.run(self.hold_up_s)
        if self.powered:
            self.flash.power_off(self.time_s)
        self._unload()
        self._lcd = Lcd()

    def read_uart(self) -> bytes:
        """What the device has sent since the last call (at most the last MiB)."""
        heard, self._heard = self._heard, bytearray()
        return bytes(heard)

    def write_uart(self, message: bytes) -> None:
        if self.powered:
            self._to_say += message

    def send_can(
        self, identifier: int, data: bytes, *, extended: bool = True, bit_rate: int = BIT_RATES[0]
    ) -> None:
        """Put a frame on the CAN pin, as soon as the bus is free."""
        bits = frame_bits(identifier, data, extended=extended)
        bit_s = can_bit_s(self.clock_hz, bit_rate)
        self.drive_can(edges_of(bits) * bit_s, len(bits) * bit_s)

    def drive_can(self, edges_s: ArrayLike, duration_s: float) -> None:
        """Take the bus for a time, once it is free. The pin falls and rises at `edges_s`."""
        start_s = max(self.time_s, self._can_free_s)
        self._can_edges_s = np.append(self._can_edges_s, start_s + np.asarray(edges_s, np.float64))
        self._can_free_s = start_s + duration_s

    def run(self, duration_s: float, tach_edges_s: ArrayLike = ()) -> None:
        """Let time pass. The tach pin toggles at each of `tach_edges_s`, counted from now."""
        edges_s = np.asarray(tach_edges_s, dtype=np.float64)
        bounded_s = np.concatenate(([-1e-9], edges_s, [duration_s + 1e-9]))
        if not (0 <= duration_s < math.inf and (bounded_s[1:] >= bounded_s[:-1]).all()):
            raise InputError(f"tach edges must be in order and within the run's {duration_s} s")
        end_s = self.time_s + duration_s
        # The bus ends up high, so the edges still to come tell its level.
        can_high, can_edges_s = self._can_edges_s.size % 2 == 0, self._can_edges_s
        if can_edges_s.size:
            can_edges_s, self._can_edges_s = np.split(
                can_edges_s, [can_edges_s.searchsorted(end_s)]
            )
        if self.powered:
            # Named, because the harness holds only their addresses.
            tach, can = self._cycles_at(self.time_s + edges_s), self._cycles_at(can_edges_s)
            self._board.tach, self._board.can_rx = _wire(tach, self.tach), _wire(can, can_high)
            self._clock_until(self._cycle_at(end_s))
        self.tach ^= bool(edges_s.size & 1)
        self.time_s = end_s

    def _cycle_at(self, time_s: float) -> int:
        """The first cycle that samples the pins at or after this time."""
        return math.ceil(time_s * self.clock_hz - 1e-3)

    def _cycles_at(self, times_s: NDArray[np.float64]) -> NDArray[np.uint64]:
        if not times_s.size:
            return _NO_CYCLES
        return np.ceil(times_s * self.clock_hz - 1e-3).astype(np.uint64)

    def _clock_until(self, last_cycle: int) -> None:
        board = self._board
        board.divided, board.button, board.jumper = self.divided, self.button, self.jumper
        board.power_fail_n, board.supply_ok = not self.power_fail, self.supply_ok
        board.adc.skips_repeats = not self.adc.noise_codes
        # The converter holds its sample through a frame, so a new voltage waits for the next.
        if board.adc.selected:
            board.adc.skips_repeats = False
        else:
            self._answer(board.adc, self.adc, b"")
        run, address = self._harness.run, ctypes.addressof(board)
        while board.cycle < last_cycle:
            if self._to_say:
                self._say()
            flash_asks = run(self._chip, address, last_cycle)
            if board.ended_frames:
                self._finish_frames()
            if flash_asks:
                flash = board.flash
                self._answer(flash, self.flash, bytes(flash.data)[: flash.timing.bits // 8])
            if board.heard_bytes == harness.UART_BYTES:
                self._hear()
        self._hear()

    def _finish_frames(self) -> None:
        board, hz = self._board, self.clock_hz
        parts: tuple[Part, ...] = self.flash, self.adc, self._lcd
        count, board.ended_frames = board.ended_frames, 0
        for frame in board.ended[:count]:
            bus, start, end, bits, high, low, period, setup, hold, rest, data = fields_of(frame)
            part, sent = parts[bus], data[: (bits + 7) // 8]
            extremes_s = high / hz, low / hz, period / hz, setup / hz, hold / hz
            part.finish(Transfer(start / hz, end / hz, bits, sent, rest / hz, *extremes_s))
            if part is self.adc:
                self._answer(board.adc, part, b"")
                board.adc.skips_repeats = not self.adc.noise_codes

    def _answer(self, bus: harness.Bus, part: Part, received: bytes) -> None:
        reply = part.reply(received, self._board.cycle / self.clock_hz)[: harness.FRAME_BYTES]
        bus.reply_bytes = len(reply)
        if reply:
            memoryview(bus.reply).cast("B")[: len(reply)] = reply

    def _say(self) -> None:
        board = self._board
        if board.said_bit == 10 * board.to_say_bytes:
            message = bytes(self._to_say[: harness.UART_BYTES])
            del self._to_say[: len(message)]
            ctypes.memmove(board.to_say, message, len(message))
            board.to_say_bytes, board.said_bit, board.said_from = len(message), 0, board.cycle

    def _hear(self) -> None:
        board = self._board
        if board.framing_errors:
            raise ProtocolError("UART: a character has no stop bit")
        self._heard += bytes(board.heard)[: board.heard_bytes]
        del self._heard[:-_MAX_UNREAD_BYTES]
        # A character may be half received.
        board.heard[0], board.heard_bytes = board.heard[board.heard_bytes % harness.UART_BYTES], 0

    def _unload(self) -> None:
        if self._chip is not None:
            self._harness.destroy(self._chip)
        self._chip = None
        self._to_say.clear()


def _wire(edge_cycles: NDArray[np.uint64], level: bool) -> harness.Wire:
    first = edge_cycles.ctypes.data
    return harness.Wire(first, first + edge_cycles.nbytes, level)
