"""The value of fresh oil and the laboratory's noise, estimated across fills that are each sampled
only once."""

from typing import NamedTuple

import numpy as np
from scipy import special

from revmeter.formats.errors import InputError
from revmeter.formats.fleet.runs import Runs, changes
from revmeter.formats.fleet.wording import number

from ...core.arrays import Floats, Indices, Mask
from ...fitting.adequacy import LEAST_UNITS
from ...fitting.bootstrap import CONFIDENCE
from ...fitting.effects.log_rates import robust_sd
from ...settings.jobs_file import FLEET_FILE
from .samples import Joined

_FURTHEST = 3.0  # deviations


class Shared(NamedTuple):
    """What all fills share. `start` is None, and `noise_sd` 0, where each fill shows its own."""

    start: float | None
    noise_sd: float
    notes: list[str]


def shared_by_fills(samples: Joined, rows: Mask) -> Shared:
    fills = np.count_nonzero(changes(samples.owner[rows]) | changes(samples.began[rows]))
    start, value, owner = samples.limit.new, samples.value[rows], samples.owner[rows]
    if rows.sum() >= 1.5 * fills:
        return Shared(start, 0, [])
    groups = np.unique([own.group for own in samples.vehicles], return_inverse=True)[1][owner]
    groups = np.unique(groups, return_inverse=True)[1]
    usages = [each[rows] for each in samples.usages.values() if not np.isnan(each[rows]).any()]
    lines = [_line(usage, value, groups) for usage in usages]
    best, notes = int(np.argmin([scatter for scatter, _, _ in lines])), []
    if start is None:
        start = _fresh_value(samples, value, *lines[best][1:])
        notes.append(
            f"Most fills have one sample, so {samples.name} in fresh oil is taken as "
            f"{number(start, 3)}; new = … beside its limit sets it."
        )
    return Shared(start, _noise_sd(usages[best], abs(value - start), owner), notes)


def _noise_sd(usage: Floats, worn: Floats, owner: Indices) -> float:
    """The laboratory's noise, from how much more the rates of young fills scatter: rates scatter in
    proportion to the wear, and noise does not. One standard error is taken off, since the rest
    counts as scatter of life."""
    engines = Runs.of(owner)
    with np.errstate(all="ignore"):
        expected = usage * engines.sum(worn) / engines.sum(usage)
        counts = engines.count(worn)
        squares = (worn / expected - 1) ** 2 * counts / (counts - 1)
    if (usable := (counts > 1) & (expected > 0)).sum() < 2 * LEAST_UNITS or not squares[
        usable
    ].any():
        return 0.0
    squares, inverse_square = squares[usable], expected[usable] ** -2
    design, fitted = (
        np.column_stack([np.ones(len(inverse_square)), inverse_square]),
        np.full(len(inverse_square), squares.mean()),
    )
    for _ in range(4):
        inverse = np.linalg.pinv(design.T / fitted**2 @ design)
        found = inverse @ (design.T / fitted**2 @ np.minimum(squares, _FURTHEST**2 * fitted))
        fitted = np.maximum(design @ np.maximum(found, 0), 1e-12)
    # Never more than half of the scatter, however the young fills happen to lie.
    most = np.median(fitted / inverse_square) / 2
    return float(np.sqrt(np.clip(found[1] - np.sqrt(2 * inverse[1, 1]), 0, most)))


def _fresh_value(samples: Joined, value: Floats, start: float, error: float) -> float:
    """The fitted `start`, if it is clearly short of the usual value; otherwise 0, which gives the
    shortest life."""
    limit = samples.limit
    usual = float(np.median(value))
    rises = limit.min is None or (limit.max is not None and start < usual)
    way = 1 if rises else -1
    is_shown = way * (usual - start) > 2 * error
    if not is_shown and limit.min is None and value.min() >= 0:
        start = 0
    elif not is_shown:
        raise InputError(
            f"each fill has one sample, which cannot show how it changes; give "
            f"its value in fresh oil, as new = … beside its limit in {FLEET_FILE}"
        )
    else:
        start -= way * error / 2  # about a standard error, to the side of a shorter life
    return max(start, 0) if value.min() >= 0 else start


def _line(usage: Floats, value: Floats, groups: Indices) -> tuple[float, float, float]:
    """A robust regression (Huber's) with one start and a slope for each group. Gives the scatter
    about it, the start, and the start's 95 % margin of error."""
    design = np.column_stack(
        [np.ones(len(usage)), np.eye(groups.max() + 1)[groups] * usage[:, None]]
    )
    design /= np.maximum(design.max(axis=0), 1e-100)
    weights, dof = np.ones(len(usage)), len(usage) - design.shape[1]
    if dof < 1 or np.linalg.matrix_rank(design) < design.shape[1]:
        return np.inf, 0, np.inf
    for _ in range(3):
        inverse = np.linalg.inv(design.T * weights @ design)
        found = inverse @ (design.T * weights @ value)
        # Rates scatter in proportion, so a young fill tells the start best.
        worn = abs(design @ found - found[0]) + 1e-12
        spread = np.hypot(worn / np.median(worn), 0.5)
        left = abs(value - design @ found) / spread + 1e-12
        weights = np.minimum(2 * robust_sd(left) / left, 1) / spread**2
    error = robust_sd(left) * np.sqrt(inverse[0, 0]) * special.stdtrit(dof, (1 + CONFIDENCE) / 2)
    return float(left.mean()), float(found[0]), float(error)
