"""However a drive is written, following the hints gives its totals or a refusal."""

import json
import re
import shlex
from itertools import count

import pytest

from revmeter.cli.app import main

from .made_logs import made_log

FLAG = re.compile(
    r"""(--(?:[a-z]+-(?:unit|column)|column|sample-rate|max-gap|vehicle))(?![-\w])"""
    r"""(?: ("[^"]+"|(?!or\b|with\b)[\w/.=:]+[\w]|\w))?"""
)
# With these, a user overrules the evidence, and answers for the result.
OVERRULING = re.compile(r"=ignore|^none$")


@pytest.fixture
def outcomes(tmp_path, capsys):
    logs = count()

    def run(command, flags):
        words = ["replay", "--engine", "model"]
        if command == "import":
            words = ["import", "--log", str(tmp_path / f"{next(logs)}.db")]
        code = main([*words, str(tmp_path / "A1/log"), "--json", *(w for f in flags for w in f)])
        out, err = capsys.readouterr()
        assert code in (0, 2), err
        assert "could not be read" not in err
        if code:
            return err
        return json.loads(out)["vehicles"]["A1"] if command == "import" else json.loads(out)

    def follow(made, command, flags=()):
        """Where each path of hints ends: in totals, or in a refusal with no new hint."""
        if not isinstance(result := run(command, flags), str):
            return [(flags, result)]
        hints = {hint for hint in hints_in(result, made.known) if hint not in flags}
        ends = [
            end
            for hint in sorted(hints)
            if len(flags) < 5
            for end in follow(made, command, (*flags, hint))
        ]
        return ends or [(flags, result)]

    def of_seed(seed, command):
        made = made_log(seed)
        (tmp_path / "A1").mkdir(exist_ok=True)
        (tmp_path / "A1/log").write_bytes(made.content)
        return made, follow(made, command)

    return of_seed


def hints_in(message, known):
    """A hint with a value is taken on trust. For one without, the owner says what is so."""
    for flag, typed in FLAG.findall(re.sub(r"--rpm-unit rpm if it is a ship's", "", message)):
        value = "".join(shlex.split(typed))
        if "UNIT" in value:
            unit = known["--rpm-unit" if "=rpm" in value or "rpm-" in flag else "--speed-unit"]
            yield flag, value.replace("UNIT", unit)
        elif value and not OVERRULING.search(value):
            yield flag, value
        elif not value and flag in known:
            yield flag, known[flag]


def check(outcomes, seeds):
    wrong, refused = [], []
    for seed in seeds:
        made, ends = outcomes(seed, "import" if seed % 4 == 0 else "replay")
        expected = pytest.approx((made.revolutions, made.distance_km), rel=5e-3)
        totals = [(flags, end) for flags, end in ends if not isinstance(end, str)]
        wrong += [
            (seed, made.story, flags, got, expected)
            for flags, end in totals
            if (got := (end["revolutions"], end["distance_km"])) != expected
        ]
        refused += [] if totals else [(seed, made.story, ends[0])]
    assert not wrong, "\n".join(map(str, wrong))
    # Refusing everything would pass the first check.
    assert len(refused) <= len(seeds) / 50, "\n".join(map(str, refused))


@pytest.mark.slow
def test_a_sample_of_layouts_units_and_clocks(outcomes):
    check(outcomes, range(40))


@pytest.mark.campaign
def test_many_more(outcomes):
    check(outcomes, range(40, 1040))
