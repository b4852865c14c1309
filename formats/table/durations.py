"""Lengths of time, as telematics exports, databases and people write them."""

import math
import re

import numpy as np
import polars as pl
from numpy.typing import NDArray

from .cells import is_missing, is_number, is_time
from .column import Column

_UNITS_S = (604_800, 86_400, 3600, 60, 1, 0.001)
_UNIT_NAMES = (
    "w|wks?|weeks?",
    "d|days?|tage?|j|jours?|d[ií]as?|д|дн|сут",
    "h|hrs?|hours?|std|stunden?|heures?|horas?|ч",
    "m|mn|mins?|minutes?|minuten|minutos?|м|мин",
    "s|secs?|seconds?|sek|с|сек",
    "ms",
)
_AMOUNT = r"([0-9]{1,12}(?:[.,][0-9]+)?)"
_WORDED = re.compile(
    "".join(rf"(?:{_AMOUNT} ?(?:{names})\.?(?:,? and |[,:]? ?))?" for names in _UNIT_NAMES)
)
# Years and months have no fixed length, so only their zeros are read.
_ISO_8601 = re.compile(
    rf"p(?:0+y)?(?:0+m)?(?:{_AMOUNT}w)?(?:{_AMOUNT}d)?"
    rf"(?:t(?:{_AMOUNT}h)?(?:{_AMOUNT}m)?(?:{_AMOUNT}s)?)?"
)
_CLOCK = re.compile(
    rf"(?:([0-9]{{1,6}})(?: ?(?:{_UNIT_NAMES[1]})\.?,? ?\+?|[.: ](?=[012]?[0-9]:[0-9]+:)))?"
    r"([0-9]{1,9}):([0-5][0-9]|[0-9](?=:))(?::([0-5]?[0-9]))?(?:[.,]([0-9]+))?(?: ?(?:h|hrs?))?"
)
_HOURS_AND_BARE_MINUTES = re.compile(r"([0-9]{1,9}) ?h ?([0-5][0-9])")
_MAYBE_THOUSANDS = re.compile(r"[1-9][0-9]{0,2}[.,][0-9]{3}")
_TWO_PARTS = re.compile(r"[-−+]?[0-9]+:[0-9]{2}")


def to_seconds(column: Column, unit: str | None) -> NDArray[np.float64]:
    """NaN where empty. `0:45` is hours and minutes, unless the column's `unit` is `mm:ss`."""
    spellings, codes = column.distinct()
    stated = (unit or "").lower()
    in_minutes = re.fullmatch(r"m+(in)?:s+(ec)?", stated) is not None
    seconds = np.full(len(spellings), np.nan)
    for code, cell in enumerate(spellings):
        if not is_missing(cell):
            if (own_s := _seconds(cell)) is None:
                row = int((codes == code).argmax())
                raise column.error(row, "is not a duration such as 1:23:45 or 1h 20m")
            seconds[code] = own_s / 60 if in_minutes and _TWO_PARTS.fullmatch(cell) else own_s
    if not in_minutes and not re.fullmatch(r"h+:m+(in)?", stated):
        for cell in filter(_TWO_PARTS.fullmatch, spellings):
            column.note(f"cells such as {cell!r} were read as hours and minutes")
            break
    return seconds[codes]


def are_durations(cells: list[str]) -> bool:
    """Whether most are, and none is a date. Numbers that share one unit (`12 h`) stay numbers."""
    durations = [cell for cell in cells if cell != "0" and _seconds(cell) is not None]
    if 2 * len(durations) <= len(cells) - cells.count("0"):
        return False
    # A mistyped `1:75` is no date, and is left for `to_seconds` to report.
    others = set(cells) - set(durations)
    if any(is_time(cell) and not re.fullmatch(r"[\d:]+", cell) for cell in others):
        return False
    units = {re.sub(r"[\W\d]", "", cell)[:1].lower() for cell in durations}
    return len(units) > 1 or not all(map(is_number, durations))


def spelt(spans: pl.Series) -> pl.Series:
    """Typed durations as cells such as `123:45:06.5`."""
    span = pl.col("span").abs()
    whole_s = span.dt.total_seconds()
    whole = pl.duration(seconds=whole_s, time_unit="ms").cast(spans.dtype)
    rest_ns = (span - whole).dt.total_nanoseconds()
    hours, minutes, seconds = (
        part.cast(pl.String).str.zfill(2)
        for part in (whole_s // 3600, whole_s // 60 % 60, whole_s % 60)
    )
    fraction = ("." + rest_ns.cast(pl.String).str.zfill(9)).str.replace(r"\.?0*$", "")
    sign = pl.when(pl.col("span") < span).then(pl.lit("-")).otherwise(pl.lit(""))
    cells = pl.format("{}{}:{}:{}{}", sign, hours, minutes, seconds, fraction)
    return spans.to_frame("span").select(cells).to_series()


def _seconds(cell: str) -> float | None:
    text = " ".join(cell.lower().split())
    sign = -1 if text.startswith(("-", "−")) else 1
    text = text[text.startswith(("-", "−", "+")) :]
    if text == "0":
        return 0
    if found := _CLOCK.fullmatch(text):
        days, first, second, third = (int(part or 0) for part in found.groups()[:4])
        clock_s: float = first * 3600 + second * 60 + third
        if found[5]:
            # `40:39.5` is minutes and seconds, as on a clock.
            clock_s = (clock_s if found[4] else clock_s // 60) + float(f"0.{found[5]}")
        # Python and pandas write an hour before zero as `-1 days +23:00:00`.
        own_sign = 1 if days and "day" in text else sign
        return sign * days * 86_400 + own_sign * clock_s
    if found := _HOURS_AND_BARE_MINUTES.fullmatch(text):
        return sign * (int(found[1]) * 3600 + int(found[2]) * 60)
    if found := _WORDED.fullmatch(text):
        if any(_MAYBE_THOUSANDS.fullmatch(amount or "") for amount in found.groups()[:4]):
            return None
    elif not (found := _ISO_8601.fullmatch(text)):
        return None
    amounts = zip(found.groups(), _UNITS_S, strict=False)
    parts_s = [float(amount.replace(",", ".")) * unit_s for amount, unit_s in amounts if amount]
    return sign * math.fsum(parts_s) if parts_s else None
