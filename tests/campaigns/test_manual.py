"""The manual's slow commands, and the packages that it has apt install."""

import shutil
import subprocess

import pytest

from tests.manual.pages import PAGES, blocks_of
from tests.manual.reader import follow, is_run, is_slow

pytestmark = pytest.mark.campaign


def lines_of(page):
    return [command.words for block in blocks_of(page) for command in block.commands]


def has_slow_work(page):
    return any(is_run(words) and is_slow(words) for words in lines_of(page))


@pytest.mark.parametrize("page", list(filter(has_slow_work, PAGES)))
def test_a_whole_page_prints_what_is_shown(page, tmp_path):
    follow(blocks_of(page), tmp_path, slow=True)


def test_apt_knows_the_packages():
    if not shutil.which("apt-cache"):
        pytest.skip("there is no apt here")
    known = set(subprocess.check_output(["apt-cache", "pkgnames"], text=True).split())
    if "hello" not in known:
        pytest.skip("apt has no lists; run apt-get update")
    lines = (words for page in PAGES for words in lines_of(page) if words[0] == "apt")
    named = {word for words in lines for word in words[2:] if word[0] != "-"}
    assert named
    assert named - known == set()
