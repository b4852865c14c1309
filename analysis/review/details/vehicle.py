"""One vehicle under one job: its cycles between services, and its samples beside their forecast."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from datetime import date

import numpy as np

from ...comparison.evidence import weighted_sum
from ...comparison.result import Comparison
from ...core.arrays import Floats, Indices
from ...fitting.effects.forecasts import level_forecasts, wear_forecasts
from ...settings.jobs_file import LimitEntry
from ..alarms import fit_of
from ..due import day_with
from ..records.cycles import usages_between
from ..records.samples import Joined
from ..result import JobReview

MOST_SAMPLES = 100


@dataclass(frozen=True)
class Cycle:
    """`began` is None for a vehicle as new, and `ended` for the cycle that is running. A usage is
    NaN where it was not read."""

    began: date | None
    ended: date | None
    usages: Mapping[str, float]


@dataclass(frozen=True)
class Sampled:
    """A parameter's newest samples. Each is `expected` from the fleet's wear and the engine's
    samples before it, as for an alarm; NaN where there is no forecast."""

    parameter: str
    limit: LimitEntry
    dates: tuple[date, ...]
    values: Floats
    expected: Floats


def vehicle_record(review: JobReview, name: str) -> tuple[list[Cycle], list[Sampled]]:
    """The oldest first."""
    job, rulings = review.basis()
    own, ruling = next((v, r) for r in rulings for v in r.clauses if v.name == name)
    began = job.services_of(own)
    ended = np.append(began, job.fleet.today + 1)[1:]
    usages = usages_between([own], np.zeros(len(began), np.intp), began, ended)
    dates = [day_with(day) if np.isfinite(day) else None for day in began]
    cycles = [
        Cycle(first, last, {usage: float(each[at]) for usage, each in usages.items()})
        for at, (first, last) in enumerate(zip(dates, [*dates[1:], None], strict=False))
    ]
    sampled = [
        _sampled(each, rows, ruling.comparison)
        for each in job.samples
        if len(rows := each.rows_of(own))
    ]
    return cycles, sampled


def _sampled(samples: Joined, rows: Indices, comparison: Comparison | None) -> Sampled:
    own = replace(
        samples,
        owner=samples.owner[rows],
        taken=samples.taken[rows],
        began=samples.began[rows],
        value=samples.value[rows],
        typed=samples.typed[rows],
        usages={name: usage[rows] for name, usage in samples.usages.items()},
    )
    shown = np.arange(len(rows))[-MOST_SAMPLES:]
    expected = [_expected(own, row, comparison) if comparison else np.nan for row in shown]
    dates = tuple(map(day_with, own.taken[shown]))
    return Sampled(own.name, own.limit, dates, own.typed[shown], np.array(expected))


def _expected(own: Joined, row: int, comparison: Comparison) -> float:
    order = np.arange(len(own.owner))
    value, until = np.where(order == row, own.typed, own.value), order <= row
    if (found := fit_of(comparison, own.name)) is None:
        return float(level_forecasts(own.owner[until], value[until]).expected[0]) if row else np.nan
    fit, weights = found
    usage = weighted_sum(own.usages, weights)
    if np.isnan(usage[row]):
        return np.nan
    paths = replace(own, usages={"usage": usage}).paths("usage", until & ~np.isnan(usage), value)
    return float(wear_forecasts(fit, paths).expected[0])
