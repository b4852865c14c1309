"""What the data say without a law: ranks, moments, the histogram and outliers."""

from dataclasses import dataclass

import numpy as np

from ..core.arrays import Floats, floats
from .checks.classes import as_classes, class_width
from .data import LifeData
from .families import FamilyName

OUTLIER_SIGMAS = 3


@dataclass(frozen=True, kw_only=True, eq=False)
class Ranks:
    """At each usage with a failure: the adjusted rank, and F = rank / (units + 1)."""

    usage: Floats
    rank: Floats
    failure_probability: Floats


def johnson_ranks(data: LifeData, failed_before: float = 0.0) -> Ranks:
    """Share out each suspended unit among the failures that come after it.

    A failure inside an interval stands at its end, and so after the suspensions at its start.
    A unit that entered late is at risk only from then on, as in Kaplan and Meier's estimate. No
    data tell the share that `failed_before` the first entry.
    """
    usage, group = np.unique(np.where(data.failed, data.upper, data.lower), return_inverse=True)
    leaving, failing = np.bincount(group, data.count), np.bincount(group, data.count * data.failed)
    at_risk = leaving[::-1].cumsum()[::-1]
    # One that fails at its very entry was at risk then.
    joins = np.minimum(usage.searchsorted(data.entered, "right"), group)
    at_risk -= data.units - np.bincount(joins, data.count, len(usage)).cumsum()
    share = 1 - (1 - failed_before) * np.cumprod(1 - failing / (at_risk + 1))[failing > 0]
    return Ranks(usage=usage[failing > 0], rank=share * (data.units + 1), failure_probability=share)


@dataclass(frozen=True, kw_only=True, eq=False)
class Sample:
    """A complete sample. `sd` divides by n − 1. `outliers` lie beyond three deviations from the
    mean, both taken without the suspect. The `farthest` life, outlier or not, is at
    `farthest_sigmas_apart` by that measure, and at `farthest_sigmas` by the whole sample's."""

    mean: float
    sd: float
    variation: float
    law_by_variation: FamilyName
    outliers: Floats
    farthest: float
    farthest_sigmas: float
    farthest_sigmas_apart: float
    bin_edges: Floats
    bin_counts: Floats
    bin_hazards: Floats  # failures per unit of usage, and per unit that entered the bin


def law_by_variation(variation: float) -> FamilyName:
    """The lectures' first guess. Their gaps, 0.35 to 0.4 and above 1.2, go to Weibull's law."""
    if variation <= 0.35:
        return "normal"
    return "exponential" if 0.8 < variation <= 1.2 else "weibull"


def describe(data: LifeData) -> Sample | None:
    """None unless the sample is complete and has some scatter: censoring would bias all of it."""
    lives, count = data.lower, data.count
    if not data.is_complete or np.ptp(lives) == 0:
        return None
    mean = float(np.average(lives, weights=count))
    sd = float(np.sqrt(count @ (lives - mean) ** 2 / (data.units - 1)))
    sigmas = abs(lives - mean) / sd
    apart = _sigmas_apart(sigmas, data.units)
    edges = _bin_edges(data)
    failing = floats(np.histogram(lives, edges, weights=count)[0])
    return Sample(
        mean=mean,
        sd=sd,
        variation=sd / mean,
        law_by_variation=law_by_variation(sd / mean),
        outliers=np.unique(lives[apart > OUTLIER_SIGMAS]),
        farthest=float(lives[sigmas.argmax()]),
        farthest_sigmas=float(sigmas.max()),
        farthest_sigmas_apart=float(apart.max()),
        bin_edges=edges,
        bin_counts=failing,
        bin_hazards=failing / failing[::-1].cumsum()[::-1] / np.diff(edges),
    )


def _sigmas_apart(sigmas: Floats, units: float) -> Floats:
    """Each life's distance from the mean of the others, in their deviations. Left among them, a
    suspect widens its own yardstick: no life of ten could ever be three deviations out."""
    if units < 3:
        return np.full(len(sigmas), np.nan)
    lever = units / (units - 1)
    variance = np.maximum(units - 1 - lever * sigmas**2, 0) / (units - 2)
    with np.errstate(divide="ignore"):
        return floats(lever * sigmas / np.sqrt(variance))


def _bin_edges(data: LifeData) -> Floats:
    """By Sturges's rule; but lives that come in a few even classes keep those."""
    sturges, ages = round(1 + 3.32 * np.log10(data.units)), np.unique(data.lower)
    width = class_width(ages) if as_classes(data) else None
    if width and (classes := round(np.ptp(ages) / width) + 1) <= 2 * sturges:
        return floats(np.linspace(max(ages[0] - width / 2, 0), ages[-1] + width / 2, classes + 1))
    return np.unique(np.linspace(ages[0], ages[-1], sturges + 1))
