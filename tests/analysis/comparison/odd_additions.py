"""Ways to add one odd vehicle, or one odd reading, to the columns of a simulated fleet."""

import numpy as np

USAGES = "km", "engine_hours", "revolutions", "weighted_revolutions"


def _vehicle(change):
    def add(columns):
        rows = columns["vehicle"] == "V00"
        own = {name: column[rows] for name, column in columns.items()}
        own |= {"vehicle": np.full(rows.sum(), "odd"), **change(own)}
        return {name: np.append(columns[name], own[name]) for name in columns}

    return add


def _reading(value):
    def add(columns):
        last = np.flatnonzero(columns["vehicle"] == "V00")[-1]
        row = {name: 1.05 * columns[name][last] for name in USAGES}
        row |= {"vehicle": "V00", "iron": value}
        return {name: np.append(columns[name], row[name]) for name in columns}

    return add


def _wearing(factor):
    return _vehicle(lambda own: {"iron": 10 + factor * (own["iron"] - 10)})


ADDITIONS = {
    **{f"wears {factor} times as fast": _wearing(factor) for factor in (0, 0.5, 1.5, 2.5, 30)},
    "grows cleaner": _wearing(-3),
    "starts worn": _vehicle(lambda own: {"iron": own["iron"] + 60}),
    "falls sick": _vehicle(
        lambda own: {"iron": own["iron"] + 90 * (own["km"] / own["km"].max()) ** 6}
    ),
    "has a wild gauge": _vehicle(
        lambda own: {"iron": own["iron"] + 40 * (np.arange(len(own["km"])) % 2)}
    ),
    "has a counter that races": _vehicle(
        lambda own: {"weighted_revolutions": 100 * own["weighted_revolutions"]}
    ),
    "has a stuck odometer": _vehicle(lambda own: {"km": own["km"] / 100}),
    "has run for ever": _vehicle(lambda own: {name: 50 * own[name] for name in USAGES}),
    "a reading of 0": _reading(0),
    "a reading of 150": _reading(150),
    "a reading of 10 000": _reading(10_000),
}


def disturbance(before, after):
    """Whether a clear verdict changed, and the most that another vehicle's interval moved."""
    old, new = ({p.vehicle: p.interval for p in each.due_points} for each in (before, after))
    moved = max(abs(new[name] / old[name] - 1) for name in old if name != "V00")
    return before.best_basis is not None and after.best_basis != before.best_basis, moved
