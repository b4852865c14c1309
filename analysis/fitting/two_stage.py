"""From wear readings to a wear model."""

from dataclasses import dataclass, replace
from typing import Literal, cast, get_args

import numpy as np

from revmeter.formats.errors import InputError
from revmeter.formats.fleet.wording import counted, number

from ..core.arrays import Floats, Mask, one_of, require_finite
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
from .bootstrap import Skew, Uncertainty, with_moments
from .coefficient_laws import likeliest_law, likely_skews
from .curve_choice import Choice, choose_curve, exponent_neighbours, fit_curve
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
_SINGLE_SAMPLES = (
    "Most paths have no reading to spare, so noise cannot be told from scatter. All of it is taken "
    "as scatter of life, which shortens the interval."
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
    limit: float | None = None,
    model: ModelChoice = "auto",
    exponent: float | None = None,
    random: RandomPart = "both",
    start: float | None = None,
    law: LawName | Auto | None = None,
    start_law: LawName | Auto = "normal",
    remove_noise: bool = True,
) -> WearFit:
    """Fit each path by least squares, and estimate how the coefficients vary over the fleet.

    Without a `limit`, the 95 % point of the readings stands in for it. `exponent` fixes that of
    the power model. `start` is the value of every new engine, where that is known. `law` is the
    law of the rate: by default normal for a named model, and otherwise `auto`. Without
    `remove_noise` the scatter is the plain one of the paths' estimates, which includes
    measurement noise.
    """
    model = one_of("the model", model, _MODELS)
    random = one_of("the random part", random, get_args(RandomPart))
    law = None if law is None else one_of("the law", law, _LAWS)
    start_law = one_of("the law", start_law, _LAWS)
    _check_options(model, random, limit, start, exponent)

    lines = _straight_lines(readings, start)
    notes = []
    if limit is None:
        share = _SOUND_SHARE if lines.curve.direction > 0 else 1 - _SOUND_SHARE
        limit = float(np.quantile(readings.value, share))
        notes.append(
            f"No limit was given, so it is {number(limit)}: the 95 % point of the readings, "
            "which are taken to come from sound engines."
        )
    if model in ("auto", "three-stage"):
        choice = choose_curve(lines, readings, limit, staged=model != "auto")
    else:
        name = "linear" if model == "gamma-process" else cast(ModelName, model)
        fits = fit_curve(name, lines, readings, exponent)
        choice = Choice(name, fits, {name: fits.rms})
    if model == "auto":
        law = law or "auto"
        notes.append(f"The {choice.name} model was chosen because {choice.reason}.")
    may_step = model == "auto" and remove_noise and choice.name in ("linear", "three-stage")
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
    return _second_stage(readings, choice, options, notes)


def fit_like(lead: WearFit, readings: WearReadings, law: LawName | Auto) -> WearFit:
    """The same readings against another usage, with the curve that `lead` found."""
    model, start = lead.model, lead.known_start
    lines = _straight_lines(readings, start)
    if model.stages:
        fits = fit_paths(model.curve, readings, start)
    else:
        fits = fit_curve(model.name, lines, readings)
    choice = Choice(model.name, fits, {**lead.residuals, model.name: fits.rms})
    if model.step:
        fits = with_steps(fits, readings, assumed=True)
    choice = replace(choice, fits=fits, rivals=lead.uncertainty.rivals)
    options = _Options(limit=float(model.limit), law=law, free_exponent=True)
    notes = [note for note in lead.notes if note not in (*lead.readings.notes, _SINGLE_SAMPLES)]
    return _second_stage(readings, choice, options, notes)


def _second_stage(
    readings: WearReadings, choice: Choice, options: _Options, notes: list[str]
) -> WearFit:
    fits = choice.fits
    free_start = options.random != "rate" and fits.known_start is None
    varies = np.array([free_start, *[options.random != "start"] * 2])
    varies = varies[: fits.curve.coefficient_count]
    if not options.remove_noise:
        pooled = pool_plainly(fits, varies[fits.estimated])
        notes.append("The scatter between engines is the plain estimate, which includes noise.")
        if short := int((~fits.determined).sum()):
            notes.append(f"Left out, with too few readings for it: {counted(short, 'path')}.")
    else:
        pooled = pool(fits, varies[fits.estimated])
        for _ in range(2 * isinstance(fits.curve, ThreeStage)):
            likely = likely_estimates(fits, pooled.mean, pooled.covariance)
            fits = linearised_at(fits, readings, likely)
            pooled = pool(fits, varies[fits.estimated])
        if 2 * (readings.counts > fits.estimates.shape[1]).sum() < len(readings.counts):
            pooled = _noise_as_scatter(fits, pooled, varies[fits.estimated])
            notes.append(_SINGLE_SAMPLES)
    model, uncertainty = _fleet_model(choice.name, fits, readings, options.limit, pooled, varies)
    if choice.name == "power" and options.free_exponent:
        uncertainty = _with_exponent(uncertainty, fits, readings)
    own = _telling_estimates(fits, pooled)
    skews: tuple[Skew, ...] = ()
    if options.law in (None, "auto") and _law_is_free(model, model.rate):
        skews = likely_skews(own["rate"], uncertainty.effective_paths / pooled.effective_paths)
    return WearFit(
        model=_with_laws(model, options, own),
        readings=readings,
        uncertainty=replace(uncertainty, rivals=choice.rivals, rate_skews=skews),
        known_start=fits.known_start,
        noise_sd=fits.rms,
        residuals=choice.residuals,
        notes=tuple(dict.fromkeys([*readings.notes, *notes])),
    )


def _check_options(
    model: str, random: str, limit: float | None, start: float | None, exponent: float | None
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
        hint = "; give --start if the value of a new engine is known" * (known_start is None)
        raise InputError(
            f"a fit needs at least 2 engines with readings at {needed}, and found {enough}{hint}"
        )
    reach = readings.usage[readings.last] - readings.usage[readings.first] * (known_start is None)
    slope = np.average(lines.estimates[lines.determined, -1], weights=reach[lines.determined] ** 2)
    if abs(slope) <= 1e-9 * abs(readings.value).max():
        raise InputError(f"{readings.value_name} does not change with {readings.usage_name}")
    return lines if slope > 0 else fit_paths(Linear(-1.0), readings, known_start)


def _noise_as_scatter(fits: PathFits, pooled: Pooled, random: Mask) -> Pooled:
    """Give the rate the variance that a typical path's last word on it has from noise."""
    rate = RATE - (fits.known_start is not None)
    if not random[rate]:
        return pooled
    information = fits.information[:, rate, rate]
    extra = np.zeros_like(pooled.covariance)
    extra[rate, rate] = fits.noise_variance / np.median(information[information > 0])
    return replace(pooled, covariance=pooled.covariance + extra, blur=np.zeros_like(extra))


def _fleet_model(
    name: ModelName,
    fits: PathFits,
    readings: WearReadings,
    limit: float,
    pooled: Pooled,
    varies: Mask,
) -> tuple[WearModel, Uncertainty]:
    """In the user's units, and with normal laws."""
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
        blur=tuple(map(tuple, whole(pooled.blur).tolist())),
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


def _telling_estimates(fits: PathFits, pooled: Pooled) -> dict[str, Floats]:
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
    def lawful(name: str, law: LawName | Auto) -> Coefficient:
        coefficient = model.coefficients[name]
        if law == "auto":
            law = likeliest_law(own[name]) if _law_is_free(model, coefficient) else "normal"
        return replace(coefficient, law=law)

    start, rate = lawful("start", options.start_law), lawful("rate", options.law or "normal")
    return replace(model, start=start, rate=rate)


def _require_approach(readings: WearReadings, direction: float, start: float, limit: float) -> None:
    if direction * (limit - start) <= 0:
        raise InputError(
            f"{readings.value_name} {'rises' if direction > 0 else 'falls'} from about "
            f"{number(start)}, away from the limit of {number(limit)}, so it never reaches it"
        )
