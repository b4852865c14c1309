from pathlib import Path

import numpy as np
import pytest

from revmeter.rig.plans import replay_transcript
from tests.rig.stand_in import FAMILIES, bench_with, recorded

OF_REAL_UNITS = sorted((Path(__file__).parents[1] / "virtual" / "transcripts").glob("*.txt"))
HEADING = "# revmeter transcript, version 1\n"
RIGOL = HEADING + "0.0 a > *IDN?\n0.0 a < Rigol Technologies,DG1022Z,1,2\n"


@pytest.mark.parametrize("path", OF_REAL_UNITS, ids=lambda path: path.stem)
def test_each_twin_answers_as_a_real_unit_did(path):
    result = replay_transcript(path)
    assert ([note for step in result.steps for note in step.notes], result.verdict) == ([], "pass")


@pytest.mark.parametrize("name", ["bench-transcript-v1.txt", "bench-record-v1.json"])
def test_version_1_opens(samples, name):
    assert replay_transcript(samples / name).verdict == "pass"


@pytest.mark.parametrize("model", FAMILIES)
def test_what_was_said_to_a_twin_replays_on_it(model, tmp_path):
    with recorded(bench_with(model, "DP832")) as rig:
        rig.station.supply("power").apply(12)
        rig.station.generator.arm_pulses()
        rig.station.generator.play_pulses(3, 100)
        rig.station.generator.arm_record(np.arange(300) // 100 == 1, 1e-5)
    rig.heard.write(tmp_path / "said.txt", [])
    steps = replay_transcript(tmp_path / "said.txt").steps
    assert [step.outcome for step in steps] == ["pass", "pass"]
    assert steps[0].message.endswith(model)


@pytest.mark.parametrize(
    ("lines", "difference"),
    [
        ("> :FREQ?|< 1.000000E+03|> :OUTP:POL?|< NORM", None),
        ("> :FREQ?|< 1.000100E+03", "line 4: :FREQ? got '1.000100E+03', but the virtual one gives"),
        ("> :OUTP?|< ON", "gives 'OFF'"),
        ("> *OPC?|> :FREQ 5", "*OPC? got no reply, but the virtual one gives '1'"),
        ("> :SYST:BEEP?|< ON", "the virtual one gives no reply"),
    ],
)
def test_a_difference_is_named(revmeter, tmp_path, lines, difference):
    text = RIGOL + "".join(f"1.0 a {line}\n" for line in lines.split("|"))
    (tmp_path / "said.txt").write_text(text, encoding="utf-16", newline="\r\n")
    run = revmeter("bench", "replay", "said.txt", "--json")
    assert run.code == bool(difference)
    assert (difference or "3 replies agree") in run.json["steps"][0]["message"]


def test_an_instrument_with_no_twin_is_no_pass(revmeter, tmp_path):
    (tmp_path / "said.txt").write_text(RIGOL.replace("DG1022Z", "DG4162"))
    run = revmeter("bench", "replay", "said.txt")
    assert (run.code, "no virtual model" in " ".join(run.out.split())) == (1, True)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("time,rpm\n", "is not a transcript"),
        (HEADING, "no exchange"),
        (RIGOL.replace("version 1", "version 2"), "newer"),
        (RIGOL + "soon a > *RST\n", "line 4: is not"),
        (RIGOL + "1.0 a < 1\n", "line 4: a reply that follows no command"),
    ],
)
def test_another_file_is_refused(revmeter, tmp_path, text, cause):
    (tmp_path / "said.txt").write_text(text)
    assert cause in revmeter("bench", "replay", "said.txt").refusal()
