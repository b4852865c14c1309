"""The base of every kind of step, and what a step collects as it runs."""

import dataclasses
from abc import abstractmethod
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Literal

from pydantic import Field, field_validator

from revmeter.formats.frames import Frame
from revmeter.formats.profile import Profile
from revmeter.formats.toml_file import Settings

from ..bench import Bench
from ..measurement import Measurement
from ..scoreboard import UNCHECKED_NOTES, Scoreboard, Tally
from .record import Sample, Shmoo

ROOM_C = 20.0

Rpm = Annotated[float, Field(ge=1, le=100_000)]
Seconds = Annotated[float, Field(gt=0, le=7 * 86_400)]
Limited = Literal[
    "edges", "revolutions", "weighted_revolutions", "glitches", "display", "rpm", "temperature_c"
]


class Findings:
    """What a step has measured so far, which is kept even if the step then breaks off."""

    def __init__(self, bench: Bench) -> None:
        self.bench = bench
        self.measurements: list[Measurement] = []
        self.notes: list[str] = []
        self.unchecked: list[str] = []
        self.tallies: list[Tally] = []
        self.shmoo: Shmoo | None = None
        self.series: list[Sample] = []

    def add(self, label: str, *measurements: Measurement) -> None:
        self.measurements += [
            dataclasses.replace(each, name=f"{label}: {each.name}") if label else each
            for each in measurements
        ]

    def score(self, label: str, scoreboard: Scoreboard) -> Tally:
        # The LCD has a step of its own, so that a dead one fails that alone.
        tally = scoreboard.close(lcd=False)
        self.add(label, *tally.measurements)
        self.notes += [note for note in tally.notes if note not in self.notes]
        self.unchecked += [n for n in tally.notes if n in UNCHECKED_NOTES]
        self.tallies.append(tally)
        return tally

    def value_of(self, name: Limited) -> float | None:
        """A total's gain over the whole step, or else what the device last reported."""
        tallies = self.tallies
        if not tallies:
            return None
        match name:
            case "edges":
                return sum(tally.edges for tally in tallies)
            case "glitches":
                return sum(tally.glitches for tally in tallies)
            case "revolutions":
                return sum(tally.edges / tally.frame.edges_per_rev for tally in tallies)
            case "weighted_revolutions":
                return sum(tally.weighted_edges / tally.frame.edges_per_rev for tally in tallies)
            case "display":
                return tallies[-1].display
            case "rpm":
                return tallies[-1].frame.rpm
            case "temperature_c":
                return tallies[-1].frame.temperature_c


@dataclass(frozen=True)
class Action:
    """A step, checked against the profile and ready to run.

    `needs` names the bench's roles that it takes. An operator can stand in for each.
    """

    run: Callable[[Findings], None]
    needs: Iterable[str] = ()
    twin_clock_hz: int = 0


class Step(Settings):
    """The keys of every step."""

    name: str = Field(min_length=1, max_length=200)
    """Defaults to the step's kind."""
    kind: str
    skip: str = ""
    """A reason for leaving the step out."""
    limits: dict[Limited, tuple[float, float]] = Field(default_factory=dict)
    """Your own `[low, high]` bounds: on the gain in `edges`, `revolutions`, `weighted_revolutions`
    or `glitches`, or on the last `display`, `rpm` or `temperature_c`.
    """

    @field_validator("name", "skip")
    @classmethod
    def _is_printable(cls, text: str) -> str:
        if not (text := text.replace("\xa0", " ")).isprintable():
            raise ValueError("use printable text on one line")
        return text

    @field_validator("limits")
    @classmethod
    def _are_low_then_high(
        cls, limits: dict[Limited, tuple[float, float]]
    ) -> dict[Limited, tuple[float, float]]:
        for name, (low, high) in limits.items():
            if low > high:
                raise ValueError(f"{name} needs [low, high], not [{low:g}, {high:g}]")
        return limits

    @abstractmethod
    def prepare(self, profile: Profile, folder: Path) -> Action:
        """Read files, which lie relative to `folder`, and refuse what cannot be played."""


def at_room_temperature(bench: Bench) -> None:
    if bench.has("thermistor"):
        bench.set_temperature(ROOM_C)


def shown_temperature(bench: Bench, frame: Frame, tolerance_c: float) -> Measurement:
    """The temperature shown, with limits that allow for the error in the sensor's volts."""
    assert bench.sensor_range_c is not None
    coldest, warmest = bench.sensor_range_c
    low, high = round(coldest - tolerance_c, 2), round(warmest + tolerance_c, 2)
    return Measurement("temperature", frame.temperature_c, low, high, "°C")


def pulse_hz(profile: Profile, rpm: float) -> float:
    return rpm * profile.pulses_per_rev / 60


def cruise_hz(profile: Profile) -> float:
    """The pulse rate at half the top speed, which any profile's filter passes."""
    return pulse_hz(profile, profile.max_rpm / 2)
