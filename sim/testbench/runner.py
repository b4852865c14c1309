"""Runs cocotb test modules on a compiled top, and reads back what happened."""

import os
import subprocess
import sys
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from xml.etree import ElementTree

from cocotb_tools import config
from find_libpython import find_libpython

from revmeter.formats.errors import SetupError

from . import coverage
from .simulators.program import Program

# Tests bound their own simulated time. This catches a simulator that has stopped advancing.
_TIMEOUT_S = 7200


@dataclass(frozen=True)
class Case:
    """One test's outcome. `failure` is None if it passed; a skipped test has not."""

    module: str
    name: str
    seconds: float
    failure: str | None

    @property
    def cause(self) -> str:
        """The failure without its traceback, on one line."""
        lines = (self.failure or "").splitlines()
        return " ".join(line for line in lines if not line.startswith((" ", "Traceback")))[:300]


@dataclass(frozen=True)
class Run:
    cases: tuple[Case, ...]
    covered: frozenset[str]
    folder: Path
    """Holds `log.txt`."""
    waves: Path | None

    @property
    def failures(self) -> list[Case]:
        return [case for case in self.cases if case.failure is not None]


def simulate(
    program: Program,
    modules: Sequence[str],
    folder: Path,
    *,
    seed: int = 1,
    only: str = "",
    plusargs: Sequence[str] = (),
    fault: int = 0,
    stop_at_failure: bool = False,
) -> Run:
    """Run the tests of `modules`, in order; `only` is a regular expression for their names.

    A simulator that crashes, or runs no test, gives a failed case of its own.
    """
    folder = folder.absolute()
    folder.mkdir(parents=True, exist_ok=True)
    results, bins, log = folder / "results.xml", folder / coverage.FILE_NAME, folder / "log.txt"
    results.unlink(missing_ok=True)
    bins.write_text("")
    settings = {
        "COCOTB_TEST_MODULES": ",".join(modules),
        "COCOTB_TEST_FILTER": only,
        "COCOTB_RANDOM_SEED": str(seed),
        "COCOTB_RESULTS_FILE": str(results),
        "COCOTB_MAX_FAILURES": "1" if stop_at_failure else "",
    }
    command = [*program.command, f"+fault={fault}", *plusargs]
    with log.open("w") as output:
        try:
            code = subprocess.run(
                command,
                cwd=folder,
                env=_environment() | settings,
                stdin=subprocess.DEVNULL,
                stdout=output,
                stderr=subprocess.STDOUT,
                timeout=_TIMEOUT_S,
            ).returncode
        except subprocess.TimeoutExpired as error:
            raise SetupError(f"{log}: the simulator hung") from error
    cases = _cases(results) if results.exists() else []
    if code or not cases:
        cause = f"exit code {code}" if code else "no test ran"
        cases.append(Case("", "simulator", 0.0, f"{cause}; see {log}"))
    waves = folder / program.waves if program.waves else None
    return Run(tuple(cases), frozenset(bins.read_text().splitlines()), folder, waves)


def _environment() -> dict[str, str]:
    libpython = find_libpython()
    if libpython is None:
        raise SetupError(
            "cocotb needs Python's shared library (Debian: apt install libpython3-dev)"
        )
    return {name: value for name, value in os.environ.items() if not name.startswith("COCOTB_")} | {
        "GPI_USERS": f"{libpython};{config.pygpi_entry_point()}",
        "PYGPI_PYTHON_BIN": sys.executable,
        "PYTHONPATH": os.pathsep.join(str(Path(entry).absolute()) for entry in sys.path),
        "COCOTB_TOPLEVEL": "top",
        "TOPLEVEL_LANG": "verilog",
        "COCOTB_TRUST_INERTIAL_WRITES": "1",
        # By default cocotb compiles every library anew for its asserts, which takes seconds.
        "COCOTB_REWRITE_ASSERTION_FILES": "*/tests/*.py */testbench/*.py",
        "OPENBLAS_NUM_THREADS": "1",
    }


def _cases(results: Path) -> list[Case]:
    cases = []
    for case in ElementTree.parse(results).iter("testcase"):
        faults = [child for child in case if child.tag in ("failure", "error", "skipped")]
        failure = (faults[0].text or faults[0].get("message") or faults[0].tag) if faults else None
        seconds = float(case.get("time", 0))
        cases.append(Case(case.get("classname", ""), case.get("name", ""), seconds, failure))
    return cases
