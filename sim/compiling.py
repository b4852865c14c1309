"""Runs the C++ compiler and other tools, once: results are cached by what went into them."""

import hashlib
import os
import shlex
import shutil
import subprocess
import tempfile
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from pathlib import Path

from filelock import FileLock
from platformdirs import user_cache_path

from revmeter.formats.errors import SetupError, error_line

_SEAL = "sha256"


def compiler() -> list[str]:
    """The C++ compiler's command: $CXX, or the first of the usual names."""
    chosen = shlex.split(os.environ.get("CXX", ""))
    for command in [chosen] if chosen else [["c++"], ["g++"], ["clang++"]]:
        if shutil.which(command[0]):
            return command
    raise SetupError(
        f"the simulated device needs a C++ compiler, and {chosen[0] if chosen else 'none'} is "
        f"{'not ' if chosen else ''}on PATH: install g++ (Debian, Ubuntu: apt install g++; "
        "Fedora: dnf install gcc-c++; macOS: xcode-select --install)"
    )


def cached(kind: str, ingredients: Sequence[str], make: Callable[[Path], None]) -> Path:
    """The cached folder that `make` fills from these inputs.

    It is filled under a lock and then renamed, so that a second run waits for the first, and an
    interrupted one leaves nothing half made. One that has been damaged since is filled again,
    because loading a library that is cut short kills the process. $REVMETER_CACHE moves the cache.
    """
    root = Path(os.environ.get("REVMETER_CACHE") or user_cache_path("revmeter")).absolute()
    digest = hashlib.sha256("\0".join(ingredients).encode()).hexdigest()
    folder = root / f"{kind}-{digest[:20]}"
    if _is_whole(folder):
        return folder
    try:
        root.mkdir(parents=True, exist_ok=True)
        with FileLock(folder.with_suffix(".lock")):
            if not _is_whole(folder):
                with tempfile.TemporaryDirectory(dir=root) as scratch:
                    draft = Path(scratch, kind)
                    draft.mkdir()
                    make(draft)
                    (draft / _SEAL).write_bytes(_digest_of(draft))
                    with suppress(FileNotFoundError):
                        folder.rename(Path(scratch, "damaged"))
                    draft.rename(folder)
    except OSError as error:
        raise SetupError(
            f"{root}: {error.strerror}; set REVMETER_CACHE to a folder with room"
        ) from error
    return folder


def _is_whole(folder: Path) -> bool:
    try:
        return (folder / _SEAL).read_bytes() == _digest_of(folder)
    except OSError:
        return False


def _digest_of(folder: Path) -> bytes:
    lines = (
        f"{hashlib.sha256(file.read_bytes()).hexdigest()}  {file.relative_to(folder)}\n"
        for file in sorted(folder.rglob("*"))
        if file.is_file() and file.name != _SEAL
    )
    return os.fsencode("".join(lines))


def including(sources: Sequence[Path]) -> str:
    """One unit compiles faster than many, which would each parse the same headers."""
    return "".join(f'#include "{source}"\n' for source in sources)


def call(command: Sequence[str], folder: Path, settings: Mapping[str, str] | None = None) -> None:
    environment = {**os.environ, **(settings or {})}
    done = subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True)
    if done.returncode:
        cause = error_line(done.stderr, done.returncode)
        raise SetupError(f"{Path(command[0]).name} could not build the simulated device: {cause}")
