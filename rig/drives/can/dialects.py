"""Text logs of CAN frames, turned line by line into the few forms that python-can parses."""

import base64
import re
from collections.abc import Callable, Collection, Iterator
from datetime import UTC, datetime
from itertools import chain, islice, pairwise
from typing import Literal

from revmeter.formats.table.cells import matching, split_unit

from ..quantities import TIME

TextFormat = Literal["candump", "ASC", "TRC", "BUSMASTER", "canboat", "YD RAW", "CAN table"]
Lines = Iterator[str]

_CANDUMP = re.compile(
    r"(?m)^\s*\(([\d.: -]+)\)\s+\S+\s+(?:[RT]X [-B] [-E]\s+)?\w{3,8}(#|\s+\[\d+\])"
)
_ON_SCREEN = re.compile(r"\s+\[\d+\]((?:\s+[0-9A-Fa-f]{2}\b)*).*")
_ASC_BASE = re.compile(r"(?im)^\s*base\s+(hex|dec)\b(?:\s+timestamps\s+(absolute|relative))?")
_ASC_TIME = re.compile(r"\s*(\d+\.\d+)(\s.*)")
_ASC_FRAME = re.compile(r"(?m)^ *\d+\.\d+ +\d+ +[0-9A-Fa-f]+x? +[RT]x +d +\d ")
# NMEA 2000 as canboat writes it: the time, priority, PGN, source, destination, length and bytes.
_CANBOAT = re.compile(
    r"(?m)^([\d-]{10}.[\d:.,]{8}\S*?),(\d),(\d+),(\d+),\d+,\d+((?:,[0-9A-Fa-f]{2})+) *$"
)
_YACHT = re.compile(r"(?m)^(\d\d):(\d\d):(\d\d\.\d+) [RT] ([0-9A-F]{8})((?: [0-9A-F]{2})+) *$")
_TRC = re.compile(r"(?m)^;\$FILEVERSION=|^;.*\n\s*\d+\)\s+[\d.]+\s")
_BUSMASTER = re.compile(r"(?m)^(\d+):(\d+):(\d+):(\d{4}) [RT]x (\d+) 0x(\w+) ([sx]) \d+ (.*)")
_COLUMNS = {
    "time": [r"time ?(stamp)?( epoch)?"],
    "id": [r"(can |arbitration |frame |message )?id( hex)?|identifier"],
    "data": [r"data( bytes| hex)?|payload", r"(d|b|byte|data) ?[0-8]"],
}
_EIGHT_BYTES = re.compile(r"(?i)\b((0x)?[0-9a-f]{2} ?){8}(?![\w.])")
_MOST_TITLES = 20
_SAVVY_CAN = ["Time Stamp", "ID", "Extended"]  # with whole microseconds
_SEPARATOR = r"\s*[,;\t]\s*"


def text_format(head: str) -> TextFormat | None:
    # The patterns are slow, so most files are spared them by a quick look for a mark.
    marked: list[tuple[TextFormat, bool, re.Pattern[str]]] = [
        ("ASC", "base" in head.lower(), _ASC_BASE),
        ("ASC", "x " in head, _ASC_FRAME),
        ("canboat", ",255," in head, _CANBOAT),
        ("YD RAW", " R " in head, _YACHT),
        ("TRC", ";" in head and "\n;" in f"\n{head}", _TRC),
        ("BUSMASTER", "x " in head, _BUSMASTER),
        ("candump", ") " in head or ")\t" in head, _CANDUMP),
    ]
    for kind, is_marked, pattern in marked:
        if is_marked and pattern.search(head):
            return kind
    lines = head.split("\n", _MOST_TITLES + 1)[: _MOST_TITLES + 1]
    return "CAN table" if any(map(_names_frames, lines, lines[1:])) else None


def _names_frames(line: str, below: str = "") -> bool:
    """Whether it is the header of a table of frames: by its names, or by the bytes `below`."""
    if not re.search("(?i)id", line):
        return False
    names = _cells(line)
    found = [matching(names, patterns) for patterns in _COLUMNS.values()]
    framing = len(found[2]) == 8 or matching(names, ["dlc|len(gth)?|data length|extended|ide"])
    return all(found) and bool(framing or _EIGHT_BYTES.search(below))


def asc_lines(lines: Lines, head: str) -> Lines:
    """python-can wants the header's lines in one order, and takes every time as absolute."""
    base = next(
        filter(None, map(_ASC_BASE.search, lines if _ASC_BASE.search(head) else ["base hex"]))
    )
    yield f"base {base[1].lower()} timestamps absolute"
    yield "internal events logged"
    now_s, relative = 0.0, (base[2] or "").lower() == "relative"
    for line in lines:
        if relative and (event := _ASC_TIME.match(line)):
            now_s += float(event[1])
            line = f"{now_s:.6f}{event[2]}"
        yield line


def candump_lines(lines: Lines, head: str, wanted: Callable[[str], object]) -> Lines:
    """Its times are seconds, dates, or the gaps from frame to frame."""
    first = [found[1] for found in islice(_CANDUMP.finditer(head), 1000)]
    dated, gaps = ":" in first[0], _are_gaps(first)
    now_s = 0.0
    for line in lines:
        stamp, _, frame = line.lstrip().removeprefix("(").partition(")")
        if gaps and frame:
            now_s += float(stamp)
        if wanted(line):
            if not gaps:
                now_s = _instant(stamp) if dated else float(stamp)
            frame = _ON_SCREEN.sub(lambda found: "#" + "".join(found[1].split()), frame)
            yield f"({now_s:.6f}) {re.sub(r'[RT]X [-B] [-E] ', '', frame)}"


def _are_gaps(stamps: list[str]) -> bool:
    if ":" in stamps[0] or len(stamps) < 4 or max(times := [*map(float, stamps)]) > 1000:
        return False
    falls = sum(later < earlier for earlier, later in pairwise(times))
    return falls > len(times) / 5 or len(set(times[1:])) == 1


def _instant(text: str) -> float:
    moment = datetime.fromisoformat(f"1970-01-01 {text}" if text[2:3] == ":" else text)
    return (moment if moment.tzinfo else moment.replace(tzinfo=UTC)).timestamp()


def busmaster_lines(lines: Lines) -> Lines:
    for found in filter(None, map(_BUSMASTER.match, lines)):
        time_s = int(found[1]) * 3600 + int(found[2]) * 60 + float(f"{found[3]}.{found[4]}")
        yield _line(time_s, found[5], found[6], found[8])


def canboat_lines(lines: Lines, groups: Collection[int]) -> Lines:
    for found in filter(None, map(_CANBOAT.match, lines)):
        stamp, priority, group, source, data = found.groups()
        if int(group) in groups:
            identifier = int(priority) << 26 | int(group) << 8 | int(source)
            yield _line(_instant(stamp), "0", f"{identifier:X}", data[:24].replace(",", ""))


def yacht_lines(lines: Lines) -> Lines:
    for found in filter(None, map(_YACHT.match, lines)):
        time_s = int(found[1]) * 3600 + int(found[2]) * 60 + float(found[3])
        yield _line(time_s, "0", found[4], found[5])


def table_lines(lines: Lines, time_unit: str | None) -> Lines:
    """A row for each frame, in hex. Raises `LookupError` if the unit of time must be given."""
    header, first = next(pair for pair in pairwise(lines) if _names_frames(*pair))
    names = _cells(header)
    (time, *_), (identifier, *_), data = (
        [names.index(name) for name in matching(names, patterns)] for patterns in _COLUMNS.values()
    )
    bus = [names.index(name) for name in matching(names, [r"bus( channel)?|channel"])]
    stamp = _cells(first)[time]
    unit = time_unit or TIME.unit_spelt(split_unit(names[time])[1] or "")
    if unit is None and stamp.isdigit():
        unix = (key for key in ("s", "ms", "us") if _is_unix(int(stamp) * TIME.units[key].scale))
        unit = "us" if names[:3] == _SAVVY_CAN else next(unix, None)
    if unit is None and stamp.isdigit():
        raise LookupError
    scale = TIME.units[unit or "s"].scale
    for row in map(_cells, filter(str.strip, chain([first], lines))):
        payload = "".join(
            f"{cell.replace('0x', ''):0>2}" for cell in row[data[0] : data[-1] + 1] if cell
        )
        if "arbitration_id" in names and "remote" in names:  # python-can's own
            payload = base64.b64decode(payload).hex()
        time_s = _instant(row[time]) if ":" in row[time] else float(row[time]) * scale
        # No identifier has nine digits in hex.
        own = (
            f"{int(row[identifier]):X}"
            if re.fullmatch(r"\d{9}", row[identifier])
            else row[identifier]
        )
        yield _line(time_s, row[bus[0]] if bus else "0", own.removesuffix("x"), payload)


def _is_unix(time_s: float) -> bool:
    return 1.2e9 < time_s < 2.2e9  # narrower than elsewhere, as nothing else here checks the unit


def _cells(line: str) -> list[str]:
    return re.split(_SEPARATOR, line.replace('"', "").strip())


def _line(time_s: float, bus: str, identifier: str, data: str) -> str:
    return f"({time_s:.6f}) can{bus} {int(identifier, 16):08X}#{''.join(data.split())}"
