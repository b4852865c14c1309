"""A life fit on disk: JSON that holds the law and the data, from which the bounds follow."""

import math
from dataclasses import asdict, fields
from pathlib import Path
from typing import Annotated, Literal

import numpy as np
from pydantic import Field

from revmeter.formats.errors import InputError
from revmeter.formats.fleet.ledger import SetAside
from revmeter.formats.toml_file import Settings

from ..core.arrays import floats
from ..core.errors import naming
from ..core.json_file import JsonFormat
from ..fitting.file import load_fit
from ..fitting.wear_fit import WearFit
from .checks import cautions
from .data import Context, LifeData
from .families import FamilyName
from .fit import LifeFit, fit_life
from .repairs.history import History


class _History(Settings):
    machine: list[Annotated[int, Field(ge=0, lt=2**31)]]
    start: list[float]
    end: list[float]
    repaired: list[bool]
    doubted: list[bool]


class _File(Settings):
    format: str
    version: Literal[1, 2, 3]
    law: FamilyName
    parameters: dict[str, float]
    usage_name: str
    notes: tuple[str, ...]
    lower: list[float]
    upper: list[float | None]
    count: list[float]
    entry: list[float] | None = None
    fixed_shape: float | None = None
    yearly_usage: float | None = None
    set_aside: tuple[SetAside, ...] = ()
    doubts: tuple[str, ...] = ()
    history: _History | None = None


_FORMAT = JsonFormat("revmeter life fit", 3, _File)


def save_life_fit(fit: LifeFit, path: str | Path) -> Path:
    history = fit.data.context.history
    # The table's labels are not saved, so what they showed is kept as a doubt.
    parted = [cautions.of_split(fit.split, fit.usage_name)] if fit.split and fit.renews else []
    content = {
        "law": fit.family.name,
        "parameters": fit.parameters,
        "usage_name": fit.usage_name,
        "notes": fit.data.notes,
        "lower": fit.data.lower.tolist(),
        "upper": [end if math.isfinite(end) else None for end in fit.data.upper.tolist()],
        "count": fit.data.count.tolist(),
        "entry": None if fit.data.entry is None else fit.data.entry.tolist(),
        "fixed_shape": fit.parameters.get("shape") if fit.family.size == 1 else None,
        "yearly_usage": fit.data.yearly_usage,
        "set_aside": [asdict(row) for row in fit.data.set_aside],
        "doubts": [*fit.data.doubts, *parted],
        "history": history and {f.name: getattr(history, f.name).tolist() for f in fields(history)},
    }
    return _FORMAT.write(path, content)


def load_life_fit(path: str | Path) -> LifeFit:
    """Open a file written by `save_life_fit` or `revmeter life --out`."""
    if (stored := _FORMAT.read(path)) is None:
        raise InputError(f"{path}: is not a whole life fit; `revmeter life --out FILE` writes one")
    return _restored(stored, path)


def load_any_fit(path: str | Path) -> WearFit | LifeFit:
    """Open what either `fit --out` or `life --out` wrote."""
    stored = _FORMAT.read(path)
    return load_fit(path) if stored is None else _restored(stored, path)


def _history(stored: _History) -> History:
    return History(
        machine=np.array(stored.machine, np.intp),
        start=floats(stored.start),
        end=floats(stored.end),
        repaired=np.array(stored.repaired, bool),
        doubted=np.array(stored.doubted, bool),
    )


def _restored(stored: _File, path: str | Path) -> LifeFit:
    with naming(path):
        data = LifeData(
            lower=floats(stored.lower),
            upper=floats([math.inf if end is None else end for end in stored.upper]),
            count=floats(stored.count),
            usage_name=stored.usage_name,
            notes=stored.notes,
            entry=None if stored.entry is None else floats(stored.entry),
            yearly_usage=stored.yearly_usage,
            set_aside=stored.set_aside,
            doubts=stored.doubts,
            context=Context(history=_history(stored.history) if stored.history else None),
        )
        fit = fit_life(data, law=stored.law, shape=stored.fixed_shape)
    for name, value in fit.parameters.items():
        if not math.isclose(value, stored.parameters.get(name, math.nan), rel_tol=1e-6):
            raise InputError(f"{path}: its {name} does not follow from its data; was it edited?")
    return fit
