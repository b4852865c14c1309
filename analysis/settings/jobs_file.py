"""The keys of the jobs file. In a fleet's folder it is `fleet.toml`."""

from pathlib import Path
from typing import Literal, Self

from pydantic import StrictFloat, model_validator

from revmeter.formats.toml_file import Settings, read_toml

from ..fitting.limits import Limit
from ..interval.policies import Criterion, Inspection

FLEET_FILE = "fleet.toml"
MERGE_DAYS, RECENT_DAYS = 14, 90


class WrittenRule(Settings):
    """A weighted sum of usages and its interval. The last two keys are not used; they allow a rule
    to be copied whole from `compare --json`."""

    weights: dict[str, float]
    interval: float
    interval_bounds: tuple[float, float] | None = None
    failure_probability: float | None = None


class LimitEntry(Settings):
    min: float | None = None
    """The value at or below which the oil or the part is worn out."""
    max: float | None = None
    """The value at or above which it is."""
    new: float | None = None
    """The value in fresh oil. Needed only for a falling value that is sampled once a fill."""

    @model_validator(mode="after")
    def _has_an_end(self) -> Self:
        if self.min is None and self.max is None:
            raise ValueError("needs max, min or both")
        if self.min is not None and self.max is not None and self.min >= self.max:
            raise ValueError("min must be below max")
        return self

    @property
    def limit(self) -> Limit:
        if self.min is None or self.max is None:
            return self.max if self.min is None else self.min
        return self.min, self.max


class FileEntry(Settings):
    name: str
    """The files' path within the folder. It may hold a `*`."""
    kind: Literal["samples", "usage", "displays", "services", "failures", "ignore"] | None = None
    """What they hold, if the guess is wrong."""
    sheet: str | None = None
    """The sheet of a workbook. Each sheet may have an entry."""
    columns: dict[str, str] = {}  # noqa: RUF012
    """Columns' roles, as for `--column`."""
    where: dict[str, str] = {}  # noqa: RUF012
    """The rows to read, as for `--where`."""
    keep: tuple[int | str, ...] = ()
    """Rows that must not be set aside, as for `--keep`."""


class JobEntry(Settings):
    name: str
    """An adopted rule is kept under this name."""
    tasks: tuple[str, ...] = ()
    """What the work orders call the job, if not its name."""
    cost: float | None = None
    """The cost of one service. `plan` needs it, and so does a job that a review judges."""
    failure_cost: float | None = None
    """What passing a limit or failing costs *beyond* a service. With `fit`, it is the *whole* cost
    of a failure, and the part is replaced by age."""
    max_risk: float | None = None
    """The highest share of services that may come too late, such as 0.01."""
    caps: dict[str, StrictFloat | dict[str, StrictFloat]] | None = None
    """The maker's limits, which no rule may pass: `{ km = { Van = 20000, Truck = 45000 }, days =
    365 }`. A vehicle in no group gets the least."""
    most_days: int | None = None
    """The same as a cap in days."""
    maker_interval: float | None = None
    """The maker's schedule. Without it, the first cap stands for it."""
    maker_basis: str = "km"
    """Its usage."""
    interval: float | None = None
    """Your own interval. A review follows it, or `rule` or `clauses`, until there is evidence."""
    basis: str | None = None
    """The usage of `interval` or `fit`, if not the maker's."""
    rule: WrittenRule | None = None
    """Or a sum of usages: `{ weights = { km = 1, "idle hours" = 60 }, interval = 22000 }`."""
    clauses: tuple[WrittenRule, ...] | None = None
    """Or a list of such rules, whichever comes first."""
    limits: dict[str, LimitEntry] = {}  # noqa: RUF012
    """Review: judge by wear, to [these limits](#limits)."""
    failure_tasks: tuple[str, ...] = ()
    """Review: or by the tasks that mean a failure. `tasks` are then planned renewals."""
    failures: str | None = None
    """Review: or by the table of lives with this file name."""
    where: dict[str, str] = {}  # noqa: RUF012
    """Review: the job's rows among the samples or lives: `{ Component = "Gearbox" }`."""
    from_new: bool = False
    """Review: the records hold every service since each vehicle was new."""
    sample_cost: float | None = None
    """Review: prices a pilot. With one limit, service on condition is weighed too."""
    first_service: dict[str, StrictFloat] | None = None
    """Plan: an earlier first service, such as `{ km = 1500, days = 90 }`. Days count from the
    vehicle's first reading."""
    measurements: int = 0
    """Plan: wear readings to take in each interval."""
    measurement_cost: float = 0.0
    """Plan: the cost of each."""
    rule_file: str | None = None
    """Plan: follow the advice in a file from `compare --json`, each vehicle's own or its
    group's."""
    fit: str | None = None
    """Plan: or find the interval from a file of `fit --out` or `life --out`."""
    check_time_h: float = Inspection.check_time_h  # type: ignore[assignment]
    """With `fit`: as `optimize --check-time`."""
    repair_time_h: float = Inspection.repair_time_h  # type: ignore[assignment]
    """With `fit`: as `--repair-time`."""
    usage_per_hour: float | None = None
    """With `fit`: as `--usage-per-hour`."""
    criterion: Criterion = Inspection.criterion
    """With `fit`: as `--criterion`."""
    costs: tuple[float, float, float, float] | None = None
    """With `fit`: as `--costs`."""

    @property
    def is_reviewed(self) -> bool:
        """Whether it says what evidence a review is to judge it by."""
        return bool(self.limits or self.failure_tasks or self.failures)


class JobsFile(Settings):
    version: Literal[1, 2, 3] = 3
    recent_days: int = RECENT_DAYS
    """The days over which a vehicle's recent pace is taken. A meter that has been silent for longer
    is not relied on."""
    currency: str = ""
    """Review: the currency's name."""
    counter_cost: float | None = None
    """Review: the price of a fitted counter."""
    group: str | None = None
    """Review: a column, in any export, whose groups are judged apart."""
    aliases: dict[str, str] = {}  # noqa: RUF012
    """Review: two names of one vehicle, such as `{ "V7" = "Van 07" }`. Case and punctuation never
    matter."""
    climate: Literal["temperate", "cold", "hot dry", "very cold"] = "temperate"
    """Review: for the rule of thumb, while there is no evidence."""
    corrosive: bool = False
    """Review: corrosive surroundings, likewise."""
    merge_days: int = MERGE_DAYS
    """Plan: how far a job may be brought forward to share a visit; at most a quarter of its
    interval."""
    visit_cost: float = 0.0
    """Plan: paid once for each visit."""
    closed_on: tuple[str, ...] = ()
    """Plan: weekdays such as `"sunday"`. A visit moves to the open day before."""
    files: tuple[FileEntry, ...] = ()
    """Review: [corrections](#files) to how exports are read."""
    jobs: tuple[JobEntry, ...]
    """Up to 100 [jobs](#jobs)."""


def read_jobs_file(path: str | Path) -> JobsFile:
    return read_toml(path, JobsFile, kind="jobs")
