"""Signals from a table: a column for each, or a row for each sample with the signal's name."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import partial
from pathlib import Path

import numpy as np

from revmeter.formats.errors import InputError
from revmeter.formats.fleet.layout import Column
from revmeter.formats.table import cells
from revmeter.formats.table.blocks import Block, LongTable

from ...arrays import Floats
from ..naming.candidates import unit_in
from ..naming.roles import NEEDED, Naming
from ..quantities import AMBIENT, IGNITION, RPM, SPEED, TIME, Quantity
from ..source import Findings, Options, Signal, Signals
from . import mixing, vehicles
from .header import log_layout
from .screening import Screen
from .shape import long_shape
from .timing import Timing
from .values import values_of

_MOST_VEHICLES = 10_000
# Two sources of one signal agree this closely. Wheels slip.
_AGREEMENT = {SPEED: 0.1}


def table_signals(
    path: Path, options: Options, found: Findings
) -> Iterator[tuple[str | None, Signals]]:
    table = LongTable(path, log_layout)
    yield from _Reader(table, options, found).lots()
    found.notes[:0] = table.notes


def names_engine_speed(path: Path, options: Options) -> bool:
    """Whether a table has a column, or rows, that may be an engine's speed."""
    head = LongTable(path, log_layout).head
    naming = Naming(head.origin, options, Findings())
    naming.meet(head.names)
    if shape := long_shape(head, naming):
        return naming.would_find_engine(shape.signals(head)[0])
    return bool(naming.fitting(RPM, head.names, partial(unit_in, head)))


class _Reader:
    def __init__(self, table: LongTable, options: Options, found: Findings) -> None:
        self._table, self._options, self._found = table, options, found
        self._head = head = table.head
        self._first = Block.of(head)
        self._unit_of = partial(unit_in, head)
        self._screen = Screen(found)
        self._seen: list[str] = []
        self._vehicles: dict[str, str] = {}
        self._naming = naming = Naming(head.origin, options, found)
        naming.meet(head.names)
        self._long = long_shape(head, naming)
        if self._long:
            found.columns |= {column.name: column for column in self._long.columns}
        else:
            naming.choose(head.names, self._unit_of, self._best_group, self._agree)
            naming.require_engine(head.names)
        found.preamble = head.preamble
        said = naming.said("vehicle")
        chosen = options.vehicle_column or (said.name if said else None)
        found.vehicle_column = name = vehicles.named_column(head, naming.free(head.names), chosen)
        own = head
        if name:
            why = "named by a flag" if chosen else "its name"
            found.columns[name] = Column(name=name, role="vehicle", why=why)
            codes = head.labels(name)[1]
            own = head.take(codes == np.bincount(codes).argmax())
        rpm = self._engine_values(Block.of(own) if name else self._first)
        self._timing = Timing(table, own, rpm, naming, options, found)
        self._watch = None
        if not (name or chosen):
            labels = vehicles.label_columns(head, naming.free(head.names))
            found.tags = vehicles.tags_of(head, labels)
            dated = self._timing.clock.epoch_s is not None
            self._watch = mixing.Watch(table, labels, self._columns(), self._samples, dated=dated)

    def lots(self) -> Iterator[tuple[str | None, Signals]]:
        for block in self._table.blocks(self._columns()):
            self._found.rows += len(block)
            for vehicle, rows in self._by_vehicle(block):
                read = self._of_rows if self._long else self._of_columns
                signals = {quantity: signal for quantity, signal in read(rows, vehicle) if signal}
                if self._watch:
                    self._watch.see(signals)
                yield vehicle, signals
        self._naming.require_engine(self._seen)
        self._naming.require_named()
        self._screen.close()

    def _columns(self) -> list[str]:
        names = [*self._found.used(self._head.names), *self._timing.clock.columns]
        beside = [] if self._long else self._naming.names.values()
        return [*names, *(each for name in beside for each in self._timing.beside(name).columns)]

    def _best_group(self, quantity: Quantity, groups: list[list[str]]) -> list[str]:
        """A signal that was asked for and never came is empty, or 0 throughout."""
        is_chosen = self._naming.chosen(quantity, self._head.names) is not None
        for group in groups:
            if held := [name for name in group if self._holds(quantity, name)]:
                return held
        may_be_blank = is_chosen or not self._table.whole or quantity is not AMBIENT
        return groups[0] if may_be_blank and (is_chosen or quantity is not IGNITION) else []

    def _holds(self, quantity: Quantity, name: str) -> bool:
        try:
            values = values_of(quantity, self._first, name)[0]
        except InputError:
            return quantity is not IGNITION
        return bool((values >= 0).any() if quantity is IGNITION else np.nan_to_num(values).any())

    def _agree(self, quantity: Quantity, names: list[str]) -> bool:
        """Whether columns are one signal, from two sources or in two units."""
        means = []
        for name in names:
            values = values_of(quantity, self._first, name)[0]
            unit = quantity.unit_spelt(self._unit_of(name) or "") or next(iter(quantity.units))
            mean = np.nansum(values) / max(np.isfinite(values).sum(), 1)
            means.append(mean * quantity.units[unit].scale + quantity.units[unit].offset)
        return bool(np.ptp(means) <= _AGREEMENT.get(quantity, 0.03) * np.abs(means).max())

    def _engine_values(self, rows: Block) -> Floats:
        """Each row's engine speed as it is written, or NaN."""
        if not self._long:
            return values_of(RPM, rows, self._naming.names[RPM])[0]
        names, codes = self._long.signals(rows)
        self._naming.meet(names)
        rpm = np.full(len(rows), np.nan)
        for group in self._naming.fitting(RPM, names, lambda _: None)[:1]:
            mine = codes == names.index(group[0])
            rpm[mine] = values_of(RPM, rows.take(mine), self._long.value)[0]
        return rpm

    def _samples(self, rows: Block) -> dict[Quantity, Floats]:
        """As they are written, for telling vehicles apart."""
        values = {TIME: self._timing.clock.seconds(rows), RPM: self._engine_values(rows)}
        for quantity in () if self._long else mixing.TELLING:
            if name := self._naming.names.get(quantity):
                values[quantity] = np.full(len(rows), np.nan)
                with suppress(InputError):
                    values[quantity] = values_of(quantity, rows, name)[0]
        return values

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
        for quantity, name in self._naming.names.items():
            clock = self._timing.beside(name)
            if clock.name not in seconds:
                seconds[clock.name] = self._timing.seconds(rows, clock, vehicle)
            stated = partial(unit_in, self._head, name)
            yield quantity, self._signal(quantity, rows, name, stated, seconds[clock.name])

    def _of_rows(
        self, rows: Block, vehicle: str | None
    ) -> Iterator[tuple[Quantity, Signal | None]]:
        assert self._long is not None
        clock = self._timing.clock
        names, codes = self._long.signals(rows)
        unit = self._long.unit
        spellings, unit_codes = rows.labels(unit) if unit else ([""], np.zeros_like(codes))
        firsts = np.unique(codes, return_index=True)[1]
        units = {
            name: spellings[unit_codes[first]] or cells.split_unit(name)[1]
            for name, first in zip(names, firsts, strict=True)
        }
        self._seen = list(dict.fromkeys([*self._seen, *names]))
        self._naming.choose(names, units.get)
        # Every row's delay counts, whatever its signal.
        summed_s = self._timing.seconds(rows, clock, vehicle) if clock.is_summed else None
        for quantity, name in self._naming.names.items():
            if name not in names:
                continue
            mine = codes == names.index(name)
            if (used := [spellings[i] for i in np.unique(unit_codes[mine]) if spellings[i]])[1:]:
                raise InputError(
                    f"{self._head.origin}: {name!r} changes its unit: {cells.listing(used)}"
                )
            own = rows.take(mine)
            time_s = (
                self._timing.seconds(own, clock, vehicle, name)
                if summed_s is None
                else summed_s[mine]
            )
            stated = partial(units.get, name)
            yield quantity, self._signal(quantity, own, self._long.value, stated, time_s)

    def _signal(
        self,
        quantity: Quantity,
        rows: Block,
        column: str,
        stated: Callable[[], str | None],
        time_s: Floats,
    ) -> Signal | None:
        """The `stated` unit is asked for after the values, since it may be typed beside them."""
        if self._naming.is_dropped(quantity):
            return None
        values: Floats | None
        try:
            values, faults = values_of(quantity, rows, column)
            if quantity.units:
                unit = stated() or self._head.unit(column)
                values = self._naming.converted(quantity, unit, values)
        except InputError as error:
            if quantity in NEEDED or self._found.taken[quantity].named:
                raise
            self._naming.drop(quantity, error)
            return None
        if values is None:
            return None
        return self._screen.signal(quantity, rows, column, time_s, values, faults)
