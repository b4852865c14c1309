"""The columns that name a log's vehicle, or might."""

import re
from collections.abc import Sequence

from revmeter.formats.fleet.vocabulary.names import LOGGED_SERIAL, LOGGED_VEHICLE
from revmeter.formats.table import Table, cells

_MOST_COLUMNS = 60


def named_column(head: Table, free: Sequence[str], chosen: str | None) -> str | None:
    if chosen is not None:
        named = chosen.lower() != "none" or cells.named(head.names, chosen)
        return head.find(chosen, flag="--vehicle-column") if named else None
    fitting = [name for pattern in LOGGED_VEHICLE for name in cells.matching(free, [pattern])]
    serials = cells.matching(free, [LOGGED_SERIAL])
    fitting += [name for name in serials if 2 * len(head.labels(name)[0]) <= len(head)]
    # `Vin` is also a supply voltage, and `Bus` a CAN channel.
    return next((name for name in fitting if _names_vehicles(head, name)), None)


def _names_vehicles(head: Table, name: str) -> bool:
    if head.kind(name) != "number":
        return head.kind(name) == "text"
    return _holds_labels(head, name) and cells.words(name) not in ("vin", "bus")


def _holds_labels(head: Table, name: str) -> bool:
    """Text, or whole numbers with no unit."""
    if head.unit(name) and head.kind(name) != "text":
        return False
    first = head.column(name).first_filled(50)
    whole = all(cell.removesuffix(".0").isalnum() for cell in first)
    return bool(first) and (whole or head.kind(name) == "text")


def label_columns(head: Table, free: Sequence[str]) -> list[str]:
    return [name for name in free[:_MOST_COLUMNS] if _holds_labels(head, name)]


def tags_of(head: Table, names: Sequence[str]) -> dict[str, str]:
    """The columns among `names` that hold one identifier throughout."""
    tags = {}
    for name in names:
        first = head.column(name).first_filled(1)[0]
        is_code = re.search(r"\d", first) and not cells.is_value(first)
        if (is_code or is_identifier(name)) and not head.labels(name)[0][1:]:
            tags[name] = first
    return tags


def is_identifier(name: str) -> bool:
    return re.search(r"(id|no|nr|number)$", cells.words(name)) is not None
