"""Limits that are bands, and several parameters of which the first to its limit ends a life."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from revmeter.formats.errors import InputError
from revmeter.formats.fleet.wording import number

from ..laws.first_limit import FirstLimit
from ..laws.life_law import LifeLaw
from .wear_fit import WearFit

Limit = float | tuple[float, float] | None


class NeverReachedError(InputError):
    """The parameter does not move towards its limit."""


def side_of(limit: Limit, direction: float) -> tuple[float | None, list[str]]:
    """The end of a band that the wear moves towards, and a note that says so."""
    if not isinstance(limit, tuple):
        return limit, []
    if len(limit) != 2 or not limit[0] < limit[1]:
        raise InputError(f"a band of limits is its least value and then a greater, not {limit}")
    end = limit[direction > 0]
    way = "rise" if direction > 0 else "fall"
    return end, [f"The readings {way}, so life ends at the band's end of {number(end)}."]


def each_limit(
    attempts: Sequence[tuple[str, Callable[[], WearFit]]],
) -> tuple[list[WearFit], list[str]]:
    """Fit each named parameter. One that never reaches its limit ends no life, and is noted."""
    parts, notes = [], []
    if len(dict(attempts)) < len(attempts):
        raise InputError("each parameter needs a name of its own; give one with two limits a band")
    for name, attempt in attempts:
        try:
            parts.append(attempt())
        except NeverReachedError as error:
            notes.append(f"{error}; it sets no limit to life.")
            if len(notes) == len(attempts):
                raise
        except InputError as error:
            raise InputError(f"{name}: {error}") from None
    return parts, notes


def joined(parts: Sequence[WearFit], notes: Sequence[str] = ()) -> WearFit:
    """One fit whose life ends at the first limit of its `parts`."""
    if len({part.readings.usage_name for part in parts}) > 1:
        raise InputError("all parameters must be read against the same usage; name it with --usage")
    if len(parts) == 1:
        return replace(parts[0], notes=(*parts[0].notes, *notes)) if notes else parts[0]
    shared = [note for note in parts[0].notes if all(note in part.notes for part in parts)]
    own = [f"{p.readings.value_name}: {n}" for p in parts for n in p.notes if n not in shared]
    whole = replace(parts[0], parts=tuple(parts))
    lead = parts[int(np.argmax(list(first_shares(whole.life, whole, whole.median_life).values())))]
    return replace(lead, parts=tuple(parts), notes=(*shared, *own, *notes))


def first_shares(life: LifeLaw, fit: WearFit, usage: float) -> dict[str, float]:
    """Each parameter's share of the lives that end by this usage."""
    if not isinstance(life, FirstLimit):
        return {fit.readings.value_name: 1.0}
    names = (part.readings.value_name for part in fit.parts)
    return dict(zip(names, life.first_shares(usage).tolist(), strict=True))
