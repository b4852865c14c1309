"""The first stage of a fit: least squares on every path, all paths at once."""

from dataclasses import dataclass

import numpy as np

from revmeter.analysis.arrays import Floats, Mask, floats
from revmeter.analysis.curves import START, Curve
from revmeter.analysis.readings import WearReadings

# Picks one of the many exact fits of a path that has fewer readings than coefficients.
_RIDGE = 1e-13


@dataclass(frozen=True, kw_only=True)
class PathFits:
    """Arrays have one row for each path, with usage in units of `WearReadings.usage_scale`.

    Only the estimated coefficients are here: a known start is left out.
    """

    curve: Curve
    known_start: float | None
    estimates: Floats
    information: Floats  # JᵀJ, singular where the path does not determine its coefficients
    determined: Mask
    squares: float  # of all residuals
    spare_readings: int  # their degrees of freedom

    @property
    def noise_variance(self) -> float:
        return self.squares / self.spare_readings if self.spare_readings else 0.0

    def completed(self, estimates: Floats) -> Floats:
        """Coefficients along the first axis, as curves take them, with a known start put back."""
        return _completed(estimates, self.known_start)


def fit_paths(curve: Curve, readings: WearReadings, known_start: float | None) -> PathFits:
    usage = readings.usage / readings.usage_scale
    count = curve.coefficient_count - (known_start is not None)
    estimates = np.zeros((len(readings.counts), count))

    def residuals(trial: Floats) -> Floats:
        return readings.value - curve.value(readings.spread(_completed(trial, known_start)), usage)

    coefficients = readings.spread(_completed(estimates, known_start))
    columns = curve.gradient(coefficients, usage)[-count:]
    information = _information(columns, readings)
    estimates = _step(information, columns, residuals(estimates), readings)
    rank = np.minimum(_distinct_usages(readings, skip_zero=known_start is not None), count)
    return PathFits(
        curve=curve,
        known_start=known_start,
        estimates=estimates,
        information=information,
        determined=rank == count,
        squares=float(np.square(residuals(estimates)).sum()),
        spare_readings=int((readings.counts - rank).sum()),
    )


def _completed(estimates: Floats, known_start: float | None) -> Floats:
    rows = np.moveaxis(estimates, -1, 0)
    return rows if known_start is None else np.insert(rows, START, known_start, axis=0)


def _information(columns: list[Floats], readings: WearReadings) -> Floats:
    matrix = np.empty((len(readings.counts), len(columns), len(columns)))
    for i, column in enumerate(columns):
        for j in range(i + 1):
            matrix[:, i, j] = matrix[:, j, i] = readings.total(column * columns[j])
    return matrix


def _step(
    information: Floats, columns: list[Floats], residuals: Floats, readings: WearReadings
) -> Floats:
    pull = np.stack([readings.total(column * residuals) for column in columns], axis=-1)
    ridge = np.eye(len(columns)) * (_RIDGE * information + 1e-200)
    return floats(np.linalg.solve(information + ridge, pull[..., None])[..., 0])


def _distinct_usages(readings: WearReadings, *, skip_zero: bool) -> Floats:
    fresh = floats(np.diff(readings.usage, prepend=0) > 0)
    fresh[readings.first] = readings.usage[readings.first] > 0 if skip_zero else 1
    return readings.total(fresh)
