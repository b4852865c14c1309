"""The TOML file of jobs."""

from dataclasses import replace
from pathlib import Path
from typing import Literal

from pydantic import StrictFloat

from revmeter.formats.errors import InputError
from revmeter.formats.fleet.wording import some
from revmeter.formats.toml_file import Settings, read_toml

from ..core.arrays import require_positive
from ..core.errors import naming
from ..fitting.wear_fit import WearFit
from ..interval.policies import Costs, Criterion, Inspection, Policy, Replacement
from ..life.file import load_any_fit
from .bases import BASES, Basis, basis_named, is_multiple
from .jobs import Interval, Job, Workshop, folded
from .rule_file import WrittenRule, read_rules
from .rules import Clauses, Rule

_WAYS = "interval", "rule", "clauses", "rule_file", "fit"
_INSPECTION_KEYS = {"check_time_h", "repair_time_h", "usage_per_hour", "criterion", "costs"}


class _Job(Settings):
    name: str
    cost: float
    maker_interval: float
    maker_basis: str = "km"
    interval: float | None = None
    basis: str | None = None
    most_days: int | None = None
    measurements: int = 0
    measurement_cost: float = 0.0
    rule: WrittenRule | None = None
    clauses: tuple[WrittenRule, ...] | None = None
    caps: dict[str, StrictFloat | dict[str, StrictFloat]] | None = None
    first_service: dict[str, StrictFloat] | None = None
    rule_file: str | None = None
    fit: str | None = None
    failure_cost: float | None = None
    max_risk: float | None = None
    check_time_h: float = Inspection.check_time_h  # type: ignore[assignment]
    repair_time_h: float = Inspection.repair_time_h  # type: ignore[assignment]
    usage_per_hour: float | None = None
    criterion: Criterion = Inspection.criterion
    costs: tuple[float, float, float, float] | None = None


class _File(Settings):
    version: Literal[1, 2, 3] = 3
    merge_days: int = Workshop.merge_days
    recent_days: int = Workshop.recent_days
    visit_cost: float = Workshop.visit_cost
    closed_on: tuple[str, ...] = ()
    jobs: tuple[_Job, ...]


def read_jobs(path: str | Path) -> Workshop:
    """Read the jobs, and find the interval of each that names a fit. Paths are relative to this
    file."""
    stored = read_toml(path, _File, kind="jobs")
    jobs = []
    for entry in stored.jobs:
        with naming(f"{path}: job {entry.name!r}"):
            jobs.append(_capped(_job(entry, Path(path).parent), entry.caps or {}))
    with naming(path):
        return Workshop(jobs=tuple(jobs), **stored.model_dump(exclude={"version", "jobs"}))


def _job(entry: _Job, folder: Path) -> Job:
    maker = Interval(entry.maker_interval, _basis(entry.maker_basis))
    basis = None if entry.basis is None else _basis(entry.basis)
    job = Job(
        name=entry.name.strip(),
        cost=entry.cost,
        maker=maker,
        interval=None if entry.interval is None else Interval(entry.interval, basis or maker.basis),
        most_days=entry.most_days,
        measurements=entry.measurements,
        measurement_cost=entry.measurement_cost,
        first_service=_limits("first_service", entry.first_service or {}),
    )
    ways = [way for way in _WAYS if getattr(entry, way) is not None]
    if len(ways) > 1:
        raise InputError(f"give {ways[0]} or {ways[1]}, not both")
    if entry.fit is None:
        if idle := entry.model_fields_set & {*_INSPECTION_KEYS, "failure_cost", "max_risk"}:
            raise InputError(f"{min(idle)} is for finding the interval from a fit, and has no fit")
        return _with_rule(job, entry, folder)
    fit = load_any_fit(folder / entry.fit)
    usage_name = fit.readings.usage_name if isinstance(fit, WearFit) else fit.usage_name
    if is_multiple(usage_name):
        raise InputError(f"its fit is in {usage_name!r}; fit it again in single units")
    fitted = basis_named(usage_name)
    if basis and fitted and basis != fitted:
        raise InputError(f"its basis is {basis}, but its fit is in {usage_name!r}")
    if (basis := basis or fitted) is None:
        raise InputError(f"its fit is in {usage_name!r}; say which basis that is")
    return job.advised(fit, _policy(entry, basis), basis=basis)


def _with_rule(job: Job, entry: _Job, folder: Path) -> Job:
    if entry.rule:
        return replace(job, rule=Rule(entry.rule.weights, entry.rule.interval))
    if entry.clauses is not None:
        if not entry.clauses:
            raise InputError("clauses is empty; leave it out to keep the maker's schedule")
        return replace(job, clauses=tuple(Rule(c.weights, c.interval) for c in entry.clauses))
    if entry.rule_file is None:
        return job
    rules = read_rules(folder / entry.rule_file)
    remark = "" if any(rules) else "its comparison gives no interval"
    return replace(job, **rules._asdict(), remark=remark)


def _capped(job: Job, caps: dict[str, float | dict[str, float]]) -> Job:
    """A vehicle in no group gets the least of the groups' caps."""
    shared = {usage: cap for usage, cap in caps.items() if not isinstance(cap, dict)}
    by_group = {usage: cap for usage, cap in caps.items() if isinstance(cap, dict) and cap}
    own: dict[str, dict[str, float]] = {folded(group.label): {} for group in job.groups}
    for usage, labelled in by_group.items():
        for label, cap in labelled.items():
            if folded(label) not in own:
                known = some(group.label for group in job.groups)
                hint = f"its groups are {known}" if known else "that needs a rule_file with groups"
                raise InputError(f"caps.{usage} is for the group {label!r}, but {hint}")
            own[folded(label)][usage] = cap
    least = {usage: min(labelled.values()) for usage, labelled in by_group.items()}
    groups = (replace(g, caps=_limits("caps", own[folded(g.label)] | shared)) for g in job.groups)
    return replace(job, caps=_limits("caps", least | shared), groups=tuple(groups))


def _limits(key: str, most: dict[str, float]) -> Clauses:
    for usage, amount in most.items():
        require_positive(f"{key}.{usage}", amount)
    return tuple(Rule({usage: 1}, amount) for usage, amount in most.items())


def _basis(name: str) -> Basis:
    if (basis := basis_named(name)) is None or is_multiple(name):
        raise InputError(f"a basis is one of {', '.join(BASES)}, not {name!r}")
    return basis


def _policy(entry: _Job, basis: Basis) -> Policy:
    if entry.failure_cost is not None:
        if idle := entry.model_fields_set & _INSPECTION_KEYS:
            raise InputError(f"failure_cost means replacement by age, which needs no {min(idle)}")
        return Replacement(
            planned_cost=entry.cost, failure_cost=entry.failure_cost, max_risk=entry.max_risk
        )
    if entry.usage_per_hour is None and basis != "hours":
        raise InputError(f"needs usage_per_hour, the {basis} in an hour of work; or failure_cost")
    return Inspection(
        check_time_h=entry.check_time_h,
        repair_time_h=entry.repair_time_h,
        usage_per_hour=1.0 if entry.usage_per_hour is None else entry.usage_per_hour,
        criterion=entry.criterion,
        costs=Costs(*entry.costs or ()),
        max_risk=entry.max_risk,
    )
