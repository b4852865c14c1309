"""Screening the usage columns of a wear table, each against the others and the dates."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..arrays import Floats, Mask, floats
from ..guessing.order import way_of
from ..measurements import Measurements
from ..runs import Runs, quantile, ratio, where_known
from ..vocabulary.roles import KM_PER_MILE
from ..wording import counted, some
from .fills import find_fills
from .meters import screen_meter

# For each column, the reason for each of the table's rows that is wrong in it.
Faults = dict[str, dict[int, str]]
_MOST_WITNESSES = 2


def mend_dates(rows: Measurements, kept: Mask) -> tuple[Measurements, Mask]:
    """Mend a mistyped date: one that breaks the file's order where the meters keep it."""
    wrong = np.zeros(len(rows.unit), bool)
    order = np.argsort(rows.unit, kind="stable")
    engines = Runs.of(rows.unit[order])
    if rows.day is None or not (way := way_of(engines, rows.day[order])):
        return rows, wrong
    totals = [floats(way * usage[order]) for usage in rows.usages.values()]
    totals = [
        total
        for total in totals
        if (engines.steps(total) > 0).sum() > 0.8 * (~engines.begins).sum()
    ]
    day = floats(way * rows.day[order])
    backwards = engines.steps(day) < 0
    if not (totals and backwards.any()):
        return rows, wrong
    origin = np.nanmin(day)
    found = screen_meter(
        rows.unit[order], day - origin, name="", vehicles=rows.names, witnesses=totals[:2]
    )
    in_step = ~(engines.steps(totals[0]) < 0) & ~(engines.after(totals[0]) < totals[0])
    wrong[order] = found.bad & in_step & ~kept[order] & (backwards | np.roll(backwards, -1))
    mended = rows.day.copy()
    mended[order] = way * np.where(wrong[order], found.total + origin, day)
    return replace(rows, day=mended), wrong


@dataclass(frozen=True, eq=False)
class Usages:
    """Rows in the order of events, with every usage that the table has. `kept` marks those that
    the user keeps."""

    rows: Measurements
    kept: Mask

    def factor(self, name: str, other: str) -> float | None:
        """What turns `other` into `name`, if the two columns count the same thing."""
        (own, theirs), since = (self.rows.columns[n] for n in (name, other)), self.rows.since
        unsaid = "usage" in (own.role, theirs.role)
        if own.role != theirs.role and not unsaid:
            return None
        engines = Runs.of(self.rows.unit)
        ways = [
            [
                engines.steps(self.rows.usages[each]),
                *([self.rows.usages[each]] if each in since else []),
            ]
            for each in (name, other)
        ]
        # An odometer's name seldom says whether it counts km or miles.
        stated = theirs.scale / own.scale
        for factor in [stated, 1.0, *([KM_PER_MILE, 1 / KM_PER_MILE] if own.role == "km" else [])]:
            off = [abs(ratio(factor * b, a) - 1) for a in ways[0] for b in ways[1]]
            if quantile(np.fmin.reduce(off), 0.6) < 0.02:
                return factor
        return stated if (name in since) != (other in since) and not unsaid else None

    def distinct(self, names: Sequence[str]) -> tuple[list[str], list[str]]:
        """One of each set of columns that count the same thing, and a note on each of the rest."""
        kept: list[str] = []
        notes = []
        columns, since = self.rows.columns, self.rows.since
        for name in sorted(names, key=lambda n: (n not in since, columns[n].role == "usage")):
            if same := next((other for other in kept if self.factor(other, name)), None):
                notes.append(f"{name!r} counts the same as {same!r}, and only serves to check it.")
            else:
                kept.append(name)
        return [name for name in names if name in kept], notes

    def screened(
        self, used: Collection[str], *, services: bool, by_marks: bool
    ) -> tuple[Measurements, Faults, Faults]:
        """The rows with the `used` usages alone, mended; what was wrong with those; and what is
        doubtful. A usage that starts again places the services; if they go `by_marks`,
        only one that the marks bear out."""
        rows, faults, doubts = self.rows, Faults(), Faults()
        assert rows.source is not None
        source, engines = rows.source, Runs.of(rows.unit)
        totals = [name for name in rows.usages if name not in rows.since]
        since = sorted(rows.since, key=[*used, *rows.usages].index)
        telling = [name for name in since if not by_marks or self._follows_marks(name)]
        telling = telling[:1] if services else []
        since = [name for name in since if name in used] or telling
        usages, carried, notes = dict(rows.usages), {}, {}

        def screen(name: str, *first: Floats) -> None:
            others = [rows.usages[other] for other in totals if other != name]
            found = screen_meter(
                rows.unit,
                rows.usages[name],
                name=name,
                vehicles=rows.names,
                most_per_day=rows.columns[name].most_per_day,
                day=rows.day,
                kept=self.kept,
                witnesses=[*first, *others][:_MOST_WITNESSES],
            )
            usages[name], notes[name] = found.total, found.notes
            carried[name] = np.zeros(len(rows.names))
            carried[name][rows.unit[engines.last]] = found.carried[engines.last]
            faults[name] = dict(zip(source[found.bad].tolist(), found.reasons, strict=True))
            doubts[name] = {int(source[row]): why for row, why in found.doubts.items()}

        twins = {name: self._twin(name) for name in since}
        for name in totals:
            if name in used or any(twin and twin[0] == name for twin in twins.values()):
                screen(name)
        if not since and faults:
            self._forgive_misplaced(usages, faults)
        clock = rows.day if rows.day is not None else usages[totals[0]] if totals else None
        for name in reversed(since):  # the first has the last word on where fills begin
            twin = twins[name]
            fills = find_fills(
                name, rows, twin=twin and usages[twin[0]] * twin[1], clock=clock, kept=self.kept
            )
            usages[name] = fills.age
            faults[name] = {int(source[row]): reason for row, reason in fills.reasons.items()}
            if twin and twin[0] in used:
                gained = np.where(fills.begins, fills.age, engines.steps(fills.age))
                screen(twin[0], engines.running_sum(gained))
        if since and services:
            rows = replace(
                rows.noting(*_fill_notes(since[0], rows, fills.begins, fills.drained)),
                cycle=fills.begins.cumsum(),
                serviced=fills.drained,
                age=fills.age,
                lag=fills.lag,
            )
        unused = {name: usage for name, usage in usages.items() if name not in used}
        rows = replace(rows, usages={n: usages[n] for n in used}, carried=carried, others=unused)
        rows = rows.noting(*(note for name in notes for note in notes[name]))
        # A wrong cell of a mere witness spoils nothing, unless the usage was taken from it.
        spoilt = {row for name in (*used, *since) for row in faults[name]}
        faults = {
            name: {row: reason for row, reason in found.items() if row in spoilt}
            for name, found in faults.items()
        }
        return rows, faults, {name: doubts[name] for name in used if name in doubts}

    def _twin(self, name: str) -> tuple[str, float] | None:
        """The total that counts the same thing, and what turns it into `name`."""
        totals = (each for each in self.rows.usages if each not in self.rows.since)
        return next(((t, factor) for t in totals if (factor := self.factor(name, t))), None)

    def _follows_marks(self, name: str) -> bool:
        """Whether a usage starts again at the marked services and seldom elsewhere. It then only
        adds the few that nobody marked."""
        rows, engines = self.rows, Runs.of(self.rows.unit)
        if rows.serviced is None:
            return False
        if (twin := self._twin(name)) is None:
            return False
        grown = engines.steps(rows.usages[twin[0]]) * twin[1]
        age, after_mark = rows.usages[name], engines.before(rows.serviced) == 1
        anew = abs(age - grown) < abs(engines.steps(age) - grown)
        return bool((anew & after_mark).sum() > 0.8 * (anew | after_mark).sum())

    def _forgive_misplaced(self, usages: dict[str, Floats], faults: Faults) -> None:
        """Keep an undated row that is out of order only because it was added late.

        That is so if another usage, or failing that the wear, fits the usage as typed.
        """
        rows, engines = self.rows, Runs.of(self.rows.unit)
        assert rows.source is not None
        name = next(iter(faults))
        typed, mended = rows.usages[name], usages[name]
        bad = np.isin(rows.source, list(faults[name]))
        late = (
            bad & (typed >= 0) & (True if rows.day is None else engines.sum(np.isnan(rows.day)) > 0)
        )
        if not late.any():
            return
        witness = next((each for other, each in rows.usages.items() if other != name), rows.value)
        usage = where_known(np.where(bad, np.nan, mended), witness)
        centre = engines.mean(where_known(witness, usage))
        x, y = usage - engines.mean(usage), witness - centre
        with np.errstate(all="ignore"):
            witnessed = engines.mean(usage) + y * engines.sum(x * x) / engines.sum(x * y)
        late &= engines.sum(x * y) ** 2 > 0.8 * engines.sum(x * x) * engines.sum(
            where_known(y * y, x)
        )
        late &= abs(witnessed - typed) < abs(witnessed - mended) / 2
        for name, found in faults.items():
            usages[name] = np.where(late, rows.usages[name], usages[name])
            for row in rows.source[late]:
                found.pop(row, None)


def _fill_notes(name: str, rows: Measurements, begins: Mask, drained: Mask) -> list[str]:
    engines = Runs.of(rows.unit)
    notes, later = [], begins & ~engines.begins
    if later.any() and rows.cycle is None:
        notes.append(
            f"{name!r} counts from the last service, and starts again "
            f"{counted(int(later.sum()), 'time')}; each time begins a new path."
        )
    if rows.serviced is not None:
        after_mark = engines.before(drained) == 1
        differ = (later & ~after_mark & ~rows.serviced) | (after_mark & ~begins)
        if differ.any():
            notes.append(
                f"{name!r} and the marks of services disagree {counted(int(differ.sum()), 'time')}"
                f", on {some(repr(rows.names[i]) for i in rows.unit[differ])}; "
                "the usage is followed."
            )
    return notes
