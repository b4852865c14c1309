"""The device profile: everything that differs from one engine or fleet to the next."""

import hashlib
import json
from fractions import Fraction
from itertools import pairwise
from pathlib import Path
from typing import Literal, Self

from pydantic import Field, field_validator, model_validator

from .j1939 import TEMPERATURES, Parameter
from .setup import Input, Setup, SparkEdge
from .thermistor import Thermistor
from .toml_file import Settings, read_toml, validated

__all__ = ["Band", "Profile", "load_profile"]

MAX_BANDS = 8
MAX_INTERVAL_KM = 999_999
REVOLUTIONS_PER_KM = 2500
"""The display's unit, the equivalent km: a kilometre at 60 km/h and 2500 rpm."""

START_RPM = 400
"""A starter turns an engine at up to about 300 rpm, and one that has fired idles at 500 or more."""

BOUNDARY_GUARD_C = 0.15
"""Each boundary moves this far away from the band that owns it, so that a temperature exactly on
it stays in that band whichever way the ADC rounds."""


class Band(Settings):
    """A temperature band and its coefficient K."""

    # Above 1.25, sixteen fraction bits would not hold 1/K to 10 ppm.
    k: float = Field(ge=0.1, le=1.25)
    """Each revolution in the band counts as 1/k."""
    up_to_c: float | None = None
    """The band's warm end, inclusive."""
    below_c: float | None = None
    """Or its warm end, exclusive. The last band has neither."""

    @model_validator(mode="after")
    def _has_one_end(self) -> Self:
        if self.up_to_c is not None and self.below_c is not None:
            raise ValueError("give up_to_c or below_c, not both")
        return self

    @property
    def end_c(self) -> float | None:
        """Where the device changes to the next band; None for the last."""
        if self.up_to_c is not None:
            return self.up_to_c + BOUNDARY_GUARD_C
        return None if self.below_c is None else self.below_c - BOUNDARY_GUARD_C


# Savin 2022, table 5.1.
_DEFAULT_BANDS = (
    Band(k=0.7, up_to_c=-30),
    Band(k=0.8, up_to_c=-20),
    Band(k=0.9, below_c=-10),
    Band(k=1.0, up_to_c=25),
    Band(k=0.9),
)


class Profile(Settings):
    """A device's settings, which are built into its bitstream."""

    version: Literal[1, 2] = 2
    input: Input = "tach"
    """What a device with no set-up counts."""
    can_temperature: Literal["outside", "coolant", "none"] = "outside"
    """Which of the bus's temperatures to use. Coolant needs its own `bands`."""
    pulses_per_rev: float = Field(default=2.0, ge=0.25, le=360)
    """Up to three decimals."""
    max_rpm: float = Field(default=8000.0, ge=100, le=100_000)
    """The top speed. A filter that would clip it is refused."""
    min_pulse_us: float = Field(default=20.0, ge=1, le=10_000)
    """Shorter levels are rejected as glitches."""
    holdoff_ms: float = Field(default=0.0, ge=0)
    """How long the input is ignored after a spark, for coil ringing."""
    spark_edge: SparkEdge = "rising"
    """The edge that starts the hold-off."""
    # Any shorter, and the flash would not last 100 000 engine hours.
    checkpoint_s: float = Field(default=1.0, ge=0.5, le=60)
    """The most that a power cut with no warning can lose."""
    service_interval_km: int = Field(default=15_000, ge=1, le=MAX_INTERVAL_KM)
    """In equivalent km, until `service` loads another."""
    bands: tuple[Band, ...] = Field(default=_DEFAULT_BANDS, min_length=1, max_length=MAX_BANDS)
    """One to eight bands, from cold to warm, with the keys below."""
    thermistor: Thermistor = Thermistor()
    """The divider's `series_ohms`, and a `table` of `[°C, ohms]` rows."""

    @field_validator("version")
    @classmethod
    def _upgrade_version(cls, _: int) -> int:
        """Version 2 only added keys, so a version 1 file is read as version 2."""
        return 2

    @model_validator(mode="after")
    def _passes_top_speed(self) -> Self:
        if (Fraction(str(self.pulses_per_rev)) * 1000).denominator != 1:
            raise ValueError(
                f"pulses_per_rev {self.pulses_per_rev} has more than three decimals; "
                f"use {self.pulses_per_rev:.3f}"
            )
        period_us = 60e6 / (self.max_rpm * self.pulses_per_rev)
        speed = f"max_rpm {self.max_rpm:g} at {self.pulses_per_rev:g} pulses per revolution"
        if self.min_pulse_us > period_us / 2:
            raise ValueError(
                f"min_pulse_us {self.min_pulse_us:g} would clip {speed}; "
                f"the limit is {period_us / 2:.4g}"
            )
        limit_ms = (period_us - 2 * self.min_pulse_us) / 1000
        if self.holdoff_ms > limit_ms:
            raise ValueError(
                f"holdoff_ms {self.holdoff_ms:g} would clip {speed}; the limit is {limit_ms:.4g}"
            )
        return self

    @model_validator(mode="after")
    def _bands_can_be_told_apart(self) -> Self:
        ends_c = [band.end_c for band in self.bands[:-1] if band.end_c is not None]
        if len(ends_c) != len(self.bands) - 1 or self.bands[-1].end_c is not None:
            raise ValueError(
                "bands: each needs up_to_c or below_c, except the last, which has neither"
            )
        if any(cold_c >= warm_c for cold_c, warm_c in pairwise(ends_c)):
            raise ValueError("bands: list them from cold to warm")
        sensor = self.thermistor
        for number, end_c in enumerate(ends_c, start=1):
            if not sensor.table[0][0] < end_c < sensor.table[-1][0]:
                raise ValueError(f"bands[{number}]: ends outside the thermistor's table")
            if sensor.code_at(end_c) - sensor.code_at(end_c + BOUNDARY_GUARD_C) < 0.5:
                raise ValueError(
                    f"bands[{number}]: the ADC cannot resolve {BOUNDARY_GUARD_C} °C at its end; "
                    "choose a thermistor.series_ohms nearer the sensor's resistance there"
                )
        return self

    @property
    def edges_per_km(self) -> int:
        """Weighted edges in one equivalent km, with the switch at direct."""
        return round(2 * REVOLUTIONS_PER_KM * self.pulses_per_rev)

    @property
    def setup(self) -> Setup:
        """The set-up that applies until a device stores its own."""
        return Setup(
            pulses_per_rev=self.pulses_per_rev,
            holdoff_ms=self.holdoff_ms,
            spark_edge=self.spark_edge,
            input=self.input,
        )

    @property
    def bus_temperature(self) -> Parameter | None:
        """The J1939 parameter that `can_temperature` names."""
        return TEMPERATURES.get(self.can_temperature)

    @property
    def digest(self) -> str:
        """Eight hex digits that name these settings in frames and logs.

        Only what differs from the defaults counts, so a setting added later keeps old digests.
        """
        settings = self.model_dump(exclude_defaults=True, exclude={"version"})
        return hashlib.sha256(json.dumps(settings, sort_keys=True).encode()).hexdigest()[:8].upper()

    def changed(self, **settings: object) -> Self:
        """A copy with some settings replaced, checked like a file."""
        return validated(type(self), self.model_dump() | settings, source="profile")


def load_profile(path: str | Path | None = None) -> Profile:
    """Read a profile; with no path, the default one."""
    return Profile() if path is None else read_toml(path, Profile, kind="profile")


def start_rpm(profile: Profile) -> int:
    """The speed at which a run counts as a start. It is lower for a slow engine."""
    return min(START_RPM, int(profile.max_rpm / 4))
