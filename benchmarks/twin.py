"""The twin at 12 MHz, and the usual replay, beside the release before the twin could coast.

python -m benchmarks.twin
"""

import os
import subprocess
import sys
import tempfile
from pathlib import Path

from benchmarks.harness import RELEASE, check, unpack_release

_ROUNDS = 4
# Prints the speed of each, in seconds simulated for a second of processor time.
_TRIAL = """
import time, timeit
import numpy as np
from revmeter.formats.profile import Profile
from revmeter.rig.drives import simulate_drive
from revmeter.rig.replay import replay
from revmeter.sim.twin import Twin

def speed(seconds, work):
    return seconds / min(timeit.repeat(work, timer=time.process_time, repeat=5, number=1))

twin = Twin(Profile(), clock_hz=12_000_000)
twin.power_on()
twin.run(1)
print(speed(2.048, lambda: twin.run(2.048, np.arange(1, 410) / 200)))
drive = simulate_drive("motorway", "cold", duration_s=300, seed=1)
print(speed(300, lambda: replay(drive)))
"""


def speeds(**environment):
    command = [sys.executable, "-P", "-c", _TRIAL]
    return list(map(float, subprocess.check_output(command, env=os.environ | environment).split()))


def against_the_release(folder):
    unpack_release(RELEASE, folder)
    rounds = [(*speeds(), *speeds(PYTHONPATH=str(folder))) for _ in range(_ROUNDS)]
    fast, usual, fast_before, usual_before = map(max, zip(*rounds, strict=True))
    print(
        f"\nThe twin at 12 MHz and 3000 rpm: {fast:.1f} × real time, and {fast_before:.1f} before"
    )
    met = check("against the release", fast / fast_before, " ×", at_least=1.6)
    print(f"\nA replay at 20 kHz: {usual:.0f} × real time, and {usual_before:.0f} before")
    return met & check("against the release", usual / usual_before, " ×", at_least=0.9)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        sys.exit(0 if against_the_release(Path(scratch)) else 1)
