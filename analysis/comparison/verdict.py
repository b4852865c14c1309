"""The rule that names a better basis, or declines to."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from revmeter.formats.fleet.vocabulary.usages import first_of

from ..fitting.adequacy import LEAST_UNITS
from ..interval.advice import FLAT_TOLERANCE
from .scoring import Score

# A smaller gain in scatter is not worth changing a schedule for, however certain it is.
LEAST_GAIN = 0.10
# A second usage asks less of a fleet than a change of basis does, and so needs less gain.
_LEAST_SUM_GAIN = 0.03
_LEAST_SUM_UNITS = 10
_SAME = 0.005


class Entry(NamedTuple):
    """A rule's score, and at its best interval its loss, services and failures."""

    score: Score
    loss: float
    services: float
    failures: float

    def costs_more(self, other: "Entry") -> bool:
        busier = self.services > other.services and self.failures > other.failures
        return busier or self.loss > other.loss

    def saves_on(self, other: "Entry") -> bool:
        """Whether the other clearly costs more."""
        return not (self.costs_more(other) or self.loss * (1 + FLAT_TOLERANCE) > other.loss)


@dataclass(frozen=True, eq=False)
class Verdict:
    """Which basis wins: the reference, which is the first of `entries`, or the best of the others.
    `units` counts the vehicles whose lives are known."""

    entries: Mapping[str, Entry]
    units: int

    @property
    def reference(self) -> str:
        return next(iter(self.entries))

    @property
    def challenger(self) -> str:
        """The cheapest basis that beats the reference, or else the one with the least scatter. A
        tie goes to the one that the device shows."""
        others = list(self.entries)[1:]
        if proven := [name for name in others if self.beats(name, self.reference)]:
            figures = {n: self.entries[n].loss for n in proven if not self._outdone(n, proven)}
        else:
            figures = {name: self.entries[name].score.scatter for name in others}
        best = [name for name in figures if not figures[name] > min(figures.values()) * (1 + _SAME)]
        return first_of(best, "weighted", "display") or min(best, key=figures.__getitem__)

    @property
    def winner(self) -> str | None:
        pair = self.reference, self.challenger
        for one, other in pair, pair[::-1]:
            if self.beats(one, other):
                return one
        # Less scatter is no reason to change if the schedule costs more.
        less_scatter = self.scatters_less(self.entries[pair[1]].score, self.entries[pair[0]].score)
        return self.reference if less_scatter else None

    @property
    def tied(self) -> tuple[str, ...]:
        """The other challengers that the best one does not clearly beat."""
        best = self.challenger
        others = list(self.entries)[1:]
        return tuple(name for name in others if name != best and not self.beats(best, name))

    def _outdone(self, name: str, others: Sequence[str]) -> bool:
        """Whether another basis scatters less and costs little more. A wide scatter can hide a
        share of bad engines, and so look slightly cheaper."""
        own = self.entries[name]
        return any(
            self.scatters_less(other.score, own.score) and other.loss < own.loss / (1 - LEAST_GAIN)
            for other in map(self.entries.__getitem__, others)
        )

    def beats(self, name: str, other: str) -> bool:
        one, two = self.entries[name], self.entries[other]
        return self.scatters_less(one.score, two.score) and not one.costs_more(two)

    def scatters_less(self, one: Score, other: Score, gain: float = LEAST_GAIN) -> bool:
        gains = one.scatter <= (1 - gain) * other.scatter
        return self.units >= LEAST_UNITS and gains and one.refutes(other)

    def supports_sum(self, score: Score) -> bool:
        """Whether a weighted sum predicts life better than any one basis."""
        best = min((entry.score for entry in self.entries.values()), key=lambda each: each.scatter)
        beats_reference = self.scatters_less(score, self.entries[self.reference].score)
        beats_best = score.scatter <= (1 - _LEAST_SUM_GAIN) * best.scatter
        proven = score.refutes(best, max(math.comb(len(self.entries), 2), 1))
        return self.units >= _LEAST_SUM_UNITS and beats_reference and beats_best and proven
