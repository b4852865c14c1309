"""Looking for running-in and for late acceleration in the paths of a fleet."""

from dataclasses import dataclass, replace
from itertools import product

import numpy as np

from ..core.arrays import Floats, floats
from ..records.readings import WearReadings
from ..wear.curves import START, ThreeStage
from ..wear.stages import Stages
from .path_fits import PathFits, first_guess, fit_paths, sample_paths

# A shape is (early, ln early_span, late as a share of what running-in leaves, ln late_power).
_EARLY, _LATE = [0, 1], [2, 3]
_STRAIGHT = floats([0, np.log(0.06), 0, np.log(4)])
_LOWEST, _HIGHEST = (
    floats([0, np.log(0.01), 0, np.log(1.5)]),
    floats([0.7, np.log(0.3), 0.97, np.log(12)]),
)
_TRIALS = (
    (_EARLY, list(product([0.03, 0.08, 0.16, 0.3, 0.5], np.log([0.02, 0.06, 0.18])))),
    (_LATE, list(product([0.03, 0.08, 0.16, 0.27, 0.4, 0.55, 0.75], np.log([2, 4, 8])))),
)
# The prior's standard deviations.
_PRIOR_SD = floats([0.3, 1, 0.3, 0.7])
_TRIAL_STEPS = 8
_NUDGE = 1e-4
_WIDEST = 0.3


@dataclass(frozen=True, kw_only=True)
class Trial:
    """A shape, with its sum of squares and the logarithm of the typical life that it gives."""

    stages: Stages
    squares: float
    log_life: float
    log_life_sd: float = 0.0

    @property
    def stage_count(self) -> int:
        return bool(self.stages.early) + bool(self.stages.late)


class StageSearch:
    """A search for the stages' shape. `lines` is the linear fit of `readings`."""

    def __init__(self, lines: PathFits, readings: WearReadings, limit: float) -> None:
        self._lines, self._readings, self._limit = lines, readings, limit
        self._margin = self._margin_of(lines)

    def scan(self) -> list[list[Trial]]:
        """A coarse grid of shapes with running-in, and one with a late stage, fitted at once."""
        shapes = [[_with(_STRAIGHT, free, point) for point in grid] for free, grid in _TRIALS]
        every = floats([shape for family in shapes for shape in family])
        readings, count = self._readings, len(self._readings.counts)
        singles = [self._curve(shape) for shape in every]
        copies = sample_paths(readings, np.tile(np.arange(count), len(every)))
        fits = fit_paths(
            self._curve(np.repeat(every, len(readings.usage), axis=0).T),
            copies,
            self._lines.known_start,
            guess=np.concatenate([self._guess(curve) for curve in singles]),
            most_steps=_TRIAL_STEPS,
        )
        trials = iter(
            Trial(stages=curve.stages, squares=squares.sum(), log_life=self._log_life(curve, own))
            for curve, squares, own in zip(
                singles,
                fits.squares.reshape(len(every), count),
                fits.estimates.reshape(len(every), count, -1),
                strict=True,
            )
        )
        return [[next(trials) for _ in family] for family in shapes]

    def refine(self, *starts: Trial, variance: float) -> Trial:
        """The best shape that has the stages of `starts`. `variance` is that of a residual."""
        from scipy.optimize import least_squares  # slow to import, and straight paths do without

        shape = _STRAIGHT.copy()
        free: list[int] = []
        for stages in (trial.stages for trial in starts):
            if stages.early:
                shape[_EARLY], free = (stages.early, np.log(stages.early_span)), free + _EARLY
            else:
                shape[_LATE], free = (stages.late, np.log(stages.late_power)), free + _LATE
        readings, latest = self._readings, self._fit(shape)
        # Running-in hides part of the margin from a straight line.
        self._margin = self._margin_of(latest)

        def residuals(point: Floats) -> Floats:
            nonlocal latest
            latest = self._fit(_with(shape, free, point), latest.estimates)
            return floats(latest.residuals(readings) / np.sqrt(variance))

        found = least_squares(
            residuals,
            np.clip(shape, _LOWEST, _HIGHEST)[free],
            bounds=(_LOWEST[free], _HIGHEST[free]),
            x_scale=_PRIOR_SD[free],
            diff_step=np.full(len(free), _NUDGE),
            ftol=1e-4,
            max_nfev=25,
        )
        shape = _with(shape, free, found.x)
        best = self._fit(shape, latest.estimates)
        log_life = self._log_life(self._curve(shape), best.estimates)
        nudged = [_with(shape, [i], [shape[i] + _NUDGE]) for i in free]
        slopes = floats(
            [
                self._log_life(self._curve(near), self._fit(near, best.estimates).estimates)
                for near in nudged
            ]
        )
        slopes = (slopes - log_life) / _NUDGE
        jacobian = np.asarray(found.jac)
        precision = jacobian.T @ jacobian + np.diag(_PRIOR_SD[free] ** -2)
        return Trial(
            stages=self._curve(shape).stages,
            squares=float(best.squares.sum()),
            log_life=log_life,
            log_life_sd=min(float(np.sqrt(slopes @ np.linalg.solve(precision, slopes))), _WIDEST),
        )

    def _curve(self, shape: Floats) -> ThreeStage:
        early, log_span, late, log_power = shape
        stages = Stages(
            margin=self._margin,
            early=early,
            early_span=np.exp(log_span),
            late=late * (1 - early),
            late_power=np.exp(log_power),
        )
        return ThreeStage(self._lines.curve.direction, stages=stages)

    def _guess(self, curve: ThreeStage) -> Floats:
        return first_guess(curve, self._readings, self._lines.known_start)

    def _fit(self, shape: Floats, guess: Floats | None = None) -> PathFits:
        return fit_paths(self._curve(shape), self._readings, self._lines.known_start, guess=guess)

    def _log_life(self, curve: ThreeStage, estimates: Floats) -> float:
        fits = replace(self._lines, curve=curve, estimates=estimates)
        return typical_log_life(fits, self._readings, self._limit)

    def _margin_of(self, fits: PathFits) -> float:
        return abs(self._limit - float(np.median(fits.completed(fits.estimates)[START])))


def typical_log_life(fits: PathFits, readings: WearReadings, limit: float) -> float:
    """The log life of the mean path, in which the longer paths count for more."""
    mean = np.average(fits.estimates, axis=0, weights=readings.usage[readings.last] ** 2)
    return float(np.log(np.clip(fits.curve.life(fits.completed(mean), limit), 1e-9, 1e9)))


def _with(
    shape: Floats, free: list[int], point: Floats | list[float] | tuple[float, ...]
) -> Floats:
    changed = shape.copy()
    changed[free] = point
    return changed
