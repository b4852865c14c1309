"""The least workbook of each kind, from its specification.

Each takes sheets as {name: {(row, column): number}}, counting from 1. One named `Hidden` is hidden.
"""

import struct
from itertools import groupby

from openpyxl.utils import get_column_letter

from tests.formats.file_forms import zipped

_OFFICE = "http://schemas.openxmlformats.org/officeDocument/2006/relationships"


def _rows(cells):
    for row, own in groupby(sorted(cells), key=lambda place: place[0]):
        yield row, [(column, cells[row, column]) for _, column in own]


def _package(ending, book, sheets):
    def links(*each):
        body = (f'<Relationship Id="r{n}" Type="{_OFFICE}/{k}" Target="{t}"/>' for n, k, t in each)
        return f"<Relationships>{''.join(body)}</Relationships>"

    names = [f"worksheets/sheet{n}.{ending}" for n in range(len(sheets))]
    return zipped(
        {
            "_rels/.rels": links((0, "officeDocument", f"xl/workbook.{ending}")),
            f"xl/workbook.{ending}": book,
            f"xl/_rels/workbook.{ending}.rels": links(
                *((n, "worksheet", name) for n, name in enumerate(names))
            ),
        }
        | {f"xl/{name}": sheet for name, sheet in zip(names, sheets, strict=True)}
    )


def xlsx(sheets, cell='<c r="{letters}{row}"><v>{value}</v></c>', more=""):
    def sheet(cells):
        body = "".join(
            f'<row r="{row}">'
            + "".join(cell.format(letters=get_column_letter(c), row=row, value=v) for c, v in own)
            + "</row>"
            for row, own in _rows(cells)
        )
        return (
            '<worksheet xmlns:x="x"><dimension ref="A1:B2"/>'
            f"<sheetData>{body}{more}</sheetData></worksheet>"
        )

    listed = "".join(
        f'<sheet name="{name}" state="{"hidden" if name == "Hidden" else "visible"}" r:id="r{n}"/>'
        for n, name in enumerate(sheets)
    )
    book = f'<workbook xmlns:r="{_OFFICE}"><sheets>{listed}</sheets></workbook>'
    return _package("xml", book, [*map(sheet, sheets.values())])


def xlsb(sheets):
    def record(kind, body=b""):
        return (
            bytes([kind] if kind < 128 else [kind & 127 | 128, kind >> 7])
            + bytes([len(body)])
            + body
        )

    def wide(text):
        return struct.pack("<I", len(text)) + text.encode("utf-16-le")

    def sheet(cells):
        body = b"".join(
            record(0, struct.pack("<I13x", row - 1))
            + b"".join(record(5, struct.pack("<I4xd", c - 1, value)) for c, value in own)
            for row, own in _rows(cells)
        )
        return record(129) + record(148, bytes(16)) + record(145) + body + record(146) + record(130)

    listed = b"".join(
        record(156, struct.pack("<II", name == "Hidden", n) + wide(f"r{n}") + wide(name))
        for n, name in enumerate(sheets)
    )
    book = record(131) + listed + record(144) + record(157) + record(132)
    return _package("bin", book, [*map(sheet, sheets.values())])


def xls(sheets, claimed=(2, 2)):
    def record(kind, body=b""):
        return struct.pack("<HH", kind, len(body)) + body

    def opening(offsets):
        listed = (
            record(0x85, struct.pack("<IBxBx", at, name == "Hidden", len(name)) + name.encode())
            for name, at in zip(sheets, offsets, strict=False)
        )
        return record(0x809, struct.pack("<HH12x", 0x600, 5)) + b"".join(listed) + record(10)

    offsets, body = [], b""
    for cells in sheets.values():
        offsets.append(len(opening([0] * len(sheets))) + len(body))
        body += record(0x809, struct.pack("<HH12x", 0x600, 16))
        body += record(0x200, struct.pack("<4xI2xH2x", *claimed))
        for (row, column), value in sorted(cells.items()):
            body += record(0x203, struct.pack("<HH2xd", row - 1, column - 1, value))
        body += record(10)

    # Sector 0 holds the table of sectors, 1 the directory, and the next eight the stream.
    end, free = 2**32 - 2, 2**32 - 1
    header = bytes.fromhex("d0cf11e0a1b11ae1") + struct.pack(
        "<16x5H10xII4x5I109I", 62, 3, 0xFFFE, 9, 6, 1, 1, 4096, end, 0, end, 0, 0, *[free] * 108
    )
    following = struct.pack("<128I", end - 1, end, *range(3, 10), end, *[free] * 118)
    directory = b"".join(
        struct.pack("<64sHBx3I36xII4x", name.encode("utf-16-le"), 2 * len(name) + 2, *rest)
        for name, *rest in [
            ("Root Entry", 5, free, free, 1, end, 0),
            ("Workbook", 2, free, free, free, 2, 4096),
        ]
    )
    stream = (opening(offsets) + body).ljust(4096, b"\0")
    return header + following + directory.ljust(512, b"\0") + stream


def ods(sheets, more=""):
    def table(name, cells):
        text, last_row = "", 0
        for row, own in _rows(cells):
            if gap := row - last_row - 1:
                text += ods_row(ods_cell(None), gap)
            line, last_column, last_row = "", 0, row
            for column, value in own:
                gap, last_column = column - last_column - 1, column
                line += (ods_cell(None, gap) if gap else "") + ods_cell(value)
            text += ods_row(line)
        return f'<table:table table:name="{name}">{text}{more}</table:table>'

    return zipped(
        {
            "mimetype": "application/vnd.oasis.opendocument.spreadsheet",
            "META-INF/manifest.xml": "<manifest/>",
            "content.xml": f"<body>{''.join(table(*each) for each in sheets.items())}</body>",
        }
    )


def ods_row(cells, times=1):
    return f'<table:table-row table:number-rows-repeated="{times}">{cells}</table:table-row>'


def ods_cell(value, times=1):
    held = "" if value is None else f'office:value-type="float" office:value="{value}"'
    return f'<table:table-cell table:number-columns-repeated="{times}" {held}/>'
