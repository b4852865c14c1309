"""Usages, rules and money in the fleet's own units and currency."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from revmeter.formats.fleet.vocabulary.roles import UNITS
from revmeter.formats.fleet.wording import number, rounded
from revmeter.formats.profile import REVOLUTIONS_PER_KM

from ..comparison.strategies.clauses import Clause
from ..core.phrases import UNIT_NOUNS, nouns_of, points
from .job import Clauses
from .records.sources import WEIGHTED
from .result import Review

# One, and several.
_NOUNS = {
    "km": UNIT_NOUNS["km"],
    "mi": UNIT_NOUNS["mi"],
    "hours": ("engine hour", "engine hours"),
    "L": ("litre of fuel", "litres of fuel"),
    "gal": ("US gallon of fuel", "US gallons of fuel"),
    "imp gal": ("imperial gallon of fuel", "imperial gallons of fuel"),
    WEIGHTED: ("km on the counter", "km on the counter"),
}


@dataclass(frozen=True)
class Words:
    review: Review

    def scale(self, usage: str) -> float:
        """How much of the usage one of the shown unit is."""
        if usage in self.review.units:
            return UNITS[self.review.units[usage]].scale
        return REVOLUTIONS_PER_KM if usage == WEIGHTED else 1

    def unit(self, usage: str) -> str:
        return self._nouns(usage)[1]

    def amount(self, value: float, usage: str) -> str:
        return f"{number(value / self.scale(usage), 3)} {self.unit(usage)}"

    def between(self, ends: tuple[float, float], usage: str) -> str:
        low, high = (number(each / self.scale(usage), 3) for each in ends)
        return f"{low} to {high} {self.unit(usage)}" if low != high else self.amount(ends[0], usage)

    def money(self, amount: float) -> str:
        return f"{number(amount, 3)}\u00a0{self.review.currency}".strip()

    def clause(self, clause: Clause) -> str:
        (first, weight), *others = clause.weights.items()
        if not others:
            return self.amount(clause.interval / weight, first)
        point = weight * self.scale(first)
        rates = [
            (rounded(factor * self.scale(name) / point, 2), f"per {self._nouns(name)[0]}")
            for name, factor in clause.weights.items()
        ]
        return points(clause.interval / point, rates)

    def rule(self, clauses: Sequence[Clause]) -> str:
        return " or ".join(map(self.clause, clauses)) or "run to failure"

    def _nouns(self, usage: str) -> tuple[str, str]:
        return _NOUNS.get(self.review.units.get(usage, usage)) or nouns_of(usage)


def usual_rule(rules: Sequence[Clauses]) -> Clauses:
    """The commonest set of usages, each at its median interval."""
    alike: dict[str, list[Clauses]] = {}
    for rule in rules:
        alike.setdefault(str([clause.weights for clause in rule]), []).append(rule)
    commonest = max(alike.values(), key=len)
    return tuple(
        Clause(same[0].weights, float(np.median([clause.interval for clause in same])))
        for same in zip(*commonest, strict=True)
    )


def in_folder_terms(text: str) -> str:
    """A remark of `compare`'s, with the keys of `fleet.toml` in place of its flags."""
    text = text.replace("--start", "new = … beside its limit")
    return re.sub(r"--(failure|sample)-cost", r"\1_cost", text)
