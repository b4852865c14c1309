"""Times the project beside its peers in one run, and prints each ratio against its target."""

import io
import os
import subprocess
import sys
import tarfile
import time
from collections.abc import Callable, Mapping
from pathlib import Path

RELEASE = "6465780bfad6fb1b0e1e6476596da1d133f1fbb0"
_LEAST_ROUNDS = 3
_BUDGET_S = 3.0


def unpack_release(commit: str, folder: Path) -> None:
    """With `folder` as its PYTHONPATH, a process then imports that commit's revmeter."""
    archive = subprocess.check_output(["git", "archive", commit])
    with tarfile.open(fileobj=io.BytesIO(archive)) as release:
        release.extractall(folder / "revmeter", filter="data")


def run_command(*words: object, **environment: str) -> tuple[float, float]:
    """Processor seconds and peak megabytes of a revmeter command."""
    command = [sys.executable, "-P", "-m", "revmeter.cli", *map(str, words), "--json"]
    quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
    child = subprocess.Popen(command, env=os.environ | environment, **quiet)
    _, status, used = os.wait4(child.pid, 0)
    child.returncode = os.waitstatus_to_exitcode(status)
    if child.returncode:
        raise subprocess.CalledProcessError(child.returncode, command)
    per_megabyte = 2**20 if sys.platform == "darwin" else 2**10
    return used.ru_utime + used.ru_stime, used.ru_maxrss / per_megabyte


def best_times(works: Mapping[str, Callable[[], object]]) -> dict[str, float]:
    """The least processor time of each, taken in turns so that all meet the same load.

    Each runs once unmeasured, to get imports and caches out of the way. A slow one runs no more
    once it has used its budget.
    """
    for work in works.values():
        work()
    times: dict[str, list[float]] = {name: [] for name in works}
    for round_ in range(200):
        for name, work in works.items():
            if sum(times[name]) < _BUDGET_S * (3 if round_ < _LEAST_ROUNDS else 1):
                started = time.process_time()
                work()
                times[name].append(time.process_time() - started)
    return {name: min(taken) for name, taken in times.items()}


def race(
    title: str,
    ours: Callable[[], object],
    peers: Mapping[str, Callable[[], object]],
    *,
    target: float,
) -> bool:
    """Print how many times faster `ours` is than each peer; whether it meets `target` on all."""
    times = best_times({"revmeter": ours, **peers})
    ratios = {name: times[name] / times["revmeter"] for name in peers}
    print(f"\n{title}\n  {'revmeter':<28}{times['revmeter'] * 1e3:12.3f} ms")
    for name, ratio in ratios.items():
        print(f"  {name:<28}{times[name] * 1e3:12.3f} ms {ratio:10.1f} ×")
    return check("against the fastest peer", min(ratios.values()), " ×", at_least=target)


def check(
    what: str, value: float, unit: str, *, at_least: float = 0, at_most: float = float("inf")
) -> bool:
    """Print a figure beside its target, and say whether it is met."""
    met = at_least <= value <= at_most
    target = f"at least {at_least:g}" if at_least else f"at most {at_most:g}"
    print(f"  {what}: {value:.4g}{unit} ({target}{unit}): {'met' if met else 'MISSED'}", flush=True)
    return met
