"""Confidence bounds by a parametric, pivotal bootstrap.

Fleets like the measured one are simulated from the fitted model. Each errs in its mean and its
scatter, and the same error, undone, gives a model that could have produced the real readings.
Unlike the percentile bootstrap, this keeps its stated coverage on a fleet of twenty.
"""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from revmeter.formats.errors import InputError

from ..core.arrays import (
    Floats,
    Indices,
    Mask,
    Values,
    floats,
    require_not_negative,
    require_positive,
    square_root,
)
from ..wear.curves import EXPONENTS, RATE, START
from ..wear.model import Coefficient, WearModel
from .pooling import nearest_covariance

RESAMPLES = 1000
CONFIDENCE = 0.95
# The errors of a larger fleet are those of this one, shrunk by the square root of the ratio.
_LARGEST_SIMULATED_FLEET = 100
_JITTER = 1e-9  # of a unit variance: lets a singular covariance be factored


@dataclass(frozen=True, kw_only=True)
class Rival:
    """A curve that may be the true one: its posterior weight, and the mean and deviation of what it
    adds to the logarithm of life."""

    weight: float
    shift: float
    sd: float


@dataclass(frozen=True, kw_only=True)
class Uncertainty:
    """How much the readings tell about a model. Matrices follow the order of its coefficients."""

    paths: int
    effective_paths: float
    blur: tuple[tuple[float, ...], ...]  # a path's sampling covariance; saved under this name
    spare_readings: int  # degrees of freedom of the noise
    random: tuple[bool, ...]  # which coefficients were free to vary between engines
    exponent_sd: float = 0.0  # of the logarithm of a fitted exponent
    exponent_drift: tuple[float, float] = (0.0, 0.0)  # the start's and ln(rate)'s, per exponent
    rivals: tuple[Rival, ...] = ()  # none for a curve that the user named
    hierarchical: bool = False  # whether the posterior, not this bootstrap, gives the bounds
    seen_by_kin: float = 0.0  # the share of life seen in a larger fleet with the same curve

    @property
    def life_factors(self) -> Floats:
        """The factor on life from each draw's curve. Always the same."""
        if not self.rivals:
            return np.ones(RESAMPLES)
        weight, shift, sd = floats([(each.weight, each.shift, each.sd) for each in self.rivals]).T
        which = stratified_choice(weight, rng := np.random.default_rng(3))
        return floats(np.exp(shift[which] + sd[which] * rng.standard_normal(RESAMPLES)))

    def require_fits(self, model: WearModel) -> None:
        count = len(model.coefficients)
        if {len(self.random), len(self.blur), *map(len, self.blur)} != {count}:
            raise InputError(f"the uncertainty is not that of a {model.name} model")
        require_positive("the number of paths", [self.paths, self.effective_paths])
        variances = [*np.diagonal(self.blur), self.spare_readings, self.exponent_sd]
        variances += [self.seen_by_kin, *(rival.sd for rival in self.rivals)]
        require_positive("a weight", [each.weight for each in self.rivals])
        require_not_negative("each measure of uncertainty", variances)


def bounds(draws: ArrayLike) -> tuple[float, float]:
    """The central 95 % of the draws that are not NaN. A bound may be infinite."""
    known = floats(draws)[~np.isnan(draws)]
    if not len(known):
        return np.nan, np.nan
    low, high = np.quantile(known, [(1 - CONFIDENCE) / 2, (1 + CONFIDENCE) / 2], method="nearest")
    return float(low), float(high)


def resample(model: WearModel, uncertainty: Uncertainty, rng: np.random.Generator) -> WearModel:
    """`RESAMPLES` models that the readings could have come from, as the cases of one."""
    mean = floats([each.mean for each in model.coefficients.values()])
    sd = floats([each.sd for each in model.coefficients.values()])
    covariance, sampling_covariance = (
        model.correlations * np.outer(sd, sd),
        floats(uncertainty.blur),
    )
    total_sd = np.sqrt((covariance + sampling_covariance).diagonal())
    # The rate goes first, where the triangular factors below treat it exactly.
    order = [i for i in (RATE, START, *range(2, len(mean))) if total_sd[i] > 0]
    means = np.tile(mean, (RESAMPLES, 1))
    covariances = np.zeros((RESAMPLES, *covariance.shape))
    dof = uncertainty.spare_readings
    noise = dof / rng.chisquare(dof, RESAMPLES) if dof else np.ones(RESAMPLES)
    if order:
        rows, columns = np.ix_(order, order)
        unit = total_sd[order]
        square = np.outer(unit, unit)
        size = int(
            np.clip(uncertainty.effective_paths + 0.5, len(order) + 1, _LARGEST_SIMULATED_FLEET)
        )
        # Among skewed rates, a fleet that lacks the fastest errs in its mean and scatter at once.
        skewed = replace(model.rate, law="lognormal") if uncertainty.hierarchical else model.rate
        engines = (replace(model, rate=skewed).sample_coefficients(RESAMPLES * size, rng).T - mean)[
            :, order
        ] / unit
        shifts, scatters, noise = _undo_errors(
            engines.reshape(RESAMPLES, size, -1),
            covariance[rows, columns] / square,
            sampling_covariance[rows, columns] / square,
            noise,
            np.array(uncertainty.random)[order],
            uncertainty,
            rng,
        )
        means[:, order] += shifts * unit
        covariances[:, rows, columns] = scatters * square
    exponents, factors, drifts = curve_draws(model, uncertainty, rng)
    means += drifts
    covariances *= factors[:, :, None] * factors[:, None, :]
    drawn = with_moments(model, _kept_valid(model, means) * factors, covariances)
    return replace(drawn, exponent=exponents, step=model.step * noise)


def curve_draws(
    model: WearModel, uncertainty: Uncertainty, rng: np.random.Generator
) -> tuple[Values, Floats, Floats]:
    """Draw the curve: its exponents, and a factor and an added term for each coefficient."""
    shape = RESAMPLES, len(model.coefficients)
    exponents, factors, terms = model.exponent, np.ones(shape), np.zeros(shape)
    if uncertainty.exponent_sd:
        # The start and the rate follow the exponent, so that the readings still fit.
        steps = uncertainty.exponent_sd * rng.standard_normal(RESAMPLES)
        exponents = np.clip(model.exponent * np.exp(steps), *EXPONENTS)
        drifts = np.outer(exponents - model.exponent, uncertainty.exponent_drift)
        terms, factors = drifts * [1, 0], np.exp(drifts * [0, 1])
    factors[:, RATE] /= uncertainty.life_factors**exponents
    return exponents, factors, terms


def stratified_uniforms(rng: np.random.Generator) -> Floats:
    """One value for each draw, evenly spread from 0 to 1 and in random order."""
    return floats((rng.permutation(RESAMPLES) + 0.5) / RESAMPLES)


def stratified_choice(chances: ArrayLike, rng: np.random.Generator) -> Indices:
    """An index for each draw, in random order, and in proportion to `chances` as nearly as can
    be."""
    ends = np.cumsum(chances) / np.sum(chances)
    return rng.permutation(ends.searchsorted((np.arange(RESAMPLES) + 0.5) / RESAMPLES))


def with_moments(model: WearModel, mean: Floats, covariance: Floats) -> WearModel:
    """The model with other moments, given along the last axes."""
    sd = np.sqrt(np.maximum(covariance.diagonal(axis1=-2, axis2=-1), 0))
    scale = np.where(sd > 0, sd, np.inf)
    matrix = np.clip(covariance / scale[..., None, :] / scale[..., :, None], -1, 1).T
    coefficients = {
        name: Coefficient(mean.T[i], sd.T[i], each.law)
        for i, (name, each) in enumerate(model.coefficients.items())
    }
    return replace(
        model,
        start=coefficients["start"],
        rate=coefficients["rate"],
        curvature=coefficients.get("curvature", model.curvature),
        correlation=matrix[0, 1],
        curvature_correlation=(matrix[0, 2], matrix[1, 2]) if len(matrix) > 2 else (0.0, 0.0),
    )


def _undo_errors(
    engines: Floats,
    covariance: Floats,
    sampling_covariance: Floats,
    noise: Floats,
    random: Mask,
    uncertainty: Uncertainty,
    rng: np.random.Generator,
) -> tuple[Floats, Floats, Floats]:
    """The pivotal step. From simulated fleets of centred coefficients, gives each draw's shift of
    the mean, its covariance, and its factor on the noise's variance."""
    _, size, count = engines.shape
    jitter = _JITTER * np.eye(count)
    total = covariance + sampling_covariance + jitter
    simulated = engines + rng.standard_normal(engines.shape) @ square_root(
        sampling_covariance + jitter
    )
    simulated_mean = simulated.mean(axis=1)
    centred = simulated - simulated_mean[:, None]
    shrink = min(1, np.sqrt((size - 1) / max(uncertainty.effective_paths - 1, 1)))
    simulated_total = total + (centred.mT @ centred / (size - 1) - total) * shrink
    undo = np.linalg.cholesky(total) @ np.linalg.inv(np.linalg.cholesky(simulated_total + jitter))
    shifts = -np.einsum("bij,bj->bi", undo, simulated_mean) * np.sqrt(size / uncertainty.paths)

    scatters = np.zeros((RESAMPLES, count, count))
    totals = undo @ total @ undo.mT
    if random.any():
        rows, columns = np.ix_(random, random)
        between = totals - sampling_covariance * noise[:, None, None] - jitter
        scatters[:, rows, columns] = nearest_covariance(
            between[:, rows, columns], total[rows, columns]
        )
    # Rates cannot scatter less than noise alone makes them, so a low scatter tells of low noise.
    most = totals[:, 0, 0] / max(sampling_covariance[0, 0], _JITTER)
    return shifts, scatters, np.sqrt(noise * np.minimum(noise, most))


def _kept_valid(model: WearModel, means: Floats) -> Floats:
    """Clip the drawn means. Thin data can draw a start beyond the limit, or a negative rate."""
    start, gap = model.start.mean, model.limit - model.start.mean
    means[:, START] = start + gap * np.minimum((means[:, START] - start) / gap, 0.99)
    for i, each in enumerate(model.coefficients.values()):
        scales_curve = i == START and model.curve.scales_by_start
        must_wear = i == RATE and model.name != "parabolic"
        if each.law != "normal" or scales_curve or must_wear:
            means[:, i] = np.maximum(means[:, i], 0.01 * np.abs(each.mean))
    return means
