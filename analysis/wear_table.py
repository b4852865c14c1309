"""Finding wear measurements in a user's table."""

from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path

import numpy as np

from revmeter.analysis.arrays import LARGEST, Mask
from revmeter.analysis.measurements import Measurements
from revmeter.analysis.readings import WearReadings
from revmeter.analysis.wording import counted
from revmeter.formats.errors import InputError
from revmeter.formats.table import Table, read_table

_THING = "unit|vehicle|engine|truck|bus|car|machine|asset|specimen|item|device"
UNIT_PATTERNS = [
    rf"({_THING})( (id|no|nr|number|name))?|vin|fleet (id|no|number)|serial( (no|number))?",
    "(номер |№ )?(двигател[ья]|автомобил[ья]|машин[аы]|двс|тс|агрегата?)|fahrzeug|motor",
    "id|name|no|nr|number|номер",
]
USAGE_PATTERNS = [
    "usage|наработка",
    r"(odometer|odo|mileage|distance|пробег|kilomet(er|re)s?|km|км|miles?|(\w+ )?(hours?|hrs)"
    r"|h|(мото)?час(ы|ов)|(\w+ )?(revolutions?|revs?)|обороты|\w*cycles?|time ?(points?)?|t"
    r"|время|age|days?|weeks?|months?|years?)( since \w+)?",
]
VALUE_PATTERNS = ["value|wear|measurements?|readings?|degradation|износ|значение", ".*wear.*"]


def read_wear(
    path: str | Path,
    *,
    unit: str | None = None,
    usage: str | None = None,
    value: str | None = None,
    where: Mapping[str, str] | None = None,
) -> WearReadings:
    """Read a table with one row for each reading.

    `unit`, `usage` and `value` name columns where the header does not make them plain. `where`
    keeps the rows that have given values in given columns.
    """
    table = open_table(path, where)
    unit = find_unit(table, unit)
    usage = table.find("usage", USAGE_PATTERNS, chosen=usage, flag="--usage")
    value = find_value(table, value, taken=[unit, usage, *(where or ())])
    measurements = gather(table, unit=unit, value=value, usages=[usage])
    return measurements.on(*measurements.usages)


def open_table(path: str | Path, where: Mapping[str, str] | None) -> Table:
    table = read_table(path)
    for column, wanted in (where or {}).items():
        table = table.where(table.find("filter", [], chosen=column, flag="--where"), wanted)
    return table


def find_unit(table: Table, chosen: str | None) -> str:
    if chosen is None:
        for pattern in UNIT_PATTERNS:
            # "engine hours" fits too, as "engine" in the unit "hours".
            if len(found := [n for n in table.matching([pattern]) if not table.unit(n)]) == 1:
                return found[0]
            if found:
                break
    return table.find("engine", UNIT_PATTERNS, chosen=chosen, flag="--unit")


def find_value(table: Table, chosen: str | None, taken: Iterable[str]) -> str:
    """The column named, or else the only column of numbers that has no other job."""
    if chosen is None:
        used = {name.casefold() for name in taken}
        spare = [n for n in table.names if n.casefold() not in used and table.kind(n) == "number"]
        usages = table.matching(["|".join(USAGE_PATTERNS)])
        if len(spare := [name for name in spare if name not in usages]) == 1:
            return spare[0]
    return table.find("measured value", VALUE_PATTERNS, chosen=chosen, flag="--value")


def gather(table: Table, *, unit: str, value: str, usages: Sequence[str]) -> Measurements:
    """Convert the columns, and leave out, with a note, the rows that lack one of the numbers."""
    if len({unit, value, *usages}) < 2 + len(usages):
        raise InputError(f"{table.origin}: the engine, usage and value must be different columns")
    names, codes = table.labels(unit)
    columns = {name: table.numbers(name) for name in (value, *usages)}
    for name, column in columns.items():
        _refuse(table, name, abs(column) >= LARGEST, "is too large")
    for name in usages:
        _refuse(table, name, columns[name] < 0, "is a negative usage")
    whole = ~np.isnan(list(columns.values())).any(axis=0)
    if not whole.any():
        raise InputError(f"{table.origin}: no row has a number in each of {', '.join(columns)}")
    if "" in names:
        _refuse(table, unit, whole & (codes == names.index("")), "names no engine")
    notes = list(table.notes)
    if not whole.all():
        notes.append(
            f"Left out for an empty cell: {counted(int((~whole).sum()), 'row')}, "
            f"the first at line {table.line(int(whole.argmin()))}."
        )
    labels = [table.unit(name) or name for name in usages]
    return Measurements(
        names=tuple(names),
        unit=codes[whole],
        value=columns[value][whole],
        value_name=value,
        usages={
            label if len(usages) == 1 else name: columns[name][whole]
            for name, label in zip(usages, labels, strict=True)
        },
        notes=tuple(notes),
    )


def _refuse(table: Table, name: str, wrong: Mask, cause: str) -> None:
    if wrong.any():
        raise table.error(int(wrong.argmax()), name, cause)
