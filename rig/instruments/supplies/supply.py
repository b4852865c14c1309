"""The base class of supply drivers, and their accuracy."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass

from revmeter.formats.errors import InputError

from ...clock import Clock
from ..session import Session

CURRENT_STEP_A = 0.001
_RAIL_DOWN_V = 0.3
# For the drop along the leads, on top of the supply's own errors.
_RAIL_TOLERANCE_SHARE = 0.01
_RAIL_TOLERANCE_V = 0.01
_RAIL_TIMEOUT_S = 10.0
_RAIL_POLL_S = 0.02
_PROTECTION_MARGIN = 1.08


@dataclass(frozen=True, kw_only=True)
class Accuracy:
    """What the data sheet allows: each error in volts, plus `share` of the volts."""

    setting_v: float
    reading_v: float
    share: float
    step_v: float


class Supply(ABC):
    """One channel of a power supply, which is never set beyond `max_v`."""

    _reading_s = 0.0
    """How old a reading can be."""

    def __init__(
        self, session: Session, clock: Clock, *, channel: int, max_v: float, max_a: float
    ) -> None:
        self._session = session
        self._clock = clock
        self._channel = channel
        self._max_v = max_v
        self._max_a = max_a
        self._on = False
        self._set_v = 0.0
        self._fresh_at_s = -math.inf

    @property
    @abstractmethod
    def accuracy(self) -> Accuracy: ...

    def error_v(self, volts: float) -> float:
        """The most by which the output can differ from `volts`, once asked for them."""
        accuracy = self.accuracy
        return accuracy.step_v / 2 + accuracy.setting_v + accuracy.share * volts

    def apply(self, volts: float) -> None:
        """Put `volts` on the output, and wait until the supply measures them."""
        self._put_out(volts)
        errors_v = self.error_v(volts) + self.accuracy.reading_v
        self._await(volts, errors_v + _RAIL_TOLERANCE_V + _RAIL_TOLERANCE_SHARE * volts)

    def pull_below(self, volts: float) -> None:
        """Go to 0 V, but accept up to `volts`: a supply cannot sink what a pull-up feeds it."""
        self._put_out(0.0)
        self._await(0.0, volts - self.accuracy.reading_v)

    def _put_out(self, volts: float) -> None:
        if not 0 <= volts <= self._max_v:
            raise InputError(
                f"{volts:g} V is outside the 0 to {self._max_v:g} V that the bench file allows "
                f"on channel {self._channel} of {self._session.resource}"
            )
        self._set_v = min(self._stepped(volts), self._stepped(self._max_v, down=True))
        self._set_volts(self._set_v)
        if not self._on:
            self._protect(self._stepped(self._max_v * _PROTECTION_MARGIN), self._max_a)
            self._set_output(True)
            self._on = True
        self._fresh_at_s = self._clock.now_s() + self._reading_s

    def bounds_v(self) -> tuple[float, float]:
        """The least and the most that can be on the output, by its setting and its reading."""
        accuracy, set_v, read_v = self.accuracy, self._set_v, self.measure_volts()
        set_error_v = accuracy.setting_v + accuracy.share * set_v
        read_error_v = accuracy.reading_v + accuracy.share * read_v
        lows = set_v - set_error_v, read_v - read_error_v
        highs = set_v + set_error_v, read_v + read_error_v
        # If the two cannot both be right, either may be.
        return (max(lows), min(highs)) if max(lows) <= min(highs) else (min(lows), max(highs))

    def measure_volts(self) -> float:
        """A reading that was taken after the last change."""
        self._clock.sleep(max(self._fresh_at_s - self._clock.now_s(), 0))
        return self._measure()

    def switch_off(self) -> None:
        self._on = False
        self._set_output(False)
        self._fresh_at_s = self._clock.now_s() + self._reading_s

    def await_discharge(self) -> float:
        """An output that is off decays slowly; switched on too soon, the device never notices.

        Returns how long the supply was seen to follow it down.
        """
        return self._await(0.0, _RAIL_DOWN_V)

    def _stepped(self, volts: float, *, down: bool = False) -> float:
        step_v = self.accuracy.step_v
        return round(math.floor(volts / step_v + (1e-6 if down else 0.5)) * step_v, 6)

    def _await(self, volts: float, tolerance_v: float) -> float:
        start_s, waited_s = self._clock.now_s(), 0.0
        while abs((measured_v := self.measure_volts()) - volts) > tolerance_v:
            if waited_s > _RAIL_TIMEOUT_S:
                causes = (
                    f"a short, a tripped protection, or too low a max_a ({self._max_a:g} A)"
                    if measured_v < volts
                    else "something else that feeds this line, or a missing load"
                )
                raise self._session.error(
                    f"channel {self._channel} measures {measured_v:g} V, not {volts:g} V: "
                    f"look for {causes}"
                )
            self._clock.sleep(_RAIL_POLL_S)
            waited_s = self._clock.now_s() - start_s
        return waited_s

    @abstractmethod
    def _measure(self) -> float: ...

    @abstractmethod
    def _set_volts(self, volts: float) -> None: ...

    @abstractmethod
    def _protect(self, trip_v: float, limit_a: float) -> None: ...

    @abstractmethod
    def _set_output(self, on: bool) -> None:
        """Switch the output and read it back. Errors queued earlier must not stand in the way."""
