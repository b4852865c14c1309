"""How much a log's own meters gain, beside what its samples make."""

import math
from dataclasses import dataclass

import numpy as np

from ...arrays import Floats
from ..quantities import HOUR_METER, REVOLUTION_METER, Quantity
from ..signals import Piece

TOLERANCE = 0.12
_LEAST = 0.02  # km or hours: any less tells nothing


@dataclass
class Tally:
    """While the samples show motion, the meter has `gained` and they have `counted`. It has also
    gained `at_rest`."""

    gained: float = 0.0
    counted: float = 0.0
    at_rest: float = 0.0
    _step: float = np.inf
    _variance: float = 0.0
    _rises: int = 0
    _falls: int = 0

    def add(self, meter: Quantity, piece: Piece) -> None:
        if (rate := _rate_of(meter, piece)) is None:
            return
        steps, held_s = np.diff(piece.others[meter]), np.diff(piece.time_s) * piece.seen
        rising = (steps > 0) & piece.seen
        self._rises += int(rising.sum())
        self._falls += int((steps < 0).sum())
        self.counted += float(held_s @ rate[:-1])
        # What the rate did between two samples is not known.
        self._variance += float(np.square(held_s * np.diff(rate)).sum()) / 3
        if rising.any():
            rises = steps[rising]
            rising &= steps <= 1000 * np.median(rises)
            moving = (rate[:-1] > 0) | (rate[1:] > 0)
            self.gained += float(steps[rising & moving].sum())
            self.at_rest += float(steps[rising & ~moving].sum())
            self._step = min(self._step, rises.min() if len(rises) < len(steps) / 2 else 0)

    @property
    def is_a_meter(self) -> bool:
        """Whether it counts up. A dead meter never rises, and a trip's distance falls as often."""
        return self._rises > 3 * self._falls

    def fits(self, meter_scale: float = 1, factor: float = 1, *, closely: bool = False) -> bool:
        """Whether they agree once the meter and the samples are multiplied by these."""
        gained, counted = meter_scale * self.gained, factor * self.counted
        # A meter that lags its samples gains just after they have come to rest.
        late = min(meter_scale * self.at_rest, max(counted - gained, 0))
        slack = 2 * (meter_scale * self._step + factor * math.sqrt(self._variance)) + _LEAST
        if closely and slack > counted / 2:
            return False
        return abs(gained + late - counted) <= TOLERANCE * max(gained, counted) + slack

    def misfit(self, meter_scale: float = 1, factor: float = 1) -> float:
        """By how many times they then differ."""
        gained, counted = meter_scale * self.gained, factor * self.counted
        return max(gained, counted) / max(min(gained, counted), 1e-12)


def _rate_of(meter: Quantity, piece: Piece) -> Floats | None:
    """What the meter should gain in a second."""
    if meter is HOUR_METER:
        return (piece.rpm > 0) / 3600
    if meter is REVOLUTION_METER:
        return piece.rpm / 60
    return None if piece.speed_kmh is None else piece.speed_kmh / 3600
