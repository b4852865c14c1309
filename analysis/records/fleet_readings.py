"""One set of wear readings, against each of several measures of usage."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import compress
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from revmeter.formats.errors import InputError
from revmeter.formats.fleet.ledger import SetAside
from revmeter.formats.fleet.measurements import Measurements
from revmeter.formats.fleet.runs import changes, where_known
from revmeter.formats.fleet.vocabulary.roles import DAYS_IN_YEAR
from revmeter.formats.fleet.vocabulary.usages import DAYS, hours_in
from revmeter.formats.profile import Band

from ..core.arrays import Floats, floats, require_finite, require_not_negative
from .readings import WearReadings
from .services import Paths, split_paths, unknown_ages


@dataclass(frozen=True, kw_only=True, eq=False)
class FleetReadings:
    """`on` maps each basis to the readings against it; all have the same paths.

    `serviced_at` and `now` hold each vehicle's usage at its last service and its last row, as the
    table counts it. `band_revolutions` has a row for each path and a column for each of `bands`.
    `traits` maps a column that describes vehicles, such as the engine type, to each one's label.
    `last_value` is each vehicle's newest reading, and `usual_cycle` its median usage between two
    services; they are NaN where it has been serviced since, and where no two services are known.
    """

    on: Mapping[str, WearReadings]
    vehicles: tuple[str, ...]
    serviced_at: Mapping[str, Floats]
    now: Mapping[str, Floats]
    band_revolutions: Floats | None
    bands: tuple[Band, ...]
    notes: tuple[str, ...]
    set_aside: tuple[SetAside, ...] = ()
    traits: Mapping[str, tuple[str, ...]] = field(default_factory=dict)
    last_value: Floats | None = None
    usual_cycle: Mapping[str, Floats] = field(default_factory=dict)
    # For each basis, a row of each vehicle's usage between known dates, and one of the days.
    dated_usage: Mapping[str, Floats] = field(default_factory=dict)

    @classmethod
    def of(
        cls,
        unit: Sequence[object] | ArrayLike,
        usages: Mapping[str, ArrayLike],
        value: ArrayLike,
        *,
        value_name: str = "value",
    ) -> "FleetReadings":
        """From columns, with one path for each unit. The names say what each usage measures."""
        names, codes = np.unique(np.asarray(unit), return_inverse=True)
        columns = {name: floats(column) for name, column in usages.items()}
        if not columns or {np.shape(c) for c in (value, *columns.values())} != {
            (codes.size or -1,)
        }:
            raise InputError("unit, usages and value must be columns of one length, and not empty")
        require_finite("a reading", value)
        for name, column in columns.items():
            require_not_negative(name, column)
        rows = Measurements(
            names=tuple(map(str, names.tolist())),
            unit=codes,
            value=floats(value),
            value_name=value_name,
            usages=columns,
        )
        return cls.arranged(rows, detect_services=False)

    def only(self, vehicles: Iterable[str]) -> Self:
        """The same, for some of the vehicles. The yearly usage stays that of the whole fleet."""
        wanted = set(vehicles)
        kept = np.array([name in wanted for name in self.vehicles])
        paths = np.array([name in wanted for name in next(iter(self.on.values())).units])
        if not paths.any():
            raise InputError("none of those vehicles has a reading")
        return replace(
            self,
            on={name: readings.only(paths) for name, readings in self.on.items()},
            vehicles=tuple(compress(self.vehicles, kept)),
            serviced_at={name: usage[kept] for name, usage in self.serviced_at.items()},
            now={name: usage[kept] for name, usage in self.now.items()},
            band_revolutions=None
            if self.band_revolutions is None
            else self.band_revolutions[paths],
            traits={name: tuple(compress(labels, kept)) for name, labels in self.traits.items()},
            last_value=None if self.last_value is None else self.last_value[kept],
            usual_cycle={name: usage[kept] for name, usage in self.usual_cycle.items()},
            dated_usage={name: rows[:, kept] for name, rows in self.dated_usage.items()},
        )

    @classmethod
    def arranged(
        cls,
        measurements: Measurements,
        *,
        detect_services: bool = True,
        from_first: bool = False,
        with_days: bool = False,
    ) -> "FleetReadings":
        """Split the measurements into paths, and count each usage from the start of its path."""
        paths = split_paths(measurements, detect=detect_services, from_first=from_first)
        return along_paths(paths, with_days=with_days)


def along_paths(paths: Paths, *, with_days: bool) -> FleetReadings:
    """Count each usage from the start of its path."""
    rows, path, latest = paths.rows, paths.runs.index, paths.engines.last
    totals = dict(rows.usages)
    origins = {n: paths.origins(total, since=n in rows.since) for n, total in totals.items()}
    if with_days and rows.day is not None:
        totals[DAYS], origins[DAYS] = rows.day, paths.origins(rows.day, calendar=True)
    unknown, remarks = unknown_ages(paths)
    measured = np.flatnonzero(~np.isnan(rows.value) & ~unknown)
    kept, counts = np.unique(path[measured], return_counts=True)
    units = tuple(rows.names[unit] for unit in rows.unit[paths.begins][kept])
    notes, days = (*rows.notes, *remarks), _days_passed(paths)
    ends, path_days = measured[counts.cumsum() - 1], None
    if rows.day is not None:
        path_days = np.add.reduceat(rows.day[measured], counts.cumsum() - counts) / counts
    marked = np.zeros(len(path), bool) if rows.serviced is None else rows.serviced
    drained = marked & (rows.age is not None)
    last_value = np.full(len(path), np.nan)
    last_value[paths.runs.last[kept]] = rows.value[ends]

    def dated_usage(name: str) -> Floats:
        grown = paths.growth(totals[name], since=name in rows.since)
        both = np.nan_to_num([where_known(grown, days), where_known(days, grown)])
        return floats(np.add.reduceat(both, paths.engines.first, axis=1))

    dated = {name: dated_usage(name) for name in totals}

    def readings(name: str) -> WearReadings:
        usage = np.maximum(totals[name] - origins[name], 0)[measured]
        in_order = ((np.diff(usage) >= 0) | changes(path[measured])[1:]).all()
        order = slice(None) if in_order else np.lexsort((usage, path[measured]))
        grown, span = dated[name].sum(axis=1)
        return WearReadings(
            units=units,
            counts=counts,
            usage=usage[order],
            value=rows.value[measured][order],
            usage_name=name,
            value_name=rows.value_name,
            notes=notes,
            path_days=path_days,
            yearly_usage=float(DAYS_IN_YEAR * grown / span) if span > 0 else None,
        )

    def last_service(name: str) -> Floats:
        """Where none is known, it was no later than the first reading."""
        first = totals[name][paths.engines.first]
        found = np.where(unknown[latest], first, origins[name][latest])
        return np.where(drained[latest], totals[name][latest], found)

    def usual_cycle(name: str) -> Floats:
        usage = totals[name] - origins[name]
        if rows.age is None:
            whole = marked & ~paths.engines.begins & np.roll(marked[paths.runs.first][path], 1)
            usage = np.where(whole, totals[name] - np.roll(origins[name], 1), np.nan)
        known = np.flatnonzero(marked & (usage > 0))
        engine = paths.engines.index[known]
        ordered = np.append(usage[known][np.lexsort((usage[known], engine))], np.nan)
        count = np.bincount(engine, minlength=len(latest))
        middle = count.cumsum() - count + np.array([(count - 1) // 2, count // 2])
        return floats(ordered[np.where(count, middle, -1)].mean(axis=0))

    def as_shown(name: str, usage: Floats) -> Floats:
        if name in rows.since:
            return usage - last_service(name)
        return usage - rows.carried[name][rows.unit[latest]] if name in rows.carried else usage

    by_band = None
    if rows.band_revolutions is not None:
        by_band = np.column_stack([(c - paths.origins(c))[ends] for c in rows.band_revolutions.T])
    return FleetReadings(
        on={name: readings(name) for name in totals},
        vehicles=tuple(rows.names[unit] for unit in rows.unit[latest]),
        serviced_at={name: as_shown(name, last_service(name)) for name in totals},
        now={name: as_shown(name, total[latest]) for name, total in totals.items()},
        band_revolutions=by_band,
        bands=rows.bands,
        notes=notes,
        last_value=np.where(drained, np.nan, last_value)[latest],
        usual_cycle={name: usual_cycle(name) for name in totals},
        dated_usage=dated,
    )


def _days_passed(paths: Paths) -> Floats:
    """From the row before to each row, by the dates or by a usage that is calendar time."""
    rows = paths.rows
    if rows.day is not None:
        return paths.growth(rows.day)
    for name, usage in {**rows.usages, **rows.others}.items():
        if (hours := hours_in(name) or 0) >= 24:
            return paths.growth(usage, since=name in rows.since) * hours / 24
    return np.full(len(rows.unit), np.nan)
