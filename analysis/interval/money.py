"""What a schedule costs for one vehicle in a year, beside the one in use."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from revmeter.formats.fleet.wording import number

from ..core.arrays import Floats, floats
from ..fitting.bootstrap import bounds


class YearlyCost(NamedTuple):
    """A cost, and its `draws` under each law that may be true; None for an exact model."""

    expected: float
    draws: Floats | None


@dataclass(frozen=True, kw_only=True)
class Money:
    """For one vehicle and year. All but `advised` need the present interval.

    `payback_months` is the time in which the saving pays for a counter; infinite if never.
    """

    advised: float
    present: float | None = None
    saving: float | None = None
    saving_bounds: tuple[float, float] | None = None
    payback_months: float | None = None

    @property
    def clause(self) -> str:
        """The end of the sentence that gives the decision."""
        if self.saving is None or self.present is None:
            return f", at a cost of {number(self.advised, 3)} a vehicle a year"
        if abs(self.saving) < 0.005 * self.present:
            return ", which costs the same as the present schedule"
        verb = "saves" if self.saving > 0 else "costs a further"
        return f", which {verb} {number(abs(self.saving), 3)} a vehicle a year"


def money_of(advised: YearlyCost, present: YearlyCost | None, device: float | None) -> Money:
    if present is None:
        return Money(advised=advised.expected)
    saving, limits = present.expected - advised.expected, None
    if present.draws is not None and advised.draws is not None:
        low, high = bounds(floats(present.draws - advised.draws))
        limits = min(low, saving), max(high, saving)
    return Money(
        advised=advised.expected,
        present=present.expected,
        saving=saving,
        saving_bounds=limits,
        payback_months=None if device is None else payback_months(device, saving),
    )


def payback_months(device: float, yearly_saving: float) -> float:
    return 12 * device / yearly_saving if yearly_saving > 0 else np.inf
