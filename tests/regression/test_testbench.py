"""The regression's own machinery: above all, that it cannot pass by mistake."""

import re
import shutil
import subprocess
from pathlib import Path
from xml.etree import ElementTree

import pytest

from revmeter.sim.testbench import faults, sizing_faults
from revmeter.sim.testbench.runner import simulate
from revmeter.sim.testbench.simulators import icarus
from revmeter.sim.testbench.simulators.verilator import build
from tests.regression import mutate, run
from tests.regression.ledger import Ledger
from tests.regression.suites import Suite
from tests.regression.tops import SHIPPED, SLOW
from tests.regression.toy.design import FORGETFUL, TOY

PASSING, FAILING = "tests.regression.toy.passing", "tests.regression.toy.failing"
needs_icarus = pytest.mark.skipif(not shutil.which("iverilog"), reason="needs Icarus Verilog")
TESTS = [
    "power_up_clears_the_registers",
    "the_shifter_times_a_frame_and_answers_it",
    "the_listener_refuses_a_missing_stop_bit",
]


@pytest.fixture
def regress(tmp_path, capsys):
    def call(module, *arguments, tests=TESTS, bins=("edge",), timed="timed = false"):
        plan = tmp_path / "plan.toml"
        plan.write_text(
            f"[requirements.toy]\nsays = 'x'\ntests = {tests}\nbins.toy = {[*bins]}\n{timed}"
        )
        arguments = ["--out", str(tmp_path), *(arguments or ["--seed", "1"])]
        return run.main(
            arguments, suites=[Suite(TOY, (module,))], plan=plan
        ), capsys.readouterr().out

    return call


@pytest.mark.slow
def test_a_good_run_passes_and_writes_junit_for_each_seed(regress, tmp_path):
    code, out = regress(PASSING, "--seeds", "2")
    assert code == 0, out
    suites = ElementTree.parse(tmp_path / "junit.xml").getroot()
    assert [(suite.get("name"), len(suite), suite.get("failures")) for suite in suites] == [
        ("toy.seed1", 3, "0"),
        ("toy.seed2", 3, "0"),
        ("plan", 1, "0"),
    ]


def test_a_failure_fails_the_run_and_says_how_to_repeat_it(regress, tmp_path):
    code, out = regress(FAILING, "--seed", "7", "--only", "fails")
    assert code == 1
    assert "--seed 7 --only 'fails' --waves" in out
    assert "wrong sum" in ElementTree.parse(tmp_path / "junit.xml").find(".//failure").text


@pytest.mark.parametrize("only", ["crashes", "no_such_test", "fails/no_such_parameter"])
def test_it_fails_when_no_test_ran(regress, only):
    code, out = regress(FAILING, "--seed", "1", "--only", only)
    assert code == 1
    assert "no test ran" in out.lower()


def test_a_skipped_test_has_not_passed(tmp_path):
    done = simulate(build(TOY), ["tests.regression.toy.skipping"], tmp_path)
    assert [case.name for case in done.failures] == ["is_skipped"]


def test_holes_in_the_plan_fail_the_run(regress):
    code, out = regress(PASSING, tests=[*TESTS[1:], "unwritten"], bins=["edge", "unseen"], timed="")
    assert code == 1
    assert [line for line in out.splitlines() if line.startswith("HOLE")] == [
        "HOLE the test unwritten did not run",
        f"HOLE the test {TESTS[0]} is not in the plan",
        "HOLE the bin toy.unseen was never seen",
        "HOLE the requirement toy rests on a time, and has no test at the board's clock",
    ]


@pytest.mark.slow
@pytest.mark.parametrize("simulator", ["verilator", pytest.param("icarus", marks=needs_icarus)])
def test_waves_have_the_sources_names_and_states_and_no_others(regress, simulator):
    arguments = "--seed", "1", "--only", TESTS[0], "--waves", "--simulator", simulator
    code, out = regress(PASSING, *arguments)
    assert code == 0
    waves = Path(re.search("Waves: (.*)", out)[1])
    if waves.suffix == ".fst" and not shutil.which("fst2vcd"):
        pytest.skip("needs GTKWave's fst2vcd")
    is_text = waves.suffix == ".vcd"
    text = waves.read_text() if is_text else subprocess.check_output(["fst2vcd", waves], text=True)
    names = re.findall(r"\$var \w+ +\d+ \S+ (\S+)", text)
    assert {"armed", "fsm_state_text"} <= set(names)
    assert not [name for name in names if re.match(r"[\\_$]", name)]
    assert f"{int.from_bytes(b'deselected'):b}" in text


@needs_icarus
@pytest.mark.slow
def test_icarus_runs_the_same_tests(regress):
    code, out = regress(PASSING, "--seed", "1", "--simulator", "icarus")
    assert (code, "4 passed" in out) == (0, True), out


@needs_icarus
@pytest.mark.slow
def test_icarus_fails_a_test_in_which_an_output_is_unknown(tmp_path):
    done = simulate(icarus.build(FORGETFUL), ["tests.regression.toy.forgetting"], tmp_path)
    assert [(case.name, case.cause[:34]) for case in done.failures] == [
        ("idles/reads=0", "AssertionError: ram_word is unknow")
    ]


@needs_icarus
@pytest.mark.slow
def test_the_device_boots_and_counts_on_icarus_with_no_unknown_output(tmp_path):
    """`nox -s icarus` runs all the others."""
    program, modules = icarus.build(SLOW.top), ["tests.regression.device_smoke"]
    done = simulate(program, modules, tmp_path, only="a_new_device_begins_its_journal")
    assert (len(done.cases), done.failures) == (1, [])


@pytest.mark.slow
def test_faults_of_size_tell_the_shipped_design_from_the_slow_one():
    shipped, slow = (
        {f.change for f in faults.possible_faults(v.top.elaborate()[0], sizing_faults.rewrite)}
        for v in (SHIPPED, SLOW)
    )
    # A hold-off of 12.7 ms is 152 400 cycles, and a millisecond 12 000.
    assert {"held has 17 bits, not 18", "cycle is compared with 10500, not 11999"} <= shipped - slow
    assert "gap_ms is compared with 2250, not 2000" in shipped & slow


def test_the_choice_of_faults_is_seeded_and_survives_edits():
    possible = faults.possible_faults(TOY.elaborate()[0])
    assert {fault.file for fault in possible} == {"rtl/speed/doubler.py"}
    chosen = faults.sample(possible, 5, seed=1)
    assert chosen != faults.sample(possible, 5, seed=2)
    assert faults.sample(possible - {chosen[0]}, 4, seed=1) == chosen[1:]


@pytest.fixture
def plant_and_hunt(tmp_path, capsys):
    """The campaign on the toy, with the assignments to the named signals dropped."""
    possible = {fault.change: fault.key for fault in faults.possible_faults(TOY.elaborate()[0])}

    def call(*signals, explained=()):
        keys = {name: possible[f"the assignment to {name} is dropped"] for name in signals}
        survivors = tmp_path / "survivors.toml"
        survivors.write_text("".join(f"[{keys[name]}]\nwhy = 'x'\n" for name in explained))
        arguments = ["--out", str(tmp_path), "--only", *keys.values()]
        code = mutate.main(arguments, suites=[Suite(TOY, (PASSING,))], survivors=survivors)
        return code, capsys.readouterr().out

    return call


@pytest.mark.slow
def test_a_weak_suite_or_a_stale_explanation_fails_the_mutation_campaign(plant_and_hunt):
    assert plant_and_hunt("edge")[0] == 0
    code, out = plant_and_hunt("edge", "pulse")
    assert code == 1
    assert "1 of them were tried before" in out
    assert f"edge is dropped: {TESTS[0]}" in out
    assert "pulse is dropped: SURVIVED" in out
    assert "Caught 1 of 2" in out
    code, out = plant_and_hunt("edge", explained=["edge"])
    assert (code, "but still in survivors.toml" in out) == (1, True)


def test_a_ledger_holds_its_results_only_for_the_same_sources(tmp_path):
    path = tmp_path / "ledger.jsonl"
    Ledger(path, tests="tests/regression").note("piece", 7)
    assert Ledger(path, tests="tests/regression").results == {"piece": 7}
    other = Ledger(path, tests="tests/sim")
    assert (other.results, other.history) == ({}, [("piece", 7)])
