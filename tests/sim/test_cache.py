"""What is damaged in the cache is built again."""

import subprocess
import sys

import pytest

from revmeter.sim.compiling import cached

BUILT = bytes(range(256)) * 40
DAMAGE = {
    "cut": lambda file: file.write_bytes(BUILT[:-1]),
    "empty": lambda file: file.write_bytes(b""),
    "one byte changed": lambda file: file.write_bytes(BUILT[:5000] + b"!" + BUILT[5001:]),
    "deleted": lambda file: file.unlink(),
    "all deleted": lambda file: [each.unlink() for each in list(file.parent.iterdir())],
    "all emptied": lambda file: [each.write_bytes(b"") for each in file.parent.iterdir()],
}


@pytest.fixture(autouse=True)
def _own_cache(tmp_path, monkeypatch):
    monkeypatch.setenv("REVMETER_CACHE", str(tmp_path))


@pytest.mark.parametrize("kind", DAMAGE)
def test_a_damaged_build_is_made_again_once(kind):
    builds = []

    def library():
        def make(folder):
            builds.append((folder / "toy.so").write_bytes(BUILT))

        return cached("toy", ["a"], make) / "toy.so"

    DAMAGE[kind](library())
    assert library().read_bytes() == library().read_bytes() == BUILT
    assert len(builds) == 2


@pytest.mark.slow
def test_a_twin_that_is_cut_short_still_replays(tmp_path):
    (tmp_path / "drive.csv").write_text("time,rpm\n0,600\n1,600\n2,600\n")
    command = [sys.executable, "-m", "revmeter.cli", "replay", "drive.csv", "--json"]
    subprocess.run(command, cwd=tmp_path, check=True, capture_output=True)
    (library,) = tmp_path.glob("twin-*/twin.so")
    library.write_bytes(library.read_bytes()[:8192])
    done = subprocess.run(command, cwd=tmp_path, check=True, capture_output=True, text=True)
    assert '"revolutions": 20.0' in done.stdout
