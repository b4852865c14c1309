"""What a table tells of its lives beyond their lengths: whose they are, their labels and order."""

import numpy as np

from revmeter.formats.fleet.records.scales import Scale
from revmeter.formats.fleet.records.traits import read_traits
from revmeter.formats.fleet.vocabulary.events import Event
from revmeter.formats.table.cells import is_missing
from revmeter.formats.table.column import distinct_listed

from ...core.arrays import Indices
from ..data import Context, Labels
from ..repairs.history import History
from .assembly import Assembly
from .options import Options


def read_context(assembly: Assembly, scale: Scale, options: Options) -> Context:
    table, rows = assembly.table, assembly.lives.rows[assembly.life]
    names, codes = table.vehicles()
    unnamed = np.array([not name for name in names])[codes] | (len(names) == 1)
    # A label may be the part's and not the vehicle's, such as its maker, so each life has its own.
    traits = read_traits(table, rows, np.arange(len(rows)))
    history, modes = _history(assembly, scale, options), _modes(assembly, rows, options)
    return Context(
        vehicles=np.where(unnamed[rows], len(names) + np.arange(len(rows)), codes[rows]),
        traits=tuple(_labels(column, each) for column, each in traits.items()),
        modes=modes,
        modes_compete=not (history and modes and modes.column == table.one("component")),
        history=history,
    )


def _labels(column: str, each: tuple[str, ...]) -> Labels:
    names, codes = distinct_listed(each)
    return Labels(column, tuple(names), codes)


def _modes(assembly: Assembly, rows: Indices, options: Options) -> Labels | None:
    """The status lists the column of modes last, after those that told it the outcomes."""
    table, columns = assembly.table, assembly.status.columns
    if options.words.mode or not columns:
        return None
    column = columns[-1]
    if column not in (*columns[:-1], *table.having("mode", "component")):
        return None
    names, codes = table.labels(column)
    return Labels(column, tuple("" if is_missing(name) else name for name in names), codes[rows])


def _history(assembly: Assembly, scale: Scale, options: Options) -> History | None:
    """None unless the lives are the gaps of a repair log."""
    table, lives, status = assembly.table, assembly.lives, assembly.status
    rows, before = lives.rows, lives.before
    if (before == rows).all():
        return None
    start, end = lives.began[scale.name], lives.ended[scale.name]
    installed = status.event[before] == Event.INSTALLED
    first = installed | (before == rows)
    first[0] = True
    for codes in table.vehicles()[1], *(table.labels(n)[1] for n in table.having("position")):
        first[1:] |= np.diff(codes[rows]) != 0
    first[1:] |= start[1:] < end[:-1]
    machine = first.cumsum() - 1
    # Age counts from where a machine is known to have been new; else by its meter, or by the days
    # since its log began.
    from_start = installed | (before == rows) | scale.dated
    zero = np.where(from_start, start, 0)[first][machine]
    # The reader left these first lives out on a guess, which a trend can explain away.
    lost = (
        first & ~from_start & (status.failed[before] > 0) & (start > 0) & (not options.from_first)
    )
    at = np.flatnonzero(lost & (before != rows).all())
    kept = np.insert(end > start, at, True)
    return History(
        machine=np.insert(machine, at, machine[at])[kept],
        start=np.insert(start - zero, at, 0)[kept],
        end=np.insert(end - zero, at, start[at])[kept],
        repaired=np.insert(status.failed[rows] > 0, at, True)[kept],
        doubted=np.insert(np.zeros(len(rows), bool), at, True)[kept],
    )
