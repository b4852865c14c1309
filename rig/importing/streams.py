"""A saved stream of the device's frames, as a tracker forwards them or a terminal logs them."""

import re
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path

from revmeter.formats.errors import InputError
from revmeter.formats.fleet.vocabulary.names import LOGGED_VEHICLE
from revmeter.formats.frames import Frame, FrameReader
from revmeter.formats.table.cells import matching
from revmeter.formats.table.packing.source import MAX_FILE_BYTES
from revmeter.formats.table.times import DAY_S
from revmeter.formats.text import first_bytes, first_text, opened, read_blocks

from .contents import Contents, Job
from .dating import stamp_in

_KEPT_EVERY_S = 3600
_OPENING = r"\$RM\d+ "
_FRAME = re.compile(rb"\$RM[^$*]*\*[0-9A-F]{4}")
_UNIX_TIME = re.compile(r"(?<![\d.])(1\d{9})(?:\d{3}|\.\d+)?(?!\d)")


def holds_frames(path: Path) -> bool:
    return re.search(_OPENING, first_text(path)) is not None


def stream_contents(job: Job) -> Contents:
    """A frame has lifetime totals, so the last of each hour is enough, and those around a change.

    It takes the date on its line, or else the last one above it.
    """
    reader = FrameReader()
    kept: defaultdict[str | None, list[tuple[float, Frame]]] = defaultdict(list)
    column = _vehicle_column(job.path)
    time_s, dated = _file_time_s(job), False
    for line in _lines(job.path):
        around = _FRAME.sub(b" ", line).decode(errors="replace").partition("$RM")[0]
        if (stamp_s := _time_s(job, around)) is not None:
            time_s, dated = stamp_s, True
        cells = [cell.strip('" \r\n') for cell in re.split("[,;\t]", around)]
        for frame in reader.feed(line):
            vehicle = cells[column] if column is not None and column < len(cells) else None
            own = kept[vehicle or None]
            if len(own) > dated and _adds_nothing(own, time_s, frame):
                own.pop()
            own.append((time_s, frame))
    if not kept:
        raise InputError(f"{job.path}: has no whole frame with totals and a right CRC")
    notes = [f"frames dropped for a bad CRC: {reader.rejected}"] if reader.rejected else []
    if not dated:
        notes.append("its frames have no dates, so that of the file is taken")
    readings = {
        vehicle: [job.reading(at_s, frame=frame) for at_s, frame in own]
        for vehicle, own in kept.items()
    }
    return Contents(readings, notes, dated)


def _adds_nothing(kept: list[tuple[float, Frame]], time_s: float, frame: Frame) -> bool:
    """Whether the last frame that was kept says no more than this one."""
    last_s, last = kept[-1]
    settings = {(f.device_id, f.profile_digest, f.divided, f.mark_edges) for _, f in kept[-2:]}
    steady = settings == {(frame.device_id, frame.profile_digest, frame.divided, frame.mark_edges)}
    rising = kept[-2:][0][1].edges <= last.edges <= frame.edges
    return steady and rising and last_s // _KEPT_EVERY_S == time_s // _KEPT_EVERY_S


def _lines(path: Path) -> Iterator[bytes]:
    """Noise on the line makes a stream no text, so it is decoded only if it is in UTF-16."""
    if re.search(_OPENING.encode(), first_bytes(path)):
        with opened(path, max_bytes=MAX_FILE_BYTES) as stream:
            yield from iter(lambda: stream.readline(2**20), b"")
    else:
        for block in read_blocks(path, max_bytes=MAX_FILE_BYTES, block_bytes=2**22):
            yield from block.utf8.splitlines()


def _vehicle_column(path: Path) -> int | None:
    names = re.split("[,;\t]", first_text(path).partition("\n")[0].partition("$RM")[0])
    found = matching(names, LOGGED_VEHICLE)
    return names.index(found[0]) if found else None


def _time_s(job: Job, text: str) -> float | None:
    if stamp := stamp_in(text):
        return stamp.day_s(job.path, job.options.day_first) + (stamp.of_day_s or 0)
    return float(found[1]) if (found := _UNIX_TIME.search(text)) else None


def _file_time_s(job: Job) -> float:
    if stamp := stamp_in(job.path.stem):
        return stamp.day_s(job.path, job.options.day_first) + (stamp.of_day_s or DAY_S / 2)
    return job.path.stat().st_mtime
