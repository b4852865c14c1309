"""Checks and campaigns. `nox` runs what CI runs; `nox -l` lists the longer ones too."""

import sys
from pathlib import Path

import nox

ROOT = Path(__file__).parent
VENV = ROOT / ".venv"
PEERS = "surpyval>=0.30", "repyability>=0.15", "relife>=3.0", "reliability>=0.9"
IN_PARALLEL = "-n", "auto", "--dist", "worksteal"
BENCHMARKS = "device", "twin", "analysis", "comparison", "review", "fleet", "logs", "tables", "web"

nox.options.sessions = ["lint", "tests", "regression", "formal"]
# The sessions share one environment, the Makefile's, so that it is installed once.
nox.options.default_venv_backend = "none"


def run(session: nox.Session, module: str, *arguments: str, **options) -> None:
    """Run a Python module in `.venv`, which is made or brought up to date first."""
    session.run("make", "--silent", ".venv/dev", f"PYTHON={sys.executable}", log=False)
    session.run(str(VENV / "bin" / "python"), "-m", module, *arguments, **options)


@nox.session
def lint(session: nox.Session) -> None:
    """ruff on all code, strict mypy on the source, and the rules on who imports whom."""
    run(session, "ruff", "check", ".")
    run(session, "ruff", "format", "--check", ".")
    session.run(str(VENV / "bin" / "lint-imports"))
    run(session, "mypy", "-p", "revmeter")


@nox.session
def tests(session: nox.Session) -> None:
    """The pytest suite. Arguments after `--` go to pytest."""
    run(session, "pytest", *(session.posargs or IN_PARALLEL))


@nox.session
def quick(session: nox.Session) -> None:
    """The tests that are not marked slow."""
    marks = "not slow and not campaign and not formal"
    run(session, "pytest", "-m", marks, *(session.posargs or IN_PARALLEL))


@nox.session
def regression(session: nox.Session) -> None:
    """The cocotb regression. Try `-- --help` for seeds and waveforms."""
    run(session, "tests.regression.run", *session.posargs)


@nox.session
def icarus(session: nox.Session) -> None:
    """The regression's first seed on Icarus Verilog, which also shows that no output is unknown."""
    flags = "--simulator", "icarus", "--out", "build/icarus"
    run(session, "tests.regression.run", *flags, *(session.posargs or ["--seed", "1"]))


@nox.session
def board_clock(session: nox.Session) -> None:
    """The slow devices' tests at the board's 12 MHz."""
    flags = "--board-clock", "--out", "build/board-clock"
    run(session, "tests.regression.run", *flags, *session.posargs)


@nox.session
def routed(session: nox.Session) -> None:
    """Simulates the bitstream itself. It needs IceStorm's icebox_vlog."""
    tests = "tests/boards/test_routed.py"
    run(session, "pytest", "-m", "campaign", "--capture=no", tests, *session.posargs)


@nox.session
def formal(session: nox.Session) -> None:
    """The proofs, their cover checks, and a planted bug for each."""
    run(session, "pytest", "-m", "formal", "tests/formal", *(session.posargs or ["-n", "auto"]))


@nox.session
def mutation(session: nox.Session) -> None:
    """Plants generated faults in the RTL and counts those that the regression catches."""
    run(session, "tests.regression.mutate", *session.posargs)


@nox.session
def campaigns(session: nox.Session) -> None:
    """100 000 power cuts, whole service intervals, and statistics. Pick with `-- -k WORD`."""
    folders = "tests/campaigns", "tests/rig"
    run(session, "pytest", "-m", "campaign", "--capture=no", *folders, *session.posargs)


@nox.session
def carrier(session: nox.Session) -> None:
    """The carrier board's files and checks, with KiCad and ngspice. Try `-- --help`."""
    run(session, "revmeter.boards.carrier", *session.posargs)
    if not session.posargs:
        run(session, "pytest", "-m", "campaign", "--capture=no", "tests/boards/carrier")


@nox.session(venv_backend="venv", reuse_venv=True)
def bench(session: nox.Session) -> None:
    """Speed beside the peers, installed only here. Pick with `-- device logs` and so on."""
    session.install("--editable", ".", "openpyxl", *PEERS)  # the tests write their tables with it
    failed = []
    for name in session.posargs or BENCHMARKS:
        try:
            session.run("python", "-m", f"benchmarks.{name}", env={"OMP_NUM_THREADS": "1"})
        except nox.command.CommandFailed:
            failed.append(name)
    if failed:
        session.error(f"a target was missed in: {', '.join(failed)}")
