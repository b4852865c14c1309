"""Finding a column whose labels part the fleet into populations with different laws of life."""

from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from revmeter.formats.errors import InputError

from ...core.arrays import Floats, Indices
from ..data import Labels, LifeData
from ..defective import maximise_any
from ..families import FAMILIES, Family, FamilyName
from ..likelihood import Peak, maximise

_SIGNIFICANCE = 0.01
# With fewer failures a label keeps the fleet's shape, and only its scale is its own.
_LEAST_FOR_OWN_SHAPE = 5
# Few failures gain more by chance than χ² allows: by about this many in their number.
_BARTLETT = 1.5
# Weibull's law is the one shown for the labels, unless the fleet's own beats it by this AIC.
_CLEARLY_BETTER = 4


@dataclass(frozen=True, kw_only=True)
class LabelLaw:
    """`parameters` is empty, and the lives are NaN, where the label's units give no fit."""

    label: str
    units: float
    failures: float
    parameters: dict[str, float]
    b10_life: float
    median_life: float


@dataclass(frozen=True, kw_only=True)
class Split:
    """`p` allows for the number of columns that were tried."""

    column: str
    law: FamilyName
    labels: tuple[LabelLaw, ...]
    aic_apart: float
    aic_together: float
    p: float


def find_split(data: LifeData, fleet: Peak, *, law_was_chosen: bool) -> Split | None:
    """The column that parts the fleet most clearly, if any does so beyond chance."""
    columns = [each for each in data.context.traits if not _tells_outcome(data, each)]
    family = fleet.likelihood.family
    if law_was_chosen and family.name == "exponential":  # a mixture may only look exponential
        family = FAMILIES["weibull"]
    tried = [each for labels in columns if (each := _Parting.of(data, labels, family))]
    if not tried:
        return None
    best = min(tried, key=lambda each: (each.p, each.aic_apart - each.aic_together))
    if (p := best.p * len(columns)) >= _SIGNIFICANCE:
        return None
    if law_was_chosen and family.name != "weibull":
        weibull = _Parting.of(data, best.labels, FAMILIES["weibull"])
        if weibull and weibull.aic_apart < best.aic_apart + _CLEARLY_BETTER:
            best = weibull
    return Split(
        column=best.labels.column,
        law=best.together.likelihood.family.name,
        labels=tuple(sorted(best.laws, key=lambda law: np.nan_to_num(law.b10_life, nan=np.inf))),
        aic_apart=best.aic_apart,
        aic_together=best.aic_together,
        p=p,
    )


def _tells_outcome(data: LifeData, labels: Labels) -> bool:
    """Whether a column is filled in on failure, as the workshop is, and so is no covariate."""
    failures, working = (
        np.bincount(labels.codes, data.count * rows, len(labels.names))
        for rows in (data.failed, ~data.failed)
    )
    if not working.any():
        return False
    blank = np.array([not name for name in labels.names])
    return bool(
        failures[working == 0].sum() > 0.9 * data.failures
        or working[blank].sum() / working.sum() > failures[blank].sum() / data.failures + 0.5
    )


@dataclass(frozen=True)
class _Parting:
    """The labelled rows, fitted together and label by label."""

    labels: Labels
    together: Peak
    laws: list[LabelLaw]
    aic_apart: float
    p: float

    @property
    def aic_together(self) -> float:
        return self.together.aic

    @staticmethod
    def of(data: LifeData, labels: Labels, family: Family) -> "_Parting | None":
        """None where fewer than two labels are left, or their rows give no fit."""
        named = [code for code in np.unique(labels.codes) if labels.names[code]]
        rows = np.isin(labels.codes, named)
        if len(named) < 2:
            return None
        try:
            together = maximise_any(family, data.take(rows))
        except InputError:
            return None
        laws, log_likelihood, size, residuals = [], 0.0, 0.0, np.zeros(len(rows))
        by_chance = -_chance_gain(together.likelihood.family.size, together.likelihood.failures)
        for code in named:
            own = data.take(labels.codes == code)
            if peak := _own_peak(own, together):
                log_likelihood += peak.log_likelihood.value
                residuals[labels.codes == code] = _residuals(own, peak)
            elif own.failures and own.lower.any():
                return None
            own_size = peak.likelihood.family.size if peak else 1
            size += own_size
            by_chance += _chance_gain(own_size, own.failures)
            laws.append(_label_law(labels.names[code], own, peak))
        if (freedom := size - together.likelihood.family.size) < 1:
            return None
        ratio = max(2 * (log_likelihood - together.log_likelihood.value), 0.0) / max(
            by_chance, freedom
        )
        vehicles = data.context.vehicles
        p = _chance(ratio, freedom, len(named), residuals[rows], vehicles[rows])
        return _Parting(labels, together, laws, 2 * (size - log_likelihood), p)


def _chance_gain(size: int, failures: float) -> float:
    """The mean of twice the log-likelihood that a fit gains over the true law."""
    return size * (1 + _BARTLETT / max(failures, _LEAST_FOR_OWN_SHAPE))


def _chance(
    ratio: float, freedom: float, labels: int, residuals: Floats, vehicles: Indices
) -> float:
    """The p-value of a χ² over its mean. The lives of one vehicle may be alike, and then count for
    less: by as much as their residuals add up beyond chance (the design effect)."""
    count = len(np.unique(vehicles))
    if count == len(vehicles):
        return float(special.chdtrc(freedom, ratio * freedom))
    sums = np.bincount(vehicles, residuals)
    spare = max(count - labels, 1)
    effect = float(sums @ sums) / max(float(residuals @ residuals), 1e-300) * count / spare
    alike = special.fdtrc(freedom, spare, ratio / max(effect, 1e-300)) if count > labels else 0
    return float(max(special.chdtrc(freedom, ratio * freedom), alike))


def _residuals(data: LifeData, peak: Peak) -> Floats:
    """Each row's failures, less those that the law expects of it."""
    entered, ended = (np.maximum(peak.law.survival(t), 1e-300) for t in (data.entered, data.worked))
    return data.count * (data.failed - np.log(entered / ended))


def _own_peak(data: LifeData, together: Peak) -> Peak | None:
    family = together.likelihood.family
    if data.failures >= _LEAST_FOR_OWN_SHAPE:
        with suppress(InputError):
            return maximise_any(family, data)
    spread = float(together.likelihood.location_and_spread(together.point)[1])
    with suppress(InputError):
        return maximise(replace(family, size=1, fixed_spread=spread), data)
    return None


def _label_law(label: str, data: LifeData, peak: Peak | None) -> LabelLaw:
    b10, median = peak.law.quantile([0.1, 0.5]) if peak else (np.nan, np.nan)
    return LabelLaw(
        label=label,
        units=data.units,
        failures=data.failures,
        parameters=peak.parameters if peak else {},
        b10_life=float(b10),
        median_life=float(median),
    )
