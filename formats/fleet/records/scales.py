"""The scales on which a table of failures measures its lives."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from ...errors import InputError
from ...table.cells import listing, matching
from ..table import FleetTable
from ..vocabulary.claims import LIFE
from ..vocabulary.roles import SECONDARY
from ..vocabulary.usages import DAYS, first_of, kind_of


@dataclass(frozen=True, kw_only=True)
class Scale:
    """A usage is `column`, less `origin` where there is one. `entry` is on the same meter. The
    columns of a scale that is `dated` hold dates."""

    name: str
    column: str
    origin: str | None = None
    entry: str | None = None
    dated: bool = False
    chosen: bool = False

    @property
    def columns(self) -> list[str]:
        return list(filter(None, [self.column, self.origin, self.entry]))


def read_scales(fleet: FleetTable) -> list[Scale]:
    """One for each usage, and one for the dates."""
    scales = [
        Scale(
            name=label,
            column=name,
            origin=_partner(fleet, name, _holding(fleet, fleet.having("start"), dates=False)),
            entry=_partner(fleet, name, _holding(fleet, fleet.having("entry"), dates=False)),
            chosen=fleet.columns[name].chosen,
        )
        for name, label in fleet.usage_labels().items()
    ]
    date = fleet.one("date")
    if date and (fleet.columns[date].chosen or not first_of(fleet.usage_labels().values(), "days")):
        origin, entry = (
            next(iter(_holding(fleet, fleet.having(role), dates=True)), None)
            for role in ("start", "entry")
        )
        chosen = fleet.columns[date].chosen
        scales = [scale for scale in scales if scale.name != DAYS]
        scales.append(
            Scale(name=DAYS, column=date, origin=origin, entry=entry, dated=True, chosen=chosen)
        )
    return scales


def main_scale(fleet: FleetTable, scales: Sequence[Scale]) -> Scale:
    """The one that the user chose or named, or else the one that is named as a life."""

    def rank(scale: Scale) -> tuple[bool, ...]:
        column = fleet.columns[scale.column]
        return (
            not scale.chosen,
            scale.dated,
            column.role in SECONDARY,
            not column.named or column.saved,
            not matching([scale.column], [LIFE]),
            not fleet.is_plain(column),
        )

    if not scales:
        raise InputError(f"{fleet.origin}: {fleet.no_column('time to failure', 'hours', '--time')}")
    best = min(map(rank, scales))
    if (found := [scale for scale in scales if rank(scale) == best])[1:]:
        raise InputError(
            f"{fleet.origin}: {listing([scale.column for scale in found])} could each be the time "
            "to failure; name one with --time, or weigh them with `revmeter compare`"
        )
    return found[0]


def _holding(fleet: FleetTable, names: Sequence[str], *, dates: bool) -> list[str]:
    return [name for name in names if (fleet.holds[name] == "time") == dates]


def _partner(fleet: FleetTable, column: str, marks: Sequence[str]) -> str | None:
    """The column among `marks` that is on the same meter as `column`."""
    usages = [each.name for each in fleet.usages]
    chosen = [each.name for each in fleet.usages if each.chosen]
    if len(chosen) == 1 and any(fleet.columns[mark].named for mark in marks):
        usages = chosen  # with a usage and its start both named, the two belong together
    if (kind := kind_of(column)) != "other" and (same := first_of(marks, kind)):
        return same
    for mark in marks:
        rivals = [name for name in usages if "other" in (kind_of(mark), kind_of(name))]
        if kind_of(mark) != "other" and first_of(usages, kind_of(mark)):
            continue
        if rivals and column == min(sorted(rivals), key=partial(_misfit, fleet, mark)):
            return mark
    return None


def _misfit(fleet: FleetTable, mark: str, usage: str) -> tuple[bool, float]:
    """A start that names no meter is on the one that it comes nearest to without passing."""
    starts, ends = fleet.numbers(mark), fleet.readable(usage)
    if ends is None:
        return True, np.inf
    return bool((starts > ends).mean() > 0.2), float(np.nansum(ends))
