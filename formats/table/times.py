"""Dates and clock times in their usual spellings."""

import re
from dataclasses import dataclass
from datetime import date
from functools import lru_cache

import numpy as np
import polars as pl
from numpy.typing import NDArray

from .cells import is_missing
from .column import Column, distinct, distinct_listed, missing

DAY_S = 86_400
_FEW_CELLS = 50
SPREADSHEET_DAY_OF_1970 = 25_569
_STAMP = re.compile(
    r"^(?P<before>.*?)T?(?P<hours>[0-9]+):(?P<minutes>[0-5]?[0-9])(?::(?P<seconds>[0-6]?[0-9]))?"
    r"(?:[.,:](?P<fraction>[0-9]+))?\s*(?P<half>[AaPp]\.?[Mm]\b\.?)?(?P<after>.*)$"
)
_ALIGNED = re.compile(r"([ -9A-~]*?)(T?)(?<!\d)\d\d:[0-5]\d:[0-5]\d((?:\.\d+)?)(Z|[-+]\d\d:?\d\d|)")
_LONGEST_STAMP = 200
_ZONE = re.compile(r"\s*(?:(?:GMT|UTC)?\s*([-+])(\d\d?):?(\d\d)?\b|[A-Z]{1,5}\b)")
# How each month's name begins, in English, German, French, Spanish, Portuguese, Italian, Dutch, the
# Nordic languages, Polish, Turkish, Indonesian, Russian and Ukrainian.
_MONTHS = (
    "jan|ene|gen|sty|oca|янв|січ",
    "feb|fév|fev|lut|şub|фев|лют",
    "mar|mär|mrz|mrt|maa|мар|бер",
    "apr|avr|abr|kwi|nis|апр|кві",
    "may|mai|mag|mei|maj|ма[йя]|тра",
    "jun|juin|giu|cze|haz|июн|чер",
    "jul|juil|lug|lip|tem|июл|лип",
    "aug|aoû|aou|ago|sie|ağu|agu|авг|сер",
    "sep|set|wrz|eyl|сен|вер",
    "oct|okt|out|ott|paź|eki|окт|жов",
    "nov|lis|kas|ноя|лис",
    "dec|dez|déc|dic|des|gru|ara|дек|гру",
)
_NOT_A_TIME = "is not a date or a time"


@dataclass(frozen=True)
class _Day:
    """A date in seconds since 1970, read both ways round; None where that cannot be."""

    day_first: float | None
    month_first: float | None
    row: int
    dated: bool = True


@dataclass(frozen=True)
class Clock:
    """Seconds from the Unix time `origin_s`; or with no date, starting again after `period_s`.

    `day_first` is the order that the dates prove, and `in_doubt` that it matters and they do not.
    """

    seconds: NDArray[np.float64]
    origin_s: float
    period_s: int | None
    day_first: bool | None = None
    in_doubt: bool = False


@dataclass(frozen=True)
class _Stamps:
    """For each row, the time of day (NaN if empty) and an index into `days` (-1 if undated)."""

    clock_s: NDArray[np.float64]
    day_index: NDArray[np.int32]
    days: list[_Day]
    clock_period_s: int


@dataclass(frozen=True)
class _Parts:
    """Of some cells: the times of day, and the spellings of their `days` with each one's first
    row. A spelling is what stands before and after the time, joined by a bar."""

    clock_s: NDArray[np.float64]
    days: list[str]
    firsts: NDArray[np.intp]
    day_of_row: NDArray[np.intp]
    has_laps: bool


def to_dates(column: Column) -> NDArray[np.float64]:
    """Seconds since 1970, in UTC where the cells carry an offset."""
    stamps = _parse(column)
    if (undated := (stamps.day_index < 0) & ~np.isnan(stamps.clock_s)).any():
        raise column.error(int(undated.argmax()), "is a time with no date")
    readings = list(_readings(column, stamps.days).values())
    if not np.array_equal(readings[0], readings[-1]):
        row = next(day.row for day in stamps.days if day.day_first != day.month_first)
        raise column.error(row, "may have the day or the month first; write dates as 2024-01-31")
    return _added(stamps, readings[0])


def to_seconds(column: Column) -> NDArray[np.float64]:
    """Seconds on a running clock, from any origin. The clock may pass midnight."""
    clock = to_clock(column)
    seconds = clock.seconds
    if clock.period_s is None:
        return seconds
    known = np.flatnonzero(~np.isnan(seconds))
    for step in np.flatnonzero(np.diff(seconds[known]) < -clock.period_s / 2)[:1000]:
        seconds[known[step + 1] :] += clock.period_s
    return seconds


def to_clock(column: Column, *, day_first: bool | None = None) -> Clock:
    """`day_first` settles dates such as 01/02/2024, where the other rows do not."""
    stamps = _parse(column)
    if not any(day.dated for day in stamps.days):
        zones_s = np.append(_readings(column, stamps.days)[True], 0)
        return Clock(stamps.clock_s + zones_s[stamps.day_index], 0, stamps.clock_period_s)
    undated = np.array([*(not day.dated for day in stamps.days), True])[stamps.day_index]
    if (undated := undated & ~np.isnan(stamps.clock_s)).any():
        raise column.error(int(undated.argmax()), "has no date, though other rows do")
    readings = _readings(column, stamps.days)
    spans = {order: np.ptp(days_s) for order, days_s in readings.items()}
    # A log runs from one day into the next, not into the next month.
    order = day_first if day_first in readings else min(spans, key=spans.__getitem__)
    assert order is not None
    differ = len(readings) > 1 and not np.array_equal(readings[True], readings[False])
    proved = len(readings) == 1 or spans[not order] > 5 * spans[order] + DAY_S
    origin_s = readings[order].min()
    seconds = _added(stamps, readings[order] - origin_s)
    return Clock(seconds, origin_s, None, order if proved else None, differ and not proved)


@lru_cache(maxsize=256)
def _month_in(words: str) -> int | None:
    found = [
        (match.start(), number)
        for number, stems in enumerate(_MONTHS, 1)
        for match in re.finditer(rf"(?<![^\W\d])(?:{stems})", words)
    ]
    return max(found)[1] if found else None


def month_in(text: str) -> int | None:
    """The month that a lower-case text names. Of two the last, for a weekday comes first."""
    return _month_in(re.sub(r"\d+", "0", text))


def dates_from_numbers(column: Column, values: NDArray[np.float64]) -> NDArray[np.float64]:
    """Seconds since 1970, from spreadsheet day numbers, 20240131, or Unix time."""
    known = values[~np.isnan(values)]
    if not len(known):
        return values
    low, high = known.min(), known.max()
    if low >= 20_000 and high < 80_000:
        column.note("the numbers were read as a spreadsheet's day numbers")
        return np.round((values - SPREADSHEET_DAY_OF_1970) * DAY_S, 3)
    if low >= 1900_00_00 and high < 2200_00_00:
        return to_dates(column)
    for per_second in (1, 1e3, 1e6, 1e9):
        if low >= 3e8 * per_second and high < 5e9 * per_second:
            column.note("the numbers were read as Unix time")
            return values / per_second
    raise column.error(int(np.nanargmin(values)), "is not a date")


def _added(stamps: _Stamps, days_s: NDArray[np.float64]) -> NDArray[np.float64]:
    seconds = stamps.clock_s
    seconds += np.append(days_s, np.nan)[stamps.day_index]
    return seconds


def _readings(column: Column, days: list[_Day]) -> dict[bool, NDArray[np.float64]]:
    """The days with the day first (true) and with the month first, as far as each can be."""
    both = [day.day_first for day in days], [day.month_first for day in days]
    readings = {not i: np.array(each, float) for i, each in enumerate(both) if None not in each}
    if not readings:
        row = max(days[reading.index(None)].row for reading in both)
        raise column.error(row, "has day and month in another order than the rows above")
    return readings


def _parse(column: Column) -> _Stamps:
    clock_s = np.empty(column.length)
    day_index = np.empty(column.length, np.int32)
    indices: dict[str, int] = {"|": -1}
    days: list[_Day] = []
    period_s = DAY_S
    many = ((start, _aligned_parts(cells) or _any_parts(cells)) for start, cells in column.pieces())
    for start, parts in [(0, few)] if (few := column.of_few(_few_parts)) else many:
        period_s = 3600 if parts.has_laps else period_s
        for spelling, first in zip(parts.days, parts.firsts.tolist(), strict=True):
            if spelling not in indices:
                if (day := _day(spelling, start + first)) is None:
                    raise column.error(start + first, _NOT_A_TIME)
                indices[spelling] = len(days)
                days.append(day)
        rows = slice(start, start + len(parts.clock_s))
        clock_s[rows] = parts.clock_s
        day_index[rows] = np.array([indices[day] for day in parts.days], np.int32)[parts.day_of_row]
    return _Stamps(clock_s, day_index, days, period_s)


def _few_parts(cells: list[str]) -> _Parts:
    if aligned := _aligned_parts(cells):
        return aligned
    parts = [_parts_of(cell) for cell in cells]
    days, codes = distinct_listed([day for _, day, _ in parts])
    clock_s = np.array([seconds for seconds, _, _ in parts], float)
    firsts = np.unique(codes, return_index=True)[1]
    return _Parts(clock_s, days, firsts, codes, any(lap for _, _, lap in parts))


def _parts_of(cell: str) -> tuple[float, str, bool]:
    """What `_any_parts` gives, for one cell."""
    if is_missing(cell):
        return np.nan, "|", False
    if ":" not in cell or len(cell) > _LONGEST_STAMP or not (found := _STAMP.match(cell)):
        return 0, f"{cell}|", False
    before, hours, minutes, seconds, fraction, half, after = found.groups()
    if lap := seconds is None and fraction is not None:
        whole = int(hours) * 60 + int(minutes)
    else:
        of_day = int(hours) % 12 + 12 * (half[0] in "Pp") if half else int(hours)
        whole = of_day * 3600 + int(minutes) * 60 + int(seconds or 0)
    return whole + float(f"0.{fraction or 0}"), f"{before}|{after}", lap


def _any_parts(cells: pl.Series) -> _Parts:
    # The pattern is slow, and dates alone have no need of it.
    clocked = cells.zip_with(cells.str.contains(":", literal=True), cells.clear(len(cells)))
    groups = clocked.str.extract_groups(_STAMP.pattern).struct.unnest()
    parts = groups.with_columns(cell=cells, empty=missing(cells)).select(
        clock_s=pl.when(~pl.col("empty")).then(_clock_s()),
        day=pl.when("empty")
        .then(pl.lit("|"))
        .otherwise(pl.coalesce(pl.col("before") + "|" + pl.col("after"), pl.col("cell") + "|")),
        lap=_is_lap_time(),
    )
    days, codes = distinct(parts["day"])
    firsts = parts["day"].arg_unique().to_numpy().astype(np.intp)
    return _Parts(parts["clock_s"].to_numpy(), days, firsts, codes, parts["lap"].any())


def _aligned_parts(cells: pl.Series | list[str]) -> _Parts | None:
    """The same many times faster, if every cell is as long as the first and laid out like it."""
    if len(cells) < _FEW_CELLS or not (first := _ALIGNED.fullmatch(cells[0])):
        return None
    at, width = first.end(2), len(cells[0])
    if isinstance(cells, list):
        joined = "".join(cells).encode()
        if set(map(len, cells)) != {width} or not joined.isascii():
            return None
    elif (cells.str.len_bytes() == width).all():
        joined = cells.str.join().cast(pl.Binary).item()
    else:
        return None
    text = np.frombuffer(joined, np.uint8).reshape(-1, width)
    places = [at + n for n in (0, 1, 3, 4, 6, 7, *range(9, 8 + len(first[3])))]
    digits = text[:, places] - np.uint8(ord("0"))
    if (digits > 9).any() or (digits[:, 2] > 5).any() or (digits[:, 4] > 6).any():
        return None
    rest = np.delete(text, places, axis=1)
    firsts = np.append(0, np.unique(np.flatnonzero(rest[1:] != rest[:-1]) // rest.shape[1]) + 1)
    layouts = [_ALIGNED.fullmatch(cells[row]) for row in firsts.tolist()]
    if not all(found and found.span(3) == first.span(3) for found in layouts):
        return None
    days = [f"{found[1]}|{found[4]}" for found in layouts if found]
    weights = [36_000, 3600, 600, 60, 10, 1, *0.1 ** np.arange(1, len(first[3]))]
    day_of_row = np.repeat(np.arange(len(firsts)), np.diff(firsts, append=len(cells)))
    return _Parts(digits @ np.array(weights, float), days, firsts, day_of_row, has_laps=False)


def _is_lap_time() -> pl.Expr:
    """`57:05.5` is minutes and seconds: a spreadsheet saves a clock with fractions that way."""
    return pl.col("seconds").is_null() & pl.col("fraction").is_not_null()


def _clock_s() -> pl.Expr:
    hours, minutes, seconds = (
        pl.col(part).cast(pl.Float64).fill_null(0) for part in ("hours", "minutes", "seconds")
    )
    fraction = ("0." + pl.col("fraction")).cast(pl.Float64).fill_null(0)
    afternoon = pl.col("half").str.contains("^[Pp]")
    of_day = pl.when(afternoon.is_null()).then(hours).otherwise(hours % 12 + 12 * afternoon)
    whole = pl.when(_is_lap_time()).then(hours * 60 + minutes)
    return whole.otherwise(of_day * 3600 + minutes * 60 + seconds) + fraction


def _day(spelling: str, row: int) -> _Day | None:
    """Read what stands before and after the clock time, the two joined by a bar."""
    before, _, after = spelling.rpartition("|")
    offset_s = 0
    if zone := _ZONE.match(after):
        after = after[zone.end() :]
        if zone[1]:
            offset_s = int(f"{zone[1]}1") * (int(zone[2]) * 3600 + int(zone[3] or 0) * 60)
    text = f"{before} {after}".strip().lower()
    if not text:
        return _Day(-offset_s, -offset_s, row, dated=False)
    if compact := re.fullmatch(r"(\d{4})(\d\d)(\d\d)(?:\.0)?", text):
        text = "-".join(compact.groups())
    numbers = re.findall(r"\d+", text)
    if len(numbers) == 2 and (month := month_in(text)):
        day, year = numbers[::-1] if len(numbers[0]) == 4 else numbers
        orders = [(year, str(month), day)] * 2
    elif len(numbers) != 3 or re.search(r"[^\W\d]{4}", text):
        return None
    elif len(numbers[0]) == 4:
        orders = [(numbers[0], numbers[1], numbers[2])] * 2
    else:
        first, second, year = numbers
        # Nobody writes the month first between dots.
        orders = [
            (year, second, first),
            (year, second, first) if "." in text else (year, first, second),
        ]
    one, other = (_seconds_since_1970(*order, offset_s) for order in orders)
    return None if one is None and other is None else _Day(one, other, row)


def _seconds_since_1970(year: str, month: str, day: str, offset_s: int) -> float | None:
    if len(year) not in (2, 4):
        return None
    century = 0 if len(year) == 4 else 2000 if int(year) < 70 else 1900
    try:
        days = (date(century + int(year), int(month), int(day)) - date(1970, 1, 1)).days
    except (ValueError, OverflowError):
        return None
    return days * DAY_S - offset_s
