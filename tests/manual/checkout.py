"""A fresh clone of the last commit, for the commands that a reader types in one."""

import os
import subprocess
from functools import cached_property

from tests.conftest import ROOT

PROGRAMS = "git", "make", "nox"


def is_a_whole_check(words):
    """CI and the long sessions, which a test of the manual would only repeat."""
    match words:
        case ["make", "test"] | ["nox", "-s", "campaigns" | "carrier" | "icarus" | "routed", *_]:
            return True
        case ["nox", "-s", "mutation", *rest]:
            return "--only" not in rest
    return False


def edited(source, block):
    """A file's text, with the change that a `diff` block shows."""
    before, after = (
        "".join(line[1:] for line in block.text.splitlines(keepends=True) if line[0] != absent)
        for absent in "+-"
    )
    assert source.count(before) == 1, f"{block.place}: {block.file} does not have these lines once"
    return source.replace(before, after)


class Checkout:
    def __init__(self, folder):
        self._folder = folder

    @cached_property
    def _clone(self):
        subprocess.run(["git", "clone", "--quiet", ROOT, self._folder], check=True)
        return self._folder

    def edit(self, block):
        path = self._clone / block.file
        path.write_text(edited(path.read_text(encoding="utf-8"), block), encoding="utf-8")

    def type(self, words):
        """The exit code and what was printed, with the clone's own environment activated."""
        programs = os.pathsep.join([str(self._clone / ".venv/bin"), os.environ["PATH"]])
        done = subprocess.run(
            words,
            cwd=self._clone,
            env=os.environ | {"PATH": programs},
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
        )
        return done.returncode, done.stdout
