"""The JDS6600: numbered registers on a serial line, as on1arf/jds6600_python describes them.

It answers `:ok` to anything, so reading back is the only check there is.

The `jds6600` package runs on the virtual model. It is assumed that the output rests at a waveform's
first point, and that the volts are those of an open circuit.
"""

import re

import numpy as np

from ..session import Dialect, Identity, Session
from .generator import Generator, Levels

DIALECT = Dialect(greeting=":r00=0.", answer=re.compile(r":r00=\d+\."), baud=115_200)

_SERIAL_NUMBER, _OUTPUTS, _SHAPE, _FREQUENCY, _AMPLITUDE, _OFFSET = 1, 20, 21, 23, 25, 27
_ACTION, _MODE, _COUNT, _TRIGGER = 32, 33, 49, 50
# Sources differ on which of these fires a burst. `bench check` tries both.
BURST_REGISTERS = 39, 59
_STOP, _RUN = (0, 0, 0, 0), (1, 0, 0, 1)
_WAVE_MODE, _BURST_MODE, _BURST_MODE_AS_READ = 0, 9, 104
_MANUAL, _ZERO_OFFSET = 0, 1000
# The code of each unit of frequency, and its step. The finer one reaches only so far.
_FINE_UNIT, _COARSE_UNIT, _FINE_UP_TO_HZ = (3, 1e-5), (0, 1e-2), 80_000
# Waveforms are kept only in numbered slots. This is the last that a unit shows as it is sold.
_SLOT = 15
_SLOT_SHAPE = 100 + _SLOT
_TABLE_POINTS = 2048
_FULL_SCALE = 4095


class JDS6600(Generator):
    max_pulses = 1_048_575
    burst_register = BURST_REGISTERS[0]
    _burst_margin_s = 0.05
    _level_tolerance_v = 0.006
    _in_slot: Levels | None = None

    def _reset(self) -> None:
        """It has no reset. Its mode can be changed only while it is stopped."""
        self._write(_ACTION, *_STOP)
        self._write(_MODE, _WAVE_MODE)
        self._write(_AMPLITUDE, round(1000 * self._swing_v))
        self._write(_OFFSET, _ZERO_OFFSET + round(100 * self._middle_v))

    def _prepare_pulses(self) -> None:
        """Its own square has no start phase, and may rest high. This one is low at both ends."""
        self._load(np.repeat([False, True, True, False], _TABLE_POINTS // 4))
        self._prepare_burst()

    def _record_points(self) -> int:
        return _TABLE_POINTS

    def _padded_points(self, points: int) -> int:
        return _TABLE_POINTS

    def _prepare_record(self, levels: Levels, sample_s: float) -> None:
        self._load(levels)
        self._set_frequency(1 / (len(levels) * sample_s))
        self._prepare_burst()

    def _load(self, levels: Levels) -> None:
        # The slot is in flash memory, which wears.
        if self._in_slot is None or not np.array_equal(levels, self._in_slot):
            self._in_slot = None
            self._write(_SLOT, *(_FULL_SCALE * levels).tolist(), kind="a")
            self._in_slot = levels
        self._set("the shape", _SHAPE, _SLOT_SHAPE)

    def _prepare_burst(self) -> None:
        self._write(_MODE, _BURST_MODE)
        self._confirm("the mode", _MODE, _BURST_MODE_AS_READ)
        self._set("the trigger source", _TRIGGER, _MANUAL)
        self._set_count(1)
        self._write(_ACTION, *_RUN)

    def _rest_at(self, *, high: bool) -> None:
        self._load(np.full(_TABLE_POINTS, high))

    def _load_is_high_impedance(self) -> bool:
        """It has no such setting: its volts are those of an open circuit."""
        return True

    def _read_levels(self) -> tuple[float, float]:
        half_v = _read(self._session, _AMPLITUDE)[0] / 2000
        middle_v = (_read(self._session, _OFFSET)[0] - _ZERO_OFFSET) / 100
        return middle_v - half_v, middle_v + half_v

    def _set_output(self, on: bool) -> None:
        self._set("the outputs", _OUTPUTS, int(on), 0)

    def _set_frequency(self, frequency_hz: float) -> None:
        unit, step_hz = _FINE_UNIT if frequency_hz <= _FINE_UP_TO_HZ else _COARSE_UNIT
        # Rounded up, so that a burst is never longer than the time that is waited for it.
        self._set("the frequency", _FREQUENCY, int(np.ceil(frequency_hz / step_hz - 1e-3)), unit)

    def _set_count(self, count: int) -> None:
        self._set("the burst count", _COUNT, count)

    def _trigger(self) -> None:
        self._write(self.burst_register, 0)

    def _set(self, what: str, register: int, *values: int) -> None:
        self._write(register, *values)
        self._confirm(what, register, *values)

    def _confirm(self, what: str, register: int, *values: int) -> None:
        self._session.confirm(what, _listed(_read(self._session, register)), _listed(values))

    def _write(self, register: int, *values: int, kind: str = "w") -> None:
        reply = self._session.query(f":{kind}{register:02}={_listed(values)}.")
        if reply.removesuffix(".") != ":ok":
            raise self._session.error(f"replied {reply[:80]!r} to a write of register {register}")


def identify(session: Session) -> Identity:
    top_mhz, serial = _read(session, 0)[0], _read(session, _SERIAL_NUMBER)[0]
    return Identity("Juntek", "JDS6600", str(serial), f"unknown ({top_mhz} MHz model)")


def _read(session: Session, register: int) -> tuple[int, ...]:
    reply = session.query(f":r{register:02}=0.")
    if not (match := re.fullmatch(rf":r{register:02}=(\d+(?:,\d+)*)\.", reply)):
        raise session.error(f"replied {reply[:80]!r} to a read of register {register}")
    return tuple(map(int, match[1].split(",")))


def _listed(values: tuple[int, ...]) -> str:
    return ",".join(map(str, values))
