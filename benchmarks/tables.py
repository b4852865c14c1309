"""Reading a fleet's table: time against its width and its length.

python -m benchmarks.tables
"""

import sys
import tempfile
from pathlib import Path

import numpy as np

from benchmarks.harness import best_times, check
from revmeter.analysis import read_fleet
from tests.formats.fleet.tables import oil_samples, saved, without


def widened(folder, name, columns):
    rng = np.random.default_rng(0)
    head, *rows = without(oil_samples(rng, 13), "oil hours")
    more = rng.uniform(0, 99, (len(rows), columns)).round(1).tolist()
    rows = [[*head, *map(name.format, range(columns))], *map(list.__add__, rows, more)]
    return folder / saved(folder, rows, f"{columns}.csv")


def growth(what, small, large, factor):
    times = best_times({"small": lambda: read_fleet(small), "large": lambda: read_fleet(large)})
    return check(what, times["large"] / times["small"], " ×", at_most=1.25 * factor)


def main(folder):
    print("\nread_fleet, from file to paths")
    met = True
    for name, what in ("x{}", "columns with no role"), ("aux{} hours", "columns named like usages"):
        small, large = (widened(folder, name, count) for count in (500, 4000))
        met &= growth(f"4000 against 500 {what}", small, large, 8)
    small, large = (
        folder / saved(folder, oil_samples(np.random.default_rng(0), count), f"{count}-long.csv")
        for count in (1000, 10_000)
    )
    return met & growth("10 000 against 1000 vehicles", small, large, 10)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        sys.exit(0 if main(Path(scratch)) else 1)
