"""Plants random faults in the RTL, one at a time, and counts those that the regression catches.

It fails below 95 %, or if a survivor has no explanation in survivors.toml.
"""

import argparse
import os
import shutil
import sys
import tomllib
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path

from revmeter.formats.errors import SetupError
from revmeter.sim.testbench import faults
from revmeter.sim.testbench.build import build
from revmeter.sim.testbench.runner import simulate
from tests.regression.run import positive
from tests.regression.suites import SUITES

SURVIVORS = Path(__file__).with_name("survivors.toml")
REQUIRED_SHARE = 0.95


def parse(arguments):
    parser = argparse.ArgumentParser(prog="nox -s mutation --", description=__doc__)
    parser.add_argument("--faults", type=positive, default=120, help="how many (default 120)")
    parser.add_argument("--seed", type=positive, default=1, help="of the choice of faults")
    parser.add_argument("--only", nargs="+", metavar="KEY", help="try just these of the faults")
    parser.add_argument("--jobs", type=positive, default=os.cpu_count())
    parser.add_argument("--out", type=Path, default=Path("build/mutation"))
    return parser.parse_args(arguments)


class Campaign:
    """One build of each top holds all the chosen faults. Number 0 is the sound design."""

    def __init__(self, suites, options):
        self.suites, self.out = suites, options.out
        self.possible = [faults.possible_faults(suite.top.elaborate()[0]) for suite in suites]
        self.population = set().union(*self.possible)
        chosen = faults.sample(self.population, options.faults, seed=options.seed)
        self.numbers = {fault: number for number, fault in enumerate(chosen, start=1)}

    def prepare(self, pool):
        self.simulators = list(pool.map(self._build_and_check, self.suites))

    def _build_and_check(self, suite):
        simulator = build(suite.top, plant=partial(faults.plant, numbers=self.numbers))
        run = simulate(simulator, suite.modules, self.out / f"sound-{suite.top.name}")
        if run.failures:
            raise SetupError(f"{run.folder}: {run.failures[0].name} fails with no fault planted")
        return simulator

    def killer(self, fault):
        """The first test that fails with this fault; None if there is none."""
        folder = self.out / fault.key
        for suite, simulator, possible in zip(
            self.suites, self.simulators, self.possible, strict=True
        ):
            if fault not in possible:
                continue
            # The order changes only how soon a fault is caught.
            unlikely = "counting" if "journal" in fault.file else "none"
            modules = sorted(suite.modules, key=lambda module: module.endswith(unlikely))
            run = simulate(
                simulator, modules, folder, fault=self.numbers[fault], stop_at_failure=True
            )
            if run.failures:
                if not run.failures[0].module:
                    raise SetupError(f"{fault}: {run.failures[0].failure}")
                shutil.rmtree(folder)
                return run.failures[0].name
        return None


def verdict(killers, explanations):
    """Print the survivors and the score. Equivalent faults count against the score too."""
    survivors = [fault for fault, killer in killers.items() if killer is None]
    for fault in survivors:
        why = explanations.get(fault.key, {}).get("why", "UNEXPLAINED")
        print(f"\nSurvived: {fault}\n  {fault.source}\n  {why}")
    caught = len(killers) - len(survivors)
    equivalent = sum(explanations.get(f.key, {}).get("equivalent", False) for f in survivors)
    print(
        f"\nCaught {caught} of {len(killers)} ({caught / len(killers):.1%}); "
        f"{equivalent} of the {len(survivors)} survivors cannot be told from the sound design"
    )
    explained = all(fault.key in explanations for fault in survivors)
    return int(caught < REQUIRED_SHARE * len(killers) or not explained)


def main(arguments=None, *, suites=SUITES):
    options = parse(arguments)
    campaign = Campaign(suites, options)
    chosen = [f for f in campaign.numbers if not options.only or f.key in options.only]
    if unknown := set(options.only or ()) - {fault.key for fault in chosen}:
        raise SetupError(f"{min(unknown)} is not among the faults of seed {options.seed}")
    print(f"{len(chosen)} of {len(campaign.population)} possible faults; compiling", flush=True)
    killers = {}
    with ThreadPoolExecutor(options.jobs) as pool:
        campaign.prepare(pool)
        for fault, killer in zip(chosen, pool.map(campaign.killer, chosen), strict=True):
            killers[fault] = killer
            print(f"{len(killers)}/{len(chosen)} {fault}: {killer or 'SURVIVED'}", flush=True)
    return verdict(killers, tomllib.loads(SURVIVORS.read_text()))


if __name__ == "__main__":
    try:
        sys.exit(main())
    except SetupError as error:
        print(error, file=sys.stderr)
        sys.exit(2)
