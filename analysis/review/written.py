"""The rules that rest on no evidence: the owner's, and the maker's with the rule of thumb."""

from dataclasses import replace

import numpy as np

from revmeter.formats.fleet.vocabulary.usages import DAYS

from ..comparison.strategies.clauses import Clause
from .job import Clauses, JobRecords, usage_named

# The dissertation's chapter 1: what the maker's interval is multiplied by.
CLIMATE_FACTORS = {"temperate": 1.0, "cold": 0.9, "hot dry": 0.9, "very cold": 0.8}
CORROSION_FACTOR = 0.8


def written_rule(job: JobRecords) -> Clauses:
    entry = job.entry
    written = [
        (rule.weights, rule.interval) for rule in filter(None, [entry.rule, *(entry.clauses or ())])
    ]
    if entry.interval is not None:
        written.append(({entry.basis or entry.maker_basis: 1.0}, entry.interval))
    return tuple(_in_our_names(weights, interval) for weights, interval in written)


def _in_our_names(weights: dict[str, float], interval: float) -> Clause:
    named = [(*usage_named(name), weight) for name, weight in weights.items() if weight]
    unit = named[0][1] / named[0][2]
    return Clause({name: unit * weight / factor for name, factor, weight in named}, interval * unit)


def rule_of_thumb(job: JobRecords, caps: Clauses) -> Clauses:
    """The maker's interval, or its caps on usage, shortened for the surroundings. Weighted
    revolutions hold the climate already."""
    entry, settings = job.entry, job.fleet.settings
    maker = [cap for cap in caps if DAYS not in cap.weights]
    if entry.maker_interval is not None:
        maker = [_in_our_names({entry.maker_basis: 1.0}, entry.maker_interval)]
    corrosion = CORROSION_FACTOR if settings.corrosive else 1

    def factor(clause: Clause) -> float:
        weighted = "weighted_revolutions" in clause.weights
        return corrosion * (1 if weighted else CLIMATE_FACTORS[settings.climate])

    return tuple(replace(each, interval=each.interval * factor(each)) for each in maker)


def stated_interval(job: JobRecords, usage: str) -> float | None:
    """What is taken as the present interval where the records show none."""
    entry = job.entry
    maker = _in_our_names({entry.maker_basis: 1.0}, entry.maker_interval or np.inf)
    own = [c.interval for c in (*written_rule(job), maker) if c.weights == {usage: 1}]
    return own[0] if own and own[0] < np.inf else None
