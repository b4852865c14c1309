"""Finding times to failure in a user's table."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace

from revmeter.formats.errors import InputError
from revmeter.formats.fleet.layout import Flag, Layout
from revmeter.formats.fleet.opening import Files
from revmeter.formats.fleet.records.scales import Scale, main_scale, read_scales
from revmeter.formats.fleet.records.status import Words, amounts
from revmeter.formats.fleet.table import FleetTable
from revmeter.formats.fleet.vocabulary.roles import unit_spelt
from revmeter.formats.fleet.vocabulary.usages import DAYS, usage_name

from ..core.arrays import Floats
from .data import LifeData
from .records.assembly import Assembly
from .records.context import read_context
from .records.options import Options


def read_life(
    path: Files,
    *,
    time: str | None = None,
    until: str | None = None,
    censored: str | None = None,
    failed: str | None = None,
    count: str | None = None,
    repair: str | None = None,
    service: str | None = None,
    where: Mapping[str, str] | None = None,
    sheet: str | None = None,
    unit: str | None = None,
    entry: str | None = None,
    installed: str | None = None,
    mode: str | None = None,
    failed_words: Sequence[str] = (),
    running_words: Sequence[str] = (),
    rows: str | None = None,
    from_first: bool = False,
    from_new: bool = False,
    layout: Layout | None = None,
) -> LifeData:
    """Read a table with a row for each unit, each group of `count` units, or each repair.

    The options name columns where the header does not make them plain. With `until`, a failure
    lies between `time` and it, and an empty cell there is a unit still working. `censored` and
    `failed` hold words, or 1 for yes and 0 for no; given both, they may hold numbers of units.
    `failed_words` and `running_words` are the user's own. Only failures of `mode` count, if it is
    given. `repair` and `service` are hours of downtime for each unit.

    `entry` is the age at which a unit came under observation, and `installed` the meter when it was
    fitted. `rows` says what the rows of one `unit` are: "lives", its "odometer" at each renewal, or
    "readings" of it, of which only failures renew. The first life of such a log is counted
    `from_new`, or left out (`from_first`); by default, as the later lives suggest. `layout`
    overrules any guess.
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
    flags = [
        Flag("--time", time, "usage"),
        Flag("--until", until, "until"),
        Flag("--count", count, "count"),
        Flag("--repair", repair, "repair_hours"),
        Flag("--service", service, "service_hours"),
    ]
    return life_of(options.read(path, flags, where=where, sheet=sheet, layout=layout), options)


def life_of(table: FleetTable, options: Options) -> LifeData:
    scales = read_scales(table)
    scale = main_scale(table, scales)
    assembly = Assembly.of(table, scales, [scale], options)
    assembly.screen([scale])
    data = assembly.data(scale, _usage_name(table, scale))
    kept = assembly.lives.rows
    units = (assembly.status.failed + assembly.status.working)[kept]
    repair_h, service_h = (
        float(_hours(table, name)[kept] @ units) if name else None
        for name in (table.one("repair_hours"), table.one("service_hours"))
    )
    context = read_context(assembly, scale, options)
    return replace(data, repair_h=repair_h, service_h=service_h, context=context)


def _usage_name(table: FleetTable, scale: Scale) -> str:
    if scale.dated:
        return DAYS
    unit = table.stated_unit(scale.column)
    if not unit and (table.one("until") or not table.table.has_header):
        return "units of usage"
    name = re.sub(r"(?i)^life(time)?[ _]+", "", usage_name(scale.name, unit))
    return re.sub(r"^1000[ _]?(?=\D)", "thousand ", name)


def _hours(table: FleetTable, name: str) -> Floats:
    values = amounts(table, name, empty=0.0)
    if table.holds[name] != "duration" and unit_spelt(table.table.unit(name) or "h") != "h":
        raise InputError(f"{table.origin}: column {name!r} must be in hours")
    return values
