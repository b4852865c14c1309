"""A life fit on disk: JSON that holds the law and the data, from which the bounds follow."""

import json
import math
from pathlib import Path
from typing import Any, Literal

from revmeter.analysis.arrays import floats
from revmeter.analysis.fit_file import MAX_BYTES, load_fit
from revmeter.analysis.fitted import WearFit
from revmeter.analysis.life.data import LifeData
from revmeter.analysis.life.families import FamilyName
from revmeter.analysis.life.fit import LifeFit, fit_life
from revmeter.formats.errors import InputError
from revmeter.formats.files import write_atomically
from revmeter.formats.text import read_blocks
from revmeter.formats.toml_file import Settings, validated

FORMAT = "revmeter life fit"
VERSION = 1


class _File(Settings):
    format: str
    version: Literal[1]
    law: FamilyName
    parameters: dict[str, float]
    usage_name: str
    notes: tuple[str, ...]
    lower: list[float]
    upper: list[float | None]
    count: list[float]


def save_life_fit(fit: LifeFit, path: str | Path) -> Path:
    content = {
        "format": FORMAT,
        "version": VERSION,
        "law": fit.family.name,
        "parameters": fit.parameters,
        "usage_name": fit.usage_name,
        "notes": fit.data.notes,
        "lower": fit.data.lower.tolist(),
        "upper": [end if math.isfinite(end) else None for end in fit.data.upper.tolist()],
        "count": fit.data.count.tolist(),
    }
    lines = [f"{json.dumps(key)}: {json.dumps(part)}" for key, part in content.items()]
    return write_atomically(path, "{\n" + ",\n".join(lines) + "\n}\n")


def load_life_fit(path: str | Path) -> LifeFit:
    """Open a file written by `save_life_fit` or `revmeter life --out`."""
    if (content := _content(path)) is None:
        raise InputError(f"{path}: is not a whole life fit; `revmeter life --out FILE` writes one")
    return _restored(content, path)


def load_any_fit(path: str | Path) -> WearFit | LifeFit:
    """Open what either `fit --out` or `life --out` wrote."""
    content = _content(path)
    return load_fit(path) if content is None else _restored(content, path)


def _content(path: str | Path) -> dict[str, Any] | None:
    blocks = read_blocks(Path(path), max_bytes=MAX_BYTES, block_bytes=MAX_BYTES)
    try:
        content = json.loads(b"".join(block.utf8 for block in blocks))
    except (json.JSONDecodeError, RecursionError):
        return None
    return content if isinstance(content, dict) and content.get("format") == FORMAT else None


def _restored(content: dict[str, Any], path: str | Path) -> LifeFit:
    if isinstance(version := content.get("version"), int) and version > VERSION:
        raise InputError(
            f"{path}: has version {version}, and this revmeter reads up to {VERSION}; upgrade it"
        )
    stored = validated(_File, content, source=str(path))
    try:
        data = LifeData(
            lower=floats(stored.lower),
            upper=floats([math.inf if end is None else end for end in stored.upper]),
            count=floats(stored.count),
            usage_name=stored.usage_name,
            notes=stored.notes,
        )
        fit = fit_life(data, law=stored.law)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    for name, value in fit.parameters.items():
        if not math.isclose(value, stored.parameters.get(name, math.nan), rel_tol=1e-6):
            raise InputError(f"{path}: its {name} does not follow from its data; was it edited?")
    return fit
