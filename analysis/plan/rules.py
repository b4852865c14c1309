"""A service rule over several usages, as `revmeter compare` gives it."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from functools import cache, cached_property

from revmeter.formats.errors import InputError
from revmeter.formats.fleet.vehicles import vehicle_key
from revmeter.formats.fleet.vocabulary.usages import hours_in, spelled
from revmeter.formats.fleet.wording import number

from ..core.arrays import require_not_negative, require_positive
from .bases import basis_named, is_multiple


@dataclass(frozen=True)
class Rule:
    """Service when the sum of each column's usage since the last service, times its weight,
    reaches `interval`."""

    weights: Mapping[str, float]
    interval: float

    def __post_init__(self) -> None:
        require_positive("a rule's interval", self.interval)
        require_not_negative("a weight", list(self.weights.values()))
        if not any(self.weights.values()):
            raise InputError("a rule needs a weight above 0")

    def __str__(self) -> str:
        terms = [
            name if weight == 1 else f"{number(weight)} × {name}"
            for name, weight in self.weights.items()
            if weight
        ]
        return f"{number(self.interval, 5)} {'of ' if len(terms) > 1 else ''}{' + '.join(terms)}"

    @property
    def columns(self) -> list[str]:
        """Those that are read from a meter, and not from the calendar."""
        return [name for name, weight in self.weights.items() if weight and not _days_in(name)]

    @property
    def calendar_rate(self) -> float:
        """What a day adds to the sum, whether or not the vehicle runs."""
        return sum(w / days for name, w in self.weights.items() if (days := _days_in(name)))

    def weights_on(self, totals: Collection[str]) -> dict[str, float] | None:
        """The weights by the names of `totals`; None unless each column has a total of its own."""
        found = {
            next((each for each in total_names(name) if each in totals), ""): self.weights[name]
            for name in self.columns
        }
        return found if "" not in found and len(found) == len(self.columns) else None


# Whichever comes first.
Clauses = tuple[Rule, ...]


@dataclass(frozen=True)
class Group:
    """Vehicles that have `clauses` or a `rule` of their own; with neither, they keep the maker's
    schedule. `members` are names in lower case. `caps`, if given, take the place of the job's."""

    label: str
    rule: Rule | None
    members: frozenset[str]
    clauses: Clauses = ()
    caps: Clauses | None = None

    @cached_property
    def keys(self) -> frozenset[str]:
        return frozenset(map(vehicle_key, self.members))


@cache
def total_names(column: str) -> tuple[str, ...]:
    """What a history may call a column's total: by the column's own words, or else its basis."""
    basis = None if is_multiple(column) else basis_named(column)
    return spelled(column), *filter(None, [basis])


@cache
def _days_in(column: str) -> float:
    """0 for a column that is not of calendar time."""
    hours = hours_in(column) or 0
    return hours / 24 if hours > 1 else 0
