"""Which of a log's names could be a quantity, and what tells its unit."""

import re
from collections.abc import Callable, Iterator, Sequence
from functools import lru_cache

import numpy as np

from revmeter.formats.table import Table, cells

from ...arrays import Floats
from ..quantities import AMBIENT, ENGINE_TEMPERATURE, NOT_THE_READING, RPM, SPEED, Quantity

SIGNAL_NAMES = (
    r"(pid|spn|signal|parameter|sensor|channel|variable|diagnostic|metric|параметр|сигнал)( name)?"
    r"|name",
)
VALUE_NAMES = (r"(physical |signal )?value|data|значение|wert|valor|valeur", r"state|val|reading")
UNIT_NAMES = (r"units?( of measure(ment)?)?|einheit|ед\w*( изм\w*)?",)
_NO_UNITS = r"obd ?2?|gps|ecu|can|sae|deg|calc|column \d+|"
_HOTTEST_ENGINE_C = 135
_MOST_PAIRED = 500  # columns
_SOMETHING_ELSE = re.compile(rf"\b({NOT_THE_READING})\b")

UnitOf = Callable[[str], str | None]


def candidates(quantity: Quantity, names: Sequence[str], unit_of: UnitOf) -> Iterator[list[str]]:
    """Groups of names that fit equally, the best first."""
    if rival := {SPEED: RPM, RPM: SPEED}.get(quantity):
        names = [name for name in names if not rival.is_shown_by(unit_of(name))]
    for pattern in quantity.patterns:
        yield cells.matching(names, [pattern])
    plain = [name for name in names if not _SOMETHING_ELSE.search(cells.words(name))]
    if paths := {name: path_ends(name) for name in plain if "." in name or "/" in name}:
        for pattern in quantity.patterns:
            yield [name for name, ends in paths.items() if cells.matching(ends, [pattern])]
    if quantity.within:
        if quantity is RPM:
            yield cells.matching(plain, [r".* eng(ine)? ?(speed|rpm)( .*)?"])
        within = re.compile(rf"\b({quantity.within})\b")
        fitting = [name for name in plain if within.search(cells.words(cells.split_unit(name)[0]))]
        yield [n for n in fitting if not (unit := unit_of(n)) or quantity.unit_spelt(unit)]
        if rival:
            yield [name for name in plain if quantity.is_shown_by(unit_of(name))]
    if quantity is SPEED:
        yield cells.matching(names, [r"ground speed (gear\w*|wheel\w*)|wheel( based)? speed"])


@lru_cache(maxsize=2**12)
def path_ends(path: str) -> list[str]:
    """`car.engine.speed.value` may be known as `speed` or as `engine speed`."""
    parts = re.split(r"[./]", cells.split_unit(path)[0].removesuffix(".value"))
    return [" ".join(parts[-count:]) for count in (1, 2, 3)]


def unit_in(head: Table, name: str) -> str | None:
    """From the header, or from a column beside it: `speed.value` has `speed.unit`."""
    stem = name.removesuffix(".value")
    if len(head.names) < _MOST_PAIRED:
        for other in {f"{stem}.unit", f"{stem}_unit", f"{stem} unit"}.intersection(head.names):
            return next(iter(head.column(other).first_filled(1)), None)
    return head.unit(name)


def stated_unit(quantity: Quantity, name: str, stated: str | None) -> str | None:
    """The unit that the log gives. Raises `LookupError` for one that is not known."""
    for spelling in (stated or "", name, *cells.words(name.removesuffix(".value")).split()[-1:]):
        if unit := quantity.unit_spelt(spelling):
            return unit
    if not re.fullmatch(_NO_UNITS, cells.words(stated or "")):
        raise LookupError
    if quantity.standard and cells.matching([name], quantity.standard[:1]):
        return quantity.standard[1]
    return None


def unit_by_values(quantity: Quantity, values: Floats) -> str | None:
    """The unit of a column that states none, where its values leave no doubt."""
    distinct = np.unique(values[:100_000])
    distinct = distinct[distinct > 0]
    if quantity is SPEED and len(distinct) >= 10:
        # OBD-II gives whole km/h, which a logger may have converted.
        for name, unit in SPEED.units.items():
            kmh = distinct * unit.scale
            if (np.abs(kmh - kmh.round()) < 0.02 + 2.5e-4 * kmh).all():
                return None if unit.scale <= 1 else name
    if quantity is ENGINE_TEMPERATURE and len(distinct):
        hottest = np.quantile(distinct, 0.9)
        return "K" if distinct[0] > 230 else "F" if hottest > _HOTTEST_ENGINE_C else None
    return "K" if quantity is AMBIENT and len(distinct) and distinct[0] > 200 else None
