"""The page of one replay."""

from collections.abc import Mapping, Sequence

import numpy as np

from revmeter.rig.drives import Drive
from revmeter.rig.measurement import Measurement
from revmeter.rig.replay import ReplayResult
from revmeter.rig.waveforms import Waveform

from .page import KeyFigure, Page, Section, Table
from .plot import Axis, Plot, Series

_PLOTTED_POINTS = 2000
_PLOTTED_EDGES = 150
_COUNTED_BY = {
    "real": "the device on a real bench",
    "virtual": "the RTL on the virtual bench",
    "model": "the reference model alone",
}
_DISPLAY_FROM = {
    "real": "as the device reports it",
    "virtual": "decoded from the LCD's pins",
    "model": "as a new device would show it",
}


def figures(result: ReplayResult) -> list[KeyFigure]:
    """The headline numbers, for the page and for the terminal."""
    revolutions, distance_km = result.revolutions, result.distance_km
    weight = result.weighted_revolutions / revolutions if revolutions else 1.0
    rows = [
        KeyFigure("Revolutions", _whole(revolutions), f"by {_COUNTED_BY[result.counted_by]}"),
        KeyFigure(
            "Weighted revolutions", _whole(result.weighted_revolutions), f"mean weight {weight:.3f}"
        ),
        KeyFigure("Edges", _whole(result.edges), f"{_whole(result.expected_edges)} expected"),
        KeyFigure(
            "Display",
            "unreadable" if result.display is None else f"{_whole(result.display)} equivalent km",
            _DISPLAY_FROM[result.counted_by],
        ),
    ]
    if distance_km is not None:
        rate = f"{_whole(revolutions / distance_km)} revolutions per km" if distance_km else ""
        rows.append(KeyFigure("Distance", f"{distance_km:.2f} km", rate))
    mean_rpm = f"{_whole(result.mean_rpm)} rpm on average"
    return [*rows, KeyFigure("Duration", f"{result.duration_s:.1f} s", mean_rpm)]


def decision_of(result: ReplayResult) -> str:
    """The outcome in one sentence, for the page and for the terminal."""
    if result.counted_by == "model":
        return f"The engine made {_whole(result.revolutions)} revolutions."
    device = "the simulated device" if result.counted_by == "virtual" else "the device"
    if result.failures:
        return f"Fail: {device}'s count differs from the reference model's."
    return f"Pass: {device} counted {_whole(result.edges)} edges, as expected."


def replay_page(result: ReplayResult, *, name: str) -> Page:
    failures = result.failures
    stimulus = result.stimulus
    plots = _drive_plots(stimulus) if isinstance(stimulus, Drive) else _waveform_plots(stimulus)
    sections = [Section("What was played", plots)]
    if result.counted_by != "model":
        sections += [
            Section("Device against model", [measurement_table(result.measurements)]),
            Section("Instruments", [instrument_table(result.instruments)]),
        ]
    return Page(
        title=f"Replay of {name}",
        decision=decision_of(result),
        reasons=failures,
        tone="bad" if failures else "good" if result.measurements else "neutral",
        figures=figures(result),
        sections=sections,
        assumptions=result.notes,
    )


def measurement_table(measurements: Sequence[Measurement]) -> Table:
    return Table(
        ("Measurement", "Value", "Expected", "Outcome"),
        [
            (each.name, each.value_text, each.limits_text, "pass" if each.passed else "fail")
            for each in measurements
        ],
        tones=["good" if each.passed else "bad" for each in measurements],
    )


def instrument_table(instruments: Mapping[str, str]) -> Table:
    return Table(("Role", "Instrument"), list(instruments.items()))


def _drive_plots(drive: Drive) -> list[Plot]:
    rows = slice(None, None, int(np.ceil(len(drive.time_s) / _PLOTTED_POINTS)))
    minutes, time = drive.time_s[rows] / 60, Axis("Time, min")
    return [
        Plot("Engine speed", time, Axis("rpm"), [Series("", minutes, drive.rpm[rows])]),
        Plot(
            "Outside temperature",
            time,
            Axis("°C"),
            [Series("", minutes, drive.ambient_c[rows], style="steps", colour=1)],
        ),
    ]


def _waveform_plots(waveform: Waveform) -> list[Plot]:
    edges_s = waveform.edge_times_s
    first_s = edges_s[:_PLOTTED_EDGES]
    levels = (np.arange(len(first_s)) % 2 == waveform.initial_level).astype(int)
    widths_s = np.diff(edges_s)
    # The narrowest of each group, so that no glitch is lost from the picture.
    groups = np.array_split(np.arange(len(widths_s)), _PLOTTED_POINTS)
    rows = [group[widths_s[group].argmin()] for group in groups if len(group)]
    time = Axis("Time, s")
    return [
        Plot(
            "The first edges",
            time,
            Axis("Level", ticks={0: "low", 1: "high"}),
            [Series("", first_s, levels, style="steps")],
        ),
        Plot(
            "Length of each level",
            time,
            Axis("µs", log=True),
            [Series("", edges_s[rows], 1e6 * widths_s[rows], style="faint", colour=1)],
        ),
    ]


def _whole(value: float) -> str:
    return f"{value:,.0f}".replace(",", " ")
