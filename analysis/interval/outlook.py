"""The predictive law of a fit, with the cap on the interval and the check against the records."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from revmeter.formats.errors import InputError
from revmeter.formats.fleet.wording import number, percent, some

from ..core.arrays import floats
from ..core.phrases import unit_of
from ..fitting.bootstrap import stratified_choice, stratified_uniforms
from ..fitting.wear_fit import WearFit
from ..laws.derived import Blend, Either, Mixture, Stretched
from ..laws.first_limit import FirstLimit
from ..laws.life_law import LifeLaw
from ..life.fit import LifeFit, fit_life
from .records_check import Count, RecordsCheck, check_of_wear

# No interval goes further beyond the life that was observed than by this factor.
STEP_OUT = 1.25
# Wear speeds up gradually, so a curve is trusted this much further than it was seen.
_SURE_STEP = 1.1
# The chance that a curve holds all the way from there to the limit.
_CURVE_HOLDS = 0.5
_DOUBTFUL_SHARE = 0.7
_LEAST_LAW_CHANCE = 0.02


@dataclass(frozen=True, kw_only=True, eq=False)
class Outlook:
    """The cases of `draws` are life laws that may be the true one. `longest` caps the interval.

    The draws leave out an engine that alone wears far faster, since it gets its own interval.
    `exception` is then its share of the fleet, and its life over the usual one.
    """

    draws: LifeLaw
    check: RecordsCheck
    longest: float = np.inf
    exception: tuple[float, float] | None = None
    by_parameter: FirstLimit | None = None  # the predictive laws, where there are several limits
    agrees: bool = True
    warnings: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()

    @cached_property
    def law(self) -> LifeLaw:
        """The predictive law."""
        return Mixture(self.draws)

    @cached_property
    def whole_draws(self) -> LifeLaw:
        """The draws with the exception mixed in, for a schedule that treats it like the rest."""
        if self.exception is None:
            return self.draws
        share, life = self.exception
        # One engine tells little of how many there are like it.
        drawn = 1 - stratified_uniforms(np.random.default_rng(8)) ** (share / (1 - share))
        shares = floats([1 - drawn, drawn])
        return Blend((self.draws, Stretched(self.draws, life)), shares)

    @cached_property
    def whole_law(self) -> LifeLaw:
        return self.law if self.exception is None else Mixture(self.whole_draws)

    def corrected(self, count: Count, usage_name: str, noun: str) -> Self:
        """With the risk that the records show, where `count` disagrees with the model."""
        advice = "Look for what the early ones share" if count.too_many else "Try another model"
        warning = (
            f"The model does not match the records: by {number(count.usage, 3)} "
            f"{unit_of(usage_name)} it expects {number(count.expected, 2)} {noun} past the limit, "
            f"and {number(count.observed, 3)} were. The interval rests on what was observed "
            f"instead. {advice}, and see that no record is missing."
        )
        draws = self.check.corrected(self.draws, count)
        return replace(self, draws=draws, agrees=False, warnings=(warning, *self.warnings))


def outlook_of(fit: WearFit | LifeFit) -> Outlook:
    if isinstance(fit, LifeFit):
        return _of_failures(fit)
    return _of_first_limit(fit) if fit.parts else _of_wear(fit)


def beyond_seen(fit: WearFit, draws: LifeLaw) -> LifeLaw:
    """Widen the draws for the part of life that no reading shows. There the curve either holds, or
    the limit comes at a uniformly random point."""
    if _SURE_STEP * (seen := _seen(fit)) >= 1:
        return draws
    # Under a curve that ends sooner, the same readings have seen more of life.
    sure = np.minimum(_SURE_STEP * seen / fit.uncertainty.life_factors, 1)
    lasts = np.minimum(stratified_uniforms(np.random.default_rng(2)) / (1 - _CURVE_HOLDS), 1)
    return Stretched(draws, sure + (1 - sure) * lasts)


def _seen(fit: WearFit) -> float:
    """The share of life that was observed. For a group, it is the geometric mean with the whole
    fleet's share, if that is more."""
    seen = max(fit.seen_share, 1e-6)
    return math.sqrt(seen * max(seen, fit.uncertainty.seen_by_kin))


def _of_first_limit(fit: WearFit) -> Outlook:
    parts = [_of_wear(part) for part in fit.parts]
    names = [part.readings.value_name for part in fit.parts]
    # A parameter far from its limit has seen little of its own life, and that does not matter.
    relevant = [
        (name, each)
        for name, each in zip(names, parts, strict=True)
        if each.law.quantile(_LEAST_LAW_CHANCE) < fit.median_life
    ]
    exceptions = [
        (each.exception[0], each.exception[1] * part.median_life / fit.median_life)
        for part, each in zip(fit.parts, parts, strict=True)
        if each.exception
    ]
    return Outlook(
        draws=FirstLimit(tuple(each.draws for each in parts), fit.loadings),
        check=check_of_wear(fit, FirstLimit(tuple(e.check.law for e in parts), fit.loadings)),
        by_parameter=FirstLimit(tuple(each.law for each in parts), fit.loadings),
        longest=min(each.longest for each in parts),
        exception=min((e for e in exceptions if e[1] < 1), key=lambda e: e[1], default=None),
        warnings=tuple(f"{name}: {text}" for name, each in relevant for text in each.warnings),
        notes=tuple(f"{name}: {text}" for name, each in relevant for text in each.notes),
    )


def _of_wear(fit: WearFit) -> Outlook:
    seen, exception = _seen(fit), fit.posterior.fast_exception if fit.posterior else None
    outlook = Outlook(
        draws=beyond_seen(fit, fit.resampled_life),
        check=check_of_wear(fit, Mixture(fit.resampled_life)),
        exception=exception and (exception[0], exception[1] ** (-1 / float(fit.model.exponent))),
        warnings=fit.warnings,
    )
    if _SURE_STEP * seen >= 1:
        return outlook
    is_capped = STEP_OUT * seen < 1
    warnings, notes = fit.warnings, (_cap_sentence(fit, is_capped=is_capped),)
    if seen < _DOUBTFUL_SHARE:  # this replaces the fit's own warning of extrapolation
        said = fit.adequacy.extrapolation_warnings if fit.median_life < np.inf else ()
        warnings = (*notes, *(text for text in warnings if text not in said))
    return replace(
        outlook,
        longest=STEP_OUT * seen * fit.median_life if is_capped else np.inf,
        warnings=warnings,
        notes=notes if seen >= _DOUBTFUL_SHARE else (),
    )


def _cap_sentence(fit: WearFit, *, is_capped: bool) -> str:
    readings, shares = fit.readings, fit.shares_used * fit.regular
    target = min(STEP_OUT * fit.seen_share, 1)
    worn = np.argsort(-shares, kind="stable")[:3]
    usage = np.median(readings.usage[readings.last[worn]] * target / np.maximum(shares[worn], 1e-9))
    return (
        f"Hardly any engine has been measured past {percent(fit.seen_share, 2)} of its life, and "
        f"wear may speed up later, so the interval is {'capped' if is_capped else 'kept short'}. "
        f"To allow a longer one, measure {readings.value_name} on "
        f"{some(readings.units[path] for path in worn)} at about {number(float(usage), 2)} "
        f"{unit_of(readings.usage_name)} since a service."
    )


def _of_failures(fit: LifeFit) -> Outlook:
    """The outlook of a life fit. The laws that were tried share the draws by their Akaike
    weights."""
    if not fit.renews and fit.trend and fit.trend.direction == "faster":
        raise InputError(
            "these repairs come ever faster with age, so the gaps between them are no lives and "
            "give no interval; `revmeter life` with --overhaul-cost and --repair-cost says when an "
            "overhaul pays"
        )
    chances = np.exp((min(fit.aic.values()) - floats(list(fit.aic.values()))) / 2)
    kept = {k: c for k, c in zip(fit.aic, chances, strict=True) if c > _LEAST_LAW_CHANCE}
    fits = [fit if name == fit.family.name else fit_life(fit.data, law=name) for name in kept]
    choice = stratified_choice(list(kept.values()), np.random.default_rng(1))
    draws = Either(tuple(each.predictive_draws for each in fits), choice)
    check = RecordsCheck(Mixture(draws), fit.data)
    if "share" in fit.parameters and fit.parameter_bounds["share"][1] < 1:
        note = (
            f"Only {percent(fit.parameters['share'])} of the units are defective, so a renewal may "
            "swap a proven unit for a defective one. Left alone, each place comes to hold a sound "
            "unit, and the cost in the long run falls towards 0."
        )
        # A cap at the oldest age would force such a swap.
        return Outlook(draws=draws, check=check, warnings=fit.warnings, notes=(note,))
    longest = STEP_OUT * float(fit.data.worked.max())
    return Outlook(draws=draws, check=check, longest=longest, warnings=fit.warnings)
