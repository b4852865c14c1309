"""Every page does what it says. `tests/campaigns/test_manual.py` adds the slow commands."""

import pkgutil
import re
from itertools import filterfalse

import pytest

from tests.conftest import ROOT
from tests.manual.pages import PAGES, anchors_of, blocks_of, prose_of, spans_of, text_of
from tests.manual.parsing import commands, parse
from tests.manual.reader import follow, is_run, is_slow
from tests.manual.reference import refreshed
from tests.manual.tools import COMMANDS, every_flag, flags_in, unknown_in

each_page = pytest.mark.parametrize("page", PAGES)


def work_of(block):
    """What its quick commands do, whatever they call the files that they write."""
    lines = (command.words for command in block.commands if command.words[0] == "revmeter")
    return [
        parse(words[1:]) | dict.fromkeys(("log", "out", "report"))
        for words in lines
        if not (is_slow(words) or "--help" in words or "--version" in words)
    ]


@pytest.mark.slow
@pytest.mark.parametrize("page", PAGES[1:])
def test_the_commands_and_code_print_what_is_shown(page, tmp_path):
    follow(blocks_of(page), tmp_path, slow=False)


def test_the_readme_runs_where_it_differs_from_the_pages(tmp_path):
    done = [work for page in PAGES[1:] for block in blocks_of(page) for work in work_of(block)]

    def is_repeat(block):
        works = work_of(block)
        return works and block.output is None and all(work in done for work in works)

    follow(list(filterfalse(is_repeat, blocks_of("README.md"))), tmp_path, slow=False)


@each_page
def test_every_command_in_a_block_names_what_exists(page):
    for block in blocks_of(page):
        for words in (command.words for command in block.commands):
            assert unknown_in(words) == [], f"{block.place}: {words}"
            assert is_run(words) or block.output is None, (
                f"{block.place}: nothing checks the output"
            )
            if words[0] == "revmeter" and not {"--help", "--version"} & set(words):
                parse(words[1:])


@each_page
def test_the_commands_and_flags_in_the_prose_exist(page):
    wrong = {}
    for span in spans_of(page):
        words = span.split()
        if span.startswith("--"):
            wrong[span] = flags_in(words) - every_flag()
        elif any(tuple(words[: len(names)]) == names for names in COMMANDS):
            wrong[span] = unknown_in(["revmeter", *words])
        else:
            wrong[span] = unknown_in(words)
    assert {span: unknown for span, unknown in wrong.items() if unknown} == {}


@each_page
def test_the_python_names_and_example_files_in_the_prose_exist(page):
    for span in spans_of(page):
        if name := re.match(r"revmeter(\.\w+)+", span):
            pkgutil.resolve_name(name[0])
        elif re.fullmatch(r"(examples|tests|docs)/[\w./-]*", span):
            assert (ROOT / span).exists()


@each_page
def test_every_link_has_its_file_and_its_heading(page):
    broken = []
    for link in re.findall(r"\]\((?!https?:)([^)]+)\)", prose_of(page)):
        file, _, anchor = link.partition("#")
        target = (ROOT / page).parent / file if file else ROOT / page
        if not target.exists() or (anchor and anchor not in anchors_of(target)):
            broken.append(link)
    assert broken == []


@each_page
def test_no_page_names_a_folder_outside_the_checkout(page):
    assert not re.search(r"\.\./shared|(?<![\w.])/(work|home|tmp)/", text_of(page))


@each_page
def test_the_tables_of_flags_and_keys_are_the_code_s(page):
    assert text_of(page) == refreshed(text_of(page)), "run python -m tests.manual.reference"


def test_every_command_is_shown_at_work():
    blocks = (block for page in PAGES for block in blocks_of(page))
    shown = {tuple(c.words[1:end]) for block in blocks for c in block.commands for end in (2, 3)}
    assert set(commands()) - shown == set()


def test_every_page_and_picture_is_linked():
    links = "".join(re.findall(r"\]\([^)]+\)", "".join(map(prose_of, PAGES))))
    files = (path for path in (ROOT / "docs").rglob("*") if path.suffix in (".md", ".png"))
    assert [path.name for path in files if path.name not in links] == []
