"""What every command shares: the usual flags, tables and progress."""

import re
import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from .outputs import output

if TYPE_CHECKING:
    from rich.progress import Progress

_CONTROL_CHARACTERS = re.compile("[\x00-\x08\x0b-\x1f\x7f-\x9f]")
_bars: list["Progress"] = []


def option(metavar: str, description: str, *names: str) -> Any:
    """A flag with a value. With no `names`, it is named after its parameter."""
    return typer.Option(*names, metavar=metavar, help=description, show_default=False)


JsonFlag = Annotated[bool, typer.Option("--json", help="Print one JSON object and nothing else.")]
DetailsFlag = Annotated[
    bool, typer.Option("--details", help="Print the tables and notes behind the answer too.")
]
ReportFlag = Annotated[Path | None, output("Write an HTML report.", "--report")]
ProfileFlag = Annotated[
    Path | None,
    typer.Option("--profile", metavar="FILE", help="Device profile (TOML); default: built in."),
]


def print_table(rows: Iterable[Sequence[str]], header: Sequence[str] = ()) -> None:
    """Print aligned columns. Cells are plain text, never markup."""
    from rich.console import Console
    from rich.table import Table
    from rich.text import Text

    table = Table(box=None, show_header=bool(header), pad_edge=False)
    for title in header:
        table.add_column(Text(_inert(title)), overflow="fold")
    for row in rows:
        table.add_row(*(Text(_inert(cell)) for cell in row))
    Console(width=None if sys.stdout.isatty() else 160).print(table)


def print_lines(*lines: str) -> None:
    """Print part of a result."""
    print(*map(_inert, lines), sep="\n", flush=True)


def _inert(text: str) -> str:
    """A name from a user's file must not be able to drive the terminal."""
    return _CONTROL_CHARACTERS.sub("?", text)


def say(message: str) -> None:
    """Tell the user something on stderr, which leaves stdout to the result."""
    print(_inert(message), file=sys.stderr, flush=True)


def asking(*, anyway: bool = False) -> Callable[[str], str | None] | None:
    """A way to ask the user, if there is a terminal. The answer is None at the end of input."""

    def ask(prompt: str) -> str | None:
        # A bar would draw over what is typed.
        for bar in _bars:
            bar.stop()
        try:
            print(_inert(prompt), end="", file=sys.stderr, flush=True)
            return sys.stdin.readline() or None
        finally:
            for bar in _bars:
                bar.start()

    return ask if sys.stdin and (anyway or (sys.stdin.isatty() and sys.stderr.isatty())) else None


@contextmanager
def progress() -> Iterator[Callable[[str, float], None]]:
    """Yield a callback that takes a stage's name and how much of it is done, from 0 to 1.

    A terminal gets a bar; a pipe gets one line for each stage.
    """
    from rich.console import Console
    from rich.progress import BarColumn, Progress, TextColumn, TimeElapsedColumn

    console = Console(stderr=True)
    columns = TextColumn("{task.description}", markup=False), BarColumn(), TimeElapsedColumn()
    stages: set[str] = set()
    with Progress(
        *columns, console=console, transient=True, disable=not console.is_terminal
    ) as bar:
        task = bar.add_task("", total=1)

        def update(stage: str, fraction: float) -> None:
            if not console.is_terminal and stage not in stages:
                stages.add(stage)
                say(stage)
            bar.update(task, description=stage, completed=fraction)

        _bars.append(bar)
        try:
            yield update
        finally:
            _bars.remove(bar)
