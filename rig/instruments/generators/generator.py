"""The base class of generator drivers.

The order of steps that keeps the device safe is here, once; a driver adds only its own commands.

No manual says how a burst starts and ends, what a change of setting does to the output, or how a
lone edge comes out, so `bench check` measures those. That `*RST` ends modulation is assumed.
"""

import math
from abc import ABC, abstractmethod

import numpy as np
from numpy.typing import NDArray

from ...clock import Clock
from ..session import Session, digits

Levels = NDArray[np.bool_]
"""An arbitrary waveform: whether each point is high."""

FREQUENCY_STEP_HZ = 1e-6
# A square wave that starts in the middle of its low half rests low, with no edge at either end.
REST_LOW_PHASE_DEG = 270
_LIMIT_MARGIN_V = 0.05
_PEAK_V = 10.0
_SWITCHING_OFF_S = 0.1
_TIMEBASE_ERROR = 1e-4
_BURST_OVERRUN_S = 2.0
_BURST_POLL_S = 0.002


class Generator(ABC):
    """One channel of a function generator, playing counted bursts between two logic levels."""

    max_pulses: int
    """The most that one burst can hold."""
    fewest_level_points = 1
    """A level of fewer points in an arbitrary waveform may not reach the output."""
    longest_sample_s = math.inf
    _burst_margin_s: float
    """How long after its time a burst is taken to be over. Long where the make cannot tell."""
    _relay_s = 0.15
    _level_tolerance_v = 0.002

    def __init__(
        self, session: Session, clock: Clock, *, channel: int, low_v: float, high_v: float
    ) -> None:
        self._session = session
        self._clock = clock
        self._channel = channel
        self._low_v = low_v
        self._high_v = high_v
        self._record_s = 0.0
        self._rests_high = False
        self._count: int | None = None
        self._frequency_hz: float | None = None

    def arm_pulses(self) -> None:
        """Get ready for `play_pulses`. This can add an edge, so take the baseline afterwards."""
        self._start_afresh()
        self._prepare_pulses()
        self._rests_high = False
        self._switch_on()

    def play_pulses(self, count: int, frequency_hz: float) -> None:
        """Play exactly `count` square pulses, and return when they are over."""
        while count > 0:
            burst = min(count, self.max_pulses)
            # A setting takes time, and is a chance of a stray edge: send only what has changed.
            new_hz = frequency_hz if frequency_hz != self._frequency_hz else None
            new_count = burst if burst != self._count else None
            self._count = self._frequency_hz = None
            self._set_burst(new_hz, new_count)
            self._count, self._frequency_hz = burst, frequency_hz
            self._fire(burst / frequency_hz)
            count -= burst

    def record_points(self) -> int:
        """The most points in one arbitrary waveform. Finding out may disarm the generator.

        Raises `Unsupported` if it can play none.
        """
        self._session.check_uploads()
        return self._record_points()

    def arm_record(self, levels: Levels, sample_s: float) -> None:
        """Load a waveform that ends as it starts, and rest at that level.

        This can add edges, so take the baseline afterwards.
        """
        self.record_points()
        levels = np.pad(levels, (0, self._padded_points(len(levels)) - len(levels)), mode="edge")
        self._start_afresh()
        self._prepare_record(levels, sample_s)
        self._record_s, self._rests_high = len(levels) * sample_s, bool(levels[0])
        self._switch_on()

    def play_record(self) -> None:
        """Play the armed waveform once, and return when it is over."""
        self._fire(self._record_s)

    def play_lone_edge(self) -> None:
        """Make one edge, which no burst can, and rest at the other level until next armed."""
        self._rest_at(high=not self._rests_high)
        self._clock.sleep(self._relay_s)

    def set_high_level(self, volts: float) -> None:
        """It holds from the next arming."""
        self._high_v = volts

    def switch_off(self) -> None:
        self._set_output(False)
        self._clock.sleep(_SWITCHING_OFF_S)

    @property
    def _swing_v(self) -> float:
        return self._high_v - self._low_v

    @property
    def _middle_v(self) -> float:
        return (self._high_v + self._low_v) / 2

    def _start_afresh(self) -> None:
        self._count = self._frequency_hz = None
        self.switch_off()
        self._reset()

    def _switch_on(self) -> None:
        # Set for 50 ohms, a generator puts twice the programmed volts on a high-impedance pin.
        if not self._load_is_high_impedance():
            raise self._session.error("the load does not read back as high impedance")
        low, high = map(digits, self._read_levels())
        within = self._level_tolerance_v
        self._session.confirm("the low level", low, self._low_v, within=within)
        self._session.confirm("the high level", high, self._high_v, within=within)
        self._limit(self._low_v - _LIMIT_MARGIN_V, min(self._high_v + _LIMIT_MARGIN_V, _PEAK_V))
        self._set_output(True)
        self._clock.sleep(self._relay_s)

    def _fire(self, duration_s: float) -> None:
        self._trigger()
        self._clock.sleep(duration_s * (1 + _TIMEBASE_ERROR) + self._burst_margin_s)
        deadline_s = self._clock.now_s() + _BURST_OVERRUN_S
        while not self._burst_is_over():
            if self._clock.now_s() > deadline_s:
                raise self._session.error(f"a burst of {duration_s:g} s did not end")
            self._clock.sleep(_BURST_POLL_S)

    def _set_burst(self, frequency_hz: float | None, count: int | None) -> None:
        """Set whichever is given. A make that can do both in one message saves an exchange."""
        if frequency_hz is not None:
            self._set_frequency(frequency_hz)
        if count is not None:
            self._set_count(count)

    def _limit(self, low_v: float, high_v: float) -> None:
        """Have the generator itself keep its output within these volts, if it can."""
        return

    def _burst_is_over(self) -> bool:
        """Asked once the burst's time has passed. Most makes cannot tell."""
        return True

    @abstractmethod
    def _reset(self) -> None:
        """Go to a known state, then set the load to high impedance."""

    @abstractmethod
    def _prepare_pulses(self) -> None:
        """Select square bursts that rest low and wait for a trigger, and set the levels."""

    @abstractmethod
    def _record_points(self) -> int: ...

    @abstractmethod
    def _padded_points(self, points: int) -> int:
        """The length, at least `points`, that the instrument plays just as it was sent."""

    @abstractmethod
    def _prepare_record(self, levels: Levels, sample_s: float) -> None:
        """Upload a waveform, select bursts of one pass through it, and set the levels."""

    @abstractmethod
    def _rest_at(self, *, high: bool) -> None:
        """Move the output, which is on and at rest, to its other level in one step."""

    @abstractmethod
    def _load_is_high_impedance(self) -> bool: ...

    @abstractmethod
    def _read_levels(self) -> tuple[float, float]:
        """The low and the high level, in volts."""

    @abstractmethod
    def _set_output(self, on: bool) -> None:
        """Switch the output and read it back. Errors queued earlier must not stand in the way."""

    @abstractmethod
    def _set_frequency(self, frequency_hz: float) -> None: ...

    @abstractmethod
    def _set_count(self, count: int) -> None: ...

    @abstractmethod
    def _trigger(self) -> None: ...
