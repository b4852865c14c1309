"""Array types, and the checks on numbers that callers pass in."""

from typing import TypeVar

import numpy as np
from numpy.typing import ArrayLike

from revmeter.formats.errors import InputError
from revmeter.formats.fleet.arrays import LARGEST as LARGEST
from revmeter.formats.fleet.arrays import Floats as Floats
from revmeter.formats.fleet.arrays import Indices as Indices
from revmeter.formats.fleet.arrays import Mask as Mask
from revmeter.formats.fleet.arrays import floats as floats

# One case, or an array of cases that broadcasts against the others.
Values = float | Floats

_Name = TypeVar("_Name", bound=str)


def require(what: str, values: ArrayLike, holds: ArrayLike, rule: str) -> None:
    """Refuse `values` unless `holds` is true throughout, quoting the first that breaks the rule."""
    if not np.asarray(holds).all():
        culprits, fine = np.broadcast_arrays(values, holds)
        raise InputError(f"{what} must be {rule}, not {culprits[~fine].flat[0]:g}")


def require_finite(what: str, values: ArrayLike) -> None:
    require(what, values, np.abs(values) < LARGEST, "a finite number")


def require_positive(what: str, values: ArrayLike) -> None:
    array = floats(values)
    require(what, array, (array > 1 / LARGEST) & (array < LARGEST), "a finite number above 0")


def require_not_negative(what: str, values: ArrayLike) -> None:
    array = floats(values)
    require(what, array, (array >= 0) & (array < LARGEST), "a finite number, 0 or more")


def one_of(what: str, name: str, choices: tuple[_Name, ...]) -> _Name:
    """The choice that `name` spells, in any letter case; any other name is refused."""
    for choice in choices:
        if choice == name.strip().lower():
            return choice
    raise InputError(f"{what} must be one of {', '.join(choices)}, not {name!r}")


def common_cases(*shapes: tuple[int, ...]) -> tuple[int, ...]:
    """The shape that these arrays of cases broadcast to; shapes that do not are refused."""
    try:
        return np.broadcast_shapes(*shapes) if any(shapes) else ()
    except ValueError:
        sizes = ", ".join(str(shape) for shape in dict.fromkeys(shapes) if shape)
        raise InputError(f"the arrays of cases have shapes that do not match: {sizes}") from None


def ahead_of(values: ArrayLike, cases: tuple[int, ...]) -> Floats:
    """Make the first axis of `values` broadcast ahead of the axes of the cases."""
    array = floats(values)
    return array.reshape(len(array), *[1] * (len(cases) + 1 - array.ndim), *array.shape[1:])


def pick(rows: Floats, index: Indices) -> Floats:
    """For each case, the entry of its own row: `rows[index[case], case]`."""
    cases = rows.shape[1:]
    flat = rows.reshape(len(rows), -1)
    chosen: Floats = flat[index, np.arange(flat.shape[1]).reshape(cases)]
    return chosen


def square_root(covariance: Floats) -> Floats:
    """The symmetric R with R·R equal to a covariance, which may be singular."""
    values, vectors = np.linalg.eigh(covariance)
    return floats((vectors * np.sqrt(np.maximum(values, 0))[..., None, :]) @ vectors.mT)


def evenly(count: int, most: int) -> Indices:
    """At most `most` of `count` indices, evenly spread from the first to the last."""
    return np.linspace(0, count - 1, min(count, most)).round().astype(np.intp)
