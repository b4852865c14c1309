"""Virtual time, and the wires from the instruments' outputs to the device's pins."""

import math
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from revmeter.formats.errors import SetupError
from revmeter.sim.parts.bus import ProtocolError

from ..arrays import Floats
from ..thresholds import LOGIC_LOW_V, LOWEST_SUPPLY_V, PIN_LIMITS_V, POWER_WARNING, TachInput
from .channel import Channel
from .rail import Rail

# An input with no source on it is pulled up: an open thermistor, or the switch at direct.
PULLED_UP_V = 3.3

_SLICE_S = 2.0
_DECAY_SLICE_S = 0.02
_PACE_S = 0.01
_ROUNDING_V = 1e-9


class Pins(Protocol):
    """The part of the twin that wires reach."""

    thermistor_v: float
    divided: bool
    power_fail: bool

    def power_on(self) -> None: ...
    def power_off(self) -> None: ...
    def run(self, duration_s: float, tach_edges_s: Floats) -> None: ...
    def send_can(self, identifier: int, data: bytes, *, bit_rate: int) -> None: ...
    def read_uart(self) -> bytes: ...
    def write_uart(self, data: bytes, /) -> None: ...


class Terminal(Protocol):
    """The far end of the device's UART."""

    def receive(self) -> bytes: ...
    def transmit(self, data: bytes) -> None: ...


@dataclass(frozen=True)
class Wiring:
    tach: Channel
    tach_input: TachInput
    terminal: Terminal
    thermistor: Rail | None
    power: Rail | None
    switch: Rail | None
    carry_can: Callable[[], None] = lambda: None
    """Moves the frames that were sent on the CAN bus to the device's pin."""


class World:
    """The clock of a virtual bench. Time passes, and the device runs, only when someone waits.

    Once `follow_wall` is running, it keeps pace with the wall instead, for clients in other
    processes. Whoever touches an instrument or the device must hold `lock`.
    """

    wiring: Wiring

    def __init__(self, device: Pins) -> None:
        self.lock = threading.Condition(threading.RLock())
        self.time_s = 0.0
        self.overstress: dict[str, float] = {}
        """The pins that were driven beyond their absolute limits, and the worst volts on each."""
        self.has_complained = False
        self.arrivals: list[Callable[[], None]] = []
        """Each returns once an instrument has taken in all that was sent to it."""
        self._device = device
        self._slice_s = _SLICE_S
        self._powered = False
        self._tach_high = False
        self._wall_origin_s: float | None = None
        self._stopped = False
        self._has_failed = False
        self._untold_failure: Exception | None = None

    def now_s(self) -> float:
        return self.time_s

    def sleep(self, duration_s: float) -> None:
        # A command with no reply must take effect before the wait that follows it.
        for await_arrival in self.arrivals:
            await_arrival()
        self.wait_until(self.time_s + duration_s)
        self._tell_failure()

    @contextmanager
    def in_slices_of(self, slice_s: float) -> Iterator[None]:
        """Run the device in short steps, so that its LEDs can be watched."""
        self._slice_s = slice_s
        try:
            yield
        finally:
            self._slice_s = _SLICE_S

    def wait_until(self, time_s: float) -> None:
        with self.lock:
            if self._wall_origin_s is None:
                self._advance_to(time_s)
            while self.time_s < time_s and not self._stopped:
                self.lock.wait(_PACE_S)

    def follow_wall(self) -> None:
        """Keep pace with the wall until `stop`."""
        self._wall_origin_s = time.monotonic() - self.time_s
        while not self._stopped:
            self.catch_up()
            self._tell_failure()
            time.sleep(_PACE_S)

    def catch_up(self) -> None:
        """If the twin has fallen behind the wall, a client sees a slow reply, not a short burst."""
        if self._wall_origin_s is not None:
            with self.lock:
                self._advance_to(time.monotonic() - self._wall_origin_s)

    def check_pins(self) -> None:
        """Raise if any pin has ever left its rated range, or the twin has failed unnoticed."""
        self._tell_failure()
        for pin, volts in self.overstress.copy().items():
            self.has_complained = True
            raise SetupError(f"the {pin} pin was driven to {volts:g} V, which would ruin it")

    def stop(self) -> None:
        self._stopped = True

    def _tell_failure(self) -> None:
        failure, self._untold_failure = self._untold_failure, None
        if failure:
            raise failure

    def _advance_to(self, end_s: float) -> None:
        """The twin may fail in an instrument's thread. It then stops, and the rig is told later."""
        try:
            if not self._has_failed:
                self._run_device_to(end_s)
        except (SetupError, ProtocolError) as failure:
            self._has_failed, self._untold_failure = True, failure
        if self._has_failed:
            self.time_s = max(self.time_s, end_s)

    def _run_device_to(self, end_s: float) -> None:
        wiring, device = self.wiring, self._device
        rails = [rail for rail in (wiring.thermistor, wiring.power, wiring.switch) if rail]
        while self.time_s < end_s and not self._stopped:
            decaying = any(rail.is_decaying(self.time_s) for rail in rails)
            to_s = min(end_s, self.time_s + (_DECAY_SLICE_S if decaying else self._slice_s))
            self._apply_rails()
            if command := wiring.terminal.receive():
                device.write_uart(command)
            wiring.carry_can()
            device.run(to_s - self.time_s, self._tach_edges(to_s) - self.time_s)
            self.time_s = to_s
            wiring.terminal.transmit(device.read_uart())

    def _apply_rails(self) -> None:
        wiring, device = self.wiring, self._device
        device.thermistor_v = self._pin_volts("thermistor", wiring.thermistor)
        device.divided = self._pin_volts("switch", wiring.switch) <= LOGIC_LOW_V
        supply_v = wiring.power.volts(self.time_s) if wiring.power else math.inf
        device.power_fail = supply_v < POWER_WARNING.typical_v
        powered = supply_v >= LOWEST_SUPPLY_V
        if powered != self._powered:
            self._powered = powered
            if powered:
                device.power_on()
            else:
                device.power_off()

    def _pin_volts(self, pin: str, rail: Rail | None) -> float:
        volts = rail.volts(self.time_s) if rail else PULLED_UP_V
        self._watch(pin, volts, PIN_LIMITS_V)
        return volts

    def _tach_edges(self, to_s: float) -> Floats:
        times_s, volts = self.wiring.tach.steps(self.time_s, to_s)
        if not len(volts):
            return times_s
        tach = self.wiring.tach_input
        self._watch("tach", float(volts.min()), tach.limits_v)
        self._watch("tach", float(volts.max()), tach.limits_v)
        # Between the two thresholds the pin keeps its level.
        rises = volts >= tach.rises.typical_v - _ROUNDING_V
        decisive = rises | (volts <= tach.falls_v)
        high = np.concatenate(([self._tach_high], rises[decisive]))
        self._tach_high = bool(high[-1])
        edges_s: Floats = times_s[decisive][high[1:] != high[:-1]]
        return edges_s

    def _watch(self, pin: str, volts: float, limits_v: tuple[float, float]) -> None:
        if not limits_v[0] <= volts <= limits_v[1]:
            self.overstress[pin] = max(self.overstress.get(pin, 0.0), volts, key=abs)
