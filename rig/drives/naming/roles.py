"""Giving a log's names their roles and units: as the user says, or else as the names do."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from revmeter.formats.errors import InputError
from revmeter.formats.fleet.given import Given
from revmeter.formats.fleet.layout import Column, Layout, column_flag
from revmeter.formats.fleet.vocabulary.roles import Role
from revmeter.formats.table import cells

from ...arrays import Floats
from ..quantities import (
    AMBIENT,
    ENGINE_TEMPERATURE,
    METERS,
    RPM,
    SIGNALS,
    SPEED,
    TRIP,
    Quantity,
)
from ..source import Findings, Options
from .candidates import UnitOf, candidates, stated_unit, unit_by_values

NEEDED = (RPM, SPEED, AMBIENT)


class Naming:
    """`names` has the name that was taken for each quantity so far."""

    def __init__(self, origin: str, options: Options, found: Findings) -> None:
        self._origin, self._options, self._found = origin, options, found
        self._given = Given(options.layout)
        self._said: dict[str, Column] = {}
        self._units: dict[Quantity, str | None] = {}
        self.names: dict[Quantity, str] = {}
        self.wanted = [q for q in SIGNALS if q is not AMBIENT or options.ambient_c is None]

    def meet(self, names: Sequence[str]) -> None:
        """Learn what the user has said of these names."""
        if all(name in self._found.names for name in names):
            return
        self._found.names |= dict.fromkeys(names)
        seen = list(self._found.names)
        for_logs = self._given.saved_kind(seen) == "drive log"
        described = self._given.described(seen)
        self._said = {name: each for name, each in described.items() if for_logs or not each.saved}
        self._found.columns |= {each.name: each for each in self._with_role("ignore")}

    def said(self, *roles: Role) -> Column | None:
        """The column to which the user has given the first of these roles that any has."""
        return self._one([each for role in roles for each in self._with_role(role)])

    def _with_role(self, role: Role) -> list[Column]:
        return [column for column in self._said.values() if column.role == role]

    def _one(self, columns: list[Column]) -> Column | None:
        columns = [column for column in columns if not column.saved] or columns
        if rivals := [each.name for each in columns[1:] if each.role == columns[0].role]:
            both = cells.listing([columns[0].name, *rivals])
            raise InputError(f"{self._origin}: {both} cannot each be the {columns[0].role}")
        return columns[0] if columns else None

    def free(self, names: Sequence[str]) -> list[str]:
        """Those whose role is still open."""
        return [
            name for name in names if name not in self._said and name not in self._found.columns
        ]

    def chosen(self, quantity: Quantity, names: Sequence[str]) -> list[str] | None:
        """What the user has named for a quantity, if anything; it may not be among `names`."""
        if (typed := self._options.column(quantity)) is not None:
            return cells.named(names, typed)
        own = self._with_role(quantity.role)
        if quantity in METERS:
            own = [c for c in own if (c.counts or "total") == ("total", "since")[quantity is TRIP]]
        column = self._one(own)
        return None if column is None else [name for name in names if name == column.name]

    def fitting(self, quantity: Quantity, names: Sequence[str], unit_of: UnitOf) -> list[list[str]]:
        """Groups of names that could equally be the quantity, the best first."""
        if (chosen := self.chosen(quantity, names)) is not None:
            return [chosen] if chosen else []
        return list(filter(None, candidates(quantity, self.free(names), unit_of)))

    def would_find_engine(self, names: Sequence[str]) -> bool:
        """Whether names that are not yet known to be signals' hold the engine speed."""
        trial = Naming(self._origin, self._options, Findings())
        trial.meet([*self._found.names, *names])
        return bool(trial.fitting(RPM, names, lambda _: None))

    def choose(
        self,
        names: Sequence[str],
        unit_of: UnitOf,
        best_group: Callable[[Quantity, list[list[str]]], list[str]] = lambda _, groups: groups[0],
        agree: Callable[[Quantity, list[str]], bool] = lambda *_: False,
    ) -> None:
        """Take from `names` each quantity that has none yet. Those that `agree` are one signal."""
        self.meet(names)
        for quantity in self.wanted:
            if quantity in self.names or not (groups := self.fitting(quantity, names, unit_of)):
                continue
            if not (group := self._of_the_engine(best_group(quantity, groups))):
                continue
            if quantity is RPM and (group[1:] or self.chosen(RPM, names)):
                self._found.is_surely_log = True
            if group[1:] and quantity in NEEDED and not agree(quantity, group):
                raise InputError(
                    f"{self._origin}: {cells.listing(group)} could each be the {quantity.what}; "
                    f"name one with {quantity.column_flag}"
                )
            self._take(quantity, group[0], is_chosen=self.chosen(quantity, names) is not None)

    def _of_the_engine(self, names: list[str]) -> list[str]:
        """Of `port coolant` and `starboard coolant`, the one that goes with `port rpm`."""
        if not names[1:] or RPM not in self.names:
            return names
        engine = set(cells.words(self.names[RPM]).split()) - {"engine", "speed", "rpm"}
        shared = [len(engine & set(cells.words(name).split())) for name in names]
        return [name for name, count in zip(names, shared, strict=True) if count == max(shared)]

    def _take(self, quantity: Quantity, name: str, *, is_chosen: bool) -> None:
        self.names[quantity] = name
        why = "its name"
        if self._options.column(quantity) is not None:
            why = f"named by {quantity.column_flag}"
        elif is_chosen:
            why = self._said[name].why
        elif not cells.matching([name], quantity.patterns):
            why = "part of its name, or its unit"
            if quantity.column_flag:
                self._found.notes.append(
                    f"took {name!r} for the {quantity.what} (or give {quantity.column_flag})"
                )

        column = Column(name=name, role=quantity.role, why=why, named=is_chosen)
        self._found.take(quantity, replace(column, counts="since") if quantity is TRIP else column)

    def drop(self, quantity: Quantity, cause: object) -> None:
        """Read no more of a quantity that can be done without."""
        if quantity.column_flag:
            self._found.notes.append(f"the {quantity.what} was not read: {cause}")
        self._units[quantity] = None

    def is_dropped(self, quantity: Quantity) -> bool:
        return quantity in self._units and self._units[quantity] is None

    def converted(self, quantity: Quantity, stated: str | None, values: Floats) -> Floats | None:
        """The values in the drive's own unit, in place; None if the unit is not known."""
        if quantity not in self._units and not np.isnan(values).all():
            self._units[quantity], how = self._unit(quantity, stated, values)
            column = self._found.taken[quantity]
            shown = None if quantity in METERS and how == "assumed" else self._units[quantity]
            why = f"{column.why}; the unit is {how}"
            self._found.take(quantity, replace(column, unit=shown, why=why))
        if (spelt := self._units.get(quantity)) is None:
            return None
        unit = quantity.units[spelt]
        if unit.scale != 1:
            values *= unit.scale
        # Rounded, so that 14 °F is exactly the −10 °C of a band's boundary.
        return np.round(values + unit.offset, 6) if unit.offset else values

    def _unit(
        self, quantity: Quantity, stated: str | None, values: Floats
    ) -> tuple[str | None, str]:
        """The unit, and how it is known."""
        name, chosen = self.names[quantity], self._options.unit(quantity)
        if chosen and quantity is not ENGINE_TEMPERATURE and not self._options.for_many:
            return chosen, "given"
        if (said := self._said.get(name)) and said.unit and said.role == quantity.role:
            if not said.saved:
                return quantity.units.typed(said.unit), "given"
            chosen = chosen or quantity.units.typed(said.unit)
        try:
            unit = stated_unit(quantity, name, stated)
        except LookupError:
            if not chosen:
                raise self._unknown_unit(quantity, stated) from None
            unit = None
        if unit or chosen or quantity is TRIP:
            return unit or chosen, "stated" if unit else "given" if chosen else "not known"
        remedy = f"(or give {quantity.unit_flag})"
        if unit := unit_by_values(quantity, values):
            self._found.notes.append(f"{name!r} has no unit; its values are in {unit} {remedy}")
            return unit, "shown by its values"
        unit = next(iter(quantity.units))
        if quantity.unit_flag == AMBIENT.unit_flag and (
            self._units.get(ENGINE_TEMPERATURE) == "F"
            or cells.words(self.names.get(SPEED, "")) == "mph"
        ):
            unit = "F"
        self._found.unitless.add(quantity)
        if quantity in (SPEED, AMBIENT):
            self._found.notes.append(f"{name!r} has no unit; assumed {unit} {remedy}")
        return unit, "assumed"

    def _unknown_unit(self, quantity: Quantity, stated: str | None) -> InputError:
        name = self.names[quantity]
        remedy = quantity.unit_flag or column_flag(name, f"{quantity.role}:UNIT")
        return InputError(
            f"{self._origin}: {stated!r}, the unit of {name!r}, is not one of "
            f"{', '.join(quantity.units)}; give {remedy}"
        )

    def require_engine(self, names: Sequence[str]) -> None:
        """That the engine speed, and what a quantity's own flag names, were among `names`."""
        for quantity in self.wanted:
            if quantity not in self.names and (chosen := self._options.column(quantity)):
                raise InputError(
                    f"{self._origin}: has no {chosen!r} for {quantity.column_flag}; "
                    f"it has {cells.listing(names)}"
                )
        if RPM not in self.names:
            raise InputError(
                f"{self._origin}: found no engine speed; name it with {RPM.column_flag} "
                f"(the log has {cells.listing(names)})"
            )

    def require_named(self) -> None:
        """That all that `--column` names is in the log, and is used."""
        seen = list(self._found.names)
        for typed in self._options.layout.columns if self._options.layout else ():
            if not cells.named(seen, typed):
                cause = f"has nothing that --column {typed!r} names"
                if not self._options.for_many:
                    raise InputError(f"{self._origin}: {cause}; it has {cells.listing(seen)}")
                self._found.notes.append(cause)
        for name in self._said.keys() - self._found.columns.keys():
            if not (said := self._said[name]).saved:
                self._found.notes.append(f"{name!r} is not used, though named as {said.spec}")


def fixed_names(
    origin: object, standard: str, names: Sequence[str], options: Options, found: Findings
) -> dict[str, Role]:
    """What the user has said of signals whose meaning a standard fixes. They can only be ignored,
    or chosen as the engine speed."""
    found.names |= dict.fromkeys(names)
    roles = Given(options.layout).roles(names)
    roles |= dict.fromkeys(cells.named(names, options.rpm_column or ""), "rpm")
    if not options.for_many:
        allowed = Options(
            ambient_c=options.ambient_c, max_gap_s=options.max_gap_s, layout=options.layout
        )
        typed = [*filter(None, [options.rpm_column]), *(options.layout or Layout()).columns]
        is_unknown = not all(cells.named(names, each) for each in typed)
        if is_unknown or replace(options, rpm_column=None) != allowed:
            raise InputError(
                f"{origin}: {standard} fixes the signals and their units, {cells.listing(names)}; "
                "leave out those flags"
            )
    return roles
