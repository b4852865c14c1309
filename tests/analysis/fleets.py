"""Simulated readings, made without the code under test."""

import numpy as np

from revmeter.analysis import WearReadings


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
