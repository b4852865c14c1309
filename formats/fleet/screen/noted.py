"""The totals that were noted at services, held against the vehicles' readings."""

from dataclasses import dataclass

import numpy as np

from ..arrays import Floats
from .digits import nearest_slip, slip_reason

_SLACK_DAYS = 7  # a service is often dated by its invoice
_MOST_PACES = 5


@dataclass(frozen=True, eq=False)
class Readings:
    """One vehicle's sound readings of one total, by day. `carried` is what its earlier meters had
    counted, and `most_per_day` what no vehicle exceeds."""

    day: Floats
    total: Floats
    carried: Floats
    most_per_day: float

    def check(self, day: float, noted: float) -> tuple[float, str]:
        """The running total that `noted` stands for; or NaN, and what is wrong with it."""
        last = len(self.day) - 1
        before, after = int(self.day.searchsorted(day)) - 1, int(self.day.searchsorted(day + 1))
        span, grown = self.day[-1] - self.day[0], self.total[-1] - self.total[0]
        pace = float(grown / span) if span >= _SLACK_DAYS else 0.0
        fastest = min(_MOST_PACES * pace or np.inf, self.most_per_day)
        low = self.total[0] - fastest * (self.day[0] - day + _SLACK_DAYS)
        high = self.total[-1] + fastest * (day - self.day[-1] + _SLACK_DAYS)
        if before >= 0:
            low = self.total[before] - pace * _SLACK_DAYS
        if after <= last:
            high = self.total[after] + pace * _SLACK_DAYS
        beyond = day - np.clip(day, self.day[0], self.day[-1])
        expected = float(np.interp(day, self.day, self.total) + pace * beyond)
        offsets = self.carried[[max(before, 0), min(after, last)]].tolist()
        # A workshop may write down the new meter, or the vehicle's whole usage.
        total = min((noted + each for each in (*offsets, 0)), key=lambda t: abs(t - expected))
        if low <= total <= high:
            return total, ""
        meant, slip = nearest_slip(noted, expected - offsets[0])
        if low <= meant + offsets[0] <= high:
            return np.nan, slip_reason(meant, slip)
        return (
            np.nan,
            f"does not fit the vehicle's readings, which give about {expected - offsets[0]:.0f}",
        )
