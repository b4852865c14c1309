"""Telling wear that comes in random steps from the noise of the gauge.

A step stays in every later reading, and noise does not. The ratio of the two, the wander, is found
by restricted likelihood within the paths.
"""

from dataclasses import replace

import numpy as np

from ..core.arrays import floats
from ..records.readings import WearReadings
from .path_fits import PathFits, fit_paths, informative_sample, whitened

_WANDERS = np.append(0, np.geomspace(0.1, 1e4, 41))
# The gain in log-likelihood that noise alone gives about one time in two hundred.
_EVIDENCE = 3.3
_LEAST_SPARE_READINGS = 10


def find_wander(fits: PathFits, readings: WearReadings, *, assumed: bool) -> tuple[float, int]:
    """The variance of the steps over a typical path, in units of the noise's; and the degrees of
    freedom of that variance. Unless steps are `assumed`, it is 0 without evidence."""
    sample = informative_sample(fits, readings)
    if sample is None:
        return 0.0, 0
    own = fit_paths(fits.curve, sample, fits.known_start)
    if own.spare_readings < _LEAST_SPARE_READINGS or own.rms <= 1e-6 * np.ptp(sample.value):
        return 0.0, 0
    rows = floats([own.residuals(sample), *own.columns(sample)])
    white, deviations = whitened(rows[:, None], sample, _WANDERS[:, None])
    sums = np.moveaxis(sample.total(white[:, None] * white), (0, 1), (-2, -1))
    information, score = sums[..., 1:, 1:], sums[..., 1:, :1]
    explained = (score.mT @ np.linalg.pinv(information) @ score)[..., 0, 0]
    each_path = sums[..., 0, 0] - explained
    squares = each_path.sum(axis=-1)
    log_determinants = np.linalg.slogdet(information)[1].sum(axis=-1) + 2 * np.log(deviations).sum(
        axis=-1
    )
    log_likelihood = -(own.spare_readings * np.log(squares) + log_determinants) / 2
    best = int(log_likelihood[1:].argmax()) + 1
    if not assumed and log_likelihood[best] - log_likelihood[0] < _EVIDENCE:
        return 0.0, 0
    # The prior is flat in the steps' share of the variance between two readings.
    between = _WANDERS[1:] / np.median(sample.counts)
    weights = np.exp(log_likelihood[1:] - log_likelihood[best]) * between / (1 + between) ** 2
    wander = np.exp(np.average(np.log(_WANDERS[1:]), weights=weights))
    logs = np.log(_WANDERS[1:] * squares[1:])
    log_variance = float(np.cov(logs, aweights=weights, ddof=0)) + 2 / own.spare_readings
    # Steps are skewed, so the paths' sums of squares scatter more than normal errors' would.
    dof = sample.counts - own.estimates.shape[1]
    excess = each_path[best] * dof.sum() / squares[best] - dof
    log_variance *= max(float(excess @ excess) / (2 * dof.sum()), 1)
    return float(wander * readings.usage_scale / sample.usage_scale), max(int(2 / log_variance), 3)


def with_steps(fits: PathFits, readings: WearReadings, *, assumed: bool) -> PathFits:
    """The paths fitted again with the steps allowed for, if there are any."""
    wander, dof = find_wander(fits, readings, assumed=assumed)
    if not wander:
        return fits
    stepped = fit_paths(fits.curve, readings, fits.known_start, wander=wander)
    return replace(stepped, step_freedom=dof)
