"""The first stage of a fit: least squares on every path, all paths at once."""

from dataclasses import dataclass, replace

import numpy as np

from revmeter.formats.errors import InputError

from ..core.arrays import Floats, Indices, Mask, Values, evenly, floats
from ..records.readings import WearReadings
from ..wear.curves import START, Curve

# Picks one of the many exact fits of a path that has fewer readings than coefficients.
_RIDGE = 1e-13
_MOST_STEPS = 60
_SETTLED = 1e-9
# What the fleet shares, such as the shape of its curve, is judged on at most so many.
_SAMPLE_PATHS, _SAMPLE_READINGS = 200, 16


@dataclass(frozen=True, kw_only=True)
class PathFits:
    """Arrays have one row for each path, with usage in units of `WearReadings.usage_scale`.

    Only the estimated coefficients are here: a known start is left out. `wander` is the variance
    that random steps add over a unit of usage, as a multiple of the noise's.
    """

    curve: Curve
    known_start: float | None
    estimates: Floats
    information: Floats  # JᵀJ, singular where the path does not determine its coefficients
    determined: Mask
    squares: Floats  # of its residuals
    spare_readings: int  # the degrees of freedom of all residuals
    wander: float = 0.0
    step_freedom: int = 0  # the degrees of freedom of the steps' variance

    @property
    def noise_variance(self) -> float:
        return float(self.squares.sum()) / self.spare_readings if self.spare_readings else 0.0

    @property
    def estimated(self) -> slice:
        """Which of the curve's coefficients are estimated."""
        return slice(self.known_start is not None, None)

    @property
    def rms(self) -> float:
        return float(np.sqrt(self.noise_variance))

    def completed(self, estimates: Floats) -> Floats:
        """Coefficients along the first axis, as curves take them, with a known start put back."""
        return _completed(estimates, self.known_start)

    def residuals(self, readings: WearReadings) -> Floats:
        """Of each row of the readings that were fitted."""
        with np.errstate(all="ignore"):
            return readings.value - self.curve.value(*self._per_row(readings))

    def columns(self, readings: WearReadings) -> list[Floats]:
        """The derivative of each row's value with respect to each estimate."""
        return self.curve.gradient(*self._per_row(readings))[self.estimated]

    def _per_row(self, readings: WearReadings) -> tuple[Floats, Floats]:
        coefficients = readings.spread(self.completed(self.estimates))
        return coefficients, readings.usage / readings.usage_scale


def fit_paths(
    curve: Curve,
    readings: WearReadings,
    known_start: float | None,
    *,
    wander: float = 0.0,
    guess: Floats | None = None,
    most_steps: int = _MOST_STEPS,
) -> PathFits:
    """Fit every path by least squares: one linear solve, or damped Gauss–Newton steps."""
    estimates = first_guess(curve, readings, known_start) if guess is None else guess
    count = estimates.shape[1]
    rank = np.minimum(_distinct_usages(readings, skip_zero=known_start is not None), count)
    fits = PathFits(
        curve=curve,
        known_start=known_start,
        estimates=estimates,
        information=np.empty(0),
        determined=rank == count,
        squares=np.empty(0),
        spare_readings=int((readings.counts - rank).sum()),
        wander=wander,
    )

    def residuals_at(estimates: Floats) -> tuple[Floats, Floats]:
        with np.errstate(all="ignore"):
            residuals = replace(fits, estimates=estimates).residuals(readings)
            residuals = whitened(residuals, readings, wander)[0]
            return residuals, readings.total(residuals**2)

    residuals, squares = residuals_at(estimates)
    stride = np.ones(len(estimates))
    for _ in range(1 if curve.is_linear else most_steps):
        information, step = _newton(replace(fits, estimates=estimates), residuals, readings)
        step *= stride[:, None]
        new_residuals, new_squares = residuals_at(estimates + step)
        better = new_squares <= squares
        estimates = np.where(better[:, None], estimates + step, estimates)
        residuals = np.where(np.repeat(better, readings.counts), new_residuals, residuals)
        squares = np.where(better, new_squares, squares)
        stride = np.where(better, np.minimum(2 * stride, 1), stride / 4)
        if (abs(step) <= _SETTLED * abs(estimates).max(axis=1, keepdims=True)).all():
            break
    return replace(fits, estimates=estimates, information=information, squares=squares)


def linearised_at(fits: PathFits, readings: WearReadings, likely: Floats) -> PathFits:
    """Fit again with the curve linearised at the `likely` coefficients. A short path's own estimate
    can lie far away, where a bent curve has another slope."""
    moved = replace(fits, estimates=likely)
    residuals = whitened(moved.residuals(readings), readings, fits.wander)[0]
    information, step = _newton(moved, residuals, readings)
    return replace(fits, estimates=likely + step, information=information)


def first_guess(curve: Curve, readings: WearReadings, known_start: float | None) -> Floats:
    paths, count = len(readings.counts), curve.coefficient_count - (known_start is not None)
    if curve.is_linear:
        return np.zeros((paths, count))
    early = np.quantile(readings.value[readings.first], 0.5 - 0.4 * float(curve.direction))
    start = float(early) if known_start is None else known_start
    if curve.scales_by_start and start <= 0:
        raise InputError(
            f"the {type(curve).__name__.lower()} model needs a start above 0, and "
            f"{readings.value_name} starts at about {start:.3g}"
        )
    rates = np.zeros(paths)
    if not curve.scales_by_start:
        reach = readings.usage[readings.last] / readings.usage_scale
        np.divide(curve.margin(start, readings.value[readings.last]), reach, rates, where=reach > 0)
    return np.column_stack([np.full(paths, start), rates])[:, -count:]


def whitened(rows: Floats, readings: WearReadings, wander: Values) -> tuple[Floats, Floats]:
    """Remove the correlation that random steps put between rows (a Kalman filter). Gives the
    standardised innovations and their deviations. Rows lie along the last axis."""
    if not np.any(wander):
        return rows, np.ones(1)
    gaps = np.diff(readings.usage, prepend=0)
    gaps[readings.first] = readings.usage[readings.first]
    variance = wander * gaps / readings.usage_scale
    level = np.zeros(np.broadcast_shapes(rows.shape, variance.shape))
    for position in range(1, int(readings.counts.max())):
        here = readings.first[readings.counts > position] + position
        gain = variance[..., here - 1] / (1 + variance[..., here - 1])
        level[..., here] = (1 - gain) * level[..., here - 1] + gain * rows[..., here - 1]
        variance[..., here] += gain
    deviations = np.sqrt(1 + variance)
    return (rows - level) / deviations, deviations


def sample_paths(readings: WearReadings, paths: Indices, most: int | None = None) -> WearReadings:
    """These paths, each with at `most` so many readings."""
    counts = np.minimum(readings.counts[paths], most or len(readings.usage))
    position = np.arange(counts.sum()) - np.repeat(counts.cumsum() - counts, counts)
    stride = (readings.counts[paths] - 1) / np.maximum(counts - 1, 1)
    rows = np.repeat(readings.first[paths], counts) + position * np.repeat(stride, counts)
    rows = rows.round().astype(np.intp)
    return replace(
        readings,
        units=tuple(readings.units[path] for path in paths),
        counts=counts,
        usage=readings.usage[rows],
        value=readings.value[rows],
        path_days=None if readings.path_days is None else readings.path_days[paths],
    )


def informative_sample(fits: PathFits, readings: WearReadings) -> WearReadings | None:
    """A sample of the paths that have more readings than coefficients; None if under two have."""
    distinct = _distinct_usages(readings, skip_zero=fits.known_start is not None)
    paths = np.flatnonzero(distinct > fits.estimates.shape[1])
    if len(paths) < 2:
        return None
    return sample_paths(readings, paths[evenly(len(paths), _SAMPLE_PATHS)], _SAMPLE_READINGS)


def _completed(estimates: Floats, known_start: float | None) -> Floats:
    rows = np.moveaxis(estimates, -1, 0)
    return rows if known_start is None else np.insert(rows, START, known_start, axis=0)


def _newton(fits: PathFits, residuals: Floats, readings: WearReadings) -> tuple[Floats, Floats]:
    """Each path's information at its estimates, and its step from there."""
    columns = [whitened(column, readings, fits.wander)[0] for column in fits.columns(readings)]
    information = np.empty((len(readings.counts), len(columns), len(columns)))
    for i, column in enumerate(columns):
        for j in range(i + 1):
            information[:, i, j] = information[:, j, i] = readings.total(column * columns[j])
    score = np.stack([readings.total(column * residuals) for column in columns], axis=-1)
    ridge = np.eye(len(columns)) * (_RIDGE * information + 1e-200)
    return information, floats(np.linalg.solve(information + ridge, score[..., None])[..., 0])


def _distinct_usages(readings: WearReadings, *, skip_zero: bool) -> Floats:
    fresh = floats(np.diff(readings.usage, prepend=0) > 0)
    fresh[readings.first] = readings.usage[readings.first] > 0 if skip_zero else 1
    return readings.total(fresh)
