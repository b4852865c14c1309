"""Small logs whose totals are plain sums, and importing them."""

import sqlite3
from contextlib import closing
from pathlib import Path

import numpy as np
import pytest

from revmeter.rig.importing import import_logs

STEP_S = 10
COLD_K = 0.8  # the default profile's, at -20 °C


def speeds(rows, seed=0):
    return np.random.default_rng(seed).integers(1900, 2100, rows)


def turns(rpm):
    """Each row holds until the next."""
    return float(np.sum(rpm[:-1])) * STEP_S / 60


def rows(rpm, start="2026-01-15T08:00", before="", after=""):
    times = np.arange(len(rpm)) * STEP_S
    stamps = times if start is None else np.datetime64(start, "s") + times
    return [f"{before}{stamp},{each}{after}" for stamp, each in zip(stamps, rpm, strict=True)]


def save(name, lines, header="time (s),rpm", end="\n"):
    path = Path(name)
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes("".join(line + end for line in [header, *lines]).encode())
    return path


def imported(*paths, **options):
    result = import_logs(paths, "log.db", **options)
    assert not result.skipped
    return result


def revolutions(*paths, **options):
    return {name: own.revolutions for name, own in imported(*paths, **options).vehicles.items()}


def about(**totals):
    return pytest.approx(totals, abs=1)


def as_version_2():
    """Take out of the log all that version 2 did not keep."""
    line = "substr(json_extract(stretch, '$.timeline'), 1, 16)"
    device = "substr(device_id, 1, 20)"
    with closing(sqlite3.connect("log.db")) as log:
        log.executescript(f"""
            DROP INDEX by_name;
            ALTER TABLE files DROP COLUMN shared;
            ALTER TABLE files DROP COLUMN settings;
            UPDATE imported SET stretch = json_set(stretch, '$.timeline', {line});
            UPDATE readings
                SET device_id = {device}, frame = json_set(frame, '$.device_id', {device});
            PRAGMA user_version = 2;
        """)
