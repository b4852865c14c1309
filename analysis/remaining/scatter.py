"""How readings stray from an engine's curve: by a wander of the wear, its steps, and gauge noise.

Noise cannot take an engine past the limit, so it must be told from the others. A wander shows as
correlation between neighbouring residuals.
"""

from dataclasses import dataclass

import numpy as np

from ..core.arrays import Floats, evenly, floats
from ..fitting.wear_fit import WearFit

_MOST_PATHS = 100
_MOST_READINGS = 50
_WANDER_SHARES = 1 / (1 + np.geomspace(20, 1e-3, 16))
_CORRELATION_TIMES = 32
# The gain in log-likelihood that noise alone gives about one time in twenty.
_EVIDENCE = 2.0
_NOISE_SHARES = ((np.arange(200) + 0.5) / 200) ** 2


@dataclass(frozen=True, kw_only=True)
class Scatter:
    """The wander Z has the deviation `sigma`, and forgets itself over `correlation_time`.

    Random steps are never forgotten. They add the variance `step` for each unit of wear, which for
    a typical engine is `step_variance` for each unit of usage.
    """

    sigma: float
    correlation_time: float
    noise_sd: float
    step: float = 0.0
    step_variance: float = 0.0

    def wear_covariance(self, usage: Floats, other: Floats) -> Floats:
        """Of the true wear around its curve, between two usages."""
        wander = self.sigma**2 * _correlation(usage - other, self.correlation_time)
        return wander + self.step_variance * np.minimum(usage, other)

    def covariance(self, usage: Floats) -> Floats:
        """Of one engine's readings."""
        noise = self.noise_sd**2 * np.eye(len(usage))
        return self.wear_covariance(usage[:, None], usage) + noise


def least_correlation_time(
    *, mean_life: float, variation: float, sigma: float, exponent: float, margin: float
) -> float:
    """Zhuravel's estimate: any shorter, and the wear would often run backwards."""
    return 2.3 * mean_life * (1 + variation) * sigma / (exponent * margin)


def estimate_scatter(fit: WearFit, shortest: float) -> Scatter:
    """Restricted maximum likelihood over the fleet's residuals, on a grid of correlation times
    from `shortest` up. Without evidence of a wander, all of the scatter is noise."""
    only_noise = Scatter(sigma=0.0, correlation_time=shortest, noise_sd=fit.noise_sd)
    paths = _contrasts(fit)
    if not paths or not any(residuals.any() for _, _, residuals in paths):
        return only_noise
    squares = np.concatenate([residuals for _, _, residuals in paths]) ** 2
    best, to_beat = only_noise, _EVIDENCE - len(squares) * np.log(squares.mean()) / 2
    longest = max(float(lags.max()) for lags, _, _ in paths)
    for time in np.geomspace(
        max(shortest, longest / 100), max(shortest, 3 * longest), _CORRELATION_TIMES
    ):
        modes = [
            np.linalg.eigh(free.T @ _correlation(lags, time) @ free) for lags, free, _ in paths
        ]
        values = np.concatenate([mode.eigenvalues for mode in modes])
        squares = (
            np.concatenate([p[2] @ m.eigenvectors for p, m in zip(paths, modes, strict=True)]) ** 2
        )
        for share in _WANDER_SHARES:
            relative = share * values + 1 - share
            variance = (squares / relative).mean()
            log_likelihood = -(np.log(relative).sum() + len(values) * np.log(variance)) / 2
            if log_likelihood > to_beat:
                sigma, noise_sd = np.sqrt(variance * floats([share, 1 - share])).tolist()
                to_beat = log_likelihood
                best = Scatter(sigma=sigma, correlation_time=float(time), noise_sd=noise_sd)
    return best


def noise_in_single_readings(fit: WearFit) -> float:
    """Where no reading is to spare, only this tells of the noise: unlike the scatter of the rates,
    it does not grow with usage. Every share of the scatter is allowed for, by its likelihood."""
    readings, model = fit.readings, fit.model
    rows = readings.last[evenly(len(readings.last), _MOST_PATHS * _MOST_READINGS)]
    mean = model.mean_path(readings.usage[rows])
    squares, growing = (readings.value[rows] - mean) ** 2, (mean - model.start.mean) ** 2
    if not (squares.any() and growing.any()):
        return 0.0
    shares = _NOISE_SHARES[:, None]
    relative = shares + (1 - shares) * growing / growing.mean()
    variances = (squares / relative).mean(axis=1)
    log_likelihoods = -(np.log(relative).sum(axis=1) + len(rows) * np.log(variances)) / 2
    weights = np.exp(log_likelihoods - log_likelihoods.max())
    return float(np.average(np.sqrt(_NOISE_SHARES * variances), weights=weights))


def _correlation(lag: Floats, time: float) -> Floats:
    return np.maximum(1 - abs(lag) / time, 0)


def _contrasts(fit: WearFit) -> list[tuple[Floats, Floats, Floats]]:
    """For each path: the lags between its readings, the directions that its own coefficients
    cannot absorb, and its residuals along those."""
    readings, curve = fit.readings, fit.model.curve
    own = floats(list(fit.path_coefficients.values()))
    usable = np.flatnonzero((readings.counts > len(own)) & np.isfinite(own).all(axis=0))
    found = []
    for path in usable[:: -(-len(usable) // _MOST_PATHS) or 1]:
        every = -(-readings.counts[path] // _MOST_READINGS)
        usage, value = (
            each[readings.rows(path)][::every] for each in (readings.usage, readings.value)
        )
        columns = floats(curve.gradient(own[:, path], usage)).T
        free = np.linalg.qr(columns, mode="complete").Q[:, len(own) :]
        residuals = (value - curve.value(own[:, path], usage)) @ free
        if np.isfinite(residuals).all():
            found.append((abs(usage[:, None] - usage), free, residuals))
    return found
