"""Tables brought into the usual shape: a row for each sample, and one column for a date."""

import re
from string import ascii_lowercase

from ..table import Table, cells
from ..table.assembly import joined, melted, turned
from .given import Given
from .vocabulary import names
from .vocabulary.claims import claim_of
from .vocabulary.roles import USAGES, Role

_VEHICLE = [*names.VEHICLE, names.VEHICLE_OR_ROW]
_NO_UNIT = f"{names.REMARK}|{names.SERVICE}|{names.NO_MEASUREMENT}"


def one_row_each(table: Table, given: Given) -> tuple[Table, set[str]]:
    """Takes samples in columns, a column for each unit, or a column for each usage. Gives the
    table, and the names of the columns that had to be made up."""

    def flagged(role: Role) -> str | None:
        return next((flag.typed for flag in given.flags if flag.role == role), None)

    def placing(header: list[str]) -> list[str]:
        said = given.roles(header)
        return [
            name
            for name in header
            if (said[name] in (*USAGES, "date") if name in said else _places_a_sample(name))
        ]

    def vehicle_in(header: list[str]) -> bool:
        said = given.roles(header)
        guessed = [n for n in header if n not in said and not cells.split_unit(n)[1]]
        return "vehicle" in said.values() or bool(cells.matching(guessed, _VEHICLE))

    value, header = flagged("value") or "value", list(table.names)
    if not (placed := placing(header)):
        corner, *top = (table.grid() or [(0, [""])])[0][1]
        down = [row[0] for _, row in table.grid()]
        if placing(down) and not any(map(cells.is_value, down)):
            return turned(table), set()
        if vehicle_in([corner]) and len(top) > 1 and all(map(cells.is_value, filter(None, top))):
            usage = flagged("usage") or "usage"
            table = turned(table, first_name=usage)
            return melted(table, table.names[1:], corner, value), {usage, corner, value}
        return table, set()
    said = given.roles(header)
    if vehicle_in(header) or flagged("vehicle") or "value" in said.values():
        return table, set()
    others = {*placed, *said, *table.matching([_NO_UNIT])}
    rest = [name for name in header if name not in others]
    if _are_units(table, rest):
        return melted(table, rest, "unit", value), {"unit", value}
    return table, set()


def one_date_column(table: Table, given: Given) -> tuple[Table, set[str]]:
    """Takes a date from columns of its year, its month and any day, where there is no other."""
    said = given.roles(table.names)
    free = [name for name in table.names if name not in said]
    parts = [name for words in names.DATE_PARTS for name in cells.matching(free, [words])[:1]]
    if len(parts) < 2 or not cells.matching(parts[1:2], names.DATE_PARTS[1:2]):
        return table, set()
    if "date" in said.values() or any(table.kind(name) == "time" for name in free):
        return table, set()
    texts = ["-".join([*row, "1"][:3]) for row in zip(*map(table.texts, parts), strict=True)]
    if not all(re.fullmatch(r"\d{4}(-\d\d?){2}", text) for text in texts):
        return table, set()
    name = "-".join(parts)
    return joined(table, parts, name, [re.sub(r"\b(?=\d\b)", "0", t) for t in texts]), {name}


def _places_a_sample(name: str) -> bool:
    if cells.is_value(name):
        return False
    return bool(claim_of(name) or cells.matching([name], [names.DATE, names.DATED, "timestamp"]))


def _are_units(table: Table, header: list[str]) -> bool:
    """`bus 1, bus 2`, `A, B` and `left pump, right pump` are units; `Fe ppm, Cu ppm` are not. Nor
    are `full capacity, design capacity`: a shared word is not enough where one never wears."""
    if len(header) < 2 or any(table.kind(name) not in ("number", "empty") for name in header):
        return False
    parts = [cells.words(cells.split_unit(name)[0]).split() for name in header]
    if all(re.search(r"\d", " ".join(part)) for part in parts):
        return True
    if parts == [[letter] for letter in ascii_lowercase[: len(parts)]]:
        return True
    if not (shared := set.intersection(*map(set, parts))):
        return False
    wear = all(len(set(table.texts(name)) - {""}) > 1 for name in header)
    return wear or bool(cells.matching(list(shared), names.VEHICLE))
