"""The flags with which a user overrules how a fleet's tables are read."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from revmeter.formats.errors import InputError

from .console import option, say

if TYPE_CHECKING:
    from revmeter.formats.fleet.layout import Layout

ColumnFlag = Annotated[
    list[str] | None,
    option(
        "NAME=ROLE",
        "Say what a column is: vehicle, date, km, hours, value, service, rpm, ignore and so on. "
        "Add :UNIT, and to a usage :total, :since (the service) or :amount (of its row). May be "
        "repeated.",
        "--column",
    ),
]
LayoutFlag = Annotated[
    Path | None,
    option("FILE", "The columns' roles, as `inspect --save-layout` wrote them.", "--layout"),
]
KeepFlag = Annotated[
    list[str] | None,
    option("[FILE:]LINE", "Use a row that would be set aside; may be repeated.", "--keep"),
]


def layout_of(
    column: list[str] | None, file: Path | None, keep: list[str] | None
) -> "Layout | None":
    from revmeter.formats.fleet.layout import Layout

    if not (column or file or keep):
        return None
    roles: dict[str, str] = {}
    for text in column or ():
        name, equals, role = (part.strip() for part in text.rpartition("="))
        if not (name and equals and role):
            raise InputError(f"--column takes NAME=ROLE, not {text!r}")
        if roles.get(name, role) != role:
            say(f"Note: --column names {name!r} more than once; the last, {role!r}, is used.")
        roles[name] = role
    return Layout(columns=roles, file=file, keep=tuple(keep or ()))
