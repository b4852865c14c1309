"""Lives that were rounded, or counted at the midpoints of classes."""

from dataclasses import replace

import numpy as np

from ...core.arrays import Floats
from ..data import LifeData

# Ties matter to a test once the failures are this many times the ages at which they stand.
_LEAST_FAILURES_PER_AGE = 2
_LEAST_AGES = 3
_EVEN_SHARE = 0.8


def class_width(ages: Floats) -> float | None:
    """The step of the even scale on which these rising ages lie, if they lie on one."""
    gaps = np.diff(ages)
    width = float(np.quantile(gaps, 0.5, method="lower"))
    steps = gaps / width
    return width if np.mean(abs(steps - steps.round()) < 1e-3) >= _EVEN_SHARE else None


def as_classes(data: LifeData) -> LifeData | None:
    """The same rows, with each failure anywhere in its class; None if there are few ties.

    A class reaches half way to the next age, and on an even scale no more than half a step.
    """
    ages, place = np.unique(data.lower[data.seen], return_inverse=True)
    if not _LEAST_AGES <= len(ages) <= data.count @ data.seen / _LEAST_FAILURES_PER_AGE:
        return None
    gaps = np.minimum(np.diff(ages), class_width(ages) or np.inf)
    lower, upper = data.lower.copy(), data.upper.copy()
    lower[data.seen] = (ages - np.append(gaps[0], gaps) / 2)[place]
    upper[data.seen] = (ages + np.append(gaps, gaps[-1]) / 2)[place]
    return replace(data, lower=np.maximum(lower, data.entered), upper=upper)
