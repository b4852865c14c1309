"""Fitting a named curve, and choosing one."""

from contextlib import suppress
from dataclasses import dataclass, field, replace

import numpy as np
from scipy import special

from revmeter.formats.errors import InputError

from ..core.arrays import floats
from ..records.readings import WearReadings
from ..wear.curves import CURVES, EXPONENTS, START, Linear, ModelName, Parabolic, Power, ThreeStage
from .bootstrap import Rival
from .path_fits import PathFits, fit_paths, informative_sample
from .stage_search import StageSearch, Trial, typical_log_life
from .steps import find_wander

_BEND_SIGNIFICANCE = 0.01
# A further coefficient for every engine must cut the RMS residual to this share.
_WORTH_A_DEGREE = 0.9
_PLAINLY_BENT = 0.5
_LEAST_SPARE_READINGS = 10
_ROUNDING = 1e-6
# What a curve must gain in deviance: for each stage, and for a published curve that bends.
_STAGE_PENALTY, _BEND_PENALTY = 9.0, 6.0
# The odds of a stage against a straight line, before the readings are seen.
_STAGE_ODDS = 0.15
_LEAST_SCORE = 1.65  # standard errors
_LEAST_WEIGHT = 1e-3


@dataclass(frozen=True)
class Choice:
    """A fitted curve, the RMS `residuals` of all that were tried, and why it was chosen."""

    name: ModelName
    fits: PathFits
    residuals: dict[str, float]
    reason: str = ""
    rivals: tuple[Rival, ...] = field(default=())


def fit_curve(
    name: ModelName, lines: PathFits, readings: WearReadings, exponent: float | None = None
) -> PathFits:
    """Fit every path with a published curve. `lines`, the linear fit, sets direction and start."""
    if name == "linear":
        return lines
    direction, start = lines.curve.direction, lines.known_start
    if name == "power" and exponent is None:
        exponent = _best_exponent(lines, readings)
    fits = fit_paths(CURVES[name](direction, exponent or 1.0), readings, start)
    if fits.determined.sum() < 2:
        raise InputError(
            f"the {name} model needs at least 2 engines with readings at "
            f"{fits.estimates.shape[1]} different usages"
        )
    return fits


def choose_curve(
    lines: PathFits, readings: WearReadings, limit: float, *, staged: bool = False
) -> Choice:
    """Choose a straight line unless the paths bend; then the curve with the least penalised
    residual. `staged` allows only the three-stage curve."""
    tried: dict[ModelName, PathFits] = {"linear": lines}
    with suppress(InputError):
        tried["parabolic"] = fit_curve("parabolic", lines, readings)
    parabolas = tried.get("parabolic")
    name: ModelName = "linear"
    reason = "the paths show no common bend"
    if parabolas is None:
        reason = "the paths have too few readings to show a bend"
    elif not staged and _bends(parabolas, lines):
        for other in CURVES:
            if other not in tried and (other != "exponential" or limit > 0):
                with suppress(InputError):
                    tried[other] = fit_curve(other, lines, readings)
        # Schwarz's criterion charges the power curve for its exponent.
        penalty = lines.spare_readings ** (0.5 / lines.spare_readings)
        name = min(
            (other for other in tried if other != "parabolic"),
            key=lambda other: tried[other].rms * (penalty if other == "power" else 1),
        )
    stages, rivals = _weigh_stages(tried[name], lines, readings, limit, staged)
    if stages:
        name = "three-stage"
        tried[name] = fit_paths(stages, readings, lines.known_start)
    elif staged:
        raise InputError("the paths have too few readings to show stages; try --model linear")
    if parabolas and name != "linear" and not staged:
        typical = parabolas.completed(np.median(parabolas.estimates[parabolas.determined], axis=0))
        reaches = np.isfinite(parabolas.curve.life(typical, limit))
        # Random steps make every path bend its own way too, but no parabola follows them.
        better = reaches and _cuts_residual(parabolas, tried[name], _WORTH_A_DEGREE)
        if better and not find_wander(parabolas, readings, assumed=False)[0]:
            name, rivals = "parabolic", ()
        reason = "the paths bend, and no other curve does clearly better"
    residuals = {str(other): fits.rms for other, fits in tried.items() if fits.spare_readings}
    return Choice(name, tried[name], residuals, reason, rivals)


def _weigh_stages(
    published: PathFits, lines: PathFits, readings: WearReadings, limit: float, staged: bool
) -> tuple[ThreeStage | None, tuple[Rival, ...]]:
    """The three-stage curve if it beats the `published` one, else None; and every plausible curve
    as a `Rival` of the winner."""
    direction, start = lines.curve.direction, lines.known_start
    if (sample := informative_sample(lines, readings)) is None:
        return None, ()
    straight, own = (fit_paths(each.curve, sample, start) for each in (lines, published))
    margin = direction * (limit - np.median(straight.completed(straight.estimates)[START]))
    if straight.spare_readings < _LEAST_SPARE_READINGS or margin <= 0:
        return None, ()

    def variance_about(fits: PathFits) -> float:
        return max(_bend_variance(fits, sample), float(_ROUNDING * margin) ** 2)

    def fitted(trial: Trial) -> PathFits:
        return fit_paths(ThreeStage(direction, stages=trial.stages), sample, start)

    search = StageSearch(straight, sample, limit)
    families = search.scan()
    leaders = [min(family, key=lambda trial: trial.squares) for family in families]
    variance = min(variance_about(own), *(variance_about(fitted(each)) for each in leaders))
    gains = [(straight.squares.sum() - each.squares) / variance for each in leaders]
    # Noise that grows with the value favours a bent curve, by up to about 1 for each path.
    leader, best_gain = fitted(leaders[int(np.argmax(gains))]), max(gains)
    doubtful = not staged and _STAGE_PENALTY < best_gain < len(sample.counts)
    if doubtful and not _paths_follow(leader, straight, sample):
        return None, ()
    starts = [[each] for each, gain in zip(leaders, gains, strict=True) if staged or gain > 4]
    if staged or best_gain > _STAGE_PENALTY:
        starts.append(leaders)
    refined = [search.refine(*each, variance=variance) for each in starts]
    variance = min([variance, *(variance_about(fitted(each)) for each in refined)])

    scanned = [trial for family in families for trial in family]
    squares = floats([own.squares.sum(), *(each.squares for each in (*refined, *scanned))])
    # The variance is itself an estimate, from this many paths.
    dof = len(sample.counts)
    deviance = dof * np.log1p((squares - squares.min()) / variance / dof)
    penalties = [np.inf if staged else _BEND_PENALTY * (published is not lines)]
    penalties += [_STAGE_PENALTY * each.stage_count for each in refined]
    scores = deviance[: len(penalties)] + penalties
    chosen = int(scores.argmin())

    odds = [_STAGE_ODDS / len(family) for family in families for _ in family]
    weights = np.exp(-np.append(scores, deviance[len(scores) :] - 2 * np.log(odds)) / 2)
    lives = [
        (typical_log_life(own, sample, limit), 0.0),
        *((each.log_life, each.log_life_sd) for each in (*refined, *scanned)),
    ]
    rivals = tuple(
        Rival(weight=float(weight), shift=float(log_life - lives[chosen][0]), sd=sd)
        for weight, (log_life, sd) in zip(weights / weights.sum(), lives, strict=True)
        if weight > _LEAST_WEIGHT
    )
    return ThreeStage(direction, stages=refined[chosen - 1].stages) if chosen else None, rivals


def _paths_follow(bent: PathFits, straight: PathFits, readings: WearReadings) -> bool:
    """A score test of whether the paths leave their lines as the mean path of `bent` does. It uses
    no path's own rate, so noise in those cannot bias it."""
    mean = np.broadcast_to(np.median(bent.estimates, axis=0), bent.estimates.shape)
    usual = replace(
        readings, value=readings.value - replace(bent, estimates=mean).residuals(readings)
    )
    bend = fit_paths(straight.curve, usual, straight.known_start).residuals(usual)
    agreement = readings.total(bend * straight.residuals(readings))
    return bool(agreement.sum() > _LEAST_SCORE * np.sqrt(agreement @ agreement))


def _bend_variance(fits: PathFits, readings: WearReadings) -> float:
    """The residual variance to test a bend against. Random steps, and engines that each bend their
    own way, make it larger than the noise's."""
    left = replace(readings, value=fits.residuals(readings))
    start = None if fits.known_start is None else 0.0
    lines, parabolas = (fit_paths(curve(1.0), left, start) for curve in (Linear, Parabolic))
    return max(float((lines.squares - parabolas.squares).mean()), fits.noise_variance)


def poor_fit_cause(name: ModelName, fits: PathFits, readings: WearReadings) -> str | None:
    """Why a curve that the user named does not suit the readings, if that is plain."""
    if name != "linear":
        lines = fit_paths(Linear(fits.curve.direction), readings, fits.known_start)
        if _cuts_residual(lines, fits, _WORTH_A_DEGREE):
            return f"A straight line fits the readings better than the {name} model"
        return None
    with suppress(InputError):
        if _bends(fit_curve("parabolic", fits, readings), fits):
            return "The paths bend, which the linear model cannot follow"
    return None


def exponent_neighbours(fits: PathFits, readings: WearReadings) -> tuple[float, PathFits, PathFits]:
    """The standard error of the logarithm of a fitted exponent, and the fits on either side."""
    step = 0.01
    below, above = (
        fit_paths(
            Power(fits.curve.direction, fits.curve.exponent * factor), readings, fits.known_start
        )
        for factor in np.exp([-step, step])
    )
    bend = max((below.squares - 2 * fits.squares + above.squares).sum() / step**2, 1e-300)
    scores = (above.squares - below.squares) / (2 * step)
    # Engines that disagree about the exponent leave it less certain than noise alone would.
    variance = max(2 * fits.noise_variance, len(scores) * scores.var(ddof=1) / bend) / bend
    return min(float(np.sqrt(variance)), 1.0), below, above


def _best_exponent(lines: PathFits, readings: WearReadings) -> float:
    from scipy.optimize import minimize_scalar  # slow to import, and only this needs it

    def squares(log_exponent: float) -> float:
        curve = Power(lines.curve.direction, np.exp(log_exponent))
        return float(fit_paths(curve, readings, lines.known_start).squares.sum())

    if not lines.spare_readings:
        raise InputError("the paths have too few readings to fit an exponent; give --exponent")
    low, high = np.log(EXPONENTS)
    return float(np.exp(minimize_scalar(squares, bounds=(low, high), options={"xatol": 1e-8}).x))


def _bends(parabolas: PathFits, lines: PathFits) -> bool:
    """Whether the mean curvature differs from 0, judged by how the engines disagree about it.

    A falling residual alone would mislead: wear that wanders about a line always fits a parabola
    somewhat better.
    """
    curvatures = parabolas.estimates[parabolas.determined, -1]
    weights = 1 / np.linalg.pinv(parabolas.information[parabolas.determined])[:, -1, -1]
    count, mean = len(curvatures), np.average(curvatures, weights=weights)
    error = np.sqrt(np.square(weights * (curvatures - mean)).sum() * count / (count - 1))
    needed = special.stdtrit(count - 1, 1 - _BEND_SIGNIFICANCE / 2) * error / weights.sum()
    rounding = _ROUNDING * float(np.median(abs(lines.estimates[lines.determined, -1])))
    return lines.rms > rounding and bool(
        abs(mean) > needed or _cuts_residual(parabolas, lines, _PLAINLY_BENT)
    )


def _cuts_residual(richer: PathFits, simpler: PathFits, share: float) -> bool:
    return richer.spare_readings >= _LEAST_SPARE_READINGS and richer.rms < share * simpler.rms
