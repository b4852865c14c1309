"""Signals from a table: a column for each, or a row for each sample with the signal's name."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
import polars as pl

from revmeter.formats.errors import InputError
from revmeter.formats.table import Table, cells, times
from revmeter.formats.table.blocks import Block, LongTable

from ...arrays import Floats
from ..quantities import (
    AMBIENT,
    ENGINE_TEMPERATURE,
    METERS,
    RPM,
    SPEED,
    TIME,
    TRIP,
    Quantity,
)
from ..restarts import RepeatedTimeError, Unwinder
from ..source import Findings, Options, Signal, Signals
from . import columns
from .clock import Clock, clock_beside
from .clock_choice import find_clock
from .header import log_layout
from .screening import Screen, refuse_mixed_engines

_NEEDED = (RPM, SPEED, AMBIENT)
_MOST_VEHICLES = 10_000


def table_signals(
    path: Path, options: Options, found: Findings
) -> Iterator[tuple[str | None, Signals]]:
    table = LongTable(path, log_layout)
    yield from _Reader(table, options, found).lots()
    found.notes[:0] = table.notes


class _Reader:
    def __init__(self, table: LongTable, options: Options, found: Findings) -> None:
        self._table, self._options, self._found = table, options, found
        self._head = head = table.head
        self._screen = Screen(found)
        self._unwinders: dict[tuple[object, ...], Unwinder] = {}
        self._names: dict[Quantity, str] = {}
        self._units: dict[Quantity, str | None] = {}
        self._seen: list[str] = []
        self._vehicles: dict[str, str] = {}
        self._wanted = [RPM, SPEED, ENGINE_TEMPERATURE, AMBIENT, *METERS]
        if options.ambient_c is not None:
            self._wanted.remove(AMBIENT)
        signal, value = head.matching(columns.SIGNAL_NAMES), head.matching(columns.VALUE_NAMES)
        self._long: list[str] = []
        if signal and value and not head.matching(RPM.patterns):
            self._long = [signal[0], value[0], *head.matching(columns.UNIT_NAMES)[:1]]
        else:
            self._choose(head.names, {name: head.unit(name) for name in head.names})
            self._require_engine(head.names)
        found.preamble = head.preamble
        found.vehicle_column = columns.vehicle_column(head, options.vehicle_column)
        self._clock = self._find_clock()

    def lots(self) -> Iterator[tuple[str | None, Signals]]:
        names = [*self._long, *filter(None, [self._found.vehicle_column])]
        for name in [] if self._long else self._names.values():
            names += [name, *clock_beside(self._head, self._clock, name).columns]
        for block in self._table.blocks([*names, *self._clock.columns]):
            for vehicle, rows in self._by_vehicle(block):
                read = self._of_rows if self._long else self._of_columns
                yield vehicle, {q: signal for q, signal in read(rows, vehicle) if signal}
        self._require_engine(self._seen)
        self._screen.close()

    def _find_clock(self) -> Clock:
        own = self._head
        for column in filter(None, [self._found.vehicle_column]):
            codes = own.labels(column)[1]
            own = own.take(codes == np.bincount(codes).argmax())
        engine, rpm = self._engine_rows(own)
        clock = find_clock(own, self._options, self._found, rpm)
        if self._options.vehicle_column is None:
            refuse_mixed_engines(engine, rpm, clock.seconds(Block.of(engine)))
        if clock.unit is None and clock.epoch_s is not None and clock.day_first is None:
            clock = self._with_order_of_dates(clock)
        return clock

    def _engine_rows(self, head: Table) -> tuple[Table, Floats]:
        """The rows that hold the engine speed, and its values as they are written."""
        if not self._long:
            return head, head.numbers(self._names[RPM])
        names, codes = head.labels(self._long[0])
        engine = self._find(RPM, names, {})
        rows = head.take(codes == names.index(engine)) if engine else head.take([0])
        return rows, rows.numbers(self._long[1]) if engine else np.full(1, np.nan)

    def _with_order_of_dates(self, clock: Clock) -> Clock:
        """The first rows may all be of 01/02, and only a later one tell which is the month."""
        name = clock.date_column or clock.name
        first = next(cell for cell in self._head.texts(name) if not cells.is_missing(cell))
        if "/" not in first[:3] and "-" not in first[:3]:
            return clock
        sample = [pl.Series([first])]
        for block in self._table.blocks([name, *self._names.values()]):
            for _, piece in block.column(name).pieces():
                sample += [piece.gather_every(max(len(piece) // 200, 1)), piece.tail(1)]
        dates = pl.concat(each.alias(name) for each in sample)
        column = replace(
            self._head.column(name), length=len(dates), pieces=lambda: iter([(0, dates)])
        )
        order = times.to_clock(column).day_first
        if order is None:
            return replace(clock, day_first=True)
        options = replace(self._options, day_first=order, time_column=clock.name)
        return find_clock(self._head, options, self._found, np.empty(0))

    def _choose(self, names: Sequence[str], units: dict[str, str | None]) -> None:
        for quantity in self._wanted:
            if quantity not in self._names and (name := self._find(quantity, names, units)):
                self._names[quantity] = name

    def _find(
        self, quantity: Quantity, names: Sequence[str], units: dict[str, str | None]
    ) -> str | None:
        if (chosen := self._options.column(quantity)) is not None:
            groups = [cells.named(names, chosen)]
        else:
            free = [name for name in names if name not in self._names.values()]
            groups = list(filter(None, columns.candidates(quantity, free, units.get)))
        if not self._long:
            # A signal that was asked for and never came is empty, or 0 throughout.
            held = [[name for name in group if self._holds(name)] for group in groups]
            blank = [] if self._table.whole and chosen is None else groups
            groups = [*filter(None, held), *blank, *groups[: quantity is not AMBIENT]]
        if not groups or not (fitting := groups[0]):
            return None
        if len(fitting) > 1 and quantity in _NEEDED and not self._agree(quantity, fitting):
            raise InputError(
                f"{self._head.origin}: {cells.listing(fitting)} could each be the {quantity.what}; "
                f"name one with {quantity.column_flag}"
            )
        if chosen is None and not cells.matching(fitting[:1], quantity.patterns):
            self._found.notes.append(
                f"took {fitting[0]!r} for the {quantity.what} (or give {quantity.column_flag})"
            )
        return fitting[0]

    def _holds(self, name: str) -> bool:
        if self._head.kind(name) == "empty":
            return False
        try:
            return bool(np.nan_to_num(self._head.numbers(name)).any())
        except InputError:
            return True

    def _agree(self, quantity: Quantity, names: list[str]) -> bool:
        """One signal from two sources, or in two units, leaves nothing to choose."""
        if self._long:
            return False
        means = []
        for name in names:
            values = self._head.numbers(name)
            unit = quantity.unit_spelt(self._head.unit(name) or "") or next(iter(quantity.units))
            mean = np.nansum(values) / max(np.isfinite(values).sum(), 1)
            means.append(mean * quantity.units[unit].scale + quantity.units[unit].offset)
        return bool(np.ptp(means) <= 0.03 * np.abs(means).max())

    def _require_engine(self, names: Sequence[str]) -> None:
        for quantity in self._wanted:
            if quantity not in self._names and (chosen := self._options.column(quantity)):
                raise InputError(
                    f"{self._head.origin}: has no {chosen!r} for {quantity.column_flag}; "
                    f"it has {cells.listing(names)}"
                )
        if RPM not in self._names:
            raise InputError(
                f"{self._head.origin}: found no engine speed; name it with {RPM.column_flag} "
                f"(the log has {cells.listing(names)})"
            )

    def _by_vehicle(self, block: Block) -> Iterator[tuple[str | None, Block]]:
        if (column := self._found.vehicle_column) is None:
            yield None, block
            return
        labels, codes = block.labels(column)
        for code, label in enumerate(labels):
            if cells.is_missing(label):
                self._found.notes.append(f"skipped the rows with nothing in column {column!r}")
                continue
            name = self._vehicles.setdefault(cells.label_key(label), label)
            if len(self._vehicles) > _MOST_VEHICLES:
                raise InputError(f"{self._head.origin}: has over {_MOST_VEHICLES} vehicles")
            yield name, block.take(codes == code) if len(labels) > 1 else block

    def _of_columns(
        self, rows: Block, vehicle: str | None
    ) -> Iterator[tuple[Quantity, Signal | None]]:
        seconds: dict[str, Floats] = {}
        for quantity, name in self._names.items():
            clock = clock_beside(self._head, self._clock, name)
            if clock.name not in seconds:
                seconds[clock.name] = self._seconds(rows, clock, vehicle)
            yield quantity, self._signal(quantity, rows, name, None, seconds[clock.name])

    def _of_rows(
        self, rows: Block, vehicle: str | None
    ) -> Iterator[tuple[Quantity, Signal | None]]:
        signal, value, *unit = self._long
        names, codes = rows.labels(signal)
        spellings, unit_codes = rows.labels(unit[0]) if unit else ([""], 0 * codes)
        firsts = np.unique(codes, return_index=True)[1]
        units = {
            name: spellings[unit_codes[first]] or cells.split_unit(name)[1]
            for name, first in zip(names, firsts, strict=True)
        }
        self._seen = list(dict.fromkeys([*self._seen, *names]))
        self._choose(names, units)
        for quantity, name in self._names.items():
            if name in names:
                mine = codes == names.index(name)
                if (
                    len(used := [spellings[i] for i in np.unique(unit_codes[mine]) if spellings[i]])
                    > 1
                ):
                    raise InputError(
                        f"{self._head.origin}: {name!r} changes its unit: {cells.listing(used)}"
                    )
                own = rows.take(mine)
                time_s = self._seconds(own, self._clock, vehicle, name)
                yield quantity, self._signal(quantity, own, value, units[name], time_s)

    def _seconds(self, rows: Block, clock: Clock, vehicle: str | None, *key: object) -> Floats:
        dated = clock.epoch_s is not None
        fresh = Unwinder(self._found, dated=dated, period_s=clock.period_s, vehicle=vehicle)
        try:
            unwind = self._unwinders.setdefault((clock.name, vehicle, *key), fresh)
            return unwind(clock.seconds(rows))
        except RepeatedTimeError as error:
            raise rows.table.error(
                error.row,
                clock.name,
                f"is {error.back_s:g} s before the row above, and was there before; sort the log "
                f"if rows are repeated, or split it there (or give {TIME.column_flag})",
            ) from None

    def _signal(
        self, quantity: Quantity, rows: Block, column: str, stated: str | None, time_s: Floats
    ) -> Signal | None:
        name = self._names[quantity]
        try:
            values = rows.numbers(column)
            if quantity not in self._units and not np.isnan(values).all():
                self._units[quantity] = self._unit(
                    quantity, stated or self._head.unit(column), values
                )
        except InputError as error:
            if quantity in _NEEDED or self._options.column(quantity):
                raise
            if quantity.column_flag:
                self._found.notes.append(f"the {quantity.what} was not read: {error}")
            self._units[quantity] = None
        if (spelt := self._units.get(quantity)) is None:
            return None
        unit = quantity.units[spelt]
        if unit.scale != 1:
            values *= unit.scale
        if unit.offset:
            # Rounded, so that 14 °F is exactly the −10 °C of a band's boundary.
            values = np.round(values + unit.offset, 6)
        return self._screen.signal(quantity, name, rows, column, time_s, values)

    def _unit(self, quantity: Quantity, stated: str | None, values: Floats) -> str | None:
        name, chosen = self._names[quantity], self._options.unit(quantity)
        if chosen and quantity is not ENGINE_TEMPERATURE and not self._options.for_many:
            return chosen
        try:
            unit = columns.stated_unit(quantity, name, stated) or chosen
        except LookupError:
            if chosen:
                return chosen
            raise columns.unknown_unit(self._head.origin, quantity, name, stated) from None
        if unit or quantity is TRIP:
            return unit
        remedy = f"(or give {quantity.unit_flag})"
        if unit := columns.unit_by_values(quantity, values):
            self._found.notes.append(f"{name!r} has no unit; its values are in {unit} {remedy}")
            return unit
        unit = next(iter(quantity.units))
        if quantity.unit_flag == AMBIENT.unit_flag and (
            self._units.get(ENGINE_TEMPERATURE) == "F"
            or cells.words(self._names.get(SPEED, "")) == "mph"
        ):
            unit = "F"
        self._found.unitless.add(quantity)
        if quantity in (SPEED, AMBIENT):
            self._found.notes.append(f"{name!r} has no unit; assumed {unit} {remedy}")
        return unit
