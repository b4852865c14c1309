"""Steps that test the temperature sensor, the switch and the power."""

import math
from itertools import pairwise
from pathlib import Path
from typing import Literal

from pydantic import Field

from revmeter.formats.errors import InputError
from revmeter.formats.profile import Profile
from revmeter.formats.thermistor import REFERENCE_V

from ..instruments.session import Unsupported
from ..measurement import Measurement
from ..rendering.bursts import playable_celsius
from ..scoreboard import Scoreboard
from .step import ROOM_C, Action, Findings, Step, at_room_temperature, cruise_hz, shown_temperature

_PULSES = 25
_OUTER_BAND_C = 20
_NOTABLE_SHIFT_C = 0.5


class Temperature(Step):
    """The temperature shown, the band and the weight, at each of some temperatures."""

    celsius: Literal["bands", "boundaries"] | tuple[float, ...] = "bands"
    """Each band's middle, both sides of each boundary, or a list."""
    pulses: int = Field(default=_PULSES, ge=1, le=10**6)
    """At each temperature."""
    tolerance_c: float = Field(default=1.0, ge=0)
    """Beyond the supply's own error."""

    def prepare(self, profile: Profile, folder: Path) -> Action:
        temperatures = [playable_celsius(each, profile) for each in self._temperatures(profile)]
        if not temperatures:
            raise InputError("celsius needs at least one temperature")

        def run(findings: Findings) -> None:
            for celsius in temperatures:
                findings.bench.set_temperature(celsius)
                scoreboard, label = Scoreboard(findings.bench), f"{celsius:g} °C"
                scoreboard.play_pulses(self.pulses, cruise_hz(profile))
                frame = findings.score(label, scoreboard).frame
                shown = shown_temperature(findings.bench, frame, self.tolerance_c)
                findings.add(label, shown)
                played_c = (shown.low + shown.high) / 2
                if abs(played_c - celsius) > _NOTABLE_SHIFT_C:
                    has_supply = findings.bench.has("thermistor")
                    limit = "the supply's stated error" if has_supply else "a stock resistor"
                    findings.notes.append(
                        f"{label} was played as about {played_c:.1f} °C: {limit} allows no closer"
                    )

        return Action(run, needs=["thermistor"])

    def _temperatures(self, profile: Profile) -> list[float]:
        if not isinstance(self.celsius, str):
            return list(self.celsius)
        ends_c = [band.end_c for band in profile.bands if band.end_c is not None]
        coldest, hottest = profile.thermistor.table[0][0], profile.thermistor.table[-1][0]
        if not ends_c:
            return [(coldest + hottest) / 2]
        if self.celsius == "boundaries":
            # The whole degree on each side; one of the two is the boundary itself.
            sides = [side(end_c) for end_c in ends_c for side in (math.floor, math.ceil)]
            return [min(max(side, coldest), hottest) for side in sides]
        first, last = ends_c[0] - _OUTER_BAND_C, ends_c[-1] + _OUTER_BAND_C
        limits = [max(first, coldest), *ends_c, min(last, hottest)]
        return [(cold + warm) / 2 for cold, warm in pairwise(limits)]


class SensorFault(Step):
    """The flag is raised, edges go to their own bin with weight 1, and the flag clears again."""

    fault: Literal["open", "short"]
    """The fault to imitate."""

    def prepare(self, profile: Profile, folder: Path) -> Action:
        def run(findings: Findings) -> None:
            bench, is_open = findings.bench, self.fault == "open"
            bench.set_sensor_volts(REFERENCE_V if is_open else 0.0)
            if bench.sensor_code is None:
                cause = "the supply is not accurate enough to imitate"
                raise Unsupported(
                    f"{cause} an open sensor; raise [thermistor] max_v to 0.05 V above reference_v"
                    if is_open
                    else f"{cause} a shorted sensor"
                )
            scoreboard = Scoreboard(bench)
            scoreboard.play_pulses(_PULSES, cruise_hz(profile))
            frame = findings.score("", scoreboard).frame
            bench.set_temperature(ROOM_C)
            after = bench.read()
            findings.add(
                "",
                Measurement.flag("open flag", frame.sensor_open, is_open),
                Measurement.flag("short flag", frame.sensor_short, not is_open),
                Measurement.flag("flag once mended", after.sensor_open | after.sensor_short, False),
            )

        return Action(run, needs=["thermistor"])


class Switch(Step):
    """In each position the device reports it, and the display has the right scale."""

    def prepare(self, profile: Profile, folder: Path) -> Action:
        def run(findings: Findings) -> None:
            bench = findings.bench
            at_room_temperature(bench)
            # Below one km the two scales would both show 0.
            lacking = max(profile.edges_per_km / 2 - bench.read().weighted_edges, 0)
            pulses = _PULSES + math.ceil(lacking / 2 * max(band.k for band in profile.bands))
            for label, divided in (("divided", True), ("direct", False)):
                bench.set_divided(divided)
                scoreboard = Scoreboard(bench)
                scoreboard.play_pulses(pulses if divided else _PULSES, 2 * cruise_hz(profile))
                frame = findings.score(label, scoreboard).frame
                findings.add(label, Measurement.flag("divided flag", frame.divided, divided))

        return Action(run, needs=["switch"])


class PowerCycle(Step):
    """Power goes just after the last pulse, and no edge or earlier total is lost."""

    cycles: int = Field(default=3, ge=1, le=10_000)
    """How many cuts."""

    def prepare(self, profile: Profile, folder: Path) -> Action:
        def run(findings: Findings) -> None:
            bench = findings.bench
            at_room_temperature(bench)
            if not bench.has("power"):
                findings.unchecked.append("the last save, as the power was cut by hand")
            for cycle in range(1, self.cycles + 1):
                before, scoreboard = bench.read(), Scoreboard(bench)
                scoreboard.play_pulses(_PULSES, cruise_hz(profile))
                bench.cycle_power()
                frame = findings.score(f"cycle {cycle}", scoreboard).frame
                findings.add(
                    f"cycle {cycle}",
                    Measurement.flag("same device id", frame.device_id == before.device_id, True),
                    Measurement.flag("running time kept", frame.run_ms >= before.run_ms, True),
                    Measurement.flag("journal damaged", frame.damaged, False),
                    Measurement.flag("memory fault", frame.memory_fault, False),
                )

        return Action(run, needs=["power"])
