"""Simulated readings, made without the code under test."""

import numpy as np

from revmeter.analysis import FleetReadings, WearReadings


def linear_fleet(
    rng, engines=20, readings=12, *, start=(28, 0.3), rate=(0.0015, 0.0003), noise=0.15, reach=4000
):
    """Columns of unit, usage and value, for a value that falls."""
    usage = np.linspace(0, reach, readings)
    value = rng.normal(*start, (engines, 1)) - rng.normal(*rate, (engines, 1)) * usage
    value += rng.normal(0, noise, value.shape)
    return np.repeat(np.arange(engines), readings), np.tile(usage, engines), value.ravel()


def linear_readings(seed, *args, **kwargs):
    return WearReadings.of(*linear_fleet(np.random.default_rng(seed), *args, **kwargs))


def write_table(path, **columns):
    rows = zip(*columns.values(), strict=True)
    lines = [",".join(columns), *(",".join(map(str, row)) for row in rows)]
    path.write_text("\n".join(lines) + "\n", encoding="utf-8")
    return path


REVOLUTIONS_PER_KM = np.array([2228, 2561, 2628, 3185, 4822])  # asphalt to dirt track
SPEED_KMH = np.array([66, 56, 36, 27, 20])
K = np.array([1, 0.9, 0.8, 0.7])


def duty_fleet(rng, vehicles=60, readings=14, *, driver="weighted_revolutions", same_duty=False):
    """Columns for vehicles on different roads and in different climates.

    `driver` is the usage that wear follows. With `same_duty`, all keep to one road and climate,
    and differ by 2 %. Engines differ by 12 %, and the limit is 100.
    """
    road = np.full(vehicles, 2) if same_duty else rng.integers(5, size=vehicles)
    climate = np.full(vehicles, 1) if same_duty else rng.integers(4, size=vehicles)
    own = rng.normal(1, 0.02, (3, vehicles, 1))
    hours = rng.uniform(20, 30, (vehicles, readings)).cumsum(axis=1)
    km = hours * SPEED_KMH[road, None] * own[0]
    revolutions = km * REVOLUTIONS_PER_KM[road, None] * own[1]
    usages = {
        "km": km,
        "engine_hours": hours,
        "revolutions": revolutions,
        "weighted_revolutions": revolutions / K[climate, None] * own[2],
    }
    life = 20_000 if driver == "km" else 60e6
    iron = rng.normal(10, 1.5, (vehicles, 1)) + rng.normal(0, 2, km.shape)
    iron += rng.normal(90, 0.12 * 90, (vehicles, 1)) * usages[driver] / life
    names = np.repeat([f"V{number:02}" for number in range(vehicles)], readings)
    return {
        "vehicle": names,
        **{k: usage.ravel() for k, usage in usages.items()},
        "iron": iron.ravel(),
    }


def fleet_of(columns):
    usages = {name: column for name, column in columns.items() if name not in ("vehicle", "iron")}
    return FleetReadings.of(columns["vehicle"], usages, columns["iron"])
