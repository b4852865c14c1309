"""Steps that test the pins which the UART cannot check: CAN, the LCD, the LEDs and the button."""

import math
from pathlib import Path

import numpy as np

from revmeter.formats.frames import Frame
from revmeter.formats.profile import MAX_INTERVAL_KM, Profile
from revmeter.sim.model import display_km

from ..bench import Bench
from ..bench.panel import Controls, Panel
from ..canbus.traffic import traffic_of
from ..clock import Clock
from ..drives import Drive
from ..field.link import FRAME_PERIOD_S, DeviceLink
from ..field.visits import interval_on_trial
from ..instruments.session import Unsupported
from ..measurement import Measurement
from ..scoreboard import Scoreboard
from .step import Action, Findings, Step, at_room_temperature, cruise_hz, pulse_hz

# Slow, so that a frame which a busy computer sends late is worth only part of a revolution.
_BUS_RPM = 300.0
_BUS_S = 3.0
_BUS_C = -25.0
_PULSES = 25


class Can(Step):
    """J1939 frames are counted, by the temperature that they carry."""

    def prepare(self, profile: Profile, folder: Path) -> Action:
        rpm, celsius = np.full(2, _BUS_RPM), np.full(2, _BUS_C)
        drive = Drive(np.array([0, _BUS_S]), rpm, np.zeros(2), celsius, ())

        def run(findings: Findings) -> None:
            bench = findings.bench
            if not (bench.station.config.can or bench.twin_panel):
                raise Unsupported("the bench file has no [can] adapter")
            at_room_temperature(bench)
            with bench.input_on_trial("can"):
                scoreboard = Scoreboard(bench)
                scoreboard.play_can(traffic_of(drive))
                findings.score("", scoreboard)

        return Action(run)


class Lcd(Step):
    """The LCD follows the count to a new number, which is never 0."""

    def prepare(self, profile: Profile, folder: Path) -> Action:
        def run(findings: Findings) -> None:
            bench, panel = findings.bench, _panel_of(findings.bench)
            frame = _count_up_to(bench.read().display + 1, findings)
            due_km = display_km(profile, frame.weighted_edges, divided=frame.divided)
            findings.add("", Measurement.near("display", panel.read_lcd(due_km), due_km, unit="km"))

        return Action(run)


class Led(Step):
    """The red LED shows whether a service is due, and the green one flashes."""

    def prepare(self, profile: Profile, folder: Path) -> Action:
        def run(findings: Findings) -> None:
            bench, panel = findings.bench, _panel_of(findings.bench)
            frame = _count_up_to(km_of_last_service(bench.read()) + 1, findings)
            findings.add("", *red_led_measurements(bench.link, bench.station.clock, panel))
            expected = heartbeat_flashes(frame, counting=False)
            findings.add("", Measurement.near("green flashes", panel.green_flashes(), expected))

        return Action(run)


class Button(Step):
    """A long press marks a service, at totals that no earlier mark has."""

    def prepare(self, profile: Profile, folder: Path) -> Action:
        def run(findings: Findings) -> None:
            bench, panel = findings.bench, _panel_of(findings.bench)
            at_room_temperature(bench)
            scoreboard = Scoreboard(bench)
            scoreboard.play_pulses(_PULSES, cruise_hz(profile))
            edges = findings.score("", scoreboard).frame.edges
            panel.hold_button()
            marked = bench.read().mark_edges
            findings.add("", Measurement.near("edges at the service mark", marked, edges))

        return Action(run)


def red_led_measurements(link: DeviceLink, clock: Clock, controls: Controls) -> list[Measurement]:
    """Check the red LED, due and not due. The device needs 1 km since its last service."""
    found = []
    for label, interval_km in ("due", 1), ("not due", MAX_INTERVAL_KM):
        with interval_on_trial(link, interval_km):
            clock.sleep(FRAME_PERIOD_S)
            lit = controls.red_is_lit()
        found.append(Measurement.flag(f"red LED when {label}", lit, interval_km == 1))
    return found


def km_of_last_service(frame: Frame) -> int:
    return frame.due_at - frame.interval_km


def heartbeat_flashes(frame: Frame, *, counting: bool) -> int:
    """What the green LED should show."""
    if frame.power_low or frame.memory_fault or frame.saturated:
        return 4
    return 2 if counting else 1


def _panel_of(bench: Bench) -> Panel:
    if (panel := bench.twin_panel or bench.operator) is None:
        raise Unsupported("needs an operator; run the plan in a terminal")
    return panel


def _count_up_to(km: int, findings: Findings) -> Frame:
    bench = findings.bench
    profile, frame = bench.profile, bench.read()
    if frame.display >= km:
        return frame
    at_room_temperature(bench)
    lacking = km * profile.edges_per_km / (2 if frame.divided else 1) - frame.weighted_edges
    # A faulty sensor's edges have weight 1.
    pulses = math.ceil(lacking / 2 * max(1, *(band.k for band in profile.bands))) + _PULSES
    scoreboard = Scoreboard(bench)
    scoreboard.play_pulses(pulses, pulse_hz(profile, profile.max_rpm))
    frame = findings.score("", scoreboard).frame
    # With no count, what follows would compare 0 with 0.
    findings.add("", Measurement.flag(f"{km} km reached", frame.display >= km, True))
    return frame
