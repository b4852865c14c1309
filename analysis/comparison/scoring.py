"""Cross-validation: how well a rule predicts the lives of vehicles left out of its fit."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations

import numpy as np
from scipy import special

from revmeter.formats.fleet.wording import rounded

from ..core.arrays import Floats, Indices, Mask, evenly, floats
from ..fitting.adequacy import LEAST_UNITS
from ..fitting.bootstrap import CONFIDENCE
from ..fitting.effects.posterior import allowed_gap
from .evidence import Lives, weighted_sum
from .log_normal import NormalFits, fit_normals

_FOLDS = 10
# A life counts as at least this share of the usual one, so that a meter at 0 has a logarithm.
_SHORTEST = 0.01
# What the second usage of a sum adds to a usual life, as a multiple of the first's part.
_SECOND_PARTS = np.geomspace(1 / 20, 20, 21)
_MOST_ROWS_SEARCHED = 1500
_LEAST_IN_GROUP = 3
_BLEND = 0.05
_LEAST_WEIGHT = 0.01


@dataclass(frozen=True, eq=False)
class Score:
    """`log_errors` has each row's ln(life / forecast), and `entered` that of its age at entry."""

    lives: Lives
    log_errors: Floats
    entered: Floats

    @property
    def scatter(self) -> float:
        return float(self._fit.sigma)

    @property
    def bounds(self) -> tuple[float, float]:
        return _student_bounds(self.scatter, self._influence)

    def ratio_bounds(self, other: "Score") -> tuple[float, float]:
        return _student_bounds(self.scatter / other.scatter, self._influence - other._influence)

    def refutes(self, other: "Score", tries: int = 1) -> bool:
        """An encompassing test. If life followed the `other` rule, blending in a little of this one
        could not improve the forecast; this says whether it significantly does. This rule is the
        best of so many `tries`."""
        blend = Score(
            self.lives,
            (1 - _BLEND) * other.log_errors + _BLEND * self.log_errors,
            (1 - _BLEND) * other.entered + _BLEND * self.entered,
        )
        ratio, influence = blend.scatter / other.scatter, blend._influence - other._influence
        return _student_bounds(ratio, influence, tries)[1] < 1

    @cached_property
    def _fit(self) -> NormalFits:
        return fit_normals(self.log_errors, self.entered, self.lives.ended, self.lives.weight)

    @cached_property
    def _influence(self) -> Floats:
        """What each vehicle adds to the logarithm of the scatter."""
        return floats(np.bincount(self.lives.vehicle, self._fit.influence))


def score_rule(
    lives: Lives, weights: Mapping[str, float], *, groups: Indices | None = None
) -> Score:
    """Score a weighted sum of usages. With `groups`, a number for each row, each group has a
    forecast of its own."""
    logs, entered = _logs(lives, weights)
    training = _training(lives)
    forecast = fit_normals(logs, entered, lives.ended, training).mu[_fold(lives)]
    for group in [] if groups is None else np.unique(groups):
        own = groups == group
        if len(np.unique(lives.vehicle[own & lives.ended])) >= _LEAST_IN_GROUP:
            fits = fit_normals(logs[own], entered[own], lives.ended[own], training[:, own])
            known = (training[:, own] @ lives.ended[own] > 0)[_fold(lives)[own]]
            forecast[own] = np.where(known, fits.mu[_fold(lives)[own]], forecast[own])
    return Score(lives, logs - forecast, entered - forecast)


def best_sum(lives: Lives, names: Sequence[str]) -> tuple[dict[str, float], Score]:
    """The best weighted sum of two bases. Its score is that of the whole search: each tenth of the
    vehicles is forecast by the pair and the weight that the others chose."""
    rows = np.argsort(lives.vehicle, kind="stable")[evenly(len(lives.weight), _MOST_ROWS_SEARCHED)]
    training = _training(lives)
    searched = np.vstack([training, lives.weight])[:, None, rows]
    usual = {name: float(np.median(lives.on[name][lives.on[name] > 0])) for name in names}
    rules, log_likelihoods = [], []
    for first, second in combinations(names, 2):
        tried = [
            {first: 1.0, second: part * usual[first] / usual[second]} for part in _SECOND_PARTS
        ]
        logs, entered = np.swapaxes([_logs(lives, rule, rows) for rule in tried], 0, 1)
        log_likelihoods.append(
            fit_normals(logs, entered, lives.ended[rows], searched).log_likelihood
        )
        rules += tried
    *by_fold, overall = (
        rules[i] for i in np.nan_to_num(np.hstack(log_likelihoods), nan=-np.inf).argmax(1)
    )
    log_errors = np.empty((2, len(lives.weight)))
    for fold, rule in enumerate(by_fold):
        both, left_out = floats(_logs(lives, rule)), _fold(lives) == fold
        forecast = fit_normals(both[0], both[1], lives.ended, training[fold]).mu
        log_errors[:, left_out] = both[:, left_out] - forecast
    # The finer unit goes first, so that the other counts as many of it.
    (fine, least), (coarse, most) = sorted(overall.items(), key=lambda item: item[1])
    return {fine: 1.0, coarse: rounded(most / least, 2)}, Score(lives, log_errors[0], log_errors[1])


def _logs(
    lives: Lives, weights: Mapping[str, float], rows: Indices | Mask | slice = slice(None)
) -> tuple[Floats, Floats]:
    life, entered = (weighted_sum(each, weights)[rows] for each in (lives.on, lives.entered))
    life = np.maximum(life, _SHORTEST * np.median(life[life > 0]) if life.any() else 0)
    with np.errstate(divide="ignore"):
        logs, entered = np.log(life), np.log(entered)
    return _winsorised(
        logs, lives.vehicle[rows], lives.weight[rows]
    ) if lives.from_wear else logs, entered


def _winsorised(logs: Floats, vehicle: Indices, weight: Floats) -> Floats:
    """The log lives, with the most extreme vehicle on either side moved to just beyond the next."""
    informative = weight > _LEAST_WEIGHT * weight.max()
    if (count := int(np.count_nonzero(np.bincount(vehicle[informative])))) <= LEAST_UNITS:
        return logs
    own, owner = logs[informative], vehicle[informative]
    below, above = owner != owner[own.argmin()], owner != owner[own.argmax()]
    gap = allowed_gap(count) * own[below & above].std()
    return np.clip(logs, own[below].min() - gap, own[above].max() + gap)


def _fold(lives: Lives) -> Indices:
    return lives.vehicle % _FOLDS


def _training(lives: Lives) -> Floats:
    """The rows' weights with each fold left out."""
    fold = _fold(lives)
    return floats(lives.weight * (fold != np.arange(fold.max() + 1)[:, None]))


def _student_bounds(estimate: float, influence: Floats, tries: int = 1) -> tuple[float, float]:
    """Student's bounds on a logarithm, from the influence of whole vehicles."""
    dof = len(influence) - 1
    spread = np.sqrt(influence @ influence * len(influence) / dof)
    factor = float(np.exp(min(special.stdtrit(dof, 1 - (1 - CONFIDENCE) / 2 / tries) * spread, 50)))
    return estimate / factor, estimate * factor
