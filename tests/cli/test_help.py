import re
import shlex

import pytest

from tests.conftest import ROOT
from tests.manual.parsing import ROOT_COMMAND, commands, parse


@pytest.mark.parametrize("words", [[], ["bench"]])
def test_every_command_is_listed_once_with_its_whole_summary(revmeter, words):
    group = ROOT_COMMAND.commands[words[0]] if words else ROOT_COMMAND
    shown = revmeter(*words, "--help").out
    assert sorted(re.findall(r"(?m)^  ([a-z]+)  ", shown)) == sorted(group.commands)
    for name, command in group.commands.items():
        assert f"{name} {command.help}" in " ".join(shown.split())


def test_the_commands_stand_under_their_users(revmeter):
    sections = revmeter("--help").out.split("\n\n")
    (fitter,) = (section for section in sections if section.startswith("To build and fit"))
    assert re.findall(r"(?m)^  (\w+)", fitter) == [
        "build",
        "flash",
        "selftest",
        "setup",
        "read",
        "service",
    ]


@pytest.mark.parametrize("words", commands(), ids=" ".join)
def test_a_commands_help_ends_with_examples_that_parse(revmeter, words):
    shown = revmeter(*words, "--help").out
    assert not re.search(r"Path\b|\.\.\.\}", shown)
    _, examples = re.split(r"\nExamples?:\n", shown)
    assert examples
    for example in map(shlex.split, examples.splitlines()):
        assert example[: len(words) + 1] == ["revmeter", *words]
        parse(example[1:])
        assert all((ROOT / word).exists() for word in example if word.startswith("examples/"))
