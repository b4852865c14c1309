"""Telling a command's outputs from its inputs, for the guard that every command runs under."""

import os
from collections.abc import Callable, Iterable
from functools import wraps
from inspect import signature
from pathlib import Path
from typing import Any, get_args

import typer

from revmeter.formats.errors import InputError
from revmeter.formats.files import guarded


def output(description: str, *names: str) -> Any:
    """A flag that names a file to write. Any other path is an input, and cannot be written."""
    return typer.Option(
        *names, metavar="FILE", help=description, show_default=False, callback=_writable
    )


def under_guard(command: Callable[..., None]) -> Callable[..., None]:
    written = {
        name
        for name, parameter in signature(command).parameters.items()
        for part in get_args(parameter.annotation)
        if getattr(part, "callback", None) is _writable
    }

    @wraps(command)
    def run(**values: object) -> None:
        outputs = _paths(value for name, value in values.items() if name in written)
        inputs = _paths(value for name, value in values.items() if name not in written)
        with guarded(outputs, inputs):
            command(**values)

    return run


def _paths(values: Iterable[object]) -> list[Path]:
    lists = (value if isinstance(value, list | tuple) else [value] for value in values)
    return [each for listed in lists for each in listed if isinstance(each, Path)]


def _writable(path: Path | None) -> Path | None:
    """Refuse a file that could not be written now, and not after an hour's run."""
    if path is not None:
        if path.is_dir():
            raise InputError(f"{path}: is a folder; give a file name")
        folder = next(parent for parent in path.absolute().parents if parent.exists())
        if not (folder.is_dir() and os.access(folder, os.W_OK)):
            raise InputError(f"{path}: cannot be written: {folder} is not a writable folder")
    return path
