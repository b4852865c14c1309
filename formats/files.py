"""Writing a result without loss: never over an input or a readings log, and never by half."""

import os
import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from functools import cache
from pathlib import Path
from typing import Any

from .errors import InputError

LOG_APPLICATION_ID = b"RVMT"
_APPLICATION_ID_AT = slice(68, 72)  # in SQLite's file header

_Identity = tuple[int, int] | str
_inputs: ContextVar[tuple[Path, ...]] = ContextVar("inputs", default=())
_unwritten: ContextVar[dict[_Identity, Path] | None] = ContextVar("unwritten", default=None)


class _OutputRead(BaseException):
    """Not an Exception, so that no reader takes it for one bad file and carries on."""


@contextmanager
def guarded(outputs: Iterable[Path], inputs: Iterable[Path] = ()) -> Iterator[None]:
    """A run that reads `inputs` and writes `outputs`. Within another, it keeps that one's inputs.

    An input may name further files, or be a folder of them. Which of those are read is for its
    reader to say, so the run is also refused as soon as it opens one of its outputs.
    """
    outputs = list(outputs)
    with _set(_inputs, (*_inputs.get(), *inputs)):
        refuse_overwriting(outputs)
        if existing := {_identity(path): path for path in outputs if _real(path).is_file()}:
            _watch_opening()
        try:
            with _set(_unwritten, existing):
                yield
        except _OutputRead as read:
            raise _an_input(read.args[0]) from None


def refuse_overwriting(outputs: Iterable[Path]) -> None:
    """Refuse files that are one another, readings logs or inputs of the run, by any name."""
    inputs = {_identity(path) for path in _inputs.get()}
    seen = set()
    for path in outputs:
        # SQLite needs the journal beside a log to undo a write that was cut short.
        if is_readings_log(Path(str(_real(path)).removesuffix("-journal"))) or is_readings_log(
            path
        ):
            raise InputError(f"{path}: holds a readings log, and would be overwritten")
        if (identity := _identity(path)) in inputs:
            raise _an_input(path)
        if identity in seen:
            raise InputError(f"{path}: is named twice, and would be overwritten")
        seen.add(identity)


def is_readings_log(path: Path) -> bool:
    """By its header alone, so that a damaged log is one too."""
    header = first_bytes(path, _APPLICATION_ID_AT.stop)
    return header.startswith(b"SQLite") and header[_APPLICATION_ID_AT] == LOG_APPLICATION_ID


def first_bytes(path: Path, count: int) -> bytes:
    """To tell what a file is, which does not make it an input. Empty if it cannot be read."""
    with suppress(OSError), _set(_unwritten, None):
        if _real(path).is_file():
            with _real(path).open("rb") as stream:
                return stream.read(count)
    return b""


def write_atomically(path: str | Path, content: str | bytes) -> Path:
    """Write `content` (text as UTF-8) to `path`, making its folder if need be.

    A crash leaves the old file or the new one.
    """
    path = Path(path)
    if path.is_dir():
        raise InputError(f"{path}: is a folder; give a file name")
    if path.exists() and not path.is_file():
        raise InputError(f"{path}: is a pipe or a device; give a file name")
    refuse_overwriting([path])
    (_unwritten.get() or {}).pop(_identity(path), None)
    target = _real(path)
    draft = target.with_name(f".{target.name}.{os.getpid()}.draft")
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        try:
            draft.write_bytes(content.encode() if isinstance(content, str) else content)
            draft.replace(target)
        finally:
            draft.unlink(missing_ok=True)
    except OSError as error:
        raise InputError(f"{path}: cannot be written: {error.strerror}") from error
    return path


def _an_input(path: Path) -> InputError:
    return InputError(f"{path}: is also an input, and would be overwritten")


def _real(path: Path) -> Path:
    return Path(os.path.realpath(path))


def _identity(path: Path) -> _Identity:
    """The same for every name of a file, also of one that is still to be made."""
    with suppress(OSError):
        if (status := _real(path).stat()).st_ino:
            return status.st_dev, status.st_ino
    return os.path.normcase(_real(path))


@cache
def _watch_opening() -> None:
    """Python tells of every file that it opens, whichever reader or library asks for it."""

    def hear(event: str, arguments: tuple[Any, ...]) -> None:
        if event == "open" and (unwritten := _unwritten.get()):
            name = arguments[0]
            if not isinstance(name, int) and (
                output := unwritten.get(_identity(Path(os.fsdecode(name))))
            ):
                raise _OutputRead(output)

    sys.addaudithook(hear)


@contextmanager
def _set(variable: ContextVar[Any], value: object) -> Iterator[None]:
    token = variable.set(value)
    try:
        yield
    finally:
        variable.reset(token)
