"""A plot, described without plotly's vocabulary so that every page looks alike."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from html import escape
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

# Okabe and Ito's palette, which readers with colour blindness can tell apart.
COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#7a7a7a")
_MARK_COLOUR = "#444b54"

Style = Literal["line", "dashed", "faint", "steps", "points", "squares", "bars", "bars across"]
_STYLES: dict[Style, dict[str, Any]] = {
    "line": {"mode": "lines", "line": {"width": 2.5}},
    "dashed": {"mode": "lines", "line": {"width": 2, "dash": "dash"}},
    "faint": {"mode": "lines+markers", "line": {"width": 1}, "marker": {"size": 3}, "opacity": 0.5},
    "steps": {"mode": "lines", "line": {"width": 2, "shape": "hv"}},
    "points": {"mode": "markers", "marker": {"size": 8}},
    "squares": {"mode": "markers", "marker": {"size": 16, "symbol": "square"}},
    "bars": {"type": "bar"},
    "bars across": {"type": "bar", "orientation": "h"},
}


@dataclass(frozen=True)
class Series:
    """One line or set of points. NaN breaks a line. `x` may be numbers or category names.

    `colour` indexes `COLOURS` (default: by position); `labels` are shown on hovering, one for
    each point; `bounds` draws an error bar from low to high. An empty name has no legend entry.
    """

    name: str
    x: ArrayLike
    y: ArrayLike
    style: Style = "line"
    colour: int | None = None
    labels: Sequence[str] = ()
    bounds: tuple[ArrayLike, ArrayLike] | None = None


@dataclass(frozen=True)
class Mark:
    """A labelled rule across the plot, at `x` or at `y`."""

    label: str
    x: float | None = None
    y: float | None = None


@dataclass(frozen=True)
class Axis:
    """`ticks` maps positions to their text; `number_format` is a d3 format such as ".1%"."""

    title: str
    log: bool = False
    limits: tuple[float, float] | None = None
    number_format: str = ""
    ticks: dict[float, str] = field(default_factory=dict)


@dataclass(frozen=True)
class Plot:
    """Plots that follow one another in a section stand side by side where there is room."""

    title: str
    x: Axis
    y: Axis
    series: Sequence[Series]
    marks: Sequence[Mark] = ()
    caption: str = ""

    def figure(self) -> dict[str, Any]:
        """The plot as plotly.js takes it, ready for strict JSON."""
        return {
            "data": [_trace(series, position) for position, series in enumerate(self.series)],
            "layout": {
                "xaxis": _axis(self.x),
                "yaxis": _axis(self.y),
                "shapes": _rules(self.marks),
                "showlegend": sum(bool(series.name) for series in self.series) > 1,
                "legend": {"orientation": "h", "x": 0, "y": 1.02, "yanchor": "bottom"},
                "margin": {"l": 10, "r": 10, "t": 10, "b": 10},
                "font": {"family": "system-ui, sans-serif", "size": 12, "color": "#1d232a"},
                "hovermode": "closest",
                "barmode": "overlay",
            },
        }


def _text(words: str) -> str:
    """plotly reads a subset of HTML in its labels, so users' words are escaped for it too."""
    return escape(words, quote=False)


def _values(values: ArrayLike) -> list[float | str | None]:
    array = np.asarray(values)
    if array.dtype.kind not in "iuf":
        return [_text(str(value)) for value in array]
    return [float(f"{value:.9g}") if np.isfinite(value) else None for value in array]


def _trace(series: Series, position: int) -> dict[str, Any]:
    colour = COLOURS[(position if series.colour is None else series.colour) % len(COLOURS)]
    style = _STYLES[series.style]
    trace = {
        **style,
        "name": _text(series.name),
        "showlegend": bool(series.name),
        "x": _values(series.x),
        "y": _values(series.y),
        "line": {**style.get("line", {}), "color": colour},
        "marker": {**style.get("marker", {}), "color": colour},
        "hovertext": [_text(label) for label in series.labels],
    }
    if series.bounds is not None:
        low, high = series.bounds
        trace["error_y"] = {
            "array": _values(np.subtract(high, series.y)),
            "arrayminus": _values(np.subtract(series.y, low)),
            "color": _MARK_COLOUR if series.style == "bars" else colour,
        }
    return trace


def _axis(axis: Axis) -> dict[str, Any]:
    layout: dict[str, Any] = {
        "title": {"text": _text(axis.title), "standoff": 8},
        "automargin": True,
        "gridcolor": "#e8ebee",
        "zeroline": False,
        "tickformat": axis.number_format,
        "exponentformat": "SI",
    }
    if axis.log:
        layout["type"] = "log"
    if axis.limits:
        layout["range"] = _values(np.log10(axis.limits) if axis.log else axis.limits)
    if axis.ticks:
        layout["tickvals"] = _values(list(axis.ticks))
        layout["ticktext"] = _values(list(axis.ticks.values()))
    return layout


def _rules(marks: Sequence[Mark]) -> list[dict[str, Any]]:
    upright = sorted(float(mark.x) for mark in marks if mark.x is not None)
    rules = []
    for mark in marks:
        if mark.x is not None:
            place = {"x0": float(mark.x), "x1": float(mark.x), "yref": "paper", "y0": 0, "y1": 1}
            # Neighbours are labelled on opposite sides, so that close rules stay readable.
            side = ("bottom", "top")[upright.index(mark.x) % 2]
            label = {"textposition": "middle", "yanchor": side}
        elif mark.y is not None:
            place = {"y0": float(mark.y), "y1": float(mark.y), "xref": "paper", "x0": 0, "x1": 1}
            label = {"textposition": "start", "xanchor": "left", "yanchor": "bottom"}
        else:
            raise ValueError("a mark needs x or y")
        line = {"color": _MARK_COLOUR, "width": 1.2, "dash": "dot"}
        text = {"text": _text(mark.label), "font": {"size": 12}, **label}
        rules.append({"type": "line", **place, "line": line, "label": text})
    return rules
