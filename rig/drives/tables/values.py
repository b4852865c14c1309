"""A signal's cells as numbers: measurements among fault codes, switches, and positions."""

import re
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from revmeter.formats.errors import InputError
from revmeter.formats.table.blocks import Block
from revmeter.formats.table.cells import is_missing
from revmeter.formats.table.column import series_of

from ...arrays import Floats
from ..quantities import IGNITION, LATITUDE, POSITION, Quantity

_FAULT = re.compile(
    r"(?i)(sensor[ _])?(err(or)?|fault|fail(ed|ure)?)[-_ :]?\d*|invalid|unavailable|unknown|s?na"
    r"|not[ _]available|no[ _](signal|response)|time ?out|ov(er)?f(low)?|[-+]?inf(inity)?|∞"
    r"|[-*#]+|#[A-Z/0]+[!?]"
)
_SWITCH = {
    **dict.fromkeys(["1", "1.0", "on", "true", "yes", "running", "started", "ein", "вкл"], 1.0),
    **dict.fromkeys(["0", "0.0", "off", "false", "no", "stopped", "aus", "выкл"], 0.0),
}
# `N10.00.20` is degrees, minutes and their hundredths, as engine monitors write it.
_ANGLE = re.compile(
    r"([NSEW])? ?(\d{1,3})(?:\.(\d\d\.\d+)|[°º ] ?([\d.]+)['′]? ?(?:([\d.]+)[\"″])?|(\.\d+)°?)"
    r" ?([NSEW])?"
)


def values_of(
    quantity: Quantity, rows: Block, column: str
) -> tuple[Floats, NDArray[np.bool_] | None]:
    """The cells' values, and which of them, if any, are a fault's name."""
    if quantity is IGNITION:
        return _switched(rows, column), None
    try:
        values, faults = rows.numbers(column), None
    except InputError:
        if quantity in POSITION:
            spellings, codes = rows.column(column).distinct()
            return np.array([*map(_degrees, spellings)])[codes], None
        values, faults = _without_faults(rows, column)
    if quantity in POSITION:
        # A receiver with no fix gives 0. Other scales than degrees are not guessed at.
        values[(values == 0) | (np.abs(values) > (90 if quantity is LATITUDE else 180))] = np.nan
    return values, faults


def _without_faults(rows: Block, name: str) -> tuple[Floats, NDArray[np.bool_]]:
    column = rows.column(name)
    spellings, codes = column.distinct()
    is_fault = np.array(
        [bool(_FAULT.fullmatch(cell)) and not is_missing(cell) for cell in spellings]
    )
    sound = series_of(
        ["" if fault else cell for cell, fault in zip(spellings, is_fault, strict=True)]
    )
    blanked = replace(column, pieces=lambda: iter([(0, sound.gather(codes))]))
    return rows.table.numbers_in(name, blanked), is_fault[codes]


def _switched(rows: Block, name: str) -> Floats:
    column = rows.column(name)
    spellings, codes = column.distinct()
    for code, cell in enumerate(spellings):
        if not (cell.lower() in _SWITCH or is_missing(cell) or _FAULT.fullmatch(cell)):
            raise column.error(int((codes == code).argmax()), "is neither on nor off")
    return np.array([_SWITCH.get(cell.lower(), np.nan) for cell in spellings])[codes]


def _degrees(cell: str) -> float:
    if not (found := _ANGLE.fullmatch(cell)):
        return np.nan
    before, whole, dotted, minutes, seconds, fraction, after = found.groups()
    try:
        degrees = float(whole + (fraction or "")) + float(dotted or minutes or 0) / 60
        degrees += float(seconds or 0) / 3600
    except ValueError:
        return np.nan
    return (-degrees if (before or after) in ("S", "W") else degrees) or np.nan
