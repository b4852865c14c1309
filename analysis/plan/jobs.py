"""What has to be done to every vehicle, how often, and by what rules of the workshop."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Self

from revmeter.formats.errors import InputError
from revmeter.formats.fleet.vehicles import vehicle_key
from revmeter.formats.fleet.wording import number

from ..core.arrays import one_of, require, require_not_negative, require_positive
from ..fitting.adequacy import LEAST_ETA, forecast_efficiency
from ..fitting.wear_fit import WearFit
from ..interval.advice import advise
from ..interval.policies import Policy
from ..life.fit import LifeFit
from ..settings.jobs_file import MERGE_DAYS, RECENT_DAYS
from .bases import BASES, Basis
from .rules import Clauses, Group, Rule

WEEKDAYS = "monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday"
MOST_JOBS = 100
MOST_DAYS = 36_600
# More readings than the dissertation's shortest adequate series are not asked for.
_MOST_MEASUREMENTS = 13
_UNITS = {"hours": "engine hours", "weighted": "weighted revolutions", "display": "display km"}


def folded(name: str) -> str:
    """Names of jobs match whatever their letter case and spacing."""
    return " ".join(name.casefold().split())


@dataclass(frozen=True)
class Interval:
    """`weighted` is weighted revolutions, and `display` the same in the device's equivalent km."""

    every: float
    basis: Basis = "km"

    def __post_init__(self) -> None:
        require_positive("an interval", self.every)
        object.__setattr__(self, "basis", one_of("the basis", self.basis, BASES))

    def __str__(self) -> str:
        return f"{number(self.every, 5)} {_UNITS.get(self.basis, self.basis)}"


@dataclass(frozen=True, kw_only=True)
class Job:
    """A job follows `clauses`, whichever comes first; else `rule` or `interval`; else `maker`. A
    vehicle's `own_clauses` go before those, and then the clauses or rule of its group in `groups`.

    It never waits past `most_days` or any of `caps`. Until it has been done once, it is also due
    at any of `first_service`, counted from new.

    `measurements` is the number of wear readings to take in each interval. `remark` says why the
    interval is what it is. `tasks` are further names that work orders have for it.
    """

    name: str
    cost: float
    maker: Interval
    interval: Interval | None = None
    most_days: int | None = None
    measurements: int = 0
    measurement_cost: float = 0.0
    remark: str = ""
    rule: Rule | None = None
    groups: tuple[Group, ...] = ()
    clauses: Clauses = ()
    own_clauses: Mapping[str, Clauses] = field(default_factory=dict, hash=False)
    caps: Clauses = ()
    first_service: Clauses = ()
    tasks: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        if not self.name.strip():
            raise InputError("a job needs a name")
        if self.interval and (self.rule or self.groups or self.clauses):
            raise InputError("give an interval or a rule, not both")
        require_not_negative("a cost", [self.cost, self.measurement_cost])
        require("measurements", self.measurements, 0 <= self.measurements <= 100, "0 to 100")
        if self.most_days is not None:
            require("most_days", self.most_days, 1 <= self.most_days <= MOST_DAYS, "1 to 36600")

    def group_of(self, vehicle: str) -> Group | None:
        return next((group for group in self.groups if vehicle_key(vehicle) in group.keys), None)

    def clauses_for(self, group: Group | None) -> tuple[Interval | Rule, ...]:
        """Those of a group, or of the vehicles in none; empty for the maker's schedule."""
        holder = group or self
        single = group.rule if group else self.rule or self.interval
        return holder.clauses or ((single,) if single else ())

    def caps_for(self, group: Group | None) -> Clauses:
        caps = self.caps if group is None or group.caps is None else group.caps
        return *caps, *self._day_cap

    @cached_property
    def _day_cap(self) -> Clauses:
        return (Rule({"days": 1}, self.most_days),) if self.most_days else ()

    def own_clauses_of(self, vehicle: str) -> Clauses:
        return self.own_clauses.get(vehicle) or self._own_by_key.get(vehicle_key(vehicle), ())

    @cached_property
    def _own_by_key(self) -> dict[str, Clauses]:
        return {vehicle_key(name): clauses for name, clauses in self.own_clauses.items()}

    def advised(self, fit: WearFit | LifeFit, policy: Policy, *, basis: Basis) -> Self:
        """This job at the fit's best interval. While the fit's data are thin it stays on the
        maker's schedule, with the measurements that would make them suffice."""
        kept = replace(self, interval=None, rule=None, groups=(), clauses=(), own_clauses={})
        if isinstance(fit, LifeFit) and not fit.renews:
            return replace(kept, remark="the repairs show a trend, so no one interval suits them")
        if isinstance(fit, LifeFit) and not fit.sufficient:
            return replace(kept, remark="too few failures are known to leave the maker's schedule")
        if isinstance(fit, WearFit) and not fit.adequacy.sufficient:
            lives = fit.median_life / self.maker.every if basis == self.maker.basis else 1
            return replace(
                kept,
                measurements=self.measurements or _readings_needed(max(lives, 1)),
                remark="the wear readings are too thin to leave the maker's schedule",
            )
        advice = advise(fit, policy)
        if not advice.has_interval:
            return replace(kept, remark=f"its fit gives no interval ({advice.decision})")
        return replace(kept, interval=Interval(float(advice.best.interval), basis))


@dataclass(frozen=True, kw_only=True)
class Workshop:
    """A job is brought forward by up to `merge_days` to share a visit, and a visit off the weekdays
    in `closed_on`. Each visit costs `visit_cost`. Usage goes on as over the last `recent_days`."""

    jobs: tuple[Job, ...]
    merge_days: int = MERGE_DAYS
    recent_days: int = RECENT_DAYS
    visit_cost: float = 0.0
    closed_on: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        if not 0 < len(self.jobs) <= MOST_JOBS:
            raise InputError(f"a plan needs 1 to {MOST_JOBS} jobs, not {len(self.jobs)}")
        names = [folded(job.name) for job in self.jobs]
        if twice := [name for name in names if names.count(name) > 1]:
            raise InputError(f"two jobs are named {twice[0]!r}")
        require("merge_days", self.merge_days, 0 <= self.merge_days <= MOST_DAYS, "0 to 36600")
        require("recent_days", self.recent_days, 1 <= self.recent_days <= MOST_DAYS, "1 to 36600")
        require_not_negative("visit_cost", self.visit_cost)
        closed = tuple(one_of("a day in closed_on", day, WEEKDAYS) for day in self.closed_on)
        if set(closed) == set(WEEKDAYS):
            raise InputError("closed_on lists every day of the week")
        object.__setattr__(self, "closed_on", closed)

    @cached_property
    def columns(self) -> tuple[str, ...]:
        """The bases, and the rules' columns, that the jobs go by."""
        found: list[str] = []
        for job in self.jobs:
            found += [each.basis for each in (job.interval, job.maker) if each]
            in_use = [job.first_service, *job.own_clauses.values()]
            for group in None, *job.groups:
                rules = (each for each in job.clauses_for(group) if isinstance(each, Rule))
                in_use.append((*rules, *job.caps_for(group)))
            found += [column for clauses in in_use for rule in clauses for column in rule.columns]
        return tuple(dict.fromkeys(found))


def _readings_needed(life_in_intervals: float) -> int:
    """The fewest readings over one interval that make a forecast of life adequate."""
    for count in range(3, _MOST_MEASUREMENTS):
        if forecast_efficiency(count, life_in_intervals * (count - 1)) >= LEAST_ETA:
            return count
    return _MOST_MEASUREMENTS
