"""One root finder for many cases at once.

scipy's `find_root` does the same job, but its bookkeeping alone takes longer than a whole
optimisation here.
"""

from collections.abc import Callable

import numpy as np

from revmeter.analysis.arrays import Floats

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
    new, old, at_new, at_old = np.broadcast_arrays(*ends, *values)
    with np.errstate(all="ignore"):
        searching = np.sign(at_new) * np.sign(at_old) < 0
        guess = np.where(searching, (new + old) / 2, np.where(abs(at_new) <= abs(at_old), new, old))
        for _ in range(_MOST_STEPS):
            if not searching.any():
                break
            at_guess = function(guess)
            same_side = (at_guess > 0) == (at_new > 0)
            spare, at_spare = np.where(same_side, new, old), np.where(same_side, at_new, at_old)
            old, at_old = np.where(same_side, old, new), np.where(same_side, at_old, at_new)
            new, at_new = guess, at_guess

            # Inverse quadratic interpolation where it is monotone, and bisection elsewhere.
            width, rise, far_rise = old - new, at_new - at_old, at_spare - at_old
            place, height = width / (old - spare), rise / far_rise
            smooth = (height * height < place) & ((1 - height) ** 2 < 1 - place)
            step = (at_new / far_rise) * (
                width * at_spare / rise + (spare - new) * at_old / (at_spare - at_new)
            )
            step = np.where(smooth, step, width / 2)
            searching = searching & (at_new != 0)
            guess = np.where(searching, new + step, new)
            searching = searching & (abs(step) > tolerance)
    return guess
