"""A first `fleet.toml`: what the folder's files show, and the facts that only the owner knows."""

import glob
import os
import re
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from datetime import date
from pathlib import Path

import numpy as np

from revmeter.formats.errors import InputError
from revmeter.formats.files import write_atomically
from revmeter.formats.fleet.layout import Layout
from revmeter.formats.fleet.layout_file import toml_string
from revmeter.formats.fleet.records.orders import tasks_as_written
from revmeter.formats.fleet.records.traits import read_traits
from revmeter.formats.fleet.table import FleetTable
from revmeter.formats.fleet.wording import counted, number, some
from revmeter.formats.table.cells import listing, named

from ..core.arrays import require_finite, require_not_negative, require_positive
from ..fitting.effects.findings import date_of
from ..fitting.limits import Limit
from ..settings.jobs_file import FLEET_FILE
from .records.folder import Export, Folder

_KINDS = {
    "samples": "a laboratory's samples",
    "usage": "usage by date",
    "displays": "readings of counters' displays",
    "services": "work orders",
    "failures": "lives of parts, or a list of vehicles",
    "drive log": "a drive log, which `revmeter import` puts into a readings log",
}
_MOST_LISTED = 12


def start_folder(
    folder: str | Path,
    *,
    service_cost: float | None = None,
    failure_cost: float | None = None,
    counter_cost: float | None = None,
    currency: str | None = None,
    limits: Sequence[tuple[str | None, Limit]] = (),
    layout: Layout | None = None,
    where: Mapping[str, str] | None = None,
) -> tuple[Path, list[str]]:
    """Write the folder's `fleet.toml`, unless it has one. Gives it, and the keys that are still to
    be filled in. A limit with no name is that of the samples' main value."""
    path = Path(folder) / FLEET_FILE
    if not path.parent.is_dir():
        raise InputError(f"{folder}: is no folder; give the one that holds the fleet's exports")
    if os.path.lexists(path):
        raise InputError(f"{path}: is there already, and is left as it is")
    require_positive("the cost of a service", 1 if service_cost is None else service_cost)
    require_not_negative("a cost", [failure_cost or 0, counter_cost or 0])
    if layout and (layout.file or layout.keep):
        raise InputError(f"of a layout, only its columns can be written into {FLEET_FILE}")
    files = Folder(path.parent, (), date.max, layout, where)
    if not (files.exports or files.logs):
        raise InputError(f"{folder}: has no table and no readings log; put the exports into it")
    tables = {export: files.read([export], ask=False) for export in files.exports}
    labs = [table for table in tables.values() if table.kind == "samples"]
    written = _limits(labs, limits)
    lines = [
        "# What only the owner knows of this fleet. `revmeter review` reads it with the exports.",
        "# A line that begins with # is not read: take the # away to use it.",
        "version = 3",
        _key("currency", currency and toml_string(currency), '"EUR"'),
        _key("counter_cost", counter_cost, "80", "a counter, fitted"),
        *_group_lines(list(tables.values())),
        _key("climate", None, '"cold"', 'or "hot dry" or "very cold"; for the rule of thumb'),
        _key("aliases", None, '{ "V7" = "Van 07" }', "two names of one vehicle"),
        "",
        "[[jobs]]",
        *_task_lines([table for table in tables.values() if table.kind == "services"]),
        _key("cost", service_cost, "300", "one service"),
        _key("failure_cost", failure_cost, "2500", "what passing a limit costs beyond that"),
        _key("sample_cost", None, "30", "with it, service on condition is weighed too"),
        *_comments(f"The samples have {some(_parameters(labs))}." if labs else "No samples yet."),
        _key(
            "limits", written, "{ Iron = { max = 100 }, TBN = { min = 3 } }", "when oil is worn out"
        ),
        _key("caps", None, "{ km = 20000, days = 365 }", "the maker's limits, for the warranty"),
        "",
        *(line for each in tables.items() for line in _file_lines(files, *each, layout, where)),
        *_comments(*(f"{files.name_of(log)}: a readings log." for log in files.logs)),
        *_comments(*(f"{name} is not used: {why}." for name, why in files.unused.items())),
    ]
    write_atomically(path, "\n".join(lines).rstrip() + "\n")
    needed = {"cost": service_cost, "failure_cost": failure_cost, "limits": written}
    return path, [key for key, value in needed.items() if value is None and labs]


def _key(key: str, value: float | str | None, example: str, remark: str = "") -> str:
    text = value if isinstance(value, str) else None if value is None else f"{value:.15g}"
    line = f"{key} = {text}" if text else f"# {key} = {example}"
    return f"{line:<32}  # {remark}" if remark else line


def _comments(*texts: str) -> list[str]:
    """Comment lines, without control characters, so that a name from a file cannot end one."""
    return ["# " + re.sub(r"[\x00-\x1f\x7f]", " ", text) for text in texts]


def _inline(pairs: Mapping[str, str]) -> str:
    keys = (key if re.fullmatch(r"[A-Za-z0-9_-]+", key) else toml_string(key) for key in pairs)
    return f"{{ {', '.join(f'{k} = {v}' for k, v in zip(keys, pairs.values(), strict=True))} }}"


def _group_lines(tables: Sequence[FleetTable]) -> list[str]:
    """The line for `group`: set if one column parts the vehicles, and left to the owner if several
    do."""
    found: dict[str, list[str]] = {}
    for table in (each for each in tables if len(each) and each.having("vehicle")):
        for name, labels in read_traits(table, np.arange(len(table)), table.vehicles()[1]).items():
            found.setdefault(name, sorted(set(labels) - {""}))
    lines = [
        _key("group", toml_string(name) if len(found) == 1 else None, toml_string(name))
        + "  "
        + _comments(f"a rule for each of {some(labels)}")[0]
        for name, labels in found.items()
    ]
    return lines or [_key("group", None, '"Type"', "a column that parts the vehicles")]


def _task_lines(orders: Sequence[FleetTable]) -> list[str]:
    """The lines that name the job, after the task that is done most often."""
    counts: Counter[str] = Counter()
    spelt: dict[str, str] = {}
    for table in orders:
        for text, times in Counter(
            table.table.texts(job) if (job := table.one("job")) else ()
        ).items():
            for task in tasks_as_written(text):
                counts[spelt.setdefault(task.casefold(), task)] += times
    if not counts:
        return ['name = "oil change"', _key("tasks", None, '["Oil and filter"]', "in work orders")]
    listed = ", ".join(f"{task} ({times})" for task, times in counts.most_common(_MOST_LISTED))
    task = counts.most_common(1)[0][0]
    return [
        f"name = {toml_string(task.lower())}",
        *_comments(f"The work orders list {listed}. Check that this is the job:"),
        f"tasks = [{toml_string(task)}]",
    ]


def _parameters(labs: Sequence[FleetTable]) -> Iterator[str]:
    for table in labs:
        for name in table.having("value", "result"):
            if (values := table.readable(name)) is not None and not np.isnan(values).all():
                yield f"{name} ({number(np.nanmin(values), 3)} to {number(np.nanmax(values), 3)})"


def _limits(labs: Sequence[FleetTable], limits: Sequence[tuple[str | None, Limit]]) -> str | None:
    """The value of `limits`. A single number is a max, unless most samples lie above it."""
    found = {}
    for typed, limit in limits:
        if limit is None:
            continue
        columns = [
            (t, n)
            for t in labs
            for n in (named(t.table.names, typed) if typed else t.having("value"))
        ]
        if not columns and (labs or not typed):
            known = listing([name for table in labs for name in table.having("value", "result")])
            raise InputError(
                f"name the column of the limit with --value; the samples have {known or 'none'}"
            )
        values = columns[0][0].readable(columns[0][1]) if columns else None
        falls = values is not None and not isinstance(limit, tuple) and np.nanmedian(values) > limit
        ends = (
            dict(zip(("min", "max"), limit, strict=True))
            if isinstance(limit, tuple)
            else {"min" if falls else "max": limit}
        )
        require_finite("a limit", list(ends.values()))
        found[columns[0][1] if columns else str(typed)] = _inline(
            {k: f"{v:.15g}" for k, v in ends.items()}
        )
    return _inline(found) if found else None


def _file_lines(
    files: Folder,
    export: Export,
    table: FleetTable,
    layout: Layout | None,
    where: Mapping[str, str] | None,
) -> list[str]:
    """How the export is read, as an entry that would pin it. What the owner said is pinned."""
    names, day = [files.name_of(path) for path in export.paths], table.readable(table.one("date"))
    size = f"{counted(len(table), 'row')} of {counted(len(table.vehicles()[0]), 'vehicle')}"
    if day is not None and not np.isnan(day).all():
        size += f", from {date_of(np.nanmin(day))} to {date_of(np.nanmax(day))}"
    roles = {
        name: column.spec
        for name, column in table.columns.items()
        if column.named
        or (column.role not in ("ignore", "value", "result") and name not in table.made_up)
    }
    said = {
        "columns": {
            n: r for n, r in (layout.columns if layout else {}).items() if named(export.header, n)
        },
        "where": {n: value for n, value in (where or {}).items() if named(export.header, n)},
    }
    lines = _comments(f"{some(names)}: {_KINDS[export.kind]}; {size}.")
    lines += _comments(*(f"TO SETTLE: {question}." for question in table.ledger.questions))
    pinned = {key: pairs for key, pairs in said.items() if pairs}
    for name in names if pinned else names[:1]:
        entry = ["[[files]]", f"name = {toml_string(glob.escape(name))}"]
        for key, pairs in (pinned or {"columns": roles}).items():
            entry.append(f"{key} = {_inline({n: toml_string(v) for n, v in pairs.items()})}")
        lines += entry if pinned else _comments(*entry)
    return [*lines, ""]
