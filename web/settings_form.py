"""The keys of `fleet.toml` as the fields of a form, and what was typed into them as its keys."""

import math
import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from itertools import count, takewhile
from typing import Any, Literal

from revmeter.analysis.plan.jobs import folded
from revmeter.analysis.review.review import require_settings
from revmeter.analysis.settings.jobs_file import JobEntry, JobsFile
from revmeter.formats.errors import InputError

from .fleet_file import Draft, Keys, put

Kind = Literal["text", "lines", "choice", "number", "price", "positive", "percent"]
# The fields of a row of each of a job's tables.
ROWS = {"limit": ("parameter", "max", "min", "new"), "cap": ("usage", "group", "most")}
_CHOICES: dict[str, object] = {"no": False, "yes": True}


@dataclass(frozen=True)
class Field:
    key: str
    label: str
    kind: Kind
    help: str
    choices: tuple[str, ...] = ()


FLEET_FIELDS = (
    Field("currency", "Currency", "text", "Such as EUR."),
    Field("counter_cost", "Price of a counter", "price", "Bought and fitted."),
    Field("group", "Group by", "text", "A column of any export. Each group gets its own rule."),
    Field(
        "climate",
        "Climate",
        "choice",
        "Only for the rule of thumb, while there are no samples.",
        ("temperate", "cold", "hot dry", "very cold"),
    ),
    Field("corrosive", "Corrosive surroundings", "choice", "Likewise.", tuple(_CHOICES)),
)
JOB_FIELDS = (
    Field("name", "Name", "text", "An adopted rule is kept under this name."),
    Field("tasks", "Tasks", "lines", "What the work orders call it, one to a line."),
    Field("failure_tasks", "Tasks that mean a failure", "lines", "To judge by these, not limits."),
    Field("cost", "Cost of a service", "positive", "Parts, labour and the time off the road."),
    Field("failure_cost", "Cost of being late", "price", "What passing a limit or failing adds."),
    Field("sample_cost", "Cost of a sample", "price", "To weigh service on condition too."),
    Field("max_risk", "Highest risk (%)", "percent", "The share of services that may be late."),
    Field("maker_interval", "Maker's interval", "positive", "Followed while there is no evidence."),
    Field("maker_basis", "Its unit", "text", "Such as km, miles, hours or days."),
)


class FormError(InputError):
    """`causes` are by the name of the field; that of the whole form is empty."""

    def __init__(self, causes: Mapping[str, str]) -> None:
        super().__init__(next(iter(causes.values())))
        self.causes = causes


def form_of(settings: JobsFile) -> dict[str, str]:
    """The text of every field. Each table of a job ends with an empty row, for one more."""
    form = {field.key: _text(getattr(settings, field.key), field.kind) for field in FLEET_FIELDS}
    for place, job in enumerate(settings.jobs):
        form |= {f"job{place}.{f.key}": _text(getattr(job, f.key), f.kind) for f in JOB_FIELDS}
        for table, rows in _rows_of(job).items():
            for at, row in enumerate([*rows, [None] * len(ROWS[table])]):
                cells = zip(ROWS[table], row, strict=True)
                form |= {f"job{place}.{table}{at}.{key}": _text(cell) for key, cell in cells}
    return form


def rows_in(form: Mapping[str, str], job: str, table: str) -> Iterator[str]:
    """How the names of each row's fields begin."""
    starts = (f"{job}{table}{at}." for at in count())
    return takewhile(lambda start: start + ROWS[table][0] in form, starts)


def apply_form(draft: Draft, typed: Mapping[str, str]) -> None:
    """Only fields that are given, and differ from what is saved, change the draft."""
    reader = _Reader(form_of(draft.saved), typed)
    reader.take(draft.keys, "", FLEET_FIELDS)
    jobs: Any = draft.keys["jobs"]
    names, removed = set[str](), []
    for place, keys in enumerate(jobs):
        if typed.get(f"job{place}.remove"):
            removed.append(place)
            continue
        reader.take_job(keys, f"job{place}.")
        reader.require_name(f"job{place}.name", names)
    for place in reversed(removed):
        del jobs[place]
    if name := typed.get("new_job", "").strip():
        reader.require_name("new_job", names)
        draft.add_entry("jobs", {"name": name})
    if not names:
        reader.causes["new_job"] = "A fleet needs one job at least. Name one here."
    if reader.causes:
        raise FormError(reader.causes)
    try:
        require_settings(draft.settings())
    except InputError as error:
        raise FormError({"": str(error)}) from None


def number_in(text: str, kind: Kind = "number") -> float | None:
    """A typed number. A comma is the decimal sign, and is refused where it might part thousands."""
    if not (bare := "".join(text.split())):
        return None
    if re.fullmatch(r"-?[1-9]\d{0,2},\d{3}", bare):
        raise InputError(f"Write {bare.replace(',', '')} or {bare.replace(',', '.')}.")
    try:
        value = float(bare.replace(",", "."))
    except ValueError:
        value = math.nan
    if not math.isfinite(value):
        raise InputError("Write a number alone, such as 250 or 2.5.")
    if kind == "price" and value < 0:
        raise InputError("Write 0 or more.")
    if kind == "positive" and value <= 0:
        raise InputError("Write more than 0.")
    if kind == "percent" and not 0 < value < 100:
        raise InputError("Write more than 0 and less than 100.")
    return float(f"{value / 100:.12g}") if kind == "percent" else value


def _rows_of(job: JobEntry) -> dict[str, list[tuple[object, ...]]]:
    return {
        "limit": [(name, each.max, each.min, each.new) for name, each in job.limits.items()],
        "cap": [
            (usage, group, most)
            for usage, cap in (job.caps or {}).items()
            for group, most in (cap if isinstance(cap, dict) else {"": cap}).items()
        ],
    }


def _text(value: object, kind: Kind = "text") -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, float):
        return f"{100 * value if kind == 'percent' else value:.12g}"
    return "\n".join(value) if isinstance(value, tuple) else "" if value is None else str(value)


class _Reader:
    def __init__(self, saved: Mapping[str, str], typed: Mapping[str, str]) -> None:
        given = {name: text.replace("\r\n", "\n") for name, text in typed.items()}
        self._changed = {name for name in saved if given.get(name, saved[name]) != saved[name]}
        self._form = {name: text.strip() for name, text in {**saved, **given}.items()}
        self.causes: dict[str, str] = {}

    def take(self, keys: Keys, start: str, fields: tuple[Field, ...]) -> None:
        for field in fields:
            if (name := start + field.key) in self._changed:
                put(keys, field.key, self._value(name, field.kind))

    def take_job(self, keys: Keys, job: str) -> None:
        self.take(keys, job, JOB_FIELDS)
        for table, read in ("limit", self._limits), ("cap", self._caps):
            if any(name.startswith(job + table) for name in self._changed):
                put(keys, f"{table}s", read(job))
        has_limits = any(self._form[f"{row}parameter"] for row in rows_in(self._form, job, "limit"))
        if has_limits and self._form[f"{job}failure_tasks"]:
            self.causes[f"{job}failure_tasks"] = "Give limits or these, not both."
        for name in f"{job}cost", f"{job}failure_cost":
            if (has_limits or self._form[f"{job}failure_tasks"]) and not self._form[name]:
                self.causes[name] = "Give this, so that the intervals can be costed."

    def require_name(self, field: str, taken: set[str]) -> None:
        if not (name := folded(self._form[field])) or name in taken:
            self.causes[field] = "Give each job a name of its own."
        taken.add(name)

    def _limits(self, job: str) -> dict[str, object]:
        found: dict[str, object] = {}
        for row in self._filled(job, "limit"):
            ends = {key: self._value(row + key, "number") for key in ROWS["limit"][1:]}
            if not (name := self._form[f"{row}parameter"]) or name in found:
                self.causes[f"{row}parameter"] = "Name a parameter, once; or empty the row."
            if ends["max"] is None and ends["min"] is None:
                self.causes.setdefault(f"{row}max", "Give the most, the least or both.")
            elif None not in (ends["min"], ends["max"]) and ends["min"] >= ends["max"]:
                self.causes[f"{row}min"] = "Write less than the most."
            found[name] = ends
        return found

    def _caps(self, job: str) -> dict[str, object]:
        found: dict[str, dict[str, float]] = {}
        for row in self._filled(job, "cap"):
            usage, group = self._form[f"{row}usage"], self._form[f"{row}group"]
            groups = found.setdefault(usage, {})
            if not usage:
                self.causes[f"{row}usage"] = "Name a usage, such as km; or empty the row."
            if groups and (group in groups or "" in (group, *groups)):
                self.causes[f"{row}group"] = "Give one cap for all, or one for each group."
            if (most := self._value(f"{row}most", "positive")) is None:
                self.causes.setdefault(f"{row}most", "Give the cap; or empty the row.")
            groups[group] = most
        return {usage: groups.get("", groups) for usage, groups in found.items()}

    def _filled(self, job: str, table: str) -> list[str]:
        rows = rows_in(self._form, job, table)
        return [row for row in rows if any(self._form.get(row + key) for key in ROWS[table])]

    def _value(self, name: str, kind: Kind) -> Any:
        text = self._form.get(name, "")
        if kind == "lines":
            return [line.strip() for line in text.splitlines() if line.strip()]
        if kind in ("text", "choice"):
            return _CHOICES.get(text, text) if kind == "choice" else text
        try:
            return number_in(text, kind)
        except InputError as error:
            self.causes[name] = str(error)
            return None
