"""What is known about the lives of a set of units."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike

from revmeter.formats.errors import InputError
from revmeter.formats.fleet.ledger import SetAside

from ..core.arrays import (
    Floats,
    Indices,
    Mask,
    floats,
    require,
    require_not_negative,
    require_positive,
)
from .repairs.history import History

MOST_UNITS = 1e12


class Labels(NamedTuple):
    """A column's label for each row, as a place in `names`. An empty name is no label."""

    column: str
    names: tuple[str, ...]
    codes: Indices


@dataclass(frozen=True, kw_only=True, eq=False)
class Context:
    """What a table told of each row beyond its life. `traits` may part the fleet. Unless
    `modes_compete`, a failure renews only its own part. `history` is that of a repair log."""

    vehicles: Indices = field(default_factory=lambda: np.zeros(0, np.intp))
    traits: tuple[Labels, ...] = ()
    modes: Labels | None = None
    modes_compete: bool = True
    history: History | None = None


@dataclass(frozen=True, kw_only=True, eq=False)
class LifeData:
    """Each row stands for `count` units whose life lies from `lower` to `upper`.

    The two are equal for a failure that was seen, and `upper` is infinite for a unit that was
    still working. `repair_h` and `service_h` are the downtime of all the units together.

    `entry` is each row's age when it came under observation: had it failed before, it would not be
    in the data. `yearly_usage` is an average vehicle's usage in a year. `doubts` are about rows
    that were kept.
    """

    lower: Floats
    upper: Floats
    count: Floats
    usage_name: str = "usage"
    repair_h: float | None = None
    service_h: float | None = None
    notes: tuple[str, ...] = ()
    entry: Floats | None = None
    set_aside: tuple[SetAside, ...] = ()
    doubts: tuple[str, ...] = ()
    yearly_usage: float | None = None
    context: Context = field(default_factory=Context)

    def __post_init__(self) -> None:
        lower, upper, count = self.lower, self.upper, self.count
        if not (lower.ndim == 1 and lower.shape == upper.shape == count.shape and len(lower)):
            raise InputError("life data must be columns of one length, and not empty")
        require_not_negative("a time", lower)
        require("the end of an interval", upper, upper >= lower, "no earlier than its start")
        require("the time of a failure", upper, upper > 0, "above 0")
        require("a count", count, (count > 0) & (count <= MOST_UNITS), "above 0 and at most 1e12")
        if (entry := self.entry) is not None:
            if entry.shape != lower.shape:
                raise InputError("life data must be columns of one length")
            require(
                "an age at entry", entry, (entry >= 0) & (entry <= lower), "0 to its row's time"
            )
        if self.yearly_usage is not None:
            require_positive("the yearly usage", self.yearly_usage)

    @classmethod
    def of(
        cls,
        time: ArrayLike,
        *,
        censored: ArrayLike = False,
        until: ArrayLike | None = None,
        count: ArrayLike = 1.0,
        usage_name: str = "usage",
        entry: ArrayLike | None = None,
    ) -> Self:
        """Units that failed at `time`, or between it and `until`, or were `censored` at it."""
        lower = floats(time)
        try:
            ends = np.broadcast_to(lower if until is None else floats(until), lower.shape)
            upper = np.where(np.broadcast_to(np.asarray(censored, bool), lower.shape), np.inf, ends)
            counts = np.broadcast_to(floats(count), lower.shape)
            entries = None if entry is None else np.broadcast_to(floats(entry), lower.shape)
        except ValueError:
            raise InputError("life data must be columns of one length") from None
        return cls(lower=lower, upper=upper, count=counts, usage_name=usage_name, entry=entries)

    def take(self, rows: Mask | Indices) -> Self:
        """These rows alone. Downtime and the context belong to all of them, and are dropped."""
        return replace(
            self,
            lower=self.lower[rows],
            upper=self.upper[rows],
            count=self.count[rows],
            entry=None if self.entry is None else self.entry[rows],
            repair_h=None,
            service_h=None,
            context=Context(),
        )

    @cached_property
    def entered(self) -> Floats:
        """`entry`, or zeros where every unit was watched from new."""
        return np.zeros_like(self.lower) if self.entry is None else self.entry

    @cached_property
    def seen(self) -> Mask:
        """The rows whose time of failure is known exactly."""
        return np.equal(self.lower, self.upper)

    @cached_property
    def failed(self) -> Mask:
        return np.isfinite(self.upper)

    @cached_property
    def units(self) -> float:
        return float(self.count.sum())

    @cached_property
    def failures(self) -> float:
        return float(self.count @ self.failed)

    @cached_property
    def worked(self) -> Floats:
        """Each row's usage, with a failure inside an interval put at its middle."""
        return np.where(self.failed, (self.lower + self.upper) / 2, self.lower)

    @property
    def is_complete(self) -> bool:
        """Whether these are the exact lives of a whole number of units, all watched from new."""
        return bool(self.seen.all() and (self.count % 1 == 0).all() and not self.entered.any())
