"""The entry point: gathers the commands and turns errors into exit codes."""

import importlib
import io
import sys
from collections.abc import Sequence
from contextlib import suppress
from typing import Annotated

import typer

from revmeter.formats.errors import RevmeterError

from .console import say
from .help import Commands

EXIT_BAD_INPUT = 2
_M_ARENA_MAX = -8

_MODULES = (
    "demo review web inspecting importing compare fit optimize remaining life availability plan "
    "spares export hardware.board hardware.selftest hardware.field hardware.replay hardware.bench"
)

app = typer.Typer(
    cls=Commands,
    add_completion=False,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
    context_settings={"max_content_width": 110},
)


def _print_version(asked: bool) -> None:
    if asked:
        from importlib.metadata import version

        print(f"revmeter {version('revmeter')}")
        raise typer.Exit


@app.callback()
def _root(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, help="Show the version and exit.")
    ] = False,
) -> None:
    """Count temperature-weighted engine revolutions, and find the best service interval."""


for _module in _MODULES.split():
    importlib.import_module(f".commands.{_module}", __package__).register(app)


def _fit_address_space() -> None:
    """glibc reserves 64 MB or more for each thread, which alone can pass a `ulimit -v`."""
    if sys.platform == "linux":
        import resource

        if resource.getrlimit(resource.RLIMIT_AS)[0] != resource.RLIM_INFINITY:
            import ctypes

            with suppress(AttributeError):  # another C library
                ctypes.CDLL(None).mallopt(_M_ARENA_MAX, 1)


def main(arguments: Sequence[str] | None = None) -> int:
    """Run one command; return 0 when done, 1 for a failed verdict, 2 for bad input or set-up."""
    # A console in a legacy code page must not lose a result over one character.
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    _fit_address_space()
    words = list(sys.argv[1:] if arguments is None else arguments)
    try:
        return int(app(words or ["--help"], prog_name="revmeter", standalone_mode=False) or 0)
    except typer.TyperException as error:
        cause = error.format_message()
    except RevmeterError as error:
        cause = str(error)
    except OSError as error:
        if error.filename is None:
            raise
        cause = f"{error.filename}: {error.strerror}"
    say("revmeter: " + " ".join(cause.splitlines()))
    return EXIT_BAD_INPUT
