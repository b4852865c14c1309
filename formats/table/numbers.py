"""Numbers as people write them: decimal commas, thousands marks, units, odd minus signs."""

import math
import re
import unicodedata
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field, replace

import numpy as np
import polars as pl
from numpy.typing import NDArray

from .cells import (
    AMBIGUOUS,
    BEYOND,
    CURRENCY,
    NOT_DETECTED,
    UNIT,
    is_missing,
    is_time,
    is_unit,
    same_unit,
)
from .column import Column, distinct, missing

_MARK_NAMES = {".": "point", ",": "comma"}
_PLAIN = re.compile(r"[-+]?(?:(?:[0-9]+(?:[.,][0-9]*)?|[.,][0-9]+)(?:[eE][-+]?[0-9]+)?|(?i:nan))")
_NOT_BARE = re.compile(r"[^-0-9.\n]")
_SURE_FRACTION = re.compile(r"(?m)\.(?![0-9]{3}$)|^-?(?:0|[0-9]{4,})\.")
_CURRENCY_FIRST = re.compile(rf"([-(]?)({CURRENCY})\s*(.*[0-9)])")
_UNIT_LAST = re.compile(rf"(.*?[0-9)])\s*({UNIT}|{CURRENCY})")
_SIGN_ELSEWHERE = re.compile(r"\(([0-9.,\s]+)\)|([0-9.,\s]+)-")
# Each with its thousands marks, and the decimal mark that they prove.
_GROUPINGS = [
    (
        re.compile(
            rf"[-+]?[1-9][0-9]{{0,2}}(?:[{groups}][0-9]{{3}})+(?:[{proved or '.,'}][0-9]*)?"
        ),
        str.maketrans("", "", groups),
        proved,
    )
    for groups, proved in [(" '’", ""), (",", "."), (".", ",")]
]
_BELOW = rf"^[<≤]|^{NOT_DETECTED}$"
_ABOVE = "^[>≥]"
_BOUND = re.compile(rf"^{NOT_DETECTED}$|^{BEYOND}([0-9.,])")

# Values, which are infinite for what is no number, and the code of any mark that is in doubt.
_Parsed = tuple[NDArray[np.float64], NDArray[np.uint8]]


@dataclass
class _Evidence:
    """What a column's cells have shown so far."""

    decimal_marks: set[str] = field(default_factory=set)
    units: dict[str, int] = field(default_factory=dict)  # each with the first row that has it
    with_unit: int = 0


def decimal_marks(cells: Iterable[str]) -> set[str]:
    """The marks that these cells use, beyond doubt, before a fraction."""
    pattern = re.compile(r"[-+]?[\d.,\s]*?\d([.,])\d+(?:[eE][-+]?\d+)?")
    return {
        match[1]
        for cell in cells
        if (match := pattern.fullmatch(cell))
        and cell.count(match[1]) == 1
        and not AMBIGUOUS.match(cell)
        and not is_time(cell)
    }


def to_numbers(
    column: Column, *, separator: str | None, elsewhere: Callable[[], set[str]], unit: str | None
) -> tuple[NDArray[np.float64], str | None]:
    """The column's values (NaN where empty), and the unit typed beside them, if any.

    `elsewhere` gives the decimal marks of the file's other numbers.
    """
    if (plain := column.of_few(_all_plain)) is not None:
        return plain.copy(), None
    values = np.empty(column.length)
    doubts = np.zeros(column.length, np.uint8)
    seen = _Evidence()
    for start, (own, own_doubts) in _parsed(column, seen):
        if (bad := np.isinf(own)).any():
            raise column.error(start + int(bad.argmax()), "is not a number")
        values[start : start + len(own)] = own
        doubts[start : start + len(own)] = own_doubts
    for mark in _MARK_NAMES:
        if (in_doubt := doubts == ord(mark)).any():
            row = int(in_doubt.argmax())
            if not _is_decimal(column, row, mark, separator, seen.decimal_marks, elsewhere()):
                values[in_doubt] = np.rint(values[in_doubt] * 1000)
    return values, _typed_unit(column, seen, unit, filled=int(np.isfinite(values).sum()))


def _all_plain(cells: list[str]) -> NDArray[np.float64] | None:
    """The values, if the cells are bare numbers of which any point is beyond doubt decimal."""
    text = "\n".join(cells)
    if _NOT_BARE.search(text) or ("." in text and not _SURE_FRACTION.search(text)):
        return None
    try:
        values = np.array([cell or "nan" for cell in cells] if "" in cells else cells, float)
    except ValueError:
        return None
    return None if np.isinf(values).any() else values


def without_bounds(column: Column) -> tuple[Column, NDArray[np.int8]]:
    """The column with `<1` as `1` and `ND` as empty; and -1 for those cells, 1 for `>500`."""
    sides = np.zeros(column.length, np.int8)
    if column.few is not None:
        plain = list(column.few)
        for row, cell in enumerate(column.few):
            if bound := _BOUND.match(cell):
                plain[row] = cell[bound.start(1) :] if bound[1] else ""
                sides[row] = 1 if re.match(_ABOVE, cell) else -1
        return column.holding(plain), sides
    for start, cells in column.pieces():
        below = cells.str.contains(_BELOW).to_numpy()
        sides[start : start + len(cells)] = cells.str.contains(_ABOVE).to_numpy() * 1 - below

    def pieces() -> Iterator[tuple[int, pl.Series]]:
        for start, cells in column.pieces():
            yield start, cells.str.replace(_BOUND.pattern, "$1")

    return replace(column, pieces=pieces) if sides.any() else column, sides


def _parsed(column: Column, seen: _Evidence) -> Iterator[tuple[int, _Parsed]]:
    if column.few is not None:
        yield 0, _of_spellings(*column.distinct(), np.arange(column.length), seen)
    else:
        for start, cells in column.pieces():
            yield start, _of_piece(cells, start, seen)


def _of_piece(cells: pl.Series, start: int, seen: _Evidence) -> _Parsed:
    """Plain numbers all at once, and then the others by their shapes."""
    parsed = cells.cast(pl.Float64, strict=False)
    odd = parsed.is_null() & (cells != "")
    if odd.any():
        parsed = cells.str.replace(",", ".", literal=True).cast(pl.Float64, strict=False)
        odd = parsed.is_null() & ~missing(cells)
    values = parsed.to_numpy(writable=True)
    doubts = np.zeros(len(cells), np.uint8)
    ambiguous = cells.str.contains(AMBIGUOUS.pattern)
    for mark in _MARK_NAMES:
        marked = cells.str.contains(mark, literal=True) & parsed.is_not_null()
        if (marked & ~ambiguous).any():
            seen.decimal_marks.add(mark)
        if (marked & ambiguous).any():
            doubts[(marked & ambiguous).to_numpy()] = ord(mark)
    if odd.any():
        rows = np.flatnonzero(odd.to_numpy())
        values[rows], doubts[rows] = _of_shapes(cells.filter(odd), start + rows, seen)
    return values, doubts


def _of_shapes(cells: pl.Series, rows: NDArray[np.intp], seen: _Evidence) -> _Parsed:
    """`2,345.6 km` is read as `1,111.1 km` is, so a million cells take a few such readings."""
    shapes = cells.str.replace_many(list("023456789"), ["1"] * 9)
    digits = cells.str.replace_all("[^0-9]+", "")
    if (zero_first := digits.str.starts_with("0")).any():
        shapes = shapes.str.replace("1", "0", literal=True).zip_with(zero_first, shapes)
    whole = digits.cast(pl.Float64, strict=False).to_numpy()
    # The rest stand for themselves: an exponent, `1/min`, other scripts, too many digits.
    scaled = (whole > 0) & (whole < 1e15) & (digits.str.len_bytes() < 20).to_numpy()
    scaled &= ~cells.str.contains(r"[eE][-+]?[0-9]|[0-9]/|[\pN--0-9]").to_numpy()
    spellings, codes = distinct(shapes.zip_with(pl.Series(scaled), cells))
    values, doubts = _of_spellings(spellings, codes, rows, seen)
    scaled &= np.isfinite(values)
    ones = np.array([float(re.sub("[^0-9]", "", shape) or 0) for shape in spellings])[codes[scaled]]
    decimals = np.rint(np.log10(ones / abs(values[scaled])))
    values[scaled] = np.copysign(whole[scaled] / 10**decimals, values[scaled])
    return values, doubts


def _of_spellings(
    spellings: list[str], codes: NDArray[np.intp], rows: NDArray[np.intp], seen: _Evidence
) -> _Parsed:
    """Each of the `rows` holds the spelling that its code gives."""
    values, doubts = [math.nan] * len(spellings), bytearray(len(spellings))
    with_unit = bytearray(len(spellings))
    for code, cell in enumerate(spellings):
        grouped = False
        if not _PLAIN.fullmatch(cell):
            if is_missing(cell):
                continue
            cell, unit, grouped = _tidied(cell, seen)
            if not _PLAIN.fullmatch(cell):
                values[code] = math.inf
                break
            with_unit[code] = bool(unit)
            if unit and unit not in seen.units:
                seen.units[unit] = int(rows[(codes == code).argmax()])
        values[code] = float(cell.replace(",", "."))
        if mark := "." if "." in cell else "," if "," in cell else "":
            if not grouped and AMBIGUOUS.match(cell):
                doubts[code] = ord(mark)
            else:
                seen.decimal_marks.add(mark)
    seen.with_unit += int(np.frombuffer(with_unit, np.uint8)[codes].sum())
    return np.array(values)[codes], np.frombuffer(doubts, np.uint8)[codes]


def _tidied(cell: str, seen: _Evidence) -> tuple[str, str | None, bool]:
    """The cell with its sign in front and no thousands marks; its unit; whether it had marks."""
    if not cell.isascii():
        cell = re.sub("^[−–]", "-", unicodedata.normalize("NFKC", cell))
    unit = None
    if found := _CURRENCY_FIRST.fullmatch(cell):
        cell, unit = found[1] + found[3], found[2]
    elif not cell[-1:].isdigit() and (found := _UNIT_LAST.fullmatch(cell)):
        cell, unit = found[1], found[2]
    if cell.endswith((")", "-")) and (found := _SIGN_ELSEWHERE.fullmatch(cell)):
        cell = f"-{found[1] or found[2]}"
    if not _PLAIN.fullmatch(cell):
        for pattern, ungrouping, proved in _GROUPINGS:
            if pattern.fullmatch(cell):
                seen.decimal_marks.update(proved)
                return cell.translate(ungrouping), unit, True
    return cell, unit, False


def _is_decimal(
    column: Column, row: int, mark: str, separator: str | None, own: set[str], elsewhere: set[str]
) -> bool:
    """Decide what `1.234` or `1,234` means: by its column, else its file, else its separator."""
    if separator is None:
        # A workbook's numbers arrive with a point in any locale; only its text can hold a comma.
        if mark in own | elsewhere or (mark == "." and not own | elsewhere):
            return True
    elif len(own) == 1:
        return mark in own
    elif not own:
        if mark == "." and separator == ",":
            return True
        if len(elsewhere) == 1 and mark in elsewhere:
            return True
        if len(elsewhere) == 1 or (mark == "," and separator == ","):
            column.note(f"the {_MARK_NAMES[mark]} was read as a thousands mark")
            return False
        # Semicolons come from the countries that write 3.961 for 3961.
        if (mark == ".") != (separator == ";"):
            column.note(f"the {_MARK_NAMES[mark]} was read as a decimal mark, not as thousands")
            return True
    remedy = f"remove the thousands marks, or write one fraction with four decimals (1{mark}2340)"
    raise column.error(row, f"may be a fraction or thousands; {remedy}")


def _typed_unit(column: Column, seen: _Evidence, stated: str | None, *, filled: int) -> str | None:
    if not seen.units:
        return None
    first = next(iter(seen.units))
    for unit, row in seen.units.items():
        if not same_unit(unit, first):
            raise column.error(row, f"is not in {first}, as the cells above it are")
    if stated is not None and is_unit(stated) and not same_unit(stated, first):
        raise column.error(seen.units[first], f"is not in {stated}, as the header says")
    if stated is None and seen.with_unit < filled:
        column.note(f"cells with no unit were taken to be in {first}, like the others")
    return first
