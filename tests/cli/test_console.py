import os
import subprocess
import sys

import pytest

from revmeter.cli import console


@pytest.mark.parametrize(
    ("report", "cause"),
    [(".", "is a folder"), ("taken/report.html", "not a writable folder"), ("x" * 300, "too long")],
    ids=["folder", "under a file", "long name"],
)
def test_a_report_that_cannot_be_written_is_refused_before_the_work(
    revmeter, tmp_path, report, cause
):
    (tmp_path / "taken").touch()
    assert cause in revmeter("replay", "never-opened.csv", "--report", report).refusal()


def test_users_names_cannot_drive_the_terminal(capsys):
    name = "[red]bus\x1b[2J\x07"
    console.print_table([(name,)], header=[name])
    console.print_lines(name)
    console.say(name)
    assert "".join(capsys.readouterr()).split() == ["[red]bus?[2J?"] * 4


@pytest.mark.slow
def test_a_console_that_cannot_show_a_character_still_gets_the_result():
    command = [sys.executable, "-m", "revmeter.cli", "optimize", "--life", "weibull:2.5,1000"]
    environment = os.environ | {"PYTHONIOENCODING": "ascii"}
    printed = subprocess.check_output([*command, "--replacement", "1,5"], env=environment)
    assert b"age of 493 " in printed
