"""The running time of a table's rows, block after block."""

from collections import defaultdict
from dataclasses import replace

import numpy as np
import polars as pl

from revmeter.formats.fleet.layout import Column
from revmeter.formats.fleet.vocabulary.roles import Role
from revmeter.formats.table import Table, cells, times
from revmeter.formats.table.blocks import Block, LongTable

from ...arrays import Floats
from ..naming.roles import Naming
from ..quantities import TIME
from ..restarts import RepeatedTimeError, Unwinder
from ..source import Findings, Options
from .clock import Clock, clock_beside, usual_step
from .clock_choice import Counts, find_clock


class Timing:
    """`own` has one vehicle's first rows, and `rpm` their engine speeds."""

    def __init__(
        self,
        table: LongTable,
        own: Table,
        rpm: Floats,
        naming: Naming,
        options: Options,
        found: Findings,
    ) -> None:
        self._table, self._found = table, found
        self._unwinders: dict[tuple[object, ...], Unwinder] = {}
        self._counted_s: defaultdict[tuple[object, ...], float] = defaultdict(float)
        self._free = naming.free(own.names)
        why = f"named by {TIME.column_flag}" if options.time_column else "how its values run"
        counts: Counts | None = None
        said = naming.said("clock", "delay", "step", "usage", "date")
        if said and options.time_column in (None, said.name):
            why = said.why
            counts = "delay" if said.role == "delay" else "step" if said.role == "step" else None
            options = replace(options, time_column=said.name)
            if said.unit and not (said.saved and options.time_unit):
                options = replace(options, time_unit=said.unit, for_many=said.saved)
        clock = find_clock(own, self._free, options, found, rpm, counts)
        if clock.unit is None and clock.epoch_s is not None and clock.day_first is None:
            clock = self._with_order_of_dates(clock, options)
        self.clock = clock
        found.step_s = usual_step(np.sort(clock.seconds(Block.of(own))))
        self._record(why)

    def _record(self, why: str) -> None:
        clock, found = self.clock, self._found
        for name in clock.columns:
            role: Role = "date" if name == clock.date_column else "clock"
            found.columns[name] = Column(name=name, role=role, why=why)
        for name in clock.parts[:-1]:
            found.columns[name] = Column(name=name, role="ignore", why="is read with the seconds")
        if clock.unit is not None:
            why += "; the unit is assumed" if TIME in found.unitless else ""
            between = clock.counts if clock.counts in ("delay", "step") else None
            column = Column(name=clock.name, role=between or "clock", unit=clock.unit, why=why)
            found.columns[clock.name] = column
            if clock.epoch_s is None:  # dates leave no doubt of the unit
                found.taken[TIME] = column

    def beside(self, column: str) -> Clock:
        return clock_beside(self._table.head, self.clock, column)

    def seconds(self, rows: Block, clock: Clock, vehicle: str | None, *signal: str) -> Floats:
        key = clock.name, vehicle, *signal
        if clock.counts:
            before_s = self._counted_s[key]
            self._counted_s[key] += float(clock.steps_s(rows).sum())
            return before_s + clock.seconds(rows)
        dated = clock.epoch_s is not None
        fresh = Unwinder(self._found, dated=dated, period_s=clock.period_s, vehicle=vehicle)
        try:
            return self._unwinders.setdefault(key, fresh)(clock.seconds(rows))
        except RepeatedTimeError as error:
            raise rows.table.error(
                error.row,
                clock.name,
                f"is {error.back_s:g} s before the row above, and was there before; sort the log "
                f"if rows are repeated, or split it there (or give {TIME.column_flag})",
            ) from None

    def _with_order_of_dates(self, clock: Clock, options: Options) -> Clock:
        """The first rows may all be of 01/02, and only a later one tell which is the month."""
        head, name = self._table.head, clock.date_column or clock.name
        first = cells.as_written(head.column(name).first_filled(1)[0])
        if "/" not in first[:3] and "-" not in first[:3]:
            return clock
        sample = [pl.Series([first])]
        signals = self._found.used(head.names)
        for block in self._table.blocks([name, *signals]):
            for _, piece in block.column(name).pieces():
                sample += [piece.gather_every(max(len(piece) // 200, 1)), piece.tail(1)]
        dates = pl.concat(each.alias(name) for each in sample)
        column = replace(head.column(name), length=len(dates), pieces=lambda: iter([(0, dates)]))
        order = times.to_clock(column).day_first
        if order is None:
            return replace(clock, day_first=True)
        options = replace(options, day_first=order, time_column=clock.name)
        return find_clock(head, self._free, options, self._found, np.empty(0))
