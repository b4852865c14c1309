"""Simulated fleets whose engines have several dated fills, made without the code under test."""

import numpy as np

from revmeter.analysis import WearReadings

HOURS = np.array([200.0, 400, 600, 800])
START, RATE, LIMIT, NOISE = 10, 0.09, 100, 2.0
FIRST_DAY, FILL_DAYS = 19_000, 70


def dated_fills(seed, engines=12, fills=10, *, engine_sd=0.15, fill_sd=0.08, by_day=np.ones_like):
    """The readings, and each engine's true effect. `by_day` multiplies the rates."""
    rng = np.random.default_rng(seed)
    days = FIRST_DAY + FILL_DAYS * (np.arange(fills) + rng.uniform(0, 1, (engines, 1)))
    effects = rng.normal(0, engine_sd, (engines, 1))
    rates = RATE * np.exp(effects + rng.normal(0, fill_sd, days.shape)) * by_day(days)
    value = START + rates.reshape(-1, 1) * HOURS + rng.normal(0, NOISE, (days.size, len(HOURS)))
    readings = WearReadings(
        units=tuple(f"E{i:03}" for i in range(engines) for _ in range(fills)),
        counts=np.full(days.size, len(HOURS)),
        usage=np.tile(HOURS, days.size),
        value=value.ravel(),
        usage_name="hours",
        value_name="Fe",
        path_days=days.ravel(),
    )
    return readings, effects.ravel()


def seasons(days):
    return np.exp(0.2 * np.sin(2 * np.pi * days / 365.25))
