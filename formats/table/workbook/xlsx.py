"""The extents of an Excel workbook in a zip archive: xlsx and xlsm, or the binary xlsb."""

import posixpath
import re
import struct
from collections.abc import Iterator
from io import BufferedReader
from typing import IO
from xml.etree import ElementTree
from xml.parsers import expat
from zipfile import ZipFile

from .extent import Extent, column_number

_PIECE_BYTES = 2**20
_MAIN_PART = "officeDocument"
_CELL = re.compile(rb'<c r="([A-Z]{1,3})([0-9]{1,7})"[^<>/]*>')
_OTHER_CELL = re.compile(rb'<c(?! r="[A-Z]{1,3}[0-9]{1,7}"[^<>/]*/?>)[\s>]|:c[\s>]')
_REFERENCE = re.compile(r"\$?([A-Za-z]*)\$?([0-9]*)")
# Kinds of record in [MS-XLSB]. Of the cells, 1 is a blank one.
_ROW, _FILLED_CELLS, _SHEET, _END_OF_CELLS = 0, {*range(2, 12), 62}, 156, 146


def xlsx_extents(archive: ZipFile) -> list[Extent | None]:
    """For each sheet; None for a hidden one."""
    parts = {name.lower().replace("\\", "/").lstrip("/"): name for name in archive.namelist()}

    def targets(part: str) -> dict[str, tuple[str, str]]:
        """The parts that `part` refers to: for each reference, the kind and the name."""
        folder, name = posixpath.split(part)
        links = archive.read(parts[posixpath.join(folder, "_rels", f"{name}.rels")])
        found = {}
        for link in ElementTree.fromstring(links):
            target = link.get("Target", "").lower().replace("\\", "/")
            target = target if target in parts else posixpath.join(folder, target)
            found[link.get("Id", "")] = link.get("Type", ""), posixpath.normpath(target).lstrip("/")
        return found

    book = next((name for name in ("xl/workbook.xml", "xl/workbook.bin") if name in parts), "")
    if not book:
        book = {posixpath.basename(kind): name for kind, name in targets("").values()}[_MAIN_PART]
    binary, sheets = book.endswith(".bin"), targets(book)
    with archive.open(parts[book]) as stream:
        listed = list(_binary_sheets(stream) if binary else _xml_sheets(stream))
    extents: list[Extent | None] = []
    for name, reference, hidden in listed:
        if hidden or (part := parts.get(sheets[reference][1])) is None:
            extents.append(None if hidden else Extent(name))
            continue
        with archive.open(part) as stream:
            extent = _binary_extent(name, stream) if binary else _usual_extent(name, stream)
        if extent is None:
            with archive.open(part) as stream:
                extent = _xml_extent(name, stream)
        extents.append(extent)
    return extents


def _xml_sheets(stream: IO[bytes]) -> Iterator[tuple[str, str, bool]]:
    for sheet in ElementTree.parse(stream).iterfind("{*}sheets/{*}sheet"):
        reference = next((value for key, value in sheet.items() if key.endswith("}id")), "")
        yield sheet.get("name", ""), reference, sheet.get("state", "visible") != "visible"


def _usual_extent(name: str, stream: IO[bytes]) -> Extent | None:
    """A quick bound, if the cells are written as Excel writes them and none lies far out."""
    extent, rest = Extent(name), b""
    while piece := stream.read(_PIECE_BYTES):
        text = rest + piece
        end = text.rfind(b">") + 1
        rest = text[end:]
        if len(rest) > _PIECE_BYTES or _OTHER_CELL.search(text, 0, end):
            return None
        if cells := _CELL.findall(text, 0, end):
            columns, rows = map(set, zip(*cells, strict=True))
            last_column = max(column_number(letters.decode()) for letters in columns)
            extent.add(max(map(int, rows)), last_column)
            extent.filled += len(cells) - 1
    return extent if extent.excess <= 0 else None


def _xml_extent(name: str, stream: IO[bytes]) -> Extent:
    extent = Extent(name)
    row = cell_row = column = 0

    def start(tag: str, attributes: dict[str, str]) -> None:
        nonlocal row, cell_row, column
        tag = tag.rpartition(":")[2]
        # A row or a cell that does not give its place follows the one before it.
        if tag == "c":
            letters, digits = _REFERENCE.findall(attributes.get("r", ""))[0]
            cell_row, column = int(digits or row), column_number(letters) or column + 1
        elif tag == "row":
            row, column = int(attributes.get("r", row + 1)), 0
        elif tag in ("v", "is"):
            extent.add(cell_row, column)

    parser = expat.ParserCreate()
    parser.StartElementHandler = start
    parser.ParseFile(stream)
    return extent


def _binary_sheets(stream: IO[bytes]) -> Iterator[tuple[str, str, bool]]:
    for kind, body in _binary_records(stream):
        if kind == _SHEET:
            state, _, letters = struct.unpack_from("<IIi", body)
            if letters >= 0:
                end = 12 + 2 * letters
                name, reference = body[end + 4 :], body[12:end]
                yield name.decode("utf-16-le", "replace"), reference.decode("utf-16-le"), state != 0


def _binary_extent(name: str, stream: IO[bytes]) -> Extent:
    extent, row = Extent(name), 1
    for kind, body in _binary_records(stream):
        if kind in _FILLED_CELLS:
            extent.add(row, int.from_bytes(body[:4], "little") + 1)
        elif kind == _ROW:
            row = int.from_bytes(body[:4], "little") + 1
        elif kind == _END_OF_CELLS:
            break
    return extent


def _binary_records(stream: IO[bytes]) -> Iterator[tuple[int, bytes]]:
    read = BufferedReader(stream).read  # type: ignore[type-var]

    def number(most_bytes: int) -> int | None:
        value = 0
        for shift in range(0, 7 * most_bytes, 7):
            if not (byte := read(1)):
                return None
            value |= (byte[0] & 127) << shift
            if byte[0] < 128:
                break
        return value

    while (kind := number(2)) is not None:
        yield kind, read(number(4) or 0)
