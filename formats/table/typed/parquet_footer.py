"""What a Parquet file's footer says that it unpacks to. polars does not tell before it unpacks."""

import io
from typing import Any, BinaryIO

# Fields of parquet.thrift, in FileMetaData, RowGroup, ColumnChunk and ColumnMetaData.
_ROW_GROUPS, _COLUMNS, _META_DATA, _NUM_VALUES, _UNCOMPRESSED_SIZE = 4, 1, 3, 5, 6
# Types of Thrift's compact protocol.
_TRUE, _FALSE, _BYTE, _I16, _I32, _I64, _DOUBLE, _BINARY, _LIST, _SET, _MAP, _STRUCT = range(1, 13)


def extent(stream: BinaryIO) -> tuple[int, int]:
    """The number of values, and their bytes. Raises `ValueError` for a damaged footer."""
    stream.seek(-8, io.SEEK_END)
    length = int.from_bytes(stream.read(4), "little")
    if stream.read() != b"PAR1" or length > stream.tell() - 8:
        raise ValueError("no footer")
    stream.seek(-8 - length, io.SEEK_END)
    try:
        groups = _value(io.BytesIO(stream.read(length)), _STRUCT)[_ROW_GROUPS]
        parts = [column[_META_DATA] for group in groups for column in group[_COLUMNS]]
        return sum(p[_NUM_VALUES] for p in parts), sum(p[_UNCOMPRESSED_SIZE] for p in parts)
    except (LookupError, TypeError, OverflowError, RecursionError) as error:
        raise ValueError("damaged footer") from error


def _value(stream: BinaryIO, kind: int) -> Any:
    if kind in (_I16, _I32, _I64):
        zigzag = _varint(stream)
        return (zigzag >> 1) ^ -(zigzag & 1)
    if kind == _STRUCT:
        fields, number = {}, 0
        while head := stream.read(1)[0]:
            number = number + (head >> 4) if head >> 4 else _value(stream, _I16)
            fields[number] = None if head & 15 in (_TRUE, _FALSE) else _value(stream, head & 15)
        return fields
    if kind in (_LIST, _SET):
        head = stream.read(1)[0]
        count = _varint(stream) if head >> 4 == 15 else head >> 4
        return [_value(stream, head & 15) for _ in range(count)]
    if kind == _BINARY:
        return stream.read(_varint(stream))
    return stream.read({_TRUE: 1, _FALSE: 1, _BYTE: 1, _DOUBLE: 8}[kind])[0]


def _varint(stream: BinaryIO) -> int:
    value = 0
    for shift in range(0, 70, 7):
        byte = stream.read(1)[0]
        value |= (byte & 127) << shift
        if byte < 128:
            break
    return value
