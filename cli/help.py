"""What `--help` prints: the commands by who uses them, and examples of each."""

from collections import Counter
from collections.abc import Callable
from contextvars import ContextVar
from typing import Any

import typer
from typer.core import TyperArgument, TyperCommand, TyperGroup

from revmeter.formats.errors import InputError

from .console import say
from .outputs import under_guard

_USERS = {
    "To see it work": "demo",
    "To review a fleet's exports": "init review adopt web",
    "To choose a service interval": "inspect import compare fit optimize",
    "To run a fleet": "remaining life availability plan spares export",
    "To build and fit a device": "build flash selftest setup read service",
    "To test a device": "replay bench",
}
_REPEATED = ContextVar[list[str]]("repeated_flags")
_HEADINGS = {name: heading for heading, names in _USERS.items() for name in names.split()}


class Commands(TyperGroup):
    """Lists whole summaries, where typer would cut each to one line."""

    def format_commands(self, ctx: Any, formatter: Any) -> None:
        headings = dict.fromkeys(self.commands, "Commands") if ctx.parent else _HEADINGS
        width = max(map(len, headings))
        sections: dict[str, list[tuple[str, str]]] = {}
        for name, heading in headings.items():
            summary = self.commands[name].help or ""
            sections.setdefault(heading, []).append((name.ljust(width), summary))
        for heading, rows in sections.items():
            with formatter.section(heading):
                formatter.write_dl(rows)

    def format_epilog(self, ctx: Any, formatter: Any) -> None:
        formatter.write_paragraph()
        formatter.write_text(f"For its flags and an example: {ctx.command_path} COMMAND --help")


class _Command(TyperCommand):
    """Names its arguments without their Python types. Each line of `epilog` is an example."""

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        """A flag that takes one value keeps the last that it is given."""
        values, _, given = self.make_parser(ctx).parse_args(args=list(args))
        ctx.meta[_REPEATED.name] = [
            f"{flag.opts[0]} is given {times} times; the last, {values[str(flag.name)]!r}, is used"
            for flag, times in Counter(given).items()
            if times > 1 and not (flag.multiple or getattr(flag, "is_flag", True))
        ]
        return super().parse_args(ctx, args)

    def invoke(self, ctx: Any) -> Any:
        """Says which flags were repeated; in a refusal, within its one line."""
        _REPEATED.set(repeated := ctx.meta[_REPEATED.name])
        try:
            return super().invoke(ctx)
        except InputError as error:
            said, repeated = repeated, []
            if said:
                raise InputError(f"{error} ({'; '.join(said)})") from error
            raise
        finally:
            for note in repeated:
                say(f"Note: {note}.")

    def collect_usage_pieces(self, ctx: Any) -> list[str]:
        return ["[OPTIONS]", *(name for name, _ in self._arguments())]

    def format_options(self, ctx: Any, formatter: Any) -> None:
        flags = (each for each in self.get_params(ctx) if not isinstance(each, TyperArgument))
        options = [record for flag in flags if (record := flag.get_help_record(ctx))]
        for heading, rows in ("Arguments", self._arguments()), ("Options", options):
            if rows:
                with formatter.section(heading):
                    formatter.write_dl(rows)

    def format_epilog(self, ctx: Any, formatter: Any) -> None:
        examples = (self.epilog or "").splitlines()
        with formatter.section("Examples" if len(examples) > 1 else "Example"):
            # Never wrapped, so that it can be pasted.
            for example in examples:
                formatter.write(f"  {ctx.command_path} {example}".rstrip() + "\n")

    def _arguments(self) -> list[tuple[str, str]]:
        return [
            (each.metavar or "", each.help or "")
            for each in self.params
            if isinstance(each, TyperArgument)
        ]


def note_repeat(text: str) -> None:
    """Have the running command say that it passed over a repeated flag."""
    _REPEATED.get([]).append(text)


def add_command(
    app: typer.Typer, function: Callable[..., None], *examples: str, name: str | None = None
) -> None:
    """An example is what follows the command's name."""
    app.command(name, cls=_Command, epilog="\n".join(examples))(under_guard(function))
