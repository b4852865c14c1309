"""`compare` on a large fleet, from file to verdict, beside the release 6465780.

python -m benchmarks.comparison
"""

import sys
import tempfile
from pathlib import Path

import numpy as np
import polars as pl

from benchmarks.harness import RELEASE, check, run_command, unpack_release
from tests.analysis.fleets import duty_fleet


def run_compare(table, **environment):
    return run_command("compare", table, "--limit", "400", **environment)


def fleet_table(folder, vehicles):
    table, columns = folder / f"{vehicles}.csv", duty_fleet(np.random.default_rng(0), vehicles, 50)
    pl.DataFrame(columns).write_csv(table, float_precision=2)
    return table


def large_comparison(folder):
    print("\ncompare with bounds, four bases, 10 000 vehicles × 50 readings")
    unpack_release(RELEASE, folder)
    small, large = fleet_table(folder, 1000), fleet_table(folder, 10_000)
    run_compare(small, PYTHONPATH=str(folder))  # compiles its modules
    released_s, released_mb = run_compare(large, PYTHONPATH=str(folder))
    (small_s, _), (large_s, megabytes) = run_compare(small), run_compare(large)
    return (
        check("processor time against the release", large_s / released_s, " ×", at_most=2)
        & check("peak memory against the release", megabytes / released_mb, " ×", at_most=2)
        & check("processor time against a tenth of the rows", large_s / small_s, " ×", at_most=12)
        & check("peak memory", megabytes, " MB", at_most=500)
    )


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        sys.exit(0 if large_comparison(Path(scratch)) else 1)
