"""The skew of the ordinary rates, as a Box–Cox power: from a normal life to a normal rate."""

from dataclasses import replace

import numpy as np
from scipy import special

from ...core.arrays import Floats, floats
from ..bootstrap import stratified_choice
from .mixture import ORDINARY, RateMixture

# A rate is a product of many causes, so the lognormal law, of power 0, is the likeliest.
_POWERS, _PRIOR = floats([-1, 0, 0.5, 1]), floats([0.2, 0.6, 0.1, 0.1])


def with_skews(rates: RateMixture, logs: Floats, weights: Floats) -> RateMixture:
    """Draw a power for each draw of `rates`. `logs` are the ordinary paths' log rates, and
    `weights` their weights, each at most 1."""
    if weights.sum() < len(_POWERS):
        return rates

    def variance(values: Floats) -> float:
        return float(np.cov(values, aweights=weights, ddof=0))

    centred = logs - np.average(logs, weights=weights)
    if (spread := variance(centred)) < 1e-12:
        return rates
    variances = floats([variance(special.boxcox(np.exp(centred), power)) for power in _POWERS])
    posterior = special.softmax(np.log(_PRIOR) - weights.sum() / 2 * np.log(variances))
    power = _POWERS[stratified_choice(posterior, np.random.default_rng(7))]

    # Under any other power, the moments of the rates themselves are the ones to keep.
    mean = float(np.average(np.exp(centred), weights=weights))
    matched = np.log1p(variance(np.exp(centred)) / mean**2)
    means, sds, skews = rates.mean.copy(), rates.sd.copy(), rates.skew.copy()
    means[ORDINARY] += (power != 0) * (np.log(mean) - matched / 2)
    sds[ORDINARY] *= np.where(power != 0, np.sqrt(matched / spread), 1)
    skews[ORDINARY] = 1 - power
    return replace(rates, mean=means, sd=sds, skew=skews)
