"""Faults that a virtual bench can be given, to show that a plan would catch them.

`docs/bench-plans.md` says what each does.
"""

import re
from collections.abc import Sequence
from dataclasses import dataclass

from revmeter.formats.errors import InputError
from revmeter.sim.parts.flash import Flash
from revmeter.sim.parts.lcd import Glass
from revmeter.sim.twin import Twin

from ..arrays import Floats
from .channel import Channel
from .ports import InstrumentServer
from .rail import Rail

GENERATOR_FAULTS = ("dropped-link", "late-reply", "lost-pulse", "extra-pulse")
LASTING_FAULTS = (
    "stuck-sensor",
    "stuck-switch",
    "lost-memory",
    "usb-power",
    "stray-pulse",
    "supply-high",
    "supply-low",
    "blind-supply",
    "own-divider",
    "dead-lcd",
    "dead-can",
    "dead-button",
    "dead-led",
)
_DEFAULT_BURST = 2
_STUCK_SENSOR_V = 1.83  # 20 °C with the default thermistor
_LATENESS = 1.5


@dataclass(frozen=True)
class Fault:
    kind: str
    burst: int = _DEFAULT_BURST
    """Which triggered burst a generator's fault strikes, counted from 1."""

    def __str__(self) -> str:
        return self.kind if self.burst == _DEFAULT_BURST else f"{self.kind}@{self.burst}"

    @classmethod
    def parse(cls, text: str) -> "Fault":
        """From `lost-pulse` or `lost-pulse@5`."""
        kind, at, burst = text.partition("@")
        if kind in LASTING_FAULTS and not at:
            return cls(kind)
        if kind in GENERATOR_FAULTS and (not at or re.fullmatch("[1-9][0-9]{0,8}", burst)):
            return cls(kind, int(burst or _DEFAULT_BURST))
        raise InputError(
            f"there is no fault {text!r}; use one of {', '.join(LASTING_FAULTS)}, or one of "
            f"{', '.join(GENERATOR_FAULTS)} with an optional @N for the burst that it strikes"
        )


def apply_supply_faults(rail: Rail, faults: Sequence[Fault]) -> None:
    """Apply the supply faults. The meter errs the other way from the output, and so hides it."""
    for fault in faults:
        if bias := {"supply-high": 1, "supply-low": -1}.get(fault.kind):
            rail.setting_bias, rail.reading_bias = bias, -bias
        rail.reads_while_off &= fault.kind != "blind-supply"


class GeneratorFaults:
    """Called at each burst. Breaks or delays the link, and returns the cycles to add."""

    def __init__(
        self, faults: Sequence[Fault], channel: Channel, server: InstrumentServer, timeout_s: float
    ) -> None:
        self._channel = channel
        self._faults = faults
        self._server = server
        self._timeout_s = timeout_s
        self._bursts = 0
        self._last_burst = (0.0, 0.0)

    def __call__(self) -> int:
        self._bursts += 1
        kinds = [fault.kind for fault in self._faults if fault.burst == self._bursts]
        if "dropped-link" in kinds:
            self._server.drops_next_reply = True
        if "late-reply" in kinds:
            self._server.next_reply_late_s = _LATENESS * self._timeout_s
        settings, last = self._channel.settings, self._last_burst
        self._last_burst = settings.cycles, settings.frequency_hz
        strays = Fault("stray-pulse") in self._faults and self._last_burst != last
        return strays + ("extra-pulse" in kinds) - ("lost-pulse" in kinds)


class FaultyBoard:
    """The twin on a board with faults, or with none."""

    def __init__(self, twin: Twin, faults: Sequence[Fault]) -> None:
        self._twin = twin
        self._kinds = {fault.kind for fault in faults}
        self.faults = faults
        self.thermistor_v = 0.0
        self.divided = self.button = self.power_fail = False
        self.green_flashes = 0
        """Those that were seen: a run of the twin ends with one look at the LED."""
        self._green_led = False

    @property
    def clock_hz(self) -> int:
        return self._twin.clock_hz

    @property
    def build(self) -> str:
        return self._twin.library.parent.name

    @property
    def lcd(self) -> Glass:
        return Glass() if "dead-lcd" in self._kinds else self._twin.lcd

    @property
    def red_led(self) -> bool:
        return self._twin.due_led and "dead-led" not in self._kinds

    def power_on(self) -> None:
        if "lost-memory" in self._kinds:
            self._twin.flash = Flash()
        self._twin.power_on()

    def power_off(self) -> None:
        if "usb-power" not in self._kinds:
            self._twin.power_off()

    def run(self, duration_s: float, tach_edges_s: Floats) -> None:
        twin = self._twin
        twin.thermistor_v = _STUCK_SENSOR_V if "stuck-sensor" in self._kinds else self.thermistor_v
        twin.divided = self.divided and "stuck-switch" not in self._kinds
        twin.button = self.button and "dead-button" not in self._kinds
        twin.power_fail = self.power_fail
        twin.run(duration_s, tach_edges_s)
        lit = twin.heartbeat_led and "dead-led" not in self._kinds
        self.green_flashes += lit and not self._green_led
        self._green_led = lit

    def send_can(self, identifier: int, data: bytes, *, bit_rate: int) -> None:
        if "dead-can" not in self._kinds:
            self._twin.send_can(identifier, data, bit_rate=bit_rate)

    def read_uart(self) -> bytes:
        return self._twin.read_uart()

    def write_uart(self, data: bytes) -> None:
        self._twin.write_uart(data)
