"""One run of ngspice: a deck from parts, and the waveforms that come back."""

import re
import tempfile
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from revmeter.formats.errors import SetupError

from .. import tools
from ..part import GROUND, Part, Rating
from .models import MODELS

Wave = NDArray[np.float64]
_LOGIC_V = 1.5


def _node(net: str) -> str:
    return "0" if net == GROUND else net.replace("+", "p").lower()


@dataclass(frozen=True)
class Waves:
    """Every node's voltage and every pin's current, against time."""

    vectors: Mapping[str, Wave]

    @property
    def time_s(self) -> Wave:
        return self.vectors["time"]

    def volts(self, net: str) -> Wave:
        return np.zeros_like(self.time_s) if net == GROUND else self.vectors[f"v({_node(net)})"]

    def amps(self, ref: str, pin: int) -> Wave:
        """Into the pin."""
        return self.vectors[f"i(v{ref.lower()}_{pin})"]

    def crossings_s(self, net: str, level_v: float = _LOGIC_V) -> Wave:
        over_v, time_s = self.volts(net) - level_v, self.time_s
        at = np.flatnonzero(np.diff(over_v > 0))
        share = over_v[at] / (over_v[at] - over_v[at + 1])
        return time_s[at] + share * (time_s[at + 1] - time_s[at])

    def stress(self, part: Part, rating: Rating) -> float:
        """What a part went through, in the unit of one of its ratings."""
        first, second = rating.pins
        time_s = self.time_s
        if rating.unit == "V":
            return float(np.max(self.volts(part.nets[first]) - self.volts(part.nets[second])))
        if rating.unit == "A":
            return float(np.max(np.abs(self.amps(part.ref, first))))
        if rating.unit == "A²s":
            return float(np.trapezoid(self.amps(part.ref, first) ** 2, time_s))
        flows = [self.volts(net) * self.amps(part.ref, pin) for pin, net in part.nets.items()]
        watts = np.sum(flows, axis=0)
        joules = np.append(0, np.cumsum((watts[1:] + watts[:-1]) / 2 * np.diff(time_s)))
        if rating.unit == "J":
            return float(joules[-1])
        window_s = time_s[-1] / 4 if rating.unit == "W" else 1e-3
        mean_watts = (joules - np.interp(time_s - window_s, time_s, joules)) / window_s
        return float(mean_watts[-1] if rating.unit == "W" else mean_watts.max())


def deck(parts: Iterable[Part], values: Mapping[str, float], bench: str) -> str:
    """`values` holds `celsius` and each `REF.parameter`. Every pin goes through an ammeter."""
    # The shunt gives the pins that nothing drives a voltage.
    lines = ["carrier", MODELS, f".options temp={values['celsius']} method=gear rshunt=1e12"]
    for part in parts:
        ref = part.ref
        ports = " ".join(f"{ref}_{pin.number}" for pin in part.symbol.pins)
        mine = (key for key in values if key.startswith(f"{ref}."))
        arguments = " ".join(f"{key.partition('.')[2]}={values[key]:.6g}" for key in mine)
        lines.append(f"X{ref} {ports} {part.kind.model} {arguments}")
        lines += (f"V{ref}_{pin} {_node(net)} {ref}_{pin} 0" for pin, net in part.nets.items())
    return "\n".join([*lines, bench, ".end\n"])


def simulate(text: str) -> Waves:
    with tempfile.TemporaryDirectory() as folder:
        raw = Path(folder) / "waves.raw"
        said = tools.run("ngspice", "--batch", "--no-spiceinit", "-r", raw, stdin=text)
        head, _, body = raw.read_bytes().partition(b"Binary:\n")
    if "aborted" in said or not body:
        raise SetupError("ngspice gave up before the end of a run")
    names = re.findall(r"^\t\d+\t(\S+)", head.decode(), re.MULTILINE)
    return Waves(dict(zip(names, np.frombuffer(body).reshape(-1, len(names)).T, strict=True)))
