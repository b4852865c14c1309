"""Declares a JSON key with its meaning, and prints a result by a table of such keys."""

import json
import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, fields, is_dataclass
from typing import Any, Generic, TypeVar

Result = TypeVar("Result")
_Source_contra = TypeVar("_Source_contra", contravariant=True)
LEFT_OUT = object()
"""The value of a key that this answer does not have."""


@dataclass(frozen=True)
class Key(Generic[_Source_contra]):
    """`names`, parted by spaces, are attributes of the result, or of the part of it that `of`
    gives. Or `value` works one out.

    A value with keys of its own names them in `inner`. It is one object, or a list of them if the
    name ends in `[]`, or a mapping if it ends in `.NAME`. Any other record gives all its fields.
    """

    names: str
    meaning: str
    value: Callable[[_Source_contra], object] | None = None
    of: Callable[[_Source_contra], object] = lambda result: result
    inner: "tuple[Key[Any], ...]" = ()


Keys = tuple[Key[Result], ...]

WARNINGS = Key[Any]("warnings", "What is doubtful")
NOTES = Key[Any]("notes", "What was assumed")
SET_ASIDE = Key[Any]("set_aside", "Rows left out: `line`, `column`, `value`, `reason` and `file`")


def json_object(keys: Keys[Result], result: Result, /, **given: object) -> dict[str, object]:
    """`given` holds the values that the result does not."""
    found = {}
    for key in keys:
        for path in key.names.split():
            name = path.removesuffix("[]").removesuffix(".NAME")
            if name in given:
                value = given.pop(name)
            else:
                value = key.value(result) if key.value else getattr(key.of(result), name)
            if value is not LEFT_OUT:
                found[name] = _nested(key.inner, path, value) if key.inner else value
    assert not given, f"undeclared keys: {list(given)}"
    return found


def print_json(keys: Keys[Result], result: Result, /, **given: object) -> None:
    """Print strict JSON, in which a number that is not finite is null."""
    print(json.dumps(_plain(json_object(keys, result, **given)), allow_nan=False), flush=True)


def _nested(keys: Keys[Any], path: str, value: Any) -> object:
    if path.endswith("[]"):
        return [json_object(keys, each) for each in value]
    if path.endswith(".NAME"):
        return {name: json_object(keys, each) for name, each in value.items()}
    return None if value is None else json_object(keys, value)


def _plain(value: object) -> object:
    if is_dataclass(value):
        public = (field.name for field in fields(value) if not field.name.startswith("_"))
        return {name: _plain(getattr(value, name)) for name in public}
    if isinstance(value, Mapping):
        return {str(key): _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    if hasattr(value, "tolist"):
        return _plain(value.tolist())
    return value if value is None or isinstance(value, int | str) else str(value)
