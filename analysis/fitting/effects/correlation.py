"""The correlation between the lives that several parameters give, such as iron and copper."""

from collections import Counter
from collections.abc import Sequence
from itertools import combinations

import numpy as np
from scipy import special

from ...core.arrays import Floats, Indices, floats
from ...laws.first_limit import loadings_of
from ...records.readings import WearReadings
from ..adequacy import LEAST_UNITS


def same_paths(one: WearReadings, other: WearReadings) -> tuple[Indices, Indices]:
    """The indices, in each set of readings, of the paths that both have. An engine with more paths
    in one than in the other is left out."""

    def keys(readings: WearReadings) -> dict[tuple[str, int, int], int]:
        totals, seen, found = Counter(readings.units), Counter[str](), {}
        for path, unit in enumerate(readings.units):
            seen[unit] += 1
            found[unit, seen[unit], totals[unit]] = path
        return found

    first, second = keys(one), keys(other)
    pairs = [(path, second[key]) for key, path in first.items() if key in second]
    here, there = np.array(pairs, np.intp).reshape(-1, 2).T
    return here, there


def loadings_between(parameters: Sequence[tuple[WearReadings, Floats]]) -> tuple[float, ...]:
    """The factor loadings for `FirstLimit`, from each parameter's readings and the share of life
    that each path has used. Ranks are correlated, so that an outlier has little influence."""
    matrix = np.eye(len(parameters))
    for pair in combinations(range(len(parameters)), 2):
        scores = []
        for i, paths in zip(pair, same_paths(*(parameters[i][0] for i in pair)), strict=True):
            readings, shares = parameters[i]
            rates = (shares / np.maximum(readings.usage[readings.last], 1e-100))[paths]
            ordered = np.sort(rates)
            ranks = (ordered.searchsorted(rates) + ordered.searchsorted(rates, "right")) / 2
            scores.append(special.ndtri(ranks / max(len(rates), 1)))
        if len(scores[0]) > LEAST_UNITS and np.ptp(scores, axis=1).all():
            matrix[pair] = matrix[pair[::-1]] = floats(np.corrcoef(scores))[0, 1]
    return loadings_of(matrix)
