"""Forecasts of each engine's newest reading from its earlier ones, for alarms."""

from typing import NamedTuple

import numpy as np
from scipy import special

from revmeter.formats.fleet.runs import Runs

from ...core.arrays import Floats, Indices, floats
from ...records.readings import WearReadings
from ..wear_fit import WearFit, coefficient_scales
from .log_rates import robust_sd
from .periods import to_today

# Student's law is used with at most these degrees of freedom, as real errors have heavy tails.
_MOST_DOF = 30
_LEAST_ENGINES = 5


class Forecasts(NamedTuple):
    """For each engine: the row of its newest reading, the forecast of it, and the one-sided p-value
    of their difference."""

    row: Indices
    expected: Floats
    p_value: Floats


def wear_forecasts(fit: WearFit, readings: WearReadings) -> Forecasts:
    """Forecast a parameter that wears. `readings` are on the fit's usage, with each engine's paths
    together and in order of date. A value may be NaN, though not the newest."""
    posterior, model, curve = fit.posterior, fit.model, fit.model.curve
    assert posterior
    between, within = posterior.variances
    engines = Runs.of(np.unique(readings.units, return_inverse=True)[1])
    newest = readings.last[engines.last]
    start, scale = float(model.start.mean), coefficient_scales(curve, fit.readings)[1]
    today = to_today(posterior.shifts, readings.path_days, len(readings.counts))
    rates = np.exp(posterior.usual_log) * scale / readings.spread(today)
    usual = rates * readings.usage**curve.exponent
    worn = curve.margin(start, readings.value)
    noise = fit.noise_sd**2 + float(model.start.sd) ** 2 + 1e-12 * np.square(usual).mean()

    # Each rate over the usual one, from all readings but the newest.
    earlier = np.isfinite(worn)
    earlier[newest] = False
    information = readings.total(earlier * usual**2) / noise
    evidence = readings.total(np.where(earlier, usual * (worn - usual), 0)) / noise
    shrunk = ~engines.ends / (1 + within * information)
    known = between / (1 + between * engines.sum(shrunk * information))
    mean, variance = known * engines.sum(shrunk * evidence), known + within
    shrinkage = 1 / (1 + variance * information)
    mean, variance = (
        ((mean + variance * evidence) * shrinkage)[engines.last],
        (variance * shrinkage)[engines.last],
    )

    forecast = usual[newest] * (1 + mean)
    steps = float(model.step) * np.maximum(forecast, 0)
    scores = (worn[newest] - forecast) / np.sqrt(
        noise + steps + variance * (usual[newest] * np.maximum(1 + mean, 1)) ** 2
    )
    coefficients = np.broadcast_arrays(start, forecast, 0.0)[: curve.coefficient_count]
    expected = curve.value(floats(coefficients), np.ones(len(newest)))
    return Forecasts(newest, expected, _p_values(scores, int(earlier.sum())))


def level_forecasts(engine: Indices, value: Floats) -> Forecasts:
    """Forecast a parameter that does not wear, by each engine's own median. Rows are sorted by
    engine and date."""
    engines = Runs.of(engine)
    earlier = np.where(engines.ends, np.nan, value)
    level = engines.median(earlier)
    steps = engines.steps(earlier)
    steps, last = steps[~np.isnan(steps)], engines.last
    if len(steps) < _LEAST_ENGINES:
        return Forecasts(last, level[last], np.ones(len(last)))
    # Most results of a coarse gauge are equal, which would make any step a surprise.
    scatter = max(robust_sd(steps), float(abs(steps).mean()), 1e-12) / np.sqrt(2)
    counts = np.maximum(engines.count(earlier)[last], 1)
    scores = np.nan_to_num((value - level)[last] / scatter / np.sqrt(1 + np.pi / 2 / counts))
    return Forecasts(last, level[last], _p_values(scores, len(steps)))


def _p_values(scores: Floats, readings: int) -> Floats:
    """One-sided p-values. Scores that scatter more than the model says are scaled down first."""
    scores = np.nan_to_num(scores)
    wider = max(robust_sd(scores), 1) if len(scores) >= _LEAST_ENGINES else 1
    return floats(special.stdtr(np.clip(readings, 1, _MOST_DOF), -abs(scores) / wider))
