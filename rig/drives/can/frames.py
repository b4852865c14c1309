"""Raw CAN frames from a logger's file, in any of the usual formats."""

import gc
import io
import logging
import re
import sys
from array import array
from collections.abc import Collection, Iterable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Literal, TypeVar

import numpy as np
from numpy.typing import NDArray

from revmeter.formats.errors import InputError, RevmeterError, SetupError
from revmeter.formats.table.packing.source import Source
from revmeter.formats.table.records import text_blocks
from revmeter.formats.text import first_bytes

from ...arrays import Floats
from ..opening import HEAD_BYTES, as_text, head_bytes, sole_source
from ..quantities import TIME
from . import dialects

if TYPE_CHECKING:
    import can
    from asammdf import MDF

CanFormat = dialects.TextFormat | Literal["BLF", "MF4"]
Integers = NDArray[np.int64]
_Identifier = TypeVar("_Identifier", int, Integers)

FRAME_BYTES = 8
_MF4_RECORDS_AT_ONCE = 1_000_000


@dataclass(frozen=True)
class CanFrames:
    """Frames as arrays. `data` has a row of eight bytes for each, of which `length` were sent."""

    time_s: Floats
    bus: Integers
    identifier: Integers
    length: Integers
    data: NDArray[np.uint8]
    notes: list[str]


def group_number(identifier: _Identifier) -> _Identifier:
    """J1939's parameter group number (PGN), of one identifier or of each."""
    return identifier >> 8 & 0x3FFFF


def is_obd_reply(identifier: Integers) -> NDArray[np.bool_]:
    replies: NDArray[np.bool_] = (identifier >> 3 == 0x7E8 >> 3) | (identifier >> 8 == 0x18DAF1)
    return replies


def can_format(path: Path) -> CanFormat | None:
    return format_of(head_bytes(path))


def format_of(head: bytes) -> CanFormat | None:
    if head.startswith(b"LOGG") and b"\0" in head:
        return "BLF"
    if head.startswith((b"MDF     ", b"UnFinMF ")):
        return "MF4"
    return dialects.text_format(as_text(head))


def read_frames(
    path: Path, kind: CanFormat, groups: Collection[int], time_unit: str | None
) -> CanFrames:
    """The OBD-II replies, and the frames whose `group_number` is among `groups`."""
    source = sole_source(path)
    assert source is not None
    with source.open() as stream, _library(path, kind):
        if kind == "MF4":
            is_packed = not first_bytes(path).startswith(source.head)
            return _mf4_frames(path, io.BytesIO(stream.read()) if is_packed else path, groups)
        import can

        if kind == "BLF":
            reader = can.BLFReader(stream)
            frames = _collected(reader, groups)
            if reader.file_size > source.size:
                frames.notes.append("the file is cut short; its whole frames were used")
            return frames
        head = as_text(stream.read(HEAD_BYTES))
        return _text_frames(path, kind, _Lines(source, head, kind, groups, time_unit), groups)


@contextmanager
def _library(path: Path, kind: CanFormat) -> Iterator[None]:
    """Turn what the parsers raise and log, which is anything at all, into one line."""
    loggers = [logging.getLogger(name) for name in ("asammdf", "can")]
    were_disabled = [logger.disabled for logger in loggers]
    for logger in loggers:
        logger.disabled = True
    try:
        yield
    except ImportError as error:
        raise SetupError(
            f"{path}: reading {kind} needs the extra 'can': pip install 'revmeter[can]'"
        ) from error
    except RevmeterError:
        raise
    except Exception as error:
        if "VLSD" in str(error):
            raise InputError(
                f"{path}: stores its frames with variable length, in a way that asammdf cannot "
                "read; export it as BLF or ASC"
            ) from error
        raise InputError(f"{path}: is damaged, and cannot be read as {kind}") from error
    finally:
        for logger, disabled in zip(loggers, were_disabled, strict=True):
            logger.disabled = disabled


def _collected(messages: Iterable["can.Message"], groups: Collection[int]) -> CanFrames:
    time_s, numbers, data = array("d"), array("q"), bytearray()
    buses: dict[object, int] = {}
    for message in messages:
        identifier = message.arbitration_id
        if group_number(identifier) in groups or is_obd_reply(identifier):  # type: ignore[arg-type]
            time_s.append(message.timestamp)
            bus = buses.setdefault(message.channel, len(buses))
            numbers.extend((bus, identifier, len(message.data)))
            data += message.data[:FRAME_BYTES].ljust(FRAME_BYTES)
    on_bus, identifiers, lengths = np.array(numbers, np.int64).reshape(-1, 3).T
    rows = np.frombuffer(data, np.uint8).reshape(-1, FRAME_BYTES)
    return CanFrames(np.array(time_s), on_bus, identifiers, lengths, rows, [])


class _Lines(io.StringIO):
    """A text log as a file for python-can, whatever its encoding and dialect."""

    def __init__(
        self,
        source: Source,
        head: str,
        kind: CanFormat,
        groups: Collection[int],
        time_unit: str | None,
    ) -> None:
        super().__init__()
        self.number = 0
        self._lines = self._written = self._decoded(source)
        if kind == "ASC":
            self._lines = dialects.asc_lines(self._written, head)
        elif kind == "BUSMASTER":
            self._lines = dialects.busmaster_lines(self._written)
        elif kind == "canboat":
            self._lines = dialects.canboat_lines(self._written, groups)
        elif kind == "YD RAW":
            self._lines = dialects.yacht_lines(self._written)
        elif kind == "CAN table":
            self._lines = dialects.table_lines(self._written, time_unit)
        elif kind == "candump":
            # Most frames are of no interest, and parsing is the slow part.
            # An 11-bit identifier is in a group from 0 to 7.
            own = (f"{group & 0xFFFF:0{4 if group > 7 else 1}X}" for group in groups)
            endings = "|".join([r"7E[89A-F]|DAF1\w\w", *(rf"{each}\w\w" for each in own)])
            wanted = re.compile(rf"(?i)(?:{endings})[#\s]").search
            self._lines = dialects.candump_lines(self._written, head, wanted)

    def __next__(self) -> str:  # type: ignore[override]
        return next(self._lines)

    def at_end(self) -> bool:
        return next(filter(str.strip, self._written), None) is None

    def close(self) -> None:
        """python-can closes its source; this one has no file of its own to close."""

    def _decoded(self, source: Source) -> Iterator[str]:
        for block in text_blocks(source, [], 2**22):
            for line in block.decode().removesuffix("\n").split("\n"):
                self.number += 1
                yield line


def _text_frames(path: Path, kind: CanFormat, lines: _Lines, groups: Collection[int]) -> CanFrames:
    import can

    notes = []

    def messages() -> Iterator[can.Message]:
        try:
            if kind in ("ASC", "TRC"):
                yield from can.ASCReader(lines) if kind == "ASC" else can.TRCReader(lines)
            else:
                yield from can.CanutilsLogReader(lines)
        except InputError:
            raise
        except (ValueError, IndexError):
            number = lines.number
            if not lines.at_end():
                raise InputError(f"{path}, line {number}: is not a {kind} frame") from None
            notes.append(f"skipped the last frame, line {number}, which is cut short")
        except LookupError:
            raise InputError(
                f"{path}: its times are whole numbers with no unit; give {TIME.unit_flag}"
            ) from None

    frames = _collected(messages(), groups)
    frames.notes.extend(notes)
    return frames


def _open_mf4(path: Path, content: Path | io.BytesIO) -> "MDF":
    from asammdf import MDF

    # A file that fails to open leaves an object whose destructor prints a traceback.
    usual_hook, sys.unraisablehook = sys.unraisablehook, lambda _: None
    try:
        with suppress(Exception):
            return MDF(content, process_bus_logging=False)  # type: ignore[call-arg]
        gc.collect()
    finally:
        sys.unraisablehook = usual_hook
    raise InputError(f"{path}: is damaged, and cannot be read as MF4")


def _mf4_frames(path: Path, content: Path | io.BytesIO, groups: Collection[int]) -> CanFrames:
    parts = []
    with _open_mf4(path, content) as mdf:
        start_s = mdf.header.abs_time / 1e9
        for group, index in mdf.channels_db.get("CAN_DataFrame", ()):
            for offset in range(0, mdf.groups[group].channel_group.cycles_nr, _MF4_RECORDS_AT_ONCE):
                signal = mdf.get(
                    group=group,
                    index=index,
                    record_offset=offset,
                    record_count=_MF4_RECORDS_AT_ONCE,
                )
                records = signal.samples
                identifier = records["CAN_DataFrame.ID"].astype(np.int64) & 0x1FFFFFFF
                wanted = np.isin(group_number(identifier), list(groups)) | is_obd_reply(identifier)
                if wanted.any():
                    bus, length = (
                        records[f"CAN_DataFrame.{field}"][wanted].astype(np.int64)
                        for field in ("BusChannel", "DLC")
                    )
                    data = records["CAN_DataFrame.DataBytes"][wanted, :FRAME_BYTES]
                    data = np.pad(data, ((0, 0), (0, FRAME_BYTES - data.shape[1])))
                    time_s = start_s + signal.timestamps[wanted]
                    parts.append((time_s, bus, identifier[wanted], length, data))
    if not parts:
        raise InputError(
            f"{path}: holds no raw J1939 frames or OBD-II replies; "
            "if its signals are decoded, export them as CSV"
        )
    time_s, bus, identifier, length, data = map(np.concatenate, zip(*parts, strict=True))
    order = np.argsort(time_s, kind="stable")
    return CanFrames(time_s[order], bus[order], identifier[order], length[order], data[order], [])
