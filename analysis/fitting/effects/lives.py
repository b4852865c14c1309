"""The laws of life that the draws of a posterior give."""

from dataclasses import replace

import numpy as np
from scipy import special

from ...core.arrays import floats
from ...laws.derived import Blend
from ...laws.life_law import LifeLaw
from ...wear.curves import RATE, START
from ...wear.model import Coefficient, WearModel, skew_of, skewed_life
from ..bootstrap import RESAMPLES, Uncertainty, curve_draws, stratified_uniforms
from .mixture import FAST, ORDINARY, SLOW, WIDEST_LOG_SD, RateMixture


def drawn_lives(
    model: WearModel, uncertainty: Uncertainty, rates: RateMixture, scale: float, per_start: float
) -> LifeLaw:
    """A life law with a case for each draw of the posterior. `scale` turns a rate into the model's
    unit, and `per_start` is that of `LogRates`."""
    rng, start = np.random.default_rng(6), model.start
    exponents, factors, drifts = curve_draws(model, uncertainty, rng)
    start_error_variance = uncertainty.blur[START][START]
    gap = float(model.limit - start.mean)
    shift = np.sqrt((start.sd**2 + start_error_variance) / uncertainty.paths) * special.ndtri(
        stratified_uniforms(rng)
    )
    shift = np.clip(shift, -abs(gap) / 2, abs(gap) / 2)
    starts = start.mean + gap * np.minimum((shift + drifts[:, START]) / gap, 0.99)
    if model.curve.scales_by_start:
        starts = np.maximum(starts, 0.01 * start.mean)
    factors = scale * factors[:, RATE] * np.exp(-np.clip(per_start * shift, -1, 1))
    dof = max(uncertainty.spare_readings, 1)
    steps = model.step * dof / special.chdtri(dof, stratified_uniforms(rng))
    # The rates were estimated apart from the starts, so their correlation is scaled by the share of
    # the start's variance that is not noise.
    correlation = model.correlation * start.sd**2 / max(start.sd**2 + start_error_variance, 1e-300)

    def lives(kind: int) -> LifeLaw:
        own = rates.share[kind] > 0
        variance = np.minimum(rates.sd[kind, own], WIDEST_LOG_SD) ** 2
        mean = factors[own] * np.exp(rates.mean[kind, own] + variance / 2)
        rate = Coefficient(mean, mean * np.sqrt(np.expm1(variance)), "lognormal")
        drawn = replace(
            model,
            start=Coefficient(starts[own], start.sd),
            rate=rate,
            correlation=correlation,
            exponent=floats(exponents + np.zeros(RESAMPLES))[own],
            step=steps[own],
        )
        return skewed_life(drawn, skew_of("lognormal", rate) * rates.skew[kind, own])

    kinds = [ORDINARY, *(kind for kind in (SLOW, FAST) if rates.share[kind].any())]
    return Blend(tuple(map(lives, kinds)), rates.share[kinds])
