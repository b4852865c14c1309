"""JSON and JSON lines as records."""

import json
import re
from collections.abc import Iterator, Sequence
from functools import partial
from typing import Any

from ...errors import InputError
from ...text import rough_text
from ..cells import AMBIGUOUS, TYPED, listing
from ..layout import MAX_COLUMNS
from ..packing.source import LimitError, Source
from ..records import JOINT, Chunk, Records, text_blocks
from .json_shapes import cell_of, flattened, rows_in

MAX_BYTES = 128 * 2**20
MAX_VALUES = 5_000_000
_VALUE_BYTES = 64  # in memory, at least
_MAX_CELLS = 10 * MAX_VALUES  # where records have different keys
_OPENING = re.compile(r"""\s*(?:\{\s*["'}]|\[\s*(?:[\[{\]"]|(?:-?[\d.]+|null)\s*,))""")
_BETWEEN = re.compile(r"[\s,\x1e]*")
_DECODER = json.JSONDecoder(
    parse_int=str,
    parse_float=lambda text: text + TYPED if AMBIGUOUS.match(text) else text,
    parse_constant=str,
    strict=False,
)


def is_json(source: Source) -> bool:
    return _OPENING.match(rough_text(source.head)) is not None


def json_records(source: Source, chosen: str | None, wanted: Sequence[str]) -> Records:
    """One document that holds a table, or a document for each row."""
    origin = source.origin
    notes: list[str] = []
    try:
        documents = list(_documents(origin, _text(source, notes), notes))
        if documents[1:]:
            if chosen is not None:
                raise InputError(f"{origin}: is JSON lines, so it has no sheet {chosen!r}")
            return _records(origin, documents, "line", notes)
        rows = rows_in(origin, documents[0][1], chosen, wanted, notes)
        return _records(origin, list(enumerate(rows, 1)), "record", notes)
    except RecursionError:
        raise InputError(f"{origin}: is JSON that is nested too deeply") from None


def _text(source: Source, notes: list[str]) -> str:
    if source.size <= MAX_BYTES:
        text = b"".join(text_blocks(source, notes, block_bytes=source.size)).decode()
        if (values := sum(map(text.count, ",[{"))) <= MAX_VALUES:
            source.allowance.spend(_VALUE_BYTES * values)
            return text
    raise LimitError(
        f"{source.origin}: is JSON of more than {MAX_BYTES // 2**20} MiB or {MAX_VALUES:,} "
        "values; save it as CSV or Parquet"
    )


def _documents(origin: str, text: str, notes: list[str]) -> Iterator[tuple[int, Any]]:
    """Each with the line on which it starts."""
    line, counted, end, whole = 1, 0, 0, 0
    while (gap := _BETWEEN.match(text, end)) and (start := gap.end()) < len(text):
        line, counted = line + text.count("\n", counted, start), start
        try:
            document, end = _DECODER.raw_decode(text, start)
        except json.JSONDecodeError as error:
            rest = text[start:].rstrip()
            cut = error.pos >= start + len(rest) or error.msg.startswith("Unterminated")
            if whole > 1 and "\n" not in rest and (cut or not rest.endswith(("}", "]"))):
                notes.append(f"skipped the last row, line {line}, which is cut short")
                return
            cause = "it is cut short" if cut else error.msg[0].lower() + error.msg[1:]
            raise InputError(
                f"{origin}, line {error.lineno}: is not valid JSON at character "
                f"{error.colno}: {cause}"
            ) from None
        whole += 1
        if whole > 1 and "\n" not in gap[0]:
            raise InputError(f"{origin}, line {line}: has more than one JSON value")
        yield line, document


def _records(origin: str, rows: list[tuple[int, Any]], word: str, notes: list[str]) -> Records:
    rows = [(number, row) for number, row in rows if row is not None]
    headed = any(isinstance(row, dict) for _, row in rows)
    for number, row in rows:
        if not isinstance(row, dict if headed else list):
            kind = "an object" if headed else "an array"
            raise InputError(f"{origin}, {word} {number}: is not {kind}, as other records are")
        if not headed and any(isinstance(value, dict | list) for value in row):
            raise InputError(f"{origin}, {word} {number}: is an array of records, not one record")
    numbers = [number for number, _ in rows]
    if headed:
        names = _names([row for _, row in rows], notes)
        width, numbers = len(names), [0, *numbers]
    else:
        width = max(len(row) for _, row in rows)
    if width > MAX_COLUMNS or width * len(rows) > _MAX_CELLS:
        raise LimitError(
            f"{origin}: has {width:,} columns in {len(rows):,} records; the limits are "
            f"{MAX_COLUMNS:,} columns and {_MAX_CELLS:,} cells"
        )
    if headed:
        records = [
            _joined(names),
            *(_joined([*map(dict(flattened(row)).get, names)]) for _, row in rows),
        ]
    else:
        records = [_joined(row + [None] * (width - len(row))) for _, row in rows]
    chunks = partial(iter, [Chunk.of(numbers, records)])
    return Records(origin, chunks, None, notes, headed=headed, row_word=word)


def _names(rows: list[dict[str, Any]], notes: list[str]) -> list[str]:
    filled: dict[str, bool] = {}
    lists: dict[str, None] = {}
    for row in rows:
        for name, value in flattened(row):
            filled[name] = value is not None or filled.get(name, False)
            if value and isinstance(value, list):
                lists[name] = None
    if lists:
        notes.append(f"the arrays in {listing(list(lists))} were left as text")
    # A null in place of an object is no column beside that object's own.
    objects = {name[: dot.start()] for name in filled for dot in re.finditer(r"\.", name)}
    return [name for name in filled if filled[name] or name not in objects]


def _joined(values: Sequence[Any]) -> str:
    record = JOINT.join([cell_of(value).replace(JOINT, " ") for value in values])
    # JSON can spell half of a character, which is no text.
    return record if record.isascii() else record.encode(errors="replace").decode()
