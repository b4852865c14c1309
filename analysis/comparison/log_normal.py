"""Many normal laws of the logarithm of life, fitted at once, with censoring and late entry."""

from dataclasses import dataclass

import numpy as np

from ..core.arrays import Floats, Mask, floats
from ..life.families import Gauss

_MOST_STEPS = 40
_SETTLED = 1e-6
# Lives that agree this closely are the same; the floor keeps ratios of rounding errors out.
LEAST_SCATTER = 1e-4
_FAR_BELOW = -30.0


@dataclass(frozen=True, kw_only=True, eq=False)
class NormalFits:
    """The fitted laws. `influence` has each row's influence on ln `sigma`."""

    mu: Floats
    sigma: Floats
    log_likelihood: Floats
    influence: Floats


def fit_normals(logs: Floats, entered: Floats, ended: Mask, weight: Floats) -> NormalFits:
    """Rows lie along the last axis, and the other axes broadcast. `entered` is −∞ for a unit that
    was watched from new."""
    events = weight * ended
    total = np.maximum(events.sum(axis=-1, keepdims=True), 1e-300)
    centre = (events * logs).sum(axis=-1, keepdims=True) / total
    variance = (events * (logs - centre) ** 2).sum(axis=-1, keepdims=True) / total
    unit = np.sqrt(variance + LEAST_SCATTER**2)
    y, late = (logs - centre) / unit, np.isfinite(entered)
    if ended.all() and not late.any():
        return NormalFits(
            mu=centre[..., 0],
            sigma=unit[..., 0],
            log_likelihood=-(total * (np.log(unit) + 0.5))[..., 0],
            influence=weight * (y * y - variance / unit**2) / (2 * total),
        )

    # The score is slope·y − offset, in which the likelihood of censored lives is concave.
    begun = np.where(late, (entered - centre) / unit, 0)
    offset, slope, law = np.zeros_like(unit), np.full_like(unit, 0.7), Gauss()
    for _ in range(_MOST_STEPS):
        z = slope * y - offset
        log_likelihood, first, second = weight * np.where(
            ended, law.log_density(z), law.log_survival(z)
        )
        log_likelihood = log_likelihood + events * np.log(slope / unit)
        scores = floats([-first, first * y + events / slope])
        information = -_hessian(second, y)
        information[..., 1, 1] += (total / slope**2)[..., 0]
        if late.any():
            before = law.log_survival(np.maximum(slope * begun - offset, _FAR_BELOW))
            lost, first, second = (weight * late * term for term in before)
            log_likelihood, scores = log_likelihood - lost, scores - [-first, first * begun]
            whole = information + _hessian(second, begun)
            information = np.where(np.linalg.eigvalsh(whole)[..., :1, None] > 0, whole, information)
        steps = np.einsum("...ij,j...n->i...n", np.linalg.pinv(information), scores)
        step = steps.sum(axis=-1, keepdims=True)
        if abs(step).max() < _SETTLED:
            break
        shrink = np.maximum(1, np.maximum(abs(step[0]) / 2, 2 * abs(step[1]) / slope))
        offset, slope = offset + step[0] / shrink, slope + step[1] / shrink
    return NormalFits(
        mu=(centre + unit * offset / slope)[..., 0],
        sigma=np.maximum(unit / slope, LEAST_SCATTER)[..., 0],
        log_likelihood=log_likelihood.sum(axis=-1),
        influence=-steps[1] / slope,
    )


def _hessian(second: Floats, y: Floats) -> Floats:
    """The second derivatives in the offset and the slope, on the last two axes."""
    plain, mixed, squared = ((second * y**power).sum(axis=-1) for power in range(3))
    return np.moveaxis(floats([[plain, -mixed], [-mixed, squared]]), (0, 1), (-2, -1))
