"""What a review finds. Usages go by the names km, hours, idle_hours, fuel_l, revolutions,
weighted_revolutions and days, whatever the files' units. Money is for the fleet and a year."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date
from typing import Literal

from revmeter.formats.fleet.ledger import SetAside

from ..comparison.result import Comparison
from ..comparison.strategies.choice import CounterWorth, Strategy
from ..comparison.strategies.clauses import Clause
from ..interval.money import Money
from .job import Clauses, JobRecords
from .records.fleet import Vehicle
from .records.samples import Joined

Grounds = Literal["wear", "failures", "written", "present", "rule of thumb", "other groups", "caps"]


@dataclass(frozen=True, kw_only=True)
class GroupAdvice:
    """For the `members` of one group. Those whose meters or records allow only another strategy
    stand apart, under the same `group`.

    The advice has `grounds` in evidence of wear or of failures, or else is the rule that was
    written down, the present interval, the rule of thumb, that of other groups, or the caps alone.
    `rule` is a usual vehicle's.
    `present` and `intervals`, the shortest and the longest that it comes to, are on
    `reference`. The `strategies` are costed for one vehicle. `follows_counter` says whether
    the counter predicts life better than the reference, and is None until that is settled.
    """

    group: str
    members: tuple[str, ...]
    grounds: Grounds
    rule: Clauses
    reference: str
    present: float | None
    intervals: tuple[float, float] | None
    risk: float | None = None
    present_risk: float | None = None
    follows_counter: bool | None = None
    strategies: tuple[Strategy, ...] = ()
    _comparison: Comparison | None = field(default=None, repr=False, compare=False)

    @property
    def advised(self) -> Strategy | None:
        return next((each for each in self.strategies if each.advised), None)


@dataclass(frozen=True, kw_only=True)
class Due:
    """`rule` is in force: the adopted clauses, or the `advised` ones until some are. `due` is None
    if it never falls due. The vehicle's `meter`, such as km, shows `meter_now`, and will show
    `meter_due`. `counter_interval_km` is what to load into its counter."""

    group: str
    rule: Clauses
    advised: Clauses
    last_service: date | None
    due: date | None
    share_used: float
    meter: str | None
    meter_now: float | None
    meter_due: float | None
    counter_interval_km: int | None
    next_sample: date | None = None
    remark: str = ""


@dataclass(frozen=True, kw_only=True)
class Alarm:
    """A newest sample that is past a limit, or far from the value `expected` of its engine."""

    vehicle: str
    job: str
    parameter: str
    sampled_on: date
    value: float
    limit: float | None
    expected: float | None
    serviced_since: bool


@dataclass(frozen=True, kw_only=True)
class Watch:
    """Of the `cycles` that have ended since a rule was adopted, how many ended `early` or `late`.
    `checked` have a sample near their end, or are lives; of those, `past_limit` passed a limit or
    failed. `saved` is against the schedule before. `gain` is what adopting today's advice would
    save in a year."""

    adopted_on: date
    cycles: int
    early: int
    late: int
    checked: int
    past_limit: int
    expected_past_limit: float | None
    saved: float | None
    gain: float | None
    calls_for_change: bool


@dataclass(frozen=True, kw_only=True)
class Pilot:
    """Sample these vehicles halfway through and at the end of so many `cycles`, from their next
    service. `settled_by` is None where no pilot could tell the counter from the present usage."""

    group: str
    vehicles: tuple[str, ...]
    fit_counters: tuple[str, ...]
    sample_every: Clause
    cycles: int
    samples: int
    cost: float | None
    ends_on: date
    settled_by: date | None


@dataclass(eq=False)
class Ruling:
    """One advice, with the `clauses` of each vehicle that follows it. `newcomer` is the rule of a
    vehicle with no records. The present schedule, with each vehicle at its own usual interval,
    costs `present_factor` times as much as with one interval for all."""

    advice: GroupAdvice
    newcomer: Clauses
    clauses: dict[Vehicle, Clauses] = field(default_factory=dict)
    present_factor: float = 1.0

    @property
    def comparison(self) -> Comparison | None:
        return self.advice._comparison


@dataclass(frozen=True, kw_only=True)
class JobReview:
    """`vehicles` has the most urgent first. `risk` is the share of cycles that will end past a
    limit, or in a failure, under the advice."""

    groups: tuple[GroupAdvice, ...]
    vehicles: Mapping[str, Due]
    risk: float | None
    present_risk: float | None
    money: Money | None
    counter: CounterWorth | None
    caps: Mapping[str, Clauses]
    watch: Watch | None
    pilots: tuple[Pilot, ...]
    _samples: tuple[Joined, ...] = field(default=(), repr=False, compare=False)
    _basis: tuple[JobRecords, Sequence[Ruling]] | None = field(
        default=None, repr=False, compare=False
    )

    def basis(self) -> tuple[JobRecords, Sequence[Ruling]]:
        """What it was worked out from."""
        assert self._basis
        return self._basis


@dataclass(frozen=True, kw_only=True)
class FileRead:
    """`kind` is None for a file that was not used, and `remark` says why."""

    name: str
    kind: str | None
    remark: str = ""


@dataclass(frozen=True, kw_only=True)
class Review:
    """`unjoined` says what could not be joined. `units` are those in which the fleet's own files
    give km and fuel_l. `usage_until` is the date of the newest usage."""

    today: date
    currency: str
    units: Mapping[str, str]
    usage_until: date | None
    jobs: Mapping[str, JobReview]
    alarms: tuple[Alarm, ...]
    files: tuple[FileRead, ...]
    unjoined: tuple[str, ...]
    warnings: tuple[str, ...]
    notes: tuple[str, ...]
    set_aside: tuple[SetAside, ...]
