"""Finding the services among an engine's readings: each begins a new path."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from revmeter.formats.fleet.measurements import Measurements
from revmeter.formats.fleet.runs import Runs, changes, filled, quantile, ratio, where_known
from revmeter.formats.fleet.wording import counted, some

from ..core.arrays import Floats, Mask, floats
from .jumps import find_jumps, place_services


@dataclass(frozen=True)
class Paths:
    """Measurements in the order of events, with `begins` true on the first row of each path.

    After a service, `rows.lag` is how far that row is past it, as a share of the step from the row
    before; with no `lag`, the row is the service.
    """

    rows: Measurements
    begins: Mask
    from_first: bool

    @cached_property
    def runs(self) -> Runs:
        return Runs(self.begins)

    @cached_property
    def engines(self) -> Runs:
        return Runs.of(self.rows.unit)

    def origins(self, total: Floats, *, since: bool = False, calendar: bool = False) -> Floats:
        """For each row, what a usage was when its path began. `since` says that it starts again
        at each service; a `calendar` was not 0 when the engine was new."""
        rows, new = self.rows, self.engines.begins
        if since:
            return np.zeros(len(total))
        found = total - (0 if rows.lag is None else rows.lag) * self.engines.steps(total)
        if rows.age is not None:
            traced = self._traced_back(total, rows.age)
            found = filled(found, np.fmax(traced, self.engines.before(total)))
        elif calendar:
            found = np.where(new, self._traced_back(total, self.usage), found)
        else:
            marked = np.False_ if rows.serviced is None else rows.serviced
            found = np.where(new, total * (self.from_first | marked), found)
        return floats(found[self.runs.first][self.runs.index])

    @cached_property
    def usage(self) -> Floats:
        """The leading usage, counted from the start of each path."""
        name = next(iter(self.rows.usages))
        return self.rows.lead - self.origins(self.rows.lead, since=name in self.rows.since)

    def growth(self, total: Floats, *, since: bool = False) -> Floats:
        """The usage from the row before to each row, where it is known."""
        if not since or self.rows.lag is None:
            return self.engines.steps(total)
        whole = np.where(
            self.engines.begins | (self.rows.lag < 0.98), np.nan, where_known(total, self.rows.lag)
        )
        return np.where(self.begins, whole, self.runs.steps(total))

    def _traced_back(self, total: Floats, age: Floats) -> Floats:
        """What `total` was when `age` was 0, at the pace of the path, the engine or the fleet."""
        gained = self.growth(age, since=True) if self.rows.age is not None else self.runs.steps(age)
        grown = where_known(self.engines.steps(total), gained)
        pace = ratio(self.runs.sum(self.runs.steps(total)), self.runs.sum(self.runs.steps(age)))
        pace = filled(pace, ratio(self.engines.sum(grown), self.engines.sum(gained)))
        return floats(total - age * filled(pace, np.nan_to_num(quantile(pace))))


def split_paths(measurements: Measurements, *, detect: bool, from_first: bool) -> Paths:
    """Services that are given are taken as they are; with `detect`, others are looked for."""
    rows = measurements
    if rows.age is not None:
        assert rows.cycle is not None
        return Paths(rows, changes(rows.cycle), from_first)
    keys = (rows.lead, rows.unit) if rows.cycle is None else (rows.lead, rows.cycle, rows.unit)
    rows = rows.take(np.lexsort(keys))
    if rows.serviced is not None:
        rows = _marked(rows, rows.serviced)
        assert rows.serviced is not None
        return Paths(rows, changes(rows.unit) | rows.serviced, from_first)

    measured = rows.take(~np.isnan(rows.value))
    engines = Runs.of(measured.unit)
    after = np.zeros(len(measured.unit), bool)
    if measured.cycle is not None:
        after = changes(measured.cycle) & ~engines.begins
    elif detect:
        after = find_jumps(engines, measured.lead, measured.value, from_first=from_first)
    if not after.any():
        return Paths(rows, changes(rows.unit), from_first)
    if measured.cycle is None:
        first = int(after.argmax())
        measured = measured.noting(
            f"{rows.value_name} jumps back {counted(int(after.sum()), 'time')}, first on "
            f"{rows.names[measured.unit[first]]!r} at {measured.lead[first]:.10g}. Each is taken "
            "as a service, which starts a new path; --service marks them or turns this off."
        )
    lag = place_services(engines, after, measured.lead, measured.value, from_first=from_first)
    return Paths(replace(measured, lag=lag), engines.begins | after, from_first)


def unknown_ages(paths: Paths) -> tuple[Mask, list[str]]:
    """The rows from before an engine's first known service, if they do not count from new."""
    rows, runs, engines, usage = paths.rows, paths.runs, paths.engines, paths.usage
    measured = ~np.isnan(rows.value)
    unknown = np.zeros(len(usage), bool)
    if rows.age is not None or rows.since & set(rows.usages):
        return unknown, []
    marked = np.False_ if rows.serviced is None else rows.serviced
    opening = (engines.begins & ~marked)[runs.first][runs.index]
    known, firsts = measured & ~opening, measured & opening & runs.begins
    if not known.any():
        return unknown, _far_start_note(paths)
    if paths.from_first:
        # A first reading that a service follows at once is of a used engine.
        unknown = opening & (runs.max(usage) == 0) & (engines.max(rows.lead) > rows.lead)
        unknown &= engines.after(rows.lead) == rows.lead
        if _looks_used(usage[known], rows.value[known], rows.value[firsts & ~unknown]):
            unknown = opening
    else:
        far = firsts & (usage > -1.5 * quantile(-usage[known], 0.05))
        low, high = quantile(rows.value[known], 0.02), -quantile(-rows.value[known], 0.02)
        # Engines that had truly run that long would be more worn than those whose age is known.
        if low - (high - low) / 4 <= quantile(rows.value[far]) <= high + (high - low) / 4:
            unknown = runs.sum(far) > 0
    if not (left := unknown & measured).any():
        return unknown, []
    return unknown, [
        f"Left out, as the usage since the service before them is unknown: "
        f"{counted(int(left.sum()), 'early reading')}, of "
        f"{some(rows.names[i] for i in rows.unit[left])}."
    ]


def _looks_used(usage: Floats, value: Floats, firsts: Floats) -> bool:
    """Whether first readings lie well along the line through the readings of known age."""
    if len(firsts) < 2 or len(usage) < 6 or usage.std() < 0.15 * usage.mean() or not usage.any():
        return False
    (rate, fresh), covariance = np.polyfit(usage, value, 1, cov=True)
    worn = (firsts.mean() - fresh) * np.sign(rate)
    chance = np.sqrt(covariance[1, 1] + firsts.var(ddof=1) / len(firsts))
    return bool(worn > max(3 * chance, 0.2 * abs(rate) * quantile(usage, 0.9)))


def _far_start_note(paths: Paths) -> list[str]:
    rows, engines = paths.rows, paths.engines
    start, end = rows.lead[engines.first], rows.lead[engines.last]
    far = (start > 2 * (end - start))[end > start]
    if paths.from_first or 2 * far.sum() <= len(far):
        return []
    return [
        "Wear is counted from a usage of 0, long before most engines' first readings. If they were "
        "as new at those readings, give --from-first."
    ]


def _marked(rows: Measurements, serviced: Mask) -> Measurements:
    """A reading on the row of a service may have been taken just before it, or just after. One
    taken before gets a row for the service below it."""
    # However many rows mark a service at one usage, it is one service.
    again = serviced & (Runs.of(rows.unit).steps(rows.lead) == 0) & np.roll(serviced, 1)
    measured = ~np.isnan(rows.value)
    if (again & measured).any() and _taken_before(rows, serviced):
        serviced = serviced & ~np.roll(again, -1)
        rows = replace(rows, serviced=serviced)
    if not (at_service := serviced & measured).any():
        return rows
    before = _taken_before(rows, serviced)
    when = "before" if before else "after"
    rows = rows.noting(f"A reading on the row of a service is taken as made just {when} it.")
    if not before:
        return rows
    source = np.repeat(np.arange(len(serviced)), 1 + at_service)
    copy, rows = ~changes(source), rows.take(source)
    serviced = copy | (serviced & ~measured)[source]
    return replace(rows, value=np.where(copy, np.nan, rows.value), serviced=serviced)


def _taken_before(rows: Measurements, serviced: Mask) -> bool:
    """Whether readings on the rows of services were taken before them.

    They were if they are the most worn, in the direction of the steps that no service touches.
    Failing that, readings of fresh oil are known by being low and alike, and are never the
    majority.
    """
    engines, measured = Runs.of(rows.unit), ~np.isnan(rows.value)
    if serviced[measured].mean() > 0.6:
        return True
    marked, others = rows.value[serviced & measured], rows.value[~serviced & measured]
    signs = np.sign(engines.steps(rows.value))[~serviced & (engines.before(serviced) == 0)]
    signs = signs[~np.isnan(signs)]
    unanimous = abs(signs.sum()) == len(signs) >= len(marked)
    if unanimous or abs(signs.sum()) > np.clip(0.7 * len(signs), 1, 2 * np.sqrt(len(signs) or 1)):
        return bool(signs.sum() * (np.median(marked) - np.median(others)) > 0)
    return bool(np.median(marked) >= np.median(others) or marked.std() > others.std())
