"""The value of fresh oil, where each fill is sampled only once and so cannot show it."""

import numpy as np
from scipy import special

from revmeter.formats.errors import InputError
from revmeter.formats.fleet.runs import changes
from revmeter.formats.fleet.wording import number

from ..core.arrays import Floats, Indices, Mask
from ..fitting.bootstrap import CONFIDENCE
from ..fitting.effects.paces import robust_sd
from ..settings.jobs_file import FLEET_FILE
from .records.samples import Joined


def fresh_value(samples: Joined, rows: Mask) -> tuple[float | None, list[str]]:
    """The owner's; None if the fills show it themselves; else where fills of different
    ages point back to; else 0, which gives the shortest life. With a note on that."""
    if samples.limit.new is not None:
        return samples.limit.new, []
    fills = np.count_nonzero(changes(samples.owner[rows]) | changes(samples.began[rows]))
    if rows.sum() >= 1.5 * fills:
        return None, []
    value, limit = samples.value[rows], samples.limit
    labels = np.array([own.group for own in samples.vehicles])[samples.owner[rows]]
    groups = np.unique(labels, return_inverse=True)[1]
    known = (usage[rows] for usage in samples.usages.values() if not np.isnan(usage[rows]).any())
    _, start, error = min((_line(usage, value, groups) for usage in known), default=(0, 0, np.inf))
    usual = float(np.median(value))
    rises = limit.min is None or (limit.max is not None and start < usual)
    way = 1 if rises else -1
    is_shown = way * (usual - start) > error
    if not is_shown and limit.min is None and value.min() >= 0:
        start = 0
    elif not is_shown:
        raise InputError(
            f"each fill has one sample of {samples.name}, which cannot show how it changes; give "
            f"its value in fresh oil, as new = … beside its limit in {FLEET_FILE}"
        )
    start = max(start, 0) if value.min() >= 0 else start
    return start, [
        f"Most fills have one sample, so {samples.name} in fresh oil is taken as "
        f"{number(start, 3)}; new = … beside its limit sets it."
    ]


def _line(usage: Floats, value: Floats, groups: Indices) -> tuple[float, float, float]:
    """Lines from one start, with a slope for each group and Huber's weights: the
    scatter about them, the start, and how far off that may be."""
    design = np.column_stack(
        [np.ones(len(usage)), np.eye(groups.max() + 1)[groups] * usage[:, None]]
    )
    design /= np.maximum(design.max(axis=0), 1e-100)
    weights, freedom = np.ones(len(usage)), len(usage) - design.shape[1]
    if freedom < 1 or np.linalg.matrix_rank(design) < design.shape[1]:
        return np.inf, 0, np.inf
    for _ in range(3):
        inverse = np.linalg.inv(design.T * weights @ design)
        found = inverse @ (design.T * weights @ value)
        # Rates scatter in proportion, so a young fill tells the start best.
        worn = abs(design @ found - found[0]) + 1e-12
        spread = np.hypot(worn / np.median(worn), 0.5)
        left = abs(value - design @ found) / spread + 1e-12
        weights = np.minimum(2 * robust_sd(left) / left, 1) / spread**2
    error = (
        robust_sd(left) * np.sqrt(inverse[0, 0]) * special.stdtrit(freedom, (1 + CONFIDENCE) / 2)
    )
    return float(left.mean()), float(found[0]), float(error)
