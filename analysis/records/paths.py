"""From screened samples to paths, without the values that slipped."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from revmeter.formats.errors import InputError
from revmeter.formats.fleet.measurements import Measurements
from revmeter.formats.fleet.records.samples import Samples, source_of
from revmeter.formats.fleet.runs import Runs
from revmeter.formats.fleet.screen.values import screen_values
from revmeter.formats.fleet.vocabulary.usages import DAYS
from revmeter.formats.fleet.wording import some

from .fleet_readings import FleetReadings, along_paths
from .log_join import join_log
from .services import Paths, split_paths


def readings_of(
    samples: Samples,
    used: Sequence[str],
    *,
    from_first: bool,
    with_days: bool = False,
    log: str | Path | None = None,
) -> FleetReadings:
    """The readings against the `used` usages; against the dates if there are none."""
    table, rows = samples.fleet, samples.screened(used)
    if log:
        rows = join_log(rows, log, services="service" not in table.absent)
    if not rows.usages:
        if rows.day is None:
            raise too_few_bases(table.origin, [])
        rows = replace(rows, usages={DAYS: rows.day - rows.day.min()})
    paths = without_slips(samples, rows, from_first)
    set_aside = table.ledger.set_aside()
    notes = tuple(dict.fromkeys([*table.notes, *table.ledger.doubts, *paths.rows.notes]))
    fleet = along_paths(replace(paths, rows=replace(paths.rows, notes=notes)), with_days=with_days)
    on = {name: replace(readings, set_aside=set_aside) for name, readings in fleet.on.items()}
    return replace(fleet, on=on, set_aside=set_aside)


def too_few_bases(origin: str, found: Sequence[str]) -> InputError:
    return InputError(
        f"{origin}: a comparison needs at least two measures of usage, and found "
        f"{', '.join(found) or 'none'}; name columns with --basis, or give --log"
    )


def without_slips(samples: Samples, rows: Measurements, from_first: bool) -> Paths:
    """Make the paths again without the mistyped readings, which can hide or mimic a service."""
    table, name = samples.fleet, samples.value
    for last in (False, False, False, True):
        paths = split_paths(rows, detect=table.is_open("service"), from_first=from_first)
        measured = ~np.isnan(paths.rows.value)
        source = source_of(paths.rows)[measured]
        reasons, odd = screen_values(
            paths.rows.unit[measured],
            Runs.of(paths.runs.index[measured]),
            paths.usage[measured],
            paths.rows.value[measured],
            lambda source=source: [each[source] for each in samples.other_results()],  # type: ignore[misc]
        )
        slips = {int(source[r]): why for r, why in reasons.items() if not table.kept[source[r]]}
        if last or not slips:
            break
        samples.set_aside({name: slips})
        rows = samples.without_bad(rows)
    if len(doubted := np.sort(source[odd & ~table.kept[source]])):
        places = some(str(table.table.place(row, name)) for row in doubted[:1000])
        table.ledger.notes.append(
            f"{name!r} is far from the other readings at {places}. Such a reading may be "
            "true, so it is kept; if it is a mistake, mend it."
        )
    return paths
