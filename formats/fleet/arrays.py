"""Array types, and conversions to them."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike, NDArray

Floats = NDArray[np.float64]
Indices = NDArray[np.intp]
Mask = NDArray[np.bool_]

# Squares and cubes of anything within this stay finite.
LARGEST = 1e100


def floats(values: ArrayLike | Sequence[float | Floats]) -> Floats:
    return np.asarray(values, dtype=np.float64)


def days_since_1970(instants: NDArray[np.datetime64]) -> Floats:
    return floats((instants - np.datetime64(0, "D")) / np.timedelta64(1, "D"))
