"""A virtual JDS6600: numbered registers on a serial line. It says `:ok` even to a bad value."""

import math
import re

import numpy as np

from ..channel import Settings, Shape
from ..instrument import Timebase
from .generator import VirtualGenerator

_MESSAGE = re.compile(rb"\s*:([rwa])(\d\d)=((?:\d{1,12},)*\d{1,12})\.\s*")
_SHAPES: dict[int, Shape] = {0: "sine", 1: "square", 2: "pulse", 3: "ramp", 6: "dc"}
_FIRST_TABLE_SHAPE = 100
_TABLE_POINTS = 2048
_FULL_SCALE = 4095
_FREQUENCY_UNITS_HZ = (1e-2, 1e-2, 1e-2, 1e-5, 1e-8)

_OUTPUTS, _SHAPE, _FREQUENCY, _AMPLITUDE, _OFFSET, _DUTY = 20, 21, 23, 25, 27, 29
_ACTION, _MODE, _COUNT, _TRIGGER = 32, 33, 49, 50
_BURST_MODE, _RUNNING = 9, (1, 0, 0, 1)
# A mode reads back as another number than was written.
_MODES_AS_READ = {0: 0, 1: 16, 2: 32, 4: 64, 5: 72, 6: 80, 7: 88, 8: 96, _BURST_MODE: 104}
# For each register: its first values, and the most that each may be. Channel 2's follows 1's.
_OF_A_CHANNEL = {
    _SHAPE: ((0,), (160,)),
    _FREQUENCY: ((1_000_000, 0), (8_000_000_000, 4)),
    _AMPLITUDE: ((5000,), (20_000,)),
    _OFFSET: ((1000,), (1999,)),
    _DUTY: ((500,), (999,)),
}
_REGISTERS: dict[int, tuple[tuple[int, ...], tuple[int, ...]]] = {
    0: ((60,), ()),
    1: ((0,), ()),
    _OUTPUTS: ((0, 0), (1, 1)),
    **{first + second: entry for first, entry in _OF_A_CHANNEL.items() for second in (0, 1)},
    _ACTION: ((0, 0, 0, 0), (1, 1, 1, 1)),
    _MODE: ((0,), (_BURST_MODE,)),
    _COUNT: ((5,), (1_048_575,)),
    _TRIGGER: ((0,), (3,)),
}


class VirtualJDS6600(VirtualGenerator):
    transport = "serial"
    burst_register = 39
    acknowledgement = ":ok"

    def __init__(self, timebase: Timebase) -> None:
        super().__init__(timebase)
        self._registers = {number: values for number, (values, _) in _REGISTERS.items()}
        self._tables = {slot: np.zeros(_TABLE_POINTS) for slot in range(1, 61)}
        self._update()

    def execute(self, message: bytes) -> str | None:
        match = _MESSAGE.fullmatch(message)
        if match is None:
            return None
        number, values = int(match[2]), tuple(map(int, match[3].split(b",")))
        if match[1] == b"r":
            values = self._registers.get(number, (0,))
            if number == _MODE:
                values = (_MODES_AS_READ.get(values[0], 0),)
            return f":r{number:02}={','.join(map(str, values))}.\r"
        if match[1] == b"a":
            if number in self._tables and len(values) == _TABLE_POINTS:
                self._tables[number] = 2 * np.minimum(values, _FULL_SCALE) / _FULL_SCALE - 1
        elif number == self.burst_register:
            self.channels[1].trigger(self._timebase.time_s)
        elif number in _REGISTERS and len(values) == len(most := _REGISTERS[number][1]):
            self._registers[number] = tuple(map(min, values, most))
            self._update()
        return f"{self.acknowledgement}\r"

    def _update(self) -> None:
        registers = self._registers
        for second, channel in enumerate(self.channels.values()):
            (shape,), (steps, unit), (amplitude_mv,), (offset,), (duty,) = (
                registers[first + second] for first in _OF_A_CHANNEL
            )
            middle_v, half_v = (offset - 1000) / 100, amplitude_mv / 2000
            settings = Settings(
                shape=_SHAPES.get(shape, "arb"),
                frequency_hz=max(steps, 1) * _FREQUENCY_UNITS_HZ[unit],
                low_v=middle_v - half_v,
                high_v=middle_v + half_v,
                load_ohms=math.inf,
                duty=duty / 1000,
                output=bool(registers[_OUTPUTS][second]),
                burst=not second and registers[_MODE] == (_BURST_MODE,),
                cycles=max(registers[_COUNT][0], 1),
                trigger_source=(
                    "bus"
                    if (registers[_TRIGGER], registers[_ACTION]) == ((0,), _RUNNING)
                    else "external"
                ),
            )
            settings.record = self._tables.get(shape - _FIRST_TABLE_SHAPE, settings.record)
            channel.reset(settings)


class VirtualJDS6600R59(VirtualJDS6600):
    """As other sources have it: defcronyke/signal-gen-cjds66 the register, and sigrok the reply."""

    burst_register = 59
    acknowledgement = ":ok."
