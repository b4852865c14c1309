"""Plants random faults in the RTL, one at a time, and counts those that the regression catches.

It fails below 95 %, or if a survivor has no explanation in survivors.toml. An interrupted run
goes on where it stopped, unless a source file has changed.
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
from revmeter.sim.testbench import faults, sizing_faults
from revmeter.sim.testbench.runner import simulate
from tests.regression.ledger import Ledger
from tests.regression.ordering import ORDER_FILE, drives, likeliest_first, tests_in
from tests.regression.run import positive
from tests.regression.suites import BUILDERS, SUITES

SURVIVORS = Path(__file__).with_name("survivors.toml")
REQUIRED_SHARE = 0.95
ORDERED = "tests.regression.ordered"
# Each family, and how many of its faults are drawn by default.
FAMILIES = {"logic": (faults.rewrite, 300), "sizes": (sizing_faults.rewrite, 100)}


def parse(arguments):
    parser = argparse.ArgumentParser(prog="nox -s mutation --", description=__doc__)
    parser.add_argument(
        "--family",
        choices=FAMILIES,
        default="logic",
        help="slips in the logic (the default), or in the widths and time constants as shipped",
    )
    parser.add_argument("--faults", type=positive, help="how many (default 300, or 100 of sizes)")
    parser.add_argument("--seed", type=positive, default=3, help="of the draw (default 3)")
    parser.add_argument("--only", nargs="+", metavar="KEY", help="try just these of the faults")
    parser.add_argument("--jobs", type=positive, default=os.cpu_count())
    parser.add_argument("--out", type=Path, default=Path("build/mutation"))
    return parser.parse_args(arguments)


class Campaign:
    """One build of each top holds all the chosen faults. Number 0 is the sound design."""

    def __init__(self, suites, options):
        self.family, count = FAMILIES[options.family]
        self.suites, self.out = suites, options.out
        self.ledger = Ledger(options.out / "ledger.jsonl", tests="tests/regression")
        self.possible = {
            suite.name: faults_by_component(suite.top, self.family) for suite in suites
        }
        drawn_from = [s for s in suites if s.is_at_board_clock or options.family != "sizes"]
        self.population = {
            fault for s in drawn_from for held in self.possible[s.name].values() for fault in held
        }
        chosen = faults.sample(self.population, options.faults or count, seed=options.seed)
        self.numbers = {fault: number for number, fault in enumerate(chosen, start=1)}
        self.simulators, self.seconds = {}, {}

    def prepare(self, suite):
        """Build a top, see that it passes with no fault, and time its tests."""
        plant = partial(faults.plant, numbers=self.numbers, family=self.family)
        simulator = BUILDERS["twin" if suite.is_device else "verilator"](suite.top, plant=plant)
        if (name := f"{suite.name} {simulator.build.name}") not in self.ledger.results:
            run = simulate(simulator, suite.modules, self.out / f"sound-{suite.name}")
            if run.failures:
                raise SetupError(f"{run.folder}: {run.failures[0].name} fails with no fault")
            self.ledger.note(name, {"seconds": {full_name(c): c.seconds for c in run.cases}})
        self.simulators[suite.name] = simulator
        self.seconds |= self.ledger.results[name]["seconds"]

    def killer(self, fault):
        """The first test that fails with this fault; None if there is none."""
        if fault.key not in self.ledger.results:
            self.ledger.note(fault.key, {"file": fault.file, "killer": self._hunt(fault)})
        killer = self.ledger.results[fault.key]["killer"]
        return killer and killer.removeprefix(killer.partition("/")[0].rpartition(".")[0] + ".")

    def _hunt(self, fault):
        folder = self.out / fault.key
        folder.mkdir(exist_ok=True)
        catches = [(k, r["file"], r["killer"]) for k, r in self.ledger.history if r.get("killer")]
        before = {name for key, _, name in catches if key == fault.key}
        trials = [(suite.name, self._tests_for(fault, suite)) for suite in self.suites]
        for top, names in sorted(trials, key=lambda trial: before.isdisjoint(trial[1])):
            if not names:
                continue
            order = likeliest_first(names, fault, self.seconds, catches)
            (folder / ORDER_FILE).write_text("\n".join(order))
            number = self.numbers[fault]
            run = simulate(
                self.simulators[top], [ORDERED], folder, fault=number, stop_at_failure=True
            )
            if run.failures:
                if not run.failures[-1].module:
                    raise SetupError(f"{fault}: {run.failures[-1].failure}")
                shutil.rmtree(folder)
                # cocotb fails the tests after the first failure too, and lists them by module.
                return min(map(full_name, run.failures), key=order.index)
        return None

    def _tests_for(self, fault, suite):
        components = self.possible[suite.name]
        holders = [name for name, held in components.items() if fault in held]
        return [
            name
            for module in suite.modules
            for name, test in tests_in(module).items()
            if any(len(components) == 1 or drives(test, holder) for holder in holders)
        ]


def faults_by_component(top, family):
    parts = top.elaborate()[0].subfragments
    return {name: faults.possible_faults(part, family) for part, name, _ in parts}


def full_name(case):
    return f"{case.module}.{case.name}"


def verdict(killers, explanations, population):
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
    alive = {fault.key for fault in population if not killers.get(fault)}
    if stale := sorted(explanations.keys() - alive):
        print(f"Caught, or no longer in the RTL, but still in {SURVIVORS.name}:", *stale)
    return int(caught < REQUIRED_SHARE * len(killers) or not explained or bool(stale))


def main(arguments=None, *, suites=SUITES, survivors=SURVIVORS):
    options = parse(arguments)
    campaign = Campaign(suites, options)
    chosen = [f for f in campaign.numbers if not options.only or f.key in options.only]
    if unknown := set(options.only or ()) - {fault.key for fault in chosen}:
        raise SetupError(f"{min(unknown)} is not among the faults of seed {options.seed}")
    print(f"{len(chosen)} of {len(campaign.population)} possible faults; compiling", flush=True)
    if done := sum(fault.key in campaign.ledger.results for fault in chosen):
        print(f"{done} of them were tried before, on the same sources", flush=True)
    killers = {}
    with ThreadPoolExecutor(options.jobs) as pool:
        list(pool.map(campaign.prepare, suites))
        for fault, killer in zip(chosen, pool.map(campaign.killer, chosen), strict=True):
            killers[fault] = killer
            print(f"{len(killers)}/{len(chosen)} {fault}: {killer or 'SURVIVED'}", flush=True)
    explained = tomllib.loads(survivors.read_text()).items()
    explanations = {
        key: why for key, why in explained if why.get("family", "logic") == options.family
    }
    return verdict(killers, explanations, campaign.population)


if __name__ == "__main__":
    try:
        sys.exit(main())
    except SetupError as error:
        print(error, file=sys.stderr)
        sys.exit(2)
