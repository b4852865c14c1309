import re
import shutil

import pytest

from tests.conftest import ROOT
from tests.report.browser import view_report

SCRIPT = "<script>alert(1)</script>"
COMMANDS = {
    "remaining": "--fit fit.json --next-service 500",
    "life": "simulated-pump-lives.csv --at 50000 --gamma 95",
    "availability": "kamaz-subsystems.csv --at 10000",
    "plan": "jobs.toml --usage simulated-usage.csv --services simulated-services.csv "
    "--today 2026-03-02",
    "spares": "simulated-spares.csv --budget 1500",
}


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "renamed", "plots"),
    [
        ("remaining", "E07", 3),
        ("life", "km", 2),
        ("availability", "engine", 2),
        ("plan", "motorway-1", 2),
        ("spares", "fuel pump", 1),
    ],
)
def test_a_report_draws_in_a_browser_and_names_stay_text(revmeter, tmp_path, name, renamed, plots):
    shutil.copytree(ROOT / "examples", tmp_path, dirs_exist_ok=True)
    for path in tmp_path.glob("*.csv"):
        text = path.read_text(encoding="utf-8")
        new = f"life [{SCRIPT.replace('(1)', '`1`')}]" if name == "life" else SCRIPT
        path.write_text(text.replace(f"{renamed},", f"{new},"), encoding="utf-8")
    if name == "remaining":
        revmeter("fit", "simulated-compression.csv", "--limit", 20, "--out", "fit.json")
    words = name, *COMMANDS[name].split()
    plain = revmeter(*words, "--report", "page.html")
    assert (plain.code, plain.err) == (0, "")
    assert not re.search(r"\bnan\b|\wWarning", plain.out)
    assert revmeter(*words, "--json").json
    seen = view_report(tmp_path / "page.html")
    assert seen.plots == plots
    assert "<script>alert" in seen.text
