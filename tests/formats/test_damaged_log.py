"""A damaged readings log is refused, and left as it is."""

import re
import shutil
from pathlib import Path

import pytest

from revmeter.formats.errors import InputError
from revmeter.formats.readings import ReadingsLog
from revmeter.rig.importing import import_logs

EXAMPLES = Path(__file__).parents[2] / "examples"
PAGE = 4096


@pytest.fixture(scope="module")
def whole(tmp_path_factory):
    """Its stretches are whole days, each of which takes more than a page."""
    folder = tmp_path_factory.mktemp("van")
    rows = (f"{1_770_076_800 + 60 * minute},{900 + minute % 7}\n" for minute in range(2 * 1440))
    (folder / "a.csv").write_text("time,rpm\n" + "".join(rows))
    import_logs([folder / "a.csv"], folder / "log.db")
    return (folder / "log.db").read_bytes()


def assert_refused(path, content):
    path.write_bytes(content)
    with pytest.raises(InputError, match=r"is damaged|is not a revmeter readings log"):
        ReadingsLog(path)
    assert path.read_bytes() == content
    assert list(path.parent.iterdir()) == [path]


@pytest.mark.slow
def test_a_log_cut_anywhere(whole, tmp_path):
    ends = [*range(1, 120), *range(120, len(whole), 251), *range(PAGE, len(whole), PAGE)]
    for end in [*ends, len(whole) - 1]:
        assert_refused(tmp_path / "log.db", whole[:end])


@pytest.mark.slow
def test_a_log_with_any_page_zeroed(whole, tmp_path):
    for at in range(0, len(whole), PAGE):
        assert_refused(tmp_path / "log.db", whole[:at] + bytes(PAGE) + whole[at + PAGE :])


def test_zeros_within_a_reading(samples, tmp_path):
    sound = (samples / "readings-v2.db").read_bytes()
    for found in re.finditer(rb'"weighted_edges"|"by_minute"|"bands"', sound):
        assert_refused(
            tmp_path / "log.db", sound[: found.start()] + b"\0" + sound[found.start() + 1 :]
        )


@pytest.mark.slow
@pytest.mark.parametrize(
    "line",
    [
        "export --out out.csv",
        "import simulated-drive.csv",
        "replay simulated-drive.csv --engine model",
        "bench run",
        "read --port no-such-port",
        "compare oil.csv --limit 60",
        "plan jobs.toml",
    ],
)
def test_every_command_refuses_it(revmeter, whole, line):
    for name in "simulated-drive.csv", "simulated-fleet/oil.csv", "jobs.toml":
        shutil.copy(EXAMPLES / name, ".")
    Path("log.db").write_bytes(whole[:-3000])
    assert "log.db: the log is damaged" in revmeter(*line.split(), "--log", "log.db").refusal()
    assert Path("log.db").read_bytes() == whole[:-3000]
