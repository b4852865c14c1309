"""The extents of an Excel 97 workbook: records ([MS-XLS]) in a compound file ([MS-CFB])."""

import struct
from collections.abc import Iterator, Sequence

from .extent import Extent

_UNIT_BYTES = 64  # a small stream's sector, and a whole part of any other
_LAST_SECTOR = 0xFFFF_FFFA
_END, _PASSWORD, _SHEET, _DIMENSIONS, _RUN_OF_NUMBERS = 0xA, 0x2F, 0x85, 0x200, 0xBD
_FILLED_CELLS = {0x6, 0xD6, 0xFD, 0x203, 0x204, 0x205, 0x27E}
_EXCEL_97 = b"\x00\x06"


def xls_extents(content: bytearray) -> list[Extent]:
    """Of every sheet, since the library loads the hidden ones too.

    Each sheet's claim of its own size is wiped from `content`: the library would reserve that much.
    """
    units = _book_units(content)
    book = _joined(content, units)
    extents = []
    for kind, _, sheet in _records(book, 0):
        if kind == _PASSWORD:
            raise ValueError("locked")
        if kind != _SHEET:
            continue
        flags, name = (sheet[7], sheet[8:]) if book[4:6] == _EXCEL_97 else (0, sheet[7:])
        extent = Extent(name.decode("utf-16-le" if flags & 1 else "latin-1", "replace"))
        extents.append(extent)
        for kind, start, body in _records(book, int.from_bytes(sheet[:4], "little")):
            if kind in _FILLED_CELLS or kind == _RUN_OF_NUMBERS:
                row, column = struct.unpack_from("<HH", body)
                for n in range((len(body) - 6) // 6 if kind == _RUN_OF_NUMBERS else 1):
                    extent.add(row + 1, column + n + 1)
            elif kind == _DIMENSIONS:
                for at in range(start, start + len(body)):
                    content[units[at // _UNIT_BYTES] + at % _UNIT_BYTES] = 0
    return extents


def _records(book: bytes, at: int) -> Iterator[tuple[int, int, bytes]]:
    """The kind, offset and body of each, up to the end of the sheet or of the book's own part."""
    while at + 4 <= len(book):
        kind, size = struct.unpack_from("<HH", book, at)
        if kind == _END:
            return
        yield kind, at + 4, book[at + 4 : at + 4 + size]
        at += 4 + size


def _book_units(content: bytearray) -> list[int]:
    """Where in the file each unit of the workbook's stream lies."""
    (shift,) = struct.unpack_from("<H", content, 30)
    directory, _, small_bytes, small_table, _, more_tables = struct.unpack_from("<6I", content, 48)
    sector_bytes = {9: 512, 12: 4096}[shift]

    def units_of(sectors: Sequence[int]) -> list[int]:
        within = range(sector_bytes, 2 * sector_bytes, _UNIT_BYTES)
        return [n * sector_bytes + at for n in sectors if n <= _LAST_SECTOR for at in within]

    def numbers_in(sectors: Sequence[int]) -> tuple[int, ...]:
        data = _joined(content, units_of(sectors))
        return struct.unpack_from(f"<{len(data) // 4}I", data)

    tables = list(struct.unpack_from("<109I", content, 76))
    while more_tables <= _LAST_SECTOR:
        *more, more_tables = numbers_in([more_tables])
        tables += more
        if len(tables) > len(content) // sector_bytes + 2048:
            raise ValueError("a chain of sectors has no end")
    following = numbers_in(tables)
    entries = _joined(content, units_of(_chain(directory, following)))
    streams = {
        name.decode("utf-16-le", "replace").partition("\0")[0]: (first, size)
        for name, first, size in reversed([*struct.iter_unpack("<64s52xII4x", entries)])
    }
    first, size = streams.get("Workbook") or streams.get("Book") or streams["WORKBOOK"]
    if size >= small_bytes:
        return units_of(_chain(first, following))
    small = units_of(_chain(struct.unpack_from("<I", entries, 116)[0], following))
    return [small[n] for n in _chain(first, numbers_in(_chain(small_table, following)))]


def _chain(sector: int, following: Sequence[int]) -> list[int]:
    sectors: list[int] = []
    while sector <= _LAST_SECTOR:
        if len(sectors) > len(following):
            raise ValueError("a chain of sectors has no end")
        sectors.append(sector)
        sector = following[sector]
    return sectors


def _joined(content: bytearray, units: list[int]) -> bytes:
    return b"".join(content[at : at + _UNIT_BYTES] for at in units)
