"""The sheets of a workbook as records."""

import zipfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import fastexcel
import polars as pl

from ..errors import InputError
from .durations import spelt
from .records import JOINT, Chunk, Records

MAX_UNPACKED_BYTES = 2**30
# The library writes a time or a duration as a date, counted from 1900. This is 260 000 hours.
_EARLY = r"^(?:18|19[012])[0-9]+-[0-9-]{5} "


def sheet_records(path: Path) -> Iterator[tuple[str, Records]]:
    """Each visible sheet that holds anything, with its name."""
    try:
        if zipfile.is_zipfile(path):
            with zipfile.ZipFile(path) as archive:
                if sum(part.file_size for part in archive.infolist()) > MAX_UNPACKED_BYTES:
                    raise InputError(f"{path}: unpacks to more than 1 GiB; save it as CSV")
        book = fastexcel.read_excel(path.read_bytes())
        for name in book.sheet_names:
            texts = book.load_sheet(name, header_row=None, skip_rows=0, dtypes="string")
            if texts.visible != "visible" or not texts.height:
                continue
            numbers = book.load_sheet(name, header_row=None, skip_rows=0, dtypes="float")
            cells = texts.to_polars()
            if cells.select(pl.any_horizontal(pl.all().str.contains(_EARLY).any())).item():
                spans = book.load_sheet(name, header_row=None, skip_rows=0, dtypes="duration")
                cells = pl.DataFrame(map(_with_durations, cells, spans.to_polars()))
            chunks = [_joined(cells, numbers.to_polars())]
            origin = f"{path}, sheet {name!r}" if len(book.sheet_names) > 1 else str(path)
            yield name, Records(origin, partial(iter, chunks), None, [])
    except (fastexcel.FastExcelError, zipfile.BadZipFile):
        raise InputError(
            f"{path}: is not a workbook that can be read (damaged, locked or another archive)"
        ) from None


def _with_durations(texts: pl.Series, spans: pl.Series) -> pl.Series:
    """Among later dates an early one is a date too: a database writes 1900 for none."""
    timed = spans.is_not_null()
    if not timed.any() or (timed & ~texts.str.contains(_EARLY)).any():
        return texts
    return spelt(spans).zip_with(timed, texts).alias(texts.name)


def _joined(texts: pl.DataFrame, numbers: pl.DataFrame) -> Chunk:
    columns = []
    for text, number in zip(texts, numbers, strict=True):
        # As text, the library rounds to nine decimals; a cell that lost digits gets them back.
        rounded = (text.cast(pl.Float64, strict=False) != number).fill_null(False)
        columns.append(number.cast(pl.String).zip_with(rounded, text).fill_null(""))
    record = pl.DataFrame(columns).select(record=pl.concat_str(pl.all(), separator=JOINT))
    return Chunk(record.with_row_index("line", 1), JOINT)
