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
    """The last two keys are allowed so that a rule can be copied whole."""

    weights: dict[str, float]
    interval: float
    interval_bounds: tuple[float, float] | None = None
    failure_probability: float | None = None


class LimitEntry(Settings):
    """`new` is the value in fresh oil, or in a new engine."""

    min: float | None = None
    max: float | None = None
    new: float | None = None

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
    """How to read the files whose paths within the folder match `name`, which may have a `*`."""

    name: str
    kind: Literal["samples", "usage", "displays", "services", "failures", "ignore"] | None = None
    sheet: str | None = None
    columns: dict[str, str] = {}  # noqa: RUF012
    where: dict[str, str] = {}  # noqa: RUF012
    keep: tuple[int | str, ...] = ()


class JobEntry(Settings):
    """With a `fit`, `failure_cost` is all that a failure costs. Otherwise it is what a failure
    costs beyond a service."""

    name: str
    cost: float | None = None
    maker_interval: float | None = None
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
    tasks: tuple[str, ...] = ()
    failure_tasks: tuple[str, ...] = ()
    failures: str | None = None
    limits: dict[str, LimitEntry] = {}  # noqa: RUF012
    sample_cost: float | None = None
    from_new: bool = False
    where: dict[str, str] = {}  # noqa: RUF012

    @property
    def is_reviewed(self) -> bool:
        """Whether it says what evidence a review is to judge it by."""
        return bool(self.limits or self.failure_tasks or self.failures)


class JobsFile(Settings):
    version: Literal[1, 2, 3] = 3
    merge_days: int = MERGE_DAYS
    recent_days: int = RECENT_DAYS
    visit_cost: float = 0.0
    closed_on: tuple[str, ...] = ()
    currency: str = ""
    counter_cost: float | None = None
    group: str | None = None
    climate: Literal["temperate", "cold", "hot dry", "very cold"] = "temperate"
    corrosive: bool = False
    aliases: dict[str, str] = {}  # noqa: RUF012
    files: tuple[FileEntry, ...] = ()
    jobs: tuple[JobEntry, ...]


def read_jobs_file(path: str | Path) -> JobsFile:
    return read_toml(path, JobsFile, kind="jobs")
