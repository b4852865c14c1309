"""The cocotb regression. It fails on a failed test, a hole in the plan, or when no test ran."""

import argparse
import importlib
import os
import re
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from revmeter.formats.errors import SetupError
from revmeter.sim.testbench.build import build
from revmeter.sim.testbench.junit import write_junit
from revmeter.sim.testbench.plan import load_plan
from revmeter.sim.testbench.runner import Case, simulate
from tests.regression.suites import SUITES

PLAN = Path(__file__).with_name("plan.toml")


def positive(text):
    if (number := int(text)) < 1:
        raise argparse.ArgumentTypeError("must be 1 or more")
    return number


def parse(arguments):
    parser = argparse.ArgumentParser(prog="nox -s regression --", description=__doc__)
    seeds = parser.add_mutually_exclusive_group()
    seeds.add_argument("--seeds", type=positive, default=2, help="run seeds 1 to this (default 2)")
    seeds.add_argument("--seed", type=positive, help="run just this seed")
    parser.add_argument("--only", default="", help="run the tests whose module.name holds this")
    parser.add_argument("--waves", action="store_true", help="write waves.vcd")
    parser.add_argument("--jobs", type=positive, default=os.cpu_count())
    parser.add_argument("--out", type=Path, default=Path("build/regression"))
    options = parser.parse_args(arguments)
    if options.waves and not (options.seed and options.only):
        parser.error("--waves needs --seed and --only: the waves of every test would fill a disk")
    return options


def has_test(modules, only):
    """Spares the compile of a top on which nothing is to run."""
    return any(
        only.partition("/")[0] in f"{module}.{name}"
        for module in modules
        for name, test in vars(importlib.import_module(module)).items()
        if hasattr(test, "generate_tests")
    )


def run_all(suites, options):
    """Each top's run of each seed, by (top, seed)."""
    seeds = [options.seed] if options.seed else range(1, options.seeds + 1)

    def run(suite, simulator, seed):
        folder = options.out / f"{suite.top.name}-seed{seed}"
        only = re.escape(options.only)
        modules = suite.modules + suite.long_modules * (seed == seeds[0])
        done = simulate(
            simulator.result(), modules, folder, seed=seed, only=only, waves=options.waves
        )
        passed = len(done.cases) - len(done.failures)
        # With its line end, in one write: two runs may finish together.
        line = f"{suite.top.name}, seed {seed}: {passed} of {len(done.cases)} passed\n"
        print(line, end="", flush=True)
        return done

    print("Compiling the tops that are not cached, about 15 s each", flush=True)
    with ThreadPoolExecutor(options.jobs) as pool:
        builds = [pool.submit(build, suite.top, waves=options.waves) for suite in suites]
        runs = {
            (suite.top.name, seed): pool.submit(run, suite, simulator, seed)
            for suite, simulator in reversed(list(zip(suites, builds, strict=True)))
            for seed in (seeds if has_test(suite.modules, options.only) else seeds[:1])
        }
    return {key: future.result() for key, future in runs.items()}


def check_plan(plan, runs):
    tests = {case.name.partition("/")[0] for run in runs for case in run.cases if case.module}
    covered = frozenset().union(*(run.covered for run in runs))
    holes = plan.holes(tests, covered)
    seen = f"{len(plan.bins & covered)} of {len(plan.bins)} bins"
    print(f"Plan: {len(plan.requirements)} requirements, {len(tests)} tests, {seen}")
    for hole in holes:
        print(f"HOLE {hole}")
    return Case("plan", "is_covered", 0.0, "\n".join(holes) or None)


def main(arguments=None, *, suites=SUITES, plan=PLAN):
    options = parse(arguments)
    junit = options.out / "junit.xml"
    junit.unlink(missing_ok=True)
    suites = [
        suite for suite in suites if has_test(suite.modules + suite.long_modules, options.only)
    ]
    if not suites:
        print(f"No test ran: none matches {options.only!r}")
        return 1
    runs = run_all(suites, options)
    results = {f"{top}.seed{seed}": run.cases for (top, seed), run in runs.items()}
    if not options.only:
        results["plan"] = [check_plan(load_plan(plan), runs.values())]
    write_junit(junit, results)
    for (_, seed), run in runs.items():
        for case in run.failures:
            print(f"FAILED {case.name}: {case.cause}\n  log: {run.folder / 'log.txt'}")
            if case.module:
                print(f"  again: nox -s regression -- --seed {seed} --only '{case.name}' --waves")
        if options.waves:
            print(f"Waves: {run.folder / 'waves.vcd'}")
    cases = [case for suite in results.values() for case in suite]
    failed = sum(case.failure is not None for case in cases)
    print(f"{len(cases) - failed} passed, {failed} failed; JUnit in {junit}")
    return int(failed > 0)


if __name__ == "__main__":
    try:
        sys.exit(main())
    except SetupError as error:
        print(error, file=sys.stderr)
        sys.exit(2)
