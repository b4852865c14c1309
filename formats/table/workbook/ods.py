"""Making an OpenDocument workbook ready to load. Its rows and cells may stand for many alike."""

import io
import re
from xml.parsers import expat
from zipfile import ZipFile

from .extent import Extent

_TIME = re.compile(rb"""office:time-value=["']([^"']*)["']""")
_ON_A_CLOCK = re.compile(rb"(-?)PT([0-9]+)H([0-9]{2})M([0-9]{2}(?:\.[0-9]+)?)S")


def with_times_as_text(archive: ZipFile) -> bytes | None:
    """The workbook anew if it has times or durations, which the library gives as empty."""

    def as_text(time: re.Match[bytes]) -> bytes:
        return b'office:string-value="%b"' % _ON_A_CLOCK.sub(rb"\1\2:\3:\4", time[1])

    content, times = _TIME.subn(as_text, archive.read("content.xml"))
    if not times:
        return None
    saved = io.BytesIO()
    with ZipFile(saved, "w") as anew:
        for name in dict.fromkeys(archive.namelist()):
            anew.writestr(name, content if name == "content.xml" else archive.read(name))
    return saved.getvalue()


def ods_extents(archive: ZipFile) -> list[Extent]:
    """Of every sheet, since the library loads the hidden ones too."""
    extents: list[Extent] = []
    row = column = 0

    def start(tag: str, attributes: dict[str, str]) -> None:
        nonlocal row, column
        if tag in ("table:table-cell", "table:covered-table-cell"):
            column += int(attributes.get("table:number-columns-repeated", 1))
            if any(name.startswith("office:") or name == "table:formula" for name in attributes):
                extents[-1].add(row, column)
        elif tag == "table:table-row":
            row, column = row + int(attributes.get("table:number-rows-repeated", 1)), 0
        elif tag == "table:table":
            extents.append(Extent(attributes.get("table:name", "")))
            row = 0

    parser = expat.ParserCreate()
    parser.StartElementHandler = start
    with archive.open("content.xml") as stream:
        parser.ParseFile(stream)
    return extents
