"""The manual's commands and code run as printed."""

import re
import shutil
from pathlib import Path

ROOT = Path(__file__).parents[2]
MANUAL = (ROOT / "docs" / "analysis.md").read_text(encoding="utf-8")


def blocks(language):
    return re.findall(rf"```{language}\n(.*?)```", MANUAL, flags=re.DOTALL)


def test_the_commands_run(revmeter, tmp_path):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    runs = [revmeter(*line.split()[1:]) for line in "".join(blocks("sh")).splitlines()]
    assert [run.code for run in runs] == [0] * 5
    assert runs[2].out.startswith("Service by the counter")


def test_the_python_runs(monkeypatch, capsys):
    monkeypatch.chdir(ROOT)
    exec(*blocks("python"), {})
    shown = capsys.readouterr().out
    assert "493.0469" in shown
    assert "weighted revolutions" in shown
