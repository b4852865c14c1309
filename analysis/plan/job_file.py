"""From the jobs file to the jobs."""

from dataclasses import replace
from datetime import date
from pathlib import Path

from revmeter.formats.errors import InputError
from revmeter.formats.fleet.wording import some

from ..core.arrays import require_positive
from ..core.errors import naming
from ..fitting.wear_fit import WearFit
from ..interval.policies import Costs, Inspection, Policy, Replacement
from ..life.file import load_any_fit
from ..settings.adopted_file import Adoption, StoredClause, adoptions_of, read_adoptions
from ..settings.jobs_file import FLEET_FILE, JobEntry, read_jobs_file
from .bases import BASES, Basis, basis_named, is_multiple
from .jobs import Interval, Job, Workshop, folded
from .rule_file import read_rules
from .rules import Clauses, Group, Rule

_WAYS = "interval", "rule", "clauses", "rule_file", "fit"
_INSPECTION_KEYS = {"check_time_h", "repair_time_h", "usage_per_hour", "criterion", "costs"}


def read_jobs(path: str | Path) -> Workshop:
    """Read the jobs, and find the interval of each that names a fit. Paths are relative to this
    file. In a `fleet.toml`, a job follows the rule that was last adopted for it."""
    stored, folder = read_jobs_file(path), Path(path).parent
    adoptions = read_adoptions(folder) if Path(path).name == FLEET_FILE else ()
    jobs = []
    for entry in stored.jobs:
        with naming(f"{path}: job {entry.name!r}"):
            job = written_job(entry, folder)
            if adopted := adoptions_of(entry.name, adoptions, date.max):
                job = _adopted(job, adopted[-1])
            elif entry.is_reviewed and not any(getattr(entry, way) for way in _WAYS):
                job = replace(job, remark="no rule is adopted yet")
            jobs.append(_capped(job, entry.caps or {}, any_group=stored.group is not None))
    with naming(path):
        keys = {"merge_days", "recent_days", "visit_cost", "closed_on"}
        return Workshop(jobs=tuple(jobs), **stored.model_dump(include=keys))


def written_job(entry: JobEntry, folder: Path) -> Job:
    """As the file alone has it, but for the caps."""
    if entry.cost is None:
        raise InputError("needs cost, what one service costs")
    maker = _maker(entry)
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
        tasks=(*entry.tasks, *entry.failure_tasks),
    )
    ways = [way for way in _WAYS if getattr(entry, way) is not None]
    if len(ways) > 1:
        raise InputError(f"give {ways[0]} or {ways[1]}, not both")
    if entry.fit is None:
        of_review = set() if entry.is_reviewed or entry.tasks else {"failure_cost", "max_risk"}
        if idle := entry.model_fields_set & {*_INSPECTION_KEYS, *of_review}:
            raise InputError(f"{min(idle)} is for finding the interval from a fit, and has no fit")
        return _with_rule(job, entry, folder)
    if entry.is_reviewed:
        raise InputError("give a fit, or the limits or failures that a review judges by, not both")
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


def _maker(entry: JobEntry) -> Interval:
    """Where it is not given, the first cap stands for it: the least, if the groups differ."""
    if entry.maker_interval is not None:
        return Interval(entry.maker_interval, _basis(entry.maker_basis))
    for basis in BASES:
        for usage, cap in (entry.caps or {}).items():
            if basis_named(usage) == basis and cap:
                return Interval(min(cap.values()) if isinstance(cap, dict) else cap, basis)
    raise InputError("needs maker_interval, or caps")


def _adopted(job: Job, adoption: Adoption) -> Job:
    def rules(clauses: tuple[StoredClause, ...]) -> Clauses:
        return tuple(Rule(each.weights, each.interval) for each in clauses)

    groups = [
        Group(label, None, frozenset(map(folded, group.vehicles)), rules(group.clauses))
        for label, group in adoption.groups.items()
    ]
    return replace(
        job,
        interval=None,
        rule=None,
        clauses=next((group.clauses for group in groups if not group.label), ()),
        groups=tuple(groups) if any(group.label for group in groups) else (),
        own_clauses={
            name: rules(own)
            for group in adoption.groups.values()
            for name, own in group.vehicles.items()
        },
        remark=f"adopted on {adoption.adopted_on}",
    )


def _with_rule(job: Job, entry: JobEntry, folder: Path) -> Job:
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


def _capped(job: Job, caps: dict[str, float | dict[str, float]], *, any_group: bool) -> Job:
    """A vehicle in no group gets the least of the groups' caps. With `any_group`, caps may name
    groups that only a review can find."""
    shared = {usage: cap for usage, cap in caps.items() if not isinstance(cap, dict)}
    by_group = {usage: cap for usage, cap in caps.items() if isinstance(cap, dict) and cap}
    own: dict[str, dict[str, float]] = {folded(group.label): {} for group in job.groups}
    for usage, labelled in by_group.items():
        for label, cap in labelled.items():
            if folded(label) in own:
                own[folded(label)][usage] = cap
            elif not any_group:
                known = some(group.label for group in job.groups)
                hint = f"its groups are {known}" if known else "that needs a rule_file with groups"
                raise InputError(f"caps.{usage} is for the group {label!r}, but {hint}")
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


def _policy(entry: JobEntry, basis: Basis) -> Policy:
    if entry.failure_cost is not None:
        assert entry.cost is not None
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
