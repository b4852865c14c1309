"""The self-test's manual actions: asked of the board's owner, or simulated for the twin."""

from collections.abc import Sequence
from typing import Protocol, Self

import numpy as np

from revmeter.formats.errors import InputError
from revmeter.formats.profile import Profile
from revmeter.sim.parts.bus import Transfer
from revmeter.sim.parts.flash import Flash
from revmeter.sim.twin import Twin

from ..bench.operator import Operator
from ..bench.panel import LONG_PRESS_S, Controls
from ..bench.site import RESPONSIVE_CLOCK_HZ
from ..virtual.faults import Fault, FaultyBoard
from ..virtual.panel import GLANCE_S, HEARTBEAT_S
from ..virtual.ports import SerialPort
from ..virtual.world import PULLED_UP_V

SELECT_PULSE_US = 22
FAULTS = (
    *("no-jumper", "wrong-clock", "wrong-port"),
    *("dead-flash", "lost-memory", "dead-button", "dead-led"),
)
# Any more, and the UART would garble every frame.
_WRONG_PACE = 1.025
_PAGE_PROGRAM = b"\x02"


class Hands(Controls, Protocol):
    def set_wire(self, fitted: bool) -> None: ...
    def set_plugged(self, plugged: bool) -> None: ...


class Owner(Operator):
    def set_wire(self, fitted: bool) -> None:
        self.do("Join Pmod 1A's pins 1 and 7 with the wire." if fitted else "Take the wire off.")

    def set_plugged(self, plugged: bool) -> None:
        self.do("Plug it in again." if plugged else "Unplug the board's USB cable.")


class _UnwritableFlash(Flash):
    def finish(self, transfer: Transfer) -> None:
        if not transfer.data.startswith(_PAGE_PROGRAM):
            super().finish(transfer)


class BareTwin:
    """A twin with every Pmod input left to its pull-up, and USB power, which gives no warning.

    It also provides the clock, and does the manual actions.
    """

    def __init__(self, profile: Profile, faults: Sequence[str]) -> None:
        for fault in faults:
            if fault not in FAULTS:
                raise InputError(f"there is no fault {fault!r}; use one of {', '.join(FAULTS)}")
        self._faults = faults
        flash = _UnwritableFlash() if "dead-flash" in faults else Flash()
        self._twin = Twin(profile, clock_hz=RESPONSIVE_CLOCK_HZ, flash=flash)
        self._twin.tach = True
        self._board = FaultyBoard(self._twin, [Fault(kind) for kind in faults])
        self._board.thermistor_v = PULLED_UP_V
        self._board.power_on()
        self._port = SerialPort(0)
        self._time_s = 0.0
        self.url = self._port.url
        self.build = f"{self._board.build} at {RESPONSIVE_CLOCK_HZ} Hz"

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._port.close()
        self.set_plugged(False)

    def now_s(self) -> float:
        return self._time_s

    def sleep(self, duration_s: float) -> None:
        board, is_connected = self._board, "wrong-port" not in self._faults
        if (command := self._port.receive()) and is_connected:
            board.write_uart(command)
        board.run(duration_s * (_WRONG_PACE if "wrong-clock" in self._faults else 1), np.empty(0))
        self._time_s += duration_s
        if (sent := board.read_uart()) and is_connected:
            self._port.transmit(sent)

    def set_wire(self, fitted: bool) -> None:
        # The slow twin's select pulse is longer, and would pass a filter that stops a board's.
        passes = self._twin.profile.min_pulse_us <= SELECT_PULSE_US
        self._twin.jumper = fitted and passes and "no-jumper" not in self._faults

    def set_plugged(self, plugged: bool) -> None:
        if plugged:
            self._board.power_on()
        else:
            self._twin.power_off(warning=False)

    def red_is_lit(self) -> bool:
        return self._board.red_led

    def green_flashes(self) -> int:
        self.sleep(GLANCE_S)
        before = self._board.green_flashes
        for _ in range(round(4 * HEARTBEAT_S / GLANCE_S)):
            self.sleep(GLANCE_S)
        return round((self._board.green_flashes - before) / 4)

    def hold_button(self) -> None:
        for self._board.button, duration_s in (True, LONG_PRESS_S), (False, GLANCE_S):
            self.sleep(duration_s)
