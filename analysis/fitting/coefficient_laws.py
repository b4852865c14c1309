"""Which law the engines' coefficients follow."""

import warnings

import numpy as np

from ..core.arrays import Floats
from ..laws.textbook import LAWS, LawName

SIGNIFICANCE = 0.05


def shapiro_p(estimates: Floats) -> float:
    """The Shapiro–Wilk p-value of those that are not NaN; NaN where there is nothing to test."""
    known = estimates[~np.isnan(estimates)]
    if len(known) < 3 or np.ptp(known) <= 1e-9 * abs(known).max():
        return np.nan
    from scipy.stats import shapiro  # half a second to import, and only this needs it

    with warnings.catch_warnings(action="ignore"):  # beyond 5000 values p is approximate
        return float(shapiro((known - known.mean()) / known.std()).pvalue)


def likeliest_law(estimates: Floats) -> LawName:
    """Normal, unless Shapiro–Wilk rejects it and another law with the same moments is likelier."""
    if not shapiro_p(estimates) < SIGNIFICANCE or (estimates <= 0).mean() > 0.02:
        return "normal"
    # Noise takes an estimate below 0 now and then, which must not rule out every other law.
    positive = estimates[estimates > 0] / estimates[estimates > 0].mean()

    def likelihood(name: LawName) -> float:
        density = LAWS[name].from_moments(1.0, float(positive.std(ddof=1))).density(positive)
        return float(np.log(density + 1e-300).sum())

    return max(LAWS, key=likelihood)
