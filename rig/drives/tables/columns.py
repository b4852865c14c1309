"""Finding which of a log's names is a quantity, and in what unit."""

import re
from collections.abc import Callable, Iterator, Sequence

import numpy as np

from revmeter.formats.errors import InputError
from revmeter.formats.fleet.vocabulary.names import LOGGED_VEHICLE
from revmeter.formats.table import Table, cells

from ...arrays import Floats
from ..quantities import (
    AMBIENT,
    ENGINE_TEMPERATURE,
    NOT_THE_READING,
    RPM,
    SPEED,
    Quantity,
)

SIGNAL_NAMES = (
    r"(pid|signal|parameter|sensor|channel|variable|diagnostic|metric|параметр|сигнал)( name)?"
    r"|name",
)
VALUE_NAMES = (r"(physical |signal )?value|data|значение|wert|valor|valeur",)
UNIT_NAMES = (r"units?( of measure)?|einheit|ед\w*( изм\w*)?",)
_NO_UNITS = r"obd ?2?|gps|ecu|can|sae|deg|calc|column \d+|"
_HOTTEST_ENGINE_C = 135


def candidates(
    quantity: Quantity, names: Sequence[str], unit_of: Callable[[str], str | None]
) -> Iterator[list[str]]:
    """Groups of names that fit equally, the best first."""

    def spelt(name: str, other: Quantity) -> bool:
        return other.unit_spelt(unit_of(name) or "") is not None

    if rival := {SPEED: RPM, RPM: SPEED}.get(quantity):
        names = [name for name in names if not spelt(name, rival)]
    for pattern in quantity.patterns:
        yield cells.matching(names, [pattern])
    if quantity.within:
        names = [n for n in names if not re.search(rf"\b({NOT_THE_READING})\b", cells.words(n))]
        if quantity is RPM:
            yield cells.matching(names, [r".* eng(ine)? ?(speed|rpm)( .*)?"])
        bare = {name: cells.words(cells.split_unit(name)[0]) for name in names}
        fitting = [name for name in names if re.search(rf"\b({quantity.within})\b", bare[name])]
        yield [name for name in fitting if not unit_of(name) or spelt(name, quantity)]
        if rival:
            yield [name for name in names if spelt(name, quantity)]


def stated_unit(quantity: Quantity, name: str, stated: str | None) -> str | None:
    """The unit that the log gives. Raises `LookupError` for one that is not known."""
    for spelling in (stated or "", name, *cells.words(name).split()[-1:]):
        if unit := quantity.unit_spelt(spelling):
            return unit
    if not re.fullmatch(_NO_UNITS, cells.words(stated or "")):
        raise LookupError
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


def unknown_unit(origin: str, quantity: Quantity, name: str, stated: str | None) -> InputError:
    remedy = f"give {quantity.unit_flag}" if quantity.unit_flag else "convert it to one of them"
    return InputError(
        f"{origin}: {stated!r}, the unit of {name!r}, is not one of "
        f"{', '.join(quantity.units)}; {remedy}"
    )


def vehicle_column(head: Table, chosen: str | None) -> str | None:
    if chosen is not None:
        named = chosen.lower() != "none" or cells.named(head.names, chosen)
        return head.find("vehicle", [], chosen=chosen, flag="--vehicle-column") if named else None
    fitting = (name for pattern in LOGGED_VEHICLE for name in head.matching([pattern]))
    # `Vin` is also a supply voltage, and `Bus` a CAN channel.
    return next((name for name in fitting if _names_vehicles(head, name)), None)


def _names_vehicles(head: Table, name: str) -> bool:
    if head.kind(name) != "number":
        return head.kind(name) == "text"
    whole = all(cell.removesuffix(".0").isalnum() for cell in head.labels(name)[0] if cell)
    return whole and not head.unit(name) and cells.words(name) not in ("vin", "bus")
