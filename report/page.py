"""The frame of every report: the decision, then plots and tables, then what was assumed.

Every string is plain text. The page is one file and asks nothing of the network.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from importlib import metadata, resources
from itertools import groupby
from pathlib import Path
from typing import Literal, Self

import jinja2

from revmeter.formats.files import write_atomically

from .plot import Plot

Tone = Literal["good", "bad", "warning", "neutral"]


@dataclass(frozen=True)
class KeyFigure:
    """A headline number, with its unit in `value` and its bounds or baseline in `hint`."""

    label: str
    value: str
    hint: str = ""


@dataclass(frozen=True)
class Table:
    """`tones` colours the rows, one for each. A long table scrolls within the page."""

    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    caption: str = ""
    tones: Sequence[Tone] = ()

    @classmethod
    def of(cls, rows: Sequence[Sequence[str]], caption: str = "") -> Self:
        """From rows whose first is the header."""
        return cls(rows[0], rows[1:], caption)


@dataclass(frozen=True)
class Listing:
    """Fixed-width text, such as a transcript, folded away under its title."""

    title: str
    text: str


@dataclass(frozen=True)
class Items:
    """A list with bullets."""

    texts: Sequence[str]


Block = str | Table | Plot | Listing | Items


@dataclass(frozen=True)
class Section:
    """A heading and what stands under it. A string is a paragraph."""

    title: str
    blocks: Sequence[Block]


@dataclass(frozen=True, kw_only=True)
class Page:
    """A report. `decision` is one plain sentence, and `reasons` are the paragraphs under it.

    `warnings` stand beside the decision, for what the reader must know before acting on it. The
    sections of a `sheet` follow them, and all that is printed on a sheet of its own.
    """

    title: str
    decision: str
    reasons: Sequence[str] = ()
    tone: Tone = "neutral"
    warnings: Sequence[str] = ()
    figures: Sequence[KeyFigure] = ()
    sheet: Sequence[Section] = ()
    sections: Sequence[Section] = ()
    assumptions: Sequence[str] = ()

    def html(self) -> str:
        has_plots = any(isinstance(b, Plot) for section in self.sections for b in section.blocks)
        return (
            templates()
            .get_template("page.html")
            .render(
                page=self,
                plotly=plotly_script() if has_plots else "",
                version=metadata.version("revmeter"),
            )
        )

    def write(self, path: str | Path) -> Path:
        return write_atomically(path, self.html())


def templates(*more: jinja2.BaseLoader) -> jinja2.Environment:
    """The reports' own templates, after any others that build on them."""
    environment = jinja2.Environment(
        loader=jinja2.ChoiceLoader([*more, jinja2.FunctionLoader(asset)]),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.globals["runs"] = _runs
    return environment


def _runs(blocks: Sequence[Block]) -> list[tuple[str, list[Block]]]:
    """Neighbouring blocks of one kind, with the kind's name."""
    return [(kind.__name__, list(run)) for kind, run in groupby(blocks, type)]


def asset(name: str) -> str:
    return (resources.files(__package__) / "assets" / name).read_text(encoding="utf-8")


def plotly_script() -> str:
    from plotly.offline import get_plotlyjs

    return str(get_plotlyjs())
