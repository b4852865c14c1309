"""Files: adding exports, seeing how each is read, and correcting that in `fleet.toml`."""

import glob
import os
from collections.abc import Mapping
from fnmatch import fnmatch
from typing import Any, cast, get_args

from flask import Blueprint, abort, flash, redirect, request, url_for
from flask.typing import ResponseReturnValue

from revmeter.analysis.review.details.survey import Survey, Surveyed
from revmeter.analysis.settings.jobs_file import FileEntry
from revmeter.formats.errors import InputError
from revmeter.formats.fleet.layout import parse_spec
from revmeter.formats.fleet.vehicles import vehicle_key
from revmeter.formats.fleet.vocabulary.roles import COUNTS, ROLES, USAGES, Signal, units_of
from revmeter.formats.fleet.wording import counted

from ..fleet_file import Draft, put
from ..showing import show, workspace
from ..workspace import ChangedError, IfThere

screen = Blueprint("files", __name__)
KINDS = {
    "samples": "a laboratory's samples",
    "usage": "usage by date",
    "displays": "readings of counters",
    "services": "work orders",
    "failures": "lives of parts",
}
MOST_LISTED = 200
_ROLE_WORDS = {
    "km": "distance",
    "hours": "engine hours",
    "display": "counter's display",
    "fuel_l": "fuel used",
    "value": "measured value",
    "result": "further measured value",
    "job": "work done",
    "service": "mark of a service",
    "ignore": "not used",
}
_ROLES: dict[str, str] = {
    r: _ROLE_WORDS.get(r, r.replace("_", " ")) for r in ROLES if r not in get_args(Signal)
}
_COUNTS: dict[str, str] = dict(
    zip(COUNTS, ("running total", "since the service", "in that row"), strict=True)
)


@screen.get("/files")
def page() -> str:
    return _page({})


def _page(causes: Mapping[str, str]) -> str:
    space = workspace()
    revision, survey, settings = space.revision(), space.survey(), space.settings()
    aliases = settings.aliases if settings else {}
    names, unmatched = _names(survey, aliases)
    ignoring = [e.name for e in settings.files if e.kind == "ignore"] if settings else []
    return show(
        "files.html",
        survey=survey,
        kinds=KINDS,
        revision=revision,
        aliases=aliases,
        names=names,
        unmatched=unmatched,
        ignored=[name for name in survey.unused if any(fnmatch(name, p) for p in ignoring)],
        most=MOST_LISTED,
        form={name: request.form.get(name, "") for name in ("alias", "vehicle")},
        causes=causes,
    )


def _names(survey: Survey, aliases: Mapping[str, str]) -> tuple[list[str], dict[str, str]]:
    """Every vehicle's name; and those that one export alone has, with that export."""
    same = {vehicle_key(alias): vehicle_key(name) for alias, name in aliases.items()}
    readings = [(e.names[0], e.reading) for e in survey.exports if e.reading and e.reading.vehicles]
    found: dict[str, dict[str, str]] = {}
    for file, reading in readings:
        for name in reading.vehicles:
            found.setdefault(same.get(key := vehicle_key(name), key), {})[file] = name
    alone = {name: file for each in found.values() if len(each) == 1 for file, name in each.items()}
    names = sorted({name for each in found.values() for name in each.values()})
    return names, dict(sorted(alone.items())) if readings[1:] else {}


@screen.post("/files")
def upload() -> ResponseReturnValue:
    added, refused = 0, []
    if_there = cast(IfThere, request.form.get("if_there"))
    for file in request.files.getlist("files"):
        try:
            if file.filename:
                workspace().add_file(file.filename, file.read(), if_there)
                added += 1
        except InputError as error:
            refused.append(str(error))
    if refused or not added:
        return show("refused.html", added=added, refused=refused), 422
    flash(f"Added {counted(added, 'file')}.")
    return redirect(url_for(".page"), 303)


@screen.post("/files/simulate")
def simulate() -> ResponseReturnValue:
    workspace().add_simulated_depot()
    flash("The folder now holds a simulated depot. None of its figures is of a real fleet.")
    return redirect(url_for("decision.page"), 303)


@screen.post("/files/join")
def join() -> ResponseReturnValue:
    names = _names(workspace().survey(), {})[0]
    known = {vehicle_key(name): name for name in names}
    keys = {field: vehicle_key(request.form[field]) for field in ("alias", "vehicle")}
    causes = {f: "Choose a name that an export has." for f, key in keys.items() if key not in known}
    settings = workspace().settings()
    aliases = dict(settings.aliases) if settings else {}
    if not causes:
        # An alias is followed one step only, so each must lead straight to the vehicle.
        same = {vehicle_key(alias): name for alias, name in aliases.items()}
        target = same.get(keys["vehicle"], known[keys["vehicle"]])
        if vehicle_key(target) == keys["alias"]:
            causes["vehicle"] = "These are one vehicle already. Choose another name."
    if causes:
        return _page(causes)
    aliases = {a: target if vehicle_key(b) == keys["alias"] else b for a, b in aliases.items()}
    with workspace().editing(request.form["revision"]) as draft:
        put(draft.keys, "aliases", aliases | {known[keys["alias"]]: target})
    return _saved(url_for(".page"))


@screen.post("/files/part")
def part() -> ResponseReturnValue:
    with workspace().editing(request.form["revision"]) as draft:
        left = {a: b for a, b in draft.saved.aliases.items() if a != request.form["alias"]}
        put(draft.keys, "aliases", left)
    return _saved(url_for(".page"))


@screen.post("/files/use")
def use() -> ResponseReturnValue:
    with workspace().editing(request.form["revision"]) as draft:
        for keys, entry in _entries(draft):
            if entry.kind == "ignore" and fnmatch(request.form["name"], entry.name):
                put(keys, "kind", None)
    return _saved(url_for(".page"))


@screen.get("/files/export")
def export() -> str:
    revision, found = workspace().revision(), _export()
    return _export_page(found, _form_of(found), revision, {})


@screen.post("/files/export")
def correct() -> ResponseReturnValue:
    found, revision = _export(), request.form["revision"]
    shown, entry, causes = _form_of(found), found.entry, {}
    form, columns = shown | request.form.to_dict(), dict(entry.columns)
    if form["header"] != shown["header"]:
        raise ChangedError("The file's columns have changed, so nothing was saved. Open it again")
    for at, name in enumerate(_columns(found)):
        role, unit, counts = parts = [f"{part}{at}" for part in ("role", "unit", "counts")]
        if any(form[part] != shown[part] for part in parts):
            # A unit that was left as it was belongs to the role before.
            is_stale = form[unit] == shown[unit] and form[role] != shown[role]
            said = [form[role], "" if is_stale else form[unit], form[counts]]
            columns[name] = ":".join(filter(None, said if form[role] in USAGES else said[:1]))
            try:
                if columns[name]:
                    parse_spec(name, columns[name], why="")
            except InputError as error:
                causes[unit] = str(error)
    if form["pattern"] and not all(fnmatch(name, form["pattern"]) for name in found.names):
        causes["pattern"] = "Write what fits the names above, with * for the part that changes."
    if causes:
        return _export_page(found, form, revision, causes)
    unkept = request.form.getlist("unkeep")
    keep = [*(row for row in entry.keep if str(row) not in unkept), *request.form.getlist("keep")]
    values: dict[str, object] = {
        "kind": form["kind"],
        "sheet": form["sheet"].strip(),
        "columns": {name: spec for name, spec in columns.items() if spec},
        "where": entry.where,
        "keep": list(dict.fromkeys(keep)),
    }
    if "forget" in form:
        values |= dict.fromkeys(["kind", "columns", "keep"])
    with workspace().editing(revision) as draft:
        for pattern in [form["pattern"]] if form["pattern"] else map(glob.escape, found.names):
            _pin(draft, found, pattern, values)
    if values["kind"] == "ignore":
        return _saved(url_for(".page"))
    return _saved(url_for(".export", name=found.names[0], sheet=form["sheet"].strip() or None))


def _pin(draft: Draft, found: Surveyed, pattern: str, values: Mapping[str, object]) -> None:
    """Store corrections in the last `[[files]]` entry for this sheet, which is the one that holds,
    or in a new one."""
    names = [name for name in found.names if fnmatch(name, pattern)]
    own = [
        (keys, entry)
        for keys, entry in _entries(draft)
        if entry.sheet == found.entry.sheet and any(fnmatch(name, entry.name) for name in names)
    ]
    if own and own[-1][1].name == pattern:
        for key, value in values.items():
            put(own[-1][0], key, value)
    else:
        draft.add_entry("files", {"name": pattern, **values})


def _entries(draft: Draft) -> list[tuple[Any, FileEntry]]:
    return list(zip(draft.keys.get("files", ()), draft.saved.files, strict=False))


def _saved(address: str) -> ResponseReturnValue:
    flash("Saved in fleet.toml.")
    return redirect(address, 303)


def _export() -> Surveyed:
    name, sheet = request.args["name"], request.args.get("sheet")
    exports = workspace().survey().exports
    return next((e for e in exports if name in e.names and e.entry.sheet == sheet), None) or abort(
        404
    )


def _columns(found: Surveyed) -> list[str]:
    return list(found.reading.columns if found.reading else found.header)


def _form_of(found: Surveyed) -> dict[str, str]:
    entry = found.entry
    form = {"kind": entry.kind or "", "sheet": entry.sheet or "", "pattern": _pattern(found)}
    form["header"] = ascii(_columns(found))
    for at, name in enumerate(_columns(found)):
        column = found.reading.columns[name] if found.reading else None
        said = (column.role, column.unit, column.counts) if column else (None,) * 3
        for part, text in zip(("role", "unit", "counts"), said, strict=True):
            form[f"{part}{at}"] = text or ""
    return form


def _pattern(found: Surveyed) -> str:
    """A pattern that fits these files and no others, and so next month's too; empty if none
    does."""
    exports = workspace().survey().exports
    others = [name for each in exports for name in each.names if name not in found.names]
    start = os.path.commonprefix(found.names).rstrip("0123456789-_ ")  # noqa: RUF071
    shared = glob.escape(start) + "*" if found.names[1:] else glob.escape(found.names[0])
    for pattern in found.entry.name, shared:
        fits = all(fnmatch(name, pattern) for name in found.names)
        if pattern != "*" and fits and not any(fnmatch(name, pattern) for name in others):
            return pattern
    return ""


def _export_page(
    found: Surveyed, form: Mapping[str, str], revision: str, causes: Mapping[str, str]
) -> str:
    return show(
        "export.html",
        export=found,
        columns=_columns(found),
        form=form,
        revision=revision,
        causes=causes,
        kinds=KINDS,
        roles={"": "guess it", **_ROLES},
        units={"": "", **{unit: unit for role in USAGES for unit in units_of(role)}},
        counts={"": "", **_COUNTS},
        most=MOST_LISTED,
    )
