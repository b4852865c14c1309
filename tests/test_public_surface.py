"""What a program written against a release relies on: Python names, commands and flags."""

import dataclasses
import importlib
import inspect

import typer

from revmeter.cli.app import app

PACKAGES = "analysis", "boards", "demo", "formats", "report", "rig", "rtl", "sim"


def names_in(module_name):
    module = importlib.import_module(module_name)
    for name in module.__all__:
        thing = getattr(module, name, None)
        if thing is None or inspect.ismodule(thing):
            yield from names_in(f"{module_name}.{name}")
            continue
        yield f"{module_name}.{name}"
        if dataclasses.is_dataclass(thing):
            fields = [field.name for field in dataclasses.fields(thing) if field.name[0] != "_"]
            yield from (f"{module_name}.{name}.{field}" for field in fields)
        elif inspect.isfunction(thing) or (inspect.isclass(thing) and "__init__" in vars(thing)):
            for position, parameter in enumerate(inspect.signature(thing).parameters.values()):
                place = "" if parameter.kind is parameter.KEYWORD_ONLY else f"{position}: "
                yield f"{module_name}.{name}({place}{parameter.name})"


def flags_of(command, words):
    yield from (
        f"{words} {flag}" for option in command.params for flag in option.opts if "-" in flag
    )
    for name, subcommand in getattr(command, "commands", {}).items():
        yield from flags_of(subcommand, f"{words} {name}")


def surface():
    names = (name for package in PACKAGES for name in names_in(f"revmeter.{package}"))
    return {*names, *flags_of(typer.main.get_command(app), "revmeter")}


def test_nothing_public_is_lost_and_nothing_becomes_public_by_accident(samples):
    promised = set((samples / "public-api.txt").read_text().splitlines())
    assert promised - surface() == set(), "released programs may rely on these"
    assert surface() - promised == set(), "add these to public-api.txt, or keep them private"
