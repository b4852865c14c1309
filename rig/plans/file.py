"""The plan file: a name and a list of steps."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal

from pydantic import Field

from revmeter.formats.errors import InputError
from revmeter.formats.toml_file import Settings, read_toml, validated

from . import device_steps, pin_steps, signal_steps, sweep
from .step import Step

ACCEPTANCE = Path(__file__).with_name("acceptance.toml")

KINDS: Mapping[str, type[Step]] = {
    "speed": signal_steps.Speed,
    "stall": signal_steps.Stall,
    "glitches": signal_steps.Glitches,
    "synthetic": signal_steps.Synthetic,
    "replay": signal_steps.Replay,
    "soak": signal_steps.Soak,
    "temperature": device_steps.Temperature,
    "sensor-fault": device_steps.SensorFault,
    "switch": device_steps.Switch,
    "power-cycle": device_steps.PowerCycle,
    "power-warning": sweep.PowerWarning,
    "can": pin_steps.Can,
    "lcd": pin_steps.Lcd,
    "led": pin_steps.Led,
    "button": pin_steps.Button,
    "sweep": sweep.Sweep,
}


class _PlanFile(Settings):
    version: Literal[1] = 1
    name: str | None = None
    step: tuple[dict[str, Any], ...] = Field(min_length=1, max_length=1000)


@dataclass(frozen=True)
class Plan:
    path: Path
    name: str
    steps: tuple[Step, ...]


def load_plan(path: str | Path | None = None) -> Plan:
    """Read a plan; with no path, the acceptance plan."""
    path = ACCEPTANCE if path is None else Path(path)
    file = read_toml(path, _PlanFile, kind="plan")
    steps: dict[str, Step] = {}
    for number, keys in enumerate(file.step, 1):
        source, kind = f"{path}: step {number}", keys.get("kind")
        if not isinstance(kind, str) or (kind := kind.lower()) not in KINDS:
            raise InputError(f"{source}: kind is one of {', '.join(KINDS)}, not {kind!r}")
        step = validated(KINDS[kind], {"name": kind} | keys, source=source)
        if steps.setdefault(step.name, step) is not step:
            raise InputError(f"{source}: another step is already named {step.name!r}")
    return Plan(path, file.name or path.stem, tuple(steps.values()))
