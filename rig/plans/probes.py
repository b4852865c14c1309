"""Probes of a bench's undocumented behaviour, with the device as the counter.

Each returns whether a run could be trusted, and what it found or what to do.
"""

import os
from pathlib import Path

import numpy as np
import serial
from serial.tools import list_ports

from revmeter.formats.errors import SetupError

from ..bench import Bench
from ..instruments.session import Unsupported
from ..measurement import failures_of
from ..scoreboard import Scoreboard
from ..waveforms import Waveform
from .signal_steps import Glitches
from .step import Findings, cruise_hz

Finding = tuple[bool, str]

GLITCHES = Glitches(name="glitches", kind="glitches", count=3)
_PULSES = 5
_REPORT_IT = "and report it with the file from --transcript"


def edges_of_a_burst(bench: Bench, count: int, frequency_hz: float, *, rehearse: bool) -> int:
    """The edges counted in one burst. `rehearse` plays it once before, so no setting changes."""
    bench.arm_pulses()
    if rehearse:
        bench.play_pulses(count, frequency_hz)
    before = bench.read()
    bench.play_pulses(count, frequency_hz)
    return bench.read().edges - before.edges


def burst_ends(bench: Bench) -> Finding:
    """Whether a square burst starts and ends at its resting level."""
    edges = edges_of_a_burst(bench, 1, cruise_hz(bench.profile), rehearse=True)
    if edges == 2:
        return True, "a burst of one pulse has 2 edges"
    return False, (
        f"a burst of one pulse has {edges} edges, not 2, so every burst would be miscounted: "
        f"the generator does not rest where it starts. Update its firmware or use another, "
        f"{_REPORT_IT}"
    )


def setting_changes(bench: Bench) -> Finding:
    """Whether a change of count or frequency, with the output on, adds an edge."""
    frequency_hz = cruise_hz(bench.profile)
    bench.play_pulses(1, frequency_hz)
    for what, hertz in (("count", frequency_hz), ("frequency", frequency_hz / 10)):
        if stray := edges_of_a_burst(bench, 2, hertz, rehearse=False) - 4:
            return False, (
                f"changing the {what} with the output on adds {stray} edges, which a run would "
                f"blame on the device. Update the generator's firmware or use another, {_REPORT_IT}"
            )
    return True, "a change of count or of frequency adds no edge"


def waveforms(bench: Bench) -> Finding:
    """Whether a waveform plays once from either level, and an odd last edge is made."""
    edges_s = np.arange(1, 4) / (2 * cruise_hz(bench.profile))
    for level, word in ((False, "low"), (True, "high")):
        scoreboard = Scoreboard(bench)
        scoreboard.play_waveform(Waveform(level, edges_s, 2 * edges_s[-1]))
        if (edges := scoreboard.close().edges) != len(edges_s):
            return False, (
                f"{len(edges_s)} edges from {word} were counted as {edges}. Play only drives "
                f"on this generator: skip the steps with glitches or a waveform, {_REPORT_IT}"
            )
    return True, "3 edges from low, and 3 from high, were counted"


def narrow_pulses(bench: Bench) -> Finding:
    """Whether pulses of 0.5 and 1.5 times the filter's width arrive as they were sent."""
    findings = Findings(bench)
    GLITCHES.prepare(bench.profile, Path()).run(findings)
    if failures := failures_of(findings.measurements):
        return False, (
            f"pulses near the filter's width do not arrive as they were sent ({failures[0]}). "
            "Shorten the cable, or skip the steps with glitches"
        )
    return True, "pulses of half the filter's width reach the device"


def power_cut(bench: Bench) -> Finding:
    """Whether the supply measures its terminals while off, and whether the device feels a cut."""
    bench.arm_pulses()
    before = bench.read()
    falling_s = bench.cycle_power()
    if (edges := bench.read().edges) != before.edges:
        return False, (
            f"the device had {before.edges} edges before the cut and {edges} after: "
            "check the hold-up capacitor, the 4.7 kΩ on the tach line, and that the generator "
            "rests low between bursts"
        )
    if falling_s:
        return (
            True,
            f"the device restarted; the supply saw its rail fall for {falling_s:.2f} s",
        )
    return True, (
        "the device restarted; the supply read 0 V at once and may not measure while off, "
        "so keep off_s as long as it is"
    )


def flash_port(bench: Bench, device_port: str, *, allowed: bool) -> Finding:
    """Whether opening the board's first serial port, on the flash's pins, disturbs a save."""
    if (port := sibling_of(device_port)) is None:
        raise Unsupported("the device's port is not the second of a USB adapter's two")
    if not allowed:
        raise Unsupported(
            f"opening {port} could mark the journal as damaged for good; "
            "on a board that you can spare, add --try-flash-port"
        )
    bench.arm_pulses()
    before = bench.read()
    try:
        held = serial.serial_for_url(port)
    except OSError as error:
        raise Unsupported(f"{port} cannot be opened: {error}") from error
    with held:
        bench.play_pulses(_PULSES, cruise_hz(bench.profile))
        try:
            disturbed = bench.read().memory_fault
        except SetupError:
            disturbed = True
    after = bench.read()
    advice = f"Keep every program, ModemManager too, away from {port}"
    if after.edges - before.edges != 2 * _PULSES or after.damaged > before.damaged:
        return False, f"with {port} open, the device lost edges or a journal record. {advice}"
    if disturbed:
        return True, f"while {port} is open the device cannot save, but it recovers. {advice}"
    return True, f"the device saves its totals even while {port} is open"


def sibling_of(device_port: str) -> str | None:
    """The first port of the same USB adapter. A USB location ends in the interface: `1-2:1.1`."""
    ports = {port.location or "": port.device for port in list_ports.comports()}
    for location, name in ports.items():
        if name in (device_port, os.path.realpath(device_port)) and location.endswith(":1.1"):
            return ports.get(location[:-1] + "0")
    return None
