"""Opening a file by its format, and choosing among a workbook's sheets or an archive's files."""

import hashlib
import re
from collections import defaultdict
from collections.abc import Mapping, Sequence
from pathlib import PurePosixPath
from typing import NamedTuple

from ...errors import InputError
from ..cells import label_key, listing, named, quoted
from ..layout import Layout, find_layout
from ..records import Records, text_records
from ..typed.json_records import is_json, json_records
from ..typed.parquet_records import is_parquet, parquet_records
from .archives import ZIP_MARKS
from .source import LimitError, Source

_WORKBOOK_MARKS = (*ZIP_MARKS, b"\xd0\xcf\x11\xe0")
_CALLED_A_TABLE = re.compile(r"(?i)\.([ct]sv|xls[xmb]?|ods|parquet|jsonl|ndjson)(\.\w+)?$")


class Found(NamedTuple):
    source: Source
    records: Records
    layout: Layout


def is_delimited(source: Source) -> bool:
    return not (_is_workbook(source) or is_parquet(source) or is_json(source))


def chosen_tables(
    origin: str, sources: list[Source], sheet: str | None, wanted: Sequence[str]
) -> list[Found]:
    """One table, or several of an archive that have the same columns."""
    members = [source.member for source in sources]
    if sheet is not None and any(members):
        if called := _called(sources, sheet):
            sources, sheet = called, None
        elif not (sources := [each for each in sources if _is_workbook(each) or is_json(each)]):
            raise InputError(f"{origin}: has no file {sheet!r}; its files are {listing(members)}")
    if len(sources) == 1:
        return [_opened(sources[0], sheet, wanted)]
    alike: defaultdict[frozenset[str], list[Found]] = defaultdict(list)
    refusals = []
    notes: list[str] = []
    for source in sources:
        try:
            found = _opened(source, sheet, wanted)
            alike[frozenset(map(label_key, found.layout.names))].append(found)
        except InputError as error:
            # Its rows could belong with the others, so a broken table is not passed over.
            empty = str(error).endswith((": is empty", ": has no rows of data"))
            meant = _CALLED_A_TABLE.search(source.member) or "valid JSON" in str(error)
            if isinstance(error, LimitError) or (meant and not empty):
                raise
            refusals.append(source.member)
    if not alike:
        raise InputError(f"{origin}: has no table among its files, {listing(members)}")
    groups = {group[0].source.member: group for group in alike.values()}
    best, why = _best(groups, wanted)
    others = [each.source.member for name in groups if name != best for each in groups[name]]
    chosen = _without_copies(groups[best], notes) if groups[best][1:] else groups[best]
    read = listing([each.source.member for each in chosen])
    if chosen[1:]:
        notes.append(f"stacked the files {read}, which have the same columns")
    if others or refusals:
        why = f", which {why}," if others and not chosen[1:] else ""
        notes.append(f"read {read}{why} and not {listing(others + refusals)}")
    chosen[0].records.notes.extend(notes)
    return chosen


def _is_workbook(source: Source) -> bool:
    return source.head.startswith(_WORKBOOK_MARKS)


def _called(sources: list[Source], typed: str) -> list[Source]:
    """By the whole path, else by the file's name, else by that without its endings."""
    paths = [PurePosixPath(source.member) for source in sources]
    stems = [_CALLED_A_TABLE.sub("", path.name) for path in paths]
    for names in ([*map(str, paths)], [p.name for p in paths], stems, [p.stem for p in paths]):
        if found := named(names, typed):
            return [source for source, name in zip(sources, names, strict=True) if name in found]
    return []


def _opened(source: Source, sheet: str | None, wanted: Sequence[str]) -> Found:
    if _is_workbook(source):
        return _data_sheet(source, sheet, wanted)
    if is_json(source):
        records = json_records(source, sheet, wanted)
    elif sheet is not None:
        raise InputError(f"{source.origin}: is not a workbook, so it has no sheet {sheet!r}")
    else:
        records = parquet_records(source) if is_parquet(source) else text_records(source)
    return Found(source, records, find_layout(records))


def _data_sheet(source: Source, chosen: str | None, wanted: Sequence[str]) -> Found:
    from ..workbook.sheets import sheet_records

    filled = dict(sheet_records(source))
    if chosen is not None:
        if not (found := named(list(filled), chosen)):
            raise InputError(
                f"{source.origin}: has no sheet {chosen!r} with anything on it; "
                f"the sheets are {listing(list(filled))}"
            )
        return Found(source, filled[found[0]], find_layout(filled[found[0]]))
    sheets: dict[str, list[Found]] = {}
    refusal = InputError(f"{source.origin}: is empty")
    for name, records in filled.items():
        try:
            sheets[name] = [Found(source, records, find_layout(records))]
        except InputError as error:
            refusal = error
    if not sheets:
        raise refusal
    best, why = _best(sheets, wanted)
    if others := [name for name in filled if name != best]:
        filled[best].notes.append(f"read sheet {best!r}, which {why}, and not {listing(others)}")
    return sheets[best][0]


def _best(tables: Mapping[str, list[Found]], wanted: Sequence[str]) -> tuple[str, str]:
    """Its name and the reason. Each table may be in parts. Of several as good, the first."""
    held, values = {}, {}
    for name, parts in tables.items():
        layout = parts[0].layout
        # A laboratory's report has the names down its first column.
        names = [*layout.names, *(row[0] for row in layout.sample)]
        held[name] = [column for column in wanted if named(names, column)]
        values[name] = sum(len(p.layout.sample) * len(p.layout.value_columns) for p in parts)
    best = max(tables, key=lambda name: (len(held[name]), values[name]))
    alone = any(own != held[best] for own in held.values())
    return best, f"has {listing(held[best])}" if alone else "holds the most data"


def _without_copies(parts: list[Found], notes: list[str]) -> list[Found]:
    """A copy of a file, or `oil.xlsx` beside an `oil.csv` as long, would count each row twice."""
    firsts: dict[object, Found] = {}
    kept = []
    for part in parts:
        with part.source.open() as stream:
            digest = hashlib.file_digest(stream, "sha256").digest()  # type: ignore[call-overload]
        stem = re.sub(r"(?i)\.json$", "", _CALLED_A_TABLE.sub("", part.source.member))
        lines = (chunk.lines for chunk in part.records.chunks())
        twin = stem, sum(int((own >= part.layout.first_line).sum()) for own in lines)
        if first := firsts.get(digest) or firsts.get(twin):
            copy, own = quoted(part.source.member), quoted(first.source.member)
            notes.append(f"skipped {copy}, as a copy of {own}")
        else:
            firsts[digest] = firsts[twin] = part
            kept.append(part)
    return kept
