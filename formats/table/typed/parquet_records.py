"""A Parquet file as records, with each value spelt so that nothing of it is lost."""

import json
from collections.abc import Iterator
from functools import partial

import polars as pl

from ...errors import InputError
from ..cells import AMBIGUOUS, TYPED, listing
from ..durations import spelt
from ..layout import MAX_COLUMNS
from ..packing.source import LimitError, Source
from ..records import JOINT, Chunk, Records
from .parquet_footer import extent

MAX_VALUES = 50_000_000
_VALUE_BYTES = 4  # at least, though a run of equal values packs into none
_CHUNK_VALUES = 2**21
_PANDAS_ROW_NUMBER = "__index_level_0__"


def is_parquet(source: Source) -> bool:
    # A text's header may start with these letters too.
    return source.head.startswith((b"PAR1", b"PARE")) and b"\0" in source.head


def parquet_records(source: Source) -> Records:
    try:
        columns = [column for each in _frame(source) for column in _flattened(each, each.name)]
        if len(columns) > MAX_COLUMNS:
            raise LimitError(f"{source.origin}: has more than {MAX_COLUMNS:,} columns")
        # A text that many rows share is stored once, until it is spelt out in each.
        source.allowance.spend(sum(map(_text_bytes, columns)))
        names = JOINT.join(column.name.replace(JOINT, " ") for column in columns)
        chunks = [Chunk.of([0], [names]), *_chunks(columns)]
    except InputError:
        raise
    except (ValueError, OSError, pl.exceptions.PolarsError, pl.exceptions.PanicException):
        raise InputError(
            f"{source.origin}: is not a Parquet file that can be read "
            "(damaged, cut short or encrypted)"
        ) from None
    lists = [column.name for column in columns if column.dtype.is_nested()]
    notes = [f"the arrays in {listing(lists)} were left as text"] if lists else []
    return Records(
        source.origin, partial(iter, chunks), None, notes, headed=True, row_word="record"
    )


def _frame(source: Source) -> pl.DataFrame:
    with source.open() as stream:
        values, size = extent(stream)
    if values > MAX_VALUES:
        raise LimitError(f"{source.origin}: has more than {MAX_VALUES:,} values; split it")
    source.allowance.spend(max(size, _VALUE_BYTES * values))
    frame = pl.read_parquet(source.read())
    if _PANDAS_ROW_NUMBER in frame and frame[_PANDAS_ROW_NUMBER].dtype.is_integer():
        frame.drop_in_place(_PANDAS_ROW_NUMBER)
    return frame


def _flattened(column: pl.Series, name: str) -> Iterator[pl.Series]:
    if isinstance(column.dtype, pl.BaseExtension):
        column = column.ext.storage()
    if column.dtype == pl.Struct:
        for field in column.struct.unnest():
            yield from _flattened(field, f"{name}.{field.name}")
    elif column.dtype in (pl.Categorical, pl.Enum):
        yield column.cast(pl.String).alias(name)
    else:
        yield column.alias(name)


def _text_bytes(column: pl.Series) -> int:
    if column.dtype in (pl.List, pl.Array):
        return sum(map(_text_bytes, _flattened(column.explode(empty_as_null=True), "")))
    if column.dtype in (pl.String, pl.Binary):
        return int(column.cast(pl.Binary).bin.size().cast(pl.Int64).sum())
    return 0


def _chunks(columns: list[pl.Series]) -> Iterator[Chunk]:
    rows = max(_CHUNK_VALUES // max(len(columns), 1), 1000)
    for start in range(0, len(columns[0]) if columns else 0, rows):
        cells = [
            _cells(column.slice(start, rows)).alias(str(n)) for n, column in enumerate(columns)
        ]
        record = pl.concat_str(pl.all().fill_null(""), separator=JOINT)
        frame = pl.DataFrame(cells).select(record=record)
        yield Chunk(frame.with_row_index("line", start + 1), JOINT)


def _cells(column: pl.Series) -> pl.Series:
    kind = column.dtype
    if isinstance(kind, pl.Datetime):
        return column.dt.to_string("%Y-%m-%d %H:%M:%S%.f" + ("%:z" if kind.time_zone else ""))
    if kind == pl.Time:
        return column.dt.to_string("%H:%M:%S%.f")
    if kind == pl.Duration:
        return spelt(column)
    if kind.is_float() or kind.is_decimal():
        return column.cast(pl.String).str.replace(AMBIGUOUS.pattern, "${0}" + TYPED)
    if kind == pl.Binary:
        try:
            column = column.cast(pl.String)
        except pl.exceptions.PolarsError:  # no text, but perhaps a UUID
            return column.bin.encode("hex")
    elif kind.is_nested():
        dumps = partial(json.dumps, default=str, ensure_ascii=False)
        column = pl.Series([dumps(value) if value else "" for value in column.to_list()])
    if column.dtype == pl.String:
        return column.str.replace_all(JOINT, " ", literal=True)
    return column.cast(pl.String)
