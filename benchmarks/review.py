"""`review` of a depot's folder, beside `compare --group` of the second release on the same fleet
joined by hand; and its growth with the fleet.

python -m benchmarks.review
"""

import sys
import tempfile
from pathlib import Path

from benchmarks.harness import RELEASE, check, run_command, unpack_release
from revmeter.demo.depot import Plan, simulate
from revmeter.demo.exports import write_exports, write_facts, write_joined

PRICES = "--service-cost", "300", "--failure-cost", "2500", "--device-cost", "80"


def depot(folder, vehicles):
    """The words that review it, and those that compare it. Its telematics has a row a day."""
    vans, trucks = Plan().kinds
    kinds = (
        vans._replace(vehicles=vehicles - vehicles // 3),
        trucks._replace(vehicles=vehicles // 3),
    )
    fleet = simulate(plan := Plan(kinds=kinds), seed=0)
    write_facts(exports := write_exports(folder / str(vehicles), plan, fleet), plan)
    table = write_joined(folder / f"{vehicles}.csv", plan, fleet)
    return (
        ("review", exports, "--today", str(plan.date_of(plan.days))),
        ("compare", table, "--limit", "100", "--group", "type", *PRICES),
    )


def reviews(folder):
    print("\nreview of two years of exports")
    unpack_release(RELEASE, folder)
    (review, compare), release = depot(folder, 40), {"PYTHONPATH": str(folder)}
    turns = [(run_command(*review)[0], run_command(*compare, **release)[0]) for _ in range(4)]
    ours_s, release_s = map(min, zip(*turns, strict=True))
    (small_s, _), (large_s, megabytes) = (run_command(*depot(folder, n)[0]) for n in (500, 5000))
    return (
        check("40 vehicles, against the release's compare", ours_s / release_s, " ×", at_most=2)
        & check("5000 vehicles against 500", large_s / small_s, " ×", at_most=12)
        & check("peak memory for 5000", megabytes, " MB", at_most=2000)
    )


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        sys.exit(0 if reviews(Path(scratch)) else 1)
