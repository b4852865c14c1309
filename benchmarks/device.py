"""The twin, the reference model, and the command's start-up.

python -m benchmarks.device

Real drives are replayed too if REVMETER_DATA names the folder of outside data.
"""

import os
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
from amaranth.sim import Simulator

from benchmarks.harness import best_times, check
from revmeter.formats.profile import Profile
from revmeter.rig.drives import read_drive, simulate_drive
from revmeter.rig.replay import replay
from revmeter.rtl.core.clock import SLOWEST_CLOCK_HZ
from revmeter.rtl.device import Device
from revmeter.sim.model import count_edges
from revmeter.sim.twin import Twin

_REAL_DRIVES = "drives/kit_*.csv"


def drives_through_the_bench() -> bool:
    """Processor time, of the rig and the instruments' threads together, with the build cached."""
    drives = {
        "An hour's simulated drive": simulate_drive("motorway", "cold", duration_s=3600, seed=1)
    }
    if folder := os.environ.get("REVMETER_DATA"):
        drives |= {path.name: read_drive(path) for path in sorted(Path(folder).glob(_REAL_DRIVES))}
    Twin(Profile())
    met = []
    for name, drive in drives.items():
        print(f"\n{name}, through pyvisa and the twin")
        started = time.process_time()
        result = replay(drive)
        taken_s = time.process_time() - started
        assert result.verdict == "pass"
        # A replay shortens long stops and adds pauses. Neither may flatter the ratio.
        clocked_s = min(result.duration_s, result.frame.powered_s)
        met += [check("against real time", clocked_s / taken_s, " ×", at_least=300)]
    return all(met)


def twin_against_amaranth() -> bool:
    print("\nCycles a second on the same design, while it counts")
    twin_cycles, amaranth_cycles, cycles_per_edge = 2_000_000, 5_000, 100
    twin = Twin(Profile())
    twin.power_on()
    edges_s = np.arange(0, twin_cycles, cycles_per_edge) / SLOWEST_CLOCK_HZ

    device = Device(profile=Profile(), clock_hz=SLOWEST_CLOCK_HZ)
    simulator = Simulator(device)
    simulator.add_clock(1 / SLOWEST_CLOCK_HZ)
    done = []

    async def engine(context):
        while True:
            await context.delay(cycles_per_edge / SLOWEST_CLOCK_HZ)
            context.set(device.tach, not context.get(device.tach))

    def amaranth() -> None:
        done.append(amaranth_cycles)
        simulator.run_until(sum(done) / SLOWEST_CLOCK_HZ)

    simulator.add_testbench(engine, background=True)
    times = best_times(
        {"twin": lambda: twin.run(twin_cycles / SLOWEST_CLOCK_HZ, edges_s), "Amaranth": amaranth}
    )
    ours, theirs = twin_cycles / times["twin"], amaranth_cycles / times["Amaranth"]
    print(f"  twin {ours:,.0f}, Amaranth's simulator {theirs:,.0f}")
    return check("against Amaranth's simulator", ours / theirs, " ×", at_least=100)


def model_on_an_array() -> bool:
    print("\nThe reference model on 20 million edges, 2 % of them glitches")
    times_s = np.cumsum(np.random.default_rng(1).exponential(1e-3, 20_000_000))
    taken_s = best_times({"model": lambda: count_edges(times_s, Profile())})["model"]
    return check("edges a second", times_s.size / taken_s / 1e6, " million", at_least=50)


def start_up() -> bool:
    print("\nrevmeter --help")

    def once(*words: str) -> float:
        started = time.perf_counter()
        subprocess.run([sys.executable, *words], check=True, capture_output=True)
        return time.perf_counter() - started

    ours_s = min(once("-m", "revmeter.cli", "--help") for _ in range(10))
    print(f"  {ours_s / min(once('-c', 'pass') for _ in range(10)):.1f} × a bare Python")
    return check("wall time", ours_s, " s", at_most=0.3)


if __name__ == "__main__":
    rows = drives_through_the_bench, twin_against_amaranth, model_on_an_array, start_up
    met = [row() for row in rows]
    sys.exit(not all(met))
