"""Screening a table's lives, and making life data of the rest."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from revmeter.formats.errors import InputError
from revmeter.formats.fleet.records.scales import Scale
from revmeter.formats.fleet.records.status import Status, amounts, read_status
from revmeter.formats.fleet.screen import lives as slips
from revmeter.formats.fleet.table import FleetTable
from revmeter.formats.fleet.vocabulary.events import Event
from revmeter.formats.fleet.vocabulary.usages import kind_of
from revmeter.formats.fleet.wording import counted, number

from ...core.arrays import Floats, Indices, Mask, floats
from ..data import MOST_UNITS, LifeData
from .lives import Lives, read_lives
from .lost import lack
from .options import Options


@dataclass(frozen=True, eq=False)
class Assembly:
    """`until` holds, for each of the table's rows, the end of the interval of its failure."""

    table: FleetTable
    scales: Sequence[Scale]
    lives: Lives
    status: Status
    until: Floats | None = None

    @classmethod
    def of(
        cls, table: FleetTable, scales: Sequence[Scale], wanted: Sequence[Scale], options: Options
    ) -> Self:
        """The lives on the `wanted` scales, with the table's other `scales` as witnesses."""
        status, until = read_status(table, options.words), table.one("until")
        grouped = bool(until or (status.failed + status.working != 1).any())
        grouped |= bool(table.having("inspected"))
        lives = read_lives(table, scales, wanted, status, options, grouped=grouped)
        ends = _interval_ends(table, lives, status, wanted[0], until) if until else None
        return cls(table, scales, lives, status, ends)

    def lacking(self, scale: Scale) -> str | None:
        """Why this scale cannot be used, if too many lives are not known on it."""
        rows, status = self.lives.rows, self.status
        if scale.dated and np.isnan(self.lives.began[scale.name]).all():
            return f"the dates in {scale.column!r} give no lives without a column of start dates"
        lost = self._is_unknown(scale) & ~self.table.bad[rows]
        lost &= ~self.table.bad[self.lives.before]
        failed, working = status.failed[rows], status.working[rows]
        if self.until is not None:
            endless = np.isinf(self.until[rows])
            failed, working = failed * ~endless, working + failed * endless
        return lack(scale.column, floats(lost), failed, working, told=bool(status.columns))

    def screen(self, wanted: Sequence[Scale]) -> None:
        """Leave out the lives that are unknown or wrong on any `wanted` scale."""
        columns = {scale.name: scale.column for scale in self.scales}
        lives, table = self.lives, self.table
        for scale in wanted:
            if cause := self.lacking(scale):
                raise InputError(f"{self.table.origin}: {cause}")
        for scale in wanted:
            self._screen_cells(scale)
        self._drop_bad()
        if self.until is None:
            usages = {name: lives.usage(name) for name in lives.ended}
            for row, name, reason in slips.clashes(usages, [scale.name for scale in wanted]):
                self._suspect(lives.rows[[row]], columns[name], reason)
            self._drop_bad()
            for scale in wanted:
                self._screen_zeros(scale)
                self._screen_ends(scale)
        table.ledger.refuse_if_too_wrong(table.ledger.wrong_cells, len(table), tolerated=0)
        if not self._weight[lives.rows].any():
            column = wanted[0].column
            raise InputError(
                f"{self.table.origin}: no row has a unit with a time in column {column!r}"
            )

    def data(self, scale: Scale, usage_name: str) -> LifeData:
        """A row for each life's failures, and then one for its survivors."""
        lives, status, life = self.lives, self.status, self.life
        usage, entry, rows = lives.usage(scale.name), lives.entry(scale.name), lives.rows
        upper = usage if self.until is None else self.until[rows]
        earlier = (status.event[rows] == Event.FAILED_EARLIER)[life] & (self._parts[1] == 0)
        lower = np.where(earlier, 0, usage[life])
        lower = lower if entry is None else np.maximum(lower, entry[life])
        return LifeData(
            lower=lower,
            upper=np.where(self._parts[1], np.inf, upper[life]),
            count=self._counts[life, self._parts[1]],
            entry=entry[life] if entry is not None and entry.any() else None,
            usage_name=usage_name,
            yearly_usage=lives.yearly_usage(scale.name, self._weight),
            notes=self.notes,
            doubts=tuple(self.table.ledger.doubts),
            set_aside=self.table.ledger.set_aside(),
        )

    @property
    def life(self) -> Indices:
        """The life that each row of the data comes from."""
        return self._parts[0]

    @property
    def notes(self) -> tuple[str, ...]:
        return (*self.table.notes, *self.lives.notes, *self.status.notes)

    @cached_property
    def _weight(self) -> Floats:
        weight = self.status.failed + self.status.working
        self.table.refuse(self.scales[0].column, weight > MOST_UNITS, "stands for too many units")
        return weight

    @property
    def _counts(self) -> Floats:
        return np.column_stack([self.status.failed, self.status.working])[self.lives.rows]

    @cached_property
    def _parts(self) -> tuple[Indices, ...]:
        return np.nonzero(self._counts)

    def _is_unknown(self, scale: Scale) -> Mask:
        """Empty, or a 0 that stands for empty."""
        lives = self.lives
        usage, survives = lives.usage(scale.name), self.status.failed[lives.rows] == 0
        stands_in = np.zeros(len(usage), bool)
        if kind_of(scale.name) in slips.COUPLED and self.until is None:
            for other in lives.ended:
                if kind_of(other) in slips.COUPLED and (ran := lives.usage(other) > 0).any():
                    stands_in |= lives.usage(other) > np.median(lives.usage(other)[ran]) / 10
        if self.until is None and survives.sum() > 1 and not usage[survives].any():
            stands_in |= survives
        return np.where(usage == 0, stands_in, np.isnan(usage))

    def _screen_cells(self, scale: Scale) -> None:
        lives, aside = self.lives, self._set_aside
        rows, usage, unknown = lives.rows, lives.usage(scale.name), self._is_unknown(scale)
        empty = np.isnan(lives.ended[scale.name])
        aside(rows[empty], scale.column, "gives no time", wrong=False)
        if scale.origin:
            aside(rows[np.isnan(usage)], scale.origin, "gives no start", wrong=False)
        aside(rows[unknown & (usage == 0)], scale.column, "is no usage, though the unit has run")
        aside(rows[usage < 0], scale.column, "comes before the start of its life")
        if scale.entry and (entry := lives.entry(scale.name)) is not None:
            ends = usage if self.until is None else self.until[rows]
            ends = np.where(np.isinf(ends), usage, ends)
            aside(rows[entry > ends], scale.entry, f"is beyond {scale.column!r} on its row")
        if unnamed := int((unknown & ~self.table.bad[rows]).sum()):
            lives.notes.append(
                f"A life that follows a bad or missing reading of {scale.column!r}, or spans a "
                f"change of meter, is not known, and is left out ({counted(unnamed, 'row')})."
            )
        lives.keep(~unknown)

    def _screen_zeros(self, scale: Scale) -> None:
        """A failure in a unit's first month is written as 0 months, and is real."""
        lives = self.lives
        zero = (lives.usage(scale.name) == 0) & (self.status.failed[lives.rows] > 0)
        rounded = zero & np.any([lives.usage(name) > 0 for name in lives.ended], axis=0)
        if rounded.any():
            half = min(lives.usage(scale.name)[lives.usage(scale.name) > 0].min(initial=1), 1) / 2
            lives.began[scale.name] = lives.began[scale.name] - half * rounded
            lives.notes.append(
                f"A failure at 0 in {scale.column!r}, of a unit that had run, is put at {half:g}."
            )
        self._set_aside(lives.rows[zero & ~rounded], scale.column, "is a failure at no usage")
        self._drop_bad()

    def _screen_ends(self, scale: Scale) -> None:
        lives, table = self.lives, self.table
        usage, weight = lives.usage(scale.name), self._weight[lives.rows]
        if (top := slips.leap(usage, weight)) and top.chance < slips.SUSPECT:
            beyond = f"makes a life {number(top.factor, 2)} times any other's"
            if len(top.rows) > 1:
                beyond += " or more"
            if top.is_slip:
                self._suspect(lives.rows[top.rows], scale.column, f"{beyond}: a slipped digit")
            else:
                table.doubt(lives.rows[top.rows[0]], scale.column, f"{beyond}, and is kept")
        failing = self.status.failed[lives.rows]
        inverse = np.divide(1, usage, np.zeros(len(usage)), where=failing > 0)
        if (low := slips.leap(inverse, failing)) and low.chance < slips.SUSPECT / 20:
            early = (
                f"is a failure at 1/{number(low.factor, 2)} of the life of the next, and is kept"
            )
            table.doubt(lives.rows[low.rows[usage[low.rows].argmax()]], scale.column, early)
        self._drop_bad()

    def _set_aside(self, rows: Indices, column: str, reason: str, *, wrong: bool = True) -> None:
        """A row is set aside for one cell only."""
        self.table.set_aside(rows[~self.table.bad[rows]], column, reason, wrong=wrong)

    def _suspect(self, rows: Indices, column: str, reason: str) -> None:
        """Rows that could be used as they stand, and are if the user keeps them."""
        self._set_aside(rows[~self.table.kept[rows]], column, reason)

    def _drop_bad(self) -> None:
        self.lives.keep(~self.table.bad[self.lives.rows])


def _interval_ends(
    table: FleetTable, lives: Lives, status: Status, scale: Scale, until: str
) -> Floats:
    upper, time = amounts(table, until, empty=np.inf), scale.column
    lower = lives.ended[scale.name]
    lower[np.isnan(lower) & np.isfinite(upper[lives.rows])] = 0
    table.refuse(until, upper < table.numbers(time), f"is less than {time!r} on its row")
    table.refuse(until, (upper == 0) & (status.failed > 0), "is a failure at no usage")
    lives.notes.append(f"A failure is taken to lie between {time!r} (0 if empty) and {until!r}.")
    upper[lives.rows] -= lives.began[scale.name]
    return upper
