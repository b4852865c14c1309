"""Reading a versioned TOML file into a pydantic model, with one-line errors."""

import difflib
import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Any, Self, TypeVar

from pydantic import BaseModel, ConfigDict, ValidationError, model_validator

from revmeter.formats.errors import InputError
from revmeter.formats.text import read_text

MAX_TOML_BYTES = 1_000_000

Model = TypeVar("Model", bound=BaseModel)


class Settings(BaseModel):
    """A frozen table of settings. A misspelt key is an error, not a silent default."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    @model_validator(mode="wrap")
    @classmethod
    def _keys_are_known_and_numbers_are_numbers(cls, values: Any, build: Any) -> Self:
        if isinstance(values, Mapping):
            for key, value in values.items():
                field = cls.model_fields.get(key)
                if field and field.annotation in (int, float) and isinstance(value, bool):
                    raise ValueError(f"{key}: needs a number, not {str(value).lower()}")
                if field is None:
                    close = difflib.get_close_matches(str(key).lower(), cls.model_fields, n=1)
                    hint = (
                        f"did you mean {close[0]}?"
                        if close
                        else f"use {', '.join(cls.model_fields)}"
                    )
                    raise ValueError(f"unknown key {key!r}; {hint}")
        built: Self = build(values)
        return built


def read_toml(path: str | Path, model: type[Model], *, kind: str) -> Model:
    """Read a `kind` file. The default of the model's `version` field is the newest it knows."""
    path = Path(path)
    if path.is_file() and path.stat().st_size > MAX_TOML_BYTES:
        raise InputError(f"{path}: larger than {MAX_TOML_BYTES} bytes, so not a {kind} file")
    try:
        values = tomllib.loads(read_text(path))
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"{path}: not a TOML {kind} file: {error}") from error
    if not values:
        raise InputError(f"{path}: the {kind} file is empty")
    newest = model.model_fields["version"].default
    version = values.get("version", newest)
    if isinstance(version, int) and version > newest:
        raise InputError(
            f"{path}: {kind} version {version} is newer than this revmeter reads ({newest}); "
            "upgrade it"
        )
    return validated(model, values, source=str(path))


def validated(model: type[Model], values: Mapping[str, Any], *, source: str) -> Model:
    """Build `model`, or raise an InputError that names `source` and the first wrong key."""
    try:
        return model.model_validate(values)
    except ValidationError as error:
        first = error.errors()[0]
        key = "".join(
            f"[{part + 1}]" if isinstance(part, int) else f".{part}" for part in first["loc"]
        )
        cause = first["msg"].removeprefix("Value error, ")
        if isinstance(first["input"], str | int | float):
            cause += f" (it is {first['input']!r})"
        raise InputError(": ".join(filter(None, [source, key.lstrip("."), cause]))) from error
