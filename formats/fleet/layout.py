"""What each column of a table is, and what the user says that it is."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

from ..errors import InputError
from .vocabulary.claims import claim_of
from .vocabulary.roles import (
    COUNTS,
    ROLES,
    UNITS,
    USAGES,
    Counts,
    Role,
    most_per_day,
    scale_of,
    split_multiple,
    unit_spelt,
    units_of,
)
from .vocabulary.signals import SIGNAL_UNITS
from .vocabulary.usages import kind_of

_UNIT_WORDS = {"mi": "miles", "weeks": "weeks", "months": "months", "years": "years"}
_ROLE_WORDS = {"display": "display km", "part_hours": "PTO hours", "fuel_l": "fuel used"}


@dataclass(frozen=True, kw_only=True)
class Layout:
    """What you say of a fleet's tables. It outranks every guess.

    `columns` maps a column's name to its role, as `--column` takes it: "vehicle", "ignore",
    "km:mi:total". `file` is a layout that `revmeter inspect` saved, which `columns` overrule.
    `keep` lists rows that are not to be set aside, each as its line or as "FILE:LINE".
    """

    columns: Mapping[str, str] = field(default_factory=dict)
    file: str | Path | None = None
    keep: Sequence[int | str] = ()


class Flag(NamedTuple):
    """A column that a command's own flag names, such as `--value Fe`."""

    flag: str
    typed: str | None
    role: Role


@dataclass(frozen=True, kw_only=True)
class Column:
    """A column's role, and the reason for it. A signal has a `unit`, a usage also `counts`.

    The user `named` it, perhaps in a `saved` layout; and it was `chosen` if a flag such as
    `--usage` says to answer by it.
    """

    name: str
    role: Role
    unit: str | None = None
    counts: Counts | None = None
    why: str = ""
    named: bool = False
    saved: bool = False
    chosen: bool = False
    unit_by_row: bool = False  # a column of units gave its unit

    @property
    def is_usage(self) -> bool:
        return self.role in USAGES

    @property
    def scale(self) -> float:
        """What turns its numbers into the unit that its role is named for."""
        return scale_of(self.unit)

    @property
    def most_per_day(self) -> float:
        return most_per_day(self.role, self.unit)

    @property
    def label(self) -> str:
        """What results call a usage. They know what it measures from this alone."""
        if self.role == "usage":
            return self.name if kind_of(self.name) == "other" else "usage"
        said = claim_of(self.name)
        as_said = said is not None and said.role == self.role and said.unit in (None, self.unit)
        word = _UNIT_WORDS.get(self.unit or "") if self.role in ("km", "hours", "days") else None
        if word is None and self.scale != 1:  # no basis is in metres, seconds or thousands
            return self.name if as_said or not self.named else f"{self.name} ({self.unit})"
        word = word or _ROLE_WORDS.get(self.role, self.role.replace("_", " "))
        options = self.name, f"{self.name} ({word})", word
        return next(each for each in options if kind_of(each) == kind_of(word))

    @property
    def spec(self) -> str:
        """As `--column` takes it."""
        parts = ["usage"] if self.unit_by_row else [self.role, self.unit]
        parts = parts[:1] if self.unit == self.role else parts
        return ":".join(filter(None, [*parts, self.counts]))


class LogReading(NamedTuple):
    """How a drive log is read. Its reader lies outside this package."""

    rows: int
    vehicles: tuple[str, ...]
    columns: Mapping[str, Column]
    notes: tuple[str, ...]
    questions: tuple[str, ...]


def parse_spec(name: str, spec: str, *, why: str) -> Column:
    """The column that the user describes as ROLE[:UNIT][:total|since|amount]."""
    first, *rest = (" ".join(part.casefold().split()) for part in spec.split(":"))
    role, unit = (
        ("clock", None) if first == "time" and _is_unit_of_time(rest) else _role_spelt(first)
    )
    if role is None:
        raise InputError(f"{first!r}, for column {name!r}, is no role; use {', '.join(ROLES)}")
    if rest and role in SIGNAL_UNITS:
        if (unit := SIGNAL_UNITS[role].typed(":".join(rest))) is None:
            choices = ", ".join(SIGNAL_UNITS[role])
            raise InputError(f"{spec!r}, for column {name!r}: after {role} may come {choices}")
        return Column(name=name, role=role, unit=unit, why=why, named=True)
    if rest and role not in USAGES:
        raise InputError(f"{spec!r}, for column {name!r}: only a usage has more than its role")
    counts = None
    for part in rest:
        multiple, single = split_multiple(part)
        if part in COUNTS:
            counts = part
        elif not single and multiple > 1:
            unit = part
        elif (spelt := unit_spelt(single)) in units_of(role):
            unit = spelt if multiple == 1 else f"{multiple:.0f} {spelt}"
        else:
            choices = ", ".join([*units_of(role), *COUNTS])
            raise InputError(f"{spec!r}, for column {name!r}: after {role} may come {choices}")
    return Column(name=name, role=role, unit=unit, counts=counts, why=why, named=True)


def _is_unit_of_time(parts: list[str]) -> bool:
    return len(parts) == 1 and SIGNAL_UNITS["clock"].spelt(parts[0]) is not None


def _role_spelt(text: str) -> tuple[Role | None, str | None]:
    """A unit or a usage's plain name will do for its role: `miles`, `engine hours`."""
    for role in ROLES:
        if role == text.replace(" ", "_").replace("-", "_"):
            return role, None
    if unit := unit_spelt(text):
        return UNITS[unit].role, unit
    claim = claim_of(text)
    return (claim.role, claim.unit) if claim and claim.plain else (None, None)


def column_flag(name: str, spec: str) -> str:
    """The flag that gives a column this role, ready to paste."""
    return f"--column {shell_word(f'{name}={spec}')}"


def shell_word(text: str) -> str:
    """Quoted where need be; in double quotes, which Windows takes too, unless a shell would act
    on what is inside them."""
    if all(letter.isalnum() or letter in "_=:.,/-" for letter in text):
        return text
    if not set(text) & set('"$`\\!'):
        return f'"{text}"'
    return "'" + text.replace("'", "'\\''") + "'"
