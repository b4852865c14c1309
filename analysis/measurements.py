"""Wear measurements as they were recorded: one row each, with any number of usage columns."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from revmeter.analysis.arrays import Floats, Indices
from revmeter.analysis.readings import WearReadings


@dataclass(frozen=True, kw_only=True, eq=False)
class Measurements:
    """`unit` indexes `names`. `usages` maps the name of each basis to its column."""

    names: tuple[str, ...]
    unit: Indices
    value: Floats
    value_name: str
    usages: Mapping[str, Floats]
    notes: tuple[str, ...] = ()

    def on(self, basis: str) -> WearReadings:
        """The readings against one usage column."""
        order = np.lexsort((self.usages[basis], self.unit))
        units, counts = np.unique(self.unit, return_counts=True)
        return WearReadings(
            units=tuple(self.names[unit] for unit in units),
            counts=counts,
            usage=self.usages[basis][order],
            value=self.value[order],
            usage_name=basis,
            value_name=self.value_name,
            notes=self.notes,
        )
