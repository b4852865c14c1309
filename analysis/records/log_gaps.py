"""Allowing for the driving that a vehicle's logs missed, which its odometer tells."""

import numpy as np

from ..core.arrays import Floats

LEAST_SHARE = 0.5
# An odometer and a summed speed differ by a few per cent with no gap at all.
WHOLE_SHARE = 0.95


def allow_for_gaps(counts: Floats, logged_km: Floats, odometer_km: Floats) -> tuple[Floats, float]:
    """One vehicle's running `counts`, a row for each measurement in order of time, with the km
    that were not logged counted at the rate of those that were; and the share that was logged.

    The share is of the way from the first measurement to the last, and NaN if it cannot be told.
    """
    known = np.flatnonzero(~np.isnan(logged_km + odometer_km))
    if len(known) < 2 or odometer_km[known[-1]] <= odometer_km[known[0]]:
        return counts, np.nan
    logged, driven = (np.diff(km[known], prepend=0) for km in (logged_km, odometer_km))
    share = float(logged[1:].sum() / driven[1:].sum())
    if not logged.any():
        return counts, share
    # A sample dated by its day alone puts that day's driving on either side. Only a shortfall that
    # lasts is a gap.
    short_km = np.minimum.accumulate(np.cumsum(driven - logged)[::-1])[::-1].clip(min=0)
    missed_km = np.diff(short_km, prepend=0)
    missed_km[missed_km <= (1 - WHOLE_SHARE) * driven] = 0
    # Where most of the way between two measurements is logged, that tells its season and duty.
    own = (logged >= LEAST_SHARE * driven) & (logged > 0)
    steps = np.diff(counts[known], axis=0, prepend=0)
    per_km = np.where(
        own[:, None], steps / np.where(own, logged, 1)[:, None], steps.sum(axis=0) / logged.sum()
    )
    added = np.cumsum(missed_km[:, None] * per_km, axis=0)
    latest = (np.searchsorted(known, np.arange(len(counts)), "right") - 1).clip(min=0)
    return counts + added[latest], min(share, 1.0)
