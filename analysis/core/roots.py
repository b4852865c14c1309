"""One root finder for many cases at once.

scipy's `find_root` does the same job, but its bookkeeping alone takes longer than a whole
optimisation here.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from .arrays import Floats

_MOST_STEPS = 100


def find_root(
    function: Callable[[Floats], Floats],
    ends: tuple[Floats, Floats],
    values: tuple[Floats, Floats],
    tolerance: float = 1e-11,
) -> Floats:
    """Where `function` is 0 between two ends at which it has `values`, by Chandrupatla's method.

    A case whose values have the same sign gets the end with the smaller one.
    """
    new, old, at_new, at_old = (each[()] for each in np.broadcast_arrays(*ends, *values))
    where: Callable[[Any, Any, Any], Any] = np.where if np.ndim(new) else _either
    with np.errstate(all="ignore"):
        searching = np.sign(at_new) * np.sign(at_old) < 0
        guess: Floats = where(
            searching, (new + old) / 2, where(abs(at_new) <= abs(at_old), new, old)
        )
        for _ in range(_MOST_STEPS):
            if not searching.any():
                break
            at_guess = function(guess)
            same_side = (at_guess > 0) == (at_new > 0)
            dropped, at_dropped = where(same_side, new, old), where(same_side, at_new, at_old)
            old, at_old = where(same_side, old, new), where(same_side, at_old, at_new)
            new, at_new = guess, at_guess

            # Inverse quadratic interpolation where it is monotone, and bisection elsewhere.
            width, rise, far_rise = old - new, at_new - at_old, at_dropped - at_old
            xi, phi = width / (old - dropped), rise / far_rise
            smooth = (phi * phi < xi) & ((1 - phi) ** 2 < 1 - xi)
            step = (at_new / far_rise) * (
                width * at_dropped / rise + (dropped - new) * at_old / (at_dropped - at_new)
            )
            step = where(smooth, step, width / 2)
            searching = searching & (at_new != 0)
            guess = where(searching, new + step, new)
            searching = searching & (abs(step) > tolerance)
    return guess


def _either(condition: bool, first: float, second: float) -> float:
    """`np.where` for a single case, where it keeps to scalars and is ten times as fast."""
    return first if condition else second
