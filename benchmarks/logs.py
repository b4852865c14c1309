"""Reading drive logs beside polars alone, and importing a fleet's. All the logs are simulated.

python -m benchmarks.logs [speed] [memory] [fleet] [release]
"""

import itertools
import json
import os
import random
import subprocess
import sys
import tempfile
import time
from functools import partial
from pathlib import Path

import numpy as np
import polars as pl

from benchmarks.harness import RELEASE, check, unpack_release
from revmeter.rig.drives import simulate_drive

REVMETER = [sys.executable, "-m", "revmeter.cli"]
QUIET = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
CLOCKS = {
    "seconds": pl.col("ms") / 1000,
    "dates": pl.from_epoch(pl.col("ms") + 1_770_000_000_000, "ms"),
}


def table(rows, clock, *, seed=0, step_ms=100, start_ms=0):
    drive = simulate_drive("town", "cold", duration_s=min(rows, 100_000), seed=seed)
    spare = np.random.default_rng(seed).uniform(0, 100, (4, rows)).round(1)
    return pl.DataFrame(
        {
            "ms": start_ms + step_ms * np.arange(rows),
            "Engine RPM [RPM]": np.resize(drive.rpm, rows),
            "Vehicle Speed [km/h]": np.resize(drive.speed_kmh, rows),
            "Ambient Air Temperature [C]": np.resize(drive.ambient_c, rows),
            "Coolant Temperature [C]": np.minimum(np.arange(rows) // 10, 90),
            **{f"Sensor {n}": column for n, column in enumerate(spare)},
        }
    ).select(CLOCKS[clock].alias("Time [s]"), pl.exclude("ms"))


def write_long(path, millions, clock):
    with path.open("wb") as stream:
        for n in range(millions):
            table(10**6, clock, start_ms=n * 10**8).write_csv(stream, include_header=not n)


def processor_s(command, **options):
    """Of the command and the processes that it starts."""
    before = os.times()
    subprocess.run(command, check=True, capture_output=True, **options)
    return sum(os.times()[2:4]) - sum(before[2:4])


def peak_mb(words, **options):
    # A child's peak starts at its parent's size, so a small process stands between.
    between = (
        "import resource, subprocess, sys; subprocess.run(sys.argv[1:], check=True, "
        "capture_output=True); print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)"
    )
    command = [sys.executable, "-c", between, *REVMETER, *words]
    return int(subprocess.check_output(command, **options)) * 1024 / 1e6


def speed(folder):
    met = True
    for clock in CLOCKS:
        write_long(path := folder / "long.csv", 2, clock)
        peer = [sys.executable, "-c", f"import polars; polars.read_csv({str(path)!r})"]
        ours = [*REVMETER, "replay", "--engine", "model", "--json", path]
        peer_s, our_s = np.min([[*map(processor_s, (peer, ours))] for _ in range(3)], axis=0)
        print(f"\n2 million rows, a clock of {clock}, {path.stat().st_size / 1e6:.0f} MB")
        print(f"  revmeter {our_s:.2f} s, polars.read_csv {peer_s:.2f} s")
        met &= check("against polars", our_s / peer_s, " ×", at_most=4)
    return met


def memory(folder):
    write_long(path := folder / "long.csv", 20, "seconds")
    print(f"\n20 million rows, {path.stat().st_size / 1e6:.0f} MB")
    commands = ["replay", "--engine", "model", path], ["import", path, "--log", folder / "long.db"]
    met = True
    for words in commands:
        met &= check(f"peak memory of {words[0]}", peak_mb(words), " MB", at_most=400)
    return met


def write_fleet(folder, days):
    """Every second log overlaps the one before it by a minute."""
    for day in range(days):
        for vehicle in range(50):
            path = folder / f"part {day // 10}" / f"V{vehicle}" / f"{day}.csv"
            path.parent.mkdir(parents=True, exist_ok=True)
            whole = table(1200, "dates", seed=vehicle, step_ms=1000, start_ms=day // 2 * 86_400_000)
            (whole[570:] if day % 2 else whole[:630]).write_csv(path)
    return sorted(folder.glob("part *"))


def fleet(folder):
    parts = write_fleet(folder, 40)

    def command(log, paths):
        return [*REVMETER, "import", *paths, "--log", folder / log, "--json"]

    quarter_s = processor_s(command("quarter.db", parts[:1]))
    started = time.perf_counter()
    whole_s = processor_s(command("whole.db", parts))
    wall_s = time.perf_counter() - started
    print(f"\n50 vehicles: 500 logs {quarter_s:.1f} s, 2000 logs {whole_s:.1f} s of processor time")
    met = check("four times the logs cost", whole_s / quarter_s, " ×", at_most=4.4)
    for _ in range(4):
        with subprocess.Popen(command("killed.db", parts), **QUIET) as process:
            time.sleep(random.uniform(0.05, 0.2) * wall_s)
            process.kill()
    killed, whole = (
        json.loads(subprocess.check_output(command(log, parts), stderr=subprocess.DEVNULL))
        for log in ("killed.db", "whole.db")
    )
    print(f"  killed four times at random, which left {killed['already_imported']} logs stored")
    differing = sum(killed["vehicles"][name] != own for name, own in whole["vehicles"].items())
    return met & check("vehicles whose totals then differ", differing, "", at_most=0)


def release(folder):
    """Each command is run in turns by the two, in one process, and makes a new readings log."""
    unpack_release(RELEASE, folder / "release")
    # Neither may have to compile its source while the other does not.
    cached = os.environ | {
        "PYTHONDONTWRITEBYTECODE": "",
        "PYTHONPYCACHEPREFIX": str(folder / "pyc"),
    }
    sides = [
        {"env": cached | {"PYTHONPATH": str(root)}, "cwd": folder}
        for root in (folder / "release", Path(__file__).resolve().parents[1] / ".layout")
    ]
    logs = (folder / f"{number}.db" for number in itertools.count())

    def importing(path):
        return ["import", path, "--log", next(logs), "--jobs", "1"]

    def compared(what, measure, words, unit, rounds, **target):
        taken = [[measure(words(), **side) for side in sides] for _ in range(rounds)]
        before, now = np.min(taken, axis=0)
        print(f"\n{what}: the release {before:.4g} {unit}, this {now:.4g} {unit}")
        return check("the release against this", before / now, " ×", **target)

    def seconds(words, **side):
        return processor_s([*REVMETER, *words], **side)

    (trips,) = write_fleet(folder, 10)
    for side in sides:
        seconds(importing(trips / "V0"), **side)
    met = compared("500 logs of 630 rows", seconds, partial(importing, trips), "s", 1, at_least=5)
    for clock in CLOCKS:
        write_long(path := folder / "long.csv", 4, clock)
        what, words = f"4 million rows, a clock of {clock}", partial(importing, path)
        # Two runs of the same code differ by some per cent.
        met &= compared(what, seconds, words, "s", 5, at_least=0.95)
        met &= compared(f"{what}, peak memory", peak_mb, words, "MB", 3, at_least=0.95)
    return met


if __name__ == "__main__":
    parts, results = {part.__name__: part for part in (speed, memory, fleet, release)}, []
    for name in sys.argv[1:] or parts:
        with tempfile.TemporaryDirectory() as scratch:
            results.append(parts[name](Path(scratch)))
    sys.exit(0 if all(results) else 1)
