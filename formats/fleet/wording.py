"""Numbers as people read them, for notes, the terminal and reports alike."""

import math
from collections.abc import Iterable

# A table of text.
Rows = list[tuple[str, ...]]

_SPACE = "\u00a0"  # keeps a number on one line


def rounded(value: float, digits: int) -> float:
    """To significant digits."""
    return float(f"{value:.{digits}g}")


def number(value: float, digits: int = 4) -> str:
    """Round to significant digits, in groups of three: 12 790, 0.002043, 37.5 million."""
    if math.isnan(value):
        return "–"
    if math.isinf(value):
        return "∞" if value > 0 else "-∞"
    short = rounded(value, digits)
    if 1e6 <= abs(short) < 1e12:
        size, word = (1e6, "million") if abs(short) < 1e9 else (1e9, "billion")
        return f"{number(short / size, digits)}{_SPACE}{word}"
    if 1000 <= abs(short) < 1e6:
        return f"{short:,.10g}".replace(",", _SPACE)
    return f"{short:.{max(digits, 3)}g}"


def percent(share: float, digits: int = 3) -> str:
    """A share as a percentage. Near 100 % the digits are those of the shortfall: 99.9839 %."""
    if math.isnan(share):
        return "–"
    if 0.9 < share < 1:
        digits = min(digits - 1 + math.ceil(-math.log10(1 - share)), 12)
    return f"{number(100 * share, digits)}{_SPACE}%"


def span(bounds: tuple[float, float], digits: int = 3) -> str:
    """A pair of bounds: "11 900 to 13 600"."""
    return f"{number(bounds[0], digits)} to {number(bounds[1], digits)}"


def counted(count: int, noun: str) -> str:
    """A count with its noun: "1 engine", "12 engines"."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}".replace(",", _SPACE)


def some(names: Iterable[str]) -> str:
    """The first ten distinct names, and how many more there are."""
    distinct = list(dict.fromkeys(names))
    return ", ".join(distinct[:10]) + (f" and {len(distinct) - 10} more" if distinct[10:] else "")
