"""The twin: the real RTL, compiled, on a board with models of its flash, ADC and LCD."""

import math
from pathlib import Path
from typing import Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from revmeter.formats.errors import InputError
from revmeter.formats.j1939 import BIT_RATES
from revmeter.formats.journal import JOURNAL_SECTORS
from revmeter.formats.profile import Profile
from revmeter.rtl.core.clock import BOARD_CLOCK_HZ, SLOWEST_CLOCK_HZ, Clock

from . import harness
from .model import min_level_s
from .parts.adc import Adc
from .parts.can import edges_of, frame_bits
from .parts.flash import Flash
from .parts.lcd import Glass, Lcd
from .twin_build import device_library, verilog_library
from .waves import History
from .wired_chip import WiredChip

__all__ = ["Twin"]

# Few, because each costs a compile.
CLOCKS_HZ = SLOWEST_CLOCK_HZ, 200_000, 2_000_000, BOARD_CLOCK_HZ
_SYNCHRONISER_CYCLES = 3
_LONGEST_FRAME_BITS = 160
_LONGEST_QUEUE_S = 0.15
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
    time; only `run` lets time pass. A part that is misused raises ProtocolError from `run`,
    and a failed `Assert` of the RTL raises SetupError. Its `Print` goes to standard error.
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
        self._can_edges_s: NDArray[np.float64] = np.empty(0)
        self._can_free_s = 0.0
        self._design = None if verilog else (profile, clock_hz, journal_sectors)
        self.library = (
            verilog_library(verilog)
            if verilog
            else device_library(profile, clock_hz, journal_sectors)
        )
        self._chip = WiredChip(self.library, clock_hz=clock_hz)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.power_off(warning=False)

    @property
    def powered(self) -> bool:
        return self._chip.is_configured

    @property
    def lcd(self) -> Glass:
        """The glass, as decoded from the LCD's pins."""
        return self._lcd.glass

    @property
    def due_led(self) -> bool:
        return self.powered and bool(self._chip.board.due_led)

    @property
    def heartbeat_led(self) -> bool:
        return self.powered and bool(self._chip.board.heartbeat_led)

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
        self._chip.configure(self._cycle_at(self.time_s))

    def power_off(self, *, warning: bool = True) -> None:
        """Cut the power: after a warning and the hold-up time, or else in this very cycle."""
        if self.powered and warning:
            self.power_fail = True
            self.run(self.hold_up_s)
        if self.powered:
            self.flash.power_off(self.time_s)
        self._chip.unload()
        self._lcd = Lcd()

    def read_uart(self) -> bytes:
        """What the device has sent since the last call (at most the last MiB)."""
        heard, self._chip.heard = self._chip.heard, bytearray()
        return bytes(heard)

    def write_uart(self, message: bytes) -> None:
        if self.powered:
            self._chip.to_say += message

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
            board = self._chip.board
            board.tach, board.can_rx = _wire(tach, self.tach), _wire(can, can_high)
            board.divided, board.button, board.jumper = self.divided, self.button, self.jumper
            board.power_fail_n, board.supply_ok = not self.power_fail, self.supply_ok
            self._chip.parts = self.flash, self.adc, self._lcd
            self._chip.skips_adc_repeats = not self.adc.noise_codes
            self._chip.run_until(self._cycle_at(end_s))
        self.tach ^= bool(edges_s.size & 1)
        self.time_s = end_s

    def keep_history(self, span_s: float) -> None:
        """From now on, keep enough of the past for `write_waves` to show the last `span_s`."""
        if not 0 < span_s < math.inf:
            raise InputError(f"the span of the waves must be more than 0 s, not {span_s:g}")
        if self._design is None:
            raise InputError("a twin of a netlist has no named signals, and so no waves")
        self._chip.history = History(*self._design, span_s=span_s)

    def write_waves(self, path: str | Path) -> None:
        """Every named signal of the RTL, as VCD, or as FST if the file's name ends so."""
        if self._chip.history is None:
            raise InputError("call keep_history before the time that the waves are to show")
        self._chip.history.write(Path(path))

    def _cycle_at(self, time_s: float) -> int:
        """The first cycle that samples the pins at or after this time."""
        return math.ceil(time_s * self.clock_hz - 1e-3)

    def _cycles_at(self, times_s: NDArray[np.float64]) -> NDArray[np.uint64]:
        if not times_s.size:
            return _NO_CYCLES
        return np.ceil(times_s * self.clock_hz - 1e-3).astype(np.uint64)


def _wire(edge_cycles: NDArray[np.uint64], level: bool) -> harness.Wire:
    first = edge_cycles.ctypes.data
    return harness.Wire(first, first + edge_cycles.nbytes, level)
