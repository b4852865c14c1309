"""From wear readings to a wear model."""

from typing import Literal, get_args

import numpy as np

from revmeter.analysis.arrays import Floats, floats, one_of, require_finite
from revmeter.analysis.bootstrap import Uncertainty, with_moments
from revmeter.analysis.curves import COEFFICIENTS, CURVES, RATE, START, Linear, ModelName
from revmeter.analysis.fitted import WearFit, coefficient_scales
from revmeter.analysis.path_fits import PathFits, fit_paths
from revmeter.analysis.pooling import pool, pool_plainly
from revmeter.analysis.readings import WearReadings
from revmeter.analysis.wear import Coefficient, WearModel
from revmeter.analysis.wording import counted, number
from revmeter.formats.errors import InputError

RandomPart = Literal["rate", "start", "both"]
_SOUND_SHARE = 0.95


def fit_wear(
    readings: WearReadings,
    *,
    limit: float | None = None,
    model: ModelName = "linear",
    random: RandomPart = "both",
    start: float | None = None,
    remove_noise: bool = True,
) -> WearFit:
    """Fit each path by least squares, and estimate how the coefficients vary over the fleet.

    Without a `limit`, the 95 % point of the readings stands in for it. `start` is the value of
    every new engine, where that is known. Without `remove_noise` the scatter is the plain one of
    the paths' estimates, which includes measurement noise.
    """
    model = one_of("the model", model, tuple(CURVES))
    random = one_of("the random part", random, get_args(RandomPart))
    for what, given in ("the limit", limit), ("the start", start):
        if given is not None:
            require_finite(what, given)
    if start is not None and random == "start":
        raise InputError("a start that is known cannot also be the random part")

    direction, fresh = _trend(readings, start)
    notes = list(readings.notes)
    if limit is None:
        share = _SOUND_SHARE if direction > 0 else 1 - _SOUND_SHARE
        limit = float(np.quantile(readings.value, share))
        notes.append(
            f"No limit was given, so it is {number(limit)}: the 95 % point of the readings, "
            "which are taken to come from sound engines."
        )
    _require_approach(readings, direction, fresh, limit)
    fits = fit_paths(CURVES[model](direction), readings, start)

    count = fits.curve.coefficient_count
    varies = np.array([(name == "start") == (random == "start") for name in COEFFICIENTS[:count]])
    varies |= random == "both"
    varies[START] &= start is None
    estimated = slice(start is not None, None)
    pooled = (pool if remove_noise else pool_plainly)(fits, varies[estimated])

    scales = coefficient_scales(fits.curve, readings)

    def in_users_units(covariance: Floats) -> Floats:
        whole = np.zeros((count, count))
        whole[estimated, estimated] = covariance
        return whole * np.outer(scales, scales)

    mean = fits.completed(pooled.mean) * scales
    _require_approach(readings, direction, mean[START], limit)
    outline = WearModel(
        name=model, start=Coefficient(mean[START]), limit=limit, rate=Coefficient(mean[RATE])
    )
    return WearFit(
        model=with_moments(outline, mean, in_users_units(pooled.covariance)),
        readings=readings,
        uncertainty=Uncertainty(
            paths=pooled.paths,
            effective_paths=min(pooled.effective_paths, readings.unit_count),
            blur=tuple(map(tuple, in_users_units(pooled.blur).tolist())),
            spare_readings=fits.spare_readings,
            random=tuple(varies.tolist()),
        ),
        known_start=start,
        noise_sd=float(np.sqrt(fits.noise_variance)),
        residuals={model: float(np.sqrt(fits.noise_variance))},
        notes=(*notes, *_noise_notes(fits, remove_noise)),
    )


def _trend(readings: WearReadings, known_start: float | None) -> tuple[float, float]:
    """Whether the readings rise (+1) or fall (−1), and where a typical path starts."""
    lines = fit_paths(Linear(1.0), readings, known_start)
    if (enough := int(lines.determined.sum())) < 2:
        needed = "two different usages" if known_start is None else "a usage above 0"
        hint = "; give --start if the value of a new engine is known" * (known_start is None)
        raise InputError(
            f"a fit needs at least 2 engines with readings at {needed}, and found {enough}{hint}"
        )
    starts, slopes = lines.completed(lines.estimates[lines.determined])
    reach = readings.usage[readings.last] - readings.usage[readings.first] * (known_start is None)
    slope = np.average(slopes, weights=floats(reach[lines.determined]) ** 2)
    if abs(slope) <= 1e-9 * abs(readings.value).max():
        raise InputError(f"{readings.value_name} does not change with {readings.usage_name}")
    return float(np.sign(slope)), float(np.median(starts))


def _require_approach(readings: WearReadings, direction: float, start: float, limit: float) -> None:
    if direction * (limit - start) <= 0:
        raise InputError(
            f"{readings.value_name} {'rises' if direction > 0 else 'falls'} from about "
            f"{number(start)}, away from the limit of {number(limit)}, so it never reaches it"
        )


def _noise_notes(fits: PathFits, remove_noise: bool) -> list[str]:
    if not remove_noise:
        notes = ["The scatter between engines is the plain estimate, which includes noise."]
        if short := int((~fits.determined).sum()):
            notes.append(f"Left out, with too few readings for it: {counted(short, 'path')}.")
        return notes
    if not fits.spare_readings:
        return ["No path has a reading to spare, so noise cannot be told from scatter."]
    return []
