"""The engines whose newest sample is past a limit, or far from their own history."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from revmeter.formats.fleet.runs import Runs

from ..comparison.evidence import weighted_sum
from ..comparison.result import Comparison, choice_in
from ..core.arrays import Floats, Indices, Mask
from ..fitting.effects.forecasts import level_forecasts, wear_forecasts
from ..fitting.effects.periods import LEAST_SHIFT
from ..fitting.wear_fit import WearFit
from .due import day_with
from .job import JobRecords
from .records.samples import Joined
from .records.usage import Weights
from .result import Alarm, Ruling

# The chance that a sound engine's sample raises an alarm.
FALSE_ALARM = 0.001


def alarms_of(job: JobRecords, rulings: Sequence[Ruling]) -> Iterator[Alarm]:
    running = set(job.fleet.running)
    for samples in job.samples:
        order = np.lexsort((samples.taken, samples.owner))
        newest = order[Runs.of(samples.owner[order]).last] if len(order) else order
        expected, past = _missed_forecasts(samples, newest, rulings), samples.past_limit
        for row in newest[past[newest] | ~np.isnan(expected[newest])]:
            if (vehicle := samples.vehicles[samples.owner[row]]) not in running:
                continue
            value, limits = float(samples.typed[row]), (samples.limit.min, samples.limit.max)
            nearest = min((end for end in limits if end is not None), key=lambda e: abs(e - value))
            yield Alarm(
                vehicle=vehicle.name,
                job=job.entry.name,
                parameter=samples.name,
                sampled_on=day_with(samples.taken[row]),
                value=value,
                limit=nearest if past[row] else None,
                expected=None if np.isnan(expected[row]) else float(expected[row]),
                serviced_since=bool((job.services_of(vehicle) >= samples.taken[row]).any()),
            )


def _missed_forecasts(samples: Joined, newest: Indices, rulings: Sequence[Ruling]) -> Floats:
    """The forecast of each newest sample that is significantly far from it; NaN for other rows.

    The sample must be off towards a limit, and by a tenth of the way to it. One that looks like a
    typing error counts too, since it may be true.
    """
    is_newest = np.isin(np.arange(len(samples.owner)), newest)
    value = np.where(is_newest, samples.typed, samples.value)
    expected, p_value = np.full(len(value), np.nan), np.ones(len(value))
    for ruling in rulings:
        if not (result := ruling.comparison):
            continue
        rows: Mask = np.array([own in ruling.clauses for own in samples.vehicles])[samples.owner]
        if (found := fit_of(result, samples.name)) is None:
            if len(own := np.flatnonzero(rows)):
                forecast = level_forecasts(samples.owner[own], value[own])
                expected[own[forecast.row]], p_value[own[forecast.row]] = (
                    forecast.expected,
                    forecast.p_value,
                )
            continue
        fit, weights = found
        usage = weighted_sum(samples.usages, weights)
        rows &= ~np.isnan(usage)
        if len(own := np.flatnonzero(rows)):
            summed = replace(samples, usages={"usage": usage})
            forecast = wear_forecasts(fit, summed.paths("usage", rows, value))
            expected[own[forecast.row]], p_value[own[forecast.row]] = (
                forecast.expected,
                forecast.p_value,
            )
    low, high = samples.limit.min, samples.limit.max
    room = np.where(
        value > expected, np.nan if high is None else high, np.nan if low is None else low
    )
    usual = np.median(samples.typed) if len(value) else 0
    material = abs(value - expected) > LEAST_SHIFT * abs(room - usual)
    return np.where(is_newest & material & (p_value < FALSE_ALARM), expected, np.nan)


def fit_of(result: Comparison, parameter: str) -> tuple[WearFit, Weights] | None:
    """The parameter's fit on the usage that predicts a fill best; None if it does not wear."""
    choice = choice_in(result)
    bases = [(g.advice.source, g.weights) for g in choice.most_precise.guards] if choice else []
    bases += [(each.fit, each.weights) for each in (result.chosen, *result.bases.values())]
    found = [
        (part.posterior.variances[1], part, weights)
        for fit, weights in bases
        for part in ((fit.parts or (fit,)) if isinstance(fit, WearFit) else ())
        if part.readings.value_name == parameter and part.posterior
    ]
    return min(found, key=lambda each: each[0])[1:] if found else None
