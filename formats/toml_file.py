"""Reading a versioned TOML file into a pydantic model, with one-line errors."""

import difflib
import re
import tomllib
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any, TypeVar, get_args

from pydantic import BaseModel, ConfigDict, ValidationError, model_validator

from .errors import InputError
from .text import read_text

MAX_TOML_BYTES = 1_000_000
# Text copied from a web page has no-break spaces. Those in strings and comments are skipped.
_NO_BREAK_SPACE = re.compile(
    r"""("{3}[\s\S]*?"{3}|'{3}[\s\S]*?'{3}|"(?:[^"\\\n]|\\.)*"?|'[^'\n]*'?|#.*)|\xa0"""
)

Model = TypeVar("Model", bound=BaseModel)


class Settings(BaseModel):
    """A frozen table of settings. A misspelt key is an error, not a silent default."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    @model_validator(mode="before")
    @classmethod
    def _take_what_was_typed(cls, values: Any) -> Any:
        if not isinstance(values, Mapping):
            return values
        return {key: cls._checked(key, value) for key, value in values.items()}

    @classmethod
    def _checked(cls, key: str, value: object) -> object:
        if (field := cls.model_fields.get(key)) is None:
            close = difflib.get_close_matches(str(key).lower(), cls.model_fields, n=1)
            hint = f"did you mean {close[0]}?" if close else f"use {', '.join(cls.model_fields)}"
            raise ValueError(f"unknown key {key!r}; {hint}")
        allowed = list(_parts(field.annotation))
        is_numeric = (int in allowed or float in allowed) and bool not in allowed
        if is_numeric and isinstance(value, bool):
            raise ValueError(f"{key}: needs a number, not {str(value).lower()}")
        is_keyword = isinstance(value, str) and value.lower() in allowed
        return str(value).lower() if is_keyword else value


def _parts(annotation: object) -> Iterator[object]:
    """A type, and all the types and keywords within it."""
    yield annotation
    for argument in get_args(annotation):
        yield from _parts(argument)


def toml_text(path: Path) -> str:
    return _NO_BREAK_SPACE.sub(lambda found: found[1] or " ", read_text(path))


def read_toml(path: str | Path, model: type[Model], *, kind: str) -> Model:
    """Read a `kind` file. The default of the model's `version` field is the newest it knows."""
    path = Path(path)
    if path.is_file() and path.stat().st_size > MAX_TOML_BYTES:
        raise InputError(f"{path}: larger than {MAX_TOML_BYTES} bytes, so not a {kind} file")
    text = toml_text(path)
    try:
        values = tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        cause = str(error)
        if place := re.search(r"at line (\d+),", cause):
            line = text.split("\n")[int(place[1]) - 1]
            cause += f": {line.strip()[:80]}"
        raise InputError(f"{path}: not a TOML {kind} file: {cause}") from error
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
        cause = first["msg"].removeprefix("Value error, ").replace("valid tuple", "valid list")
        if isinstance(first["input"], str | int | float):
            cause += f" (it is {first['input']!r})"
        raise InputError(": ".join(filter(None, [source, key.lstrip("."), cause]))) from error
