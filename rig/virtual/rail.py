"""A supply's output: it rises at once, decays slowly, and errs as its data sheet allows."""

import math
from dataclasses import dataclass

DECAY_TIME_CONSTANT_S = 0.08
_GONE_V = 0.001


@dataclass(frozen=True, kw_only=True)
class Rating:
    """The most that an output gives, and the most that it may be off by."""

    max_v: float
    max_a: float
    setting_error_v: float
    reading_error_v: float
    error_share: float
    """Of the volts, on top of each of the two errors."""
    limit_error_a: float
    reading_period_s: float = 0.0
    negative: bool = False


@dataclass
class Rail:
    rating: Rating
    set_v: float = 0.0
    limit_a: float = 1.0
    trip_v: float = math.inf
    trip_enabled: bool = True
    tripped: bool = False
    on: bool = False
    load_ohms: float = 1e9
    fed_a: float = 0.0
    """What the device feeds into the load. A supply cannot sink it."""
    setting_bias: float = 0.6
    reading_bias: float = -0.6
    """Where in the stated errors this unit lies, from -1 to 1."""
    reads_while_off: bool = True
    _left_v: float = 0.0
    _left_at_s: float = 0.0
    _reading_v: float = 0.0
    _read_at_s: float = 0.0

    def volts(self, now_s: float) -> float:
        size_v = self._size_v(now_s)
        return -size_v if self.rating.negative else max(size_v, self.fed_a * self.load_ohms)

    def reading_v(self, now_s: float) -> float:
        """What the meter shows. Ask before any change, so that a slow meter keeps the past."""
        rating = self.rating
        period_s = rating.reading_period_s
        at_s = now_s // period_s * period_s if period_s else now_s
        if at_s > self._read_at_s or not period_s:
            volts = self.volts(at_s) if self.on or self.reads_while_off else 0.0
            error_v = rating.reading_error_v + rating.error_share * volts
            self._reading_v, self._read_at_s = volts + self.reading_bias * error_v, at_s
        return self._reading_v

    def is_decaying(self, now_s: float) -> bool:
        return not self.on and self._size_v(now_s) > 0

    def switch(self, on: bool, now_s: float) -> None:
        ceiling_v = self.trip_v if self.trip_enabled else math.inf
        self._left_v, self._left_at_s = min(self._size_v(now_s), ceiling_v), now_s
        self.tripped |= on and self.set_v > ceiling_v
        self.on = on and not self.tripped

    def _size_v(self, now_s: float) -> float:
        rating, bias = self.rating, self.setting_bias
        if self.on:
            volts = self.set_v + bias * (rating.setting_error_v + rating.error_share * self.set_v)
            limit_a = self.limit_a + bias * rating.limit_error_a
            return max(min(volts, limit_a * self.load_ohms), 0.0)
        volts = self._left_v * math.exp((self._left_at_s - now_s) / DECAY_TIME_CONSTANT_S)
        return volts if volts > _GONE_V else 0.0
