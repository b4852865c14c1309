"""Warnings that a fleet is not one population: a change in time, odd engines, or groups."""

from datetime import date, timedelta

import numpy as np
from scipy import special

from revmeter.formats.fleet.wording import number, percent, some

from ...core.arrays import Floats
from ...records.readings import WearReadings
from .log_rates import FALSE_ALARM
from .periods import LEAST_SHIFT
from .posterior import Posterior

_LEAST_IN_GROUP = 2


def date_of(day: float) -> date:
    """The date of a day counted from 1970."""
    return date(1970, 1, 1) + timedelta(days=round(day))


def findings(posterior: Posterior, readings: WearReadings, lives: Floats) -> list[str]:
    """The warnings. `lives` has each path's life at its own rate."""
    found = [
        f"Wear has changed: since about {date_of(shift.day)} it has been "
        f"{number(shift.factor, 2)} times as fast as before, in the same engines. "
        "Life and advice are for today."
        for shift in posterior.shifts
    ]
    if split := _group_warning(posterior, readings, lives):
        return [*found, split]
    odd = posterior.odd
    for way, names in (
        ("faster", [n for n in odd if odd[n] > 1]),
        ("slower", [n for n in odd if odd[n] < 1]),
    ):
        if names:
            listed = some(f"{name} ({_rate_words(odd[name])})" for name in names)
            found.append(f"Wearing far {way} than the rest of the fleet: {listed}.")
    misfits = (readings.units[path] for path in np.flatnonzero(posterior.misfit))
    if names_left := some(name for name in misfits if name not in odd):
        found.append(
            f"The readings of {names_left} do not follow the fleet's curve, and are left out of "
            "it; check them."
        )
    return found


def _rate_words(factor: float) -> str:
    if factor > 1:
        return f"{number(factor, 2)} times the usual rate"
    return f"{percent(factor, 1)} of the usual rate" if factor > 0.05 else "hardly at all"


def _group_warning(posterior: Posterior, readings: WearReadings, lives: Floats) -> str | None:
    """Name the column whose groups differ most, by an analysis of variance of the engines' mean log
    rates."""
    known, best, least_p = np.isfinite(posterior.engine_logs), None, FALSE_ALARM
    logs = posterior.engine_logs[known]
    for trait, labels in readings.traits.items():
        each = np.array([labels.get(name, "") for name in posterior.names])[known]
        groups, group, counts = np.unique(each, return_inverse=True, return_counts=True)
        means, dof = np.bincount(group, logs) / counts, len(logs) - len(groups)
        shown = np.flatnonzero(counts >= _LEAST_IN_GROUP)
        if len(shown) < 2 or np.ptp(means[shown]) < LEAST_SHIFT:
            continue
        within = np.square(logs - means[group]).sum() / dof + 1e-12
        between = counts @ (means - logs.mean()) ** 2 / (len(groups) - 1)
        p_value = special.fdtrc(len(groups) - 1, dof, between / within) * len(readings.traits)
        if p_value < least_p and within < (1 - LEAST_SHIFT) ** 2 * logs.var(ddof=1):
            of_path = np.array([labels.get(name, "") for name in readings.units])
            usual = {str(label): np.nanmedian(lives[of_path == label]) for label in groups[shown]}
            listed = some(f"{number(life, 3)} for {label!r}" for label, life in usual.items())
            least_p, best = (
                p_value,
                (
                    f"Column {trait!r} splits the fleet: a usual life in {readings.usage_name} is "
                    f"{listed}. Fit each apart, with --where {trait}=LABEL."
                ),
            )
    return best
