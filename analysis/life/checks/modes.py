"""Ranking the modes of failure, each with its own Weibull law and the others as suspensions."""

from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from revmeter.formats.errors import InputError

from .. import contours
from ..data import LifeData
from ..families import FAMILIES
from ..likelihood import maximise

_LEAST_FAILURES = 3
_MOST_FITTED = 12


@dataclass(frozen=True, kw_only=True)
class Mode:
    """`share` is of all failures. The Weibull figures are for this mode alone, and are None where
    it has too few failures. `hazard` is named only where the bounds on the shape leave out 1."""

    mode: str
    failures: float
    share: float
    shape: float | None = None
    shape_bounds: tuple[float, float] | None = None
    scale: float | None = None
    b10_life: float | None = None
    hazard: Literal["rising", "falling"] | None = None


def rank_modes(data: LifeData) -> tuple[Mode, ...]:
    """The commonest first; of two as common, the one that strikes earlier."""
    if (labels := data.context.modes) is None:
        return ()
    failures, usage = (
        np.bincount(labels.codes, weight * data.failed, len(labels.names))
        for weight in (data.count, data.count * np.minimum(data.worked, 1e300))
    )
    modes: list[Mode] = []
    for code in np.lexsort((usage, -failures))[: np.count_nonzero(failures)]:
        count = float(failures[code])
        mode = Mode(
            mode=labels.names[code] or "no mode", failures=count, share=count / data.failures
        )
        if data.context.modes_compete and count >= _LEAST_FAILURES and len(modes) < _MOST_FITTED:
            alone = replace(data, upper=np.where(labels.codes == code, data.upper, np.inf))
            with suppress(InputError):
                mode = _with_law(mode, alone)
        modes.append(mode)
    return tuple(modes) if len(modes) > 1 else ()


def _with_law(mode: Mode, data: LifeData) -> Mode:
    peak = maximise(FAMILIES["weibull"], data)
    shapes = 1 / peak.likelihood.location_and_spread(contours.bounding_contour(peak))[1]
    low, high = float(shapes.min()), float(shapes.max())
    return replace(
        mode,
        shape=peak.parameters["shape"],
        shape_bounds=(low, high),
        scale=peak.parameters["scale"],
        b10_life=float(peak.law.quantile(0.1)),
        hazard="rising" if low > 1 else "falling" if high < 1 else None,
    )
