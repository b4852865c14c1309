"""Repairs at the ages of their machines."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from revmeter.formats.errors import InputError

from ...core.arrays import Floats, Indices, Mask, require, require_not_negative


@dataclass(frozen=True, kw_only=True, eq=False)
class History:
    """Each row is a stretch for which a `machine` was watched, from one age to another, and which
    may have ended in a repair. A machine's rows stand together, in order.

    `doubted` marks a first stretch that is so long that the log may have begun after new.
    """

    machine: Indices
    start: Floats
    end: Floats
    repaired: Mask
    doubted: Mask

    def __post_init__(self) -> None:
        columns = self.machine, self.start, self.end, self.repaired, self.doubted
        if len({column.shape for column in columns}) > 1:
            raise InputError("a history of repairs must be columns of one length")
        require("a machine's number", self.machine[1:], np.diff(self.machine) >= 0, "in order")
        require_not_negative("an age", self.start)
        require("the end of a stretch", self.end, self.end > self.start, "after its start")

    def take(self, rows: Mask) -> Self:
        return replace(
            self,
            machine=self.machine[rows],
            start=self.start[rows],
            end=self.end[rows],
            repaired=self.repaired[rows],
            doubted=self.doubted[rows],
        )

    @cached_property
    def owner(self) -> Indices:
        """`machine`, numbered from 0 with none missing."""
        return np.unique(self.machine, return_inverse=True)[1]

    @cached_property
    def last(self) -> Mask:
        return np.not_equal(np.diff(self.owner, append=-1), 0)

    def total(self, values: Floats | Mask) -> Floats:
        """The sum over each machine's rows."""
        return np.bincount(self.owner, values).astype(float)
