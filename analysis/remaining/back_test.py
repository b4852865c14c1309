"""Cross-validation of the forecast and the point estimate on the fleet's own paths.

A path ends where it crossed the limit, or else at its last reading. It is cut at 30, 50 and 70 % of
that usage, and both methods say when it reaches its end level. Each cut is a trial.
"""

from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import replace

import numpy as np

from revmeter.formats.errors import InputError

from ..core.arrays import Floats, evenly, floats
from ..fitting.path_fits import sample_paths
from ..fitting.two_stage import fit_like
from ..fitting.wear_fit import WearFit
from .blend import CONFIDENCE, LEAST_ENGINES, BackTest, bounded_gap
from .law import WearLaw
from .posterior import Posterior

# These bound the work, whatever the size of the fleet.
_MOST_TRIED, _MOST_FITTED, _MOST_READINGS = 100, 300, 50
_FOLDS = 5
_CUTS = floats([0.3, 0.5, 0.7])
_GRID = np.geomspace(1 / 20, 20, 61)
_QUANTILES = (1 - CONFIDENCE) / 2, 0.5, (1 + CONFIDENCE) / 2


def back_test(fit: WearFit, law_of: Callable[[WearFit], WearLaw]) -> BackTest | None:
    """Make the trials; None if too few engines have paths to cut.

    Each engine is forecast by a fit that left it out, though with the whole fleet's kind of curve.
    """
    readings = fit.readings
    cuttable = np.flatnonzero(readings.counts > 1)
    tried = cuttable[evenly(len(cuttable), _MOST_TRIED)]
    paths = np.union1d(tried, evenly(len(readings.counts), _MOST_FITTED))
    readings = sample_paths(readings, paths, _MOST_READINGS)
    engine = np.unique(readings.units, return_inverse=True)[1]
    is_tried = np.isin(paths, tried)
    if len(engines := np.unique(engine[is_tried])) < LEAST_ENGINES:
        return None
    trials = []
    for fold in range(_FOLDS):
        left_out = np.isin(engine, engines[fold::_FOLDS])
        with suppress(InputError):  # the others may be too few to fit
            law = law_of(fit_like(fit, readings.only(~left_out), fit.model.rate.law))
            for path in np.flatnonzero(left_out & is_tried).tolist():
                rows = readings.rows(path)
                found = _trials(law, readings.usage[rows], readings.value[rows])
                trials += [(engine[path], *trial) for trial in found]
    if len({trial[0] for trial in trials}) < LEAST_ENGINES:
        return None
    codes, worn, level, truth, forecast, point, gap, score = floats(trials).T
    return BackTest(
        engine=codes.astype(np.intp),
        worn=worn,
        level=level,
        truth=truth,
        forecast=forecast,
        point=point,
        gap=gap,
        score=score,
    )


def _trials(law: WearLaw, usage: Floats, value: Floats) -> Iterator[tuple[float, ...]]:
    """The fields of `BackTest` after the engine, for each cut of one path."""
    worn = law.change(value) / law.margin
    end, level, reached = usage[-1], worn[-1], value[-1]
    if len(beyond := np.flatnonzero(worn >= 1)):
        pair = slice(max(beyond[0] - 1, 0), beyond[0] + 1)
        end, level, reached = np.interp(1, worn[pair], usage[pair]), 1.0, law.limit
    to_level = replace(law, limit=reached)
    cuts = np.maximum(usage.searchsorted(_CUTS * end, "right") - 1, 0)
    for last in map(int, np.unique(cuts)):
        if not (0 < usage[last] < end and 0 < worn[last] < level):
            continue
        posterior = Posterior(to_level, usage[: last + 1], value[: last + 1], rough=True)
        truth = end - usage[last]
        point = law.point_estimate(usage[last], level / worn[last])
        low, median, high = _quantiles(posterior, truth)
        mean, sd = posterior.path(floats([end]))
        score = (reached - mean[0]) / np.hypot(sd[0], law.scatter.noise_sd)
        if np.isfinite([point, median, score]).all():
            gap = bounded_gap(point, low, median, high)
            yield worn[last], level, truth, median, point, gap, score


def _quantiles(posterior: Posterior, scale: float) -> Floats:
    """The bounds and the median, from a wide grid and then from a close one."""
    ahead = scale * _GRID
    failed = np.maximum.accumulate(posterior.failure_probability(ahead))
    low, high = failed.searchsorted([_QUANTILES[0], _QUANTILES[-1]])
    ahead = np.geomspace(ahead[max(low - 1, 0)], ahead[min(high, len(ahead) - 1)], 31)
    failed = np.maximum.accumulate(posterior.failure_probability(ahead))
    return floats(np.interp(_QUANTILES, failed, ahead))
