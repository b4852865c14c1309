"""The manual, taken apart. A fenced block's first line says what the tests do with it.

    sh                  Each command is run, and must exit with 0 or as `# exits with N` says.
    python, sql         It is run; SQL on the page's `fleet.db`.
    output              What the last of those blocks printed; see `shown.py`.
    LANGUAGE file=NAME  It is saved under that name; or, if that is in `examples/`, must match it.
    diff file=NAME      That change is made in the checkout.

Each page starts in an empty folder that holds `examples/`. `make`, `nox` and `git` run in a clone.
"""

import re
import shlex
from dataclasses import dataclass

from tests.conftest import ROOT

PAGES = ["README.md", *sorted(str(path.relative_to(ROOT)) for path in ROOT.glob("docs/**/*.md"))]
RUNNABLE = "sh", "python", "sql"
_LANGUAGES = *RUNNABLE, "text", "csv", "toml", "diff"
_FENCE = re.compile(r"^( *)```(.*)\n((?:.*\n)*?)\1```$", re.MULTILINE)


@dataclass
class Command:
    words: list[str]
    code: int = 0


@dataclass
class Block:
    place: str
    language: str
    text: str
    file: str | None = None
    output: str | None = None

    @property
    def commands(self):
        lines = self.text.replace("\\\n", " ").splitlines() if self.language == "sh" else []
        return [
            Command(words, int(code[1]) if (code := re.search(r"#.*exits with (\d)", line)) else 0)
            for line in lines
            if (words := shlex.split(line.removeprefix(".venv/bin/"), comments=True))
        ]


def text_of(page):
    return (ROOT / page).read_text(encoding="utf-8")


def blocks_in(text, page):
    blocks, end = [], 0
    for fence in _FENCE.finditer(text):
        indent, heading, body = fence.groups()
        place = f"{page}:{text.count(chr(10), 0, fence.start()) + 1}"
        language, _, file = heading.partition(" file=")
        body = re.sub(f"(?m)^{indent}", "", body)
        runnable = [block for block in blocks if block.language in RUNNABLE and not block.file]
        if language == "output":
            assert runnable, f"{place}: is the output of nothing"
            assert runnable[-1].output is None, f"{place}: is a second output"
            runnable[-1].output = body
            continue
        assert language in _LANGUAGES, f"{place}: an unknown kind of block"
        if language == "text" and runnable and runnable[-1] is blocks[-1]:
            assert text[end : fence.start()].strip(), f"{place}: call it output, to have it checked"
        blocks.append(Block(place, language, body, file or None))
        end = fence.end()
    return blocks


def blocks_of(page):
    return blocks_in(text_of(page), page)


def prose_of(page):
    return _FENCE.sub("", text_of(page))


def spans_of(page):
    """What stands between backticks in the prose."""
    return [" ".join(span.split()) for span in re.findall(r"`([^`]+)`", prose_of(page))]


def anchors_of(page):
    """As GitHub makes them: a heading that comes again gets a number."""
    headings = re.findall(r"(?m)^#+ (.*)", prose_of(page))
    slugs = [re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings]
    repeats = (slugs[:place].count(slug) for place, slug in enumerate(slugs))
    return {f"{slug}-{n}" if n else slug for slug, n in zip(slugs, repeats, strict=True)}
