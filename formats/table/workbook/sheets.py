"""The sheets of a workbook as records."""

import io
import struct
import zipfile
from collections.abc import Iterator
from functools import partial
from xml.etree.ElementTree import ParseError
from xml.parsers.expat import ExpatError

import fastexcel
import polars as pl

from ...errors import InputError
from ..durations import spelt
from ..packing.archives import DAMAGE, ZIP_MARKS
from ..packing.source import Source
from ..records import JOINT, Chunk, Records
from .extent import Extent, check_extents
from .ods import ods_extents, with_times_as_text
from .xls import xls_extents
from .xlsx import xlsx_extents

_UNREADABLE = (
    *DAMAGE,
    fastexcel.FastExcelError,
    ExpatError,
    ParseError,
    LookupError,
    ValueError,
    struct.error,
)
# The library writes a time or a duration as a date, counted from 1900. This is 260 000 hours.
_EARLY = r"^(?:18|19[012])[0-9]+-[0-9-]{5} "


def sheet_records(source: Source) -> Iterator[tuple[str, Records]]:
    """Each visible sheet that holds anything, with its name."""
    try:
        content, extents = _measured(source)
        check_extents(source.origin, [extent for extent in extents if extent])
        book = fastexcel.read_excel(content)
        for index, name in enumerate(book.sheet_names):
            if index < len(extents) and extents[index] is None:
                continue
            load = partial(book.load_sheet, name, header_row=None, skip_rows=0)
            if (sheet := load(dtypes="string")).visible != "visible" or not sheet.height:
                continue
            texts = sheet.to_polars()
            del sheet  # each holds all the cells
            if any(text.str.contains(_EARLY).any() for text in texts if not _is_empty(text)):
                spans = load(dtypes="duration").to_polars()
                texts = pl.DataFrame(map(_with_durations, texts, spans))
            chunks = [_joined(texts, load(dtypes="float").to_polars())]
            origin = source.origin + (f", sheet {name!r}" if book.sheet_names[1:] else "")
            yield name, Records(origin, partial(iter, chunks), None, [])
    except InputError:
        raise
    except BaseException as error:
        # Some damage makes the library panic, with an error whose class cannot be imported.
        if not isinstance(error, _UNREADABLE) and type(error).__name__ != "PanicException":
            raise
        raise InputError(
            f"{source.origin}: is not a workbook that can be read "
            "(damaged, locked or another kind of document)"
        ) from None


def _measured(source: Source) -> tuple[bytes, list[Extent | None]]:
    """The workbook, and each sheet's extent; None for one that need not be loaded."""
    source.allowance.check(source.size)
    content = source.read()
    if not content.startswith(ZIP_MARKS):
        patched = bytearray(content)
        extents = xls_extents(patched)
        return bytes(patched), [*extents]
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        source.allowance.spend(sum(part.file_size for part in archive.infolist()))
        if any(part.flag_bits & 1 for part in archive.infolist()):
            raise zipfile.BadZipFile("locked")
        if "content.xml" in archive.namelist():
            return with_times_as_text(archive) or content, [*ods_extents(archive)]
        return content, xlsx_extents(archive)


def _with_durations(texts: pl.Series, spans: pl.Series) -> pl.Series:
    """Among later dates an early one is a date too: a database writes 1900 for none."""
    if _is_empty(spans) or ((timed := spans.is_not_null()) & ~texts.str.contains(_EARLY)).any():
        return texts
    return spelt(spans).zip_with(timed, texts).alias(texts.name)


def _is_empty(column: pl.Series) -> bool:
    return column.null_count() == len(column)


def _joined(texts: pl.DataFrame, numbers: pl.DataFrame) -> Chunk:
    columns = []
    for text, number in zip(texts, numbers, strict=True):
        if not _is_empty(number):
            # As text, the library rounds to nine decimals; a cell that lost digits gets them back.
            rounded = (text.cast(pl.Float64, strict=False) != number).fill_null(False)
            text = number.cast(pl.String).zip_with(rounded, text)
        columns.append(text)
    record = pl.concat_str(pl.all().fill_null(""), separator=JOINT)
    return Chunk(pl.DataFrame(columns).select(record=record).with_row_index("line", 1), JOINT)
