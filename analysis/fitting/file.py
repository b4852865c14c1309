"""A fit on disk: JSON that holds the model, what is uncertain about it, and the readings."""

from dataclasses import asdict, replace
from pathlib import Path
from typing import Any, Literal, Self

import numpy as np
import pydantic

from revmeter.formats.errors import InputError
from revmeter.formats.fleet.ledger import SetAside
from revmeter.formats.toml_file import Settings

from ..core.arrays import floats, require_not_negative, require_positive
from ..core.errors import naming
from ..core.json_file import JsonFormat
from ..laws.textbook import LawName
from ..records.readings import WearReadings
from ..wear.curves import ModelName
from ..wear.model import Coefficient, WearModel
from ..wear.stages import Stages
from .bootstrap import Uncertainty
from .wear_fit import WearFit


class _Coefficient(Settings):
    mean: float
    sd: float
    law: LawName


class _Stages(Settings):
    margin: float
    early: float
    early_span: float
    late: float
    late_power: float


class _Model(Settings):
    name: ModelName
    start: _Coefficient
    limit: float
    rate: _Coefficient
    curvature: _Coefficient
    exponent: float
    correlation: float
    curvature_correlation: tuple[float, float]
    stages: _Stages | None = None
    step: float = 0.0


class _Readings(Settings):
    usage_name: str
    value_name: str
    units: tuple[str, ...] = pydantic.Field(min_length=2)
    counts: list[pydantic.PositiveInt]
    usage: list[float]
    value: list[float]
    yearly_usage: pydantic.PositiveFloat | None = None
    set_aside: tuple[SetAside, ...] = ()
    path_days: list[float | None] | None = None
    traits: dict[str, dict[str, str]] = pydantic.Field(default_factory=dict)

    @pydantic.model_validator(mode="after")
    def _agree(self) -> Self:
        if {len(self.counts), len(self.path_days or self.units)} != {len(self.units)} or not (
            sum(self.counts) == len(self.usage) == len(self.value)
        ):
            raise ValueError("the lists differ in length")
        return self


class _Fit(Settings):
    model: _Model
    uncertainty: Uncertainty
    known_start: float | None
    noise_sd: pydantic.NonNegativeFloat
    residuals: dict[str, float]
    notes: tuple[str, ...]
    readings: _Readings


class _File(_Fit):
    format: str
    version: Literal[1, 2, 3]
    parts: tuple[_Fit, ...] = ()

    @pydantic.model_validator(mode="before")
    @classmethod
    def _from_version_2(cls, content: Any) -> Any:
        """Version 2 had `rate_skews` in place of `hierarchical`."""
        if (
            isinstance(uncertainty := content.get("uncertainty"), dict)
            and content.get("version") == 2
        ):
            uncertainty["hierarchical"] = bool(uncertainty.pop("rate_skews", False))
        return content


_FORMAT = JsonFormat("revmeter wear fit", 3, _File)


def save_fit(fit: WearFit, path: str | Path) -> Path:
    return _FORMAT.write(path, _content(fit) | {"parts": list(map(_content, fit.parts))})


def _content(fit: WearFit) -> dict[str, object]:
    readings, days = fit.readings, fit.readings.path_days
    return {
        "model": asdict(fit.model),
        "uncertainty": asdict(fit.uncertainty),
        "known_start": fit.known_start,
        "noise_sd": fit.noise_sd,
        "residuals": dict(fit.residuals),
        "notes": fit.notes,
        "readings": {
            "usage_name": readings.usage_name,
            "value_name": readings.value_name,
            "units": readings.units,
            "counts": readings.counts.tolist(),
            "usage": readings.usage.tolist(),
            "value": readings.value.tolist(),
            "yearly_usage": readings.yearly_usage,
            "set_aside": [asdict(row) for row in readings.set_aside],
            "path_days": None if days is None else [d if d == d else None for d in days.tolist()],
            "traits": readings.traits,
        },
    }


def load_fit(path: str | Path) -> WearFit:
    """Open a file written by `save_fit` or `revmeter fit --out`."""
    if (stored := _FORMAT.read(path)) is None:
        raise InputError(f"{path}: is not a whole fit file; `revmeter fit --out FILE` writes one")
    with naming(path):
        return replace(_restored(stored), parts=tuple(map(_restored, stored.parts)))


def _restored(stored: _Fit) -> WearFit:
    fields = {
        name: Coefficient(**dict(part)) if isinstance(part, _Coefficient) else part
        for name, part in stored.model
    }
    fields["stages"] = stored.model.stages and Stages(**dict(stored.model.stages))
    model = WearModel(**fields)  # type: ignore[arg-type]
    stored.uncertainty.require_fits(model)
    if model.step:
        require_positive("the noise beside random steps", stored.noise_sd)
    require_not_negative("a usage", stored.readings.usage)
    return WearFit(
        model=model,
        readings=WearReadings(
            units=stored.readings.units,
            counts=np.array(stored.readings.counts),
            usage=floats(stored.readings.usage),
            value=floats(stored.readings.value),
            usage_name=stored.readings.usage_name,
            value_name=stored.readings.value_name,
            yearly_usage=stored.readings.yearly_usage,
            set_aside=stored.readings.set_aside,
            path_days=np.array(days, float) if (days := stored.readings.path_days) else None,
            traits=stored.readings.traits,
        ),
        uncertainty=stored.uncertainty,
        known_start=stored.known_start,
        noise_sd=stored.noise_sd,
        residuals=stored.residuals,
        notes=stored.notes,
    )
