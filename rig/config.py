"""The bench file: what is attached, on which channel, and the most that it may put out."""

from pathlib import Path
from typing import Literal, Self

from pydantic import Field, field_validator, model_validator

from revmeter.formats.j1939 import BIT_RATES
from revmeter.formats.thermistor import REFERENCE_V
from revmeter.formats.toml_file import Settings, read_toml

VIRTUAL = "virtual"
ROLES = ("tach", "thermistor", "switch", "power")
"""The roles of a bench's outputs, in the order in which they are safe to switch off."""
PIN_MAX_V = 3.6
"""The absolute maximum of the FPGA's pins, and of an ADC on the same rail."""


class DeviceSettings(Settings):
    port: str = Field(min_length=1)
    """A serial port, a pyserial URL, or `"virtual"`. On Linux, a name in `/dev/serial/by-id/`
    outlasts a power cycle.
    """
    timeout_s: float = Field(default=5.0, gt=0, le=600)
    """How long to wait for a frame, beyond `checkpoint_s`."""


class OutputSettings(Settings):
    resource: str
    """The instrument's VISA resource, or `"virtual:<model>"`."""
    channel: int = Field(default=1, ge=1, le=3, strict=True)
    """The instrument's output."""

    @field_validator("resource")
    @classmethod
    def _is_one_word(cls, resource: str) -> str:
        if len(resource.split()) != 1:
            raise ValueError("give a VISA resource, such as TCPIP0::<host>::5025::SOCKET")
        return resource.strip()

    @property
    def virtual_model(self) -> str | None:
        """The model after `virtual:`; None for a real instrument."""
        kind, _, model = self.resource.partition(":")
        return model.upper() if kind.lower() == VIRTUAL else None


class TachSettings(OutputSettings):
    low_v: float = Field(default=0.0, ge=0)
    """The pulses' low level."""
    high_v: float = 3.3
    """The pulses' high level."""
    max_v: float = Field(default=3.3, gt=0, le=10)
    """The limit on any level. Raise it only to drive a conditioner."""
    conditioned: bool = False
    """The generator drives a carrier's J1-6, and not the FPGA's pin."""
    burst_register: Literal[39, 59] = 39
    """The register that fires a burst on a JDS6600; `bench check` says which."""

    @model_validator(mode="after")
    def _is_within_limits(self) -> Self:
        if not self.low_v < self.high_v <= self.max_v:
            raise ValueError(
                f"high_v {self.high_v:g} must be above low_v {self.low_v:g} "
                f"and at most max_v {self.max_v:g}"
            )
        return self


class SignalSettings(OutputSettings):
    """A supply's output that goes straight to a pin."""

    max_v: float = Field(default=3.3, gt=0, le=PIN_MAX_V)
    """The voltage limit."""
    # The 1 kΩ load takes 3.3 mA, and a supply's limit may be off by 10 mA.
    max_a: float = Field(default=0.02, ge=0.002, le=0.1)
    """The current limit."""


class ThermistorSettings(SignalSettings):
    reference_v: float = Field(default=REFERENCE_V, ge=3.0, le=PIN_MAX_V)
    """The device's 3.3 V rail, as measured."""

    @model_validator(mode="after")
    def _reaches_the_reference(self) -> Self:
        if self.reference_v > self.max_v:
            raise ValueError(f"reference_v {self.reference_v:g} is above max_v {self.max_v:g}")
        return self


class PowerSettings(OutputSettings):
    volts: float = Field(gt=0)
    """The supply voltage."""
    max_v: float = Field(gt=0, le=30)
    """The voltage limit."""
    max_a: float = Field(default=0.5, ge=0.002, le=3)
    """The current limit."""
    off_s: float = Field(default=2.0, ge=0, le=600)
    """How long the hold-up capacitor needs to drain."""
    safe_state: Literal["off", "on"] = "off"
    """The output's state after a run."""

    @model_validator(mode="after")
    def _is_within_limits(self) -> Self:
        if self.volts > self.max_v:
            raise ValueError(f"volts {self.volts:g} is above max_v {self.max_v:g}")
        return self


class CanSettings(Settings):
    """A CAN adapter."""

    interface: str = Field(min_length=1)
    """The python-can interface, such as `"socketcan"`."""
    channel: str | int = 0
    """Its channel, such as `"can0"`."""
    bitrate: int = BIT_RATES[0]
    """In bit/s: 250000 or 500000."""

    @field_validator("bitrate")
    @classmethod
    def _is_a_j1939_rate(cls, bitrate: int) -> int:
        if bitrate not in BIT_RATES:
            raise ValueError(f"use {' or '.join(map(str, BIT_RATES))}")
        return bitrate


class PanelSettings(Settings):
    """Where a served twin offers its LCD, LEDs, button and CAN pin."""

    resource: str = Field(min_length=1)


class BenchFile(Settings):
    """A bench: its device, and the instrument in each role."""

    version: Literal[1, 2, 3] = 3
    visa_library: str = "@py"
    """pyvisa's back end; `"@ivi"` for a vendor's VISA."""
    timeout_s: float = Field(default=5.0, gt=0, le=600)
    """How long to wait for an instrument's reply."""
    device: DeviceSettings
    """The device's serial link."""
    tach: TachSettings | None = None
    """The generator. Only a real bench with `[can]` can do without it."""
    can: CanSettings | None = None
    """A CAN adapter."""
    thermistor: ThermistorSettings | None = None
    """The supply output that stands in for the sensor."""
    power: PowerSettings | None = None
    """The supply output that powers the device."""
    switch: SignalSettings | None = None
    """The supply output that stands in for the 1/2 switch."""
    panel: PanelSettings | None = None
    """A served twin's display and button; `bench serve` writes it."""

    @property
    def is_virtual(self) -> bool:
        return self.device.port.lower() == VIRTUAL

    @property
    def outputs(self) -> dict[str, OutputSettings]:
        """The roles that are wired, in the order of `ROLES`."""
        roles = {name: getattr(self, name) for name in ROLES}
        return {name: settings for name, settings in roles.items() if settings}

    @field_validator("version")
    @classmethod
    def _upgrade_version(cls, _: int) -> int:
        """Later versions only added keys."""
        return 3

    @model_validator(mode="after")
    def _is_one_bench(self) -> Self:
        if not self.tach and (self.is_virtual or not self.can):
            raise ValueError("tach: is missing; only a real bench with [can] can do without it")
        if self.can and (self.can.interface == VIRTUAL) != self.is_virtual:
            raise ValueError("can and device must be both virtual or both real")
        if self.panel and self.is_virtual:
            raise ValueError("panel: is for a served bench; a virtual one has its own")
        taken: dict[tuple[str, int], str] = {}
        for role, output in self.outputs.items():
            if (output.virtual_model is not None) != self.is_virtual:
                raise ValueError(
                    f"{role} ({output.resource!r}) and device ({self.device.port!r}) "
                    "must be both virtual or both real"
                )
            other = taken.setdefault((output.resource.upper(), output.channel), role)
            if other != role:
                raise ValueError(f"{other} and {role} both use channel {output.channel}")
        return self


DEFAULT_BENCH = BenchFile(
    device=DeviceSettings(port=VIRTUAL),
    tach=TachSettings(resource="virtual:33522B"),
    thermistor=ThermistorSettings(resource="virtual:E36312A", channel=1),
    power=PowerSettings(resource="virtual:E36312A", channel=2, volts=12, max_v=14),
    switch=SignalSettings(resource="virtual:E36312A", channel=3),
)

BenchSource = BenchFile | str | Path | None


def load_bench(source: BenchSource = None) -> BenchFile:
    """Read a bench file; with none, the virtual bench."""
    if isinstance(source, BenchFile):
        return source
    return DEFAULT_BENCH if source is None else read_toml(source, BenchFile, kind="bench")
