"""One fleet's lives, on each of several scales of usage."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np

from revmeter.formats.errors import InputError
from revmeter.formats.fleet.given import Given
from revmeter.formats.fleet.layout import Flag, Layout
from revmeter.formats.fleet.ledger import SetAside
from revmeter.formats.fleet.opening import Files
from revmeter.formats.fleet.reading import table_kind
from revmeter.formats.fleet.records.scales import Scale, read_scales
from revmeter.formats.fleet.records.status import Words
from revmeter.formats.fleet.records.traits import read_traits
from revmeter.formats.fleet.table import FleetTable
from revmeter.formats.table.cells import listing
from revmeter.formats.table.column import distinct_listed

from ..core.arrays import Floats
from .data import LifeData
from .records.assembly import Assembly
from .records.options import Options


@dataclass(frozen=True, kw_only=True, eq=False)
class FleetLives:
    """`on` maps each scale to the lives on it; all have the same rows, whose vehicles are `units`.

    The rest goes by `vehicles`. `traits` maps a column that describes vehicles, such as the engine
    type, to each one's label. `now` and `serviced_at` hold each one's meter now and at its last
    renewal, as the table counts it; NaN if it has no running life.
    """

    on: Mapping[str, LifeData]
    units: tuple[str, ...]
    vehicles: tuple[str, ...]
    now: Mapping[str, Floats]
    serviced_at: Mapping[str, Floats]
    traits: Mapping[str, tuple[str, ...]] = field(default_factory=dict)
    notes: tuple[str, ...] = ()
    set_aside: tuple[SetAside, ...] = ()

    def only(self, vehicles: Collection[str]) -> Self:
        """These vehicles alone. The yearly usage stays that of the whole fleet."""
        wanted = set(vehicles)
        rows = np.flatnonzero([unit in wanted for unit in self.units])
        kept = np.flatnonzero([vehicle in wanted for vehicle in self.vehicles])
        return replace(
            self,
            on={name: data.take(rows) for name, data in self.on.items()},
            units=tuple(self.units[row] for row in rows),
            vehicles=tuple(self.vehicles[i] for i in kept),
            now={name: meter[kept] for name, meter in self.now.items()},
            serviced_at={name: meter[kept] for name, meter in self.serviced_at.items()},
            traits={name: tuple(labels[i] for i in kept) for name, labels in self.traits.items()},
        )


def holds_failures(
    path: Files,
    *,
    unit: str | None = None,
    bases: Sequence[str] = (),
    group: str | None = None,
    sheet: str | None = None,
    layout: Layout | None = None,
) -> bool:
    """Whether a table is one of failures, and not of wear readings."""
    flags = [Flag("--unit", unit, "vehicle"), *_flags(bases, group)]
    return table_kind(path, Given(layout, flags), sheet=sheet) == "failures"


def read_fleet_lives(
    path: Files,
    *,
    unit: str | None = None,
    bases: Sequence[str] = (),
    failed: str | None = None,
    censored: str | None = None,
    entry: str | None = None,
    installed: str | None = None,
    mode: str | None = None,
    failed_words: Sequence[str] = (),
    running_words: Sequence[str] = (),
    rows: str | None = None,
    from_first: bool = False,
    from_new: bool = False,
    group: str | None = None,
    where: Mapping[str, str] | None = None,
    sheet: str | None = None,
    layout: Layout | None = None,
) -> FleetLives:
    """Like `read_life`, for several `bases`; by default, every column that measures usage.

    The column named by `group` is among the traits, however many labels it has.
    """
    options = Options(
        unit=unit,
        failed=failed,
        censored=censored,
        entry=entry,
        installed=installed,
        words=Words(failed=failed_words, running=running_words, mode=mode),
        rows=rows,
        from_first=from_first,
        from_new=from_new,
    )
    table = options.read(path, _flags(bases, group), where=where, sheet=sheet, layout=layout)
    return fleet_lives_of(table, options)


def fleet_lives_of(table: FleetTable, options: Options) -> FleetLives:
    known = read_scales(table)
    by_column = {scale.column: scale for scale in known if scale.chosen}
    chosen = [by_column[name] for name in table.columns if name in by_column]
    scales = chosen or _usual_scales(known)
    _require_two(table, scales, [])
    assembly = Assembly.of(table, known, scales, options)
    if not chosen:
        lacks = {scale: cause for scale in scales if (cause := assembly.lacking(scale))}
        scales = [scale for scale in scales if scale not in lacks]
        _require_two(table, scales, list(lacks.values()))
        assembly.lives.notes += [f"Not compared: {cause}." for cause in lacks.values()]
    assembly.screen(scales)
    return _fleet(assembly, scales)


def _flags(bases: Sequence[str], group: str | None) -> list[Flag]:
    return [*(Flag("--basis", name, "usage") for name in bases), Flag("--group", group, "group")]


def _usual_scales(scales: Sequence[Scale]) -> list[Scale]:
    """Dates with no start would cost each vehicle its first life, so they are a last resort."""
    whole = [scale for scale in scales if not scale.dated or scale.origin]
    return whole if len(whole) > 1 else list(scales)


def _require_two(table: FleetTable, scales: Sequence[Scale], lacks: Sequence[str]) -> None:
    if len(scales) < 2:
        raise InputError(
            f"{table.origin}: a comparison needs at least two measures of usage, and found "
            f"{listing([scale.name for scale in scales]) or 'none'}; "
            + (lacks[0] if lacks else "name columns with --basis, or fit one with `revmeter life`")
        )


def _fleet(assembly: Assembly, scales: Sequence[Scale]) -> FleetLives:
    table, lives = assembly.table, assembly.lives
    rows = lives.rows[assembly.life]
    names, codes = table.vehicles()
    if not (table.having("vehicle") or names[1:]):
        names = [""]
    units = tuple(names[codes[row]] or f"line {table.table.line(row)}" for row in rows)
    vehicles, owner = distinct_listed(units)
    running = lives.running[assembly.life]

    def of_running(meter: Floats) -> Floats:
        found = np.full(len(vehicles), np.nan)
        found[owner[running]] = meter[assembly.life][running]
        return found

    on = {scale.name: assembly.data(scale, scale.name) for scale in scales}
    return FleetLives(
        on=on,
        units=units,
        vehicles=tuple(vehicles),
        now={name: of_running(lives.ended[name]) for name in on},
        serviced_at={name: of_running(lives.began[name]) for name in on},
        traits=read_traits(table, rows, owner),
        notes=assembly.notes,
        set_aside=table.ledger.set_aside(),
    )
