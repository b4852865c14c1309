"""When a log was made, where its own clock does not say."""

import re
from contextlib import suppress
from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path

from revmeter.formats.errors import InputError
from revmeter.formats.table.times import DAY_S, month_in

from ..drives.source import Findings

_YEAR = r"(?P<year>(?:19|20)\d\d)"
_TIME = r"(?P<h>[012]?\d)[-:;._]?(?P<m>[0-5]\d)(?:[-:;._]?(?P<s>[0-5]\d(?:\.\d+)?))?"
_CLOCK = r"(?<![\d:])(?P<h>[012]?\d):(?P<m>[0-5]\d)(?::(?P<s>[0-5]\d(?:\.\d+)?))?"
_HALF = r"(?:[ _-]?(?P<half>[ap])m)?(?: ?(?:gmt|utc)?(?P<zone>[-+]\d\d:?\d\d)(?![-\d]))?"
_YEAR_FIRST = rf"(?<!\d){_YEAR}[-_./]?(?P<month>[01]\d|\d(?=\D))[-_./]?(?P<day>[0-3]\d|\d(?!\d))"
_YEAR_LAST = rf"(?<!\d)(?P<day>[0-3]?\d)(?P<mark>[-_./])(?P<month>[0-3]?\d)(?P=mark){_YEAR}"
_NAMED = (
    rf"(?<!\d){_YEAR}[-_ ](?P<month>[^\W\d_]{{3,9}})\.?[-_ ](?P<day>\d\d?)(?!\d)",
    rf"(?<!\d)(?P<day>\d\d?)[-_ .,]+(?P<month>[^\W\d_]{{3,9}})[-_ .,]+{_YEAR}",
    rf"(?P<month>[^\W\d_]{{3,9}})[-_ .]+(?P<day>\d\d?)[-_ ,]+(?:[\d:.]+ (?:\w+ )?)?{_YEAR}",
)
_NOT_THE_START = re.compile(r"(?i)download|export|firmware|release|version|build|print|\bend")
ASK_ORDER = "may have the day or the month first; give --day-first or --month-first"


@dataclass(frozen=True)
class Stamp:
    """`days_s` has the date, or two if day and month may be either way round, the day first."""

    days_s: tuple[float, ...]
    of_day_s: float | None

    def day_s(self, origin: object, day_first: bool | None, hint: "Stamp | None" = None) -> float:
        if day_first is not None or len(self.days_s) == 1:
            return self.days_s[0 if day_first else -1]
        if hint and len(hint.days_s) == 1 and hint.days_s[0] in self.days_s:
            return hint.days_s[0]
        raise InputError(f"{origin}: its date {ASK_ORDER}")


@dataclass(frozen=True)
class Placement:
    """The signals' time 0 in seconds since 1970; None if only the file's own time tells.

    Unless it is `exact`, it cannot show whether two logs overlap.
    """

    origin_s: float | None
    exact: bool


def stamp_in(text: str) -> Stamp | None:
    """The date in a line or a file's name, with the time of day if that stands there too."""
    text = text.lower()
    for pattern in (_YEAR_FIRST, _YEAR_LAST, *_NAMED):
        for found in re.finditer(pattern, text):
            after = text[found.end() :]
            time = re.match(rf"[-_t ,]{{0,2}}{_TIME}(?!\d){_HALF}", after)
            if (days_s := _days_s(found)) and (time or not after[:1].isdigit()):
                time = re.search(_CLOCK + _HALF, text) or time
                american = bool(time and time["half"]) and len(days_s) > 1
                return Stamp(days_s[american:], time and _of_day_s(time))
    return None


def _days_s(found: re.Match[str]) -> tuple[float, ...]:
    day, month = int(found["day"]), found["month"]
    orders = [(int(month) if month.isdigit() else month_in(month) or 0, day)]
    if found.groupdict().get("mark", ".") != ".":
        orders.append((day, int(month)))
    days_s = []
    for order in orders:
        with suppress(ValueError):
            days_s.append(datetime(int(found["year"]), *order, tzinfo=UTC).timestamp())
    return tuple(dict.fromkeys(days_s))


def _of_day_s(time: re.Match[str]) -> float:
    hours = int(time["h"]) % 12 + 12 * (time["half"] == "p") if time["half"] else int(time["h"])
    zone = (time["zone"] or "+0000").replace(":", "")
    offset_s = int(zone[0] + "1") * (int(zone[1:3]) * 3600 + int(zone[3:]) * 60)
    return hours * 3600 + int(time["m"]) * 60 + float(time["s"] or 0) - offset_s


def place(path: Path, found: Findings, first_s: float, day_first: bool | None) -> Placement:
    """By the log's clock; else by a line above its table, its name, or its folder's name.

    `first_s` is the time of its first sample.
    """
    named = stamp_in(path.stem) or stamp_in(path.absolute().parent.name)
    if found.clock == "dated":
        origin_s = found.origin_s
        if found.date_in_doubt:
            day = datetime.fromtimestamp(origin_s + first_s, UTC)
            either = stamp_in(f"{day:%d/%m/%Y}")
            assert either is not None
            if either.day_s(path, None, named) != either.days_s[0]:
                raise MonthFirstError
        return Placement(origin_s, not found.restarted)
    lines = [line for line in found.preamble if not _NOT_THE_START.search(line)]
    written = next(filter(None, map(stamp_in, lines)), None)
    if (stamp := written or named) is None:
        return Placement(None, exact=False)
    day_s = stamp.day_s(path, day_first, named)
    if found.clock == "time of day":
        return Placement(day_s + found.origin_s, not found.restarted)
    # The time in a name may be that of an export, which many logs share.
    exact = stamp is written and stamp.of_day_s is not None and not found.restarted
    return Placement(
        day_s + (DAY_S / 2 if stamp.of_day_s is None else stamp.of_day_s) - first_s, exact
    )


class MonthFirstError(Exception):
    """The file's name shows that its dates were read the wrong way round."""
