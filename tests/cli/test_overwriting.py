"""No command writes over an input, a readings log or another of its outputs."""

import shutil
from pathlib import Path
from typing import Annotated

import pytest
import typer

from revmeter.cli.help import add_command
from revmeter.cli.outputs import output
from revmeter.formats.errors import InputError
from revmeter.formats.files import write_atomically

EXAMPLES = Path(__file__).parents[2] / "examples"
# Each command with an input `in`, and the flags with which it writes a file.
WRITERS = {
    "fit in": "--out --report",
    "compare in": "--out --report",
    "compare table --log in": "--out --report",
    "life table in": "--out --report",
    "optimize --fit in": "--report",
    "remaining in": "--report",
    "remaining --fit in": "--report",
    "availability in": "--report",
    "spares in": "--report",
    "plan in": "--csv --ical --report",
    "plan jobs --usage table --usage in": "--csv --ical --report",
    "export --log in": "--out",
    "replay in": "--report",
    "replay drive --profile in": "--report",
    "replay drive --log in": "--report",
    "bench check --bench in": "--junit --transcript",
    "bench replay in": "--junit",
    "bench run in": "--junit --report",
    "bench run --bitstream in": "--junit --report",
    "bench run --log in": "--junit --report",
    "bench serve --bench in": "--out",
}
LINES = [f"{line} {flag}" for line, flags in WRITERS.items() for flag in flags.split()]


def everything():
    return {path: path.is_file() and path.read_bytes() for path in Path().rglob("*")}


@pytest.fixture
def refused(revmeter):
    def run(line):
        before = everything()
        assert "would be overwritten" in revmeter(*line.split()).refusal()
        assert everything() == before

    return run


@pytest.mark.parametrize("line", LINES)
def test_no_flag_writes_over_an_input_or_a_log(refused, samples, line):
    Path("in").write_text("precious")
    shutil.copy(samples / "readings-v1.db", "unnamed.html")
    refused(f"{line} in")
    refused(f"{line} unnamed.html")


@pytest.mark.parametrize("name", ["./in", "absent/../in", "soft", "hard", "here/in"])
def test_a_file_is_known_by_any_name(refused, name):
    Path("in").write_text("precious")
    Path("soft").symlink_to("in")
    Path("hard").hardlink_to("in")
    Path("here").symlink_to(".")
    refused(f"replay in --report {name}")
    refused(f"replay {name} --report in")


@pytest.mark.parametrize(
    "line",
    [
        "replay drive --log new --report ./new",
        "bench run --log new --junit new",
        "bench run --out run --log run/record.json",
        "bench run --out run --junit run/report.html",
        "bench check --junit new --transcript new",
        "plan jobs --csv new --ical new",
    ],
)
def test_two_files_to_be_made_cannot_share_a_name(refused, line):
    refused(line)


@pytest.mark.parametrize(
    ("command", "name"),
    [
        ("bench run", "junit.xml"),
        ("demo", "report.html"),
        ("demo", "simulated-drives.db"),
        ("build", "routing.log"),
    ],
)
def test_a_log_in_an_output_folder_is_kept(refused, samples, command, name):
    shutil.copy(samples / "readings-v2.db", name)
    refused(f"{command} --out .")


def test_the_journal_of_a_log_is_kept(refused, samples):
    shutil.copy(samples / "readings-v2.db", "fleet.db")
    refused("replay drive --report fleet.db-journal")


def test_a_file_that_an_input_names_is_kept(refused, samples):
    shutil.copy(samples / "fit-v2.json", "fit.json")
    job = "name = 'oil'\ncost = 1\nmaker_interval = 1\nfit = 'fit.json'"
    Path("jobs.toml").write_text(f"[[jobs]]\n{job}")
    refused("plan jobs.toml --csv fit.json")
    shutil.copy(EXAMPLES / "simulated-drive.csv", "report.html")
    Path("plan.toml").write_text("[[step]]\nkind = 'replay'\nfile = 'report.html'")
    refused("bench run plan.toml --junit report.html")
    refused("bench run plan.toml --out .")


@pytest.mark.slow
def test_of_an_input_folder_only_what_is_read_is_kept(revmeter, refused):
    shutil.copy(EXAMPLES / "simulated-usage.csv", "usage.csv")
    shutil.copy(EXAMPLES / "jobs.toml", "jobs.toml")
    refused("plan jobs.toml --usage . --csv usage.csv")
    Path("plan.ics").write_text("of an earlier run")
    assert revmeter("plan", "jobs.toml", "--usage", ".", "--ical", "plan.ics").code == 0
    assert Path("plan.ics").read_text().startswith("BEGIN:VCALENDAR")


def test_a_new_command_is_guarded_unasked(tmp_path):
    def copy(source: Path, out: Annotated[Path, output("The copy.")], slip: bool = False):
        write_atomically(source if slip else out, "new")
        write_atomically(out, out.read_text() + "er")

    add_command(app := typer.Typer(), copy)
    source, out = tmp_path / "source", tmp_path / "out"
    source.write_text("precious")
    out.write_text("old")
    for words in ["--out", str(source)], ["--out", str(out), "--slip"]:
        with pytest.raises(InputError, match="is also an input"):
            app([str(source), *words], standalone_mode=False)
    app([str(source), "--out", str(out)], standalone_mode=False)
    assert (source.read_text(), out.read_text()) == ("precious", "newer")


def test_a_python_call_does_not_write_over_a_log(samples, tmp_path):
    log = shutil.copy(samples / "readings-v1.db", tmp_path)
    with pytest.raises(InputError, match="readings log"):
        write_atomically(log, "a report")
