"""Wear readings, arranged in paths."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import compress
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from revmeter.formats.errors import InputError
from revmeter.formats.fleet.ledger import SetAside

from ..core.arrays import (
    Floats,
    Indices,
    Mask,
    floats,
    require_finite,
    require_not_negative,
)


@dataclass(frozen=True, kw_only=True, eq=False)
class WearReadings:
    """Readings of one health parameter. A path is one engine from new, or from a service.

    Rows are sorted by path and then by usage, which counts from the start of the path.
    """

    units: tuple[str, ...]  # the engine of each path
    counts: Indices  # the number of readings in each path
    usage: Floats
    value: Floats
    usage_name: str = "usage"
    value_name: str = "value"
    notes: tuple[str, ...] = ()
    set_aside: tuple[SetAside, ...] = ()
    yearly_usage: float | None = None  # of an average engine, where the records have dates
    path_days: Floats | None = None  # the middle of each path, in days since 1970
    noise_sd: float = 0.0  # of a reading, where it is known and the paths are too short to show it
    # For each column that describes engines, such as their type, each engine's label.
    traits: Mapping[str, Mapping[str, str]] = field(default_factory=dict)

    @classmethod
    def of(
        cls,
        unit: Sequence[object] | ArrayLike,
        usage: ArrayLike,
        value: ArrayLike,
        *,
        usage_name: str = "usage",
        value_name: str = "value",
    ) -> Self:
        """One path for each unit, from three columns in any order of rows."""
        labels, usages, values = np.asarray(unit), floats(usage), floats(value)
        if not (labels.ndim == 1 and labels.shape == usages.shape == values.shape and len(labels)):
            raise InputError("unit, usage and value must be columns of one length, and not empty")
        require_not_negative("a usage", usages)
        require_finite("a reading", values)
        names, codes, counts = np.unique(labels, return_inverse=True, return_counts=True)
        order = np.lexsort((usages, codes))
        return cls(
            units=tuple(map(str, names.tolist())),
            counts=counts,
            usage=usages[order],
            value=values[order],
            usage_name=usage_name,
            value_name=value_name,
        )

    def only(self, paths: Mask) -> Self:
        """The same, for some of the paths."""
        rows = np.repeat(paths, self.counts)
        return replace(
            self,
            units=tuple(compress(self.units, paths)),
            counts=self.counts[paths],
            usage=self.usage[rows],
            value=self.value[rows],
            path_days=None if self.path_days is None else self.path_days[paths],
        )

    @cached_property
    def first(self) -> Indices:
        """The first row of each path."""
        return np.insert(self.last[:-1] + 1, 0, 0)

    @cached_property
    def last(self) -> Indices:
        """The last row of each path."""
        return np.cumsum(self.counts, dtype=np.intp) - 1

    @cached_property
    def unit_count(self) -> int:
        return len(set(self.units))

    def rows(self, path: int) -> slice:
        return slice(self.first[path], self.last[path] + 1)

    def total(self, per_row: Floats) -> Floats:
        """Sum over each path, along the last axis."""
        return np.add.reduceat(per_row, self.first, axis=-1)

    def spread(self, per_path: Floats) -> Floats:
        """Give each row the entry of its path, along the last axis."""
        return np.repeat(per_path, self.counts, axis=-1)

    @cached_property
    def usage_scale(self) -> float:
        """A typical length of path. Fits work in this unit, so the user's makes no difference."""
        return float(self.usage[self.last].mean()) or 1.0
