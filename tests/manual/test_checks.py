"""The checks of the manual notice a page that has gone wrong."""

import pytest

from tests.manual import reader
from tests.manual.pages import blocks_in
from tests.manual.shown import difference
from tests.manual.tools import unknown_in

REAL = (
    "Every 2\xa0934 hours, at 0.49 %.\n\nvan-01  2026-05-01  13 765  103\nvan-02  2026-05-08  7\n"
)
SPARES = "```sh\nrevmeter spares examples/simulated-spares.csv --budget 1500\n```\n"


@pytest.mark.parametrize(
    "shown", ["Every 2 950 hours,\nat 0.5 %. …", "… van-01 2026-05-01 13 765  103 …", "… 7"]
)
def test_output_may_be_wrapped_cut_or_a_little_off(shown):
    assert difference(shown, REAL, 0.02) is None


@pytest.mark.parametrize(
    "shown",
    [
        "Every 3 100 hours …",
        "Every 2 934 km …",
        "Every 2 934 hours, at 0.49 %.",
        "van-01 …",
        "… van-01  2026-05-02 …",
        "… van-02 … van-01 …",
        "… 8",
    ],
)
def test_any_other_change_in_output_is_found(shown):
    assert difference(shown, REAL, 0.02) is not None


def test_a_count_must_be_exact():
    assert difference("Every 2 935 hours …", REAL) == "Every 2 935 hours"


@pytest.mark.parametrize(
    ("text", "complaint"),
    [
        (SPARES + "```output\nCarry 14 reserve units…\n```", "but the real text is"),
        (SPARES + "\n```text\nCarry 14\n```", "call it output"),
        (SPARES.replace("simulated", "no"), "exits with 2"),
        ("```python\nprint(2 + 2)\n```\n```output\n5\n```", "but the real text is"),
        ("```toml file=examples/jobs.toml\nversion = 9\n…\n```", "but the real text is"),
        ("```diff file=Makefile\n-no such line\n+another\n```", "does not have these lines"),
    ],
)
def test_a_stale_page_fails(text, complaint, tmp_path):
    with pytest.raises(AssertionError, match=complaint):
        reader.follow(blocks_in(text, "page"), tmp_path, slow=False)


@pytest.mark.parametrize(
    "text",
    [
        '```toml file=b.toml\n[device]\nport = "none"\n[tach]\nresource = "ASRLnone::INSTR"\n```\n'
        "```sh\nrevmeter bench check --bench b.toml\n```",
        "```sh\nrevmeter bench check --bench ../elsewhere.toml\n```",
        "```sh\nrevmeter bench check --scan\n```",
        "```python\nport = 'COM4'\n```",
    ],
)
def test_what_might_reach_hardware_is_not_run(text, tmp_path, monkeypatch):
    monkeypatch.setattr(reader, "main", lambda words: pytest.fail("it was run"))
    with pytest.raises(AssertionError, match="might reach hardware"):
        reader.follow(blocks_in(text, "page"), tmp_path, slow=False)


@pytest.mark.parametrize(
    "line",
    [
        "git restore wrong",
        "make wrong",
        "nox -s wrong",
        "nox -s regression -- --wrong",
        "nox -s campaigns -- -k wrong_name",
        "nox -s bench -- wrong",
        "pytest tests/wrong.py",
        "pip install .[wrong]",
        "python -m tests.wrong",
        "revmeter fit --wrong",
        "revmeter wrong",
    ],
)
def test_a_name_that_does_not_exist_is_found(line):
    (unknown,) = unknown_in(line.split())
    assert "wrong" in unknown
