"""What each engine's earlier readings foretold of its newest."""

from typing import NamedTuple

import numpy as np
from scipy import special

from revmeter.formats.fleet.runs import Runs

from ...core.arrays import Floats, Indices, floats
from ...records.readings import WearReadings
from ..wear_fit import WearFit, coefficient_scales
from .paces import robust_sd
from .periods import to_today

# Errors have heavier tails than a normal law, whatever the size of the fleet.
_MOST_FREEDOM = 30
_LEAST_ENGINES = 5


class Surprises(NamedTuple):
    """For each engine: the row of its newest reading, the value foretold, and the chance of one at
    least so far off on the same side."""

    row: Indices
    expected: Floats
    chance: Floats


def surprises(fit: WearFit, readings: WearReadings) -> Surprises:
    """`readings` are on the fit's usage, with each engine's paths together and in order of date. A
    value may be NaN, though not the newest."""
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
    left = 1 / (1 + variance * information)
    mean, variance = (
        ((mean + variance * evidence) * left)[engines.last],
        (variance * left)[engines.last],
    )

    foretold = usual[newest] * (1 + mean)
    steps = float(model.step) * np.maximum(foretold, 0)
    scores = (worn[newest] - foretold) / np.sqrt(
        noise + steps + variance * (usual[newest] * np.maximum(1 + mean, 1)) ** 2
    )
    coefficients = [start + 0 * foretold, foretold, 0 * foretold][: curve.coefficient_count]
    expected = curve.value(floats(coefficients), np.ones(len(newest)))
    return Surprises(newest, expected, _chances(scores, int(earlier.sum())))


def level_surprises(engine: Indices, value: Floats) -> Surprises:
    """For a parameter that does not wear: against each engine's own usual level. Rows are in the
    order of engines and dates."""
    engines = Runs.of(engine)
    earlier = np.where(engines.ends, np.nan, value)
    level = engines.median(earlier)
    steps = engines.steps(earlier)
    steps, last = steps[~np.isnan(steps)], engines.last
    if len(steps) < _LEAST_ENGINES:
        return Surprises(last, level[last], np.ones(len(last)))
    # Most results of a coarse gauge are equal, which would make any step a surprise.
    scatter = max(robust_sd(steps), float(abs(steps).mean()), 1e-12) / np.sqrt(2)
    counts = np.maximum(engines.count(earlier)[last], 1)
    scores = np.nan_to_num((value - level)[last] / scatter / np.sqrt(1 + np.pi / 2 / counts))
    return Surprises(last, level[last], _chances(scores, len(steps)))


def _chances(scores: Floats, readings: int) -> Floats:
    """Where the fleet's scores scatter more than the model says, theirs is the measure."""
    scores = np.nan_to_num(scores)
    wider = max(robust_sd(scores), 1) if len(scores) >= _LEAST_ENGINES else 1
    return floats(special.stdtr(np.clip(readings, 1, _MOST_FREEDOM), -abs(scores) / wider))
