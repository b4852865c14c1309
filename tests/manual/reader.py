"""Follows a page as its reader would, with stand-ins for all hardware."""

import io
import os
import re
import shutil
import sqlite3
import subprocess
import sys
import time
import tomllib
from contextlib import ExitStack, closing, contextmanager, redirect_stderr, redirect_stdout
from pathlib import Path

import pytest

from revmeter.boards import programmer
from revmeter.cli import console
from revmeter.cli.app import main
from revmeter.formats.journal import Record, RecordFlag, Word
from revmeter.rig.config import load_bench
from tests.conftest import ROOT
from tests.manual.checkout import PROGRAMS, Checkout, edited, is_a_whole_check
from tests.manual.parsing import parse
from tests.manual.shown import difference
from tests.rig.field.test_field import plugged_in

_TOLERANCE = 0.02
CLONE = Path("clone")

# A van at the end of a winter, with three pulses a revolution, held at 1500 rpm.
_BAND_EDGES = 0, 8_400_000, 31_200_000, 84_800_000, 0
_TOTALS = {
    Word.EDGES: sum(_BAND_EDGES),
    Word.WEIGHTED: round(8_400_000 / 0.8 + 31_200_000 / 0.9 + 84_800_000),
    Word.RUN_MS: 1_087_000_000,
    Word.STARTS: 612,
    **{Word(Word.BAND_0 + band): edges for band, edges in enumerate(_BAND_EDGES)},
}
_VAN = Record(
    sequence=0, words=_TOTALS, flags=RecordFlag.SPARE_ERASED, version=2, powered_s=309 * 3600
)


def is_slow(words):
    """A synthesis, the whole acceptance plan, the demo, a bench at the wall's pace, an install."""
    match words:
        case ["revmeter", "build" | "flash" | "demo", *_] | ["revmeter", "bench", "serve", *_]:
            return True
        case ["revmeter", "bench", "run", *_]:
            given = parse(words[1:])
            return (
                given["plan"] is None or str(given["bench"]) == "served.toml" or "margins" in words
            )
    return words[0] in PROGRAMS


def is_run(words):
    """Of the rest, `tools.py` checks the names."""
    if words[0] == "pytest":
        return any(re.fullmatch(r"\w+\.py|examples/.*", word) for word in words)
    return words[0] in ("revmeter", "cp", *PROGRAMS) and not is_a_whole_check(words)


def follow(blocks, folder, *, slow):
    """Without `slow`, such commands are passed over, and so is their block's output."""
    with _reader_in(folder) as reader:
        for block in blocks:
            if block.language == "diff":
                edited((ROOT / block.file).read_text(encoding="utf-8"), block)
                if slow:
                    reader.checkout.edit(block)
                continue
            if block.file:
                reader.save(block)
                continue
            commands = [command for command in block.commands if is_run(command.words)]
            chosen = [command for command in commands if slow or not is_slow(command.words)]
            printed = "".join(reader.type(command, block.place) for command in chosen)
            if block.language == "python":
                printed = reader.execute(block)
            elif block.language == "sql":
                printed = reader.query(block)
            if block.output is not None and chosen == commands:
                exact = chosen and all(_counts(*command.words) for command in chosen)
                _compare(block, block.output, printed, 0 if exact else _TOLERANCE)


def _counts(program, command, *_):
    """A count is the same everywhere. The other commands estimate."""
    return program in PROGRAMS or command in ("bench", "export", "import", "replay", "selftest")


def _compare(block, shown, real, tolerance):
    lacking = difference(shown, real, tolerance)
    assert lacking is None, f"{block.place} shows\n\n{lacking}\n\nbut the real text is\n\n{real}"


@contextmanager
def _reader_in(folder):
    shutil.copytree(ROOT / "examples", folder / "examples")
    for name in "bench.toml", "examples/bench/real.toml":
        shutil.copy(ROOT / "examples/bench/virtual-keysight.toml", folder / name)
    tools = folder / "stand-ins"
    tools.mkdir()
    for name in "iceprog", "openFPGALoader":
        (tools / name).write_text("#!/bin/sh\n")
        (tools / name).chmod(0o755)
    with pytest.MonkeyPatch.context() as patch, ExitStack() as stack:
        patch.chdir(folder)
        patch.setenv("PATH", str(tools), prepend=os.pathsep)
        patch.setattr(programmer, "_USB_DEVICES", tools)
        # A terminal gets a bar that vanishes, in place of these lines of progress.
        patch.setattr(console, "say", lambda stage: None)
        yield _Reader(stack)


class _Reader:
    def __init__(self, stack):
        self.checkout = Checkout(CLONE.absolute())
        self._stack = stack
        self._port = None
        self._served = set()
        self._names = {}

    def save(self, block):
        if block.file.startswith("examples/"):
            _compare(block, block.text, (ROOT / block.file).read_text(encoding="utf-8-sig"), 0)
        else:
            Path(block.file).write_text(block.text, encoding="utf-8")

    def type(self, command, place):
        program, *words = command.words
        self._check_benches(place)
        if program == "cp":
            shutil.copy(*words)
            return ""
        if program in PROGRAMS:
            code, printed = self.checkout.type(command.words)
            if words == ["bitstream"]:  # the reader stays in the checkout, and flashes from there
                shutil.copytree(CLONE / "build", "build", dirs_exist_ok=True)
        elif program == "pytest":
            done = subprocess.run(
                [sys.executable, "-m", "pytest", *words], capture_output=True, text=True
            )
            code, printed = done.returncode, done.stdout + done.stderr
        elif words[0] == "web":
            # It would serve until stopped; tests/web starts it.
            assert Path(parse(words)["folder"]).is_dir()
            return ""
        elif words[:2] == ["bench", "serve"]:
            return self._serve(words)
        else:
            words = self._aimed_at_the_twin(words, place)
            with _printing() as stream:
                code = main(words)
            printed = stream.getvalue()
        assert code == command.code, f"{place}: {' '.join(words)} exits with {code}\n{printed}"
        return printed

    def execute(self, block):
        self._check_benches(block.place)
        address = re.search(r"/dev/|COM\d|::|://|scan|flash", block.text)
        assert not address, f"{block.place}: might reach hardware"
        with _printing() as stream:
            exec(compile(block.text, block.place, "exec"), self._names)
        return stream.getvalue()

    def query(self, block):
        with closing(sqlite3.connect("file:fleet.db?mode=ro", uri=True)) as database:
            return "\n".join("|".join(map(str, row)) for row in database.execute(block.text))

    def _check_benches(self, place):
        for path in _toml_files() - self._served:
            if "device" in tomllib.loads(path.read_text(encoding="utf-8")):
                assert load_bench(path).is_virtual, f"{place}: {path} might reach hardware"

    def _aimed_at_the_twin(self, words, place):
        if "--help" in words or "--version" in words:
            return words
        given = parse(words)
        bench = Path(given.get("bench") or "bench.toml")
        searches = given.get("scan") or given.get("try_flash_port")
        is_safe = bench in _toml_files() and not searches
        assert is_safe, f"{place}: might reach hardware"
        if "port" not in given:
            return words
        if words[0] == "selftest":
            return words if given["port"] == "virtual" else [*words, "--port", "virtual"]
        if self._port is None:
            van = plugged_in(record=_VAN, edge_hz=150, celsius=4)
            self._port = self._stack.enter_context(van)
        at = words.index("--port") if "--port" in words else len(words)
        return [*words[:at], "--port", self._port, *words[at + 2 :], "--timeout", "60"]

    def _serve(self, words):
        written = Path(parse(words)["out"])
        server = subprocess.Popen([sys.executable, "-m", "revmeter.cli", *words])
        self._stack.callback(server.wait)
        self._stack.callback(server.terminate)
        while not written.exists():
            assert server.poll() is None
            time.sleep(0.1)
        self._served.add(written)
        return ""


def _toml_files():
    folders = set(Path().iterdir()) - {CLONE}
    return {*Path().glob("*.toml"), *(path for top in folders for path in top.rglob("*.toml"))}


@contextmanager
def _printing():
    stream = io.StringIO()
    with redirect_stdout(stream), redirect_stderr(stream):
        yield stream
