"""One job as the folder's records show it: its vehicles, services, evidence and caps."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from revmeter.formats.errors import InputError
from revmeter.formats.fleet.layout import parse_spec
from revmeter.formats.fleet.vocabulary.usages import DAYS
from revmeter.formats.fleet.wording import counted, number, some
from revmeter.formats.table.cells import label_key, listing

from ..comparison.strategies.clauses import Clause
from ..core.arrays import Floats, floats, require_positive
from ..fitting.adequacy import LEAST_UNITS
from ..life.fleet import FleetLives
from ..settings.jobs_file import JobEntry
from .records.cycles import merged, slack_days, usual_cycle_days
from .records.fleet import Fleet, Vehicle
from .records.lives import Renewals, renewals_of
from .records.samples import Joined, Lab, joined, with_lab_services, with_services_from_wear
from .records.sources import usage_of
from .records.usage import UsageHistory, Weights, steady_history

Clauses = tuple[Clause, ...]


@dataclass(eq=False, kw_only=True)
class JobRecords:
    """A job is judged by its `samples`, by its `renewals`, by a table of `lives`, or by none."""

    entry: JobEntry
    fleet: Fleet
    services: Mapping[Vehicle, Floats]
    samples: Sequence[Joined] = ()
    renewals: Renewals | None = None
    lives: FleetLives | None = None
    warnings: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    unjoined: list[str] = field(default_factory=list)

    @cached_property
    def groups(self) -> dict[str, list[Vehicle]]:
        """The running vehicles that have a usage, or a record of this job."""
        sampled = {own for each in self.samples for own in each.vehicles}
        found: dict[str, list[Vehicle]] = {}
        for own in self.fleet.running:
            if "usage" in own.known_to or own in sampled or len(self.services_of(own)):
                found.setdefault(own.group, []).append(own)
        return dict(sorted(found.items(), key=lambda each: (not each[0], -len(each[1]), each[0])))

    def services_of(self, vehicle: Vehicle) -> Floats:
        return self.services.get(vehicle, floats([]))

    def is_done_on(self, vehicle: Vehicle) -> bool:
        """Whether anything shows that the vehicle has what the job is for."""
        is_sampled = bool(self.samples) and "samples" in vehicle.known_to
        return bool(len(self.services_of(vehicle)) or is_sampled or not self.samples)

    def samples_within(self, vehicle: Vehicle, began: float, ended: float) -> tuple[float, bool]:
        """The moment of a cycle's last sample, or -∞, and whether any was past a limit."""
        newest, past = -np.inf, False
        for each in self.samples:
            rows = each.rows_of(vehicle)
            rows = rows[(each.taken[rows] > began) & (each.taken[rows] <= ended)]
            newest = max([newest, *each.taken[rows].tolist()])
            past |= bool((each.past_limit[rows] & ~np.isnan(each.value[rows])).any())
        return newest, past

    def newest_sample(self, vehicle: Vehicle) -> tuple[float, float]:
        """Its moment and its value of the first parameter; -∞ and NaN if there is none."""
        for each in self.samples[:1]:
            if len(rows := each.rows_of(vehicle)):
                row = rows[each.taken[rows].argmax()]
                return float(each.taken[row]), float(each.typed[row])
        return -np.inf, np.nan

    def history_of(self, vehicle: Vehicle, clauses: Sequence[Clause]) -> UsageHistory | None:
        """The vehicle's usage history, if that has the clauses' usages; otherwise that of its
        group's usual vehicle."""
        needed = {name for clause in clauses for name in clause.weights}
        options = vehicle.history, self._usual(vehicle.group), self._usual(None)
        return next((each for each in options if each and needed <= each.totals.keys()), None)

    def daily(self, vehicle: Vehicle, weights: Weights) -> float:
        history = self.history_of(vehicle, [Clause(weights, 1)])
        return history.usual_rate(weights) if history else np.nan

    def cycle_days(self, vehicle: Vehicle, clauses: Sequence[Clause]) -> float:
        """The days from one service to the next, at the vehicle's usual rates."""
        shares = [self.daily(vehicle, c.weights) / c.interval for c in clauses]
        most = float(np.fmax.reduce([0, *shares]))
        return 1 / most if most else np.inf

    def present(self, vehicles: Sequence[Vehicle], usage: str, until: float) -> float | None:
        """The usual usage between two services, of those done by that moment."""
        cycles = [floats([])]
        for own in vehicles:
            days = self.services_of(own)
            if len(days := days[np.isfinite(days) & (days <= until)]) > 1:
                history = own.history or steady_history({}, 0)
                planned = ~np.isin(days[1:], self.fleet.done(own, self.entry.failure_tasks))
                used = history.between(usage, days[:-1], days[1:])
                # Where most parts fail first, the rest were not renewed by a schedule.
                cycles.append(np.where(planned, used, np.inf)[used > 0])
        every = np.concatenate(cycles)
        return float(np.median(every[np.isfinite(every)])) if _mostly_finite(every) else None

    def caps(self, group: str) -> Clauses:
        """The maker's caps for a group. A group that a cap does not name gets the least."""
        found = {DAYS: float(self.entry.most_days)} if self.entry.most_days else {}
        for usage, cap in (self.entry.caps or {}).items():
            if isinstance(cap, dict):
                own = [most for label, most in cap.items() if label_key(label) == label_key(group)]
                cap = min(own or cap.values(), default=np.inf)
            name, factor = usage_named(usage)
            found[name] = min(found.get(name, np.inf), cap * factor)
        return tuple(Clause({name: 1.0}, most) for name, most in found.items() if most < np.inf)

    def require_caps(self) -> None:
        known = {name for own in self.fleet.running if own.history for name in own.history.totals}
        labels = {label_key(label): label for label in self.groups}
        for usage, cap in (self.entry.caps or {}).items():
            require_positive(f"caps.{usage}", list(cap.values()) if isinstance(cap, dict) else cap)
            if usage_named(usage)[0] not in {*known, DAYS}:
                raise InputError(
                    f"caps.{usage} cannot be kept, as no file has that usage; they have "
                    f"{listing(sorted({*known, DAYS}))}"
                )
            if not isinstance(cap, dict):
                continue
            if unknown := [label for label in cap if label_key(label) not in labels]:
                groups = listing([label for label in self.groups if label])
                hint = f"the groups are {groups}" if groups else "no group is set"
                raise InputError(f"caps.{usage} names {listing(unknown)}, but {hint}")
            if left := [labels[key] or "no group" for key in labels.keys() - map(label_key, cap)]:
                self.warnings.append(
                    f"caps.{usage} lacks {some(sorted(left))}, so the least applies."
                )

    def _usual(self, group: str | None) -> UsageHistory:
        if group not in self._usuals:
            rates: dict[str, list[float]] = {}
            for own in self.fleet.running:
                if (history := own.history) and group in (None, own.group):
                    for name in history.totals:
                        rates.setdefault(name, []).append(history.usual_rate({name: 1}))
            usual = {name: float(np.median(each)) for name, each in rates.items()}
            self._usuals[group] = steady_history(usual, self.fleet.today)
        return self._usuals[group]

    @cached_property
    def _usuals(self) -> dict[str | None, UsageHistory]:
        return {}


def _mostly_finite(values: Floats) -> bool:
    return bool(2 * np.isfinite(values).sum() > len(values))


def usage_named(name: str) -> tuple[str, float]:
    """As `usage_of`, for a word of the owner's such as "miles"."""
    try:
        column = parse_spec(name, "weighted_revolutions" if name == "weighted" else name, why="")
    except InputError:
        return name, 1.0
    return usage_of(column) if column.is_usage else (name, 1.0)


def job_records(
    entry: JobEntry, fleet: Fleet, labs: Sequence[Lab], lives: FleetLives | None
) -> JobRecords:
    """Gather a job's services and evidence. Services that devices marked belong to the first
    job."""
    tasks = *(entry.tasks or [entry.name]), *entry.failure_tasks
    services = {own: np.unique(fleet.done(own, tasks)) for own in fleet.vehicles.values()}
    job = JobRecords(entry=entry, fleet=fleet, services=services, lives=lives)
    ordered, usual = sum(map(len, services.values())), usual_cycle_days(services.values())
    if not ordered and (texts := [t for own in fleet.vehicles.values() for _, t in own.orders]):
        job.unjoined.append(
            f"No work order lists {listing(tasks)}; they list {listing(sorted(set(texts)))}."
        )
    for own, days in services.items():
        slack = slack_days(days, usual)
        if entry is fleet.settings.jobs[0]:
            days = merged(days, floats(own.marks), slack)
        # An order that is booked twice is one service, but a part may fail again at once.
        services[own] = days if entry.failure_tasks else merged(floats([]), days, slack)
    for lab in labs:
        services, added = with_lab_services(lab, services)
        if added and ordered:
            shown = counted(added, "service")
            job.notes.append(f"The samples show {shown} that no work order has; they are counted.")
    if entry.from_new:
        services = {own: np.append(-np.inf, days) for own, days in services.items()}
    elif labs and not any(len(days) for days in services.values()):
        services = with_services_from_wear(labs[0])
        job.warnings.append(
            f"No service is on record, so each is placed where {labs[0].name} jumps back."
            if any(len(days) for days in services.values())
            else "No service is on record, so the samples cannot be used. Add the work orders, or "
            "say from_new = true if wear counts from a new vehicle."
        )
    job.services = services
    job.samples = [joined(lab, services, fleet) for lab in labs]
    for each in job.samples:
        if 2 * each.past_limit.sum() > len(each.typed) >= LEAST_UNITS:
            raise InputError(
                f"most samples are past the limit of {each.name}, whose usual value is "
                f"{number(float(np.median(each.typed)))}; check whether it is a max or a min"
            )
    if entry.failure_tasks and not lives:
        job.renewals = renewals_of(fleet, entry, services)
    job.require_caps()
    job.unjoined += _unjoined(job)
    return job


def _unjoined(job: JobRecords) -> list[str]:
    vehicles = [own for members in job.groups.values() for own in members]
    sampled = {each.vehicles[i] for each in job.samples for i in np.unique(each.owner)}
    lacking = {
        "No usage is known": [own for own in vehicles if not own.history],
        "No service is on record": [own for own in vehicles if not len(job.services_of(own))],
        "No sample is on record": [own for own in vehicles if sampled and own not in sampled],
        "No group is given": [
            own for own in vehicles if job.fleet.settings.group and not own.group
        ],
    }
    found = [
        f"{what} for {some(own.name for own in each)}." for what, each in lacking.items() if each
    ]
    for each in job.samples[:1]:
        if (early := np.isnan(each.began)).any():
            names = some(each.vehicles[i].name for i in each.owner[early])
            count = counted(int(early.sum()), "sample")
            found.append(f"The service before is not on record for {count}, of {names}.")
    return found
