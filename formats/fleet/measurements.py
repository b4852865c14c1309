"""Wear measurements as they were recorded: one row each, with any number of usage columns."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Self

from ..profile import Band
from .arrays import Floats, Indices, Mask
from .layout import Column

_BY_ROW = (
    "unit",
    "value",
    "day",
    "serviced",
    "cycle",
    "age",
    "lag",
    "source",
    "file",
    "band_revolutions",
)


@dataclass(frozen=True, kw_only=True, eq=False)
class Measurements:
    """Arrays have one entry for each row. `unit` indexes `names`.

    `usages` maps the name of each basis to its column, and `others` has the usages that are no
    basis. Those named in `since` start again at each service. Services are given by `serviced`,
    true on the row of each, where the value may be NaN; or by `cycle`, which numbers the time
    between two. Where a usage since the service gave the cycles, it is `age`, and the rows are in
    the order of events. `band_revolutions` has a column for each of `bands`.
    """

    names: tuple[str, ...]
    unit: Indices
    value: Floats
    value_name: str
    usages: Mapping[str, Floats]
    others: Mapping[str, Floats] = field(default_factory=dict)
    since: frozenset[str] = frozenset()
    # For each usage, what the earlier meters of each of `names` had counted.
    carried: Mapping[str, Floats] = field(default_factory=dict)
    day: Floats | None = None
    serviced: Mask | None = None
    cycle: Indices | None = None
    age: Floats | None = None
    lag: Floats | None = None  # see `Paths`
    source: Indices | None = None  # the row of the table
    file: Indices | None = None
    columns: Mapping[str, Column] = field(default_factory=dict)  # of a table's usages
    band_revolutions: Floats | None = None
    bands: tuple[Band, ...] = ()
    notes: tuple[str, ...] = ()

    def take(self, rows: Indices | Mask) -> Self:
        columns = {name: getattr(self, name) for name in _BY_ROW}
        return replace(
            self,
            usages={name: column[rows] for name, column in self.usages.items()},
            others={name: column[rows] for name, column in self.others.items()},
            **{name: column[rows] for name, column in columns.items() if column is not None},
        )

    def noting(self, *notes: str) -> Self:
        return replace(self, notes=(*self.notes, *notes))

    @property
    def lead(self) -> Floats:
        """The usage that puts rows in order."""
        return next(iter(self.usages.values()))
