"""The twin's clock and its waves, from the commands."""

import re
import shutil
import subprocess
from collections import defaultdict

import pytest

from revmeter.formats.profile import Profile
from revmeter.rig.drives import write_drive
from revmeter.sim.twin import Twin
from tests.rig.replay.test_replay import steady_drive

PLAN = '[[step]]\nname = "idle"\nkind = "speed"\nrpm = [750]\n'


def changes_in(vcd_text):
    """Each signal's (seconds, value) pairs, by its path below the device."""
    head, body = vcd_text.split("$enddefinitions")
    paths, scopes, changes, time_s = {}, [], defaultdict(list), 0
    for words in map(str.split, head.splitlines()):
        if words[:1] == ["$scope"]:
            scopes.append(words[2])
        elif words[:1] == ["$upscope"]:
            scopes.pop()
        elif words[:1] == ["$var"]:
            paths[".".join([*scopes[2:], words[4]])] = changes[words[3]]
    for stamp, value, code in re.findall(r"(?m)^(?:#(\d+)|[bs](\S+) (\S+))$", body):
        if stamp:
            time_s = int(stamp) / 1e12
        elif not changes[code] or changes[code][-1][1] != value:
            changes[code].append((time_s, value))
    return paths


@pytest.mark.slow
def test_the_waves_are_the_twins_last_seconds_across_a_power_cut(tmp_path):
    twin = Twin(Profile(), clock_hz=200_000)
    twin.keep_history(1.0)
    twin.power_on()
    for _ in range(30):
        twin.run(0.1, [0.05])
    twin.power_off(warning=False)
    twin.run(0.1)
    twin.power_on()
    twin.run(0.2, [0.11, 0.12])
    twin.write_waves(tmp_path / "last.vcd")
    changes = changes_in((tmp_path / "last.vcd").read_text())
    edges_s = [2.35, 2.45, 2.55, 2.65, 2.75, 2.85, 2.95, 3.21, 3.22]
    assert [time_s for time_s, _ in changes["tach"]] == pytest.approx([2.3, *edges_s], abs=1e-5)
    counted_s = [time_s for time_s, high in changes["engine_input.doubler.edge"] if high == "1"]
    assert counted_s == pytest.approx(edges_s, abs=5e-5)
    assert (pytest.approx(3.1), "boot") in changes["journal.keeper.fsm_state"]


@pytest.mark.slow
@pytest.mark.parametrize("suffix", ["vcd", "fst"])
def test_a_failed_step_leaves_waves_and_a_passed_one_none(revmeter, tmp_path, suffix):
    if suffix == "fst" and not shutil.which("fst2vcd"):
        pytest.skip("needs GTKWave's converters")
    (tmp_path / "plan.toml").write_text(PLAN)
    words = "bench", "run", "plan.toml", "--waves", (waves := tmp_path / f"waves.{suffix}")
    assert (revmeter(*words).code, waves.exists()) == (0, False)
    assert revmeter(*words, "--fault", "lost-pulse@1", "--waves-span", 0.3).code == 1
    reader = ["fst2vcd", waves] if suffix == "fst" else ["cat", waves]
    changes = changes_in(subprocess.check_output(reader, text=True))
    times_s = [time_s for time_s, _ in changes["adc.fsm_state"]]
    assert times_s[-1] - times_s[0] == pytest.approx(0.3, abs=0.01)


@pytest.mark.slow
def test_a_drive_counts_the_same_at_the_boards_clock(revmeter, tmp_path):
    drive = write_drive(steady_drive(each_s=2), tmp_path / "drive.csv")
    slow = revmeter("replay", drive, "--json").json
    fast = revmeter("replay", drive, "--json", "--twin-clock", 12_000_000).json
    assert (fast, fast["verdict"], fast["edges"]) == (slow, "pass", 1440)


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (["--twin-clock", 6_250_000], "is one of"),
        (["--twin-clock", 20_000, "--pulses-per-rev", 180], "needs --twin-clock 200000 or faster"),
        (["--twin-clock", 20_000, "--engine", "model"], "uses no twin"),
        (["--waves", "waves.txt"], "ends in .vcd or .fst"),
        (["--waves", "waves.vcd", "--waves-span", 0], "more than 0 s"),
        (["--waves-span", 1], "needs --waves"),
    ],
)
def test_flags_that_cannot_be_obeyed_are_refused(revmeter, tmp_path, words, cause):
    run = revmeter("replay", write_drive(steady_drive(), tmp_path / "drive.csv"), *words)
    assert (run.code, cause in run.err.splitlines()[-1]) == (2, True), run.err
