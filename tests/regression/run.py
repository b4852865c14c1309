"""The cocotb regression. It fails on a failed test, a hole in the plan, or when no test ran."""

import argparse
import importlib
import os
import re
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from revmeter.formats.errors import SetupError
from revmeter.sim.testbench.junit import write_junit
from revmeter.sim.testbench.plan import load_plan
from revmeter.sim.testbench.runner import Case, simulate
from tests.regression.suites import BUILDERS, SPED_UP, SUITES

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
    parser.add_argument("--waves", action="store_true", help="write waves, as FST if possible")
    parser.add_argument("--simulator", choices=["verilator", "icarus"], default="verilator")
    parser.add_argument(
        "--board-clock", action="store_true", help="run the slow devices' tests, at 12 MHz"
    )
    parser.add_argument(
        "--no-twin",
        action="store_true",
        help="run the long tests at 12 MHz on the simulator too, as --waves does; very slow",
    )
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
    """Each suite's run of each seed, as (suite, seed, run)."""
    seeds = [options.seed] if options.seed else range(1, options.seeds + 1)

    def build(suite):
        on_twin = suite.is_long and not (options.no_twin or options.waves)
        return BUILDERS["twin" if on_twin else options.simulator](suite.top, waves=options.waves)

    def run(suite, program, seed):
        done = simulate(
            program.result(),
            suite.modules,
            options.out / f"{suite.name}-seed{seed}",
            seed=seed,
            only=re.escape(options.only),
            plusargs=suite.plusargs,
        )
        passed = len(done.cases) - len(done.failures)
        # With its line end, in one write: two runs may finish together.
        print(
            f"{suite.name}, seed {seed}: {passed} of {len(done.cases)} passed\n", end="", flush=True
        )
        return suite, seed, done

    print("Compiling the tops that are not cached, about 15 s each", flush=True)
    with ThreadPoolExecutor(options.jobs) as pool:
        programs = [pool.submit(build, suite) for suite in suites]
        runs = [
            pool.submit(run, suite, program, seed)
            for suite, program in reversed(list(zip(suites, programs, strict=True)))
            # The long tests of the shipped design have little in them that is random.
            for seed in (seeds[:1] if suite.is_long and not options.board_clock else seeds)
        ]
    return [future.result() for future in runs]


def check_plan(plan, runs):
    def names(runs):
        return {
            case.name.partition("/")[0] for *_, run in runs for case in run.cases if case.module
        }

    tests, covered = names(runs), frozenset().union(*(run.covered for *_, run in runs))
    holes = plan.holes(tests, covered, names(run for run in runs if run[0].is_at_board_clock))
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
        suite
        for suite in (SPED_UP if options.board_clock else suites)
        if has_test(suite.modules, options.only)
    ]
    if not suites:
        print(f"No test ran: none matches {options.only!r}")
        return 1
    runs = run_all(suites, options)
    results = {f"{suite.name}.seed{seed}": run.cases for suite, seed, run in runs}
    if not (options.only or options.board_clock):
        results["plan"] = [check_plan(load_plan(plan), runs)]
    write_junit(junit, results)
    flags = " --simulator icarus" if options.simulator == "icarus" else ""
    flags += " --board-clock" if options.board_clock else ""
    for _, seed, run in runs:
        for case in run.failures:
            print(f"FAILED {case.name}: {case.cause}\n  log: {run.folder / 'log.txt'}")
            if case.module:
                again = f"--seed {seed} --only '{case.name}' --waves{flags}"
                print(f"  again: nox -s regression -- {again}")
        if run.waves:
            print(f"Waves: {run.waves}")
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
