"""The columns that sort a fleet's vehicles into a few classes, such as the engine type."""

import numpy as np

from ...table.cells import is_missing
from ..arrays import Indices
from ..table import FleetTable

_MOST_LABELS = 12


def read_traits(fleet: FleetTable, rows: Indices, owner: Indices) -> dict[str, tuple[str, ...]]:
    """Each such column's label for each vehicle. `owner` numbers the vehicle of each of `rows`.
    The group that the user named is among them whatever it holds."""
    group, found = fleet.one("group"), {}
    unused = [
        name
        for name in fleet.table.names
        if fleet.columns[name].role == "ignore"
        and (fleet.columns[name].saved or not fleet.columns[name].named)
        and fleet.holds[name] in ("text", "number")
        and len(fleet.first_texts(name)) <= 3 * _MOST_LABELS
    ]
    for name in filter(None, [group, *unused]):
        labels, codes = fleet.labels(name)
        codes = codes[rows]
        given = ~np.array([is_missing(label) for label in labels])[codes]
        own = np.full(owner.max() + 1, -1)
        own[owner[given][::-1]] = codes[given][::-1]
        differs = given & (codes != own[owner])
        each = tuple([*labels, ""][code] for code in own)
        if name == group:
            cause = "differs from the vehicle's first row, so it cannot group vehicles"
            fleet.refuse(name, np.isin(np.arange(len(fleet)), rows[differs]), cause)
            found[name] = each
        elif not differs.any() and 1 < len(set(each) - {""}) <= min(_MOST_LABELS, len(each) - 1):
            found[name] = each
    return found
