"""From wear readings to a wear model."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Literal, cast, get_args

import numpy as np
from scipy import special

from revmeter.formats.errors import InputError
from revmeter.formats.fleet.wording import counted, number

from ..core.arrays import Floats, Mask, one_of, require_finite
from ..laws.derived import Mixture
from ..laws.textbook import LAWS, LawName
from ..records.readings import WearReadings
from ..wear.curves import (
    COEFFICIENTS,
    RATE,
    START,
    Linear,
    ModelName,
    ThreeStage,
    require_exponent,
)
from ..wear.model import Coefficient, WearModel
from .bootstrap import Rival, Uncertainty, with_moments
from .coefficient_laws import likeliest_law
from .curve_choice import Choice, choose_curve, exponent_neighbours, fit_curve
from .effects.log_rates import (
    common_start,
    find_misfits,
    mostly_single,
    only_paths,
    paired_start,
    robust_sd,
)
from .effects.mixture import WIDEST_LOG_SD
from .effects.posterior import posterior_of
from .limits import Limit, NeverReachedError, each_limit, joined, side_of
from .path_fits import PathFits, fit_paths, linearised_at
from .pooling import Pooled, likely_estimates, pool, pool_plainly, repeatability
from .steps import with_steps
from .wear_fit import WearFit, coefficient_scales

RandomPart = Literal["rate", "start", "both"]
Auto = Literal["auto"]
ModelChoice = ModelName | Literal["auto", "gamma-process"]
_MODELS: tuple[ModelChoice, ...] = ("auto", *get_args(ModelName), "gamma-process")
_LAWS: tuple[LawName | Auto, ...] = ("auto", *LAWS)
_SOUND_SHARE = 0.95
CHOSEN_BECAUSE = "model was chosen because"
_SINGLE_SAMPLES = (
    "Most cycles have too few readings to tell the gauge's noise from real differences in wear. "
    "All of it is taken as scatter of life, which shortens the interval."
)


@dataclass(frozen=True, kw_only=True)
class _Options:
    limit: float
    random: RandomPart = "both"
    law: LawName | Auto | None
    start_law: LawName | Auto = "normal"
    remove_noise: bool = True
    free_exponent: bool


def fit_wear(
    readings: WearReadings,
    *,
    limit: Limit = None,
    model: ModelChoice = "auto",
    exponent: float | None = None,
    random: RandomPart = "both",
    start: float | None = None,
    law: LawName | Auto | None = None,
    start_law: LawName | Auto = "normal",
    remove_noise: bool = True,
    also: Sequence[tuple[WearReadings, Limit]] = (),
) -> WearFit:
    """Fit each path by least squares, and estimate how the coefficients vary over the fleet.

    Without a `limit`, the 95 % point of the readings stands in for it. `exponent` fixes that of
    the power model. `start` is the value of every new engine, where that is known. `law` is the
    law of the rate: by default normal for a named model, and otherwise `auto`. Without
    `remove_noise` the scatter is the plain one of the paths' estimates, which includes
    measurement noise.

    A limit may be a band, as (least, most). `also` holds further parameters with their limits, and
    life then ends at the first. Unless a model or a law is named, no one engine shapes the fit.
    """
    if also:
        fit = partial(
            fit_wear,
            model=model,
            exponent=exponent,
            random=random,
            law=law,
            start_law=start_law,
            remove_noise=remove_noise,
        )
        attempts = [(each.value_name, partial(fit, each, limit=end)) for each, end in also]
        first = readings.value_name, partial(fit, readings, limit=limit, start=start)
        return joined(*each_limit([first, *attempts]))
    model = one_of("the model", model, _MODELS)
    random = one_of("the random part", random, get_args(RandomPart))
    law = None if law is None else one_of("the law", law, _LAWS)
    start_law = one_of("the law", start_law, _LAWS)
    _check_options(model, random, limit, start, exponent)

    if model == "auto":
        law = law or "auto"
    every, lines = readings, _straight_lines(readings, start)
    if law == "auto" and remove_noise:
        readings, lines = _without_misfits(readings, lines)
    limit, notes = side_of(limit, float(lines.curve.direction))
    if limit is None:
        share = _SOUND_SHARE if lines.curve.direction > 0 else 1 - _SOUND_SHARE
        limit = float(np.quantile(readings.value, share))
        notes.append(
            f"No limit was given, so it is {number(limit)}: the 95 % point of the readings, "
            "which are taken to come from sound engines."
        )
    pools_starts = model == "auto" and law == "auto" and remove_noise and random == "both"
    if paired := pools_starts and paired_start(lines, readings):
        choice = _from_one_start(lines, readings, limit, *paired)
    elif model in ("auto", "three-stage"):
        choice = choose_curve(lines, readings, limit, staged=model != "auto")
    else:
        name = "linear" if model == "gamma-process" else cast(ModelName, model)
        fits = fit_curve(name, lines, readings, exponent)
        choice = Choice(name, fits, {name: fits.rms})
    if model == "auto":
        notes.append(f"The {choice.name} {CHOSEN_BECAUSE} {choice.reason}.")
    may_step = model == "auto" and remove_noise and choice.name in ("linear", "three-stage")
    may_step &= not paired
    if may_step or model == "gamma-process":
        choice = replace(choice, fits=with_steps(choice.fits, readings, assumed=not may_step))
        if not (may_step or choice.fits.wander):
            raise InputError("the paths have too few readings to show steps; try --model linear")
    options = _Options(
        limit=limit,
        random=random,
        law=law,
        start_law=start_law,
        remove_noise=remove_noise,
        free_exponent=exponent is None,
    )
    return _second_stage(every, _refitted(choice, every), options, notes)


def _from_one_start(
    lines: PathFits, readings: WearReadings, limit: float, start: float, error: float
) -> Choice:
    """Straight lines from one start. Its standard `error` becomes one of the life, as far as the
    limit lies beyond the readings."""
    fits = fit_paths(lines.curve, readings, start)
    usage = readings.usage / readings.usage_scale
    worn = (
        abs(np.median(fits.estimates))
        * np.median(readings.total(usage**2))
        / np.median(readings.total(usage))
    )
    margin = abs(limit - start)
    rival = Rival(weight=1, shift=0, sd=float(error * abs(1 / worn - 1 / max(margin, error, 1e-9))))
    reason = f"paths of two readings show no bend; together they start from {number(start, 3)}"
    return Choice("linear", fits, {"linear": fits.rms}, reason, (rival,))


def fit_like(lead: WearFit, readings: WearReadings, law: LawName | Auto) -> WearFit:
    """Fit the same readings against another usage, with the curve that `lead` found."""
    model, start = lead.model, lead.known_start
    every, lines = readings, _straight_lines(readings, start)
    if law == "auto":
        readings, lines = _without_misfits(readings, lines)
    if model.stages:
        fits = fit_paths(model.curve, readings, start)
    else:
        fits = fit_curve(model.name, lines, readings)
    choice = Choice(model.name, fits, {**lead.residuals, model.name: fits.rms})
    if model.step:
        fits = with_steps(fits, readings, assumed=True)
    choice = replace(choice, fits=fits, rivals=lead.uncertainty.rivals)
    options = _Options(limit=float(model.limit), law=law, free_exponent=True)
    own = (*lead.readings.notes, _SINGLE_SAMPLES, *lead.notes[-1:] * lead.by_levels)
    notes = [note for note in lead.notes if note not in own]
    return _second_stage(every, _refitted(choice, every), options, notes)


def _without_misfits(readings: WearReadings, lines: PathFits) -> tuple[WearReadings, PathFits]:
    """The readings that may shape the curve, and their lines."""
    if not (misfits := find_misfits(lines, readings, by_rate=True)).any():
        return readings, lines
    others = readings.only(~misfits)
    return others, _straight_lines(others, lines.known_start)


def _refitted(choice: Choice, readings: WearReadings) -> Choice:
    """The chosen curve on all paths, if misfits were left out of the choice."""
    fits = choice.fits
    if len(fits.estimates) == len(readings.counts):
        return choice
    every = fit_paths(fits.curve, readings, fits.known_start, wander=fits.wander)
    return replace(choice, fits=replace(every, step_freedom=fits.step_freedom))


def _second_stage(
    readings: WearReadings, choice: Choice, options: _Options, notes: list[str]
) -> WearFit:
    fits, every = choice.fits, readings
    free_start = options.random != "rate" and fits.known_start is None
    varies = np.array([free_start, *[options.random != "start"] * 2])
    varies = varies[: fits.curve.coefficient_count]
    if not options.remove_noise:
        pooled = pool_plainly(fits, varies[fits.estimated])
        notes.append("The scatter between engines is the plain estimate, which includes noise.")
        if short := int((~fits.determined).sum()):
            notes.append(f"Left out, with too few readings for it: {counted(short, 'path')}.")
    else:
        if options.law == "auto":
            fits, readings = _regular(fits, readings, varies[fits.estimated])
        fits, pooled = _pooled(fits, readings, varies[fits.estimated])
        if mostly_single(fits, readings) and not readings.noise_sd:
            pooled = _noise_as_scatter(fits, pooled, varies[fits.estimated])
            notes.append(_SINGLE_SAMPLES)
    model, uncertainty = _fleet_model(choice.name, fits, readings, options.limit, pooled, varies)
    if choice.name == "power" and options.free_exponent:
        uncertainty = _with_exponent(uncertainty, fits, readings)
    free = options.law in (None, "auto") and options.remove_noise and options.random != "start"
    hierarchical = free and model.name != "parabolic" and options.start_law in ("normal", "auto")
    fit = WearFit(
        model=_with_laws(model, options, _precise_estimates(fits, pooled)),
        readings=every,
        uncertainty=replace(uncertainty, rivals=choice.rivals, hierarchical=hierarchical),
        known_start=fits.known_start,
        noise_sd=every.noise_sd if every.noise_sd and mostly_single(fits, readings) else fits.rms,
        residuals=choice.residuals,
        notes=tuple(dict.fromkeys([*readings.notes, *notes])),
    )
    start = common_start(choice.fits, every) if hierarchical and options.law == "auto" else None
    return fit if start is None else _by_levels(fit, start)


def _by_levels(fit: WearFit, start: float) -> WearFit:
    """The fit with one start for all, and the lognormal rate that has the posterior's median and
    B10."""
    _require_approach(fit.readings, float(fit.model.curve.direction), start, float(fit.model.limit))
    usage, value = fit.readings.usage, fit.readings.value
    # The start's error is that of the intercept of a line through all readings.
    error = robust_sd(value - np.median(value)) ** 2 * np.mean(usage**2) / usage.var() / len(usage)
    sampling_covariance = ((float(error * fit.uncertainty.paths), 0.0), (0.0, 0.0))
    fit = replace(
        fit,
        model=replace(fit.model, start=Coefficient(start), correlation=0.0),
        uncertainty=replace(fit.uncertainty, blur=sampling_covariance),
    )
    median, early = Mixture(fit.resampled_life).quantile([0.5, 0.1])
    sd = min(np.log(median / early) / special.ndtri(0.9), WIDEST_LOG_SD)
    mean = abs(fit.model.limit - start) / median * np.exp(sd**2 / 2)
    rate = Coefficient(float(mean), float(mean * np.sqrt(np.expm1(sd**2))), "lognormal")
    note = f"No path shows its start, so all rates run from {number(start, 3)}; --start sets it."
    return replace(fit, model=replace(fit.model, rate=rate), notes=(*fit.notes, note))


def _pooled(fits: PathFits, readings: WearReadings, varies: Mask) -> tuple[PathFits, Pooled]:
    pooled = pool(fits, varies)
    for _ in range(2 * isinstance(fits.curve, ThreeStage)):
        fits = linearised_at(fits, readings, likely_estimates(fits, pooled.mean, pooled.covariance))
        pooled = pool(fits, varies)
    return fits, pooled


def _regular(fits: PathFits, readings: WearReadings, varies: Mask) -> tuple[PathFits, WearReadings]:
    """The fits and readings without the exceptions, with each path's usage scaled to today's
    rate."""
    kept = ~find_misfits(fits, readings, by_rate=True)
    today = np.ones(len(kept))
    if fits.curve.coefficient_count == 2:
        start, variance = fits.known_start, 0.0
        if start is None:
            rough = pool(only_paths(fits, readings, kept), varies)
            start, variance = float(rough.mean[START]), float(rough.covariance[START, START])
        posterior = posterior_of(fits, readings, start, variance)
        kept, today = posterior.regular, posterior.today
    if kept.all() and (today == 1).all():
        return fits, readings
    stretch = readings.spread(today ** (-1 / fits.curve.exponent))
    regular = replace(readings, usage=readings.usage * stretch).only(kept)
    wander = fits.wander * regular.usage_scale / readings.usage_scale
    again = fit_paths(fits.curve, regular, fits.known_start, wander=wander)
    return replace(again, step_freedom=fits.step_freedom), regular


def _check_options(
    model: str, random: str, limit: Limit, start: float | None, exponent: float | None
) -> None:
    for what, given in ("the limit", limit), ("the start", start):
        if given is not None:
            require_finite(what, given)
    if start is not None and random == "start":
        raise InputError("a start that is known cannot also be the random part")
    if exponent is not None:
        if model != "power":
            raise InputError("only the power model has an exponent")
        require_exponent(exponent)


def _straight_lines(readings: WearReadings, known_start: float | None) -> PathFits:
    """The linear fit, turned the way that the readings move."""
    lines = fit_paths(Linear(1.0), readings, known_start)
    if (enough := int(lines.determined.sum())) < 2:
        needed = "two different usages" if known_start is None else "a usage above 0"
        hint = "; give --start if the value of a new engine is known" if known_start is None else ""
        raise InputError(
            f"a fit needs at least 2 engines with readings at {needed}, and found {enough}{hint}"
        )
    reach = readings.usage[readings.last] - readings.usage[readings.first] * (known_start is None)
    slopes, weights = lines.estimates[lines.determined, -1], reach[lines.determined] ** 2
    slope = np.average(slopes, weights=weights)
    # Where nearly all paths go one way, a steep one that goes the other does not turn the fleet.
    if abs(votes := np.sign(slopes).sum()) > 2 * np.sqrt(enough):
        slope = np.copysign(slope, votes)
    if abs(slope) <= 1e-9 * abs(readings.value).max():
        raise NeverReachedError(f"{readings.value_name} does not change with {readings.usage_name}")
    return lines if slope > 0 else fit_paths(Linear(-1.0), readings, known_start)


def _noise_as_scatter(fits: PathFits, pooled: Pooled, random: Mask) -> Pooled:
    """Add a typical path's sampling variance to the rate's, where noise cannot be told from
    scatter."""
    rate = RATE - (fits.known_start is not None)
    if not random[rate]:
        return pooled
    information = fits.information[:, rate, rate]
    extra = np.zeros_like(pooled.covariance)
    extra[rate, rate] = fits.noise_variance / np.median(information[information > 0])
    return replace(
        pooled, covariance=pooled.covariance + extra, sampling_covariance=np.zeros_like(extra)
    )


def _fleet_model(
    name: ModelName,
    fits: PathFits,
    readings: WearReadings,
    limit: float,
    pooled: Pooled,
    varies: Mask,
) -> tuple[WearModel, Uncertainty]:
    """The pooled model and its uncertainty, in the user's units and with normal laws."""
    scales = coefficient_scales(fits.curve, readings)

    def whole(covariance: Floats) -> Floats:
        padded = np.zeros((len(scales), len(scales)))
        padded[fits.estimated, fits.estimated] = covariance
        return padded * np.outer(scales, scales)

    mean = fits.completed(pooled.mean) * scales
    _require_approach(readings, float(fits.curve.direction), mean[START], limit)
    outline = WearModel(
        name=name,
        start=Coefficient(mean[START]),
        limit=limit,
        rate=Coefficient(1.0),
        exponent=fits.curve.exponent,
        stages=fits.curve.stages if isinstance(fits.curve, ThreeStage) else None,
        step=fits.wander and fits.wander * fits.noise_variance * scales[RATE] / abs(mean[RATE]),
    )
    # An engine tends to repeat its rate, so its paths count for less than as many engines.
    engine = np.unique(readings.units, return_inverse=True)[1]
    repeats = np.square(np.bincount(engine)).sum() / len(engine) - 1
    alike = repeatability(fits, pooled, engine)
    return with_moments(outline, mean, whole(pooled.covariance)), Uncertainty(
        paths=min(pooled.paths, round(len(engine) / (1 + repeats * alike))),
        effective_paths=min(pooled.effective_paths, len(engine) / (1 + repeats * alike**2)),
        blur=tuple(map(tuple, whole(pooled.sampling_covariance).tolist())),
        spare_readings=fits.step_freedom or fits.spare_readings,
        random=tuple(varies.tolist()),
    )


def _with_exponent(uncertainty: Uncertainty, fits: PathFits, readings: WearReadings) -> Uncertainty:
    sd, *neighbours = exponent_neighbours(fits, readings)
    varies = np.array(uncertainty.random)[fits.estimated]
    below, above = (
        near.completed(pool(near, varies).mean) * coefficient_scales(near.curve, readings)
        for near in neighbours
    )
    width = float(neighbours[1].curve.exponent - neighbours[0].curve.exponent)
    drift = (above[START] - below[START]) / width, np.log(abs(above[RATE] / below[RATE])) / width
    return replace(uncertainty, exponent_sd=sd, exponent_drift=drift)


def _precise_estimates(fits: PathFits, pooled: Pooled) -> dict[str, Floats]:
    """The paths' own coefficients, but for those whose rate is mostly noise."""
    rate = RATE - (fits.known_start is not None)
    errors = np.linalg.pinv(fits.information[fits.determined])[:, rate, rate]
    most = max(pooled.covariance[rate, rate] / max(fits.noise_variance, 1e-200), np.median(errors))
    own = fits.estimates[fits.determined][errors <= 1.5 * most]
    return dict(zip(COEFFICIENTS, fits.completed(own), strict=False))


def _law_is_free(model: WearModel, coefficient: Coefficient) -> bool:
    """A parabola's rate is tied to its curvature in a way that only normal laws keep."""
    return model.name != "parabolic" and coefficient.is_random and bool(coefficient.mean > 0)


def _with_laws(model: WearModel, options: _Options, own: dict[str, Floats]) -> WearModel:
    def with_law(name: str, law: LawName | Auto) -> Coefficient:
        coefficient = model.coefficients[name]
        if law == "auto":
            law = likeliest_law(own[name]) if _law_is_free(model, coefficient) else "normal"
        return replace(coefficient, law=law)

    start, rate = with_law("start", options.start_law), with_law("rate", options.law or "normal")
    return replace(model, start=start, rate=rate)


def _require_approach(readings: WearReadings, direction: float, start: float, limit: float) -> None:
    if direction * (limit - start) <= 0:
        raise NeverReachedError(
            f"{readings.value_name} {'rises' if direction > 0 else 'falls'} from about "
            f"{number(start)}, away from the limit of {number(limit)}, so it never reaches it"
        )
