"""Writes the manual's tables of flags and keys from the code: python -m tests.manual.reference

A page asks for a table with one of these lines, and closes it with `<!-- end -->`.

    <!-- flags of every command -->
    <!-- keys of revmeter.formats.profile.Profile -->
    <!-- keys of revmeter.cli.answers.wear.FIT -->

A settings key's meaning is the docstring under its field. Inherited fields are left to the
parent's table. A command's JSON keys come from `cli/answers`.
"""

import ast
import inspect
import json
import pkgutil
import re
from itertools import pairwise
from typing import Literal, get_args, get_origin

from typer.core import TyperArgument

from tests.conftest import ROOT
from tests.manual.pages import PAGES, text_of
from tests.manual.parsing import commands

_TABLE = re.compile(r"(?ms)^<!-- (flags|keys) of (.+?) -->\n.*?^<!-- end -->$")
_BOUNDS = {"ge": "at least", "gt": "above", "le": "at most", "lt": "below"}
# A flag that this many commands explain in the same words is listed once.
_SHARED_BY = 4


def table(header, rows):
    lines = [header, ["---"] * len(header), *rows]
    cells = ([" ".join(cell.split()).replace("|", r"\|") for cell in line] for line in lines)
    return "\n".join(f"| {' | '.join(line)} |" for line in cells)


def _flag_rows(command):
    for each in command.params:
        if isinstance(each, TyperArgument):
            yield f"`{each.metavar}`", each.help or ""
        elif not each.hidden:
            names = " / ".join([*each.opts, *each.secondary_opts])
            value = "" if each.is_flag else f" {each.metavar or 'VALUE'}"
            yield f"`{names}{value}`", each.help


def flags(_):
    own = {" ".join(words): list(_flag_rows(each)) for words, each in commands().items()}
    every = [row for rows in own.values() for row in rows if row[0].startswith("`-")]
    shared = sorted({row for row in every if every.count(row) >= _SHARED_BY})
    parts = ["## Shared flags", table(["Flag", "Meaning"], shared)]
    for (name, rows), command in zip(own.items(), commands().values(), strict=True):
        parts += [f"## {name}", command.help]
        if rest := [row for row in rows if row not in shared]:
            parts.append(table(["Flag", "Meaning"], rest))
        if names := [f"`{row[0].strip('`').split()[0]}`" for row in rows if row in shared]:
            parts.append(f"[Shared](#shared-flags): {', '.join(names)}.")
    return "\n\n".join(parts)


def _meanings(model):
    (definition,) = ast.parse(inspect.getsource(model)).body
    return {
        field.target.id: after.value.value
        for field, after in pairwise(definition.body)
        if isinstance(field, ast.AnnAssign)
        and isinstance(after, ast.Expr)
        and isinstance(after.value, ast.Constant)
    }


def _choices(annotation):
    if get_origin(annotation) is Literal:
        return [f"`{json.dumps(each)}`" for each in get_args(annotation)]
    return [choice for each in get_args(annotation) for choice in _choices(each)]


def _default(field):
    if field.is_required():
        return "needed"
    is_plain = isinstance(field.default, str | int | float) and field.default != ""
    return f"`{json.dumps(field.default).removesuffix('.0')}`" if is_plain else ""


def _allowed(field):
    bounds = (
        f"{words} {getattr(rule, name):g}"
        for rule in field.metadata
        for name, words in _BOUNDS.items()
        if getattr(rule, name, None) is not None
    )
    return ", ".join([*_choices(field.annotation), *bounds])


def _json_rows(keys, within=""):
    for key in keys:
        if key.inner:
            yield from _json_rows(key.inner, f"{within}{key.names}.")
        else:
            first, *rest = key.names.split()
            yield ", ".join(f"`{name}`" for name in (within + first, *rest)), key.meaning


def keys(name):
    model = pkgutil.resolve_name(name)
    if isinstance(model, tuple):
        return table(["Key", "Holds"], _json_rows(model))
    meanings = _meanings(model)
    own = [key for key in inspect.get_annotations(model) if key in model.model_fields]
    fields = {key: model.model_fields[key] for key in own if key not in ("version", "kind")}
    fields |= {key: model.model_fields[key] for key in meanings if key in model.model_fields}
    assert not (lacking := set(fields) - set(meanings)), f"{name}: {lacking} need a docstring"
    rows = [
        (f"`{field.alias or key}`", _default(field), _allowed(field), meanings[key])
        for key, field in fields.items()
    ]
    columns = zip(("Key", "Default", "Allowed", "Meaning"), *rows, strict=True)
    header, *rows = zip(*(column for column in columns if any(column[1:])), strict=True)
    return table(header, rows)


def refreshed(text):
    def write(asked):
        kind, name = asked.groups()
        body = {"flags": flags, "keys": keys}[kind](name)
        return f"<!-- {kind} of {name} -->\n\n{body}\n\n<!-- end -->"

    return _TABLE.sub(write, text)


if __name__ == "__main__":
    for page in PAGES:
        if (text := refreshed(text_of(page))) != text_of(page):
            (ROOT / page).write_text(text, encoding="utf-8")
            print(page)
